//! The files among which a command links. They are indexed once, when the first file needs it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use pincer_c::Member;

use super::source::{Finder, Source};
use super::workers;
use crate::c_worker::Compiled;
use crate::config::Config;
use crate::frontend::{self, Language};
use crate::link::{self, Entry, Linked};

/// How many files are read only to link others. The command waits for them.
const MAX_INDEXED: usize = 200;

pub struct Project {
    /// With links resolved. `None` when there are too many.
    files: Option<Vec<(PathBuf, Arc<Config>)>>,
    index: OnceLock<Vec<Arc<Entry>>>,
}

fn is_unit(source: &Source) -> bool {
    source.language == Language::C
        && source.includer.is_none()
        && !source.needs_includer()
        && !source.is_standard_input()
}

impl Finder<'_> {
    /// Lets the sources be linked with each other, and with `more`, or else with the files of their databases.
    pub fn link(&mut self, sources: &mut [Source], more: &[PathBuf]) {
        let wants = |source: &Source| is_unit(source) && source.config.link;
        if !sources.iter().any(wants) {
            return;
        }
        let file = |source: &Source| (pincer_c::resolved(&source.path), source.config.clone());
        let mut files: BTreeMap<_, _> = sources.iter().filter(|it| is_unit(it)).map(file).collect();
        let limit = files.len() + MAX_INDEXED;
        let missing = more.iter().filter(|path| !path.exists());
        self.errors.extend(missing.map(|path| format!("`--link-with` names {}, which does not exist", path.display())));
        // The settings of files that are not checked are none of this run's business.
        let told = self.errors.len();
        let others = match more {
            [] => listed(sources).iter().take(limit + 1).map(|path| self.found(path)).collect(),
            _ => self.find(more, &[Language::C]),
        };
        self.errors.truncate(told);
        for (path, config) in others.iter().filter(|it| is_unit(it)).map(file) {
            files.entry(path).or_insert(config);
        }
        if files.len() > 1 {
            let files = (files.len() <= limit).then(|| files.into_iter().collect());
            let project = Arc::new(Project { files, index: OnceLock::new() });
            sources.iter_mut().filter(|it| wants(it)).for_each(|source| source.project = Some(project.clone()));
        }
    }
}

/// The files of the databases that list the sources.
fn listed(sources: &[Source]) -> BTreeSet<PathBuf> {
    let mut files = BTreeSet::new();
    for source in sources.iter().filter(|it| is_unit(it)) {
        if !files.contains(&pincer_c::resolved(&source.path)) {
            let database = pincer_c::database_of(&source.path, &frontend::c_options(&source.config, None));
            files.extend(database.iter().flat_map(|database| pincer_c::files_in(database)));
        }
    }
    files
}

impl Project {
    /// Until there is an index, a file is first compiled alone, which shows whether it needs one.
    pub fn compile(
        &self,
        path: &Path,
        compile: impl Fn(Vec<Member>) -> Result<Compiled, String>,
    ) -> Result<Compiled, String> {
        let alone = self.index.get().is_none().then(|| compile(Vec::new())).transpose()?;
        let linked = match (&alone, &self.files) {
            (Some(alone), _) if !alone.symbols.wants_others() => Linked::default(),
            (Some(alone), None) => Linked::in_project_of_more_than(MAX_INDEXED, &alone.symbols),
            (_, files) => {
                self.index.get_or_init(|| index(files.as_deref().unwrap_or_default()));
                self.linked(path)
            }
        };
        let members = linked.members.iter().map(|it| it.member(it.text.clone())).collect();
        let mut compiled = alone.filter(|_| linked.members.is_empty()).map_or_else(|| compile(members), Ok)?;
        linked.complete(&mut compiled);
        Ok(compiled)
    }

    pub fn linked(&self, path: &Path) -> Linked {
        let (path, index) = (pincer_c::resolved(path), self.index.get().map_or(&[][..], Vec::as_slice));
        let own = index.iter().find(|entry| entry.path == path);
        own.map(|own| Linked::choose(&path, own.symbols(), index)).unwrap_or_default()
    }
}

/// Empty unless it is complete.
fn index(files: &[(PathBuf, Arc<Config>)]) -> Vec<Arc<Entry>> {
    let entry = |(path, config): &(PathBuf, Arc<Config>)| {
        Arc::new(Entry::new(path.clone(), config.clone(), link::read(path, config), &[], &frontend::BATCH_WORKERS))
    };
    let mut entries = Vec::new();
    let name = |(path, _): &(PathBuf, _)| format!("indexing {}", path.file_name().unwrap_or_default().display());
    let is_done = workers::for_each(files, name, entry, |entry| entries.push(entry)).is_ok();
    if is_done && entries.len() == files.len() { entries } else { Vec::new() }
}
