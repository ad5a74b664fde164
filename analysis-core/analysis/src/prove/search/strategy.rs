//! Tries ever stronger methods on one slice, until one proves the goal or the steps run out.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use pincer_ir::budget::{Budget, Cancel};
use pincer_solver::{Constraint, Poly, Symbol};

use super::equalities::Monomials;
use super::houdini::Houdini;
use super::partitions::partitions;
use super::system::TransitionSystem;
use super::templates::Templates;
use super::{hull, unsat_core};
use crate::limits::LIMITS;
use crate::prove::cfg::Cfg;
use crate::prove::checker::{self, Certificate, Checked, Rejection};
use crate::prove::formulas::Formulas;
use crate::prove::runs::{Refuted, Sampler, can_fail};
use crate::prove::{Fact, Method};

#[derive(Clone, Debug)]
pub enum Outcome {
    Proved(Arc<Proved>),
    /// The slice has a run that fails.
    Refuted,
    Unknown,
}

#[derive(Debug)]
pub struct Proved {
    pub method: Method,
    /// For some cut points, a fact that the last step needs.
    pub facts: Vec<(usize, Constraint)>,
    /// The same, from the methods on formulas.
    pub formulas: Vec<(usize, Fact)>,
    pub checked: Checked,
}

/// For each cut point, or for none, some invariants.
pub type Lemmas = Vec<Vec<Constraint>>;

/// Also gives the steps that it took. The methods that go path by path get `steps`, and those on formulas have their own.
pub fn decide(slice: &Cfg, steps: u64, cancel: &Cancel) -> (Outcome, u64) {
    let formulas = Formulas::new(slice, steps, cancel);
    let [mut for_paths, mut for_formulas] = [steps, formulas.steps()].map(|steps| Budget::new(steps, cancel));
    let outcome = decide_within(slice, &formulas, [&mut for_paths, &mut for_formulas], cancel);
    (outcome, steps + formulas.steps() - for_paths.left() - for_formulas.left())
}

/// Solving for a failing path, checking a proof and choosing the facts to show have small budgets of their own.
fn decide_within(
    slice: &Cfg,
    formulas: &Formulas,
    [budget, for_formulas]: [&mut Budget; 2],
    cancel: &Cancel,
) -> Outcome {
    let (steps, mut sampler) = (budget.left(), Sampler::new(slice));
    // A path takes an element for any value and gives `x & y` only its bounds, so it may fail where no run does.
    let are_paths_exact = !formulas.has_arrays && !formulas.has_masks;
    let for_concolic = &mut Budget::new(LIMITS.prove.concolic_steps.min(steps / 4), cancel);
    if budget.lend(steps / 4, |budget| sampler.run(LIMITS.prove.first_runs, budget)).is_err()
        || are_paths_exact && can_fail(slice, &sampler.near_misses, for_concolic)
    {
        return Outcome::Refuted;
    }
    if formulas.come_first() {
        let linear =
            || budget.lend(if formulas.has_arrays { steps / 3 } else { 0 }, |budget| lemmas(slice, &sampler, budget));
        match formulas.decide(linear, for_formulas) {
            None if !formulas.has_arrays => return along_paths(slice, sampler, steps, budget, cancel).0,
            outcome => return outcome.unwrap_or(Outcome::Unknown),
        }
    }
    match along_paths(slice, sampler, steps, budget, cancel) {
        (outcome @ Outcome::Proved(_), _) => outcome,
        (Outcome::Refuted, _) if are_paths_exact => Outcome::Refuted,
        (outcome, lemmas) => formulas.decide(|| lemmas, for_formulas).unwrap_or(outcome),
    }
}

/// Also gives the invariants that it has found.
fn along_paths<'a>(
    slice: &'a Cfg,
    sampler: Sampler<'a>,
    steps: u64,
    budget: &'a mut Budget,
    cancel: &'a Cancel,
) -> (Outcome, Lemmas) {
    let Some(mut system) = budget.lend(steps / 4, |budget| TransitionSystem::new(slice, budget)) else {
        return (Outcome::Unknown, Lemmas::new());
    };
    system.take_samples(&sampler);
    let (templates, monomials) = (Templates::default(), Monomials::of(&system));
    let mut strategy = Strategy { slice, system, sampler, templates, monomials, steps, budget, cancel };
    let outcome = strategy.escalate().break_value().unwrap_or(Outcome::Unknown);
    (outcome, strategy.system.locations.into_iter().map(|location| location.case.facts).collect())
}

