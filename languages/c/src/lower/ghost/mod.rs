//! Ghost nodes: what proofs know of memory, in plain steps on ghost variables.
//!
//! Each region of an object is a variable or an array, as in Crab's region domain, and an allocation site keeps its
//! newest object apart from the older ones (Balakrishnan and Reps, "Recency-Abstraction for Heap-Allocated Storage",
//! 2006). If `p` may lead to `x` or `y`, then `*p = 1` is followed by `if p = &x { x := 1 } else { y := 1 }`. So the
//! numeric analyses make the points-to sets exact again, wherever they know which object a pointer has.

mod contents;
mod lifetime;
mod plan;
mod strings;

use std::rc::Rc;

use pincer_ir::{self as ir, BinaryOp, Instr, IntType, Intrinsic, Op, Operation, SITE_STRIDE, SiteId, Var};

pub use self::contents::Filled;
pub use self::plan::{Ghosts, Identity, Keeper, Plan, plans};
pub use self::strings::character;
use super::Lowerer;
use super::pointer::{NATURAL, Pointer};
use super::value::Value;
use crate::effects::Objects;
use crate::points_to::{OUTSIDE, Offsets};

/// A pointer with more modelled sites than this is taken for an unknown one.
const MAX_CASES: usize = 8;

/// One case of where a pointer leads.
enum Case {
    /// The object that the site's ghost variables stand for.
    Newest(SiteId, Rc<Ghosts>),
    Older(SiteId, Rc<Ghosts>),
    /// Objects of these sites that have no ghost variables here.
    Other(Vec<SiteId>),
}

