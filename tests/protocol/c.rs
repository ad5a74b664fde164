//! C documents. These tests need libclang.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::client::Client;
use crate::editor::{Editor, rich, strings, uri_of};

const DIVIDES: &str = "int unknown(void);\nint main(void) {\n  int d = unknown();\n  if (d < -7 || d > 7) return 0;\n  return 100 / (d - 5);\n}\n";
const USES_MACRO: &str = "int main(void) {\n  int d = DIVISOR;\n  return 100 / d;\n}\n";
const CONFIRMED: [&str; 1] = ["confirmed-division-by-zero"];
const NONE: [&str; 0] = [];

/// The text is never written to the disk.
fn open(folder: &TempDir, text: &str) -> Editor {
    let mut editor = Editor::start(json!({"capabilities": rich(), "rootUri": uri_of(folder.path())}));
    editor.open(&uri_of(&folder.path().join("main.c")), text);
    editor
}

#[cfg(target_os = "linux")]
#[test]
fn an_alarm_of_a_saved_file_can_be_reproduced() {
    let folder = TempDir::new().unwrap();
    let mut editor = open(&folder, DIVIDES);
    let actions = editor.request_at("textDocument/codeAction", "/ (");
    assert_eq!(editor.execute(&actions[2]["command"]), Value::Null);
    assert_eq!(editor.next("window/showMessage")["message"], "Save the file first: the compiler reads it.");
    fs::write(folder.path().join("main.c"), DIVIDES).unwrap();
    let written = editor.execute(&actions[2]["command"]);
    let ran = Command::new("sh").args(["-c", written["command"].as_str().unwrap()]).output().unwrap();
    fs::remove_dir_all(written["folder"].as_str().unwrap()).unwrap();
    assert!(String::from_utf8_lossy(&ran.stderr).contains("main.c:5:14: runtime error: division by zero"), "{ran:?}");
}

#[test]
fn an_alarm_can_be_explained_replayed_and_silenced() {
    let folder = TempDir::new().unwrap();
    let mut editor = open(&folder, DIVIDES);
    assert_eq!(editor.codes(), CONFIRMED);
    assert!(editor.hover("d - 5").contains("[-7, 7]"));
    let actions = editor.request_at("textDocument/codeAction", "/ (");
    let titles = [
        "Explain this alarm",
        "Replay with these inputs: 5",
        "Reproduce with sanitizers",
        "Silence this with `/* pincer: ignore */`",
    ];
    assert_eq!(strings(&actions, "/title"), titles);
    for action in [&actions[0], &actions[1]] {
        assert_eq!(editor.execute(&action["command"])["replay"], "pincer run main.c --input 5");
    }
    assert!(editor.fix("/ (", "Silence").unwrap().contains("(d - 5); /* pincer: ignore */\n"));
    assert_eq!(editor.codes(), NONE);
}

#[test]
fn a_guard_is_offered_where_it_is_simple() {
    let cases = [
        ("q = 9 / d;", "/ d", Some("if (d != 0) q = 9 / d;")),
        ("if (d == 1) q = 1; else t[d] = 1;", "[d", Some("else { if (d >= 0 && d < 4) t[d] = 1; }")),
        ("int *p = d ? t : 0; *p = 1;", "*p = 1", Some("if (p) *p = 1;")),
        ("int r = 9 / d;", "/ d", None),
        ("return 9 / d;", "/ d", None),
        ("q = d > 3 || 9 / d;", "/ d", None),
        ("q = 9 / unknown();", "/ u", None),
    ];
    for (statement, needle, guarded) in cases {
        let folder = TempDir::new().unwrap();
        let text = format!("int unknown(void), t[4], q;\nint main(void) {{\n  int d = unknown();\n  {statement}\n}}\n");
        let mut editor = open(&folder, &text);
        assert_eq!(editor.codes().len(), 1, "{statement}");
        let fixed = editor.fix(needle, "Guard").map(String::from);
        assert_eq!(fixed.is_some(), guarded.is_some(), "{statement}");
        if let Some((fixed, guarded)) = fixed.zip(guarded) {
            assert!(fixed.contains(guarded), "{fixed}");
            assert_eq!(editor.codes(), NONE);
        }
    }
}

