use pincer_ir::text::Span;

use super::{marked, with_cursor};
use crate::{Document, NameKind, TokenClass, apply};

fn at(text: &str) -> (Document, usize) {
    let (text, offset) = with_cursor(text);
    (Document::new(text.into()), offset)
}

/// `«` and `»` mark the references of the name at `$`.
#[track_caller]
fn check_references(expected: &str) {
    let (document, offset) = at(&expected.replace(['«', '»'], ""));
    let spans = document.references(offset).into_iter().map(|reference| reference.span);
    assert_eq!(marked(document.text(), spans), expected.replace('$', ""));
}

fn renamed(text: &str, name: &str) -> Result<String, String> {
    let (document, offset) = at(text);
    Ok(apply(document.text(), &document.rename(offset, name)?))
}

fn labels(text: &str) -> Vec<String> {
    let (document, offset) = at(text);
    document.completions(offset).into_iter().map(|completion| completion.label).collect()
}

#[test]
fn references_follow_scopes() {
    check_references("«x$» := 1; print (let x = «x» + 1 in x) + «x»; function x(x) { x: return x }");
    check_references("x := let «$x» = (let x = x in x) in «x» + (let x = «x» in x) + «x»");
    check_references("function «f»(f) { return «f»(f) } «$f»(1); f := «f»(2)");
    check_references("function f(«a») { «$a» := «a» } function g(a) { print a }");
    check_references("array «t»[2]; «t»[«$t»[0]] := 1");
    check_references("«$x» := 1\ny := «x» + * 2\nprint «x»");
}

#[test]
fn a_definition_is_the_declaration_or_else_the_first_assignment() {
    let definition = |text| {
        let (document, offset) = at(text);
        marked(document.text(), document.definition(offset))
    };
    assert_eq!(definition("print x; x := 1; x := $x"), "print x; «x» := 1; x := x");
    assert_eq!(definition("print $f(); function f() {}"), "print f(); function «f»() {}");
    assert_eq!(definition("print $f()"), "print f()");
}

#[test]
fn rename_refuses_keywords_and_captures() {
    assert_eq!(renamed("x := 1; print let $x = x in x", "y'").as_deref(), Ok("x := 1; print let y' = x in y'"));
    assert_eq!(renamed("y := 1; print let $x = y in x", "y").as_deref(), Ok("y := 1; print let y = y in y"));
    assert_eq!(renamed("$x := 1; function f(y) {}", "y").as_deref(), Ok("y := 1; function f(y) {}"));
    let refusals = [
        ("$x := 1", "done", "keyword"),
        ("$x := 1", "a b", "not a name"),
        ("$x := 1; print y", "y", "already"),
        ("print let $x = 1 in x + y", "y", "already"),
        ("print let y = 1 in $x", "y", "already"),
        ("function $f() {}", "rand", "built in"),
        ("print $rand(1, 2)", "y", "built in"),
        ("$skip", "y", "no variable"),
        ("function f() { $x := 1\nx := 2", "y", "syntax error"),
    ];
    for (text, name, reason) in refusals {
        assert!(renamed(text, name).is_err_and(|message| message.contains(reason)), "{text}");
    }
}

#[test]
fn completion_offers_what_fits_the_place() {
    let cases = [
        ("a := 1; function f(p) { q := 1 } b := $", "a b f rand let", "p q while"),
        ("a := 1; function f(p) {\n  q := 1\n  $\n}", "p q f return while", "a break function"),
        ("function f(p) { }\n$", "f function", "p return"),
        ("count := 1\nwhile 1 {\n  cou$\n}", "count break", "cou"),
        ("print (let v = 1 in 2 + v$) + (let w = 1 in w)", "v", "w"),
        ("print let v = 1 in 2 + $", "v", "assert"),
        ("if x > 1 $", "then and", "x while"),
        ("x := if a then $", "a let", "while"),
        ("if a then $", "a while", "let"),
    ];
    for (text, wanted, unwanted) in cases {
        let labels = labels(text);
        assert!(wanted.split(' ').all(|it| labels.contains(&it.into())), "{text}: {labels:?}");
        assert!(!unwanted.split(' ').any(|it| labels.contains(&it.into())), "{text}: {labels:?}");
    }
    for text in ["x := 1 // a$", "/* $ */", "function $", "x := 1$"] {
        assert_eq!(labels(text), [""; 0]);
    }
}

#[test]
fn snippets_are_in_the_style_of_the_file() {
    for (text, ending) in
        [("if a then skip fi\n$", "$0\nod"), ("if a then skip\n$", "do\n\t$0"), ("if a {}\n$", "$0\n}")]
    {
        let (document, offset) = at(text);
        let found = document.completions(offset).into_iter().find(|it| it.label == "while").and_then(|it| it.snippet);
        assert!(found.is_some_and(|snippet| snippet.ends_with(ending)), "{text}");
    }
}

#[test]
fn tokens_tell_the_kinds_of_names_apart() {
    use {NameKind::*, TokenClass::*};
    let text = "function f(p) { L: array a[p] } /* 1\r\n2 */ x := rand(1, f(x))";
    let tokens = Document::new(text.into()).semantic_tokens(Span::new(0, text.len()));
    let names =
        tokens.iter().filter_map(|it| if let Name(kind) = it.class { Some((kind, it.is_definition)) } else { None });
    let (kinds, defined): (Vec<_>, Vec<_>) = names.unzip();
    assert_eq!(kinds, [Function, Parameter, Label, Array, Parameter, Variable, Builtin, Function, Variable]);
    assert_eq!(defined, [true, true, true, true, false, true, false, false, false]);
    let comments = tokens.iter().filter(|it| it.class == Comment).map(|it| it.span.of(text));
    assert_eq!(comments.collect::<Vec<_>>(), ["/* 1", "2 */"]);
}

#[test]
fn symbols_nest_in_their_functions() {
    let symbols = Document::new("x := n; function f(a) { L: b := let c = 1 in c } x := 2".into()).symbols();
    let shown = symbols.iter().map(|it| (it.name.as_str(), it.detail.as_str(), it.children.len()));
    assert_eq!(shown.collect::<Vec<_>>(), [("x", "", 0), ("n", "input", 0), ("f", "(a)", 3)]);
}

#[test]
fn folds_leave_closers_in_view() {
    let texts = [
        "if a «then\n  skip»\n«else\n  skip»\nfi",
        "if a «{\n  skip»\n} else «{\n  skip»\n}; while b { skip }",
        "«// a\n// b»\nwhile a «do\n  skip\n  skip»\nskip // c\n// d",
    ];
    for expected in texts {
        let document = Document::new(expected.replace(['«', '»'], "").into());
        assert_eq!(marked(document.text(), document.folds().iter().map(|fold| fold.span)), expected);
    }
}
