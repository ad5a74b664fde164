//! The iteration of a loop, after Cousot and Cousot and Yi's notes: join, widen until stable, then narrow.
//!
//! For `x := 1; while x < 1000 { x := x + 1 }` the head goes through [1, 1], [1, 2], [1, +∞) and [1, 1000].

use std::collections::BTreeSet;

use pincer_ir::budget::Cancelled;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Expr, Point, Var};
use smallvec::SmallVec;

use super::body::{Iteration, Recorded, gather};
use super::thresholds::Thresholds;
use super::{IterateKind, Solvable};
use crate::domains::{Empty, Scope, assume};
use crate::limits::LIMITS;

/// What a sweep does at the inner heads that share its iteration.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sweep {
    Start,
    Grow,
    Narrow,
    Keep,
}

/// The loops of one iteration, outermost first, each with how often its head has grown.
type Heads = SmallVec<[(usize, u32); 1]>;

impl<'a, S: Solvable> Iteration<'a, S> {
    pub fn solve_outermost_loop(&mut self, index: usize) -> Result<(), Cancelled> {
        let size = self.order.loops[index].range.len() as u64;
        self.steps_left =
            self.task.settings.effort.scale(
                (LIMITS.over.loop_steps + LIMITS.over.loop_steps_per_node * size).min(LIMITS.over.max_loop_steps),
            );
        self.solve_loop(index)
    }

    fn solve_loop(&mut self, index: usize) -> Result<(), Cancelled> {
        let order = self.order;
        let shares = |inner: &usize| *inner == index || !order.loops[*inner].is_restarted;
        let mut heads: Heads = self.body.loops().nest(index).filter(shares).map(|index| (index, 0)).collect();
        for &(index, _) in &heads {
            self.solution.widened[index].clear();
            self.has_looped[order.loops[index].range.start] = true;
        }
        self.sweep(index, Sweep::Start)?;
        self.ascend(&mut heads)?;
        if self.task.settings.narrowing
            && heads.iter().any(|head| head.1 > self.task.settings.widening_delay())
            && self.steps_left > 0
        {
            self.descend(&heads)?;
            // Widening in inner loops is not monotone, so the narrowed heads need not be stable.
            self.ascend(&mut heads)?;
        }
        for &(position, side) in &order.loops[index].exits {
            self.branch(position as usize, side.into());
        }
        Ok(())
    }

    /// Grows the heads until each holds what comes back to it.
    fn ascend(&mut self, heads: &mut Heads) -> Result<(), Cancelled> {
        let outermost = heads[0].0;
        loop {
            let mut has_grown = false;
            for (index, growths) in heads.iter_mut() {
                if self.grow(*index, *growths, outermost) {
                    *growths += 1;
                    has_grown = true;
                }
            }
            match (has_grown, self.steps_left) {
                (false, _) => return Ok(()),
                (true, 0) => return self.give_up(heads),
                (true, _) => self.sweep(outermost, Sweep::Grow)?,
            }
        }
    }

    fn grow(&mut self, index: usize, growths: u32, outermost: usize) -> bool {
        let head = self.order.loops[index].range.start;
        if !std::mem::take(&mut self.has_looped[head]) {
            return false;
        }
        let Some(back) = self.gather(self.order.vertices[head].back_inputs()) else { return false };
        let delay = self.task.settings.widening_delay();
        let (kind, next) = match &self.solution.slots[head] {
            None => (IterateKind::Join, back),
            Some(old) if back.leq(old) => return false,
            Some(old) if growths < delay => (IterateKind::Join, old.join(&back, &self.scope)),
            Some(old) => {
                let joined = old.join(&back, &self.scope);
                let (widened, vars) = self.widen(old, &joined, growths - delay + 1, self.thresholds(outermost));
                if widened.leq(old) {
                    return false;
                }
                let known = &mut self.solution.widened[index];
                known.extend(vars);
                known.sort_unstable();
                known.dedup();
                (IterateKind::Widening, widened)
            }
        };
        self.set_head(head, Some(next), kind, false);
        true
    }

