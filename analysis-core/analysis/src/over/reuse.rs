//! Takes over from an earlier solution what must come out the same.
//!
//! A node outside all loops, or an outermost loop, gives states that depend only on its steps, on the states that
//! come in, and on what its callees answer. Where all three are as before, the old states are copied. Which old
//! node to compare with is only a guess, and a wrong one costs only time. The incoming states may even differ in a
//! few variables that the steps never mention: their new values are written into the copies.

use std::mem::discriminant;
use std::ops::Range;
use std::sync::Arc;

use pincer_ir::budget::Cancelled;
use pincer_ir::{Function, FunctionId, Instr, NodeId, Op, Program, Var, Variable};
use rustc_hash::FxHashMap;

use super::Solvable;
use super::body::{Body, Call, Callees, Solution, callee_at, gather};
use super::call_graph::CallGraph;
use super::interface::Interface;
use super::invariants::Tables;
use super::plan::Plan;
use super::transfer::{for_each_named, written};

pub struct Previous<'a, S> {
    program: &'a Program,
    graph: &'a CallGraph,
    tables: &'a Tables<S>,
    /// By new function: the old one of its name, and whether it is the same.
    counterparts: Vec<Option<(FunctionId, bool)>>,
}

/// A function as it is and as it was.
#[derive(Clone, Copy)]
struct Versions<'a> {
    new: (&'a Function, &'a CallGraph),
    old: (&'a Function, &'a CallGraph),
}

/// An old solution of the body that is being solved.
pub struct Earlier<'a, S> {
    versions: Versions<'a>,
    plan: &'a Plan,
    solution: &'a Solution<S>,
    /// The positions before this one have the same steps as before. Later ones are aligned at the end.
    prefix: usize,
    /// From this position on, states may hold a variable whose type or kind has changed.
    limit: usize,
}

fn is_alike(new: &Variable, old: &Variable) -> bool {
    new.ty == old.ty && discriminant(&new.kind) == discriminant(&old.kind)
}

fn are_alike(new: &[Variable], old: &[Variable]) -> bool {
    new.len() == old.len() && new.iter().zip(old).all(|(new, old)| is_alike(new, old))
}

impl Versions<'_> {
    /// Whether two nodes do the same to a state, wherever they lead.
    #[inline]
    fn same_step(&self, new: NodeId, old: NodeId) -> bool {
        match (&self.new.0.nodes[new.index()].op, &self.old.0.nodes[old.index()].op) {
            (Op::Step(new, _), Op::Step(old, _)) => self.same_instr(new, old),
            (Op::Branch { condition: new, .. }, Op::Branch { condition: old, .. }) => new == old,
            (new, old) => new == old,
        }
    }

    #[inline]
    fn same_instr(&self, new: &Instr, old: &Instr) -> bool {
        match (new, old) {
            (Instr::Check(_, new), Instr::Check(_, old)) => new == old,
            (Instr::Initialise(..), Instr::Initialise(..)) => true,
            (Instr::Input { target, range, .. }, Instr::Input { target: old_target, range: old_range, .. }) => {
                (target, range) == (old_target, old_range)
            }
            (Instr::Clobber(new), Instr::Clobber(old)) => {
                self.new.0.clobbers[new.index()] == self.old.0.clobbers[old.index()]
            }
            (
                Instr::Call { target, callee, arguments },
                Instr::Call { target: old_target, callee: old, arguments: old_arguments },
            ) => {
                (target, arguments, self.new.1.footprint(*callee))
                    == (old_target, old_arguments, self.old.1.footprint(*old))
            }
            _ => new == old,
        }
    }

    fn are_same(&self) -> bool {
        let (new, old) = (self.new.0, self.old.0);
        let same_node = |node: NodeId| {
            let [new_op, old_op] = [new, old].map(|function| &function.nodes[node.index()].op);
            new_op.successors().eq(old_op.successors()) && self.same_step(node, node)
        };
        new.nodes.len() == old.nodes.len()
            && new.parameters == old.parameters
            && are_alike(&new.locals, &old.locals)
            && (0..new.nodes.len()).map(NodeId::new).all(same_node)
    }
}

impl<'a, S: Solvable> Previous<'a, S> {
    pub fn new(program: &'a Program, graph: &'a CallGraph, tables: &'a Tables<S>) -> Option<Previous<'a, S>> {
        let old = &*tables.program;
        are_alike(&program.globals, &old.globals).then_some(())?;
        // An entry of a library has the name of the function that it calls.
        let names = |program: &'a Program| {
            let mut is_entry = vec![false; program.functions.len()];
            program.entries.iter().for_each(|entry| is_entry[entry.function.index()] = true);
            program.functions.iter().map(|function| &*function.name).zip(is_entry)
        };
        let by_name: FxHashMap<_, _> = names(old).zip(old.function_ids()).collect();
        let mut previous = Previous { program, graph, tables, counterparts: Vec::new() };
        let counterpart = |(name, id): (_, FunctionId)| {
            let old = by_name.get(&name).copied().or((id.index() < old.functions.len()).then_some(id))?;
            let is_same = graph.footprint(id) == tables.graph.footprint(old) && previous.versions(id, old).are_same();
            Some((old, is_same))
        };
        previous.counterparts = names(program).zip(program.function_ids()).map(counterpart).collect();
        Some(previous)
    }

