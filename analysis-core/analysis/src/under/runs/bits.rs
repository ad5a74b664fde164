//! Concolic testing, bit by bit (Godefroid, Levin and Molnar's generational search). A run notes how its values follow
//! from its inputs, and the SAT solver finds inputs that turn one of its conditions.
//!
//! No random run fails `assert(((x ^ x >> 7) * 40503) != 0xdeadbeef)`, and integers say little of `^`. Any run that gets
//! there gives the formula. What is not followed, such as an index, keeps the run's value, so a solution is only a guess.

use std::cell::RefCell;
use std::collections::VecDeque;

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::Machine;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{CheckId, Expr, Instr, Op, Operation, Point, Program, Var};
use pincer_solver::smt::{Bit, Logic, Words};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{attempt, listed};
use crate::limits::LIMITS;
use crate::under::search::Search;

/// In the expressions of a trace, `Var(n)` is its `n`th term.
enum Term {
    Input(usize),
    Computed(Expr),
}

/// What may hold a value that follows from the inputs.
#[derive(PartialEq, Eq, Hash)]
enum Place {
    /// With the depth of its call, or 0 for a global.
    Variable(usize, Var),
    Element(usize, Var, Int),
    Memory(Int, Int),
}

#[derive(Default)]
struct Trace {
    terms: Vec<Term>,
    places: FxHashMap<Place, Expr>,
    /// Each with its truth on the run.
    conditions: Vec<(Point, Expr, bool)>,
    /// What each input was allowed to be.
    inputs: Vec<IntSet>,
}

pub fn solve_for_bits(search: &mut Search) {
    let (flow, limits) = (search.flow, &LIMITS.under);
    let mut points = flow.functions.iter().flat_map(|&function| flow.points(function)).take(limits.scanned_nodes);
    if search.undecided().next().is_none() || !points.any(|point| works_on_bits(flow.program.op(point))) {
        return;
    }
    let (budget, mut seen) = (&mut search.budget(limits.bit_steps), FxHashSet::default());
    let mut pending: VecDeque<(usize, Vec<Int>)> = flow.entries.iter().map(|&entry| (entry, Vec::new())).collect();
    for _ in 0..limits.bit_runs {
        let Some((entry, values)) = pending.pop_front().filter(|_| search.undecided().next().is_some()) else { break };
        let (trace, mut next) = (RefCell::new(Trace::default()), listed(&values));
        let propose = |input, allowed: &IntSet| {
            trace.borrow_mut().inputs.push(allowed.clone());
            next(input, allowed)
        };
        let observe = |machine: &Machine| _ = trace.borrow_mut().note(flow.program, machine);
        let (run, _) = attempt(search, (entry, limits.bit_run_length), budget, propose, observe);
        let (trace, values) = (trace.take(), run.inputs().values().collect::<Vec<_>>());
        budget.charge(limits.bit_steps_per_step * run.machine().steps());
        seen.extend(trace.conditions.iter().map(|(point, _, truth)| (*point, *truth)));
        let is_worth_turning = |point: Point, truth: bool| {
            let leads_on = match flow.program.op(point) {
                Op::Branch { yes, no, .. } => flow.contains(Point { node: if truth { *no } else { *yes }, ..point }),
                op => {
                    !truth
                        || op
                            .check()
                            .is_some_and(|index| search.wanted.contains(&CheckId { function: point.function, index }))
                }
            };
            leads_on && seen.insert((point, !truth))
        };
        trace
            .turn(flow.program, &values, is_worth_turning, budget)
            .into_iter()
            .for_each(|values| pending.push_front((entry, values)));
    }
}

fn works_on_bits(op: &Op) -> bool {
    let mut found = false;
    op.for_each_expr(|expr| {
        expr.walk(&mut |part| found |= matches!(part, Expr::Binary(op, ..) if op.is_bitwise() || op.is_shift()))
    });
    found
}

impl Trace {
    /// Follows the step that the machine is about to take.
    fn note(&mut self, program: &Program, machine: &Machine) -> Option<()> {
        let (point, depth) = (machine.point(), machine.depth());
        let op = program.op(point);
        let owner = |var: Var, depth: usize| if var.is_global() { 0 } else { depth };
        let element =
            |array: Var, index: &Expr| Some(Place::Element(owner(array, depth), array, machine.evaluate(index)?));
        let address = |arguments: &[Expr]| {
            Some(Place::Memory(machine.evaluate(arguments.first()?)?, machine.evaluate(arguments.get(1)?)?))
        };
        let held = |place: Option<Place>| self.places.get(&place?).cloned();
        if let Some(condition) = op.condition() {
            self.conditions.push((point, self.resolved(machine, condition)?, !machine.evaluate(condition)?.is_zero()));
            return Some(());
        }
        let target = op.target().map(|var| Place::Variable(owner(var, depth), var));
        let (place, value) = match op {
            Op::Return(value) => {
                let call = machine.call_stack().next_back()?;
                let var = program.op(call).target()?;
                (
                    Some(Place::Variable(owner(var, depth - 1), var)),
                    value.as_ref().and_then(|it| self.resolved(machine, it)),
                )
            }
            Op::Step(Instr::Call { callee, arguments, .. }, _) => {
                for (&parameter, argument) in
                    program.body(program.callee(*callee)).parameters.iter().zip(arguments.iter())
                {
                    self.write(
                        Place::Variable(depth + 1, parameter),
                        self.resolved(machine, argument).map(Term::Computed),
                    );
                }
                return Some(());
            }
            Op::Step(Instr::Initialise(var, _), _) if !machine.is_unset(*var) => return Some(()),
            Op::Step(Instr::Input { target: var, .. } | Instr::Initialise(var, _), _) => {
                self.write(Place::Variable(owner(*var, depth), *var), Some(Term::Input(self.inputs.len())));
                return Some(());
            }
            Op::Step(Instr::Assign(_, value), _) => (target, self.resolved(machine, value)),
            Op::Step(Instr::Load { array, index, .. }, _) => (target, held(element(*array, index))),
            Op::Step(Instr::Store { array, index, value }, _) => {
                (element(*array, index), self.resolved(machine, value))
            }
            Op::Step(Instr::Intrinsic(it), _) => match it.operation {
                Operation::Load(_) => (target, held(address(&it.arguments))),
                Operation::Store(_) => (address(&it.arguments), self.resolved(machine, it.arguments.last()?)),
                _ => (target, None),
            },
            _ => (target, None),
        };
        self.write(place?, value.map(Term::Computed));
        Some(())
    }

