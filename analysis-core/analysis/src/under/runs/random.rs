//! Random testing, biased toward small values, the ends of ranges and the constants of the cone.
//!
//! As in swarm testing (Groce et al., 2012), runs differ in their distributions: each place that reads keeps one for a
//! whole run. So `while ? { … }` sometimes reads only large values, and goes far.

use fastrand::Rng;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{InputId, InputKind};

use super::attempt;
use crate::limits::LIMITS;
use crate::under::search::{Depth, Search};

/// The quick runs are made even without a wanted check, for the points that they reach.
pub fn test_randomly(search: &mut Search, depth: Depth) {
    if depth == Depth::Thorough && search.undecided().next().is_none() {
        return;
    }
    let (flow, steps) = (search.flow, LIMITS.under.random_steps[depth as usize]);
    let (mut budget, mut entries, constants) = (search.budget(steps), flow.entries.clone(), constants(search));
    let (limit, mut last_news) = (budget.left() / LIMITS.under.min_random_runs, 0);
    for round in 0.. {
        let is_idle = search.wanted.is_empty() && round > last_news + LIMITS.under.idle_runs;
        if entries.is_empty() || budget.is_empty() || is_idle {
            break;
        }
        let (seed, reached) = (steps + round, search.monitor.reached.len());
        entries.retain(|&entry| {
            let mut rng = Rng::with_seed(seed);
            let propose = |input: InputId, allowed: &IntSet| {
                let place = (flow.rank(input.function) as u64) << 16 ^ u64::from(input.index.0);
                if flow.program.input(input).kind == InputKind::Allocation {
                    // In most runs none fails, and in the others few do.
                    return (round % LIMITS.under.refusal_period == LIMITS.under.refusal_period - 1
                        && rng.usize(..3) == 0)
                        .into();
                }
                let first = [0, 1, 2, -1, 3].get(round as usize).copied().map(Int::small);
                first.unwrap_or_else(|| generate(Rng::with_seed(seed << 32 | place), &mut rng, allowed, &constants))
            };
            let (run, is_cut_off) = attempt(search, (entry, limit), &mut budget, propose, |_| {});
            // The runs of a long cone are all cut off alike.
            !(run.inputs().is_empty() || is_cut_off && flow.size as u64 > limit)
        });
        if search.monitor.reached.len() > reached {
            last_news = round;
        }
    }
}

/// Those of the wanted checks' own functions come first.
fn constants(search: &Search) -> Vec<Int> {
    let (flow, mut constants) = (search.flow, vec![Int::ZERO]);
    let mut own: Vec<_> = search.wanted.iter().map(|check| check.function).collect();
    own.dedup();
    let points = own.iter().chain(&flow.functions).flat_map(|&function| flow.points(function));
    for point in points.take(LIMITS.under.scanned_nodes) {
        flow.program.op(point).for_each_expr(|expr| {
            expr.for_each_constant(|value| {
                if constants.len() < LIMITS.under.constants && !constants.contains(value) {
                    constants.push(value.clone());
                }
            })
        });
    }
    constants
}

/// `own` starts alike at each read of one place in a run. It picks the distribution, and sometimes the value too.
fn generate(mut own: Rng, rng: &mut Rng, allowed: &IntSet, constants: &[Int]) -> Int {
    let (distribution, repeats) = (own.usize(..9), own.usize(..4) == 0);
    let rng = if repeats { &mut own } else { rng };
    let near = |centre: &Int, rng: &mut Rng| centre + Int::small([0, 0, 1, -1][rng.usize(..4)]);
    let bits = allowed.count().map_or(LIMITS.under.unbounded_bits, |count| count.bits() - 1).clamp(1, 63);
    let narrow = allowed.count().and_then(|count| count.to_i64()).filter(|count| *count < LIMITS.under.uniform_values);
    match (distribution, narrow.zip(allowed.min())) {
        (0, _) => match if rng.bool() { allowed.min() } else { allowed.max() } {
            Some(end) => near(end, rng),
            None => Int::small(rng.i64(-1..=1)),
        },
        (1 | 2, _) => {
            let constant = near(&constants[rng.usize(..constants.len())], rng);
            if rng.usize(..8) == 0 { -constant } else { constant }
        }
        (8, _) => near(&Int::power_of_two(rng.usize(..=bits)), rng),
        (_, Some((count, least))) => least + Int::small(rng.i64(0..count)),
        (3, _) => Int::small(rng.i64(0..=1)),
        (4, _) => Int::small(rng.i64(-5..=5)),
        (5, _) => Int::small(rng.i64(0..=12)),
        (6, _) => Int::small(rng.i64(0..=100)),
        _ => Int::small(rng.i64(-(1 << (bits - 1))..1 << (bits - 1)) >> rng.u32(..(bits as u32).max(5) - 4)),
    }
}
