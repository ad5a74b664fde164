//! Which inputs of a failing run play a part in the failure, by dynamic taint analysis.
//!
//! An input plays none if it reaches no test on the way, but for branches whose arms meet again with no effect on the
//! later tests. Then the run fails for any value of it. In `a := ?; b := ?; if b > 0 { print b }; print 1 / a`, only
//! `a` plays a part.

use std::collections::BTreeSet;

use pincer_analysis::DETAILS;
use pincer_analysis::over::Status;
use pincer_ir::interpreter::{Host, Machine, Witness};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Expr, InputId, Instr, NodeId, Op, Operation, Point, Sink, UnaryOp, Var};
use rustc_hash::FxHashMap;

use crate::report::Analysis;
use crate::report::words::number;

/// A set of a run's inputs. Each of the last ones has a bit of its own, and all earlier ones share one.
type Inputs = u128;

/// A variable, with the depth of its call. A global has none.
type Cell = (Option<usize>, Var);

pub(super) struct Influence<'a> {
    analysis: &'a Analysis,
    witness: &'a Witness,
    taken: usize,
    /// For an array, what all its elements depend on.
    cells: FxHashMap<Cell, Inputs>,
    elements: FxHashMap<(Cell, Int), Inputs>,
    /// What anything in an object depends on.
    memory: Inputs,
    /// For each call under way, where its result goes.
    results: Vec<Option<Cell>>,
    /// The variable that the step under way gives an input to, and the temporary that holds the last input.
    receiver: Option<Cell>,
    holder: Option<Cell>,
    /// Inside a harmless branch: where its arms meet, and what the choice depends on.
    choice: Option<(NodeId, Inputs)>,
    needed: Inputs,
    /// By position in the run: the variable or the element that a nameless input was copied to.
    pub(super) names: FxHashMap<usize, String>,
}

impl<'a> Influence<'a> {
    pub(super) fn new(analysis: &'a Analysis, witness: &'a Witness) -> Influence<'a> {
        let (taken, cells, elements, results, receiver, holder, choice, needed, names) = Default::default();
        Influence {
            analysis,
            witness,
            taken,
            cells,
            elements,
            memory: 0,
            results,
            receiver,
            holder,
            choice,
            needed,
            names,
        }
    }

    pub(super) fn plays_a_part(&self, position: usize) -> bool {
        self.needed & self.bit(position) != 0
    }

    fn bit(&self, position: usize) -> Inputs {
        1 << (self.witness.inputs().len() - 1 - position).min(Inputs::BITS as usize - 1)
    }

    fn is_proved(&self, point: Point) -> bool {
        self.analysis.program.check_at(point).is_some_and(|it| self.analysis.invariants.status(it) == Status::Proved)
    }

    /// Where the arms of a branch meet and what they write, if they surely get there and take no input.
    fn harmless_arms(&self, branch: Point) -> Option<(NodeId, Vec<Var>)> {
        let body = self.analysis.program.body(branch.function);
        let following = |node: NodeId| body.nodes[node].successors().map(move |next| (next <= node, next));
        let (mut frontier, mut written) = (BTreeSet::from_iter(following(branch.node)), Vec::new());
        for _ in 0..DETAILS.branch_nodes {
            let (goes_back, node) = frontier.pop_first()?;
            if frontier.is_empty() {
                return Some((node, written));
            }
            let op = &body.nodes[node];
            let is_harmless = match op.instr() {
                Some(Instr::Skip | Instr::Assign(..) | Instr::Print(_) | Instr::Load { .. } | Instr::Store { .. }) => {
                    true
                }
                Some(_) => self.is_proved(Point { node, ..branch }),
                None => op.condition().is_some(),
            };
            if goes_back || !is_harmless {
                return None;
            }
            written.extend(op.target());
            frontier.extend(following(node));
        }
        None
    }

    /// Whether the branch only rules out outcomes of an input that no witness can ask for, such as a failed read.
    fn guards_an_input(&self, branch: Point) -> bool {
        let program = &self.analysis.program;
        let is_barrier = |node| program.op(Point { node, ..branch }).instr() == Some(&Instr::Barrier);
        program.op(branch).successors().any(is_barrier) && program.span(branch).is_empty()
    }

    fn name_copy(&mut self, machine: &Machine, value: &Expr, cell: impl Fn(Var) -> Cell, index: Option<&Expr>) {
        let (point, value) =
            (machine.point(), if let Expr::Unary(UnaryOp::Wrap(_), inner) = value { inner } else { value });
        let target = self.analysis.program.op(point).target().map(|target| self.analysis.name(point, target));
        if let (Expr::Var(var), Some(name)) = (value, target.filter(|name| !name.is_empty()))
            && self.holder == Some(cell(*var))
        {
            let index = index.and_then(|index| machine.evaluate(index)).map(|index| format!("[{}]", number(&index)));
            self.names.entry(self.taken - 1).or_insert(format!("{name}{}", index.unwrap_or_default()));
        }
    }
}

