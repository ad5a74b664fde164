//! A file's symbol table: all that choosing its members needs to know of it.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::relocate::{self, Item};
use super::shape::Shape;
use crate::ast::{Declarer, Definition, File, Function};
use crate::library::{self, Model};
use crate::scan::{self, Kind};
use crate::settings::Build;
use crate::setup::Options;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Symbols {
    pub(super) has_main: bool,
    /// All of it is understood, and each of its names means the symbol of that name.
    pub(super) is_linkable: bool,
    /// It has code that runs although no other file names it, as a constructor does.
    pub(super) runs_unasked: bool,
    /// The target, and the flags that change what code means after it has been read.
    pub(super) dialect: String,
    /// In statements and expressions.
    pub(super) size: usize,
    pub(super) defined: BTreeSet<String>,
    /// Its weak and `inline` definitions, and whatever else may or may not be the program's.
    pub(super) doubtful: BTreeSet<String>,
    /// What it names and leaves to others.
    pub(super) undefined: BTreeSet<String>,
    /// What of that is neither the C library's nor a convention.
    pub(super) needed: BTreeSet<String>,
    /// The functions that it exports and does not use itself.
    pub(super) offered: BTreeSet<String>,
    pub(super) variables: BTreeMap<String, Shape>,
}

pub(super) fn is_symbol(function: &Function) -> bool {
    function.is_external && function.declarer != Declarer::Compiler
}

pub(super) fn is_defined(function: &Function) -> bool {
    !matches!(function.definition, Definition::Elsewhere)
}

/// Whether code that the project does not show calls it.
pub(super) fn is_hook(function: &Function) -> bool {
    library::is_hook(function) || library::is_compiler_hook(function)
}

impl Symbols {
    pub(crate) fn of(file: &File, options: &Options, build: &Build) -> Symbols {
        let mut symbols = Symbols {
            has_main: file.functions.iter().any(|it| &*it.name == "main" && is_defined(it)),
            is_linkable: file.errors.is_empty() && !file.has_unknown_code && build.wrapped.is_empty(),
            runs_unasked: file.has_early_code
                || file.functions.iter().any(|it| is_hook(it) || it.attributes.is_called_implicitly && is_defined(it)),
            dialect: format!("{} {} {}", file.triple, build.signed_wraps, build.is_freestanding),
            ..Symbols::default()
        };
        let mut used = FxHashSet::default();
        for item in relocate::items(file) {
            symbols.size += item.references(file, &mut |other| used.extend((other != item).then_some(other)));
        }
        symbols.add_functions(file, &library::models(file, &options.inputs, build), &used);
        symbols.add_variables(file);
        symbols
    }

    fn add_functions(&mut self, file: &File, models: &[Model], used: &FxHashSet<Item>) {
        let mut names = FxHashSet::default();
        for (index, function) in file.functions.iter().enumerate().filter(|(_, it)| is_symbol(it)) {
            let name = function.name.to_string();
            // `overloadable` functions share their name.
            self.is_linkable &= names.insert(&function.name);
            if function.attributes.is_replaceable {
                self.doubtful.insert(name.clone());
            } else if is_defined(function) {
                let is_offered = !used.contains(&Item::Function(index)) && !library::is_task_helper(&name);
                self.offered.extend(is_offered.then(|| name.clone()));
                self.defined.insert(name);
                continue;
            }
            let is_needed = models[index] == Model::Foreign && function.declarer != Declarer::Library;
            self.needed.extend(is_needed.then(|| name.clone()));
            // A weak reference takes nothing from an archive.
            self.doubtful.extend(function.attributes.is_weak.then(|| name.clone()));
            self.undefined.insert(name);
        }
    }

    fn add_variables(&mut self, file: &File) {
        for variable in file.statics.iter().filter(|it| it.is_symbol) {
            let name = variable.object.name.to_string();
            self.is_linkable &=
                self.variables.insert(name.clone(), Shape::of(variable)).is_none() && !variable.is_alias;
            if variable.is_weak {
                self.doubtful.insert(name);
            } else if variable.init.is_some() {
                self.defined.insert(name);
            } else {
                // The library's variables are read as volatile.
                self.needed.extend((!variable.object.is_volatile).then(|| name.clone()));
                self.undefined.insert(name);
            }
        }
    }

    /// For a text that could not be read as C: it may define any of its words.
    pub fn of_unread(text: &str) -> Symbols {
        let words = scan::code(text, 0).filter(|(kind, _)| *kind == Kind::Word);
        Symbols { doubtful: words.map(|(_, span)| span.of(text).to_owned()).collect(), ..Symbols::default() }
    }

    /// If not, the file is read alone, whatever members it is given.
    pub fn is_linkable(&self) -> bool {
        self.is_linkable
    }

    /// Whether other files may have anything to add.
    pub fn wants_others(&self) -> bool {
        self.is_linkable && !(self.has_main && self.needed.is_empty())
    }
}
