//! The preconditions of While functions, and that they hold of real runs.

use fastrand::Rng;
use pincer_analysis::precondition::{self, Clause, Need};
use pincer_core::report::Block;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Inputs, Machine, Outcome};
use pincer_ir::number::Int;
use pincer_ir::{Expr, Var};

use crate::support::{analyse, settings};

/// What the hover says of the function that is named where the text has `‸`.
fn hover(marked: &str) -> String {
    let (analysis, offset) = (analyse(&marked.replace('‸', ""), ""), marked.find('‸').unwrap());
    analysis.add_precondition(offset, &Cancel::default());
    let blocks = analysis.hover(offset).map(|hover| hover.blocks).unwrap_or_default();
    blocks.into_iter().map(|(Block::Code(text) | Block::Text(text))| text).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_name_shows_its_precondition() {
    let cases = [
        ("function ‸f(d) { return 10 / d }\nprint f(1)", "`f` is safe when `d != 0`."),
        ("function f(d) { return 10 / d }\nprint ‸f(1)", "`f` is safe when `d != 0`."),
        ("function ‸f(i, n) { array a[n]; return a[i] }", "`f` is safe when `0 <= i < n`."),
        ("function g(i) { array a[8]; return a[i] }\nfunction ‸f(k) { return g(k - 1) }", "when `1 <= k <= 8`."),
        ("function ‸f(n) { array a[8]; i := 0; while i < n { a[i] := i; i := i + 1 }; return 0 }", "when `n <= 8`."),
        ("function ‸f(a, b) { if a > 0 { assert b > 0 }; return 0 }", "when `b >= 1` or `a < 1`."),
        ("function ‸f(d) { if d = 0 { return 0 }; return 10 / d }", "`f` is safe with any arguments."),
        (
            "function ‸f(d) { assert readInt > 0\nreturn 10 / d }",
            "`f` has no division by zero when `d != 0`.\nStill possible then: failing assertion on line 1.",
        ),
    ];
    for (text, expected) in cases {
        assert!(hover(text).ends_with(expected), "{text}\n{}", hover(text));
    }
}

#[test]
fn nothing_is_claimed_without_a_proof() {
    for text in [
        "function ‸f(d) { return 10 / (d - readInt) }",
        "function ‸f(d) { assert d > 0; assert d < 0; return 0 }",
        "function ‸f(d) { return 10 / d }\nprint f(",
        "function ‸f(d) { return d }",
    ] {
        assert!(!hover(text).contains("safe"), "{text}\n{}", hover(text));
    }
}

const STATEMENTS: &[&str] = &[
    "a[E] := E",
    "v := a[E]",
    "v := E / (E)",
    "v := E",
    "y := E",
    "assert C",
    "v := g(E, E)",
    "if C { S }",
    "if C { S } else { S }",
    "if C { return E }",
    "i := E; while i < E { a[i] := 1; i := i + 1 }",
    "i := K; while i > x { v := a[i - K]; i := i - 2 }",
    "while x != 0 and x < 9 and x > -9 { S; x := x - 1 }",
];

fn expand(pattern: &str, rng: &mut Rng) -> String {
    let part = |letter| {
        let choices: &[&str] = match letter {
            'S' => STATEMENTS,
            'C' => &["E < E", "E >= K", "E != E", "V = K"],
            'E' => &["V", "V", "V + K", "V - V", "K", "2 * V", "V mod 3", "V / 2"],
            'V' => &["x", "y", "v"],
            'K' => return rng.i32(0..6).to_string(),
            _ => return letter.to_string(),
        };
        expand(rng.choice(choices).unwrap(), rng)
    };
    pattern.chars().map(part).collect()
}

fn holds(clause: &Clause, value: &impl Fn(Var) -> Option<Int>) -> bool {
    let is_true = |condition: &Expr| !condition.evaluate(value).unwrap().is_zero();
    !clause.given.iter().all(is_true)
        || match &clause.need {
            Need::Holds(condition) => is_true(condition),
            Need::Between { low, value: sum, high } => (low..=high).contains(&&sum.evaluate(value).unwrap()),
            Need::Room { .. } => unreachable!("While has no pointers"),
        }
}

#[test]
fn no_call_that_meets_a_precondition_fails_a_covered_check() {
    let seeds = std::env::var("PINCER_TEST_SEEDS").map_or(60, |count| count.parse().unwrap());
    let (mut admitted, mut averted) = (0, 0);
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let [callee, body] = ["S", "S; S"].map(|pattern| expand(pattern, rng));
        let function = |name, body: &str| format!("function {name}(x, y) {{ array a[6]; v := 1; {body}; return v }}\n");
        let text = function("g", &callee.replace("g(", "h(")) + &function("f", &body);
        let program = pincer_while::compile(&(text + "function h(x, y) { return x - y }\nprint f(readInt, readInt)"));
        assert_eq!(program.errors, [], "{}", program.text);
        let root = program.callee("f".into());
        let found = precondition::find(&program, root, &settings(""), &Cancel::default()).unwrap();
        for arguments in (-8..=8).flat_map(|x| (-8..=8).map(move |y| [Int::small(x), Int::small(y)])) {
            let value = |var| Some(arguments[program.body(root).parameters.iter().position(|&it| it == var)?].clone());
            let budget = &mut Budget::new(5_000, &Cancel::default());
            let outcome = Machine::new(&program, 0).run(&mut Inputs(arguments.iter().cloned()), budget);
            let fails = matches!(outcome, Outcome::Failed(check) if !found.open.contains(&check));
            let is_met = found.clauses.iter().all(|clause| holds(clause, &value));
            assert!(!(is_met && fails), "seed {seed}, {arguments:?}: {found:?}\n{}", program.text);
            admitted += usize::from(is_met && !found.clauses.is_empty());
            averted += usize::from(fails);
        }
    }
    assert!(admitted > 500 && averted > 500, "{admitted} calls are admitted, and {averted} failures averted");
}