impl Host for Influence<'_> {
    fn input(&mut self, _input: InputId, _allowed: &IntSet) -> Option<Int> {
        let (_, value) = self.witness.inputs().get(self.taken)?;
        self.cells.insert(self.receiver?, self.bit(self.taken));
        (self.holder, self.taken) = (self.receiver, self.taken + 1);
        Some(value.clone())
    }

    fn observe(&mut self, machine: &Machine) {
        let (point, depth, program) = (machine.point(), machine.depth(), &self.analysis.program);
        let (op, cell) = (program.op(point), |var: Var| (var.local().map(|_| depth), var));
        let of = |cells: &FxHashMap<Cell, Inputs>, expr: &Expr| {
            let mut inputs = 0;
            expr.for_each_var(|var| inputs |= cells.get(&cell(var)).unwrap_or(&0));
            inputs
        };
        self.choice.take_if(|choice| choice.0 == point.node);
        let (chosen, mut read) = (self.choice.map_or(0, |choice| choice.1), 0);
        op.reads(|var| read |= self.cells.get(&cell(var)).unwrap_or(&0));
        match op {
            Op::Branch { .. } if read == 0 || self.guards_an_input(point) => {}
            Op::Branch { .. } => match self.harmless_arms(point) {
                Some((meeting, written)) => {
                    written.into_iter().for_each(|var| *self.cells.entry(cell(var)).or_default() |= read);
                    self.choice.get_or_insert((meeting, 0)).1 |= read;
                }
                None => self.needed |= read,
            },
            Op::Return(_) => self.cells.extend(self.results.pop().flatten().map(|result| (result, read))),
            Op::Step(Instr::Call { target, callee, arguments }, _) => {
                for (&parameter, argument) in program.body(program.callee(*callee)).parameters.iter().zip(&**arguments)
                {
                    self.cells.insert((Some(depth + 1), parameter), of(&self.cells, argument));
                }
                self.results.push(target.map(cell));
            }
            Op::Step(Instr::Input { target: var, .. } | Instr::Initialise(var, _), _) => {
                self.needed |= read;
                self.receiver = Some(cell(*var));
            }
            Op::Step(Instr::Store { array, index, value }, _) => {
                *self.cells.entry(cell(*array)).or_default() |= of(&self.cells, index) | chosen;
                self.elements.extend(machine.evaluate(index).map(|it| ((cell(*array), it), of(&self.cells, value))));
                self.name_copy(machine, value, cell, Some(index));
            }
            Op::Step(Instr::Load { array, index, .. }, _) => {
                read |= machine.evaluate(index).and_then(|it| self.elements.get(&(cell(*array), it))).unwrap_or(&0);
            }
            Op::Step(Instr::Intrinsic(intrinsic), _) => match intrinsic.operation {
                Operation::Model | Operation::Put => {}
                Operation::Float(..) | Operation::Bits(..) | Operation::Unspecified => {}
                Operation::Format { sink: Sink::Nowhere | Sink::Stream, .. } | Operation::Write => read |= self.memory,
                _ => {
                    self.memory |= read;
                    read = self.memory;
                }
            },
            Op::Step(Instr::Assign(_, value), _) => self.name_copy(machine, value, cell, None),
            _ if op.condition().is_some() && !self.is_proved(point) => self.needed |= read,
            _ => {}
        }
        if let Some(target) = op.overwritten().map(cell) {
            self.cells.insert(target, read | chosen);
            self.holder.take_if(|holder| *holder == target);
        }
    }
}
