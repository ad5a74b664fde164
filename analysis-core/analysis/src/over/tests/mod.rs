//! Tests of the solver. Every solution that they make is first checked to be a fixpoint.

mod edits;
mod graphs;
mod limits;
mod precision;
mod runs;

use std::sync::Arc;

use pincer_ir::budget::Cancel;
use pincer_ir::{CheckId, Instr, Op, Program};

use super::body::gather;
use super::invariants::{Solved, Tables};
use super::{Invariants, Solvable, Status, solve, transfer};
use crate::domains::{Scope, assume};
use crate::settings::Settings;

/// From pairs such as `domains=sign reduce=off`.
fn settings(flags: &str) -> Settings {
    let mut settings = Settings::default();
    for (name, value) in flags.split_whitespace().filter_map(|flag| flag.split_once('=')) {
        settings.set(name, value).unwrap();
    }
    settings
}

/// The default half of the time, and else each other way of running in turn.
fn settings_for(seed: u64) -> Settings {
    const OTHERS: [&str; 9] = [
        "domains=sign",
        "domains=interval",
        "domains=congruence",
        "domains=interval,pentagon",
        "domains=sign,interval,congruence,pentagon",
        "domains=congruence,pentagon reduce=off",
        "backward=off",
        "reduce=off",
        "narrowing=off",
    ];
    settings(if seed.is_multiple_of(2) { "" } else { OTHERS[(seed / 2) as usize % OTHERS.len()] })
}

/// How many seeds a property test takes. The variable is for long runs.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("PINCER_TEST_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

fn compile(text: &str) -> Arc<Program> {
    let program = pincer_while::compile(text);
    assert_eq!(program.errors, [], "{text}");
    Arc::new(program)
}

fn solved(program: &Arc<Program>, settings: &Settings) -> Invariants {
    let invariants = solve(program, settings, None, &Cancel::default()).unwrap();
    match invariants.solved() {
        Solved::Auto(tables) => check_fixpoint(tables),
        Solved::Listed(tables) => check_fixpoint(tables),
    }
    invariants
}

fn statuses(text: &str, flags: &str) -> Vec<Status> {
    let program = compile(text);
    let invariants = solved(&program, &settings(flags));
    (0..program.checks.len()).map(|check| invariants.status(CheckId::new(check))).collect()
}

/// Each edge holds what its step gives, and each node what its edges bring.
fn check_fixpoint<S: Solvable>(tables: &Tables<S>) {
    for id in tables.program.function_ids() {
        let (function, plan, scope) = (tables.program.function(id), &tables.plans[id.index()], tables.scope(id));
        for solution in &tables.live[id.index()] {
            let (slots, calls) = (&solution.slots, solution.final_calls());
            for (position, place) in plan.places.iter().enumerate() {
                let story =
                    || format!("{:?} of {id:?} with {:?} in\n{}", place.node, tables.settings, tables.program.text);
                let joined = |inputs| gather(&slots[inputs], &scope);
                if place.head_of().is_some() {
                    // A join of facts is not associative, so the edges may be covered one by one or together.
                    let is_covered = |state: &Option<S>| covers(&slots[position], state, &scope);
                    let back = place.back_inputs();
                    assert!(slots[back.clone()].iter().all(is_covered) || is_covered(&joined(back)), "{}", story());
                    assert!(slots[position].is_some() || joined(place.forward_inputs()).is_none(), "{}", story());
                } else if !place.forward_inputs().is_empty() {
                    assert_eq!(slots[position], joined(place.forward_inputs()), "{}", story());
                }
                for (side, edge) in place.edges().iter().enumerate() {
                    let after = slots[position].clone().and_then(|mut state| {
                        let outcome = match &function.nodes[place.node.index()].op {
                            Op::Branch { condition, .. } => assume(&mut state, condition, side == 0, &scope),
                            Op::Step(Instr::Check(_, condition), _) if transfer::proves(&state, condition, &scope) => {
                                Ok(())
                            }
                            Op::Step(Instr::Call { target, callee, arguments }, _) => {
                                let summary = calls.iter().find(|call| call.position == position)?.summary.as_ref()?;
                                summary.resume(&mut state, *target, arguments, tables.graph.footprint(*callee), &scope)
                            }
                            Op::Step(instr, _) => transfer::step(&mut state, instr, function, &scope),
                            Op::Return(_) | Op::Halt => unreachable!("it has no edge"),
                        };
                        outcome.ok().map(|()| state)
                    });
                    assert_eq!(slots[edge.slot as usize], after, "{}", story());
                }
            }
        }
    }
}

/// `leq` need not see through a state that is not reduced, and a join reduces.
fn covers<S: Solvable>(cover: &Option<S>, state: &Option<S>, scope: &Scope) -> bool {
    let is_below =
        |state: &S, cover: &S| state.leq(cover) || cover.widen(&cover.join(state, scope), &[], scope).leq(cover);
    state.as_ref().is_none_or(|state| cover.as_ref().is_some_and(|cover| is_below(state, cover)))
}
