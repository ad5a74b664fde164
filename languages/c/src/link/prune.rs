//! Drops the members' code that the first file does not lead to. It then counts as code of a file that is not linked,
//! so whatever it names is put within reach of such code.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::relocate::{self, Item, Relocation};
use super::symbols::{is_defined, is_hook};
use crate::ast::{File, Function};
use crate::library;

/// `named` counts the functions and the statics of the first file.
pub fn prune(file: &mut File, named: (usize, usize), members: &[&Path]) {
    let kept = reachable(file, named);
    let mut exposed = FxHashSet::default();
    for item in relocate::items(file).filter(|item| !kept.contains(item)) {
        item.references(file, &mut |other| exposed.extend([other]));
    }
    let has_main = file.functions.iter().any(is_main);
    for (index, function) in file.functions.iter_mut().enumerate() {
        let is_exposed = is_defined(function) && exposed.contains(&Item::Function(index));
        let is_linked = function.body().and_then(|it| it.header.as_deref()).is_some_and(|it| members.contains(&it));
        if has_main {
            function.is_external |= is_exposed;
        } else if is_linked && !is_hook(function) && !library::is_task_helper(&function.name) {
            // Proofs must allow for any call of it, but a witness starts in the first file.
            function.attributes.is_called_implicitly |= is_exposed || function.is_external;
            function.is_external = false;
        }
    }
    for (index, variable) in file.statics.iter_mut().enumerate() {
        variable.is_external |= exposed.contains(&Item::Static(index));
    }

    let functions = retain(&mut file.functions, |index| kept.contains(&Item::Function(index)));
    let statics = retain(&mut file.statics, |index| kept.contains(&Item::Static(index)));
    let types: Vec<_> = file.statics.iter().map(|it| it.object.ty.clone()).collect();
    Relocation { functions: &functions, statics: &statics, types: &types, is_member: false }.apply(file);
}

fn is_main(function: &Function) -> bool {
    &*function.name == "main" && is_defined(function)
}

fn reachable(file: &File, (functions, statics): (usize, usize)) -> FxHashSet<Item> {
    let is_root = |item: &Item| match *item {
        Item::Function(index) => {
            let function = &file.functions[index];
            index < functions || function.attributes.is_called_implicitly || is_main(function) || is_hook(function)
        }
        // Whoever reads an exported table can follow its pointers.
        Item::Static(index) => {
            let variable = &file.statics[index];
            index < statics || variable.is_external && (variable.object.ty.has_pointers() || file.has_early_code)
        }
    };
    let (mut work, mut seen): (Vec<_>, _) = (relocate::items(file).filter(is_root).collect(), FxHashSet::default());
    while let Some(item) = work.pop() {
        if seen.insert(item) {
            item.references(file, &mut |other| work.push(other));
        }
    }
    seen
}

/// Gives the new index of each item that is kept.
fn retain<T>(items: &mut Vec<T>, is_kept: impl Fn(usize) -> bool) -> Vec<usize> {
    let (mut indexes, mut count) = (Vec::new(), 0);
    items.retain(|_| {
        let is_kept = is_kept(indexes.len());
        indexes.push(count);
        count += usize::from(is_kept);
        is_kept
    });
    indexes
}
