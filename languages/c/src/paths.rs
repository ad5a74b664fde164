//! Paths as the system follows them. After a symbolic link, `..` does not undo the last name.

use std::path::{Component, Path, PathBuf};

/// Without `.` and `..`. Links stay, unless a `..` goes through them.
pub fn absolute(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in std::path::absolute(Path::new(".").join(path)).as_deref().unwrap_or(path).components() {
        if component != Component::ParentDir {
            result.push(component);
            continue;
        }
        if result.is_symlink() {
            result = result.canonicalize().unwrap_or(result);
        }
        result.pop();
    }
    result
}

/// The one name of a file, with all links followed. The file and its last folders need not exist.
pub fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| {
        let path = absolute(path);
        let found =
            path.ancestors().find_map(|above| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?)));
        found.unwrap_or(path)
    })
}

/// Whether the path leads to a pipe, a terminal or another device, which may never end.
pub fn is_special(path: &Path) -> bool {
    path != Path::new("/dev/null") && path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
}
