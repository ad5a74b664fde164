//! A client of the real binary, for the protocol tests and the benchmarks.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

/// Only a hang takes this long. Nothing waits for time to pass.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Client {
    pub process: Child,
    pub input: Option<ChildStdin>,
    output: Receiver<Value>,
    /// Messages that have arrived and that nobody has asked for yet, oldest first.
    pub backlog: VecDeque<Value>,
    last_id: u64,
}

impl Client {
    /// Starts `pincer lsp` and says nothing yet.
    pub fn spawn(command: &mut Command) -> Client {
        Client::start(command.arg("lsp"))
    }

    /// Starts any command that speaks in frames.
    pub fn start(command: &mut Command) -> Client {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut stdout = BufReader::new(process.stdout.take().unwrap());
        let (sender, output) = mpsc::channel();
        thread::spawn(move || while read_frame(&mut stdout).is_some_and(|message| sender.send(message).is_ok()) {});
        Client { input: process.stdin.take(), process, output, backlog: VecDeque::new(), last_id: 0 }
    }

    /// Gives the server's capabilities.
    pub fn initialize(&mut self, params: Value) -> Value {
        let mut result = self.request("initialize", params);
        self.notify("initialized", json!({}));
        result["capabilities"].take()
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.input.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn write_frame(&mut self, body: &[u8]) {
        self.write(&[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat());
    }

    pub fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        self.write_frame(message.to_string().as_bytes());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({"method": method, "params": params}));
    }

    /// Sends a request, and gives its id.
    pub fn ask(&mut self, method: &str, params: Value) -> u64 {
        self.last_id += 1;
        self.send(json!({"id": self.last_id, "method": method, "params": params}));
        self.last_id
    }

    pub fn response(&mut self, id: u64) -> Value {
        self.take(|message| message["id"] == id && message.get("method").is_none())
    }

    /// The result of a request that must succeed.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.ask(method, params);
        let mut response = self.response(id);
        assert!(response.get("error").is_none(), "{method}: {response}");
        response["result"].take()
    }

    /// The oldest message that fits, waiting for one if need be.
    pub fn take(&mut self, fits: impl Fn(&Value) -> bool) -> Value {
        if let Some(index) = self.backlog.iter().position(&fits) {
            return self.backlog.remove(index).unwrap();
        }
        loop {
            let Some(message) = self.receive() else { panic!("the server ended after {:#?}", self.backlog) };
            if fits(&message) {
                return message;
            }
            self.backlog.push_back(message);
        }
    }

    /// The next message from the server, or `None` when it has ended.
    pub fn receive(&mut self) -> Option<Value> {
        let received = self.output.recv_timeout(PATIENCE);
        assert_ne!(received, Err(RecvTimeoutError::Timeout), "the server hangs after {:#?}", self.backlog);
        received.ok()
    }

    pub fn open_as(&mut self, uri: &str, language: &str, text: &str) {
        let document = json!({"uri": uri, "languageId": language, "version": 1, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn change(&mut self, uri: &str, version: i32, changes: Value) {
        let params = json!({"textDocument": {"uri": uri, "version": version}, "contentChanges": changes});
        self.notify("textDocument/didChange", params);
    }

    pub fn close(&mut self, uri: &str) {
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": uri}}));
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // The end of the input lets the server remove its temporary files.
        self.input = None;
        while self.output.recv_timeout(Duration::from_secs(5)).is_ok() {}
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn read_frame(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        output.read_line(&mut header).ok().filter(|&count| count > 0)?;
    }
    let length = header.strip_prefix("Content-Length: ").and_then(|rest| rest.lines().next()?.parse().ok());
    let mut body = Vec::new();
    output.take(length.unwrap_or_else(|| panic!("not a header: {header:?}"))).read_to_end(&mut body).ok()?;
    Some(serde_json::from_slice(&body).unwrap())
}
