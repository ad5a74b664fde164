//! The traps of tower-lsp, and the ways in which a session ends.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::client::Client;
use crate::editor::{Editor, SAMPLE, UNTITLED, rich, spawn};

/// Standard input stays open.
fn exit_status(client: &mut Client) -> Option<i32> {
    while client.receive().is_some() {}
    client.process.wait().unwrap().code()
}

#[test]
fn a_burst_of_edits_applies_in_order() {
    let mut editor = Editor::rich("x := 0\nassert x = 0\n");
    for digit in (0..300).map(|count| count % 10) {
        let end = editor.text.find('\n').unwrap();
        editor.splice(end, end, &digit.to_string());
        let params = editor.at("x");
        editor.ask("textDocument/codeLens", params);
    }
    let number = editor.text[5..editor.text.find('\n').unwrap()].to_owned();
    editor.replace("x = 0", &format!("x = {number}"));
    assert_eq!(editor.status(|status| status["state"] == "done")["proved"], 1);
}

#[test]
#[cfg(debug_assertions)]
fn a_waiting_request_can_be_cancelled_and_holds_up_no_other() {
    let mut editor = Editor::rich("x := 1 // fault: stall in analysis\n");
    let params = editor.at("x");
    let waiting: Vec<_> = (0..10).map(|_| editor.ask("textDocument/codeLens", params.clone())).collect();
    assert_eq!(editor.request_all("textDocument/documentSymbol")[0]["name"], "x");
    editor.notify("$/cancelRequest", json!({"id": waiting[0]}));
    assert_eq!(editor.response(waiting[0])["error"]["code"], -32800);
    editor.replace("fault", "");
    assert_eq!(editor.response(waiting[1])["error"]["code"], -32801);
}

#[test]
fn exit_ends_the_process_and_tells_whether_shutdown_came_first() {
    let mut editor = Editor::rich(SAMPLE);
    editor.notify("exit", Value::Null);
    assert_eq!(exit_status(&mut editor), Some(1));

    let mut editor = Editor::rich(SAMPLE);
    editor.send(json!({"id": 70, "method": "shutdown"}));
    editor.send(json!({"method": "exit"}));
    assert_eq!(editor.response(70), json!({"jsonrpc": "2.0", "id": 70, "result": null}));
    assert_eq!(exit_status(&mut editor), Some(0));
}

#[test]
fn shutdown_takes_empty_parameters() {
    for params in [Value::Null, json!({}), json!([])] {
        let mut editor = Editor::rich(SAMPLE);
        assert_eq!(editor.request("shutdown", params), Value::Null);
        let params = editor.at("n");
        let late = editor.ask("textDocument/hover", params);
        assert_eq!(editor.response(late)["error"]["code"], -32600);
    }
}

#[test]
fn a_bad_frame_gets_an_error_and_the_server_goes_on() {
    let mut editor = Editor::rich(SAMPLE);
    for (body, code) in [(&b"{\"jsonrpc\":"[..], -32700), (b"\xff\xfe", -32700), (b"", -32700), (b"[1]", -32600)] {
        editor.write_frame(body);
        assert_eq!(editor.take(|message| message.get("error").is_some())["error"]["code"], code);
    }
    editor.write(b"noise\r\nContent-Length: many\r\n\r\n");
    editor.send(json!({"id": 900, "result": "to a request that was never made"}));
    editor.notify("textDocument/didChange", json!({"textDocument": 3}));
    assert!(editor.hover("k <").contains('3'));
}

