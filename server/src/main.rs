//! The `pincer` binary: a language server and a command line, two thin views of one report.

mod cli;
mod config;
mod encoding;
mod frontend;
mod lsp;

fn main() -> std::process::ExitCode {
    cli::main()
}
