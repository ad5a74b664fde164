//! The generated program that the benchmarks share.

use fastrand::Rng;

/// Counted loops, nested loops, branches and divisions, in which every check is safe.
pub fn body(lines: usize, variables: usize, seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut text: String = (0..variables).map(|number| format!("v{number} := 0\n")).collect();
    let mut count = variables;
    while count < lines {
        let numbers = [(); 3].map(|()| random.usize(..variables));
        if numbers[0] == numbers[1] || numbers[..2].contains(&numbers[2]) {
            continue;
        }
        let [a, b, c] = numbers.map(|number| format!("v{number}"));
        let (bound, step) = (random.u32(5..=200), random.u32(1..=4));
        let piece = match random.u8(..4) {
            0 => format!(
                "{a} := 0\n{b} := 0\nwhile {a} < {bound} {{\n  {a} := {a} + 1\n  {b} := {b} + {step}\n}}\n\
                 assert {a} = {bound}\n{b} := {b} mod 1000\n"
            ),
            1 => format!(
                "{a} := rand(0, {bound})\nif {a} < {b} {{\n  {c} := {b} - {a}\n}} else {{\n  {c} := {a} + 1\n}}\n\
                 assert {c} >= 0\n"
            ),
            2 => format!(
                "{a} := 0\nwhile {a} < {bound} {{\n  {b} := 0\n  while {b} < {a} {{\n    {b} := {b} + {step}\n  }}\n  \
                 {a} := {a} + 1\n}}\n{b} := {a}\n"
            ),
            _ => format!("{a} := rand(0, {bound})\n{b} := 2 * {a} + 1\n{c} := 1000 / {b}\n"),
        };
        count += piece.lines().count();
        text += &piece;
    }
    text
}
