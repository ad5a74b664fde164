//! Soundness: every step of a real run lies within the states.

use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, Machine, Outcome, run};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Expr, InputId, Point, Program};
use pincer_while::generate::{self, Shape};

use super::graphs::random_program;
use super::{compile, seeds, settings_for, solved};
use crate::over::{Invariants, Status};
use crate::settings::Settings;

struct Judge<'a> {
    program: &'a Program,
    invariants: &'a Invariants,
    random: Rng,
    last: Option<(Point, usize)>,
}

impl Host for Judge<'_> {
    fn input(&mut self, _: InputId, allowed: &IntSet) -> Option<Int> {
        let value = Int::small(self.random.i64(-6..=8));
        Some(if allowed.contains(&value) { value } else { allowed.min().or(allowed.max())?.clone() })
    }

    fn observe(&mut self, machine: &Machine) {
        let (point, text) = (machine.point(), &self.program.text);
        assert!(self.invariants.is_reachable(point), "{point:?} is reached in\n{text}");
        let last =
            self.last.replace((point, machine.depth())).filter(|last| last.1 == machine.depth()).map(|last| last.0);
        if let Some(last) = last {
            assert!(self.invariants.is_taken(last, point.node));
            if let Some(check) = self.program.check_at(last) {
                assert_ne!(self.invariants.status(check), Status::AlwaysFails, "{text}");
            }
        }
        for var in self.program.vars(point.function) {
            let value = match self.program.variable(point.function, var).is_array() {
                true => machine.element(var, &self.random.i64(0..3).into()),
                false => machine.value(var).cloned(),
            };
            let (Some(value), var) = (value, Expr::Var(var)) else { continue };
            let on_edge = last.map(|last| self.invariants.value_after(last, point.node, &var));
            for set in on_edge.into_iter().chain([self.invariants.value(point, &var)]) {
                assert!(
                    set.as_ref().is_some_and(|set| set.contains(&value)),
                    "{var:?} = {value}, not {set:?}, at {point:?} in\n{text}"
                );
            }
        }
        if self.random.u32(..4) == 0 {
            for relation in self.invariants.relations(point) {
                assert_ne!(machine.evaluate(&relation), Some(Int::ZERO), "{relation:?} at {point:?} in\n{text}");
            }
        }
    }
}

pub fn judge(program: &Arc<Program>, settings: &Settings, steps: u64) {
    let invariants = &solved(program, settings);
    for seed in 0..6 {
        let mut judge = Judge { program, invariants, random: Rng::with_seed(seed), last: None };
        if let Outcome::Failed(check) = run(program, 0, &mut judge, &mut Budget::new(steps, &Cancel::default())) {
            assert!(matches!(invariants.status(check), Status::Open | Status::AlwaysFails), "{}", program.text);
        }
    }
}

#[test]
fn runs_of_while_programs_stay_within_the_states() {
    for seed in seeds(300) {
        let shape = Shape { free_inputs: seed % 3 == 0, ..Shape::FULL };
        judge(&compile(&generate::program(seed, &shape)), &settings_for(seed), 300);
    }
}

#[test]
fn runs_of_arbitrary_graphs_stay_within_the_states() {
    for seed in seeds(400) {
        judge(&random_program(seed, None), &settings_for(seed), 150);
    }
}
