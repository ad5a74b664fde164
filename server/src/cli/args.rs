//! The commands and their flags. The doc comments here are the `--help` text.

use std::ffi::OsString;
use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Args, ColorChoice, Parser, Subcommand, ValueEnum, ValueHint};

use crate::config::Config;
use crate::frontend::Language;
use crate::{c_worker, shell};

/// Proves checks safe, finds dead code and confirms alarms with failing inputs, in While and C programs
#[derive(Parser)]
#[command(name = "pincer", version, arg_required_else_help = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 100)]
    pub color: ColorChoice,
}

#[derive(Subcommand)]
pub enum Command {
    /// Analyse files and report alarms and dead code
    #[command(after_help = "Exit status: 0 nothing confirmed, 1 a confirmed alarm or something denied, \
                            2 a file that cannot be read or parsed, or a wrong call.")]
    Check(Check),
    /// Explain the verdicts and the dead code on a line
    Explain(Explain),
    /// Execute a program
    #[command(after_help = "Exit status: 0 the run ended, 1 a check failed, 2 a wrong call or too few inputs, \
                            3 the run was discarded or could not be followed to its end.")]
    Run(Run),
    /// Write a script that builds a C file with sanitizers and makes it fail at an alarm
    Reproduce(Reproduce),
    /// Print a program with the state at every label
    Annotate(Annotate),
    /// Format While files in place
    Fmt(Fmt),
    /// Start the language server on standard input and output
    Lsp {
        /// Accepted because editors pass it
        #[arg(long)]
        stdio: bool,
    },
    /// Start the debug adapter on standard input and output
    Dap,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print a program's intermediate representation
    #[command(hide = true)]
    Ir(Ir),
    #[command(name = c_worker::SUBCOMMAND, hide = true)]
    CWorker,
}

#[derive(Args)]
pub struct Check {
    /// Files, folders (honouring .gitignore), or - for standard input
    #[arg(value_name = "PATH", default_value = ".", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// The form of the report
    #[arg(long, default_value = "human")]
    pub format: Format,
    /// Also exit with status 1 on these
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    pub deny: Vec<Deny>,
    /// Add the state at every label to the JSON report
    #[arg(long)]
    pub states: bool,
    /// Count the alarms and the dead code that this file records as suppressed
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with = "write_baseline")]
    pub baseline: Option<PathBuf>,
    /// Record the alarms and the dead code in this file, for --baseline
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub write_baseline: Option<PathBuf>,
    /// Leave suppressed results out of the SARIF log
    #[arg(long)]
    pub omit_suppressed: bool,
    /// List every witness in JSON and SARIF, even if thousands of long ones make the report huge
    #[arg(long)]
    pub all_witnesses: bool,
    /// Also list proved, unreachable and hidden checks, and what the proofs assume
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Human,
    Json,
    Sarif,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Deny {
    Possible,
    DeadCode,
}

#[derive(Args)]
pub struct Explain {
    /// The line to explain; FILE:LINE:COLUMN picks one of several checks on it
    #[arg(value_name = "FILE:LINE", value_hint = ValueHint::FilePath, allow_hyphen_values = true)]
    pub place: FileLine,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
}

#[derive(Args)]
pub struct Reproduce {
    /// The alarm's line; FILE:LINE:COLUMN picks one of several on it
    #[arg(value_name = "FILE:LINE", value_hint = ValueHint::FilePath, allow_hyphen_values = true)]
    pub place: FileLine,
    /// The folder for run.sh and what it needs
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileLine {
    pub path: PathBuf,
    pub line: usize,
    pub column: Option<usize>,
}

impl FromStr for FileLine {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<FileLine, Self::Err> {
        fn split_number(text: &str) -> Option<(&str, usize)> {
            let (before, number) = text.rsplit_once(':')?;
            Some((before, number.parse().ok()?))
        }
        let (before, last) = split_number(text.trim_end_matches(':')).ok_or("add the line, as in `loop.while:7`")?;
        Ok(match split_number(before) {
            Some((path, line)) => FileLine { path: path.into(), line, column: Some(last) },
            None => FileLine { path: before.into(), line: last, column: None },
        })
    }
}

#[derive(Args)]
pub struct Run {
    /// The program, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// The run's inputs in order, as in 3,-1. Without this flag they are read from standard input
    #[arg(long, value_name = "INTEGERS", allow_hyphen_values = true)]
    pub input: Option<String>,
    /// In C without main, the function to call. Its arguments are the first inputs
    #[arg(long, value_name = "FUNCTION")]
    pub entry: Option<String>,
    /// Stop the run after this many steps
    #[arg(long, value_name = "N", default_value_t = 1_000_000_000)]
    pub max_steps: u64,
    /// C: the allocations that fail, counting from 1, as in 2,5. All others succeed
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::value_parser!(u64).range(1..))]
    pub fail_allocation: Vec<u64>,
    /// C: the program's arguments
    #[arg(last = true, value_name = "ARGUMENT", conflicts_with = "input")]
    pub arguments: Vec<OsString>,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Annotate {
    /// The program, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// Print the equation system
    #[arg(long)]
    pub equations: bool,
    /// Print each iterate at the loop heads, and the under-approximation's boxes round by round
    #[arg(long)]
    pub steps: bool,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
}

