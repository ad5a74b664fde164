//! An editor with one open document, whose text it keeps in step with the server's.

use std::ops::{Deref, DerefMut};
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

use crate::client::Client;

pub const UNTITLED: &str = "untitled:Untitled-1";

/// `d` is 0 for the one input 7, and the `print` is dead.
pub const SAMPLE: &str = "n := readInt\nd := n - 7\nq := 100 / d\nk := 3\nif k < 0 then\n  print 1\nfi\nassert k = 3\n";

pub struct Editor {
    client: Client,
    pub offered: Value,
    pub uri: String,
    pub text: String,
    pub version: i32,
}

/// What a full-featured client declares. Tests of settings and of showing explanations add their own.
pub fn rich() -> Value {
    json!({
        "textDocument": {
            "publishDiagnostics": {"relatedInformation": true, "tagSupport": {"valueSet": [1, 2]}},
            "hover": {"contentFormat": ["markdown", "plaintext"]},
            "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": ["quickfix"]}}},
            "completion": {"completionItem": {"snippetSupport": true}},
            "documentSymbol": {"hierarchicalDocumentSymbolSupport": true},
            "rename": {"prepareSupport": true},
        },
        "experimental": {"pincer": {"status": true}},
    })
}

pub fn spawn() -> Client {
    Client::spawn(Command::new(env!("CARGO_BIN_EXE_pincer")).env("PINCER_FAULTS", "1"))
}

pub fn uri_of(path: &Path) -> String {
    Url::from_file_path(path).unwrap().into()
}

pub fn range(start: (u64, u64), end: (u64, u64)) -> Value {
    json!({"start": {"line": start.0, "character": start.1}, "end": {"line": end.0, "character": end.1}})
}

pub fn strings<'a>(items: &'a Value, field: &str) -> Vec<&'a str> {
    let items = items.as_array().unwrap_or_else(|| panic!("not a list: {items}"));
    items.iter().map(|item| item.pointer(field).and_then(Value::as_str).unwrap_or_else(|| panic!("{item}"))).collect()
}

impl Deref for Editor {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl DerefMut for Editor {
    fn deref_mut(&mut self) -> &mut Client {
        &mut self.client
    }
}

impl Editor {
    pub fn start(params: Value) -> Editor {
        Editor::on(spawn(), params)
    }

    pub fn on(mut client: Client, params: Value) -> Editor {
        let offered = client.initialize(params);
        Editor { client, offered, uri: UNTITLED.to_owned(), text: String::new(), version: 0 }
    }

    pub fn with(capabilities: Value, text: &str) -> Editor {
        let mut editor = Editor::start(json!({"capabilities": capabilities}));
        editor.open(UNTITLED, text);
        editor
    }

    pub fn rich(text: &str) -> Editor {
        Editor::with(rich(), text)
    }

    pub fn open(&mut self, uri: &str, text: &str) {
        (self.uri, self.text, self.version) = (uri.to_owned(), text.to_owned(), 1);
        self.open_as(uri, if uri.ends_with(".c") || uri.ends_with(".h") { "c" } else { "while" }, text);
    }

    fn units(&self, text: &str) -> usize {
        if self.offered["positionEncoding"] == "utf-8" { text.len() } else { text.encode_utf16().count() }
    }

    /// Counted apart from the server's own code.
    pub fn position(&self, offset: usize) -> Value {
        let before = self.text[..offset].replace("\r\n", "\n").replace('\r', "\n");
        json!({"line": before.matches('\n').count(), "character": self.units(before.rsplit('\n').next().unwrap())})
    }

    /// Those that have a position: none lies inside a character, or between CR and LF.
    pub fn offsets(&self) -> impl Iterator<Item = usize> {
        let splits = |offset: usize| self.text[..offset].ends_with('\r') && self.text[offset..].starts_with('\n');
        (0..=self.text.len()).filter(move |&offset| self.text.is_char_boundary(offset) && !splits(offset))
    }

    pub fn offset(&self, position: &Value) -> usize {
        let mut offsets = self.offsets();
        offsets.find(|&offset| self.position(offset) == *position).unwrap_or_else(|| panic!("no {position}"))
    }

    pub fn quote(&self, range: &Value) -> &str {
        &self.text[self.offset(&range["start"])..self.offset(&range["end"])]
    }

    /// The parameters for a request about the start of `needle`.
    pub fn at(&self, needle: &str) -> Value {
        let position = self.position(self.text.find(needle).unwrap_or_else(|| panic!("no `{needle}`")));
        let range = json!({"start": position, "end": position});
        json!({"textDocument": {"uri": self.uri}, "position": position, "range": range, "context": {
            "diagnostics": [], "includeDeclaration": true, "triggerKind": 1,
        }})
    }

