//! Sessions with the real `pincer lsp`. Every test waits on messages, never on time.

mod actions;
mod c;
mod client;
mod documents;
mod editor;
mod edits;
mod language;
mod results;
mod settings;
mod transport;
