//! `pincer check`. Each worker analyses a file and renders its part of the report; this thread prints the parts in order.

mod baseline;
mod human;
mod included;
mod json;
mod rules;
mod sarif;
mod witnesses;

use std::collections::{BTreeMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pincer_c::Note;
use pincer_core::report::{Analysis, CheckReport, Counts, Replay, Step, Subject};
use pincer_ir::budget::Cancel;
use pincer_ir::{Program, SourceError};

use self::baseline::{Baseline, Record};
use self::included::{Fallback, Included};
use super::args::{Check, Deny, Format};
use super::output::{self, Colour, Output};
use super::problem::Problem;
use super::snippet::Listing;
use super::source::{Finder, Source};
use super::{Status, workers};
use crate::frontend::Language;

/// An analysed file, as every format sees it.
struct Checked<'a> {
    args: &'a Check,
    source: &'a Source,
    analysis: &'a Analysis,
    listing: Listing<'a>,
    notes: &'a [Note],
    /// What the baseline suppresses, in ascending order.
    recorded: Vec<Subject>,
    longest_witness: usize,
}

impl Checked<'_> {
    fn is_hidden(&self, check: &CheckReport) -> bool {
        check.hidden && !self.source.config.hidden
    }

    /// The number of inputs of a failing run that is too long to list.
    fn omitted_inputs(&self, check: &CheckReport) -> Option<usize> {
        check.failing_run().map(|run| run.inputs().len()).filter(|&inputs| inputs > self.longest_witness)
    }

    fn is_recorded(&self, subject: Subject) -> bool {
        self.recorded.binary_search(&subject).is_ok()
    }

    /// Without those about missing headers, which are told once for all files.
    fn own_errors(&self) -> impl Iterator<Item = &SourceError> {
        self.analysis.errors().iter().filter(|error| pincer_c::missing_header(error).is_none())
    }

    /// The path of a step's file, and the lines and columns at which it starts and ends.
    fn locate(&self, step: &Step) -> (PathBuf, [(usize, usize); 2]) {
        let (program, ends) = (self.analysis.program(), [step.span.start, step.span.end]);
        let Some((file, path)) = program.linked_file(step.file).zip(program.path(step.file).map(Path::new)) else {
            return (self.source.path.clone(), ends.map(|offset| self.listing.position(offset)));
        };
        let inside =
            path.strip_prefix(pincer_c::resolved(Path::new("."))).ok().filter(|_| self.source.path.is_relative());
        (inside.unwrap_or(path).to_owned(), ends.map(|offset| file.lines().position(&file.text, offset)))
    }

    /// The command that makes the failing run of the check at this index.
    fn command(&self, index: usize, replay: &Replay) -> String {
        self.source.rerun(&self.args.reading).of(self.analysis, Subject::Check(index)).command(replay)
    }

    fn totals(&self) -> Totals {
        let mut counts = self.analysis.counts();
        if self.source.config.hidden {
            counts.possible += std::mem::take(&mut counts.hidden);
        }
        counts.suppressed += self.analysis.dead().len() - counts.dead;
        let program = self.analysis.program();
        let missing = program.errors.iter().filter_map(|error| {
            let (source, position) = (self.source.clone(), self.listing.position(error.span.start));
            Some((pincer_c::missing_header(error)?.to_owned(), vec![Inclusion { source, position }]))
        });
        Totals {
            files: 1,
            counts,
            missing_headers: missing.collect(),
            errors: self.own_errors().count(),
            warnings: self.analysis.warnings().count(),
            assumptions: program.assumptions.clone(),
            unchecked_accesses: program.unchecked_accesses,
            unparsed: if self.source.language == Language::While { counts.hidden } else { 0 },
            notes: self.notes.iter().map(|note| (self.source.unit().clone(), note.clone())).collect(),
            ..Totals::default()
        }
    }
}

/// Where a file asks for a header.
struct Inclusion {
    source: Source,
    position: (usize, usize),
}

#[derive(Default)]
struct Totals {
    files: usize,
    counts: Counts,
    /// Syntax errors, unreadable files and bad settings.
    errors: usize,
    warnings: usize,
    /// With repeats.
    assumptions: Vec<String>,
    unchecked_accesses: usize,
    /// The hidden alarms in While, all of which depend on text that does not parse.
    unparsed: usize,
    notes: Vec<(Source, Note)>,
    /// Each with the files that it stops.
    missing_headers: BTreeMap<String, Vec<Inclusion>>,
    /// For `--write-baseline`.
    records: Vec<Record>,
    /// Of one file: the others that hold code which it uses.
    included: Vec<String>,
}

