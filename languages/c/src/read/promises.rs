//! The attributes that say what a function does with pointers, and `counted_by`.

use super::Reader;
use crate::ast::{PromisedAccess, Promises};
use crate::clang::Cursor;
use crate::scan::{self, Kind};

/// Each word of a text that no bracket of the declarator holds, with the words and numbers in the brackets after it.
fn attributes(text: &str) -> Vec<(&str, Vec<&str>)> {
    let tokens: Vec<_> = scan::code(text, 0).map(|(kind, span)| (kind, span.of(text))).collect();
    let (mut found, mut depth, mut is_inside) = (Vec::<(&str, Vec<&str>)>::new(), 0, false);
    for (at, &(kind, token)) in tokens.iter().enumerate() {
        match kind {
            Kind::Symbol(b'(') => depth += 1,
            Kind::Symbol(b')') => depth -= 1,
            Kind::Word if depth == 0 => {
                is_inside = token.starts_with("__attribute") && tokens.get(at + 1).is_some_and(|next| next.1 == "(");
            }
            Kind::Word if is_inside && depth == 2 => found.push((token.trim_matches('_'), Vec::new())),
            Kind::Word if is_inside => found.last_mut().into_iter().for_each(|(_, arguments)| arguments.push(token)),
            _ => {}
        }
    }
    found
}

/// The field that counts the elements of a flexible array.
pub fn counter(field: Cursor) -> Option<String> {
    let printed = field.printed(false);
    let mut words = scan::code(&printed, 0).filter(|(kind, _)| *kind == Kind::Word).map(|(_, span)| span.of(&printed));
    words.find(|word| word.trim_matches('_') == "counted_by")?;
    words.next().map(str::to_owned)
}

impl<'u> Reader<'u> {
    /// The attributes of the C library's functions are left out, since they differ from system to system.
    pub(super) fn promises(&self, function: Cursor<'u>, has_own_attributes: bool) -> Promises {
        let constant =
            function.parameters().into_iter().take(64).enumerate().filter(|(_, it)| it.ty().pointee().is_const());
        let mut promises =
            Promises { read_only: constant.map(|(position, _)| 1 << position).sum(), ..Promises::default() };
        let all = self
            .redeclarations
            .get(&function.canonical())
            .filter(|_| has_own_attributes)
            .map_or(&[][..], Vec::as_slice);
        for declaration in all.iter().filter(|it| it.has_attributes()) {
            attributes(&declaration.printed(false)).iter().for_each(|(name, words)| add(&mut promises, name, words));
        }
        // Clang drops `access`, so it is known only where it is written out.
        for declaration in all.iter().filter(|it| !it.is_definition()) {
            let (file, start) = declaration.extent().0.expansion();
            let parameters = declaration.parameters();
            if parameters.iter().any(|it| it.ty().kind() == clang_sys::CXType_Pointer) {
                let text = declaration.text_from(file, start, b';');
                let accesses = attributes(&text).into_iter().filter(|(name, _)| *name == "access");
                promises.accesses.extend(accesses.filter_map(|(_, words)| access(&words, &parameters)));
            }
        }
        promises
    }
}

fn position(word: &&str) -> Option<usize> {
    word.parse::<usize>().ok()?.checked_sub(1).filter(|position| *position < 64)
}

fn add(promises: &mut Promises, name: &str, words: &[&str]) {
    match name {
        "nonnull" if words.is_empty() => promises.nonnull = u64::MAX,
        "nonnull" => words.iter().filter_map(position).for_each(|position| promises.nonnull |= 1 << position),
        "returns_nonnull" => promises.returns_nonnull = true,
        "malloc" => promises.allocates |= words.is_empty(),
        "alloc_size" => promises.size = words.iter().filter_map(position).collect(),
        _ => {}
    }
}

fn access(words: &[&str], parameters: &[Cursor]) -> Option<PromisedAccess> {
    let is_write = match words.first()?.trim_matches('_') {
        "read_only" => false,
        "write_only" | "read_write" => true,
        _ => return None,
    };
    let pointer = position(words.get(1)?)?;
    let stride = parameters.get(pointer)?.ty().pointee().bytes().unwrap_or(1);
    Some(PromisedAccess { pointer, count: words.get(2).and_then(position), stride, is_write })
}