/// Linear invariants of the slice's numbers, whether or not they imply its goal.
pub fn lemmas(slice: &Cfg, sampler: &Sampler, budget: &mut Budget) -> Lemmas {
    let Some(mut system) = TransitionSystem::new(slice, budget) else { return Lemmas::new() };
    system.take_samples(sampler);
    let templates = Templates::of_conditions(&system, budget);
    Houdini::new(&system, &templates, &[], budget).and_then(|it| it.invariants(false, budget)).unwrap_or_default()
}

/// Has the checker judge a certificate that the search believes. A rejection is a fault of the search or a gap in the
/// solver: users get "possible", and debug builds, and so the tests, stop.
pub fn submit(slice: &Cfg, certificate: &Certificate, budget: &mut Budget) -> Option<Checked> {
    let verdict = checker::check(slice, certificate, budget);
    debug_assert!(
        matches!(verdict, Ok(_) | Err(Rejection::OutOfSteps)),
        "{verdict:?} of {certificate:?} for {slice:?}"
    );
    verdict.inspect_err(|rejection| tracing::warn!(?rejection, "the checker rejects a proof")).ok()
}

struct Strategy<'a> {
    slice: &'a Cfg,
    /// Has one location for each cut point, and gathers the invariants that hold without a split.
    system: TransitionSystem,
    sampler: Sampler<'a>,
    templates: Templates,
    monomials: Monomials,
    /// What the budget had at first.
    steps: u64,
    budget: &'a mut Budget,
    cancel: &'a Cancel,
}

