//! Takes over from an earlier solution what must come out the same.
//!
//! An unchanged function keeps its solution for an entry if its callees answer as before. Within a changed one,
//! a node outside all loops, or an outermost loop, gives states that depend only on its steps, on the states that
//! come in, and on what its callees answer. Where all three are as before, the old states are copied. Which old
//! node to compare with is only a guess, and a wrong one costs only time. The incoming states may even differ in a
//! few variables that the steps never mention: their new values are written into the copies.

use std::mem::discriminant;
use std::ops::Range;
use std::sync::Arc;

use pincer_ir::budget::Cancelled;
use pincer_ir::{Body, FunctionId, Instr, Op, Program, Symbol, Var, Variable};

use super::Solvable;
use super::body::{Call, Callees, Iteration, Solution, gather};
use super::invariants::{FunctionTable, Tables};
use super::order::Wto;
use super::summary::CallSummary;

type Table<'a, S> = &'a Arc<FunctionTable<S>>;

pub struct Previous<'a, S> {
    program: &'a Program,
    /// By function.
    counterparts: Vec<Option<Counterpart<'a, S>>>,
}

struct Counterpart<'a, S> {
    program: &'a Program,
    table: Table<'a, S>,
    earlier: Option<Table<'a, S>>,
    /// The body is the same, and it and each of its callees touch the same globals as before.
    is_unchanged: bool,
}

/// A function as it is and as it was.
#[derive(Clone, Copy)]
struct Versions<'a> {
    new: (&'a Body, &'a Program),
    old: (&'a Body, &'a Program),
    orders: (&'a Wto, &'a Wto),
}

/// An old solution of the body that is being solved.
pub struct Earlier<'a, S> {
    versions: Versions<'a>,
    order: &'a Wto,
    solution: &'a Solution<S>,
    /// The positions before this one have the same steps as before. Later ones are aligned at the end.
    prefix: usize,
    /// From this position on, states may hold a variable whose type or kind has changed.
    limit: usize,
}

fn is_alike(new: &Variable, old: &Variable) -> bool {
    new.ty == old.ty && discriminant(&new.kind) == discriminant(&old.kind)
}

fn has_same_mod_ref(callee: Symbol, new: &Program, old: &Program) -> bool {
    new.call_graph().mod_ref(new.callee(callee)) == old.call_graph().mod_ref(old.callee(callee))
}

impl Versions<'_> {
    /// Whether the nodes at two positions do the same to a state, wherever they lead.
    #[inline]
    fn same_step(&self, new: usize, old: usize) -> bool {
        let (order, old_order) = self.orders;
        if order.last_uses(new) != old_order.last_uses(old) {
            return false;
        }
        match (&self.new.0.nodes[order.vertices[new].node], &self.old.0.nodes[old_order.vertices[old].node]) {
            (Op::Step(new, _), Op::Step(old, _)) => self.same_instr(new, old),
            (Op::Branch { condition: new, .. }, Op::Branch { condition: old, .. }) => new == old,
            (new, old) => new == old,
        }
    }

    #[inline]
    fn same_instr(&self, new: &Instr, old: &Instr) -> bool {
        match (new, old) {
            (Instr::Check(check, new), Instr::Check(old_check, old)) => {
                new == old && self.new.0.checks[*check].kind.is_fatal() == self.old.0.checks[*old_check].kind.is_fatal()
            }
            (Instr::Initialise(..), Instr::Initialise(..)) => true,
            (Instr::Input { target, range, .. }, Instr::Input { target: old_target, range: old_range, .. }) => {
                (target, range) == (old_target, old_range)
            }
            (Instr::Clobber(new), Instr::Clobber(old)) => self.new.0.clobbers[*new] == self.old.0.clobbers[*old],
            (Instr::Call { callee, .. }, _) => new == old && has_same_mod_ref(*callee, self.new.1, self.old.1),
            _ => new == old,
        }
    }
}

