//! Solves only the part of a path condition that a new constraint concerns, like KLEE's constraint independence (Cadar,
//! Dunbar and Engler, 2008). Adding `a > 5` to `a < b, c < d` solves for `a` and `b`. Unlike KLEE, it first tries the
//! nearest symbols alone, with the others held at their values.

use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, Interval};
use pincer_solver::{self as solver, Constraint, Poly, Solution, Symbol, Terms};
use rustc_hash::FxHashSet;

use super::path::Path;
use crate::limits::LIMITS;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NoSolution {
    Unsat,
    Unknown,
}

/// Some symbols, and all the constraints on them.
pub struct Slice {
    pub symbols: Vec<Symbol>,
    pub constraints: Vec<Arc<Constraint>>,
    /// The constraints mention no other symbols.
    pub is_closed: bool,
}

impl Path {
    /// The seeds, and up to `more` symbols that constraints connect with them, nearest first.
    pub fn slice(&self, seeds: impl IntoIterator<Item = Symbol>, more: usize) -> Slice {
        let (mut symbols, mut constraints) = (FxHashSet::default(), FxHashSet::default());
        let mut slice = Slice { symbols: Vec::new(), constraints: Vec::new(), is_closed: true };
        slice.symbols.extend(seeds.into_iter().filter(|symbol| symbols.insert(*symbol)));
        let (limit, mut next) = (slice.symbols.len() + more, 0);
        while let Some(symbol) = slice.symbols.get(next) {
            next += 1;
            let Some(known) = self.known(*symbol) else { continue };
            for constraint in known.constraints.iter().filter(|constraint| constraints.insert(Arc::as_ptr(constraint)))
            {
                slice.constraints.push(constraint.clone());
                constraint.for_each_symbol(|symbol| {
                    if slice.symbols.len() >= limit {
                        slice.is_closed &= symbols.contains(&symbol);
                    } else if symbols.insert(symbol) {
                        slice.symbols.push(symbol);
                    }
                });
            }
        }
        slice
    }

    /// The slice's constraints and bounds, with the symbols outside it held at these values.
    pub fn problem(&self, slice: &Slice, value: &mut impl FnMut(Symbol) -> Int) -> Vec<Constraint> {
        let mut problem: Vec<Constraint> = slice.constraints.iter().map(|constraint| (**constraint).clone()).collect();
        if !slice.is_closed {
            let free: FxHashSet<&Symbol> = slice.symbols.iter().collect();
            let mut held = |symbol: Symbol| (!free.contains(&symbol)).then(|| value(symbol).into());
            problem
                .iter_mut()
                .for_each(|constraint| *constraint = constraint.map(&mut |poly| poly.substitute(&mut held)));
        }
        let known = slice.symbols.iter().filter_map(|symbol| Some((*symbol, self.known(*symbol)?)));
        let bounded = known.filter(|(_, known)| known.bounds != Interval::ALL);
        problem.extend(bounded.map(|(symbol, known)| Constraint::within(&symbol.into(), &known.bounds)));
        problem
    }

    /// Makes the values a solution again.
    pub fn settle(&mut self, budget: &mut Budget) -> Result<(), NoSolution> {
        let mut seeds = std::mem::take(&mut self.unsettled);
        seeds.retain(|symbol| {
            let constraints = self.known(*symbol).map_or(&[][..], |known| &known.constraints);
            budget.charge(2 * constraints.len() as u64);
            !constraints.iter().all(|constraint| self.satisfies(constraint))
        });
        if seeds.is_empty() {
            return Ok(());
        }
        for more in LIMITS.under.slice_sizes {
            let slice = self.slice(seeds.iter().copied(), more);
            budget.charge(60 + 20 * slice.symbols.len() as u64 + 8 * slice.constraints.len() as u64);
            let share = if slice.is_closed { budget.left() } else { budget.left() / 2 };
            let problem = self.problem(&slice, &mut |symbol| self.stored(symbol));
            match budget.lend(share, |budget| solver::solve(&problem, budget)) {
                Solution::Sat(model) => {
                    for symbol in slice.symbols {
                        if self.known(symbol).is_some_and(|known| known.value != model.get(symbol)) {
                            self.known_mut(symbol).ok_or(NoSolution::Unknown)?.value = model.get(symbol);
                        }
                    }
                    return Ok(());
                }
                solution if slice.is_closed && solution.is_unsat() => return Err(NoSolution::Unsat),
                _ if slice.is_closed => break,
                _ => {}
            }
        }
        Err(NoSolution::Unknown)
    }

    /// This path with one more constraint, and a solution.
    pub fn with(&self, terms: &Terms, constraint: Constraint, budget: &mut Budget) -> Result<Path, NoSolution> {
        let mut path = self.clone();
        path.assume(terms, constraint, budget).ok_or(if budget.is_empty() {
            NoSolution::Unknown
        } else {
            NoSolution::Unsat
        })?;
        path.settle(budget).map(|()| path)
    }

    /// Restricts large free symbols that the constraint concerns to fewer digits, where that leaves a solution.
    pub fn minimise(&mut self, terms: &Terms, around: &Constraint, budget: &mut Budget) {
        let mut seeds = Vec::new();
        around.for_each_symbol(|symbol| seeds.push(symbol));
        let mut symbols = self.slice(seeds, LIMITS.under.slice_sizes[1]).symbols;
        symbols.retain(|symbol| terms.definition(*symbol).is_none());
        symbols.sort_unstable();
        let size = |path: &Path, symbol: Symbol| {
            path.known(symbol).filter(|known| known.alias.is_none()).map_or(Int::ZERO, |known| known.value.abs())
        };
        symbols.retain(|symbol| size(self, *symbol) > Int::small(20));
        for symbol in symbols.into_iter().rev().take(LIMITS.under.lowered_symbols) {
            let limits = [9, 30, 99, 300, 999, 9999, 999_999].map(Int::small).into_iter();
            let lowered = limits.take_while(|limit| limit + limit < size(self, symbol)).find_map(|limit| {
                let small = Constraint::within(&Poly::symbol(symbol), &Interval::between(-&limit, limit));
                budget.lend(LIMITS.under.lowering_steps, |budget| self.with(terms, small, budget).ok())
            });
            if let Some(path) = lowered {
                *self = path;
            }
        }
    }
}
