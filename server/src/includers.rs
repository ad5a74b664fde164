//! Finds the `.c` files that include a file, by reading the project's `#include` lines.
//!
//! It knows no flags and no macros, so what it gives are candidates: compiling one shows whether it is right.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::{Component, Path, PathBuf};

use crate::encoding;

/// A folder with one of these is the root of a project.
const ROOT_FILES: &[&str] = &[".git", crate::config::FILE_NAME, "compile_commands.json", "compile_flags.txt"];

const EXTENSIONS: &[&str] = &["c", "h", "inc", "inl", "def"];

/// How many entries of a project's folders are looked at.
pub const MAX_ENTRIES: usize = 20_000;

/// Whether the file is C that is not meant to be compiled on its own.
pub fn is_header(path: &Path) -> bool {
    path.extension().is_some_and(|it| EXTENSIONS[1..].iter().any(|other| it.eq_ignore_ascii_case(other)))
}

/// The root of the file's project, or else `workspace` if that holds the file, or else the file's folder.
pub fn project_of(file: &Path, workspace: Option<&Path>) -> PathBuf {
    let (file, workspace) = (pincer_c::resolved(file), workspace.map(pincer_c::resolved));
    let root = file.ancestors().skip(1).find(|folder| ROOT_FILES.iter().any(|name| folder.join(name).exists()));
    let workspace = workspace.as_deref().filter(|folder| file.starts_with(folder) && folder.parent().is_some());
    root.or(workspace).or(file.parent()).unwrap_or(&file).to_owned()
}

/// The first files and folders of a project that are not ignored.
pub fn entries(root: &Path) -> impl Iterator<Item = PathBuf> {
    let walk = ignore::WalkBuilder::new(root).require_git(false).sort_by_file_name(Ord::cmp).build();
    walk.take(MAX_ENTRIES).flatten().map(ignore::DirEntry::into_path)
}

/// Who includes what. All paths have their links resolved.
#[derive(Default)]
pub struct Inclusions {
    /// By the last part of the name: the includer, and the name as it is written.
    by_name: HashMap<PathBuf, Vec<(PathBuf, PathBuf)>>,
}

impl Inclusions {
    pub fn in_project(root: &Path) -> Inclusions {
        Inclusions::among(entries(root).filter(|path| path.extension().is_some_and(|it| it == "c") || is_header(path)))
    }

    pub fn among(files: impl Iterator<Item = PathBuf>) -> Inclusions {
        let mut inclusions = Inclusions::default();
        for file in files.map(|file| pincer_c::resolved(&file)) {
            for name in directives(&read(&file), "include").filter_map(|rest| rest.split(['"', '<', '>']).nth(1)) {
                let last = Path::new(name).file_name().unwrap_or_default();
                inclusions.by_name.entry(last.into()).or_default().push((file.clone(), name.into()));
            }
        }
        inclusions
    }

    /// The `.c` files that include it, also through others. The likeliest to compile its code comes first.
    pub fn includers(&self, file: &Path) -> Vec<PathBuf> {
        let file = pincer_c::resolved(file);
        let (mut found, mut seen) = (vec![file.clone()], HashSet::from([file.clone()]));
        let mut next = 0;
        while let Some(included) = found.get(next).cloned() {
            found.extend(self.direct_includers(&included).filter(|it| seen.insert((*it).clone())).cloned());
            next += 1;
        }
        found.remove(0);
        found.retain(|path| !is_header(path));
        rank(&file, &mut found);
        found
    }

    fn direct_includers<'a>(&'a self, file: &'a Path) -> impl Iterator<Item = &'a PathBuf> {
        let candidates = file.file_name().and_then(|name| self.by_name.get(Path::new(name))).into_iter().flatten();
        let leads_there = move |(includer, name): &&(PathBuf, PathBuf)| {
            let beside = includer.with_file_name(name);
            let plain: PathBuf = name.components().filter(|part| matches!(part, Component::Normal(_))).collect();
            if beside.is_file() { pincer_c::resolved(&beside) == file } else { file.ends_with(plain) }
        };
        candidates.filter(leads_there).map(|(includer, _)| includer)
    }
}

/// A single-header library has code only where a macro asks for it, so an includer that defines a macro which the
/// file tests goes first. Then comes the one of the same name. The others keep their order.
pub fn rank(file: &Path, includers: &mut [PathBuf]) {
    if includers.len() < 2 {
        return;
    }
    let text = read(file);
    let tested: HashSet<_> = directives(&text, "if").filter(|it| !it.starts_with("ndef")).flat_map(words).collect();
    includers.sort_by_cached_key(|includer| {
        let switches_on =
            directives(&read(includer), "define").filter_map(|it| words(it).next()).any(|it| tested.contains(it));
        (!switches_on, includer.file_stem() != file.file_stem())
    });
}

fn read(path: &Path) -> String {
    let file = path.is_file().then(|| File::open(path).ok()).flatten();
    let bytes = file.and_then(|file| encoding::read_bounded(&file, 0).ok()).unwrap_or_default();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// What follows the keyword on each line that starts with it after a `#`.
fn directives<'t>(text: &'t str, keyword: &'t str) -> impl Iterator<Item = &'t str> {
    let lines = text.trim_start_matches('\u{feff}').split(['\n', '\r']);
    lines.filter_map(move |line| line.trim_start().strip_prefix('#')?.trim_start().strip_prefix(keyword))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty())
}