    fn write(&mut self, place: Place, term: Option<Term>) {
        let Some(term) = term else { return drop(self.places.remove(&place)) };
        self.places.insert(place, Expr::Var(Var::new(self.terms.len())));
        self.terms.push(term);
    }

    /// In terms of the trace. `None` if it does not follow from the inputs, or is opaque.
    fn resolved(&self, machine: &Machine, expr: &Expr) -> Option<Expr> {
        let term = |var: Var| self.places.get(&Place::Variable(if var.is_global() { 0 } else { machine.depth() }, var));
        let is_followed =
            expr.mentions(|var| term(var).is_some()) && !expr.mentions(|var| machine.value(var).is_none());
        is_followed.then(|| {
            expr.substituted(&|var| term(var).cloned().or_else(|| Some(Expr::Const(machine.value(var)?.clone()))))
        })
    }

    /// Inputs for runs that begin like this one, and then go the other way at one condition.
    fn turn(
        &self,
        program: &Program,
        inputs: &[Int],
        mut is_wanted: impl FnMut(Point, bool) -> bool,
        budget: &mut Budget,
    ) -> Vec<Vec<Int>> {
        let wanted: Vec<bool> = self.conditions.iter().map(|(point, _, truth)| is_wanted(*point, *truth)).collect();
        let conditions = &self.conditions[..wanted.iter().rposition(|&it| it).map_or(0, |last| last + 1)];
        let mut words = Words::default();
        let values = self.blasted(conditions, &mut words, budget);
        let (mut path, mut straight, mut solutions) = (Vec::new(), Vec::new(), Vec::new());
        for ((point, condition, truth), is_wanted) in conditions.iter().zip(wanted) {
            let holds = words.holds(condition, &|var| values[var.index()].clone());
            let passes = holds.map_or(Bit::TRUE, |holds| holds.negated_if(!truth));
            let mut solve = |before: &[Bit]| {
                budget.lend(budget.left() / 2, |budget| words.solve(&[before, &[!passes]].concat(), budget))
            };
            // How often the loops went round seldom matters, and may pin the inputs down.
            if is_wanted
                && solve(&path).is_some_and(|found| found || path != straight && solve(&straight) == Some(true))
            {
                let mut solution = inputs.to_vec();
                for (term, value) in self.terms.iter().zip(&values) {
                    if let (Term::Input(index), Some(word)) = (term, value) {
                        solution.get_mut(*index).into_iter().for_each(|input| *input = words.solution(word));
                    }
                }
                solutions.push(solution);
            }
            let loops = program.body(point.function).loops();
            straight.extend((0..loops.loops.len()).all(|index| !loops.contains(index, point.node)).then_some(passes));
            path.push(passes);
            if words.circuit().pay(budget).is_none() {
                break;
            }
        }
        solutions
    }

    /// The terms that the conditions rest on, as far as the steps go.
    fn blasted(
        &self,
        conditions: &[(Point, Expr, bool)],
        words: &mut Words,
        budget: &mut Budget,
    ) -> Vec<Option<<Words as Logic>::Value>> {
        let (mut is_needed, mut values) = (vec![false; self.terms.len()], vec![None; self.terms.len()]);
        conditions.iter().for_each(|(_, condition, _)| condition.for_each_var(|var| is_needed[var.index()] = true));
        for (index, term) in self.terms.iter().enumerate().rev() {
            if let (Term::Computed(expr), true) = (term, is_needed[index]) {
                expr.for_each_var(|var| is_needed[var.index()] = true);
            }
        }
        for (index, term) in self.terms.iter().enumerate().filter(|(index, _)| is_needed[*index]) {
            values[index] = match term {
                _ if words.circuit().pay(budget).is_none() => break,
                Term::Input(input) => self.inputs.get(*input).and_then(|allowed| words.choose(allowed)),
                Term::Computed(expr) => words.value(expr, &|var| values[var.index()].clone()),
            };
        }
        values
    }
}
