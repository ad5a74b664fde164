//! Holds the programs in `tests/programs` and `examples` to their comments. A diagnostic that no comment expects
//! fails too.
//!
//! ```text
//! // flags: --domains interval    settings
//! // expect: proved               every check on this line is proved
//! // expect: confirmed            one is confirmed (also `possible`, `unreachable`)
//! // expect: safe                 none is confirmed
//! // expect: unsafe               one is confirmed or possible
//! // expect: dead                 this line's first statement is in a dead region, or one starts here (or `live`)
//! // expect: error                a syntax error starts here
//! // state L3: x 3+21Z            exactly this class; `x [1,+oo]`: exactly these bounds
//! // occurs L3: x 1 3 2001        these values are shown to occur
//! ```

use std::fs;
use std::path::{Path, PathBuf};

use pincer_core::report::{Analysis, Verdict};
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{self, Inputs, MAX_REPLAY_STEPS, Outcome};
use pincer_ir::number::{Int, IntSet};

use crate::support::{analyse, subjects};

/// From the project's root.
pub fn programs(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder);
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let nested = entries.flat_map(|path| if path.is_dir() { programs(path) } else { vec![path] });
    nested.filter(|path| path.extension().is_some_and(|extension| extension == "while")).collect()
}

pub fn comments<'a>(line: &'a str, marker: &'a str) -> impl Iterator<Item = &'a str> {
    line.split("// ").skip(1).filter_map(move |comment| comment.strip_prefix(marker)).map(str::trim)
}

fn line_faults(analysis: &Analysis, number: usize) -> Vec<String> {
    let span = analysis.lines().span(number).unwrap();
    let line = span.of(analysis.text());
    let on_line = |offset: u32| span.contains(offset as usize);
    let checks: Vec<_> = analysis.checks().iter().filter(|check| on_line(check.at.start)).collect();
    let has = |verdict| checks.iter().any(|check| check.verdict() == verdict);
    let first_token = span.start as usize + line.len() - line.trim_start().len();
    let starts_dead = analysis.dead().iter().any(|region| on_line(region.span.start));
    let is_dead = analysis.dead().iter().any(|region| region.span.contains(first_token));
    let is_broken = analysis.errors().iter().any(|error| on_line(error.span.start));
    let expected: Vec<_> = comments(line, "expect:").filter_map(|words| words.split([' ', ',']).next()).collect();
    let holds = |word: &str| match word {
        "proved" => !checks.is_empty() && checks.iter().all(|check| check.verdict() == Verdict::Proved),
        "confirmed" => has(Verdict::Confirmed),
        "possible" => has(Verdict::Possible),
        "unreachable" => has(Verdict::Unreachable),
        "safe" => !checks.is_empty() && !has(Verdict::Confirmed),
        "unsafe" => has(Verdict::Confirmed) || has(Verdict::Possible),
        "dead" => is_dead || starts_dead,
        "live" => !is_dead,
        "error" => is_broken,
        _ => false,
    };
    let mut faults: Vec<_> = expected.iter().filter(|word| !holds(word)).map(|word| format!("not {word}")).collect();
    for (found, what, excuses) in [
        (has(Verdict::Confirmed), "confirmed alarm", &["confirmed", "unsafe"][..]),
        (has(Verdict::Possible), "possible alarm", &["possible", "safe", "unsafe"]),
        (starts_dead, "dead code", &["dead"]),
        (is_broken, "syntax error", &["error"]),
    ] {
        if found && !expected.iter().any(|word| excuses.contains(word)) {
            faults.push(format!("unexpected {what}"));
        }
    }
    for (marker, claim) in
        ["state", "occurs"].into_iter().flat_map(|it| comments(line, it).map(move |claim| (it, claim)))
    {
        if label_claim_holds(analysis, marker, claim) != Some(true) {
            faults.push(format!("not so: {marker} {claim}"));
        }
    }
    faults
}

fn label_claim_holds(analysis: &Analysis, marker: &str, claim: &str) -> Option<bool> {
    let (label, rest) = claim.split_once(": ")?;
    let (name, wanted) = rest.split_once(' ')?;
    analysis.add_details(&Cancel::default()).unwrap();
    let state = analysis.states().find(|state| state.name == label && state.reachable)?;
    let value = state.values.iter().find(|value| &*value.name == name);
    if marker == "occurs" {
        let occurs = |word: &str| value.unwrap().occurs.iter().any(|set| set.contains(&word.parse().unwrap()));
        return Some(value.is_some() && wanted.split(' ').all(occurs));
    }
    let set = value.map_or(IntSet::ALL, |value| value.set.clone());
    let bound = |bound: Option<&Int>, infinite: &str| bound.map_or(infinite.to_owned(), Int::to_string);
    let bounds = format!("[{},{}]", bound(set.min(), "-oo"), bound(set.max(), "+oo"));
    Some(wanted == bounds || wanted == format!("{}+{}Z", set.residue(), set.modulus()))
}

fn faults(text: &str) -> Vec<String> {
    let analysis = analyse(text, text.lines().flat_map(|line| comments(line, "flags:")).next().unwrap_or(""));
    let mut faults = Vec::new();
    for number in 1..=analysis.lines().count() {
        faults.extend(line_faults(&analysis, number).iter().map(|fault| format!("{number}: {fault}")));
    }
    for check in analysis.checks() {
        let Some(replay) = analysis.replay(check) else { continue };
        let mut budget = Budget::new(MAX_REPLAY_STEPS, &Cancel::default());
        let outcome =
            interpreter::run(analysis.program(), replay.entry, &mut Inputs(replay.inputs.into_iter()), &mut budget);
        if outcome != Outcome::Failed(check.id) {
            faults.push(format!("{}: the witness does not replay", analysis.lines().line(check.at.start)));
        }
    }
    for explanation in subjects(&analysis).map(|subject| analysis.explain(subject)) {
        if explanation.summary.is_empty() {
            faults.push(format!("{}: nothing explains it", analysis.lines().line(explanation.span.start)));
        }
    }
    faults
}

fn hold(folder: &str) {
    let paths = programs(folder);
    assert!(!paths.is_empty());
    let mut found = Vec::new();
    for path in paths {
        let name = path.file_name().unwrap().to_string_lossy();
        found.extend(faults(&fs::read_to_string(&path).unwrap()).iter().map(|fault| format!("{name}:{fault}")));
    }
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}

#[test]
fn examples() {
    hold("examples");
}

#[test]
fn programs_in_tests() {
    hold("tests/programs");
}

#[test]
fn the_harness_notices_what_is_unexpected_and_what_is_missing() {
    let text = "print 1 / x\nif x != x then skip fi\nassert x = x // expect: confirmed\nL: skip // state L: x [0,0]\n";
    let expected =
        ["1: unexpected confirmed alarm", "2: unexpected dead code", "3: not confirmed", "4: not so: state L: x [0,0]"];
    assert_eq!(faults(text), expected);
}
