//! Remembers what the interpreter made of loops that only compute: no inputs, calls or arrays.
//!
//! A loop is known by its code, with nodes and variables renumbered, and by the values that it reads. So an entry
//! survives edits elsewhere, and the long runs of a large file are interpreted once.

use std::rc::Rc;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Inputs, Limit, Machine, Outcome};
use pincer_ir::number::Int;
use pincer_ir::{CheckId, Expr, FunctionId, Instr, NodeId, Op, Point, UnaryOp, Var};
use rustc_hash::FxHashMap;

use crate::limits::LIMITS;
use crate::under::flow::Flow;

const MAX_VARIABLES: usize = u64::BITS as usize;

/// An entry is forgotten when this many searches have not used it.
const KEPT_SEARCHES: u64 = 4;

/// What a look-up costs.
const LOOKUP_STEPS: u64 = 40;

#[derive(Default)]
pub struct LoopCache {
    /// A number for each loop's code, and the last search that met it.
    codes: FxHashMap<Box<[Int]>, (u64, u64)>,
    code_count: u64,
    entries: FxHashMap<(u64, Box<[Int]>), Memo>,
    search: u64,
}

#[derive(Default)]
struct Memo {
    ending: Option<Ending>,
    /// What the ending cost; without one, a limit that was too low.
    cost: u64,
    /// The last search that used it, and how much of the cost that search has paid. Each pays as if it ran the loop
    /// once, so budgets do not depend on what was remembered.
    search: u64,
    paid: u64,
}

struct Ending {
    /// Where the run left the loop or stopped, in `Closed::nodes`.
    node: usize,
    /// For each of `Closed::variables`, unless it was neither read nor written.
    values: Box<[Option<Int>]>,
    steps: u64,
}

/// How a run gets through a loop.
pub enum Passage {
    Leaves { to: NodeId, values: Vec<(Var, Int)>, steps: u64 },
    Fails { check: CheckId, steps: u64 },
}

/// A loop that only computes.
struct Closed {
    code: u64,
    /// Those of the loop from the head on, and those that it leaves to.
    nodes: Vec<NodeId>,
    variables: Vec<Var>,
    /// Those that may be read before they are written.
    reads: Vec<Var>,
}

/// The cache as one search uses them on one program.
pub struct CachedLoops<'a> {
    flow: &'a Flow<'a>,
    cache: &'a mut LoopCache,
    cancel: &'a Cancel,
    loops: FxHashMap<Point, Option<Rc<Closed>>>,
    machines: FxHashMap<FunctionId, Machine<'a>>,
    used: usize,
}

impl<'a> CachedLoops<'a> {
    pub fn new(flow: &'a Flow<'a>, cache: &'a mut LoopCache, cancel: &'a Cancel) -> CachedLoops<'a> {
        cache.search += 1;
        let oldest = cache.search.saturating_sub(KEPT_SEARCHES);
        cache.codes.retain(|_, (_, search)| *search >= oldest);
        cache.entries.retain(|_, entry| entry.search >= oldest);
        CachedLoops { flow, cache, cancel, loops: FxHashMap::default(), machines: FxHashMap::default(), used: 0 }
    }

    /// What the interpreter does from the loop's head on, if the values that it reads are known and it ends within
    /// the limit.
    pub fn pass(
        &mut self,
        head: Point,
        value: impl FnMut(Var) -> Option<Int>,
        limit: u64,
        budget: &mut Budget,
    ) -> Option<Passage> {
        let closed = self.loops.entry(head).or_insert_with(|| Closed::new(self.flow, head, self.cache).map(Rc::new));
        let closed = closed.clone().filter(|_| budget.spend(LOOKUP_STEPS))?;
        let values: Box<[Int]> = closed.reads.iter().copied().map(value).collect::<Option<_>>()?;
        let (key, search) = ((closed.code, values.clone()), self.cache.search);
        if self.used >= LIMITS.under.cached_results
            && self.cache.entries.get(&key).is_none_or(|entry| entry.search != search)
        {
            return None;
        }
        let entry = self.cache.entries.entry(key).or_default();
        if entry.search != search {
            (entry.search, entry.paid) = (search, 0);
            self.used += 1;
        }
        let limit = limit.min(entry.paid + budget.left());
        if entry.ending.is_none() && entry.cost < limit {
            let machine =
                self.machines.entry(head.function).or_insert_with(|| Machine::inside(self.flow.program, head.function));
            let mut allowed = Budget::new(limit, self.cancel);
            let ending = closed.interpret(self.flow, machine, values, &mut allowed);
            self.cancel.poll().ok()?;
            (entry.ending, entry.cost) = (ending, limit - allowed.left());
        }
        let due = entry.cost.min(limit).saturating_sub(entry.paid);
        entry.paid += due;
        let ending = (budget.spend(due) && entry.cost <= limit).then_some(entry.ending.as_ref())?;
        closed.passage(self.flow, head, ending?)
    }
}

