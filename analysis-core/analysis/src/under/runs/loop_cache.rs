//! Memoises loops that only compute: no inputs, calls or arrays. Symbolic states with known values skip such a loop.
//! No witness rests on it.
//!
//! A loop becomes a program of its own, with nodes and variables renumbered and its live variables as inputs. So
//! `while i < 9 { i := i + 2 }` and `while k < 9 { k := k + 2 }` are one entry, which survives edits elsewhere.

use std::rc::Rc;
use std::sync::Arc;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::graph::{Graph, Liveness};
use pincer_ir::interpreter::{Inputs, Limit, Machine, Outcome};
use pincer_ir::number::Int;
use pincer_ir::{
    Body, Check, CheckId, CheckKind, Entry, EntryKind, Expr, Function, FunctionId, Instr, NodeId, Op, Point, Program,
    Var, Variable,
};
use rustc_hash::FxHashMap;

use crate::limits::LIMITS;
use crate::under::flow::Flow;

const LOOKUP_COST: u64 = 40;

#[derive(Default)]
pub struct LoopCache {
    routines: FxHashMap<Vec<Op>, Arc<Routine>>,
    /// By a routine's id and its inputs.
    results: FxHashMap<(usize, Box<[Int]>), Memo>,
    search: u64,
}

struct Routine {
    id: usize,
    program: Program,
    /// The variables that it takes as inputs.
    reads: Vec<usize>,
}

#[derive(Default)]
struct Memo {
    /// With the last node, the last values and the steps. `None` while every try has run out of steps.
    ending: Option<(Outcome, NodeId, Vec<Option<Int>>, u64)>,
    /// What the ending cost; without one, a limit that was too low.
    cost: u64,
    /// The last search that used it, and how much of the cost that search has paid. Each pays as if it ran the loop
    /// once, so budgets do not depend on what was remembered.
    search: u64,
    paid: u64,
}

/// How a run gets through a loop.
pub enum Passage {
    Leaves { to: NodeId, values: Vec<(Var, Int)>, steps: u64 },
    Fails { check: CheckId, steps: u64 },
}

/// A loop's routine, and what its nodes and variables are in the loop's own function.
struct Instance {
    routine: Arc<Routine>,
    nodes: Vec<NodeId>,
    variables: Vec<Var>,
}

/// The cache as one search uses it.
pub struct CachedLoops<'a> {
    flow: &'a Flow<'a>,
    cache: &'a mut LoopCache,
    cancel: &'a Cancel,
    instances: FxHashMap<Point, Option<Rc<Instance>>>,
    used: usize,
}

impl<'a> CachedLoops<'a> {
    pub fn new(flow: &'a Flow<'a>, cache: &'a mut LoopCache, cancel: &'a Cancel) -> CachedLoops<'a> {
        if cache.results.len().max(cache.routines.len()) > LIMITS.under.cached_results {
            *cache = LoopCache::default();
        }
        cache.search += 1;
        CachedLoops { flow, cache, cancel, instances: FxHashMap::default(), used: 0 }
    }

    /// What the interpreter does from the loop's head on, if the values that it reads are known and it ends within
    /// the limit.
    pub fn pass(
        &mut self,
        head: Point,
        mut value: impl FnMut(Var) -> Option<Int>,
        limit: u64,
        budget: &mut Budget,
    ) -> Option<Passage> {
        let instance =
            self.instances.entry(head).or_insert_with(|| Instance::new(self.flow, head, self.cache).map(Rc::new));
        let Instance { routine, nodes, variables } = &*instance.clone().filter(|_| budget.spend(LOOKUP_COST))?;
        let inputs: Box<[Int]> = routine.reads.iter().map(|read| value(variables[*read])).collect::<Option<_>>()?;
        let memo = self.cache.results.entry((routine.id, inputs.clone())).or_default();
        if memo.search != self.cache.search {
            self.used = Some(self.used + 1).filter(|used| *used <= LIMITS.under.cached_results)?;
            (memo.search, memo.paid) = (self.cache.search, 0);
        }
        let limit = limit.min(memo.paid + budget.left());
        if memo.ending.is_none() && memo.cost < limit {
            let (mut machine, mut allowed) = (Machine::new(&routine.program, 0), Budget::new(limit, self.cancel));
            let outcome = machine.run(&mut Inputs(inputs.into_iter()), &mut allowed);
            self.cancel.poll().ok()?;
            let values = (0..variables.len()).map(|local| machine.value(Var::new(local)).cloned()).collect();
            let steps = machine.steps().saturating_sub(routine.reads.len() as u64 + 1);
            memo.ending =
                (outcome != Outcome::Limit(Limit::Steps)).then_some((outcome, machine.point().node, values, steps));
            memo.cost = limit - allowed.left();
        }
        let due = memo.cost.min(limit).saturating_sub(memo.paid);
        memo.paid += due;
        budget.pay(due).filter(|()| memo.cost <= limit)?;
        let &(outcome, node, ref values, steps) = memo.ending.as_ref()?;
        let node = *nodes.get(node.index())?;
        let values = variables.iter().zip(values).filter_map(|(var, value)| Some((*var, value.clone()?)));
        match outcome {
            Outcome::Ended => Some(Passage::Leaves { to: node, values: values.collect(), steps }),
            Outcome::Failed(_) => {
                Some(Passage::Fails { check: self.flow.program.check_at(Point { node, ..head })?, steps })
            }
            _ => None,
        }
    }
}

