//! Collects the states that random runs of a slice have at its cut points, as Daikon does to guess invariants.

use std::sync::Arc;

use pincer_ir::NodeId;
use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use rustc_hash::FxHashSet;

use super::{Elements, Runner};
use crate::limits::LIMITS;
use crate::prove::cfg::{Cfg, FAIL, Node, START, STOP, Step};

/// The values of all variables at a cut point, with 0 for those that are not live there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sample {
    pub values: Arc<[Int]>,
    /// Whether the run came round a loop to get here.
    pub is_later_round: bool,
}

pub struct Sampler<'a> {
    runner: Runner<'a>,
    seen: FxHashSet<(usize, Sample)>,
    /// For each cut point.
    pub samples: Vec<Vec<Sample>>,
    /// The same, if they are wanted: one for each sample.
    pub elements: Vec<Vec<Elements<'a>>>,
    /// The nodes of a few runs up to their first visit of the check, and then `FAIL`.
    pub near_misses: Vec<Vec<NodeId>>,
}

/// A run of the slice fails.
#[derive(Debug)]
pub struct Refuted;

enum End {
    Failed,
    Ended,
    TooLong,
    /// The run was stopped by a condition, which this value of this input would pass.
    Repair(usize, Int),
}

impl<'a> Sampler<'a> {
    pub fn new(slice: &'a Cfg) -> Sampler<'a> {
        Sampler {
            runner: Runner::new(slice),
            seen: FxHashSet::default(),
            near_misses: Vec::new(),
            elements: Vec::new(),
            samples: vec![Vec::new(); slice.cut_points.len()],
        }
    }

    pub fn with_elements(slice: &'a Cfg) -> Sampler<'a> {
        Sampler { elements: slice.cut_points.iter().map(|_| Vec::new()).collect(), ..Sampler::new(slice) }
    }

    /// Makes up to so many more runs, and a long one if none of the first gets to an end.
    pub fn run(&mut self, runs: usize, budget: &mut Budget) -> Result<(), Refuted> {
        let mut any_ended = self.runner.runs > 0;
        for _ in 0..runs {
            any_ended |= matches!(self.run_with_repairs(LIMITS.prove.run_length, budget)?, End::Ended);
            if self.runner.taken == 0 || budget.is_empty() {
                break;
            }
        }
        if !any_ended {
            self.run_with_repairs(LIMITS.prove.long_run_length, budget)?;
        }
        Ok(())
    }

    fn run_with_repairs(&mut self, length: u64, budget: &mut Budget) -> Result<End, Refuted> {
        self.runner.runs += 1;
        let mut inputs = Vec::new();
        for _ in 0..LIMITS.prove.run_repairs {
            self.runner.restart(inputs);
            match self.execute(length, budget).unwrap_or(End::TooLong) {
                End::Failed => return Err(Refuted),
                End::Repair(input, value) => {
                    inputs = std::mem::take(&mut self.runner.inputs);
                    inputs[input] = value;
                }
                end => return Ok(end),
            }
        }
        Ok(End::Ended)
    }

    fn execute(&mut self, length: u64, budget: &mut Budget) -> Option<End> {
        let (slice, limits) = (self.runner.cfg, &LIMITS.prove);
        let (mut node, mut last, mut visits) = (START, None, vec![0; slice.cut_points.len()]);
        let mut trace = (self.near_misses.len() < limits.near_misses).then(Vec::new);
        for _ in 0..length {
            let step = &slice[node].step;
            self.follow(&mut trace, node);
            budget.pay(
                self.runner.step_cost + if let Step::Call(_) = step { 4 + slice.variables.len() as u64 } else { 0 },
            )?;
            if let Some(index) = slice.cut_point_at(node) {
                if !self.runner.satisfies(&slice.cut_points[index].known) {
                    return Some(End::Ended);
                }
                visits[index] += 1;
                // Once there are many samples, later rounds are recorded ever more seldom.
                let first_rounds =
                    if self.samples[index].len() < limits.samples / 3 { limits.samples_per_run } else { 2 };
                if visits[index] <= first_rounds || self.runner.random.usize(..visits[index]) == 0 {
                    self.record(index, last >= Some(index), budget);
                }
                last = Some(index);
            }
            node = self.runner.step(node, &slice[node].known)?;
            match (node, step.condition()) {
                (FAIL, _) => return Some(End::Failed),
                // Past a cut point most branches that end a run leave a loop, and a repair would only repeat the run.
                (STOP, Some(condition))
                    if last.is_none() || matches!(step, Step::Assume(_)) || self.runner.random.u8(..4) == 0 =>
                {
                    let repair = self.runner.repair(condition, !self.runner.holds(condition)?);
                    return Some(repair.map_or(End::Ended, |(input, value)| End::Repair(input, value)));
                }
                (STOP, _) => return Some(End::Ended),
                _ => {}
            }
        }
        None
    }

    /// Gives up on a long trace, and on one that repeats a non-linear step: its terms might grow too large to be exact.
    fn follow(&mut self, trace: &mut Option<Vec<NodeId>>, node: NodeId) {
        let Some(nodes) = trace else { return };
        let Node { step, next, known } = &self.runner.cfg[node];
        let is_repeated = matches!(step, Step::Assign(..)) && !known.is_empty() && nodes.contains(&node);
        nodes.push(node);
        if is_repeated || nodes.len() > LIMITS.prove.near_miss_length {
            *trace = None;
        } else if next[1] == FAIL {
            nodes.push(FAIL);
            self.near_misses.extend(trace.take().filter(|nodes| !self.near_misses.contains(nodes)));
        }
    }

    fn record(&mut self, cut_point: usize, is_later_round: bool, budget: &mut Budget) {
        let Runner { cfg, values: all, .. } = &self.runner;
        if self.samples[cut_point].len() < LIMITS.prove.samples && budget.spend(16 + all.len() as u64) {
            let mut values = vec![Int::ZERO; all.len()];
            cfg.cut_points[cut_point].known.iter().for_each(|(var, _)| values[var.index()] = all[var.index()].clone());
            let sample = Sample { values: values.into(), is_later_round };
            if self.seen.insert((cut_point, sample.clone())) {
                self.samples[cut_point].push(sample);
                if let Some(elements) = self.elements.get_mut(cut_point) {
                    budget.charge(
                        self.runner.arrays.values().map(|it| 8 + it.stored.len() + it.inputs.len()).sum::<usize>()
                            as u64,
                    );
                    elements.push(self.runner.elements());
                }
            }
        }
    }
}
