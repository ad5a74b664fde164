//! Runs the programs of c-testsuite, each of which has its expected output beside it and returns 0.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::report::{Tally, binary};

pub fn run(path: &Path, tally: &mut Tally) {
    let Ok(expected) = std::fs::read(path.with_extension("c.expected")) else { return };
    let output = Command::new(binary()).arg("run").arg(path).stdin(Stdio::null()).output().expect("cannot run pincer");
    let told = String::from_utf8_lossy(&output.stderr);
    let detail = format!("{}: {}", path.display(), told.lines().next().unwrap_or_default());
    match output.status.code() {
        Some(0) if output.stdout == expected && !told.contains("`main` returned") => tally.count("runs as expected", 1),
        Some(0) if output.stdout.contains(&b'?') => tally.note("runs that print something opaque", detail),
        Some(1) => tally.note("runs that fail a check", detail),
        Some(2 | 3) => tally.note("runs that stop early", detail),
        _ => tally.wrong(detail),
    }
}
