//! Pincer's analyses of the IR. They know no language and do no I/O.

pub mod domains;
mod limits;
pub mod over;
pub mod prove;
pub mod settings;
pub mod taint;
pub mod under;