#[test]
fn headers_may_be_in_lower_case() {
    let mut client = spawn();
    let body = r#"{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"capabilities":{}}}"#;
    client.write(format!("content-type: text/plain\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes());
    assert_eq!(client.response(1)["result"]["serverInfo"]["name"], "pincer");
}

#[test]
fn a_text_with_a_lone_surrogate_or_a_bad_byte_keeps_its_positions() {
    for (flaw, encoding) in [(&br"\ud800"[..], "utf-16"), (b"\xe9", "utf-16"), (b"\xe9", "utf-8")] {
        let mut editor = Editor::start(json!({"capabilities": {"general": {"positionEncodings": [encoding]}}}));
        let head = r#"{"jsonrpc":"2.0","method":"textDocument/didOpen","params":{"textDocument":"#;
        let document = format!(r#"{{"uri":"{UNTITLED}","languageId":"while","version":1,"text":"/*"#);
        editor.write_frame(&[head.as_bytes(), document.as_bytes(), flaw, br#"*/ x := 1/0"}}}"#].concat());
        let alarm = &editor.next("textDocument/publishDiagnostics")["diagnostics"][0];
        assert_eq!(alarm["code"], "confirmed-division-by-zero");
        assert_eq!(alarm["range"]["start"]["character"], 12);
    }
}

#[test]
#[cfg(debug_assertions)]
fn a_panic_in_a_handler_is_an_error() {
    let mut editor = Editor::rich("x := 1 // fault: panic in hover\n");
    let params = editor.at("x");
    let id = editor.ask("textDocument/hover", params);
    let error = editor.response(id)["error"].take();
    assert_eq!(error["code"], -32603);
    assert!(error["message"].as_str().unwrap().contains("a fault was injected"), "{error}");
    editor.replace("fault", "");
    assert!(editor.hover("x").contains('1'));
}

#[test]
#[cfg(debug_assertions)]
fn a_panic_in_an_analysis_is_reported_once_and_leaves_no_old_claim() {
    let mut editor = Editor::rich("x := 1 / 0\n");
    assert_eq!(editor.codes(), ["confirmed-division-by-zero"]);
    for (old, new) in [("\n", " // fault: panic in analysis\n"), ("1", "2")] {
        editor.replace(old, new);
        assert_eq!(editor.status(|_| true)["state"], "failed");
        assert_eq!(editor.published(), json!([]));
    }
    assert!(editor.next("window/showMessage")["message"].as_str().unwrap().contains("a fault was injected"));
    assert_eq!(editor.request_at("textDocument/hover", "x"), Value::Null);
    assert!(!editor.has_seen("window/showMessage"));
    editor.replace("fault", "");
    assert_eq!(editor.codes(), ["confirmed-division-by-zero"]);
}

#[test]
fn a_client_that_answers_late_or_never_blocks_nothing() {
    let mut capabilities = rich();
    capabilities["workspace"] = json!({"configuration": true, "didChangeWatchedFiles": {"dynamicRegistration": true}});
    capabilities["window"] = json!({"showDocument": {"support": true}});
    let mut editor = Editor::with(capabilities, SAMPLE);
    let command = editor.action("/ d", "Explain").unwrap()["command"].take();
    for _ in 0..8 {
        let id = editor.ask("workspace/executeCommand", command.clone());
        editor.notify("$/cancelRequest", json!({"id": id}));
        assert_eq!(editor.execute(&command)["verdict"], "confirmed");
    }
    for _ in 0..8 {
        editor.answer("window/showDocument", json!({"success": true}));
    }
    editor.answer("client/registerCapability", Value::Null);
    assert!(editor.hover("k <").contains('3'));
}

#[test]
fn every_unknown_request_gets_a_reply() {
    let mut editor = Editor::rich(SAMPLE);
    editor.notify("$/unknownNotification", json!({}));
    for method in ["$/unknown", "pincer/unknown"] {
        let id = editor.ask(method, json!({}));
        assert_eq!(editor.response(id)["error"]["code"], -32601);
    }
    assert!(editor.backlog.iter().all(|message| message.get("error").is_none()));
}

#[test]
fn a_request_before_initialize_is_refused() {
    let mut client = spawn();
    let id = client.ask("shutdown", Value::Null);
    assert_eq!(client.response(id)["error"]["code"], -32002);
    client.notify("exit", Value::Null);
    assert_eq!(exit_status(&mut client), Some(1));
}

#[test]
fn the_end_of_the_input_ends_the_server_even_in_mid_analysis() {
    let mut editor = Editor::rich("x := 1 // fault: stall in analysis\n");
    editor.request_all("textDocument/foldingRange");
    editor.write(b"Content-Length: 90\r\n\r\n{");
    editor.input = None;
    assert_eq!(exit_status(&mut editor), Some(1));
}

#[test]
#[cfg(unix)]
fn the_server_ends_when_its_client_dies() {
    let mut parent = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
    let mut editor = Editor::start(json!({"processId": parent.id(), "capabilities": {}}));
    parent.wait().unwrap();
    assert_eq!(exit_status(&mut editor), Some(1));
}
