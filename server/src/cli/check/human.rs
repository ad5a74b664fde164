//! The report for people.

use std::collections::HashSet;

use annotate_snippets::Level;
use pincer_c::NoteKind;
use pincer_core::report::{CheckReport, DeadRegion, Subject, Verdict};

use super::{Checked, Inclusion, Report, Totals, missing_header_message};
use crate::cli::output::{BOLD, Colour, DIM, GREEN, RED, YELLOW, count, printable};
use crate::cli::problem::Problem;
use crate::cli::snippet::Hint;
use crate::cli::source::Source;
use crate::frontend::Language;
use crate::shell;

/// The replay command of a run with more inputs is left to `pincer explain`.
const MAX_INPUTS_IN_COMMAND: usize = 50;

/// More notes about flags, and more files in one note, are listed only with `--verbose`.
const MAX_NOTES: usize = 6;
const MAX_FILES_IN_NOTE: usize = 3;

pub struct Human {
    pub colour: Colour,
    pub verbose: bool,
}

impl Report for Human {
    fn opening(&self) -> String {
        String::new()
    }

    fn separator(&self) -> &'static str {
        ""
    }

    fn file(&self, parts: &[Checked]) -> String {
        let (checked, analysis) = (&parts[0], parts[0].analysis);
        let (mut findings, mut brief) = (Vec::new(), Vec::new());
        parts.iter().for_each(|part| self.gather(part, &mut findings, &mut brief));
        findings.sort_by_key(|(offset, _)| *offset);
        brief.sort_by_key(|(offset, _)| *offset);

        let mut text = checked.listing.render_errors(checked.own_errors(), self.colour);
        let is_guessed = checked.args.reading.language.or(Language::of_path(&checked.source.path)).is_none();
        if is_guessed && !analysis.errors().is_empty() {
            let (label, name) = (self.colour.paint(BOLD, "note"), printable(&checked.listing.name));
            text += &format!("{label}: {name} was read as While; if it is C, add `--language c`\n\n");
        }
        text += &checked.listing.render_warnings(analysis.warnings(), self.colour);
        text.extend(findings.into_iter().map(|(_, finding)| finding));
        for (offset, message) in &brief {
            let place = self.colour.paint(DIM, &printable(&checked.listing.place(*offset)));
            text += &format!("{place}: {}\n", printable(message));
        }
        text + if brief.is_empty() { "" } else { "\n" }
    }

    fn problem(&self, source: &Source, problem: &Problem) -> String {
        format!("{}: {}\n\n", self.colour.paint(RED, "error"), printable(&problem.in_file(&source.name())))
    }

    fn closing(&self, totals: &Totals, _errors: &[String]) -> String {
        let counts = totals.counts;
        let way_to_see = if counts.hidden > totals.unparsed { " (see `--hidden on`)" } else { "" };
        let figures = [
            (totals.all_errors(), RED, count(totals.all_errors(), "error")),
            (totals.warnings, YELLOW, count(totals.warnings, "warning")),
            (counts.confirmed, RED, format!("{} confirmed", counts.confirmed)),
            (counts.possible, YELLOW, format!("{} possible", counts.possible)),
            (counts.proved, GREEN, format!("{} proved", counts.proved)),
            (counts.unreachable, BOLD, format!("{} unreachable", counts.unreachable)),
            (counts.dead, YELLOW, count(counts.dead, "dead region")),
            (counts.suppressed, BOLD, format!("{} suppressed", counts.suppressed)),
            (counts.hidden, BOLD, format!("{} hidden{way_to_see}", counts.hidden)),
            (totals.unchecked_accesses, BOLD, count(totals.unchecked_accesses, "unchecked memory access")),
        ];
        let figures = figures.iter().filter(|(number, ..)| *number > 0);
        let figures: Vec<_> = figures.map(|(_, style, words)| self.colour.paint(*style, words)).collect();
        let figures = if figures.is_empty() { "no checks and no dead code".to_owned() } else { figures.join(", ") };
        let (headers, caveats) = (self.missing_headers(totals), self.caveats(totals));
        format!("{headers}{caveats}Checked {}: {figures}.\n", count(totals.files, "file"))
    }
}

impl Human {
    /// `findings` get a snippet and the others one line. Each comes with its offset.
    fn gather(&self, checked: &Checked, findings: &mut Vec<(u32, String)>, brief: &mut Vec<(u32, String)>) {
        let analysis = checked.analysis;
        for (index, check) in analysis.checks().iter().enumerate() {
            let is_shown = check.is_alarm() && !checked.is_hidden(check) && !checked.is_recorded(Subject::Check(index));
            if is_shown && !check.suppressed {
                findings.push((check.at.start, self.alarm(checked, index, check)));
            } else if is_shown || self.verbose {
                let mark = if check.suppressed && check.is_alarm() { "suppressed: " } else { "" };
                let mark = if checked.is_hidden(check) { "hidden: " } else { mark };
                brief.push((check.at.start, format!("{mark}{}", analysis.message(check))));
            }
        }
        for (index, region) in analysis.dead().iter().enumerate() {
            if !region.suppressed {
                findings.push((region.span.start, self.dead(checked, region)));
            } else if self.verbose || !checked.is_recorded(Subject::Dead(index)) {
                brief.push((region.span.start, format!("suppressed: {}", analysis.dead_message(region))));
            }
        }
    }

