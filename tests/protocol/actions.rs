//! Code actions, and how an explanation reaches each kind of client.

use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

use crate::editor::{Editor, SAMPLE, UNTITLED, rich, strings};

fn explain(editor: &mut Editor, needle: &str) -> Value {
    let command = editor.action(needle, "Explain").unwrap()["command"].take();
    editor.execute(&command)
}

#[test]
fn an_alarm_has_all_its_actions_anywhere_on_its_line() {
    let mut editor = Editor::rich(SAMPLE);
    let titles = [
        "Explain this alarm",
        "Replay with these inputs: 7",
        "Guard with `d != 0`",
        "Insert `assume d != 0`",
        "Silence this with `// pincer: ignore`",
    ];
    for needle in ["/ d", "q :="] {
        let actions = editor.request_at("textDocument/codeAction", needle);
        assert_eq!(strings(&actions, "/title"), titles);
        assert_eq!(strings(&actions, "/diagnostics/0/code"), ["confirmed-division-by-zero"; 5]);
    }
    assert_eq!(editor.request_at("textDocument/codeAction", "k :="), json!([]));
    let mut params = editor.at("/ d");
    params["context"]["only"] = json!(["source.organizeImports"]);
    assert_eq!(editor.request("textDocument/codeAction", params), json!([]));
}

#[test]
fn a_proof_is_explained_only_on_request() {
    let mut editor = Editor::rich(SAMPLE);
    assert_eq!(explain(&mut editor, "assert")["verdict"], "proved");
    let mut params = editor.at("assert");
    params["context"]["triggerKind"] = json!(2);
    assert_eq!(editor.request("textDocument/codeAction", params), json!([]));
}

#[test]
fn each_of_several_alarms_is_told_apart() {
    let mut editor = Editor::rich("a := ?; b := ?\nprint 1 / a + 2 / (b - 5)\n");
    let actions = editor.request_at("textDocument/codeAction", "print");
    let explains: Vec<_> =
        actions.as_array().unwrap().iter().filter(|it| it["command"]["command"] == "pincer.explain").collect();
    assert_eq!(explains[1]["title"], "Explain this alarm (division-by-zero at 2:17)");
    let ranges: Vec<_> = explains.iter().map(|action| editor.execute(&action["command"])["range"].take()).collect();
    assert_eq!([editor.quote(&ranges[0]), editor.quote(&ranges[1])], ["/ a", "/ (b - 5)"]);
}

#[test]
fn a_plain_client_gets_commands_and_a_message() {
    let mut editor = Editor::with(json!({}), SAMPLE);
    let actions = editor.request_at("textDocument/codeAction", "/ d");
    assert_eq!(strings(&actions, "/command"), ["pincer.explain", "pincer.replay"]);
    let explanation = editor.execute(&actions[0]);
    assert!(explanation["text"].as_str().unwrap().contains("pincer run Untitled-1 --input 7"), "{explanation}");
    assert_eq!(editor.next("window/showMessage")["message"], explanation["text"]);
}

#[test]
fn a_client_that_opens_documents_gets_a_file_that_lasts_for_the_session() {
    let mut capabilities = rich();
    capabilities["window"] = json!({"showDocument": {"support": true}});
    let mut editor = Editor::with(capabilities, SAMPLE);
    let explanation = explain(&mut editor, "print");
    assert_eq!(explanation["verdict"], "dead");
    let shown = editor.answer("window/showDocument", json!({"success": false}));
    let path = Url::parse(shown["uri"].as_str().unwrap()).unwrap().to_file_path().unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), explanation["text"]);
    assert_eq!(editor.next("window/showMessage")["message"], explanation["text"]);
    drop(editor);
    assert!(!path.exists());
}

#[test]
fn a_client_that_opts_in_gets_the_structure() {
    let mut capabilities = rich();
    capabilities["experimental"]["pincer"]["explanation"] = json!(true);
    let mut editor = Editor::with(capabilities, "function f(a) {\n  return 6 / a\n}\nprint f(? - 2)\n");
    let returned = explain(&mut editor, "/ a");
    let explanation = editor.next("pincer/explanation");
    assert_eq!(explanation, returned);
    assert_eq!(explanation["replay"], "pincer run Untitled-1 --input 2");
    assert!(explanation["callStack"].as_array().unwrap().iter().any(|call| call["range"]["start"]["line"] == 3));
    assert!(!editor.has_seen("window/showMessage"));
}

