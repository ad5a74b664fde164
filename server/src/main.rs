//! The `pincer` binary.

mod config;
mod encoding;

fn main() {}
