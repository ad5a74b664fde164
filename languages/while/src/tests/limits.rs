//! These run on a test thread's small stack.

use super::invariants::{check_format, check_queries};
use super::{run, valid};
use crate::limits::MAX_ERRORS;
use crate::{Document, MAX_DIGITS, MAX_FILE_BYTES, MAX_NESTING, compile};

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    let errors = compile(text).errors;
    assert!(matches!(&errors[..], [error] if error.message.contains(cause)), "{errors:?}");
}

#[test]
fn nesting_past_the_limit_is_refused() {
    for opener in ["(", "{", "while 1 do ", "if 1 {} else ", "L: ", "function f() {"] {
        assert_refused(&opener.repeat(2 * MAX_NESTING), "nested more than");
    }
    for opener in ["(", "-", "not ", "a[", "f(", "let x = 1 in ", "if 1 then 1 else "] {
        assert_refused(&format!("x := {}", opener.repeat(2 * MAX_NESTING)), "nested more than");
    }
    assert_refused(&"(".repeat(200_000), "nested more than");
    assert!(compile(&"else ".repeat(2 * MAX_NESTING)).errors.len() <= MAX_ERRORS);
}

#[test]
fn nesting_up_to_the_limit_works() {
    let depth = MAX_NESTING - 2;
    let around = |before: &str, inner: &str, after: &str| before.repeat(depth) + inner + &after.repeat(depth);
    assert_eq!(run(&format!("print {}", around("(1 + ", "0", ")")), &[]), depth.to_string());
    assert_eq!(run(&format!("assert {}", around("(1 / 1 and ", "1 / 1", ")")), &[]), "");
    let branches = around("if 1 { ", "print 7", " }");
    assert_eq!(run(&branches, &[]), "7");
    check_format(&branches);
    check_queries(&Document::new(branches[..branches.len() - depth].into()), 5);
}

#[test]
fn a_long_chain_does_not_nest() {
    assert_eq!(run(&format!("x := 1; print x{}", " + x".repeat(199_999)), &[]), "200000");
    assert_eq!(run(&format!("assert 1{}", " and 1 / 1".repeat(5_000)), &[]), "");
    assert!(valid(&format!("print 0{}", " + ?".repeat(5_000))).functions[0].body.locals.len() < 50);
}

#[test]
fn a_large_text_that_is_no_program_gets_errors_and_no_graph() {
    let program = compile(&(0..4000).map(|word| format!("word\nv{word} := 1\n")).collect::<String>());
    assert_eq!((program.errors.len(), program.functions[0].body.nodes.len()), (MAX_ERRORS, 2));
}

#[test]
fn sizes_past_their_limits_are_refused() {
    assert_refused(&" ".repeat(MAX_FILE_BYTES + 1), "larger than 16 MiB");
    assert_refused(&format!("x := {}", "9".repeat(MAX_DIGITS + 1)), "digits");
    assert_eq!(run(&format!("print {} mod 10", "9".repeat(MAX_DIGITS)), &[]), "9");
    assert_eq!(compile(&"x := ;".repeat(1000)).errors.len(), MAX_ERRORS);
}
