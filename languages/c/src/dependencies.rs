//! All that a result depends on besides its text: the files that were read, and those that were looked for.
//!
//! A header that was missing, or that would hide one further down the include path, shows as a new entry of a folder.
//! So the folders that were searched are remembered with their entries of interest.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::DirEntry;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::paths;

/// Paths are kept as `OsString`, which can be serialised even if it is not Unicode.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Dependencies {
    files: Vec<(OsString, Stamp)>,
    folders: Vec<Folder>,
    /// The headers that were read, with links resolved.
    headers: BTreeSet<OsString>,
    /// Each part of each name in an `#include`.
    included_names: BTreeSet<OsString>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Folder {
    path: OsString,
    stamp: Stamp,
    interest: Interest,
    entries: Vec<OsString>,
}

/// Which entries of a folder matter.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Interest {
    Headers,
    /// Folders with the name of a build's.
    Builds,
    /// Within a build, the folders that may be one too.
    Configurations,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Stamp {
    Absent,
    /// A device's time says nothing.
    Special,
    Present {
        nanoseconds: u128,
        bytes: u64,
        inode: u64,
    },
    /// The file changed while it was read, so no later stamp may equal this one.
    Unsettled,
}

impl Stamp {
    pub(crate) fn of(path: &Path) -> Stamp {
        let Ok(file) = path.metadata() else { return Stamp::Absent };
        if !file.is_file() && !file.is_dir() {
            return Stamp::Special;
        }
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(&file);
        #[cfg(not(unix))]
        let inode = 0;
        Stamp::Present { nanoseconds: file.modified().map_or(0, nanoseconds), bytes: file.len(), inode }
    }
}

fn nanoseconds(time: SystemTime) -> u128 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos()
}

impl Dependencies {
    /// Whether the disk now holds something else.
    pub fn have_changed(&self) -> bool {
        let has_changed = |folder: &Folder| {
            let path = Path::new(&folder.path);
            Stamp::of(path) != folder.stamp && self.entries(path, folder.interest) != folder.entries
        };
        self.files.iter().any(|(path, stamp)| Stamp::of(path.as_ref()) != *stamp)
            || self.folders.iter().any(has_changed)
    }

    /// Whether the file was read as a header. Its links must be resolved.
    pub fn has_header(&self, file: &Path) -> bool {
        self.headers.contains(file.as_os_str())
    }

    /// Whether the file was read, or has a name that was looked for.
    pub fn may_include(&self, file: &Path) -> bool {
        self.has_header(file) || file.file_name().is_some_and(|name| self.included_names.contains(name))
    }

    /// Counts a linked file and its headers as read. It does not watch them on the disk.
    pub fn add_member(&mut self, resolved: &Path, its: &Dependencies) {
        self.headers.extend(its.headers.iter().cloned().chain([resolved.into()]));
    }

    /// To be called before the file is read.
    pub(crate) fn add_file(&mut self, path: &Path) -> Stamp {
        let stamp = Stamp::of(path);
        self.files.push((path.into(), stamp));
        stamp
    }

    /// A header that has been read, at some time after `start`.
    pub(crate) fn add_header(&mut self, path: &Path, start: SystemTime) {
        let reading = nanoseconds(start)..=nanoseconds(SystemTime::now());
        let stamp = match Stamp::of(path) {
            Stamp::Present { nanoseconds, .. } if reading.contains(&nanoseconds) => Stamp::Unsettled,
            stamp => stamp,
        };
        self.files.push((path.into(), stamp));
        self.headers.insert(paths::resolved(path).into());
    }

    /// Each of `names` may have been looked for in each of `folders`.
    pub(crate) fn add_searches(&mut self, names: &BTreeSet<PathBuf>, folders: &BTreeSet<PathBuf>) {
        self.included_names.extend(names.iter().flatten().map(OsString::from));
        let parents: BTreeSet<_> = names.iter().flat_map(|name| name.ancestors().skip(1)).collect();
        let below = folders.iter().flat_map(|folder| parents.iter().map(move |parent| folder.join(parent)));
        let searched: BTreeSet<_> = below.filter(|folder| folders.contains(folder) || folder.is_dir()).collect();
        for folder in searched {
            self.add_folder(&folder, Interest::Headers);
        }
    }

    /// Gives the entries of interest, in order.
    pub(crate) fn add_folder(&mut self, path: &Path, interest: Interest) -> Vec<PathBuf> {
        let (stamp, entries) = (Stamp::of(path), self.entries(path, interest));
        let found = entries.iter().map(|name| path.join(name)).collect();
        self.folders.push(Folder { path: path.into(), stamp, interest, entries });
        found
    }

    fn entries(&self, folder: &Path, interest: Interest) -> Vec<OsString> {
        let matters = |entry: &DirEntry| {
            let name = || entry.file_name().to_string_lossy().to_ascii_lowercase();
            let is_folder =
                || entry.file_type().is_ok_and(|it| it.is_dir() || it.is_symlink() && entry.path().is_dir());
            match interest {
                Interest::Headers => self.included_names.contains(&entry.file_name()),
                Interest::Builds => is_build(&name()) && is_folder(),
                Interest::Configurations => is_folder() && !name().starts_with('.') && name() != "cmakefiles",
            }
        };
        let entries = folder.read_dir().into_iter().flatten().flatten().filter(matters);
        let mut names: Vec<_> = entries.map(|entry| entry.file_name()).collect();
        names.sort();
        names
    }
}

fn is_build(name: &str) -> bool {
    ["build", "_build", "cmake-build"].iter().any(|start| name.starts_with(start)) || name == "out"
}
