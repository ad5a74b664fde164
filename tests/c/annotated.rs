//! The programs in `cases/`, each with its expectations beside the lines, as in `// expect: confirmed assertion, dead`.
//!
//! Every alarm, dead region and error must be expected, and an assertion without an expectation must be proved.
//! A hidden alarm about memory need be expected only in a case that starts with `// all proved`.
//! `// cflags: …` gives flags. Unless it says `// not run: …`, a case is also built with gcc's sanitizers: it must
//! pass when all its inputs are 0, and each witness must make it fail at that very line.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use pincer_core::report::{Analysis, Verdict};
use pincer_ir::CheckKind;

use crate::gcc::Executable;
use crate::{analyse, document};

type Findings = BTreeSet<(usize, String)>;

fn expected(text: &str) -> Findings {
    let comments =
        (1..).zip(text.lines()).filter_map(|(number, line)| Some((number, line.split_once("// expect: ")?.1)));
    comments.flat_map(|(number, list)| list.split(", ").map(move |finding| (number, finding.to_owned()))).collect()
}

/// A proved check is among them only when it is expected.
fn found(analysis: &Analysis, expected: &Findings) -> Findings {
    let line = |offset| analysis.lines().line(offset);
    let checks = analysis.checks().iter().filter_map(|check| {
        let verdict = if check.hidden { "hidden" } else { check.verdict().name() };
        let finding = (line(check.at.start), format!("{verdict} {}", check.kind.name()));
        let is_vacuous = check.kind == CheckKind::Assertion && check.verdict() == Verdict::Unreachable;
        let is_listed = !(check.hidden && check.kind.is_about_memory()) || analysis.text().starts_with("// all proved");
        (check.is_alarm() && !check.suppressed && is_listed || is_vacuous || expected.contains(&finding))
            .then_some(finding)
    });
    let dead = analysis.dead().iter().map(|region| (line(region.span.start), "dead".to_owned()));
    let errors = analysis.errors().iter().map(|error| (line(error.span.start), "error".to_owned()));
    checks.chain(dead).chain(errors).collect()
}

fn run_for_real(analysis: &Analysis, cflags: &str) {
    let executable = Executable::sanitized(analysis.text(), cflags);
    let plain = executable.run(&[]);
    let errors = String::from_utf8_lossy(&plain.stderr);
    let is_clean = errors.lines().all(|line| line.contains("ASan doesn't fully support makecontext"));
    assert!(plain.status.code().is_some() && is_clean, "{errors}");
    for check in analysis.checks().iter().filter(|check| check.kind.is_fatal()) {
        let Some(witness) = analysis.witness(check) else { continue };
        let (line, output) = (analysis.lines().line(check.at.start), executable.run(&witness));
        let report = String::from_utf8_lossy(&output.stderr);
        let place = if check.at.of(analysis.text()) == "reach_error" {
            "reach_error".into()
        } else {
            format!("case.c:{line}:")
        };
        let is_there = report.contains(&place) || report.contains(&format!("case.c:{line}\n"));
        assert!(!output.status.success() && is_there, "line {line} does not fail with {witness:?}: {report}");
    }
}

/// The analysis of a case whose findings are as expected, and its flags.
fn as_expected(name: &str) -> (Arc<Analysis>, String) {
    let path = PathBuf::from(format!("{}/../../{name}.c", env!("CARGO_MANIFEST_DIR")));
    let text = fs::read_to_string(&path).unwrap();
    let cflags = text.lines().find_map(|line| line.strip_prefix("// cflags: ")).unwrap_or("");
    let program = document(&path, cflags).update(text.as_str().into(), &[]).unwrap();
    let (analysis, expected) = (analyse(program), expected(&text));
    let found = found(&analysis, &expected);
    let (missing, unexpected) = (&expected - &found, &found - &expected);
    assert!(found == expected, "{name}.c\nmissing: {missing:?}\nunexpected: {unexpected:?}\n{:?}", analysis.errors());
    (analysis, cflags.to_owned())
}

fn check(name: &str) {
    let (analysis, cflags) = as_expected(name);
    if !analysis.text().contains("// not run: ") {
        run_for_real(&analysis, &cflags);
    }
}

macro_rules! cases {
    ($($name:ident)*) => {
        $(
            #[test]
            fn $name() {
                check(concat!("tests/c/cases/", stringify!($name)));
            }
        )*

        #[test]
        fn every_case_is_listed() {
            let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/c/cases")).unwrap();
            assert_eq!(files.count(), [$(stringify!($name)),*].len());
        }
    };
}

cases! {
    addresses aggregates alarms aliased_allocator alloca assembly before_main bits broken_declaration broken_function
    callbacks closed contents control conventions coroutine dead evidence extensions fixed_data foreign_pointer
    formalities freestanding initialisers inputs integers jumps latin1 library library_corners linking memory_doubts
    memory_faults memory_proofs memory_warnings newer_clang opaque openmp order order_all_runs order_inputs order_memory
    order_returns order_stops origins own_allocator own_names own_start past_the_end precautions scanned_letter
    scanned_text stream_buffer streams target_16_bits target_32_bits threads tokens types_with_effects uninitialised
    vendor wrapv
}

#[test]
fn examples() {
    ["examples/marks", "examples/midpoint"].into_iter().for_each(check);
    // Its witness is text in `argv`, which only `pincer reproduce` can pass.
    as_expected("examples/greeting");
}
