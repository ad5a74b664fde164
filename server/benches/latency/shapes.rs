//! Generated While programs, each hard in its own way.

use std::fmt::Write;

use crate::body::body;

pub fn all() -> Vec<(&'static str, String)> {
    vec![
        ("one body", body(10_000, 50, 0)),
        ("40 functions", functions(40)),
        ("400 functions", functions(400)),
        ("4,000 functions", functions(4_000)),
        ("2,000 variables", body(10_000, 2_000, 0)),
        ("deep nesting", nested(40, 20)),
        ("many open alarms", open_alarms(200)),
    ]
}

fn functions(count: u64) -> String {
    let mut text = String::new();
    for number in 0..count {
        let _ = writeln!(text, "function f{number}(n) {{\n{}return v0 + n\n}}", body(19, 4, number));
    }
    text + &(0..count).map(|number| format!("print f{number}(rand(0, 9))\n")).collect::<String>()
}

/// Loops and branches inside one another, `repeats` times in a row.
fn nested(repeats: u64, depth: usize) -> String {
    let opener = |level| match level % 4 {
        0 => format!("i{level} := 0\nwhile i{level} < 3 {{\ni{level} := i{level} + 1\n"),
        _ => "if rand(0, 1) = 1 {\n".to_owned(),
    };
    let openers: String = (0..depth).map(opener).collect();
    (0..repeats).map(|seed| format!("{openers}{}{}", body(30, 6, seed), "}\n".repeat(depth))).collect()
}

/// Alarms that only a relation rules out, alarms that are real, and alarms that nothing decides.
fn open_alarms(count: usize) -> String {
    let piece = |number: usize| match number % 4 {
        0 => format!(
            "n := rand(0, {})\ni := 0\nj := 0\nwhile i < n {{\n  i := i + 1\n  j := j + 2\n}}\nassert j = 2 * n\n",
            number + 5
        ),
        1 => format!("d := readInt\nq := 1000 / (d - {number})\n"),
        2 => "a := readInt\nb := readInt\nif a < b {\n  q := 10 / (b - a)\n}\n".to_owned(),
        _ => format!("x := readInt\ny := readInt\nassume x > 0 and y > {number}\nassert x * x != 2 * y * y\n"),
    };
    (0..count).map(piece).collect()
}
