//! Who calls whom, which functions recurse together, and which globals a call can touch (its mod/ref sets).
//!
//! Recursion is found by Tarjan's algorithm for strongly connected components. If `main` calls `f`, and `f` and `g`
//! call each other, the components are `{f, g}` and then `{main}`. It reads only the bodies' outlines, so it costs
//! time for each call, not for each node.

use std::sync::{Arc, OnceLock};

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::graph::Lists;
use crate::{FunctionId, Point, Program, Symbol, Var};

#[derive(Clone, Debug)]
pub struct CallGraph {
    by_name: Arc<FxHashMap<Symbol, FunctionId>>,
    /// Each call with its callee, in the order of their points.
    calls: Vec<(Point, FunctionId)>,
    /// Where the calls of each function start, and then where the last ones end.
    starts: Vec<u32>,
    component_of: Vec<u32>,
    /// Callees come before their callers.
    pub components: Vec<Component>,
    /// Of all functions.
    pub nodes: u64,
    sites: OnceLock<Lists<Point>>,
}

/// A function alone, or all that call each other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Component {
    pub members: SmallVec<[FunctionId; 2]>,
    pub is_recursive: bool,
    pub nodes: u64,
    /// The nodes that it would have with all calls inlined.
    pub inlined_nodes: u64,
    mod_ref: ModRef,
}

/// The globals that some code touches.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ModRef {
    /// Read or written by name: only their values matter to it.
    pub named: Globals,
    /// Written by name, or clobbered.
    pub written: Globals,
}

/// A set of globals. It is never longer than its last member needs, so equal sets compare equal.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Globals(FixedBitSet);

impl Globals {
    pub(crate) fn insert(&mut self, global: Var) {
        self.0.grow_and_insert(global.index());
    }

    pub fn contains(&self, var: Var) -> bool {
        var.is_global() && self.0.contains(var.index())
    }

    pub fn iter(&self) -> impl Iterator<Item = Var> {
        self.0.ones().map(Var::global)
    }
}

impl ModRef {
    fn add(&mut self, other: &ModRef) {
        self.named.0.union_with(&other.named.0);
        self.written.0.union_with(&other.written.0);
    }
}

impl CallGraph {
    pub(crate) fn new(program: &Program) -> CallGraph {
        let count = program.functions.len();
        let by_name: FxHashMap<_, _> = program.function_ids().rev().map(|id| (program.function(id).name, id)).collect();
        let (mut calls, mut starts) = (Vec::new(), vec![0]);
        for function in program.function_ids() {
            let resolved = |&(node, name)| Some((Point { function, node }, *by_name.get(&name)?));
            calls.extend(program.body(function).outline().calls.iter().filter_map(resolved));
            starts.push(calls.len() as u32);
        }
        let (component_of, components) = (vec![0; count], Vec::with_capacity(count));
        let mut graph = CallGraph {
            by_name: Arc::new(by_name),
            calls,
            starts,
            component_of,
            components,
            nodes: 0,
            sites: OnceLock::new(),
        };
        graph.find_components(program);
        graph.count_inlined_nodes();
        graph
    }

    /// The graph of `program`, given that this is that of `earlier` and no edited function has changed its callees or
    /// its globals. It looks at no other body.
    pub(crate) fn updated(&self, program: &Program, earlier: &Program, edited: &[FunctionId]) -> CallGraph {
        let mut graph = CallGraph { sites: OnceLock::new(), ..self.clone() };
        for &function in edited {
            let (body, component) = (program.body(function), &mut graph.components[self.component_index(function)]);
            component.nodes = component.nodes + body.nodes.len() as u64 - earlier.body(function).nodes.len() as u64;
            let calls = graph.calls[self.starts[function.index()] as usize..].iter_mut();
            calls.zip(&body.outline().calls).for_each(|((site, _), (node, _))| site.node = *node);
        }
        graph.count_inlined_nodes();
        graph
    }

    fn count_inlined_nodes(&mut self) {
        self.nodes = self.components.iter().map(|component| component.nodes).sum();
        for index in 0..self.components.len() {
            let Component { members, is_recursive, nodes, .. } = &self.components[index];
            let callees = members.iter().flat_map(|&member| self.calls(member)).map(|call| self.component(call.1));
            let inlined = callees.fold(*nodes, |sum, callee| sum.saturating_add(callee.inlined_nodes));
            self.components[index].inlined_nodes = if *is_recursive { u64::MAX } else { inlined };
        }
    }

    pub fn resolve(&self, name: Symbol) -> Option<FunctionId> {
        self.by_name.get(&name).copied()
    }

    /// The calls that a function makes, each with its callee.
    pub fn calls(&self, caller: FunctionId) -> &[(Point, FunctionId)] {
        &self.calls[self.starts[caller.index()] as usize..self.starts[caller.index() + 1] as usize]
    }

    /// The calls of a function, in the order of their points.
    pub fn sites(&self, callee: FunctionId) -> &[Point] {
        let pairs = self.calls.iter().map(|&(site, callee)| (callee.index(), site));
        self.sites.get_or_init(|| Lists::new(self.component_of.len(), pairs)).of(callee.index())
    }

    /// An index into `components`.
    pub fn component_index(&self, function: FunctionId) -> usize {
        self.component_of[function.index()] as usize
    }

    pub fn component(&self, function: FunctionId) -> &Component {
        &self.components[self.component_index(function)]
    }

    /// What a call of the function touches, through its callees too.
    pub fn mod_ref(&self, function: FunctionId) -> &ModRef {
        &self.component(function).mod_ref
    }

    /// Keeps a stack of its own, since calls may nest as deeply as there are functions.
    fn find_components(&mut self, program: &Program) {
        const DONE: usize = usize::MAX;
        // A function's number is its depth in `open`, from 1, and then the least such depth that it leads to.
        let mut numbers = vec![0; program.functions.len()];
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in program.function_ids() {
            let mut arriving = (numbers[root.index()] == 0).then_some(root);
            loop {
                if let Some(function) = arriving.take() {
                    open.push(function);
                    numbers[function.index()] = open.len();
                    path.push((function, open.len(), 0));
                }
                let Some((function, depth, next)) = path.last_mut() else { break };
                let own = function.index();
                match self.calls(*function).get(*next).map(|call| call.1) {
                    Some(callee) if numbers[callee.index()] == 0 => arriving = Some(callee),
                    Some(callee) => (numbers[own], *next) = (numbers[own].min(numbers[callee.index()]), *next + 1),
                    None => {
                        if numbers[own] == *depth {
                            open[*depth - 1..].iter().for_each(|member| numbers[member.index()] = DONE);
                            self.add_component(program, open.drain(*depth - 1..).collect());
                        }
                        path.pop();
                    }
                }
            }
        }
    }

    fn add_component(&mut self, program: &Program, members: SmallVec<[FunctionId; 2]>) {
        members.iter().for_each(|member| self.component_of[member.index()] = self.components.len() as u32);
        let (mut is_recursive, mut nodes, mut mod_ref) = (false, 0, ModRef::default());
        for &member in &members {
            nodes += program.body(member).nodes.len() as u64;
            mod_ref.add(&program.body(member).outline().mod_ref);
            for &(_, callee) in self.calls(member) {
                match self.components.get(self.component_index(callee)) {
                    None => is_recursive = true,
                    Some(inner) => mod_ref.add(&inner.mod_ref),
                }
            }
        }
        self.components.push(Component { members, is_recursive, nodes, inlined_nodes: 0, mod_ref });
    }
}
