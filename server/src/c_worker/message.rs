//! What a worker and its parent tell each other. Each message is its length and then its `postcard` encoding.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::sync::Arc;

use pincer_c::{Dependencies, Member, Note, Options, Symbols};
use pincer_ir::Program;
use serde::{Deserialize, Serialize};

use super::delta::Delta;

#[derive(Serialize, Deserialize)]
pub struct Request {
    /// Names a document that will be edited. Nothing is kept of a text without one.
    pub document: Option<u64>,
    pub path: OsString,
    pub options: Options,
    pub text: Arc<str>,
    /// Other files as they are in the editor.
    pub unsaved: Vec<(OsString, Arc<str>)>,
    pub task: Task,
}

impl Request {
    /// Of all the texts to compile.
    pub fn bytes(&self) -> usize {
        let Task::Compile(members) = &self.task else { return self.text.len() };
        self.text.len() + members.iter().map(|member| member.text.len()).sum::<usize>()
    }
}

#[derive(Serialize, Deserialize)]
pub enum Task {
    /// Linked with these.
    Compile(Vec<Member>),
    /// Only the symbols and the dependencies are wanted.
    Index,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Compiled {
    pub program: Program,
    pub notes: Vec<Note>,
    pub symbols: Symbols,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Done {
        result: Result<Box<Compiled>, pincer_c::Error>,
        /// `None` when they are those of the last reply about this document.
        dependencies: Option<Arc<Dependencies>>,
        /// For the program of a document that is edited.
        delta: Option<Delta>,
    },
    Panicked(String),
}

pub fn send(writer: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut bytes = postcard::to_extend(message, vec![0; size_of::<u64>()]).map_err(io::Error::other)?;
    let (length, body) = bytes.split_at_mut(size_of::<u64>());
    length.copy_from_slice(&(body.len() as u64).to_le_bytes());
    writer.write_all(&bytes)?;
    writer.flush()
}

/// The next message, still encoded. `None` when the other side has ended.
pub fn receive(reader: &mut impl Read) -> Option<Vec<u8>> {
    let mut length = [0; size_of::<u64>()];
    reader.read_exact(&mut length).ok()?;
    let (length, mut body) = (u64::from_le_bytes(length), Vec::new());
    let received = reader.take(length).read_to_end(&mut body).ok()?;
    (received as u64 == length).then_some(body)
}
