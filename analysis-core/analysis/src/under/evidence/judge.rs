//! Where the bad value of a failure is from.
//!
//! In `if (i > 8) return; t[i]` with 8 slots it is an argument, so the failure would be the caller's business. But the
//! last value that the test admits, 8, fails whatever else holds. So the test is wrong, and is the evidence.

use pincer_ir::number::{Int, Interval};
use pincer_ir::{CheckId, CheckKind, Expr, FunctionId, InputId, InputKind, ObjectState, Point};
use pincer_solver::{Constraint, Definition, Encoder, Symbol};

use super::branches::{is_idle, keeps_value, leaves_loop, sorts_divisors, tests_for_null};
use super::{Assumed, AssumedRun, Assumption, Evidence, Subject};
use crate::limits::LIMITS;
use crate::under::symbolic::{Decision, Engine, ObjectId, Origin, Path, State, Stepper};

pub enum Cause {
    /// Evidence whatever branches the run has taken.
    Sure(Evidence),
    /// The code's own value. With the last input that has decided a branch, if any.
    Own(Option<InputId>),
}

impl Cause {
    pub fn evidence(&self) -> Evidence {
        match *self {
            Cause::Sure(evidence) => evidence,
            Cause::Own(input) => input.map_or(Evidence::OwnValue, Evidence::Outside),
        }
    }
}

/// A state at a check that some of its runs may fail.
pub struct Failure<'f, 'a> {
    engine: &'f mut Engine<'a>,
    /// Once a cause is found, its solution fails.
    state: State,
    check: CheckId,
    /// Under which it fails, as the code computes it: with the symbols that the path has fixed.
    condition: Constraint,
    /// The free symbols of that.
    symbols: Vec<Symbol>,
    pub has_queried: bool,
}

pub fn symbols_of(engine: &Engine, constraint: &Constraint) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    constraint.for_each_symbol(|symbol| symbols.push(symbol));
    engine.free_symbols(symbols)
}

impl<'f, 'a> Failure<'f, 'a> {
    /// `pruned` is the condition without what the path decides.
    pub fn new(engine: &'f mut Engine<'a>, state: &State, check: CheckId, pruned: Constraint) -> Option<Self> {
        let (program, mut state) = (engine.flow.program, state.clone());
        let condition =
            match program.op(state.point).condition().filter(|_| program.check_at(state.point) == Some(check)) {
                Some(expr) => Stepper::new(engine, &mut state).condition(expr)?.negated(),
                None => pruned,
            };
        let mut symbols = symbols_of(engine, &condition);
        // A value that bounds alone have decided, such as that of a comparison, is still from its variables.
        if let Some(expr) = program.op(state.point).condition() {
            let values = expr.vars().into_iter().filter_map(|var| state.store.number(var));
            symbols = engine.free_symbols(values.flat_map(|value| value.symbols()).chain(symbols));
        }
        // That a pointer is not null is no bad argument.
        if program.check(check).kind != CheckKind::NullDereference && program.check(check).kind.is_about_memory() {
            symbols.retain(|symbol| !matches!(engine.origin(*symbol), Some(Origin::Pointer { .. })));
        }
        engine.budget.pay(40 + 4 * symbols.len() as u64)?;
        Some(Failure { engine, state, check, condition, symbols, has_queried: false })
    }

    fn kind(&self) -> CheckKind {
        self.engine.flow.program.check(self.check).kind
    }

    fn is_assumed(&self, symbol: Symbol) -> bool {
        self.engine.origin(symbol).is_some_and(Origin::is_assumed)
    }

    /// The input, if the symbol is one that comes from outside the program.
    fn outside(&self, symbol: Symbol) -> Option<InputId> {
        let Origin::Input(input) = self.engine.origin(symbol)? else { return None };
        matches!(self.engine.flow.program.input(input).kind, InputKind::Read | InputKind::Text).then_some(input)
    }

    fn is_uninitialised(&self, symbol: Symbol) -> bool {
        let program = self.engine.flow.program;
        matches!(self.engine.origin(symbol), Some(Origin::Input(it)) if program.input(it).kind == InputKind::Uninitialised)
    }

    fn solve(&mut self, constraint: Constraint) -> Option<Path> {
        self.has_queried = true;
        let is_on_input = self.symbols.iter().any(|symbol| self.outside(*symbol).is_some());
        let Engine { terms, budget, .. } = &mut *self.engine;
        budget.lend(
            if is_on_input { LIMITS.under.input_query_steps } else { LIMITS.under.evidence_query_steps },
            |budget| {
                let mut path = self.state.path.with(terms, constraint, budget).ok()?;
                path.minimise(terms, &self.condition, budget);
                Some(path)
            },
        )
    }

    fn fail(&mut self) -> Option<()> {
        self.solve(self.condition.clone()).map(|path| self.state.path = path)
    }

