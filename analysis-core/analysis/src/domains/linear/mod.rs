//! The domains of linear relations. They differ in the constraints that they can hold, which a `Shape` decides, and
//! share the rest: packs of related variables that form as the code relates them, and linearisation.

mod affine;
mod linearise;
mod octagon;
mod packs;
mod polyhedra;

use std::fmt::Debug;

pub use affine::Affine;
use linearise::Linear;
pub use octagon::Octagon;
pub use packs::Packed;
pub use polyhedra::Polyhedra;

use super::{Empty, Scope, State};
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Expr, Notation, Var};
use pincer_solver::Cone;
use pincer_solver::{Constraint, Poly, Symbol, Writer};

/// A kind of constraint system. A row has one coefficient for each of the `size` variables, and then its constant.
pub trait Shape: Clone + Debug + Default + PartialEq + Send + Sync + 'static {
    /// The most variables that are related to each other.
    const MAX_PACK: usize;
    const HAS_INEQUALITIES: bool = true;

    /// What the shape can say of the variables `kept`, in that order, given any linear constraints.
    fn project(size: usize, rows: Cone, kept: &[usize]) -> Result<Cone, Empty>;

    /// Holds wherever either does.
    fn join(size: usize, left: Cone, right: Cone) -> Cone;

    /// The same set, with all the implied rows that a widening should have the chance to keep. A shape without such
    /// a form puts off widening for as long as a join loses equalities.
    fn closure(_size: usize, _rows: Cone) -> Option<Cone> {
        None
    }
}

impl<S: Shape> State for Packed<S> {
    fn leq(&self, other: &Self) -> bool {
        other.packs_unlike(self).iter().all(|pack| pack.inequalities().all(|row| self.implies(&row)))
    }

    fn join(&self, other: &Self, _: &Scope) -> Self {
        if other.leq(self) {
            return self.clone();
        }
        if self.leq(other) {
            return other.clone();
        }
        let mut joined = self.clone();
        self.packs_unlike(other).iter().for_each(|pack| joined.remove(pack));
        for vars in self.groups_unlike(other) {
            joined.insert(&vars, S::join(vars.len(), self.rows_of(&vars), other.rows_of(&vars)), false);
        }
        joined
    }

    /// Keeps the rows that still hold. It ends, as each step loses an equality or a row, or passes a threshold.
    fn widen(&self, next: &Self, thresholds: &[Int], scope: &Scope) -> Self {
        if next.leq(self) {
            return self.clone();
        }
        let mut widened = self.clone();
        if S::closure(0, Cone::default()).is_none() {
            let joined = self.join(next, scope);
            let equalities = |a: &Self, b| a.packs_unlike(b).iter().map(|pack| pack.rows.lines.len()).sum::<usize>();
            if equalities(&joined, self) < equalities(self, &joined) {
                return joined;
            }
        }
        for vars in self.groups_unlike(next).iter().filter(|vars| self.are_whole_and_fresh(vars)) {
            if let Some(rows) = S::closure(vars.len(), self.rows_of(vars)) {
                widened.replace(vars, rows, true);
            }
        }
        for pack in widened.packs_unlike(next) {
            let relax = |row: Linear| {
                let least = next.least(&row).unwrap_or(Some(Int::ZERO))?;
                if !least.is_negative() {
                    return Some(row);
                }
                let (symbol, sign) = row.as_single_symbol().filter(|(_, factor)| factor.abs().is_one())?;
                let constants = scope.thresholds_of(Var(symbol.0), thresholds).iter().map(|level| -(level * sign));
                let needed = row.constant() - least;
                Some(row.with_constant(constants.filter(|it| *it >= needed).min().filter(|_| S::HAS_INEQUALITIES)?))
            };
            let holds = |row: &Vec<Int>| [pack.sparse(row), -pack.sparse(row)].iter().all(|side| next.implies(side));
            let (lines, broken): (Vec<_>, Vec<_>) = pack.rows.lines.iter().cloned().partition(holds);
            let sides =
                broken.iter().filter(|_| S::HAS_INEQUALITIES).flat_map(|row| [pack.sparse(row), -pack.sparse(row)]);
            let rays = pack.rows.rays.iter().map(|row| pack.sparse(row)).chain(sides).filter_map(relax);
            let rays = rays.map(|row| packs::dense(&row, &pack.vars, pack.vars.len())).collect();
            widened.replace(&pack.vars, Cone { lines, rays }, true);
        }
        widened
    }

