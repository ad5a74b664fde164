mod broken;
mod editor;
mod edits;
mod errors;
mod fixes;
mod formatting;
mod invariants;
mod limits;
mod lowering;
mod properties;
mod spellings;

use fastrand::Rng;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{self, Host, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{InputId, Program};

use super::compile;
use super::generate::Shape;

const EVERYTHING: Shape = Shape { free_inputs: true, ..Shape::FULL };

/// Gives the listed inputs, or else random ones that are allowed.
struct Recorder<'a> {
    listed: std::slice::Iter<'a, i64>,
    random: Option<Rng>,
    printed: Vec<String>,
}

impl Host for Recorder<'_> {
    fn input(&mut self, _input: InputId, allowed: &IntSet) -> Option<Int> {
        match &mut self.random {
            Some(rng) => (0..200).map(|_| Int::from(rng.i64(-4..8))).find(|value| allowed.contains(value)),
            None => self.listed.next().map(|&value| value.into()),
        }
    }

    fn print(&mut self, value: Option<&Int>) {
        self.printed.push(value.map_or("opaque".into(), Int::to_string));
    }
}

impl Recorder<'_> {
    fn random(seed: u64) -> Self {
        Recorder { listed: [].iter(), random: Some(Rng::with_seed(seed)), printed: vec![] }
    }

    fn run(&mut self, program: &Program) -> Outcome {
        interpreter::run(program, 0, self, &mut Budget::new(1_000_000, &Cancel::default()))
    }

    /// What the run prints, and then how it ends unless that is normally.
    fn transcript(mut self, program: &Program) -> String {
        let ending = match self.run(program) {
            Outcome::Ended => None,
            Outcome::Failed(check) => Some(format!("fails at `{}`", program.check_site(check).span.of(&program.text))),
            Outcome::Discarded(_) => Some("discarded".into()),
            Outcome::OutOfInputs(_) => Some("wants input".into()),
            Outcome::Opaque(_) | Outcome::Excused(_) => Some("opaque".into()),
            Outcome::Limit(limit) => Some(limit.to_string()),
        };
        self.printed.extend(ending);
        self.printed.extend((self.listed.len() > 0).then(|| "with inputs left".into()));
        self.printed.join(" ")
    }
}

#[track_caller]
fn valid(text: &str) -> Program {
    let program = compile(text);
    assert_eq!(program.errors, [], "in\n{text}");
    invariants::check_program(&program);
    program
}

#[track_caller]
fn run(text: &str, inputs: &[i64]) -> String {
    Recorder { listed: inputs.iter(), random: None, printed: vec![] }.transcript(&valid(text))
}

/// The text without its `$`, and where that stood.
fn with_cursor(marked: &str) -> (String, usize) {
    (marked.replacen('$', "", 1), marked.find('$').expect("a cursor"))
}

/// The text with `«` and `»` around each span.
fn marked(text: &str, spans: impl IntoIterator<Item = Span>) -> String {
    let edits: Vec<_> = spans.into_iter().map(|span| (span, format!("«{}»", span.of(text)))).collect();
    super::apply(text, &edits)
}
