//! The relational half of the pentagon (Logozzo and Fähndrich): for each x, the y with x < y. The product adds the
//! intervals. After `assume i < n; j := i - 1`, it knows that `j` is below both `i` and `n`.

use std::sync::Arc;

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, Var};

use super::{Empty, Scope, State};
use crate::limits::LIMITS;
use crate::persistent::VarMap;

/// Invariant: `below` is `above` reversed. A set is sorted, and never empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StrictOrder {
    above: Links,
    below: Links,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Links(VarMap<Arc<[Var]>>);

impl Links {
    fn of(&self, var: Var) -> &[Var] {
        self.0.get(var).map_or(&[], |links| links)
    }

    fn set(&mut self, var: Var, links: impl Iterator<Item = Var>) {
        let mut links: Vec<_> = links.collect();
        links.sort_unstable();
        self.0.set(var, (!links.is_empty()).then(|| links.into()));
    }

    fn add(&mut self, var: Var, link: Var) {
        self.set(var, self.of(var).to_vec().into_iter().chain([link]));
    }

    fn remove(&mut self, var: Var, link: Var) {
        self.set(var, self.of(var).to_vec().into_iter().filter(|other| *other != link));
    }

    fn common(&self, other: &Links) -> Links {
        let mut common = self.clone();
        self.0.for_each_difference(&other.0, |var, _, _| {
            common.set(var, self.of(var).iter().copied().filter(|link| other.of(var).contains(link)));
        });
        common
    }
}

/// The expression as a variable plus an amount, with what is known of that amount.
fn offset(expr: &Expr, scope: &Scope) -> Option<(Var, IntSet)> {
    let Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) = expr else {
        return if let Expr::Var(var) = expr { Some((*var, IntSet::single(Int::ZERO))) } else { None };
    };
    match (op, &**left, &**right) {
        (BinaryOp::Add, Expr::Var(var), amount) | (BinaryOp::Add, amount, Expr::Var(var)) => {
            Some((*var, scope.known(amount)))
        }
        (BinaryOp::Sub, Expr::Var(var), amount) => {
            let amount = scope.known(amount);
            Some((*var, IntSet::range(amount.max().map(|max| -max), amount.min().map(|min| -min))?))
        }
        _ => None,
    }
}

impl StrictOrder {
    fn less(&self, small: Var, large: Var) -> bool {
        self.above.of(small).binary_search(&large).is_ok()
    }

    fn link(&mut self, small: Var, large: Var) -> Result<(), Empty> {
        if small == large || self.less(large, small) {
            return Err(Empty);
        }
        if !self.less(small, large)
            && self.above.of(small).len().max(self.below.of(large).len()) < LIMITS.domains.pentagon_links
        {
            self.above.add(small, large);
            self.below.add(large, small);
        }
        Ok(())
    }

    /// Takes in `small ≤ large`, or `small < large`, and what follows by one step of transitivity.
    fn order(&mut self, small: Var, large: Var, strictly: bool) -> Result<(), Empty> {
        let before = self.clone();
        before.below.of(small).iter().try_for_each(|&smaller| self.link(smaller, large))?;
        before.above.of(large).iter().try_for_each(|&larger| self.link(small, larger))?;
        if strictly { self.link(small, large) } else { Ok(()) }
    }

    /// Bounds on `left - right`.
    fn gap(&self, left: &Expr, right: &Expr, scope: &Scope) -> Option<IntSet> {
        let ((x, a), (y, b)) = (offset(left, scope)?, offset(right, scope)?);
        let (min, max) = match () {
            () if x == y => (Some(Int::ZERO), Some(Int::ZERO)),
            () if self.less(x, y) => (None, Some(Int::MINUS_ONE)),
            () if self.less(y, x) => (Some(Int::ONE), None),
            () => return None,
        };
        let end = |gap: Option<Int>, a: Option<&Int>, b: Option<&Int>| Some(gap? + a? - b?);
        IntSet::range(end(min, a.min(), b.max()), end(max, a.max(), b.min()))
    }
}

/// Whether a comparison can hold, given the left side less the right.
fn may_hold(op: BinaryOp, gap: &IntSet) -> bool {
    let signs = [
        (-1, gap.min().is_none_or(Int::is_negative)),
        (0, gap.contains(&Int::ZERO)),
        (1, gap.max().is_none_or(Int::is_positive)),
    ];
    signs.iter().any(|&(sign, occurs)| occurs && op.apply(&Int::small(sign), &Int::ZERO) == Some(Int::ONE))
}

impl State for StrictOrder {
    fn leq(&self, other: &Self) -> bool {
        self.above.0.all_differences(&other.above.0, |var, _, _| other.above.of(var).iter().all(|&y| self.less(var, y)))
    }

    fn join(&self, other: &Self, _: &Scope) -> Self {
        StrictOrder { above: self.above.common(&other.above), below: self.below.common(&other.below) }
    }