    pub fn cause(&mut self) -> Option<Cause> {
        if self.symbols.iter().any(|symbol| self.is_uninitialised(*symbol)) {
            return None;
        }
        if let Some(test) = self.test_for_null() {
            return self.fail().map(|()| Cause::Sure(Evidence::OwnTest(test)));
        }
        if self.symbols.iter().any(|symbol| self.is_assumed(*symbol)) {
            // An assertion says what its author knows of the unknown values.
            (self.kind() != CheckKind::Assertion).then_some(())?;
            return self.own_test().or_else(|| self.narrow_type()).map(Cause::Sure);
        }
        if self.kind() == CheckKind::Assertion && self.lacks_memory() {
            return None;
        }
        let related = self.related();
        if related.iter().any(|symbol| self.is_assumed(*symbol)) {
            return None;
        }
        let input = self.symbols.iter().chain(&related).find_map(|symbol| self.outside(*symbol));
        self.fail().filter(|()| !self.takes_long())?;
        let decided = self.state.ledger.decisions.iter().flat_map(|it| symbols_of(self.engine, &it.condition));
        Some(match input {
            Some(input) => Cause::Sure(Evidence::Outside(input)),
            None => Cause::Own({ decided }.find_map(|symbol| self.outside(symbol))),
        })
    }

    /// Whether an allocation has failed.
    fn lacks_memory(&self) -> bool {
        let (program, mut valuation) = (self.engine.flow.program, self.state.path.valuation(&self.engine.terms));
        self.state.ledger.entries.iter().any(|(_, subject, symbol)| {
            matches!(subject, Subject::Input(input) if program.input(*input).kind == InputKind::Allocation)
                && symbol.is_some_and(|symbol| !valuation.symbol(symbol).is_zero())
        })
    }

    /// The free symbols that the path ties to those of the condition. So the count of `for (i = 0; i < n; i++)` is
    /// related to `n`.
    fn related(&mut self) -> Vec<Symbol> {
        let (path, terms) = (&self.state.path, &self.engine.terms);
        let aliases = self.symbols.iter().flat_map(|it| Vec::from_iter(path.simplify(terms, &(*it).into()).symbols()));
        let slice = path.slice(aliases, LIMITS.under.slice_sizes[1]);
        self.engine.budget.charge(8 * slice.constraints.len() as u64);
        self.engine.free_symbols(slice.symbols)
    }

    /// Whether a loop has to go round so often that no run gets there in practice.
    fn takes_long(&self) -> bool {
        self.state.trace.repeated_steps(&self.state.path, &self.engine.terms) > LIMITS.under.practical_steps.into()
    }

    /// A test of the first function, at the edge of which the check must fail.
    fn own_test(&mut self) -> Option<Evidence> {
        let decisions = self.state.ledger.decisions.clone();
        for decision in decisions.iter().filter(|decision| decision.call.is_none()) {
            self.engine.budget.pay(4)?;
            let mut edges = Vec::new();
            decision.condition.map_atoms(&mut |atom| {
                if let Constraint::Zero(poly) | Constraint::NonNegative(poly) = atom {
                    edges.push(Constraint::zero(poly.clone()));
                }
                atom.clone()
            });
            for edge in edges {
                if self.is_about_value(&edge) && self.is_guard(decision) && self.must_fail_at(&edge) {
                    self.state.path = self.solve(Constraint::all([edge, self.condition.clone()]))?;
                    return Some(Evidence::OwnTest(decision.point));
                }
            }
        }
        None
    }

    /// The same for a pointer whose nullness a callee or the library has decided before the test, as in
    /// `p = strchr(s, '/'); if (!p) log(); *p`.
    fn test_for_null(&mut self) -> Option<Point> {
        let (program, at) = (self.engine.flow.program, self.state.point);
        let access = program.check(self.check).access.as_ref().filter(|_| self.kind() == CheckKind::NullDereference)?;
        let Expr::Var(pointer) = access.object else { return None };
        let is_test = |(test, _): &(Point, bool)| {
            test.function == at.function
                && program.op(*test).condition().is_some_and(|it| tests_for_null(it, pointer))
                && !program.written_span(*test).is_empty()
        };
        self.engine.budget.pay(self.state.ledger.settled.len() as u64 / 4).filter(|()| !pointer.is_global())?;
        let (test, truth) = self.state.ledger.settled.iter().copied().find(is_test)?;
        self.has_queried = true;
        let is_sure =
            self.state.path.with(&self.engine.terms, self.condition.negated(), &mut self.engine.budget).is_err();
        (is_sure && !is_idle(program, test) && keeps_value(program, (test, truth), at.node, pointer)).then_some(test)
    }

    /// Whether it tests all that is assumed of the bad value, and nothing else.
    fn is_about_value(&self, edge: &Constraint) -> bool {
        let assumed = self.symbols.iter().copied().filter(|symbol| self.is_assumed(*symbol));
        symbols_of(self.engine, edge).into_iter().filter(|symbol| self.is_assumed(*symbol)).eq(assumed)
    }

