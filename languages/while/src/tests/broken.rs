//! No claim rests on broken text, and the rest of the file keeps its facts.

use std::sync::Arc;

use fastrand::Rng;
use pincer_analysis::over::{self, Invariants};
use pincer_analysis::settings::Settings;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{self, Host, Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Expr, InputId, Point, Program, StatementKind, Var, VariableKind};
use rustc_hash::FxHashMap;

use super::{Recorder, valid};
use crate::compile;
use crate::generate::{Shape, program};

fn solved(text: &str) -> (Arc<Program>, Invariants) {
    let program = Arc::new(compile(text));
    let invariants = over::solve(&program, &Settings::default(), None, &Cancel::default()).unwrap();
    (program, invariants)
}

fn named(program: &Program, point: Point) -> impl Iterator<Item = (Var, &str)> {
    let locals = program.body(point.function).locals.iter().enumerate();
    locals
        .filter(move |(var, it)| {
            it.kind == VariableKind::Named && program.scope(point.function, Var::new(*var)).is_none()
        })
        .map(|(var, it)| (Var::new(var), &*it.name))
}

/// Each statement that parsed, with the offset at which it starts.
fn statements(program: &Program) -> impl Iterator<Item = (Point, usize)> {
    program.function_ids().flat_map(|function| {
        let intact = program.source(function).statements.iter().filter(|it| it.kind != StatementKind::Broken);
        intact.map(move |it| (Point { function, node: it.node }, it.span.start as usize))
    })
}

/// What `x` may be at the one `print` of a text with errors; `None` if that is called dead.
#[track_caller]
fn printed(text: &str) -> Option<IntSet> {
    let (program, invariants) = solved(text);
    assert!(!program.errors.is_empty());
    let (point, _) = statements(&program).find(|&(_, offset)| text[offset..].starts_with("print x")).unwrap();
    invariants.value(point, &Expr::Var(named(&program, point).find(|it| it.1 == "x").unwrap().0))
}

#[test]
fn facts_that_broken_text_cannot_change_are_kept() {
    let texts = [
        "x := 5\nprint x\nwhile x <",
        "x := 5\ny :=\nprint x",
        "x := 5\nassert x = (\nprint x",
        "x := 5\ny := f(1)\nprint x",
        "whi\nx := 5\nprint x",
        "if y > then\n  skip\nfi\nx := 5\nprint x",
        "while y {\n  skip\nx := 5\nprint x",
        "function f() { y := }\nx := 5; f(); print x",
    ];
    for text in texts {
        assert_eq!(printed(text), IntSet::range(Some(5.into()), Some(5.into())), "{text}");
    }
}

#[test]
fn facts_that_broken_text_may_change_are_dropped() {
    let texts = [
        "x := 5\nx :=\nprint x",
        "x := 5; y := 1 x := 6\nprint x",
        "x := 5; assume y > 0 x = 6\nprint x",
        "x := 5\nwhile y {\n  print x\n  x := x +\n}",
        "x := 5; assert (\nx = 6\nprint x",
        "x := 5; y := 1 +\ninput(x)\nprint x",
        "x := 5\nwhile y do (if 1 then skip else x :\nprint x",
        "x := 5\n  print x\n  x := 6\n3: od",
        "x := 5\n[y\n[z := 1]^2; print x",
        "x := 5; y := 1 +\nread x\nprint x",
        "x := 5; y := (1 +\ninput(x)\nprint x",
        "1: y :=\n2: if y then\n3:   x := 5\n4: print x",
        "1 y :=\n2 if y then\n3   x := 5\n4 print x",
        "if 0 then\n  L:\n    skip\n  else\n    skip\nelse\n  L2:\n    skip\n  else\n    skip\n  x := 5\nprint x",
        "while 1 { bre }\nprint x",
        "if y >\nx := 5\nprint x",
        "whle y do\n  x := 5\nprint x",
        "if 0 {\n  x := 5\nprint x",
        "while y do\n  if y then\n    x := 5\n  print x\nod",
        "if 0 then\n  skip\nels\n  print x\nfi",
        "x := 5\n  print x\n  x := 6\nod",
        "x := 5\nwhile y {\n  print x\n    skip\n  }\n  x := 6\n}",
        "if 1 then\n  x := 5\n    skip\n  else\n    print x\nelse skip",
        "if y then x := 5 else x := 5\ny := 1 +\nif y > 0 then\n  skip\nx := 1 +\nif 0 then\n  x := 5\nprint x",
        "function f(x) { print x }\nf(5); f(",
    ];
    for text in texts {
        assert_eq!(printed(text), Some(IntSet::ALL), "{text}");
    }
}

