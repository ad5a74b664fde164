//! Which headers a file reads, and where more might appear.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::dependencies::Dependencies;
use crate::directives::{self, Directives};
use crate::flags::{Flags, words};
use crate::paths;

/// Where a header turns up when a library is installed.
const SYSTEM_FOLDERS: &[&str] = &["/usr/include", "/usr/local/include"];

/// The most files that `guess` follows.
const MAX_GUESSED: usize = 2000;

/// The main file and its flags.
#[derive(Clone, Copy)]
pub struct Includer<'a> {
    pub path: &'a Path,
    pub directives: &'a Directives<'a>,
    pub flags: &'a Flags,
}

impl Includer<'_> {
    /// Each place where a name in `file` may lead.
    fn places(&self, file: &Path, name: &Path) -> Vec<PathBuf> {
        let folders = file.parent().into_iter().chain(self.flags.folders.iter().map(PathBuf::as_path));
        folders.map(|folder| folder.join(name)).collect()
    }

    fn names(&self) -> impl Iterator<Item = PathBuf> {
        self.directives.named_files().chain(self.flags.forced.iter().map(PathBuf::from))
    }

    /// The pipes and devices that the file itself names.
    pub fn special_files(&self) -> BTreeSet<PathBuf> {
        self.names().flat_map(|name| self.places(self.path, &name)).filter(|path| paths::is_special(path)).collect()
    }

    /// Records the `headers` that clang has read since `start`, and the searches that they and the file may have made.
    /// `text_of` gives a header that is not as on the disk. Tells whether a precompiled preamble would be faithful.
    pub fn survey<'t>(
        &self,
        headers: &[PathBuf],
        text_of: impl Fn(&Path) -> Option<&'t str>,
        start: SystemTime,
        dependencies: &mut Dependencies,
    ) -> bool {
        let mut names: BTreeSet<_> = self.names().collect();
        let mut embedded: Vec<_> = self.directives.embedded_files().map(|name| (self.path, name)).collect();
        let mut is_faithful = true;
        for header in headers {
            dependencies.add_header(header, start);
            let text = text_of(header).map_or_else(|| words::read_text(header).unwrap_or_default(), String::from);
            let directives = Directives::of(&text);
            names.extend(directives.named_files());
            embedded.extend(directives.embedded_files().map(|name| (header.as_path(), name)));
            is_faithful &= !directives::spoils_preamble(&text);
        }
        for path in embedded.iter().flat_map(|(file, name)| self.places(file, name)) {
            dependencies.add_file(&path);
        }
        let beside = headers.iter().map(PathBuf::as_path).chain([self.path]).filter_map(Path::parent);
        let folders = beside.chain(SYSTEM_FOLDERS.iter().map(Path::new)).map(PathBuf::from);
        dependencies.add_searches(&names, &folders.chain(self.flags.folders.iter().cloned()).collect());
        is_faithful
    }

    /// The project's headers that the file may read, found without clang.
    pub fn guess(&self) -> Vec<PathBuf> {
        let mut pending: Vec<_> = self.names().map(|name| (self.path.to_owned(), name)).collect();
        let mut found = BTreeSet::new();
        while let Some((file, name)) = pending.pop().filter(|_| found.len() < MAX_GUESSED) {
            let header =
                self.places(&file, &name).into_iter().find(|path| path.exists()).map(|path| paths::absolute(&path));
            if let Some(header) = header.filter(|header| !header.is_dir() && found.insert(header.clone())) {
                let text = words::read_text(&header).unwrap_or_default();
                pending.extend(Directives::of(&text).named_files().map(|name| (header.clone(), name)));
            }
        }
        found.into_iter().collect()
    }
}
