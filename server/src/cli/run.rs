//! `pincer run`. What the program prints goes to standard output, and all else to standard error.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};

use annotate_snippets::Level;
use pincer_core::report::failure;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, Limit, Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{EntryKind, InputId, InputKind, Notation, Program, VariableKind};

use super::Status;
use super::args::{AnalysisFlags, Run};
use super::output::{self, Colour, Output, count, printable};
use super::snippet::Listing;
use super::source::Source;

/// How many variables or functions one message names.
const NAMES_IN_MESSAGE: usize = 12;

/// The output of a run is shown at least this often, in steps.
const FLUSH_STEPS: u64 = 1 << 20;

pub fn run(args: &Run) -> Result<Status, String> {
    let given = args.input.as_deref().map(parse_inputs).transpose()?;
    let source = Source::single(&args.file, &args.reading, &AnalysisFlags::default())?;
    let program = source.compile_single()?;
    let listing = Listing::new(source.name(), &program.text);
    if !program.errors.is_empty() {
        output::tell(&listing.render_errors(&program.errors, Colour::of_stderr()));
        // C is compiled function by function, and a run stops by itself at a broken one.
        if program.notation == Notation::While {
            return Ok(Status::Error);
        }
    }
    let entry = choose_entry(&program, args.entry.as_deref()).map_err(|error| format!("{}: {error}", listing.name))?;

    let mut console = Console {
        program: &program,
        listing: &listing,
        asks: given.is_none(),
        waiting: given.unwrap_or_default(),
        taken: 0,
        rejected: None,
        error: None,
        output: Output::new(),
        closed: Cancel::default(),
    };
    let (mut machine, mut budget) = (Machine::new(&program, entry), Budget::new(args.max_steps, &console.closed));
    let outcome = machine.run(&mut console, &mut budget);
    console.output.flush();
    let status = match console.error.take() {
        Some(error) => return Err(error),
        None if console.closed.is_raised() => Status::Inconclusive,
        None => console.report(outcome, &machine),
    };
    console.output.finish()?;
    Ok(status)
}

fn parse_inputs(list: &str) -> Result<VecDeque<Int>, String> {
    let words = list.split(|letter: char| letter == ',' || letter.is_whitespace()).filter(|word| !word.is_empty());
    let parse =
        |word: &str| word.replace('−', "-").parse().map_err(|_| format!("the input `{word}` is not an integer"));
    words.map(parse).collect()
}

fn choose_entry(program: &Program, wanted: Option<&str>) -> Result<usize, String> {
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
        _ if names.is_empty() => "`--entry` is for C files without `main`".to_owned(),
        Some(wanted) => format!("`{wanted}` is not an entry; the entries are {names}"),
        None => format!("it has no `main`, so name a function with `--entry`: {names}"),
    })
}

fn brief_list(mut items: Vec<String>) -> String {
    if items.len() > NAMES_IN_MESSAGE {
        let more = items.split_off(NAMES_IN_MESSAGE).len();
        items.push(format!("and {more} more"));
    }
    items.join(", ")
}

struct Console<'a> {
    program: &'a Program,
    listing: &'a Listing<'a>,
    /// Whether more inputs may be read from standard input.
    asks: bool,
    waiting: VecDeque<Int>,
    taken: usize,
    /// An input that lay outside its range.
    rejected: Option<(Int, IntSet)>,
    error: Option<String>,
    output: Output,
    /// Raised when nobody reads the output any more, which ends an endless run.
    closed: Cancel,
}

impl Host for Console<'_> {
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int> {
        while self.asks && self.waiting.is_empty() {
            self.ask(input, allowed);
        }
        let value = self.waiting.pop_front()?;
        self.taken += 1;
        self.rejected = (!allowed.contains(&value)).then(|| (value.clone(), allowed.clone()));
        Some(value)
    }

    fn print(&mut self, value: Option<&Int>) {
        self.output.write(value.map_or("?\n".to_owned(), |value| format!("{value}\n")));
    }

    #[inline]
    fn observe(&mut self, machine: &Machine) {
        if machine.steps().is_multiple_of(FLUSH_STEPS) {
            self.output.flush();
            if !self.output.is_open() {
                self.closed.raise();
            }
        }
    }
}

