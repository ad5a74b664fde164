//! Property-directed reachability (Bradley's IC3), with the implicit predicate abstraction of Cimatti, Griggio, Mover
//! and Tonetta. It learns clauses over the predicates, each of which rules out states that lead to failure.
//!
//! For a protocol that must not send without a key, it learns `state != SEND or keyed`, then the same of the states
//! before `SEND`, and so on until the clauses support each other. The predicates are never refined: if the abstraction
//! has a failing run, it gives up.

use pincer_ir::budget::Budget;
use pincer_ir::{BinaryOp, Expr};
use pincer_solver::smt::{Bit, Logic};

use super::Invariants;
use super::system::{Edge, System};
use crate::limits::LIMITS;

/// The states in which some predicates, by their numbers among the system's facts, have these truths.
type Cube = Vec<(usize, bool)>;

/// No run is in the cube at the cut point after `level` blocks or fewer.
struct Lemma {
    at: usize,
    cube: Cube,
    level: usize,
}

struct Pdr<'a, 'b, L: Logic> {
    system: &'a mut System<'b, L>,
    /// For each cut point.
    predicates: Vec<Vec<usize>>,
    edges: Vec<Vec<Edge>>,
    lemmas: Vec<Lemma>,
    /// For each level and each source, the bit that switches on the lemmas of that level.
    frames: Vec<Vec<Bit>>,
    budget: &'a mut Budget,
}

enum Answer {
    /// With the part of the cube that is enough for that.
    Unreachable(Cube),
    /// From the start of this source.
    Reached(usize),
}

/// Adds to what the system believes until that rules out failure. It must be inductive, and stays so.
pub fn strengthen<L: Logic>(system: &mut System<L>, predicates: &Invariants, budget: &mut Budget) -> Option<()> {
    let numbered = predicates.iter().enumerate().map(|(at, facts)| {
        facts.iter().flatten().take(LIMITS.prove.predicates).map(|fact| system.add(at, fact.clone())).collect()
    });
    let predicates: Vec<Vec<usize>> = numbered.collect();
    let edges = (0..predicates.len()).map(|at| system.edges_into(at)).collect();
    let mut pdr = Pdr { system, predicates, edges, lemmas: Vec::new(), frames: Vec::new(), budget };
    pdr.watch_predicates();
    pdr.add_frame();
    for top in 1..LIMITS.prove.frames {
        pdr.add_frame();
        pdr.block_failures(top)?;
        tracing::trace!(top, lemmas = pdr.lemmas.len(), left = pdr.budget.left(), "frame");
        if let Some(level) = pdr.propagate(top)? {
            pdr.conclude(level);
            return Some(());
        }
    }
    None
}

impl<L: Logic> Pdr<'_, '_, L> {
    fn watch_predicates(&mut self) {
        for source in 0..self.system.sources.len() {
            for &predicate in
                self.system.sources[source].from.iter().flat_map(|&from| &self.predicates[from]).collect::<Vec<_>>()
            {
                let bit = self.system.before(source, predicate);
                self.system.logic(source).circuit().watch(bit);
            }
        }
    }

    fn add_frame(&mut self) {
        let sources = 0..self.system.sources.len();
        self.frames.push(sources.map(|source| self.system.logic(source).circuit().input()).collect());
    }

    /// Whether the bits can hold on a run that starts within the lemmas of the level. At level 0 runs have not begun.
    fn solve(&mut self, source: usize, level: usize, bits: &[Bit]) -> Option<bool> {
        if level == 0 && source > 0 {
            return Some(false);
        }
        let frames = self.frames.iter().enumerate().map(|(own, frame)| frame[source].negated_if(own < level));
        self.system.solve(source, &frames.chain(bits.iter().copied()).collect::<Vec<_>>(), self.budget)
    }

    fn block_failures(&mut self, top: usize) -> Option<()> {
        for source in 0..self.system.sources.len() {
            while self.solve(source, top, &[self.system.sources[source].formula.block.failure])? {
                let mut obligations = vec![self.solution(source, top)?];
                while let Some(Lemma { at, cube, level }) = obligations.last() {
                    let (at, level) = (*at, *level);
                    match self.reach(at, cube, level)? {
                        Answer::Reached(source) => obligations.push(self.solution(source, level - 1)?),
                        Answer::Unreachable(core) => {
                            let lemma = self.generalise(Lemma { at, cube: core, level }, top)?;
                            self.learn(lemma);
                            obligations.pop();
                        }
                    }
                }
            }
        }
        Some(())
    }

