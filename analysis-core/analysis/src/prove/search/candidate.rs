//! The candidate invariant of one location. It starts as the strongest that the samples allow, and only weakens.
//!
//! It has three parts: a space of equalities (after Karr), a lattice of congruences (after Granger), and a lower bound
//! for each template. The states (0, 0) and (1, 2) of `i` and `j` give `j = 2i`, `0 ≤ i ≤ 1` and `0 ≤ j ≤ 2`.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Conjunction, Constraint, Lattice, Poly, Symbol, kernel};

use super::system::Location;
use super::templates::Template;
use crate::limits::LIMITS;
use crate::prove::checker::paths::Path;

#[derive(Clone, Debug)]
pub struct Candidate {
    /// Until then the candidate is that no run gets here.
    pub is_reached: bool,
    /// A basis of the polynomials that are 0, the linear ones first.
    equalities: Vec<Poly>,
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
    /// How often a loop has lowered it.
    falls: u8,
}

impl Candidate {
    /// `equalities` spans the polynomials that may be 0, besides the linear ones.
    pub fn new(variables: &[Symbol], equalities: Vec<Poly>, bounded: Vec<Template>) -> Candidate {
        let linear = [Poly::int(1)].into_iter().chain(variables.iter().map(|&variable| variable.into()));
        Candidate {
            is_reached: false,
            equalities: linear.chain(equalities).collect(),
            bounds: bounded
                .into_iter()
                .map(|template| Bound { template, least: None, before: None, falls: 0 })
                .collect(),
            lattice: Lattice::new(&variables[..variables.len().min(LIMITS.prove.lattice_variables)]),
        }
    }

    /// Weakens the candidate until it holds of the location's samples.
    pub fn weaken_for_samples(&mut self, location: &Location, budget: &mut Budget) -> Option<()> {
        let stride = location.samples.len().div_ceil(LIMITS.prove.candidate_samples).max(1);
        let chosen =
            location.samples.iter().enumerate().filter(|(index, sample)| index % stride == 0 || !sample.is_later_round);
        for (_, sample) in chosen {
            budget
                .pay(3 * (self.equalities.len() + self.bounds.len() + self.lattice.variables().len().pow(2)) as u64)?;
            let value = |poly: &Poly| poly.evaluate(|symbol| sample.values[symbol.0 as usize].clone());
            if self.equalities.iter().any(|equality| !value(equality).is_zero()) {
                self.equalities = kernel(self.equalities.iter().map(|it| (it.clone(), value(it).into())), budget)?;
            }
            for bound in &mut self.bounds {
                bound.least = bound.least.take().into_iter().chain([value(&bound.template.poly)]).min();
            }
            let point =
                self.lattice.variables().iter().map(|variable| sample.values[variable.0 as usize].clone().into());
            self.lattice.include(&point.collect::<Vec<_>>());
            self.is_reached = true;
        }
        self.end_round(location, false);
        Some(())
    }

    /// Weakens the candidate until it holds after the path in this case. Tells whether an equality or a congruence changed.
    pub fn weaken_for_path(&mut self, case: &mut Conjunction, path: &Path, budget: &mut Budget) -> Option<bool> {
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
        let mut pairs = Vec::with_capacity(self.equalities.len());
        for equality in &self.equalities {
            let (residue, scale) = case.reduce(&path.after(equality, budget)?, budget);
            pairs.push((equality.scale(&scale), residue));
        }
        if pairs.iter().any(|(_, residue)| !residue.is_zero()) {
            (self.equalities, changed) = (kernel(pairs, budget)?, true);
        }
        let values = self.lattice.variables().iter().map(|it| case.substitute(&path.values[it.0 as usize], budget));
        let values: Vec<Poly> = values.collect();
        budget.pay((values.len() as u64).pow(3))?;
        changed |= self.lattice.include(&values);
        (!budget.is_empty()).then_some(changed)
    }

    /// Widens the bounds that a loop lowers too often, and drops those that tell nothing new. Tells whether any fell.
    pub fn end_round(&mut self, location: &Location, goes_back: bool) -> bool {
        let mut any_fell = false;
        self.bounds.retain_mut(|bound| {
            let Some(least) = bound.least.clone().filter(|_| bound.least != bound.before) else { return true };
            any_fell = true;
            bound.falls = bound.falls.saturating_add((goes_back && bound.before.is_some()).into());
            if bound.falls > LIMITS.prove.widening_delay {
                bound.least = bound.template.thresholds.iter().filter(|threshold| **threshold <= least).max().cloned();
            }
            bound.before = bound.least.clone();
            let Template { poly, thresholds } = &bound.template;
            let is_huge = |number: &Int| number.bits() > location.constant_bits;
            bound.least.as_ref().is_some_and(|least| {
                // Such a bound only restates the ranges of the variables' types.
                let is_idle = is_huge(least) && poly.terms().len() > 1 && !thresholds.iter().any(is_huge);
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
        let equalities = self.equalities.iter().cloned().map(Constraint::zero);
        let bounds = self.bounds.iter().filter_map(|bound| {
            Some(Constraint::NonNegative(bound.template.poly.with_constant(-bound.least.clone()?)))
        });
        equalities
            .chain(self.lattice.congruences())
            .chain(bounds)
            .filter(|constraint| *constraint != Constraint::TRUE)
            .collect()
    }
}
