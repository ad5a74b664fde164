//! Goblint's regression tests, whose assertions say in a comment what Goblint finds. Where a verdict differs from
//! the comment, real runs settle it.

use std::fs;
use std::path::{Path, PathBuf};

use crate::report::{Check, Tally};
use crate::runs::{self, Outcomes};

/// Goblint's check lets the run go on when it fails.
const HEADER: &str = "
#define __goblint_check(e) (__VERIFIER_nondet_bool() ? (void)__VERIFIER_assert(e) : (void)0)
#define __goblint_assert(e) __VERIFIER_assert(e)
#define __goblint_assume(e) __VERIFIER_assume(e)
#define __goblint_split_begin(e) (void)0
#define __goblint_split_end(e) (void)0
";

pub fn run(paths: &[PathBuf], tally: &mut Tally) {
    let headers = tempfile::tempdir().expect("cannot make a folder");
    fs::write(headers.path().join("goblint.h"), HEADER).expect("cannot write the header");
    for path in paths {
        let text = String::from_utf8_lossy(&fs::read(path).expect("cannot read a test")).into_owned();
        let has_assertions = text.contains("__goblint_check") || text.contains("assert(");
        if has_assertions && !text.contains("pthread_create") {
            judge(path, &text, headers.path(), tally);
        }
    }
}

fn judge(path: &Path, text: &str, headers: &Path, tally: &mut Tally) {
    let wraps = if text.contains("assume_wraparound") { "-fwrapv" } else { "" };
    let Some(report) = tally.check(path, &format!("-I{} {wraps}", headers.display())) else { return };
    if !report.errors.is_empty() {
        return tally.count("tests that do not compile", 1);
    }
    let (lines, mut differing): (Vec<_>, _) = (text.lines().collect(), Vec::new());
    for check in report.checks.iter().filter(|check| check.kind == "assertion") {
        let line = lines.get(check.line - 1).copied().unwrap_or("");
        let comment = line.split_once("//").map_or("", |(_, comment)| comment);
        let can_fail = match comment {
            _ if line.contains("reach_error") || line.contains("__VERIFIER_error") => None,
            _ if comment.contains("UNKNOWN!") || comment.contains("FAIL") => Some(true),
            _ if comment.contains("UNKNOWN") => None,
            // Goblint shows that a line is reached by asserting something there.
            _ => Some(false),
        };
        match (can_fail, &*check.verdict) {
            (_, "possible") => tally.count("assertions left open", 1),
            (None, _) => tally.count("assertions decided that the test leaves open", 1),
            (Some(true), "confirmed") => tally.count("failing assertions confirmed", 1),
            (Some(false), "proved" | "unreachable") => tally.count("true assertions proved", 1),
            _ => differing.push(check),
        }
    }
    if differing.is_empty() {
        return;
    }
    tally.count("verdicts that differ from the comment", differing.len());
    let reached: Vec<_> = differing.iter().filter(|it| it.verdict != "unreachable").map(|it| it.line).collect();
    let outcomes = runs::outcomes(text, wraps, &reached);
    for check in differing {
        let detail = format!("{}:{}: {}", path.display(), check.line, check.verdict);
        match &outcomes {
            Ok(outcomes) => settle(check, outcomes, &detail, tally),
            Err(errors) => tally.note("of those, not settled", format!("{detail}\n{errors}")),
        }
    }
}

fn settle(check: &Check, outcomes: &Outcomes, detail: &str, tally: &mut Tally) {
    let [holds, fails] = [true, false].map(|truth| outcomes.contains(&(check.line, truth)));
    match (&*check.verdict, holds, fails) {
        ("confirmed", _, true) => tally.note("of those, confirmed and failing in a run", detail),
        ("proved", true, false) => tally.note("of those, proved and true in each run that gets there", detail),
        ("unreachable", false, false) => tally.note("of those, unreachable and reached by no run", detail),
        ("confirmed", _, false) | ("proved", false, false) => tally.note("of those, not settled", detail),
        _ => tally.wrong(detail),
    }
}
