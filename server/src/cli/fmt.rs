//! `pincer fmt`.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use super::Status;
use super::args::{AnalysisFlags, Fmt, Reading};
use super::output::{self, Colour, Output};
use super::problem::Problem;
use super::snippet::Listing;
use super::source::{Finder, Source, describe};
use crate::frontend::Language;

enum Failure {
    Problem(Problem),
    /// Rendered for standard error.
    Syntax(String),
}

pub fn run(args: &Fmt) -> Result<Status, String> {
    let (reading, analysis) =
        (Reading { encoding: args.encoding.clone(), ..Reading::default() }, AnalysisFlags::default());
    let mut finder = Finder::new(&reading, &analysis)?;
    let sources = finder.find(&args.paths, &[Language::While]);
    finder.errors.iter().for_each(|error| output::tell_error(error));

    let mut status = if finder.errors.is_empty() { Status::Clean } else { Status::Error };
    let mut out = Output::new();
    for source in &sources {
        match format(source) {
            Ok((old, new)) if args.check => {
                if old != new {
                    out.write(output::printable(&format!("{} is not formatted\n", source.name())));
                    status = status.max(Status::Found);
                }
            }
            Ok((_, new)) if source.is_standard_input() => out.write(new),
            Ok((old, new)) if old == new => {}
            Ok((_, new)) => match replace(&source.path, &new) {
                Ok(()) => out.write(output::printable(&format!("Formatted {}\n", source.name()))),
                Err(error) => {
                    output::tell_error(&format!("{}: cannot write the file: {}", source.name(), describe(&error)));
                    status = Status::Error;
                }
            },
            Err(failure) => {
                match failure {
                    Failure::Problem(problem) => output::tell_error(&problem.in_file(&source.name())),
                    Failure::Syntax(rendered) => output::tell(&rendered),
                }
                status = Status::Error;
            }
        }
    }
    out.finish()?;
    Ok(status)
}

/// The file's bytes as they are, and as they should be.
fn format(source: &Source) -> Result<(Vec<u8>, Vec<u8>), Failure> {
    let refuse = |message: &str| Failure::Problem(Problem::of_file(message.to_owned()));
    if source.language != Language::While {
        return Err(refuse("Pincer formats only While"));
    }
    let old = source.bytes().map_err(Failure::Problem)?;
    let decoded = source.decode(old.clone()).map_err(Failure::Problem)?;
    let formatted = pincer_while::format(&decoded.text).map_err(|error| {
        Failure::Syntax(Listing::new(source.name(), &decoded.text).render_errors(&[error], Colour::of_stderr()))
    })?;
    let formatted = with_line_end(&formatted, line_end(&decoded.text));
    let new = decoded.form.encode(&formatted).ok_or_else(|| refuse("its encoding cannot hold the formatted text"))?;
    Ok((old, new))
}

/// The line end that most lines have.
fn line_end(text: &str) -> &'static str {
    let both = text.matches("\r\n").count();
    let counts = [("\r", text.matches('\r').count() - both), ("\r\n", both), ("\n", text.matches('\n').count() - both)];
    counts.into_iter().max_by_key(|&(_, count)| count).map_or("\n", |(end, _)| end)
}

fn with_line_end(text: &str, end: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n").replace('\n', end)
}

/// Swaps in the new contents at once, so that a crash or a full disk leaves the old ones. A link stays a link.
fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let path = path.canonicalize()?;
    let metadata = fs::metadata(&path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    let mut temporary = tempfile::Builder::new().prefix(".pincer-").tempfile_in(path.parent().unwrap_or(&path))?;
    temporary.write_all(contents)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away; for others the new file is rightly their own.
        let _ = fchown(temporary.as_file(), Some(metadata.uid()), Some(metadata.gid()));
    }
    temporary.as_file().set_permissions(metadata.permissions())?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path)?;
    Ok(())
}
