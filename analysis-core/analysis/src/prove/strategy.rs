//! Tries ever stronger methods on one slice, until one proves the goal or the steps run out.

use pincer_ir::budget::{Budget, Cancel};
use pincer_solver::{Constraint, Monomial, Poly, Symbol};

use super::case::Case;
use super::induction::{Induction, is_ruled_out};
use super::lesson;
use super::paths::{Until, Walker};
use super::samples::Sampler;
use super::slice::Slice;
use super::system::System;
use super::templates::{self, Templates};
use super::{curves, hull};

/// The runs that look for a failure first, and those that are added for equations of higher degree.
const FIRST_RUNS: usize = 12;
const MORE_RUNS: usize = 48;
/// A stage is not begun with fewer steps than this for each path.
const LEAST_PATH_STEPS: u64 = 600;
/// The most locations that several partitions together may make.
const MAX_LOCATIONS: usize = 24;
/// Polynomial equations are sought among this many variables of a location.
const MAX_CURVE_VARIABLES: usize = 10;
const MAX_POWER: usize = 6;
/// What choosing the facts for an explanation may take.
const LESSON_STEPS: u64 = 100_000;

pub const CONDITIONS: &str = "the conditions on the way here";
const COMPARISONS: &str = "linear equalities, and invariants modelled on the program's own conditions";
const POLYNOMIALS: &str = "polynomial invariants";

pub enum Outcome {
    /// The method, and for some heads a fact that it needs.
    Proved(&'static str, Vec<(usize, Constraint)>),
    /// The slice has a run that fails.
    Refuted,
    Unknown,
}

/// Ends the search early with its outcome.
type Attempt = Result<(), Outcome>;

pub fn decide(slice: &Slice, steps: u64, cancel: &Cancel) -> Outcome {
    let budget = &mut Budget::new(steps, cancel);
    let mut sampler = Sampler::new(slice);
    if budget.lend(steps / 4, |budget| sampler.run(FIRST_RUNS, budget)).is_err() {
        return Outcome::Refuted;
    }
    let Some(mut system) = budget.lend(steps / 4, |budget| System::new(slice, budget)) else { return Outcome::Unknown };
    take_samples(&mut system, &sampler);
    let mut search = Search { templates: Templates::default(), shape: Shape::of(&system), budget, cancel };
    search.escalate(slice, system, sampler).err().unwrap_or(Outcome::Unknown)
}

pub fn take_samples(system: &mut System, sampler: &Sampler) {
    system.locations.iter_mut().for_each(|location| location.samples.clone_from(&sampler.samples[location.head]));
}

/// What the system's own products say of the equations to look for.
pub struct Shape {
    pub degree: usize,
    monomials: Vec<Monomial>,
}

impl Shape {
    pub fn of(system: &System) -> Shape {
        let mut shape = Shape { degree: 1, monomials: Vec::new() };
        let mut note = |poly: &Poly| {
            shape.degree = shape.degree.max(poly.degree());
            shape.monomials.extend(poly.terms().iter().map(|term| term.0.clone()).filter(|it| it.len() > 2));
        };
        for path in &system.paths {
            path.guards.iter().for_each(|guard| guard.for_each_poly(&mut note));
            path.values.iter().for_each(&mut note);
        }
        shape.monomials.sort_unstable();
        shape.monomials.dedup();
        shape
    }

    /// For each location, the equations of its samples up to the degree, or in a power of one variable above the
    /// system's own.
    pub fn curves(&self, system: &System, degree: usize, budget: &mut Budget) -> Vec<Vec<Poly>> {
        let guess = |location: &super::system::Location| {
            let variables = &location.variables[..location.variables.len().min(MAX_CURVE_VARIABLES)];
            let _ = budget.spend(location.samples.len() as u64 * variables.len() as u64 / 2);
            let highest = if self.degree > 1 { MAX_POWER.min(self.degree + 1) } else { degree };
            let powers =
                variables.iter().flat_map(|&it| (degree + 1..=highest).map(move |n| Monomial::from_elem(it, n)));
            let extra: Vec<Monomial> = powers.chain(self.monomials.iter().cloned()).collect();
            curves::guess(&location.samples, variables, degree, &extra, budget)
        };
        system.locations.iter().map(guess).collect()
    }
}

struct Search<'a> {
    templates: Templates,
    shape: Shape,
    budget: &'a mut Budget,
    cancel: &'a Cancel,
}

