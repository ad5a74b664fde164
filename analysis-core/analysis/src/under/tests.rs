//! The searches against every run of random programs.

use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{self, Host, MAX_REPLAY_STEPS, Machine, Outcome};
use pincer_ir::number::IntSet;
use pincer_ir::{InputId, NodeId};
use pincer_while::generate;

use super::*;
use crate::over::{self, Status};

pub struct Case {
    pub program: Arc<Program>,
    pub invariants: Invariants,
    open: Vec<CheckId>,
}

impl Case {
    pub fn new(text: &str) -> Case {
        let program = Arc::new(pincer_while::compile(text));
        assert_eq!(program.errors, [], "{text}");
        let invariants = over::solve(&program, &Settings::default(), None, &Cancel::default()).unwrap();
        let is_open = |check: &CheckId| matches!(invariants.status(*check), Status::Open | Status::AlwaysFails);
        let open = program.check_ids().filter(is_open).collect();
        Case { program, invariants, open }
    }

    pub fn points(&self) -> impl Iterator<Item = Point> + '_ {
        self.program.function_ids().flat_map(|function| {
            (0..self.program.body(function).nodes.len()).map(move |node| Point { function, node: NodeId::new(node) })
        })
    }

    fn probe(&self, searcher: &mut Searcher) -> Probe {
        searcher.probe(&self.program, &self.invariants, &self.open, &Settings::default(), &Cancel::default())
    }

    fn search(&self, searcher: &mut Searcher) -> Vec<Finding> {
        searcher.search(&self.program, &self.invariants, &self.open, &Settings::default(), &Cancel::default())
    }

    /// It takes exactly its inputs, and fails at the check.
    fn assert_fails(&self, check: CheckId, witness: &Witness) {
        let mut inputs = interpreter::Inputs(witness.values());
        let outcome =
            interpreter::run(&self.program, 0, &mut inputs, &mut Budget::new(MAX_REPLAY_STEPS, &Cancel::default()));
        assert_eq!((outcome, inputs.0.next()), (Outcome::Failed(check), None), "{}", self.program.text);
    }

    /// Tries each input from -4 to 4, or all of its range. Returns the checks that fail and the points reached.
    fn brute_force(&self) -> (BTreeSet<CheckId>, BTreeSet<Point>) {
        let (mut odometer, mut failed) = (Odometer::default(), BTreeSet::new());
        loop {
            odometer.position = 0;
            let mut budget = Budget::new(MAX_REPLAY_STEPS, &Cancel::default());
            if let Outcome::Failed(check) = interpreter::run(&self.program, 0, &mut odometer, &mut budget) {
                failed.insert(check);
            }
            while odometer.digits.pop_if(|(value, last)| value == last).is_some() {}
            let Some((value, _)) = odometer.digits.last_mut() else { return (failed, odometer.reached) };
            *value += Int::ONE;
        }
    }
}

#[derive(Default)]
struct Odometer {
    digits: Vec<(Int, Int)>,
    position: usize,
    reached: BTreeSet<Point>,
}

impl Host for Odometer {
    fn input(&mut self, _input: InputId, allowed: &IntSet) -> Option<Int> {
        if self.position == self.digits.len() {
            self.digits
                .push((allowed.min().cloned().unwrap_or((-4).into()), allowed.max().cloned().unwrap_or(4.into())));
        }
        self.position += 1;
        Some(self.digits[self.position - 1].0.clone())
    }

    fn observe(&mut self, machine: &Machine) {
        self.reached.insert(machine.point());
    }
}

