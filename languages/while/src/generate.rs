//! Seeded random While programs for property tests.
//!
//! Every run ends within a few thousand steps. Unless `Shape::free_inputs` is set, the only inputs are one `rand` with
//! at most six values for each of `a`, `b` and `c`, at the start, so that a test can try all runs.

use fastrand::Rng;

use super::outline::Style;

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// How many statements the top level has, about.
    pub size: usize,
    pub functions: bool,
    pub arrays: bool,
    /// Also first reads, `?` and `rand` anywhere.
    pub free_inputs: bool,
    /// Also numbers around the ends of the machine's integers.
    pub large_numbers: bool,
}

impl Shape {
    pub const PLAIN: Shape =
        Shape { size: 6, functions: false, arrays: false, free_inputs: false, large_numbers: false };
    /// The whole language, with few enough runs to try them all.
    pub const FULL: Shape = Shape { functions: true, arrays: true, large_numbers: true, ..Shape::PLAIN };
}

const VARIABLES: [&str; 3] = ["a", "b", "c"];
const MAX_DEPTH: usize = 3;

struct Generator {
    rng: Rng,
    shape: Shape,
    style: Style,
    text: String,
    labels: usize,
    /// The counters of the enclosing loops.
    counters: Vec<String>,
    /// How many functions the code at hand may call: those defined before it.
    callable: usize,
    in_function: bool,
}

/// The seed also picks one of the three styles of body.
pub fn program(seed: u64, shape: &Shape) -> String {
    let mut generator = Generator {
        rng: Rng::with_seed(seed),
        shape: *shape,
        style: [Style::Closers, Style::Braces, Style::Indentation][(seed % 3) as usize],
        text: String::new(),
        labels: 0,
        counters: vec![],
        callable: 0,
        in_function: false,
    };
    generator.file();
    generator.text
}

