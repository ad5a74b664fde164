//! `pincer run`. What the program prints goes to standard output, and all else to standard error.

mod world;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};

use annotate_snippets::{Level, Title};
use pincer_core::report::failure;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, Limit, Machine, Outcome, Supplied, TextSource, pure};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{
    Channel, CheckId, Extent, InputId, InputKind, Notation, Op, Operation, Point, Program, Sort, VariableKind,
};

use super::Status;
use super::args::{AnalysisFlags, Run};
use super::output::{self, Colour, Output, count, printable};
use super::snippet::Listing;
use super::source::Source;
use crate::execution::{Feed, abridged, brief_list, choose_entry, is_argc, parse_input};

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
    let entry = choose_entry(&program, args.entry.as_deref(), "--entry")
        .map_err(|error| format!("{}: {error}", listing.name))?;

    let mut console = Console {
        program: &program,
        listing: &listing,
        asks: given.is_none(),
        reads_text: reads_text(&program),
        arguments: given.is_none().then(|| [&[args.file.clone().into()], &args.arguments[..]].concat()),
        feed: Feed::new(given.unwrap_or_default(), args.fail_allocation.clone()),
        main_result: None,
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
    words.map(parse_input).collect()
}

/// Whether the program may read text from standard input, and not only numbers.
fn reads_text(program: &Program) -> bool {
    let mut intrinsics = program.functions.iter().flat_map(|it| &it.body.nodes).filter_map(|op| op.intrinsic());
    intrinsics.any(|it| matches!(it.operation, Operation::Supply(Channel::Stream | Channel::Descriptor, _)))
}

struct Console<'a> {
    program: &'a Program,
    listing: &'a Listing<'a>,
    /// Whether more inputs may be read from standard input.
    asks: bool,
    reads_text: bool,
    /// All of `argv`. `None` when the list of inputs makes up all text.
    arguments: Option<Vec<OsString>>,
    feed: Feed,
    /// In C, what `main` has returned.
    main_result: Option<Int>,
    error: Option<String>,
    output: Output,
    /// Raised when nobody reads the output any more, which ends an endless run.
    closed: Cancel,
}

impl Host for Console<'_> {
    fn input(&mut self, id: InputId, allowed: &IntSet) -> Option<Int> {
        let input = self.program.input(id);
        let count = self.arguments.as_ref().map(Vec::len).filter(|&count| count > 1 || self.reads_text);
        if let Some(count) = count.filter(|_| is_argc(input)) {
            return Some(count.into());
        }
        while self.asks && self.feed.waiting.is_empty() && input.kind != InputKind::Allocation {
            self.ask(id, allowed);
        }
        self.feed.answer(input, allowed)
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn output(&mut self, descriptor: u64, bytes: &[u8]) {
        match descriptor {
            1 => self.output.write(bytes),
            2 => {
                self.output.flush();
                _ = io::stderr().write_all(bytes);
            }
            _ => {}
        }
    }

    fn supply(&mut self, source: &TextSource, extent: Extent, most: u64) -> Supplied {
        let Some(arguments) = &self.arguments else { return Supplied::Nothing };
        self.output.flush();
        // To the program, a failed read is the end of the text.
        world::supply(source, extent, most, arguments).unwrap_or(Supplied::End)
    }

    fn fail(&mut self, machine: &Machine, check: CheckId) {
        self.output.flush();
        let (kind, at) = (self.program.check(check).kind, self.program.check_site(check).at);
        self.tell(Level::WARNING.primary_title(failure(kind)).id(kind.name()), at, machine);
    }

    fn print(&mut self, value: Option<&Int>) {
        self.output.write(value.map_or("?\n".to_owned(), |value| format!("{value}\n")));
    }

    #[inline]
    fn observe(&mut self, machine: &Machine) {
        if machine.depth() <= 1 && self.program.notation == Notation::C {
            self.note_result(machine);
        }
        if machine.steps().is_multiple_of(FLUSH_STEPS) {
            self.output.flush();
            if !self.output.is_open() {
                self.closed.raise();
            }
        }
    }
}