impl Totals {
    fn add(&mut self, other: Totals) {
        self.files += other.files;
        self.counts.proved += other.counts.proved;
        self.counts.confirmed += other.counts.confirmed;
        self.counts.possible += other.counts.possible;
        self.counts.unreachable += other.counts.unreachable;
        self.counts.suppressed += other.counts.suppressed;
        self.counts.hidden += other.counts.hidden;
        self.counts.dead += other.counts.dead;
        self.errors += other.errors;
        self.unparsed += other.unparsed;
        self.warnings += other.warnings;
        self.assumptions.extend(other.assumptions);
        self.unchecked_accesses += other.unchecked_accesses;
        self.notes.extend(other.notes);
        self.records.extend(other.records);
        for (header, inclusions) in other.missing_headers {
            self.missing_headers.entry(header).or_default().extend(inclusions);
        }
    }

    /// A missing header counts once.
    fn all_errors(&self) -> usize {
        self.errors + self.missing_headers.len()
    }

    fn is_clean(&self) -> bool {
        self.all_errors() + self.warnings + self.counts.confirmed + self.counts.possible + self.counts.dead == 0
    }

    /// Each note once, with the files that have it. The gravest kind comes first.
    fn distinct_notes(&self) -> Vec<(&Note, Vec<&Source>)> {
        let mut files = BTreeMap::<_, Vec<_>>::new();
        let mut seen = HashSet::new();
        let notes = self.notes.iter().filter(|(source, note)| seen.insert((&source.path, &note.message)));
        notes.for_each(|(source, note)| files.entry(note).or_default().push(source));
        files.into_iter().collect()
    }

    fn status(&self, denied: &[Deny]) -> Status {
        let is_present = |deny: &Deny| match deny {
            Deny::Possible => self.counts.possible > 0,
            Deny::DeadCode => self.counts.dead > 0,
        };
        match self.all_errors() {
            0 if self.counts.confirmed > 0 || denied.iter().any(is_present) => Status::Found,
            0 => Status::Clean,
            _ => Status::Error,
        }
    }
}

fn missing_header_message(header: &str, files: usize) -> String {
    let advice = "give its folder with `-I` in `cflags`, compile_commands.json or compile_flags.txt";
    format!("the header `{header}` is not found, which stops {}: {advice}", output::count(files, "file"))
}

/// What one format makes of the files. Its parts are joined by `separator`; an empty part is left out.
trait Report: Sync {
    fn opening(&self) -> String;
    fn separator(&self) -> &'static str;
    /// There is a part for each context in which the file is read, and each finding is in one of them.
    fn file(&self, parts: &[Checked]) -> String;
    fn problem(&self, source: &Source, problem: &Problem) -> String;
    /// `errors` belong to no one file.
    fn closing(&self, totals: &Totals, errors: &[String]) -> String;
}

pub fn run(args: &Check) -> Result<Status, String> {
    if args.states && args.format != Format::Json {
        return Err("`--states` needs `--format json`; `pincer annotate` prints the states for people".into());
    }
    if args.omit_suppressed && args.format != Format::Sarif {
        return Err("`--omit-suppressed` needs `--format sarif`".into());
    }
    let baseline = match (&args.baseline, &args.write_baseline) {
        (Some(path), _) => Some(Baseline::read(path)?),
        (None, path) => path.as_deref().map(Baseline::to_write),
    };
    let mut finder = Finder::new(&args.reading, &args.analysis)?;
    let mut sources = finder.find(&args.paths, &[Language::While, Language::C]);
    finder.errors.iter().for_each(|error| output::tell_error(error));
    let told = finder.errors.len();
    finder.link(&mut sources, &args.reading.link_with);
    if sources.is_empty() {
        output::tell("warning: found no .while, .imp or .c files\n");
    }
    let report: &dyn Report = match args.format {
        Format::Human => &human::Human { colour: Colour::of_stdout(), verbose: args.verbose },
        Format::Json => &json::Json,
        Format::Sarif => &sarif::Sarif,
    };

    let (mut out, mut totals, mut separator) = (Output::new(), Totals::default(), "");
    let mut print = |(part, file_totals): (String, Totals)| {
        if !part.is_empty() {
            out.write(std::mem::replace(&mut separator, report.separator()));
            out.write(part);
            out.flush();
        }
        totals.add(file_totals);
    };
    output::print(report.opening())?;
    let checker = Checker { args, report, baseline: baseline.as_ref(), is_only_file: sources.len() == 1 };
    let (mut included, mut done) = (Included::set_aside(&mut sources), 0);
    workers::for_each(
        &sources,
        Source::name,
        |source| checker.check(std::slice::from_ref(source), Fallback::Errors),
        |(text, mut totals)| {
            totals.included.drain(..).for_each(|path| included.note(&path, &sources[done]));
            done += 1;
            print((text, totals));
        },
    )?;
    let included = included.contexts(&mut finder, &sources);
    workers::for_each(
        &included,
        |it| it.sources[0].name(),
        |it| checker.check(&it.sources, it.fallback()),
        &mut print,
    )?;
    finder.errors[told..].iter().for_each(|error| output::tell_error(error));
    totals.errors += finder.errors.len();
    out.write(report.closing(&totals, &finder.errors));
    out.finish()?;
    if let Some(baseline) = baseline.filter(|_| args.write_baseline.is_some()) {
        baseline.write(std::mem::take(&mut totals.records))?;
    }
    Ok(totals.status(&args.deny))
}

