//! Finds a file's flags in `compile_commands.json` or `compile_flags.txt`.

use std::fs;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use serde::Deserialize;

use crate::flags::{Flags, split_flags};

#[derive(Deserialize)]
struct Command {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// A path with the time and size that it had.
type Version = (PathBuf, Option<SystemTime>, u64);

/// The database read last. One can be many megabytes, and is consulted at every edit and for every file.
static LAST: Mutex<Option<(Version, Arc<[Command]>)>> = Mutex::new(None);

/// The absolute path without `.` and `..`.
pub fn normalised(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in std::path::absolute(path).as_deref().unwrap_or(path).components() {
        match component {
            Component::ParentDir => drop(result.pop()),
            _ => result.push(component),
        }
    }
    result
}

/// Looks in each folder above the file, and in its `build`, as clangd does.
pub fn flags_for(file: &Path) -> Result<Flags, String> {
    for folder in file.ancestors().skip(1) {
        for database in [folder.join("compile_commands.json"), folder.join("build/compile_commands.json")] {
            if let Some(flags) = commands(database)?.and_then(|commands| closest(&commands, file)) {
                return Ok(flags);
            }
        }
        if let Ok(text) = fs::read_to_string(folder.join("compile_flags.txt")) {
            let words: Vec<_> = text.lines().map(str::trim).filter(|line| !line.is_empty()).map(String::from).collect();
            return Ok(Flags::new(&words, folder));
        }
    }
    Ok(Flags::default())
}

fn commands(path: PathBuf) -> Result<Option<Arc<[Command]>>, String> {
    let Some(metadata) = fs::metadata(&path).ok().filter(fs::Metadata::is_file) else { return Ok(None) };
    let version = (path.clone(), metadata.modified().ok(), metadata.len());
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if last.as_ref().is_none_or(|(known, _)| *known != version) {
        let unreadable = |error: &dyn std::fmt::Display| format!("cannot read {}: {error}", path.display());
        let bytes = fs::read(&path).map_err(|error| unreadable(&error))?;
        let mut commands: Vec<Command> = serde_json::from_slice(&bytes).map_err(|error| unreadable(&error))?;
        for command in &mut commands {
            command.directory = path.with_file_name("").join(&command.directory);
            command.file = normalised(&command.directory.join(&command.file));
        }
        *last = Some((version, commands.into()));
    }
    Ok(last.as_ref().map(|(_, commands)| commands.clone()))
}

/// The file's own command, or else that of the first C file that shares the most folders with it.
fn closest(commands: &[Command], file: &Path) -> Option<Flags> {
    let resolved = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let own = commands.iter().find(|command| command.file == file || command.file == resolved);
    let command = own.or_else(|| {
        let in_c = commands.iter().rev().filter(|command| command.file.extension().is_some_and(|ending| ending == "c"));
        in_c.max_by_key(|command| command.file.iter().zip(file).take_while(|(a, b)| a == b).count())
    })?;
    let words = command.arguments.clone().or_else(|| command.command.as_deref().map(split_flags))?;
    Some(Flags::new(&words, &command.directory))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_source_of_flags_wins() {
        let root = tempfile::tempdir().unwrap();
        let root = root.path();
        let flags = |line| Ok(Flags::new(&split_flags(line), root));
        fs::create_dir_all(root.join("build")).unwrap();
        fs::create_dir_all(root.join("plain")).unwrap();
        let database = r#"[{"directory": ".", "file": "../a.c", "command": "cc -DA -c ../a.c"},
                           {"directory": "..", "file": "lib/b.c", "arguments": ["cc", "-DB"]}]"#;
        fs::write(root.join("build/compile_commands.json"), database).unwrap();
        fs::write(root.join("plain/compile_flags.txt"), "-D\nPLAIN\n\n-m32\r\n").unwrap();
        assert_eq!(flags_for(&root.join("a.c")), flags("-DA"));
        assert_eq!(flags_for(&root.join("lib/new.c")), flags("-DB"));
        assert_eq!(flags_for(&root.join("plain/c.c")), flags("-DPLAIN -m32"));

        fs::write(root.join("build/compile_commands.json"), "[{").unwrap();
        assert!(flags_for(&root.join("a.c")).unwrap_err().contains("compile_commands.json"));
    }
}
