//! Conditions on polynomials, in negation normal form: `not (x < y and y = 3)` is `x - y ≥ 0 or y - 3 ≠ 0`.

use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet, Interval};

use super::{Poly, Symbol};

/// The constructors divide out common factors and decide what is constant; the variants may also be used directly.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constraint {
    Zero(Poly),
    NonZero(Poly),
    NonNegative(Poly),
    /// The modulus is positive.
    Multiple(Poly, Int),
    NotMultiple(Poly, Int),
    All(Arc<[Constraint]>),
    Any(Arc<[Constraint]>),
}

impl Constraint {
    pub const TRUE: Constraint = Constraint::Zero(Poly::ZERO);
    pub const FALSE: Constraint = Constraint::NonZero(Poly::ZERO);

    pub fn constant(truth: bool) -> Constraint {
        if truth { Constraint::TRUE } else { Constraint::FALSE }
    }

    pub fn zero(poly: Poly) -> Constraint {
        let Some((_, leading)) = poly.terms().first() else { return Constraint::constant(poly.is_zero()) };
        let content = if leading.is_negative() { -poly.content() } else { poly.content() };
        if content.divides(poly.constant()) { Constraint::Zero(poly.divide(&content)) } else { Constraint::FALSE }
    }

    pub fn non_zero(poly: Poly) -> Constraint {
        Constraint::zero(poly).negated()
    }

    pub fn non_negative(poly: Poly) -> Constraint {
        match poly.as_constant() {
            Some(value) => Constraint::constant(!value.is_negative()),
            None => Constraint::NonNegative(poly.divide(&poly.content())),
        }
    }

    pub fn positive(poly: Poly) -> Constraint {
        Constraint::non_negative(poly - Poly::int(1))
    }

    pub fn negative(poly: Poly) -> Constraint {
        Constraint::non_negative(Poly::int(-1) - poly)
    }

    pub fn equal(left: &Poly, right: &Poly) -> Constraint {
        Constraint::zero(left - right)
    }

    pub fn at_most(left: &Poly, right: &Poly) -> Constraint {
        Constraint::non_negative(right - left)
    }

    pub fn less(left: &Poly, right: &Poly) -> Constraint {
        Constraint::positive(right - left)
    }

    /// Only 0 is a multiple of 0.
    pub fn multiple(poly: Poly, modulus: &Int) -> Constraint {
        if modulus.is_zero() {
            return Constraint::zero(poly);
        }
        let poly = poly.keep_terms(|_, coefficient| !modulus.divides(coefficient));
        match poly.as_constant() {
            Some(value) => Constraint::constant(modulus.divides(value)),
            None => Constraint::Multiple(poly, modulus.abs()),
        }
    }

    pub fn within(poly: &Poly, bounds: &Interval) -> Constraint {
        if let Some(value) = bounds.as_single() {
            return Constraint::equal(poly, &value.clone().into());
        }
        let low = bounds.low.iter().map(|low| Constraint::at_most(&low.clone().into(), poly));
        Constraint::all(low.chain(bounds.high.iter().map(|high| Constraint::at_most(poly, &high.clone().into()))))
    }

    pub fn member(poly: &Poly, set: &IntSet) -> Constraint {
        let class = (*set.modulus() > Int::ONE)
            .then(|| Constraint::multiple(poly - Poly::int(set.residue().clone()), set.modulus()));
        Constraint::all(class.into_iter().chain([Constraint::within(poly, &set.into())]))
    }

