//! A slice as a transition system: locations that carry invariants, and the paths between them.
//!
//! At first each cut point is one location. Peeling and splitting give it several, as in trace partitioning: after a
//! split on `x < 50`, the loop of `if x < 50 then y := y + 1 else y := y - 1` has an invariant for each phase.

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, Interval};
use pincer_solver::{Conjunction, Constraint, Infeasible, Poly, Symbol, Vocabulary};

use crate::prove::cfg::{Cfg, CutPoint};
use crate::prove::checker::paths::{Path, Until, Walker, known_facts};
use crate::prove::checker::{Case, Certificate};
use crate::prove::runs::{Sample, Sampler};

#[derive(Clone)]
pub struct TransitionSystem {
    pub locations: Vec<Location>,
    /// From and to locations. Their calls still name cut points.
    pub paths: Vec<Path>,
    pub vocabulary: Vocabulary,
    /// The slice's variables are the symbols below this.
    pub variables: u32,
}

#[derive(Clone, Default)]
pub struct Location {
    /// Which runs it stands for, and the facts that were found of them.
    pub case: Case,
    /// The variables that are live here and not constant, those nearest to the goal first.
    pub variables: Vec<Symbol>,
    /// For every variable, by the first stage.
    pub bounds: Vec<Interval>,
    /// As in `Vocabulary`.
    pub constant_bits: usize,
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
        poly.compose(|symbol| self.values.get(symbol.0 as usize), budget)
    }

    /// Whether the variable ends as it started.
    pub fn keeps(&self, variable: Symbol) -> bool {
        let value = &self.values[variable.0 as usize];
        value.constant().is_zero() && value.as_single_symbol() == Some((variable, &Int::ONE))
    }
}

impl TransitionSystem {
    /// `None` when out of steps.
    pub fn new(slice: &Cfg, budget: &mut Budget) -> Option<TransitionSystem> {
        let (paths, vocabulary) = Walker::paths(slice, Until::CutPoints, budget)?;
        let location = |(cut_point, at): (usize, &CutPoint)| {
            let mut bounds = vec![Interval::ALL; slice.variables.len()];
            at.known.iter().for_each(|(var, set)| bounds[var.index()] = set.into());
            Location {
                case: Case { cut_point, facts: known_facts(at), ..Case::default() },
                variables: at
                    .known
                    .iter()
                    .filter(|(_, set)| set.as_single().is_none())
                    .map(|(var, _)| Symbol(var.0))
                    .collect(),
                bounds,
                constant_bits: vocabulary.constant_bits,
                samples: Vec::new(),
            }
        };
        let locations = slice.cut_points.iter().enumerate().map(location).collect();
        Some(TransitionSystem { locations, paths, vocabulary, variables: slice.variables.len() as u32 })
    }

    pub fn take_samples(&mut self, sampler: &Sampler) {
        self.locations
            .iter_mut()
            .for_each(|location| location.samples.clone_from(&sampler.samples[location.case.cut_point]));
    }

    /// Adds facts to each location.
    pub fn learn(&mut self, invariants: Vec<Vec<Constraint>>) {
        for (Location { case, .. }, facts) in self.locations.iter_mut().zip(invariants) {
            for fact in facts {
                if !case.facts.contains(&fact) {
                    case.facts.push(fact);
                }
            }
        }
    }

    /// For the facts of this system, which is unsplit, and those of one that was made from it.
    pub fn certificate(&self, finer: &TransitionSystem) -> Certificate {
        Certificate {
            lemmas: self.locations.iter().map(|location| location.case.facts.clone()).collect(),
            cases: finer.locations.iter().map(|location| location.case.clone()).collect(),
        }
    }

    pub fn failures(&self) -> impl Iterator<Item = &Path> {
        self.paths.iter().filter(|path| path.to.is_none())
    }

    /// The polynomial without the terms that have other symbols than the slice's variables.
    pub fn over_variables(&self, poly: &Poly) -> Poly {
        poly.keep_terms(|monomial, _| monomial.iter().all(|symbol| symbol.0 < self.variables))
    }

    /// The runs along the path. `assumed` has further facts for each location, or is empty.
    fn runs(&self, path: &Path, assumed: &[Vec<Constraint>], budget: &mut Budget) -> Result<Conjunction, Infeasible> {
        let known = |at: usize| assumed.get(at).into_iter().flatten().chain(self.locations[at].case.claims());
        let summary = |(exit, _): &(usize, _)| {
            let cases = (0..self.locations.len()).filter(|&at| self.locations[at].case.cut_point == *exit);
            Constraint::any(cases.map(|at| Constraint::all(known(at).cloned())))
        };
        let summaries: Vec<Constraint> = path.calls.iter().map(summary).collect();
        path.runs(path.from.into_iter().flat_map(known), &summaries, self.vocabulary, budget)
    }

