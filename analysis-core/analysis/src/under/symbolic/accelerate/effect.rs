//! What the variables, the arrays and the inputs are after all the rounds.

use pincer_ir::number::Int;
use pincer_ir::{Contents, Sort, Var};
use pincer_solver::{Constraint, Definition, Encoder, Poly, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::closed_forms::{ClosedForms, Placeholder};
use super::ratio::{Ratio, difference};
use super::{Quality, Refusal};
use crate::under::symbolic::array::{Array, Write};
use crate::under::symbolic::inputs::Event;
use crate::under::symbolic::state::Value;

impl ClosedForms<'_, '_, '_> {
    pub fn event(&mut self, event: &Event) -> Result<Event, Refusal> {
        Ok(match event {
            Event::Input(value) => Event::Input(self.whole(value)?),
            Event::Repeat { count, round, body, steps } => {
                let body = body.iter().map(|event| self.event(event)).collect::<Result<_, _>>()?;
                Event::Repeat { count: self.whole(count)?, round: *round, body, steps: *steps }
            }
        })
    }

    pub fn whole(&mut self, poly: &Poly) -> Result<Poly, Refusal> {
        self.poly(poly)?.as_poly().cloned().ok_or(Refusal::Unsolved)
    }

    /// `old` is the value before the rounds, unless they replace it whole.
    pub fn final_value(
        &mut self,
        var: Var,
        placeholder: Option<Symbol>,
        old: Option<&Value>,
    ) -> Result<Value, Refusal> {
        let (engine, state) = (&self.stepper.engine, &self.stepper.state);
        let is_owner = engine.flow.program.variable(state.point.function, var).sort == Sort::Owner;
        let matters = !engine.seeks_failures || is_owner || engine.flow.matters(state.point, var);
        let value = match self.trial_end.store.get(var) {
            Value::Unset => Ok(Value::Unset),
            Value::Opaque => Ok(Value::Opaque),
            _ if !matters => Ok(Value::Unknown),
            Value::Unknown if matches!(state.store.get(var), Value::Unknown) => Ok(Value::Unknown),
            Value::Unknown => Err(Refusal::Unsolved),
            Value::Number(next) => self.attempt(|this| this.number(placeholder, next)).map(Value::Number),
            Value::Array(stores) => self.attempt(|this| this.array(old, stores)).map(Value::Array),
        };
        value.or_else(|refusal| {
            self.lower(Quality::Partial);
            if matches!(refusal, Refusal::Period(_)) { Err(refusal) } else { Ok(Value::Unknown) }
        })
    }

    pub fn number(&mut self, placeholder: Option<Symbol>, next: &Poly) -> Result<Poly, Refusal> {
        let Some(own) = placeholder.filter(|own| self.depends_on(next, *own)) else {
            return self.in_last_round(next, &mut FxHashMap::default());
        };
        if self.known_form(own).is_none()
            && let Some(value) = self.modular_sum(own, next)
        {
            return value;
        }
        let form = self.symbol(own)?;
        self.after_all(&form)
    }

    fn after_all(&mut self, form: &Ratio) -> Result<Poly, Refusal> {
        self.integer(&form.at(self.round, &self.count))
    }

    fn depends_on(&mut self, poly: &Poly, placeholder: Symbol) -> bool {
        let (mut pending, mut seen): (Vec<Symbol>, _) = (poly.symbols().collect(), FxHashSet::default());
        while let Some(symbol) = pending.pop().filter(|symbol| *symbol != placeholder || !seen.insert(placeholder)) {
            if symbol > placeholder && seen.insert(symbol) {
                pending.extend(self.operands(symbol));
            }
        }
        seen.contains(&placeholder)
    }

    /// For `x := (x + step) mod divisor + offset`, the remainder can be taken once, of the whole sum.
    fn modular_sum(&mut self, own: Symbol, next: &Poly) -> Option<Result<Poly, Refusal>> {
        let (remainder, _) = next.as_single_symbol().filter(|(_, factor)| factor.is_one())?;
        let Definition::Remainder(dividend, divisor) = self.definition(remainder)? else { return None };
        let Placeholder::Variable { start, .. } = self.placeholders.get(&own)?.clone() else { return None };
        let (_, step) = dividend.isolate(own).filter(|(factor, _)| factor.is_one())?;
        if self.depends_on(&step, own) || divisor.symbols().any(|symbol| self.varies(symbol)) {
            return None;
        }
        let offset = Poly::int(next.constant().clone());
        Some(self.poly(&(step + &offset)).and_then(|step| {
            self.note_use(&step.numerator);
            let sum = self.after_all(&step.sum(self.round))? + start - &offset;
            Ok(self.stepper.remainder(&sum, &divisor).ok_or(Refusal::Unsolved)? + offset)
        }))
    }

    /// Needs forms only for the placeholders, since one round's quotients can simply be defined anew.
    fn in_last_round(&mut self, poly: &Poly, done: &mut FxHashMap<Symbol, Poly>) -> Result<Poly, Refusal> {
        for symbol in poly.symbols() {
            if self.varies(symbol) && !done.contains_key(&symbol) {
                let value = self.symbol_in_last_round(symbol, done)?;
                done.insert(symbol, value);
            }
        }
        let mut sum = Poly::int(poly.constant().clone());
        for (monomial, coefficient) in poly.terms() {
            let mut factors =
                monomial.iter().map(|symbol| done.get(symbol).cloned().unwrap_or_else(|| (*symbol).into()));
            let product = factors
                .try_fold(Poly::int(coefficient.clone()), |product, factor| self.stepper.product(&product, &factor));
            sum = sum + product.ok_or(Refusal::Unsolved)?;
        }
        Ok(sum)
    }

    fn symbol_in_last_round(&mut self, symbol: Symbol, done: &mut FxHashMap<Symbol, Poly>) -> Result<Poly, Refusal> {
        let Some(definition) = self.definition(symbol) else {
            let form = self.symbol(symbol)?;
            return self.integer(&form.at(self.round, &(&self.count - Poly::int(1))));
        };
        let value = match &definition {
            Definition::Quotient(a, b) | Definition::Remainder(a, b) | Definition::BitAnd(a, b) => {
                let (a, b) = (self.in_last_round(a, done)?, self.in_last_round(b, done)?);
                match definition {
                    Definition::Quotient(..) => self.stepper.quotient(&a, &b),
                    Definition::Remainder(..) => self.stepper.remainder(&a, &b),
                    _ => self.stepper.bit_and(&a, &b),
                }
            }
            Definition::Select(cases) => {
                let mut refusal = None;
                let mut last = |poly: &Poly| {
                    self.in_last_round(poly, done).map_err(|cause| refusal = Some(cause)).unwrap_or_default()
                };
                let cases: Vec<(Constraint, Poly)> =
                    cases.iter().map(|(test, value)| (test.map(&mut last), last(value))).collect();
                refusal.map_or(Ok(()), Err)?;
                self.stepper.select(cases)
            }
        };
        value.ok_or(Refusal::Unsolved)
    }

    /// The stores of one round must all stay in place, or all move alike without meeting.
    fn array(&mut self, old: Option<&Value>, stores: &Array) -> Result<Array, Refusal> {
        let mut array = match old.ok_or(Refusal::Unsolved)? {
            Value::Array(array) => array.clone(),
            _ => Array::new(Contents::Opaque),
        };
        let mut places: Vec<(Poly, Int)> = Vec::new();
        for store in stores.history() {
            let Write::One { index, value } = store else { return Err(Refusal::Unsolved) };
            let index = self.whole(&index)?;
            self.note_use(&index);
            let stride = difference(&index, self.round).as_constant().cloned().ok_or(Refusal::Unsolved)?;
            let first = index.replace(self.round, &Poly::ZERO);
            let is_apart = |other: &Poly| {
                stride.is_zero() || (other - &first).as_constant().is_some_and(|gap| !stride.divides(gap))
            };
            if !places.iter().all(|(other, other_stride)| *other_stride == stride && is_apart(other)) {
                return Err(Refusal::Unsolved);
            }
            places.push((first.clone(), stride.clone()));
            let value = value.ok_or(Refusal::Unsolved).and_then(|value| {
                self.attempt(|this| {
                    if stride.is_zero() {
                        this.in_last_round(&value, &mut FxHashMap::default())
                    } else {
                        this.whole(&value)
                    }
                })
            });
            match &value {
                Ok(value) => self.note_use(value),
                Err(refusal @ Refusal::Period(_)) => return Err(*refusal),
                Err(_) => self.lower(Quality::Partial),
            }
            array.write(if stride.is_zero() {
                Write::One { index: first, value: value.ok() }
            } else {
                Write::Many { first, stride, count: self.count.clone(), round: self.round, value: value.ok() }
            });
        }
        Ok(array)
    }
}
