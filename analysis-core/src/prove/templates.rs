//! Reads off a system which polynomials may be worth bounding, and which conditions may be worth splitting on.

use super::case::compose;
use super::paths::Path;
use super::system::{Location, System};
use crate::algebra::{Constraint, Poly, Symbol};
use crate::budget::Budget;
use crate::number::Int;

const MAX_TEMPLATES: usize = 96;
/// Octagons relate this many variables of a location.
const MAX_PACK: usize = 8;
/// A variable with at most so many values, or a remainder by at most so much, is split on value by value.
const MAX_CELLS: i64 = 4;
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
    /// Those whose congruence class may be worth knowing.
    pub classed: Vec<Poly>,
    pub octagons: bool,
}

impl Templates {
    /// From the goal and the other conditions, each as it reads at the heads around it.
    pub fn of_conditions(system: &System, budget: &mut Budget) -> Templates {
        let mut templates = Templates::default();
        let own = |poly: &Poly| poly.keep_terms(|monomial, _| monomial.iter().all(|it| it.0 < system.variables));
        let mut wanted = Vec::new();
        for path in system.failures() {
            let mut polys: Vec<Poly> = atoms(path).iter().rev().map(|atom| own(poly_of(atom))).collect();
            polys.retain(|poly| poly.as_constant().is_none());
            polys.dedup();
            let (goals, ways) = (&polys[..polys.len().min(2)], &polys[..polys.len().min(5)]);
            let resolved = goals.iter().flat_map(|goal| ways.iter().flat_map(move |way| resolvents(goal, way)));
            wanted.extend(goals.iter().cloned().chain(resolved).map(|poly| (path.from, poly)));
        }
        wanted.dedup();
        let mut done = 0;
        while let Some((at, poly)) = wanted.get(done).cloned().filter(|_| done < MAX_TEMPLATES / 3) {
            done += 1;
            templates.add(&poly);
            for path in system.paths.iter().filter(|path| path.to == at && path.from.is_some() && path.from < at) {
                let earlier = (path.from, path.after(&poly, budget).map(|poly| own(&poly)).unwrap_or_default());
                wanted.extend((!wanted.contains(&earlier)).then_some(earlier));
            }
        }
        for path in &system.paths {
            for atom in atoms(path) {
                let poly = poly_of(&atom);
                let at_end = path.to.and_then(|_| read_at_end(path, poly, budget));
                for version in at_end.into_iter().chain([own(poly)]).filter(|version| version.terms().len() > 1) {
                    if is_division(&atom, system) { templates.add_class(&version) } else { templates.add(&version) }
                }
                if !is_division(&atom, system) && poly.constant().bits() <= MAX_SPLIT_BITS {
                    templates.add(&own(poly));
                }
            }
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

    fn add_class(&mut self, poly: &Poly) {
        let poly = poly.with_constant(Int::ZERO);
        if !self.classed.contains(&poly) && self.classed.len() < MAX_PACK {
            self.classed.push(poly);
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

fn is_division(atom: &Constraint, system: &System) -> bool {
    divisor(atom, system).is_some()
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
/// the conditions that choose between paths inside loops, then flags, then the other conditions.
pub fn partitions(system: &System, budget: &mut Budget) -> Vec<Vec<Constraint>> {
    let mut ranked: Vec<(u8, Vec<Constraint>)> = Vec::new();
    for path in &system.paths {
        for atom in atoms(path) {
            let poly = poly_of(&atom);
            let own = poly.keep_terms(|monomial, _| monomial.iter().all(|it| it.0 < system.variables));
            if let Some(modulus) = divisor(&atom, system).and_then(|it| it.to_i64()).filter(|&it| it <= MAX_CELLS) {
                let cell =
                    |residue: i64| Constraint::multiple(own.with_constant(Int::small(-residue)), &modulus.into());
                ranked.push((0, (0..modulus).map(cell).collect()));
            } else if own == *poly {
                let is_inner = path.goes_back() && system.paths.iter().any(|other| is_rival(path, other, &atom));
                ranked.push((if is_inner { 0 } else { 2 }, cells(&atom, poly)));
            } else if let Some(poly) = path.to.and_then(|_| read_at_end(path, poly, budget)) {
                ranked.push((3, cells(&atom, &poly)));
            }
        }
    }
    for location in &system.locations {
        for &variable in &location.variables {
            let bounds = &location.bounds[variable.0 as usize];
            if let (Some(low), Some(width)) = (&bounds.low, bounds.width().and_then(|it| it.to_i64())) {
                let at_least = |step: i64| Constraint::at_most(&(low + Int::small(step)).into(), &variable.into());
                let cell = |step| {
                    let sides =
                        [(step > 0).then(|| at_least(step)), (step < width).then(|| at_least(step + 1).negated())];
                    Constraint::all(sides.into_iter().flatten())
                };
                ranked.extend((width < MAX_CELLS).then(|| (1, (0..=width).map(cell).collect())));
            }
        }
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    let mut partitions: Vec<Vec<Constraint>> = Vec::new();
    for (_, cells) in ranked {
        let is_same = |other: &Vec<Constraint>| other.len() == cells.len() && cells.iter().all(|it| other.contains(it));
        if cells.len() > 1 && !partitions.iter().any(is_same) {
            partitions.push(cells);
        }
    }
    partitions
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
