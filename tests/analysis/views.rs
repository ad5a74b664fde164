//! Hovers, hints, plots and annotated programs.

use pincer_core::report::{AnnotateOptions, Block, HalfPlane};
use pincer_ir::text::Span;

use crate::support::{analyse, detailed};

/// The hover where the text has `‸`.
fn hover(marked: &str) -> Vec<String> {
    let hover = detailed(&marked.replace('‸', ""), "").hover(marked.find('‸').unwrap()).unwrap();
    hover.blocks.into_iter().map(|(Block::Code(text) | Block::Text(text))| text).collect()
}

#[test]
fn a_variable_shows_both_sides_and_says_when_they_meet() {
    let expected = [
        "x ∈ [1, +∞) ∩ (1 + 2ℤ)",
        "Here `x` is odd and at least 1.",
        "This is exact: each of these values occurs on some run.",
    ];
    assert_eq!(hover("x := 1\nwhile ? do x := x + 2 od\nprint ‸x"), expected);
    let gaps = hover("if ? then x := 0 else x := rand(5, 6) fi\nprint ‸x");
    assert_eq!(gaps[2], "Certainly occurs: `{0} ∪ [5, 6]`. The others may or may not.");
}

#[test]
fn a_target_shows_before_and_after() {
    assert_eq!(hover("x := rand(0, 3)\n‸x := 2 * x")[0], "before  x ∈ [0, 3]\nafter   x ∈ [0, 6] ∩ 2ℤ");
}

#[test]
fn a_variable_shows_its_own_relations_only() {
    let text = "i := 0; j := 0; a := ?; b := a\nwhile ? do i := i + 1; j := j + 2 od\nprint ‸j";
    assert_eq!(hover(text)[0], "j ∈ [0, +∞) ∩ 2ℤ\nj = 2*i");
}

#[test]
fn relations_that_only_shave_the_bounds_are_left_out() {
    let text = "n := rand(1, 12)\nshare := 360 / n\nextra := 100 / (2 * n - 13)\nprint ‸extra";
    assert_eq!(hover(text)[0], "extra ∈ [-100, 100]");
}

#[test]
fn an_operator_shows_its_value_and_its_verdict() {
    let expected =
        ["12 / d ∈ [3, 12]", "The value is between 3 and 12.", "Proved: the divisor is never zero (`d` ∈ [1, 4])."];
    assert_eq!(hover("d := rand(1, 4)\nprint 12 ‸/ d"), expected);
}

#[test]
fn a_label_or_a_keyword_shows_the_whole_state() {
    let expected = ["State at `End`, on every run that gets here:", "x = 1        exact\ny ∈ [0, 1]   exact"];
    assert_eq!(hover("x := 1; y := rand(0, 1)\n‸End: skip"), expected);
    assert_eq!(hover("x := 1; y := rand(0, 1)\nEnd: ‸skip"), expected);
}

#[test]
fn a_let_variable_is_not_the_outer_one() {
    assert_eq!(hover("x := 1\nprint let x = 5 in ‸x")[0], "x = 5");
}

#[test]
fn an_array_shows_its_elements_and_its_length() {
    assert_eq!(hover("array a[4]\na[1] := 7\nprint ‸a[2]")[0], "a[·] ∈ [0, 7] ∩ 7ℤ\nlength(a) = 4");
}

#[test]
fn hover_works_beside_a_half_typed_statement() {
    assert_eq!(hover("x := 4\nprint ‸x\ny := (x +")[0], "x = 4");
}

#[test]
fn hints_follow_assignments_and_loop_heads_but_not_literals() {
    let text = "i := 0\nwhile i < 10 do\n  i := i + 2\nod";
    let hints = detailed(text, "").hints(Span::new(0, text.len()));
    let hints: Vec<_> =
        hints.iter().map(|hint| (text[..hint.offset as usize].lines().last().unwrap(), &*hint.text)).collect();
    assert_eq!(hints, [("while i < 10 do", "{i ∈ [0, 10] ∩ 2ℤ}"), ("  i := i + 2", "{i ∈ [2, 10] ∩ 2ℤ}")]);
}

#[test]
fn a_plot_has_the_outline_and_boxes_inside_it() {
    let text = "x := rand(0, 9); y := rand(0, 9)\nassume x < y\nskip";
    let plot = detailed(text, "").plot(text.len() - 1, Some("x"), Some("y")).unwrap();
    assert_eq!(plot.half_planes, [HalfPlane { x: 1.into(), y: (-1).into(), bound: (-1).into() }]);
    assert!(!plot.boxes.is_empty() && plot.boxes.iter().all(|[x, y]| x.max() < y.min()));
}

#[test]
fn annotate_gives_each_statement_a_line_and_each_body_its_last_state() {
    let analysis = analyse("x := 0\nH: while x < 100 do x := x + 1\n", "--domains interval --under off");
    let expected = "\
// L1: ⊤
L1: x := 0
// H: {x ↦ [0, 100]}
H: while x < 100 do
  // L2: {x ↦ [0, 99]}
  L2: x := x + 1
  // end(H body): {x ↦ [1, 100]}
// end: {x ↦ 100}

// Equations
//   L1 = ⊤
//   H = L1[x ↦ 0] ⊔ L2[x ↦ x + 1]
//   L2 = filter(H, x < 100)
//   end = filter(H, x >= 100)

// Iterates at the loop heads
//   H      entry      {x ↦ 0}
//   H    ⊔ join       {x ↦ [0, 1]}
//   H    ∇ widening   {x ↦ [0, +∞)}
//   H    Δ narrowing  {x ↦ [0, 100]}
";
    assert_eq!(analysis.annotate(&AnnotateOptions { equations: true, steps: true }), expected);
}

#[test]
fn numbered_labels_avoid_the_written_ones() {
    let names: Vec<_> = analyse("skip; L1: skip; skip", "").states().map(|state| state.name).collect();
    assert_eq!(names, ["L2", "L1", "L3"]);
}

#[test]
fn an_array_shows_what_its_ranges_hold() {
    let text = "n := ?; array a[n]; i := 0\nwhile i < n do print ‸a[i]; a[i] := 7; i := i + 1 od";
    let lines = &hover(text)[0];
    assert!(lines.contains("\na[0..i) = 7\n") && lines.contains("\na[i..n) = 0\n"), "{lines}");
}
