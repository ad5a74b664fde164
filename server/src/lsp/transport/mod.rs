//! Carries messages between the client and tower-lsp's service, in place of `tower_lsp::Server`.
//!
//! Every guard against a trap of tower-lsp 0.20 is in this module:
//!
//! 1. Handlers interleave at awaits. [`Session::dispatch`] runs each up to its first await before it takes the next
//!    message, so edits apply in order and `$/cancelRequest` still works.
//! 2. `exit` leaves the process running, and its status ignores `shutdown`. [`run`] returns the right status at once.
//! 3. `shutdown` with empty parameters is refused. [`normalise`] drops them.
//! 4. One bad frame ends the server. [`frame`] repairs it, or answers with an error and reads on.
//! 5. A panic in a handler kills the process. [`Session::dispatch`] turns it into an error.
//! 6. Awaiting the client in a handler can deadlock or crash. [`Peer::request`] awaits it in a detached task.
//! 7. An unknown `$/` request gets no reply. [`Session::dispatch`] answers every request.
//! 8. URIs are normalised, and a client may not know its own document again. [`Outbox`] spells them as it did.

mod frame;
mod peer;

use std::any::Any;
use std::panic::AssertUnwindSafe;
use std::process::ExitCode;
use std::time::Duration;
use std::{future, io, thread};

use futures::{FutureExt, SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tower_lsp::jsonrpc::{Error, ErrorCode, Request, Response};
use tower_lsp::lsp_types::MessageType;
use tower_lsp::{ClientSocket, LanguageServer, LspService};
use tower_service::Service;

use frame::Incoming;
pub use peer::{Frame, Outbox, Peer};

/// How often to look whether the client's process still exists.
const CLIENT_CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Serves until the client says `exit`, closes the input or dies.
pub async fn run<S: LanguageServer>(service: LspService<S>, socket: ClientSocket, outbox: Outbox) -> ExitCode {
    let (mut to_client, mut from_client) = socket.split();
    let forwarder = outbox.clone();
    tokio::spawn(async move {
        while let Some(request) = to_client.next().await {
            forwarder.send(Frame::new(&request));
        }
    });

    let (sender, mut inbox) = mpsc::unbounded_channel();
    let reader = sender.clone();
    thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(message) = frame::read(&mut input) {
            let _ = reader.send(Some(message));
        }
        let _ = reader.send(None);
    });

    let mut session = Session { service, outbox, is_initialized: false, shut_down: false };
    while let Some(Some(message)) = inbox.recv().await {
        match message {
            Incoming::Request(request) if request.method() == "exit" => break,
            Incoming::Request(request) => {
                if let Some(process) = client_process(&request) {
                    let sender = sender.clone();
                    tokio::spawn(death_of(process).map(move |()| sender.send(None)));
                }
                let opened = request.params().filter(|_| request.method() == "textDocument/didOpen");
                if let Some(uri) = opened.and_then(|params| params["textDocument"]["uri"].as_str()) {
                    session.outbox.keep_spelling(uri);
                }
                session.dispatch(normalise(request));
            }
            Incoming::Response(response) => drop(from_client.send(response).await),
            Incoming::Invalid(id, error) => session.outbox.send(Frame::new(&Response::from_error(id, error))),
        }
    }
    if session.shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

struct Session<S> {
    service: LspService<S>,
    outbox: Outbox,
    is_initialized: bool,
    shut_down: bool,
}

impl<S: LanguageServer> Session<S> {
    fn dispatch(&mut self, request: Request) {
        let (method, id, outbox) = (request.method().to_owned(), request.id().cloned(), self.outbox.clone());
        self.shut_down |= self.is_initialized && method == "shutdown";
        self.is_initialized |= method == "initialize";
        let handler = AssertUnwindSafe(self.service.call(request)).catch_unwind();
        let mut reply = Box::pin(async move {
            let response = match handler.await {
                Ok(Ok(Some(response))) => Some(response),
                Ok(_) => id.map(|id| Response::from_error(id, Error::method_not_found())),
                Err(panic) => {
                    let message = format!("Pincer hit a bug in {method}: {}", panic_message(&*panic));
                    let error = Error { code: ErrorCode::InternalError, message: message.clone().into(), data: None };
                    if id.is_none() {
                        outbox.show(MessageType::ERROR, message);
                    }
                    id.map(|id| Response::from_error(id, error))
                }
            };
            if let Some(response) = response {
                outbox.send(Frame::new(&response));
            }
        });
        // Unconstrained, or tokio's fairness budget could make a handler yield before its first real await.
        if tokio::task::unconstrained(&mut reply).now_or_never().is_none() {
            tokio::spawn(reply);
        }
    }
}

pub fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}

/// Rewrites the parameters that clients do send and tower-lsp would refuse.
fn normalise(request: Request) -> Request {
    let (method, id, params) = request.into_parts();
    let params = match &*method {
        "shutdown" => None,
        "initialized" => Some(json!({})),
        "workspace/didChangeConfiguration" => Some(json!({ "settings": params.unwrap_or_default().get("settings") })),
        "initialize" => params,
        _ => params.map(|mut params| {
            clamp_positions(&mut params);
            params
        }),
    };
    let mut request = Request::build(method);
    if let Some(id) = id {
        request = request.id(id);
    }
    if let Some(params) = params {
        request = request.params(params);
    }
    request.finish()
}

/// Some clients say "the end" with a number past `u32`, and a refused edit would leave the two texts apart.
fn clamp_positions(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(clamp_positions),
        Value::Object(fields) => {
            for (name, field) in fields {
                match field.as_f64() {
                    Some(number) if name == "line" || name == "character" => *field = (number as u32).into(),
                    _ => clamp_positions(field),
                }
            }
        }
        _ => {}
    }
}

fn client_process(request: &Request) -> Option<i32> {
    let params = request.params().filter(|_| request.method() == "initialize")?;
    params.get("processId")?.as_i64()?.try_into().ok().filter(|&process| process > 0)
}

/// A process that cannot be seen from the start lives in another namespace, such as a container's host.
fn death_of(process: i32) -> impl Future<Output = ()> {
    let visible = is_alive(process);
    async move {
        if !visible {
            future::pending::<()>().await;
        }
        while is_alive(process) {
            tokio::time::sleep(CLIENT_CHECK_INTERVAL).await;
        }
    }
}

#[cfg(unix)]
fn is_alive(process: i32) -> bool {
    use rustix::process::{Pid, test_kill_process};
    Pid::from_raw(process).is_some_and(|process| test_kill_process(process) != Err(rustix::io::Errno::SRCH))
}

/// Elsewhere only the end of the input tells that the client is gone.
#[cfg(not(unix))]
fn is_alive(_process: i32) -> bool {
    false
}