impl Closed {
    fn new(flow: &Flow, head: Point, cache: &mut LoopCache) -> Option<Closed> {
        let loops = flow.loops(head.function);
        let id = loops.headed_by(head.node)?;
        let (mut nodes, mut variables, mut code) = (vec![head.node], Vec::new(), Vec::with_capacity(64));
        // For each node, as bits: what it reads and what it writes; and its successors.
        let mut effects: Vec<(u64, u64, [usize; 2])> = Vec::new();
        while let Some(&node) = nodes.get(effects.len()) {
            let (mut reads, mut writes, mut successors) = (0, 0, [usize::MAX; 2]);
            let op = flow.program.op(Point { node, ..head });
            if loops.contains(id, node) {
                code.push(Int::small(match op {
                    Op::Branch { .. } => 0,
                    Op::Step(Instr::Skip, _) => 1,
                    Op::Step(Instr::Assign(..), _) => 2,
                    Op::Step(Instr::Assume(_), _) => 3,
                    Op::Step(Instr::Check(..), _) => 4,
                    Op::Step(Instr::Print(_), _) => 5,
                    _ => return None,
                }));
                let mut number = |var: Var, set: &mut u64| {
                    let index = position(&mut variables, var);
                    *set |= 1 << (index % MAX_VARIABLES);
                    index
                };
                op.for_each_expr(|expr| spell(expr, &mut |var| number(var, &mut reads), &mut code));
                if let Op::Step(Instr::Assign(var, _), _) = op {
                    code.push(number(*var, &mut writes).into());
                }
                for (slot, next) in successors.iter_mut().zip(op.successors()) {
                    *slot = position(&mut nodes, next);
                    code.push((*slot).into());
                }
            } else {
                code.push(Int::MINUS_ONE);
            }
            effects.push((reads, writes, successors));
            if nodes.len() > LIMITS.under.cached_loop_nodes || variables.len() > MAX_VARIABLES {
                return None;
            }
        }
        let live = live_at_start(&effects);
        let reads =
            variables.iter().enumerate().filter(|(index, _)| live >> index & 1 == 1).map(|(_, var)| *var).collect();
        let known = cache.codes.entry(code.into()).or_insert_with(|| {
            cache.code_count += 1;
            (cache.code_count, 0)
        });
        known.1 = cache.search;
        Some(Closed { code: known.0, nodes, variables, reads })
    }

    /// `None` when the budget ran out.
    fn interpret(&self, flow: &Flow, machine: &mut Machine, values: Box<[Int]>, budget: &mut Budget) -> Option<Ending> {
        let (loops, start) = (flow.loops(machine.point().function), machine.steps());
        let id = loops.headed_by(self.nodes[0])?;
        let unset = self.variables.iter().map(|var| (*var, None));
        machine.skip_to(self.nodes[0], unset.chain(self.reads.iter().copied().zip(values.into_iter().map(Some))), 0);
        let exits: Vec<NodeId> = self.nodes.iter().copied().filter(|node| !loops.contains(id, *node)).collect();
        let outcome = machine.run_until(&mut Inputs(std::iter::empty()), budget, |point| exits.contains(&point.node));
        let node = match outcome {
            Some(Outcome::Limit(Limit::Steps)) => return None,
            None | Some(Outcome::Failed(_)) => self.nodes.iter().position(|node| *node == machine.point().node)?,
            Some(_) => usize::MAX,
        };
        let values = self.variables.iter().map(|var| machine.value(*var).cloned()).collect();
        Some(Ending { node, values, steps: machine.steps() - start })
    }

    fn passage(&self, flow: &Flow, head: Point, ending: &Ending) -> Option<Passage> {
        let (node, steps, loops) = (*self.nodes.get(ending.node)?, ending.steps, flow.loops(head.function));
        Some(match flow.program.op(Point { node, ..head }) {
            Op::Step(Instr::Check(check, _), _) if loops.contains(loops.headed_by(head.node)?, node) => {
                Passage::Fails { check: CheckId { function: head.function, index: *check }, steps }
            }
            _ => {
                let values = self.variables.iter().zip(&ending.values);
                let values = values.filter_map(|(var, value)| Some((*var, value.clone()?))).collect();
                Passage::Leaves { to: node, values, steps }
            }
        })
    }
}

/// Adds the item if it is new.
fn position<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}

/// In prefix notation, so that no two expressions are spelled alike.
fn spell(expr: &Expr, number: &mut impl FnMut(Var) -> usize, code: &mut Vec<Int>) {
    expr.walk(&mut |part| {
        let (tag, detail): (i64, Int) = match part {
            Expr::Const(value) => (0, value.clone()),
            Expr::Var(var) => (1, number(*var).into()),
            Expr::Binary(op, ..) => (2, Int::small(*op as i64)),
            Expr::Unary(UnaryOp::Neg, _) => (3, Int::ZERO),
            Expr::Unary(UnaryOp::Not, _) => (4, Int::ZERO),
            Expr::Unary(UnaryOp::Wrap(ty), _) => (5 + i64::from(ty.signed), Int::small(ty.bits.into())),
            Expr::Unary(UnaryOp::Fits(ty), _) => (7 + i64::from(ty.signed), Int::small(ty.bits.into())),
        };
        code.extend([Int::small(tag), detail]);
    });
}

fn live_at_start(effects: &[(u64, u64, [usize; 2])]) -> u64 {
    let (mut live, mut changed) = (vec![0; effects.len()], true);
    while std::mem::take(&mut changed) {
        for (index, (reads, writes, successors)) in effects.iter().enumerate().rev() {
            let after = successors.iter().filter_map(|next| live.get(*next)).fold(0, |all, next| all | next);
            let before = reads | after & !writes;
            changed |= std::mem::replace(&mut live[index], before) != before;
        }
    }
    live[0]
}
