//! Finds a file's flags in `compile_commands.json` or `compile_flags.txt`.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use serde::Deserialize;

use crate::dependencies::{Dependencies, Interest, Stamp};
use crate::flags::{Flags, words};
use crate::note::{Note, NoteKind};
use crate::paths;
use crate::setup::Options;

const DATABASE: &str = "compile_commands.json";
const FLAG_LIST: &str = "compile_flags.txt";

/// How far below a build's folder a database is looked for, as in `build/linux/x86_64/debug`.
const MAX_BUILD_DEPTH: usize = 3;

/// How many folders of builds are looked at beside one folder above the file, nearest first.
const MAX_BUILD_FOLDERS: usize = 128;

/// A folder with one of these is a project, and not a place where several lie side by side.
const PROJECT_FILES: &[&str] = &["CMakeLists.txt", "meson.build", "Makefile", "configure", ".git", "pincer.toml"];

const CACHED_DATABASES: usize = 4;

#[derive(Deserialize)]
struct Command {
    #[serde(default)]
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    #[serde(skip)]
    resolved: OnceLock<PathBuf>,
}

impl Command {
    fn resolved(&self) -> &Path {
        self.resolved.get_or_init(|| paths::resolved(&self.file))
    }
}

struct Database {
    path: PathBuf,
    stamp: Stamp,
    commands: Vec<Command>,
}

/// The databases read last. One can be many megabytes, and is consulted for every file.
static CACHE: Mutex<VecDeque<Arc<Database>>> = Mutex::new(VecDeque::new());

/// How the build compiles a file.
#[derive(Default)]
pub struct Found {
    pub flags: Flags,
    /// The file under the name that the build gives it. `#include "…"` starts in that name's folder.
    pub path: Option<PathBuf>,
    pub note: Option<Note>,
    /// The database that lists the file.
    pub database: Option<PathBuf>,
}

/// The `compile_commands.json` that lists the file and gives it its flags.
pub fn database_of(file: &Path, options: &Options) -> Option<PathBuf> {
    let chosen = options.database.as_deref().map(Path::new);
    options.cflags.is_none().then(|| find(&paths::absolute(file), chosen, &mut Dependencies::default()))?.ok()?.database
}

/// The C files of a database, with links resolved. One with several commands comes as often.
pub fn files_in(database: &Path) -> Vec<PathBuf> {
    let Ok(database) = load(database, Stamp::of(database)) else { return Vec::new() };
    let in_c = database.commands.iter().filter(|command| command.file.extension().is_some_and(|it| it == "c"));
    in_c.map(|command| command.resolved().to_owned()).collect()
}

/// From the `chosen` file or folder, or else from the folders above `file`. An error is a whole message.
pub fn find(file: &Path, chosen: Option<&Path>, dependencies: &mut Dependencies) -> Result<Found, String> {
    let mut search = Lookup { file, resolved: paths::resolved(file), dependencies, neighbour: None };
    let found = match chosen {
        Some(path) => search.at(path)?,
        None => search.above()?,
    };
    if let Some(found) = found {
        return Ok(found);
    }
    let Some((database, index)) = search.neighbour.take() else {
        let message = match chosen {
            Some(_) => "read with no flags, since the `database` lists no C file".into(),
            None => format!("read with no flags, since there is no `cflags`, {DATABASE} or {FLAG_LIST}"),
        };
        return Ok(Found { note: Some(Note { kind: NoteKind::NoFlags, message }), ..Found::default() });
    };
    let neighbour = database.commands[index].resolved();
    let name: PathBuf = neighbour.iter().skip(shared_folders(neighbour, &search.resolved)).collect();
    let message = format!("read with the flags of {}, since it is not in {DATABASE}", name.display());
    let flags = search.flags(&database, &database.commands[index])?;
    Ok(Found { flags, note: Some(Note { kind: NoteKind::GuessedFlags, message }), ..Found::default() })
}