impl Lowerer<'_> {
    pub(super) fn intrinsic(
        &mut self,
        operation: Operation,
        target: Option<Var>,
        arguments: impl IntoIterator<Item = Value>,
    ) {
        let arguments = arguments.into_iter().map(|argument| argument.expr).collect();
        self.graph.step(Instr::Intrinsic(Intrinsic { operation, target, arguments, ghost_nodes: 0 }.into()));
    }

    pub(super) fn compute(
        &mut self,
        operation: Operation,
        ty: IntType,
        arguments: impl IntoIterator<Item = Value>,
    ) -> Value {
        let target = self.temporary(ty);
        self.intrinsic(operation, Some(target), arguments);
        Value::var(target, ty)
    }

    /// Makes the nodes that `lower` adds the ghost nodes of the last step, which is an intrinsic.
    pub(super) fn ghostly(&mut self, lower: impl FnOnce(&mut Self)) {
        let first = self.graph.next_id();
        lower(self);
        let count = self.graph.next_id().0 - first.0;
        if let (Op::Step(Instr::Intrinsic(intrinsic), _), 1..) = (&mut self.graph.body.nodes[first.index() - 1], count)
        {
            std::sync::Arc::make_mut(intrinsic).ghost_nodes = count;
            self.last_ghost = self.graph.here();
        }
    }

    /// Ghost nodes that follow no intrinsic of their own.
    pub(super) fn model(&mut self, lower: impl FnOnce(&mut Self)) {
        self.intrinsic(Operation::Model, None, []);
        let next = self.graph.next_id();
        self.ghostly(lower);
        if let (true, Some((_, instr))) = (self.graph.next_id() == next, self.graph.last_step()) {
            *instr = Instr::Skip;
        }
    }

    pub(super) fn set(&mut self, var: Var, value: impl Into<Value>) {
        self.graph.step(Instr::Assign(var, value.into().expr));
    }

    pub(super) fn forget(&mut self, var: Var) {
        self.graph.step(if self.variable(var).is_array() {
            Instr::Fill(var, ir::Contents::Opaque)
        } else {
            Instr::Havoc(var)
        });
    }

    pub(super) fn assume(&mut self, condition: Value) {
        if condition.truth() != Some(true) {
            self.graph.step(Instr::Assume(condition.expr));
        }
    }

    pub(super) fn get(&self, var: Var) -> Value {
        self.variable(var).ty.map_or(Value::unbounded(var), |ty| Value::var(var, ty))
    }

    /// A branch that stands for no test in the text.
    pub(super) fn either(&mut self, condition: Value, yes: impl FnOnce(&mut Self), no: impl FnOnce(&mut Self)) {
        match condition.truth() {
            Some(true) => yes(self),
            Some(false) => no(self),
            None => {
                let (holds, fails) = self.graph.hidden_branch(condition.expr);
                self.graph.join([holds]);
                yes(self);
                let end = self.graph.switch_to([fails].into_iter().collect());
                no(self);
                self.graph.join(end);
            }
        }
    }

    pub(super) fn when(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        self.either(condition, then, |_| {});
    }

    /// Takes the first case whose test holds, or else the last.
    fn first_of<C>(&mut self, cases: Vec<(Value, C)>, mut visit: impl FnMut(&mut Self, C)) {
        let (mut ends, last) = (Vec::new(), cases.len().saturating_sub(1));
        for (position, (test, case)) in
            cases.into_iter().enumerate().filter(|(at, it)| *at == last || it.0.truth() != Some(false))
        {
            if position == last || test.truth() == Some(true) {
                visit(self, case);
                break;
            }
            let (holds, fails) = self.graph.hidden_branch(test.expr);
            self.graph.join([holds]);
            visit(self, case);
            ends.extend(self.graph.switch_to([fails].into_iter().collect()));
        }
        self.graph.join(ends);
    }

    pub(super) fn ghosts(&self, site: SiteId) -> Option<Rc<Ghosts>> {
        self.layout.plans[site.index()].globals.as_ref().or_else(|| self.own_ghosts.get(&site)).cloned()
    }

    pub(super) fn has_one_object(&self, site: SiteId) -> bool {
        site > OUTSIDE && self.layout.plans[site.index()].identity == Identity::Fixed
    }

    fn is_of_site(&self, object: &Value, site: SiteId) -> Value {
        let number = if self.has_one_object(site) {
            object.clone()
        } else {
            object.clone().binary(BinaryOp::ModFloor, SITE_STRIDE.into())
        };
        number.equals(Value::constant(site.0))
    }

    fn cases(&self, pointer: &Pointer) -> Vec<(Value, Case)> {
        let (sites, object) = (pointer.sites(), &pointer.object);
        let (mut cases, mut older, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for &site in &sites {
            let Some(ghosts) = self.ghosts(site) else {
                others.push(site);
                continue;
            };
            let test = match ghosts.newest {
                // An object that the text names is the newest of its site.
                Some(_) if self.named_objects.get(&site).is_some_and(|own| own.expr == object.expr) => 1.into(),
                Some(newest) => object.equals(Value::var(newest, NATURAL)),
                None => self.is_of_site(object, site),
            };
            match (ghosts.newest, self.layout.plans[site.index()].keeper) {
                (Some(_), Keeper::Program) => {
                    older.push((self.is_of_site(object, site), Case::Older(site, ghosts.clone())))
                }
                (Some(_), _) => others.push(site),
                (None, _) => {}
            }
            cases.push((test, Case::Newest(site, ghosts)));
        }
        if cases.len() > MAX_CASES {
            return vec![(1.into(), Case::Other(sites))];
        }
        cases.extend(older);
        cases.extend((!others.is_empty()).then(|| (1.into(), Case::Other(others))));
        cases
    }

    /// The pointer is not null.
    fn for_each_case(&mut self, pointer: &Pointer, visit: impl FnMut(&mut Self, Case)) {
        self.first_of(self.cases(pointer), visit);
    }

    /// Visits each of the pointer's offsets into a site, and `None` for where it has left an array member.
    fn for_each_offset(
        &mut self,
        pointer: &Pointer,
        site: SiteId,
        bytes: &Value,
        visit: impl FnMut(&mut Self, Option<Offsets>),
    ) {
        let all = pointer.targets.iter().filter(|it| it.site == site).map(|it| it.offsets);
        let mut cases: Vec<_> =
            all.clone().map(|offsets| (lies_at(&pointer.offset, bytes, offsets), Some(offsets))).collect();
        cases.extend(all.filter_map(Offsets::window).any(|member| member.is_guess).then(|| (1.into(), None)));
        self.first_of(cases, visit);
    }

    /// Forgets what is known of the contents and lifetimes of these sites' objects.
    pub(super) fn forget_sites(&mut self, sites: &[SiteId]) {
        let effects = &self.layout.effects;
        let mut objects: Objects = sites.iter().map(|&site| effects.site_bit(site)).collect();
        if sites.contains(&OUTSIDE) {
            objects.union_with(&effects.exposed);
        }
        self.clobber(&objects);
    }
}

fn lies_at(offset: &Value, bytes: &Value, offsets: Offsets) -> Value {
    let past = |start: i64, stride: i64| match stride {
        0 => offset.minus(start),
        _ => offset.minus(start).binary(BinaryOp::ModFloor, stride.into()),
    };
    let flat = offsets.flat();
    let is_in_class = if flat.stride == 1 { 1.into() } else { past(flat.residue, flat.stride).equals(0) };
    let Some(member) = offsets.window() else { return is_in_class };
    let inner = past(offsets.outer.residue, offsets.outer.stride);
    let is_before_end =
        if member.length >= crate::points_to::ENDLESS { 1.into() } else { inner.plus(bytes).at_most(member.length) };
    is_in_class.and(Value::from(0).at_most(&inner)).and(is_before_end)
}
