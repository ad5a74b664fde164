//! What the adapter sends.

use std::io::{self, Write};

use serde_json::{Value, json};

#[derive(Default)]
pub struct Client {
    last_sequence: u64,
    /// They follow the response to the request that caused them.
    events: Vec<Value>,
    /// Whether it counts lines, and columns, from 0.
    pub counts_from_zero: (bool, bool),
    pub is_gone: bool,
}

impl Client {
    pub fn event(&mut self, event: &str, body: Value) {
        self.events.push(json!({"type": "event", "event": event, "body": body}));
    }

    pub fn say(&mut self, category: &str, text: &str) {
        self.event("output", json!({"category": category, "output": text}));
    }

    pub fn respond(&mut self, request: &Value, result: Result<Value, String>) {
        let (sequence, command) = (request["seq"].as_i64().unwrap_or(0), request["command"].as_str().unwrap_or(""));
        let mut response =
            json!({"type": "response", "request_seq": sequence, "command": command, "success": result.is_ok()});
        match result {
            Ok(body) => response["body"] = body,
            Err(message) => (response["message"], response["body"]) = (message.into(), json!({})),
        }
        self.send(response);
        self.send_events();
    }

    pub fn send_events(&mut self) {
        std::mem::take(&mut self.events).into_iter().for_each(|event| self.send(event));
    }

    fn send(&mut self, mut message: Value) {
        self.last_sequence += 1;
        message["seq"] = self.last_sequence.into();
        let (body, mut output) = (message.to_string(), io::stdout().lock());
        let sent = write!(output, "Content-Length: {}\r\n\r\n{body}", body.len()).and_then(|()| output.flush());
        self.is_gone |= sent.is_err();
    }
}