struct Lookup<'a> {
    file: &'a Path,
    resolved: PathBuf,
    dependencies: &'a mut Dependencies,
    /// The command to borrow if no database lists the file, from the first that has one.
    neighbour: Option<(Arc<Database>, usize)>,
}

impl Lookup<'_> {
    fn at(&mut self, chosen: &Path) -> Result<Option<Found>, String> {
        let path = if chosen.is_dir() { chosen.join(DATABASE) } else { chosen.to_owned() };
        if Stamp::of(&path) == Stamp::Absent {
            self.dependencies.add_file(&path);
            self.dependencies.add_file(&chosen.join(DATABASE));
            return Err(format!("the setting `database` names {}, which does not exist", path.display()));
        }
        if path.ends_with(FLAG_LIST) { self.in_list(&path) } else { self.in_database(&path, |_| true) }
    }

    /// The file may have been reached through a link, so the folders above its real place count too.
    fn above(&mut self) -> Result<Option<Found>, String> {
        let (file, resolved) = (self.file, self.resolved.clone());
        let own = |path: &Path, other: &Path| -> Vec<PathBuf> {
            path.ancestors().skip(1).filter(|folder| !other.starts_with(folder)).map(PathBuf::from).collect()
        };
        let shared = file.ancestors().skip(1).filter(|folder| resolved.starts_with(folder)).map(PathBuf::from);
        for folder in own(file, &resolved).into_iter().chain(own(&resolved, file)).chain(shared) {
            for path in [folder.join(DATABASE), folder.join("build").join(DATABASE)] {
                match self.in_database(&path, |_| true) {
                    Ok(None) => {}
                    // A nearer database has already answered.
                    Err(_) if self.neighbour.is_some() => {}
                    found => return found,
                }
            }
            if self.neighbour.is_none()
                && let Some(found) = self.in_list(&folder.join(FLAG_LIST))?
            {
                return Ok(Some(found));
            }
            if let Some(found) = self.in_builds(&folder) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// These databases may belong to other projects. So a broken one is passed over, and one lends flags only from a
    /// file that seems to be in the same project.
    fn in_builds(&mut self, folder: &Path) -> Option<Found> {
        let builds = self.dependencies.add_folder(folder, Interest::Builds);
        let mut pending: VecDeque<_> = builds.iter().map(|build| (build.clone(), build, 0)).collect();
        let file = self.resolved.clone();
        for _ in 0..MAX_BUILD_FOLDERS {
            let (place, build, depth) = pending.pop_front()?;
            let is_ours = |source: &Path| {
                let (root, shared) = (paths::resolved(folder), shared_folders(source, &file));
                let is_project =
                    source.parent() == Some(&root) || PROJECT_FILES.iter().any(|it| root.join(it).exists());
                !source.starts_with(paths::resolved(build)) && shared >= root.iter().count() + usize::from(!is_project)
            };
            if let Ok(Some(found)) = self.in_database(&place.join(DATABASE), is_ours) {
                return Some(found);
            }
            if depth < MAX_BUILD_DEPTH && pending.len() < MAX_BUILD_FOLDERS {
                let below = self.dependencies.add_folder(&place, Interest::Configurations);
                pending.extend(below.into_iter().map(|place| (place, build, depth + 1)));
            }
        }
        None
    }

    fn in_list(&mut self, path: &Path) -> Result<Option<Found>, String> {
        if self.dependencies.add_file(path) == Stamp::Absent {
            return Ok(None);
        }
        let text = words::read_text(path).map_err(|error| unreadable(path, &error))?;
        let mut found = Found::default();
        found.flags.add(&words::of_lines(&text), &path.with_file_name(""), self.dependencies);
        Ok(Some(found))
    }

    /// The file's own command. Without one, it notes the closest C file if that `may_lend`.
    fn in_database(&mut self, path: &Path, may_lend: impl Fn(&Path) -> bool) -> Result<Option<Found>, String> {
        let stamp = self.dependencies.add_file(path);
        if stamp == Stamp::Absent {
            return Ok(None);
        }
        let database = load(path, stamp)?;
        let commands = &database.commands;
        // Resolving links is slow, so it starts with the files of the same name.
        let namesakes = commands.iter().filter(|command| command.file.file_name() == self.resolved.file_name());
        let mut own: Vec<_> = namesakes.filter(|command| command.resolved() == self.resolved).collect();
        if own.is_empty() {
            own.extend(commands.iter().filter(|command| command.resolved() == self.resolved));
        }
        own.sort_by_key(|command| command.file != self.file);
        let Some((first, others)) = own.split_first() else {
            let closest = self.closest(commands).filter(|&index| may_lend(commands[index].resolved()));
            self.neighbour = self.neighbour.take().or(closest.map(|index| (database.clone(), index)));
            return Ok(None);
        };
        let flags = self.flags(&database, first)?;
        let differs = others.iter().any(|other| self.flags(&database, other).is_ok_and(|it| !it.reads_like(&flags)));
        let message = format!("read with the first of its {} commands in {DATABASE}", own.len());
        let note = differs.then_some(Note { kind: NoteKind::GuessedFlags, message });
        Ok(Some(Found { flags, path: Some(first.file.clone()), note, database: Some(path.to_owned()) }))
    }

    /// The first C file that shares the most folders with this one, and if possible its name, as `a.c` does with `a.h`.
    fn closest(&self, commands: &[Command]) -> Option<usize> {
        let in_c =
            (0..commands.len()).rev().filter(|&index| commands[index].file.extension().is_some_and(|it| it == "c"));
        in_c.max_by_key(|&index| {
            let other = commands[index].resolved();
            (shared_folders(other, &self.resolved), other.file_stem() == self.resolved.file_stem())
        })
    }

    fn flags(&mut self, database: &Database, command: &Command) -> Result<Flags, String> {
        let fault = |fault| unreadable(&database.path, &format!("the entry of {} {fault}", command.file.display()));
        let words = match (&command.arguments, &command.command) {
            (Some(words), _) => words.clone(),
            (None, Some(line)) => words::of_command(line).ok_or_else(|| fault("has a quote that is not closed"))?,
            (None, None) => Vec::new(),
        };
        if words.is_empty() {
            return Err(fault("has neither `arguments` nor a `command`"));
        }
        Ok(Flags::of_command(&words, &command.directory, self.dependencies))
    }
}

fn shared_folders(one: &Path, other: &Path) -> usize {
    one.iter().zip(other).take_while(|(a, b)| a == b).count()
}

fn unreadable(path: &Path, reason: &dyn std::fmt::Display) -> String {
    format!("cannot read {}: {reason}", path.display())
}

fn load(path: &Path, stamp: Stamp) -> Result<Arc<Database>, String> {
    let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = cache.iter().find(|known| known.path == path && known.stamp == stamp) {
        return Ok(known.clone());
    }
    let text = words::read_text(path).map_err(|error| unreadable(path, &error))?;
    let mut commands: Vec<Command> = serde_json::from_str(&text).map_err(|error| {
        let remark = if text.contains(char::REPLACEMENT_CHARACTER) { "; the file is not UTF-8" } else { "" };
        unreadable(path, &format!("{error}{remark}"))
    })?;
    for command in &mut commands {
        let beside = path.with_file_name("").join(&command.directory);
        // The database may be a link into the build's folder, and its relative paths may start at either end.
        let is_elsewhere = command.directory.is_relative() && path.is_symlink() && !beside.join(&command.file).exists();
        let folder =
            if is_elsewhere { paths::resolved(path).with_file_name("").join(&command.directory) } else { beside };
        command.directory = paths::absolute(&folder);
        command.file = paths::absolute(&command.directory.join(&command.file));
    }
    let database = Arc::new(Database { path: path.to_owned(), stamp, commands });
    cache.retain(|known| known.path != path);
    cache.truncate(CACHED_DATABASES - 1);
    cache.push_front(database.clone());
    Ok(database)
}
