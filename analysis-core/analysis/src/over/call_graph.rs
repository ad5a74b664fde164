//! Who calls whom, which functions recurse together, and which globals a call can touch.

use pincer_ir::{Function, FunctionId, Instr, NodeId, Op, Program, Var};

use super::transfer::{for_each_named, written};

#[derive(Debug)]
pub struct CallGraph {
    outlines: Vec<Outline>,
    component_of: Vec<u32>,
    /// Callees come before their callers.
    pub components: Vec<Component>,
}

/// What one pass over a function's nodes finds.
#[derive(Debug, Default)]
pub struct Outline {
    /// One for each call.
    pub callees: Vec<FunctionId>,
    pub returns: Vec<NodeId>,
    pub checks: Vec<NodeId>,
    /// The parameters that are never written, with their indexes.
    pub kept_parameters: Vec<(u32, Var)>,
    footprint: Footprint,
}

/// A function alone, or all that call each other.
#[derive(Debug, Default)]
pub struct Component {
    pub members: Vec<FunctionId>,
    pub is_recursive: bool,
    pub nodes: u64,
    /// The nodes that it would have with all calls inlined.
    pub inlined_nodes: u64,
    footprint: Footprint,
}

/// The globals that a call touches, through its callees too.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Footprint {
    /// Read or written by name: only their values matter to the callee.
    pub named: Globals,
    pub written: Globals,
}

/// A set of globals, one bit each.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Globals(Vec<u64>);

impl Globals {
    fn insert(&mut self, var: Var) {
        self.0.resize(self.0.len().max(var.index() / 64 + 1), 0);
        self.0[var.index() / 64] |= 1 << (var.0 % 64);
    }

    fn add_all(&mut self, other: &Globals) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(word, more)| *word |= more);
    }

    pub fn contains(&self, var: Var) -> bool {
        self.0.get(var.index() / 64).is_some_and(|word| word >> (var.0 % 64) & 1 == 1)
    }

    pub fn iter(&self) -> impl Iterator<Item = Var> {
        (0..).zip(&self.0).flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|rest| *rest != 0).map(move |rest| Var(index * 64 + rest.trailing_zeros()))
        })
    }
}

impl Footprint {
    fn add_all(&mut self, other: &Footprint) {
        self.named.add_all(&other.named);
        self.written.add_all(&other.written);
    }
}

impl Outline {
    fn new(program: &Program, function: &Function) -> Outline {
        let mut outline =
            Outline { kept_parameters: (0..).zip(function.parameters.iter().copied()).collect(), ..Outline::default() };
        let last_parameter = function.parameters.iter().max().copied();
        for (index, node) in function.nodes.iter().enumerate() {
            match &node.op {
                Op::Step(Instr::Call { callee, .. }, _) => outline.callees.push(*callee),
                Op::Step(Instr::Check(..), _) => outline.checks.push(NodeId::new(index)),
                Op::Return(_) => outline.returns.push(NodeId::new(index)),
                _ => {}
            }
            if let Op::Step(instr, _) = &node.op {
                for var in written(instr, function) {
                    if program.is_global(var) {
                        outline.footprint.written.insert(var);
                    } else if Some(var) <= last_parameter {
                        outline.kept_parameters.retain(|kept| kept.1 != var);
                    }
                }
            }
            if !program.globals.is_empty() {
                for_each_named(&node.op, |var| {
                    if program.is_global(var) {
                        outline.footprint.named.insert(var);
                    }
                });
            }
        }
        outline
    }
}

impl CallGraph {
    pub fn new(program: &Program) -> CallGraph {
        let outlines: Vec<_> = program.functions.iter().map(|function| Outline::new(program, function)).collect();
        let groups = strongly_connected(&outlines);
        let mut graph = CallGraph { component_of: vec![0; outlines.len()], outlines, components: Vec::new() };
        for members in groups {
            let index = graph.components.len() as u32;
            members.iter().for_each(|member| graph.component_of[member.index()] = index);
            let mut component = Component::default();
            for &member in &members {
                let outline = &graph.outlines[member.index()];
                component.nodes += program.function(member).nodes.len() as u64;
                component.footprint.add_all(&outline.footprint);
                for callee in &outline.callees {
                    match graph.components.get(graph.component_of(*callee)) {
                        None => component.is_recursive = true,
                        Some(inner) => {
                            component.inlined_nodes = component.inlined_nodes.saturating_add(inner.inlined_nodes);
                            component.footprint.add_all(&inner.footprint);
                        }
                    }
                }
            }
            let own = if component.is_recursive { u64::MAX } else { component.nodes };
            graph.components.push(Component {
                members,
                inlined_nodes: component.inlined_nodes.saturating_add(own),
                ..component
            });
        }
        graph
    }

    pub fn outline(&self, function: FunctionId) -> &Outline {
        &self.outlines[function.index()]
    }

    pub fn component_of(&self, function: FunctionId) -> usize {
        self.component_of[function.index()] as usize
    }

    pub fn footprint(&self, function: FunctionId) -> &Footprint {
        &self.components[self.component_of(function)].footprint
    }
}

/// Tarjan's algorithm, with a stack of its own.
fn strongly_connected(outlines: &[Outline]) -> Vec<Vec<FunctionId>> {
    const DONE: usize = usize::MAX;
    // A function's number is its depth in `open`, from 1, and then the least such depth that it leads to.
    let mut numbers = vec![0; outlines.len()];
    let (mut groups, mut open, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for root in 0..outlines.len() {
        let mut arriving = (numbers[root] == 0).then_some(root);
        loop {
            if let Some(function) = arriving.take() {
                open.push(FunctionId::new(function));
                numbers[function] = open.len();
                path.push((function, open.len(), 0));
            }
            let Some((function, depth, next)) = path.last_mut() else { break };
            match outlines[*function].callees.get(*next).map(|callee| callee.index()) {
                Some(callee) if numbers[callee] == 0 => arriving = Some(callee),
                Some(callee) => (numbers[*function], *next) = (numbers[*function].min(numbers[callee]), *next + 1),
                None => {
                    if numbers[*function] == *depth {
                        let group = open.split_off(*depth - 1);
                        group.iter().for_each(|member| numbers[member.index()] = DONE);
                        groups.push(group);
                    }
                    path.pop();
                }
            }
        }
    }
    groups
}
