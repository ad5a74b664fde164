//! Hands out the candidates to the cut points that carry invariants, each in terms of what is live there, and
//! drops those that random runs break.

use pincer_ir::budget::Budget;
use pincer_ir::{Expr, Var};
use rustc_hash::FxHashSet;

use super::Invariants;
use super::fitted::fitted;
use super::outline::Outline;
use super::predicates::{is_total, predicates, written};
use super::segments::{self, Breadth};
use crate::limits::LIMITS;
use crate::prove::Fact;
use crate::prove::cfg::Cfg;
use crate::prove::runs::Sampler;
use crate::prove::search::Lemmas;

pub struct Guesses<'a> {
    slice: &'a Cfg,
    /// For each cut point, whether it carries an invariant.
    ends: Vec<bool>,
    outline: Outline,
    predicates: Vec<Expr>,
    /// For each cut point, those that are known and those that fit the samples.
    lemmas: Vec<Vec<Expr>>,
    sampler: Sampler<'a>,
}

impl<'a> Guesses<'a> {
    pub fn new(slice: &'a Cfg, ends: Vec<bool>, lemmas: &Lemmas, budget: &mut Budget) -> Option<Self> {
        budget.pay(LIMITS.prove.steps_per_guess * slice.nodes.len() as u64)?;
        let (outline, mut sampler) = (Outline::new(slice), Sampler::with_elements(slice));
        budget.lend(budget.left() / 16, |budget| sampler.run(LIMITS.prove.guess_runs, budget)).ok()?;
        let likely = slice.cut_points.iter().enumerate().map(|(at, cut_point)| {
            let samples = if ends[at] { &sampler.samples[at][..] } else { &[] };
            lemmas.get(at).cloned().into_iter().flatten().chain(fitted(cut_point, samples, budget)).collect()
        });
        let lemmas = written(&likely.collect());
        Some(Guesses { slice, ends, predicates: predicates(slice, &outline), outline, lemmas, sampler })
    }

    /// The lemmas, each predicate and its negation, and perhaps facts about arrays. `None` if there are none of those.
    pub fn candidates(&self, breadth: Option<Breadth>, budget: &mut Budget) -> Option<Invariants> {
        let both_ways = self.predicates.iter().flat_map(|predicate| [predicate.clone(), predicate.negated()]);
        let mut facts: Vec<Fact> = both_ways.map(Fact::from).collect();
        if let Some(breadth) = breadth.filter(|_| !budget.is_empty()) {
            facts.extend(segments::candidates(&self.outline, breadth)?);
        }
        budget.pay(LIMITS.prove.steps_per_guess * facts.len() as u64)?;
        let mut candidates = self.placed(&facts, &self.lemmas);
        for (at, facts) in candidates.iter_mut().enumerate() {
            facts.iter_mut().for_each(|facts| facts.retain(|fact| self.fits_samples(at, fact, budget)));
        }
        (!budget.is_empty()).then_some(candidates)
    }

    /// Most candidates are false, and a state of a run shows that for far less than a solver does. A range that is
    /// empty in all of many states is not worth a proof either.
    fn fits_samples(&self, at: usize, fact: &Fact, budget: &mut Budget) -> bool {
        let (samples, limits) = (&self.sampler.samples[at], &LIMITS.prove);
        let stride = samples.len().div_ceil(limits.guess_samples).max(1);
        let mut is_idle = fact.range.is_some() && samples.len() >= limits.guess_runs;
        let holds = samples.iter().zip(&self.sampler.elements[at]).rev().step_by(stride).all(|(sample, elements)| {
            let number = |var: Var| sample.values.get(var.index()).cloned();
            let ends = fact.range.as_ref().map(|(low, high)| [low, high].map(|end| end.evaluate(&number)?.to_i64()));
            let [Some(low), Some(high)] = ends.unwrap_or([Some(0), Some(1)]) else { return true };
            is_idle &= low >= high;
            let first = (low..high).take(limits.guess_indexes);
            let last = (low.saturating_add(limits.guess_indexes as i64)..high).rev().take(limits.guess_indexes);
            first.chain(last).all(|index| {
                budget.spend(4)
                    && fact.holds_at(&index.into(), &number, &|array, at| elements.get(array, at)) != Some(false)
            })
        });
        holds && !is_idle
    }

    /// Those that may be combined in any way.
    pub fn predicates(&self) -> Invariants {
        self.placed(&self.predicates.iter().filter(|it| is_total(it)).cloned().map(Fact::from).collect::<Vec<_>>(), &[])
    }

    fn placed(&self, facts: &[Fact], lemmas: &[Vec<Expr>]) -> Invariants {
        let at_cut_point = |at: usize| {
            let is_live = |var| self.slice.cut_points[at].known.iter().any(|it| it.0 == var);
            let own = lemmas.get(at).into_iter().flatten().cloned().map(Fact::from).chain(facts.iter().cloned());
            let mut seen = FxHashSet::default();
            own.filter_map(|fact| self.outline.respelled(fact, is_live))
                .filter(|fact| seen.insert(fact.clone()))
                .collect()
        };
        (0..self.ends.len()).map(|at| self.ends[at].then(|| at_cut_point(at))).collect()
    }
}
