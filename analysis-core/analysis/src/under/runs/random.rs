//! Runs on likely inputs: small ones, the ends of their ranges, the program's constants, and random ones.

use fastrand::Rng;
use pincer_ir::interpreter::{Limit, Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{InputId, Program};

use super::Attempt;
use crate::limits::LIMITS;
use crate::under::flow::Distances;
use crate::under::search::{Depth, Search};

/// The quick runs are made even without a wanted check, for the nodes that they reach.
pub fn test_randomly(search: &mut Search, depth: Depth) {
    let flow = search.flow;
    let steps = match depth {
        Depth::Quick => 40_000,
        Depth::Thorough if search.undecided().next().is_some() => 250_000,
        Depth::Thorough => return,
    };
    let mut entries = flow.entries();
    if entries.len() > 1 && search.left() > 0 {
        let distances = Distances::to(flow, search.wanted());
        entries.retain(|entry| distances.from(flow, flow.start(*entry)).is_some());
    }

    let mut budget = search.budget(steps);
    let limit = budget.left() / LIMITS.under.min_random_runs;
    let constants = constants(flow.program);
    let mut last_news = 0;
    for round in 0.. {
        if entries.is_empty() || budget.is_empty() || (search.left() == 0 && round > last_news + LIMITS.under.idle_runs)
        {
            break;
        }

        entries.retain(|&entry| {
            let mut generator =
                Generator { seed: steps + round, rng: Rng::with_seed(steps + round), round, constants: &constants };
            let observe = |machine: &Machine| {
                if search.reach(machine.point()) {
                    last_news = round;
                }
            };
            let propose = |_, input, allowed: &IntSet| generator.generate(input, allowed);
            let attempt = Attempt::run(flow.program, entry, limit, &mut budget, propose, observe);
            search.progress.runs += 1;
            search.progress.steps += attempt.steps;
            if let Outcome::Failed(check) = attempt.outcome {
                search.offer(check, attempt.witness(entry));
            }
            // Runs of a long file are all cut off alike.
            let is_hopeless = attempt.outcome == Outcome::Limit(Limit::Steps) && flow.layout.len() as u64 > limit;
            !attempt.inputs.is_empty() && !is_hopeless
        });
    }
}

fn constants(program: &Program) -> Vec<Int> {
    let mut constants = vec![Int::ZERO];
    for node in
        program.functions.iter().flat_map(|function| function.body.nodes.iter().take(LIMITS.under.scanned_nodes))
    {
        node.for_each_expr(|expr| {
            expr.for_each_constant(|value| {
                if constants.len() < LIMITS.under.constants && !constants.contains(value) {
                    constants.push(value.clone());
                }
            })
        });
    }
    constants
}

/// The inputs of one run. Each place that reads has one habit throughout, so that loops on inputs can go far.
struct Generator<'a> {
    round: u64,
    seed: u64,
    rng: Rng,
    constants: &'a [Int],
}

impl Generator<'_> {
    fn generate(&mut self, input: InputId, allowed: &IntSet) -> Int {
        if let Some(value) = [0, 1, 2, -1, 3].get(self.round as usize) {
            return Int::small(*value);
        }
        let mut own = Rng::with_seed(self.seed << 32 | u64::from(input.function.0) << 16 ^ u64::from(input.index.0));
        let (habit, repeats) = (own.usize(..9), own.usize(..4) == 0);
        let rng = if repeats { &mut own } else { &mut self.rng };
        let near = |centre: &Int, rng: &mut Rng| centre + Int::small([0, 0, 1, -1][rng.usize(..4)]);
        let narrow = allowed.count().and_then(|count| count.to_i64()).filter(|count| *count < 1 << 31);
        match (habit, narrow.zip(allowed.min())) {
            (0, _) => match if rng.bool() { allowed.min() } else { allowed.max() } {
                Some(end) => near(end, rng),
                None => Int::small(rng.i64(-1..=1)),
            },
            (1 | 2, _) => {
                let constant = near(&self.constants[rng.usize(..self.constants.len())], rng);
                if rng.usize(..8) == 0 { -constant } else { constant }
            }
            (8, _) => near(&Int::power_of_two(rng.usize(..=32)), rng),
            (_, Some((count, least))) => least + Int::small(rng.i64(0..count)),
            (3, _) => Int::small(rng.i64(0..=1)),
            (4, _) => Int::small(rng.i64(-5..=5)),
            (5, _) => Int::small(rng.i64(0..=12)),
            (6, _) => Int::small(rng.i64(0..=100)),
            _ => Int::small(rng.i64(-(1 << 31)..1 << 31) >> rng.u32(..28)),
        }
    }
}
