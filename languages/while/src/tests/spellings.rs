//! What books print, the slips of those who copy it, and the names that must stay names.

use fastrand::Rng;
use pincer_ir::{Program, SourceError};

use super::invariants::{check_format, graphs};
use super::{EVERYTHING, marked, run, valid};
use crate::generate::{Shape, program};
use crate::{apply, compile, format};

const SOFT_WORDS: &str = "endwhile wend ﬁ var int integer input read havoc output write fail abort halt random \
    brandom oo line ℓ1 TEST WHILE DO OD IF THEN ELSE FI BEGIN END End SKIP Skip NOT AND OR MOD Print LET IN VAR FUNCTION";

/// Both lower to the same graphs, and the first survives formatting.
#[track_caller]
fn same(spelt: &str, plain: &str) {
    assert_eq!(graphs(&valid(spelt)), graphs(&valid(plain)), "{spelt}");
    check_format(spelt);
}

fn labels(program: &Program) -> String {
    program.functions[0].source().labels.iter().map(|label| &*label.name).collect::<Vec<_>>().join(" ")
}

#[test]
fn signs() {
    same(
        "x ≔ a ∗ b ⋆ c · d – 1; y ::= x ⩽ 1 /\\ x ⩾ 0 \\/ ~x ≠ 2",
        "x := a * b * c * d - 1; y := x <= 1 and x >= 0 or not x != 2",
    );
    same("print a \u{338}= b (* a comment *); print a =\u{338} b", "print a != b; print a != b");
    same("while * do if (*) then x = * else assume * and x", "while ? do if ? then x = ? else assume ? and x");
    same("x ← [0, 10]; y ← [x; 2 * x] + [-∞, ∞]", "x := rand(0, 10); y := rand(x, 2 * x) + ?");
}

#[test]
fn a_range_may_be_open_on_one_side() {
    let text = "x := 5; x := [x, +oo]; y := [-∞, x]; print x; print y";
    assert_eq!(run(text, &[5, -9]), "5 -9");
    assert_eq!(run(text, &[4]), "discarded");
    assert_eq!(run(text, &[7, 8]), "discarded");
}

#[test]
fn closers() {
    let plain = "while a do if b then x := 1 else x := 2; y := 3 fi; z := 4 od; print z";
    for (fi, od) in [("end", "end"), ("ﬁ", "endwhile"), ("end if", "end while"), ("FI", "END"), ("end", "done")] {
        same(&plain.replace("fi", fi).replace("od", od), plain);
    }
    same("begin while a do begin x := 1 end; y := 2 end end", "while a do x := 1; y := 2 od");
    same("while a do begin x := 1 end; y := 2", "while a do x := 1 od; y := 2");
}

#[test]
fn a_condition_in_brackets_needs_no_word() {
    same(
        "while (a) if (b) x = 1; else if (c) x = 2; else x = 3; y = 4",
        "while a { if b { x = 1 } else if c { x = 2 } else { x = 3 } } y = 4",
    );
    same("if (a)\n  x = 1;\nelse\n  output x;\ny = 2", "if a { x = 1 } else { print x } y = 2");
}

#[test]
fn statements() {
    same("input(x); read y; havoc(z); output x; write(y)", "x := ?; y := ?; z := ?; print x; print y");
    same("if x > 0 then fail", "if x > 0 then assert false");
    same(
        "WHILE (x) DO (SKIP;; IF NOT x AND y THEN SKIP ELSE x ::= 0)",
        "while x { skip; if not x and y { skip } else { x := 0 } }",
    );
    assert_eq!(run("function f() { halt } print 1; f(); print 2", &[]), "1");
    assert_eq!(run("var x:int, y = 2\nint z := y + 1\nprint x + z; print x", &[10]), "13 10");
    assert_eq!(run("var x; x = random; print x + random + brandom + input", &[1, 2, 3, 4]), "10");
    assert_eq!(run("x = random; print x + random", &[1]), "2");
}

#[test]
fn labels_name_the_same_points_in_any_spelling() {
    let points = |text: &str| valid(text).functions[0].source().labels.iter().map(|it| it.node).collect::<Vec<_>>();
    let named = "A: x := 1; B: while x < n do C: x := x + 1 od";
    for (text, names) in [
        ("[x := 1]^1; while [x < n]^2 do [x := x + 1]^3", "1 2 3"),
        ("[x := 1]¹; while [x < n]^{22} do [x := x + 1]3", "¹ 22 3"),
        ("1: x := 1; while 2: x < n do 3: x := x + 1", "1 2 3"),
        ("1. x := 1\n2 while x < n do\n3   x := x + 1", "1 2 3"),
        ("line 1: x := 1\nline 2: while x < n do\nline 3:   x := x + 1", "line 1 line 2 line 3"),
        ("① x := 1 ② while x < n do ③ x := x + 1", "① ② ③"),
        ("ℓ1 x = 1; while ℓ2 (x < n) ℓ3 x = x + 1", "ℓ1 ℓ2 ℓ3"),
        ("{1} x := 1; while • x < n do • x := x + 1", "1 • •"),
    ] {
        same(text, named);
        assert_eq!((labels(&valid(text)), points(text)), (names.into(), points(named)), "{text}");
    }
}

