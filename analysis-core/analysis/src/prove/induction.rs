//! Weakens guesses until every path keeps them. This, and the check of the goal, are all that a proof rests on:
//! templates, samples and partitions only decide what is tried.

use pincer_ir::budget::Budget;
use pincer_solver::{Constraint, Poly};

use super::case::Case;
use super::guess::Guess;
use super::paths::Path;
use super::system::System;
use super::templates::Templates;

/// The disjunctions on a path are split into at most this many cases.
const MAX_CASES: usize = 6;
const MAX_CASES_WITH_CALLS: usize = 18;

pub struct Induction<'a> {
    system: &'a System,
    templates: &'a Templates,
    guesses: Vec<Guess>,
    /// What each guess says.
    guessed: Vec<Vec<Constraint>>,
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
            let bounded = templates.at(location);
            budget.spend(25 * bounded.len() as u64).then_some(())?;
            let mut guess = Guess::new(&location.variables, curves, bounded);
            guess.admit_samples(location, budget)?;
            guesses.push(guess);
        }
        Some(Induction { system, templates, guessed: guesses.iter().map(Guess::constraints).collect(), guesses })
    }

    /// Whether the guesses, as they stand, rule out failure. If not, no weaker ones will.
    pub fn is_promising(&self, budget: &mut Budget) -> bool {
        self.system.failures().all(|path| is_ruled_out(self.system, path, &self.guessed, budget))
    }

    /// For each location, facts that hold on every run. `None` when out of steps, or with `hasty` when the guesses
    /// stop being promising.
    pub fn invariants(mut self, hasty: bool, budget: &mut Budget) -> Option<Vec<Vec<Constraint>>> {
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
                for mut case in cases(system, &system.paths[index], &self.guessed, budget) {
                    reshaped |= guess.admit(&mut case, &system.paths[index], budget)?;
                }
            }
            let lost = guess.bound_count() < bounds;
            if guess.end_round(&system.locations[target], round_a_loop && !reshaped) || reshaped || lost {
                for (path, stale) in system.paths.iter().zip(&mut stale) {
                    *stale |= path.to.is_some() && system.depends(path, target);
                }
            }
            (self.guessed[target], self.guesses[target]) = (guess.constraints(), guess);
            if hasty && round_a_loop && (reshaped || lost) {
                let mut failures = system.failures().filter(|path| path.from == Some(target));
                failures.all(|path| is_ruled_out(system, path, &self.guessed, budget)).then_some(())?;
            }
        }
        let mut invariants = Vec::new();
        for target in 0..system.locations.len() {
            let mut facts = self.guessed[target].clone();
            facts.extend(self.narrow(target, budget)?);
            invariants.push(facts);
        }
        (!budget.is_empty()).then_some(invariants)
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
        let mut guess = Guess::new(&[], Vec::new(), lost);
        for path in ways {
            // As a path from elsewhere, so that nothing is taken to be kept without proof.
            let arrival = Path { from: None, ..path.clone() };
            for mut case in cases(self.system, path, &self.guessed, budget) {
                guess.admit(&mut case, &arrival, budget)?;
            }
            guess.end_round(location, false);
        }
        Some(guess.constraints())
    }
}

/// Cases that cover the runs along the path.
pub fn cases(system: &System, path: &Path, guessed: &[Vec<Constraint>], budget: &mut Budget) -> Vec<Case> {
    let mut cases = Vec::new();
    if let Ok(mut case) = system.case(path, guessed, budget)
        && case.settle_wraps(budget).is_ok()
    {
        case.split(if path.calls.is_empty() { MAX_CASES } else { MAX_CASES_WITH_CALLS }, &mut cases, budget);
    }
    cases
}

/// True only if no run takes the path.
pub fn is_ruled_out(system: &System, path: &Path, guessed: &[Vec<Constraint>], budget: &mut Budget) -> bool {
    system.case(path, guessed, budget).map_or(true, |case| case.refute(budget))
}