    /// The widened state, and the variables of which it says less than the join. The first widening is round 1.
    fn widen(&self, old: &S, joined: &S, round: u32, thresholds: &Thresholds) -> (S, Vec<Var>) {
        let mut vars = Vec::new();
        let mut own = Vec::new();
        if self.task.settings.uses_thresholds() && round < LIMITS.over.threshold_rounds {
            old.differences(joined, &mut vars);
            vars.sort_unstable();
            vars.dedup();
            own = thresholds.toward(&vars, joined, round, self.task.settings.domains.is_none(), &self.scope);
        }
        let mut all: SmallVec<[Int; 8]> = own.iter().flat_map(|own| own.1.iter().cloned()).collect();
        all.sort_unstable();
        all.dedup();
        let widened = old.widen(joined, &all, &self.scope.with_thresholds(&own));
        vars.clear();
        joined.differences(&widened, &mut vars);
        (widened, vars)
    }

    /// Each round shrinks the heads to what flows into them, which still holds every run.
    fn descend(&mut self, heads: &Heads) -> Result<(), Cancelled> {
        let outermost = heads[0].0;
        for _ in 0..if self.is_plain() { u32::MAX } else { LIMITS.over.narrowing_rounds } {
            if self.steps_left == 0 || !self.narrow(self.order.loops[outermost].range.start) && heads.len() == 1 {
                break;
            }
            self.sweep(outermost, Sweep::Narrow)?;
            if !heads.iter().any(|&(index, _)| self.has_looped[self.order.loops[index].range.start]) {
                break;
            }
        }
        Ok(())
    }

    /// Whether to use the textbook's operator Δ, until it changes nothing. That goes with the textbook's widening.
    fn is_plain(&self) -> bool {
        let settings = self.task.settings;
        !settings.uses_thresholds()
            && settings.domains.as_ref().is_some_and(|all| !all.iter().any(|it| it.is_relational()))
    }

    fn narrow(&mut self, head: usize) -> bool {
        let vertex = &self.order.vertices[head];
        let mut next = self.gather(vertex.forward_inputs().start..vertex.back_inputs().end);
        let old = &self.solution.slots[head];
        // A join may forget what the head knew. Both hold every run, so their meet does.
        let is_met = !is_covered(&next, old);
        if self.is_plain() {
            next = next.zip(old.as_ref()).and_then(|(next, old)| with_missing_bounds(old, &next, &self.scope).ok());
        } else if is_met {
            next = next.zip(old.as_ref()).and_then(|(next, old)| meet(next, old, &self.scope).ok());
        }
        if is_covered(old, &next) {
            return false;
        }
        self.has_looped[head] = is_met;
        self.set_head(head, next, IterateKind::Narrowing, false);
        true
    }

    /// The state on entry, less all that the loop writes, holds throughout the loop.
    fn give_up(&mut self, heads: &Heads) -> Result<(), Cancelled> {
        let outermost = &self.order.loops[heads[0].0];
        let thresholds = self.thresholds(heads[0].0);
        let (program, range) = (self.task.program, outermost.range.clone());
        let callees = range.filter_map(|position| self.op(position).callee()).map(|name| program.callee(name));
        let globals = callees.flat_map(|callee| program.call_graph().mod_ref(callee).written.iter());
        let written: BTreeSet<_> = globals.chain(thresholds.written.iter().copied()).collect();
        let mut state = match outermost.is_irreducible {
            true => Some(self.top.clone()),
            false => self.gather(self.order.vertices[outermost.range.start].forward_inputs()),
        };
        if let Some(state) = &mut state {
            written.iter().for_each(|&var| state.forget(var));
        }
        self.solution.widened[heads[0].0] = written.into_iter().collect();
        for &(index, _) in heads {
            self.set_head(self.order.loops[index].range.start, state.clone(), IterateKind::Widening, false);
        }
        self.sweep(heads[0].0, Sweep::Keep)
    }

