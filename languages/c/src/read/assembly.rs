//! Assembly can name a static or a function in its text, which puts that within reach of unknown code.

use super::Reader;
use crate::clang::Cursor;
use crate::scan::{self, Kind};

impl<'u> Reader<'u> {
    /// Notes the words of all assembly in a declaration. Only clang's printed text has it with macros expanded.
    pub(super) fn note_assembly(&mut self, declaration: Cursor<'u>) {
        let (text, mut is_inside) = (declaration.printed(true), false);
        for (kind, span) in scan::code(&text, 0) {
            match kind {
                Kind::Word => is_inside |= span.of(&text).trim_matches('_') == "asm",
                Kind::Symbol(b';') => is_inside = false,
                Kind::Literal if is_inside => {
                    let bytes = scan::string_bytes(span.of(&text)).unwrap_or_else(|| span.of(&text).into());
                    let words = bytes.split(|&byte| !scan::is_word(byte) || byte == b'$');
                    self.assembly_words.extend(words.map(|word| bare(&String::from_utf8_lossy(word)).to_owned()));
                }
                _ => {}
            }
        }
    }

    pub(super) fn expose_to_assembly(&mut self) {
        let is_named = |name: &str| self.assembly_words.contains(bare(name));
        self.file.statics.iter_mut().for_each(|it| it.is_external |= is_named(&it.object.name));
        self.file.functions.iter_mut().for_each(|it| it.attributes.is_called_implicitly |= is_named(&it.name));
    }
}

/// Some targets put an underscore before each symbol.
fn bare(name: &str) -> &str {
    name.trim_start_matches('_')
}
