//! Runs the prover's programs on made-up values. A run that fails shows that its program cannot prove the goal, and
//! the states of the others suggest invariants. Neither is ever reported: these are not runs of the user's program.

mod concolic;
mod coverage;
mod samples;

use fastrand::Rng;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Expr, NodeId, UnaryOp, Var, interpreter};
use rustc_hash::FxHashMap;

use super::cfg::{Call, Cfg, Known, STOP, Step};
use crate::limits::LIMITS;
pub use concolic::can_fail;
pub use coverage::Coverage;
pub use samples::{Refuted, Sample, Sampler};

struct Runner<'a> {
    cfg: &'a Cfg,
    random: Rng,
    constants: Vec<Int>,
    /// What one step is charged.
    step_cost: u64,
    /// How many runs were begun, repeats apart.
    runs: usize,
    values: Vec<Int>,
    /// For each variable that holds an input unchanged, the input's index.
    sources: Vec<Option<usize>>,
    /// The inputs of this run, and how many it has taken. Any more are drawn at random.
    inputs: Vec<Int>,
    taken: usize,
    /// The recursive calls in progress, each with the node after it and the values before it.
    callers: Vec<(&'a Call, NodeId, Vec<Int>)>,
    /// Those that the run has used since they last got any values.
    arrays: FxHashMap<Var, Array<'a>>,
}

#[derive(Clone, Default)]
struct Array<'a> {
    /// Without one, an element is an input that is taken when it is first read.
    table: Option<&'a [Int]>,
    stored: FxHashMap<Int, Int>,
    inputs: FxHashMap<Int, usize>,
}

impl Array<'_> {
    fn written(&self, index: &Int) -> Option<Int> {
        let listed = |table: &[Int]| index.to_usize().and_then(|index| table.get(index)).cloned().unwrap_or_default();
        self.stored.get(index).cloned().or_else(|| self.table.map(listed))
    }
}

/// What a run knew of its arrays at one time.
pub struct Elements<'a>(FxHashMap<Var, Array<'a>>);

impl Elements<'_> {
    pub fn get(&self, array: Var, index: &Int) -> Option<Int> {
        self.0.get(&array)?.written(index)
    }
}

