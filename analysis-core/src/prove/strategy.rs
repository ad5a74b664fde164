//! Tries ever stronger methods on one slice, until one proves the goal or the steps run out.

use super::case::Case;
use super::induction::{Induction, is_ruled_out};
use super::lesson;
use super::paths::{Until, Walker};
use super::samples::Sampler;
use super::slice::Slice;
use super::system::System;
use super::templates::{self, Templates};
use super::{curves, hull};
use crate::algebra::{Constraint, Monomial, Poly};
use crate::budget::Budget;

/// The runs that look for a failure first, and those that are added for equations of higher degree.
const FIRST_RUNS: usize = 16;
const MORE_RUNS: usize = 48;
/// The most partitions that are tried one by one, and the most locations that several together may make.
const MAX_PARTITIONS: usize = 10;
const MAX_LOCATIONS: usize = 24;
/// Polynomial equations are sought among this many variables of a location.
const MAX_CURVE_VARIABLES: usize = 10;
const MAX_POWER: usize = 6;
/// What choosing the facts for an explanation may take.
const LESSON_STEPS: u64 = 150_000;

pub const CONDITIONS: &str = "the conditions on the way here";
const POLYNOMIALS: &str = "polynomial equalities";

pub enum Outcome {
    /// The method, and for some heads a fact that it needs.
    Proved(&'static str, Vec<(usize, Constraint)>),
    /// The slice has a run that fails.
    Refuted,
    /// No method worked.
    Unknown,
    OutOfSteps,
}

/// Ends the search early with its outcome.
type Attempt<T = ()> = Result<T, Outcome>;

pub fn decide(slice: &Slice, budget: &mut Budget) -> Outcome {
    let steps = budget.left();
    match attempt(slice, budget) {
        Ok(()) | Err(Outcome::Unknown) if budget.left() < steps / 3 => Outcome::OutOfSteps,
        result => result.err().unwrap_or(Outcome::Unknown),
    }
}

fn attempt(slice: &Slice, budget: &mut Budget) -> Attempt {
    let mut sampler = Sampler::new(slice);
    budget.lend(budget.left() / 3, |budget| sampler.run(FIRST_RUNS, budget)).or(Err(Outcome::Refuted))?;
    let mut system = System::new(slice, budget).ok_or(Outcome::Unknown)?;
    conclude(&system, CONDITIONS, budget)?;
    if system.failures().any(|path| path.from.is_none() && !is_ruled_out(&system, path, &[], budget)) {
        return Err(Outcome::Unknown);
    }
    take_samples(&mut system, &sampler);
    let mut search = Search { templates: Templates::of_conditions(&system, budget), shape: Shape::of(&system), budget };
    search.stage(&mut system, 0, "linear equalities and the program's own comparisons")?;
    let is_curved = search.shape.degree > 1;
    if is_curved {
        search.polynomials(&mut system, &mut sampler)?;
    }
    let degree = if is_curved { 2 } else { 0 };
    search.templates.octagons = true;
    search.stage(&mut system, degree, "octagons")?;
    search.stage(&mut system.peeled(), degree, "invariants that tell a loop's first iteration from the later ones")?;
    let plain = search.templates.clone();
    let facets = search.budget.lend(search.budget.left() / 6, |budget| hull::facets(&system, budget));
    facets.iter().for_each(|facet| search.templates.add(facet));
    if search.templates.bounded.len() > plain.bounded.len() {
        search.stage(&mut system, degree, "general linear inequalities")?;
    }
    search.templates = plain;
    let partitions = templates::partitions(&system, search.budget);
    let (first, others) = partitions.split_at(partitions.len().min(2));
    first.iter().try_for_each(|cells| search.partitioned(&system, cells, degree).map(drop))?;
    if !is_curved {
        search.polynomials(&mut system, &mut sampler)?;
    }
    others.iter().take(MAX_PARTITIONS).try_for_each(|cells| search.partitioned(&system, cells, degree).map(drop))?;
    search.budget.lend(search.budget.left() / 2, |budget| unroll(slice, budget))?;
    let mut finer = partitions.first().and_then(|cells| system.split(cells, search.budget));
    for cells in partitions.iter().take(MAX_PARTITIONS).skip(1) {
        if let Some(coarse) = finer.as_ref().filter(|coarse| coarse.locations.len() * cells.len() <= MAX_LOCATIONS) {
            finer = search.partitioned(coarse, cells, degree)?.or(finer);
        }
    }
    Ok(())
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
}

impl Search<'_> {
    /// Looks for invariants, with equations up to `degree`, and adds them to the system's facts.
    fn stage(&mut self, system: &mut System, degree: usize, method: &'static str) -> Attempt {
        if self.budget.is_empty() {
            return Err(Outcome::Unknown);
        }
        let (templates, shape) = (&self.templates, &self.shape);
        let invariants = self.budget.lend(self.budget.left() / 3 * 2, |budget| {
            let curves = if degree > 1 { shape.curves(system, degree, budget) } else { Vec::new() };
            if method == POLYNOMIALS && curves.iter().all(Vec::is_empty) {
                return None;
            }
            let induction = Induction::new(system, templates, &curves, budget)?;
            induction.is_promising(budget).then_some(())?;
            induction.invariants(budget)
        });
        let Some(invariants) = invariants else { return Ok(()) };
        learn(system, invariants);
        conclude(system, method, self.budget)
    }

    fn polynomials(&mut self, system: &mut System, sampler: &mut Sampler) -> Attempt {
        self.budget.lend(self.budget.left() / 6, |budget| sampler.run(MORE_RUNS, budget)).or(Err(Outcome::Refuted))?;
        take_samples(system, sampler);
        self.stage(system, 2, POLYNOMIALS)?;
        self.stage(system, 3, POLYNOMIALS)
    }

    /// Gives the finer system, with what was learned of it.
    fn partitioned(&mut self, system: &System, cells: &[Constraint], degree: usize) -> Attempt<Option<System>> {
        let Some(mut finer) = system.split(cells, self.budget) else { return Ok(None) };
        self.stage(&mut finer, degree, "a split into cases, with an invariant for each")?;
        Ok(Some(finer))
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

fn conclude(system: &System, method: &'static str, budget: &mut Budget) -> Attempt {
    if !system.failures().all(|path| is_ruled_out(system, path, &[], budget)) {
        return Ok(());
    }
    Err(Outcome::Proved(method, budget.lend(LESSON_STEPS, |budget| lesson::needed_facts(system, budget))))
}

fn unroll(slice: &Slice, budget: &mut Budget) -> Attempt {
    let (mut walker, mut paths) = (Walker::new(slice), Vec::new());
    let is_impossible = |guards: &[Constraint], symbols, budget: &mut Budget| {
        Case::new(guards, symbols, budget).map_or(true, |case| case.is_impossible(budget))
    };
    let is_proved = walker.walk(None, Until::Failure, &mut paths, budget).is_some()
        && paths.iter().all(|path| is_impossible(&path.guards, walker.symbols(), budget));
    if is_proved { Err(Outcome::Proved("the loops unrolled to their ends", Vec::new())) } else { Ok(()) }
}
