//! Settings from the client and from `pincer.toml`.

use std::fs;

use serde_json::{Value, json};

use crate::editor::{Editor, UNTITLED, rich, strings, uri_of};

const ALARM: &str = "print 1 / ?\n";
const CONFIRMED: [&str; 1] = ["confirmed-division-by-zero"];
const POSSIBLE: [&str; 1] = ["possible-division-by-zero"];

fn push(editor: &mut Editor, section: Value) {
    editor.notify("workspace/didChangeConfiguration", json!({"settings": {"pincer": section}}));
}

#[test]
fn the_textbook_settings_take_numbers_and_any_letter_case() {
    let options = json!({"domains": ["Interval", "parity"], "thresholds": "OFF", "delay": 0, "under": false});
    let mut editor = Editor::start(json!({"capabilities": rich(), "initializationOptions": options}));
    editor.open(UNTITLED, "i := 0; d := 0\nwhile i < 10 do d := 2; i := i + 1 od\nprint 1 / d\n");
    assert_eq!(editor.codes(), POSSIBLE);
    push(&mut editor, json!({"domains": "interval", "unroll": 1}));
    assert!(editor.codes().is_empty() && !editor.has_seen("window/showMessage"));
}

#[test]
fn initialization_options_count_until_settings_are_pushed() {
    for options in [json!({"under": "off", "path": "/bin/pincer"}), json!({"pincer": {"under": false}})] {
        let mut editor = Editor::start(json!({"capabilities": rich(), "initializationOptions": options}));
        editor.notify("workspace/didChangeConfiguration", json!({"settings": {}}));
        editor.open(UNTITLED, ALARM);
        assert_eq!(editor.codes(), POSSIBLE);
        push(&mut editor, json!({"under": null}));
        assert_eq!(editor.codes(), CONFIRMED);
        assert!(!editor.has_seen("window/showMessage"));
    }
}

#[test]
fn settings_are_pulled_for_each_document_and_views_are_refreshed() {
    let mut capabilities = rich();
    let refresh = json!({"refreshSupport": true});
    capabilities["workspace"] = json!({"configuration": true, "inlayHint": refresh, "codeLens": refresh});
    let mut editor = Editor::with(capabilities, ALARM);
    let asked = editor.answer("workspace/configuration", json!([{"under": "off"}]));
    assert_eq!(asked, json!({"items": [{"scopeUri": UNTITLED, "section": "pincer"}]}));
    editor.status(|status| status["possible"] == 1 && status["detailed"] == true);

    editor.backlog.clear();
    editor.notify("workspace/didChangeConfiguration", Value::Null);
    editor.answer("workspace/configuration", json!([{}]));
    assert_eq!(editor.codes(), CONFIRMED);
    editor.answer("workspace/inlayHint/refresh", Value::Null);
    editor.answer("workspace/codeLens/refresh", Value::Null);
}

#[test]
fn a_bad_setting_is_named_once_and_the_others_count() {
    let mut editor = Editor::rich(ALARM);
    editor.settle();
    push(&mut editor, json!({"effort": "heroic", "under": "off"}));
    assert_eq!(editor.codes(), POSSIBLE);
    let message = editor.next("window/showMessage");
    assert!(message["message"].as_str().unwrap().contains("`effort` cannot be `heroic`"), "{message}");
    editor.replace("1", "2");
    editor.settle();
    editor.open("untitled:second", ALARM);
    assert_eq!(editor.codes(), POSSIBLE);
    assert!(!editor.has_seen("window/showMessage"));
}

#[test]
fn the_client_overrides_the_file_and_a_watcher_is_registered() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("pincer.toml");
    fs::write(&file, "under = 'off'").unwrap();
    let mut capabilities = rich();
    capabilities["workspace"] = json!({"didChangeWatchedFiles": {"dynamicRegistration": true}});
    let mut editor = Editor::start(json!({"capabilities": capabilities}));
    let registrations = editor.answer("client/registerCapability", Value::Null)["registrations"].take();
    assert_eq!(strings(&registrations, "/registerOptions/watchers/0/globPattern"), ["**/pincer.toml"]);
    editor.open(&uri_of(&folder.path().join("sub folder/a.while")), ALARM);
    assert_eq!(editor.codes(), POSSIBLE);

    fs::write(&file, "under = 'off'\ndomains = 'sign'").unwrap();
    editor.notify("workspace/didChangeWatchedFiles", json!({"changes": [{"uri": uri_of(&file), "type": 2}]}));
    editor.status(|status| status["domains"] == "sign");
    push(&mut editor, json!({"domains": "interval"}));
    assert_eq!(editor.status(|status| status["domains"] == "interval" && status["state"] == "done")["possible"], 1);
}

#[test]
fn a_change_of_the_file_is_noticed_without_a_watcher() {
    let folder = tempfile::tempdir().unwrap();
    let mut editor = Editor::start(json!({"capabilities": rich(), "rootUri": uri_of(folder.path())}));
    editor.open(UNTITLED, ALARM);
    assert_eq!(editor.codes(), CONFIRMED);
    fs::write(folder.path().join("pincer.toml"), "under = false\nreduse = true").unwrap();
    assert_eq!(editor.codes(), POSSIBLE);
    let message = editor.next("window/showMessage")["message"].to_string();
    assert!(message.contains("pincer.toml") && message.contains("`reduse`"), "{message}");
}
