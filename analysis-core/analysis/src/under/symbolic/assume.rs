//! Under-constrained symbolic execution (Ramos and Engler, 2015), with lazy initialisation (Khurshid, Păsăreanu and
//! Visser, 2003): what is opaque gets a symbol when the run first needs it, and unknown calls return.
//!
//! An unknown pointer is null or leads to an object of its own, whose contents are filled in as they are read. So in
//! `p->next->value`, `p` is object 1 and `p->next` object 2. Such a state stands for runs that may not exist.

use std::sync::Arc;

use pincer_ir::graph::Graph;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{Expr, FunctionId, InputId, Part, Point, Scalar, SiteId, Sort, Storage, UnknownCall, Var};
use pincer_solver::{Constraint, Encoder, Poly, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Engine;
use super::heap::{Address, Cell, Datum, ObjectId, Operands, Source};
use super::state::Value;
use super::step::Stepper;
use crate::persistent::List;
use crate::under::evidence::Subject;
use crate::under::flow::Runs;

/// An assumed object is far larger than any assumed string. No access to it is checked against its bounds.
const SIZE_BITS: usize = 62;
const STRING_BITS: usize = 30;

/// Where a free symbol comes from. The counts of accelerated loops have no origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A number of so many bits. A global one is state that other functions keep.
    Number {
        bits: u8,
        is_global: bool,
    },
    /// 0 if a pointer is null, else 1.
    Pointer {
        is_global: bool,
    },
    Input(InputId),
}

impl Origin {
    pub fn is_assumed(self) -> bool {
        !matches!(self, Origin::Input(_))
    }
}

pub type Origins = FxHashMap<Symbol, Origin>;

/// What a state has assumed so far.
#[derive(Clone, Default)]
pub struct Ledger {
    /// An unknown call that returns has no symbol.
    pub entries: List<(Point, Subject, Option<Symbol>)>,
    pub decisions: List<Decision>,
    /// The branches of the first function that were settled by then, each with the side that it took.
    pub settled: List<(Point, bool)>,
    /// The last call of unknown code, until its result has been taken or the run has moved on.
    call: Option<Call>,
}

#[derive(Clone)]
struct Call {
    point: Point,
    name: Option<Arc<str>>,
    has_returned: bool,
}

/// A branch that could have gone either way.
#[derive(Clone)]
pub struct Decision {
    pub point: Point,
    pub truth: bool,
    /// The outermost call in progress.
    pub call: Option<Point>,
    pub condition: Constraint,
}

impl Ledger {
    pub fn is_in_call(&self) -> bool {
        self.call.is_some()
    }

    pub fn forget_call(&mut self) {
        self.call = None;
    }
}

/// Whether the name suggests a function that does not return. Many such are not declared so.
fn sounds_final(name: &str) -> bool {
    const ANYWHERE: [&str; 8] = ["abort", "fatal", "panic", "longjmp", "throw", "usage", "assert", "exit"];
    const LAST_WORDS: [&str; 7] = ["die", "bail", "quit", "error", "err", "fail", "croak"];
    let name = name.to_ascii_lowercase();
    ANYWHERE.iter().any(|word| name.contains(word))
        || name.rsplit('_').next().is_some_and(|it| LAST_WORDS.contains(&it))
}

impl Engine<'_> {
    pub fn assumes(&self) -> bool {
        self.origins.is_some()
    }

    pub fn origin(&self, symbol: Symbol) -> Option<Origin> {
        self.origins.as_ref()?.get(&symbol).copied()
    }

    /// The free symbols that these are or are defined by, in ascending order.
    pub fn free_symbols(&self, symbols: impl IntoIterator<Item = Symbol>) -> Vec<Symbol> {
        let (mut pending, mut seen, mut free) = (Vec::from_iter(symbols), FxHashSet::default(), Vec::new());
        while let Some(symbol) = pending.pop() {
            match self.terms.definition(symbol) {
                _ if !seen.insert(symbol) => {}
                Some(definition) => definition.for_each_symbol(|operand| pending.push(operand)),
                None => free.push(symbol),
            }
        }
        free.sort_unstable();
        free
    }

    /// Whether the value depends on something that the run assumes.
    pub fn is_assumed(&self, poly: &Poly) -> bool {
        let is_assumed = |symbol| self.origin(symbol).is_some_and(Origin::is_assumed);
        self.assumes() && poly.degree() > 0 && self.free_symbols(poly.symbols()).into_iter().any(is_assumed)
    }
}

impl Stepper<'_, '_> {
    /// A trial assumes nothing, since each round would need a symbol of its own.
    fn can_assume(&self) -> bool {
        self.engine.assumes() && self.trial.is_none()
    }

