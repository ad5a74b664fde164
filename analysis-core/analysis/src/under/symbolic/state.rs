//! A symbolic state.

use std::sync::Arc;

use pincer_ir::{NodeId, Point, Var};
use pincer_solver::{Poly, Symbol};

use super::array::Array;
use super::inputs::InputTrace;
use super::iterations::OpenLoop;
use super::path::Path;
use crate::under::persistent::{List, Trie};

#[derive(Clone)]
pub enum Value {
    Unset,
    /// Opaque in the run too, or just not kept track of.
    Unknown,
    Number(Poly),
    Array(Array),
}

impl From<Option<Poly>> for Value {
    fn from(value: Option<Poly>) -> Value {
        value.map_or(Value::Unknown, Value::Number)
    }
}

/// The variables that the innermost call can see.
#[derive(Clone)]
pub struct Store {
    pub globals: Trie<Value>,
    pub locals: Trie<Value>,
}

impl Store {
    #[inline]
    pub fn get(&self, var: Var) -> &Value {
        match var.local() {
            Some(local) => self.locals.get(local as u32).unwrap_or(&Value::Unset),
            None => self.globals.get(var.index() as u32).unwrap_or(&Value::Unknown),
        }
    }

    #[inline]
    pub fn number(&self, var: Var) -> Option<&Poly> {
        match self.get(var) {
            Value::Number(poly) => Some(poly),
            _ => None,
        }
    }

    pub fn set(&mut self, var: Var, value: Value) {
        match var.local() {
            Some(local) => self.locals.set(local as u32, value),
            None if matches!((&value, self.get(var)), (Value::Unknown, Value::Unknown)) => {}
            None => self.globals.set(var.index() as u32, value),
        }
    }

    /// Those that were ever written, the globals first.
    pub fn for_each<'a>(&'a self, mut visit: impl FnMut(Var, &'a Value)) {
        self.globals.for_each(|index, value| visit(Var::global(index as usize), value));
        self.locals.for_each(|index, value| visit(Var(index), value));
    }
}

/// A call that waits for its callee.
#[derive(Clone)]
pub struct Caller {
    pub resume: Point,
    pub target: Option<Var>,
    pub locals: Trie<Value>,
    pub loops: List<OpenLoop>,
}

/// One step of a path, in enough detail for a trial to take it again with other values.
#[derive(Clone)]
pub enum Move {
    Step(Point),
    Branch(Point, bool),
    Input(Point, Symbol),
    /// An accelerated cycle, and the symbol that counts its repeats.
    Repeat(Arc<[Move]>, Symbol),
}

#[derive(Clone)]
pub struct State {
    pub entry: usize,
    pub point: Point,
    pub store: Store,
    pub callers: List<Caller>,
    pub path: Path,
    pub trace: InputTrace,
    /// The loops that the innermost call is in, the innermost on top.
    pub loops: List<OpenLoop>,
    /// How many loops all the calls are in.
    pub loop_depth: usize,
    /// The moves since the outermost of those was entered.
    pub log: List<Move>,
    /// Without the rounds that acceleration adds.
    pub steps: u64,
    pub accelerations: u32,
    /// An assumption failed halfway, so the path may have no solution.
    pub is_lost: bool,
}

impl State {
    pub fn start(entry: usize, point: Point) -> State {
        State {
            entry,
            point,
            store: Store { globals: Trie::default(), locals: Trie::default() },
            callers: List::default(),
            path: Path::default(),
            trace: InputTrace::default(),
            loops: List::default(),
            loop_depth: 0,
            log: List::default(),
            steps: 0,
            accelerations: 0,
            is_lost: false,
        }
    }

    pub fn record(&mut self, made: Move) {
        self.steps += 1;
        if self.loop_depth > 0 {
            self.log.push(made);
        }
    }

    pub fn branch(&mut self, truth: bool, to: NodeId) {
        self.record(Move::Branch(self.point, truth));
        self.point.node = to;
    }
}