    pub fn all(parts: impl IntoIterator<Item = Constraint>) -> Constraint {
        Constraint::connect(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Constraint>) -> Constraint {
        Constraint::connect(parts, false)
    }

    fn connect(parts: impl IntoIterator<Item = Constraint>, is_all: bool) -> Constraint {
        let mut kept = Vec::new();
        for part in parts {
            match (part.as_constant(), &part, is_all) {
                (Some(truth), ..) if truth == is_all => {}
                (Some(_), ..) => return part,
                (_, Constraint::All(inner), true) | (_, Constraint::Any(inner), false) => kept.extend_from_slice(inner),
                _ => kept.push(part),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(Constraint::constant(is_all)),
            _ if is_all => Constraint::All(kept.into()),
            _ => Constraint::Any(kept.into()),
        }
    }

    /// `Some` for `TRUE` and `FALSE`.
    pub fn as_constant(&self) -> Option<bool> {
        match self {
            Constraint::Zero(poly) if poly.is_zero() => Some(true),
            Constraint::NonZero(poly) if poly.is_zero() => Some(false),
            _ => None,
        }
    }

    /// The parts of a conjunction.
    pub fn conjuncts(&self) -> &[Constraint] {
        match self {
            Constraint::All(parts) => parts,
            _ if self.as_constant() == Some(true) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn negated(&self) -> Constraint {
        match self {
            Constraint::Zero(poly) => Constraint::NonZero(poly.clone()),
            Constraint::NonZero(poly) => Constraint::Zero(poly.clone()),
            Constraint::NonNegative(poly) => Constraint::NonNegative(Poly::int(-1) - poly),
            Constraint::Multiple(poly, modulus) => Constraint::NotMultiple(poly.clone(), modulus.clone()),
            Constraint::NotMultiple(poly, modulus) => Constraint::Multiple(poly.clone(), modulus.clone()),
            Constraint::All(parts) => Constraint::Any(parts.iter().map(Constraint::negated).collect()),
            Constraint::Any(parts) => Constraint::All(parts.iter().map(Constraint::negated).collect()),
        }
    }

    pub fn holds(&self, value: &mut impl FnMut(Symbol) -> Int) -> bool {
        match self {
            Constraint::Zero(poly) => poly.evaluate(value).is_zero(),
            Constraint::NonZero(poly) => !poly.evaluate(value).is_zero(),
            Constraint::NonNegative(poly) => !poly.evaluate(value).is_negative(),
            Constraint::Multiple(poly, modulus) => modulus.divides(&poly.evaluate(value)),
            Constraint::NotMultiple(poly, modulus) => !modulus.divides(&poly.evaluate(value)),
            Constraint::All(parts) => parts.iter().all(|part| part.holds(value)),
            Constraint::Any(parts) => parts.iter().any(|part| part.holds(value)),
        }
    }

    pub fn for_each_poly(&self, visit: &mut impl FnMut(&Poly)) {
        match self {
            Constraint::Zero(poly) | Constraint::NonZero(poly) | Constraint::NonNegative(poly) => visit(poly),
            Constraint::Multiple(poly, _) | Constraint::NotMultiple(poly, _) => visit(poly),
            Constraint::All(parts) | Constraint::Any(parts) => parts.iter().for_each(|part| part.for_each_poly(visit)),
        }
    }

    /// With repeats.
    pub fn for_each_symbol(&self, mut visit: impl FnMut(Symbol)) {
        self.for_each_poly(&mut |poly| poly.symbols().for_each(&mut visit));
    }

    pub fn mentions(&self, symbol: Symbol) -> bool {
        let mut found = false;
        self.for_each_symbol(|other| found |= other == symbol);
        found
    }

    /// The number of terms, for budgets.
    pub fn size(&self) -> u64 {
        let mut size = 0;
        self.for_each_poly(&mut |poly| size += 1 + poly.terms().len() as u64);
        size
    }

    pub fn map(&self, change: &mut impl FnMut(&Poly) -> Poly) -> Constraint {
        self.map_atoms(&mut |atom| match atom {
            Constraint::Zero(poly) => Constraint::zero(change(poly)),
            Constraint::NonZero(poly) => Constraint::non_zero(change(poly)),
            Constraint::NonNegative(poly) => Constraint::non_negative(change(poly)),
            Constraint::Multiple(poly, modulus) => Constraint::multiple(change(poly), modulus),
            Constraint::NotMultiple(poly, modulus) => Constraint::multiple(change(poly), modulus).negated(),
            Constraint::All(_) | Constraint::Any(_) => atom.clone(),
        })
    }

    /// With `values[n]` in the place of `Symbol(n)`. `None` when out of steps.
    pub fn compose(&self, values: &[Poly], budget: &mut Budget) -> Option<Constraint> {
        let mut is_whole = true;
        let composed = self.map(&mut |poly| {
            let image = poly.compose(|symbol| values.get(symbol.0 as usize), budget);
            is_whole &= image.is_some();
            image.unwrap_or_default()
        });
        is_whole.then_some(composed)
    }

    /// Replaces each part that is neither `All` nor `Any`.
    pub fn map_atoms(&self, change: &mut impl FnMut(&Constraint) -> Constraint) -> Constraint {
        match self {
            Constraint::All(parts) => Constraint::all(parts.iter().map(|part| part.map_atoms(change))),
            Constraint::Any(parts) => Constraint::any(parts.iter().map(|part| part.map_atoms(change))),
            atom => change(atom),
        }
    }

    /// Without the parts that bounds on their polynomials decide.
    pub fn prune(&self, bounds: &mut impl FnMut(&Poly) -> Interval) -> Constraint {
        self.map_atoms(&mut |atom| match atom {
            Constraint::NonNegative(poly) => match bounds(poly) {
                range if range.is_at_least(&Int::ZERO) => Constraint::TRUE,
                range if range.is_at_most(&Int::MINUS_ONE) => Constraint::FALSE,
                _ => atom.clone(),
            },
            Constraint::Zero(poly) | Constraint::NonZero(poly) => match bounds(poly) {
                range if range.contains(&Int::ZERO) && range.as_single().is_none() => atom.clone(),
                range => Constraint::constant(range.contains(&Int::ZERO) == matches!(atom, Constraint::Zero(_))),
            },
            _ => atom.clone(),
        })
    }
}
