//! The headers and included `.c` files of a run. Each is checked after its includers, in their contexts, and reported
//! once.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use crate::cli::source::{Finder, Source};
use crate::frontend::Language;
use crate::includers::{self, Inclusions};

/// A file with more includers is read in the context of so many, and its proofs allow for any call.
const MAX_CONTEXTS: usize = 8;

/// One file, in each context in which to read it. Never empty.
pub struct Contexts {
    pub sources: Vec<Source>,
    /// The file on its own, if the user asked for it.
    named: Option<Source>,
}

/// What to report of a file that compiles in none of its contexts.
#[derive(Clone, Copy)]
pub enum Fallback<'a> {
    /// The reports on its includers have told the errors.
    Nothing,
    Errors,
    Alone(&'a Source),
}

impl Contexts {
    pub fn fallback(&self) -> Fallback<'_> {
        match &self.named {
            None => Fallback::Nothing,
            Some(_) if self.sources[0].includer.is_none() => Fallback::Errors,
            Some(source) => Fallback::Alone(source),
        }
    }
}

pub struct Included {
    /// The sources that wait for their includers.
    named: Vec<Source>,
    /// Who includes each file. Paths have their links resolved.
    includers: BTreeMap<PathBuf, Vec<Source>>,
}

impl Included {
    /// Takes out the headers, and the `.c` files that other sources include.
    pub fn set_aside(sources: &mut Vec<Source>) -> Included {
        let is_c = |source: &Source| source.language == Language::C && source.includer.is_none();
        let units: Vec<_> =
            sources.iter().filter(|it| is_c(it) && sources.len() > 1).map(|it| it.path.clone()).collect();
        let inclusions = Inclusions::among(units.into_iter());
        let is_included = |source: &mut Source| is_c(source) && !inclusions.includers(&source.path).is_empty();
        let named = sources.extract_if(.., |source| source.needs_includer() || is_included(source)).collect();
        Included { named, includers: BTreeMap::new() }
    }

    /// `path` holds code that `includer` uses.
    pub fn note(&mut self, path: &str, includer: &Source) {
        if !includer.is_standard_input() && includer.includer.is_none() {
            self.includers.entry(pincer_c::resolved(path.as_ref())).or_default().push(includer.clone());
        }
    }

    /// Leaves out the files that have been `reported` on their own.
    pub fn contexts(mut self, finder: &mut Finder, reported: &[Source]) -> Vec<Contexts> {
        let mut all = Vec::new();
        for source in self.named {
            self.includers.remove(&pincer_c::resolved(&source.path));
            let includers = finder.includers_of(&source);
            // A `.c` file may be compiled on its own as well.
            let alone = (includers.is_empty() || !source.needs_includer()).then(|| source.clone());
            let sources = alone.into_iter().chain(within(&source, &includers, finder)).collect();
            all.push(Contexts { sources, named: Some(source) });
        }
        let reported: HashSet<_> = reported.iter().map(|source| pincer_c::resolved(&source.path)).collect();
        for (path, includers) in self.includers {
            if !reported.contains(&path) && finder.owns(&path, &includers[0]) {
                let mut includers: Vec<_> = includers.iter().map(|it| it.path.clone()).collect();
                includers::rank(&path, &mut includers);
                all.push(Contexts { sources: within(&finder.found(&path), &includers, finder), named: None });
            }
        }
        all
    }
}

fn within(source: &Source, includers: &[PathBuf], finder: &mut Finder) -> Vec<Source> {
    let is_shared = includers.len() > MAX_CONTEXTS;
    includers.iter().take(MAX_CONTEXTS).map(|path| source.within(finder.found(path), is_shared)).collect()
}
