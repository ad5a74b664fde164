//! Holds what is printed for the programs in `tests/programs/wording` to their comments. Blanks count as one.
//!
//! ```text
//! // says: TEXT        a diagnostic on this line is just this
//! // explains: TEXT    the explanation of this line has this in it
//! // hint: TEXT        a hint on this line is just this
//! // hover WORD: TEXT  the hover on the first WORD of this line has this in it
//! // shows: TEXT       `annotate --equations --steps` has this in it
//! // never: TEXT       no diagnostic, explanation, hint or annotation has this in it
//! ```

use std::fs;

use pincer_core::report::{AnnotateOptions, Block};
use pincer_ir::text::Span;

use crate::annotated::{comments, programs};
use crate::support::{analyse, detailed, diagnostics};

fn faults(commented: &str) -> Vec<String> {
    let code = |line: &str| format!("{}\n", line.split("//").next().unwrap().trim_end());
    let text: String = commented.lines().map(code).collect();
    let analysis = detailed(&text, commented.lines().flat_map(|line| comments(line, "flags:")).next().unwrap_or(""));
    let explained = |span| -> Vec<_> {
        analysis.subjects(span).into_iter().map(|it| analysis.render(&analysis.explain(it), "a.while")).collect()
    };
    let hints = |span| -> Vec<_> { analysis.hints(span).into_iter().map(|hint| hint.text).collect() };
    let annotated = vec![analysis.annotate(&AnnotateOptions { equations: true, steps: true })];
    let whole = Span::new(0, text.len());
    let everything = [diagnostics(&analysis), explained(whole), hints(whole), annotated.clone()].concat();
    let plain = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let mut faults = Vec::new();
    for (number, line) in (1..).zip(commented.lines()) {
        let span = analysis.lines().span(number).map(|span| Span { end: span.end - 1, ..span }).unwrap();
        for (kind, wanted) in comments(line, "").filter_map(|comment| comment.split_once(": ")) {
            let has = |found: &[String]| found.iter().any(|it| plain(it).contains(&plain(wanted)));
            let found = match kind {
                "says" => diagnostics(&analysis),
                "explains" => explained(span),
                "hint" => hints(span),
                "shows" => annotated.clone(),
                "never" => everything.clone(),
                _ if kind.starts_with("hover ") => {
                    let hover = analysis.hover(span.start as usize + line.find(&kind[6..]).unwrap()).unwrap();
                    hover.blocks.into_iter().map(|(Block::Code(text) | Block::Text(text))| text).collect()
                }
                _ => continue,
            };
            let holds = match kind {
                "says" => found.contains(&format!("{number}: {wanted}")),
                "hint" => found.iter().any(|hint| hint == wanted),
                _ => has(&found) != (kind == "never"),
            };
            faults.extend((!holds).then(|| format!("{number}: {kind}: {wanted}\n{}", found.join("\n"))));
        }
    }
    faults
}

#[test]
fn programs_are_told_of_as_their_comments_say() {
    let mut found = Vec::new();
    for path in programs("tests/programs/wording") {
        found.extend(faults(&fs::read_to_string(&path).unwrap()).iter().map(|it| format!("{}:{it}", path.display())));
    }
    assert!(found.is_empty(), "\n{}", found.join("\n\n"));
}

#[test]
fn the_harness_notices_each_kind_of_fault() {
    let comments = "// says: a // explains: proved // hint: a // hover x: odd // shows: L9 // never: Confirmed";
    assert_eq!(faults(&format!("print 1 / x {comments}")).len(), 6);
}

/// The statements keep their kinds and their nesting, whichever way a book ends its bodies.
#[test]
fn an_annotated_program_means_the_same() {
    let shape = |text: &str| {
        let program = pincer_while::compile(text);
        assert_eq!(program.errors, [], "{text}");
        let statements = program.functions.iter().flat_map(|function| &function.source().statements);
        statements.map(|it| (it.keyword.of(text).to_owned(), it.parent, it.arm)).collect::<Vec<_>>()
    };
    let layouts = [
        "while x < 3 do x := x + 1; y := 2\n    z := 3",
        "if a then if b then x := 1 else x := 2; x := 3",
        "while a do\n  (x := 1; y := 2)\n  if b then x := 3\n    else x := 4\n  a := 0\nprint x",
        "function f(n) { if n < 0 { return 0 } else if n = 0 { n := 1 } else { n := 2 }; return n }\nprint f(?) // f",
    ];
    let books = programs("tests/programs/books").into_iter().map(|path| fs::read_to_string(path).unwrap());
    for text in books.chain(layouts.map(String::from)) {
        let annotated = analyse(&text, "--domains interval --under off").annotate(&AnnotateOptions::default());
        assert_eq!(shape(&annotated), shape(&text), "{annotated}");
    }
}
