//! `pincer run`. What the program prints goes to standard output, and all else to standard error.

mod world;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use annotate_snippets::{Level, Title};
use pincer_core::report::Narrator;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, Limit, Machine, Outcome, Supplied, TextSource, pure};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{
    Channel, CheckId, Extent, FunctionId, InputId, InputKind, Instr, Notation, Op, Operation, Piece, Point, Program,
    SiteId, Sort, Storage, VariableKind,
};

use super::Status;
use super::args::{AnalysisFlags, Run};
use super::output::{self, Colour, Output, count, printable};
use super::snippet::Listing;
use super::source::Source;
use crate::execution::{
    Feed, abridged, brief_list, choose_entry, frames, is_argc, narrator, nearest_span, parse_input,
};

/// The output of a run is shown at least this often, in steps.
const FLUSH_STEPS: u64 = 1 << 20;

/// How far behind an input the step may stand that says which text it is.
const NODES_TO_ANNOUNCEMENT: usize = 64;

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
        reading: None,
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
    /// Whether standard input is the program's text, and not a list of inputs.
    reads_text: bool,
    /// If the next input stands for a piece of a stream: whether that is `stdin`, and the piece.
    reading: Option<(bool, Piece)>,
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
        if input.kind == InputKind::Allocation || self.arguments.is_none() {
            return self.feed.answer(input, allowed);
        }
        let count = self.arguments.as_ref().map(Vec::len).filter(|&count| count > 1 || self.reads_text);
        if let Some(count) = count.filter(|_| is_argc(input)) {
            return Some(count.into());
        }
        if self.reading.is_some() && !self.reads_text && self.feed.is_untouched() {
            self.output.flush();
            self.reads_text = !world::holds_inputs();
        }
        let is_uninitialised = input.kind == InputKind::Uninitialised;
        if self.reads_text && !is_uninitialised {
            let value = self.read_text(allowed);
            self.feed.waiting.extend(value);
        }
        while self.asks && !self.reads_text && self.feed.waiting.is_empty() {
            self.ask(id, allowed);
        }
        self.feed.answer(input, allowed).or_else(|| is_uninitialised.then(|| allowed.nearest_to_zero()))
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
        let (kind, at) = (self.program.check(check).kind, self.program.written_check_site(check).at);
        self.tell(
            Level::WARNING.primary_title(self.narrator(machine).failure(check, machine)).id(kind.name()),
            at,
            machine,
        );
    }

    fn print(&mut self, value: Option<&Int>) {
        self.output.write(value.map_or("?\n".to_owned(), |value| format!("{value}\n")));
    }

    #[inline]
    fn observe(&mut self, machine: &Machine) {
        if self.program.notation == Notation::C {
            self.look_ahead(machine);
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
    /// Reads one line. A person at a terminal gets a prompt, and another try after a slip.
    fn ask(&mut self, id: InputId, allowed: &IntSet) {
        self.output.flush();
        let is_person = io::stdin().is_terminal();
        if is_person {
            let input = self.program.input(id);
            let state = if input.kind == InputKind::Uninitialised { "uninitialised " } else { "" };
            let range = if *allowed == IntSet::ALL { String::new() } else { format!(" in {allowed}") };
            let (offset, name) =
                (self.program.written_input_span(id).start, input.name.as_ref().unwrap_or(&input.source));
            let place = match self.linked_listing(id.function) {
                Some(linked) => format!("{}:{}", linked.name, linked.position(offset).0),
                None => format!("line {}", self.listing.position(offset).0),
            };
            output::tell(&printable(&format!("{place}: {state}{name}{range}? ")));
        }
        match io::stdin().lines().next().transpose().map_err(|error| format!("cannot read the inputs: {error}")) {
            Ok(None) => self.asks = false,
            Ok(Some(line)) => match parse_inputs(line.trim_start_matches('\u{feff}')) {
                Ok(values) => self.feed.waiting = values,
                Err(error) if is_person => output::tell_error(&error),
                Err(error) => (self.asks, self.error) = (false, Some(error)),
            },
            Err(error) => (self.asks, self.error) = (false, Some(error)),
        }
    }

    fn look_ahead(&mut self, machine: &Machine) {
        let point = machine.point();
        match self.program.op(point) {
            Op::Return(Some(result))
                if machine.depth() <= 1 && &*self.program.function(point.function).name == "main" =>
            {
                self.main_result = machine.evaluate(result);
            }
            Op::Step(Instr::Input { .. } | Instr::Initialise(..), _) => self.reading = self.piece_of_input(machine),
            _ => {}
        }
    }

    /// An input that stands for text is announced as such by the same call.
    fn piece_of_input(&self, machine: &Machine) -> Option<(bool, Piece)> {
        let Point { function, node } = machine.point();
        let body = self.program.body(function);
        let Some(Instr::Input { input, .. }) = body.nodes[node].instr() else { return None };
        let name = &body.inputs[*input].source;
        let later = body.nodes[node.index()..].iter().take(NODES_TO_ANNOUNCEMENT).filter_map(Op::intrinsic);
        let (stream, piece) =
            later.filter(|_| name.contains("scanf") || name.contains("getc")).find_map(|it| match &it.operation {
                Operation::Typed(Channel::Stream, piece) => Some((it.arguments.first()?, piece)),
                _ => None,
            })?;
        let site = machine.evaluate(stream).and_then(|stream| stream.to_i64()).map(SiteId::of);
        let storage = site.and_then(|site| self.program.memory.sites.get(site.index())).map(|site| site.storage);
        Some((storage != Some(Storage::Stream(None)), piece.clone()))
    }

    fn read_text(&mut self, allowed: &IntSet) -> Option<Int> {
        self.output.flush();
        // `getchar` has a value for the end, and `%c` has signed bytes.
        let end = Some(Int::MINUS_ONE).filter(|end| allowed.min() == Some(end));
        let signed = |byte: Int| {
            if allowed.min().is_some_and(|min| *min < Int::MINUS_ONE) && byte > Int::small(127) {
                byte - Int::small(256)
            } else {
                byte
            }
        };
        match self.reading {
            Some((false, _)) => end,
            Some((true, Piece::Byte)) => world::next_byte().map(signed).or(end),
            Some((true, Piece::Number { radix })) => world::next_number(radix).ok()?,
            _ => world::next_number(10).ok()?,
        }
    }

    fn report(&self, outcome: Outcome, machine: &Machine) -> Status {
        let message = self.feed.describe(self.narrator(machine), machine, outcome);
        let here = nearest_span(self.program, machine.point());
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
                let (kind, at) = (self.program.check(check).kind, self.program.written_check_site(check).at);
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

    fn narrator(&self, machine: &Machine) -> Narrator<'_> {
        narrator(self.program, machine, Path::new(&self.listing.name), &self.listing.lines)
    }

    /// That of a linked file, if the function is in one.
    fn linked_listing(&self, function: FunctionId) -> Option<Listing<'_>> {
        let file = self.program.linked_file(self.program.written_in(function)?)?;
        let path = Path::new(self.program.path(file.id)?);
        let path = path.strip_prefix(pincer_c::resolved(Path::new("."))).unwrap_or(path);
        Some(Listing::new(path.display().to_string(), &file.text))
    }

    fn tell(&self, title: Title, span: Span, machine: &Machine) {
        let mut frames = frames(self.program, machine);
        let (depth, point) = frames.next().unwrap_or((machine.depth(), machine.point()));
        let span = if depth == machine.depth() { span } else { self.program.written_span(point) };
        let (values, linked) =
            (self.values(machine).map(|it| format!("with {it}")), self.linked_listing(point.function));
        let own_call = frames.find(|(_, call)| linked.is_some() && self.program.function(call.function).is_reported());
        let hint = own_call.map(|(_, call)| ("called from", self.listing.place(self.program.span(call).start)));
        let (listing, marks) = (linked.as_ref().unwrap_or(self.listing), [(span, values.as_deref())]);
        output::tell(&format!("{}\n", listing.render(title, &marks, hint.as_slice(), Colour::of_stderr()).trim_end()));
    }

    /// The variables in scope that have values: `n = 7, x = 0`.
    fn values(&self, machine: &Machine) -> Option<String> {
        let point = machine.point();
        let offset = self.program.written_span(point).start as usize;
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
