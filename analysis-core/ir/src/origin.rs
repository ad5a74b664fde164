//! Where the value that a check is about comes from: an opaque value, an entry's argument, or neither.
//!
//! This decides what is shown and what is worth effort, never a verdict, so it favours speed. It is one graph of
//! "is computed from" over the whole program, blind to calling contexts. Locals are in static single assignment
//! form; a global, an array or a clobbered local is one vertex. A value also stems from what it has been compared
//! with, and from the tests that choose it at a join, as a counter does from its loop's bound.

mod dominators;

use self::dominators::Dominators;
use super::{CheckId, CheckKind, Contents, Expr, Function, FunctionId, InputKind, Instr, NodeId, Op, Program, Var};

/// For each node of a function, how many steps may go into placing its joins. Past that, each local is one vertex.
const JOIN_STEPS_PER_NODE: usize = 64;

/// A later one outweighs an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Plain,
    Argument,
    Opaque,
}

#[derive(Debug, Default)]
pub struct Origins {
    /// By check; empty when all are plain.
    origins: Vec<Origin>,
}

impl Origins {
    pub fn compute(program: &Program) -> Origins {
        // In While, only broken text is opaque.
        if program.notation == super::Notation::While && program.errors.is_empty() {
            return Origins::default();
        }
        let mut flows = Flows::new(program);
        for function in program.function_ids() {
            Walk::new(&mut flows, program, function).run();
        }
        let origins = flows.spread();
        Origins { origins: origins[flows.checks as usize..][..program.checks.len()].to_vec() }
    }

    pub fn of(&self, check: CheckId) -> Origin {
        self.origins.get(check.index()).copied().unwrap_or(Origin::Plain)
    }
}

type Vertex = u32;

const PLAIN: Vertex = 0;
const ARGUMENT: Vertex = 1;
const OPAQUE: Vertex = 2;

/// The vertices through which a function meets its callers. Those of its parameters follow them.
const RESULT: Vertex = 0;
const CALL_CONTROL: Vertex = 1;
const PARAMETERS: Vertex = 2;

struct Flows {
    count: Vertex,
    edges: Vec<(Vertex, Vertex)>,
    /// The first vertex of each table.
    globals: Vertex,
    checks: Vertex,
    functions: Vec<Vertex>,
}

impl Flows {
    fn new(program: &Program) -> Flows {
        let mut flows = Flows { count: OPAQUE + 1, edges: Vec::new(), globals: 0, checks: 0, functions: Vec::new() };
        flows.globals = flows.vertices(program.globals.len());
        flows.checks = flows.vertices(program.checks.len());
        let mut is_written = vec![false; program.globals.len()];
        for function in &program.functions {
            let first = flows.vertices(PARAMETERS as usize + function.parameters.len());
            flows.functions.push(first);
            for var in function.nodes.iter().filter_map(|node| target(&node.op)).filter(|&var| program.is_global(var)) {
                is_written[var.index()] = true;
            }
        }
        for global in (0..is_written.len()).filter(|&global| !is_written[global]) {
            flows.add(OPAQUE, flows.globals + global as Vertex);
        }
        flows
    }

    fn vertices(&mut self, count: usize) -> Vertex {
        self.count += count as Vertex;
        self.count - count as Vertex
    }

    fn add(&mut self, from: Vertex, to: Vertex) {
        if from != PLAIN {
            self.edges.push((from, to));
        }
    }

    fn merged(&mut self, a: Vertex, b: Vertex) -> Vertex {
        if a == PLAIN || b == PLAIN || a == b {
            return a.max(b);
        }
        let both = self.vertices(1);
        self.edges.extend([(a, both), (b, both)]);
        both
    }

    fn spread(&mut self) -> Vec<Origin> {
        let targets = Lists::new(self.count as usize, self.edges.iter().map(|&(from, to)| (from as usize, to)));
        let mut origins = vec![Origin::Plain; self.count as usize];
        for (source, origin) in [(OPAQUE, Origin::Opaque), (ARGUMENT, Origin::Argument)] {
            let mut work = vec![source];
            while let Some(vertex) = work.pop() {
                if origins[vertex as usize] == Origin::Plain {
                    origins[vertex as usize] = origin;
                    work.extend(targets.of(vertex as usize));
                }
            }
        }
        origins
    }
}