#[test]
fn hover_tells_where_a_pointer_leads_and_hints_end_their_lines() {
    let text = "#include <stdlib.h>\nint unknown(void);\nint main(void) {\n  int *all = malloc(40), n = unknown() & 7;\n  \
                if (all == 0) return 0;\n  for (int i = 0; i < n; i++) all[i] = 1;\n  int *at = all + n;\n  *at = 1;\n  \
                free(all);\n  return at > all;\n}\n";
    let folder = TempDir::new().unwrap();
    let mut editor = open(&folder, text);
    editor.settle();
    assert!(editor.hover("all == 0").contains("`all` may be null, or point to the block from `malloc` on line 4."));
    let hover = editor.hover("at = 1");
    assert!(
        ["offset(at) ∈ [0, 28] ∩ 4ℤ", "size(at) = 40", "has not been freed"].iter().all(|it| hover.contains(it)),
        "{hover}"
    );
    assert!(editor.hover("at > all").contains("has been freed"));
    assert_eq!(editor.hover("*at = 1").matches("Proved:").count(), 1);

    let hints = editor.request_all("textDocument/inlayHint");
    assert_eq!(strings(&hints, "/label"), ["n ∈ [0, 7]", "i ∈ [0, 7], i <= n"]);
    assert_eq!(hints[1]["position"], json!({"line": 5, "character": text.lines().nth(5).unwrap().len()}));
}

#[test]
fn hints_leave_out_what_the_types_say() {
    let text = "#include <string.h>\nint f(int a, char c, const char *s) {\n  long wide = a;\n  int code = c;\n  \
                int less = a < 5;\n  size_t length = strlen(s);\n  if (a < 3) return 0;\n  int big = a;\n  \
                int digit = a % 10;\n  return digit;\n}\n";
    let folder = TempDir::new().unwrap();
    let mut editor = open(&folder, text);
    editor.settle();
    assert_eq!(strings(&editor.request_all("textDocument/inlayHint"), "/label"), ["big >= 3", "digit ∈ [0, 9]"]);
}

#[test]
fn related_information_shows_where_the_object_is_made_and_freed() {
    let tests = "  if (n > 0) n--;\n".repeat(15);
    let text = format!(
        "#include <stdlib.h>\nint main(void) {{\n  int n = 99;\n{tests}  int *p = malloc(4);\n  free(p);\n{tests}  return *p;\n}}\n"
    );
    let folder = TempDir::new().unwrap();
    let steps = open(&folder, &text).settle()[0]["relatedInformation"].take();
    let steps = strings(&steps, "/message").join("\n");
    assert!(
        steps.contains("`malloc` is made") && steps.contains("`malloc` is freed") && steps.contains("…"),
        "{steps}"
    );
}

#[test]
fn flags_may_name_the_workspace_folder() {
    let folder = TempDir::with_prefix("two words").unwrap();
    fs::write(folder.path().join("zero.h"), "#define DIVISOR 0\n").unwrap();
    let mut editor = open(&folder, USES_MACRO);
    let settings = json!({"cflags": "-include ${workspaceFolder}/zero.h"});
    editor.notify("workspace/didChangeConfiguration", json!({"settings": {"pincer": settings}}));
    editor.status(|status| status["confirmed"] == 1);
}

#[test]
fn what_the_c_language_server_does_is_left_to_it() {
    let folder = TempDir::new().unwrap();
    let mut editor = open(&folder, DIVIDES);
    for method in ["completion", "definition", "references", "documentHighlight", "prepareRename"] {
        assert_eq!(editor.request_at(&format!("textDocument/{method}"), "d - 5"), Value::Null);
    }
    for method in ["semanticTokens/full", "documentSymbol", "foldingRange", "formatting"] {
        assert_eq!(editor.request_all(&format!("textDocument/{method}")), Value::Null);
    }
}

#[test]
fn an_untitled_document_may_be_c() {
    let mut editor = Editor::start(json!({"capabilities": rich()}));
    editor.version = 1;
    editor.open_as(crate::editor::UNTITLED, "c", DIVIDES);
    assert_eq!(editor.codes(), CONFIRMED);
}

