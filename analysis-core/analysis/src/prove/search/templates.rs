//! Templates: the polynomials that are worth bounding, read off the goal and the other conditions.
//!
//! For `assert d <= 3 * t` they are `3t - d` and its negation. The goal is also carried back to the cut points before it,
//! and combined with each loop's exit condition: with the exit `i = n`, the goal `s ≤ 2n` suggests `2i - s`.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Constraint, Poly, Symbol};
use rustc_hash::FxHashSet;

use super::system::{Location, TransitionSystem};
use crate::limits::LIMITS;
use crate::prove::checker::paths::Path;

static NOTHING: Poly = Poly::ZERO;

/// A polynomial without a constant, to be bounded from below.
#[derive(Clone, Debug)]
pub struct Template {
    pub poly: Poly,
    /// For widening: the bounds that the program speaks of.
    pub thresholds: Vec<Int>,
}

/// Each template is for every location that has its variables.
#[derive(Clone, Debug, Default)]
pub struct Templates {
    pub bounded: Vec<Template>,
    /// Whether the sums and differences of two variables are templates too.
    pub octagons: bool,
}

impl Templates {
    /// From the goal and the other conditions, each as it reads at the cut points around it.
    pub fn of_conditions(system: &TransitionSystem, budget: &mut Budget) -> Templates {
        let mut templates = Templates::default();
        let own = |poly: &Poly| system.over_variables(poly);
        let mut wanted = Vec::new();
        for path in system.failures().take(LIMITS.prove.templates) {
            let mut polys: Vec<Poly> = atoms(path).iter().rev().map(|atom| own(poly_of(atom))).collect();
            polys.retain(|poly| poly.as_constant().is_none());
            polys.dedup();
            let (goals, ways) = (&polys[..polys.len().min(2)], &polys[..polys.len().min(5)]);
            let resolved = goals.iter().flat_map(|goal| ways.iter().flat_map(move |way| resolvents(goal, way)));
            wanted.extend(goals.iter().cloned().chain(resolved).map(|poly| (path.from, poly, false)));
        }
        wanted.dedup();
        let mut done = 0;
        while let Some((at, poly, went_round)) = wanted.get(done).cloned().filter(|_| done < LIMITS.prove.templates / 3)
        {
            done += 1;
            templates.add(&poly);
            for path in
                system.paths.iter().filter(|path| path.to == at && path.from == at).take(LIMITS.prove.template_sources)
            {
                let steady = at.map_or(Vec::new(), |at| without_drift(&poly, path, &system.locations[at], budget));
                steady.iter().for_each(|steady| templates.add(steady));
            }
            let ways_in = system.paths.iter().filter(|path| path.to == at && path.from.is_some() && path.from != at);
            for path in ways_in.filter(|path| !(went_round && path.goes_back())).take(LIMITS.prove.template_sources) {
                let before = path.after(&poly, budget).map(|poly| own(&poly)).unwrap_or_default();
                let earlier = (path.from, before, went_round || path.goes_back());
                wanted.extend((!wanted.contains(&earlier)).then_some(earlier));
            }
        }
        for (path, atom) in distinct_atoms(system, budget).into_iter().filter(|it| divisor(&it.1, system).is_none()) {
            let poly = poly_of(&atom);
            let at_end = path.to.and_then(|_| read_at_end(path, poly, budget));
            let versions = at_end.into_iter().chain([own(poly)]);
            versions
                .filter(|it| it.terms().len() > 1 || it.bits() <= system.vocabulary.constant_bits)
                .for_each(|it| templates.add(&it));
        }
        templates
    }

    /// Adds the polynomial in both directions, with its constant as a threshold.
    pub fn add(&mut self, poly: &Poly) {
        if poly.as_constant().is_some() {
            return;
        }
        for side in [poly.clone(), -poly] {
            let side = side.divide(&side.content());
            let (poly, level) = (side.with_constant(Int::ZERO), -side.constant());
            let known = self.bounded.iter().position(|template| template.poly == poly);
            if known.is_none() && self.bounded.len() < LIMITS.prove.templates {
                self.bounded.push(Template { poly, thresholds: vec![&level + Int::ONE, &level - Int::ONE, level] });
            } else if let Some(thresholds) =
                known.map(|index| &mut self.bounded[index].thresholds).filter(|it| !it.contains(&level))
            {
                thresholds.push(level);
            }
        }
    }

    /// The templates to bound at one location.
    pub fn at(&self, location: &Location) -> Vec<Template> {
        let mut chosen: Vec<Template> = self.bounded.iter().filter(|it| location.has(&it.poly)).cloned().collect();
        let given = chosen.len();
        let mut add = |poly: Poly| {
            for poly in [-&poly, poly] {
                if chosen[..given].iter().all(|template| template.poly != poly) {
                    chosen.push(Template { poly, thresholds: vec![Int::ONE, Int::ZERO] });
                }
            }
        };
        for (index, &variable) in location.variables.iter().enumerate() {
            add(variable.into());
            for &other in
                location.variables[..index].iter().filter(|_| self.octagons && index < LIMITS.prove.octagon_variables)
            {
                add(Poly::symbol(variable) - Poly::symbol(other));
                add(Poly::symbol(variable) + Poly::symbol(other));
            }
        }
        chosen
    }
}

