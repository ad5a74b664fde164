//! Reads of variables that may have no value.
//!
//! The lowering puts a check that always holds at each read of a local that has no initialiser. Once the graph is
//! whole, a forward pass finds the few where the variable may really be unset. Those get a flag that follows each write,
//! and the others go.

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;
use pincer_ir::{CheckIndex, CheckKind, Contents, Expr, Instr, NodeId, Op, Sort, Var};
use rustc_hash::FxHashMap;

use super::Lowerer;
use super::elements::Followers;
use super::layout::FLAG;
use super::pointer::NATURAL;
use super::value::Value;
use crate::ast::Site;

pub struct Read {
    check: CheckIndex,
    node: NodeId,
    var: Var,
    /// It stands in a part of a condition that is evaluated only when this holds.
    pub guard: Option<Value>,
}

/// For a local array without an initialiser: an array of flags, and a ghost for the index up to which all are set.
#[derive(Clone, Copy)]
pub struct Shadow {
    flags: Var,
    prefix: Var,
    /// All elements have been written at once.
    is_whole: Var,
}

impl Lowerer<'_> {
    fn new_read_check(&mut self, site: Site) -> CheckIndex {
        let check = self.new_check(CheckKind::UninitialisedRead, site, None, None);
        self.graph.source.checks[check.index()].operand = Some(site.span);
        check
    }

    pub(super) fn note_read(&mut self, var: Var, site: Site) {
        let check = self.new_read_check(site);
        let node = self.graph.step(Instr::Check(check, Expr::int(1)));
        self.reads.push(Read { check, node, var, guard: None });
    }

    /// The nodes after `test` are now passed whatever its outcome, but stand for code that runs only under `guard`.
    pub(super) fn guard_reads(&mut self, test: NodeId, guard: &Value) {
        for read in self.reads.iter_mut().rev().take_while(|read| read.node > test) {
            read.guard = Some(read.guard.take().map_or(guard.clone(), |inner| guard.and(inner)));
        }
    }

    pub(super) fn unset_array(&mut self, array: Var) {
        let shadow = self.shadows.get(&array).copied().unwrap_or_else(|| {
            let flags = self.temporary(FLAG);
            self.graph.body.locals[flags.index()].kind = pincer_ir::VariableKind::Array { length: None };
            let name = format!("written({})", self.variable(array).name).into();
            Shadow {
                flags,
                is_whole: self.temporary(FLAG),
                prefix: self
                    .graph
                    .add_local(pincer_ir::Variable::new(name, Some(NATURAL), pincer_ir::VariableKind::Ghost), None),
            }
        });
        self.shadows.insert(array, shadow);
        self.graph.step(Instr::Fill(shadow.flags, Contents::Zeros));
        self.set(shadow.is_whole, 0);
        self.model(|this| this.set(shadow.prefix, 0));
    }

    /// An element is written, or else all are.
    pub(super) fn note_element_write(&mut self, array: Var, index: Option<&Value>) {
        let Some(&Shadow { flags, prefix, is_whole }) = self.shadows.get(&array) else { return };
        match index {
            Some(index) => {
                self.graph.step(Instr::Store { array: flags, index: index.expr.clone(), value: Expr::int(1) });
                self.model(|this| {
                    this.when(index.equals(this.get(prefix)), |this| this.set(prefix, this.get(prefix).plus(1)))
                });
            }
            None => self.set(is_whole, 1),
        }
    }

    pub(super) fn require_element_written(&mut self, array: Var, index: &Value, site: Site) {
        let Some(&Shadow { flags, prefix, is_whole }) = self.shadows.get(&array) else { return };
        let is_written = self.temporary(FLAG);
        self.graph.step(Instr::Load { target: is_written, array: flags, index: index.expr.clone() });
        self.model(|this| this.when(index.below(this.get(prefix)), |this| this.set(is_written, 1)));
        let check = self.new_read_check(site);
        self.check_value(check, self.get(is_written).or(self.get(is_whole)));
    }

    /// Calls `visit` on each reachable node with the set of those variables that may be unset there. It may take some out.
    fn follow_unset(
        &self,
        slots: &FxHashMap<Var, usize>,
        incoming: &[u32],
        mut visit: impl FnMut(NodeId, &Op, &mut FixedBitSet),
    ) {
        let mut at_joins: FxHashMap<NodeId, FixedBitSet> = FxHashMap::default();
        let mut work =
            BTreeMap::from_iter((!slots.is_empty()).then(|| (NodeId(0), FixedBitSet::from_iter(0..slots.len()))));
        while let Some((id, mut unset)) = work.pop_first() {
            if incoming[id.index()] > 1 {
                if at_joins.get(&id).is_some_and(|known| unset.is_subset(known)) {
                    continue;
                }
                at_joins.entry(id).or_default().union_with(&unset);
            }
            let op = &self.graph.body.nodes[id.index()];
            visit(id, op, &mut unset);
            if let Some(&slot) = op.target().and_then(|var| slots.get(&var)) {
                unset.set(slot, matches!(op, Op::Step(Instr::Unset(_), _)));
            }
            // Runs jump over ghost nodes, which write no variable that may be unset.
            let skip = |next| op.intrinsic().map_or(next, |it| it.resumes_at(id, next));
            op.successors().for_each(|next| work.entry(skip(next)).or_default().union_with(&unset));
        }
    }

    fn suspects(&self, is_wanted: impl Fn(Sort) -> bool) -> FxHashMap<Var, usize> {
        let is_suspect = |var: &Var| !self.graph.body.parameters.contains(var) && is_wanted(self.variable(*var).sort);
        self.suspects.ones().map(Var::new).filter(is_suspect).zip(0..).collect()
    }

    /// Each node with the integers that it reads while they may have no value.
    pub(super) fn first_reads(&self, incoming: &[u32]) -> BTreeSet<(NodeId, Var)> {
        let (slots, mut found) = (self.suspects(|sort| sort == Sort::Integer), BTreeSet::new());
        self.follow_unset(&slots, incoming, |id, op, unset| {
            op.for_each_expr(|expr| {
                expr.for_each_var(|var| {
                    if let Some(&slot) = slots.get(&var).filter(|&&slot| unset.contains(slot)) {
                        unset.remove(slot);
                        found.insert((id, var));
                    }
                });
            });
        });
        found
    }

    /// Gives the checks of reads their conditions, and adds the steps that keep the flags. Returns the needless checks.
    pub(super) fn settle_reads(&mut self, incoming: &[u32], followers: &mut Followers) -> FixedBitSet {
        let reads: FxHashMap<_, _> =
            std::mem::take(&mut self.reads).into_iter().map(|read| (read.check, read)).collect();
        let mut needless: FixedBitSet = reads.keys().map(|check| check.index()).collect();
        let slots = self.suspects(|sort| !matches!(sort, Sort::Offset | Sort::Size) && !reads.is_empty());
        self.follow_unset(&slots, incoming, |_, op, unset| {
            let Some((read, &slot)) =
                op.check().and_then(|it| reads.get(&it)).and_then(|it| Some((it, slots.get(&it.var)?)))
            else {
                return;
            };
            if unset.contains(slot) {
                needless.remove(read.check.index());
            }
            // One alarm is enough for a value.
            unset.set(slot, unset.contains(slot) && read.guard.is_some());
        });
        let needed: BTreeSet<_> =
            reads.values().filter(|read| !needless.contains(read.check.index())).map(|read| read.var).collect();
        let flags: BTreeMap<_, _> = needed.into_iter().map(|var| (var, self.temporary(FLAG))).collect();
        if flags.is_empty() {
            return needless;
        }
        followers.entry(0).or_default().extend(flags.values().map(|&flag| Instr::Assign(flag, Expr::int(0))));
        for (id, op) in self.graph.body.nodes.iter_mut().enumerate() {
            let Op::Step(instr, _) = op else { continue };
            if let Instr::Check(check, condition) = instr
                && let Some(read) = reads.get(check).filter(|read| !needless.contains(read.check.index()))
            {
                let is_set = Value::var(flags[&read.var], FLAG);
                *condition = read.guard.clone().map_or(is_set.clone(), |guard| guard.not().or(is_set)).expr;
            }
            let clobbered = if let Instr::Clobber(id) = instr { &self.graph.body.clobbers[*id][..] } else { &[] };
            for flag in instr.target().iter().chain(clobbered).filter_map(|var| flags.get(var)) {
                followers
                    .entry(id)
                    .or_default()
                    .push(Instr::Assign(*flag, Expr::int(!matches!(instr, Instr::Unset(_)))));
            }
        }
        needless
    }
}
