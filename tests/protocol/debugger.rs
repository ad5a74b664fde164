//! Sessions with the real `pincer dap`.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::client::Client;

struct Debugger {
    client: Client,
    sequence: u64,
    path: PathBuf,
    _folder: TempDir,
}

impl Debugger {
    fn new(name: &str, text: &str) -> Debugger {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        let client = Client::start(Command::new(env!("CARGO_BIN_EXE_pincer")).arg("dap"));
        let mut debugger = Debugger { client, sequence: 0, path, _folder: folder };
        assert_eq!(debugger.request("initialize", json!({"adapterID": "pincer"}))["supportsStepBack"], true);
        debugger.event("initialized");
        debugger
    }

    fn launch(&mut self, mut arguments: Value, breakpoints: &[u64]) {
        arguments["program"] = json!(self.path);
        self.request("launch", arguments);
        self.set_breakpoints(breakpoints);
        self.request("configurationDone", json!({}));
    }

    fn set_breakpoints(&mut self, lines: &[u64]) -> Value {
        let breakpoints: Vec<_> = lines.iter().map(|line| json!({"line": line})).collect();
        self.request("setBreakpoints", json!({"source": {"path": self.path}, "breakpoints": breakpoints}))
    }

    fn response(&mut self, command: &str, arguments: Value) -> Value {
        self.sequence += 1;
        let request = json!({"seq": self.sequence, "type": "request", "command": command, "arguments": arguments});
        self.client.write_frame(request.to_string().as_bytes());
        self.client.take(|message| message["request_seq"] == self.sequence)
    }

    fn request(&mut self, command: &str, arguments: Value) -> Value {
        let mut response = self.response(command, arguments);
        assert_eq!(response["success"], true, "{response}");
        response["body"].take()
    }

    fn event(&mut self, name: &str) -> Value {
        self.client.take(|message| message["event"] == name)["body"].take()
    }

    fn frames(&mut self) -> Value {
        self.request("stackTrace", json!({"threadId": 1}))["stackFrames"].take()
    }

    /// Why and on which line the run stops next: `step 3`.
    fn stop(&mut self) -> String {
        let reason = self.event("stopped")["reason"].take();
        format!("{} {}", reason.as_str().unwrap(), self.frames()[0]["line"])
    }

    fn go(&mut self, command: &str) -> String {
        self.request(command, json!({"threadId": 1}));
        self.stop()
    }

    fn value(&mut self, expression: &str) -> String {
        let result = self.request("evaluate", json!({"expression": expression, "context": "hover"}));
        result["result"].as_str().unwrap().to_owned()
    }

    /// The children as `name: value`.
    fn unfold(&mut self, parent: &Value) -> Vec<String> {
        let children = self.request("variables", json!({"variablesReference": parent["variablesReference"]}));
        let show = |it: &Value| format!("{}: {}", it["name"].as_str().unwrap(), it["value"].as_str().unwrap());
        children["variables"].as_array().unwrap().iter().map(show).collect()
    }

    fn scope(&mut self, frame: usize, index: usize) -> Vec<String> {
        let id = self.frames()[frame]["id"].take();
        let scopes = self.request("scopes", json!({"frameId": id}));
        self.unfold(&scopes["scopes"][index])
    }
}

const SHARES: &str = "\
function share(total, parts) {
  each := total / parts
  return each
}
n := rand(0, 9)
print n

a := share(12, n + 1)
b := share(a, n - 3)
";

#[test]
fn a_run_stops_at_its_failure_and_goes_back_from_there() {
    let mut debugger = Debugger::new("a.while", SHARES);
    debugger.launch(json!({"input": ["3"]}), &[]);
    assert_eq!(debugger.stop(), "exception 2");
    assert_eq!(debugger.event("output")["output"], "3\n");
    let exception = debugger.request("exceptionInfo", json!({"threadId": 1}));
    assert_eq!(
        [&exception["exceptionId"], &exception["description"]],
        ["division-by-zero", "division by zero: `parts` is 0"]
    );
    assert_eq!(debugger.scope(0, 0), ["total: 3", "parts: 0", "each: (no value yet)"]);
    assert_eq!(debugger.frames()[1]["line"], 9);
    assert!(debugger.scope(1, 1).contains(&"n: ∈ [0, 9]".to_owned()), "{:?}", debugger.scope(1, 1));

    assert_eq!([(); 2].map(|()| debugger.go("stepBack")), ["step 9", "step 8"]);
    assert_eq!(debugger.value("a"), "(no value yet)");
    assert_eq!(debugger.go("reverseContinue"), "entry 5");
    assert_eq!(debugger.go("continue"), "exception 2");
    assert_eq!(debugger.go("next"), "exception 2");
    debugger.request("continue", json!({"threadId": 1}));
    assert_eq!(debugger.event("exited")["exitCode"], 1);
    debugger.event("terminated");
    assert!(debugger.client.backlog.iter().all(|message| message["event"] != "output"), "output is shown once");
}

