//! What editors ask of a While file, by byte offset. All of it works on broken text too.

mod completion;
mod highlight;
mod names;
mod navigation;
mod structure;

pub use completion::{Completion, CompletionKind};
pub use highlight::{SemanticToken, TokenClass};
pub use names::NameKind;
pub(super) use names::Names;
pub use navigation::Reference;
pub use structure::{Fold, Symbol};