/// A program with few runs whose loops are of the kinds that acceleration is made for, and of kinds just beyond.
pub fn loopy_program(seed: u64) -> String {
    fn body(rng: &mut Rng, counters: &[&str], text: &mut String) {
        for _ in 0..rng.usize(1..=3) {
            let name = |rng: &mut Rng| {
                *rng.choice(["x", "y", "z", "n", "m"].iter().chain(counters).collect::<Vec<_>>()).unwrap()
            };
            let (target, a, b) = (rng.choice(["x", "y", "z"]).unwrap(), name(rng), name(rng));
            let (small, step) = (rng.i32(-3..=9), rng.i32(1..=4));
            let test = rng.choice(["<", "<=", "=", "!=", ">"]).unwrap();
            let line = match rng.usize(..17) {
                0 | 1 => format!("{target} := {target} + {small}"),
                2 => format!("{target} := {target} + {a}"),
                3 => format!("{target} := {a} - {step} * {b}"),
                4 => format!("{target} := ({target} + {a}) mod {}", step + 1),
                5 => format!("{target} := {target} + {a} / {step}"),
                6 => format!("{target} := {small} - {target}"),
                7 => format!("if {a} {test} {small} {{ {target} := {target} + 1 }} else {{ z := z - {step} }}"),
                8 => format!("if {a} mod {step} = 0 {{ {target} := {target} + 2 }}"),
                9 => format!("t[({a}) mod 40] := {b}"),
                10 => format!("{target} := t[{} mod 40] + next({a})", counters.last().unwrap_or(&a)),
                11 if !counters.is_empty() => format!("if {a} * {a} {test} {b} + 30 {{ break }}"),
                12 if !counters.is_empty() => format!("t[{}] := {a} + {small}", counters[counters.len() - 1]),
                11..14 => format!("assert {a} + {b} != {}", small * step + 7),
                _ if counters.len() < 2 => {
                    let counter = ["i", "j"][counters.len()];
                    let bound = rng.choice(["n", "n + m", "2 * n", "9", counters.first().unwrap_or(&"n")]).unwrap();
                    *text += &format!("{counter} := 0\nwhile {counter} < {bound} {{\n");
                    body(rng, &[counters, &[counter]].concat(), text);
                    format!("{counter} := {counter} + {}\n}}", rng.choice([1, 1, 2, 3]).unwrap())
                }
                _ => format!("{target} := {target} - 1"),
            };
            *text += &(line + "\n");
        }
    }
    let rng = &mut Rng::with_seed(seed);
    let mut text = "function next(v) { return v + 1 }\narray t[40]\nn := rand(0, 14); m := rand(-2, 3)\n".to_owned();
    text += "x := 0; y := m; z := 1; k := 0\nwhile k < n {\n";
    body(rng, &["k"][..seed as usize % 2], &mut text);
    text += "k := k + 1\n}\n";
    body(rng, &[], &mut text);
    text + &format!("assert x + y != z + {}\n", rng.i32(0..40))
}

pub fn random_programs(count: u64) -> impl Iterator<Item = String> {
    (0..count).flat_map(|seed| [generate::program(seed, &generate::Shape::FULL), loopy_program(seed)])
}

#[test]
fn an_exhaustive_probe_is_exact() {
    let mut exhaustive = 0;
    for text in random_programs(40) {
        let case = Case::new(&text);
        let probe = case.probe(&mut Searcher::default());
        probe.witnesses.iter().for_each(|(check, witness)| case.assert_fails(*check, witness));
        let (failed, reached) = case.brute_force();
        assert!(case.points().all(|point| !probe.reached(point) || reached.contains(&point)), "{text}");
        if probe.exhaustive.is_some() {
            exhaustive += 1;
            assert!(reached.iter().all(|point| probe.reached(*point)), "{text}");
            assert_eq!(probe.witnesses.iter().map(|(check, _)| *check).collect::<BTreeSet<_>>(), failed, "{text}");
        }
    }
    assert!(exhaustive > 10, "{exhaustive}");
}

#[test]
fn inputs_that_are_only_compared_or_assumed_small_are_tried_in_full() {
    let mut exhaustive = 0;
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let mut test = || {
            let (name, op) = (rng.choice(["x", "y"]).unwrap(), rng.choice(["<", "<=", "=", "!=", ">", ">="]).unwrap());
            if rng.bool() {
                format!("{name} {op} {}", rng.i32(-3..=3))
            } else {
                format!("{} {op} {name}", rng.i32(-3..=3))
            }
        };
        let [a, b, c, d, e, f] = [(); 6].map(|()| test());
        let rest =
            if seed % 2 == 0 { "" } else { "assume x >= -3 and x < 4\nassume -4 < y and y <= 2\nassert x * y != 6" };
        let text = format!(
            "x := ?; y := ?\nassume {a} or {b}\n{rest}\nif {c} and not y {{ assert {d} }} else {{ assert {e} or {f} }}"
        );
        let case = Case::new(&text);
        let (probe, (failed, reached)) = (case.probe(&mut Searcher::default()), case.brute_force());
        assert_eq!(probe.witnesses.iter().map(|(check, _)| *check).collect::<BTreeSet<_>>(), failed, "{text}");
        if probe.exhaustive.is_some() {
            exhaustive += 1;
            assert_eq!(case.points().filter(|point| probe.reached(*point)).collect::<BTreeSet<_>>(), reached, "{text}");
        }
    }
    assert!(exhaustive > 20, "{exhaustive}");
}