    fn assign(&mut self, var: Var, value: &Expr, scope: &Scope) -> Result<(), Empty> {
        let (mut form, mut rest) = self.linearise(value, scope)?;
        if form.terms().len() >= S::MAX_PACK {
            (form, rest) = (Poly::ZERO, Interval::from(&self.value(value, scope)?));
        }
        if !form.mentions(Symbol(var.0)) {
            self.forget(var);
        }
        let vars = self.with_related(form.symbols().map(|symbol| Var(symbol.0)).chain([var]));
        let mut rows = self.rows_of(&vars);
        // The new value is one more variable, after the others.
        let size = vars.len() + 1;
        rows.lines.iter_mut().chain(&mut rows.rays).for_each(|row| row.insert(size - 1, Int::ZERO));
        let sides = [(Int::ONE, rest.low), (Int::MINUS_ONE, rest.high)];
        for (sign, end) in sides.into_iter().filter_map(|(sign, end)| Some((sign, end?))) {
            let mut row = packs::dense(&(&form + Poly::int(end)).scale(&-&sign), &vars, size);
            row[size - 1] = sign;
            rows.rays.push(row);
        }
        let kept: Vec<usize> = (0..vars.len()).map(|index| if vars[index] == var { size - 1 } else { index }).collect();
        self.replace(&vars, S::project(size, rows, &kept)?, false);
        Ok(())
    }

    fn forget(&mut self, var: Var) {
        self.replace(&[var], Cone::default(), false);
    }

    fn assume(&mut self, op: BinaryOp, left: &Expr, right: &Expr, scope: &Scope) -> Result<(), Empty> {
        let test = Expr::binary(op, left.clone(), right.clone());
        if self.value(&test, scope)?.as_single().is_some_and(Int::is_zero) {
            return Err(Empty);
        }
        let (form, rest) = self.linearise(&Expr::binary(BinaryOp::Sub, left.clone(), right.clone()), scope)?;
        let above = |gap: i32| rest.high.as_ref().map(|high| &form + Poly::int(high - Int::from(gap)));
        let below = |gap: i32| rest.low.as_ref().map(|low| -&form - Poly::int(low + Int::from(gap)));
        let is_known = |row: Option<Linear>| rest.as_single().is_some() && row.is_some_and(|row| self.implies(&row));
        let rows = match op {
            BinaryOp::Eq => [above(0), below(0)],
            BinaryOp::Ge => [above(0), None],
            BinaryOp::Le => [below(0), None],
            BinaryOp::Gt => [above(1), None],
            BinaryOp::Lt => [below(1), None],
            _ => [above(1).filter(|_| is_known(above(0))), below(1).filter(|_| is_known(below(0)))],
        };
        self.constrain(rows.into_iter().flatten().collect())
    }

    fn value(&self, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty> {
        let (form, rest) = self.linearise(expr, scope)?;
        let bounds = self.bounds(&form, scope)?.add(&rest);
        IntSet::range(bounds.low, bounds.high).ok_or(Empty)
    }

    /// The bounds of a type are left to the scope.
    fn learn(&mut self, vars: &[Var], scope: &Scope) -> Result<(), Empty> {
        for &var in vars {
            let (known, ty, form) = (scope.known(&Expr::Var(var)), scope.type_of(var), Poly::symbol(Symbol(var.0)));
            let low = known.min().filter(|&min| ty.is_none_or(|ty| ty.min() < *min));
            let high = known.max().filter(|&max| ty.is_none_or(|ty| ty.max() > *max));
            let rows = [low.map(|min| form.with_constant(-min)), high.map(|max| (-&form).with_constant(max.clone()))];
            self.constrain(rows.into_iter().flatten().collect())?;
        }
        Ok(())
    }

    fn differences(&self, other: &Self, vars: &mut Vec<Var>) {
        self.map.for_each_difference(&other.map, |var, _, _| vars.push(var));
    }

    /// Without those that the bounds, or the ones before, imply.
    fn relations(&self) -> Vec<Expr> {
        let writer = Writer { var_of: |symbol: Symbol| Some(Var(symbol.0)), notation: Notation::While };
        let packs = self.packs_unlike(&Self::default());
        let constraints = packs.iter().filter(|pack| pack.vars.len() > 1).flat_map(|pack| pack.relations());
        constraints.filter_map(|constraint: Constraint| writer.condition(&constraint)).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use crate::over::{self, Status};
    use crate::settings::Settings;
    use pincer_ir::budget::Cancel;

    #[test]
    fn each_domain_proves_what_it_can_express_and_no_more() {
        let programs = [
            "assume n >= 0; i := 0; j := 0\nwhile i < n do i := i + 1; if ? then j := j + 1 fi od\nassert j <= n",
            "i := 0; j := 5\nwhile ? do i := i + 1; j := j + 3 od\nassert j = 3 * i + 5",
            "t := 0; d := 0\nwhile ? do t := t + 1; d := d + rand(0, 3) od\nassert d <= 3 * t",
        ];
        let expected = [("octagon", [true, false, false]), ("affine", [false, true, false]), ("polyhedra", [true; 3])];
        for (domain, proves) in expected {
            let mut settings = Settings::default();
            settings.set("domains", domain).unwrap();
            let is_proved = |text| {
                let invariants =
                    over::solve(&Arc::new(pincer_while::compile(text)), &settings, None, &Cancel::default());
                invariants.map(|it| it.status(it.program().check_ids().next().unwrap())).unwrap() == Status::Proved
            };
            assert_eq!(programs.map(is_proved), proves, "{domain}");
        }
    }
}
