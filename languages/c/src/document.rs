//! One C file across its edits.
//!
//! The result of an edit must be that of a fresh parse. So a precompiled preamble is used only while no file that it
//! depends on has changed, and only if it is faithful: it has no errors, and leaves no state that clang fails to save.

use std::collections::BTreeSet;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use pincer_ir::Program;
use pincer_ir::text::Span;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use crate::clang::{self, Library, Source, Unit};
use crate::dependencies::Dependencies;
use crate::directives::Directives;
use crate::headers::Includer;
use crate::link::member::{Member, Read};
use crate::link::symbols::Symbols;
use crate::note::Note;
use crate::settings::Build;
use crate::setup::{Options, Setup};
use crate::{link, lower, paths, read, scan};

/// Clang recurses on nested syntax without a limit of its own. Pages that are not used cost nothing.
pub const STACK_BYTES: usize = 256 << 20;

/// The most operators in a row that clang is given, so that it stays within `STACK_BYTES`.
const MAX_OPERATOR_CHAIN: usize = 10_000;

/// Why a file could not be analysed at all. Errors in its text are in `Program::errors` instead.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

/// Other files as they are in an editor.
pub(crate) type Unsaved = [(PathBuf, Arc<str>)];

/// It runs libclang in this process, which a hostile or unlucky file can crash or hang.
pub struct Document {
    path: PathBuf,
    options: Options,
    expects_edits: bool,
    setup: Option<Setup>,
    /// What `setup` depends on.
    flag_files: Dependencies,
    /// Those and the headers.
    dependencies: Arc<Dependencies>,
    headers: Headers,
    /// A unit with a precompiled preamble.
    warm: Option<Unit>,
    notes: Vec<Note>,
    symbols: Symbols,
    /// Other files link it, and its text stays the same.
    is_member: bool,
    /// What was read of a member, for as long as its headers stay the same.
    parsed: Option<Arc<Read>>,
    lowered: lower::Cache,
}

/// What is known of the headers. It holds as long as the two hashes and the dependencies stay the same.
#[derive(Default)]
struct Headers {
    directives_hash: Option<u64>,
    unsaved_hash: u64,
    /// After a fatal error clang reads no more headers.
    is_complete: bool,
    spoil_preamble: bool,
    /// Pipes and devices that the file names, for which clang gets empty texts.
    special_files: BTreeSet<PathBuf>,
}

impl Document {
    /// The file need not exist. Its folder is where `#include "…"` and the search for flags start.
    pub fn new(path: &Path, options: Options) -> Document {
        let (expects_edits, setup, flag_files, dependencies, headers, warm, notes) = Default::default();
        let (path, (symbols, is_member, parsed, lowered)) = (paths::absolute(path), Default::default());
        Document {
            path,
            options,
            expects_edits,
            setup,
            flag_files,
            dependencies,
            headers,
            warm,
            notes,
            symbols,
            is_member,
            parsed,
            lowered,
        }
    }

    /// Makes the first `update` precompile the headers and track them, which otherwise the second does.
    pub fn prepare_for_edits(&mut self) {
        self.expects_edits = true;
    }

    /// What the last `update` depends on. It is the same `Arc` for as long as that stays the same.
    pub fn dependencies(&self) -> &Arc<Dependencies> {
        &self.dependencies
    }

    /// About the flags of the last `update`.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Those of the file itself, in the last `update`.
    pub fn symbols(&self) -> &Symbols {
        &self.symbols
    }

    /// What an `update` with this text would depend on, as far as that can be told without libclang.
    pub fn guess_dependencies(&self, text: &str) -> Dependencies {
        let mut dependencies = Dependencies::default();
        if let Ok(Setup { path, flags, .. }) = &Setup::find(&self.path, &self.options, &mut dependencies) {
            let includer = Includer { path, directives: &Directives::of(text), flags };
            includer.survey(&includer.guess(), |_| None, SystemTime::now(), &mut dependencies);
        }
        dependencies
    }

    /// Lowers the file as `text` has it. The `unsaved` texts stand in for the files on disk.
    pub fn update(&mut self, text: Arc<str>, unsaved: &Unsaved) -> Result<Program, Error> {
        self.update_linked(text, unsaved, &[])
    }

