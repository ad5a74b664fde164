//! From the user's settings to the flags of one file.

use std::path::{Path, PathBuf};

use pincer_ir::CheckKind;
use serde::{Deserialize, Serialize};

use crate::database::{self, Found};
use crate::dependencies::Dependencies;
use crate::flags::Flags;
use crate::focus::Focus;
use crate::note::{Note, NoteKind};

/// In a list of flags, `-working-directory=FOLDER` says where the relative paths after it start.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Options {
    /// Without them, flags come from `compile_commands.json` or `compile_flags.txt`.
    pub cflags: Option<Vec<String>>,
    /// Flags that follow those, wherever they come from.
    pub extra_cflags: Vec<String>,
    /// The path of `compile_commands.json` or of its folder. Without it, one is searched for.
    pub database: Option<String>,
    /// More functions whose result is a free input.
    pub inputs: Vec<String>,
    /// Whether the user has named a code page for the files that are not Unicode.
    pub has_code_page: bool,
    /// The opt-in kinds of check to make.
    pub enabled: Vec<CheckKind>,
    /// A witness may let any allocation fail, and not only one whose result the program tests.
    pub any_allocation_may_fail: bool,
    /// Fill `Program::debug_info`.
    pub debug_info: bool,
    /// An included file to report on, in place of the file itself.
    pub focus: Option<Focus>,
}

impl Options {
    pub fn new(cflags: Option<Vec<String>>, inputs: Vec<String>) -> Options {
        Options { cflags, inputs, ..Options::default() }
    }
}

pub struct Setup {
    /// The name under which clang reads the file.
    pub path: PathBuf,
    pub flags: Flags,
    /// Whether the flags that clang refuses have been dropped.
    pub is_vetted: bool,
    /// About where the flags come from.
    pub note: Option<Note>,
}

impl Setup {
    /// An error is a whole message.
    pub fn find(file: &Path, options: &Options, dependencies: &mut Dependencies) -> Result<Setup, String> {
        let Found { mut flags, path, mut note, .. } = match &options.cflags {
            Some(_) => Found::default(),
            None => database::find(file, options.database.as_deref().map(Path::new), dependencies)?,
        };
        for words in options.cflags.iter().chain([&options.extra_cflags]) {
            flags.add(words, Path::new(""), dependencies);
        }
        if let Some(note) = note.as_mut().filter(|it| it.kind == NoteKind::NoFlags && !options.extra_cflags.is_empty())
        {
            note.message = note.message.replacen("no flags", "no flags but `extra-cflags`", 1);
        }
        Ok(Setup { path: path.unwrap_or_else(|| file.to_owned()), flags: flags.finish(), is_vetted: false, note })
    }
}
