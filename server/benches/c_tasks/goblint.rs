//! Goblint's regression tests, whose assertions say in a comment what is true of them.

use std::fs;
use std::path::{Path, PathBuf};

use crate::report::Tally;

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
            let wraps = if text.contains("assume_wraparound") { "-fwrapv" } else { "" };
            judge(path, &text, &format!("-I{} {wraps}", headers.path().display()), tally);
        }
    }
}

fn judge(path: &Path, text: &str, cflags: &str, tally: &mut Tally) {
    let Some(report) = tally.check(path, cflags) else { return };
    if !report.errors.is_empty() {
        return tally.count("tests that do not compile", 1);
    }
    let lines: Vec<_> = text.lines().collect();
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
            // The comments speak of Goblint's own model of C, so each of these needs reading.
            (_, verdict) => {
                let detail = format!("{}:{}: {verdict}: {}", path.display(), check.line, line.trim());
                tally.note("verdicts that differ from the comment", detail);
            }
        }
    }
}
