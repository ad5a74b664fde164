//! The command that writes what `pincer reproduce` does, to a temporary folder.

use std::path::PathBuf;

use serde::Serialize;
use tempfile::TempDir;

use super::extensions::Target;
use super::revision::View;
use crate::cli::describe;
use crate::encoding::{self, Syntax};
use crate::reproduce::{self, Reproduction, SCRIPT, Subject};
use crate::shell;

#[derive(Serialize)]
pub struct Written {
    folder: PathBuf,
    /// For a shell.
    command: String,
    notes: Vec<String>,
}

impl Written {
    pub fn message(&self) -> String {
        let notes: String = self.notes.iter().map(|note| format!("{note} ")).collect();
        format!("{notes}To see the program fail under sanitizers, run: {}", self.command)
    }
}

impl View {
    pub fn reproduce(&self, target: &Target) -> Result<Written, String> {
        let fits = |subject| self.check(subject).is_some_and(|check| reproduce::is_possible(&self.analysis, check));
        let check = self.find(target, fits).and_then(|subject| self.check(subject));
        let check = check.ok_or("Pincer knows no failing run in C for this line.")?;
        let is_saved = |path: &&PathBuf| {
            let decode = |bytes| encoding::decode(bytes, Syntax::C, self.config.encoding).ok();
            std::fs::read(path)
                .ok()
                .and_then(decode)
                .is_some_and(|saved| saved.text.lines().eq(self.analysis.text().lines()))
        };
        let path =
            self.snapshot.file.path.as_ref().filter(is_saved).ok_or("Save the file first: the compiler reads it.")?;
        let unit = self.includer.as_deref().unwrap_or(path);
        let reproduction = Reproduction::new(&Subject {
            analysis: &self.analysis,
            check,
            path,
            unit,
            config: &self.config,
            linked: &self.linked,
        })?;
        let folder = TempDir::with_prefix("pincer-reproduce-").map_err(|error| describe(&error))?;
        reproduction.write(folder.path())?;
        let folder = folder.keep();
        let command = format!("sh {}", shell::word(&folder.join(SCRIPT).to_string_lossy()));
        Ok(Written { folder, command, notes: reproduction.notes })
    }
}