struct Checker<'a> {
    args: &'a Check,
    report: &'a dyn Report,
    baseline: Option<&'a Baseline>,
    is_only_file: bool,
}

/// A source with its program and its notes.
type Compiled<'a> = (&'a Source, Arc<Program>, Vec<Note>);

impl Checker<'_> {
    /// `contexts` are all of one file.
    fn check(&self, contexts: &[Source], fallback: Fallback) -> (String, Totals) {
        let work = || Ok(self.render(&compile(contexts, fallback)?));
        let result =
            catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Problem::of_file(workers::PANICKED.into())));
        result.unwrap_or_else(|problem| {
            (self.report.problem(&contexts[0], &problem), Totals { files: 1, errors: 1, ..Totals::default() })
        })
    }

    fn render(&self, contexts: &[Compiled]) -> (String, Totals) {
        let Some((first, ..)) = contexts.first() else { return Default::default() };
        let mut analyses: Vec<_> =
            contexts.iter().map(|(source, program, _)| source.analyse(program.clone())).collect();
        if analyses.len() > 1 {
            let shares = Analysis::divide(&analyses.iter().map(|it| &**it).collect::<Vec<_>>());
            analyses = shares.into_iter().map(Arc::new).collect();
        }
        let (mut unmatched, mut totals) = (self.baseline.map(|it| it.of(first)), Totals::default());
        let mut parts = Vec::new();
        for ((source, _, notes), analysis) in contexts.iter().zip(&mut analyses) {
            let (recorded, records) = unmatched.as_mut().map(|it| it.take_matches(analysis)).unwrap_or_default();
            if !recorded.is_empty() {
                *analysis = Arc::new(analysis.suppressing(&recorded));
            }
            if self.args.states && contexts.len() == 1 {
                analysis.add_details(&Cancel::default()).expect("nothing cancels the analysis");
            }
            let listing = Listing::new(source.name(), analysis.text());
            let longest_witness =
                if self.args.all_witnesses { usize::MAX } else { witnesses::longest_listed(analysis) };
            let checked = Checked { args: self.args, source, analysis, listing, notes, recorded, longest_witness };
            totals.add(Totals { records, ..checked.totals() });
            parts.push(checked);
        }
        let (text, unchecked_accesses) = (self.report.file(&parts), unchecked_accesses(&parts));
        let (mut included, linked) = (contexts[0].1.included.clone(), first.linked());
        included.retain(|path| !linked.has(path.as_ref()));
        if self.is_only_file {
            // The process is about to end, which frees it faster.
            std::mem::forget(analyses.clone());
        }
        (text, Totals { files: 1, unchecked_accesses, included, ..totals })
    }
}

/// The contexts without errors. If there is none, the fallback may be one; or else it is the first that has a program,
/// or the first problem.
fn compile<'a>(contexts: &'a [Source], fallback: Fallback<'a>) -> Result<Vec<Compiled<'a>>, Problem> {
    let compile = |source| {
        let (mut program, notes) = Source::compile(source)?;
        if !program.included.is_empty() {
            Arc::make_mut(&mut program).drop_idle_entries(|_| true);
        }
        Ok((source, program, notes))
    };
    let is_clean = |it: &Result<Compiled, _>| it.as_ref().is_ok_and(|it| it.1.errors.is_empty());
    let (clean, mut faulty): (Vec<_>, Vec<_>) = contexts.iter().map(compile).partition(is_clean);
    match fallback {
        _ if !clean.is_empty() => return clean.into_iter().collect(),
        Fallback::Nothing => return Ok(Vec::new()),
        Fallback::Errors => {}
        Fallback::Alone(source) => faulty.push(compile(source)),
    }
    faulty.sort_by_key(|it| (!is_clean(it), it.is_err()));
    faulty.into_iter().take(1).collect()
}

fn unchecked_accesses(parts: &[Checked]) -> usize {
    parts.iter().map(|part| part.analysis.program().unchecked_accesses).max().unwrap_or(0)
}
