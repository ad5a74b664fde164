//! Collections that are cloned in constant time, for abstract states and for symbolic ones.

mod list;
mod trie;

pub use list::List;
pub use trie::{Trie, VarMap};
