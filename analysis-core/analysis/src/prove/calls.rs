//! What the prover asks about the callers of a function.

use pincer_ir::{EntryKind, FunctionId, Point, Program};

fn entry_kind(program: &Program, function: FunctionId) -> Option<EntryKind> {
    program.entries.iter().find(|entry| entry.function == function).map(|entry| entry.kind)
}

/// The calls through which every run gets into the function from outside it. `None` when runs start in it, or when it
/// is called with any arguments, so that its callers have nothing to tell.
pub fn informative_sites(program: &Program, function: FunctionId) -> Option<impl Iterator<Item = Point>> {
    let sites = program.call_graph().sites(function);
    let open = |site: &Point| entry_kind(program, site.function).is_some_and(|kind| kind != EntryKind::Main);
    let closed = entry_kind(program, function).is_none() && !sites.iter().any(open);
    closed.then(|| sites.iter().copied().filter(move |site| site.function != function))
}

/// Whether one call in the text accounts for every run of the function.
pub fn is_called_once(program: &Program, function: FunctionId) -> bool {
    let sites = program.call_graph().sites(function).iter().filter(|site| site.function != function);
    sites.take(2).count() == 1 && entry_kind(program, function).is_none()
}