#[derive(Args)]
pub struct Ir {
    /// The program, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Fmt {
    /// Files, folders (honouring .gitignore), or - to format standard input to standard output
    #[arg(value_name = "PATH", required = true, value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// Change nothing: list the files that would change, and exit with status 1 if there are any
    #[arg(long)]
    pub check: bool,
    /// The code page of files that are not Unicode, such as windows-1252
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
}

/// The settings of a command, without the command.
#[derive(Parser)]
#[command(name = "flags", no_binary_name = true, disable_help_flag = true)]
pub struct SettingFlags {
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub analysis: AnalysisFlags,
}

/// How a file becomes a program.
#[derive(Args, Default)]
#[command(next_help_heading = "Reading (pincer.toml takes all but --language and --includer)")]
pub struct Reading {
    /// The language of standard input and of files named here [default: by the extension, else while]
    #[arg(long)]
    pub language: Option<Language>,
    /// C: the file in whose context to read the named headers [default: searched for]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub includer: Option<PathBuf>,
    /// The code page of files that are not Unicode, such as windows-1252
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// C: compiler flags [default: from compile_commands.json or compile_flags.txt]
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    pub cflags: Vec<String>,
    /// C: compiler flags to add to those
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    pub extra_cflags: Vec<String>,
    /// C: the compile_commands.json to use, or its folder [default: searched for]
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub database: Option<String>,
    /// C: more functions whose result is a free input, as a comma list
    #[arg(long, value_name = "FUNCTIONS")]
    pub inputs: Vec<String>,
    /// C: where a failing run may have an allocation fail: where the result is tested, or anywhere [default: tested]
    #[arg(long, value_name = "tested|may-fail", value_parser = ["tested", "may-fail"])]
    #[arg(hide_possible_values = true, ignore_case = true)]
    pub allocation: Option<String>,
    /// C: resolve calls and globals to their one definition among the project's files [default: auto]
    #[arg(long, value_name = "auto|off", value_parser = ["auto", "off"])]
    #[arg(hide_possible_values = true, ignore_case = true)]
    pub link: Option<String>,
    /// C: a file or folder that may be linked, besides those named [default: the files of compile_commands.json]
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub link_with: Vec<PathBuf>,
    /// More kinds of check to report, as a comma list: unsigned-overflow, lossy-conversion
    #[arg(long, value_name = "KINDS")]
    pub enable: Vec<String>,
    /// Kinds of check not to report, as a comma list, such as memory-leak,dead-code
    #[arg(long, value_name = "KINDS")]
    pub disable: Vec<String>,
    #[arg(skip)]
    pub debug_info: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Analysis (pincer.toml takes these too)")]
pub struct AnalysisFlags {
    /// A comma list of constant, sign, parity, interval, congruence, pentagon, octagon, affine, polyhedra [default: auto]
    #[arg(long, value_name = "LIST")]
    domains: Option<String>,
    /// Refine operands through arithmetic in conditions [default: on]
    #[arg(long, value_name = "on|off", value_parser = switch(), hide_possible_values = true, ignore_case = true)]
    backward: Option<String>,
    /// Let the domains inform each other, also before a join [default: on]
    #[arg(long, value_name = "on|off", value_parser = switch(), hide_possible_values = true, ignore_case = true)]
    reduce: Option<String>,
    /// Narrow after widening [default: on]
    #[arg(long, value_name = "on|off", value_parser = switch(), hide_possible_values = true, ignore_case = true)]
    narrowing: Option<String>,
    /// Let widening stop at 0 and at the loop's constants [default: as --narrowing]
    #[arg(long, value_name = "on|off", value_parser = switch(), hide_possible_values = true, ignore_case = true)]
    thresholds: Option<String>,
    /// With a list of domains: the joins at a loop head before the first widening [default: 1]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    delay: Option<String>,
    /// With a list of domains: the rounds to peel off each loop [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    unroll: Option<String>,
    /// Search for failing inputs with the under-approximation [default: on]
    #[arg(long, value_name = "on|off", value_parser = switch(), hide_possible_values = true, ignore_case = true)]
    under: Option<String>,
    /// Scale every step budget [default: normal]
    #[arg(long, value_name = "low|normal|high", value_parser = ["low", "normal", "high"])]
    #[arg(hide_possible_values = true, ignore_case = true)]
    effort: Option<String>,
    /// C: show the possible alarms that nothing in the code suggests [default: off]
    #[arg(long, value_name = "on|off", value_parser = switch(), hide_possible_values = true, ignore_case = true)]
    hidden: Option<String>,
}

fn switch() -> PossibleValuesParser {
    [PossibleValue::new("on").alias("true"), PossibleValue::new("off").alias("false")].into()
}

impl Reading {
    fn given(&self) -> impl Iterator<Item = (&'static str, String)> {
        let joined = |values: &[String], separator| (!values.is_empty()).then(|| values.join(separator));
        let all = [
            ("encoding", self.encoding.clone()),
            ("database", self.database.clone()),
            ("cflags", joined(&self.cflags, " ")),
            ("extra-cflags", joined(&self.extra_cflags, " ")),
            ("inputs", joined(&self.inputs, ",")),
            ("allocation", self.allocation.clone()),
            ("link", self.link.clone()),
            ("disable", joined(&self.disable, ",")),
            ("enable", joined(&self.enable, ",")),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value?)))
    }

    pub fn apply(&self, config: &mut Config) -> Result<(), String> {
        self.given().try_for_each(|(name, value)| config.set(name, &value))?;
        config.anchor_paths(&std::env::current_dir().unwrap_or_default());
        Ok(())
    }

    /// These flags again, each after a space, for a shell command that must read the file in the same way.
    pub fn repeated(&self) -> String {
        let language = self.language.map(|language| ("language", language.name().to_owned()));
        language.into_iter().chain(self.given()).map(|(name, value)| shell::flag(name, &value)).collect()
    }
}

