//! What must hold for any text at all. The fuzz targets share this file.

use pincer_ir::Program;
use pincer_ir::text::Span;

use crate::{Document, apply, compile, format};

/// The promises that the IR makes to the analyses, and that statements nest as their text does.
pub fn check_program(program: &Program) {
    let text = &program.text;
    assert_eq!(program.verify(), Ok(()), "in {text:?}");
    assert!(program.errors.iter().all(|error| text.get(error.span.range()).is_some()), "in {text:?}");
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
    assert!(*document == Document::new(text.into()), "from {before:?} to {text:?}");
}

/// Formatting changes only blanks, leaves the graphs as they are, and has nothing to do the second time.
pub fn check_format(text: &str) {
    let Ok(formatted) = format(text) else { return };
    assert_eq!(format(&formatted).as_ref(), Ok(&formatted), "from {text:?}");
    let ink = |text: &str| text.replace(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}', "");
    assert_eq!(ink(text), ink(&formatted));
    let graphs = |text: &str| {
        let functions = compile(text).functions.into_iter();
        functions.flat_map(|function| function.body.nodes.clone()).collect::<Vec<_>>()
    };
    assert!(graphs(text) == graphs(&formatted), "{text:?} became {formatted:?}");
}