/// The comparisons in a path's guards, in order.
pub fn atoms(path: &Path) -> Vec<Constraint> {
    fn collect(constraint: &Constraint, atoms: &mut Vec<Constraint>) {
        match constraint {
            Constraint::All(parts) | Constraint::Any(parts) => parts.iter().for_each(|part| collect(part, atoms)),
            Constraint::Multiple(..) | Constraint::NotMultiple(..) => {}
            _ => atoms.extend(constraint.as_constant().is_none().then(|| constraint.clone())),
        }
    }
    let mut atoms = Vec::new();
    path.guards.iter().for_each(|guard| collect(guard, &mut atoms));
    atoms
}

/// Each comparison once for each pair of locations, with a path that it is on, as far as the steps go.
pub(super) fn distinct_atoms<'a>(system: &'a TransitionSystem, budget: &mut Budget) -> Vec<(&'a Path, Constraint)> {
    let (mut seen, mut distinct) = (FxHashSet::default(), Vec::new());
    for path in &system.paths {
        for atom in atoms(path).into_iter().filter(|atom| seen.insert((path.from, path.to, atom.clone()))) {
            distinct.push((path, atom));
        }
        if distinct.len() > LIMITS.prove.atoms || !budget.spend(10 * path.guards.len() as u64) {
            break;
        }
    }
    budget.charge((40 + system.paths.len() as u64) * distinct.len() as u64);
    distinct
}

/// If each round adds `d` to the polynomial `p` and `k` to a counter `i`, then `k·p - d·i` stays the same. Gives that
/// for the first counters.
fn without_drift(poly: &Poly, round: &Path, location: &Location, budget: &mut Budget) -> Vec<Poly> {
    let Some(drift) = round.after(poly, budget).map(|after| after - poly) else { return Vec::new() };
    if drift.is_zero() || !location.has(&drift) || !drift.symbols().all(|symbol| round.keeps(symbol)) {
        return Vec::new();
    }
    let steady = |&counter: &Symbol| {
        let step = (&round.values[counter.0 as usize] - Poly::symbol(counter)).as_constant()?.clone();
        (!step.is_zero() && !poly.mentions(counter)).then(|| poly.scale(&step) - &drift * Poly::symbol(counter))
    };
    location.variables.iter().filter_map(steady).take(2).collect()
}

pub fn poly_of(atom: &Constraint) -> &Poly {
    match atom {
        Constraint::Zero(poly) | Constraint::NonZero(poly) | Constraint::NonNegative(poly) => poly,
        _ => &NOTHING,
    }
}

/// The `m` when the atom says `dividend = m·quotient + remainder` of two later symbols.
pub(super) fn divisor(atom: &Constraint, system: &TransitionSystem) -> Option<Int> {
    let Constraint::Zero(poly) = atom else { return None };
    let mut later = poly.terms().iter().filter(|(monomial, _)| monomial.iter().any(|it| it.0 >= system.variables));
    let (quotient, remainder) = (later.next()?, later.next()?);
    let is_linear = later.next().is_none() && quotient.0.len() == 1 && remainder.0.len() == 1;
    (is_linear && remainder.1.abs().is_one() && quotient.1.abs() > Int::ONE).then(|| quotient.1.abs())
}

/// The goal with each variable in turn replaced by the value at which `way` is 0, as it is when a loop ends.
fn resolvents(goal: &Poly, way: &Poly) -> Vec<Poly> {
    let solve = |symbol: Symbol| {
        let (factor, rest): (Int, Poly) =
            way.isolate(symbol).filter(|(factor, _)| factor.abs().is_one() && goal.mentions(symbol))?;
        Some(goal.replace(symbol, &rest.scale(&-&factor))).filter(|poly| poly.as_constant().is_none())
    };
    if way.degree() == 1 && goal.terms().len() <= LIMITS.prove.template_sources {
        way.symbols().filter_map(solve).collect()
    } else {
        Vec::new()
    }
}

/// The polynomial in terms of the variables at the path's end, if each of its symbols is still held by one.
pub fn read_at_end(path: &Path, poly: &Poly, budget: &mut Budget) -> Option<Poly> {
    let holder = |symbol: Symbol| {
        let holds = |value: &Poly| value.as_single_symbol().is_some_and(|(it, factor)| it == symbol && factor.is_one());
        let own = path.values.get(symbol.0 as usize).filter(|value| holds(value)).map(|_| symbol.0 as usize);
        let var = own.or_else(|| path.values.iter().position(holds))?;
        Some((symbol, Poly::symbol(Symbol(var as u32)).with_constant(-path.values[var].constant())))
    };
    let holders: Vec<(Symbol, Poly)> = poly.symbols().map(holder).collect::<Option<_>>()?;
    poly.compose(|symbol| holders.iter().find(|(held, _)| *held == symbol).map(|(_, image)| image), budget)
}