impl Search<'_> {
    fn escalate(&mut self, slice: &Slice, mut system: System, mut sampler: Sampler) -> Attempt {
        self.conclude(&system, CONDITIONS)?;
        self.check_samples(&system)?;
        self.templates = Templates::of_conditions(&system, self.budget);
        self.stage(&mut system, 0, COMPARISONS)?;
        let is_curved = self.shape.degree > 1;
        if is_curved {
            self.polynomials(&mut system, &mut sampler)?;
        }
        let degree = if is_curved { 2 } else { 0 };
        self.templates.octagons = true;
        self.stage(&mut system, degree, "octagons, which bound the sums and differences of two variables")?;
        self.stage(&mut system.peeled(), degree, "invariants that tell the first time round from the later ones")?;
        self.polyhedra(&mut system, degree)?;
        let (partitions, inner) = templates::partitions(&system, self.budget);
        let (first, others) = partitions.split_at(partitions.len().min(2));
        first.chunks(1).try_for_each(|cells| self.partitioned(&system, cells, degree))?;
        if inner > 1 {
            self.partitioned(&system, &partitions[..inner], degree)?;
        }
        if !is_curved {
            self.polynomials(&mut system, &mut sampler)?;
        }
        self.budget.lend(self.budget.left() / 4, |budget| unroll(slice, budget))?;
        others.chunks(1).try_for_each(|cells| self.partitioned(&system, cells, degree))?;
        (inner.max(1) + 1..=partitions.len())
            .try_for_each(|count| self.partitioned(&system, &partitions[..count], degree))
    }

    /// Every invariant holds of the start and of the samples, so none can help if failure is a step away from one.
    fn check_samples(&mut self, system: &System) -> Attempt {
        let mut exact = vec![Vec::new(); system.locations.len()];
        for path in system.failures().filter(|path| path.calls.is_empty()) {
            let mut fails = path.from.is_none() && !is_ruled_out(system, path, &[], self.budget);
            for (at, location) in path.from.iter().map(|&at| (at, &system.locations[at])) {
                for sample in location.samples.first().into_iter().chain(location.samples.last()) {
                    let is_value =
                        |&it: &Symbol| Constraint::zero(Poly::symbol(it).with_constant(-&sample.values[it.0 as usize]));
                    exact[at] = location.variables.iter().map(is_value).collect();
                    fails = fails || !is_ruled_out(system, path, &exact, self.budget);
                }
            }
            if fails {
                return Err(if self.budget.is_empty() { Outcome::Unknown } else { Outcome::Refuted });
            }
        }
        Ok(())
    }

    fn check_steps(&self, system: &System) -> Attempt {
        if self.budget.left() < LEAST_PATH_STEPS * system.paths.len() as u64 { Err(Outcome::Unknown) } else { Ok(()) }
    }

    /// Looks for invariants, with equations up to `degree`, and adds them to the system's facts.
    fn stage(&mut self, system: &mut System, degree: usize, method: &'static str) -> Attempt {
        self.check_steps(system)?;
        let (templates, shape) = (&self.templates, &self.shape);
        // No later stage is cheaper than the first, so that one need leave nothing.
        let steps = if method == COMPARISONS { self.budget.left() } else { self.budget.left() / 4 * 3 };
        let invariants = self.budget.lend(steps, |budget| {
            let curves = if degree > 1 { shape.curves(system, degree, budget) } else { Vec::new() };
            if method == POLYNOMIALS && curves.iter().all(Vec::is_empty) {
                return None;
            }
            let induction = Induction::new(system, templates, &curves, budget)?;
            induction.is_promising(budget).then_some(())?;
            induction.invariants(system.is_split(), budget)
        });
        let Some(invariants) = invariants else { return Ok(()) };
        learn(system, invariants);
        self.conclude(system, method)
    }

    fn polynomials(&mut self, system: &mut System, sampler: &mut Sampler) -> Attempt {
        self.check_steps(system)?;
        self.budget.lend(self.budget.left() / 6, |budget| sampler.run(MORE_RUNS, budget)).or(Err(Outcome::Refuted))?;
        take_samples(system, sampler);
        self.stage(system, 2, POLYNOMIALS)?;
        self.stage(system, 3, POLYNOMIALS)
    }

    fn polyhedra(&mut self, system: &mut System, degree: usize) -> Attempt {
        self.check_steps(system)?;
        let plain = self.templates.clone();
        let facets = self.budget.lend(self.budget.left() / 3, |budget| hull::facets(system, budget));
        facets.iter().for_each(|facet| self.templates.add(facet));
        if self.templates.bounded.len() > plain.bounded.len() {
            self.stage(system, degree, "general linear inequalities")?;
        }
        self.templates = plain;
        Ok(())
    }

    /// Splits by all of the partitions at once, unless that makes too many locations.
    fn partitioned(&mut self, system: &System, partitions: &[Vec<Constraint>], degree: usize) -> Attempt {
        self.check_steps(system)?;
        let mut finer: Option<System> = None;
        for cells in partitions {
            let coarse = finer.as_ref().unwrap_or(system);
            if finer.is_some() && coarse.locations.len() * 2 > MAX_LOCATIONS {
                return Ok(());
            }
            finer = self.budget.lend(self.budget.left() / 4, |budget| coarse.split(cells, budget)).or(finer);
        }
        let Some(mut finer) = finer.filter(|finer| self.check_steps(finer).is_ok()) else { return Ok(()) };
        self.stage(&mut finer, degree, "a split into cases, with an invariant for each")
    }

    fn conclude(&mut self, system: &System, method: &'static str) -> Attempt {
        if !system.failures().all(|path| is_ruled_out(system, path, &[], self.budget)) {
            return Ok(());
        }
        let facts = lesson::needed_facts(system, &mut Budget::new(LESSON_STEPS, self.cancel));
        let mut is_curved = false;
        facts.iter().for_each(|(_, fact)| fact.for_each_poly(&mut |poly| is_curved |= poly.degree() > 1));

        Err(Outcome::Proved(if is_curved && !system.is_split() { POLYNOMIALS } else { method }, facts))
    }
}

pub fn learn(system: &mut System, invariants: Vec<Vec<Constraint>>) {
    for (location, facts) in system.locations.iter_mut().zip(invariants) {
        for fact in facts {
            if !location.facts.contains(&fact) {
                location.facts.push(fact);
            }
        }
    }
}

fn unroll(slice: &Slice, budget: &mut Budget) -> Attempt {
    let (mut walker, mut paths) = (Walker::new(slice), Vec::new());
    let is_impossible = |guards: &[Constraint], symbols, budget: &mut Budget| {
        Case::new(guards, symbols, budget).map_or(true, |case| case.refute(budget))
    };
    let is_proved = walker.walk(None, Until::Failure, &mut paths, budget).is_some()
        && paths.iter().all(|path| is_impossible(&path.guards, walker.symbols(), budget));
    if is_proved { Err(Outcome::Proved("the loops unrolled to their ends", Vec::new())) } else { Ok(()) }
}
