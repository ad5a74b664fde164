//! `pincer dap`: a debug adapter over the interpreter. docs/debugging.md is the reference.
//!
//! A thread reads the requests. The run goes on in slices between them, so that an endless one can be paused.

mod adapter;
mod client;
mod debuggee;
mod declarations;
mod files;
mod lookup;
mod place;
mod session;
mod timeline;
mod values;
mod variables;

use std::cell::OnceCell;
use std::io;
use std::sync::mpsc::{self, TryRecvError};
use std::thread;

use self::adapter::Adapter;
use crate::framing;

pub fn serve() {
    let (sender, requests) = mpsc::channel();
    thread::spawn(move || {
        let mut input = io::stdin().lock();
        while framing::read_body(&mut input).is_some_and(|body| sender.send(body).is_ok()) {}
    });
    let debuggee = OnceCell::new();
    let mut adapter = Adapter::new(&debuggee);
    while !adapter.is_done() {
        let next = if adapter.is_running() { requests.try_recv() } else { requests.recv().map_err(Into::into) };
        match next {
            Ok(body) => adapter.receive(body),
            Err(TryRecvError::Empty) => adapter.run_slice(),
            Err(TryRecvError::Disconnected) => return,
        }
    }
}