#[test]
fn steps_go_over_into_and_out_of_calls() {
    let mut debugger = Debugger::new("a.while", SHARES);
    debugger.launch(json!({"input": ["5"], "stopOnEntry": true}), &[]);
    assert_eq!(debugger.stop(), "entry 5");
    let placed = debugger.set_breakpoints(&[7, 99]);
    assert_eq!([&placed["breakpoints"][0]["line"], &placed["breakpoints"][1]["verified"]], [&json!(8), &json!(false)]);
    let stops =
        ["continue", "stepIn", "next", "stepOut", "reverseContinue", "next"].map(|command| debugger.go(command));
    assert_eq!(stops, ["breakpoint 8", "step 2", "step 3", "step 9", "breakpoint 8", "step 9"]);
    debugger.request("next", json!({"threadId": 1}));
    assert_eq!(debugger.event("exited")["exitCode"], 0);
}

#[test]
fn a_long_run_goes_back_and_an_endless_one_pauses() {
    let text = "array a[3]\ni := 0\nwhile i < 700000 {\n  a[i mod 3] := i\n  i := i + 1\n}\nwhile true { skip }\n";
    let mut debugger = Debugger::new("a.while", text);
    debugger.launch(json!({}), &[7]);
    assert_eq!(debugger.stop(), "breakpoint 7");
    debugger.set_breakpoints(&[4]);
    for expected in ["699999", "699998"] {
        assert_eq!((debugger.go("reverseContinue"), debugger.value("i")), ("breakpoint 4".into(), expected.into()));
    }
    assert_eq!([debugger.value("a"), debugger.value("a[1]")], ["[699996, 699997, 699995]", "699997"]);
    debugger.set_breakpoints(&[]);
    debugger.request("continue", json!({"threadId": 1}));
    assert_eq!(debugger.go("pause"), "pause 7");
}

const LIST: &str = r#"#include <stdlib.h>
#include <string.h>
struct node { int value; struct node *next; char name[8]; };
static struct node *push(struct node *head, int value) {
  struct node *node = malloc(sizeof *node);
  if (!node) exit(1);
  node->value = value;
  node->next = head;
  strcpy(node->name, "ab");
  return node;
}
int main(void) {
  char word[8] = "hi";
  int unset, length = strlen(word), *alias = &length;
  struct node *list = push(push(NULL, rand()), *alias);
  length += unset;
  free(list->next);
  return list->next->value;
}
"#;

#[test]
fn a_heap_object_unfolds_before_and_after_it_is_freed() {
    let mut debugger = Debugger::new("a.c", LIST);
    debugger.launch(json!({"input": ["41", "5"]}), &[]);
    assert_eq!(debugger.stop(), "exception 16");
    assert_eq!(debugger.request("exceptionInfo", json!({}))["exceptionId"], "uninitialised-read");
    assert_eq!(debugger.go("continue"), "exception 18");
    assert_eq!(debugger.request("exceptionInfo", json!({}))["description"], "use after free");
    let list = debugger.request("evaluate", json!({"expression": "list"}));
    assert_eq!(list["result"], "&malloc#2 (24 bytes, from the call on line 5)");
    assert_eq!(debugger.unfold(&list), ["value: 2", "next: &malloc#1 (freed on line 17)", "+16: \"ab\""]);
    assert_eq!(["word", "length", "*alias"].map(|it| debugger.value(it)), ["\"hi\"", "7", "7"]);

    assert_eq!([(); 2].map(|()| debugger.go("stepBack")), ["step 18", "step 17"]);
    assert_eq!(debugger.value("list->next->value"), "41");
}

#[test]
fn bad_requests_get_errors_and_the_session_goes_on() {
    let mut debugger = Debugger::new("a.while", SHARES);
    let program = json!(debugger.path);
    let before = [
        ("next", json!({})),
        ("frobnicate", json!(null)),
        ("launch", json!([])),
        ("launch", json!({"program": "-"})),
        ("launch", json!({"program": program, "input": ["x"]})),
        ("launch", json!({"program": program, "flags": ["--nonsense"]})),
        ("setBreakpoints", json!({"source": {"path": program}, "breakpoints": [{"line": -1}]})),
    ];
    let after = [
        ("launch", json!({"program": program})),
        ("scopes", json!({"frameId": 77})),
        ("variables", json!({"variablesReference": u64::MAX})),
        ("evaluate", json!({"expression": "n[["})),
        ("evaluate", json!({"expression": "*".repeat(100_000)})),
    ];
    let refuse = |debugger: &mut Debugger, (command, arguments): (&str, Value)| {
        let response = debugger.response(command, arguments);
        assert!(response["success"] == false && response["message"].is_string(), "{response}");
    };
    debugger.client.write_frame(b"{ not JSON");
    assert_eq!(debugger.client.take(|message| message["type"] == "response")["success"], false);
    before.into_iter().for_each(|request| refuse(&mut debugger, request));
    debugger.launch(json!({}), &[]);
    assert_eq!(debugger.stop(), "exception 5");
    after.into_iter().for_each(|request| refuse(&mut debugger, request));
    assert_eq!(debugger.request("exceptionInfo", json!({}))["exceptionId"], "out-of-inputs");
    debugger.request("disconnect", json!({}));
    assert!(debugger.client.process.wait().unwrap().success());
}
