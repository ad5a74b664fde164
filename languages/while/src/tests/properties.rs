//! Random programs, and random damage to them.

use fastrand::Rng;
use pincer_ir::interpreter::Outcome;

use super::invariants::{check_format, check_queries, check_update};
use super::{EVERYTHING, Recorder, valid};
use crate::generate::{Shape, program};
use crate::{Document, format};

#[rustfmt::skip]
const SCRAPS: &[&str] = &[
    "", "", "", " ", "\n", "\n", "\n  ", "\n    ", "\r", "\r\n", "\t", ";", "; ", "(", ")", "{", "}", "[", "]", ":", "=",
    ":=", "/*", "*/", "/* c */", "/* c\n d */", "//", " // c\n", "#", "if ", " then ", " else ", " fi ", "while ", " do ",
    " od ", "begin ", " end ", "function g(a) ", "array ", "let a = 1 in ", "L: ", "x", "1", "-", "/", "<", "not ", "?",
    ",", "≤", "한", "😀", "\u{a0}", "\u{2028}", "\u{feff}", "skip", "break", "return ", "if a then ", "while b do ",
    "a := 1", "assert ", "var v", "int ", "output ", "input(a)", " fail ", " endwhile ", "random", "SKIP", " DO ",
    "while (a) ", "*", "(* c", "*)", "^", "]^1", "[a := 1]^2", "[0, ∞]", "②", "\n3:  ", "\n4 ", "line ", ". ", "ℓ1 ",
    "a == 1", "True", "// pincer: ignore\n", "function fail() {}\n", " else if a then ",
];

/// Replaces a few characters, or now and then many.
pub fn damaged(text: &str, rng: &mut Rng) -> String {
    let mut characters: Vec<char> = text.chars().collect();
    let start = rng.usize(..=characters.len());
    let longest = [0, 0, 1, 3, 40][rng.usize(..5)];
    let end = (start + rng.usize(..=longest)).min(characters.len());
    characters.splice(start..end, SCRAPS[rng.usize(..SCRAPS.len())].chars());
    characters.into_iter().collect()
}

fn soup(rng: &mut Rng) -> String {
    (0..rng.usize(..14)).map(|_| SCRAPS[rng.usize(..SCRAPS.len())]).collect()
}

#[test]
fn generated_programs_are_valid_and_end() {
    for seed in 0..100 {
        let outcome = Recorder::random(seed).run(&valid(&program(seed, &EVERYTHING)));
        assert!(matches!(outcome, Outcome::Ended | Outcome::Failed(_) | Outcome::Discarded(_)), "{seed}: {outcome:?}");
    }
}

#[test]
fn an_update_equals_a_fresh_parse() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let original = program(seed, &Shape { size: 3, ..EVERYTHING });
        let mut document = Document::new(original.as_str().into());
        for _ in 0..25 {
            let text = if rng.u32(..4) == 0 { original.clone() } else { damaged(document.text(), &mut rng) };
            check_update(&mut document, &text);
        }
    }
}

#[test]
fn any_text_lowers_and_answers_queries() {
    let mut rng = Rng::with_seed(1);
    let mut document = Document::new("".into());
    for seed in 0..2000 {
        let text = match seed % 20 {
            0 => damaged(&program(seed, &Shape { size: 2, ..EVERYTHING }), &mut rng),
            1..=9 => soup(&mut rng),
            _ => damaged(document.text(), &mut rng),
        };
        check_update(&mut document, &text);
        check_queries(&document, rng.usize(..text.len() + 2));
        check_format(&text);
    }
}

#[test]
fn formatting_keeps_the_meaning_of_any_layout() {
    const BLANKS: [&str; 10] =
        ["\n", "\n ", "\n    ", "\n\t", "\n\n\n", "   ", " // c\n", " /* c */ ", "\n /* c\n */ ", "; "];
    let mut formatted = 0;
    for seed in 0..90 {
        let mut rng = Rng::with_seed(seed);
        let mut text = program(seed, &Shape { size: 2, functions: seed % 4 == 0, ..EVERYTHING });
        for _ in 0..12 {
            let gaps: Vec<usize> = text.match_indices([' ', '\n']).map(|(at, _)| at).collect();
            let (mut changed, at) = (text.clone(), gaps[rng.usize(..gaps.len())]);
            changed.replace_range(at..=at, BLANKS[rng.usize(..BLANKS.len())]);
            if format(&changed).is_ok() {
                (text, formatted) = (changed, formatted + 1);
            }
        }
        check_format(&text);
    }
    assert!(formatted > 600, "only {formatted} layouts parsed");
}
