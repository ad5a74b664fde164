use super::invariants::check_program;
use crate::compile;

/// `text` has `«` and `»` around the place of each error; each message must hold its phrase.
#[track_caller]
fn check(text: &str, phrases: &[&str]) {
    let plain = text.replace(['«', '»'], "");
    let program = compile(&plain);
    check_program(&program);
    let messages: Vec<_> = program.errors.iter().map(|error| error.message.as_str()).collect();
    assert_eq!(super::marked(&plain, program.errors.iter().map(|error| error.span)), text, "{messages:?}");
    assert_eq!(messages.len(), phrases.len());
    for (message, phrase) in messages.iter().zip(phrases) {
        assert!(message.contains(phrase), "{message}");
    }
}

#[test]
fn each_half_typed_line_has_one_error_at_its_end() {
    check("x «:=»\ny := 5\nz := (1 «+»\nprint y", &["expected a value after `:=`", "expected a value after `+`"]);
    check("«print»\na[0] := 1; array a[1]\n«assert»", &["a value after `print`", "a condition after `assert`"]);
    check("x := f(«1»\ny := if x then «1»\n«z»\nw := 1", &["`,` or `)`", "`else`", "`:=` and a value after `z`"]);
    check("while x «do»", &["a statement after `do`"]);
    check("let x = «1»", &["expected `in`"]);
}

#[test]
fn a_missing_closer_points_at_its_header() {
    check("«while» x do\n  if x then skip fi\nprint x", &["expected `od`"]);
    check("while a do\n  «while» b do\n    skip\n  skip\nod", &["expected `od`"]);
    check("while a do\n  «if» b then\n    skip\nod\nprint 1", &["expected `fi`"]);
    check("«function» f(a) {\n  return a\nfunction g() { return 1 }\nprint f(1)", &["expected `}`"]);
    check("x := 1 «/*» abc\ny := 2", &["never closed"]);
}

#[test]
fn a_broken_header_keeps_its_body_and_closer() {
    check("while x < «3»\n  break\nod\nprint x", &["expected `do` or `{`"]);
    check("solange «x» < 3 do\n  break\nod", &["after `solange`"]);
    check("if a < b «<» c then skip else skip fi", &["join them with `and`"]);
    check("function f(a «{»\n  return a\n}\nprint f(1, 2)", &["`,` or `)`"]);
    check("if x { skip } «elif» y { skip } else { skip }", &["`else if`"]);
}

#[test]
fn habits_from_other_languages_get_advice() {
    check("x «+»= 1; y«+»+; «bool» z = 3", &["`x := x + …`", "`y := y + 1`", "an integer"]);
    check("«for» (i = 0; i < 3; i++) { print i }", &["`while` loop"]);
    check("if x «:=» 1 then skip", &["`=` to compare"]);
    check("x := 2«y»; y := 1«.»5; z := a «&» b", &["`2 * x`", "whole", "`and`"]);
    check("«done» := 0\nwhile not «done» do skip", &["keyword", "keyword"]);
    check("x := 1«\u{200b}»", &["invisible character U+200B"]);
}

#[test]
fn closers_and_separators() {
    check("x := (1)«)»; «}»; «od»", &["closes nothing", "no `{`", "no `while … do`"]);
    check("x := 1 «y» := 2", &["`;` or a new line"]);
    check("while x do skip od «y» := 2", &["`;` or a new line"]);
}

#[test]
fn names_are_checked() {
    check("function f(a) {} «f»(1, 2); «g»(); x := «rand(1)»", &["1 argument,", "no function `g`", "two arguments"]);
    check("function f(a, «a») {} function «f»() {} function «rand»() {}", &["two parameters", "twice", "built in"]);
    check("L: skip; «L»: skip; function f() { L: skip }", &["used twice"]);
    check("«break»; while 1 { «function» f() { «continue» } }; «return» 1", &["loop", "top level", "loop", "function"]);
    let misuses = ["is an array", "is an array", "not a function", "not an array"];
    check("array a[3]; «a» := 1; print «a»; «a»(1); function f() { «a»[0] := 1 }", &misuses);
}
