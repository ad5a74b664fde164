//! What must hold for any text at all. The fuzz targets share this file.

use pincer_ir::text::Span;
use pincer_ir::{Op, Program};

use crate::{Document, apply, compile, format};

/// The promises that the IR makes to the analyses, and that statements nest as their text does.
pub fn check_program(program: &Program) {
    let text = &program.text;
    assert_eq!(program.verify(), Ok(()), "in {text:?}");
    for error in program.errors.iter().chain(&program.warnings) {
        let edits = error.fixes.iter().flat_map(|fix| &fix.edits).map(|edit| edit.0);
        assert!(edits.chain([error.span]).all(|span| text.get(span.range()).is_some()), "in {text:?}");
        assert!(error.fixes.iter().all(|fix| fix.edits.is_sorted_by(|a, b| a.0.end <= b.0.start)), "in {text:?}");
    }
    for statements in program.functions.iter().map(|function| &function.source().statements) {
        for statement in statements {
            let parent = statement.parent.map(|parent| &statements[parent as usize]);
            assert!(parent.is_none_or(|parent| parent.span.covers(statement.span)), "in {text:?}");
        }
    }
}

/// Lowers, and asks everything that an editor may at the offset.
pub fn check_queries(document: &Document, offset: usize) {
    let (text, program) = (document.text(), document.lower());
    check_program(&program);
    let tokens = document.semantic_tokens(Span::new(0, text.len()));
    assert!(tokens.is_sorted_by(|a, b| a.span.end <= b.span.start), "in {text:?}");
    assert!(tokens.iter().all(|token| !token.span.of(text).is_empty() && !token.span.of(text).contains(['\n', '\r'])));
    for symbol in document.symbols() {
        assert!(symbol.span.covers(symbol.name_span) && symbol.children.iter().all(|it| symbol.span.covers(it.span)));
    }
    assert!(document.folds().iter().all(|fold| fold.span.of(text).contains(['\n', '\r'])), "in {text:?}");
    assert!(document.completions(offset).iter().all(|completion| !completion.label.is_empty()));
    let references = document.references(offset);
    assert!(references.windows(2).all(|pair| pair[0].span.of(text) == pair[1].span.of(text)), "in {text:?}");

    let at =
        program.check_ids().nth(offset % program.check_ids().count().max(1)).map(|check| program.check_site(check).at);
    let fixes = at.into_iter().flat_map(|at| [document.guard(at), document.assume(at), document.silence(at)]);
    let statements = &program.functions[0].source().statements;
    let removal = statements.get(offset % statements.len().max(1)).and_then(|it| document.remove_dead(it.span));
    for edits in fixes.chain([removal]).flatten().map(|fix| fix.edits).chain(document.rename(offset, "fresh_name")) {
        let edited = apply(text, &edits);
        assert!(!program.errors.is_empty() || compile(&edited).errors.is_empty(), "{text:?} became {edited:?}");
    }
}

pub fn check_update(document: &mut Document, text: &str) {
    let before = document.text().clone();
    document.update(text.into());
    let fresh = Document::new(text.into());
    check_same_program(&document.lower(), &fresh.lower(), &before);
    assert!(*document == fresh, "from {before:?} to {text:?}");
}

/// `edited` came from the text `before`.
#[track_caller]
pub fn check_same_program(edited: &Program, fresh: &Program, before: &str) {
    let [edited, fresh] = [edited, fresh].map(|it| {
        let functions: Vec<_> =
            it.functions.iter().map(|it| (it.name, it.span, it.file, &it.body, it.source())).collect();
        (&it.text, functions, &it.entries, &it.errors, &it.warnings, &it.ignore_comments)
    });
    assert!(edited == fresh, "from {before:?} to {:?}", fresh.0);
}

pub fn graphs(program: &Program) -> Vec<Op> {
    program.functions.iter().flat_map(|function| function.body.nodes.clone()).collect()
}

/// Formatting changes only blanks, leaves the graphs as they are, and has nothing to do the second time.
pub fn check_format(text: &str) {
    let Ok(formatted) = format(text) else { return };
    assert_eq!(format(&formatted).as_ref(), Ok(&formatted), "from {text:?}");
    let ink = |text: &str| text.replace(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}', "");
    assert_eq!(ink(text), ink(&formatted));
    assert!(graphs(&compile(text)) == graphs(&compile(&formatted)), "{text:?} became {formatted:?}");
}
