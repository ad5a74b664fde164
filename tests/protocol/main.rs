//! Sessions with the real `pincer lsp`. Every test waits on messages, never on time.

mod actions;
mod agreement;
mod builds;
mod c;
mod client;
mod debugger;
mod documents;
mod editor;
mod edits;
mod language;
mod linked;
mod results;
#[cfg(target_os = "linux")]
mod runaway;
mod settings;
mod slips;
mod transport;