/// A list for each of some indexes, in one allocation.
struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    fn new(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Lists<T> {
        let mut starts = vec![0u32; count + 1];
        pairs.clone().for_each(|(index, _)| starts[index] += 1);
        (1..=count).for_each(|index| starts[index] += starts[index - 1]);
        let mut items = vec![T::default(); starts[count] as usize];
        for (index, item) in pairs {
            starts[index] -= 1;
            items[starts[index] as usize] = item;
        }
        Lists { starts, items }
    }

    fn of(&self, index: usize) -> &[T] {
        &self.items[self.starts[index] as usize..self.starts[index + 1] as usize]
    }
}

fn target(op: &Op) -> Option<Var> {
    if let Op::Step(instr, _) = op { instr.target() } else { None }
}

/// The variables that a test relates to others.
fn compared(op: &Op) -> Vec<Var> {
    let (Op::Branch { condition, .. } | Op::Step(Instr::Assume(condition), _)) = op else { return Vec::new() };
    Some(condition.vars()).filter(|vars| vars.len() > 1).unwrap_or_default()
}

/// Adds the flows of one function, going down its dominator tree.
struct Walk<'a> {
    flows: &'a mut Flows,
    program: &'a Program,
    function: &'a Function,
    interface: Vertex,
    tree: Dominators,
    /// For each local, its vertex at the node being visited.
    current: Vec<Vertex>,
    /// The locals that have one vertex throughout.
    is_summarised: Vec<bool>,
    /// What `current` held before each change.
    undo: Vec<(usize, Vertex)>,
    /// For each node, the locals whose values join there, with the joined vertex.
    joins: Lists<(usize, Vertex)>,
    /// The first of a vertex for each node, which stands for its test.
    tests: Vertex,
}

