//! `pincer explain` and `pincer annotate`.

use crate::{MIXED, Project};

#[test]
fn each_verdict_and_dead_code_are_explained() {
    let project = Project::with(&[("a.while", MIXED)]);
    project.run("pincer explain a.while:2").exits(0).prints("Proved:");
    project.run("pincer explain a.while:3").exits(0).prints("Confirmed:").prints("pincer run a.while --input 7");
    project.run("pincer explain a.while:3 --under off").exits(0).prints("Possible:");
    project.run("pincer explain a.while:5").exits(0).prints("2 * n = 1");
}

#[test]
fn a_column_picks_one_check_of_a_line() {
    let project = Project::with(&[("a.while", "x := 1 / 2 + 1 / ?")]);
    project.run("pincer explain a.while:1").prints("Proved:").prints("Confirmed:");
    assert!(!project.run("pincer explain a.while:1:8").prints("Proved:").stdout.contains("Confirmed:"));
}

#[test]
fn a_line_with_nothing_to_explain_points_to_the_nearest() {
    let project = Project::with(&[("a.while", MIXED)]);
    project.run("pincer explain a.while:1").exits(2).says("the nearest is on line 2");
    project.run("pincer explain a.while:7").exits(2).says("the file has 6 lines");
    project.run("pincer explain a.while").exits(2).says("add the line");
}

#[test]
fn annotate_prints_states_equations_and_iterates() {
    let project = Project::with(&[("a.while", "x := 0\nHead: while x < 100 do\n  x := x + 1\nod\n")]);
    let annotate = |flags: &str| project.run(&format!("pincer annotate a.while --domains interval {flags}")).exits(0);
    annotate("").prints("Head").prints("[0, 100]");
    annotate("--narrowing off").prints("[0, +∞)");
    annotate("--equations").prints("⊔");
    annotate("--steps").prints("widening");
}