    /// The same, linked with the members that a `Plan` has chosen.
    pub fn update_linked(&mut self, text: Arc<str>, unsaved: &Unsaved, members: &[Member]) -> Result<Program, Error> {
        (self.notes, self.symbols) = Default::default();
        let result = with_libclang(|library| {
            let mut setup = self.take_setup()?;
            let result = self.compile(library, &mut setup, text, unsaved, members);
            self.setup = Some(setup);
            result
        });
        self.expects_edits = true;
        result
    }

    /// libclang's share of an `update`, for benchmarks.
    pub fn parse_only(&mut self, text: &str) -> Result<(), Error> {
        with_libclang(|library| {
            let mut setup = self.take_setup()?;
            let (unit, is_warm, _) = self.parse(library, &mut setup, text, &Directives::of(text), &[])?;
            (self.setup, self.warm) = (Some(setup), is_warm.then_some(unit));
            Ok(())
        })
    }

    /// Reads the file for another to link. `text` must be the same in each call.
    pub(crate) fn read_as_member(
        &mut self,
        library: &'static Library,
        text: &str,
        unsaved: &Unsaved,
    ) -> Result<Arc<Read>, Error> {
        let refused = || Error::Failed("the file cannot be linked".into());
        self.is_member = true;
        let (mut setup, unsaved) = (self.take_setup()?, self.other_files(unsaved));
        if let Some(read) = self.parsed.clone().filter(|_| self.unsaved_hash(&unsaved) == self.headers.unsaved_hash) {
            self.setup = Some(setup);
            return Ok(read);
        }
        self.parsed = None;
        if scan::overlong_chain(text, MAX_OPERATOR_CHAIN).is_some() {
            return Err(refused());
        }
        let (unit, _, None) = self.parse(library, &mut setup, text, &Directives::of(text), &unsaved)? else {
            return Err(refused());
        };
        let has_debug_info = self.options.debug_info;
        let build = Build { is_linked: true, has_debug_info, ..setup.flags.build(self.is_utf8_file(text, &setup)?) };
        let file = read::file(&unit, unit.main_file(), text, &build);
        let symbols = Symbols::of(&file, &self.options, &build);
        self.setup = Some(setup);
        Ok(self.parsed.insert(Arc::new(Read { file, build, symbols })).clone())
    }

    /// With their links resolved.
    fn other_files(&self, unsaved: &Unsaved) -> Vec<(PathBuf, Arc<str>)> {
        let own_name = paths::resolved(&self.path);
        let unsaved = unsaved.iter().map(|(path, text)| (paths::resolved(path), text.clone()));
        unsaved.filter(|(path, _)| *path != own_name).collect()
    }

    /// Forgets whatever a change on the disk has made doubtful.
    fn take_setup(&mut self) -> Result<Setup, Error> {
        if let Some(setup) = self.setup.take().filter(|_| !self.dependencies.have_changed()) {
            return Ok(setup);
        }
        (self.flag_files, self.headers, self.warm, self.parsed) = Default::default();
        let setup = Setup::find(&self.path, &self.options, &mut self.flag_files);
        self.dependencies = Arc::new(self.flag_files.clone());
        setup.map_err(Error::Failed)
    }