impl Generator {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.rng.usize(..choices.len())]
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.rng.u32(..count) == 0
    }

    fn line(&mut self, depth: usize, text: &str) {
        self.text.extend([&"  ".repeat(depth), text, "\n"]);
    }

    fn file(&mut self) {
        for _ in 0..if self.shape.functions { self.rng.usize(1..3) } else { 0 } {
            self.function();
        }
        for name in VARIABLES {
            if !(self.shape.free_inputs && self.one_in(3)) {
                let (low, width) = (self.rng.i32(-4..3), self.rng.i32(0..6));
                self.line(0, &format!("{name} := rand({low}, {})", low + width));
            }
        }
        self.declare_array(0);
        for _ in 0..self.shape.size {
            self.statement(0, 0);
        }
        self.line(0, "Last: skip");
    }

    fn function(&mut self) {
        let name = format!("f{}", self.callable);
        self.in_function = true;
        self.line(0, &format!("function {name}(a, b) {{"));
        let start = self.rng.i32(-1..4);
        self.line(1, &format!("c := {start}"));
        self.declare_array(1);
        if self.one_in(3) {
            let argument = self.value(1);
            self.line(1, &format!("if 0 < a and a < 4 {{ c := {name}(a - 1, {argument}) + 1 }}"));
        }
        self.body(MAX_DEPTH - 1, 1);
        if !self.one_in(8) {
            let result = self.value(2);
            self.line(1, &format!("return {result}"));
        }
        self.line(0, "}");
        (self.in_function, self.callable) = (false, self.callable + 1);
    }

    fn declare_array(&mut self, depth: usize) {
        if self.shape.arrays {
            let length = self.pick(&["4", "4", "6", "a + 5", "b"]);
            self.line(depth, &format!("array t[{length}]"));
        }
    }

    /// `nesting` counts toward `MAX_DEPTH`; `depth` is the indentation.
    fn body(&mut self, nesting: usize, depth: usize) {
        for _ in 0..self.rng.usize(1..4) {
            self.statement(nesting, depth);
        }
    }

    fn label(&mut self) -> String {
        self.labels += 1;
        if self.one_in(2) { format!("P{}: ", self.labels) } else { String::new() }
    }

    fn statement(&mut self, nesting: usize, depth: usize) {
        match self.rng.u32(..10) {
            0 | 1 if nesting < MAX_DEPTH => self.conditional(nesting, depth),
            2 | 3 if nesting < MAX_DEPTH && self.counters.len() < 2 => self.repetition(nesting, depth),
            _ => {
                let line = self.label() + &self.simple() + self.pick(&["", "", "", ";"]);
                self.line(depth, &line);
            }
        }
    }

    fn simple(&mut self) -> String {
        let name = self.pick(&VARIABLES);
        match self.rng.u32(..16) {
            0..=2 => format!("assert {} or {}", self.comparison(), self.condition()),
            3 => format!("{} {}", self.pick(&["assume", "assert"]), self.condition()),
            4 => format!("print {}", self.value(2)),
            5 | 6 if self.shape.arrays => format!("t[{}] := {}", self.index(), self.value(1)),
            7 | 8 if !self.counters.is_empty() || self.in_function => {
                let jump = if self.counters.is_empty() { "return b" } else { self.pick(&["break", "continue"]) };
                let condition = self.condition();
                match self.style {
                    Style::Closers => format!("if {condition} then {jump} fi"),
                    Style::Braces => format!("if {condition} {{ {jump} }}"),
                    Style::Indentation => format!("if {condition} then {jump}"),
                }
            }
            12 if self.callable > 0 && self.counters.is_empty() => format!("f0({}, {})", self.value(1), self.leaf()),
            9..=11 => format!("{name} := {name} {} {}", self.pick(&["+", "+", "-"]), self.rng.u32(1..5)),
            _ => format!("{name} {} {}", self.pick(&[":=", ":=", ":=", "=", "←"]), self.value(2)),
        }
    }

    /// What ends the header, stands between the arms, and closes the statement.
    fn brackets(
        &self,
        opener: &'static str,
        closer: &'static str,
    ) -> (&'static str, &'static str, Option<&'static str>) {
        match self.style {
            Style::Closers => (opener, "else", Some(closer)),
            Style::Braces => ("{", "} else {", Some("}")),
            Style::Indentation => (opener, "else", None),
        }
    }

    fn conditional(&mut self, nesting: usize, depth: usize) {
        let (opener, middle, closer) = self.brackets("then", "fi");
        let header = format!("{}if {} {opener}", self.label(), self.condition());
        self.line(depth, &header);
        self.body(nesting + 1, depth + 1);
        if !self.one_in(3) {
            self.line(depth, middle);
            self.body(nesting + 1, depth + 1);
        }
        if let Some(closer) = closer {
            self.line(depth, closer);
        }
    }

    fn repetition(&mut self, nesting: usize, depth: usize) {
        let (opener, _, closer) = self.brackets("do", "od");
        let (counter, bound, step) = (format!("i{}", self.counters.len()), self.rng.u32(1..8), self.rng.u32(1..4));
        let (start, mut test, sign) = match self.rng.u32(..3) {
            0 => (bound, format!("{counter} > 0"), '-'),
            _ => (0, format!("{counter} < {bound}"), '+'),
        };
        self.line(depth, &format!("{counter} := {start}"));
        self.counters.push(counter.clone());
        if self.one_in(3) {
            test = format!("{test} and {}", self.comparison());
        }
        let header = format!("{}while {test} {opener}", self.label());
        self.line(depth, &header);
        self.line(depth + 1, &format!("{counter} := {counter} {sign} {step}"));
        self.body(nesting + 1, depth + 1);
        if self.one_in(5) {
            self.labels += 1;
            self.line(depth + 1, &format!("End{}:", self.labels));
        }
        self.counters.pop();
        if let Some(closer) = closer {
            self.line(depth, closer);
        }
    }

    fn comparison(&mut self) -> String {
        format!("{} {} {}", self.value(1), self.pick(&["<", "<=", "=", "!=", ">", ">=", "≠", "=="]), self.value(1))
    }

    fn condition(&mut self) -> String {
        match self.rng.u32(..10) {
            0 => format!("{} {} {}", self.comparison(), self.pick(&["and", "&&"]), self.condition()),
            1 => format!("{} {} {}", self.comparison(), self.pick(&["or", "||"]), self.condition()),
            2 => format!("not ({})", self.condition()),
            _ => self.comparison(),
        }
    }

    fn index(&mut self) -> String {
        if self.one_in(3) { self.leaf() } else { format!("{} mod 4", self.operand(1)) }
    }

    fn leaf(&mut self) -> String {
        match self.rng.u32(..24) {
            0 if self.shape.large_numbers => {
                self.pick(&["9223372036854775807", "-9223372036854775808", "4294967296"]).into()
            }
            1 | 2 if self.shape.free_inputs => self.pick(&["?", "readInt", "input()", "rand(-2, 4)", "free"]).into(),
            3..=6 if !self.counters.is_empty() => self.counters[self.rng.usize(..self.counters.len())].clone(),
            7..=14 => self.rng.i32(-3..9).to_string(),
            _ => self.pick(&VARIABLES).into(),
        }
    }

    fn operand(&mut self, depth: usize) -> String {
        let value = self.value(depth);
        if value.contains(' ') { format!("({value})") } else { value }
    }

    fn value(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf() };
        match self.rng.u32(..24) {
            0 => format!("(let {} = {} in {})", self.pick(&VARIABLES), self.value(depth), self.value(1)),
            1 => format!("(if {} then {} else {})", self.comparison(), self.value(depth), self.value(depth)),
            2 if depth > 0 => format!("({})", self.condition()),
            3 => format!("-{}", self.operand(depth)),
            4 | 5 if self.shape.arrays => format!("t[{}]", self.index()),
            // Calls stay out of loops, where their steps would multiply.
            6..=8 if self.callable > 0 && self.counters.is_empty() => {
                format!("f{}({}, {})", self.rng.usize(..self.callable), self.value(depth), self.leaf())
            }
            9..=11 => {
                let factor = self.pick(&["2", "3", "4", "5", "-2", "-3"]);
                format!("{} {} {factor}", self.operand(depth), self.pick(&["*", "/", "mod"]))
            }
            12 => format!("{} {} {}", self.operand(depth), self.pick(&["/", "mod", "%"]), self.operand(depth)),
            // So do products of variables, whose digits would double in every round.
            13 if self.counters.is_empty() => format!("{} * {}", self.operand(depth), self.operand(depth)),
            14..=18 => format!("{} {} {}", self.operand(depth), self.pick(&["+", "-"]), self.operand(depth)),
            _ => self.leaf(),
        }
    }
}