impl Console<'_> {
    /// Reads one line. A person at a terminal gets a prompt, and another try after a slip.
    fn ask(&mut self, id: InputId, allowed: &IntSet) {
        self.output.flush();
        let is_person = io::stdin().is_terminal();
        if is_person {
            let input = self.program.input(id);
            let state = if input.kind == InputKind::Uninitialised { "uninitialised " } else { "" };
            let range = if *allowed == IntSet::ALL { String::new() } else { format!(" in {allowed}") };
            let (line, name) = (
                self.listing.position(self.program.input_span(id).start).0,
                input.name.as_ref().unwrap_or(&input.source),
            );
            output::tell(&printable(&format!("line {line}: {state}{name}{range}? ")));
        }
        let mut line = String::new();
        match io::stdin().read_line(&mut line).map_err(|error| format!("cannot read the inputs: {error}")) {
            Ok(0) => self.asks = false,
            Ok(_) => match parse_inputs(line.trim_start_matches('\u{feff}')) {
                Ok(values) => self.waiting = values,
                Err(error) if is_person => output::tell_error(&error),
                Err(error) => (self.asks, self.error) = (false, Some(error)),
            },
            Err(error) => (self.asks, self.error) = (false, Some(error)),
        }
    }

    fn report(&self, outcome: Outcome, machine: &Machine) -> Status {
        let here = self.program.span(machine.point());
        let (status, title, span) = match outcome {
            Outcome::Ended => {
                let values = self.values(machine).map_or(String::new(), |values| format!(" with {values}"));
                let unused = match self.waiting.len() {
                    0 => String::new(),
                    left => format!(" It left {} unused.", count(left, "input")),
                };
                output::tell(&printable(&format!("The run ended{values}.{unused}\n")));
                return Status::Clean;
            }
            Outcome::Failed(check) | Outcome::Excused(check) => {
                let (kind, at) = (self.program.check(check).kind, self.program.check_site(check).at);
                (Status::Found, Level::ERROR.primary_title(failure(kind)).id(kind.name()), at)
            }
            Outcome::OutOfInputs(_) => {
                let message = format!("the run needs another input here, after {}", count(self.taken, "input"));
                (Status::Error, Level::ERROR.primary_title(message), here)
            }
            Outcome::Discarded(_) => {
                let reason = match &self.rejected {
                    Some((value, allowed)) => format!("the input {value} is not in {allowed}"),
                    None => "this assumption does not hold".to_owned(),
                };
                (Status::Inconclusive, Level::WARNING.primary_title(format!("the run is discarded: {reason}")), here)
            }
            Outcome::Opaque(_) => {
                let message = "the run stops here: what comes next depends on something that Pincer does not model";
                (Status::Inconclusive, Level::WARNING.primary_title(message), here)
            }
            Outcome::Limit(limit) => {
                let hint = if limit == Limit::Steps { "; `--max-steps` allows more" } else { "" };
                (Status::Inconclusive, Level::WARNING.primary_title(format!("the run {limit}{hint}")), here)
            }
        };
        let values = self.values(machine).map(|values| format!("with {values}"));
        let rendered = self.listing.render(title, &[(span, values.as_deref())], &[], Colour::of_stderr());
        output::tell(&format!("{}\n", rendered.trim_end()));
        status
    }

    /// The variables in scope that have values: `n = 7, x = 0`.
    fn values(&self, machine: &Machine) -> Option<String> {
        let point = machine.point();
        let offset = self.program.span(point).start as usize;
        let describe = |var| {
            let variable = self.program.variable(point.function, var);
            let is_visible = variable.kind == VariableKind::Named
                && self.program.scope(point.function, var).is_none_or(|it| it.contains(offset));
            machine.value(var).filter(|_| is_visible).map(|value| format!("{} = {}", variable.name, abridged(value)))
        };
        let vars = self.program.vars(point.function);
        Some(brief_list(vars.filter_map(describe).collect())).filter(|list| !list.is_empty())
    }
}

fn abridged(value: &Int) -> String {
    const DIGITS: usize = 60;
    let digits = value.to_string();
    if digits.len() <= DIGITS {
        digits
    } else {
        format!("{}… ({} digits)", &digits[..DIGITS / 3], value.abs().to_string().len())
    }
}
