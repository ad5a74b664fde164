//! Planted faults, each of which the fixpoint check must find.

use std::sync::Arc;

use pincer_ir::Op;

use super::{compile, settings, solved};
use crate::domains::Guarded;
use crate::over::body::Solution;
use crate::over::invariants::Solved;
use crate::over::order::Wto;
use crate::over::validate::Flaw;

const TEXT: &str = "function f(n) { return n + 1 }
                    x := 0
                    while x < 9 { x := x + 1 }
                    if ? { y := 1 } else { y := f(x) }
                    assert y = 1";

/// What the check says after `plant` has changed the solution of a function.
fn flaw(function: usize, plant: impl Fn(&mut Solution<Guarded>, &Wto, &dyn Fn(fn(&Op) -> bool) -> usize)) -> Flaw {
    let Solved::Auto(mut tables) = solved(&compile(TEXT), &settings("")).solved else { unreachable!() };
    let table = Arc::get_mut(&mut tables.functions[function]).unwrap();
    let position = |is_wanted: fn(&Op) -> bool| {
        table.order.vertices.iter().position(|it| is_wanted(&table.body.nodes[it.node])).unwrap()
    };
    plant(Arc::make_mut(&mut table.live[0]), &table.order, &position);
    tables.validate().unwrap_err().0
}

#[test]
fn a_head_must_hold_what_enters_its_loop_and_what_comes_back() {
    let head_takes = |is_back: bool| {
        flaw(0, |solution, order, _| {
            let head = order.loops[0].range.start;
            let vertex = &order.vertices[head];
            let inputs = if is_back { vertex.back_inputs() } else { vertex.forward_inputs() };
            solution.slots[head] = solution.slots[inputs.start].clone();
        })
    };
    assert_eq!([head_takes(true), head_takes(false)], [Flaw::LoopEntry, Flaw::BackEdge]);
}

#[test]
fn a_state_must_follow_from_those_before_it() {
    assert_eq!(flaw(0, |solution, _, _| solution.slots[0] = None), Flaw::Start);
    assert_eq!(
        flaw(0, |solution, order, _| solution.slots[order.vertices[0].edges()[0].slot as usize] = None),
        Flaw::Step
    );
    let one_side = flaw(0, |solution, order, position| {
        let join = position(|op| op.check().is_some());
        solution.slots[join] = solution.slots[order.vertices[join].forward_inputs().start].clone();
    });
    assert_eq!(one_side, Flaw::Join);
}

#[test]
fn a_check_that_may_fail_cannot_pass_for_proved() {
    assert_eq!(
        flaw(0, |solution, _, position| solution.may_fail[position(|op| op.check().is_some())] = false),
        Flaw::Check
    );
}

#[test]
fn a_call_must_agree_with_its_callee() {
    assert_eq!(flaw(0, |solution, _, _| solution.calls[0].summary = None), Flaw::Call);
    assert_eq!(flaw(1, |solution, _, _| solution.summary = None), Flaw::Return);
}
