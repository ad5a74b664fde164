//! The system of equations, one for each label, whose least solution is the program's abstract meaning.

use pincer_ir::{Body, Contents, Expr, FunctionId, Instr, NodeId, Op, Point};
use rustc_hash::FxHashMap;

use super::Analysis;
use super::labels::NamedPoint;

impl Analysis {
    /// Of several labels at one point, the first.
    pub(super) fn point_names(&self) -> FxHashMap<Point, &NamedPoint> {
        self.labels().all().iter().rev().map(|named| (named.point, named)).collect()
    }

    pub(super) fn equations(&self) -> Vec<String> {
        let names = self.point_names();
        let functions = self.program.function_ids().filter(|&id| !self.program.source(id).statements.is_empty());
        functions.flat_map(|function| System::new(self, function, &names).equations()).collect()
    }
}

struct System<'a> {
    analysis: &'a Analysis,
    function: FunctionId,
    /// The unknown of each node. A node inside a statement is named after it (`L3.1`), and one that only passes its
    /// state on has none.
    unknowns: Vec<Option<String>>,
}

impl<'a> System<'a> {
    fn new(analysis: &'a Analysis, id: FunctionId, names: &FxHashMap<Point, &NamedPoint>) -> System<'a> {
        let function = analysis.program.function(id);
        let (mut label, mut inner) = ("start".to_owned(), 0);
        let end = analysis.end_of_program();
        let adds_nothing: Vec<_> = function.body.nodes.iter().map(is_idle).collect();
        let unknown = |index: usize| {
            let point = Point { function: id, node: NodeId::new(index) };
            if let Some(named) = names.get(&point) {
                (label, inner) = (named.name(), 0);
                return Some(label.clone());
            }
            if Some(point) == end {
                return Some("end".to_owned());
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
        System { analysis, function: id, unknowns: (0..function.body.nodes.len()).map(unknown).collect() }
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
        let function = self.analysis.program.function(self.function);
        if node == Body::START {
            let is_entry = self.analysis.program.entries.iter().any(|entry| entry.function == self.function);
            return if is_entry { "⊤".to_owned() } else { format!("⊔ calls({})", function.name) };
        }
        let mut sources = function.body.predecessors(node).to_vec();
        sources.dedup();
        let parts: Vec<_> = sources.iter().map(|&source| self.transfer(source, node, &terms[source.index()])).collect();
        if parts.is_empty() { "⊥".to_owned() } else { parts.join(" ⊔ ") }
    }

    fn transfer(&self, source: NodeId, target: NodeId, state: &str) -> String {
        let point = Point { function: self.function, node: source };
        let show = |expr: &Expr| self.analysis.show(point, expr);
        let filter = |condition: &Expr| format!("filter({state}, {})", show(condition));
        let bind = |var, value: String| format!("{state}[{} ↦ {value}]", show(&Expr::Var(var)));
        let instr = match self.analysis.program.op(point) {
            Op::Branch { condition, yes, no } if yes != no => {
                return if *yes == target { filter(condition) } else { filter(&condition.negated()) };
            }
            Op::Step(instr, _) => instr,
            _ => return state.to_owned(),
        };
        match instr {
            Instr::Skip | Instr::Initialise(..) | Instr::Barrier | Instr::Print(_) => state.to_owned(),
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
                let arguments: Vec<_> = arguments.iter().map(show).collect();
                let call = format!("{}({})", callee, arguments.join(", "));
                target.map_or_else(|| format!("after({state}, {call})"), |target| bind(target, call.clone()))
            }
        }
    }
}

/// Whether the over-approximation passes the state on as it is.
fn is_idle(op: &Op) -> bool {
    matches!(op, Op::Step(Instr::Skip | Instr::Initialise(..) | Instr::Barrier, _))
}
