//! Reads the other files of a project. Many files link the same members, so the last ones read are kept.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::plan::MAX_MEMBERS;
use super::symbols::Symbols;
use crate::ast::File;
use crate::clang::Library;
use crate::dependencies::Dependencies;
use crate::document::{self, Document, Error, Unsaved};
use crate::settings::Build;
use crate::setup::Options;

/// The one used last comes first.
static PARSED: Mutex<VecDeque<(Member, Document)>> = Mutex::new(VecDeque::new());

/// A translation unit, with the settings under which it is read.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub path: OsString,
    pub options: Options,
    pub text: Arc<str>,
}

pub(crate) struct Read {
    pub file: File,
    pub build: Build,
    pub symbols: Symbols,
}

impl Member {
    /// Its entry in the index of a project, and what that depends on. It runs libclang in this process.
    pub fn symbols(&self, unsaved: &Unsaved) -> Result<(Symbols, Arc<Dependencies>), Error> {
        document::with_libclang(|library| self.read(library, unsaved).map(|(read, it)| (read.symbols.clone(), it)))
    }

    pub(super) fn read(
        &self,
        library: &'static Library,
        unsaved: &Unsaved,
    ) -> Result<(Arc<Read>, Arc<Dependencies>), Error> {
        let mut parsed = PARSED.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = parsed.iter().position(|(member, _)| member.path == self.path).and_then(|it| parsed.remove(it));
        let mut document = match kept {
            Some((member, document)) if member == *self => document,
            _ => Document::new(self.path.as_ref(), self.options.clone()),
        };
        let (read, dependencies) =
            (document.read_as_member(library, &self.text, unsaved)?, document.dependencies().clone());
        parsed.truncate(MAX_MEMBERS - 1);
        parsed.push_front((self.clone(), document));
        Ok((read, dependencies))
    }
}
