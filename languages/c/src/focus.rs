//! A header or an included `.c` file, read in the context of a file that includes it.
//!
//! The whole unit is lowered as always. But the program's text is that of the included file, and its functions are the
//! ones that have positions and are reported.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::ast::{Definition, File};
use crate::clang::{self, Unit};
use crate::document::Error;
use crate::paths;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Focus {
    /// Its text must be among the unsaved ones.
    pub path: OsString,
    /// Whether other files may include it too, so that proofs must allow for any call of its functions.
    pub is_shared: bool,
}

impl Focus {
    /// The paths in `unsaved` have their links resolved.
    pub(crate) fn find<'u>(
        &self,
        unit: &'u Unit,
        unsaved: &[(PathBuf, Arc<str>)],
    ) -> Result<(clang::File<'u>, Arc<str>), Error> {
        let path = paths::resolved(self.path.as_ref());
        let file = unit.inclusions().into_iter().map(|it| it.0).find(|it| paths::resolved(&it.path()) == path);
        let text = unsaved.iter().find(|(other, _)| *other == path).map(|(_, text)| text.clone());
        let includer = || unit.main_file().path();
        file.zip(text).ok_or_else(|| Error::Failed(format!("{} does not include this file", includer().display())))
    }

    pub(crate) fn allow_for_other_includers(&self, file: &mut File) {
        for function in file.functions.iter_mut().filter(|_| self.is_shared) {
            let is_own = matches!(&function.definition, Definition::Here(body) if body.header.is_none());
            function.attributes.is_called_implicitly |= is_own;
        }
    }

    pub(crate) fn assumption(&self, includer: &Path) -> String {
        let [own, includer] = [self.path.as_ref(), includer].map(|path| path.file_name().unwrap_or_default().display());
        format!("`{own}` is read as `{includer}` includes it.")
    }
}
