//! The system of equations, one for each label, whose least solution is the program's abstract meaning.

use pincer_ir::graph::Graph;
use pincer_ir::{Body, Contents, Expr, FunctionId, Instr, NodeId, Op, Point, Program, Var};
use rustc_hash::FxHashMap;

use crate::report::Analysis;
use crate::report::memory::is_numeric;

impl Analysis {
    pub(super) fn equations(&self) -> Vec<String> {
        let (names, mut program, mut lines) = (self.names(&[]), Program::clone(&self.program), Vec::new());
        for function in self.program.function_ids().filter(|&id| !self.program.source(id).statements.is_empty()) {
            let notes = self.number_shadowing_variables(&mut program, function);
            lines.extend(System::new(&program, function, &names).equations().into_iter().chain(notes));
        }
        lines
    }

    /// One state holds all variables, so of those with one name all but the outermost get a subscript. Gives a line
    /// for each that says which it is.
    fn number_shadowing_variables(&self, program: &mut Program, function: FunctionId) -> Vec<String> {
        let mut vars: Vec<Var> = self.program.vars(function).collect();
        vars.sort_by_key(|&var| (!var.is_global(), self.program.scope(function, var).map(|scope| scope.start)));
        let (mut counts, mut notes) = (FxHashMap::<&str, usize>::default(), Vec::new());
        for var in vars {
            let name = &*self.program.variable(function, var).name;
            let earlier = *counts.entry(name).and_modify(|count| *count += 1).or_default();
            if let Some(scope) =
                self.program.scope(function, var).filter(|_| earlier > 0 && !name.is_empty() && !var.is_global())
            {
                let digits = earlier.to_string().into_bytes().into_iter();
                let subscript: String =
                    digits.filter_map(|digit| char::from_u32('₀' as u32 + u32::from(digit - b'0'))).collect();
                let (line, column) = self.lines().position(self.text(), scope.start);
                notes.push(format!(
                    "where {name}{subscript} is the {name} whose scope starts at line {line}, column {column}"
                ));
                program.functions[function].body_mut().locals[var.index()].name = format!("{name}{subscript}").into();
            }
        }
        notes
    }
}

struct System<'a> {
    program: &'a Program,
    function: FunctionId,
    /// The unknown of each node. A node inside a statement is named after it (`L3.1`), and one that only passes its
    /// state on has none.
    unknowns: Vec<Option<String>>,
}

