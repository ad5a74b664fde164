//! Holds proofs, their facts and the relations against the interpreter, on seeded random programs.

mod formulas;
mod loops;
mod windows;

use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{self, Host, Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, CheckId, CheckKind, Expr, InputId, Op, Point, Program, Var};
use pincer_while::generate;
use rustc_hash::FxHashMap;

use super::cfg::Cfg;
use super::chunks::Chunks;
use super::slice::{REACHES, Reach, Slicer, Target};
use super::window::{Extent, Window};
use super::{Answer, Goal, Priority, Proof, Prover, Relations};
use crate::over::{self, Invariants, Status};
use crate::settings::{Effort, Settings};

pub(super) struct Analysed {
    program: Arc<Program>,
    invariants: Arc<Invariants>,
    settings: Settings,
}

impl Analysed {
    fn new(program: Program, effort: Effort) -> Analysed {
        assert!(program.errors.is_empty(), "{:?}\n{}", program.errors, program.text);
        let (program, settings) = (Arc::new(program), Settings { effort, ..Settings::default() });
        let invariants = Arc::new(over::solve(&program, &settings, None, &Cancel::default()).unwrap());
        Analysed { program, invariants, settings }
    }

    pub fn of(text: &str) -> Analysed {
        Analysed::new(pincer_while::compile(text), Effort::Normal)
    }

    /// The open checks, and both ways of every branch.
    fn goals(&self) -> Vec<Goal> {
        let checks = self.program.check_ids();
        let mut goals: Vec<_> = checks
            .filter(|&it| matches!(self.invariants.status(it), Status::Open | Status::AlwaysFails))
            .map(Goal::Check)
            .collect();
        for function in self.program.function_ids() {
            let branches = self.program.body(function).nodes.iter().filter(|it| matches!(it, Op::Branch { .. }));
            let points = branches.flat_map(|branch| branch.successors()).map(|node| Point { function, node });
            goals.extend(points.filter(|&point| self.invariants.is_reachable(point)).map(Goal::Unreachable));
        }
        goals
    }

    fn last_check(&self) -> CheckId {
        self.program
            .check_ids()
            .filter(|&check| self.program.check(check).kind == CheckKind::Assertion)
            .max_by_key(|&check| self.program.check_site(check).at.start)
            .unwrap()
    }

    /// The first slice of the last assertion in the text.
    pub fn last_slice(&self) -> Cfg {
        self.slice(&REACHES[0])
    }

    pub fn slice(&self, reach: &Reach) -> Cfg {
        let point = self.program.check_points(self.last_check()).next().unwrap();
        let extent = Extent::near(point, &Chunks::new(self.program.body(point.function)));
        let window = Window::new(&self.program, &self.invariants, extent);
        let goal = Target { node: window.node_of(&[], point.node).unwrap(), is_check: true };
        Slicer::for_goal(&window, goal, reach, &mut |question| window.answer(question, &self.invariants)).0
    }

    fn answer(&self, goal: Goal) -> Answer {
        Prover::default()
            .session(&self.program, &self.invariants, &self.settings, &Cancel::default())
            .prove(&[(goal, Priority::Normal)])
    }

    fn prove(&self, prover: &mut Prover, goals: &[Goal]) -> Vec<Option<Proof>> {
        let cancel = Cancel::default();
        let mut session = prover.session(&self.program, &self.invariants, &self.settings, &cancel);
        goals.iter().flat_map(|&goal| session.prove(&[(goal, Priority::Normal)]).proofs).collect()
    }

    fn relations(&self) -> Relations {
        Relations::compute(&self.program, &self.invariants, &self.settings, &Cancel::default())
    }
}

fn made_up(allowed: &IntSet, random: &mut Rng) -> Int {
    match (allowed.min(), allowed.max(), random.u8(..8)) {
        (Some(min), Some(max), _) => min + Int::from(random.u32(..)).mod_floor(&(max - min + Int::ONE)),
        (.., 0) => Int::ZERO,
        (.., 1) => random.i32(-40..=40).into(),
        _ => random.i32(-3..=7).into(),
    }
}

/// Makes up inputs, and checks each claim whenever a run passes its point.
struct Judge<'a> {
    random: Rng,
    text: &'a str,
    claims: &'a FxHashMap<Point, Vec<Expr>>,
    relations: &'a Relations,
    variables: Vec<usize>,
}

