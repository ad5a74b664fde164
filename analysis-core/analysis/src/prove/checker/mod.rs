//! The proof checker. It takes a slice and a certificate, and trusts nothing of how the certificate was found.
//!
//! This is Floyd's method of inductive assertions. The checker finds the paths between the slice's cut points itself,
//! and requires that
//!
//! - the paths from the start establish the invariants,
//! - the paths between cut points preserve them,
//! - where an invariant is split into cases, the cases cover every state, and
//! - the invariants rule out each path to `FAIL`.
//!
//! For `i := 0; j := 0; while ? do i := i + 1; j := j + 2 od; assert j <= 2 * i` the invariant `j = 2i` passes.
//! `j ≤ 2i + 2` is too weak at the goal, and `j = i` is not preserved.

mod arrays;
pub mod blocks;
pub mod formulas;
pub mod paths;
#[cfg(test)]
mod tests;

use pincer_ir::budget::Budget;
use pincer_solver::{Conjunction, Constraint, Vocabulary};

use super::cfg::Cfg;
use paths::{Path, Until, Walker, known_facts};

/// Evidence that the checker has accepted a certificate. No other module can make one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checked(());

/// The invariants of a proof. `Symbol(v)` in them is the slice's `Var(v)`.
#[derive(Clone, Debug)]
pub struct Certificate {
    /// For each cut point, facts that are inductive without the cases.
    pub lemmas: Vec<Vec<Constraint>>,
    pub cases: Vec<Case>,
}

/// Claims that the facts hold whenever a run is at the cut point in a state that satisfies the guard.
#[derive(Clone, Debug, Default)]
pub struct Case {
    pub cut_point: usize,
    /// For a peeled loop: only the runs that arrive by a path that goes back, or only the others.
    pub is_later_round: Option<bool>,
    pub guard: Vec<Constraint>,
    pub facts: Vec<Constraint>,
}

/// What could not be shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    /// It speaks of something other than the slice's variables and cut points.
    Malformed,
    NotEstablished,
    NotPreserved,
    NotCovering,
    GoalNotImplied,
    OutOfSteps,
}

/// Accepts only if no run of the slice gets to `FAIL`.
pub fn check(slice: &Cfg, certificate: &Certificate, budget: &mut Budget) -> Result<Checked, Rejection> {
    let Certificate { lemmas, cases } = certificate;
    let mut is_well_formed =
        lemmas.len() == slice.cut_points.len() && cases.iter().all(|it| it.cut_point < lemmas.len());
    for claim in lemmas.iter().flatten().chain(cases.iter().flat_map(Case::claims)) {
        claim.for_each_symbol(|symbol| is_well_formed &= (symbol.0 as usize) < slice.variables.len());
    }
    if !is_well_formed {
        return Err(Rejection::Malformed);
    }
    let mut checker = Checker::new(slice, Until::CutPoints, budget)?;
    let whole = |(cut_point, facts): (usize, &Vec<_>)| Case { cut_point, facts: facts.clone(), ..Case::default() };
    let unsplit: Vec<Case> = lemmas.iter().enumerate().map(whole).collect();
    checker.check_inductive(&unsplit)?;
    for case in &unsplit {
        checker.known[case.cut_point] = checker.premises(case);
    }
    checker.check_covering(cases)?;
    checker.check_inductive(cases)?;
    checker.check_goal(cases)
}

/// Accepts only if every run of the slice ends, and none at `FAIL`. That takes no invariants.
pub fn check_unrolled(slice: &Cfg, budget: &mut Budget) -> Result<Checked, Rejection> {
    Checker::new(slice, Until::Failure, budget)?.check_goal(&[])
}

impl Case {
    pub fn claims(&self) -> impl Iterator<Item = &Constraint> + Clone {
        self.guard.iter().chain(&self.facts)
    }

    fn admits(&self, cut_point: usize, goes_back: bool) -> bool {
        self.cut_point == cut_point && self.is_later_round.is_none_or(|is_later| is_later == goes_back)
    }
}

struct Checker<'a> {
    paths: Vec<Path>,
    vocabulary: Vocabulary,
    /// For each cut point, what the first stage knows there, and the lemmas once they are checked.
    known: Vec<Vec<Constraint>>,
    budget: &'a mut Budget,
}