impl Instance {
    fn new(flow: &Flow, head: Point, cache: &mut LoopCache) -> Option<Instance> {
        let loops = flow.loops(head.function);
        let id =
            loops.headed_by(head.node).filter(|id| loops.loops[*id].range.len() <= LIMITS.under.cached_loop_nodes)?;
        let (mut nodes, mut variables) = (vec![Body::START, head.node], Vec::new());
        let mut code = vec![Op::Step(Instr::Skip, NodeId(1))];
        let is_fatal = |index| flow.program.check(CheckId { function: head.function, index }).kind.is_fatal();
        while let Some(&node) = nodes.get(code.len()) {
            let mut to = |node: &NodeId| NodeId::new(position(&mut nodes, *node));
            let mut rename = |expr: &Expr| expr.renamed(&mut |var| Var::new(position(&mut variables, var)));
            code.push(match flow.program.op(Point { node, ..head }) {
                _ if !loops.contains(id, node) => Op::Halt,
                Op::Branch { condition, yes, no } => {
                    Op::Branch { condition: rename(condition), yes: to(yes), no: to(no) }
                }
                Op::Step(Instr::Skip, next) => Op::Step(Instr::Skip, to(next)),
                Op::Step(Instr::Print(expr), next) => Op::Step(Instr::Print(rename(expr)), to(next)),
                Op::Step(Instr::Assume(condition), next) => Op::Step(Instr::Assume(rename(condition)), to(next)),
                Op::Step(Instr::Check(check, condition), next) if is_fatal(*check) => {
                    Op::Step(Instr::Check(Default::default(), rename(condition)), to(next))
                }
                Op::Step(Instr::Assign(var, expr), next) => {
                    let value = rename(expr);
                    Op::Step(Instr::Assign(Var::new(position(&mut variables, *var)), value), to(next))
                }
                // What is not listed keeps the loop out of the cache, which is always right.
                _ => return None,
            });
        }
        let id = cache.routines.len();
        let untyped = |var: &Var| Variable { ty: None, ..flow.program.variable(head.function, *var).clone() };
        let new = |code: &Vec<Op>| Arc::new(Routine::new(id, code, variables.iter().map(untyped).collect()));
        Some(Instance { routine: cache.routines.entry(code).or_insert_with_key(new).clone(), nodes, variables })
    }
}

impl Routine {
    fn new(id: usize, code: &[Op], locals: Vec<Variable>) -> Routine {
        let mut body = Body::default();
        (body.nodes, body.locals) = (code.to_vec(), locals);
        body.checks.push(Check { kind: CheckKind::Assertion, operand: None, limit: None, access: None });
        let liveness = Liveness::solve(&body, &body.reverse(), body.locals.len(), |node, live| {
            body.nodes[node].overwritten().into_iter().for_each(|var| live.remove(var.index()));
            body.nodes[node].reads(|var| live.insert(var.index()));
        });
        let reads: Vec<usize> = (0..body.locals.len()).filter(|local| liveness.is_live(Body::START, *local)).collect();
        let mut first = NodeId(1);
        for &local in reads.iter().rev() {
            let read = Instr::Input { target: Var::new(local), input: Default::default(), range: None };
            let next = std::mem::replace(&mut first, NodeId::new(body.nodes.len()));
            body.nodes.push(Op::Step(read, next));
        }
        body.nodes[Body::START] = Op::Step(Instr::Skip, first);
        let functions = vec![Function::new("loop".into(), None, Default::default(), body.into(), Default::default())];
        let entries = vec![Entry { function: FunctionId(0), kind: EntryKind::Main }];
        Routine { id, program: Program { functions, entries, ..Program::default() }, reads }
    }
}

/// Adds the item if it is new.
fn position<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}
