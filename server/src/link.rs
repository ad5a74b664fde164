//! The index of a project's C files, and the members that it gives each. `cli` and `lsp` say which files those are.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pincer_c::{Dependencies, Member, Note, NoteKind, Plan, Symbols};
use pincer_ir::LinkedFile;
use pincer_ir::budget::Cancel;

use crate::c_worker::{Compiled, Pool, Priority, Request, Task};
use crate::config::Config;
use crate::encoding::{self, Syntax};
use crate::{frontend, shell};

/// A file of the index.
pub struct Entry {
    /// With links resolved.
    pub path: PathBuf,
    pub config: Arc<Config>,
    pub text: Arc<str>,
    pub dependencies: Arc<Dependencies>,
    symbols: Symbols,
}

impl Entry {
    pub fn new(
        path: PathBuf,
        config: Arc<Config>,
        text: Option<Arc<str>>,
        unsaved: &[(PathBuf, Arc<str>)],
        workers: &Pool,
    ) -> Entry {
        let (is_read, text, mut dependencies) = (text.is_some(), text.unwrap_or_default(), Arc::default());
        let request = Request {
            document: None,
            path: path.clone().into(),
            options: frontend::c_options(&config, None),
            text: text.clone(),
            unsaved: unsaved.iter().map(|(path, text)| (path.into(), text.clone())).collect(),
            task: Task::Index,
        };
        let indexed =
            is_read.then(|| workers.compile(&request, Priority::Normal, &Cancel::default(), &mut dependencies));
        let symbols = match indexed {
            Some(Ok(compiled)) if config.link => compiled.symbols,
            _ => Symbols::of_unread(&text),
        };
        Entry { path, config, text, dependencies, symbols }
    }

    pub fn member(&self, text: Arc<str>) -> Member {
        Member { path: self.path.clone().into(), options: frontend::c_options(&self.config, None), text }
    }

    pub fn symbols(&self) -> &Symbols {
        &self.symbols
    }
}

/// The text of a C file on the disk.
pub fn read(path: &Path, config: &Config) -> Option<Arc<str>> {
    let bytes = encoding::read_bounded(&path.is_file().then(|| File::open(path))?.ok()?, 0).ok()?;
    Some(encoding::decode(bytes, Syntax::C, config.encoding).ok()?.text.into())
}

/// What one file is linked with.
#[derive(Clone, Default)]
pub struct Linked {
    pub members: Vec<Arc<Entry>>,
    /// For each member, whether its own report allows for any calls.
    pub are_libraries: Vec<bool>,
    pub note: Option<Note>,
}

impl Linked {
    /// Past the limit of an index nothing is linked, since any file might hold a second definition.
    pub fn in_project_of_more_than(files: usize, symbols: &Symbols) -> Linked {
        let message = format!("read without linking, since its project has more than {files} other C files");
        let note = symbols.wants_others().then_some(Note { kind: NoteKind::Unlinked, message });
        Linked { note, ..Linked::default() }
    }

    /// The index may hold the file itself, whose links must be resolved.
    pub fn choose(path: &Path, symbols: &Symbols, index: &[Arc<Entry>]) -> Linked {
        let note = |message| Note { kind: NoteKind::Unlinked, message };
        let others: Vec<_> = index.iter().filter(|entry| entry.path != path).collect();
        let plan = Plan::new(symbols, &others.iter().map(|entry| &entry.symbols).collect::<Vec<_>>());
        Linked {
            members: plan.members.iter().map(|&member| others[member].clone()).collect(),
            are_libraries: plan.are_libraries,
            note: plan
                .is_cut
                .then(|| note("read without some files that it calls, which are too large to link".into())),
        }
    }

    /// Tells a program that was compiled with these members what only the index knows.
    pub fn complete(&self, compiled: &mut Compiled) {
        compiled.notes.extend(self.note.clone());
        let program = &mut compiled.program;
        for (member, &is_library) in self.members.iter().zip(&self.are_libraries) {
            let is_it = |file: &LinkedFile| program.path(file.id).is_some_and(|path| Path::new(path) == member.path);
            if let Some(index) = program.linked.iter().position(is_it) {
                program.linked[index].is_library = is_library;
            }
        }
    }

    pub fn has(&self, resolved: &Path) -> bool {
        self.members.iter().any(|member| member.path == resolved)
    }

    /// The flags that link the same files, for a shell in `folder`.
    pub fn flags(&self, folder: &Path) -> String {
        let flag = |member: &Arc<Entry>| {
            let folder = pincer_c::resolved(folder);
            let inside = member.path.strip_prefix(&folder).ok().filter(|_| folder.parent().is_some());
            shell::flag("link-with", &inside.unwrap_or(&member.path).to_string_lossy())
        };
        self.members.iter().map(flag).collect()
    }

    /// A file's own dependencies, with the members and their headers.
    pub fn added_to(&self, own: &Arc<Dependencies>) -> Arc<Dependencies> {
        let mut all = own.clone();
        self.members.iter().for_each(|it| Arc::make_mut(&mut all).add_member(&it.path, &it.dependencies));
        all
    }
}
