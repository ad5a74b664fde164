//! Plants one fault at a time in a true proof, to show that each of the checker's tests can fail.

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::{BinaryOp, Expr};
use pincer_solver::{Constraint, Poly, Symbol};

use super::Rejection::{GoalNotImplied, Malformed, NotCovering, NotEstablished, NotPreserved, OutOfSteps};
use super::{Certificate, Rejection, check, check_unrolled, formulas};
use crate::prove::Fact;
use crate::prove::cfg::Cfg;
use crate::prove::search::houdini::Houdini;
use crate::prove::search::submit;
use crate::prove::search::system::TransitionSystem;
use crate::prove::search::templates::Templates;
use crate::prove::slice::WITH_ARRAYS;
use crate::prove::tests::Analysed;

/// In its slice `j` is symbol 0 and `i` is symbol 1.
const DOUBLING: &str = "i := 0; j := 0\nwhile ? do i := i + 1; j := j + 2 od\nassert j <= 2 * i";

/// In its slice `y` is symbol 0 and `x` is symbol 1.
const PHASES: &str = "x := 0; y := 50\nwhile x < 100 do x := x + 1; if x > 50 then y := y + 1 fi od\nassert y = x";

const PEELED: &str = "i := 0; last := ?\nwhile ? do last := i; i := i + 1 od\nassert i = 0 or last = i - 1";

fn budget() -> Budget {
    Budget::new(10_000_000, &Cancel::default())
}

fn symbol(index: u32) -> Poly {
    Symbol(index).into()
}

fn system(text: &str) -> (Cfg, TransitionSystem) {
    let slice = Analysed::of(text).last_slice();
    let system = TransitionSystem::new(&slice, &mut budget()).unwrap();
    (slice, system)
}

/// The system with the invariants that the search finds for the paths that it has.
fn solved(mut system: TransitionSystem) -> TransitionSystem {
    let templates = Templates { octagons: true, ..Templates::of_conditions(&system, &mut budget()) };
    let invariants = Houdini::new(&system, &templates, &[], &mut budget()).unwrap().invariants(false, &mut budget());
    system.learn(invariants.unwrap());
    system
}

fn rejection(slice: &Cfg, certificate: &Certificate) -> Option<Rejection> {
    check(slice, certificate, &mut budget()).err()
}

/// For `DOUBLING`, with the invariant `factor·i - j + constant ≥ 0`.
fn bound(factor: i32, constant: i32) -> (Cfg, Certificate) {
    let (slice, mut system) = system(DOUBLING);
    system.learn(vec![vec![Constraint::non_negative(symbol(1) * Poly::int(factor) - symbol(0) + Poly::int(constant))]]);
    (slice, system.certificate(&system))
}

#[test]
fn an_invariant_must_hold_at_the_start_along_each_path_and_at_the_goal() {
    let expected =
        [(2, 0, None), (2, -1, Some(NotEstablished)), (1, 0, Some(NotPreserved)), (2, 2, Some(GoalNotImplied))];
    for (factor, constant, expected) in expected {
        let (slice, certificate) = bound(factor, constant);
        assert_eq!(rejection(&slice, &certificate), expected, "j <= {factor} * i + {constant}");
    }
}

#[test]
fn a_path_that_the_search_lost_is_still_checked() {
    let (slice, whole) =
        system("i := 0; j := 0\nwhile ? do i := i + 1; j := j + 2; if ? then j := j + 1 fi od\nassert j <= 2 * i");
    let mut rejections = Vec::new();
    for lost in 0..whole.paths.len() {
        let mut system = whole.clone();
        system.paths.remove(lost);
        let system = solved(system);
        if system.failures().all(|path| system.is_ruled_out(path, &[], &mut budget())) {
            rejections.push(rejection(&slice, &system.certificate(&system)));
        }
    }
    assert_eq!(rejections.len(), 3, "{rejections:?}");
    assert!(
        [NotEstablished, NotPreserved, GoalNotImplied].iter().all(|it| rejections.contains(&Some(*it))),
        "{rejections:?}"
    );
}

#[test]
fn each_case_of_a_split_or_a_peeled_loop_is_needed_and_is_checked() {
    let late = Constraint::less(&Poly::int(50), &symbol(1));
    for (text, cells) in [(PHASES, Some([late.negated(), late])), (PEELED, None)] {
        let (slice, system) = system(text);
        let system = solved(system);
        let finer = solved(cells.map_or(system.peeled(), |cells| system.split(&cells, &mut budget()).unwrap()));
        let certificate = system.certificate(&finer);
        assert_eq!(rejection(&slice, &system.certificate(&system)), Some(GoalNotImplied));
        assert_eq!((certificate.cases.len(), rejection(&slice, &certificate)), (2, None));
        for (case, when_false) in [(0, NotEstablished), (1, NotPreserved)] {
            let (mut missing, mut wrong) = (certificate.clone(), certificate.clone());
            missing.cases.remove(case);
            wrong.cases[case].facts.push(Constraint::FALSE);
            assert_eq!([rejection(&slice, &missing), rejection(&slice, &wrong)], [Some(NotCovering), Some(when_false)]);
        }
    }
}