    fn compile(
        &mut self,
        library: &'static Library,
        setup: &mut Setup,
        text: Arc<str>,
        unsaved: &Unsaved,
        members: &[Member],
    ) -> Result<Program, Error> {
        if let Some(span) = scan::overlong_chain(&text, MAX_OPERATOR_CHAIN) {
            let message = format!("this expression has more than {MAX_OPERATOR_CHAIN} operators in a row");
            return self.refusal(text, span, message);
        }
        let is_utf8_file = self.is_utf8_file(&text, setup)?;
        let (directives, unsaved) = (Directives::of(&text), self.other_files(unsaved));
        let (unit, is_warm, refusal) = self.parse(library, setup, &text, &directives, &unsaved)?;

        let misses_header = unit.errors().iter().any(|error| error.is_fatal);
        self.notes = setup.note.iter().cloned().chain(setup.flags.notes(misses_header)).collect();
        if let Some((span, message)) = refusal {
            self.headers.is_complete = false;
            return self.refusal(text, span, message);
        }
        let (mut build, focus) = (setup.flags.build(is_utf8_file), self.options.focus.as_ref());
        build.has_debug_info = self.options.debug_info;
        let (main_file, text) = focus.map_or(Ok((unit.main_file(), text)), |focus| focus.find(&unit, &unsaved))?;
        let mut file = read::file(&unit, main_file, &text, &build);
        self.symbols = Symbols::of(&file, &self.options, &build);
        file = link::link(file, &self.symbols, &mut build, members, library, &unsaved);
        if let Some(focus) = focus {
            focus.allow_for_other_includers(&mut file);
            build.assumptions.push(focus.assumption(&self.path));
        }
        let program =
            lower::program(&file, text, &self.options, &build, self.expects_edits.then_some(&mut self.lowered));
        self.warm = is_warm.then_some(unit);
        Ok(program)
    }

    /// A place in the includer's text means nothing to the reader of an included file.
    fn refusal(&self, text: Arc<str>, span: Span, message: String) -> Result<Program, Error> {
        if self.options.focus.is_some() { Err(Error::Failed(message)) } else { Ok(lower::refusal(text, span, message)) }
    }

    /// Gives the unit, whether it has a precompiled preamble, and the reason if it cannot be used.
    fn parse(
        &mut self,
        library: &'static Library,
        setup: &mut Setup,
        text: &str,
        directives: &Directives,
        unsaved: &Unsaved,
    ) -> Result<(Unit, bool, Option<Refusal>), Error> {
        let start = SystemTime::now();
        let lines: Vec<_> = directives.lines.iter().map(|&(at, line)| (at < directives.code_start, line)).collect();
        if self.unsaved_hash(unsaved) != self.headers.unsaved_hash {
            (self.headers, self.warm) = Default::default();
        }
        if self.headers.directives_hash != Some(hash(&lines)) {
            let special_files = Includer { path: &setup.path, directives, flags: &setup.flags }.special_files();
            let spoil_preamble = directives.spoil_own_preamble();
            self.headers = Headers { special_files, spoil_preamble, ..Headers::default() };
        }

        let mut is_warm = self.expects_edits && !self.headers.spoil_preamble && self.options.focus.is_none();
        loop {
            let unit = self.run_clang(library, setup, text, unsaved, is_warm)?;
            let errors = unit.errors();
            let is_complete = !errors.iter().any(|error| error.is_fatal);
            let mut refusal = None;
            if !(self.headers.is_complete && is_complete) {
                let mut read = unit.includes();
                read.retain(|path| setup.flags.virtual_files().all(|(other, _)| path != other));
                refusal = special_inclusion(&unit, &read, text);
                if self.expects_edits || self.is_member {
                    self.survey(Includer { path: &setup.path, directives, flags: &setup.flags }, &read, unsaved, start);
                    (self.headers.directives_hash, self.headers.is_complete) = (Some(hash(&lines)), is_complete);
                }
            }
            let mut places = errors.iter().map(|error| error.location.argument());
            self.headers.spoil_preamble |=
                places.any(|(file, at)| file != unit.main_file() || at < directives.code_start);
            if !(is_warm && self.headers.spoil_preamble) {
                return Ok((unit, is_warm, refusal));
            }
            (is_warm, self.headers.is_complete) = (false, false);
        }
    }

    fn survey(&mut self, includer: Includer, read: &[PathBuf], unsaved: &Unsaved, start: SystemTime) {
        let text_of = |header: &Path| {
            let header = (!unsaved.is_empty()).then(|| paths::resolved(header))?;
            unsaved.iter().find(|(path, _)| *path == header).map(|(_, text)| &**text)
        };
        let mut dependencies = self.flag_files.clone();
        if self.options.focus.is_some() {
            dependencies.add_header(&self.path, start);
        }
        self.headers.spoil_preamble |= !includer.survey(read, text_of, start, &mut dependencies);
        self.dependencies = Arc::new(dependencies);
        self.headers.unsaved_hash = self.unsaved_hash(unsaved);
    }

