//! Links a file with others of its project, at the level of `ast`, so that all later passes see one larger file.
//!
//! `symbols` says what each file defines and needs, `plan` picks the *members* as a linker takes them from an archive,
//! `member` reads them, `merge` joins them, and `prune` drops what the file cannot reach. The members' functions are
//! not reported, like those of headers, but keep their positions in their own files.

pub mod member;
mod merge;
pub mod plan;
mod prune;
mod relocate;
mod shape;
pub mod symbols;

use std::path::Path;

use self::member::Member;
use self::symbols::Symbols;
use crate::ast::File;
use crate::clang::Library;
use crate::document::Unsaved;
use crate::settings::Build;

/// Gives `file` as it is unless all the members fit it, since their texts may have changed after they were chosen.
pub fn link(
    file: File,
    own: &Symbols,
    build: &mut Build,
    members: &[Member],
    library: &'static Library,
    unsaved: &Unsaved,
) -> File {
    let members = if own.is_linkable() { members } else { &[] };
    let read: Result<Vec<_>, _> = members.iter().map(|member| member.read(library, unsaved).map(|it| it.0)).collect();
    let Some(read) = read.ok().filter(|read| !read.is_empty()) else { return file };
    let symbols: Vec<_> = std::iter::once(own).chain(read.iter().map(|it| &it.symbols)).collect();
    if plan::first_clash(&symbols).is_some() {
        return file;
    }
    for member in &read {
        build.has_loose_floats |= member.build.has_loose_floats;
        build.assumptions.extend(member.build.assumptions.iter().cloned());
    }
    build.assumptions.push(assumption(members));
    let paths: Vec<_> = members.iter().map(|member| Path::new(&member.path)).collect();
    let named = (file.functions.len(), file.statics.len());
    let mut whole = merge::merge(file, read.iter().map(|it| it.file.clone()).zip(paths.iter().copied()));
    whole.members = members.iter().map(|member| (member.path.clone().into(), member.text.clone())).collect();
    prune::prune(&mut whole, named, &paths);
    whole
}

fn assumption(members: &[Member]) -> String {
    let name = |member: &Member| format!("`{}`", Path::new(&member.path).file_name().unwrap_or_default().display());
    let names: Vec<_> = members.iter().map(name).collect();
    format!("The program links the file with {}, and the checks in the linked code do not fail.", names.join(", "))
}