#[test]
fn a_loop_on_inputs_is_exhausted_only_when_its_states_are_finite() {
    let program = |step| format!("s := 0\nwhile ? {{ s := {step} }}\nassert s * s != 2 * s + 2");
    let finite = Case::new(&program("(s * s + 3) mod 11")).probe(&mut Searcher::default());
    assert!(finite.exhaustive.is_some() && finite.merged);
    assert_eq!(Case::new(&program("s + 3")).probe(&mut Searcher::default()).exhaustive, None);
}

#[test]
fn the_symbolic_search_alone_confirms_nearly_all_that_fails() {
    let (mut failing, mut confirmed, cancel) = (0, 0, Cancel::default());
    for text in random_programs(40) {
        let case = Case::new(&text);
        let open: Vec<CheckId> = case.brute_force().0.into_iter().collect();
        let flow = Flow::new(&case.program, &case.invariants);
        let mut search = Search::new(&flow, &open, Settings::default().effort, &cancel);
        directed::explore(&mut search, &mut LoopCache::default(), Depth::Thorough);
        failing += open.len();
        for (check, finding) in open.iter().zip(search.findings(&open)) {
            if let Finding::Witness(witness) = finding {
                case.assert_fails(*check, &witness);
                confirmed += 1;
            }
        }
    }
    assert!(failing > 50 && confirmed * 100 >= failing * 97, "{confirmed} of {failing}");
}

#[test]
fn what_is_remembered_from_other_versions_changes_no_result() {
    let mut searcher = Searcher::default();
    for seed in 0..8 {
        let rng = &mut Rng::with_seed(seed);
        let mut text = String::new();
        for _ in 0..4 {
            let (name, bound, step) =
                (rng.choice(["a", "b"]).unwrap(), rng.choice([5, 60_000]).unwrap(), rng.i32(2..4));
            text += &format!(
                "i := 0; {name} := 1\nwhile i < {bound} {{ {name} := {name} * {step} mod 1009; i := i + 1 }}\n"
            );
            text += &format!("assert ? * 7 != {name} * 7007\n");
        }
        let case = Case::new(&text);
        let (probe, findings) = (case.probe(&mut searcher), case.search(&mut searcher));
        assert_eq!(probe.witnesses, case.probe(&mut Searcher::default()).witnesses, "{text}");
        assert_eq!(findings, case.search(&mut Searcher::default()), "{text}");
        for (check, finding) in case.open.iter().zip(findings) {
            let Finding::Witness(witness) = finding else { panic!("{text}") };
            case.assert_fails(*check, &witness);
        }
    }
}

#[test]
fn a_run_that_is_too_long_is_reported_with_its_length() {
    let case = Case::new("i := 0\nwhile i < n { i := i + 1 }\nassert i != 1000000000000");
    let [Finding::Open(progress)] = &case.search(&mut Searcher::default())[..] else { panic!("confirmed") };
    assert_eq!(progress.too_long.as_ref().map(|steps| steps.to_string().len()), Some(13));
}

#[test]
fn growth_without_bound_does_not_stop_the_search() {
    let squarings = "y := y * y / 2 + 3\n".repeat(200);
    let case =
        Case::new(&format!("x := ?; y := ?\nif x < 0 {{\n{squarings}assert y != 4\n}}\nassert 3 * x != 3000009"));
    let findings = case.search(&mut Searcher::default());
    let Some(Finding::Witness(witness)) = findings.last() else { panic!("{findings:?}") };
    assert_eq!(witness.values().next(), Some(Int::small(1_000_003)));
}

#[test]
fn a_long_file_has_all_its_alarms_confirmed_by_the_probe() {
    let piece = |index| {
        format!("x := ?; i := 0\nwhile i < 20 {{ i := i + 1 }}\nif x > i {{ assert 3 * x != {} }}\n", 3 * index + 90)
    };
    let case = Case::new(&(0..400).map(piece).collect::<String>());
    let witnesses = case.probe(&mut Searcher::default()).witnesses;
    assert_eq!(witnesses.len(), 400);
    witnesses.iter().step_by(57).for_each(|(check, witness)| case.assert_fails(*check, witness));
}

#[test]
fn witnesses_are_shrunk() {
    let case = Case::new("s := 0\nwhile ? { x := ?; if x > 100 { s := s + 1 } }\ny := ?\nassert s < 2 or y > -50");
    let values: Vec<Int> = case.probe(&mut Searcher::default()).witnesses[0].1.values().collect();
    assert_eq!(values, [1, 101, 1, 101, 0, -50].map(Int::small));
}
