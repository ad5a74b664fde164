//! A solution that reuses an earlier one equals a fresh one, slot for slot.

use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::Program;
use pincer_ir::budget::{Cancel, Cancelled};
use pincer_while::generate::{self, Shape};

use super::graphs::random_program;
use super::{compile, seeds, settings_for, solved};
use crate::over::invariants::{Solved, Tables};
use crate::over::{Invariants, Solvable, solve};
use crate::settings::Settings;

fn assert_same<S: Solvable>(reused: &Tables<S>, fresh: &Tables<S>) {
    let text = &fresh.program.text;
    for (reused, fresh) in
        reused.functions.iter().zip(&fresh.functions).map(|(reused, fresh)| (&reused.live, &fresh.live))
    {
        assert_eq!(reused.len(), fresh.len(), "{text}");
        for (a, b) in reused.iter().zip(fresh) {
            assert_eq!(
                (&a.entry, &a.summary, &a.may_fail, &a.widened),
                (&b.entry, &b.summary, &b.may_fail, &b.widened),
                "{text}"
            );
            assert!(a.slots == b.slots, "{text}");
        }
    }
}

fn after_edit(program: &Arc<Program>, settings: &Settings, previous: &Invariants) -> Invariants {
    let program = &mut program.clone();
    program.share_bodies(previous.program());
    let reused = solve(program, settings, Some(previous), &Cancel::default()).unwrap();
    match (&reused.solved, &solved(program, settings).solved) {
        (Solved::Auto(reused), Solved::Auto(fresh)) => assert_same(reused, fresh),
        (Solved::Listed(reused), Solved::Listed(fresh)) => assert_same(reused, fresh),
        _ => panic!("the settings decide the kind of state"),
    }
    reused
}

#[test]
fn edits_of_a_text_give_the_fresh_result() {
    const INSERTED: [&str; 5] = ["a := 7", "fresh := 1", "fresh := 2", "assert b < c", "other := a + ?"];
    for seed in seeds(150) {
        let (random, settings) = (&mut Rng::with_seed(seed), settings_for(seed));
        let text = generate::program(seed, &Shape { size: 12, ..Shape::FULL });
        let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
        let mut invariants = solved(&compile(&text), &settings);
        for _ in 0..8 {
            let (line, other) = (random.usize(..lines.len()), random.usize(..lines.len()));
            let indent = lines[line].len() - lines[line].trim_start().len();
            match random.u32(..6) {
                0 => drop(lines.remove(line)),
                1 => lines.swap(line, other),
                2 | 3 => lines[line] = lines[line].replacen(char::is_numeric, &random.u32(..9).to_string(), 1),
                _ => lines.insert(line, " ".repeat(indent) + random.choice(INSERTED).unwrap()),
            }
            invariants = after_edit(&Arc::new(pincer_while::compile(&lines.join("\n"))), &settings, &invariants);
        }
    }
}

#[test]
fn edits_of_a_graph_give_the_fresh_result() {
    for seed in seeds(150) {
        let settings = settings_for(seed);
        let mut invariants = solved(&random_program(seed + 1, None), &settings_for(seed + 1));
        for edit in [None, Some(seed), Some(seed + 1), Some(seed + 2), None] {
            invariants = after_edit(&random_program(seed, edit), &settings, &invariants);
        }
    }
}

#[test]
fn an_edit_leaves_other_functions_shared() {
    let text =
        |first: u32| format!("function f() {{ return {first} }}\nfunction g(n) {{ return n + 1 }}\nprint f() + g(2)");
    let before = solved(&compile(&text(1)), &Settings::default());
    let after = after_edit(&compile(&text(2)), &Settings::default(), &before);
    let [before, after] = [&before, &after].map(|invariants| &invariants.solved.auto().unwrap().functions);
    let shared: Vec<_> = before.iter().zip(after).map(|(before, after)| Arc::ptr_eq(before, after)).collect();
    assert_eq!(shared, [false, false, true]);
}

#[test]
fn a_raised_flag_gives_no_result() {
    let cancel = Cancel::default();
    cancel.raise();
    assert_eq!(solve(&compile("x := 1"), &Settings::default(), None, &cancel).err(), Some(Cancelled));
}

#[test]
fn an_edit_that_no_caller_can_tell_changes_one_table() {
    let text = |value: u32| format!("function f(n) {{ t := {value}; return n + 1 }}\nprint f(1) + f(?)");
    let before = solved(&compile(&text(1)), &Settings::default());
    let after = after_edit(&compile(&text(2)), &Settings::default(), &before);
    let ids = before.program().function_ids();
    assert_eq!(ids.map(|id| before.version(id) == after.version(id)).collect::<Vec<_>>(), [true, false]);
}
