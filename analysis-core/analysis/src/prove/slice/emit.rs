//! Writes out the chosen steps as a slice, with its heads and the values that the cheap pass knows.

use pincer_ir::number::IntSet;
use pincer_ir::{BinaryOp, Expr, UnaryOp, Var};

use super::select::{NOWHERE, Slicer};
use super::{Action, Anchors, Call, Head, Node, Role, Slice};
use crate::prove::window::{List, Owner, Place, Question, ROOT, STOP, Slot, Step, Term};

/// Where more paths than this meet, a head sums them up.
const MAX_PATHS: u32 = 32;

const START: usize = 0;
const END: usize = 1;
const FAILURE: usize = 2;

type Ask<'a> = dyn FnMut(Question) -> Option<IntSet> + 'a;

impl Slicer<'_, '_> {
    pub(super) fn emit(&self, ask: &mut Ask) -> (Slice, Anchors) {
        let kept: Vec<Place> = self.order.iter().copied().filter(|&at| self.places[at as usize].kept == at).collect();
        let mut numbers = vec![None; self.places.len()];
        for (index, &place) in kept.iter().enumerate() {
            numbers[place as usize] = Some(FAILURE + 1 + index);
        }
        let number = |place: Place| match self.places[place as usize].kept {
            NOWHERE => END,
            kept => numbers[kept as usize].unwrap_or(END),
        };
        let mut anchors = Anchors { slots: self.slots.clone(), ..Anchors::default() };
        let mut nodes = vec![Node::Do(Vec::new(), number(ROOT)), Node::Stop, Node::Fail];
        for &place in &kept {
            nodes.push(self.node(place, &number, ask).unwrap_or(Node::Stop));
            let is_start = matches!(self.window.node(place).step, Step::Enter(true));
            anchors.reads_arguments |= is_start && self.acts(place);
        }
        let mut slice = Slice { nodes, heads: Vec::new(), variables: self.slots.len() };
        for node in choose_heads(&slice) {
            let place = kept[node - FAILURE - 1];
            let Some(values) = self.values(place, self.places[place as usize].live, Question::Before, ask) else {
                slice.nodes[node] = Node::Stop;
                continue;
            };
            let moved = std::mem::replace(&mut slice.nodes[node], Node::Head(slice.heads.len()));
            slice.heads.push(Head { next: slice.nodes.len(), values });
            slice.nodes.push(moved);
            anchors.places.push(place);
        }
        anchors.nodes = if self.goal.is_none() { numbers } else { Vec::new() };
        (slice, anchors)
    }

    fn values(
        &self,
        at: Place,
        set: u64,
        when: fn(Place, Slot) -> Question,
        ask: &mut Ask,
    ) -> Option<Vec<(Var, IntSet)>> {
        let members = (0..self.slots.len()).filter(|variable| set >> variable & 1 == 1);
        members.map(|variable| Some((Var::new(variable), ask(when(at, self.slots[variable]))?))).collect()
    }

    /// A call leaves the variables of the frames around its function as they were.
    fn roles(&self, call: Place, arguments: List, exit: Place) -> Vec<(Var, Role)> {
        let Step::Exit(own) = self.window.node(exit).step else { return Vec::new() };
        let (own, arguments) = (self.window.list(own), self.window.list(arguments));
        let role = |slot| match own.iter().position(|&other| other == slot).map(|index| arguments.get(index)) {
            Some(None) => Some(Role::Result),
            Some(Some(&argument)) => self.live_var(call, argument).map(Role::Variable),
            None if self.window.slots[slot as usize].owner == Owner::Global => None,
            None => self.live_var(call, slot).map(Role::Variable),
        };
        let live = (0..self.slots.len()).filter(|variable| self.places[exit as usize].live >> variable & 1 == 1);
        live.filter_map(|variable| Some((Var::new(variable), role(self.slots[variable])?))).collect()
    }

    fn live_var(&self, place: Place, slot: Slot) -> Option<Var> {
        self.var(place, slot).filter(|var| self.places[place as usize].live >> var.0 & 1 == 1)
    }