    fn widen(&self, next: &Self, _: &[Int], scope: &Scope) -> Self {
        self.join(next, scope)
    }

    fn assign(&mut self, var: Var, value: &Expr, scope: &Scope) -> Result<(), Empty> {
        let before = self.clone();
        self.forget(var);
        if let Expr::Binary(BinaryOp::ModFloor | BinaryOp::RemTrunc, _, divisor) = value
            && let Expr::Var(bound) = **divisor
            && bound != var
            && scope.known(divisor).min().is_some_and(|min| !min.is_negative())
        {
            return self.order(var, bound, true);
        }
        let Some((source, amount)) = offset(value, scope) else { return Ok(()) };
        let others = |links: &Links, strictly: bool| -> Vec<Var> {
            links.of(source).iter().copied().chain(strictly.then_some(source)).filter(|other| *other != var).collect()
        };
        if let Some(max) = amount.max().filter(|max| !max.is_positive()) {
            others(&before.above, max.is_negative()).into_iter().try_for_each(|large| self.link(var, large))?;
        }
        if let Some(min) = amount.min().filter(|min| !min.is_negative()) {
            others(&before.below, min.is_positive()).into_iter().try_for_each(|small| self.link(small, var))?;
        }
        Ok(())
    }

    fn forget(&mut self, var: Var) {
        let before = self.clone();
        before.above.of(var).iter().for_each(|&large| self.below.remove(large, var));
        before.below.of(var).iter().for_each(|&small| self.above.remove(small, var));
        self.above.0.set(var, None);
        self.below.0.set(var, None);
    }

    fn assume(&mut self, op: BinaryOp, left: &Expr, right: &Expr, scope: &Scope) -> Result<(), Empty> {
        if self.gap(left, right, scope).is_some_and(|gap| !may_hold(op, &gap)) {
            return Err(Empty);
        }
        let (Some(left), Some(right)) = (offset(left, scope), offset(right, scope)) else { return Ok(()) };
        let strictly = Int::from(matches!(op, BinaryOp::Lt | BinaryOp::Gt));
        let directions = [(&left, &right, [BinaryOp::Lt, BinaryOp::Le]), (&right, &left, [BinaryOp::Gt, BinaryOp::Ge])];
        for ((small, a), (large, b), ops) in directions {
            if (op == BinaryOp::Eq || ops.contains(&op))
                && let Some(margin) = a.min().zip(b.max()).map(|(a, b)| a - b + &strictly)
                && !margin.is_negative()
            {
                self.order(*small, *large, margin.is_positive())?;
            }
        }
        Ok(())
    }

    /// For a variable, this is the half of the reduction that tightens intervals.
    fn value(&self, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty> {
        match expr {
            Expr::Var(var) => {
                let known = |var: &Var| scope.known(&Expr::Var(*var));
                let min = self.below.of(*var).iter().filter_map(|small| Some(known(small).min()? + Int::ONE)).max();
                let max = self.above.of(*var).iter().filter_map(|large| Some(known(large).max()? - Int::ONE)).min();
                IntSet::range(min, max).ok_or(Empty)
            }
            Expr::Binary(BinaryOp::Sub, left, right) => Ok(self.gap(left, right, scope).unwrap_or(IntSet::ALL)),
            Expr::Binary(op, left, right) => {
                let Some((negated, gap)) = op.negated().zip(self.gap(left, right, scope)) else {
                    return Ok(IntSet::ALL);
                };
                IntSet::range(Some((!may_hold(negated, &gap)).into()), Some(may_hold(*op, &gap).into())).ok_or(Empty)
            }
            Expr::Const(_) | Expr::Unary(..) => Ok(IntSet::ALL),
        }
    }

    /// Adds x < y wherever max x < min y.
    fn learn(&mut self, vars: &[Var], scope: &Scope) -> Result<(), Empty> {
        let sets: Vec<_> = vars.iter().map(|&var| (var, scope.known(&Expr::Var(var)))).collect();
        for (index, first) in sets.iter().enumerate() {
            for second in sets[index + 1..].iter().take(LIMITS.domains.pentagon_neighbours) {
                for ((small, a), (large, b)) in [(first, second), (second, first)] {
                    if a.max().zip(b.min()).is_some_and(|(max, min)| max < min) {
                        self.link(*small, *large)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn differences(&self, other: &Self, vars: &mut Vec<Var>) {
        self.above.0.for_each_difference(&other.above.0, |var, _, _| vars.push(var));
        self.below.0.for_each_difference(&other.below.0, |var, _, _| vars.push(var));
    }

    fn relations(&self) -> Vec<Expr> {
        let mut relations = Vec::new();
        self.above.0.for_each(|small, larger| {
            relations
                .extend(larger.iter().map(|&large| Expr::binary(BinaryOp::Lt, Expr::Var(small), Expr::Var(large))));
        });
        relations
    }
}