#[test]
fn the_summary_of_a_recursive_function_is_checked() {
    let text = |step| {
        format!("function f(n) {{\nif n <= 0 {{ return n }}\nreturn f(n - 1) + {step}\n}}\nx := ?\nassert f(x) = x")
    };
    let (slice, whole) = system(&text(1));
    let whole = solved(whole);
    assert_eq!(rejection(&slice, &whole.certificate(&whole)), None);
    assert_eq!(rejection(&system(&text(2)).0, &whole.certificate(&whole)), Some(NotPreserved));
}

#[test]
fn unrolling_accepts_only_a_slice_whose_runs_all_end_and_pass() {
    let unrolled = |text: &str| check_unrolled(&system(text).0, &mut Budget::new(100_000, &Cancel::default())).err();
    let text = |value| format!("x := 0; i := 0\nwhile i < 5 do x := 2 * x + 1; i := i + 1 od\nassert x = {value}");
    assert_eq!([&text(31), &text(32), DOUBLING].map(unrolled), [None, Some(GoalNotImplied), Some(OutOfSteps)]);
}

#[test]
fn a_certificate_may_speak_only_of_the_slices_variables() {
    let (slice, mut certificate) = bound(2, 0);
    certificate.lemmas[0].push(Constraint::non_negative(symbol(slice.variables.len() as u32)));
    assert_eq!(rejection(&slice, &certificate), Some(Malformed));
}

#[test]
fn no_budget_is_so_small_that_a_false_proof_passes() {
    let (slice, certificate) = bound(1, 0);
    assert!(
        (0..2000)
            .step_by(7)
            .all(|steps| check(&slice, &certificate, &mut Budget::new(steps, &Cancel::default())).is_err())
    );
}

#[test]
#[cfg_attr(debug_assertions, should_panic(expected = "NotPreserved"))]
fn a_rejected_proof_stops_the_tests_and_is_no_proof() {
    let (slice, certificate) = bound(1, 0);
    assert_eq!(submit(&slice, &certificate, &mut budget()), None);
}

#[test]
fn a_fact_about_a_range_must_hold_at_the_start_along_each_block_and_at_the_goal() {
    let text = "array a[100]; i := 0\nwhile i < 100 do a[i] := 7; i := i + 1 od\nassert a[rand(0, 99)] = 7";
    let slice = Analysed::of(text).slice(&WITH_ARRAYS);
    let live = &slice.cut_points[0].known;
    let array = live.iter().find(|it| slice.variables[it.0.index()].is_array).unwrap().0;
    let counter = Expr::Var(live.iter().find(|it| it.1.as_single().is_none()).unwrap().0);
    let rejection = |low: i32, past: i32, value: i32, uses_bits: bool| {
        let fact = Fact {
            range: Some((Expr::int(low), Expr::binary(BinaryOp::Add, counter.clone(), Expr::int(past)))),
            cells: vec![(array, Expr::Var(Fact::INDEX))],
            condition: Expr::binary(BinaryOp::Le, Expr::int(value), Expr::Var(Fact::cell(0))),
        };
        let at_most =
            Fact { condition: Expr::binary(BinaryOp::Le, Expr::Var(Fact::cell(0)), Expr::int(7)), ..fact.clone() };
        formulas::check(&slice, &[Some(vec![fact, at_most])], uses_bits, &mut budget()).err()
    };
    assert_eq!(rejection(0, 0, 7, false), None);
    assert_eq!(rejection(-1, 0, 7, false), Some(NotEstablished));
    assert_eq!(rejection(0, 1, 7, false), Some(NotPreserved));
    assert_eq!(rejection(1, 0, 7, false), Some(GoalNotImplied));
    assert_eq!(rejection(0, 0, 6, false), Some(GoalNotImplied));
    assert_eq!(rejection(0, 0, 7, true), Some(Malformed));
}

#[test]
fn a_loop_without_an_invariant_is_followed_to_its_end() {
    let rejection = |start: &str, most: u32, steps: u64| {
        let slice = Analysed::of(&format!(
            "n := {start}; k := 0\nwhile n > 0 do n := n / 10; k := k + 1 od\nassert k <= {most}"
        ))
        .slice(&WITH_ARRAYS);
        formulas::check(&slice, &[None], false, &mut Budget::new(steps, &Cancel::default())).err()
    };
    assert_eq!(rejection("rand(0, 99999)", 5, 1_000_000), None);
    assert_eq!(rejection("rand(0, 100000)", 5, 1_000_000), Some(GoalNotImplied));
    assert_eq!(rejection("?", 500, 1_000_000), Some(OutOfSteps));
    assert!((0..20_000).step_by(97).all(|steps| rejection("rand(0, 100000)", 5, steps).is_some()));
}