impl Strategy<'_> {
    fn escalate(&mut self) -> ControlFlow<Outcome> {
        self.conclude(None, Method::PathConditions)?;
        self.check_samples()?;
        self.templates = Templates::of_conditions(&self.system, self.budget);
        self.stage(None, 0, Method::Linear)?;
        let is_nonlinear = self.monomials.degree > 1;
        if is_nonlinear {
            self.polynomial_equalities()?;
        }
        let degree = if is_nonlinear { 2 } else { 0 };
        self.templates.octagons = true;
        self.stage(None, degree, Method::Octagons)?;
        self.stage(Some(self.system.peeled()), degree, Method::Peeling)?;
        self.polyhedra(degree)?;
        let (partitions, inner) = partitions(&self.system, self.budget);
        let (first, others) = partitions.split_at(partitions.len().min(2));
        first.chunks(1).try_for_each(|cells| self.split(cells, degree))?;
        if inner > 1 {
            self.split(&partitions[..inner], degree)?;
        }
        if !is_nonlinear {
            self.polynomial_equalities()?;
        }
        if let Ok(checked) =
            self.budget.lend(self.budget.left() / 4, |budget| checker::check_unrolled(self.slice, budget))
        {
            return Break(Outcome::Proved(Arc::new(Proved {
                method: Method::Unrolling,
                facts: Vec::new(),
                formulas: Vec::new(),
                checked,
            })));
        }
        others.chunks(1).try_for_each(|cells| self.split(cells, degree))?;
        (inner.max(1) + 1..=partitions.len()).try_for_each(|count| self.split(&partitions[..count], degree))
    }

    /// Every invariant holds of the start and of the samples, so none can help if a path from one of those fails.
    fn check_samples(&mut self) -> ControlFlow<Outcome> {
        let system = &self.system;
        let mut exact = vec![Vec::new(); system.locations.len()];
        for path in system.failures().filter(|path| path.calls.is_empty()) {
            let mut fails = path.from.is_none() && !system.is_ruled_out(path, &[], self.budget);
            for (at, location) in path.from.iter().map(|&at| (at, &system.locations[at])) {
                for sample in location.samples.first().into_iter().chain(location.samples.last()) {
                    let is_value =
                        |&it: &Symbol| Constraint::zero(Poly::symbol(it).with_constant(-&sample.values[it.0 as usize]));
                    exact[at] = location.variables.iter().map(is_value).collect();
                    fails = fails || !system.is_ruled_out(path, &exact, self.budget);
                }
            }
            if fails {
                return Break(if self.budget.is_empty() { Outcome::Unknown } else { Outcome::Refuted });
            }
        }
        Continue(())
    }

    fn can_afford(&self, system: &TransitionSystem) -> bool {
        self.budget.left() >= LIMITS.prove.least_steps_per_path * system.paths.len() as u64
    }

    fn require_steps(&self) -> ControlFlow<Outcome> {
        if self.can_afford(&self.system) { Continue(()) } else { Break(Outcome::Unknown) }
    }

    /// Looks for invariants, with equalities up to `degree`: of the finer system, or else of the unsplit one.
    fn stage(&mut self, mut finer: Option<TransitionSystem>, degree: usize, method: Method) -> ControlFlow<Outcome> {
        if !self.can_afford(finer.as_ref().unwrap_or(&self.system)) {
            return Break(Outcome::Unknown);
        }
        let (is_split, system) = (finer.is_some(), finer.as_mut().unwrap_or(&mut self.system));
        // No later stage is cheaper than the first, so that one need leave nothing.
        let steps = if method == Method::Linear { self.budget.left() } else { self.budget.left() / 4 * 3 };
        let invariants = self.budget.lend(steps, |budget| {
            let equalities = if degree > 1 { self.monomials.equalities(system, degree, budget) } else { Vec::new() };
            if method == Method::Polynomial && equalities.iter().all(Vec::is_empty) {
                return None;
            }
            let houdini = Houdini::new(system, &self.templates, &equalities, budget)?;
            if houdini.is_promising(budget) { houdini.invariants(is_split, budget) } else { None }
        });
        let Some(invariants) = invariants else { return Continue(()) };
        system.learn(invariants);
        self.conclude(finer.as_ref(), method)
    }

    fn polynomial_equalities(&mut self) -> ControlFlow<Outcome> {
        self.require_steps()?;
        if let Err(Refuted) =
            self.budget.lend(self.budget.left() / 6, |budget| self.sampler.run(LIMITS.prove.more_runs, budget))
        {
            return Break(Outcome::Refuted);
        }
        self.system.take_samples(&self.sampler);
        self.stage(None, 2, Method::Polynomial)?;
        self.stage(None, 3, Method::Polynomial)
    }

    fn polyhedra(&mut self, degree: usize) -> ControlFlow<Outcome> {
        self.require_steps()?;
        let plain = self.templates.clone();
        let facets = self.budget.lend(self.budget.left() / 3, |budget| hull::facets(&self.system, budget));
        facets.iter().for_each(|facet| self.templates.add(facet));
        if self.templates.bounded.len() > plain.bounded.len() {
            self.stage(None, degree, Method::Polyhedra)?;
        }
        self.templates = plain;
        Continue(())
    }

    /// Splits by all of the partitions at once, unless that makes too many locations.
    fn split(&mut self, partitions: &[Vec<Constraint>], degree: usize) -> ControlFlow<Outcome> {
        self.require_steps()?;
        let mut finer: Option<TransitionSystem> = None;
        for cells in partitions {
            let coarse = finer.as_ref().unwrap_or(&self.system);
            if finer.is_some() && coarse.locations.len() * 2 > LIMITS.prove.locations {
                return Continue(());
            }
            finer = self.budget.lend(self.budget.left() / 4, |budget| coarse.split(cells, budget)).or(finer);
        }
        let Some(finer) = finer.filter(|finer| self.can_afford(finer)) else { return Continue(()) };
        self.stage(Some(finer), degree, Method::CaseSplit)
    }

    /// Ends the search if the invariants so far rule out every failure.
    fn conclude(&mut self, finer: Option<&TransitionSystem>, method: Method) -> ControlFlow<Outcome> {
        let system = finer.unwrap_or(&self.system);
        if !system.failures().all(|path| system.is_ruled_out(path, &[], self.budget)) {
            return Continue(());
        }
        let for_checker = &mut Budget::new(self.steps * LIMITS.prove.checker_share, self.cancel);
        let Some(checked) = submit(self.slice, &self.system.certificate(system), for_checker) else {
            return Continue(());
        };
        let facts = unsat_core::needed_facts(system, &mut Budget::new(LIMITS.prove.unsat_core_steps, self.cancel));
        let mut is_nonlinear = false;
        facts.iter().for_each(|(_, fact)| fact.for_each_poly(&mut |poly| is_nonlinear |= poly.degree() > 1));
        let method = if is_nonlinear && finer.is_none() { Method::Polynomial } else { method };
        Break(Outcome::Proved(Arc::new(Proved { method, facts, formulas: Vec::new(), checked })))
    }
}
