//! What the prover asks about the callers of a function.

use std::cell::OnceCell;

use pincer_ir::{EntryKind, FunctionId, Point, Program};
use rustc_hash::FxHashMap;

pub struct Callers<'a> {
    program: &'a Program,
    entries: OnceCell<FxHashMap<FunctionId, EntryKind>>,
    /// The functions that were asked about, with repeats.
    pub consulted: Vec<FunctionId>,
}

impl<'a> Callers<'a> {
    pub fn new(program: &'a Program) -> Callers<'a> {
        Callers { program, entries: OnceCell::new(), consulted: Vec::new() }
    }

    /// The calls through which every run gets into the function from outside it. `None` when runs start in it, or
    /// when an entry calls it with any arguments, so that its callers have nothing to tell.
    pub fn sites(&mut self, function: FunctionId) -> Option<impl Iterator<Item = Point> + use<'a>> {
        self.consulted.push(function);
        let entries =
            self.entries.get_or_init(|| self.program.entries.iter().map(|it| (it.function, it.kind)).collect());
        let sites = self.program.call_graph().sites(function);
        let is_open = |site: &Point| entries.get(&site.function).is_some_and(|&kind| kind != EntryKind::Main);
        let is_closed = !entries.contains_key(&function) && !sites.iter().any(is_open);
        is_closed.then(|| sites.iter().copied().filter(move |site| site.function != function))
    }

    /// Whether one call in the text accounts for every run of the function.
    pub fn is_called_once(&mut self, function: FunctionId) -> bool {
        self.sites(function).is_some_and(|sites| sites.take(2).count() == 1)
    }
}
