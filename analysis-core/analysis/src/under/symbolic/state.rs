//! A symbolic state.

use std::sync::Arc;

use pincer_ir::{NodeId, Point, Program, Var};
use pincer_solver::{Poly, Symbol};

use super::array::Array;
use super::assume::Ledger;
use super::heap::{Address, Heap};
use super::inputs::InputTrace;
use super::iterations::OpenLoop;
use super::path::Path;
use crate::persistent::{List, VarMap};

#[derive(Clone)]
pub enum Value {
    Unset,
    /// Opaque in the run too. A run that may assume fills it in when it is read.
    Opaque,
    /// Not kept track of.
    Unknown,
    Number(Poly),
    Array(Array),
}

impl From<Option<Poly>> for Value {
    fn from(value: Option<Poly>) -> Value {
        value.map_or(Value::Unknown, Value::Number)
    }
}

/// The variables that the innermost call can see, and the objects.
#[derive(Clone, Default)]
pub struct Store {
    pub globals: VarMap<Arc<Value>>,
    pub locals: VarMap<Arc<Value>>,
    pub heap: Heap,
}

impl Store {
    #[inline]
    pub fn get(&self, var: Var) -> &Value {
        let (values, unwritten) =
            if var.is_global() { (&self.globals, &Value::Opaque) } else { (&self.locals, &Value::Unset) };
        values.get(var).map_or(unwritten, |value| &**value)
    }

    #[inline]
    pub fn number(&self, var: Var) -> Option<&Poly> {
        match self.get(var) {
            Value::Number(poly) => Some(poly),
            _ => None,
        }
    }

    pub fn set(&mut self, var: Var, value: Value) {
        if var.is_global() && matches!((&value, self.get(var)), (Value::Opaque, Value::Opaque)) {
            return;
        }
        let slot = if var.is_global() { self.globals.slot(var) } else { self.locals.slot(var) };
        match slot.as_mut().and_then(Arc::get_mut) {
            Some(own) => *own = value,
            None => *slot = Some(Arc::new(value)),
        }
    }
}

/// A call that waits for its callee.
#[derive(Clone)]
pub struct Caller {
    pub resume: Point,
    pub target: Option<Var>,
    pub locals: VarMap<Arc<Value>>,
    pub loops: List<OpenLoop>,
    pub call: Point,
    pub stack_height: usize,
}

/// One step of a path, in enough detail for a trial to take it again with other values.
#[derive(Clone)]
pub enum Move {
    Step(Point),
    Branch(Point, bool),
    Input(Point, Symbol),
    Store(Point, Address),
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
    pub ledger: Ledger,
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
            store: Store::default(),
            callers: List::default(),
            path: Path::default(),
            trace: InputTrace::default(),
            ledger: Ledger::default(),
            loops: List::default(),
            loop_depth: 0,
            log: List::default(),
            steps: 0,
            accelerations: 0,
            is_lost: false,
        }
    }

    /// The outermost call in progress that is in the program's text.
    pub fn outermost_call(&self, program: &Program) -> Option<Point> {
        let calls = self.callers.iter().map(|caller| caller.call);
        calls.filter(|call| program.function(call.function).file.is_some()).last()
    }

    pub fn record(&mut self, made: Move) {
        self.steps += 1;
        if self.loop_depth > 0 {
            self.log.push(made);
        }
    }

    pub fn branch(&mut self, truth: bool, to: NodeId) {
        self.record(Move::Branch(self.point, truth));
        self.ledger.forget_call();
        self.point.node = to;
    }
}
