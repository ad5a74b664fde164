//! What `pincer run` and the debug adapter share: where a run starts, its list of inputs, and how it ends.

use std::collections::VecDeque;
use std::path::Path;

use pincer_core::report::Narrator;
use pincer_ir::interpreter::{Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::{Lines, Span};
use pincer_ir::{EntryKind, FileId, Input, InputKind, Point, Program};

use crate::cli::count;

/// How many variables or functions one message names.
const NAMES_IN_MESSAGE: usize = 12;

pub fn parse_input(word: &str) -> Result<Int, String> {
    word.replace('−', "-").parse().map_err(|_| format!("the input `{word}` is not an integer"))
}

/// `option` is how the user names an entry.
pub fn choose_entry(program: &Program, wanted: Option<&str>, option: &str) -> Result<usize, String> {
    let entries = program.entries.iter().enumerate().filter(|(_, entry)| entry.kind != EntryKind::Unknown);
    let entries: Vec<_> = entries.map(|(index, it)| (index, it.kind, &*program.function(it.function).name)).collect();
    let chosen = entries.iter().find(|&&(_, kind, name)| match wanted {
        None | Some("main") => kind == EntryKind::Main,
        Some(wanted) => kind == EntryKind::Library && name == wanted,
    });
    if let Some(&(index, ..)) = chosen {
        return Ok(index);
    }
    let library = entries.iter().filter(|(_, kind, _)| *kind == EntryKind::Library);
    let mut names: Vec<_> = library.map(|(.., name)| format!("`{name}`")).collect();
    names.dedup();
    let names = brief_list(names);
    Err(match wanted {
        _ if entries.is_empty() => "it has no function at which a run can start".to_owned(),
        _ if names.is_empty() => format!("`{option}` is for C files without `main`"),
        Some(wanted) => format!("`{wanted}` is not an entry; the entries are {names}"),
        None => format!("it has no `main`, so name a function with `{option}`: {names}"),
    })
}

pub fn brief_list(mut items: Vec<String>) -> String {
    if items.len() > NAMES_IN_MESSAGE {
        let more = items.split_off(NAMES_IN_MESSAGE).len();
        items.push(format!("and {more} more"));
    }
    items.join(", ")
}

pub fn abridged(value: &Int) -> String {
    const DIGITS: usize = 60;
    let digits = value.to_string();
    if digits.len() <= DIGITS {
        digits
    } else {
        format!("{}… ({} digits)", &digits[..DIGITS / 3], value.abs().to_string().len())
    }
}

/// The text of the step in its own file, or of the last step before it that has any.
pub fn nearest_span(program: &Program, point: Point) -> Span {
    let mut spans = program.written_source(point.function).nodes[..=point.node.index()].iter().rev();
    spans.find(|span| !span.is_empty()).copied().unwrap_or(program.function(point.function).span)
}

/// The calls that have a text with their depths, innermost first. Other code is shown at its call.
pub fn frames<'a>(program: &'a Program, machine: &'a Machine) -> impl Iterator<Item = (usize, Point)> + 'a {
    let innermost = std::iter::once((machine.depth(), machine.point()));
    innermost.chain(machine.call_stack().enumerate().rev()).filter(|it| program.written_in(it.1.function).is_some())
}

/// For a reader who looks at the file that the run is in. `name` and `lines` are those of the main file.
pub fn narrator<'a>(program: &'a Program, machine: &Machine, name: &'a Path, lines: &'a Lines) -> Narrator<'a> {
    let shown = frames(program, machine).next().and_then(|(_, point)| program.written_in(point.function));
    let is_away = shown.is_some_and(|file| file != FileId::MAIN);
    Narrator { program, lines, main_file: name.file_name().and_then(|name| name.to_str()).filter(|_| is_away) }
}

pub fn is_argc(input: &Input) -> bool {
    input.kind == InputKind::Read && &*input.source == "argc"
}

/// The inputs that the user has given, and how many of them a run has used.
#[derive(Clone, Default)]
pub struct Feed {
    pub waiting: VecDeque<Int>,
    /// Which allocations fail, counting from 1.
    failing_allocations: Vec<u64>,
    allocations: u64,
    taken: usize,
    /// An input that lay outside its range.
    rejected: Option<(Int, IntSet)>,
}

impl Feed {
    pub fn new(inputs: VecDeque<Int>, failing_allocations: Vec<u64>) -> Feed {
        Feed { waiting: inputs, failing_allocations, ..Feed::default() }
    }

    pub fn is_untouched(&self) -> bool {
        self.taken == 0
    }

    /// Allocations are not in the list, and `argc` is 1 if the list has run out.
    pub fn answer(&mut self, input: &Input, allowed: &IntSet) -> Option<Int> {
        if input.kind == InputKind::Allocation {
            self.allocations += 1;
            return Some(self.failing_allocations.contains(&self.allocations).into());
        }
        let value = self.waiting.pop_front().or(is_argc(input).then_some(Int::ONE))?;
        self.taken += 1;
        self.rejected = (!allowed.contains(&value)).then(|| (value.clone(), allowed.clone()));
        Some(value)
    }

    /// Why the run does not go on.
    pub fn describe(&self, narrator: Narrator, machine: &Machine, outcome: Outcome) -> String {
        match outcome {
            Outcome::Ended => "the run has ended".to_owned(),
            Outcome::Failed(check) | Outcome::Excused(check) => narrator.failure(check, machine),
            Outcome::OutOfInputs(_) => {
                format!("the run needs another input here, after {}", count(self.taken, "input"))
            }
            Outcome::Discarded(_) => match &self.rejected {
                Some((value, allowed)) => format!("the run is discarded: the input {value} is not in {allowed}"),
                None => "the run is discarded: this assumption does not hold".to_owned(),
            },
            Outcome::Opaque(_) => {
                "the run stops here: what comes next depends on something that Pincer does not model".to_owned()
            }
            Outcome::Limit(limit) => format!("the run {limit}"),
        }
    }
}