    /// `None` when no run passes the step.
    fn node(&self, place: Place, number: &impl Fn(Place) -> usize, ask: &mut Ask) -> Option<Node> {
        let [yes, no] = self.next(place).map(number);
        let (step, marks) = (self.window.node(place).step, &self.places[place as usize]);
        let acts = self.acts(place);
        let rename = |term: Term| self.window.rename(term, |slot| self.var(place, slot)).filter(|_| acts);
        let written = marks.writes & self.live_after(place);
        let target = Var(written.trailing_zeros());
        let choose = |values: Vec<_>| values.into_iter().map(|(var, set)| Action::Choose(var, set)).collect();
        let actions = match step {
            _ if self.goal == Some((place, false)) => return Some(Node::Do(Vec::new(), FAILURE)),
            Step::Assume(term) if self.goal == Some((place, true)) => {
                return Some(Node::Branch(rename(term), yes, FAILURE));
            }
            Step::Branch(term) => return Some(Node::Branch(rename(term), yes, no)),
            Step::Recall(slot, arguments, exit) if acts => {
                let Some(values) = ask(Question::After(place, slot)) else { return Some(Node::Do(Vec::new(), no)) };
                let (roles, exit) =
                    (self.roles(place, arguments, exit), if self.acts(exit) { number(exit) } else { END });
                return Some(Node::Call(Box::new(Call { target, values, exit, roles, next: yes, restart: no })));
            }
            Step::Choice | Step::Recall(..) => return Some(Node::Branch(None, yes, no)),
            _ if !acts || self.next(place)[0] == STOP => Vec::new(),
            Step::Exit(_) => Vec::new(),
            Step::Assume(term) => rename(term).map(Action::Assume).into_iter().collect(),
            Step::Enter(_) => choose(self.values(place, marks.live, Question::Before, ask)?),
            Step::Assign(slot, term) if marks.reads.is_some() => {
                let mut actions = vec![Action::Assign(target, rename(term)?)];
                if !is_linear(term.expr) {
                    actions.push(Action::Within(target, ask(Question::After(place, slot))?));
                }
                actions
            }
            Step::Between(slot, low, high) if marks.reads.is_some() => {
                let values = ask(Question::After(place, slot))?;
                vec![Action::Between(target, rename(low)?, rename(high)?), Action::Within(target, values)]
            }
            _ => choose(self.values(place, written, Question::After, ask)?),
        };
        Some(Node::Do(actions, yes))
    }
}

/// Whether linear constraints say all there is to say of the expression.
fn is_linear(expr: &Expr) -> bool {
    let is_constant = |expr: &Expr| matches!(expr, Expr::Const(_));
    match expr {
        Expr::Const(_) | Expr::Var(_) => true,
        Expr::Unary(op, operand) => !matches!(op, UnaryOp::Wrap(_)) && is_linear(operand),
        Expr::Binary(op, left, right) => {
            let fits = match op {
                BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => false,
                BinaryOp::Mul => is_constant(left) || is_constant(right),
                BinaryOp::Shl | BinaryOp::Shr => is_constant(right),
                _ => !op.is_division() || is_constant(right),
            };
            fits && is_linear(left) && is_linear(right)
        }
    }
}

/// The nodes to cut at. Only an edge that closes a loop leads to a node that is not later.
fn choose_heads(slice: &Slice) -> Vec<usize> {
    let steps = FAILURE + 1..slice.nodes.len();
    let mut is_needed = vec![false; slice.nodes.len()];
    for node in steps.clone() {
        slice.successors(node).filter(|&next| next <= node).for_each(|next| is_needed[next] = true);
        if let Node::Call(call) = &slice.nodes[node] {
            is_needed[call.exit] = true;
        }
    }
    let (mut heads, mut paths) = (Vec::new(), vec![0u32; slice.nodes.len()]);
    slice.successors(START).for_each(|first| paths[first] = 1);
    for node in steps {
        if is_needed[node] || paths[node] > MAX_PATHS {
            heads.push(node);
            paths[node] = 1;
        }
        slice.successors(node).for_each(|next| paths[next] = paths[next].saturating_add(paths[node]));
    }
    heads
}
