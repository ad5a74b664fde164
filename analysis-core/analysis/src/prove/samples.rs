//! Runs a slice on made-up values. A run that fails shows that the slice cannot prove its goal; the states of the
//! others suggest invariants. Neither is ever reported: these are runs of the slice, not of the program.

use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, Var};
use rustc_hash::FxHashSet;

use super::slice::{Action, Call, Node, Role, Slice};

const RUN_STEPS: u64 = 600;
/// For the run that is made when no short one gets to an end.
const LONG_RUN_STEPS: u64 = 12_000;
const STATES_PER_RUN: usize = 40;
const STATES_PER_HEAD: usize = 320;
const MAX_BITS: usize = 400;
/// How often a run is started again with one input moved to satisfy the condition that discarded it.
const MAX_REPAIRS: usize = 12;

/// The values of all variables at a head, with 0 for those that do not matter there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sample {
    pub values: Arc<[Int]>,
    /// Whether the run came round a loop to get here.
    pub again: bool,
}

pub struct Sampler<'a> {
    slice: &'a Slice,
    random: Rng,
    constants: Vec<Int>,
    step_cost: u64,
    runs: usize,
    seen: FxHashSet<(usize, Sample)>,
    /// For each head.
    pub samples: Vec<Vec<Sample>>,
}

#[derive(Debug)]
pub struct Refuted;

enum End {
    Failed,
    Ended,
    TooLong,
    /// An input, by its number in the run, and a value for it that gets further.
    Repair(usize, Int),
}

struct Run {
    values: Vec<Int>,
    /// For each variable that holds an input unchanged, the input's number.
    sources: Vec<Option<usize>>,
    inputs: Vec<Int>,
    taken: usize,
}

