//! What the cheap pass must prove alone.

use super::{compile, settings, statuses};
use crate::over::Status::{AlwaysFails, Open, Proved, Unreachable};
use crate::over::{IterateKind, iterates};

#[track_caller]
fn assert_proved(texts: &[&str]) {
    let is_open =
        |text: &&&str| !statuses(text, "").into_iter().map(|status| status == Proved).reduce(|a, b| a && b).unwrap();
    assert_eq!(texts.iter().filter(is_open).collect::<Vec<_>>(), [&""; 0]);
}

#[test]
fn guards_prove_what_they_guard() {
    assert_proved(&[
        "if a < b { print 1 / (b - a) }",
        "if a != b { print 1 / (a - b) }",
        "if a != b { d := b - a; print 1 / d }",
        "if d != 0 { e := d; d := 0; print 1 / (2 * e) }",
        "if d < 0 or d > 0 { print 1 / d }",
        "if a <= b and a != b { assert a + 1 <= b }",
        "if a < b and b < c { assert a + 2 <= c }",
        "if a < b { m := b } else { m := a }\nassert m >= a and m >= b",
        "d := if ? then -1 else 2\nprint 1 / d",
        "assert x * x >= 0 and x - x = 0 and x + x != 7",
        "assume n > 0\nr := x mod n\nassert r < n",
        "assume n > 0\narray a[n]\nprint a[x mod n] + a[n / 2]",
        "if low <= high { mid := (low + high) / 2; assert low <= mid and mid <= high }",
        "x := rand(a, b)\nassert a <= x and x <= b",
        "if ? { x := 1; y := 3 } else { x := 0; y := 1 }\nassert x != y",
    ]);
}

#[test]
fn loops_keep_their_bounds() {
    assert_proved(&[
        "array a[n]\ni := 0\nwhile i < n { a[i] := i; i := i + 1 }",
        "array a[n]\ni := n - 1\nwhile i >= 0 { a[i] := i; i := i - 1 }",
        "array a[n]\ni := 1\nwhile i < n { j := i; while j > 0 { a[j] := a[j - 1]; j := j - 1 } i := i + 1 }",
        "array a[n]\ni := 0; j := n - 1\nwhile i < j { a[i] := a[j]; i := i + 1; j := j - 1 }",
        "assume n >= 0\narray a[n]\ni := 0\nwhile i < n / 2 { a[i] := a[n - 1 - i]; i := i + 1 }",
        "array a[n]\nl := 0; h := n\nwhile l < h { m := l + (h - l) / 2; if a[m] < k { l := m + 1 } else { h := m } }",
        "array a[n]\nl := 0; h := n - 1\nwhile l <= h { m := (l + h) / 2; if a[m] < k { l := m + 1 } else { h := m - 1 } }",
        "array a[n]\ni := 0; j := 0\nwhile i < n { if ? { a[j] := a[i]; j := j + 1 } i := i + 1 }",
        "array a[n]\ni := 0\nwhile i < n { j := 0; while j < n - i - 1 { a[j] := a[j + 1]; j := j + 1 } i := i + 1 }",
        "assume n >= 0\ni := 0\nwhile i < n { i := i + 1 }\nassert i = n",
        "i := 0; s := 0\nwhile i < 50 { i := i + 1; s := s + 3 }\nassert s = 150",
        "i := 0; s := 0\nwhile i < 100 { s := s + rand(-2, 255); i := i + 1 }\nassert -200 <= s and s <= 25500",
        "i := 0\nwhile i != 40 { i := i + 1 }\nassert i = 40",
        "x := 0\nwhile ? { if ? { x := x + 1; if x >= 60 { x := 0 } } }\nassert x < 60",
        "n := 30; x := 0\nwhile ? { if x < n { x := x + 1 } }\nassert x <= 30",
        "i := 0; last := 0\nwhile i < 100 { if ? { last := i } i := i + 1 }\nassert last < 100",
        "x := 1000\nwhile ? { x := x / 2 }\nassert x >= 0",
    ]);
}

#[test]
fn calls_keep_what_their_callers_know() {
    assert_proved(&[
        "function over(n, d) { return n / d }\nif x != 0 { print over(1, x) }",
        "function slope(a, b) { return 1 / (b - a) }\nif x < y { print slope(x, y) }",
        "function max(a, b) { if a < b { return b } return a }\nm := max(x, y)\nassert m >= x and m >= y",
        "function next(n) { return n + 1 }\nassume x < y\nx := next(x)\nassert x <= y",
        "function later(n) { return n + rand(1, 3) }\nassume x >= y\nx := later(x)\nassert x > y",
        "function ack(m, n) { if m = 0 { return n + 1 } if n = 0 { return ack(m - 1, 1) }\n\
         return ack(m - 1, ack(m, n - 1)) }\nassume m >= 0 and n >= 0\nassert ack(m, n) > n",
        "function need(c) { assume c }\nneed(x < y)\nassert x != y",
        "function check(c) { assert c }\nif x != y { check(x - y != 0) }",
        "function fact(n) { if n <= 0 { return 1 } return n * fact(n - 1) }\nassert fact(5) = 120 and fact(?) >= 1",
        "function fib(n) { if n < 2 { return n } return fib(n - 1) + fib(n - 2) }\nassert fib(30) = 832040",
        "function same(n) { if n <= 0 { return n } return same(n - 1) + 1 }\nassert same(x) = x",
        "function down(n) { assert n >= 0; if n = 0 { return 0 } return down(n - 1) }\nprint down(1000000)",
        "function even(n) { if n = 0 { return 1 } return odd(n - 1) }\n\
         function odd(n) { if n = 0 { return 0 } return even(n - 1) }\nassert even(?) <= 1",
    ]);
}

#[test]
fn statuses_tell_the_four_cases_apart() {
    assert_eq!(statuses("assert 1\nassert x\nassert x = 0\nassert 1", ""), [Proved, Open, AlwaysFails, Unreachable]);
    assert_eq!(statuses("function f() { return f() }\nassert f()", ""), [Unreachable]);
}

#[test]
fn iterates_show_the_join_the_widening_and_the_narrowing() {
    let found = iterates(&compile("x := 0\nwhile x < 100 { x := x + 1 }"), &settings("domains=interval"));
    let found: Vec<_> = found.iter().map(|iterate| (iterate.kind, iterate.values[0].1.to_string())).collect();
    let expected = [
        (IterateKind::Join, "{0}"),
        (IterateKind::Join, "[0, 1]"),
        (IterateKind::Widening, "[0, +∞)"),
        (IterateKind::Narrowing, "[0, 100]"),
    ];
    assert_eq!(found, expected.map(|(kind, set)| (kind, set.to_owned())));
}

#[test]
fn narrowing_invents_no_facts_and_loses_none() {
    let text = "x := 1; sum := 0; count := 0\nwhile x < n { sum := sum + x; count := count + 1; x := x + 2 }";
    let found = iterates(&compile(text), &settings(""));
    let widened = found.iter().position(|iterate| iterate.kind == IterateKind::Widening).unwrap();
    for later in &found[widened + 1..] {
        assert_eq!((later.kind, later.relations.len()), (IterateKind::Narrowing, found[widened].relations.len()));
    }
    assert_proved(&[&format!("{text}\nassert sum >= count and x = 2 * count + 1")]);
}
