//! How a file reads from streams, which limits the values that one text can give it.

use std::collections::BTreeSet;

use super::Calls;
use crate::ast::{Expr, ExprKind, File, FunctionIndex, ObjectId, Static};
use crate::format::{self, Directive, Next};
use crate::library::{Basis, Model};

#[derive(Default, Hash)]
pub struct Streams {
    /// How reads may end, if that matters to any other read.
    pub endings: BTreeSet<Next>,
    /// Some read is not from `stdin`, so the last read need not be from the same stream.
    pub are_mixed: bool,
    pub is_any_read: bool,
    /// The program may write a file that it reads, or read one twice.
    knows_contents: bool,
}

#[derive(PartialEq, Eq)]
pub enum Standard {
    Input,
    Output,
}

pub fn standard(file: &File, stream: &Expr) -> Option<Standard> {
    let ExprKind::Object(ObjectId::Static(index)) = stream.kind else { return None };
    Some(if descriptor(&file.statics[index])? == 0 { Standard::Input } else { Standard::Output })
}

/// For `stdin`, `stdout` and `stderr`.
pub fn descriptor(it: &Static) -> Option<u8> {
    match &*it.object.name {
        _ if it.init.is_some() || !it.object.ty.is_pointer() => None,
        "stdin" | "__stdinp" => Some(0),
        "stdout" | "__stdoutp" => Some(1),
        "stderr" | "__stderrp" => Some(2),
        _ => None,
    }
}

fn source(calls: &Calls, function: FunctionIndex, arguments: &[Expr]) -> Option<Standard> {
    match calls.bases[function] {
        Basis::Stream(at) => standard(calls.file, arguments.get(at)?),
        _ => Some(Standard::Input),
    }
}

impl Streams {
    pub(super) fn new(calls: &Calls, all: &[(FunctionIndex, &[Expr])]) -> Streams {
        let (mut streams, mut is_observed, mut opened) = (Streams::default(), false, 0);
        for &(function, arguments) in all {
            match calls.models[function] {
                Model::Character => is_observed |= streams.endings.insert(Next::Nothing),
                Model::Library(contract) if contract.reads_stream() => {
                    is_observed = true;
                    streams.endings.insert(Next::Nothing);
                }
                Model::Scan(at) => {
                    let directives = format::directives(arguments.get(at)).unwrap_or_default();
                    let otherwise = format::next_after_any(arguments.get(at));
                    is_observed |= otherwise == Next::Nothing || directives.first().is_some_and(|it| !it.skips_space());
                    streams.endings.extend(directives.last().copied().map(Directive::next));
                    streams.endings.insert(otherwise);
                }
                _ if &*calls.file.functions[function].name == "fopen" => {
                    opened += 1;
                    let only_reads = matches!(arguments.get(1).and_then(Expr::text), Some(b"r" | b"rb" | b"rt"));
                    streams.knows_contents |= opened > 1 || !only_reads;
                    continue;
                }
                _ => continue,
            }
            streams.is_any_read = true;
            streams.are_mixed |= source(calls, function, arguments) != Some(Standard::Input);
        }
        streams.endings.extend(streams.are_mixed.then_some(Next::Unknown));
        streams.endings.retain(|_| is_observed);
        streams
    }

    pub(super) fn is_free(&self, calls: &Calls, function: FunctionIndex, arguments: &[Expr]) -> bool {
        source(calls, function, arguments).map_or(!self.knows_contents, |stream| stream == Standard::Input)
    }
}