impl Host for Judge<'_> {
    fn input(&mut self, _: InputId, allowed: &IntSet) -> Option<Int> {
        Some(made_up(allowed, &mut self.random))
    }

    fn observe(&mut self, machine: &Machine) {
        let point = machine.point();
        for claim in self.claims.get(&point).into_iter().flatten().chain(&self.relations.at(point)) {
            assert_ne!(machine.evaluate(claim), Some(Int::ZERO), "{claim:?} is false at {point:?}\n{}", self.text);
        }
        for var in (0..self.variables[point.function.index()]).map(Var::new) {
            if let Some((values, value)) = self.relations.value(point, var).zip(machine.value(var)) {
                assert!(values.contains(value), "{var:?} = {value} is not in {values} at {point:?}\n{}", self.text);
            }
        }
    }
}

/// The numbers of goals that were proved and that were not.
fn judge(program: Program, seed: u64) -> (usize, usize) {
    let analysed = Analysed::new(program, Effort::Low);
    let (program, goals) = (&analysed.program, analysed.goals());
    let proofs = analysed.prove(&mut Prover::default(), &goals);
    let (mut claims, mut proved) = (FxHashMap::<Point, Vec<Expr>>::default(), Vec::new());
    for (&goal, proof) in goals.iter().zip(proofs).filter_map(|(goal, proof)| Some((goal, proof?))) {
        proof.facts.into_iter().for_each(|(point, fact)| claims.entry(point).or_default().push(fact));
        if let Goal::Unreachable(point) = goal {
            claims.entry(point).or_default().push(Expr::int(0));
        }
        proved.push(goal);
    }
    let variables = program.function_ids().map(|function| program.body(function).locals.len()).collect();
    let relations = &analysed.relations();
    let mut judge = Judge { random: Rng::with_seed(seed), text: &program.text, claims: &claims, relations, variables };
    for _ in 0..40 {
        if let Outcome::Failed(check) =
            interpreter::run(program, 0, &mut judge, &mut Budget::new(1500, &Cancel::default()))
        {
            assert!(!proved.contains(&Goal::Check(check)), "{:?} fails\n{}", program.check(check), program.text);
        }
    }
    (proved.len(), goals.len() - proved.len())
}

fn judge_all(seeds: u64, program: impl Fn(u64) -> Program) {
    let seeds = std::env::var("PINCER_SEEDS").map_or(seeds, |count| count.parse().unwrap());
    let counts = (0..seeds).map(|seed| judge(program(seed), seed));
    let (proved, open) = counts.fold((0, 0), |sum, (proved, open)| (sum.0 + proved, sum.1 + open));
    assert!(proved as u64 > seeds / 4 && open as u64 > seeds / 4, "{proved} proved, {open} open");
}

#[test]
fn no_run_of_a_random_program_contradicts_a_claim() {
    judge_all(40, |seed| {
        pincer_while::compile(&generate::program(seed, &generate::Shape { free_inputs: true, ..generate::Shape::FULL }))
    });
}

#[test]
fn no_run_of_related_counters_contradicts_a_claim() {
    judge_all(40, |seed| loops::with_likely_assertions(pincer_while::compile(&loops::program(seed)), seed));
}

/// Long enough to be cut into chunks, so that proofs go through gaps.
#[test]
fn no_run_of_a_long_function_contradicts_a_claim() {
    judge_all(12, |seed| {
        let gap = |line: &str| format!("{line}\nif 0 {{\n{}}}\n", "pad := pad + 1\n".repeat(250));
        let text = loops::program(seed)
            .lines()
            .enumerate()
            .map(|(index, line)| if index > 12 && index % 3 == 0 { gap(line) } else { format!("{line}\n") })
            .collect::<String>();
        loops::with_likely_assertions(pincer_while::compile(&text), seed)
    });
}

#[test]
fn no_run_of_an_arbitrary_graph_with_machine_integers_contradicts_a_claim() {
    judge_all(40, |seed| {
        loops::with_likely_assertions(loops::scrambled(pincer_while::compile(&loops::program(seed)), seed), seed)
    });
}

