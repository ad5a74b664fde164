//! Finding the files that a command names, and reading each under its settings.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pincer_c::{Focus, Note, NoteKind};
use pincer_core::report::{Analysis, Analyzer};
use pincer_ir::Program;
use pincer_ir::budget::Cancel;

use super::args::{AnalysisFlags, Reading, SettingFlags};
use super::link::Project;
use super::output;
use super::problem::Problem;
use crate::config::Config;
use crate::encoding::{self, Decoded, Syntax};
use crate::frontend::{self, Language};
use crate::includers::{self, Inclusions};
use crate::link::Linked;
use crate::shell::{self, Rerun};

const STANDARD_INPUT: &str = "-";

/// Extensions that a folder does not give: headers, preprocessed files, and what is C++ on Unix.
const ONLY_WHEN_NAMED: &[&str] = &["h", "H", "i", "I", "C"];

/// A file to read, or standard input.
#[derive(Clone)]
pub struct Source {
    /// As the user gave it.
    pub path: PathBuf,
    pub language: Language,
    pub config: Arc<Config>,
    /// The C file in whose context it is read, if any.
    pub includer: Option<Arc<Source>>,
    /// With an includer: whether there are others that are not looked at.
    pub is_shared: bool,
    /// The files that it may be linked with.
    pub project: Option<Arc<Project>>,
}

impl Source {
    /// The source of a command that takes one file. Any bad setting stops it.
    pub fn single(path: &Path, reading: &Reading, analysis: &AnalysisFlags) -> Result<Source, String> {
        let mut finder = Finder::new(reading, analysis)?;
        let mut source = finder.named(path);
        if source.needs_includer() {
            let includers = finder.includers_of(&source);
            if let Some(first) = includers.first() {
                source = source.within(finder.found(first), includers.len() > 1);
            }
        }
        finder.link(std::slice::from_mut(&mut source), &reading.link_with);
        if finder.errors.is_empty() { Ok(source) } else { Err(finder.errors.join("\n")) }
    }

    /// The same for the debugger, with the flags as a command line has them.
    pub fn for_debugging(path: &Path, flags: &[String]) -> Result<Source, String> {
        let flags = <SettingFlags as clap::Parser>::try_parse_from(flags).map_err(|error| {
            error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ").to_owned()
        })?;
        Source::single(path, &Reading { debug_info: true, ..flags.reading }, &flags.analysis)
    }

    pub fn within(&self, includer: Source, is_shared: bool) -> Source {
        Source { includer: Some(Arc::new(includer)), is_shared, ..self.clone() }
    }

    /// The file that a compiler is given.
    pub fn unit(&self) -> &Source {
        self.includer.as_deref().unwrap_or(self)
    }

    pub fn needs_includer(&self) -> bool {
        self.language == Language::C && self.includer.is_none() && includers::is_header(&self.path)
    }

    pub fn is_standard_input(&self) -> bool {
        self.path == Path::new(STANDARD_INPUT)
    }

    /// For messages.
    pub fn name(&self) -> String {
        if self.is_standard_input() { "<stdin>".into() } else { self.path.display().to_string() }
    }

    pub fn bytes(&self) -> Result<Vec<u8>, Problem> {
        let read = || {
            if self.is_standard_input() {
                return encoding::read_bounded(io::stdin().lock(), 0);
            }
            let file = File::open(&self.path)?;
            encoding::read_bounded(&file, file.metadata()?.len())
        };
        read().map_err(|error| Problem::of_file(format!("cannot read the file: {}", describe(&error))))
    }

    pub fn decode(&self, bytes: Vec<u8>) -> Result<Decoded, Problem> {
        let syntax = if self.language == Language::C { Syntax::C } else { Syntax::While };
        Ok(encoding::decode(bytes, syntax, self.config.encoding)?)
    }

    /// Gives the notes about a C file's flags too.
    pub fn compile(&self) -> Result<(Arc<Program>, Vec<Note>), Problem> {
        let text = self.decode(self.bytes()?)?.text;
        let path = if self.is_standard_input() { Path::new("stdin.c") } else { &self.path };
        let compiled = match &self.includer {
            None => {
                let compile = |members| frontend::compile(self.language, path, &text, &self.config, members);
                self.project.as_ref().map_or_else(|| compile(Vec::new()), |project| project.compile(path, compile))
            }
            Some(unit) => {
                let whole = unit.bytes().and_then(|bytes| unit.decode(bytes));
                let whole = whole.map_err(|problem| Problem::of_file(problem.in_file(&unit.name())))?;
                let focus = Focus { path: pincer_c::resolved(path).into(), is_shared: self.is_shared };
                frontend::compile_included(&unit.path, &whole.text, &unit.config, focus, &text)
            }
        };
        let compiled = compiled.map_err(Problem::of_file)?;
        Ok((Arc::new(compiled.program), compiled.notes))
    }

    /// What `compile` has linked it with.
    pub fn linked(&self) -> Linked {
        let project = self.project.as_ref().filter(|_| self.includer.is_none());
        project.map(|project| project.linked(&self.path)).unwrap_or_default()
    }

    /// For a command that takes one file. It tells on standard error where the flags may not be the build's.
    pub fn compile_single(&self) -> Result<Arc<Program>, String> {
        let (program, notes) = self.compile().map_err(|problem| problem.in_file(&self.name()))?;
        for note in notes.iter().filter(|note| note.kind != NoteKind::NoFlags) {
            output::tell(&output::printable(&format!("note: {}: {}\n", self.name(), note.message)));
        }
        Ok(program)
    }

