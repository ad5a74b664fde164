//! A slice as a transition system: locations that carry invariants, and the paths between them.
//!
//! At first there is one location for each head. Partitioning gives a head several, which share out its runs.

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, Interval};
use pincer_solver::{Constraint, Poly, Symbol};

use super::case::{Case, compose};
use super::paths::{Path, Until, Walker, symbol, within};
use super::samples::Sample;
use super::slice::Slice;
use crate::domains::Empty;

#[derive(Clone)]
pub struct System {
    pub locations: Vec<Location>,
    pub paths: Vec<Path>,
    /// Greater than every symbol in use.
    pub symbols: u32,
    /// The slice's variables are the symbols below this.
    pub variables: u32,
    /// Whether two locations of one head may hold the same state.
    pub overlaps: bool,
}

#[derive(Clone)]
pub struct Location {
    pub head: usize,
    /// The variables that matter here and are not constant, those nearest to the goal first.
    pub variables: Vec<Symbol>,
    /// For every variable, by the cheap pass.
    pub bounds: Vec<Interval>,
    /// What tells this location from the others of its head.
    pub phase: Vec<Constraint>,
    /// What is proved of every run through here.
    pub facts: Vec<Constraint>,
    pub samples: Vec<Sample>,
}

impl Location {
    pub fn has(&self, poly: &Poly) -> bool {
        poly.symbols().all(|symbol| self.variables.contains(&symbol))
    }

    pub fn bounds_of(&self, poly: &Poly) -> Interval {
        poly.bounds(|symbol| self.bounds[symbol.0 as usize].clone())
    }
}

impl Path {
    /// The polynomial's value at the end, in terms of the values at the start.
    pub fn after(&self, poly: &Poly, budget: &mut Budget) -> Option<Poly> {
        compose(poly, |symbol| self.values.get(symbol.0 as usize), budget)
    }

    /// Whether the variable ends as it started.
    pub fn keeps(&self, variable: Symbol) -> bool {
        let value = &self.values[variable.0 as usize];
        value.constant().is_zero() && value.as_single_symbol() == Some((variable, &Int::ONE))
    }

    /// Every cycle, of paths or of what rests on what, has such a path.
    pub fn goes_back(&self) -> bool {
        self.to.is_some() && (self.from >= self.to || !self.calls.is_empty())
    }
}

/// The parts of a conjunction.
pub fn conjuncts(constraint: Constraint) -> Vec<Constraint> {
    match constraint {
        Constraint::All(parts) => parts.to_vec(),
        _ if constraint == Constraint::TRUE => Vec::new(),
        _ => vec![constraint],
    }
}

impl System {
    /// `None` when out of steps.
    pub fn new(slice: &Slice, budget: &mut Budget) -> Option<System> {
        let (mut walker, mut paths) = (Walker::new(slice), Vec::new());
        for from in [None].into_iter().chain((0..slice.heads.len()).map(Some)) {
            walker.walk(from, Until::Heads, &mut paths, budget)?;
        }
        let location = |(head, at): (usize, &super::slice::Head)| {
            let changing = || at.values.iter().filter(|(_, set)| set.as_single().is_none());
            let mut all = vec![Interval::ALL; slice.variables];
            at.values.iter().for_each(|(var, set)| all[var.index()] = set.into());
            Location {
                head,
                variables: changing().map(|(var, _)| Symbol(var.0)).collect(),
                bounds: all,
                phase: Vec::new(),
                facts: changing().flat_map(|(var, set)| conjuncts(within(&symbol(*var), set))).collect(),
                samples: Vec::new(),
            }
        };
        let locations = slice.heads.iter().enumerate().map(location).collect();
        Some(System { locations, paths, symbols: walker.symbols(), variables: slice.variables as u32, overlaps: false })
    }

    pub fn is_split(&self) -> bool {
        self.overlaps || self.locations.iter().any(|location| !location.phase.is_empty())
    }

    pub fn failures(&self) -> impl Iterator<Item = &Path> {
        self.paths.iter().filter(|path| path.to.is_none())
    }

