//! `pincer check`. Each worker analyses a file and renders its part of the report; this thread prints the parts in order.

mod human;
mod json;
mod rules;
mod sarif;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pincer_c::Note;
use pincer_core::report::{Analysis, CheckReport, Counts, Replay};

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
}

impl Checked<'_> {
    fn is_hidden(&self, check: &CheckReport) -> bool {
        check.hidden && !self.source.config.hidden
    }

    /// The command that makes this run.
    fn command(&self, replay: &Replay) -> String {
        self.source.rerun(&self.args.reading).command(replay)
    }

    fn totals(&self) -> Totals {
        let mut counts = self.analysis.counts();
        if self.source.config.hidden {
            counts.possible += std::mem::take(&mut counts.hidden);
        }
        counts.suppressed += self.analysis.dead().len() - counts.dead;
        let program = self.analysis.program();
        Totals {
            files: 1,
            counts,
            errors: program.errors.len(),
            warnings: self.analysis.warnings().count(),
            assumptions: program.assumptions.clone(),
            unchecked_accesses: program.unchecked_accesses,
            unparsed: if self.source.language == Language::While { counts.hidden } else { 0 },
            notes: self.notes.iter().map(|note| (self.source.clone(), note.clone())).collect(),
        }
    }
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
    }

    /// Each note once, with the files that have it. The gravest kind comes first.
    fn distinct_notes(&self) -> Vec<(&Note, Vec<&Source>)> {
        let mut files = BTreeMap::<_, Vec<_>>::new();
        self.notes.iter().for_each(|(source, note)| files.entry(note).or_default().push(source));
        files.into_iter().collect()
    }

    fn status(&self, denied: &[Deny]) -> Status {
        let is_present = |deny: &Deny| match deny {
            Deny::Possible => self.counts.possible > 0,
            Deny::DeadCode => self.counts.dead > 0,
        };
        match self.errors {
            0 if self.counts.confirmed > 0 || denied.iter().any(is_present) => Status::Found,
            0 => Status::Clean,
            _ => Status::Error,
        }
    }
}

/// What one format makes of the files. Its parts are joined by `separator`; an empty part is left out.
trait Report: Sync {
    fn opening(&self) -> String;
    fn separator(&self) -> &'static str;
    fn file(&self, checked: &Checked) -> String;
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
    let mut finder = Finder::new(&args.reading, &args.analysis)?;
    let sources = finder.find(&args.paths, &[Language::While, Language::C]);
    finder.errors.iter().for_each(|error| output::tell_error(error));
    if sources.is_empty() {
        output::tell("warning: found no .while, .imp or .c files\n");
    }
    let report: &dyn Report = match args.format {
        Format::Human => &human::Human { colour: Colour::of_stdout(), verbose: args.verbose },
        Format::Json => &json::Json,
        Format::Sarif => &sarif::Sarif,
    };

    let mut out = Output::new();
    let mut totals = Totals { errors: finder.errors.len(), ..Totals::default() };
    let mut separator = "";
    let is_only_file = sources.len() == 1;
    out.write(report.opening());
    let job = |source: &Source| check_file(args, source, report, is_only_file);
    workers::for_each(&sources, job, |(part, file_totals)| {
        if !part.is_empty() {
            out.write(std::mem::replace(&mut separator, report.separator()));
            out.write(part);
            out.flush();
        }
        totals.add(file_totals);
    })?;
    out.write(report.closing(&totals, &finder.errors));
    out.finish()?;
    Ok(totals.status(&args.deny))
}

fn check_file(args: &Check, source: &Source, report: &dyn Report, is_only_file: bool) -> (String, Totals) {
    let work = || {
        let (program, notes) = source.compile()?;
        let analysis = source.analyse(program, args.states);
        let listing = Listing::new(source.name(), analysis.text());
        let checked = Checked { args, source, analysis: &analysis, listing, notes: &notes };
        let result = (report.file(&checked), checked.totals());
        if is_only_file {
            // The process is about to end, which frees it faster.
            std::mem::forget(analysis.clone());
        }
        Ok(result)
    };
    let result =
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Problem::of_file(workers::PANICKED.into())));
    result.unwrap_or_else(|problem| {
        (report.problem(source, &problem), Totals { files: 1, errors: 1, ..Totals::default() })
    })
}