    fn alarm(&self, checked: &Checked, index: usize, check: &CheckReport) -> String {
        let level = if check.verdict() == Verdict::Confirmed { Level::ERROR } else { Level::WARNING };
        let replay = checked.analysis.replay(check).filter(|replay| replay.inputs.len() <= MAX_INPUTS_IN_COMMAND);
        let notes = checked.analysis.other_places(check).into_iter().map(|step| {
            let (path, [(line, column), _]) = checked.locate(&step);
            ("note", format!("{} at {}:{line}:{column}", step.text, path.display()))
        });
        let hints = notes.chain(replay.map(|replay| ("replay", checked.command(index, &replay))));
        let hints: Vec<_> = hints.chain(explain_command(checked, check.at.start)).collect();
        let title = level.primary_title(checked.analysis.message(check)).id(check.code());
        checked.listing.render(title, &[(check.at, None), (check.span, None)], &hints, self.colour)
    }

    fn dead(&self, checked: &Checked, region: &DeadRegion) -> String {
        let title = Level::WARNING.primary_title(checked.analysis.dead_message(region)).id("dead-code");
        let hints: Vec<_> = explain_command(checked, region.span.start).into_iter().collect();
        checked.listing.render(title, &[(region.span, None)], &hints, self.colour)
    }

    fn missing_headers(&self, totals: &Totals) -> String {
        let (label, mut text) = (self.colour.paint(RED, "error[missing-header]"), String::new());
        for (header, inclusions) in &totals.missing_headers {
            text += &format!("{label}: {}\n", printable(&missing_header_message(header, inclusions.len())));
            for Inclusion { source, position: (line, column) } in
                inclusions.iter().take(if self.verbose { usize::MAX } else { 1 })
            {
                text += &format!(" --> {}:{line}:{column}\n", printable(&source.name()));
            }
            text += "\n";
        }
        text
    }

    /// When all is well, only those about a build that Pincer does not follow.
    fn notes_about_flags(&self, totals: &Totals) -> Vec<String> {
        let (most_notes, most_files) =
            if self.verbose { (usize::MAX, usize::MAX) } else { (MAX_NOTES, MAX_FILES_IN_NOTE) };
        let mut all = totals.distinct_notes();
        all.retain(|(note, _)| self.verbose || !totals.is_clean() || note.kind == NoteKind::Deviation);
        let shown = all.iter().take(most_notes).map(|(note, files)| {
            let names: Vec<_> = files.iter().take(most_files).map(|file| file.name()).collect();
            let rest = files.len() - names.len();
            let rest = if rest > 0 { format!(" and {rest} more") } else { String::new() };
            printable(&format!("{}{rest}: {}", names.join(", "), note.message))
        });
        let rest = all.len().saturating_sub(most_notes);
        shown.chain((rest > 0).then(|| format!("`--verbose` lists {} about flags", count(rest, "more note")))).collect()
    }

    /// What a reader of a C report must know before trusting it.
    fn caveats(&self, totals: &Totals) -> String {
        let mut seen = HashSet::new();
        let assumptions: Vec<_> = totals.assumptions.iter().filter(|sentence| seen.insert(*sentence)).collect();
        let mut notes = self.notes_about_flags(totals);
        if self.verbose && !assumptions.is_empty() {
            let mut note = "the proofs rest on these assumptions:".to_owned();
            note.extend(assumptions.iter().map(|sentence| format!("\n  - {}", printable(sentence))));
            notes.push(note);
        }
        if totals.unparsed > 0 {
            notes.push(format!("{} cannot be decided until the text parses", count(totals.unparsed, "check")));
        }
        let label = self.colour.paint(BOLD, "note");
        let notes: String = notes.iter().map(|note| format!("{label}: {note}\n")).collect();
        if notes.is_empty() { notes } else { notes + "\n" }
    }
}

/// None for standard input, which cannot be read again.
fn explain_command(checked: &Checked, offset: u32) -> Option<Hint> {
    let place = shell::word(&shell::operand(&checked.listing.place(offset)));
    let flags = checked.source.rerun(&checked.args.reading).flags + &checked.args.analysis.repeated();
    (!checked.source.is_standard_input()).then(|| ("why", format!("pincer explain {place}{flags}")))
}
