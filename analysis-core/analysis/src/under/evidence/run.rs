//! A failing run that rests on assumptions, as reports see it.

use std::sync::Arc;

use pincer_ir::number::Int;
use pincer_ir::{FunctionId, InputId, Point, Var};

/// A path through one function that fails a check, if unknown code and unknown callers behave as it assumes. It is no
/// witness: the interpreter has not replayed it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AssumedRun {
    pub evidence: Evidence,
    /// It starts with a call of this.
    pub function: FunctionId,
    /// The calls in progress when it fails, outermost first.
    pub calls: Vec<Point>,
    pub failure: Point,
    /// In the order of the run. Values that no test and no failing check depends on are left out.
    pub assumptions: Vec<Assumption>,
    /// The branches that those values decide, in order.
    pub branches: Vec<(Point, bool)>,
    /// The values of `Check::operand` and `Check::limit`.
    pub operand: Option<Int>,
    pub limit: Option<Int>,
    /// The offset, the size and the bytes of `Check::access`, if the run itself has made the object.
    pub access: Option<[Int; 3]>,
    /// For a use after free or a double free, the step that has freed the object.
    pub released_at: Option<Point>,
}

/// Why the code itself suggests the failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// It failed on every path that was seen to get there.
    Always,
    /// The bad value is the function's own, and only a branch is unknown.
    OwnValue,
    /// This branch of the function lets the bad value through.
    OwnTest(Point),
    /// The value comes from outside the program, unchecked.
    Outside(InputId),
    /// It fails for ordinary values of a type of so many bits.
    NarrowType(u8),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assumption {
    /// The step that gives the value, or first needs it.
    pub point: Point,
    pub subject: Subject,
    /// `None` for a call of which it only assumes that it returns.
    pub value: Option<Assumed>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A parameter of the first function, a global, or another variable of the point's function that has become opaque.
    Variable(Var),
    /// A call of unknown code, with its name unless it goes through a pointer.
    Call(Option<Arc<str>>),
    /// What the step reads from memory or computes, which it puts in this variable.
    Read(Var),
    Input(InputId),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Assumed {
    Number(Int),
    Null,
    /// A pointer to an object of its own, which is large enough.
    Object,
}
