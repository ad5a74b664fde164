//! Weakens guesses until every path keeps them. This, and the check of the goal, are all that a proof rests on:
//! templates, samples and partitions only decide what is tried.

use super::case::Case;
use super::guess::Guess;
use super::paths::Path;
use super::system::System;
use super::templates::Templates;
use crate::algebra::{Constraint, Poly};
use crate::budget::Budget;

/// The disjunctions on a path are split into at most this many cases.
const MAX_CASES: usize = 6;

pub struct Induction<'a> {
    system: &'a System,
    templates: &'a Templates,
    guesses: Vec<Guess>,
}

impl<'a> Induction<'a> {
    /// `curves` has, for the first locations, equations of higher degree to try. `None` when out of steps.
    pub fn new(
        system: &'a System,
        templates: &'a Templates,
        curves: &[Vec<Poly>],
        budget: &mut Budget,
    ) -> Option<Self> {
        let mut guesses = Vec::new();
        for (index, location) in system.locations.iter().enumerate() {
            let curves = curves.get(index).filter(|_| !location.samples.is_empty()).cloned().unwrap_or_default();
            let classed = templates.classed.iter().filter(|poly| location.has(poly)).cloned();
            let classed = classed.chain(location.variables.iter().map(|&variable| variable.into())).collect();
            let bounded = templates.at(location);
            budget.spend(10 * bounded.len() as u64).then_some(())?;
            let mut guess = Guess::new(&location.variables, curves, bounded, classed);
            guess.admit_samples(location, budget)?;
            guesses.push(guess);
        }
        Some(Induction { system, templates, guesses })
    }

    /// Whether the guesses, as they stand, rule out failure. If not, no weaker ones will.
    pub fn is_promising(&self, budget: &mut Budget) -> bool {
        let guessed = |path: &Path| path.from.map_or(Vec::new(), |from| self.guesses[from].constraints());
        self.system.failures().all(|path| is_ruled_out(self.system, path, &guessed(path), budget))
    }

    /// For each location, facts that hold on every run. `None` when out of steps.
    pub fn invariants(mut self, budget: &mut Budget) -> Option<Vec<Vec<Constraint>>> {
        let system = self.system;
        let mut stale: Vec<bool> = system.paths.iter().map(|path| path.to.is_some()).collect();
        let first_stale =
            |stale: &[bool]| system.paths.iter().zip(stale).filter_map(|(it, &is)| it.to.filter(|_| is)).min();
        while let Some(target) = first_stale(&stale) {
            budget.spend(stale.len() as u64 / 4 + 1).then_some(())?;
            // Ways in go before ways round, so that a loop is not blamed for what comes from outside.
            let is_due = |index: usize| stale[index] && system.paths[index].to == Some(target);
            let mut due: Vec<usize> = (0..stale.len()).filter(|&index| is_due(index)).collect();
            let round_a_loop = due.iter().all(|&index| system.paths[index].goes_back());
            due.retain(|&index| system.paths[index].goes_back() == round_a_loop);
            let mut guess = self.guesses[target].clone();
            let (mut reshaped, bounds) = (false, guess.bound_count());
            for index in due {
                stale[index] = false;
                for mut case in self.cases(&system.paths[index], budget) {
                    reshaped |= guess.admit(&mut case, &system.paths[index], budget)?;
                }
            }
            let lost = guess.bound_count() < bounds;
            if guess.end_round(&system.locations[target], round_a_loop && !reshaped) || reshaped || lost {
                for (path, stale) in system.paths.iter().zip(&mut stale) {
                    *stale |= path.from == Some(target) && path.to.is_some();
                }
            }
            self.guesses[target] = guess;
        }
        let mut invariants = Vec::new();
        for target in 0..system.locations.len() {
            let mut facts = self.guesses[target].constraints();
            facts.extend(self.narrow(target, budget)?);
            invariants.push(facts);
        }
        (!budget.is_empty()).then_some(invariants)
    }

    fn cases(&self, path: &Path, budget: &mut Budget) -> Vec<Case> {
        let guessed = path.from.map_or(Vec::new(), |from| self.guesses[from].constraints());
        cases(self.system, path, &guessed, budget)
    }

    /// The bounds that widening gave up but that the conditions on the ways in restore.
    fn narrow(&self, target: usize, budget: &mut Budget) -> Option<Vec<Constraint>> {
        let location = &self.system.locations[target];
        let mut lost = self.templates.at(location);
        lost.retain(|template| !self.guesses[target].is_bounding(&template.poly));
        let mut ways: Vec<&Path> = self.system.paths.iter().filter(|path| path.to == Some(target)).collect();
        if !self.guesses[target].is_reached || !ways.iter().any(|path| path.goes_back()) {
            return Some(Vec::new());
        }
        ways.sort_by_key(|path| !path.goes_back());
        let mut guess = Guess::new(&[], Vec::new(), lost, Vec::new());
        for path in ways {
            // As a path from elsewhere, so that nothing is taken to be kept without proof.
            let arrival = Path { from: None, ..path.clone() };
            for mut case in self.cases(path, budget) {
                guess.admit(&mut case, &arrival, budget)?;
            }
            guess.end_round(location, false);
        }
        Some(guess.constraints())
    }
}

/// Cases that cover the runs along the path.
pub fn cases(system: &System, path: &Path, further: &[Constraint], budget: &mut Budget) -> Vec<Case> {
    let mut cases = Vec::new();
    if further != [Constraint::FALSE]
        && let Ok(case) = system.case(path, further, budget)
    {
        case.split(MAX_CASES, &mut cases, budget);
    }
    cases
}

/// True only if no run takes the path from a state with the location's facts and these further ones.
pub fn is_ruled_out(system: &System, path: &Path, further: &[Constraint], budget: &mut Budget) -> bool {
    further == [Constraint::FALSE] || system.case(path, further, budget).map_or(true, |case| case.is_impossible(budget))
}
