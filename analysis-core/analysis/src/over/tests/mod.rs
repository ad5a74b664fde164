//! Tests of the solver. Every solution that they make is first checked to be a fixpoint.

mod edits;
mod faults;
mod graphs;
mod limits;
mod precision;
mod runs;

use std::sync::Arc;

use pincer_ir::Program;
use pincer_ir::budget::Cancel;

use super::invariants::Solved;
use super::{Invariants, Status, solve};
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
    match &invariants.solved {
        Solved::Auto(tables) => assert_eq!(tables.validate(), Ok(())),
        Solved::Listed(tables) => assert_eq!(tables.validate(), Ok(())),
    }
    invariants
}

fn statuses(text: &str, flags: &str) -> Vec<Status> {
    let program = compile(text);
    let invariants = solved(&program, &settings(flags));
    program.check_ids().map(|check| invariants.status(check)).collect()
}