#[test]
fn line_numbers_leave_the_layout_its_meaning() {
    let listing = "8: if a then\n9:   x := 1\n10:   y := 2\n11: else\n12:   x := 3\n13: z := 4\n";
    same(listing, "if a { x := 1; y := 2 } else { x := 3 } z := 4");
    assert_eq!(format(listing).as_deref(), Ok(listing));
    assert_eq!(format("1 while a do\n2 skip\n3      od").as_deref(), Ok("1 while a do\n2   skip\n3 od\n"));
    same("1: while a do\n2:\n3:   x := 1\n4:\n5:\n6:   y := 2\n7:\n8: z := 3", "while a { x := 1; y := 2 } z := 3");
    same("while a do ②\n  x := 1\n  y := 2\nz := 3", "while a { x := 1; y := 2 } z := 3");
}

/// `text` has `«` and `»` around each place. Its first fixes together give `fixed`, which has nothing to report.
#[track_caller]
fn check_fixes(text: &str, list: fn(&Program) -> &[SourceError], phrase: &str, fixed: &str) {
    let plain = text.replace(['«', '»'], "");
    let program = compile(&plain);
    let found = list(&program);
    assert_eq!(marked(&plain, found.iter().map(|it| it.span)), text, "{found:?}");
    assert_eq!(program.errors.len() + program.warnings.len(), found.len());
    assert!(found[0].message.contains(phrase), "{found:?}");
    let mut edits: Vec<_> = found.iter().flat_map(|it| it.fixes[0].edits.clone()).collect();
    edits.sort();
    assert_eq!(apply(&plain, &edits), fixed);
    assert_eq!(valid(fixed).warnings, []);
}

#[test]
fn a_slip_has_one_error_with_a_fix() {
    let check = |text, phrase, fixed| check_fixes(text, |program| &program.errors, phrase, fixed);
    check("«whlie» x < 1 do skip od", "did you mean `while`?", "while x < 1 do skip od");
    check("«whiel» (x) { skip }", "did you mean `while`?", "while (x) { skip }");
    check("if x «thne» skip; «asert» x", "did you mean `then`?", "if x then skip; assert x");
    check("print a «=>» b; print a «=<» b; print a «/=» b", "`>=`", "print a >= b; print a <= b; print a != b");
    check("if a «6=» b then x «<-» 1; y «: =» 2", "`!=`", "if a != b then x := 1; y := 2");
    check("x«+»+; y «-»= 2", "`x := x + 1`", "x := x + 1; y := y - 2");
    check("assume 0<x«<»9", "chained", "assume 0<x and x <9");
    check("while x«:»\n  x := 2«y»; y := x «&» z", "`do`", "while x do\n  x := 2 * y; y := x && z");
    check("«def» f() { skip }\n«int» a[3]", "`function`", "function f() { skip }\narray a[3]");
    check("«main»() { return 1 }", "`function main(", "function main() { return 1 }\nprint main()\n");
}

#[test]
fn a_ladder_with_too_few_closers_has_one_error() {
    let check = |text: &str, fixed: &str| check_fixes(text, |program| &program.errors, "needs its own", fixed);
    let ladder = "if a then skip\n«else if» b then skip\nelse if c then skip\nelse skip\n";
    let plain = ladder.replace(['«', '»'], "");
    check(&format!("{ladder}fi\nprint a"), &format!("{plain}fi fi fi\nprint a"));
    check(&format!("{ladder}end end"), &format!("{plain}end end end"));
    check(&format!("{ladder}fi\n{ladder}fi"), &format!("{plain}fi fi fi\n{plain}fi fi fi"));
    let nested = "if z then\n  if a then skip\n  «else if» b then skip\n  fi\nfi";
    check(nested, &nested.replace(['«', '»'], "").replace("  fi", "  fi fi"));
}

#[test]
fn a_misread_has_a_warning_with_a_fix() {
    let check = |text, phrase, fixed| check_fixes(text, |program| &program.warnings, phrase, fixed);
    check("array a[1]; x «==» 2; a[0] «==» x", "assigns", "array a[1]; x := 2; a[0] := x");
    check("if x «=!» 0 then skip", "`!=`", "if x != 0 then skip");
    check("«input(a, b)»", "drops it", "{ input(a); input(b) }");
    check("x := «random»; y := random; z := «input»", "write `?`", "x := ?; y := ?; z := ?");
    check("while «True» do x := «ff»", "write `true`", "while true do x := false");
    check("print «x²»", "`(x * x)`", "print (x * x)");
    for slip in ["cuont", "cont", "coumt", "Count", "coun", "countt"] {
        check(format!("count := 1; print «{slip}»").leak(), "did you mean `count`?", "count := 1; print count");
    }
    check("flag := 1; print «ﬂag»", "did you mean `flag`?", "flag := 1; print flag");
    check("function f(limit) { return «limti» }", "`limit`", "function f(limit) { return limit }");
    check("total := 0; «totla» := total + 1", "never read", "total := 0; total := total + 1");
}

