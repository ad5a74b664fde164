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
fn an_alarm_speaks_for_what_follows_a_write_that_no_run_gets_past() {
    let text = "static void fill(char *to, int n) { for (int i = 0; i < n * n % 11; i++) to[i] = to[0] + 1; }\n\
                static void test(void) { char cells[4] = {0}; fill(cells, 3); fill(cells, cells[3]); }\n\
                int main(void) { test(); puts(\"done\"); }";
    let messages = messages(text);
    assert!(messages.len() == 1 && messages[0].starts_with("Confirmed: `to[i]` writes element 4"), "{messages:?}");
}

#[test]
fn a_witness_is_shrunk_although_its_run_prints() {
    let text = "int main(void) { int n, cells[10] = {0}; printf(\"%s %d to %d: \", \"a number from\", 0, 39);\n\
                printf(\"%40s\", \"\"); scanf(\"%d\", &n); return n < 40 ? cells[n / 4] : 0; }";
    assert!(messages(text)[0].contains("when n = -4,"), "{:?}", messages(text));
}

#[test]
fn the_functions_of_math_h_are_known_at_each_type() {
    let text = "#include <math.h>\nint main(void) { return 9 / (int)(fabsl(-4) - fmaf(1, 2, 2) + rint(0.5)); }";
    assert!(messages(text)[0].starts_with("Confirmed: division by zero"), "{:?}", messages(text));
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
