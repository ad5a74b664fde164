//! The flags with which a real compiler builds a file as it was read.

use std::path::{Path, PathBuf};

use super::{Flags, is_this_system, table};
use crate::dependencies::Dependencies;
use crate::paths;
use crate::setup::{Options, Setup};

/// They would get in the way of sanitizers, or of a harness.
const LEFT_OUT: &str = "-O* -fsanitize=* -fstack-protector* -fstrict-flex-arrays=* -nostdlibinc";

/// In gcc's spelling. It has only flags that clang was given, so none loads code or writes a file.
pub struct Recipe {
    /// The file, under the name that the build gives it.
    pub path: PathBuf,
    /// The `-D` and `-U` flags, as the text of a header.
    pub macros: String,
    /// Folders and forced includes.
    pub paths: Vec<String>,
    /// Any of these may be unknown to a compiler. None has a character that a shell would expand.
    pub dialect: Vec<String>,
    /// The target, unless it is this machine.
    pub foreign_target: Option<String>,
}

impl Recipe {
    /// An error is a whole message.
    pub fn find(file: &Path, options: &Options) -> Result<Recipe, String> {
        let Setup { path, flags, .. } = Setup::find(&paths::absolute(file), options, &mut Dependencies::default())?;
        Ok(flags.recipe(path))
    }
}

impl Flags {
    fn recipe(self, path: PathBuf) -> Recipe {
        let foreign_target = self.target.clone().filter(|target| !is_this_system(target));
        let is_of_target =
            |word: &str| foreign_target.is_some() && table::is_listed("-m* -idirafter* --sysroot=*", word);
        let sysroot = self.sysroot.iter().map(|folder| format!("--sysroot={}", folder.display()));
        let mut paths: Vec<_> = sysroot.chain(self.paths.iter().cloned()).collect();
        paths
            .retain(|word| !table::is_listed("-Xclang -working-directory=* -nostdlibinc", word) && !is_of_target(word));
        let charsets = self.others.iter().filter(|flag| flag.contains("-charset="));
        let mut dialect: Vec<_> = self.options.iter().chain(charsets).cloned().collect();
        let is_plain =
            |flag: &str| flag.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_=.,+:".contains(letter));
        dialect.retain(|flag| is_plain(flag) && !table::is_listed(LEFT_OUT, flag) && !is_of_target(flag));
        dialect.extend(self.signed_wraps().then(|| "-fwrapv".to_owned()));
        Recipe { path, macros: self.macros, paths, dialect, foreign_target }
    }
}