    fn versions(&self, new: FunctionId, old: FunctionId) -> Versions<'a> {
        Versions {
            new: (self.program.function(new), self.graph),
            old: (self.tables.program.function(old), &self.tables.graph),
        }
    }

    fn unchanged(&self, id: FunctionId) -> Option<FunctionId> {
        self.counterparts[id.index()].and_then(|(old, is_same)| is_same.then_some(old))
    }

    pub fn plan(&self, id: FunctionId) -> Option<Arc<Plan>> {
        self.unchanged(id).map(|old| self.tables.plans[old.index()].clone())
    }

    /// The old solution itself, if it still holds.
    pub fn whole(
        &self,
        id: FunctionId,
        entry: &Arc<Interface>,
        plan: &Plan,
        callees: &mut Callees,
    ) -> Result<Option<Arc<Solution<S>>>, Cancelled> {
        let Some(solution) = self.unchanged(id).and_then(|old| self.tables.all.get(&(old, entry.clone()))) else {
            return Ok(None);
        };
        let callee = |position| callee_at(self.program.function(id), plan, position);
        Ok(get_same_answers(&solution.calls, callee, callees)?.then(|| solution.clone()))
    }

    pub fn earlier(&self, id: FunctionId, entry: &Arc<Interface>, plan: &Plan) -> Option<Earlier<'a, S>> {
        let (old, is_same) = self.counterparts[id.index()]?;
        let tables = self.tables;
        let solution = tables.all.get(&(old, entry.clone())).or(tables.live[old.index()].first())?;
        let (versions, old_plan) = (self.versions(id, old), &*tables.plans[old.index()]);
        let pairs = plan.places.iter().zip(&old_plan.places);
        let prefix = if is_same {
            plan.places.len()
        } else {
            pairs.take_while(|(new, old)| versions.same_step(new.node, old.node)).count()
        };
        let limit = self.first_retyped(versions, plan).unwrap_or(plan.places.len());
        Some(Earlier { versions, plan: old_plan, solution, prefix, limit })
    }

    /// The first position at which a state may hold a variable whose type or kind is not as before.
    fn first_retyped(&self, versions: Versions, plan: &Plan) -> Option<usize> {
        let (new, old) = (versions.new.0, versions.old.0);
        let first = new.locals.iter().zip(&old.locals).position(|(new, old)| !is_alike(new, old))?;
        let first = Var::new(self.program.globals.len() + first);
        if new.parameters.iter().any(|&var| var >= first) {
            return Some(0);
        }
        plan.places.iter().position(|place| {
            let mut found = false;
            for_each_named(&new.nodes[place.node.index()].op, |var| found |= var >= first);
            found
        })
    }
}

/// Asks the old questions again, in order, up to the first new answer. A fresh solution would ask just the same.
fn get_same_answers(
    calls: &[Call],
    callee: impl Fn(usize) -> FunctionId,
    callees: &mut Callees,
) -> Result<bool, Cancelled> {
    for call in calls {
        if callees(callee(call.position), &call.entry)? != call.summary {
            return Ok(false);
        }
    }
    Ok(true)
}

