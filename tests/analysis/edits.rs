//! An analyser that follows edits gives what a fresh one does, and its early results do not flicker.

use std::sync::Arc;

use pincer_core::report::{Analysis, Analyzer};
use pincer_core::settings::Settings;
use pincer_ir::budget::Cancel;
use pincer_while::generate;

use crate::support::{analyse, analyse_with, diagnostics, subjects};

/// Everything that a user can see of an analysis without its details.
fn report(analysis: &Analysis) -> Vec<String> {
    let explanations = subjects(analysis).map(|subject| analysis.render(&analysis.explain(subject), "a.while"));
    explanations.chain(analysis.states().map(|state| format!("{state:?}"))).collect()
}

fn edit(text: &str, donor: &str, random: &mut fastrand::Rng) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    let at = random.usize(..lines.len());
    match random.u8(..7) {
        0 if lines.len() > 1 => _ = lines.remove(at),
        1 => lines.insert(at, random.choice(donor.lines().collect::<Vec<_>>()).unwrap().to_owned()),
        2 => lines[at] = lines[at].chars().take(random.usize(..=lines[at].len())).collect(),
        4 => lines.insert(at, "// a remark".to_owned()),
        3 => lines.insert(at, format!("fresh{} := {}", random.u8(..3), random.u8(..9))),
        _ => lines[at] = lines[at].replacen(|letter: char| letter.is_ascii_digit(), &random.u8(..10).to_string(), 1),
    }
    lines.join("\n") + "\n"
}

#[test]
fn after_any_edits_the_report_is_that_of_the_text_opened_afresh() {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let flags = ["", "", "--under off", "--domains interval,congruence"][seed as usize % 4];
        let original = generate::program(seed, &generate::Shape::FULL);
        let (mut analyzer, mut text) = (Analyzer::default(), original.clone());
        for _ in 0..8 {
            let followed = analyse_with(&mut analyzer, &text, flags);
            assert_eq!(report(&followed), report(&analyse(&text, flags)), "seed {seed}:\n{text}");
            let is_mended = !followed.errors().is_empty() && random.bool();
            text = edit(if is_mended { &original } else { &text }, &original, &mut random);
        }
    }
}

/// The diagnostics of the early analysis after an edit, or `None` if it must not be published.
fn early_diagnostics(before: &str, after: &str) -> Option<Vec<String>> {
    let mut analyzer = Analyzer::default();
    analyse_with(&mut analyzer, before, "");
    let mut early = None;
    let mut keep = |analysis| early = Some(analysis);
    analyzer
        .analyze(Arc::new(pincer_while::compile(after)), &Settings::default(), &Cancel::default(), Some(&mut keep))
        .unwrap();
    Some(early.expect("a costly stage follows")).filter(Analysis::is_steady).as_ref().map(diagnostics)
}

#[test]
fn a_confirmed_alarm_that_still_replays_stays_through_an_edit() {
    let early = early_diagnostics("n := ?\nprint 1 / (n - 7)\n", "skip\nn := ?\nprint 2 / (n - 7)\n");
    assert_eq!(early.unwrap(), ["3: Confirmed: division by zero when n = 7 (`n - 7` is 0)"]);
}

#[test]
fn early_results_are_held_back_when_a_witness_no_longer_replays() {
    assert_eq!(early_diagnostics("n := ?\nprint 1 / (n - 7)\n", "n := ?\nprint 1 / (n - 8)\n"), None);
}

#[test]
fn a_check_is_not_shown_as_possible_before_it_is_proved() {
    let sum = "assume n >= 0\ni := 0; s := 0\nwhile i < n do i := i + 1; s := s + i od\n";
    assert_eq!(early_diagnostics(sum, &format!("{sum}assert 2 * s = n * (n + 1)\n")), Some(Vec::new()));
}

#[test]
fn an_edit_of_comments_and_layout_needs_no_new_search() {
    let mut analyzer = Analyzer::default();
    analyse_with(&mut analyzer, "n := ?\nprint 1 / (n - 70001)\n", "");
    let edited = "// a remark\nn  := ?\nprint 1/(n - 70001)\n";
    let mut early = |_| panic!("a costly stage follows");
    let analysis = analyzer.analyze(
        Arc::new(pincer_while::compile(edited)),
        &Settings::default(),
        &Cancel::default(),
        Some(&mut early),
    );
    assert_eq!(report(&analysis.unwrap()), report(&analyse(edited, "")));
}

#[test]
fn a_cancelled_analysis_leaves_no_trace() {
    let (text, mut analyzer, cancel) = ("n := ?\nprint 1 / (n - 70001)\n", Analyzer::default(), Cancel::default());
    let mut interrupt = |_| cancel.raise();
    assert!(
        analyzer
            .analyze(Arc::new(pincer_while::compile(text)), &Settings::default(), &cancel, Some(&mut interrupt))
            .is_err()
    );
    assert_eq!(report(&analyse_with(&mut analyzer, text, "")), report(&analyse(text, "")));
}

/// As an editor does it: the document keeps the functions that an edit leaves alone, and they only move.
#[test]
fn the_report_is_the_same_when_untouched_functions_are_kept() {
    const LINES: [&str; 6] = ["k := 2", "k := k + n", "assert k < 4", "// pincer: ignore", "k := k +", "print one(k)"];
    let function = |name: &str| {
        format!("function {name}(n) {{\nk := 1\nif k > 5 {{ print n }}\nprint 8 / (n + 1)\nreturn n\nskip\n}}\n")
    };
    let original =
        ["one", "two", "three"].map(function).concat() + "print one(rand(0, 3)) + two(1) + three(rand(0, 9))\n";
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut analyzer, mut document) = (Analyzer::default(), pincer_while::Document::new(original.as_str().into()));
        let mut lines: Vec<&str> = original.lines().collect();
        for _ in 0..10 {
            let at = random.usize(1..lines.len());
            match lines.iter().position(|line| LINES.contains(line)).filter(|_| random.bool()) {
                Some(added) => _ = lines.remove(added),
                None => lines.insert(at, random.choice(LINES).unwrap()),
            }
            let text = lines.join("\n");
            document.update(text.as_str().into());
            let followed = analyzer.analyze(document.program(), &Settings::default(), &Cancel::default(), None);
            let (followed, fresh) = (followed.unwrap(), analyse(&text, ""));
            assert_eq!((diagnostics(&followed), report(&followed)), (diagnostics(&fresh), report(&fresh)), "{text}");
        }
    }
}

#[test]
fn unrelated_code_costs_no_verdict() {
    let hard = "n := ?; assume n >= 0; i := 0; s := 0\nwhile i < n { i := i + 1; s := s + i }\n\
                if 2 * s != n * n + n { print 0 }\nassert 2 * s = n * n + n\nassert n != 77\n";
    let function = |number| format!("function f{number}(a) {{ b := 0; while b < a {{ b := b + 1 }}; return b }}\n");
    let functions: String = (0..400).map(|number| function(number) + &format!("print f{number}(3)\n")).collect();
    let statements = "a := rand(0, 9); if a < 4 { b := 1 } else { b := 2 }\n".repeat(500);
    for text in [hard.to_owned(), functions.clone() + hard, hard.to_owned() + &functions, statements + hard] {
        let counts = analyse(&text, "").counts();
        assert_eq!((counts.proved, counts.confirmed, counts.possible, counts.dead), (1, 1, 0, 1));
    }
}