impl<'a> Runner<'a> {
    fn new(cfg: &'a Cfg) -> Runner<'a> {
        let (mut constants, mut largest) = (vec![Int::ZERO], 0);
        for expr in cfg.nodes.iter().flat_map(|node| node.step.exprs()) {
            let mut size = 0;
            expr.walk(&mut |_| size += 1);
            expr.for_each_constant(|value| constants.push(value.clone()));
            largest = largest.max(size);
        }
        constants.retain(|value| value.bits() <= LIMITS.prove.run_number_bits);
        constants.sort_unstable();
        constants.dedup();
        let (values, sources) = (vec![Int::ZERO; cfg.variables.len()], vec![None; cfg.variables.len()]);
        let (random, step_cost, inputs, callers) = (Rng::with_seed(7), 2 + largest / 6, Vec::new(), Vec::new());
        Runner {
            cfg,
            random,
            constants,
            step_cost,
            runs: 0,
            values,
            sources,
            inputs,
            taken: 0,
            callers,
            arrays: FxHashMap::default(),
        }
    }

    fn restart(&mut self, inputs: Vec<Int>) {
        (self.inputs, self.taken) = (inputs, 0);
        self.callers.clear();
        self.arrays.clear();
    }

    /// `None` when the value is undefined or too large.
    fn evaluate(&self, expr: &Expr) -> Option<Int> {
        interpreter::evaluate(expr, &self.values).filter(|value| value.bits() <= LIMITS.prove.run_number_bits)
    }

    fn holds(&self, condition: &Expr) -> Option<bool> {
        Some(!self.evaluate(condition)?.is_zero())
    }

    /// Takes the node's step, and gives the next node. A `Havoc` changes only the variables that `known` has.
    fn step(&mut self, node: NodeId, known: &Known) -> Option<NodeId> {
        if let Some((call, next, values)) = self.callers.pop_if(|(call, ..)| call.exit == node) {
            self.values[call.target.index()] =
                std::mem::replace(&mut self.values, values).swap_remove(call.result?.index());
            self.sources.fill(None);
            return Some(next);
        }
        let (cfg, [first, second]) = (self.cfg, self.cfg[node].next);
        match &cfg[node].step {
            Step::Skip | Step::Claim(_) | Step::Exit => {}
            Step::Assign(var, value) => {
                self.values[var.index()] = self.evaluate(value)?;
                self.sources[var.index()] = self.source(value);
            }
            Step::Between(var, low, high) => {
                let Some(range) = IntSet::range(Some(self.evaluate(low)?), Some(self.evaluate(high)?)) else {
                    return Some(STOP);
                };
                self.choose(*var, &range);
            }
            Step::Load { target, array, index } => {
                let index = self.evaluate(index)?;
                known.iter().for_each(|(_, set)| self.load(*target, *array, index.clone(), set));
            }
            Step::Store { array, index, value } => {
                let (index, value) = (self.evaluate(index)?, self.evaluate(value)?);
                self.arrays.entry(*array).or_default().stored.insert(index, value);
            }
            Step::Fill(array, table) => {
                _ = self.arrays.insert(*array, Array { table: Some(table), ..Array::default() })
            }
            Step::Assume(condition) | Step::Branch(condition) => {
                return Some(if self.holds(condition)? { first } else { second });
            }
            Step::Call(call) if call.result.is_some() => {
                self.callers.push((call, first, self.values.clone()));
                return Some(second);
            }
            Step::Havoc(..) | Step::Choice | Step::Call(_) => {
                self.arrays.retain(|array, _| cfg[node].step.writes().binary_search(array).is_err());
                known.iter().for_each(|(var, set)| self.choose(*var, set));
                let takes_first = second == STOP || first != STOP && !self.input(&IntSet::ALL).is_zero();
                return Some(if takes_first { first } else { second });
            }
        }
        Some(if self.satisfies(known) { first } else { STOP })
    }

    /// The elements that the run has written or read.
    fn elements(&self) -> Elements<'a> {
        let known = |array: &Array<'a>| {
            let read = array.inputs.iter().map(|(index, input)| (index.clone(), self.inputs[*input].clone()));
            Array { table: array.table, stored: read.chain(array.stored.clone()).collect(), ..Array::default() }
        };
        Elements(self.arrays.iter().map(|(var, array)| (*var, known(array))).collect())
    }

    fn load(&mut self, target: Var, array: Var, index: Int, set: &IntSet) {
        let array = self.arrays.entry(array).or_default();
        if let Some(value) = array.written(&index).or_else(|| set.as_single().cloned()) {
            (self.values[target.index()], self.sources[target.index()]) = (value, None);
        } else if let Some(&input) = array.inputs.get(&index) {
            self.values[target.index()] = nearest_member(set, self.inputs[input].clone());
            self.sources[target.index()] = Some(input);
        } else {
            array.inputs.insert(index, self.taken);
            self.choose(target, set);
        }
    }

    fn satisfies(&self, known: &Known) -> bool {
        known.iter().all(|(var, set)| set.contains(&self.values[var.index()]))
    }

    fn choose(&mut self, var: Var, set: &IntSet) {
        self.sources[var.index()] = set.as_single().is_none().then_some(self.taken);
        self.values[var.index()] = set.as_single().cloned().unwrap_or_else(|| self.input(set));
    }

    fn input(&mut self, set: &IntSet) -> Int {
        if self.taken == self.inputs.len() {
            let drawn = self.draw(set);
            self.inputs.push(drawn);
        }
        self.taken += 1;
        nearest_member(set, self.inputs[self.taken - 1].clone())
    }

    /// Each run draws in its own way: small values, larger ones, the program's constants, or the ends of the ranges.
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

    fn source(&self, expr: &Expr) -> Option<usize> {
        if let Expr::Var(var) = expr { self.sources[var.index()] } else { None }
    }

    /// An input that the condition compares directly, and a value for it that gives the wanted truth.
    fn repair(&mut self, condition: &Expr, wanted: bool) -> Option<(usize, Int)> {
        match condition {
            Expr::Var(_) => Some((self.source(condition)?, wanted.into())),
            Expr::Unary(UnaryOp::Not, inner) => self.repair(inner, !wanted),
            Expr::Binary(BinaryOp::And | BinaryOp::Or, left, right) => [left, right]
                .into_iter()
                .find_map(|part| if self.holds(part)? == wanted { None } else { self.repair(part, wanted) }),
            Expr::Binary(op, left, right) if op.is_comparison() => {
                let op = if wanted { *op } else { op.negated()? };
                let on_left = self.source(left).is_some() && (self.source(right).is_none() || self.random.bool());
                let (input, other) = if on_left { (self.source(left)?, right) } else { (self.source(right)?, left) };
                let slack = self.random.i32(0..4).pow(2);
                let gap = match op {
                    BinaryOp::Eq => 0,
                    BinaryOp::Le => -slack,
                    BinaryOp::Lt => -1 - slack,
                    BinaryOp::Ge => slack,
                    _ => 1 + slack,
                };
                Some((input, self.evaluate(other)? + Int::from(if on_left { gap } else { -gap })))
            }
            _ => None,
        }
    }
}

fn nearest_member(set: &IntSet, wish: Int) -> Int {
    let wish = Interval::from(set).clamp(wish);
    if *set.modulus() <= Int::ONE { wish } else { &wish - (&wish - set.residue()).mod_floor(set.modulus()) }
}
