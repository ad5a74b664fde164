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
    assert!(debugger.scope(1, 1).contains(&"n: in [0, 9]".to_owned()), "{:?}", debugger.scope(1, 1));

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
    assert_eq!(
        debugger.request("exceptionInfo", json!({}))["description"],
        "`list->next->value` reads freed memory: `list->next` was freed on line 17"
    );
    let list = debugger.request("evaluate", json!({"expression": "list"}));
    assert_eq!(list["result"], "&malloc#2 (24 bytes, made on line 5)");
    assert_eq!(debugger.unfold(&list), ["value: 2", "next: &malloc#1 (freed on line 17)", "name: \"ab\""]);
    assert_eq!(["word", "length", "*alias"].map(|it| debugger.value(it)), ["\"hi\"", "7", "7"]);

    assert_eq!([(); 2].map(|()| debugger.go("stepBack")), ["step 18", "step 17"]);
    assert_eq!(debugger.value("list->next->value"), "41");
}

#[test]
fn a_leak_stops_the_run_unless_it_is_disabled() {
    let text = "#include <stdlib.h>\nint main(void) {\n  char *p = malloc(5);\n  p = 0;\n  return 0;\n}\n";
    let mut debugger = Debugger::new("a.c", text);
    debugger.launch(json!({}), &[5]);
    assert_eq!(debugger.stop(), "exception 4");
    let description = debugger.request("exceptionInfo", json!({}))["description"].take();
    assert!(
        description.as_str().unwrap().starts_with("the block from `malloc` on line 3 leaks (5 bytes)"),
        "{description}"
    );
    assert_eq!(debugger.go("continue"), "breakpoint 5");

    let mut debugger = Debugger::new("a.c", text);
    debugger.launch(json!({"flags": ["--disable=memory-leak"]}), &[5]);
    assert_eq!(debugger.stop(), "breakpoint 5");
}

const SHAPES: &str = r#"#include <stdlib.h>
enum colour { RED, GREEN = 5, BLUE };
struct point { int x, y; };
struct shape { enum colour colour; struct point corners[2]; unsigned wide : 3, : 2, flag : 1; union { char c; }; };
struct row { int id, cells[3]; };
int main(void) {
  struct row rows[2] = {{1, {2, 3, 4}}, {5, {6, 7, 8}}};
  int n = 2, table[n][n + 1], numbers[4] = {9, 8, 7, 6}, *middle = numbers + 2;
  struct shape *shape = malloc(sizeof *shape);
  struct point *many = calloc(3, sizeof *many), *small = malloc(4), half;
  if (!shape || !many || !small) return 1;
  *shape = (struct shape){BLUE, .wide = 5, .c = 'x'};
  table[1][2] = many[2].y = half.x = 12;
  return rows[1].cells[n + 1];
}
"#;

#[test]
fn objects_unfold_by_their_types_also_where_the_run_has_not_been() {
    let mut debugger = Debugger::new("a.c", SHAPES);
    debugger.launch(json!({}), &[]);
    assert_eq!(debugger.stop(), "exception 14");
    let mut parts = |expression: &str| {
        let whole = debugger.request("evaluate", json!({"expression": expression}));
        debugger.unfold(&whole)
    };
    let corners = "corners: {{x = 0, y = 0}, {x = 0, y = 0}}";
    assert_eq!(parts("shape"), ["colour: BLUE", corners, "wide: 5", "flag: 0", "c: 120 'x'"]);
    assert_eq!(parts("many"), ["[0]: {x = 0, y = 0}", "[1]: {x = 0, y = 0}", "[2]: {x = 0, y = 12}"]);
    assert_eq!(parts("small"), ["x: (no value yet)", "y: (outside the object)"]);
    assert_eq!(parts("half"), ["x: 12", "y: (no value yet)"]);
    assert_eq!(parts("rows[n - 1]"), ["id: 5", "cells: {6, 7, 8}"]);
    assert_eq!(parts("table"), ["[0]: {?, ?, ?}", "[1]: {?, ?, 12}"]);
    assert_eq!(parts("middle"), ["[0]: 7", "[1]: 6"]);
    assert_eq!(["middle[-1]", "(*shape).wide", "*numbers"].map(|it| debugger.value(it)), ["8", "5", "9"]);
    for outside in ["numbers[4]", "middle[2]", "middle[-3]", "*n", "shape.wide", "many[9223372036854775807]"] {
        assert_eq!(debugger.response("evaluate", json!({"expression": outside}))["success"], false, "{outside}");
    }
    let known = debugger.scope(0, 1);
    assert!(
        ["n: 2", "shape: not null", "half.y: any value"].iter().all(|it| known.contains(&it.to_string())),
        "{known:?}"
    );
}

const CALLER: &str = "\
struct tally *start(void);
int mean(struct tally *);
static int calls = 7;
int main(void) {
  struct tally *tally = start();
  return mean(tally) + calls;
}
";

const TALLY: &str = "\
#include <stdlib.h>
struct tally { int sum, count; };
static int calls;
struct tally *start(void) { return calloc(1, sizeof(struct tally)); }
int mean(struct tally *tally) {
  calls++;
  return tally->sum / tally->count;
}
";

#[test]
fn a_run_is_followed_into_a_linked_file() {
    let mut debugger = Debugger::new("main.c", CALLER);
    let other = debugger.path.with_file_name("tally.c");
    std::fs::write(&other, TALLY).unwrap();
    debugger.launch(json!({"flags": ["--link-with", other]}), &[6]);
    assert_eq!(debugger.stop(), "breakpoint 6");
    assert_eq!(debugger.scope(0, 0), ["tally: &calloc#1 (8 bytes, made on line 4 of tally.c)", "calls: 7"]);
    assert_eq!(debugger.value("*tally"), "{sum = 0, count = 0}");

    assert_eq!([debugger.go("stepIn"), debugger.go("continue")], ["step 6", "exception 7"]);
    let frames = debugger.frames();
    assert_eq!([&frames[0]["source"]["path"], &frames[1]["source"]["path"]], [&json!(other), &json!(debugger.path)]);
    assert_eq!(debugger.request("exceptionInfo", json!({}))["description"], "division by zero: `tally->count` is 0");
    assert_eq!(debugger.value("calls"), "1");

    debugger.set_breakpoints(&[]);
    debugger.request("setBreakpoints", json!({"source": {"path": other}, "breakpoints": [{"line": 4}]}));
    assert_eq!(debugger.go("reverseContinue"), "breakpoint 4");
    assert_eq!(debugger.frames()[0]["name"], "start");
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
