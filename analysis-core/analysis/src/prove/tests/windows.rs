//! What a proof depends on, and what it does not.

use pincer_ir::{CheckKind, FunctionId};

use super::Analysed;
use crate::prove::{Goal, Prover};
use crate::settings::Effort;

/// Lines with loops, branches and a call, which share no variable with the rest.
fn unrelated(pieces: usize) -> String {
    "u := ?; v := 0\nwhile v < u do v := v + 1 od\nif v > 9 then v := other(v) fi\n".repeat(pieces)
}

const OTHER: &str = "function other(w) {\nif w > 3 { w := w - 3 }\nreturn w * 2\n}\n";

/// With unrelated code in the place of each `#`.
fn is_proved(text: &str, pieces: usize) -> bool {
    let analysed = Analysed::of(&format!("{OTHER}{}", text.replace('#', &unrelated(pieces))));
    analysed.answer(Goal::Check(analysed.last_check())).proofs[0].is_some()
}

#[test]
fn unrelated_code_costs_no_proof_and_makes_none() {
    let programs = [
        "#n := ?; assume n >= 0; i := 0; s := 0\n#while i < n do i := i + 1; s := s + i od\n#assert 2 * s = n * n + n + @",
        "a := ?; b := ?\n#if a * a < b then\n#assert b > a * a + @\nfi",
        "i := 0; s := 0\n#while ? do\n#i := i + 1\n#s := s + i\n#od\nassert 2 * s = i * i + i + @",
        "function square(x) {\n#return x * x\n}\ny := ?\n#assert square(y) >= y + @",
        "function caller(y) {\n#return f(y, y * y)\n}\n#z := caller(?)\nfunction f(a, b) {\n#assert b >= a + @\n#return 0\n}",
    ];
    for (text, pieces) in programs.iter().flat_map(|text| [0, 30, 200].map(|pieces| (text, pieces))) {
        assert!(is_proved(&text.replace('@', "0"), pieces), "{pieces} pieces in\n{text}");
        assert!(!is_proved(&text.replace('@', "1"), pieces), "{pieces} pieces in\n{text}");
    }
}

#[test]
fn a_gap_forgets_what_it_writes() {
    let text = "a := ?; b := a * a\n#if ? then b := b + @ fi\n#assert b >= a";
    assert_eq!(["1", "-1"].map(|change| is_proved(&text.replace('@', change), 100)), [true, false]);
}

#[test]
fn an_answer_lists_what_it_consulted() {
    let consulted = |condition: &str| {
        let analysed = Analysed::of(&format!(
            "{OTHER}function square(x) {{ return x * x }}\nfunction caller(y) {{ return f(y, y * y) }}\nz := caller(?)\n\
             function f(a, b) {{\nassert {condition}\nreturn 0\n}}"
        ));
        let answer = analysed.answer(Goal::Check(analysed.last_check()));
        assert!(answer.proofs[0].is_some());
        let name = |&function: &FunctionId| analysed.program.function(function).name.to_string();
        [answer.consulted, answer.consulted_callers].map(|list| list.iter().map(name).collect::<Vec<_>>().join(" "))
    };
    assert_eq!(consulted("square(a) >= a"), ["square f", ""]);
    assert_eq!(consulted("b >= a"), ["caller f", "f"]);
}

/// Which assertions are proved when those on the lines that end in `//` do not end a run.
fn proved_with_claims(text: &str) -> Vec<bool> {
    let mut program = pincer_while::compile(text);
    let checks: Vec<_> = program.check_ids().collect();
    for &check in &checks {
        let line = text[program.check_site(check).at.start as usize..].lines().next().unwrap();
        if line.ends_with("//") {
            program.functions[check.function.index()].body_mut().checks[check.index.index()].kind =
                CheckKind::UninitialisedRead;
        }
    }
    let goals: Vec<_> = checks.into_iter().map(Goal::Check).collect();
    Analysed::new(program, Effort::Normal).prove(&mut Prover::default(), &goals).iter().map(Option::is_some).collect()
}

#[test]
fn a_check_that_ends_no_run_is_a_goal_and_no_premise() {
    let counters = "i := 0; j := 0\nwhile ? do i := i + 1; j := j + 2\nassert j = 2 * i @ //\nod";
    assert_eq!(proved_with_claims(&counters.replace('@', "")), [true]);
    assert_eq!(proved_with_claims(&counters.replace('@', "and i != 1000")), [false]);
    assert_eq!(proved_with_claims("a := ?; b := ?\nassert a < b\nassert a <= b //"), [false, true]);
    assert_eq!(proved_with_claims("a := ?; b := ?\nassert a < b //\nassert a <= b"), [false, false]);
    assert_eq!(proved_with_claims("a := ?; b := ?\nassert a < b //\nassert a < b //"), [false, false]);
}
