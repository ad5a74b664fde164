//! What the messages about C say.

use pincer_core::report::AnnotateOptions;

use crate::{analyse, lower};

fn messages(text: &str) -> Vec<String> {
    let analysis = analyse(lower(&format!("#include <stdio.h>\n#include <stdlib.h>\n{text}"), ""));
    let alarms = analysis.checks().iter().filter(|check| check.is_alarm() && !check.hidden);
    let dead = analysis.dead().iter().map(|region| analysis.dead_message(region));
    alarms.map(|check| analysis.message(check)).chain(dead).collect()
}

#[test]
fn dead_code_names_the_statement_that_cuts_it_off() {
    let text = "int after_return(int a, int b) { return -1; a = 1; b = 2; }\n\
                void after_loop(void) { while (1) { printf(\"tick\"); } exit(0); }\n\
                int after_if(int a) { if (a) return 1; else return 2; a++; }";
    let expected = [
        "Dead code: no run goes on after `return -1`",
        "Dead code: no run gets past the endless loop `while (1)`",
        "Dead code: no branch of the `if` on line 5 goes on to here",
    ];
    assert_eq!(messages(text), expected);
}

#[test]
fn an_alarm_speaks_for_the_code_that_it_leaves_dead() {
    let text = "int main(void) { int m = 2147483647; m = m + 1; puts(\"a\"); }";
    let expected = "Confirmed: signed overflow in a run that needs no inputs (2147483647 + 1 is 2147483648); \
                    nothing after it runs";
    assert_eq!(messages(text), [expected]);
}

#[test]
fn a_character_is_shown_as_one_and_an_idle_argument_is_not() {
    let read = "int t[8]; int main(void) { int c = getchar(); if (c >= '0' && c <= '8') t[c - '0'] = 1; }";
    let values = "(the index `c - '0'` is 8 and the length is 8)";
    let inputs = "c = '8', standard input is \"8\"";
    assert_eq!(messages(read), [format!("Confirmed: the index is out of bounds when {inputs} {values}")]);
    let passed = "int t[8]; int f(char c, int other) { return c == '8' ? t[c - '0'] : other; }";
    assert_eq!(
        messages(passed),
        [format!("Confirmed: the index is out of bounds in the call `f(c = '8', _)` {values}")]
    );
}

#[test]
fn the_end_of_a_body_leaves_out_the_runs_that_jump() {
    let text = "int main(void) { int n = 0; while (1) { if (n == 5) break; n++; } return n; }";
    let annotated = analyse(lower(text, "")).annotate(&AnnotateOptions::default());
    assert!(annotated.contains("end(L2 body): {n ↦ [1, 5]}") && !annotated.contains("then)"), "{annotated}");
}