impl Console<'_> {
    /// Reads one line, or one word if the rest may be text. A person at a terminal gets a prompt, and another try after a slip.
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
        let line = if self.reads_text { world::next_word() } else { io::stdin().lines().next().transpose() };
        match line.map_err(|error| format!("cannot read the inputs: {error}")) {
            Ok(None) => self.asks = false,
            Ok(Some(line)) => match parse_inputs(line.trim_start_matches('\u{feff}')) {
                Ok(values) => self.feed.waiting = values,
                Err(error) if is_person => output::tell_error(&error),
                Err(error) => (self.asks, self.error) = (false, Some(error)),
            },
            Err(error) => (self.asks, self.error) = (false, Some(error)),
        }
    }

    fn note_result(&mut self, machine: &Machine) {
        if let Op::Return(Some(result)) = self.program.op(machine.point())
            && &*self.program.function(machine.point().function).name == "main"
        {
            self.main_result = machine.evaluate(result);
        }
    }

    fn report(&self, outcome: Outcome, machine: &Machine) -> Status {
        let (message, here) = (self.feed.describe(self.program, outcome), self.program.span(machine.point()));
        let (status, title, span) = match outcome {
            Outcome::Ended => {
                let values = self.values(machine).map_or(String::new(), |values| format!(" with {values}"));
                let unused = match self.feed.waiting.len() {
                    0 => String::new(),
                    left => format!(" It left {} unused.", count(left, "input")),
                };
                let result = self.main_result.as_ref().filter(|result| !result.is_zero());
                let result = result.map_or(String::new(), |result| format!(" `main` returned {result}."));
                output::tell(&printable(&format!("The run ended{values}.{result}{unused}\n")));
                return Status::Clean;
            }
            Outcome::Failed(check) | Outcome::Excused(check) => {
                let (kind, at) = (self.program.check(check).kind, self.program.check_site(check).at);
                (Status::Found, Level::ERROR.primary_title(message).id(kind.name()), at)
            }
            Outcome::OutOfInputs(_) => (Status::Error, Level::ERROR.primary_title(message), here),
            Outcome::Limit(Limit::Steps) => {
                (Status::Inconclusive, Level::WARNING.primary_title(message + "; `--max-steps` allows more"), here)
            }
            Outcome::Discarded(_) | Outcome::Opaque(_) | Outcome::Limit(_) => {
                (Status::Inconclusive, Level::WARNING.primary_title(message), here)
            }
        };
        self.tell(title, span, machine);
        status
    }

    fn tell(&self, title: Title, span: Span, machine: &Machine) {
        // Code that the front end made up, or found in a header, is shown at its call.
        let is_shown = |point: &Point| self.program.function(point.function).is_reported();
        let call = machine.call_stack().rfind(is_shown).filter(|_| !is_shown(&machine.point()));
        let span = call.map_or(span, |call| self.program.span(call));
        let values = self.values(machine).map(|values| format!("with {values}"));
        let rendered = self.listing.render(title, &[(span, values.as_deref())], &[], Colour::of_stderr());
        output::tell(&format!("{}\n", rendered.trim_end()));
    }

    /// The variables in scope that have values: `n = 7, x = 0`.
    fn values(&self, machine: &Machine) -> Option<String> {
        let point = machine.point();
        let offset = self.program.span(point).start as usize;
        let describe = |var| {
            let variable = self.program.variable(point.function, var);
            let is_visible = variable.kind == VariableKind::Named
                && self.program.scope(point.function, var).is_none_or(|it| it.contains(offset));
            let value = match (machine.value(var).filter(|_| is_visible)?, variable.sort) {
                (value, Sort::Integer) => abridged(value),
                (pattern, Sort::Float(ty)) => pure::show_float(ty, pattern),
                (object, Sort::Object | Sort::Owner) if object.is_zero() => "NULL".to_owned(),
                _ => return None,
            };
            Some(format!("{} = {value}", variable.name))
        };
        let vars = self.program.vars(point.function);
        Some(brief_list(vars.filter_map(describe).collect())).filter(|list| !list.is_empty())
    }
}
