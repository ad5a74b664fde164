//! Runs the binary, and counts what comes of it.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use serde::Deserialize;

pub const SHOWN: &str = "warnings shown";
const WRONG: &str = "WRONG";

#[derive(Deserialize)]
pub struct Report {
    pub path: PathBuf,
    pub errors: Vec<Error>,
    pub checks: Vec<Check>,
    pub dead: Vec<Dead>,
}

#[derive(Deserialize)]
pub struct Error {
    pub line: usize,
    pub message: String,
}

#[derive(Deserialize)]
pub struct Check {
    pub kind: String,
    pub line: usize,
    pub verdict: String,
    #[serde(default)]
    pub hidden: bool,
    #[serde(default)]
    pub message: String,
}

#[derive(Deserialize)]
pub struct Dead {
    pub line: usize,
    pub column: usize,
    pub end_line: usize,
    #[serde(default)]
    pub message: String,
}

pub fn binary() -> std::ffi::OsString {
    std::env::var_os("PINCER").unwrap_or(env!("CARGO_BIN_EXE_pincer").into())
}

#[derive(Default)]
pub struct Tally {
    counts: BTreeMap<&'static str, usize>,
    times: Vec<(Duration, PathBuf)>,
}

impl Tally {
    /// `None`, counted as wrong, when the binary gives no report.
    pub fn check(&mut self, path: &Path, cflags: &str) -> Option<Report> {
        self.check_together(&[path], cflags)?.pop()
    }

    /// The same for files that are linked.
    pub fn check_together(&mut self, paths: &[&Path], cflags: &str) -> Option<Vec<Report>> {
        #[derive(Deserialize)]
        struct Output {
            files: Vec<Report>,
        }
        let (mut command, path) = (Command::new(binary()), *paths.first()?);
        command
            .args(["check", "--format", "json"])
            .args((!cflags.is_empty()).then(|| format!("--cflags={cflags}")))
            .args(paths);
        let start = Instant::now();
        let output = command.output().expect("cannot run pincer");
        self.times.push((start.elapsed(), path.to_owned()));
        let report = serde_json::from_slice(&output.stdout).ok().map(|output: Output| output.files);
        let report = report.filter(|files| !files.is_empty());
        if report.is_none() || !output.stderr.is_empty() {
            self.wrong(format!("{}: {}, {}", path.display(), output.status, String::from_utf8_lossy(&output.stderr)));
        }
        report
    }

    pub fn count(&mut self, what: &'static str, more: usize) {
        *self.counts.entry(what).or_default() += more;
    }

    /// Counts something that is worth a look.
    pub fn note(&mut self, what: &'static str, detail: impl Display) {
        println!("{what}: {detail}");
        self.count(what, 1);
    }

    pub fn wrong(&mut self, detail: impl Display) {
        self.note(WRONG, detail);
    }

    pub fn finish(mut self) -> ExitCode {
        self.count(WRONG, 0);
        println!();
        self.counts.iter().for_each(|(what, count)| println!("{count:>8} {what}"));
        if let Some(&lines) = self.counts.get("lines") {
            let shown = self.counts.get(SHOWN).copied().unwrap_or(0);
            println!("{:>8.2} {SHOWN} in 1,000 lines", shown as f64 * 1000.0 / lines as f64);
        }
        self.times.sort();
        if let Some((slowest, path)) = self.times.last() {
            let (files, median) = (self.times.len(), self.times[self.times.len() / 2].0);
            println!("{files:>8} files: median {median:.0?}, slowest {slowest:.0?} ({})", path.display());
        }
        ExitCode::from(u8::from(self.counts[WRONG] > 0))
    }
}
