//! From a text in either language to a `Program`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use pincer_c::{Dependencies, Focus, Member};
use pincer_ir::budget::Cancel;

use crate::c_worker::{Compiled, Failure, Pool, Priority, Request, Task};
use crate::config::Config;

/// The command line's workers. It has at most one for each of its threads.
pub static BATCH_WORKERS: Pool = Pool::new(usize::MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Language {
    While,
    C,
}

impl Language {
    pub fn name(self) -> &'static str {
        if self == Language::C { "c" } else { "while" }
    }

    /// The language that a file's name says, if it says one.
    pub fn of_path(path: &Path) -> Option<Language> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "c" | "h" | "i" => Some(Language::C),
            "while" | "imp" => Some(Language::While),
            _ => None,
        }
    }
}

/// Compiles a text that will not be edited. C is linked with the `members`.
pub fn compile(
    language: Language,
    path: &Path,
    text: &str,
    config: &Config,
    members: Vec<Member>,
) -> Result<Compiled, String> {
    if language == Language::While {
        return Ok(Compiled { program: pincer_while::compile(text), ..Compiled::default() });
    }
    let (path, text, task) = (path.into(), text.into(), Task::Compile(members));
    compile_once(&Request { document: None, path, options: c_options(config, None), text, unsaved: Vec::new(), task })
}

/// The same for the C file at `path`, as far as it compiles the `included` text of the focus.
pub fn compile_included(
    path: &Path,
    text: &str,
    config: &Config,
    focus: Focus,
    included: &str,
) -> Result<Compiled, String> {
    let unsaved = vec![(focus.path.clone(), included.into())];
    let (options, task) = (c_options(config, Some(focus)), Task::Compile(Vec::new()));
    compile_once(&Request { document: None, path: path.into(), options, text: text.into(), unsaved, task })
}

fn compile_once(request: &Request) -> Result<Compiled, String> {
    let compiled = BATCH_WORKERS.compile(request, Priority::Normal, &Cancel::default(), &mut Arc::default());
    compiled.map_err(|failure| match failure {
        Failure::Setup(message) | Failure::File(message) => message,
        Failure::Cancelled => unreachable!("nothing cancels the compilation"),
    })
}

/// How a real compiler builds a C file as these settings read it.
pub fn recipe(path: &Path, config: &Config) -> Result<pincer_c::Recipe, String> {
    pincer_c::Recipe::find(path, &c_options(config, None))
}

/// Ends the workers that `compile` has started.
pub fn stop() {
    BATCH_WORKERS.stop();
}

pub fn c_options(config: &Config, focus: Option<Focus>) -> pincer_c::Options {
    let mut options = pincer_c::Options::new(config.cflags.clone(), config.inputs.clone());
    options.focus = focus;
    options.debug_info = config.debug_info;
    options.extra_cflags = config.extra_cflags.clone();
    options.database = config.database.clone();
    options.enabled = config.analysis.kinds.iter().copied().filter(|kind| kind.is_opt_in()).collect();
    options.any_allocation_may_fail = config.any_allocation_may_fail;
    options.has_code_page = config.encoding.is_some_and(|page| page != encoding_rs::UTF_8);
    options
}

/// A C file in an editor. A worker keeps its parsed headers from one edit to the next.
pub struct CFrontend {
    id: u64,
    path: PathBuf,
    focus: Option<Focus>,
    workers: Arc<Pool>,
    /// Of the last compilation.
    pub dependencies: Arc<Dependencies>,
    /// What the next compilation links.
    pub members: Vec<Member>,
}

impl CFrontend {
    pub fn new(path: PathBuf, focus: Option<Focus>, workers: Arc<Pool>) -> CFrontend {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        CFrontend { id, path, focus, workers, dependencies: Arc::default(), members: Vec::new() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn has_focus(&self) -> bool {
        self.focus.is_some()
    }

    /// `unsaved` holds the other open files.
    pub fn compile(
        &mut self,
        text: Arc<str>,
        config: &Config,
        unsaved: &[(PathBuf, Arc<str>)],
        priority: Priority,
        cancel: &Cancel,
    ) -> Result<Compiled, Failure> {
        let unsaved = unsaved.iter().map(|(path, text)| (path.into(), text.clone())).collect();
        let request = Request {
            document: Some(self.id),
            path: self.path.clone().into(),
            options: c_options(config, self.focus.clone()),
            text,
            unsaved,
            task: Task::Compile(self.members.clone()),
        };
        let compiled = self.workers.compile(&request, priority, cancel, &mut self.dependencies);
        if let Err(Failure::File(_)) = compiled {
            // The cause may lie in a header, and the worker could not tell which it read.
            let document = pincer_c::Document::new(&self.path, request.options);
            self.dependencies = Arc::new(document.guess_dependencies(&request.text));
        }
        compiled
    }
}

impl Drop for CFrontend {
    fn drop(&mut self) {
        self.workers.release(self.id);
    }
}