    /// That a loop ends at once does not suggest that its bound is 0, and nor does a test that the text lacks or ignores.
    fn is_guard(&self, decision: &Decision) -> bool {
        let program = self.engine.flow.program;
        !program.written_span(decision.point).is_empty()
            && !is_idle(program, decision.point)
            && (self.kind() == CheckKind::NullDereference || !leaves_loop(program, decision.point, decision.truth))
            && !sorts_divisors(program, decision.point, decision.truth, self.check)
    }

    fn must_fail_at(&mut self, edge: &Constraint) -> bool {
        self.has_queried = true;
        let (passes, Engine { terms, budget, .. }) = ([edge.clone(), self.condition.negated()], &mut *self.engine);
        budget.lend(LIMITS.under.evidence_query_steps, |budget| terms.solve(&passes, budget).is_unsat())
    }

    /// Any byte may turn up in `byte << 24`, or as the index of a table that is meant for all characters.
    fn narrow_type(&mut self) -> Option<Evidence> {
        let bits = |symbol: &Symbol| match self.engine.origin(*symbol)? {
            Origin::Number { bits, .. } => Some(bits).filter(|bits| *bits <= LIMITS.under.narrow_bits),
            _ => None,
        };
        let widest = self.symbols.iter().map(bits).try_fold(0, |widest, bits| Some(bits?.max(widest)))?;
        let limit = self.engine.flow.program.check(self.check).limit.as_ref();
        // The amount in `1 << byte` is no ordinary byte.
        let (terms, mut has_cases) = (&self.engine.terms, false);
        self.condition.for_each_symbol(|it| has_cases |= matches!(terms.definition(it), Some(Definition::Select(_))));
        let is_ordinary = match (self.kind(), &self.symbols[..]) {
            _ if has_cases => false,
            (CheckKind::SignedOverflow, _) => self.symbols.len() <= if widest == 8 { 2 } else { 1 },
            (CheckKind::IndexOutOfBounds, [index]) => {
                let is_signed = !self.engine.terms.symbol_bounds(*index).is_subset(&Interval::at_least(0));
                widest == 8 && is_signed && limit == Some(&Expr::int(256))
            }
            _ => false,
        };
        is_ordinary.then(|| self.fail())?.map(|()| Evidence::NarrowType(widest))
    }

    pub fn run(mut self, function: FunctionId, evidence: Evidence) -> AssumedRun {
        let check = self.engine.flow.program.check(self.check);
        let [operand, limit] = [&check.operand, &check.limit].map(|expr| self.value(expr.as_ref()?));
        let access = check.access.as_ref().and_then(|access| {
            self.value(&access.object)?.to_i64().filter(|id| *id != 0 && !ObjectId(*id).is_assumed())?;
            Some([self.value(&access.offset)?, self.value(&access.size)?, self.value(&access.bytes)?])
        });
        let is_on_freed = matches!(check.kind, CheckKind::UseAfterFree | CheckKind::InvalidFree);
        let released_at = check.access.as_ref().filter(|_| is_on_freed).and_then(|access| {
            let id = ObjectId(self.value(&access.object)?.to_i64()?);
            let object = self.state.store.heap.get(&self.engine.flow.program.memory, id)?;
            object.released_at.filter(|_| object.state == ObjectState::Freed)
        });
        let decisions = self.state.ledger.decisions.since(0);
        let mut calls: Vec<Point> = self.state.callers.iter().map(|caller| caller.call).collect();
        calls.reverse();
        AssumedRun {
            evidence,
            function,
            calls,
            failure: self.state.point,
            assumptions: self.assumptions(&decisions),
            branches: decisions.iter().map(|decision| (decision.point, decision.truth)).collect(),
            operand,
            limit,
            access,
            released_at,
        }
    }

    fn value(&mut self, expr: &Expr) -> Option<Int> {
        let value = Stepper::new(self.engine, &mut self.state).value(expr)?;
        Some(self.state.path.valuation(&self.engine.terms).of(&value))
    }

    fn assumptions(&self, decisions: &[Decision]) -> Vec<Assumption> {
        let mut needed: Vec<Symbol> = decisions.iter().flat_map(|it| symbols_of(self.engine, &it.condition)).collect();
        needed.extend(&self.symbols);
        let (mut valuation, mut assumptions) =
            (self.state.path.valuation(&self.engine.terms), Vec::<Assumption>::new());
        for (point, subject, symbol) in self.state.ledger.entries.since(0) {
            if symbol.is_some_and(|symbol| !needed.contains(&symbol)) {
                continue;
            }
            let value = symbol.map(|symbol| match (self.engine.origin(symbol), valuation.symbol(symbol)) {
                (Some(Origin::Pointer { .. }), value) if value.is_zero() => Assumed::Null,
                (Some(Origin::Pointer { .. }), _) => Assumed::Object,
                (_, value) => Assumed::Number(value),
            });
            // A result says that the call returns.
            assumptions
                .pop_if(|last| matches!(subject, Subject::Call(_)) && last.point == point && last.value.is_none());
            assumptions.push(Assumption { point, subject, value });
        }
        assumptions
    }
}