    /// The runs along the path. `guessed` has further facts for the locations, or none at all.
    pub fn case(&self, path: &Path, guessed: &[Vec<Constraint>], budget: &mut Budget) -> Result<Case, Empty> {
        let known = |at: usize| {
            let location = &self.locations[at];
            guessed.get(at).into_iter().flatten().chain(&location.phase).chain(&location.facts)
        };
        if path.from.is_some_and(|from| known(from).any(|fact| *fact == Constraint::FALSE)) {
            return Err(Empty);
        }
        let mut summaries = Vec::new();
        for (head, values) in &path.calls {
            let ways = (0..self.locations.len()).filter(|&at| self.locations[at].head == *head);
            let summary = Constraint::any(ways.map(|at| Constraint::all(known(at).cloned())));
            let instance =
                summary.map(&mut |poly| compose(poly, |it| values.get(it.0 as usize), budget).unwrap_or_default());
            summaries.extend((!budget.is_empty()).then_some(instance));
        }
        let start = path.from.into_iter().flat_map(known);
        Case::new(summaries.iter().chain(&path.guards).chain(start), self.symbols, budget)
    }

    /// Whether the path rests on what holds at the location.
    pub fn depends(&self, path: &Path, on: usize) -> bool {
        path.from == Some(on) || path.calls.iter().any(|(head, _)| *head == self.locations[on].head)
    }

    /// Tells the runs that have just come to each loop from those that have been round it.
    pub fn peeled(&self) -> System {
        let (mut locations, mut firsts) = (Vec::new(), Vec::new());
        for (index, location) in self.locations.iter().enumerate() {
            firsts.push(locations.len());
            if self.paths.iter().any(|path| path.to == Some(index) && path.goes_back()) {
                let (again, first) = location.samples.iter().cloned().partition(|sample| sample.again);
                locations.extend([first, again].map(|samples| Location { samples, ..location.clone() }));
            } else {
                locations.push(location.clone());
            }
        }
        firsts.push(locations.len());
        let mut paths = Vec::new();
        for path in &self.paths {
            let to = path.to.map(|to| firsts[to] + usize::from(path.goes_back()));
            paths.extend(sources(path, &firsts).map(|from| Path { from, to, ..path.clone() }));
        }
        System { locations, paths, overlaps: true, ..*self }
    }

    /// Shares out the runs by which cell holds. One of them always must. `None` when nothing is split.
    pub fn split(&self, cells: &[Constraint], budget: &mut Budget) -> Option<System> {
        let (mut locations, mut firsts, mut entering) = (Vec::new(), Vec::new(), Vec::new());
        for location in &self.locations {
            firsts.push(locations.len());
            let mut applies = true;
            cells.iter().for_each(|cell| cell.for_each_poly(&mut |poly| applies &= location.has(poly)));
            if !applies {
                locations.push(location.clone());
                entering.push(None);
                continue;
            }
            for cell in cells {
                let known = location.phase.iter().chain(&location.facts).chain([cell]);
                if Case::new(known, self.symbols, budget).is_ok() && budget.spend(6 * location.samples.len() as u64) {
                    let mut part = location.clone();
                    part.phase.push(cell.clone());
                    part.samples.retain(|sample| cell.holds(&mut |symbol| sample.values[symbol.0 as usize].clone()));
                    locations.push(part);
                    entering.push(Some(cell));
                }
            }
        }
        firsts.push(locations.len());
        let mut paths = Vec::new();
        for path in &self.paths {
            let targets = path.to.map_or(vec![None], |to| (firsts[to]..firsts[to + 1]).map(Some).collect());
            for to in targets {
                let after = |cell: &Constraint| cell.map(&mut |poly| path.after(poly, budget).unwrap_or_default());
                let guard = to.and_then(|to| entering[to]).map_or(Constraint::TRUE, after);
                if guard != Constraint::FALSE
                    && budget.spend(((10 + 2 * path.guards.len()) * sources(path, &firsts).count()) as u64)
                {
                    let guards: Vec<_> = path.guards.iter().cloned().chain(conjuncts(guard)).collect();
                    let copy = Path { to, guards, ..path.clone() };
                    paths.extend(sources(path, &firsts).map(|from| Path { from, ..copy.clone() }));
                }
            }
        }
        let is_finer = firsts.windows(2).any(|pair| pair[1] - pair[0] > 1);
        (is_finer && !budget.is_empty()).then_some(System { locations, paths, ..*self })
    }
}

/// The new locations of the path's old start.
fn sources(path: &Path, firsts: &[usize]) -> impl Iterator<Item = Option<usize>> + use<> {
    let (range, is_start) = (path.from.map_or(0..1, |from| firsts[from]..firsts[from + 1]), path.from.is_none());
    range.map(move |from| (!is_start).then_some(from))
}