    pub fn rerun(&self, reading: &Reading) -> Rerun {
        let path = self.path.to_string_lossy();
        let path = if self.is_standard_input() { path.into() } else { shell::operand(&path) };
        let includer = self.includer.as_ref().map(|unit| shell::flag("includer", &unit.name()));
        Rerun { path, flags: includer.unwrap_or_default() + &self.linked().flags(Path::new(".")) + &reading.repeated() }
    }

    pub fn analyse(&self, program: Arc<Program>) -> Arc<Analysis> {
        let analysis = Analyzer::default().analyze(program, &self.config.analysis, &Cancel::default(), None);
        analysis.expect("nothing cancels the analysis")
    }
}

/// An I/O error without its number.
pub fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

/// Turns paths into sources, reading each `pincer.toml` once for a folder.
pub struct Finder<'a> {
    reading: &'a Reading,
    analysis: &'a AnalysisFlags,
    configs: HashMap<PathBuf, Arc<Config>>,
    /// By the root of a project.
    inclusions: HashMap<PathBuf, Inclusions>,
    /// The named folders and all the files in them that are not ignored, with links resolved.
    walked: HashSet<PathBuf>,
    /// Bad settings, and folders that could not be read, each once.
    pub errors: Vec<String>,
}

impl<'a> Finder<'a> {
    /// Fails on a bad flag.
    pub fn new(reading: &'a Reading, analysis: &'a AnalysisFlags) -> Result<Finder<'a>, String> {
        let (configs, inclusions, walked, errors) = Default::default();
        let finder = Finder { reading, analysis, configs, inclusions, walked, errors };
        finder.apply_flags(&mut Config::default())?;
        Ok(finder)
    }

    fn apply_flags(&self, config: &mut Config) -> Result<(), String> {
        config.debug_info = self.reading.debug_info;
        self.reading.apply(config)?;
        self.analysis.apply(config)
    }

    /// The named files, and those in the named folders that have one of the languages, each once and in a fixed order.
    pub fn find(&mut self, paths: &[PathBuf], languages: &[Language]) -> Vec<Source> {
        let mut sources = Vec::new();
        for path in paths {
            if path != Path::new(STANDARD_INPUT) && path.is_dir() {
                self.walk(path, languages, &mut sources);
            } else {
                sources.push(self.named(path));
            }
        }
        if sources.len() > 1 {
            let mut seen = HashSet::new();
            sources.retain(|source| seen.insert(source.path.canonicalize().unwrap_or_else(|_| source.path.clone())));
        }
        sources
    }

    fn walk(&mut self, folder: &Path, languages: &[Language], sources: &mut Vec<Source>) {
        let resolved = pincer_c::resolved(folder);
        for entry in ignore::WalkBuilder::new(folder).require_git(false).sort_by_file_name(Ord::cmp).build() {
            match entry {
                Ok(entry) => {
                    self.walked.insert(resolved.join(entry.path().strip_prefix(folder).unwrap_or(entry.path())));
                    let path = entry.path().strip_prefix(".").unwrap_or(entry.path());
                    let is_unit = path.extension().is_some_and(|it| !ONLY_WHEN_NAMED.iter().any(|other| it == *other));
                    let language = Language::of_path(path).filter(|language| languages.contains(language));
                    if let Some(language) = language.filter(|_| is_unit && path.is_file()) {
                        sources.push(self.source(path, language));
                    }
                }
                Err(error) => self.errors.push(error.to_string()),
            }
        }
    }

    fn named(&mut self, path: &Path) -> Source {
        let Some(includer) = &self.reading.includer else {
            return self.source(path, self.reading.language.or(Language::of_path(path)).unwrap_or(Language::While));
        };
        self.source(path, Language::C).within(self.source(includer, Language::C), false)
    }

    /// A C file that the user has not named. Within the current folder, its path starts there.
    pub fn found(&mut self, resolved: &Path) -> Source {
        self.source(resolved.strip_prefix(pincer_c::resolved(Path::new("."))).unwrap_or(resolved), Language::C)
    }

    /// The candidates in the file's project, the likeliest first.
    pub fn includers_of(&mut self, source: &Source) -> Vec<PathBuf> {
        let root = includers::project_of(&source.path, Some(Path::new(".")));
        self.inclusions.entry(root).or_insert_with_key(|root| Inclusions::in_project(root)).includers(&source.path)
    }

    /// Whether to report on a file that `includer` includes: it is of the same project, and no named folder ignores it.
    pub fn owns(&self, resolved: &Path, includer: &Source) -> bool {
        if resolved.ancestors().any(|folder| self.walked.contains(folder)) {
            return self.walked.contains(resolved);
        }
        resolved.starts_with(includers::project_of(&includer.path, Some(Path::new("."))))
    }

    fn source(&mut self, path: &Path, language: Language) -> Source {
        let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        if !self.configs.contains_key(folder) {
            // Without resolving `..`, the folders above this one would be the wrong ones.
            let (mut config, mut errors) =
                folder.canonicalize().map(|folder| Config::load(&folder)).unwrap_or_default();
            errors.extend(self.apply_flags(&mut config).err());
            errors.retain(|error| !self.errors.contains(error));
            self.errors.append(&mut errors);
            self.configs.insert(folder.to_owned(), Arc::new(config));
        }
        Source {
            path: path.to_owned(),
            language,
            config: self.configs[folder].clone(),
            includer: None,
            is_shared: false,
            project: None,
        }
    }
}
