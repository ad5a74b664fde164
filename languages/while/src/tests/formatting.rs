use super::invariants::check_format;
use crate::format;

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(format(text).as_deref(), Ok(expected));
    check_format(text);
}

#[test]
fn sets_spaces_and_keeps_spellings() {
    check(
        "x←-a [ 1 ]×( b+ - c )%f ( 1,2 ) ;L :assert(¬ x<>1&&!y)",
        "x ← -a[1] × (b + -c) % f(1, 2); L: assert(¬x <> 1 && !y)\n",
    );
    check(
        "function f( a,b ){return(a)}\nif(x){ }else( skip )",
        "function f(a, b) { return (a) }\nif (x) {} else (skip)\n",
    );
}

#[test]
fn indents_each_style() {
    check(
        "while a do\nif b then\nskip\n   else\nskip\nfi\n  od",
        "while a do\n  if b then\n    skip\n  else\n    skip\n  fi\nod\n",
    );
    check(
        "if a {\nskip\n } else if b {\n\t\tskip\n}\nwhile c\n {\nskip }",
        "if a {\n  skip\n} else if b {\n  skip\n}\nwhile c\n{\n  skip }\n",
    );
    check(
        "while a do\n\tif b then\n\t\tskip\n\tskip\nif c then\nskip\nskip",
        "while a do\n  if b then\n    skip\n  skip\nif c then\n  skip\nskip\n",
    );
    check("if a and\nb {\nx := 1 +\n2\n}", "if a and\n    b {\n  x := 1 +\n      2\n}\n");
}

#[test]
fn a_body_that_becomes_a_list_is_settled_at_once() {
    check("while b do\nL:\n;", "while b do\n  L:\n  ;\n");
}

#[test]
fn keeps_an_indentation_that_it_cannot_better() {
    check("if a then\nx:=1; y:=2", "if a then\nx := 1; y := 2\n");
    check("if a then\nskip;L:", "if a then\nskip; L:\n");
}

#[test]
fn keeps_comments_with_their_lines() {
    check(
        "\n\n# a  \nif x {// b\n// c\nxyz:=1 /* d */\n\n\n\n// e\n}",
        "# a\nif x {  // b\n  // c\n  xyz := 1  /* d */\n\n  // e\n}\n",
    );
    check("x:=1 // a\nlong:=1// b", "x := 1     // a\nlong := 1  // b\n");
    check("if x then\n    skip\n    // a\n// b\nskip", "if x then\n  skip\n  // a\n// b\nskip\n");
    check("skip\n\t/*\n */ skip", "skip\n/*\n */ skip\n");
}

#[test]
fn keeps_line_ends_and_the_byte_order_mark() {
    check("\u{feff}x:=1\r\n\r\ny:=2", "\u{feff}x := 1\r\n\r\ny := 2\r\n");
    check("x:=1\ry:=2\r", "x := 1\ry := 2\r");
    check(" \n", "");
}

#[test]
fn refuses_broken_text() {
    assert!(format("x := 1 +").is_err_and(|error| error.message.contains("expected a value")));
}