    pub fn note_symbol(&mut self, symbol: Symbol, origin: Origin, point: Point, subject: Subject) {
        if let Some(origins) = &mut self.engine.origins {
            origins.insert(symbol, origin);
            self.state.ledger.entries.push((point, subject, Some(symbol)));
        }
    }

    fn assume_symbol(&mut self, bounds: Interval, origin: Origin, (point, subject): (Point, Subject)) -> Option<Poly> {
        self.pay(40).filter(|()| self.can_assume() && !bounds.is_empty())?;
        if let Some(value) = bounds.as_single() {
            return Some(value.clone().into());
        }
        let symbol = self.fresh(bounds, matches!(origin, Origin::Pointer { .. }).into());
        self.note_symbol(symbol, origin, point, subject);
        Some(symbol.into())
    }

    /// A value from `allowed` for that part of a pointer.
    fn assume_part(
        &mut self,
        part: Part,
        allowed: &IntSet,
        is_global: bool,
        subject: (Point, Subject),
    ) -> Option<Poly> {
        let layout = self.layout();
        let is_known = |id: ObjectId| id == ObjectId::NULL || id.storage(layout) == Some(Storage::Function);
        match (part, allowed.as_single()) {
            (Part::Object, Some(id)) if id.to_i64().map(ObjectId).is_some_and(is_known) => Some(id.clone().into()),
            (Part::Object, _) => {
                let is_object = self.assume_symbol(Interval::between(0, 1), Origin::Pointer { is_global }, subject)?;
                if !allowed.contains(&Int::ZERO) {
                    self.assume(Constraint::positive(is_object.clone()))?;
                }
                let size = Int::power_of_two(SIZE_BITS).into();
                Some(is_object.scale(&self.state.store.heap.allocate(layout, SiteId(0), size, Source::Opaque).0.into()))
            }
            (Part::Offset, _) => Some(allowed.nearest_to_zero().into()),
            (Part::Size, single) => Some(single.cloned().unwrap_or_else(|| Int::power_of_two(SIZE_BITS)).into()),
        }
    }

    /// What the first stage allows the variable there. So a function is given only what its callers may pass.
    fn allowed(&self, var: Var, at: Point) -> Option<IntSet> {
        let flow = self.engine.flow;
        flow.invariants.value(at, &Expr::Var(var))?.intersect(&flow.program.variable(at.function, var).values())
    }

    /// Gives the variable a value that is possible at that point.
    pub fn assume_variable(&mut self, var: Var, at: Point, subject: (Point, Subject)) -> Option<Poly> {
        self.can_assume().then_some(())?;
        let (variable, allowed) = (self.engine.flow.program.variable(at.function, var), self.allowed(var, at)?);
        let is_global = var.is_global() && matches!(subject.1, Subject::Variable(_));
        let value = match variable.sort {
            Sort::Object | Sort::Owner => self.assume_part(Part::Object, &allowed, is_global, subject),
            Sort::Offset => self.assume_part(Part::Offset, &allowed, is_global, subject),
            Sort::Size => self.assume_part(Part::Size, &allowed, is_global, subject),
            Sort::Integer | Sort::Float(_) | Sort::Mode => {
                let origin = Origin::Number { bits: variable.ty.map_or(u8::MAX, |ty| ty.bits), is_global };
                self.assume_symbol(Interval::from(&allowed), origin, subject)
            }
        }?;
        self.state.store.set(var, Value::Number(value.clone()));
        Some(value)
    }

    /// The step gives the variable an opaque value, and the run goes on at `next`.
    pub fn make_opaque(&mut self, var: Var, next: Point) {
        self.state.store.set(var, Value::Opaque);
        if self.can_assume() && self.engine.flow.matters(next, var) {
            let subject = match self.state.ledger.call.as_ref().filter(|call| call.has_returned) {
                Some(call) => (call.point, Subject::Call(call.name.clone())),
                None => (self.state.point, Subject::Read(var)),
            };
            self.assume_variable(var, next, subject);
        }
    }

    /// The target of the step under way, and what the first stage allows it afterwards.
    fn target(&self) -> Option<(Subject, IntSet)> {
        let (point, program) = (self.state.point, self.engine.flow.program);
        let next = Runs(program.body(point.function)).successors(point.node).next()?;
        let target = program.op(point).target()?;
        Some((Subject::Read(target), self.allowed(target, Point { node: next, ..point })?))
    }

    /// A number within the bounds, as the result of the step under way.
    pub fn assume_number(&mut self, bounds: Interval) -> Option<Poly> {
        self.can_assume().then_some(())?;
        let ((subject, allowed), origin) = (self.target()?, Origin::Number { bits: 64, is_global: false });
        self.assume_symbol(bounds.meet(&Interval::from(&allowed)), origin, (self.state.point, subject))
    }