impl<'a> Checker<'a> {
    fn new(slice: &Cfg, until: Until, budget: &'a mut Budget) -> Result<Checker<'a>, Rejection> {
        let (paths, vocabulary) = Walker::paths(slice, until, budget).ok_or(Rejection::OutOfSteps)?;
        Ok(Checker { paths, vocabulary, known: slice.cut_points.iter().map(known_facts).collect(), budget })
    }

    /// All that holds in a case.
    fn premises(&self, case: &Case) -> Vec<Constraint> {
        let known = &self.known[case.cut_point];
        case.claims().filter(|claim| !known.contains(claim)).chain(known).cloned().collect()
    }

    /// Conjunctions that cover the runs along the path that satisfy `guard`, if the cases hold before it.
    fn runs(&mut self, path: &Path, guard: &[Constraint], cases: &[Case]) -> Vec<Conjunction> {
        let at =
            |cut_point| cases.iter().filter(move |case| case.cut_point == cut_point).map(|case| self.premises(case));
        let starts = path.from.map_or(vec![Vec::new()], |from| at(from).collect());
        let summary = |(exit, _): &(usize, _)| Constraint::any(at(*exit).map(Constraint::all));
        let summaries: Vec<Constraint> = path.calls.iter().map(summary).collect();
        let along = |start| path.runs(guard.iter().chain(start), &summaries, self.vocabulary, self.budget).ok();
        starts.iter().filter_map(along).collect()
    }

    /// Each path that arrives in a case gives the facts of that case.
    fn check_inductive(&mut self, cases: &[Case]) -> Result<(), Rejection> {
        for path in self.paths.clone() {
            let Some(to) = path.to else { continue };
            for case in cases.iter().filter(|case| case.admits(to, path.goes_back())) {
                let mut after =
                    |claim: &Constraint| claim.compose(&path.values, self.budget).ok_or(Rejection::OutOfSteps);
                let guard = case.guard.iter().map(&mut after).collect::<Result<Vec<_>, _>>()?;
                let new = case.facts.iter().filter(|fact| !self.known[to].contains(fact));
                let facts = new.map(after).collect::<Result<Vec<_>, _>>()?;
                let runs = if facts.is_empty() { Vec::new() } else { self.runs(&path, &guard, cases) };
                let holds = runs.into_iter().all(|runs| {
                    let mut parts = runs.cases(path.case_limit(), self.budget);
                    parts.iter_mut().all(|part| facts.iter().all(|fact| part.entails(fact, self.budget)))
                });
                self.require(
                    holds,
                    if path.from.is_none() { Rejection::NotEstablished } else { Rejection::NotPreserved },
                )?;
            }
        }
        Ok(())
    }

    /// However a run arrives at a cut point, its state satisfies the guard of a case that admits it.
    fn check_covering(&mut self, cases: &[Case]) -> Result<(), Rejection> {
        for (cut_point, goes_back) in
            (0..self.known.len()).flat_map(|cut_point| [(cut_point, false), (cut_point, true)])
        {
            let admitting = cases.iter().filter(|case| case.admits(cut_point, goes_back));
            let missed = Constraint::any(admitting.map(|case| Constraint::all(case.guard.clone()))).negated();
            // The guards alone usually cover everything, and are far fewer.
            let is_covered = [&[][..], &self.known[cut_point]].into_iter().any(|known| {
                Conjunction::new([&missed].into_iter().chain(known), self.vocabulary, self.budget)
                    .map_or(true, |states| states.is_unsat(self.budget))
            });
            self.require(is_covered, Rejection::NotCovering)?;
        }
        Ok(())
    }

    fn check_goal(&mut self, cases: &[Case]) -> Result<Checked, Rejection> {
        for path in self.paths.clone().iter().filter(|path| path.to.is_none()) {
            let is_ruled_out = self.runs(path, &[], cases).into_iter().all(|runs| runs.is_unsat(self.budget));
            self.require(is_ruled_out, Rejection::GoalNotImplied)?;
        }
        Ok(Checked(()))
    }

    fn require(&self, holds: bool, otherwise: Rejection) -> Result<(), Rejection> {
        match holds {
            true => Ok(()),
            false if self.budget.is_empty() => Err(Rejection::OutOfSteps),
            false => Err(otherwise),
        }
    }
}
