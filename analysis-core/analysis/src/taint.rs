//! Taint analysis: whether the value that a check is about comes from an opaque value, from an entry's argument, or
//! from neither.
//!
//! This decides what is shown and what is worth effort, never a verdict, so it favours speed. It is one graph of
//! "is computed from" over the whole program, blind to calling contexts. Locals are in static single assignment form
//! (Cytron et al.); a global, an array or a clobbered local is one vertex. A value also stems from what it has been
//! compared with, and from the tests that choose it at a join: after `for (i = 0; i < *p; i++)`, `i` is opaque.

use pincer_ir::graph::{Dominators, Lists};
use pincer_ir::{
    Body, CheckId, CheckKind, Contents, EntryKind, Expr, FunctionId, InputKind, Instr, NodeId, Op, Operation, Point,
    Program, Var,
};

use crate::limits::LIMITS;
use crate::over::Invariants;

/// A later one outweighs an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Taint {
    Plain,
    Argument,
    Opaque,
}

#[derive(Debug, Default)]
pub struct Taints {
    /// By vertex; empty when all are plain.
    taints: Vec<Taint>,
    /// By function, the vertices of its first check and of its first node's test.
    checks: Vec<Vertex>,
    tests: Vec<Vertex>,
}

impl Taints {
    pub fn compute(invariants: &Invariants) -> Taints {
        let program = &**invariants.program();
        let has_sources = !program.globals.is_empty()
            || program.entries.iter().any(|entry| entry.kind == EntryKind::Unknown)
            || program.functions.iter().any(|function| function.body.outline().has_unknown_values);
        if !has_sources {
            return Taints::default();
        }
        let mut flows = Flows::new(program);
        let mut tests = Vec::new();
        for function in program.function_ids() {
            if invariants.skipped().skips(function) {
                tests.push(flows.add_skipped(program, function));
                continue;
            }
            let walk = Walk::new(&mut flows, program, function);
            tests.push(walk.tests);
            walk.run();
        }
        Taints { taints: flows.spread(), checks: flows.checks, tests }
    }

    /// Whether the program has no source of taint.
    pub fn is_empty(&self) -> bool {
        self.taints.is_empty()
    }

    /// Of the condition of a branch. Other steps count as plain.
    pub fn of_test(&self, point: Point) -> Taint {
        self.tests
            .get(point.function.index())
            .map_or(Taint::Plain, |first| self.taints[(first + point.node.0) as usize])
    }

    pub fn of(&self, check: CheckId) -> Taint {
        self.checks
            .get(check.function.index())
            .map_or(Taint::Plain, |first| self.taints[(first + check.index.0) as usize])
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
    /// The first vertex of the globals; and for each function, those of its checks and of its interface.
    globals: Vertex,
    checks: Vec<Vertex>,
    functions: Vec<Vertex>,
}

impl Flows {
    fn new(program: &Program) -> Flows {
        let mut flows =
            Flows { count: OPAQUE + 1, edges: Vec::new(), globals: 0, checks: Vec::new(), functions: Vec::new() };
        flows.globals = flows.vertices(program.globals.len());
        let mut is_written = vec![false; program.globals.len()];
        for body in program.function_ids().map(|function| program.body(function)) {
            let (checks, first) =
                (flows.vertices(body.checks.len()), flows.vertices(PARAMETERS as usize + body.parameters.len()));
            flows.checks.push(checks);
            flows.functions.push(first);
            body.outline().mod_ref.written.iter().for_each(|var| is_written[var.index()] = true);
        }
        for global in (0..is_written.len()).filter(|&global| !is_written[global]) {
            flows.add(OPAQUE, flows.globals + global as Vertex);
        }
        for entry in &program.entries {
            let parameters = flows.functions[entry.function.index()] + PARAMETERS;
            (0..program.body(entry.function).parameters.len())
                .for_each(|it| flows.add(OPAQUE, parameters + it as Vertex));
        }
        flows
    }

