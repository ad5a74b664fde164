//! State matching: a hash of the live variables, the objects and their constraints, with symbols numbered as they appear. So
//! `x = s₁, s₁ > 0` and `x = s₇, s₇ > 0` at one point are followed once.

use std::hash::{Hash, Hasher};

use pincer_ir::{Point, Var};
use pincer_solver::{Poly, Symbol};
use rustc_hash::FxHasher;

use super::Engine;
use super::heap::{Contents, Datum, Source};
use super::state::{State, Value};
use crate::limits::LIMITS;

/// Two different states may collide, which only loses one of them.
pub fn fingerprint(engine: &mut Engine, state: &State) -> Option<u64> {
    if state.callers.len() > LIMITS.under.compared_callers {
        return None;
    }
    let mut print = Print { hasher: FxHasher::default(), symbols: Vec::new(), cost: 20, writes: 0, is_whole: true };
    let mut variable = |point: Point, var: Var, value: &Value| {
        print.cost += 1;
        if !engine.seeks_failures || engine.flow.matters(point, var) {
            (point, var).hash(&mut print.hasher);
            match value {
                Value::Unset => 0.hash(&mut print.hasher),
                Value::Opaque | Value::Unknown => 1.hash(&mut print.hasher),
                Value::Number(poly) => print.poly(&state.path.simplify(&engine.terms, poly)),
                Value::Array(array) => {
                    print.is_whole &= array.digest.is_some();
                    array.digest.hash(&mut print.hasher);
                }
            }
        }
    };
    for values in [&state.store.globals, &state.store.locals] {
        values.for_each(|var, value| variable(state.point, var, value));
    }
    for caller in state.callers.iter() {
        caller.locals.for_each(|var, value| variable(caller.resume, var, value));
    }
    let heap = &state.store.heap;
    heap.is_excused.hash(&mut print.hasher);
    for (id, object) in heap.live_objects() {
        (id, object.has_escaped).hash(&mut print.hasher);
        print.poly(&object.size);
        print.contents(&object.contents)?;
    }
    state.point.hash(&mut print.hasher);
    state.callers.iter().for_each(|caller| caller.resume.hash(&mut print.hasher));
    let mut next = 0;
    while let Some(&symbol) = print.symbols.get(next).filter(|_| print.symbols.len() <= LIMITS.under.compared_symbols) {
        next += 1;
        let known = state.path.known(symbol);
        known.map(|known| &known.bounds).hash(&mut print.hasher);
        // What is in memory was not simplified.
        known.iter().flat_map(|known| &known.alias).for_each(|alias| print.poly(alias));
        let own = known.iter().flat_map(|known| known.constraints.iter().map(|constraint| &**constraint));
        for constraint in own.chain(engine.terms.meaning(symbol).filter(|_| known.is_none())) {
            std::mem::discriminant(constraint).hash(&mut print.hasher);
            constraint.for_each_poly(&mut |poly| print.poly(poly));
        }
    }
    (engine.budget.spend(print.cost) && print.is_whole && next == print.symbols.len()).then(|| print.hasher.finish())
}

struct Print {
    hasher: FxHasher,
    /// In order of appearance.
    symbols: Vec<Symbol>,
    cost: u64,
    writes: usize,
    is_whole: bool,
}

impl Print {
    /// `None` when there is too much of them.
    fn contents(&mut self, contents: &Contents) -> Option<()> {
        contents.try_for_each(&mut |start, bytes, source| {
            self.writes = Some(self.writes + 1).filter(|writes| *writes <= LIMITS.under.compared_writes)?;
            std::mem::discriminant(source).hash(&mut self.hasher);
            [start, bytes].into_iter().for_each(|poly| self.poly(poly));
            match source {
                Source::Repeat(cell) => match &cell.datum {
                    Datum::Int(value) => self.poly(value),
                    Datum::Pointer(parts) => parts.iter().for_each(|part| self.poly(part)),
                },
                Source::Copy(copy) => {
                    self.poly(&copy.1);
                    self.contents(&copy.0)?;
                }
                Source::Decimal { value, .. } => self.poly(value),
                Source::Unwritten | Source::Opaque | Source::Forgotten | Source::Image(_) | Source::Letters => {}
            }
            Some(())
        })
    }

    fn poly(&mut self, poly: &Poly) {
        self.cost += 2 + 2 * poly.terms().len() as u64;
        (poly.constant(), poly.terms().len()).hash(&mut self.hasher);
        for (monomial, coefficient) in poly.terms() {
            (coefficient, monomial.len()).hash(&mut self.hasher);
            for symbol in monomial {
                let number = self.symbols.iter().position(|known| known == symbol);
                if number.is_none() && self.symbols.len() <= LIMITS.under.compared_symbols {
                    self.symbols.push(*symbol);
                }
                number.hash(&mut self.hasher);
            }
        }
    }
}
