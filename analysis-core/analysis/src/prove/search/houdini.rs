//! Weakens candidate invariants until every path preserves them, as Houdini does (Flanagan and Leino).
//!
//! Houdini drops a candidate that fails. Here a candidate is weakened instead: a bound falls to what the path needs, and
//! equalities give way to their combinations that survive. For `i := 0; while i < 9 do i := i + 1 od`, the candidate
//! `i ≤ 0` becomes `i ≤ 1`, then `i ≤ 2`, and is then widened to a threshold that the loop's condition suggests.

use pincer_ir::budget::Budget;
use pincer_solver::{Constraint, Poly};

use super::candidate::Candidate;
use super::system::TransitionSystem;
use super::templates::Templates;
use crate::prove::checker::paths::Path;

pub struct Houdini<'a> {
    system: &'a TransitionSystem,
    templates: &'a Templates,
    candidates: Vec<Candidate>,
    /// What each candidate says.
    assumed: Vec<Vec<Constraint>>,
}

impl<'a> Houdini<'a> {
    /// `equalities` has, for the first locations, the polynomial equalities to try. `None` when out of steps.
    pub fn new(
        system: &'a TransitionSystem,
        templates: &'a Templates,
        equalities: &[Vec<Poly>],
        budget: &mut Budget,
    ) -> Option<Self> {
        let mut candidates = Vec::new();
        for (index, location) in system.locations.iter().enumerate() {
            let equalities =
                equalities.get(index).filter(|_| !location.samples.is_empty()).cloned().unwrap_or_default();
            let bounded = templates.at(location);
            budget.pay(25 * bounded.len() as u64)?;
            let mut candidate = Candidate::new(&location.variables, equalities, bounded);
            candidate.weaken_for_samples(location, budget)?;
            candidates.push(candidate);
        }
        Some(Houdini {
            system,
            templates,
            assumed: candidates.iter().map(Candidate::constraints).collect(),
            candidates,
        })
    }

    /// Whether the candidates, as they stand, rule out failure. If not, no weaker ones will.
    pub fn is_promising(&self, budget: &mut Budget) -> bool {
        self.system.failures().all(|path| self.system.is_ruled_out(path, &self.assumed, budget))
    }

    /// For each location, facts that hold on every run. `None` when out of steps, or with `stop_early` when the candidates
    /// stop being promising.
    pub fn invariants(mut self, stop_early: bool, budget: &mut Budget) -> Option<Vec<Vec<Constraint>>> {
        let system = self.system;
        let mut stale: Vec<bool> = system.paths.iter().map(|path| path.to.is_some()).collect();
        let first_stale =
            |stale: &[bool]| system.paths.iter().zip(stale).filter_map(|(it, &is)| it.to.filter(|_| is)).min();
        while let Some(target) = first_stale(&stale) {
            budget.pay(stale.len() as u64 / 4 + 1)?;
            // The paths into a loop go first, since only what the loop itself weakens counts towards widening.
            let is_due = |index: usize| stale[index] && system.paths[index].to == Some(target);
            let mut due: Vec<usize> = (0..stale.len()).filter(|&index| is_due(index)).collect();
            let goes_back = due.iter().all(|&index| system.paths[index].goes_back());
            due.retain(|&index| system.paths[index].goes_back() == goes_back);
            let mut candidate = self.candidates[target].clone();
            let (mut reshaped, bounds) = (false, candidate.bound_count());
            for index in due {
                stale[index] = false;
                for mut case in system.cases(&system.paths[index], &self.assumed, budget) {
                    reshaped |= candidate.weaken_for_path(&mut case, &system.paths[index], budget)?;
                }
            }
            let lost = candidate.bound_count() < bounds;
            if candidate.end_round(&system.locations[target], goes_back && !reshaped) || reshaped || lost {
                for (path, stale) in system.paths.iter().zip(&mut stale) {
                    *stale |= path.to.is_some() && system.depends(path, target);
                }
            }
            (self.assumed[target], self.candidates[target]) = (candidate.constraints(), candidate);
            if stop_early && goes_back && (reshaped || lost) {
                let mut failures = system.failures().filter(|path| path.from == Some(target));
                if !failures.all(|path| system.is_ruled_out(path, &self.assumed, budget)) {
                    return None;
                }
            }
        }
        let mut invariants = Vec::new();
        for target in 0..system.locations.len() {
            let mut facts = self.assumed[target].clone();
            facts.extend(self.narrow(target, budget)?);
            invariants.push(facts);
        }
        (!budget.is_empty()).then_some(invariants)
    }

    /// Narrowing: the bounds that widening gave up, but that the conditions on the paths to the location restore.
    fn narrow(&self, target: usize, budget: &mut Budget) -> Option<Vec<Constraint>> {
        let location = &self.system.locations[target];
        let mut lost = self.templates.at(location);
        lost.retain(|template| !self.candidates[target].is_bounding(&template.poly));
        let mut paths: Vec<&Path> = self.system.paths.iter().filter(|path| path.to == Some(target)).collect();
        if !self.candidates[target].is_reached || !paths.iter().any(|path| path.goes_back()) {
            return Some(Vec::new());
        }
        paths.sort_by_key(|path| !path.goes_back());
        let mut candidate = Candidate::new(&[], Vec::new(), lost);
        for path in paths {
            // As a path from elsewhere, so that nothing is taken to be kept without proof.
            let arrival = Path { from: None, ..path.clone() };
            for mut case in self.system.cases(path, &self.assumed, budget) {
                candidate.weaken_for_path(&mut case, &arrival, budget)?;
            }
            candidate.end_round(location, false);
        }
        Some(candidate.constraints())
    }
}
