//! The searches against every run of random programs.

mod memory;

use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{self, Host, MAX_REPLAY_STEPS, Machine, Outcome, Witness};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{InputId, NodeId};
use pincer_while::generate;

use super::*;
use crate::over::{self, Status};
use crate::settings::Settings;

impl Claims for Invariants {
    fn is_safe(&self, check: CheckId) -> bool {
        matches!(self.status(check), Status::Proved | Status::Unreachable)
    }

    fn is_dead(&self, point: Point) -> bool {
        !self.is_reachable(point)
    }
}

pub struct Case {
    pub program: Arc<Program>,
    pub invariants: Invariants,
    open: Vec<CheckId>,
    cancel: Cancel,
}

impl Case {
    pub fn new(text: &str) -> Case {
        Case::after(text, None)
    }

    fn after(text: &str, earlier: Option<&Case>) -> Case {
        Case::of(Arc::new(pincer_while::compile(text)), earlier)
    }

    fn of(mut program: Arc<Program>, earlier: Option<&Case>) -> Case {
        earlier.iter().for_each(|earlier| program.share_bodies(&earlier.program));
        assert_eq!(program.errors, [], "{}", program.text);
        let invariants =
            over::solve(&program, &Settings::default(), earlier.map(|it| &it.invariants), &Cancel::default()).unwrap();
        let is_open = |check: &CheckId| matches!(invariants.status(*check), Status::Open | Status::AlwaysFails);
        let open = program.check_ids().filter(is_open).collect();
        Case { program, invariants, open, cancel: Cancel::default() }
    }

    pub fn points(&self) -> impl Iterator<Item = Point> + '_ {
        self.program.function_ids().flat_map(|function| {
            (0..self.program.body(function).nodes.len()).map(move |node| Point { function, node: NodeId::new(node) })
        })
    }

    fn query(&self) -> Query<'_> {
        let invariants = &self.invariants;
        Query { program: &self.program, invariants, claims: invariants, effort: Effort::Normal, cancel: &self.cancel }
    }

    fn search(&self, searcher: &mut Searcher, depth: Depth) -> Vec<Arc<Found>> {
        let found = searcher.search(self.query(), &self.open, depth).unwrap();
        found
            .iter()
            .flat_map(|found| &found.witnesses)
            .step_by(1 + self.open.len() / 20)
            .for_each(|it| self.assert_fails(it));
        found
    }

    fn probe(&self) -> Vec<Arc<Found>> {
        self.search(&mut Searcher::default(), Depth::Quick)
    }

    /// It takes exactly its inputs, and fails at its check.
    fn assert_fails(&self, witness: &Witness) {
        let mut inputs = interpreter::Inputs(witness.values());
        let outcome = interpreter::run(&self.program, 0, &mut inputs, &mut Budget::new(MAX_REPLAY_STEPS, &self.cancel));
        assert_eq!((outcome, inputs.0.next()), (Outcome::Failed(witness.check()), None), "{}", self.program.text);
    }

    /// Holds both kinds of enumeration against brute force. Returns how many cones and programs were exhausted.
    fn assert_exact(&self) -> [usize; 2] {
        let (text, (failed, reached), mut cones) = (&self.program.text, self.brute_force(), 0);
        for found in self.probe().iter().filter(|found| found.exhaustive.is_some()) {
            assert!(found.open.iter().all(|(check, _)| !failed.contains(check)), "{text}");
            cones += 1;
        }
        let (whole, dead) = cover(self.query(), true).unwrap();
        if whole.exhaustive.is_some() {
            assert_eq!(whole.other_failures.iter().map(Witness::check).collect::<BTreeSet<_>>(), failed, "{text}");
            let unreached = self.points().filter(|it| self.invariants.is_reachable(*it) && !reached.contains(it));
            assert_eq!(dead, unreached.collect::<Vec<_>>(), "{text}");
        }
        [cones, whole.exhaustive.iter().count()]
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

fn confirmed(found: &[Arc<Found>]) -> BTreeSet<CheckId> {
    found.iter().flat_map(|found| &found.witnesses).map(Witness::check).collect()
}

fn values(found: &Found) -> Vec<Vec<Int>> {
    found.witnesses.iter().map(|witness| witness.values().collect()).collect()
}

#[test]
fn exhaustive_enumeration_is_exact() {
    let counts = random_programs(40).map(|text| Case::new(&text).assert_exact());
    let [cones, programs] = counts.fold([0, 0], |sum, count| [sum[0] + count[0], sum[1] + count[1]]);
    assert!(cones > 10 && programs > 10, "{cones}, {programs}");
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
        assert_eq!(confirmed(&case.probe()), case.brute_force().0, "{text}");
        exhaustive += case.assert_exact()[1];
    }
    assert!(exhaustive > 20, "{exhaustive}");
}

