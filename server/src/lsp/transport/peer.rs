//! The way out to the client.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use serde::Serialize;
use serde_json::json;
use tower_lsp::Client;
use tower_lsp::lsp_types::notification::{LogMessage, Notification, ShowMessage};
use tower_lsp::lsp_types::request::Request;
use tower_lsp::lsp_types::{LogMessageParams, MessageType, ShowMessageParams, Url};

/// How long a client that has stopped reading can hold up the end of the process.
const FLUSH_PATIENCE: Duration = Duration::from_secs(1);

/// A message as text, so that a large one can be made off the runtime's thread.
pub struct Frame(String);

impl Frame {
    pub(super) fn new(message: &impl Serialize) -> Frame {
        Frame(serde_json::to_string(message).expect("protocol types have string keys"))
    }

    pub fn notification<N: Notification>(params: &N::Params) -> Frame {
        #[derive(Serialize)]
        struct Envelope<'a, P> {
            jsonrpc: &'static str,
            method: &'static str,
            params: &'a P,
        }
        Frame::new(&Envelope { jsonrpc: "2.0", method: N::METHOD, params })
    }
}

enum Job {
    Write(Frame),
    /// A URI as the server writes it and as the client does, both as JSON strings.
    Spell(String, String),
    Confirm(mpsc::Sender<()>),
}

/// Sending never blocks and never awaits, and frames leave in the order in which they were sent.
#[derive(Clone)]
pub struct Outbox(mpsc::Sender<Job>);

impl Outbox {
    pub fn to_stdout() -> Outbox {
        let (sender, jobs) = mpsc::channel();
        thread::spawn(move || {
            let (mut output, mut spellings) = (io::stdout().lock(), HashMap::<String, String>::new());
            for job in jobs {
                match job {
                    Job::Write(Frame(body)) => {
                        let body = spellings.iter().fold(body, |body, (ours, theirs)| body.replace(ours, theirs));
                        let frame = format!("Content-Length: {}\r\n\r\n{body}", body.len());
                        drop(output.write_all(frame.as_bytes()).and_then(|()| output.flush()));
                    }
                    Job::Spell(ours, theirs) if ours == theirs => drop(spellings.remove(&ours)),
                    Job::Spell(ours, theirs) => drop(spellings.insert(ours, theirs)),
                    Job::Confirm(done) => drop(done.send(())),
                }
            }
        });
        Outbox(sender)
    }

    pub fn send(&self, frame: Frame) {
        let _ = self.0.send(Job::Write(frame));
    }

    /// From now on the document goes by this very URI.
    pub(super) fn keep_spelling(&self, uri: &str) {
        if let Ok(normal) = Url::parse(uri) {
            let _ = self.0.send(Job::Spell(json!(normal).to_string(), json!(uri).to_string()));
        }
    }

    pub fn show(&self, typ: MessageType, message: String) {
        self.send(Frame::notification::<ShowMessage>(&ShowMessageParams { typ, message }));
    }

    pub fn log(&self, typ: MessageType, message: String) {
        self.send(Frame::notification::<LogMessage>(&LogMessageParams { typ, message }));
    }

    /// Waits until all that was sent is written.
    pub fn flush(&self) {
        let (done, written) = mpsc::channel();
        let _ = self.0.send(Job::Confirm(done));
        let _ = written.recv_timeout(FLUSH_PATIENCE);
    }
}

/// The client, as handlers may use it. It offers no answer to await.
#[derive(Clone)]
pub struct Peer {
    client: Client,
    pub outbox: Outbox,
}

impl Peer {
    pub fn new(client: Client, outbox: Outbox) -> Peer {
        Peer { client, outbox }
    }

    /// Asks in a detached task, and hands `then` the answer, or `None` for an error.
    pub fn request<R>(&self, params: R::Params, then: impl FnOnce(Option<R::Result>) + Send + 'static)
    where
        R: Request<Params: Send + 'static, Result: Send>,
    {
        let client = self.client.clone();
        tokio::spawn(async move { then(client.send_request::<R>(params).await.ok()) });
    }
}
