//! One C file across its edits.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pincer_ir::Program;

use crate::clang::{self, Source, Unit};
use crate::flags::Flags;
use crate::{database, lower, read, scan};

/// Clang recurses on nested syntax without a limit of its own. Pages that are not used cost nothing.
const STACK_BYTES: usize = 256 << 20;

/// The most operators in a row that clang is given, so that it stays within `STACK_BYTES`.
const MAX_OPERATOR_CHAIN: usize = 10_000;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    cflags: Option<Vec<String>>,
    inputs: Vec<String>,
}

impl Options {
    /// Without `cflags`, flags come from the nearest `compile_commands.json` or `compile_flags.txt`.
    /// `inputs` names more functions whose result is a free input.
    pub fn new(cflags: Option<Vec<String>>, inputs: Vec<String>) -> Options {
        Options { cflags, inputs }
    }
}

/// Why a file could not be analysed at all. Errors in its text are in `Program::errors` instead.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// With what was found instead.
    MissingLibrary(String),
    Failed(String),
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::MissingLibrary(found) => write!(
                formatter,
                "C needs libclang 17 or later, and {found}. Install it with `apt install libclang-19-dev` (Debian, \
                 Ubuntu), `dnf install clang-devel` (Fedora), `brew install llvm` (macOS) or `winget install \
                 LLVM.LLVM` (Windows), or set LIBCLANG_PATH to the folder that holds it"
            ),
            Error::Failed(message) => formatter.write_str(message),
        }
    }
}

impl std::error::Error for Error {}

pub struct Document {
    path: PathBuf,
    options: Options,
    expects_edits: bool,
    parsed: Option<(Flags, Unit)>,
    includes: Vec<PathBuf>,
    includes_key: Option<u64>,
}

impl Document {
    /// The file need not exist. Its folder is where `#include "…"` and the search for flags start.
    pub fn new(path: &Path, options: Options) -> Document {
        let path = database::normalised(path);
        Document { path, options, expects_edits: false, parsed: None, includes: Vec::new(), includes_key: None }
    }

    /// Makes the first `update` precompile the headers, which otherwise the second does.
    pub fn prepare_for_edits(&mut self) {
        self.expects_edits = true;
    }

    /// The headers that the last `update` read.
    pub fn includes(&self) -> &[PathBuf] {
        &self.includes
    }

    /// Lowers the file as `text` has it. The `unsaved` texts stand in for the files on disk.
    pub fn update(&mut self, text: Arc<str>, unsaved: &[(PathBuf, Arc<str>)]) -> Result<Program, Error> {
        let library = clang::Library::get()?;
        if let Some(span) = scan::overlong_chain(&text, MAX_OPERATOR_CHAIN) {
            let message = format!("this expression has more than {MAX_OPERATOR_CHAIN} operators in a row");
            return Ok(lower::refusal(text, span, message));
        }
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().name("libclang".into()).stack_size(STACK_BYTES);
            let thread = thread.spawn_scoped(scope, || self.compile(library, text, unsaved));
            let thread = thread.map_err(|error| Error::Failed(format!("cannot start libclang's thread: {error}")))?;
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn compile(
        &mut self,
        library: &'static clang::Library,
        text: Arc<str>,
        unsaved: &[(PathBuf, Arc<str>)],
    ) -> Result<Program, Error> {
        let flags = match &self.options.cflags {
            Some(words) => Flags::new(words, Path::new("")),
            None => database::flags_for(&self.path).map_err(Error::Failed)?,
        };
        let main = Source { path: &self.path, text: &text };
        let others = unsaved.iter().filter(|(path, _)| database::normalised(path) != self.path);
        let stand_in = flags.missing_header().map(|path| Source { path, text: "" });
        let others: Vec<_> = others.map(|(path, text)| Source { path, text }).chain(stand_in).collect();
        let kept =
            self.parsed.take().filter(|(old, _)| *old == flags).and_then(|(_, unit)| unit.reparse(main, &others));
        let unit = match kept {
            Some(unit) => unit,
            None => Unit::parse(library, main, &others, &flags, self.expects_edits)?,
        };
        let build = flags.build();
        let file = read::file(&unit, &text, &build);
        if self.includes_key != Some(self.includes_key(&flags, &text, &others)) || file.had_fatal_error {
            self.includes = unit.includes();
            self.includes.retain(|path| Some(&**path) != flags.missing_header());
            self.includes_key = (!file.had_fatal_error).then(|| self.includes_key(&flags, &text, &others));
        }
        let program = lower::program(&file, text, &self.options.inputs, &build);
        // A preamble does not notice when a header that it missed comes to exist.
        if !file.had_fatal_error {
            self.parsed = Some((flags, unit));
        }
        Ok(program)
    }

    /// A hash of all that decides which headers are read. Asking libclang for them costs a tenth of an edit.
    fn includes_key(&self, flags: &Flags, text: &str, unsaved: &[Source]) -> u64 {
        let mut hasher = DefaultHasher::new();
        (flags.arguments(), unsaved).hash(&mut hasher);
        text.lines().filter(|line| line.trim_start().starts_with('#')).for_each(|line| line.hash(&mut hasher));
        for path in &self.includes {
            path.metadata().and_then(|metadata| metadata.modified()).ok().hash(&mut hasher);
        }
        hasher.finish()
    }
}
