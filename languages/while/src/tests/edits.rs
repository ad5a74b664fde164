//! An edit lowers only what it touches, and gives what opening the text afresh would.

use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::Program;

use super::EVERYTHING;
use super::invariants::{check_same_program, check_update};
use super::properties::damaged;
use crate::generate::{Shape, program};
use crate::{Document, compile};

const TEXT: &str = "\
x := f(1)
function f(a) {
  b := a + 1
  return g(b, 2)
}
y := cuont + g(1); count := 0  // pincer: ignore
function g(c, d) {
  if c < d { d == c }
  return d
}
function h() {
  return 7 / rand(0, 1)
}
print h()
";

/// The names of the functions whose bodies are new, and whether the whole file was parsed for that.
#[track_caller]
fn after_edit(text: &str, old: &str, new: &str) -> (String, bool) {
    let mut document = Document::new(text.into());
    let before = document.lower();
    assert_eq!(text.matches(old).count(), 1);
    document.update(text.replace(old, new).into());
    let after = document.lower();
    check_same_program(&after, &compile(document.text()), text);
    let is_kept = |body| before.functions.iter().any(|function| Arc::ptr_eq(&function.body, body));
    let renewed = after.functions.iter().filter(|function| !is_kept(&function.body));
    (
        renewed.map(|it| if it.name.is_empty() { "top" } else { &it.name }).collect::<Vec<_>>().join(" "),
        document.is_parsed(),
    )
}

#[test]
fn an_edit_inside_a_function_neither_parses_nor_lowers_the_rest() {
    for new in ["a + 2", "a +", "a + (1", "h(1, 2)", "nothing()", "a\n  while b { b == 0 }", "a; output b"] {
        assert_eq!(after_edit(TEXT, "a + 1", new), ("f".into(), false), "{new}");
    }
    assert_eq!(after_edit(TEXT, "a + 1", "a  +  1 // pincer: ignore"), (String::new(), false));
    assert_eq!(after_edit(&TEXT.replace("a + 1", "a +"), "a +", "a + 1"), ("f".into(), false));
}

#[test]
fn any_other_edit_keeps_the_bodies_that_it_leaves_alone() {
    let edits = [
        ("x := f(1)", "x := f(2)", "top"),
        ("x := f(1)", "\n\n x := f(1)", ""),
        ("function h()", "function k() { skip }\nfunction h()", "k"),
        ("function h()", "function h(unused)", "top h"),
        ("function g(c, d)", "function g(c)", "top f g"),
        ("b := a + 1", "while a", "f"),
        ("b := a + 1", "if a then b := 1 fi", "f"),
    ];
    for (old, new, renewed) in edits {
        assert_eq!(after_edit(TEXT, old, new), (renewed.into(), true), "{new}");
    }
}

/// A source map that is taken over is the very same, where one that is lowered again would be an equal copy.
#[test]
fn an_edit_of_the_top_level_does_not_lower_the_functions() {
    let text = TEXT.replace("g(1)", "g(1, 2)");
    let mut document = Document::new(text.as_str().into());
    let before = document.lower();
    for last_line in ["print h() + 1", "print h(", "}"] {
        document.update(text.replace("print h()", last_line).into());
        let after = document.lower();
        let maps = |program: &Program| [1, 2, 3].map(|id| std::ptr::from_ref(program.functions[id].source()));
        assert_eq!(maps(&after), maps(&before), "{last_line}");
    }
}

#[test]
fn after_any_edits_the_program_is_that_of_the_text_opened_afresh() {
    let (mut local_edits, mut broken_local_edits) = (0, 0);
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let generated = program(seed, &Shape { size: 1, ..EVERYTHING });
        let original = [generated.clone(), format!("{TEXT}{generated}"), TEXT.into()][rng.usize(..3)].clone();
        let mut document = Document::new(original.as_str().into());
        let mut history = vec![original];
        for _ in 0..30 {
            match rng.u32(..8) {
                0 => history.truncate(1),
                1 | 2 if history.len() > 1 => _ = history.pop(),
                _ => history.push(damaged(&history[history.len() - 1], &mut rng)),
            }
            let (before, text) = (document.text().clone(), history[history.len() - 1].as_str());
            // An editor may skip a version, and asks for the tree only now and then.
            match rng.u32(..8) {
                0 => document.update(text.into()),
                1 => check_update(&mut document, text),
                _ => {
                    document.update(text.into());
                    let program = document.lower();
                    check_same_program(&program, &compile(text), &before);
                    let is_local = !document.is_parsed() && *before != *text;
                    local_edits += usize::from(is_local);
                    broken_local_edits += usize::from(is_local && !program.errors.is_empty());
                }
            }
        }
    }
    assert!(local_edits > 300 && broken_local_edits > 150, "{local_edits}, {broken_local_edits}");
}