#[test]
fn inputs_of_which_only_remainders_matter_are_tried_in_full() {
    let mut exhaustive = 0;
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let [a, b, c, d] = [(); 4].map(|()| rng.i32(2..5));
        let test = format!("if y > {} {{ assert r != {} }}", rng.i32(-3..3), rng.i32(0..3));
        let rest = format!("y := x\nr := y mod {a}\nx := x mod {b}\n{test}\nassert r * x != {c} or y < {d}");
        let (any, small) = (Case::new(&format!("x := ?\n{rest}")), Case::new(&format!("x := rand(-40, 40)\n{rest}")));
        let (whole, _) = cover(any.query(), true).unwrap();
        assert_eq!(whole.other_failures.iter().map(Witness::check).collect::<BTreeSet<_>>(), small.brute_force().0);
        exhaustive += whole.exhaustive.iter().count();
    }
    assert_eq!(exhaustive, 100);
}

#[test]
fn a_loop_on_inputs_is_exhausted_only_when_its_states_are_finite() {
    let program = |step| format!("s := 0\nwhile ? {{ s := {step} }}\nassert s * s != 2 * s + 2");
    let exhaustive = |step| cover(Case::new(&program(step)).query(), true).unwrap().0.exhaustive;
    assert!(exhaustive("(s * s + 3) mod 11").is_some_and(|it| it.merged));
    assert_eq!(exhaustive("s + 3"), None);
}

#[test]
fn a_cone_is_exhausted_whatever_comes_after_it() {
    let case = Case::new("x := rand(0, 20)\nassert x * x mod 7 != 3\nwhile 1 { x := x * ? }");
    assert!(case.probe()[0].exhaustive.is_some());
    assert_eq!(cover(case.query(), true).unwrap().0.exhaustive, None);
}

#[test]
fn a_cone_holds_the_later_calls_of_its_function() {
    let text = "function f(v) { assert v * v mod 101 != 80 }\nfunction g(v) { f(v); return v + 20 }\nf(g(rand(0, 3)))";
    let case = Case::new(text);
    assert_eq!(confirmed(&case.probe()), case.brute_force().0);
    assert_eq!(values(&case.probe()[0]), [[Int::small(2)]]);
}

#[test]
fn the_symbolic_search_alone_confirms_nearly_all_that_fails() {
    let (mut failing, mut confirmed) = (0, 0);
    for text in random_programs(40) {
        let case = Case::new(&text);
        let open: Vec<CheckId> = case.brute_force().0.into_iter().collect();
        let flow = Flow::new(&case.program, &case.invariants);
        let mut search = Search::new(case.query(), &flow, &open);
        directed::explore(&mut search, &mut LoopCache::default(), Depth::Thorough);
        let witnesses = search.finish(None).unwrap().witnesses;
        witnesses.iter().for_each(|witness| case.assert_fails(witness));
        (failing, confirmed) = (failing + open.len(), confirmed + witnesses.len());
    }
    assert!(failing > 50 && confirmed * 100 >= failing * 97, "{confirmed} of {failing}");
}

#[test]
fn loops_remembered_from_other_versions_change_no_result() {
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
        assert_eq!(case.search(&mut searcher, Depth::Quick), case.probe(), "{text}");
        let found = case.search(&mut searcher, Depth::Thorough);
        assert_eq!(found, case.search(&mut Searcher::default(), Depth::Thorough), "{text}");
        assert_eq!(found[0].open, [], "{text}");
    }
}

#[test]
fn code_outside_a_cone_changes_nothing_in_its_search() {
    for seed in 0..12 {
        let body = loopy_program(seed).replace("function next(v) { return v + 1 }", "").replace("rand(-2, 3)", "?");
        let own = format!("function next(v) {{ return v + 1 }}\nfunction f() {{\n{body}}}\nf()\n");
        let other = format!("function g(k) {{ while ? {{ k := k * 77 + 1234 }}; print k }}\n{own}g(?)");
        let [alone, among] = [own, other].map(|text| {
            let found =
                [Depth::Quick, Depth::Thorough].map(|depth| Case::new(&text).search(&mut Searcher::default(), depth));
            let summary = |it: &Arc<Found>| (values(it), it.open.iter().map(|open| open.1.clone()).collect::<Vec<_>>());
            found.iter().flatten().map(summary).collect::<Vec<_>>()
        });
        assert_eq!(alone, among, "{body}");
    }
}

