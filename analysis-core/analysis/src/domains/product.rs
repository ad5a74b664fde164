//! The reduced product of any domains, with Kim and Jo's join: reduce both sides, then join part by part.
//!
//! The interval `[0, 5]` and the class `1 + 2Z` reduce to `[1, 5]`.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Expr, Var};
use smallvec::SmallVec;

use super::{
    Affine, Congruence, Constant, Empty, Env, Octagon, Packed, Parity, Polyhedra, Scope, Sign, State, StrictOrder,
};
use crate::settings::DomainName;

/// Stands for the runs that all of its parts allow. Products that meet in one operation have the same parts.
#[derive(Clone, Debug, Default)]
pub struct Product {
    parts: SmallVec<[Arc<dyn Part>; 2]>,
}

/// The top state of a domain.
fn component(name: DomainName) -> Arc<dyn Part> {
    match name {
        DomainName::Constant => Arc::new(Env::<Constant>::default()),
        DomainName::Parity => Arc::new(Parity::default()),
        DomainName::Sign => Arc::new(Env::<Sign>::default()),
        DomainName::Interval => Arc::new(Env::<Interval>::default()),
        DomainName::Congruence => Arc::new(Env::<Congruence>::default()),
        DomainName::Pentagon => Arc::new(StrictOrder::default()),
        DomainName::Octagon => Arc::new(Packed::<Octagon>::default()),
        DomainName::Affine => Arc::new(Packed::<Affine>::default()),
        DomainName::Polyhedra => Arc::new(Packed::<Polyhedra>::default()),
    }
}