impl<'a> System<'a> {
    fn new(program: &'a Program, id: FunctionId, names: &super::Names) -> System<'a> {
        let function = program.function(id);
        let (mut label, mut inner) = ("start".to_owned(), 0);
        let adds_nothing: Vec<_> =
            function.body.node_ids().map(|node| is_idle(program, Point { function: id, node })).collect();
        let unknown = |index: usize| {
            let point = Point { function: id, node: NodeId::new(index) };
            if let Some(named) = names.get(&point) {
                (label, inner) = (named.0.clone(), 0);
                return Some(label.clone());
            }
            let before = function.body.predecessors(point.node);
            let follows_one = before.len() <= 1 && before.iter().all(|&source| source < point.node);
            let is_at_label =
                |source: &NodeId| adds_nothing[source.index()] && names.contains_key(&Point { node: *source, ..point });
            if follows_one && (adds_nothing[index] || before.iter().all(is_at_label)) {
                return None;
            }
            inner += 1;
            Some(format!("{label}.{inner}"))
        };
        System { program, function: id, unknowns: (0..function.body.nodes.len()).map(unknown).collect() }
    }

    fn equations(&self) -> Vec<String> {
        // What each node passes on, in terms of unknowns. A node without an unknown follows its one predecessor.
        let mut terms: Vec<String> = Vec::with_capacity(self.unknowns.len());
        for (index, unknown) in self.unknowns.iter().enumerate() {
            terms.push(unknown.clone().unwrap_or_else(|| self.incoming(NodeId::new(index), &terms)));
        }
        let named = self.unknowns.iter().enumerate().filter_map(|(index, unknown)| Some((index, unknown.as_ref()?)));
        named.map(|(index, unknown)| format!("{unknown} = {}", self.incoming(NodeId::new(index), &terms))).collect()
    }

    fn incoming(&self, node: NodeId, terms: &[String]) -> String {
        let function = self.program.function(self.function);
        if node == Body::START {
            let is_entry = self.program.entries.iter().any(|entry| entry.function == self.function);
            return if is_entry { "⊤".to_owned() } else { format!("⊔ calls({})", function.name) };
        }
        let mut sources = function.body.predecessors(node).to_vec();
        sources.dedup();
        let parts: Vec<_> = sources.iter().map(|&source| self.transfer(source, node, &terms[source.index()])).collect();
        if parts.is_empty() { "⊥".to_owned() } else { parts.join(" ⊔ ") }
    }

    fn transfer(&self, source: NodeId, target: NodeId, state: &str) -> String {
        let point = Point { function: self.function, node: source };
        let show = |expr: &Expr| self.program.show(self.function, expr);
        let filter = |condition: &Expr| format!("filter({state}, {})", show(condition));
        let bind = |var, value: String| format!("{state}[{} ↦ {value}]", show(&Expr::Var(var)));
        let instr = match self.program.op(point) {
            _ if is_idle(self.program, point) => return state.to_owned(),
            Op::Step(Instr::Intrinsic(intrinsic), _) => {
                return intrinsic.target.map_or(state.to_owned(), |target| bind(target, "⊤".to_owned()));
            }
            op if !is_about_numbers(self.program, point) && op.callee().is_none() => {
                return op.target().map_or(state.to_owned(), |target| bind(target, "⊤".to_owned()));
            }
            Op::Branch { condition, yes, no } if yes != no => {
                return if *yes == target { filter(condition) } else { filter(&condition.negated()) };
            }
            Op::Step(instr, _) => instr,
            _ => return state.to_owned(),
        };
        match instr {
            Instr::Skip | Instr::Initialise(..) | Instr::Barrier | Instr::Print(_) | Instr::Intrinsic(_) => {
                state.to_owned()
            }
            Instr::Assign(var, value) => bind(*var, show(value)),
            Instr::Input { target, range: Some(range), .. } => {
                bind(*target, format!("[{}, {}]", show(&range.0), show(&range.1)))
            }
            Instr::Input { target: var, .. }
            | Instr::Unset(var)
            | Instr::Havoc(var)
            | Instr::Fill(var, Contents::Opaque) => bind(*var, "⊤".to_owned()),
            Instr::Clobber(_) => format!("forget({state})"),
            Instr::Assume(condition) | Instr::Check(_, condition) => filter(condition),
            Instr::Fill(array, Contents::Zeros) => bind(*array, "0".to_owned()),
            Instr::Fill(array, Contents::Table(_)) => bind(*array, "⊔ table".to_owned()),
            Instr::Load { target, array, .. } => bind(*target, show(&Expr::Var(*array))),
            Instr::Store { array, value, .. } => {
                bind(*array, format!("{} ⊔ {}", show(&Expr::Var(*array)), show(value)))
            }
            Instr::Call { target, callee, arguments } => {
                let function = self.program.callee(*callee);
                let parameters =
                    self.program.body(function).parameters.iter().map(|&it| self.program.variable(function, it));
                let argument = |(parameter, value)| if is_numeric(parameter) { show(value) } else { "_".to_owned() };
                let arguments: Vec<_> = parameters.zip(&**arguments).map(argument).collect();
                let call = format!("{}({})", callee, arguments.join(", "));
                target.map_or_else(|| format!("after({state}, {call})"), |target| bind(target, call.clone()))
            }
        }
    }
}

/// Whether the step leaves the numbers of the state as they are. What it does to pointers is not shown.
fn is_idle(program: &Program, point: Point) -> bool {
    let op = program.op(point);
    let writes_number = op.target().is_some_and(|var| is_numeric(program.variable(point.function, var)));
    let is_on_memory = op.intrinsic().is_some() || op.callee().is_none() && !is_about_numbers(program, point);
    matches!(op, Op::Step(Instr::Skip | Instr::Initialise(..) | Instr::Barrier, _)) || is_on_memory && !writes_number
}

fn is_about_numbers(program: &Program, point: Point) -> bool {
    let mut are_numbers = true;
    program.op(point).for_each_named(|var| are_numbers &= is_numeric(program.variable(point.function, var)));
    are_numbers
}
