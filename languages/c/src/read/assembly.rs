//! Assembly can name a static or a function in its text, which puts that within reach of unknown code.

use super::Reader;
use super::attributes::EARLY_SECTIONS;
use crate::scan::{self, Kind};

impl Reader<'_> {
    /// Notes the words of all assembly in clang's printed text, which has the macros expanded.
    pub(super) fn note_assembly(&mut self, text: &str) {
        let mut is_inside = false;
        for (kind, span) in scan::code(text, 0) {
            match kind {
                Kind::Word => is_inside |= span.of(text).trim_matches('_') == "asm",
                Kind::Symbol(b';') => is_inside = false,
                Kind::Literal if is_inside => {
                    let bytes = scan::string_bytes(span.of(text)).unwrap_or_else(|| span.of(text).into());
                    self.note_symbols(&String::from_utf8_lossy(&bytes));
                }
                _ => {}
            }
        }
    }

    pub(super) fn note_symbols(&mut self, assembly: &str) {
        self.file.has_early_code |= EARLY_SECTIONS.iter().any(|section| assembly.contains(section));
        let words = assembly.split(|c: char| c.is_ascii() && !scan::is_word(c as u8) || c == '$');
        self.assembly_words.extend(words.map(|word| bare(word).to_owned()));
    }

    pub(super) fn expose_to_assembly(&mut self) {
        let is_named = |name: &str| self.assembly_words.contains(bare(name));
        // Code that assembly names may be where the program starts.
        self.file.has_early_code |= is_named("main");
        self.file.may_replace_runtime |= self.assembly_words.iter().any(|word| crate::library::is_runtime(word));
        self.file.statics.iter_mut().for_each(|it| it.is_external |= is_named(&it.object.name));
        self.file.functions.iter_mut().for_each(|it| it.attributes.is_called_implicitly |= is_named(&it.name));
    }
}

/// Some targets put an underscore before each symbol.
fn bare(name: &str) -> &str {
    name.trim_start_matches('_')
}