#[derive(Clone, Copy)]
enum Change<'a> {
    Assign(Var, &'a Expr),
    Assume(BinaryOp, &'a Expr, &'a Expr),
    Forget(Var),
    Learn(&'a [Var]),
}

/// `State`, in a form that can be chosen at run time.
trait Part: Any + Debug + Send + Sync {
    fn equals(&self, other: &dyn Part) -> bool;
    fn is_below(&self, other: &dyn Part) -> bool;
    fn joined(&self, other: &dyn Part, scope: &Scope) -> Arc<dyn Part>;
    fn widened(&self, next: &dyn Part, thresholds: &[Int], scope: &Scope) -> Arc<dyn Part>;
    fn changed(&self, change: Change, scope: &Scope) -> Result<Arc<dyn Part>, Empty>;
    fn set_of(&self, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty>;
    fn add_differences(&self, other: &dyn Part, vars: &mut Vec<Var>);
    fn conditions(&self) -> Vec<Expr>;
}

fn same_kind<S: State>(part: &dyn Part) -> &S {
    (part as &dyn Any).downcast_ref().expect("both products have the same parts")
}

impl<S: State> Part for S {
    fn equals(&self, other: &dyn Part) -> bool {
        self == same_kind::<S>(other)
    }

    fn is_below(&self, other: &dyn Part) -> bool {
        self.leq(same_kind(other))
    }

    fn joined(&self, other: &dyn Part, scope: &Scope) -> Arc<dyn Part> {
        Arc::new(self.join(same_kind(other), scope))
    }

    fn widened(&self, next: &dyn Part, thresholds: &[Int], scope: &Scope) -> Arc<dyn Part> {
        Arc::new(self.widen(same_kind(next), thresholds, scope))
    }

    fn changed(&self, change: Change, scope: &Scope) -> Result<Arc<dyn Part>, Empty> {
        let mut state = self.clone();
        match change {
            Change::Assign(var, value) => state.assign(var, value, scope)?,
            Change::Assume(op, left, right) => state.assume(op, left, right, scope)?,
            Change::Forget(var) => state.forget(var),
            Change::Learn(vars) => state.learn(vars, scope)?,
        }
        Ok(Arc::new(state))
    }

    fn set_of(&self, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty> {
        self.value(expr, scope)
    }

    fn add_differences(&self, other: &dyn Part, vars: &mut Vec<Var>) {
        self.differences(same_kind(other), vars);
    }

    fn conditions(&self) -> Vec<Expr> {
        self.relations()
    }
}

impl Product {
    /// Top, over these domains. The pentagon brings its intervals along.
    pub fn of(names: &[DomainName]) -> Product {
        let lacks_intervals = names.contains(&DomainName::Pentagon) && !names.contains(&DomainName::Interval);
        let names = lacks_intervals.then_some(DomainName::Interval).into_iter().chain(names.iter().copied());
        Product { parts: names.map(component).collect() }
    }

    fn pairs<'a>(&'a self, other: &'a Product) -> impl Iterator<Item = (&'a dyn Part, &'a dyn Part)> {
        self.parts.iter().zip(&other.parts).map(|(left, right)| (&**left, &**right))
    }

    fn reduces(&self, scope: &Scope) -> bool {
        scope.reduce && self.parts.len() > 1
    }

    /// What the scope and all parts but one say. With `consult`, each of those may ask the rest in its turn.
    fn ask(&self, but: Option<usize>, consult: bool, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty> {
        let mut others = self.parts.iter().enumerate().filter(|(index, _)| Some(*index) != but);
        others.try_fold(scope.known(expr), |set, (index, part)| {
            let known = |expr: &Expr| self.ask(Some(index), false, expr, scope).unwrap_or(IntSet::ALL);
            let scope = if consult { scope.knowing(&known) } else { *scope };
            part.set_of(expr, &scope)?.intersect(&set).ok_or(Empty)
        })
    }

    /// Changes each part, in the light of what the others knew before.
    fn change(&mut self, change: Change, scope: &Scope) -> Result<(), Empty> {
        let changed = self.parts.iter().enumerate().map(|(index, part)| {
            let known = |expr: &Expr| self.ask(Some(index), true, expr, scope).unwrap_or(IntSet::ALL);
            part.changed(change, &if self.reduces(scope) { scope.knowing(&known) } else { *scope })
        });
        self.parts = changed.collect::<Result<_, _>>()?;
        Ok(())
    }

    /// The reduction ρ, on these variables alone.
    fn reduce(&mut self, vars: &[Var], scope: &Scope) -> Result<(), Empty> {
        if !self.reduces(scope) || vars.is_empty() {
            return Ok(());
        }
        vars.iter().try_for_each(|&var| self.value(&Expr::Var(var), scope).map(drop))?;
        self.change(Change::Learn(vars), scope)
    }

    fn join_parts(&self, other: &Product, scope: &Scope) -> Product {
        Product { parts: self.pairs(other).map(|(left, right)| left.joined(right, scope)).collect() }
    }
}

impl PartialEq for Product {
    fn eq(&self, other: &Product) -> bool {
        self.pairs(other).all(|(left, right)| left.equals(right))
    }
}

impl State for Product {
    fn leq(&self, other: &Product) -> bool {
        self.pairs(other).all(|(left, right)| left.is_below(right))
    }

    /// Only the variables that differ between the sides need the reduction.
    fn join(&self, other: &Product, scope: &Scope) -> Product {
        let mut vars = Vec::new();
        if self.reduces(scope) {
            self.differences(other, &mut vars);
            vars.sort_unstable();
            vars.dedup();
        }
        let (mut left, mut right) = (self.clone(), other.clone());
        match (left.reduce(&vars, scope), right.reduce(&vars, scope)) {
            (Ok(()), Ok(())) => left.join_parts(&right, scope),
            (Ok(()), Err(Empty)) => left,
            (Err(Empty), Ok(())) => right,
            (Err(Empty), Err(Empty)) => self.clone(),
        }
    }

    /// Part by part: a reduction here could undo the widening for ever.
    fn widen(&self, next: &Product, thresholds: &[Int], scope: &Scope) -> Product {
        Product { parts: self.pairs(next).map(|(old, new)| old.widened(new, thresholds, scope)).collect() }
    }

    fn assign(&mut self, var: Var, value: &Expr, scope: &Scope) -> Result<(), Empty> {
        let set = if self.reduces(scope) { self.value(value, scope)? } else { IntSet::ALL };
        self.change(Change::Assign(var, value), scope)?;
        if !self.reduces(scope) {
            return Ok(());
        }
        // What the caller's scope knows is of the old value.
        let known = |expr: &Expr| if *expr == Expr::Var(var) { set.clone() } else { IntSet::ALL };
        self.reduce(&[var], &scope.knowing(&known))
    }

    fn forget(&mut self, var: Var) {
        for part in &mut self.parts {
            if let Ok(changed) = part.changed(Change::Forget(var), &Scope::default()) {
                *part = changed;
            }
        }
    }

    fn assume(&mut self, op: BinaryOp, left: &Expr, right: &Expr, scope: &Scope) -> Result<(), Empty> {
        self.change(Change::Assume(op, left, right), scope)?;
        let mut vars = [left.vars(), right.vars()].concat();
        vars.sort_unstable();
        vars.dedup();
        self.reduce(&vars, scope)
    }

    fn value(&self, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty> {
        self.ask(None, self.reduces(scope), expr, scope)
    }

    fn learn(&mut self, vars: &[Var], scope: &Scope) -> Result<(), Empty> {
        self.change(Change::Learn(vars), scope)
    }

    fn differences(&self, other: &Product, vars: &mut Vec<Var>) {
        self.pairs(other).for_each(|(left, right)| left.add_differences(right, vars));
    }

    fn relations(&self) -> Vec<Expr> {
        let mut relations = Vec::new();
        for relation in self.parts.iter().flat_map(|part| part.conditions()) {
            if !relations.contains(&relation) {
                relations.push(relation);
            }
        }
        relations
    }
}
