//! Finds the checks of a pointer that an earlier one has made needless, as available expressions are found.
//!
//! In `s->a + s->b` the second access needs no check that `s` is not null, nor that its object is live. Real code has
//! thousands of these on pointers of which nothing can be proved.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use pincer_ir::{CheckKind, Expr, Instr, NodeId, Op, Operation, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowerer;

/// What is known of the variable that holds an object.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fact {
    NotNull(Var),
    Live(Var),
}

impl Lowerer<'_> {
    /// What a step checks, if later steps may rely on it.
    fn fact_of(&self, op: &Op) -> Option<Fact> {
        let named = |object: &Expr| match object {
            Expr::Var(var) if !var.is_global() && !self.variable(*var).name.is_empty() => Some(*var),
            _ => None,
        };
        match (op.check().map(|check| &self.graph.body.checks[check]), op.intrinsic()) {
            (Some(check), _) if check.kind == CheckKind::NullDereference => {
                named(&check.access.as_ref()?.object).map(Fact::NotNull)
            }
            (_, Some(it)) if it.operation == Operation::State(None) && it.ghost_nodes == 0 => {
                named(&it.arguments[0]).map(Fact::Live)
            }
            _ => None,
        }
    }

    /// The nodes that check what is known on every path to them.
    fn repeating_nodes(&self, incoming: &[u32]) -> FixedBitSet {
        let body = &self.graph.body;
        let (facts, mut numbers): (Vec<_>, FxHashMap<Fact, usize>) =
            (body.nodes.iter().map(|op| self.fact_of(op)).collect(), FxHashMap::default());
        for fact in facts.iter().flatten() {
            let next = numbers.len();
            numbers.entry(*fact).or_insert(next);
        }
        let lives: FixedBitSet =
            numbers.iter().filter(|(fact, _)| matches!(fact, Fact::Live(_))).map(|(_, &number)| number).collect();
        let (mut repeats, mut at_joins) =
            (FixedBitSet::with_capacity(body.nodes.len()), FxHashMap::<NodeId, FixedBitSet>::default());
        let mut work =
            BTreeMap::from_iter((!numbers.is_empty()).then(|| (NodeId(0), FixedBitSet::with_capacity(numbers.len()))));
        while let Some((id, mut known)) = work.pop_first() {
            if incoming[id.index()] > 1 {
                match at_joins.get(&id) {
                    Some(before) if before.is_subset(&known) => continue,
                    before => before.into_iter().for_each(|before| known.intersect_with(before)),
                }
                at_joins.insert(id, known.clone());
            }
            let op = &body.nodes[id];
            if let Some(fact) = facts[id.index()] {
                repeats.set(id.index(), known.put(numbers[&fact]));
            }
            let may_end_object = matches!(op, Op::Step(Instr::Call { .. } | Instr::Barrier, _))
                || op.intrinsic().is_some_and(|it| matches!(it.operation, Operation::Release | Operation::Scramble(_)));
            if may_end_object {
                known.difference_with(&lives);
            }
            let outdated = op.writes(body).flat_map(|var| [Fact::NotNull(var), Fact::Live(var)]);
            outdated.filter_map(|fact| numbers.get(&fact)).for_each(|&number| known.remove(number));
            for next in op.successors() {
                work.entry(next).and_modify(|other| other.intersect_with(&known)).or_insert_with(|| known.clone());
            }
        }
        repeats
    }

    /// The checks that only repeat others. The steps that ask for their objects' states go at once.
    pub(super) fn repeated_checks(&mut self, incoming: &[u32]) -> FixedBitSet {
        let (repeats, body) = (self.repeating_nodes(incoming), &mut self.graph.body);
        let state = |op: &Op| op.intrinsic().filter(|it| it.operation == Operation::State(None))?.target;
        // A copy of a node shares its check and its state.
        let mut states: FxHashSet<_> = repeats.ones().filter_map(|node| state(&body.nodes[node])).collect();
        let mut needless: FixedBitSet =
            repeats.ones().filter_map(|node| Some(body.nodes[node].check()?.index())).collect();
        for op in repeats.zeroes().map(|node| &body.nodes[node]) {
            state(op).into_iter().for_each(|var| _ = states.remove(&var));
            op.check()
                .filter(|check| needless.contains(check.index()))
                .into_iter()
                .for_each(|check| needless.remove(check.index()));
        }
        for op in &mut body.nodes {
            let (is_needless, is_of_state) = (
                state(op).is_some_and(|var| states.contains(&var)),
                op.condition().is_some_and(|it| it.mentions(|var| states.contains(&var))),
            );
            match op {
                Op::Step(Instr::Check(check, _), _) if is_of_state => needless.grow_and_insert(check.index()),
                Op::Step(instr, _) if is_needless => {
                    *instr = Instr::Assign(instr.target().unwrap_or_default(), Expr::int(0))
                }
                _ => {}
            }
        }
        needless
    }
}
