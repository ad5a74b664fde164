//! Reads off a system which polynomials may be worth bounding, and which conditions may be worth splitting on.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Constraint, Poly, Symbol};
use rustc_hash::FxHashSet;

use super::case::compose;
use super::paths::Path;
use super::system::{Location, System};

const MAX_TEMPLATES: usize = 96;
const MAX_ATOMS: usize = 200;
const MAX_PARTITIONS: usize = 10;
/// Octagons relate this many variables of a location.
const MAX_PACK: usize = 8;
/// A variable with at most so many values, or a remainder by at most so much, is split on value by value.
const MAX_CELLS: i64 = 4;
/// The same for a variable that no loop changes.
const MAX_SETTINGS: i64 = 16;
/// A condition with a larger constant is that of an overflow check.
const MAX_SPLIT_BITS: usize = 30;

static NOTHING: Poly = Poly::ZERO;

/// A polynomial without a constant, to be bounded from below.
#[derive(Clone, Debug)]
pub struct Template {
    pub poly: Poly,
    /// The bounds that the program speaks of, to try before giving up.
    pub stops: Vec<Int>,
}

/// Each template is for every location that has its variables.
#[derive(Clone, Debug, Default)]
pub struct Templates {
    pub bounded: Vec<Template>,

    pub octagons: bool,
}

impl Templates {
    /// From the goal and the other conditions, each as it reads at the heads around it.
    pub fn of_conditions(system: &System, budget: &mut Budget) -> Templates {
        let mut templates = Templates::default();
        let own = |poly: &Poly| poly.keep_terms(|monomial, _| monomial.iter().all(|it| it.0 < system.variables));
        let mut wanted = Vec::new();
        for path in system.failures().take(MAX_TEMPLATES) {
            let mut polys: Vec<Poly> = atoms(path).iter().rev().map(|atom| own(poly_of(atom))).collect();
            polys.retain(|poly| poly.as_constant().is_none());
            polys.dedup();
            let (goals, ways) = (&polys[..polys.len().min(2)], &polys[..polys.len().min(5)]);
            let resolved = goals.iter().flat_map(|goal| ways.iter().flat_map(move |way| resolvents(goal, way)));
            wanted.extend(goals.iter().cloned().chain(resolved).map(|poly| (path.from, poly, false)));
        }
        wanted.dedup();
        let mut done = 0;
        while let Some((at, poly, went_round)) = wanted.get(done).cloned().filter(|_| done < MAX_TEMPLATES / 3) {
            done += 1;
            templates.add(&poly);
            for path in system.paths.iter().filter(|path| path.to == at && path.from == at).take(MAX_PACK) {
                let steady = at.map_or(Vec::new(), |at| without_drift(&poly, path, &system.locations[at], budget));
                steady.iter().for_each(|steady| templates.add(steady));
            }
            let ways_in = system.paths.iter().filter(|path| path.to == at && path.from.is_some() && path.from != at);
            for path in ways_in.filter(|path| !(went_round && path.goes_back())).take(MAX_PACK) {
                let before = path.after(&poly, budget).map(|poly| own(&poly)).unwrap_or_default();
                let earlier = (path.from, before, went_round || path.goes_back());
                wanted.extend((!wanted.contains(&earlier)).then_some(earlier));
            }
        }
        for (path, atom) in distinct_atoms(system, budget).into_iter().filter(|it| divisor(&it.1, system).is_none()) {
            let poly = poly_of(&atom);
            let at_end = path.to.and_then(|_| read_at_end(path, poly, budget));
            let versions = at_end.into_iter().chain([own(poly)]);
            versions.filter(|it| it.terms().len() > 1 || it.bits() <= MAX_SPLIT_BITS).for_each(|it| templates.add(&it));
        }
        templates
    }

