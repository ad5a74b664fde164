//! A candidate invariant of one location. It starts as the strongest one that the samples allow and only weakens.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Constraint, Poly, Symbol};

use super::case::Case;
use super::ideal::kernel;
use super::lattice::Lattice;
use super::paths::Path;
use super::system::Location;
use super::templates::Template;

/// How often a loop may lower a bound to just what it needs. After that the bound jumps to a stop, or goes.
const EXACT_FALLS: u8 = 2;
/// The samples that a guess starts from.
const MAX_SAMPLES: usize = 32;
/// Congruences relate this many variables.
const MAX_LATTICE: usize = 8;
/// A bound on several variables with more bits than this only restates the ranges of their types.
const MAX_BOUND_BITS: usize = 30;

#[derive(Clone, Debug)]
pub struct Guess {
    /// Until then the guess is that no run gets here.
    pub is_reached: bool,
    /// A basis of the polynomials that are 0, the linear ones first.
    equations: Vec<Poly>,
    bounds: Vec<Bound>,
    lattice: Lattice,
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

impl Guess {
    /// `equations` spans the polynomials that may be 0, besides the linear ones.
    pub fn new(variables: &[Symbol], equations: Vec<Poly>, bounded: Vec<Template>) -> Guess {
        let linear = [Poly::int(1)].into_iter().chain(variables.iter().map(|&variable| variable.into()));
        Guess {
            is_reached: false,
            equations: linear.chain(equations).collect(),
            bounds: bounded
                .into_iter()
                .map(|template| Bound { template, least: None, before: None, falls: 0 })
                .collect(),
            lattice: Lattice::new(&variables[..variables.len().min(MAX_LATTICE)]),
        }
    }

    /// Weakens the guess until it holds of the location's samples.
    pub fn admit_samples(&mut self, location: &Location, budget: &mut Budget) -> Option<()> {
        let stride = location.samples.len().div_ceil(MAX_SAMPLES).max(1);
        let chosen = location.samples.iter().enumerate().filter(|(index, sample)| index % stride == 0 || !sample.again);
        for (_, sample) in chosen {
            budget
                .spend(3 * (self.equations.len() + self.bounds.len() + self.lattice.variables.len().pow(2)) as u64)
                .then_some(())?;
            let value = |poly: &Poly| poly.evaluate(|symbol| sample.values[symbol.0 as usize].clone());
            if self.equations.iter().any(|equation| !value(equation).is_zero()) {
                self.equations = kernel(self.equations.iter().map(|it| (it.clone(), value(it).into())), budget)?;
            }
            for bound in &mut self.bounds {
                bound.least = bound.least.take().into_iter().chain([value(&bound.template.poly)]).min();
            }
            let point = self.lattice.variables.iter().map(|variable| sample.values[variable.0 as usize].clone().into());
            self.lattice.admit(&point.collect::<Vec<_>>());
            self.is_reached = true;
        }
        self.end_round(location, false);
        Some(())
    }

    /// Weakens the guess until it holds after the path in this case. Tells whether an equation or a congruence changed.
    pub fn admit(&mut self, case: &mut Case, path: &Path, budget: &mut Budget) -> Option<bool> {
        // What a loop leaves alone needs no proof there.
        let is_untouched =
            |poly: &Poly| path.from == path.to && path.to.is_some() && poly.symbols().all(|it| path.keeps(it));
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
            (self.equations, changed) = (kernel(pairs, budget)?, true);
        }
        let values = self.lattice.variables.iter().map(|it| case.substitute(&path.values[it.0 as usize], budget));
        let values: Vec<Poly> = values.collect();
        budget.spend((values.len() as u64).pow(3)).then_some(())?;
        changed |= self.lattice.admit(&values);
        (!budget.is_empty()).then_some(changed)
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
            let Template { poly, stops } = &bound.template;
            let is_huge = |number: &Int| number.bits() > MAX_BOUND_BITS;
            bound.least.as_ref().is_some_and(|least| {
                let is_idle = is_huge(least) && poly.terms().len() > 1 && !stops.iter().any(is_huge);
                !is_idle && !location.bounds_of(poly).is_at_least(least)
            })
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
        let bounds = self.bounds.iter().filter_map(|bound| {
            Some(Constraint::NonNegative(bound.template.poly.with_constant(-bound.least.clone()?)))
        });
        equations
            .chain(self.lattice.congruences())
            .chain(bounds)
            .filter(|constraint| *constraint != Constraint::TRUE)
            .collect()
    }
}
