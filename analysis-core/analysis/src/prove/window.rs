//! A window: a stretch of one function with its calls inlined, as a graph over scalars that is numbered by content.
//!
//! Every run of the program, while it is inside the stretch, follows a path of the window from its root.

mod build;
mod inline;

use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use pincer_ir::number::IntSet;
use pincer_ir::{Expr, FunctionId, IntType, NodeId, Point, Var};

use super::key::Key;
use crate::over::Invariants;

/// A variable of one frame, or a global.
pub type Slot = u32;
/// An index into `Window::nodes`.
pub type Place = u32;

/// Leads to every place at which a run can enter.
pub const ROOT: Place = 0;
/// Where runs go that end or leave.
pub const STOP: Place = 1;

pub struct Window<'p> {
    pub nodes: Vec<Node<'p>>,
    pub slots: Vec<SlotInfo>,
    /// The slots of every `Term` and `Step::Forget`.
    lists: Vec<Slot>,
    frames: Vec<Frame>,
    /// The nodes of the outermost function that the window holds.
    range: Range<usize>,
}

#[derive(Clone, Copy, Hash)]
pub struct Node<'p> {
    pub step: Step<'p>,
    /// The second is `STOP` unless the step is a `Branch`, a `Choice` or a `Recall`.
    pub next: [Place; 2],
    origin: Origin,
}

#[derive(Clone, Copy, Hash)]
pub enum Step<'p> {
    Skip,
    /// Runs enter here, with any values that the cheap pass allows. The flag marks the start of the function.
    Enter(bool),
    Assign(Slot, Term<'p>),
    /// Gives the slot any value from the first term to the second.
    Between(Slot, Term<'p>, Term<'p>),
    /// Gives any value to each slot of a list, which ascends.
    Forget(List),
    Assume(Term<'p>),
    Branch(Term<'p>),
    Choice,
    /// Every call of a recursive function ends here. The list has its arguments and then its result.
    Exit(List),
    /// A recursive call, with the slot for its result, those of its arguments, and its `Exit`. A run either goes on
    /// with a result that the exit allows, or takes the second way, which starts the function again.
    Recall(Slot, List, Place),
}

/// An expression of the program, with the slot of each variable in it from left to right.
#[derive(Clone, Copy)]
pub struct Term<'p> {
    pub expr: &'p Expr,
    pub slots: List,
}

#[derive(Clone, Copy, Default, Hash)]
pub struct List {
    start: u32,
    length: u32,
}

#[derive(Clone, Copy)]
pub struct SlotInfo {
    pub var: Var,
    pub owner: Owner,
    pub ty: Option<IntType>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    Global,
    Frame(u32),
    /// Holds an argument or the result of a recursive call.
    Nobody,
}

#[derive(Clone, Copy)]
struct Origin {
    frame: u32,
    node: NodeId,
    /// Whether the state before and the state after the step are those of the program's node.
    before: bool,
    after: bool,
}

#[derive(Clone, Copy)]
struct Frame {
    function: FunctionId,
    /// The place of the frame's first node.
    base: Place,
    /// The caller's frame and its call.
    caller: Option<(u32, NodeId)>,
    /// Whether this is the only way in which the function is ever called.
    is_sole: bool,
    /// For a function that calls itself other than in tail position, the `Step::Exit` and its list.
    exit: Option<(Place, List)>,
}

/// What a slice can ask of the cheap pass: the values of a slot before or after a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    Before(Place, Slot),
    After(Place, Slot),
}

impl<'p> Window<'p> {
    /// Equal for two windows that differ only in the numbers of the program's nodes, variables and functions.
    pub fn key(&self) -> Key {
        Key::of(&(&self.nodes, &self.slots, &self.lists))
    }