    /// All that comes out of a function that the first stage skips is opaque. Gives the first vertex of its tests.
    fn add_skipped(&mut self, program: &Program, function: FunctionId) -> Vertex {
        self.add(OPAQUE, self.functions[function.index()] + RESULT);
        for global in program.call_graph().mod_ref(function).written.iter() {
            self.add(OPAQUE, self.globals + global.index() as Vertex);
        }
        self.vertices(program.body(function).nodes.len())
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

    fn spread(&mut self) -> Vec<Taint> {
        let targets = Lists::new(self.count as usize, self.edges.iter().map(|&(from, to)| (from as usize, to)));
        let mut taints = vec![Taint::Plain; self.count as usize];
        for (source, taint) in [(OPAQUE, Taint::Opaque), (ARGUMENT, Taint::Argument)] {
            let mut work = vec![source];
            while let Some(vertex) = work.pop() {
                if taints[vertex as usize] == Taint::Plain {
                    taints[vertex as usize] = taint;
                    work.extend(targets.of(vertex as usize));
                }
            }
        }
        taints
    }
}

/// Whether the result is the program's own if the arguments are. A number that is read from text counts as an input.
fn follows_from_arguments(operation: &Operation) -> bool {
    use Operation::*;
    matches!(operation, Allocate(..) | State(_) | IsOnHeap | Parse(_) | Decimal | Supply(..) | Bits(..) | Unspecified)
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
    body: &'a Body,
    interface: Vertex,
    checks: Vertex,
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
        let body = program.body(id);
        let mut walk = Walk {
            interface: flows.functions[id.index()],
            tests: flows.vertices(body.nodes.len()),
            tree: Dominators::new(body),
            current: vec![PLAIN; body.locals.len()],
            is_summarised: body.locals.iter().map(|local| local.is_array()).collect(),
            undo: Vec::new(),
            joins: Lists::new(body.nodes.len(), std::iter::empty()),
            checks: flows.checks[id.index()],
            flows,
            program,
            body,
        };
        for &var in body.clobbers.iter().flatten() {
            if let Some(local) = var.local() {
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

    fn vertex(&self, var: Var) -> Vertex {
        var.local().map_or(self.flows.globals + var.index() as Vertex, |local| self.current[local])
    }

    /// Joins go on the iterated dominance frontiers of a local's definitions. `None` when that takes too long.
    fn place_joins(&mut self) -> Option<()> {
        let nodes = &self.body.nodes;
        let mut steps = LIMITS.over.phi_steps_per_node * nodes.len();
        let mut frontiers = Vec::new();
        let gates = self.flows.vertices(nodes.len());
        self.tree.for_each_frontier(self.body, &mut steps, |node, join, chooser| {
            frontiers.push((node.index(), join));
            if let Some(test) = chooser {
                self.flows.add(self.tests + test.0, gates + join.0);
            }
        })?;
        let frontiers = Lists::new(nodes.len(), frontiers.iter().copied());
        let mut definitions = Vec::new();
        for (index, node) in nodes.iter().enumerate() {
            let vars = node.target().into_iter().chain(compared(node));
            definitions.extend(vars.filter_map(|var| var.local()).map(|local| (local, NodeId::new(index))));
        }
        let definitions = Lists::new(self.current.len(), definitions.iter().copied());
        let (mut joins, mut last_joined) = (Vec::new(), vec![usize::MAX; nodes.len()]);
        for local in (0..self.current.len()).filter(|&local| !self.is_summarised[local]) {
            let mut work = definitions.of(local).to_vec();
            let is_assigned = |node: &&NodeId| nodes[**node].target().is_some();
            // A temporary that is assigned once is used only where that assignment dominates.
            let is_temporary = self.body.locals[local].name.is_empty();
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
        for (position, &parameter) in self.body.parameters.iter().enumerate() {
            self.define(parameter, self.interface + PARAMETERS + position as Vertex, PLAIN);
        }
        for &var in self.body.clobbers.iter().flatten() {
            self.flows.add(OPAQUE, self.vertex(var));
        }
        // Each node with the tests that lead to it, and the length of `undo` after its dominator.
        let mut work = vec![(Body::START, PLAIN, self.undo.len())];
        while let Some((node, control, mark)) = work.pop() {
            for (local, vertex) in self.undo.drain(mark..).rev() {
                self.current[local] = vertex;
            }
            for &(local, vertex) in self.joins.of(node.index()) {
                self.undo.push((local, std::mem::replace(&mut self.current[local], vertex)));
            }
            let op = &self.body.nodes[node];
            self.visit(node, op, control);
            for next in op.successors() {
                for &(local, vertex) in self.joins.of(next.index()) {
                    self.flows.add(self.current[local], vertex);
                }
            }
            for &child in self.tree.children.of(node.index()) {
                let is_chosen = self.tree.is_chosen_by_parent(self.body, child);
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
        match var.local().filter(|&local| !self.is_summarised[local]) {
            Some(local) => self.undo.push((local, std::mem::replace(&mut self.current[local], value))),
            None => [value, control].into_iter().for_each(|from| self.flows.add(from, self.vertex(var))),
        }
    }

    fn visit(&mut self, node: NodeId, op: &Op, control: Vertex) {
        let mut value = PLAIN;
        if op.callee().is_none() {
            op.for_each_expr(|expr| {
                let operand = self.value(expr);
                value = self.flows.merged(value, operand);
            });
        }
        for var in compared(op) {
            if var.local().is_some_and(|local| !self.is_summarised[local]) {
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
            Instr::Input { input, .. } if self.body.inputs[*input].kind == InputKind::Argument => ARGUMENT,
            // Ghost nodes that model the result then assign it again.
            Instr::Intrinsic(intrinsic) if !follows_from_arguments(&intrinsic.operation) => OPAQUE,
            Instr::Input { input, .. } if self.body.inputs[*input].kind == InputKind::Allocation => ARGUMENT,
            Instr::Load { array, .. } => self.flows.merged(value, self.vertex(*array)),
            Instr::Call { callee, arguments, .. } => {
                let interface = self.flows.functions[self.program.callee(*callee).index()];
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
                let vertex = self.checks + check.0;
                self.flows.add(value, vertex);
                // What `assert(0)` really asserts is that the tests before it do not lead here.
                if self.body.checks[*check].kind == CheckKind::Assertion && *condition == Expr::int(0) {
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