#[test]
fn without_libclang_one_message_says_so_and_while_still_works() {
    let empty = TempDir::new().unwrap();
    let client = Client::spawn(Command::new(env!("CARGO_BIN_EXE_pincer")).env("LIBCLANG_PATH", empty.path()));
    let mut editor = Editor::on(client, json!({"capabilities": rich()}));
    for uri in ["untitled:a.c", "untitled:b.c"] {
        editor.open(uri, DIVIDES);
        assert_eq!(editor.status(|_| true)["state"], "failed");
    }
    assert!(editor.next("window/showMessage")["message"].as_str().unwrap().contains("libclang"));
    editor.open("untitled:while", "print 1 / ?");
    assert_eq!(editor.codes(), CONFIRMED);
    assert!(!editor.has_seen("window/showMessage"));
}

#[test]
fn flags_come_from_the_settings_or_the_disk() {
    let folder = TempDir::new().unwrap();
    let flags = folder.path().join("compile_flags.txt");
    fs::write(&flags, "-DDIVISOR=0\n").unwrap();
    let mut editor = open(&folder, USES_MACRO);
    assert_eq!(editor.codes(), CONFIRMED);
    fs::write(&flags, "-DDIVISOR=10\n").unwrap();
    editor.status(|status| status["detailed"] == true && status["confirmed"] == 0 && status["errors"] == 0);
    editor.notify("workspace/didChangeConfiguration", json!({"settings": {"pincer": {"cflags": ["-DDIVISOR=0"]}}}));
    editor.status(|status| status["confirmed"] == 1);
}

#[test]
fn a_header_counts_as_it_is_in_the_editor_and_then_as_it_is_on_the_disk() {
    let folder = TempDir::new().unwrap();
    let header = folder.path().join("limit.h");
    fs::write(&header, "#define DIVISOR 4\n").unwrap();
    let mut editor = open(&folder, &format!("#include \"limit.h\"\n{USES_MACRO}"));
    assert_eq!(editor.codes(), NONE);
    let await_confirmed = |editor: &mut Editor, count: u64| {
        editor.status(|status| status["detailed"] == true && status["confirmed"] == count && status["errors"] == 0);
    };
    editor.open_as(&uri_of(&header), "c", "#define DIVISOR 4\n");
    editor.change(&uri_of(&header), 2, json!([{"text": "#define DIVISOR 0\n"}]));
    await_confirmed(&mut editor, 1);
    editor.close(&uri_of(&header));
    await_confirmed(&mut editor, 0);
    fs::write(&header, "#define DIVISOR (0)\n").unwrap();
    await_confirmed(&mut editor, 1);
}

#[test]
fn an_open_header_is_read_as_a_file_includes_it() {
    let folder = TempDir::new().unwrap();
    let (header, text) = (folder.path().join("share.h"), "static int share(number n) { return 100 / n; }\n");
    let includer = |n| format!("typedef int number;\n#include \"share.h\"\nint main(void) {{ return share({n}); }}\n");
    fs::write(&header, "").unwrap();
    fs::write(folder.path().join("main.c"), includer(0)).unwrap();
    let mut editor = Editor::start(json!({"capabilities": rich(), "rootUri": uri_of(folder.path())}));
    editor.open(&uri_of(&header), text);
    assert_eq!(editor.codes(), CONFIRMED);
    let command = editor.action("/ n", "Explain").unwrap()["command"].take();
    assert_eq!(editor.execute(&command)["replay"], "pincer run share.h --includer=main.c");
    editor.replace("/ n", "/ (n - 1)");
    assert_eq!(editor.codes(), NONE);
    fs::write(folder.path().join("main.c"), includer(1)).unwrap();
    editor.status(|status| status["confirmed"] == 1);
}

#[test]
fn an_alarm_that_is_the_callers_business_is_shown_on_request() {
    let folder = TempDir::new().unwrap();
    let mut editor = open(&folder, "unsigned share(unsigned d) { return 100 / d; }\n");
    assert_eq!(editor.codes(), NONE);
    assert!(editor.hover("/ d").contains("Possible"));
    editor.notify("workspace/didChangeConfiguration", json!({"settings": {"pincer": {"hidden": "on"}}}));
    assert_eq!(editor.codes(), ["possible-division-by-zero"]);
}
