//! `pincer reproduce`.

use std::path::Path;

use pincer_core::report::Subject;

use super::Status;
use super::args::Reproduce;
use super::output::{self, printable};
use super::source::{Finder, Source};
use super::study::{analyse, subjects_at};
use crate::frontend::Language;
use crate::reproduce::{self, Reproduction, SCRIPT};
use crate::{includers, shell};

pub fn run(args: &Reproduce) -> Result<Status, String> {
    let mut source = Source::single(&args.place.path, &args.reading, &args.analysis)?;
    if source.language != Language::C || source.is_standard_input() {
        return Err("only a C file can be built; `pincer run` replays any failing run".to_owned());
    }
    let written = write(args, &source);
    if written.is_ok() || !args.reading.link_with.is_empty() {
        return written;
    }
    // The alarm may be one that `pincer check` finds among the files of a folder.
    let folder = includers::project_of(&source.path, Some(Path::new(".")));
    Finder::new(&args.reading, &args.analysis)?.link(std::slice::from_mut(&mut source), &[folder]);
    if source.project.is_some() { write(args, &source) } else { written }
}

fn write(args: &Reproduce, source: &Source) -> Result<Status, String> {
    let (analysis, _) = analyse(source)?;
    let whole_line = super::args::FileLine { column: None, ..args.place.clone() };
    let checks =
        subjects_at(&analysis, &whole_line).unwrap_or_default().into_iter().filter_map(|subject| match subject {
            Subject::Check(index) => Some(&analysis.checks()[index]).filter(|it| reproduce::is_possible(&analysis, it)),
            Subject::Dead(_) => None,
        });
    let position = |offset| analysis.lines().position(analysis.text(), offset);
    let distance = |at: u32| args.place.column.map_or(0, |column| position(at).1.abs_diff(column));
    let check = checks
        .min_by_key(|it| (position(it.at.start).0 != args.place.line, distance(it.at.start), !it.kind.is_fatal()));
    let check =
        check.ok_or_else(|| format!("{}: line {} has no alarm with a failing run", source.name(), args.place.line))?;

    let (path, unit, linked) = (&source.path, source.unit(), &source.linked());
    let subject =
        reproduce::Subject { analysis: &analysis, check, path, unit: &unit.path, config: &unit.config, linked };
    let reproduction = Reproduction::new(&subject).map_err(|error| format!("{}: {error}", source.name()))?;
    reproduction.write(&args.out)?;
    reproduction.notes.iter().for_each(|note| output::tell(&printable(&format!("note: {note}\n"))));
    let script = shell::word(&shell::operand(&args.out.join(SCRIPT).to_string_lossy()));
    output::print(printable(&format!("{}\nTo see it fail: sh {script}\n", analysis.message(check))))?;
    Ok(Status::Clean)
}