#[test]
fn no_run_passes_broken_text() {
    for text in ["y := ; assert 0", "g(); assert 0", "assume ; assert 0", "  assert 0\nfi", "assert 0 0"] {
        assert!(matches!(Recorder::random(0).run(&compile(text)), Outcome::Opaque(_)), "{text}");
    }
    assert!(matches!(Recorder::random(0).run(&compile("assert 0; y :=")), Outcome::Failed(_)));
}

/// Notes the values before each statement of a run.
struct Observer<'a> {
    recorder: Recorder<'a>,
    program: &'a Program,
    offsets: FxHashMap<Point, usize>,
    seen: FxHashMap<usize, Vec<(&'a str, Int)>>,
}

impl Host for Observer<'_> {
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int> {
        self.recorder.input(input, allowed)
    }

    fn observe(&mut self, machine: &Machine) {
        if let Some(&offset) = self.offsets.get(&machine.point()) {
            let values = named(self.program, machine.point())
                .filter_map(|(var, name)| Some((name, machine.value(var)?.clone())));
            self.seen.entry(offset).or_default().extend(values);
        }
    }
}

#[test]
fn with_a_line_half_typed_the_states_still_hold_those_of_the_whole_program() {
    let (mut broken_texts, mut wrong) = (0, std::collections::BTreeSet::new());
    let generated = (0..60).map(|seed| (program(seed, &Shape { size: 4, functions: seed % 2 == 0, ..Shape::FULL }), 8));
    let books =
        ["braced-points", "c-with-points", "declared-with-output", "numbered-layout", "numbered-listing"].map(|name| {
            let path = format!("{}/../../tests/programs/books/{name}.while", env!("CARGO_MANIFEST_DIR"));
            (std::fs::read_to_string(path).unwrap(), 100)
        });
    for (seed, (text, cuts)) in (0..).zip(generated.chain(books)) {
        let whole = valid(&text);
        let offsets = statements(&whole).collect();
        let mut observer =
            Observer { recorder: Recorder::random(seed), program: &whole, offsets, seen: FxHashMap::default() };
        for _ in 0..6 {
            interpreter::run(&whole, 0, &mut observer, &mut Budget::new(100_000, &Cancel::default()));
        }
        let mut rng = Rng::with_seed(seed);
        for _ in 0..cuts {
            let cut = rng.usize(..text.len());
            let Some(lost) = text.get(cut..).and_then(|rest| rest.find('\n')) else { continue };
            let half_typed = format!("{}{}", &text[..cut], &text[cut + lost..]);
            let (program, invariants) = solved(&half_typed);
            if program.errors.is_empty() {
                continue;
            }
            broken_texts += 1;
            for (point, offset) in statements(&program) {
                let Some(values) = observer.seen.get(&if offset < cut { offset } else { offset + lost }) else {
                    continue;
                };
                let misses = |(var, name): (Var, &str)| {
                    let claimed = invariants.value(point, &Expr::Var(var)).unwrap();
                    values.iter().any(|it| it.0 == name && !claimed.contains(&it.1))
                };
                if !invariants.is_reachable(point) || named(&program, point).any(misses) {
                    wrong.insert(format!("at {offset}, cut at {cut}:\n{half_typed}\n"));
                    break;
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{}", String::from_iter(wrong));
    assert!(broken_texts > 200, "only {broken_texts} texts had errors");
}