impl<'a, S: Solvable> Previous<'a, S> {
    pub fn new(program: &'a Program, tables: Option<&'a Tables<S>>) -> Previous<'a, S> {
        let Some(Tables { program: old, functions, earlier, .. }) = tables else {
            return Previous { program, counterparts: Vec::new() };
        };
        let has_globals = !program.globals.is_empty() || !old.globals.is_empty();
        let counterpart = |(id, old_id): (FunctionId, Option<FunctionId>)| {
            let (table, body) = (&functions[old_id?.index()], &program.function(id).body);
            let mut is_unchanged = Arc::ptr_eq(body, &old.function(old_id?).body);
            if has_globals {
                let (mod_ref, old_mod_ref) = (program.call_graph().mod_ref(id), old.call_graph().mod_ref(old_id?));
                let is_retyped = |var: Var| {
                    let versions = program.globals.get(var.index()).zip(old.globals.get(var.index()));
                    versions.is_some_and(|(new, old)| !is_alike(new, old))
                };
                if [mod_ref, old_mod_ref].iter().any(|it| it.named.iter().chain(it.written.iter()).any(is_retyped)) {
                    return None;
                }
                is_unchanged = is_unchanged
                    && mod_ref == old_mod_ref
                    && body.outline().calls.iter().all(|&(_, callee)| has_same_mod_ref(callee, program, old));
            }
            Some(Counterpart { program: old, table, earlier: earlier[old_id?.index()].as_ref(), is_unchanged })
        };
        Previous {
            program,
            counterparts: program.function_ids().zip(program.counterparts(old)).map(counterpart).collect(),
        }
    }

    fn counterpart(&self, id: FunctionId) -> Option<&Counterpart<'a, S>> {
        self.counterparts.get(id.index())?.as_ref()
    }

    /// The last table of an unchanged function, and the one before that.
    pub fn unchanged(&self, id: FunctionId) -> Option<(Table<'a, S>, Option<Table<'a, S>>)> {
        self.counterpart(id).filter(|old| old.is_unchanged).map(|old| (old.table, old.earlier))
    }

    /// The old solution itself, if it still holds.
    pub fn whole(
        &self,
        id: FunctionId,
        entry: &Arc<CallSummary>,
        callees: &mut Callees,
    ) -> Result<Option<Arc<Solution<S>>>, Cancelled> {
        let Some((table, earlier)) = self.unchanged(id) else { return Ok(None) };
        let Some(solution) = table.solution(entry).or_else(|| earlier?.solution(entry)) else { return Ok(None) };
        Ok(get_same_answers(&solution.calls, self.program, callees)?.then(|| solution.clone()))
    }

    pub fn earlier(&self, id: FunctionId, entry: &Arc<CallSummary>, order: &'a Wto) -> Option<Earlier<'a, S>> {
        let &Counterpart { program, table, is_unchanged, .. } = self.counterpart(id)?;
        let solution = table.solution(entry).or(table.live.first())?;
        let (new, old) = ((self.program.body(id), self.program), (&*table.body, program));
        let versions = Versions { new, old, orders: (order, &table.order) };
        let prefix = if is_unchanged {
            order.vertices.len()
        } else {
            let common = order.vertices.len().min(table.order.vertices.len());
            (0..common).take_while(|&position| versions.same_step(position, position)).count()
        };
        let limit = self.first_retyped(versions, order).unwrap_or(order.vertices.len());
        Some(Earlier { versions, order: &table.order, solution, prefix, limit })
    }

    /// The first position at which a state may hold a variable whose type or kind is not as before.
    fn first_retyped(&self, versions: Versions, order: &Wto) -> Option<usize> {
        let (new, old) = (versions.new.0, versions.old.0);
        let first = new.locals.iter().zip(&old.locals).position(|(new, old)| !is_alike(new, old))?;
        let first = Var::new(first);
        if new.parameters.iter().any(|&var| var >= first) {
            return Some(0);
        }
        order.vertices.iter().position(|vertex| {
            let mut found = false;
            new.nodes[vertex.node].for_each_named(|var| found |= var >= first && !var.is_global());
            found
        })
    }
}

/// Asks the old questions again, in order, up to the first new answer. A fresh solution would ask just the same.
fn get_same_answers(calls: &[Call], program: &Program, callees: &mut Callees) -> Result<bool, Cancelled> {
    for call in calls {
        if callees(program.callee(call.callee), &call.entry)? != call.summary {
            return Ok(false);
        }
    }
    Ok(true)
}

