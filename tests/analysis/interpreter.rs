//! How runs end.

use pincer_ir::budget::Budget;
use pincer_ir::budget::Cancel;
use pincer_ir::interpreter::*;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{InputId, Instr, Op, Program};
use pincer_while::compile;

struct Recorder {
    inputs: std::vec::IntoIter<i64>,
    printed: Vec<String>,
}

impl Host for Recorder {
    fn input(&mut self, _input: InputId, _allowed: &IntSet) -> Option<Int> {
        self.inputs.next().map(Int::small)
    }

    fn print(&mut self, value: Option<&Int>) {
        self.printed.push(value.map_or("opaque".to_owned(), Int::to_string));
    }
}

/// What is printed, and then the kind of outcome.
fn transcript(program: &Program, inputs: &[i64]) -> String {
    let mut host = Recorder { inputs: Vec::from(inputs).into_iter(), printed: Vec::new() };
    let ending = match run(program, 0, &mut host, &mut Budget::new(2_000_000, &Cancel::default())) {
        Outcome::Ended => "ended".to_owned(),
        Outcome::Failed(check) | Outcome::Excused(check) => program.check(check).kind.name().to_owned(),
        Outcome::Discarded(_) => "discarded".to_owned(),
        Outcome::OutOfInputs(_) => "out of inputs".to_owned(),
        Outcome::Opaque(_) => "stuck".to_owned(),
        Outcome::Limit(limit) => format!("{limit:?}"),
    };
    [host.printed, vec![ending]].concat().join(" ")
}

#[test]
fn runs_end_as_the_language_says() {
    for (text, inputs, expected) in [
        ("print -7 / 2; print -7 mod 2; print 7 mod -2", &[][..], "-4 1 -1 ended"),
        ("print x; print x + ?; print 1 / (x - 3)", &[3, 4], "3 7 division-by-zero"),
        (
            "x := 9223372036854775807; x := x + 1; print x; x := x - 2; print x",
            &[],
            "9223372036854775808 9223372036854775806 ended",
        ),
        ("print rand(1, 3); print rand(1, 3)", &[3, 4], "3 discarded"),
        ("print rand(1, 0)", &[], "discarded"),
        ("print ?; print ?", &[1], "1 out of inputs"),
        (
            "array a[1000000000000]; a[2] := 5; a[0] := 1; a[1] := 2; print a[2]; a[2] := 6; print a[2] + a[999]; a[-1] := 0",
            &[],
            "5 6 index-out-of-bounds",
        ),
        ("function f(n) { if n > 0 { m := n; f(n - 1); print m } }\nprint f(2)", &[], "1 2 0 ended"),
    ] {
        assert_eq!(transcript(&compile(text), inputs), expected, "{text}");
    }
}

#[test]
fn endless_growth_meets_a_limit() {
    for (text, expected) in [
        ("while true { skip }", "Steps"),
        ("x := 3; while true { x := x * x }", "NumberSize"),
        ("function f() { f() }\nf()", "CallDepth"),
        (
            "x := 3; i := 0; array a[1000000]\nwhile i < 15 { x := x * x; i := i + 1 }\nwhile true { a[i] := x; i := i + 1 }",
            "Memory",
        ),
    ] {
        assert_eq!(transcript(&compile(text), &[]), expected, "{text}");
    }
}

#[test]
fn an_opaque_value_spreads_and_stops_the_run_only_where_it_decides() {
    let mut program = compile(
        "x := 1; array a[2]; a[0] := x + 1; print a[0]; print a[1]\nif 0 and x { skip }\nprint 2\nif x { skip }",
    );
    let assignment = program.functions[0].body_mut().nodes.iter_mut().find_map(|op| match op {
        Op::Step(instr @ Instr::Assign(..), _) => Some(instr),
        _ => None,
    });
    let assignment = assignment.unwrap();
    *assignment = Instr::Havoc(assignment.target().unwrap());
    assert_eq!(transcript(&program, &[]), "opaque 0 2 stuck");
}

#[test]
fn only_a_run_that_fails_makes_a_witness_of_the_inputs_that_it_took() {
    let program = compile("x := rand(0, 9)\nassume x != 2\nassert x < 2");
    let budget = |steps| Budget::new(steps, &Cancel::default());
    let confirm = |values: &[i64], steps| {
        Witness::confirm(&program, 0, values.iter().copied().map(Int::small), &mut budget(steps))
    };
    let witness = confirm(&[7, 8], 100).unwrap();
    assert_eq!((Some(witness.check()), witness.values().collect()), (program.check_ids().last(), vec![Int::small(7)]));
    assert_eq!(
        [confirm(&[1], 100), confirm(&[2], 100), confirm(&[10], 100), confirm(&[], 100), confirm(&[7], 1)],
        [const { None }; 5]
    );

    let mut discarded = Run::new(&program, 0);
    for value in [10, 7] {
        discarded.resume(&mut Inputs([Int::small(value)].into_iter()), &mut budget(100), |_| false);
    }
    assert_eq!(discarded.witness(), None);
}

#[test]
fn forks_of_a_run_keep_their_inputs_apart() {
    let program = compile("while 1 { assert ? >= 0 }");
    let mut budget = Budget::new(10_000, &Cancel::default());
    let mut run = Run::new(&program, 0);
    run.resume(&mut Inputs((0..100).map(Int::small)), &mut budget, |_| false);
    for last in [-1, -2] {
        let mut fork = run.clone();
        fork.resume(&mut Inputs([Int::small(last)].into_iter()), &mut budget, |_| false);
        assert!(fork.witness().unwrap().values().eq((0..100).chain([last]).map(Int::small)));
    }
}