impl<'a> Sampler<'a> {
    pub fn new(slice: &'a Slice) -> Sampler<'a> {
        let (mut constants, mut largest) = (vec![Int::ZERO], 0);
        slice.for_each_expr(|expr| {
            let mut size = 0;
            expr.walk(&mut |part| {
                size += 1;
                if let Expr::Const(value) = part {
                    constants.extend((value.bits() <= MAX_BITS).then(|| value.clone()));
                }
            });
            largest = largest.max(size);
        });
        constants.sort_unstable();
        constants.dedup();
        let samples = vec![Vec::new(); slice.heads.len()];
        Sampler {
            slice,
            random: Rng::with_seed(7),
            constants,
            step_cost: 2 + largest / 6,
            runs: 0,
            seen: FxHashSet::default(),
            samples,
        }
    }

    /// Makes up to so many more runs.
    pub fn run(&mut self, runs: usize, budget: &mut Budget) -> Result<(), Refuted> {
        let mut any_ended = self.runs > 0;
        for _ in 0..runs {
            let (end, inputs) = self.run_with_repairs(RUN_STEPS, budget)?;
            any_ended |= matches!(end, End::Ended);
            if inputs == 0 || budget.is_empty() {
                break;
            }
        }
        if !any_ended {
            self.run_with_repairs(LONG_RUN_STEPS, budget)?;
        }
        Ok(())
    }

    /// Also gives the number of choices that the run made.
    fn run_with_repairs(&mut self, steps: u64, budget: &mut Budget) -> Result<(End, usize), Refuted> {
        let count = self.slice.variables;
        let mut run = Run { values: vec![Int::ZERO; count], sources: vec![None; count], inputs: Vec::new(), taken: 0 };
        self.runs += 1;
        for _ in 0..MAX_REPAIRS {
            run.taken = 0;
            match self.execute(&mut run, steps, budget).unwrap_or(End::TooLong) {
                End::Failed => return Err(Refuted),
                End::Repair(input, value) => run.inputs[input] = value,
                end => return Ok((end, run.taken)),
            }
        }
        Ok((End::Ended, run.taken))
    }

    fn execute(&mut self, run: &mut Run, steps: u64, budget: &mut Budget) -> Option<End> {
        let (mut node, mut last_head) = (0, None);
        let mut visits = vec![0; self.slice.heads.len()];
        let mut callers: Vec<(&Call, Vec<Int>)> = Vec::new();
        for _ in 0..steps {
            budget.spend(self.step_cost).then_some(())?;
            node = match &self.slice.nodes[node] {
                Node::Fail => return Some(End::Failed),
                Node::Stop => return Some(End::Ended),
                Node::Call(call) if call.roles.iter().any(|(_, role)| *role == Role::Result) => {
                    budget.spend(4 + run.values.len() as u64).then_some(())?;
                    callers.push((call, run.values.clone()));
                    call.restart
                }
                Node::Call(call) => {
                    run.values[call.target.index()] = self.input(&call.values, run);
                    if self.random.bool() { call.next } else { call.restart }
                }
                Node::Do(actions, next) => {
                    for action in actions {
                        if !self.act(action, run)? {
                            let condition = if let Action::Assume(condition) = action { Some(condition) } else { None };
                            return Some(condition.and_then(|it| self.repair(it, true, run)).unwrap_or(End::Ended));
                        }
                    }
                    *next
                }
                Node::Branch(None, yes, no) => {
                    let way = self.input(&IntSet::ALL, run);
                    let is_end = |node: usize| matches!(self.slice.nodes[node], Node::Stop);
                    if is_end(*no) || !is_end(*yes) && !way.is_zero() { *yes } else { *no }
                }
                Node::Branch(Some(condition), yes, no) => {
                    let holds = !evaluate(condition, &run.values)?.is_zero();
                    let next = if holds { *yes } else { *no };
                    if matches!(self.slice.nodes[next], Node::Stop) {
                        // Past a head, most ends are those of loops, and repairing them only repeats the run.
                        let is_worth_it = last_head.is_none() || self.random.u8(..4) == 0;
                        return Some(
                            is_worth_it.then(|| self.repair(condition, !holds, run)).flatten().unwrap_or(End::Ended),
                        );
                    }
                    next
                }
                Node::Head(index) => {
                    let head = &self.slice.heads[*index];
                    if !head.values.iter().all(|(var, set)| set.contains(&run.values[var.index()])) {
                        return Some(End::Ended);
                    }
                    visits[*index] += 1;
                    let is_rich = self.samples[*index].len() >= STATES_PER_HEAD / 3;
                    if visits[*index] <= if is_rich { 2 } else { STATES_PER_RUN }
                        || self.random.usize(..visits[*index]) == 0
                    {
                        self.record(*index, last_head >= Some(*index), run, budget);
                    }
                    last_head = Some(*index);
                    match callers.pop_if(|(call, _)| call.exit == node) {
                        None => head.next,
                        Some((call, values)) => {
                            let (result, _) = call.roles.iter().find(|(_, role)| *role == Role::Result)?;
                            let result = std::mem::replace(&mut run.values, values).swap_remove(result.index());
                            run.values[call.target.index()] = result;
                            run.sources.fill(None);
                            call.next
                        }
                    }
                }
            };
        }
        None
    }

    fn record(&mut self, head: usize, again: bool, run: &Run, budget: &mut Budget) {
        if self.samples[head].len() < STATES_PER_HEAD && budget.spend(16 + run.values.len() as u64) {
            let mut values = vec![Int::ZERO; run.values.len()];
            self.slice.heads[head]
                .values
                .iter()
                .for_each(|(var, _)| values[var.index()] = run.values[var.index()].clone());
            let sample = Sample { values: values.into(), again };
            if self.seen.insert((head, sample.clone())) {
                self.samples[head].push(sample);
            }
        }
    }

    /// Whether the run goes on. `None` when a value is undefined or too large.
    fn act(&mut self, action: &Action, run: &mut Run) -> Option<bool> {
        let (var, value, source) = match action {
            Action::Assign(var, Expr::Var(other)) => {
                (var, run.values[other.index()].clone(), run.sources[other.index()])
            }
            Action::Assign(var, expr) => (var, evaluate(expr, &run.values)?, None),
            Action::Choose(var, set) => (var, self.input(set, run), set.as_single().is_none().then(|| run.taken - 1)),
            Action::Between(var, low, high) => {
                match IntSet::range(Some(evaluate(low, &run.values)?), Some(evaluate(high, &run.values)?)) {
                    Some(set) => (var, self.input(&set, run), set.as_single().is_none().then(|| run.taken - 1)),
                    None => return Some(false),
                }
            }
            Action::Within(var, set) => return Some(set.contains(&run.values[var.index()])),
            Action::Assume(condition) => return Some(!evaluate(condition, &run.values)?.is_zero()),
        };
        (run.values[var.index()], run.sources[var.index()]) = (value, source);
        Some(true)
    }

    fn input(&mut self, set: &IntSet, run: &mut Run) -> Int {
        if let Some(value) = set.as_single() {
            return value.clone();
        }
        if run.taken == run.inputs.len() {
            run.inputs.push(self.draw(set));
        }
        run.taken += 1;
        let wish = run.inputs[run.taken - 1].clone();
        let wish = set.min().into_iter().fold(wish, |wish, min| wish.max(min.clone()));
        let wish = set.max().into_iter().fold(wish, |wish, max| wish.min(max.clone()));
        if set.modulus().is_one() { wish } else { &wish - (&wish - set.residue()).mod_floor(set.modulus()) }
    }

    /// Each run has its own taste: small values, larger ones, the slice's constants, or the ends of the ranges.
    fn draw(&mut self, set: &IntSet) -> Int {
        let random = &mut self.random;
        let offset = Int::from(match self.runs % 8 {
            0 => random.i32(-2..=3),
            1 | 5 => random.i32(-1..=9),
            2 | 6 => random.i32(0..=40) * random.i32(0..5).min(1),
            3 => random.i32(-12..=12) * random.i32(0..3).min(1),
            4 => return self.constants[random.usize(..self.constants.len())].clone() + Int::from(random.i32(-1..=1)),
            _ => match [set.min(), set.max(), set.max(), None][random.usize(..4)] {
                Some(end) => return end.clone(),
                None => random.i32(-2..=2).pow(5) * 30,
            },
        });
        match (set.min(), set.max()) {
            (Some(min), Some(max)) if offset < *min || offset > *max => min + offset.mod_floor(&(max - min + Int::ONE)),
            (Some(min), None) if offset < *min => min + offset.abs(),
            (None, Some(max)) if offset > *max => max - offset.abs(),
            _ => offset,
        }
    }

    /// An input that the condition compares directly, and a value for it that gives the wanted truth.
    fn repair(&mut self, condition: &Expr, wanted: bool, run: &Run) -> Option<End> {
        let source = |expr: &Expr| if let Expr::Var(Var(var)) = expr { run.sources[*var as usize] } else { None };
        match condition {
            Expr::Var(_) => Some(End::Repair(source(condition)?, wanted.into())),
            Expr::Unary(pincer_ir::UnaryOp::Not, inner) => self.repair(inner, !wanted, run),
            Expr::Binary(BinaryOp::And | BinaryOp::Or, left, right) => {
                let is_wrong = |part: &&Arc<Expr>| evaluate(part, &run.values).is_some_and(|it| it.is_zero() == wanted);
                [left, right].into_iter().filter(is_wrong).find_map(|part| self.repair(part, wanted, run))
            }
            Expr::Binary(op, left, right) if op.is_comparison() => {
                let op = if wanted { *op } else { op.negated()? };
                let on_left = source(left).is_some() && (source(right).is_none() || self.random.bool());
                let (input, other) = if on_left { (source(left)?, right) } else { (source(right)?, left) };
                let slack = self.random.i32(0..4).pow(2);
                let gap = match op {
                    BinaryOp::Eq => 0,
                    BinaryOp::Le => -slack,
                    BinaryOp::Lt => -1 - slack,
                    BinaryOp::Ge => slack,
                    _ => 1 + slack,
                };
                Some(End::Repair(input, evaluate(other, &run.values)? + Int::from(if on_left { gap } else { -gap })))
            }
            _ => None,
        }
    }
}

fn evaluate(expr: &Expr, values: &[Int]) -> Option<Int> {
    match expr {
        Expr::Const(value) => (value.bits() <= MAX_BITS).then(|| value.clone()),
        Expr::Var(var) => Some(values[var.index()].clone()),
        Expr::Unary(op, operand) => Some(op.apply(&evaluate(operand, values)?)),
        Expr::Binary(op, left, right) => {
            op.apply(&evaluate(left, values)?, &evaluate(right, values)?).filter(|value| value.bits() <= MAX_BITS)
        }
    }
}