#[test]
fn a_replay_tells_what_the_run_reads_and_prints() {
    let mut editor = Editor::rich("n := readInt\nprint n * n\nassert n != 12\n");
    let command = editor.action("assert", "Replay").unwrap()["command"].take();
    let steps = editor.execute(&command)["steps"].take();
    assert_eq!(strings(&steps, "/text"), ["reads 12 for `n`", "prints 144", "stops: the assertion fails"]);
    assert_eq!(editor.quote(&steps[1]["range"]), "print n * n");
}

#[test]
fn a_command_with_nothing_to_show_says_so() {
    let mut editor = Editor::rich(SAMPLE);
    let target = json!([{"uri": UNTITLED, "position": {"line": 7, "character": 0}}]);
    assert_eq!(editor.execute(&json!({"command": "pincer.replay", "arguments": target})), Value::Null);
    assert_eq!(editor.next("window/showMessage")["message"], "Pincer knows no failing run for this line.");
    let id = editor.ask("workspace/executeCommand", json!({"command": "pincer.explain"}));
    assert_eq!(editor.response(id)["error"]["code"], -32602);
}

#[test]
fn edits_carry_their_version_where_the_client_takes_it() {
    let mut capabilities = rich();
    capabilities["workspace"] = json!({"workspaceEdit": {"documentChanges": true}});
    let mut editor = Editor::with(capabilities, SAMPLE);
    editor.replace("100", "99");
    let edit = editor.action("/ d", "Silence").unwrap()["edit"].take();
    assert_eq!(edit["documentChanges"][0]["textDocument"], json!({"uri": UNTITLED, "version": 2}));
}

#[test]
fn each_fix_ends_its_alarm() {
    let cases = [
        ("Guard", "값 := ?\r\nq := 1 / 값\r\n", "/", Some("값 := ?\r\nif 값 != 0 {\r\n  q := 1 / 값\r\n}\r\n")),
        ("Guard", "array a[n]; a[i] := 1", "[i", Some("array a[n]; if 0 <= i and i < n { a[i] := 1 }")),
        ("Guard", "print 1 / ?", "/", None),
        ("Insert", "if ? then q := 1 / d", "/", Some("if ? then { assume d != 0; q := 1 / d }")),
        ("Insert", "x := 0; print 1 / x", "/", None),
        ("Remove", "k := 3\nif k < 0 then\n  print 1\nfi\nskip\n", "print 1", Some("k := 3\nskip\n")),
        ("Remove", "if x * 0 = 1 {\n  print 1\n}\nprint ?", "print 1", Some("if x * 0 = 1 {\n}\nprint ?")),
        ("Silence", "print 1 / ?\r\nskip", "/", Some("print 1 / ?  // pincer: ignore\r\nskip")),
        ("Silence", "if 0 { print 1 }", "print", Some("if 0 { print 1 }  // pincer: ignore")),
    ];
    let mut editor = Editor::start(json!({"capabilities": rich()}));
    for (index, (title, text, needle, fixed)) in cases.into_iter().enumerate() {
        editor.open(&format!("untitled:{index}"), text);
        assert!(editor.action(needle, "Explain this alarm").is_some(), "no alarm in {text:?}");
        assert_eq!(editor.fix(needle, title), fixed, "in {text:?}");
        assert_eq!(editor.codes().is_empty(), fixed.is_some(), "in {text:?}");
    }
}

#[test]
fn a_client_that_can_debug_is_offered_the_failing_run() {
    let mut capabilities = rich();
    capabilities["experimental"]["pincer"]["debug"] = json!(true);
    let mut editor = Editor::with(capabilities, SAMPLE);
    assert_eq!(editor.action("/ d", "Debug"), None, "an untitled document has no file to debug");
    editor.open("file:///no/such/a.while", SAMPLE);
    assert_eq!(strings(&editor.request_all("textDocument/codeLens"), "/command/title")[2], "Debug this run");
    let command = editor.action("/ d", "Debug this run").unwrap()["command"].take();
    let launch = editor.execute(&command);
    assert_eq!((&launch["program"], &launch["input"]), (&json!("/no/such/a.while"), &json!(["7"])));
    assert_eq!(editor.next("pincer/debug"), launch);
}
