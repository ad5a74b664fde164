//! Warnings about the text, and the quick fixes for them and for syntax errors.

use crate::editor::{Editor, strings};

#[test]
fn a_misread_is_a_warning_with_its_fixes() {
    let mut editor = Editor::rich("count := 5\nprint cuont + cuont\nx == 2\n");
    let diagnostics = editor.settle();
    assert_eq!(strings(&diagnostics, "/code"), ["misread"; 2]);
    assert_eq!((editor.quote(&diagnostics[0]["range"]), diagnostics[0]["severity"].as_u64()), ("cuont", Some(2)));
    let actions = editor.request_at("textDocument/codeAction", "x ==");
    assert_eq!(strings(&actions, "/title"), ["Write `:=`", "Insert `assert`"]);
    assert_eq!(strings(&actions, "/diagnostics/0/code"), ["misread"; 2]);
    assert_eq!(editor.fix("print", "Write `count`"), Some("count := 5\nprint count + count\nx == 2\n"));
    editor.fix("==", "Write");
    assert!(editor.codes().is_empty());
}

#[test]
fn a_syntax_error_has_its_fix() {
    let mut editor = Editor::rich("x := 0\nwhlie x < 10 do x := x + 1 od\n");
    assert_eq!(editor.codes(), ["syntax"]);
    assert_eq!(editor.fix("whlie", "Write `while`"), Some("x := 0\nwhile x < 10 do x := x + 1 od\n"));
    assert!(editor.codes().is_empty());
}

#[test]
fn a_label_after_its_statement_names_the_state_before_it() {
    let mut editor = Editor::rich("[x := 7]^1; while [x < 9]^2 do [x := x + 1]^3\n");
    editor.settle();
    assert_eq!(editor.hover("while"), editor.hover("^2"));
    assert!(editor.hover("^3").contains("[7, 8]"));
}
