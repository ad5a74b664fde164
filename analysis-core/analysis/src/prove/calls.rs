//! Who calls whom, and which globals a call may change.

use std::rc::Rc;

use pincer_ir::{EntryKind, FunctionId, Instr, NodeId, Op, Point, Program, Var};
use rustc_hash::FxHashMap;

/// A call that can lead to more functions than this is taken to change every global.
const MAX_CALLEES: usize = 64;

pub struct Calls<'p> {
    program: &'p Program,
    sites: Vec<Vec<Point>>,
    callees: Vec<Vec<FunctionId>>,
    entries: FxHashMap<FunctionId, EntryKind>,
    own_writes: FxHashMap<FunctionId, Vec<Var>>,
    writes: FxHashMap<FunctionId, Option<Rc<[Var]>>>,
}

impl<'p> Calls<'p> {
    pub fn new(program: &'p Program) -> Calls<'p> {
        let mut sites = vec![Vec::new(); program.functions.len()];
        let mut callees = vec![Vec::new(); program.functions.len()];
        for function in program.function_ids() {
            for (index, node) in program.function(function).nodes.iter().enumerate() {
                if let Op::Step(Instr::Call { callee, .. }, _) = node.op {
                    sites[callee.index()].push(Point { function, node: NodeId::new(index) });
                    callees[function.index()].push(callee);
                }
            }
            callees[function.index()].sort_unstable();
            callees[function.index()].dedup();
        }
        let entries = program.entries.iter().map(|entry| (entry.function, entry.kind)).collect();
        Calls { program, sites, callees, entries, own_writes: FxHashMap::default(), writes: FxHashMap::default() }
    }

    /// The calls through which every run gets into the function from outside it. `None` when runs start in it, or
    /// when it is called with any arguments, so that its callers have nothing to tell.
    pub fn informative_sites(&self, function: FunctionId) -> Option<impl Iterator<Item = Point> + '_> {
        let sites = &self.sites[function.index()];
        let open = |site: &Point| self.entries.get(&site.function).is_some_and(|&kind| kind != EntryKind::Main);
        let closed = !self.entries.contains_key(&function) && !sites.iter().any(open);
        closed.then(|| sites.iter().copied().filter(move |site| site.function != function))
    }

    /// Whether one call in the text accounts for every run of the function.
    pub fn is_called_once(&self, function: FunctionId) -> bool {
        let sites = &self.sites[function.index()];
        !self.entries.contains_key(&function)
            && sites.iter().filter(|site| site.function != function).take(2).count() == 1
    }

    /// Whether a call of the function can lead to another, as far as `MAX_CALLEES` functions tell.
    pub fn is_recursive(&self, function: FunctionId) -> bool {
        let (reached, _) = self.reached(function);
        reached.iter().any(|caller| self.callees[caller.index()].binary_search(&function).is_ok())
    }

    /// The function and those that it can lead to, and whether these are all.
    fn reached(&self, function: FunctionId) -> (Vec<FunctionId>, bool) {
        let (mut reached, mut done) = (vec![function], 0);
        while let Some(&caller) = reached.get(done) {
            done += 1;
            for &next in &self.callees[caller.index()] {
                if reached.len() > MAX_CALLEES {
                    return (reached, false);
                }
                reached.extend((!reached.contains(&next)).then_some(next));
            }
        }
        (reached, true)
    }

    /// The globals that a call may change, in order. `None` is all of them.
    pub fn writes(&mut self, callee: FunctionId) -> Option<Rc<[Var]>> {
        if self.program.globals.is_empty() {
            return None;
        }
        if !self.writes.contains_key(&callee) {
            let writes = self.collect_writes(callee);
            self.writes.insert(callee, writes);
        }
        self.writes[&callee].clone()
    }

    fn collect_writes(&mut self, callee: FunctionId) -> Option<Rc<[Var]>> {
        let (reached, true) = self.reached(callee) else { return None };
        let (program, mut writes) = (self.program, Vec::new());
        for function in reached {
            writes.extend_from_slice(self.own_writes.entry(function).or_insert_with(|| own_writes(program, function)));
        }
        writes.sort_unstable();
        writes.dedup();
        Some(writes.into())
    }
}

fn own_writes(program: &Program, function: FunctionId) -> Vec<Var> {
    let function = program.function(function);
    let targets = function.nodes.iter().filter_map(|node| match &node.op {
        Op::Step(instr, _) => instr.target(),
        _ => None,
    });
    let clobbered = function.clobbers.iter().flatten().copied();
    let mut writes: Vec<Var> = targets.chain(clobbered).filter(|&var| program.is_global(var)).collect();
    writes.sort_unstable();
    writes.dedup();
    writes
}
