//! From a text in either language to a `Program`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pincer_ir::Program;

use crate::config::Config;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Language {
    While,
    C,
}

impl Language {
    /// The language that a file's name says, if it says one.
    pub fn of_path(path: &Path) -> Option<Language> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "c" | "h" | "i" => Some(Language::C),
            "while" | "imp" => Some(Language::While),
            _ => None,
        }
    }
}

/// Compiles a text that will not be edited.
pub fn compile(language: Language, path: &Path, text: &str, config: &Config) -> Result<Program, String> {
    match language {
        Language::While => Ok(pincer_while::compile(text)),
        Language::C => {
            let mut document = pincer_c::Document::new(path, c_options(config));
            document.update(text.into(), &[]).map_err(|error| error.to_string())
        }
    }
}

fn c_options(config: &Config) -> pincer_c::Options {
    pincer_c::Options::new(config.cflags.clone(), config.inputs.clone())
}

/// A C file in an editor. It keeps the parsed headers from one edit to the next, until the settings change.
pub struct CFrontend {
    path: PathBuf,
    open: Option<(pincer_c::Options, pincer_c::Document)>,
}

impl CFrontend {
    pub fn new(path: &Path) -> CFrontend {
        CFrontend { path: path.to_owned(), open: None }
    }

    /// `unsaved` holds the other open files. An error is a whole message, such as how to install libclang.
    pub fn compile(
        &mut self,
        text: Arc<str>,
        config: &Config,
        unsaved: &[(PathBuf, Arc<str>)],
    ) -> Result<Program, String> {
        let options = c_options(config);
        self.open.take_if(|(old, _)| *old != options);
        let (_, document) = self.open.get_or_insert_with(|| {
            let mut document = pincer_c::Document::new(&self.path, options.clone());
            document.prepare_for_edits();
            (options, document)
        });
        document.update(text, unsaved).map_err(|error| error.to_string())
    }

    /// The headers that the last compilation read.
    pub fn includes(&self) -> &[PathBuf] {
        self.open.as_ref().map_or(&[], |(_, document)| document.includes())
    }
}
