//! The wording of diagnostics and of their explanations.

use pincer_core::report::{Replay, Subject};
use pincer_ir::text::Span;

use crate::support::{analyse, diagnostics};

/// The explanation of the first subject on the last line.
fn explain(text: &str, flags: &str) -> String {
    let analysis = analyse(text, flags);
    let last_line = Span::new(text.rfind('\n').map_or(0, |end| end + 1), text.len());
    analysis.render(&analysis.explain(analysis.subjects(last_line)[0]), "a.while")
}

#[track_caller]
fn assert_tells(explanation: &str, parts: &[&str]) {
    let mut rest = explanation;
    for part in parts {
        let Some((_, after)) = rest.split_once(part) else { panic!("no `{part}` in its place in:\n{explanation}") };
        rest = after;
    }
}

#[test]
fn a_confirmed_alarm_names_its_inputs_and_a_possible_one_its_values() {
    let text = "n := readInt\nb := 100 / (n - 7)";
    assert_eq!(diagnostics(&analyse(text, "")), ["2: Confirmed: division by zero when n = 7 (`n - 7` is 0)"]);
    let possible = diagnostics(&analyse("n := rand(0, 9)\nb := 100 / n", "--under off"));
    assert_eq!(possible, ["2: Possible: the divisor may be zero (`n` ∈ [0, 9]); neither proved nor confirmed"]);
}

#[test]
fn dead_code_is_one_warning_for_each_region_with_its_cause() {
    let text = "x := rand(1, 9)\nif x < 0 then\n  x := 1\n  while x do skip od\nfi\n\
                while true do\n  break\n  skip\nod\n\
                y := ?; z := y + 1; w := z + 1\nif w < y then skip fi\n\
                function unused() { return 1 }";
    let expected = [
        "3: Dead code: `x < 0` is never true, since x ∈ [1, 9]",
        "8: Dead code: no run goes on after `break`",
        "11: Dead code: `w < y` is never true, since y = z - 1 and z = w - 1",
        "12: Dead code: no run calls `unused`",
    ];
    assert_eq!(diagnostics(&analyse(text, "")), expected);
}

#[test]
fn a_dead_region_stops_short_of_a_live_function_within_it() {
    let analysis = analyse("print f()\nassume false\nskip\nfunction f() { return 1 }\nskip", "");
    let regions: Vec<_> = analysis.dead().iter().map(|region| region.span.of(analysis.text())).collect();
    assert_eq!(regions, ["skip", "skip"]);
}

#[test]
fn a_comment_silences_its_own_line_or_the_next() {
    let text = "print 1 / a // pincer: ignore\nprint 1 / b\n// pincer: ignore\nprint 1 / c\nprint 1 / d";
    let suppressed: Vec<_> = analyse(text, "").checks().iter().map(|check| check.suppressed).collect();
    assert_eq!(suppressed, [true, false, true, false]);
}

#[test]
fn half_typed_text_raises_no_alarm_of_its_own_and_keeps_those_before_it() {
    let analysis = analyse("print 1 / n\nx := 5\nx := x +\nprint 1 / x", "");
    let counts = analysis.counts();
    assert_eq!((counts.confirmed, counts.proved, counts.possible, counts.hidden), (1, 0, 0, 1));
}

#[test]
fn a_failing_run_is_told_with_its_long_loop_folded() {
    let text = "i := 0; other := 0\nwhile i < n do i := i + 1; other := 1 od\nassert i != 1000";
    let explanation = explain(text, "");
    let parts = ["when n = 1000", "pincer run a.while --input 1000", "i = 2\n", "997 more rounds", "i = 1000\n"];
    assert_tells(&explanation, &parts);
    assert!(!explanation.contains("other"), "{explanation}");
}

#[test]
fn a_failure_in_a_function_shows_the_call_stack() {
    let text = "print outer(?)\nfunction outer(a) { return inner(a - 3) }\nfunction inner(b) { return 1 / b }";
    assert_tells(&explain(text, ""), &["`b` is 0", "Call stack:\n  line 2  `inner(0)`\n  line 1  `outer(3)`"]);
}

#[test]
fn a_possible_alarm_says_what_is_missing_and_how_far_the_search_went() {
    let join = explain("if ? then d := rand(1, 9) else d := rand(-9, -1) fi\nprint 100 / d", "--domains interval");
    assert_tells(&join, &["`d` ∈ [-9, 9]", "The alarm is false", "a case split", "joining [1, 9] and [-9, -1]"]);
    let open = explain("assume y > 0\nassert x * x != 2 * y * y", "--domains interval");
    assert_tells(&open, &["a relation between `x` and `y`", "symbolic path"]);
    assert_tells(&explain("print 1 / x", "--under off"), &["knows too little", "`under` is off"]);
    let widening =
        explain("x := 0\nwhile x < 9 do x := x + 1 od\nassert x = 9", "--domains interval --narrowing off --under off");
    assert_tells(&widening, &["`narrowing = on`", "a bound that widening gives up", "widening gives x ∈ [0, +∞)"]);
}

#[test]
fn a_run_too_long_to_replay_is_named_as_the_reason() {
    let explanation = explain("i := 0\nwhile i < 1000000000000000000 do i := i + 1 od\nassert i = 0", "");
    assert_tells(&explanation, &["Possible:", "too long to replay"]);
}

#[test]
fn a_proof_shows_its_invariant() {
    assert_tells(
        &explain("n := ?\nd := 2 * n + 1\nprint 1 / d", ""),
        &["Proved:", "`d` ∈ 1 + 2ℤ", "`d := 2 * n + 1` gives"],
    );
    let quotient =
        "assume a >= 0 and b > 0\nq := 0; r := a\nwhile r >= b do r := r - b; q := q + 1 od\nassert a = q * b + r";
    assert_tells(&explain(quotient, ""), &["Proved:", "invariants that prove it", "line 3"]);
}

#[test]
fn dead_code_is_explained_by_a_chain_of_facts() {
    let explanation = explain("a := rand(1, 5)\nb := a + 10\nif b < 3 then\n  skip fi", "");
    assert_tells(&explanation, &["gives a ∈ [1, 5]", "gives b ∈ [11, 15]", "`b < 3` is never true"]);
}

#[test]
fn related_information_holds_the_explanations_steps() {
    let analysis = analyse("n := ?\nm := n - 2\nprint 1 / m", "");
    assert_eq!(analysis.related(Subject::Check(0)), analysis.explain(Subject::Check(0)).steps);
    assert_eq!(analysis.related(Subject::Check(0)).len(), 3);
}

#[test]
fn the_replay_command_quotes_its_path_for_the_shell() {
    let replay = Replay { entry: 0, function: None, inputs: vec![3.into(), (-1).into()] };
    assert_eq!(replay.command("it's here.while"), r"pincer run 'it'\''s here.while' --input 3,-1");
}
