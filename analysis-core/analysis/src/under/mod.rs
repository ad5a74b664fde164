//! The under-approximation: states that certainly occur, and inputs that make a check fail.
//!
//! `runs` tries concrete inputs and `symbolic` follows paths with unknown ones. Whichever proposes a witness, it
//! counts only once the interpreter has failed on it.

mod directed;
mod flow;
mod occurrences;
mod persistent;
mod runs;
mod search;
mod symbolic;
#[cfg(test)]
mod tests;

pub use occurrences::Occurrences;

use pincer_ir::budget::Cancel;
use pincer_ir::interpreter::Witness;
use pincer_ir::number::Int;
use pincer_ir::{CheckId, Point, Program};

use crate::over::Invariants;
use crate::settings::Settings;
use flow::{Flow, Layout};
use runs::LoopCache;
use search::{Depth, Search};

/// Looks for failing runs in the versions of one document. It remembers what loops without inputs computed, which
/// saves time and changes no result.
#[derive(Default)]
pub struct Searcher {
    cache: LoopCache,
}

/// What the cheap methods found.
pub struct Probe {
    pub witnesses: Vec<(CheckId, Witness)>,
    /// The number of runs, if all were tried. Then `reached` is exact, and the open checks without a witness are safe.
    pub exhaustive: Option<u64>,
    /// One of those runs stood for many: they met in one state, or differed only in what no step can tell.
    pub merged: bool,
    layout: Layout,
    reached: Vec<bool>,
}

impl Probe {
    /// Whether a run was seen to get there.
    pub fn reached(&self, point: Point) -> bool {
        self.reached[self.layout.index(point)]
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    Witness(Witness),
    Open(Progress),
}

/// How far a search went without confirming a check.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// Symbolic paths, each of which stands for many runs.
    pub paths: u64,
    pub runs: u64,
    /// The steps of the program, on all paths and runs together.
    pub steps: u64,
    /// A failing run was found, of about this many steps, and could not be replayed within the limits.
    pub too_long: Option<Int>,
}

impl Searcher {
    /// Tries likely inputs, a quick symbolic search, and every run when there are few.
    pub fn probe(
        &mut self,
        program: &Program,
        invariants: &Invariants,
        open: &[CheckId],
        settings: &Settings,
        cancel: &Cancel,
    ) -> Probe {
        let flow = Flow::new(program, invariants);
        let mut search = Search::new(&flow, open, settings.effort, cancel);

        runs::test_randomly(&mut search, Depth::Quick);
        let saw_all = directed::explore(&mut search, &mut self.cache, Depth::Quick);
        let exhaustive = runs::enumerate_failures(&mut search);
        if exhaustive.is_none() && !saw_all {
            runs::minimise_branch_distance(&mut search, Depth::Quick);
        }
        let witnesses = open.iter().zip(search.findings(open)).filter_map(|(check, finding)| match finding {
            Finding::Witness(witness) => Some((*check, witness)),
            Finding::Open(_) => None,
        });
        Probe {
            witnesses: witnesses.collect(),
            exhaustive: exhaustive.map(|exhaustive| exhaustive.runs),
            merged: exhaustive.is_some_and(|exhaustive| exhaustive.merged),
            reached: search.reached,
            layout: flow.layout,
        }
    }

    /// One finding for each open check, in order.
    pub fn search(
        &mut self,
        program: &Program,
        invariants: &Invariants,
        open: &[CheckId],
        settings: &Settings,
        cancel: &Cancel,
    ) -> Vec<Finding> {
        let flow = Flow::new(program, invariants);
        let mut search = Search::new(&flow, open, settings.effort, cancel);
        let saw_all = directed::explore(&mut search, &mut self.cache, Depth::Thorough);
        let depth = if saw_all { Depth::Quick } else { Depth::Thorough };
        runs::minimise_branch_distance(&mut search, depth);
        runs::test_randomly(&mut search, depth);
        search.findings(open)
    }
}