    pub fn node(&self, place: Place) -> &Node<'p> {
        &self.nodes[place as usize]
    }

    pub fn list(&self, list: List) -> &[Slot] {
        &self.lists[list.start as usize..][..list.length as usize]
    }

    pub fn successors(&self, place: Place) -> impl DoubleEndedIterator<Item = Place> + use<> {
        self.node(place).next.into_iter().filter(|&next| next != STOP)
    }

    pub fn reads(&self, place: Place) -> impl Iterator<Item = Slot> + '_ {
        let lists = match self.node(place).step {
            Step::Assign(_, term) | Step::Assume(term) | Step::Branch(term) => [term.slots, List::default()],
            Step::Between(_, low, high) => [low.slots, high.slots],
            Step::Recall(_, arguments, _) => [arguments, List::default()],
            Step::Skip | Step::Enter(_) | Step::Forget(_) | Step::Choice | Step::Exit(_) => [List::default(); 2],
        };
        self.list(lists[0]).iter().chain(self.list(lists[1])).copied()
    }

    /// In ascending order.
    pub fn writes(&self, place: Place) -> &[Slot] {
        match &self.node(place).step {
            Step::Assign(slot, _) | Step::Between(slot, ..) | Step::Recall(slot, ..) => std::slice::from_ref(slot),
            Step::Forget(list) => self.list(*list),
            Step::Skip | Step::Enter(_) | Step::Assume(_) | Step::Branch(_) | Step::Choice | Step::Exit(_) => &[],
        }
    }

    /// The term over other variables, if each slot has one.
    pub fn rename(&self, term: Term, mut var_of: impl FnMut(Slot) -> Option<Var>) -> Option<Expr> {
        let mut slots = self.list(term.slots).iter();
        rename(term.expr, &mut |_| var_of(*slots.next()?))
    }

    /// The place of a node that is reached through these calls, the outermost first. `None` if one is not inlined.
    pub fn place_of(&self, calls: &[Point], node: NodeId) -> Option<Place> {
        let mut frame = 0;
        for call in calls {
            frame = self.frames.iter().position(|inner| inner.caller == Some((frame as u32, call.node)))?;
        }
        Some(self.place_in(frame as u32, node)).filter(|&place| place != STOP)
    }

    fn place_in(&self, frame: u32, node: NodeId) -> Place {
        let base = self.frames[frame as usize].base;
        match frame {
            0 if self.range.contains(&node.index()) => base + (node.index() - self.range.start) as Place,
            0 => STOP,
            _ => base + node.0,
        }
    }

    /// The node of the outermost function that has this place.
    pub fn own_node(&self, place: Place) -> Option<NodeId> {
        let index = place.checked_sub(self.frames[0].base)? as usize;
        (index < self.range.len()).then(|| NodeId::new(self.range.start + index))
    }

    /// The program's point for a place, if what holds at the place holds on every run through that point.
    pub fn point(&self, place: Place) -> Option<Point> {
        let origin = self.node(place).origin;
        let frame = &self.frames[origin.frame as usize];
        (origin.before && frame.is_sole).then_some(Point { function: frame.function, node: origin.node })
    }

    /// The variable that the slot is at the place's point.
    pub fn var_at(&self, place: Place, slot: Slot) -> Option<Var> {
        let info = &self.slots[slot as usize];
        [Owner::Global, Owner::Frame(self.node(place).origin.frame)].contains(&info.owner).then_some(info.var)
    }

    /// `None` when no run gets there.
    pub fn answer(&self, question: Question, invariants: &Invariants) -> Option<IntSet> {
        let (Question::Before(place, slot) | Question::After(place, slot)) = question;
        let (origin, info) = (self.node(place).origin, &self.slots[slot as usize]);
        let (mut frame, mut node) = (origin.frame, origin.node);
        let of_type = || Some(info.ty.map_or(IntSet::ALL, IntType::values));
        // A call leaves its caller's variables as they were.
        while ![Owner::Global, Owner::Frame(frame)].contains(&info.owner) {
            let Some(caller) = self.frames[frame as usize].caller else { return of_type() };
            (frame, node) = caller;
        }
        let point = Point { function: self.frames[frame as usize].function, node };
        let values = match question {
            Question::Before(..) if origin.before => invariants.value(point, &Expr::Var(info.var)),
            Question::After(..) if origin.after && self.node(place).next[0] != STOP => {
                let next = self.node(self.node(place).next[0]).origin.node;
                invariants.value_after(point, next, &Expr::Var(info.var))
            }
            _ => return of_type(),
        }?;
        match info.ty {
            Some(ty) => values.intersect(&ty.values()),
            None => Some(values),
        }
    }
}

/// The expression with its variables replaced from left to right.
pub fn rename(expr: &Expr, replace: &mut impl FnMut(Var) -> Option<Var>) -> Option<Expr> {
    Some(match expr {
        Expr::Const(_) => expr.clone(),
        Expr::Var(var) => Expr::Var(replace(*var)?),
        Expr::Unary(op, operand) => Expr::Unary(*op, Arc::new(rename(operand, replace)?)),
        Expr::Binary(op, left, right) => Expr::binary(*op, rename(left, replace)?, rename(right, replace)?),
    })
}

impl Hash for Term<'_> {
    /// The slots are left to `Window::lists`, where those of each term follow those of the term made before it.
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.slots.start.hash(state);
        self.expr.walk(&mut |expr| match expr {
            Expr::Var(_) => state.write_u32(0),
            Expr::Const(value) => (1u32, value).hash(state),
            Expr::Unary(op, _) => (2u32, op).hash(state),
            Expr::Binary(op, ..) => state.write_u32(3 + *op as u32),
        });
    }
}

impl Hash for Origin {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.frame << 2 | u32::from(self.before) << 1 | u32::from(self.after));
    }
}

impl Hash for SlotInfo {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.owner, self.ty).hash(state);
    }
}
