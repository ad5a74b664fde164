//! The command line.

mod args;
mod check;
mod fmt;
mod ir;
mod link;
mod output;
mod problem;
mod reproduce;
mod run;
mod snippet;
mod source;
mod study;
mod workers;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::args::{Cli, Command};
pub use self::output::count;
pub use self::source::{Source, describe};

/// The exit status. Of several files, the greatest counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    #[default]
    Clean = 0,
    /// An alarm, a failed run, or a file that is not formatted.
    Found = 1,
    Error = 2,
    /// A run that neither ended nor failed.
    Inconclusive = 3,
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    match cli.color {
        clap::ColorChoice::Auto => {}
        clap::ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
        clap::ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
    }
    let status = match cli.command {
        Command::Lsp { .. } => return crate::lsp::serve(),
        Command::CWorker => return crate::c_worker::serve(),
        Command::Check(args) => check::run(&args),
        Command::Explain(args) => workers::on_large_stack(|| study::explain(&args)),
        Command::Annotate(args) => workers::on_large_stack(|| study::annotate(&args)),
        Command::Run(args) => workers::on_large_stack(|| run::run(&args)),
        Command::Dap => workers::on_large_stack(|| {
            crate::dap::serve();
            Ok(Status::Clean)
        }),
        Command::Reproduce(args) => workers::on_large_stack(|| reproduce::run(&args)),
        Command::Ir(args) => workers::on_large_stack(|| ir::print(&args)),
        Command::Fmt(args) => workers::on_large_stack(|| fmt::run(&args)),
        Command::Completions { shell } => completions(shell),
    };
    crate::frontend::stop();
    let status = status.unwrap_or_else(|message| {
        output::tell_error(&message);
        Status::Error
    });
    ExitCode::from(status as u8)
}

fn completions(shell: clap_complete::Shell) -> Result<Status, String> {
    let mut script = Vec::new();
    // The generators list hidden subcommands too.
    let all = Cli::command();
    let shown = all.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let command = clap::Command::new("pincer").version(env!("CARGO_PKG_VERSION")).args(all.get_arguments());
    clap_complete::generate(shell, &mut command.subcommands(shown), "pincer", &mut script);
    output::print(script)?;
    Ok(Status::Clean)
}
