//! Shapes on which a naive solver takes exponential time or overflows its stack.

use super::runs::judge;
use super::{compile, settings, statuses};
use crate::over::Status::{self, Open, Proved};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

fn all_proved(statuses: Vec<Status>) -> bool {
    !statuses.is_empty() && statuses.iter().all(|status| *status == Proved)
}

fn nest(depth: usize) -> String {
    lines(depth, |level| format!("i{level} := 0; while i{level} < 10 {{"))
        + &lines(depth, |up| format!("i{0} := i{0} + 1 }} assert i{0} = 10", depth - 1 - up))
}

#[test]
fn thirty_nested_loops_keep_their_bounds() {
    for flags in ["", "domains=interval", "domains=interval,pentagon"] {
        assert!(all_proved(statuses(&nest(30), flags)), "{flags}");
    }
    judge(&compile(&nest(6)), &settings(""), 2000);
}

#[test]
fn a_loop_that_runs_out_of_steps_forgets_only_what_it_writes() {
    let shifts = lines(900, |index| format!("x{index} := x{} + 1", index + 1));
    let start = lines(901, |index| format!("x{index} := {}", 900 - index));
    let text = format!("kept := 5\n{start}while ? {{\n{shifts}x900 := x900 + 1 }}\nassert kept = 5\nassert x0 >= 0");
    assert_eq!(statuses(&text, "effort=low"), [Proved, Open]);
}

#[test]
fn a_call_chain_may_be_deep() {
    let functions = lines(3000, |index| format!("function f{index}(n) {{ return f{}(n + 1) }}", index + 1));
    assert_eq!(statuses(&format!("{functions}function f3000(n) {{ return n }}\nassert f0(1) = 3001"), ""), [Proved]);
}

#[test]
fn a_call_tree_is_not_expanded() {
    let functions =
        lines(60, |index| format!("function f{index}(n) {{ return f{0}(2 * n) + f{0}(2 * n + 1) }}", index + 1));
    assert_eq!(statuses(&format!("{functions}function f60(n) {{ return 1 }}\nassert f0(1) > 0"), ""), [Proved]);
}

#[test]
fn a_large_recursion_with_many_callers_ends() {
    let ring =
        |index| format!("function f{index}(n) {{ if n <= 0 {{ return 1 }} return f{}(n - 1) }}", (index + 1) % 200);
    let text = lines(200, ring) + &lines(200, |index| format!("assert f{index}(rand(0, {index})) = 1"));
    assert!(all_proved(statuses(&text, "")));
}

#[test]
fn numbers_and_arrays_may_be_huge() {
    assert_eq!(statuses(&format!("x := 2\n{}assert x > 1", "x := x * x\n".repeat(200)), ""), [Proved]);
    assert!(all_proved(statuses(
        "array a[1000000000000000000000]\na[99999999999999999999] := 4\nassert a[7] <= 4",
        ""
    )));
}

#[test]
fn endless_loops_end_with_reduction_on() {
    let text = "x := 0; y := 1\nwhile true { while ? { x := x + 1; y := y + 1 } if ? { y := y + 2 } assert x < y }";
    assert_eq!(statuses(text, ""), [Proved]);
    for flags in ["domains=interval,pentagon", "domains=sign,interval,congruence,pentagon"] {
        judge(&compile(text), &settings(flags), 200);
    }
}

#[test]
fn a_state_machine_is_bounded_by_its_last_state() {
    let cases = lines(100, |state| format!("if s = {state} {{ s := {}; continue }}", state + 1));
    assert_eq!(statuses(&format!("s := 0\nwhile ? {{\n{cases}}}\nassert s <= 100"), ""), [Proved]);
}
