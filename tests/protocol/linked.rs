//! The server links an open file with the others of its project.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::editor::{Editor, rich, uri_of};

const MAIN: &str = "int divisor(void);\nint main(void) { return 100 / divisor(); }\n";
const ZERO: &str = "int divisor(void) { return 0; }\n";

fn open(capabilities: Value) -> (TempDir, Editor) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("main.c"), MAIN).unwrap();
    fs::write(folder.path().join("a.c"), ZERO).unwrap();
    let mut editor = Editor::start(json!({"capabilities": capabilities, "rootUri": uri_of(folder.path())}));
    editor.open(&uri_of(&folder.path().join("main.c")), MAIN);
    (folder, editor)
}

fn await_confirmed(editor: &mut Editor, count: u64) {
    editor.status(|status| status["detailed"] == true && status["confirmed"] == count && status["errors"] == 0);
}

#[test]
fn indexing_shows_its_progress() {
    let mut capabilities = rich();
    capabilities["window"] = json!({"workDoneProgress": true});
    let (_folder, mut editor) = open(capabilities);
    let token = editor.answer("window/workDoneProgress/create", Value::Null)["token"].take();
    for kind in ["begin", "report", "report", "end"] {
        let progress = editor.next("$/progress");
        assert_eq!((&progress["token"], &progress["value"]["kind"]), (&token, &json!(kind)));
    }
    await_confirmed(&mut editor, 1);
}

#[test]
fn the_steps_of_a_failing_run_lead_into_the_other_file() {
    let (folder, mut editor) = open(rich());
    await_confirmed(&mut editor, 1);
    let target = json!({"uri": uri_of(&folder.path().join("main.c")), "position": {"line": 1, "character": 28}});
    let explanation =
        editor.request("workspace/executeCommand", json!({"command": "pincer.explain", "arguments": [target]}));
    let steps = explanation["steps"].as_array().unwrap();
    let linked: Vec<_> = steps.iter().filter(|step| !step["uri"].is_null()).collect();
    assert_eq!((linked.len(), &linked[0]["text"]), (1, &json!("`divisor` returns 0")));
    assert_eq!(linked[0]["uri"], json!(uri_of(&folder.path().canonicalize().unwrap().join("a.c"))));
    assert_eq!(linked[0]["range"]["start"], json!({"line": 0, "character": ZERO.find("return")}));
}

#[test]
fn the_verdict_follows_the_other_files_in_the_editor_and_on_the_disk() {
    let (folder, mut editor) = open(rich());
    await_confirmed(&mut editor, 1);
    let other = uri_of(&folder.path().join("a.c"));
    editor.open_as(&other, "c", &ZERO.replace('0', "4"));
    await_confirmed(&mut editor, 0);
    editor.close(&other);
    await_confirmed(&mut editor, 1);
    fs::write(folder.path().join("b.c"), ZERO).unwrap();
    await_confirmed(&mut editor, 0);
    fs::remove_file(folder.path().join("a.c")).unwrap();
    await_confirmed(&mut editor, 1);
    editor.replace("divisor();", "(divisor() + 1);");
    await_confirmed(&mut editor, 0);
}

#[test]
fn a_linked_function_has_its_precondition_and_a_bad_call_has_both_places() {
    let folder = TempDir::new().unwrap();
    let (text, table) = ("int get(int);\nint f(void) { return get(9); }\n", folder.path().join("table.c"));
    fs::write(folder.path().join("main.c"), text).unwrap();
    fs::write(&table, "static int t[8];\nint get(int i) { return t[i]; }\n").unwrap();
    let mut editor = Editor::start(json!({"capabilities": rich(), "rootUri": uri_of(folder.path())}));
    editor.open(&uri_of(&folder.path().join("main.c")), text);
    let mut diagnostics =
        std::iter::repeat_with(|| editor.next("textDocument/publishDiagnostics")["diagnostics"].take());
    let alarm = diagnostics.find(|all| !all[0].is_null()).unwrap()[0].take();
    assert_eq!(
        (&alarm["code"], &alarm["range"]["start"]["line"]),
        (&json!("confirmed-index-out-of-bounds"), &json!(1))
    );
    let check = &alarm["relatedInformation"].as_array().unwrap().last().unwrap()["location"];
    assert_eq!((&check["uri"], &check["range"]["start"]["line"]), (&json!(uri_of(&table)), &json!(1)));
    // The first hover waits only so long.
    while !editor.hover("get(9)").contains("`get` is safe when `0 <= i < 8`.") {}
}