    /// The lemma that would rule out the last solution. `None` if that begins at the slice's start.
    fn solution(&mut self, source: usize, level: usize) -> Option<Lemma> {
        let (at, mut cube) = (self.system.sources[source].from?, Cube::new());
        for &predicate in &self.predicates[at] {
            let bit = self.system.before(source, predicate);
            if bit != Bit::TRUE && bit != Bit::FALSE {
                cube.push((predicate, self.system.logic(source).circuit().is_true(bit)));
            }
        }
        // `state = 3` says all that `state != 4` would, and makes the better lemma.
        let subject = |predicate: usize| match &self.system.facts[at][predicate].condition {
            Expr::Binary(BinaryOp::Eq, subject, value) if matches!(**value, Expr::Const(_)) => Some(subject),
            _ => None,
        };
        let fixed: Vec<_> = cube.iter().filter(|literal| literal.1).filter_map(|literal| subject(literal.0)).collect();
        cube.retain(|&(predicate, truth)| truth || subject(predicate).is_none_or(|subject| !fixed.contains(&subject)));
        Some(Lemma { at, cube, level })
    }

    /// Whether one block can lead into the cube from the level before, and from outside the cube.
    fn reach(&mut self, at: usize, cube: &Cube, level: usize) -> Option<Answer> {
        let mut is_used = vec![false; cube.len()];
        for edge in self.edges[at].clone().into_iter().filter(|edge| level > 1 || edge.source == 0) {
            let mut bits = vec![edge.is_taken];
            if self.system.sources[edge.source].from == Some(at) {
                let before = self.before(edge.source, cube);
                bits.push(!self.system.logic(edge.source).circuit().all(before));
            }
            let after: Vec<Bit> =
                cube.iter().map(|&(fact, truth)| self.system.after(edge, fact).negated_if(!truth)).collect();
            if let Some(impossible) = after.iter().position(|&bit| bit == Bit::FALSE) {
                is_used[impossible] = true;
            } else if bits.contains(&Bit::FALSE) {
                // The cube is empty.
            } else if self.solve(edge.source, level - 1, &[bits, after.clone()].concat())? {
                return Some(Answer::Reached(edge.source));
            } else {
                let circuit = self.system.logic(edge.source).circuit();
                is_used.iter_mut().zip(after).for_each(|(is_used, bit)| *is_used |= circuit.is_in_core(bit));
            }
        }
        Some(Answer::Unreachable(cube.iter().zip(is_used).filter(|it| it.1).map(|it| *it.0).collect()))
    }

    fn before(&mut self, source: usize, cube: &Cube) -> Vec<Bit> {
        cube.iter().map(|&(fact, truth)| self.system.before(source, fact).negated_if(!truth)).collect()
    }

    /// Drops what literals it can, and then raises the level as far as it can.
    fn generalise(&mut self, mut lemma: Lemma, top: usize) -> Option<Lemma> {
        for literal in lemma.cube.clone().into_iter().rev() {
            let smaller: Cube = lemma.cube.iter().copied().filter(|&other| other != literal).collect();
            if smaller.len() < lemma.cube.len()
                && let Answer::Unreachable(core) = self.reach(lemma.at, &smaller, lemma.level)?
            {
                lemma.cube = core;
            }
        }
        while lemma.level < top && matches!(self.reach(lemma.at, &lemma.cube, lemma.level + 1)?, Answer::Unreachable(_))
        {
            lemma.level += 1;
        }
        Some(lemma)
    }

    fn learn(&mut self, lemma: Lemma) {
        let is_weaker = |old: &Lemma| {
            old.at == lemma.at && old.level <= lemma.level && lemma.cube.iter().all(|it| old.cube.contains(it))
        };
        self.lemmas.retain(|old| !is_weaker(old));
        if let Some(source) = self.system.sources.iter().position(|source| source.from == Some(lemma.at)) {
            let bits = self.before(source, &lemma.cube).into_iter().chain([self.frames[lemma.level][source]]);
            self.system.logic(source).circuit().require(&bits.map(|bit| !bit).collect::<Vec<_>>());
        }
        self.lemmas.push(lemma);
    }

    /// Raises the lemmas that hold one level further. Gives a level that has none left, if any: those above it are inductive.
    fn propagate(&mut self, top: usize) -> Option<Option<usize>> {
        for level in 1..top {
            let own = self.lemmas.iter().filter(|lemma| lemma.level == level);
            for (at, cube) in own.map(|lemma| (lemma.at, lemma.cube.clone())).collect::<Vec<_>>() {
                if let Answer::Unreachable(cube) = self.reach(at, &cube, level + 1)? {
                    self.learn(Lemma { at, cube, level: level + 1 });
                }
            }
            if self.lemmas.iter().all(|lemma| lemma.level != level) {
                return Some(Some(level));
            }
        }
        Some(None)
    }

    fn conclude(self, level: usize) {
        for Lemma { at, cube, .. } in self.lemmas.into_iter().filter(|lemma| lemma.level > level) {
            let literals =
                cube.into_iter().map(|(predicate, truth)| match &self.system.facts[at][predicate].condition {
                    condition if truth => condition.negated(),
                    condition => condition.clone(),
                });
            let clause = literals.reduce(|a, b| Expr::binary(BinaryOp::Or, a, b)).unwrap_or(Expr::int(0));
            let fact = self.system.add(at, clause.into());
            self.system.believed[at].push(fact);
        }
    }
}