#[test]
fn a_plain_free_variable_has_no_warning() {
    let pairs = "n m, x X, n0 n1, count count0, count count', xmin ymin, lenA lenB, step steps, indexa indexb, \
        last list, low lo, row nrow, aij aji, max maxv, len lena, y input";
    for (written, free) in pairs.split(", ").filter_map(|pair| pair.split_once(' ')) {
        assert_eq!(valid(&format!("{written} := {free} + 1; print {written}")).warnings, [], "{free}");
    }
    for text in
        ["random := 4; print random", "function f(tt) { return tt }", "count := 1\nfunction f() { return cuont }"]
    {
        assert_eq!(valid(text).warnings, [], "{text}");
    }
    assert_eq!(compile("count := 1; cuont := ; print cuont").warnings, []);
}

/// Replaces whole words.
fn renamed(text: &str, from: &str, to: &str) -> String {
    let words = text.split_inclusive(|c: char| !c.is_alphanumeric());
    words
        .map(|word| {
            word.strip_prefix(from)
                .filter(|it| !it.starts_with(char::is_alphanumeric))
                .map_or(word.into(), |it| to.to_owned() + it)
        })
        .collect()
}

#[test]
fn a_soft_keyword_serves_as_any_name_in_generated_programs() {
    let mut words: Vec<_> = SOFT_WORDS.split_whitespace().collect();
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let plain = program(seed, &Shape { size: 3, functions: seed % 2 == 0, ..EVERYTHING });
        let names = ["a", "b", "c", "t", "i0", "free", "P1", "Last", "f0"];
        rng.shuffle(&mut words);
        let pairs = names.into_iter().zip(&words).filter(|&(name, &word)| (name, word) != ("f0", "input"));
        let text = pairs.fold(plain.clone(), |text, (name, word)| renamed(&text, name, word));
        assert!(shapes(&valid(&text)) == shapes(&valid(&plain)), "{text}");
    }
}

/// The graphs without the names of callees.
fn shapes(program: &Program) -> String {
    let printed = format!("{:?}", graphs(program));
    program.functions[1..].iter().fold(printed, |text, it| text.replace(&format!("callee: {},", it.name), ""))
}

#[test]
fn a_soft_keyword_is_a_name_wherever_a_name_can_stand() {
    let places = [
        "@",
        "( @ )",
        "@ - 1",
        "- @",
        "if @ then @ else @",
        "let @ := 1 in @",
        "let @ = @ in @ * @",
        "@ := 1 ; @ = @ ; @ ← @ \n @ = 2",
        "x := @ \n @ := x",
        "@ : skip",
        "skip ; @ :",
        "{ skip ; @ : }",
        "x := if @ then @ else @ ; y := @",
        "if x then y := if @ then @ else @ else @ := 1",
        "while @ do @ := @ od",
        "while @ { @ = @ }",
        "if @ begin skip end else @ := 1",
        "if not @ and @ then print @ fi",
        "assert @ ; assume @",
        "array @ [ 1 ] ; @ [ 0 ] := @ [ 0 ]",
        "array a [ @ ] ; a [ @ ] := a [ - @ ]",
        "print rand ( @ , @ )",
        "function f ( @ ) { return @ } f ( @ ) ; ( @ := f ( @ ) )",
        "function @ ( x ) { @ ( x ) } @ ( 1 ) ; print @( x )",
        "function @ ( ) { } while @( ) do @ ( )",
        "x := 1 + \n 2 \n @ := 1",
    ];
    let mut rng = Rng::with_seed(1);
    let mut compared = 0;
    for (word, place) in SOFT_WORDS.split_whitespace().flat_map(|word| places.map(|place| (word, place))) {
        for layout in (0..3).filter(|_| word != "input" || !place.contains("function @")) {
            let gap = |_| if layout > 0 && rng.u32(..4) == 0 { "\n" } else { " " };
            let text: String = place.split(' ').zip((0..).map(gap)).flat_map(|(token, gap)| [token, gap]).collect();
            let plain = compile(&text.replace('@', "name"));
            assert!(layout > 0 || plain.errors.is_empty(), "{text}");
            if plain.errors.is_empty() {
                compared += 1;
                assert!(shapes(&valid(&text.replace('@', word))) == shapes(&plain), "{word} in {text}");
            }
        }
    }
    assert!(compared > 2500, "only {compared}");
}
