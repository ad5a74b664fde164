//! The attributes of a function or a variable. One that is not known here may mean anything.

use clang_sys::*;

use super::Reader;
use crate::clang::Cursor;
use crate::scan::{self, Kind, is_among};

/// These change nothing that Pincer reasons about.
const HARMLESS: &str = "Alignas access alignas align aligned alloc_align alloc_size always_inline annotate artificial \
    assume_aligned availability cold deprecated diagnose_if error flatten forceinline format format_arg gnu_inline hot \
    leaf malloc may_alias maybe_unused min_vector_width minsize mode no_address_safety_analysis \
    no_instrument_function no_sanitize no_sanitize_address no_sanitize_memory no_sanitize_thread no_stack_protector \
    nocommon nodebug nodiscard noinline nonnull nonstring nothrow optnone overloadable packed restrict \
    returns_nonnull sentinel target tls_model unavailable uninitialized unused vector_size visibility \
    warn_unused_result warning";

/// These are asked for by name.
const UNDERSTOOD: &str = "Noreturn alias analyzer_noreturn asm cleanup common const constructor destructor ifunc \
    interrupt noreturn pure retain returns_twice section signal used weak weakref";

/// The starts of the names of sections whose contents run before `main`.
pub const EARLY_SECTIONS: [&str; 5] = [".init", ".preinit", ".ctors", ".CRT$", "__DATA,__mod_init"];

#[derive(Default)]
pub struct Attributes {
    /// Without their underscores.
    names: Vec<String>,
    /// The name that assembly knows it by, or its register.
    pub label: Option<String>,
    pub has_unknown: bool,
    /// A `#pragma weak` names it, which may also make it an alias.
    pub is_named_by_pragma: bool,
    pub has_early_section: bool,
    pub cleanup: Option<String>,
}

impl Attributes {
    pub fn has_any(&self, wanted: &str) -> bool {
        self.names.iter().any(|name| is_among(wanted, name))
    }

    fn add(&mut self, token: &str) {
        let name = token.trim_matches('_');
        self.has_unknown |= !is_among(HARMLESS, name) && !is_among(UNDERSTOOD, name);
        self.names.push(name.to_owned());
    }

    /// Takes from clang's text of a declaration what its tree does not show: scoped names, and arguments.
    fn add_printed(&mut self, text: &str) {
        let tokens: Vec<_> = scan::code(text, 0).map(|(kind, span)| (kind, span.of(text))).collect();
        let mut depth = 0;
        for at in 0..tokens.len() {
            match tokens[at..] {
                [(Kind::Symbol(b'('), _), ..] => depth += 1,
                [(Kind::Symbol(b')'), _), ..] => depth -= 1,
                // Deeper ones are those of parameters.
                [(_, ":"), (_, ":"), (Kind::Word, name), ..] if depth == 0 => self.add(name),
                [(_, "cleanup"), (_, "("), (Kind::Word, function), ..] => self.cleanup = Some(function.to_owned()),
                [(_, "section" | "allocate"), (_, "("), (Kind::Literal, name), ..] => {
                    self.has_early_section |= EARLY_SECTIONS.iter().any(|start| name[1..].starts_with(start));
                }
                _ => {}
            }
        }
    }
}

impl<'u> Reader<'u> {
    /// Those of all declarations of the same entity.
    pub(super) fn attributes(&self, declaration: Cursor<'u>) -> Attributes {
        let first = declaration.canonical();
        let others = self.redeclarations.get(&first).map_or(&[][..], Vec::as_slice);
        // Clang makes the first declaration of a function that it knows, and gives it attributes that have no text.
        let may_be_built_in = first.kind() == CXCursor_FunctionDecl && !others.contains(&first);
        let mut found = Attributes::default();
        let all = others.iter().copied().chain((!others.contains(&declaration)).then_some(declaration));
        // Clang drops an attribute that comes after the definition, and gcc heeds it.
        for late in others.iter().skip_while(|it| !it.is_definition()).skip(1).filter(|it| it.has_attributes()) {
            let text = self.whole_span(*late).map_or("", |span| span.of(self.text));
            let words = scan::code(text, 0).map(|(_, span)| span.of(text).trim_matches('_'));
            words.filter(|word| is_among("weak constructor destructor", word)).for_each(|word| found.add(word));
        }
        for declaration in all.filter(|declaration| declaration.has_attributes()) {
            let mut attributes = declaration.children();
            attributes.retain(|child| child.is_attribute());
            // One was dropped, and a macro may hide its name.
            found.has_unknown |= attributes.is_empty();
            let mut needs_text = false;
            for attribute in attributes {
                let is_built_in = may_be_built_in && attribute.location() == first.location();
                match attribute.kind() {
                    CXCursor_ConstAttr | CXCursor_PureAttr => found.add("pure"),
                    CXCursor_AsmLabelAttr => found.label = Some(attribute.name()),
                    CXCursor_UnexposedAttr if !is_built_in => {
                        let token = attribute.first_token();
                        let name = token.trim_matches('_');
                        needs_text |= matches!(name, "gnu" | "clang" | "Clang" | "cleanup" | "section");
                        found.is_named_by_pragma |= token == declaration.name() && !is_among(UNDERSTOOD, name);
                        if !matches!(name, "" | "gnu" | "clang" | "Clang") {
                            found.add(name);
                        }
                    }
                    _ => {}
                }
            }
            if needs_text {
                found.add_printed(&declaration.printed(false));
            }
        }
        found
    }
}
