//! `pincer explain` and `pincer annotate`: a close look at one file.

use std::sync::Arc;

use pincer_core::report::{Analysis, AnnotateOptions, CheckReport, Subject};
use pincer_ir::text::Span;

use super::Status;
use super::args::{Annotate, Explain, FileLine};
use super::output::{self, Colour, count, printable};
use super::snippet::Listing;
use super::source::Source;

/// Syntax errors and warnings are shown on standard error. What is said of the rest of the file still holds.
pub fn analyse(source: &Source) -> Result<(Arc<Analysis>, Status), String> {
    let program = source.compile_single()?;
    let status = if program.errors.is_empty() { Status::Clean } else { Status::Error };
    let analysis = source.analyse(program);
    let (listing, colour) = (Listing::new(source.name(), analysis.text()), Colour::of_stderr());
    output::tell(
        &(listing.render_errors(analysis.errors(), colour) + &listing.render_warnings(analysis.warnings(), colour)),
    );
    Ok((analysis, status))
}

pub fn annotate(args: &Annotate) -> Result<Status, String> {
    let (analysis, status) = analyse(&Source::single(&args.file, &args.reading, &args.analysis)?)?;
    output::print(printable(&analysis.annotate(&AnnotateOptions { equations: args.equations, steps: args.steps })))?;
    Ok(status)
}

pub fn explain(args: &Explain) -> Result<Status, String> {
    let source = Source::single(&args.place.path, &args.reading, &args.analysis)?;
    let (analysis, status) = analyse(&source)?;
    let render =
        |subject| source.rerun(&args.reading).of(&analysis, subject).render(&analysis, &analysis.explain(subject));
    let subjects = subjects_at(&analysis, &args.place).map_err(|error| format!("{}: {error}", source.name()))?;
    output::print(printable(&subjects.into_iter().map(render).collect::<Vec<_>>().join("\n")))?;
    Ok(status)
}

/// Everything on the line, alarms first; with a column, the one thing that is nearest to it.
pub fn subjects_at(analysis: &Analysis, place: &FileLine) -> Result<Vec<Subject>, String> {
    let (lines, text) = (analysis.lines(), analysis.text());
    let last_line = lines.line(text.len().saturating_sub(1) as u32);
    let line = lines.span(place.line).filter(|_| place.line <= last_line);
    let line =
        line.ok_or_else(|| format!("there is no line {}: the file has {}", place.line, count(last_line, "line")))?;
    let content = line.of(text).trim_end_matches(['\r', '\n']);
    let mut subjects = analysis.subjects(Span::new(line.start as usize, line.start as usize + content.len()));
    let start = |subject: &Subject| match *subject {
        Subject::Check(index) => analysis.checks()[index].at.start,
        Subject::Dead(index) => analysis.dead()[index].span.start,
    };
    if let Some(column) = place.column {
        let within = content.char_indices().nth(column.saturating_sub(1)).map_or(content.len(), |(at, _)| at);
        let nearest = subjects.iter().copied().min_by_key(|it| start(it).abs_diff(line.start + within as u32));
        subjects = nearest.into_iter().collect();
    } else if subjects.iter().any(|subject| matches!(subject, Subject::Dead(_))) {
        // The dead region already tells why its checks are unreachable.
        subjects.retain(|subject| match *subject {
            Subject::Check(index) => analysis.checks()[index].verdict() != pincer_core::report::Verdict::Unreachable,
            Subject::Dead(_) => true,
        });
    }
    // An access has up to five checks, which would bury an alarm on its line.
    let check =
        |subject: &Subject| if let Subject::Check(index) = *subject { analysis.checks().get(index) } else { None };
    let is_shown = |check: &CheckReport| check.is_alarm() && !check.hidden;
    if subjects.iter().filter_map(check).any(is_shown) {
        subjects.retain(|it| check(it).is_none_or(|it| is_shown(it) || !it.kind.is_about_memory()));
    }
    if !subjects.is_empty() {
        return Ok(subjects);
    }
    let all = analysis.subjects(Span::new(0, text.len()));
    let nearest = all.iter().map(|subject| lines.line(start(subject))).min_by_key(|line| line.abs_diff(place.line));
    let hint = nearest.map_or("nor has any other".to_owned(), |line| format!("the nearest is on line {line}"));
    Err(format!("line {} has no check and no dead code to explain; {hint}", place.line))
}