impl<S: Solvable> Iteration<'_, S> {
    /// Copies the node, or the outermost loop that starts at it, if it must come out as before.
    #[inline]
    pub fn reuse(&mut self, start: usize, earlier: &Earlier<S>) -> Result<bool, Cancelled> {
        let (order, old_order) = (self.order, earlier.order);
        let aligned = (start + old_order.vertices.len()).checked_sub(order.vertices.len());
        let Some(old_start) = (start < earlier.prefix).then_some(start).or(aligned) else { return Ok(false) };
        let (vertex, old_vertex) = (&order.vertices[start], &old_order.vertices[old_start]);
        match (vertex.head_of(), old_vertex.head_of()) {
            (None, None) if !old_vertex.in_loop && start < earlier.limit => self.reuse_node(start, old_start, earlier),
            (Some(index), Some(old_index)) if old_order.loops[old_index].is_outermost => {
                self.reuse_loop(index, old_index, earlier)
            }
            _ => Ok(false),
        }
    }

    #[inline]
    fn reuse_node(&mut self, position: usize, old_position: usize, earlier: &Earlier<S>) -> Result<bool, Cancelled> {
        let (vertex, old_vertex) = (&self.order.vertices[position], &earlier.order.vertices[old_position]);
        let (old, inputs) = (earlier.solution, vertex.forward_inputs());
        if position >= earlier.prefix && !earlier.versions.same_step(position, old_position) {
            return Ok(false);
        }
        if !inputs.is_empty() {
            let is_same = self.solution.slots[inputs.clone()] == old.slots[old_vertex.forward_inputs()];
            self.solution.slots[position] = if is_same { old.slots[old_position].clone() } else { self.gather(inputs) };
        }
        let (Some(state), Some(old_state)) = (&self.solution.slots[position], &old.slots[old_position]) else {
            return Ok(false);
        };
        let Some(frame) = state.frame(old_state).filter(|vars| self.leaves_alone(position..position + 1, vars)) else {
            return Ok(false);
        };
        if self.op(position).callee().is_some()
            && !self.replay_calls(position, old_position..old_position + 1, earlier)?
        {
            return Ok(false);
        }
        self.solution.may_fail[position] = old.may_fail[old_position];
        for (edge, old_edge) in vertex.edges().iter().zip(old_vertex.edges()) {
            let states = old.slots[old_edge.slot as usize].as_ref().zip(self.solution.slots[position].as_ref());
            self.write(position, *edge, states.map(|(old, state)| old.with_frame(&frame, state)));
        }
        Ok(true)
    }

    fn reuse_loop(&mut self, index: usize, old_index: usize, earlier: &Earlier<S>) -> Result<bool, Cancelled> {
        let (order, old_order, old) = (self.order, earlier.order, earlier.solution);
        let (range, old_range) = (order.loops[index].range.clone(), old_order.loops[old_index].range.clone());
        if order.loops[index].is_irreducible || old_order.loops[old_index].is_irreducible || range.end > earlier.limit {
            return Ok(false);
        }
        let (vertices, old_vertices) = (&order.vertices[range.clone()], &old_order.vertices[old_range.clone()]);
        let entry = self.gather(vertices[0].forward_inputs());
        let old_entry = gather(&old.slots[old_vertices[0].forward_inputs()], &self.scope);
        let frame = match (&entry, &old_entry) {
            (Some(entry), Some(old_entry)) => {
                entry.frame(old_entry).filter(|vars| self.leaves_alone(range.clone(), vars))
            }
            _ => None,
        };
        let (Some(frame), Some(entry)) = (frame, entry) else { return Ok(false) };
        let within = |range: &Range<usize>, target: u32| {
            range.contains(&(target as usize)).then(|| target as usize - range.start)
        };
        let is_same = vertices.len() == old_vertices.len()
            && vertices.iter().zip(old_vertices).enumerate().all(|(index, (vertex, old_vertex))| {
                let mut edges = vertex.edges().iter().zip(old_vertex.edges());
                (range.end <= earlier.prefix
                    || earlier.versions.same_step(range.start + index, old_range.start + index))
                    && edges.all(|(edge, old_edge)| within(&range, edge.target) == within(&old_range, old_edge.target))
            });
        if !is_same || !self.replay_calls(range.start, old_range.clone(), earlier)? {
            return Ok(false);
        }

        let copy = |slot: usize| old.slots[slot].as_ref().map(|state| state.with_frame(&frame, &entry));
        for (position, old_position) in range.zip(old_range) {
            let (vertex, old_vertex) = (&order.vertices[position], &old_order.vertices[old_position]);
            if !vertex.forward_inputs().is_empty() {
                self.solution.slots[position] = copy(old_position);
            }
            self.solution.may_fail[position] = old.may_fail[old_position];
            for (edge, old_edge) in vertex.edges().iter().zip(old_vertex.edges()) {
                self.write(position, *edge, copy(old_edge.slot as usize));
            }
        }
        self.solution.widened[self.body.loops().nest(index)]
            .clone_from_slice(&old.widened[earlier.versions.old.0.loops().nest(old_index)]);
        Ok(true)
    }

    /// Whether the variables are locals that no step at these positions reads or writes.
    fn leaves_alone(&self, positions: Range<usize>, vars: &[Var]) -> bool {
        let mut is_touched = vars.iter().any(|var| var.is_global());
        for op in positions.filter(|_| !vars.is_empty()).map(|position| self.op(position)) {
            let mut touch = |var| is_touched |= vars.binary_search(&var).is_ok();
            op.reads(&mut touch);
            op.writes(self.body).for_each(touch);
        }
        !is_touched
    }

    /// Takes over the calls of the old positions, if they are all answered as before.
    fn replay_calls(&mut self, start: usize, old_range: Range<usize>, earlier: &Earlier<S>) -> Result<bool, Cancelled> {
        // The calls are in the order of their outermost loops.
        let calls = &earlier.solution.calls;
        let [first, end] = [old_range.start, old_range.end].map(|at| calls.partition_point(|call| call.position < at));
        let moved = |position: usize| position - old_range.start + start;
        let is_same = get_same_answers(&calls[first..end], self.task.program, self.callees)?;
        if is_same {
            self.solution
                .calls
                .extend(calls[first..end].iter().map(|call| Call { position: moved(call.position), ..call.clone() }));
        }
        Ok(is_same)
    }
}
