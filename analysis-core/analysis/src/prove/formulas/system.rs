//! A slice as blocks between the heads of its loops, with candidate facts at each head.

use pincer_ir::Expr;
use pincer_ir::budget::Budget;
use pincer_solver::smt::{Bit, Logic};
use rustc_hash::FxHashMap;

use super::Invariants;
use crate::prove::Fact;
use crate::prove::cfg::Cfg;
use crate::prove::checker::blocks::Block;
use crate::prove::checker::formulas::Formula;

pub struct System<'a, L: Logic> {
    /// That of the start comes first.
    pub sources: Vec<Source<'a, L>>,
    /// For each cut point, every fact that was ever a candidate.
    pub facts: Vec<Vec<Fact>>,
    /// For each cut point, the facts that are believed there.
    pub believed: Vec<Vec<usize>>,
}

/// A block, and the bits that it has for facts so far.
pub struct Source<'a, L: Logic> {
    pub from: Option<usize>,
    pub formula: Formula<'a, L>,
    /// By the fact, and the cut point of an arrival. `None` is the block's start.
    bits: FxHashMap<(Option<usize>, usize), Bit>,
}

/// A way from a source to a cut point, with the bit that says that the run takes it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub to: usize,
    pub source: usize,
    pub is_taken: Bit,
}

impl<'a, L: Logic> System<'a, L> {
    /// Believes all the candidates, and first of all that no run gets to any loop.
    pub fn new(slice: &'a Cfg, candidates: Invariants, budget: &mut Budget) -> Option<Self> {
        let ends: Vec<bool> = candidates.iter().map(Option::is_some).collect();
        let starts = [None].into_iter().chain((0..ends.len()).filter(|&at| ends[at]).map(Some));
        let source = |from| {
            Some(Source {
                from,
                formula: Formula::new(Block::new(slice, from, &ends, budget)?),
                bits: FxHashMap::default(),
            })
        };
        let with_false = |facts: Vec<Fact>| [Expr::int(0).into()].into_iter().chain(facts).collect();
        let facts: Vec<Vec<Fact>> = candidates.into_iter().map(|facts| facts.map_or(Vec::new(), with_false)).collect();
        let believed = facts.iter().map(|facts| (0..facts.len()).collect()).collect();
        Some(System { sources: starts.map(source).collect::<Option<_>>()?, facts, believed })
    }

    pub fn edges_from(&self, source: usize) -> impl Iterator<Item = Edge> + use<L> {
        self.sources[source].formula.arrivals().into_iter().map(move |(to, is_taken)| Edge { to, source, is_taken })
    }

    pub fn edges_into(&self, to: usize) -> Vec<Edge> {
        (0..self.sources.len()).flat_map(|source| self.edges_from(source)).filter(|edge| edge.to == to).collect()
    }

    /// Gives the fact's number.
    pub fn add(&mut self, at: usize, fact: Fact) -> usize {
        self.facts[at].push(fact);
        self.facts[at].len() - 1
    }

    /// That a fact holds at the start of the source's block.
    pub fn before(&mut self, source: usize, fact: usize) -> Bit {
        let Source { from, formula, bits } = &mut self.sources[source];
        *bits
            .entry((None, fact))
            .or_insert_with(|| from.and_then(|from| formula.premise(&self.facts[from][fact])).unwrap_or(Bit::TRUE))
    }

    /// That a fact holds at the end of the edge.
    pub fn after(&mut self, Edge { to, source, .. }: Edge, fact: usize) -> Bit {
        let Source { formula, bits, .. } = &mut self.sources[source];
        *bits
            .entry((Some(to), fact))
            .or_insert_with(|| formula.conclusion(Some(to), &self.facts[to][fact]).unwrap_or(Bit::FALSE))
    }

    /// One for each fact that is believed at the source's start.
    pub fn premises(&mut self, source: usize) -> Vec<Bit> {
        let believed = self.sources[source].from.map_or(Vec::new(), |from| self.believed[from].clone());
        believed.into_iter().map(|fact| self.before(source, fact)).collect()
    }

    pub fn logic(&mut self, source: usize) -> &mut L {
        &mut self.sources[source].formula.block.logic
    }

    /// Whether the bits can hold on a run from a state with what is believed.
    pub fn solve(&mut self, source: usize, bits: &[Bit], budget: &mut Budget) -> Option<bool> {
        if bits.contains(&Bit::FALSE) {
            return Some(false);
        }
        let mut assumptions = [&self.premises(source), bits].concat();
        budget.pay(assumptions.len() as u64)?;
        assumptions.retain(|&bit| bit != Bit::TRUE);
        self.sources[source].formula.solve(&assumptions, budget)
    }

    /// Those of the believed facts, which must be inductive, that rule out failure or support each other in that.
    /// `None` if they do not rule it out.
    pub fn needed(&mut self, budget: &mut Budget) -> Option<Invariants> {
        let (mut needed, mut done) = (Vec::new(), 0);
        for source in (0..self.sources.len()).rev() {
            self.add_core(source, &[self.sources[source].formula.block.failure], &mut needed, budget)?;
        }
        while let Some(&(to, fact)) = needed.get(done) {
            done += 1;
            for edge in self.edges_into(to) {
                let holds = self.after(edge, fact);
                self.add_core(edge.source, &[edge.is_taken, !holds], &mut needed, budget)?;
            }
        }
        let mut invariants: Invariants = self.facts.iter().map(|facts| (!facts.is_empty()).then(Vec::new)).collect();
        needed.sort_unstable();
        needed
            .into_iter()
            .for_each(|(at, fact)| invariants[at].get_or_insert_default().push(self.facts[at][fact].clone()));
        Some(invariants)
    }

    /// The believed facts with a range, less those that the others imply. The hardest to read go first.
    pub fn independent_ranges(&mut self, at: usize, budget: &mut Budget) -> Option<Vec<Fact>> {
        let source = self.sources.iter().position(|source| source.from == Some(at))?;
        let mut ranged: Vec<usize> =
            self.believed[at].iter().copied().filter(|&it| self.facts[at][it].range.is_some()).collect();
        ranged.sort_by_key(|&fact| self.facts[at][fact].exprs().map(Expr::vars).map(|vars| vars.len()).sum::<usize>());
        let mut kept = Vec::new();
        for fact in ranged.into_iter().rev() {
            self.believed[at].retain(|&other| other != fact);
            let holds = self.sources[source].formula.conclusion(None, &self.facts[at][fact])?;
            if self.solve(source, &[!holds], budget)? {
                self.believed[at].push(fact);
                kept.insert(0, self.facts[at][fact].clone());
            }
        }
        Some(kept)
    }

    /// Adds the believed facts that it takes to refute the bits. The solver prefers early assumptions, so those that are
    /// needed already come first.
    fn add_core(
        &mut self,
        source: usize,
        bits: &[Bit],
        needed: &mut Vec<(usize, usize)>,
        budget: &mut Budget,
    ) -> Option<()> {
        let Some(from) = self.sources[source].from.filter(|_| !bits.contains(&Bit::FALSE)) else {
            return (!self.solve(source, bits, budget)?).then_some(());
        };
        self.believed[from].sort_by_key(|&fact| (!needed.contains(&(from, fact)), fact));
        if self.solve(source, bits, budget)? {
            return None;
        }
        let mut used = Vec::new();
        for (bit, fact) in self.premises(source).into_iter().zip(self.believed[from].clone()) {
            if self.logic(source).circuit().is_in_core(bit) && !used.contains(&bit) {
                used.push(bit);
                needed.extend(Some((from, fact)).filter(|it| !needed.contains(it)));
            }
        }
        Some(())
    }
}