    /// Adds the polynomial in both directions, with its constant as a hint.
    pub fn add(&mut self, poly: &Poly) {
        if poly.as_constant().is_some() {
            return;
        }
        for side in [poly.clone(), -poly] {
            let side = side.divide(&side.content());
            let (poly, level) = (side.with_constant(Int::ZERO), -side.constant());
            let known = self.bounded.iter().position(|template| template.poly == poly);
            if known.is_none() && self.bounded.len() < MAX_TEMPLATES {
                self.bounded.push(Template { poly, stops: vec![&level + Int::ONE, &level - Int::ONE, level] });
            } else if let Some(stops) =
                known.map(|index| &mut self.bounded[index].stops).filter(|it| !it.contains(&level))
            {
                stops.push(level);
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
                    chosen.push(Template { poly, stops: vec![Int::ONE, Int::ZERO] });
                }
            }
        };
        for (index, &variable) in location.variables.iter().enumerate() {
            add(variable.into());
            for &other in location.variables[..index].iter().filter(|_| self.octagons && index < MAX_PACK) {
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
fn distinct_atoms<'a>(system: &'a System, budget: &mut Budget) -> Vec<(&'a Path, Constraint)> {
    let (mut seen, mut distinct) = (FxHashSet::default(), Vec::new());
    for path in &system.paths {
        for atom in atoms(path).into_iter().filter(|atom| seen.insert((path.from, path.to, atom.clone()))) {
            distinct.push((path, atom));
        }
        if distinct.len() > MAX_ATOMS || !budget.spend(10 * path.guards.len() as u64) {
            break;
        }
    }
    let _ = budget.spend((40 + system.paths.len() as u64) * distinct.len() as u64);
    distinct
}

/// For each counter of a loop, the polynomial less what the loop has added to it.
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
fn divisor(atom: &Constraint, system: &System) -> Option<Int> {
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
    if way.degree() == 1 && goal.terms().len() <= MAX_PACK {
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
    compose(poly, |symbol| holders.iter().find(|(held, _)| *held == symbol).map(|(_, image)| image), budget)
}

/// Ways to share out the states, each a list of cells of which exactly one holds. The likeliest to help come first:
/// the conditions that choose between paths inside loops, then flags, then the other conditions. Also gives the number
/// of the first kind.
pub fn partitions(system: &System, budget: &mut Budget) -> (Vec<Vec<Constraint>>, usize) {
    let mut ranked: Vec<(u8, Vec<Constraint>)> = Vec::new();
    for (path, atom) in distinct_atoms(system, budget) {
        let poly = poly_of(&atom);
        let own = poly.keep_terms(|monomial, _| monomial.iter().all(|it| it.0 < system.variables));
        if let Some(modulus) = divisor(&atom, system).and_then(|it| it.to_i64()).filter(|&it| it <= MAX_CELLS) {
            let cell = |residue: i64| Constraint::multiple(own.with_constant(Int::small(-residue)), &modulus.into());
            ranked.push((0, (0..modulus).map(cell).collect()));
        } else if own == *poly {
            let is_inner = path.goes_back() && system.paths.iter().any(|other| is_rival(path, other, &atom));
            ranked.push((if is_inner { 0 } else { 2 }, cells(&atom, poly)));
        } else if let Some(poly) = path.to.and_then(|_| read_at_end(path, poly, budget)) {
            ranked.push((3, cells(&atom, &poly)));
        }
    }

    for location in &system.locations {
        for &variable in &location.variables {
            let bounds = &location.bounds[variable.0 as usize];
            if let (Some(low), Some(width)) = (&bounds.low, bounds.width().and_then(|it| it.to_i64())) {
                let value = |step: i64| Poly::symbol(variable).with_constant(-(low + Int::small(step)));
                let cell = |step| match step {
                    -1 => Constraint::negative(value(0)),
                    _ if step > width => Constraint::positive(value(width)),
                    _ => Constraint::zero(value(step)),
                };
                let is_setting = || system.paths.iter().all(|path| !path.goes_back() || path.keeps(variable));
                let rank =
                    if width < MAX_CELLS { Some(1) } else { (width < MAX_SETTINGS && is_setting()).then_some(2) };
                ranked.extend(rank.map(|rank| (rank, (-1..=width + 1).map(cell).collect())));
            }
        }
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    let (mut partitions, mut inner): (Vec<Vec<Constraint>>, _) = (Vec::new(), 0);
    for (rank, cells) in ranked {
        let is_same = |other: &Vec<Constraint>| other.len() == cells.len() && cells.iter().all(|it| other.contains(it));
        if cells.len() > 1 && partitions.len() < MAX_PARTITIONS && !partitions.iter().any(is_same) {
            partitions.push(cells);
            inner += usize::from(rank == 0);
        }
    }
    (partitions, inner)
}

/// Whether another way round the same loop does without the atom.
fn is_rival(path: &Path, other: &Path, atom: &Constraint) -> bool {
    other.goes_back() && other.from == path.from && !other.guards.contains(atom)
}

fn cells(atom: &Constraint, poly: &Poly) -> Vec<Constraint> {
    if poly.degree() != 1 || poly.bits() > MAX_SPLIT_BITS {
        return Vec::new();
    }
    match atom {
        Constraint::NonNegative(_) => vec![Constraint::negative(poly.clone()), Constraint::non_negative(poly.clone())],
        _ => {
            vec![Constraint::negative(poly.clone()), Constraint::zero(poly.clone()), Constraint::positive(poly.clone())]
        }
    }
}
