//! Pincer's analyses of the IR. They know no language and do no I/O.

pub mod domains;
pub mod over;
pub mod prove;
pub mod settings;
pub mod under;
