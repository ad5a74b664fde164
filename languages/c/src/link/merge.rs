//! Joins files that fit each other. An external name comes to mean one function or variable, and all others stay apart.
//! The first file's functions and statics keep their indexes.

use std::path::Path;
use std::sync::Arc;

use pincer_ir::text::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::relocate::{self, Relocation};
use super::shape::layout;
use super::symbols::{is_defined, is_symbol};
use crate::ast::{Declarer, Definition, Expr, ExprKind, File, Function, FunctionIndex, Length, Static, Syntax};

pub fn merge<'p>(mut whole: File, members: impl Iterator<Item = (File, &'p Path)>) -> File {
    let mut shared = FxHashSet::default();
    for (index, (mut member, path)) in members.enumerate() {
        member.statics.iter_mut().for_each(|it| it.linked_scopes.push((index, it.object.scope)));
        take_debug_types(&mut whole, &mut member);
        add(&mut whole, member, path, &mut shared);
    }
    for index in miscalled(&whole, &shared) {
        whole.functions[index].attributes.is_replaceable = true;
    }
    for function in &mut whole.functions {
        let is_named = is_symbol(function) && whole.assembly_words.contains(function.name.trim_start_matches('_'));
        function.attributes.is_called_implicitly |= is_named;
    }
    whole
}

fn take_debug_types(whole: &mut File, member: &mut File) {
    let first = whole.debug_types.len() as u32;
    member.debug_types.iter_mut().for_each(|ty| ty.renumber(first));
    whole.debug_types.append(&mut member.debug_types);
    let locals = member.functions.iter_mut().flat_map(|function| match &mut function.definition {
        Definition::Here(body) => &mut body.locals[..],
        _ => &mut [],
    });
    let objects = locals.chain(member.statics.iter_mut().map(|it| &mut it.object));
    objects.filter_map(|object| object.debug_type.as_mut()).for_each(|ty| ty.0 += first);
}

/// `shared` gets the functions that more than one file names.
fn add(whole: &mut File, mut member: File, path: &Path, shared: &mut FxHashSet<FunctionIndex>) {
    let functions = indexes(&whole.functions, &member.functions, |it| is_symbol(it).then_some(&it.name));
    let statics = indexes(&whole.statics, &member.statics, |it| it.is_symbol.then_some(&it.object.name));
    Relocation { functions: &functions, statics: &statics, types: &[], is_member: true }.apply(&mut member);

    let mut rivals = Vec::new();
    for (mut function, index) in member.functions.into_iter().zip(functions) {
        if let Definition::Here(body) = &mut function.definition {
            body.header = Some(path.to_owned());
        }
        match whole.functions.get_mut(index) {
            Some(known) => {
                shared.insert(index);
                rivals.extend(unify_functions(known, function));
            }
            None => whole.functions.push(function),
        }
    }
    whole.functions.append(&mut rivals);
    for (mut variable, index) in member.statics.into_iter().zip(statics) {
        // No place of the first file sees it.
        variable.object.scope = Some(Span::default());
        match whole.statics.get_mut(index) {
            Some(known) => unify_variables(known, variable),
            None => whole.statics.push(variable),
        }
    }
    whole.has_early_code |= member.has_early_code;
    whole.may_replace_runtime |= member.may_replace_runtime;
    whole.has_parallel_code |= member.has_parallel_code;
    whole.assembly_words.extend(member.assembly_words);
}

/// For each new item, the index of the first known one with its symbol, or else the next free one.
fn indexes<T>(known: &[T], new: &[T], symbol: impl Fn(&T) -> Option<&Arc<str>>) -> Vec<usize> {
    let by_symbol: FxHashMap<_, _> =
        known.iter().enumerate().rev().filter_map(|(index, it)| Some((symbol(it)?, index))).collect();
    let mut free = known.len()..;
    new.iter().filter_map(|it| symbol(it).and_then(|it| by_symbol.get(it).copied()).or_else(|| free.next())).collect()
}

/// Calls of a function on which the files disagree are unknown. Gives a second definition, which such a call may run.
fn unify_functions(known: &mut Function, mut other: Function) -> Option<Function> {
    let is_alike = layout(&known.result) == layout(&other.result)
        && known
            .parameters
            .zip(other.parameters)
            .is_none_or(|(one, two)| one == two && known.is_variadic == other.is_variadic);
    if !is_defined(known) && is_defined(&other) {
        std::mem::swap(known, &mut other);
    }
    if is_defined(known) {
        known.attributes.never_returns |= other.attributes.never_returns;
        known.declarer = if other.declarer == Declarer::Library { other.declarer } else { known.declarer };
    }
    known.attributes.is_replaceable |= !is_alike || other.attributes.is_replaceable || is_defined(&other);
    known.attributes.is_called_implicitly |= other.attributes.is_called_implicitly;
    known.attributes.returns_twice |= other.attributes.returns_twice;
    known.attributes.is_weak |= other.attributes.is_weak;
    is_defined(&other).then_some(other)
}

fn unify_variables(known: &mut Static, other: Static) {
    known.linked_scopes.extend(other.linked_scopes);
    if other.init.is_some() || known.object.ty.dimensions().next() == Some(Length::Unknown) && known.init.is_none() {
        (known.object.ty, known.init) = (other.object.ty, other.init);
        known.object.debug_type = other.object.debug_type;
    }
}

/// Those of the `shared` functions that some call gives other types than their definitions take.
fn miscalled(file: &File, shared: &FxHashSet<FunctionIndex>) -> Vec<FunctionIndex> {
    let mut found = Vec::new();
    for item in relocate::items(file) {
        item.walk(file, &mut |syntax| {
            if let Syntax::Expr(Expr { kind: ExprKind::Call(callee, arguments), .. }) = syntax
                && let ExprKind::Function(index) = callee.kind
                && let Some(body) = file.functions[index].body().filter(|_| shared.contains(&index))
            {
                let taken = body.locals[..body.parameters].iter().map(|it| layout(&it.ty));
                let fixed = if file.functions[index].is_variadic { body.parameters } else { usize::MAX };
                let given = arguments.iter().take(fixed).map(|it| layout(&it.ty));
                found.extend((!taken.eq(given)).then_some(index));
            }
        });
    }
    found
}