impl<'a> Walk<'a> {
    fn new(flows: &'a mut Flows, program: &'a Program, id: FunctionId) -> Walk<'a> {
        let function = program.function(id);
        let mut walk = Walk {
            interface: flows.functions[id.index()],
            tests: flows.vertices(function.nodes.len()),
            tree: Dominators::new(function),
            current: vec![PLAIN; function.locals.len()],
            is_summarised: function.locals.iter().map(|local| local.is_array()).collect(),
            undo: Vec::new(),
            joins: Lists::new(function.nodes.len(), std::iter::empty()),
            flows,
            program,
            function,
        };
        for &var in function.clobbers.iter().flatten() {
            if let Some(local) = walk.local(var) {
                walk.is_summarised[local] = true;
            }
        }
        if walk.place_joins().is_none() {
            walk.is_summarised.fill(true);
        }
        for local in (0..walk.current.len()).filter(|&local| walk.is_summarised[local]) {
            walk.current[local] = walk.flows.vertices(1);
        }
        walk
    }

    fn local(&self, var: Var) -> Option<usize> {
        var.index().checked_sub(self.program.globals.len())
    }

    fn vertex(&self, var: Var) -> Vertex {
        self.local(var).map_or(self.flows.globals + var.0, |local| self.current[local])
    }

    /// Joins go on the iterated dominance frontiers of a local's definitions. `None` when that takes too long.
    fn place_joins(&mut self) -> Option<()> {
        let nodes = &self.function.nodes;
        let mut steps = JOIN_STEPS_PER_NODE * nodes.len();
        let mut frontiers = Vec::new();
        let gates = self.flows.vertices(nodes.len());
        self.tree.for_each_frontier(self.function, &mut steps, |node, join, chooser| {
            frontiers.push((node.index(), join));
            if let Some(test) = chooser {
                self.flows.add(self.tests + test.0, gates + join.0);
            }
        })?;
        let frontiers = Lists::new(nodes.len(), frontiers.iter().copied());
        let mut definitions = Vec::new();
        for (index, node) in nodes.iter().enumerate() {
            let vars = target(&node.op).into_iter().chain(compared(&node.op));
            definitions.extend(vars.filter_map(|var| self.local(var)).map(|local| (local, NodeId::new(index))));
        }
        let definitions = Lists::new(self.current.len(), definitions.iter().copied());
        let (mut joins, mut last_joined) = (Vec::new(), vec![usize::MAX; nodes.len()]);
        for local in (0..self.current.len()).filter(|&local| !self.is_summarised[local]) {
            let mut work = definitions.of(local).to_vec();
            let is_assigned = |node: &&NodeId| target(&nodes[node.index()].op).is_some();
            // A temporary that is assigned once is used only where that assignment dominates.
            let is_temporary = self.function.locals[local].name.is_empty();
            if is_temporary && work.iter().filter(is_assigned).count() < 2 {
                continue;
            }
            while let Some(node) = work.pop() {
                for &join in frontiers.of(node.index()) {
                    steps = steps.checked_sub(1)?;
                    if std::mem::replace(&mut last_joined[join.index()], local) != local {
                        let vertex = self.flows.vertices(1);
                        self.flows.add(gates + join.0, vertex);
                        joins.push((join.index(), (local, vertex)));
                        work.push(join);
                    }
                }
            }
        }
        self.joins = Lists::new(nodes.len(), joins.iter().copied());
        Some(())
    }

    fn run(mut self) {
        for (position, &parameter) in self.function.parameters.iter().enumerate() {
            self.define(parameter, self.interface + PARAMETERS + position as Vertex, PLAIN);
        }
        for &var in self.function.clobbers.iter().flatten() {
            self.flows.add(OPAQUE, self.vertex(var));
        }
        // Each node with the tests that lead to it, and the length of `undo` after its dominator.
        let mut work = vec![(Function::START, PLAIN, self.undo.len())];
        while let Some((node, control, mark)) = work.pop() {
            for (local, vertex) in self.undo.drain(mark..).rev() {
                self.current[local] = vertex;
            }
            for &(local, vertex) in self.joins.of(node.index()) {
                self.undo.push((local, std::mem::replace(&mut self.current[local], vertex)));
            }
            let op = &self.function.nodes[node.index()].op;
            self.visit(node, op, control);
            for next in op.successors() {
                for &(local, vertex) in self.joins.of(next.index()) {
                    self.flows.add(self.current[local], vertex);
                }
            }
            for &child in self.tree.children.of(node.index()) {
                let is_chosen = self.tree.is_chosen_by_parent(self.function, child);
                let control = if is_chosen { self.flows.merged(control, self.tests + node.0) } else { control };
                work.push((child, control, self.undo.len()));
            }
        }
    }

    fn value(&mut self, expr: &Expr) -> Vertex {
        let mut value = PLAIN;
        expr.for_each_var(|var| value = self.flows.merged(value, self.vertex(var)));
        value
    }

    fn define(&mut self, var: Var, value: Vertex, control: Vertex) {
        match self.local(var).filter(|&local| !self.is_summarised[local]) {
            Some(local) => self.undo.push((local, std::mem::replace(&mut self.current[local], value))),
            None => [value, control].into_iter().for_each(|from| self.flows.add(from, self.vertex(var))),
        }
    }

    fn visit(&mut self, node: NodeId, op: &Op, control: Vertex) {
        let mut value = PLAIN;
        if !matches!(op, Op::Step(Instr::Call { .. }, _)) {
            op.for_each_expr(|expr| {
                let operand = self.value(expr);
                value = self.flows.merged(value, operand);
            });
        }
        for var in compared(op) {
            if self.local(var).is_some_and(|local| !self.is_summarised[local]) {
                self.define(var, value, PLAIN);
            }
        }
        let instr = match op {
            Op::Step(instr, _) => instr,
            Op::Branch { .. } => return self.flows.add(value, self.tests + node.0),
            Op::Halt => return,
            Op::Return(result) => {
                let value = if result.is_some() { value } else { OPAQUE };
                return [value, control].into_iter().for_each(|from| self.flows.add(from, self.interface + RESULT));
            }
        };
        let written = match instr {
            Instr::Havoc(_) | Instr::Fill(_, Contents::Opaque) => OPAQUE,
            Instr::Input { input, .. } if self.program.inputs[input.index()].kind == InputKind::Argument => ARGUMENT,
            Instr::Load { array, .. } => self.flows.merged(value, self.vertex(*array)),
            Instr::Call { callee, arguments, .. } => {
                let interface = self.flows.functions[callee.index()];
                for (position, argument) in arguments.iter().enumerate() {
                    let value = self.value(argument);
                    self.flows.add(value, interface + PARAMETERS + position as Vertex);
                }
                for from in [control, self.interface + CALL_CONTROL] {
                    self.flows.add(from, interface + CALL_CONTROL);
                }
                interface + RESULT
            }
            Instr::Check(check, condition) => {
                let vertex = self.flows.checks + check.0;
                self.flows.add(value, vertex);
                // What `assert(0)` really asserts is that the tests before it do not lead here.
                if self.program.check(*check).kind == CheckKind::Assertion && *condition == Expr::int(0) {
                    [control, self.interface + CALL_CONTROL].into_iter().for_each(|from| self.flows.add(from, vertex));
                }
                return;
            }
            _ => value,
        };
        if let Some(var) = instr.target() {
            self.define(var, written, control);
        }
    }
}