    pub fn request_at(&mut self, method: &str, needle: &str) -> Value {
        let params = self.at(needle);
        self.request(method, params)
    }

    /// A request about the whole document.
    pub fn request_all(&mut self, method: &str) -> Value {
        let options = json!({"tabSize": 2, "insertSpaces": true});
        let params = json!({"textDocument": {"uri": self.uri}, "range": range((0, 0), (9999, 0)), "options": options});
        self.request(method, params)
    }

    pub fn hover(&mut self, needle: &str) -> String {
        let hover = self.request_at("textDocument/hover", needle);
        hover["contents"]["value"].as_str().unwrap_or_else(|| panic!("on `{needle}`: {hover}")).to_owned()
    }

    pub fn splice(&mut self, start: usize, end: usize, text: &str) {
        let change = json!([{"range": {"start": self.position(start), "end": self.position(end)}, "text": text}]);
        self.text.replace_range(start..end, text);
        self.version += 1;
        self.client.change(&self.uri, self.version, change);
    }

    pub fn replace(&mut self, old: &str, new: &str) {
        let start = self.text.find(old).unwrap_or_else(|| panic!("no `{old}`"));
        self.splice(start, start + old.len(), new);
    }

    pub fn apply(&mut self, edits: &Value) {
        for edit in edits.as_array().unwrap().iter().rev() {
            let (start, end) = (self.offset(&edit["range"]["start"]), self.offset(&edit["range"]["end"]));
            self.splice(start, end, edit["newText"].as_str().unwrap());
        }
    }

    /// The parameters of the next message with this method.
    pub fn next(&mut self, method: &str) -> Value {
        self.take(|message| message["method"] == method)["params"].take()
    }

    /// Answers the server's next request with this method, and gives its parameters.
    pub fn answer(&mut self, method: &str, result: Value) -> Value {
        let mut request = self.take(|message| message["method"] == method);
        self.send(json!({"id": request["id"], "result": result}));
        request["params"].take()
    }

    /// The next status of the current version that fits. Earlier ones are dropped.
    pub fn status(&mut self, fits: impl Fn(&Value) -> bool) -> Value {
        let (uri, version) = (self.uri.clone(), self.version);
        loop {
            let mut status =
                self.take(|message| message["method"] == "pincer/status" && message["params"]["uri"] == uri);
            if status["params"]["version"] == version && fits(&status["params"]) {
                return status["params"].take();
            }
        }
    }

    /// Takes all the diagnostics that have arrived for the document, and gives the last.
    pub fn published(&mut self) -> Value {
        let is_published = |message: &Value| {
            message["method"] == "textDocument/publishDiagnostics" && message["params"]["uri"] == self.uri
        };
        let (published, others): (Vec<_>, Vec<_>) = self.client.backlog.drain(..).partition(is_published);
        self.backlog = others.into();
        let last = &published.last().expect("a status follows its diagnostics")["params"];
        assert_eq!(last["version"], self.version);
        last["diagnostics"].clone()
    }

    /// Waits until the analysis of the current version is complete, and gives its diagnostics.
    pub fn settle(&mut self) -> Value {
        let status = self.status(|status| status["detailed"] == true || status["state"] == "failed");
        assert_eq!(status["state"], "done", "{:#?}", self.backlog);
        self.published()
    }

    pub fn codes(&mut self) -> Vec<String> {
        strings(&self.settle(), "/code").into_iter().map(String::from).collect()
    }

    /// The code action at `needle` whose title starts so.
    pub fn action(&mut self, needle: &str, title: &str) -> Option<Value> {
        let actions = self.request_at("textDocument/codeAction", needle);
        actions.as_array().unwrap().iter().find(|action| action["title"].as_str().unwrap().starts_with(title)).cloned()
    }

    /// Applies that action's edit, if it is offered, and gives the new text.
    pub fn fix(&mut self, needle: &str, title: &str) -> Option<&str> {
        let edits = self.action(needle, title)?["edit"]["changes"][&self.uri].take();
        self.apply(&edits);
        Some(&self.text)
    }

    pub fn execute(&mut self, command: &Value) -> Value {
        self.request(
            "workspace/executeCommand",
            json!({"command": command["command"], "arguments": command["arguments"]}),
        )
    }

    pub fn has_seen(&self, method: &str) -> bool {
        self.backlog.iter().any(|message| message["method"] == method)
    }
}
