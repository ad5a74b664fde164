//! A candidate invariant of one location. It starts as the strongest one that the samples allow and only weakens.

use super::case::Case;
use super::ideal::kernel;
use super::paths::Path;
use super::system::Location;
use super::templates::Template;
use crate::algebra::{Constraint, Poly, Symbol};
use crate::budget::Budget;
use crate::number::Int;

/// How often a loop may lower a bound to just what it needs. After that the bound jumps to a stop, or goes.
const EXACT_FALLS: u8 = 2;
/// The samples that a guess starts from.
const MAX_SAMPLES: usize = 64;

#[derive(Clone, Debug)]
pub struct Guess {
    /// Until then the guess is that no run gets here.
    pub is_reached: bool,
    /// A basis of the polynomials that are 0, the linear ones first.
    equations: Vec<Poly>,
    bounds: Vec<Bound>,
    classes: Vec<Class>,
}

#[derive(Clone, Debug)]
struct Bound {
    template: Template,
    /// `None` before the first state.
    least: Option<Int>,
    /// What it was when the round began.
    before: Option<Int>,
    falls: u8,
}

#[derive(Clone, Debug)]
struct Class {
    poly: Poly,
    /// The modulus and a residue; `None` before the first state.
    of: Option<(Int, Int)>,
}

impl Guess {
    /// `equations` spans the polynomials that may be 0, besides the linear ones.
    pub fn new(variables: &[Symbol], equations: Vec<Poly>, bounded: Vec<Template>, classed: Vec<Poly>) -> Guess {
        let linear = [Poly::int(1)].into_iter().chain(variables.iter().map(|&variable| variable.into()));
        Guess {
            is_reached: false,
            equations: linear.chain(equations).collect(),
            bounds: bounded
                .into_iter()
                .map(|template| Bound { template, least: None, before: None, falls: 0 })
                .collect(),
            classes: classed.into_iter().map(|poly| Class { poly, of: None }).collect(),
        }
    }

    /// Weakens the guess until it holds of the location's samples.
    pub fn admit_samples(&mut self, location: &Location, budget: &mut Budget) -> Option<()> {
        let stride = location.samples.len().div_ceil(MAX_SAMPLES).max(1);
        for (index, sample) in location.samples.iter().enumerate() {
            if index % stride != 0 && sample.again {
                continue;
            }
            budget.spend(2 * (self.equations.len() + self.bounds.len() + self.classes.len()) as u64).then_some(())?;
            let value = |poly: &Poly| poly.evaluate(|symbol| sample.values[symbol.0 as usize].clone());
            if self.equations.iter().any(|equation| !value(equation).is_zero()) {
                self.equations = kernel(self.equations.iter().map(|it| (it.clone(), value(it).into())), budget)?;
            }
            for bound in &mut self.bounds {
                bound.least = bound.least.take().into_iter().chain([value(&bound.template.poly)]).min();
            }
            self.classes.retain_mut(|class| class.admit(Int::ZERO, value(&class.poly)));
            self.is_reached = true;
        }
        self.end_round(location, false);
        Some(())
    }