    fn unsaved_hash(&self, unsaved: &Unsaved) -> u64 {
        hash(&unsaved.iter().filter(|(path, _)| self.dependencies.may_include(path)).collect::<BTreeSet<_>>())
    }

    fn run_clang(
        &mut self,
        library: &'static Library,
        setup: &mut Setup,
        text: &str,
        unsaved: &Unsaved,
        is_warm: bool,
    ) -> Result<Unit, Error> {
        let main = Source { path: &setup.path, text };
        let stand_ins = self.headers.special_files.iter().map(|path| (path.as_path(), ""));
        let others = unsaved.iter().map(|(path, text)| (path.as_path(), &**text)).chain(stand_ins);
        let others: Vec<_> =
            others.chain(setup.flags.virtual_files()).map(|(path, text)| Source { path, text }).collect();
        if let Some(unit) = self.warm.take().filter(|_| is_warm).and_then(|unit| unit.reparse(main, &others)) {
            return Ok(unit);
        }
        let unit = Unit::parse(library, main, &others, &setup.flags.arguments(), is_warm);
        if setup.is_vetted || unit.as_ref().is_ok_and(|unit| !unit.has_error_in_no_file()) {
            return unit;
        }
        setup.flags.drop_refused(|arguments| clang::accepts(library, arguments)).map_err(Error::Failed)?;
        setup.is_vetted = true;
        self.run_clang(library, setup, text, unsaved, is_warm)
    }

    /// Whether the compiler finds the text as UTF-8. An editor does not tell, so the file on the disk has to.
    fn is_utf8_file(&self, text: &str, setup: &Setup) -> Result<bool, Error> {
        let is_converted = setup.flags.converts_literals() && !self.options.has_code_page;
        if text.is_ascii() && !is_converted {
            return Ok(true);
        }
        let bytes = self.path.is_file().then(|| std::fs::read(&self.path).ok()).flatten();
        let Some(bytes) = bytes else { return Ok(!self.options.has_code_page) };
        if str::from_utf8(&bytes).is_ok() {
            // A file that is all ASCII so far may come to be saved in the code page.
            return Ok(!(bytes.is_ascii() && self.options.has_code_page));
        }
        let lossy = String::from_utf8_lossy(&bytes);
        let is_garbled = |(kind, token): (_, Span)| kind == scan::Kind::Literal && !token.of(&lossy).is_ascii();
        if is_converted && scan::tokens(&lossy, 0).any(is_garbled) {
            let message =
                "a literal is not UTF-8 and the build converts it: name the code page in the setting `encoding`";
            return Err(Error::Failed(message.into()));
        }
        Ok(false)
    }
}

/// Does the work on a thread whose stack is large enough. A new thread has to touch all its pages anew.
pub(crate) fn with_libclang<T: Send>(
    work: impl FnOnce(&'static Library) -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let library = Library::get()?;
    if stacker::remaining_stack().is_some_and(|left| left >= STACK_BYTES) {
        return work(library);
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("libclang".into()).stack_size(STACK_BYTES);
        let thread = thread.spawn_scoped(scope, || work(library));
        let thread = thread.map_err(|error| Error::Failed(format!("cannot start libclang's thread: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Why a text is not analysed, and the place to blame.
type Refusal = (Span, String);

fn special_inclusion(unit: &Unit, read: &[PathBuf], text: &str) -> Option<Refusal> {
    let special = read.iter().find(|path| paths::is_special(path))?;
    let inclusions = unit.inclusions();
    let place = inclusions.iter().find(|(file, _)| file.path() == *special).map(|(_, at)| at.expansion());
    let offset = place.filter(|(file, at)| *file == unit.main_file() && text.is_char_boundary(*at)).map(|(_, at)| at);
    let span = offset.map_or(Span::default(), |offset| scan::token_at(text, offset));
    Some((span, format!("{} cannot be included: it is a pipe or a device, not a regular file", special.display())))
}

fn hash(value: &impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}
