//! Random programs with pointers, each held against all its runs under gcc's sanitizers.
//!
//! A program has two inputs of two bits, and one statement on each line. It reads nothing that it has not written, so a
//! run fails exactly where a sanitizer stops it. `PINCER_TEST_SEEDS` sets how many are tried.

use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;
use pincer_core::report::{Analysis, Analyzer, Verdict};
use pincer_core::settings::Settings;
use pincer_ir::budget::Cancel;

use crate::gcc::Executable;
use crate::lower;

const START: &str = r#"#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifndef AT
#define AT
#endif
int unknown(void);
struct record { char name[4]; int count; int *link; };
union word { int whole; char bytes[4]; };
static int shared[4] = {2, 0, 1, 3}, *global = shared;
static struct record table[2] = {{"a", 1, shared}, {"bc", 2, shared + 2}};
static int *block(int count) {
    AT int *made = calloc(count, sizeof *made);
    AT if (!made) exit(0);
    AT return made;
}
static struct record *record(int *link) {
    AT struct record *made = malloc(sizeof *made);
    AT if (!made) exit(0);
    AT *made = (struct record){"new", 3, link};
    AT return made;
}
static void exchange(int **one, int **other) {
    AT int *kept = *one;
    AT *one = *other;
    AT *other = kept;
}
static void bump(int *at) {
    AT *at = (*at + 1) & 3;
}
static void clear(int *at) {
    AT *at = 0;
}
static void descend(int *outer, int depth) {
    AT int own = depth;
    AT if (depth > 0) descend(&own, depth - 1);
    AT *outer = own;
}
int main(void) {
    int i = unknown() & 3, j = unknown() & 3, x = 1, y = 2, cells[3] = {1, 2, 3};
    char text[6] = "ab", *s = text;
    union word word = {0};
    int *h = block(2), *g = block(j + 1), *p = cells, *q = &x;
    struct record own = {"xy", 0, &y}, *r = &own, *t = record(h);
    void (*act)(int *) = bump;
"#;

/// A capital letter stands for one of its choices.
const PARTS: &[(char, &str)] = &[
    ('K', "0 1 2 3"),
    ('I', "0 0 0 1 i&1 j&1 i K"),
    ('N', "K i j x&3 y&3"),
    ('X', "x y"),
    ('P', "p q global"),
    ('H', "h g"),
    ('R', "r t"),
    ('T', "cells cells+1 shared &x &y H P &own.count &word.whole"),
    ('C', "i==K j<K x>y i!=j P!=0"),
    ('W', r#""" "a" "abc" "abcde""#),
];

const STATEMENTS: &[&str] = &[
    "P = T;",
    "P = T;",
    "P[I] = N;",
    "*P = N;",
    "X = P[I] & 3;",
    "X = N;",
    "exchange(&P, &P);",
    "act(P);",
    "act = C ? bump : clear;",
    "descend(P, I);",
    "H = block(N + 1);",
    "{ int *grown = realloc(h, 8 + 4 * j); if (!grown) exit(0); h = grown; memset(h, 0, 8 + 4 * j); }",
    "R = C ? &own : &table[i & 1];",
    "t = record(T);",
    "R->link = T;",
    "P = R->link;",
    "R->count = N;",
    "X = R->count & 3;",
    "*r = *t;",
    "table[j & 1] = *R;",
    "memmove(&own, R, sizeof own);",
    "s = C ? text : own.name;",
    "strcpy(s, W);",
    "s[N] = C ? 0 : 'z';",
    "X = strlen(s) & 3;",
    "snprintf(s, N, \"%d\", 7 * x);",
    "word.bytes[I] = N;",
    "memset(P, 0, 4 * I);",
    "memmove(P, cells, 4 + 4 * (i & 1));",
    "assert(X != K || C);",
    "assert(*P != K || C);",
    "assert(R->count != K || C);",
    "assert(own.count != K || word.whole == 0);",
    "assert(strlen(text) != K || C);",
];

const RISKS: &[&str] = &["free(H);", "free(t);", "free(P);", "P = NULL;", "{ int inner[2] = {1, 2}; P = inner; }"];

fn expand(pattern: &str, rng: &mut Rng) -> String {
    let part = |letter: char| match PARTS.iter().find(|(own, _)| *own == letter) {
        Some((_, choices)) => {
            let choice = expand(rng.choice(choices.split(' ').collect::<Vec<_>>()).unwrap(), rng);
            if choice.chars().all(char::is_alphanumeric) { choice } else { format!("({choice})") }
        }
        None => letter.to_string(),
    };
    pattern.replace("NULL", "0").chars().map(part).collect()
}

fn program(seed: u64) -> String {
    let (rng, mut text) = (&mut Rng::with_seed(seed), START.to_owned());
    for _ in 0..rng.usize(8..20) {
        let (head, patterns, count) = match rng.usize(..10) {
            0 => ("if (i == K) {", RISKS, 1),
            1 => ("if (C) {", STATEMENTS, 2),
            2 => ("for (int k = 0; k < j; k++) {", STATEMENTS, 3),
            _ => ("{", STATEMENTS, 1),
        };
        text += &format!("    {}\n", expand(head, rng));
        (0..count).for_each(|_| text += &format!("        AT {}\n", expand(rng.choice(patterns).unwrap(), rng)));
        text += "    }\n";
    }
    text + "}\n"
}

/// For each pair of inputs, the line at which it fails; and all the lines that are reached.
fn all_runs(text: &str) -> (Vec<Option<usize>>, BTreeSet<usize>) {
    let executable = Executable::sanitized(text, r#"-fno-builtin -DAT=dprintf(1,"%d\n",__LINE__);"#);
    let mut reached = BTreeSet::new();
    let run = |inputs: usize| {
        let output = executable.run_quietly(&format!("{} {}", inputs & 3, inputs >> 2));
        let lines: Vec<usize> = str::from_utf8(&output.stdout).unwrap().lines().map(|it| it.parse().unwrap()).collect();
        reached.extend(&lines);
        lines.last().copied().filter(|_| !output.status.success())
    };
    ((0..16).map(run).collect(), reached)
}

fn hold_against_runs(analysis: &Analysis, failures: &[Option<usize>], reached: &BTreeSet<usize>) -> Result<(), String> {
    let line = |offset| analysis.lines().line(offset);
    let alarms: Vec<_> = analysis.checks().iter().filter(|it| it.kind.is_fatal() && it.is_alarm()).collect();
    if let Some(missed) = failures.iter().flatten().find(|&&at| alarms.iter().all(|it| line(it.at.start) != at)) {
        return Err(format!("line {missed} fails, and has no alarm"));
    }
    for alarm in alarms.iter().filter(|alarm| alarm.verdict() == Verdict::Confirmed) {
        let witness = analysis.witness(alarm).unwrap();
        let inputs = witness.iter().filter(|it| &*it.source == "unknown").map(|it| it.value.to_i64().unwrap() & 3);
        if failures[inputs.rfold(0, |all, input| all << 2 | input as usize)] != Some(line(alarm.at.start)) {
            return Err(format!("line {} is confirmed, and does not fail", line(alarm.at.start)));
        }
    }
    let is_dead =
        |at: &&usize| analysis.dead().iter().any(|it| (line(it.span.start) + 1..line(it.span.end)).contains(at));
    reached.iter().find(is_dead).map_or(Ok(()), |at| Err(format!("line {at} is reached, and called dead")))
}

#[test]
fn no_claim_about_memory_is_wrong() {
    let seeds = std::env::var("PINCER_TEST_SEEDS").map_or(10, |count| count.parse().unwrap());
    let (mut failing, mut passing) = (0, 0);
    for seed in 0..seeds {
        let text = program(seed);
        let ((failures, reached), lowered) = (all_runs(&text), Arc::new(lower(&text, "")));
        failing += failures.iter().flatten().count();
        passing += failures.iter().filter(|it| it.is_none()).count();
        // With the searches on, trying every run would hide a fault in the proofs.
        for under in [false, true] {
            let mut settings = Settings::default();
            settings.under = under;
            let analysis = Analyzer::default().analyze(lowered.clone(), &settings, &Cancel::default(), None).unwrap();
            if let Err(fault) = hold_against_runs(&analysis, &failures, &reached) {
                panic!("seed {seed}, under {under}: {fault}\n{text}");
            }
        }
    }
    assert!(failing > 0 && passing > 0, "{failing} runs fail, and {passing} pass");
}