#[test]
fn an_edit_repeats_only_the_searches_whose_cones_it_touches() {
    let text =
        |[a, b]: [i32; 2]| format!("function f() {{ assert ? != {a} }}\nfunction g() {{ assert ? != {b} }}\nf()\ng()");
    let (mut searcher, mut case) = (Searcher::default(), Case::new(&text([5, 6])));
    let mut before = case.search(&mut searcher, Depth::Quick);
    for (constants, are_kept) in [([5, 7], [true, false]), ([0, 7], [false, false])] {
        case = Case::after(&text(constants), Some(&case));
        let after = case.search(&mut searcher, Depth::Quick);
        assert_eq!([0, 1].map(|index| Arc::ptr_eq(&before[index], &after[index])), are_kept);
        assert_eq!(after, case.probe());
        before = after;
    }
}

#[test]
fn many_functions_in_one_long_cone_share_a_search() {
    let function = |index| format!("function f{index}() {{ assert 3 * ? != {} }}\nf{index}()\n", 3 * index + 90);
    let found = Case::new(&(0..300).map(function).collect::<String>()).probe();
    assert_eq!((found.len(), confirmed(&found).len()), (1, 300));
}

/// Searches the first program with the invariants of the second, which has the same graph.
fn contradiction(text: &str, solved: &str) -> Contradiction {
    let (case, other) = (Case::new(text), Case::new(solved));
    let query = Query { program: &case.program, ..other.query() };
    Searcher::default().search(query, &other.open, Depth::Quick).unwrap_err()
}

#[test]
fn planted_faults_are_contradicted_by_a_run() {
    let last = "\nassert ? != 5";
    let found = |text: &str, solved: &str| contradiction(&(text.to_owned() + last), &(solved.to_owned() + last));
    let failure = found("x := rand(0, 9); assert x < 9", "x := rand(0, 9); assert x < 10");
    assert_eq!(failure.description, "fails a check that was proved");
    assert_eq!(failure.inputs.values().collect::<Vec<_>>(), [Int::small(9)]);
    let dead = found("x := 1; if x = 1 { print 0 }", "x := 1; if x = 2 { print 0 }");
    assert_eq!(dead.description, "gets to code that was found dead");
    let value = found("i := 0; while i < 900 { i := i + 1 }", "i := 0; while i < 400 { i := i + 1 }");
    assert_eq!(value.description, "has `i` = 511, which the invariant rules out");
}

#[test]
fn a_run_that_is_too_long_is_reported_with_its_length() {
    let case = Case::new("i := 0\nwhile i < n { i := i + 1 }\nassert i != 1000000000000");
    let found = case.search(&mut Searcher::default(), Depth::Thorough);
    assert_eq!(found[0].open[0].1.too_long.as_ref().map(|steps| steps.to_string().len()), Some(13));
}

#[test]
fn growth_without_bound_does_not_stop_the_search() {
    let squarings = "y := y * y / 2 + 3\n".repeat(200);
    let case =
        Case::new(&format!("x := ?; y := ?\nif x < 0 {{\n{squarings}assert y != 4\n}}\nassert 3 * x != 3000009"));
    let found = case.search(&mut Searcher::default(), Depth::Thorough);
    assert_eq!(values(&found[0]).last().map(|values| &values[0]), Some(&Int::small(1_000_003)));
}

#[test]
fn a_long_file_has_all_its_alarms_confirmed_by_the_probe() {
    let piece = |index| {
        format!("x := ?; i := 0\nwhile i < 20 {{ i := i + 1 }}\nif x > i {{ assert 3 * x != {} }}\n", 3 * index + 90)
    };
    assert_eq!(confirmed(&Case::new(&(0..400).map(piece).collect::<String>()).probe()).len(), 400);
}

#[test]
fn witnesses_are_shrunk() {
    let case = Case::new("s := 0\nwhile ? { x := ?; if x > 100 { s := s + 1 } }\ny := ?\nassert s < 2 or y > -50");
    assert_eq!(values(&case.probe()[0]), [[1, 101, 1, 101, 0, -50].map(Int::small)]);
}