    /// Conjunctions with few disjunctions that cover the runs along the path.
    pub fn cases(&self, path: &Path, assumed: &[Vec<Constraint>], budget: &mut Budget) -> Vec<Conjunction> {
        self.runs(path, assumed, budget).map_or(Vec::new(), |runs| runs.cases(path.case_limit(), budget))
    }

    /// True only if no run takes the path.
    pub fn is_ruled_out(&self, path: &Path, assumed: &[Vec<Constraint>], budget: &mut Budget) -> bool {
        self.runs(path, assumed, budget).map_or(true, |runs| runs.is_unsat(budget))
    }

    /// Whether the path rests on what holds at the location.
    pub fn depends(&self, path: &Path, on: usize) -> bool {
        path.from == Some(on) || path.calls.iter().any(|(exit, _)| *exit == self.locations[on].case.cut_point)
    }

    /// Gives each loop one location for the runs that have just come to it, and one for those that have been round.
    pub fn peeled(&self) -> TransitionSystem {
        let (mut locations, mut firsts) = (Vec::new(), vec![0]);
        for (index, location) in self.locations.iter().enumerate() {
            let is_loop = self.paths.iter().any(|path| path.to == Some(index) && path.goes_back());
            for round in if is_loop { vec![Some(false), Some(true)] } else { vec![None] } {
                let mut part = location.clone();
                part.case.is_later_round = round;
                part.samples.retain(|sample| round.is_none_or(|is_later| is_later == sample.is_later_round));
                locations.push(part);
            }
            firsts.push(locations.len());
        }
        let mut paths = Vec::new();
        for path in &self.paths {
            let to = path.to.map(|to| firsts[to] + usize::from(path.goes_back()));
            paths.extend(sources(path, &firsts).map(|from| Path { from, to, ..path.clone() }));
        }
        TransitionSystem { locations, paths, ..*self }
    }

    /// Splits each location that has the cells' variables, by which cell holds. `None` when nothing is split.
    pub fn split(&self, cells: &[Constraint], budget: &mut Budget) -> Option<TransitionSystem> {
        let (mut locations, mut firsts, mut entering) = (Vec::new(), vec![0], Vec::new());
        for location in &self.locations {
            let mut applies = true;
            cells.iter().for_each(|cell| cell.for_each_poly(&mut |poly| applies &= location.has(poly)));
            if !applies {
                locations.push(location.clone());
                entering.push(None);
            }
            for cell in cells.iter().filter(|_| applies) {
                if Conjunction::new(location.case.claims().chain([cell]), self.vocabulary, budget).is_ok() {
                    budget.pay(6 * location.samples.len() as u64)?;
                    let mut part = location.clone();
                    part.case.guard.push(cell.clone());
                    part.samples.retain(|sample| cell.holds(&mut |symbol| sample.values[symbol.0 as usize].clone()));
                    locations.push(part);
                    entering.push(Some(cell));
                }
            }
            firsts.push(locations.len());
        }
        let mut paths = Vec::new();
        for path in &self.paths {
            for to in path.to.map_or(vec![None], |to| (firsts[to]..firsts[to + 1]).map(Some).collect()) {
                let cell = to.and_then(|to| entering[to]);
                let guard = cell.map_or(Some(Constraint::TRUE), |cell| cell.compose(&path.values, budget))?;
                if guard != Constraint::FALSE {
                    budget.pay(((10 + 2 * path.guards.len()) * sources(path, &firsts).count()) as u64)?;
                    let copy = Path { to, guards: [&path.guards, guard.conjuncts()].concat(), ..path.clone() };
                    paths.extend(sources(path, &firsts).map(|from| Path { from, ..copy.clone() }));
                }
            }
        }
        firsts.windows(2).any(|pair| pair[1] - pair[0] > 1).then_some(TransitionSystem { locations, paths, ..*self })
    }
}

/// The new locations of the path's old start. Those of old location n are from `firsts[n]` up to `firsts[n + 1]`.
fn sources(path: &Path, firsts: &[usize]) -> impl Iterator<Item = Option<usize>> + use<> {
    let (range, is_start) = (path.from.map_or(0..1, |from| firsts[from]..firsts[from + 1]), path.from.is_none());
    range.map(move |from| (!is_start).then_some(from))
}