impl<S: Solvable> Body<'_, S> {
    /// Copies the node, or the outermost loop that starts at it, if it must come out as before.
    #[inline]
    pub fn reuse(&mut self, start: usize, earlier: &Earlier<S>) -> Result<bool, Cancelled> {
        let (plan, old_plan) = (self.plan, earlier.plan);
        let aligned = (start + old_plan.places.len()).checked_sub(plan.places.len());
        let Some(old_start) = (start < earlier.prefix).then_some(start).or(aligned) else { return Ok(false) };
        let (place, old_place) = (&plan.places[start], &old_plan.places[old_start]);
        match (place.head_of(), old_place.head_of()) {
            (None, None) if !old_place.in_loop && start < earlier.limit => self.reuse_node(start, old_start, earlier),
            (Some(index), Some(old_index)) if old_plan.loops[old_index].is_outermost => {
                self.reuse_loop(index, old_index, earlier)
            }
            _ => Ok(false),
        }
    }

    #[inline]
    fn reuse_node(&mut self, position: usize, old_position: usize, earlier: &Earlier<S>) -> Result<bool, Cancelled> {
        let (place, old_place) = (&self.plan.places[position], &earlier.plan.places[old_position]);
        let (old, inputs) = (earlier.solution, place.forward_inputs());
        if position >= earlier.prefix && !earlier.versions.same_step(place.node, old_place.node) {
            return Ok(false);
        }
        if !inputs.is_empty() {
            let is_same = self.solution.slots[inputs.clone()] == old.slots[old_place.forward_inputs()];
            self.solution.slots[position] = if is_same { old.slots[old_position].clone() } else { self.gather(inputs) };
        }
        let (Some(state), Some(old_state)) = (&self.solution.slots[position], &old.slots[old_position]) else {
            return Ok(false);
        };
        let Some(bystanders) =
            state.bystanders(old_state).filter(|vars| self.leaves_alone(position..position + 1, vars))
        else {
            return Ok(false);
        };
        let is_call = matches!(self.op(position), Op::Step(Instr::Call { .. }, _));
        if is_call && !self.replay_calls(position, old_position..old_position + 1, earlier)? {
            return Ok(false);
        }
        self.solution.may_fail[position] = old.may_fail[old_position];
        for (edge, old_edge) in place.edges().iter().zip(old_place.edges()) {
            let states = old.slots[old_edge.slot as usize].as_ref().zip(self.solution.slots[position].as_ref());
            self.write(position, *edge, states.map(|(old, state)| old.with_bystanders(&bystanders, state)));
        }
        Ok(true)
    }

    fn reuse_loop(&mut self, index: usize, old_index: usize, earlier: &Earlier<S>) -> Result<bool, Cancelled> {
        let (plan, old_plan, old) = (self.plan, earlier.plan, earlier.solution);
        let (range, old_range) = (plan.loops[index].range.clone(), old_plan.loops[old_index].range.clone());
        if plan.loops[index].is_entered_aside || old_plan.loops[old_index].is_entered_aside || range.end > earlier.limit
        {
            return Ok(false);
        }
        let (places, old_places) = (&plan.places[range.clone()], &old_plan.places[old_range.clone()]);
        let entry = self.gather(places[0].forward_inputs());
        let old_entry = gather(&old.slots[old_places[0].forward_inputs()], &self.scope);
        let bystanders = match (&entry, &old_entry) {
            (Some(entry), Some(old_entry)) => {
                entry.bystanders(old_entry).filter(|vars| self.leaves_alone(range.clone(), vars))
            }
            _ => None,
        };
        let (Some(bystanders), Some(entry)) = (bystanders, entry) else { return Ok(false) };
        let within = |range: &Range<usize>, target: u32| {
            range.contains(&(target as usize)).then(|| target as usize - range.start)
        };
        let is_same = places.len() == old_places.len()
            && places.iter().zip(old_places).all(|(place, old_place)| {
                let mut edges = place.edges().iter().zip(old_place.edges());
                (range.end <= earlier.prefix || earlier.versions.same_step(place.node, old_place.node))
                    && edges.all(|(edge, old_edge)| within(&range, edge.target) == within(&old_range, old_edge.target))
            });
        if !is_same || !self.replay_calls(range.start, old_range.clone(), earlier)? {
            return Ok(false);
        }

        let copy = |slot: usize| old.slots[slot].as_ref().map(|state| state.with_bystanders(&bystanders, &entry));
        for (position, old_position) in range.zip(old_range) {
            let (place, old_place) = (&plan.places[position], &old_plan.places[old_position]);
            if !place.forward_inputs().is_empty() {
                self.solution.slots[position] = copy(old_position);
            }
            self.solution.may_fail[position] = old.may_fail[old_position];
            for (edge, old_edge) in place.edges().iter().zip(old_place.edges()) {
                self.write(position, *edge, copy(old_edge.slot as usize));
            }
        }
        self.solution.widened[plan.nest(index)].clone_from_slice(&old.widened[old_plan.nest(old_index)]);
        Ok(true)
    }

    /// Whether the variables are locals that no step at these positions reads or writes.
    fn leaves_alone(&self, positions: Range<usize>, vars: &[Var]) -> bool {
        let Some(&least) = vars.first() else { return true };
        let mut is_touched = self.task.program.is_global(least);
        for op in positions.map(|position| self.op(position)) {
            let mut touch = |var| is_touched |= vars.binary_search(&var).is_ok();
            for_each_named(op, &mut touch);
            if let Op::Step(instr, _) = op {
                written(instr, self.function).for_each(touch);
            }
        }
        !is_touched
    }

    /// Takes over the calls of the old positions, if they are all answered as before.
    fn replay_calls(&mut self, start: usize, old_range: Range<usize>, earlier: &Earlier<S>) -> Result<bool, Cancelled> {
        // The calls are in the order of their outermost loops.
        let calls = &earlier.solution.calls;
        let [first, end] = [old_range.start, old_range.end].map(|at| calls.partition_point(|call| call.position < at));
        let moved = |position: usize| position - old_range.start + start;
        let callee = |position| callee_at(self.function, self.plan, moved(position));
        let is_same = get_same_answers(&calls[first..end], callee, self.callees)?;
        if is_same {
            self.solution
                .calls
                .extend(calls[first..end].iter().map(|call| Call { position: moved(call.position), ..call.clone() }));
        }
        Ok(is_same)
    }
}