impl AnalysisFlags {
    fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let all = [
            ("domains", &self.domains),
            ("backward", &self.backward),
            ("reduce", &self.reduce),
            ("narrowing", &self.narrowing),
            ("thresholds", &self.thresholds),
            ("delay", &self.delay),
            ("unroll", &self.unroll),
            ("under", &self.under),
            ("effort", &self.effort),
            ("hidden", &self.hidden),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?)))
    }

    pub fn apply(&self, config: &mut Config) -> Result<(), String> {
        self.given().try_for_each(|(name, value)| config.set(name, value))
    }

    /// These flags again, each after a space, for a shell command that must reach the same verdicts.
    pub fn repeated(&self) -> String {
        self.given().map(|(name, value)| shell::flag(name, value)).collect()
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;
    use pincer_core::settings::{DomainName, Settings};

    use super::*;

    #[test]
    fn the_help_names_every_setting_and_domain() {
        let mut command = Cli::command();
        command.clone().debug_assert();
        let help = command.find_subcommand_mut("check").unwrap().render_help().to_string();
        assert!(Settings::NAMES.iter().all(|name| help.contains(&format!("--{name} "))));
        assert!(DomainName::ALL.iter().all(|(name, _)| help.contains(name)));
    }

    #[test]
    fn a_place_may_have_a_column_and_its_path_a_colon() {
        let place = |path: &str, line, column| Ok(FileLine { path: path.into(), line, column });
        assert_eq!(r"C:\a.while:7".parse(), place(r"C:\a.while", 7, None));
        assert_eq!("a.while:7:12:".parse(), place("a.while", 7, Some(12)));
        assert!("a.while".parse::<FileLine>().is_err());
    }
}
