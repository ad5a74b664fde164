//! Extreme programs get a true answer or a clear refusal from the whole pipeline.

use pincer_core::report::Verdict;

use crate::support::{detailed, subjects};

/// The verdict of the last check, once every view that walks the program has been built.
fn last_verdict(text: &str) -> Verdict {
    let analysis = detailed(text, "");
    assert_eq!(analysis.errors(), []);
    assert!(subjects(&analysis).take(20).all(|subject| !analysis.explain(subject).summary.is_empty()));
    assert!(analysis.states().take(20).any(|state| state.reachable));
    analysis.checks().last().unwrap().verdict()
}

#[test]
fn two_hundred_thousand_open_brackets_are_refused() {
    let analysis = detailed(&format!("x := {}", "(".repeat(200_000)), "");
    assert_eq!((analysis.errors().len(), analysis.checks().len(), analysis.dead().len()), (1, 0, 0));
}

#[test]
fn a_sum_of_two_hundred_thousand_terms() {
    assert_eq!(
        last_verdict(&format!("y := rand(1, 2)\nx := y{}\nassert x >= 200000", " + y".repeat(199_999))),
        Verdict::Proved
    );
}

#[test]
fn two_hundred_squarings() {
    let squarings = "x := x * x\n".repeat(200);
    assert_eq!(last_verdict(&format!("x := 2\n{squarings}assert x > 0")), Verdict::Proved);
    assert_eq!(last_verdict(&format!("x := 2\n{squarings}assert x < 0")), Verdict::Possible);
    assert_eq!(last_verdict(&format!("x := ?\n{squarings}assert x != 1")), Verdict::Confirmed);
}

#[test]
fn thirty_nested_loops() {
    let heads: String =
        (0..30).map(|depth| format!("i{depth} := 0\nwhile i{depth} < 10 {{\ni{depth} := i{depth} + 1\n")).collect();
    assert_eq!(last_verdict(&format!("k := 0\n{heads}k := k + 1\n{}assert k >= 0", "}\n".repeat(30))), Verdict::Proved);
}

#[test]
fn a_huge_array() {
    let text = "array a[1000000000000000000000]\na[999999999999999999999] := 5\nassert a[999999999999999999999] != 5\nprint 1 / 1";
    let verdicts: Vec<_> = detailed(text, "").checks().iter().map(|check| check.verdict()).collect();
    assert_eq!(verdicts[..3], [Verdict::Proved, Verdict::Confirmed, Verdict::Proved]);
}

#[test]
fn endless_recursion() {
    assert_eq!(last_verdict("function f(n) { return f(n + 1) + f(n - 1) }\nassert f(0) = 1"), Verdict::Unreachable);
}
