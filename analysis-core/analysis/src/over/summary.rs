//! Call summaries: what crosses a call, in either direction, in a form that no domain owns and that can key a table.
//!
//! For `y := next(x)` with `x` in [0, 9] and a body `return n + 1`, the entry says that parameter 0 is in [0, 9]. What
//! comes back says that the result is in [1, 10], and that it exceeds parameter 0 by 1.

use std::sync::Arc;

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Body, Expr, FunctionId, IntType, ModRef, Program, Sort, Var};
use smallvec::SmallVec;

use super::transfer::overwrite;
use crate::domains::{Empty, Scope, State, Stride, Value, assume, is_condition, refutes, restrict};
use crate::limits::{LIMITS, is_large};

/// What holds when a function returns. `None` when it never does.
pub type Returned = Option<Arc<CallSummary>>;

/// Sorted by term. A term that is left out can be anything.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CallSummary(Vec<(Term, Known)>);

/// In a summary, a parameter is one that the function never writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Term {
    Parameter(u32),
    /// The first parameter less the second.
    Gap(u32, u32),
    Global(Var),
    Result,
    /// The result less a parameter.
    ResultGap(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Known {
    set: IntSet,
    nonzero: bool,
}

fn minus(left: &Expr, right: &Expr) -> Expr {
    Expr::binary(BinaryOp::Sub, left.clone(), right.clone())
}

/// Assigns `base` plus any member of `gap`, so that what is known of `base` carries over even if it reads the target.
fn assign_near<S: State>(state: &mut S, target: Var, base: &Expr, gap: &IntSet, scope: &Scope) -> Result<(), Empty> {
    let spare = scope.spare_var();
    overwrite(state, spare, gap, scope)?;
    // Behind a bit operation, relational domains take the spare variable for its range, and tie nothing to it.
    let amount = Expr::binary(BinaryOp::BitOr, Expr::Var(spare), Expr::int(0));
    state.assign(target, &Expr::binary(BinaryOp::Add, base.clone(), amount), scope)?;
    state.forget(spare);
    Ok(())
}

/// Leaves of each pointer to an unknown object of unknown size only whether it is null, and gives the positions of its
/// parts. What the caller's accesses have shown of its room differs at every call, and would make a context of each.
fn blur_unknown_pointers(arguments: &mut [Known], callee: &Body) -> SmallVec<[usize; 6]> {
    let mut blurred = SmallVec::new();
    let parameters = || callee.parameters.iter().map(|parameter| &callee.locals[parameter.index()]);
    for (first, parameter) in parameters().enumerate().filter(|(_, it)| matches!(it.sort, Sort::Object | Sort::Owner)) {
        let (Some([object, offset, size]), all) = (arguments.get_mut(first..first + 3), parameter.values()) else {
            break;
        };
        let is_unbounded = |known: &Known| known.set.modulus().is_one() && known.set.max() == all.max();
        if all.max().is_some() && is_unbounded(object) && is_unbounded(size) {
            (*offset, *size) = (Known::new(IntSet::ALL), Known::new(IntSet::ALL));
            object.set = IntSet::ALL;
            blurred.extend(first..first + 3);
        }
    }
    blurred
}

impl Known {
    fn new(set: IntSet) -> Known {
        Known { nonzero: !set.contains(&Int::ZERO), set }
    }

    fn of<S: State>(state: &S, expr: &Expr, scope: &Scope) -> Result<Known, Empty> {
        let mut known = Known::new(state.value(expr, scope)?);
        if known.set.as_single().is_none() {
            known.nonzero = known.nonzero || refutes(state, expr, false, scope);
            if is_condition(expr) && (known.nonzero || refutes(state, expr, true, scope)) {
                known.set = IntSet::single(known.nonzero.into());
            }
        }
        Ok(known)
    }

    fn impose<S: State>(&self, state: &mut S, expr: &Expr, scope: &Scope) -> Result<(), Empty> {
        restrict(state, expr, &self.set, scope)?;
        if self.nonzero && self.set.contains(&Int::ZERO) {
            assume(state, expr, true, scope)?;
        }
        Ok(())
    }

    /// For `left - right`, which goes to the domain as comparisons, since not all see through a subtraction.
    fn impose_gap<S: State>(&self, state: &mut S, left: &Expr, right: &Expr, scope: &Scope) -> Result<(), Empty> {
        let before = state.value(&minus(left, right), scope)?;
        let after = before.intersect(&self.set).ok_or(Empty)?;
        let shifted = |by: &Int| Expr::binary(BinaryOp::Add, right.clone(), Expr::Const(by.clone()));
        if let Some(gap) = after.as_single().filter(|_| after != before) {
            return state.assume(BinaryOp::Eq, left, &shifted(gap), scope);
        }
        for (op, old, new) in [(BinaryOp::Ge, before.min(), after.min()), (BinaryOp::Le, before.max(), after.max())] {
            if let Some(bound) = new.filter(|_| new != old) {
                state.assume(op, left, &shifted(bound), scope)?;
            }
        }
        if self.nonzero && after.contains(&Int::ZERO) {
            state.assume(BinaryOp::Ne, left, right, scope)?;
        }
        Ok(())
    }
}

impl CallSummary {
    /// What a callee learns from the state before the call.
    pub fn at_call<S: State>(
        state: &S,
        arguments: &[Expr],
        (program, callee): (&Program, FunctionId),
        scope: &Scope,
    ) -> Result<CallSummary, Empty> {
        let mut values = arguments.iter().map(|it| Known::of(state, it, scope)).collect::<Result<Vec<_>, _>>()?;
        let blurs = is_large(program);
        let unknown = if blurs { blur_unknown_pointers(&mut values, program.body(callee)) } else { SmallVec::new() };
        let mut summary = CallSummary::default();
        (0..).zip(values).for_each(|(index, known)| summary.push(Term::Parameter(index), known));
        let is_free = |&(index, _): &(u32, &Expr)| {
            !unknown.contains(&(index as usize))
                && summary.get(Term::Parameter(index)).is_none_or(|known| known.set.as_single().is_none())
        };
        let related: Vec<_> = (0..).zip(arguments).take(LIMITS.over.related_parameters).filter(is_free).collect();
        for (count, &(first, left)) in related.iter().enumerate() {
            for &(second, right) in &related[count + 1..] {
                summary.push(Term::Gap(first, second), Known::of(state, &minus(left, right), scope)?);
            }
        }
        summary.push_globals(state, program.call_graph().mod_ref(callee).named.iter(), scope)?;
        Ok(summary)
    }

    /// What a caller learns from the state at one `Return`.
    pub fn at_return<S: State>(
        state: &S,
        result: Option<&Expr>,
        body: &Body,
        mod_ref: &ModRef,
        scope: &Scope,
    ) -> Result<CallSummary, Empty> {
        let mut summary = CallSummary::default();
        let kept = &body.outline().kept_parameters;
        for &(index, var) in kept {
            summary.push(Term::Parameter(index), Known::of(state, &Expr::Var(var), scope)?);
        }
        summary.push_globals(state, mod_ref.named.iter().filter(|&var| mod_ref.written.contains(var)), scope)?;
        if let Some(result) = result {
            summary.push(Term::Result, Known::of(state, result, scope)?);
            for &(index, var) in kept.iter().take(LIMITS.over.related_parameters) {
                summary.push(Term::ResultGap(index), Known::new(state.value(&minus(result, &Expr::Var(var)), scope)?));
            }
        }
        Ok(summary)
    }

    /// Without what a summary only repeats of its entry.
    pub fn news_since(mut self, entry: &CallSummary) -> CallSummary {
        self.0.retain(|(term, known)| !matches!(term, Term::Parameter(_)) || entry.get(*term) != Some(known));
        self
    }

    fn push(&mut self, term: Term, known: Known) {
        if known.nonzero || known.set != IntSet::ALL {
            self.0.push((term, known));
        }
    }

    fn push_globals<S: State>(
        &mut self,
        state: &S,
        vars: impl Iterator<Item = Var>,
        scope: &Scope,
    ) -> Result<(), Empty> {
        let is_carried = |&var: &Var| scope.variable(var).is_none_or(|it| it.sort != Sort::Mode);
        for var in vars.filter(is_carried).take(LIMITS.over.summary_globals) {
            let set = state.value(&Expr::Var(var), scope)?;
            if scope.type_of(var).map(IntType::values).is_none_or(|all| !all.is_subset(&set)) {
                self.push(Term::Global(var), Known::new(set));
            }
        }
        Ok(())
    }

    fn get(&self, term: Term) -> Option<&Known> {
        self.0.binary_search_by_key(&term, |entry| entry.0).ok().map(|index| &self.0[index].1)
    }

    /// The state in which the function starts.
    pub fn enter<S: State>(&self, top: &S, body: &Body, scope: &Scope) -> Result<S, Empty> {
        let mut state = top.clone();
        let parameter = |index: u32| Expr::Var(body.parameters[index as usize]);
        for (term, known) in &self.0 {
            match *term {
                Term::Parameter(index) => known.impose(&mut state, &parameter(index), scope)?,
                Term::Gap(first, second) => {
                    known.impose_gap(&mut state, &parameter(first), &parameter(second), scope)?
                }
                Term::Global(var) => known.impose(&mut state, &Expr::Var(var), scope)?,
                Term::Result | Term::ResultGap(_) => {}
            }
        }
        Ok(state)
    }

    /// Takes the caller's state from before a call with this summary to after it.
    pub fn resume<S: State>(
        &self,
        state: &mut S,
        target: Option<Var>,
        arguments: &[Expr],
        callee: &ModRef,
        scope: &Scope,
    ) -> Result<(), Empty> {
        // The gaps to arguments whose values outlast the call.
        let mut gaps = Vec::new();
        for (term, known) in &self.0 {
            match *term {
                Term::Parameter(index) => known.impose(state, &arguments[index as usize], scope)?,
                Term::ResultGap(index) => gaps.push((&arguments[index as usize], known)),
                Term::Gap(..) | Term::Global(_) | Term::Result => {}
            }
        }
        let mut result = self.get(Term::Result).cloned().unwrap_or(Known::new(IntSet::ALL));
        for (argument, gap) in &gaps {
            let argument = Stride::from_set(&state.value(argument, scope)?);
            let sum = Stride::binary(BinaryOp::Add, &argument, &Stride::from_set(&gap.set))?;
            result.set = result.set.intersect(&sum.to_set()).ok_or(Empty)?;
        }
        gaps.retain(|(argument, _)| {
            !matches!(argument, Expr::Const(_)) && !argument.mentions(|var| callee.written.contains(var))
        });

        callee.written.iter().for_each(|var| state.forget(var));
        for (term, known) in &self.0 {
            if let Term::Global(var) = *term {
                known.impose(state, &Expr::Var(var), scope)?;
            }
        }
        let Some(target) = target else { return Ok(()) };
        let exact = gaps.iter().find_map(|(argument, gap)| Some((*argument, gap.set.as_single()?)));
        match (exact, gaps.iter().find(|(argument, _)| argument.mentions(|var| var == target))) {
            (Some((argument, gap)), _) => state.assign(target, &minus(argument, &Expr::Const(-gap)), scope)?,
            (None, Some((argument, gap))) => assign_near(state, target, argument, &gap.set, scope)?,
            (None, None) => overwrite(state, target, &result.set, scope)?,
        }
        result.impose(state, &Expr::Var(target), scope)?;
        gaps.retain(|(argument, _)| result.set.as_single().is_none() && !argument.mentions(|var| var == target));
        gaps.iter().try_for_each(|(argument, gap)| gap.impose_gap(state, &Expr::Var(target), argument, scope))
    }

    /// Whether each of the parameters has one value.
    pub fn is_constant(&self, parameters: usize) -> bool {
        (0..parameters as u32)
            .all(|index| self.get(Term::Parameter(index)).is_some_and(|known| known.set.as_single().is_some()))
    }

    /// What is known of a term, also of a gap that was left out since it follows from the parameters.
    fn implied(&self, term: Term) -> Option<Known> {
        self.get(term).cloned().or_else(|| {
            let Term::Gap(first, second) = term else { return None };
            let value = |index| Some(Stride::from_set(&self.get(Term::Parameter(index))?.set));
            Some(Known::new(Stride::binary(BinaryOp::Sub, &value(first)?, &value(second)?).ok()?.to_set()))
        })
    }

    pub fn leq(&self, other: &CallSummary) -> bool {
        let covers = |outer: &Known, inner: Known| inner.set.is_subset(&outer.set) && inner.nonzero >= outer.nonzero;
        other.0.iter().all(|(term, outer)| self.implied(*term).is_some_and(|inner| covers(outer, inner)))
    }

    pub fn join(&self, other: &CallSummary) -> CallSummary {
        let mut terms: Vec<_> = self.0.iter().chain(&other.0).map(|entry| entry.0).collect();
        terms.sort_unstable();
        terms.dedup();
        self.merge(other, terms, IntSet::hull)
    }

    pub fn widen(&self, next: &CallSummary, thresholds: &[Int]) -> CallSummary {
        let terms = self.0.iter().map(|entry| entry.0).collect();
        self.merge(next, terms, |old, new| Stride::from_set(old).widen(&Stride::from_set(new), thresholds).to_set())
    }

    fn merge(&self, other: &CallSummary, terms: Vec<Term>, merge: impl Fn(&IntSet, &IntSet) -> IntSet) -> CallSummary {
        let mut merged = CallSummary::default();
        for term in terms {
            if let Some((left, right)) = self.implied(term).zip(other.implied(term)) {
                merged.push(term, Known { set: merge(&left.set, &right.set), nonzero: left.nonzero && right.nonzero });
            }
        }
        merged
    }
}

/// A summary that grows to hold all that it is given, in a bounded number of steps.
#[derive(Clone, Debug, Default)]
pub struct Growing {
    pub value: Returned,
    growths: u32,
}

impl Growing {
    /// Joins, then widens with thresholds, then without, and at `limit` growths gives up. True if it grew.
    pub fn take_in(&mut self, next: &Arc<CallSummary>, thresholds: &[Int], limit: u32) -> bool {
        self.value = Some(match &self.value {
            None => next.clone(),
            Some(old) if next.leq(old) => return false,
            Some(_) if self.growths >= limit => Arc::default(),
            Some(old) if self.growths == 1 => Arc::new(old.join(next)),
            Some(old) => Arc::new(old.widen(next, if self.growths + 2 < limit { thresholds } else { &[] })),
        });
        self.growths += 1;
        true
    }
}