    /// Weakens the guess until it holds after the path in this case. Tells whether an equation or a class changed.
    pub fn admit(&mut self, case: &mut Case, path: &Path, budget: &mut Budget) -> Option<bool> {
        // What a loop leaves alone needs no proof there.
        let is_kept = |symbol: Symbol| {
            let value = &path.values[symbol.0 as usize];
            value.constant().is_zero() && value.as_single_symbol() == Some((symbol, &Int::ONE))
        };
        let is_untouched = |poly: &Poly| path.from == path.to && path.to.is_some() && poly.symbols().all(is_kept);
        let mut levels = Vec::with_capacity(self.bounds.len());
        for bound in &self.bounds {
            let poly = &bound.template.poly;
            levels.push(match is_untouched(poly) {
                true => bound.least.clone(),
                false => match case.least(&path.after(poly, budget)?, budget) {
                    Ok(least) => least,
                    Err(_) => return Some(false),
                },
            });
        }
        let mut levels = levels.into_iter();
        self.bounds.retain_mut(|bound| {
            let Some(level) = levels.next().flatten() else { return false };
            bound.least = bound.least.take().into_iter().chain([level]).min();
            true
        });
        let mut changed = !std::mem::replace(&mut self.is_reached, true);
        let mut pairs = Vec::with_capacity(self.equations.len());
        for equation in &self.equations {
            let (residue, scale) = case.reduce(&path.after(equation, budget)?, budget);
            pairs.push((equation.scale(&scale), residue));
        }
        if pairs.iter().any(|(_, residue)| !residue.is_zero()) {
            self.keep_as_classes(&pairs);
            (self.equations, changed) = (kernel(pairs, budget)?, true);
        }
        for mut class in std::mem::take(&mut self.classes) {
            let (modulus, residue) = case.class(&path.after(&class.poly, budget)?, budget);
            let before = class.of.clone();
            let is_useful = class.admit(modulus, residue);
            changed |= class.of != before;
            self.classes.extend(is_useful.then_some(class));
        }
        (!budget.is_empty()).then_some(changed)
    }

    /// An equation that wrap-around breaks still holds modulo a power of two.
    fn keep_as_classes(&mut self, pairs: &[(Poly, Poly)]) {
        for (equation, residue) in pairs.iter().filter(|(equation, _)| equation.terms().len() > 1) {
            if residue.content().gcd(residue.constant()).bits() > 7 {
                self.classes.push(Class { poly: equation.clone(), of: Some((Int::ZERO, Int::ZERO)) });
            }
        }
    }

    /// Widens the bounds that a loop lowers too often, and drops those that tell nothing new. Tells whether any fell.
    pub fn end_round(&mut self, location: &Location, round_a_loop: bool) -> bool {
        let mut any_fell = false;
        self.bounds.retain_mut(|bound| {
            let Some(least) = bound.least.clone().filter(|_| bound.least != bound.before) else { return true };
            any_fell = true;
            bound.falls = bound.falls.saturating_add((round_a_loop && bound.before.is_some()).into());
            if bound.falls > EXACT_FALLS {
                bound.least = bound.template.stops.iter().filter(|stop| **stop <= least).max().cloned();
            }
            bound.before = bound.least.clone();
            bound.least.as_ref().is_some_and(|least| !location.bounds_of(&bound.template.poly).is_at_least(least))
        });
        any_fell
    }

    pub fn bound_count(&self) -> usize {
        self.bounds.len()
    }

    pub fn is_bounding(&self, poly: &Poly) -> bool {
        self.bounds.iter().any(|bound| bound.template.poly == *poly)
    }

    pub fn constraints(&self) -> Vec<Constraint> {
        if !self.is_reached {
            return vec![Constraint::FALSE];
        }
        let equations = self.equations.iter().cloned().map(Constraint::zero);
        let classes = self.classes.iter().filter_map(|Class { poly, of }| {
            let (modulus, residue) = of.as_ref()?;
            Some(Constraint::multiple(poly - Poly::int(residue.clone()), modulus))
        });
        let bounds = self.bounds.iter().filter_map(|bound| {
            Some(Constraint::NonNegative(bound.template.poly.with_constant(-bound.least.clone()?)))
        });
        equations.chain(classes).chain(bounds).filter(|constraint| *constraint != Constraint::TRUE).collect()
    }
}

impl Class {
    /// Whether the class still says something.
    fn admit(&mut self, modulus: Int, residue: Int) -> bool {
        let (own_modulus, own_residue) = self.of.get_or_insert((modulus.clone(), residue.clone()));
        *own_modulus = own_modulus.gcd(&modulus).gcd(&(&*own_residue - residue));
        !own_modulus.is_one()
    }
}
