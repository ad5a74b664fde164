//! What the user should know about the flags with which a file was read.

use serde::{Deserialize, Serialize};

/// The gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum NoteKind {
    /// The build does something that Pincer does not follow.
    Deviation,
    NoFlags,
    /// The flags are those of another file, or one of several choices.
    GuessedFlags,
    /// A limit has kept other files from being linked.
    Unlinked,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Note {
    pub kind: NoteKind,
    /// Starts with "read", and follows the name of the file.
    pub message: String,
}
