//! Houdini (Flanagan and Leino): drops the candidates that some block breaks, until the rest are inductive.
//!
//! One solution of "the block breaks one of them" usually shows many to be broken.

use std::collections::BTreeSet;

use pincer_ir::budget::Budget;
use pincer_solver::smt::{Bit, Logic};

use super::system::{Edge, System};

impl<L: Logic> System<'_, L> {
    /// `None` when out of steps.
    pub fn keep_inductive(&mut self, budget: &mut Budget) -> Option<()> {
        let mut stale: BTreeSet<Edge> = self.edges_from(0).collect();
        while let Some(edge) = stale.pop_first() {
            let before = self.believed[edge.to].len();
            while self.drop_broken(edge, budget)? {}
            if self.believed[edge.to].len() < before {
                let onward = self.sources.iter().position(|source| source.from == Some(edge.to))?;
                stale.extend(self.edges_from(onward).filter(|&other| other != edge));
            }
        }
        Some(())
    }

    /// Tells whether there were any.
    fn drop_broken(&mut self, edge: Edge, budget: &mut Budget) -> Option<bool> {
        let believed = self.believed[edge.to].clone();
        let conclusions: Vec<Bit> = believed.iter().map(|&fact| self.after(edge, fact)).collect();
        // What a block leaves alone needs no proof.
        let kept: BTreeSet<Bit> = self.premises(edge.source).into_iter().chain([Bit::TRUE]).collect();
        let mut broken: Vec<Bit> = conclusions.iter().filter(|bit| !kept.contains(bit)).map(|&bit| !bit).collect();
        let circuit = self.logic(edge.source).circuit();
        let is_asked = circuit.input();
        broken.iter().for_each(|&bit| circuit.watch(bit));
        broken.push(!is_asked);
        circuit.require(&broken);
        let any = self.solve(edge.source, &[edge.is_taken, is_asked], budget)?;
        let circuit = self.logic(edge.source).circuit();
        let holding = believed
            .into_iter()
            .zip(conclusions)
            .filter(|(_, bit)| !any || kept.contains(bit) || circuit.is_true(*bit));
        let holding = holding.map(|(fact, _)| fact).collect();
        circuit.require(&[!is_asked]);
        self.believed[edge.to] = holding;
        Some(any)
    }
}