    /// Visits the nodes of a loop whose input has changed, and solves the loops in it that are restarted.
    fn sweep(&mut self, index: usize, sweep: Sweep) -> Result<(), Cancelled> {
        let order = self.order;
        let range = order.loops[index].range.clone();
        let mut position = range.start;
        while position < range.end {
            self.task.cancel.poll()?;
            self.steps_left = self.steps_left.saturating_sub(1);
            match order.vertices[position].head_of() {
                Some(inner) if inner != index && order.loops[inner].is_restarted => {
                    if self.is_stale[position] || order.loops[inner].is_irreducible {
                        self.solve_loop(inner)?;
                    }
                    position = order.loops[inner].range.end;
                    continue;
                }
                Some(inner) if inner != index || sweep == Sweep::Start => self.enter(position, sweep),
                _ => {}
            }
            if self.is_stale[position] {
                self.visit(position)?;
            }
            position += 1;
        }
        Ok(())
    }

    /// What comes into a head from before its loop is joined, never widened.
    fn enter(&mut self, head: usize, sweep: Sweep) {
        let forward = || self.gather(self.order.vertices[head].forward_inputs());
        match sweep {
            Sweep::Start => self.set_head(head, forward(), IterateKind::Join, true),
            Sweep::Grow if self.is_stale[head] => {
                let (old, forward) = (&self.solution.slots[head], forward());
                if !is_covered(&forward, old) {
                    let next = gather(&[old.clone(), forward], &self.scope);
                    self.set_head(head, next, IterateKind::Join, false);
                }
            }
            Sweep::Narrow => {
                self.narrow(head);
            }
            Sweep::Grow | Sweep::Keep => {}
        }
    }

    fn set_head(&mut self, position: usize, state: Option<S>, kind: IterateKind, is_first: bool) {
        self.solution.slots[position] = state;
        self.is_stale[position] = true;
        self.record(position, kind, is_first);
    }

    /// The copy of a head in a peeled round is no head any more, but its state counts as an iterate.
    pub fn record_if_peeled(&mut self, position: usize) {
        let vertex = &self.order.vertices[position];
        let point = Point { function: self.function, node: vertex.node };
        if vertex.head_of().is_none() && self.task.peeling.is_some_and(|it| it.round(point).is_some()) {
            self.record(position, IterateKind::Unrolled, true);
        }
    }

    fn record(&mut self, position: usize, kind: IterateKind, is_first: bool) {
        if self.task.records_iterates && self.solution.iterates.len() < LIMITS.over.iterates {
            let state = self.solution.slots[position].clone();
            self.solution.iterates.extend(state.map(|state| Recorded { position, kind, is_first, state }));
        }
    }

    fn thresholds(&self, index: usize) -> &'a Thresholds {
        self.order.loops[index].thresholds.get_or_init(|| Thresholds::new(self.body, self.order, index))
    }
}

fn is_covered<S: Solvable>(state: &Option<S>, cover: &Option<S>) -> bool {
    state.as_ref().is_none_or(|state| cover.as_ref().is_some_and(|cover| state.leq(cover)))
}

/// `old Δ next`: only a bound that is infinite, or at the end of its type, is replaced.
fn with_missing_bounds<S: Solvable>(old: &S, next: &S, scope: &Scope) -> Result<S, Empty> {
    let bounds = |var: &Expr| {
        let ([old, next], all) = ([old, next].map(|it| it.value(var, scope).unwrap_or(IntSet::ALL)), scope.known(var));
        let [low, high] = [IntSet::min, IntSet::max].map(|end| end(if end(&old) == end(&all) { &next } else { &old }));
        IntSet::range(low.cloned(), high.cloned()).unwrap_or(IntSet::ALL)
    };
    let (mut state, mut vars) = (old.clone(), Vec::new());
    old.differences(next, &mut vars);
    state.learn(&vars, &scope.knowing(&bounds))?;
    Ok(state)
}

/// Adds to a state what another says of its variables and between them.
fn meet<S: Solvable>(mut state: S, other: &S, scope: &Scope) -> Result<S, Empty> {
    let mut vars = Vec::new();
    state.differences(other, &mut vars);
    vars.sort_unstable();
    vars.dedup();
    state.learn(&vars, &scope.knowing(&|expr: &Expr| other.value(expr, scope).unwrap_or(IntSet::ALL)))?;
    for relation in
        other.relations().iter().filter(|relation| relation.mentions(|var| vars.binary_search(&var).is_ok()))
    {
        assume(&mut state, relation, true, scope)?;
    }
    Ok(state)
}