    /// Fills in the opaque scalar that the step under way reads.
    pub fn assume_cell(&mut self, address: &Address, scalar: Scalar) -> Option<Datum> {
        self.can_assume().then_some(())?;
        let ((subject, allowed), bytes) = (self.target()?, scalar.bytes(self.layout().pointer_bytes));
        let (subject, is_global) = ((self.state.point, subject), !address.object.is_assumed());
        let datum = match scalar {
            Scalar::Pointer(read) => {
                let [object, offset, size] = [Part::Object, Part::Offset, Part::Size].map(|part| {
                    self.assume_part(
                        part,
                        &if part == read { allowed.clone() } else { IntSet::ALL },
                        is_global,
                        subject.clone(),
                    )
                });
                Datum::Pointer([object?, offset?, size?])
            }
            _ => {
                let bits = bytes.saturating_mul(8);
                let is_field = matches!(scalar, Scalar::Int { ty, first_bit, .. } if first_bit > 0 || ty.bits < bits);
                let bounds = if is_field {
                    Interval::between(0, Int::power_of_two(bits.into()) - Int::ONE)
                } else {
                    (&allowed).into()
                };
                Datum::Int(self.assume_symbol(bounds, Origin::Number { bits, is_global }, subject)?)
            }
        };
        self.write(address, Poly::int(bytes), Source::Repeat(Arc::new(Cell { datum: datum.clone(), bytes })))?;
        Some(datum)
    }

    /// The length of an opaque string, which ends inside its object and keeps that length until it is written.
    pub fn assume_string(&mut self, address: &Address, width: u8, most: Option<Poly>) -> Option<Poly> {
        let object = self.live(address.object)?;
        let length = match object.contents.written_at(&self.simplify(&address.offset)) {
            Some((Source::Letters, bytes)) => self.quotient(&bytes, &Poly::int(width))?,
            _ => {
                let (bounds, origin) = (
                    Interval::between(0, Int::power_of_two(STRING_BITS)),
                    Origin::Number { bits: 64, is_global: false },
                );
                let subject = self.target().map_or(Subject::Call(None), |(subject, _)| subject);
                let length = self.assume_symbol(bounds, origin, (self.state.point, subject))?;
                self.assume(Constraint::less(&address.offset.add_scaled(&length, &width.into()), &object.size))?;
                self.write_letters(address, length.clone(), width).map(|()| length)?
            }
        };
        let Some(most) = most else { return Some(length) };
        self.choose(self.prune(&Constraint::at_most(&length, &most)), length, most)
    }

    /// The arguments escape, but for what the callee promises only to read.
    pub fn announce(&mut self, call: &UnknownCall, operands: &mut Operands) -> Option<()> {
        if self.engine.assumes() {
            for (object, is_only_read) in operands.zip(&call.only_reads) {
                let Some(id) = object.and_then(|object| self.object_in_solution(&object)) else { continue };
                match self.live(id) {
                    Some(object) if *is_only_read => self.escape_from(&object.contents)?,
                    _ => self.escape(vec![id]).map(drop)?,
                }
            }
            self.state.ledger.call =
                Some(Call { point: self.state.point, name: call.name.clone(), has_returned: false });
        }
        Some(())
    }

    /// Passes the barrier of an unknown call. Any other stands for what no real run does.
    pub fn assume_return(&mut self) -> Option<()> {
        let ledger = &mut self.state.ledger;
        let call = ledger
            .call
            .as_mut()
            .filter(|call| !call.has_returned && !call.name.as_deref().is_some_and(sounds_final))?;
        call.has_returned = true;
        ledger.entries.push((call.point, Subject::Call(call.name.clone()), None));
        self.scramble_escaped()
    }

    /// Takes a call that is too large to follow as one of unknown code.
    pub fn assume_call(
        &mut self,
        callee: FunctionId,
        arguments: &[Expr],
        target: Option<Var>,
        next: Point,
    ) -> Option<()> {
        let program = self.engine.flow.program;
        let body = program.body(callee);
        let is_object = |parameter: &Var| matches!(body.locals[parameter.index()].sort, Sort::Object | Sort::Owner);
        let pointers = body.parameters.iter().zip(arguments).filter(|(parameter, _)| is_object(parameter));
        let objects: Vec<_> = pointers.map(|(_, argument)| self.value(argument)).collect();
        let name = Some(program.function(callee).name.to_string().into());
        self.announce(&UnknownCall { name, only_reads: vec![false; objects.len()] }, &mut objects.iter().cloned())?;
        self.assume_return().filter(|()| self.engine.flow.invariants.is_reachable(next))?;
        for global in program.call_graph().mod_ref(callee).written.iter() {
            self.engine.budget.charge(1);
            self.state.store.set(global, Value::Opaque);
        }
        target.into_iter().for_each(|target| self.make_opaque(target, next));
        Some(())
    }
}