#[test]
fn a_cached_result_equals_the_fresh_one_whatever_else_is_asked() {
    let piece = |bound: usize, step: usize| {
        format!(
            "n := ?; assume n >= {bound}\ni := 0; j := 0\nwhile i < n do i := i + 1; j := j + {step} * i od\nif ? then assert j = n * n + n fi\n"
        )
    };
    let mut pieces: Vec<String> = (0..90).map(|index| piece(index % 7, 2 + index % 2)).collect();
    let mut prover = Prover::default();
    for (index, replacement) in [(40, piece(0, 2)), (41, piece(1, 2)), (3, "x := 1\n".to_owned()), (60, piece(0, 3))] {
        pieces[index] = format!("if ? then {replacement} fi\n");
        let analysed = Analysed::of(&pieces.concat());
        let mut goals: Vec<_> = analysed.goals().into_iter().filter(|goal| matches!(goal, Goal::Check(_))).collect();
        let cached = analysed.prove(&mut prover, &goals);
        goals.reverse();
        assert!(analysed.prove(&mut Prover::default(), &goals).iter().rev().eq(&cached));
        assert!(cached.iter().flatten().count() > 30);
    }
}

#[test]
fn nothing_is_kept_from_a_cancelled_run() {
    let analysed =
        Analysed::of("assume n >= 0; i := 0; s := 0\nwhile i < n do i := i + 1; s := s + 2 od\nassert s = 2 * n");
    let (mut prover, cancel, goals) = (Prover::default(), Cancel::default(), [Goal::Check(analysed.last_check())]);
    cancel.raise();
    assert_eq!(
        prover
            .session(&analysed.program, &analysed.invariants, &analysed.settings, &cancel)
            .prove(&[(goals[0], Priority::Normal)])
            .proofs,
        [None]
    );
    assert!(analysed.prove(&mut prover, &goals)[0].is_some());
}

/// Sums of products need no brackets.
fn spell(expr: &Expr, name: &impl Fn(Var) -> String) -> String {
    let signs = [(BinaryOp::Add, "+"), (BinaryOp::Mul, "*"), (BinaryOp::Eq, "="), (BinaryOp::Le, "<=")];
    match expr {
        Expr::Const(value) => value.to_string(),
        Expr::Var(var) => name(*var),
        Expr::Binary(op, left, right) => {
            let sign = signs.iter().find(|(known, _)| known == op).map_or(format!("{op:?}"), |it| it.1.to_owned());
            format!("{} {sign} {}", spell(left, name), spell(right, name))
        }
        Expr::Unary(op, operand) => format!("{op:?} {}", spell(operand, name)),
    }
}

#[test]
fn proofs_and_relations_are_in_their_simplest_form() {
    let cases: [(&str, &[&str], &[&str]); 4] = [
        (
            "assume n >= 0; i := 0; j := n\nL: while i < n do i := i + 1; j := j - 1 od\nassert i + j = n",
            &["i + j = n"],
            &["i + j = n"],
        ),
        (
            "t := 0; d := 0\nL: while ? do t := t + 1; d := d + rand(0, 3) od\nassert d <= 3 * t",
            &["d <= 3 * t"],
            &["d <= 3 * t"],
        ),
        (
            "assume n >= 0; i := 0; s := 0\nL: while i < n do i := i + 1; s := s + i od\nassert 2 * s = n * (n + 1)",
            &["2 * s = i * i + i", "i <= n"],
            &["2 * s = i * i + i", "i <= n"],
        ),
        (
            "x := 1; s := 0; c := 0\nL: while ? do s := s + x; c := c + 1; x := x + 2 od\nassert x = 2 * c + 1",
            &["x = 2 * c + 1"],
            &["x = 2 * c + 1", "s = c * c"],
        ),
    ];
    for (text, facts, relations) in cases {
        let analysed = Analysed::of(text);
        let function = analysed.program.entries[0].function;
        let point = Point { function, node: analysed.program.source(function).labels[0].node };
        let show =
            |condition: &Expr| spell(condition, &|var| analysed.program.variable(function, var).name.to_string());
        assert_eq!(analysed.relations().at(point).iter().map(show).collect::<Vec<_>>(), relations);
        let proof = analysed.answer(Goal::Check(analysed.last_check())).proofs.remove(0).unwrap();
        assert_eq!(proof.facts.iter().map(|(_, fact)| show(fact)).collect::<Vec<_>>(), facts);
    }
}
