//! `pincer ir`: what a front end made of a file, for whoever debugs a verdict. Its output may change in any release.

use super::Status;
use super::args::{AnalysisFlags, Ir};
use super::output::{self, Colour, printable};
use super::snippet::Listing;
use super::source::Source;

pub fn print(args: &Ir) -> Result<Status, String> {
    let source = Source::single(&args.file, &args.reading, &AnalysisFlags::default())?;
    let program = source.compile_single()?;
    output::tell(&Listing::new(source.name(), &program.text).render_errors(&program.errors, Colour::of_stderr()));
    output::print(printable(&program.to_string()))?;
    program.verify().map_err(|malformed| format!("the IR is malformed: {malformed}"))?;
    Ok(if program.errors.is_empty() { Status::Clean } else { Status::Error })
}
