//! Solves the recurrences of a trial: the value of each symbol in round `j`. A variable that gains a polynomial is a
//! sum, so `i := i + 1; s := s + i` from zeros gives `i = j` and `s = j(j + 1)/2`.

use pincer_ir::number::Int;
use pincer_solver::{Constraint, Definition, Encoder, Poly, Symbol};
use rustc_hash::FxHashMap;

use super::guards::always;
use super::ratio::Ratio;
use super::{Quality, Refusal, Trial};
use crate::limits::LIMITS;
use crate::under::symbolic::state::State;
use crate::under::symbolic::step::Stepper;

#[derive(Clone)]
pub enum Placeholder {
    /// A variable at the start of a round; `next` is what it holds at the end.
    Variable { start: Poly, next: Option<Poly> },
    /// What the round chooses; `first` is what round 0 chose.
    Choice { first: Poly, is_count: bool },
}

pub struct ClosedForms<'f, 's, 'a> {
    /// Has the state that is accelerated.
    pub stepper: &'f mut Stepper<'s, 'a>,
    /// The trial's state at its end. Its solution is round 0.
    pub trial_end: &'f State,
    pub placeholders: FxHashMap<Symbol, Placeholder>,
    /// Earlier symbols are the same in all rounds.
    first: Symbol,
    pub round: Symbol,
    pub count: Poly,
    max_period: usize,
    /// Over the trial's symbols. The first `discharged.len()` are done.
    guards: Vec<Constraint>,
    /// Those guards as conditions on `round`.
    discharged: Vec<Constraint>,
    solved: Vec<(Symbol, Ratio)>,
    waiting: Vec<Symbol>,
    varying: FxHashMap<Symbol, bool>,
    /// Choices of round 0 that determine those of all later rounds, which a run could make freely.
    pub tied: Vec<Poly>,
    /// The divisor of a quotient that was held still because it depends on the variable being solved.
    held_divisor: Option<Int>,
    pub quality: Quality,
}

impl<'f, 's, 'a> ClosedForms<'f, 's, 'a> {
    pub fn new(
        stepper: &'f mut Stepper<'s, 'a>,
        trial_end: &'f State,
        trial: Trial,
        (first, round, count): (Symbol, Symbol, Symbol),
        max_period: usize,
    ) -> Self {
        ClosedForms {
            stepper,
            trial_end,
            placeholders: trial.placeholders,
            first,
            round,
            count: count.into(),
            max_period,
            guards: trial.guards,
            discharged: Vec::new(),
            solved: Vec::new(),
            waiting: Vec::new(),
            varying: FxHashMap::default(),
            tied: Vec::new(),
            held_divisor: None,
            quality: Quality::Complete,
        }
    }

    pub fn lower(&mut self, quality: Quality) {
        self.quality = self.quality.min(quality);
    }

    /// Finds the forms that the guards need.
    pub fn discharge(&mut self) -> Result<(), Refusal> {
        while let Some(guard) = self.guards.get(self.discharged.len()).cloned() {
            let mut refusal = None;
            let in_rounds = guard.map_atoms(&mut |atom| {
                self.atom(atom).unwrap_or_else(|cause| {
                    refusal.get_or_insert(cause);
                    Constraint::FALSE
                })
            });
            match refusal {
                Some(cause) if in_rounds.as_constant() == Some(false) || matches!(cause, Refusal::Period(_)) => {
                    return Err(cause);
                }
                Some(_) => self.lower(Quality::Partial),
                None => {}
            }
            self.discharged.push(in_rounds);
        }
        Ok(())
    }

    fn atom(&mut self, atom: &Constraint) -> Result<Constraint, Refusal> {
        Ok(match atom {
            Constraint::Zero(poly) => Constraint::zero(self.poly(poly)?.numerator),
            Constraint::NonZero(poly) => Constraint::non_zero(self.poly(poly)?.numerator),
            Constraint::NonNegative(poly) => Constraint::non_negative(self.poly(poly)?.numerator),
            Constraint::Multiple(poly, modulus) | Constraint::NotMultiple(poly, modulus) => {
                let form = self.poly(poly)?;
                let multiple = Constraint::multiple(form.numerator, &(modulus * form.denominator));
                if matches!(atom, Constraint::Multiple(..)) { multiple } else { multiple.negated() }
            }
            Constraint::All(_) | Constraint::Any(_) => return Err(Refusal::Unsolved),
        })
    }

    /// The conditions under which all the rounds take the cycle.
    pub fn finish(mut self) -> Result<(Vec<Constraint>, Quality), Refusal> {
        self.discharge()?;
        let (last, mut conditions) = (&self.count - Poly::int(1), Vec::new());
        for guard in std::mem::take(&mut self.discharged) {
            self.stepper.pay(30 * guard.size()).ok_or(Refusal::Unsolved)?;
            if guard.mentions(self.round) {
                if self.tied.iter().flat_map(Poly::symbols).any(|symbol| guard.mentions(symbol)) {
                    self.lower(Quality::Partial);
                } else if matches!(guard, Constraint::Any(_)) {
                    self.lower(Quality::Phase);
                }
            }
            conditions.push(self.stepper.prune(&always(&guard, self.round, &last)));
        }
        Ok((conditions, self.quality))
    }

    /// Does the work, and finds the forms for the guards that it adds; or else undoes it.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Refusal>) -> Result<T, Refusal> {
        self.undoing(|this| work(this).and_then(|result| this.discharge().map(|()| result)))
    }

    fn undoing<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Refusal>) -> Result<T, Refusal> {
        let before = (self.guards.len(), self.discharged.len(), self.solved.len(), self.tied.len(), self.quality);
        work(self).inspect_err(|_| {
            self.guards.truncate(before.0);
            self.discharged.truncate(before.1);
            self.solved.truncate(before.2);
            self.tied.truncate(before.3);
            self.quality = before.4;
        })
    }

    /// Whether the symbol depends on a placeholder.
    pub fn varies(&mut self, symbol: Symbol) -> bool {
        if symbol < self.first || self.placeholders.contains_key(&symbol) {
            return symbol >= self.first;
        }
        if let Some(known) = self.varying.get(&symbol) {
            return *known;
        }
        let varies = self.operands(symbol).into_iter().any(|operand| self.varies(operand));
        self.varying.insert(symbol, varies);
        varies
    }

    pub fn operands(&self, symbol: Symbol) -> Vec<Symbol> {
        let mut operands = Vec::new();
        self.definition(symbol).inspect(|definition| definition.for_each_symbol(|operand| operands.push(operand)));
        operands
    }

    pub fn definition(&self, symbol: Symbol) -> Option<Definition> {
        self.stepper.engine.terms.definition(symbol).cloned()
    }

    pub fn known_form(&self, symbol: Symbol) -> Option<Ratio> {
        self.solved.iter().find(|(solved, _)| *solved == symbol).map(|(_, form)| form.clone())
    }

    pub fn poly(&mut self, poly: &Poly) -> Result<Ratio, Refusal> {
        let mut sum = Ratio::from(poly.keep_terms(|monomial, _| !monomial.iter().any(|symbol| self.varies(*symbol))));
        for (monomial, coefficient) in poly.terms() {
            if monomial.iter().any(|symbol| self.varies(*symbol)) {
                let mut product = Ratio::from(Poly::int(coefficient.clone()));
                for symbol in monomial {
                    product = product.multiply(&self.symbol(*symbol)?);
                    self.afford(&product)?;
                }
                sum = sum.add(&product);
            }
        }
        self.afford(&sum).map(|()| sum)
    }

    fn afford(&mut self, form: &Ratio) -> Result<(), Refusal> {
        let terms = form.numerator.terms().len();
        let is_small = terms <= LIMITS.under.form_terms
            && form.numerator.degree() <= LIMITS.under.form_degree
            && form.numerator.bits() <= LIMITS.under.form_bits;
        self.stepper.pay(10 + 8 * terms as u64).filter(|()| is_small).ok_or(Refusal::Unsolved)
    }

    pub fn symbol(&mut self, symbol: Symbol) -> Result<Ratio, Refusal> {
        if !self.varies(symbol) {
            return Ok(Poly::symbol(symbol).into());
        }
        if let Some(form) = self.known_form(symbol) {
            return Ok(form);
        }
        if let Some(first) = self.waiting.iter().position(|waiting| *waiting == symbol) {
            // A rotation of n variables, such as a swap, is the identity after n rounds.
            let copies = |symbol| matches!(self.placeholders.get(symbol), Some(Placeholder::Variable { next: Some(next), .. }) if next.terms().iter().filter(|term| term.0[0] >= self.first).count() == 1);
            if self.waiting[first..].iter().all(copies) {
                self.ask_for_period(&(self.waiting.len() - first).into())?;
            }
            return Err(Refusal::Circular);
        }
        self.stepper.pay(40).filter(|()| self.waiting.len() < LIMITS.under.form_chain).ok_or(Refusal::Unsolved)?;
        self.waiting.push(symbol);
        let form = self.undoing(|this| match (this.placeholders.get(&symbol).cloned(), this.definition(symbol)) {
            (Some(Placeholder::Variable { start, next }), _) => {
                this.variable(symbol, start, &next.ok_or(Refusal::Unsolved)?)
            }
            (Some(Placeholder::Choice { first, is_count }), _) => this.choice(symbol, first, is_count),
            (_, Some(Definition::Quotient(dividend, divisor))) => this.quotient(symbol, &dividend, &divisor),
            (_, Some(Definition::Remainder(..) | Definition::Select(_))) => {
                let opened = this.open(&symbol.into())?;
                this.poly(&opened)
            }
            (_, Some(Definition::BitAnd(..)) | None) => Err(Refusal::Unsolved),
        });
        self.waiting.pop();
        // A quotient that was held still on the way keeps that form.
        let form = self.known_form(symbol).map_or(form, Ok)?;
        self.solved.push((symbol, form.clone()));
        Ok(form)
    }

    /// Spells out the remainders, and the selections by the cases that round 0 takes.
    fn open(&mut self, poly: &Poly) -> Result<Poly, Refusal> {
        let mut poly = poly.clone();
        loop {
            self.stepper
                .pay(10 + 4 * poly.terms().len() as u64)
                .filter(|()| poly.degree() <= LIMITS.under.form_degree && poly.terms().len() <= LIMITS.under.form_terms)
                .ok_or(Refusal::Unsolved)?;
            let symbols: Vec<Symbol> = poly.symbols().filter(|symbol| self.varies(*symbol)).collect();
            let closed = symbols.into_iter().filter_map(|symbol| Some((symbol, self.definition(symbol)?)));
            let closed = closed
                .filter(|(_, definition)| matches!(definition, Definition::Remainder(..) | Definition::Select(_)));
            poly = match closed.max_by_key(|(symbol, _)| *symbol) {
                Some((symbol, Definition::Remainder(dividend, divisor))) => {
                    let quotient = self.stepper.terms().define(Definition::Quotient(dividend.clone(), divisor.clone()));
                    poly.try_replace(symbol, &(dividend - divisor * Poly::symbol(quotient))).ok_or(Refusal::Unsolved)?
                }
                Some((symbol, Definition::Select(cases))) => {
                    let mut first_round = self.trial_end.path.valuation(&self.stepper.engine.terms);
                    let (condition, value) =
                        cases.iter().find(|case| first_round.satisfies(&case.0)).ok_or(Refusal::Unsolved)?;
                    self.guards.push(condition.clone());
                    self.lower(Quality::Partial);
                    poly.try_replace(symbol, value).ok_or(Refusal::Unsolved)?
                }
                _ => return Ok(poly),
            };
        }
    }

    fn variable(&mut self, symbol: Symbol, start: Poly, next: &Poly) -> Result<Ratio, Refusal> {
        let next = self.open(next)?;
        if !next.mentions(symbol) {
            let form = self.poly(&next)?.at(self.round, &(Poly::symbol(self.round) - Poly::int(1)));
            let gap = form.at(self.round, &Poly::ZERO).add(&(-start).into()).numerator;
            if !gap.is_zero() {
                if !self.first_round(&gap).is_zero() {
                    return Err(Refusal::Unsolved);
                }
                self.guards.push(Constraint::zero(gap));
                self.lower(Quality::Partial);
            }
            return Ok(form);
        }
        let (factor, step) = next.isolate(symbol).ok_or(Refusal::Unsolved)?;
        if !factor.is_one() {
            // Two changes of sign cancel.
            return self
                .ask_for_period(&Int::small(if factor == Int::MINUS_ONE { 2 } else { 1 }))
                .and(Err(Refusal::Unsolved));
        }
        self.held_divisor = None;
        let step = self.poly(&step)?;
        if let (Some(divisor), Some(step)) = (self.held_divisor.take(), step.as_poly().and_then(Poly::as_constant)) {
            self.ask_for_period(&divisor.div_trunc(&divisor.gcd(step)))?;
        }
        self.note_use(&step.numerator);
        let form = step.sum(self.round).add(&start.into());
        self.afford(&form).map(|()| form)
    }

    /// The value in the solution for round 0.
    fn first_round(&self, poly: &Poly) -> Int {
        self.trial_end.path.valuation(&self.stepper.engine.terms).of(poly)
    }

    /// Notes that the value outlives its round. If it depends on a tied choice, the tie has lost runs.
    pub fn note_use(&mut self, value: &Poly) {
        if self.tied.iter().flat_map(Poly::symbols).any(|symbol| value.mentions(symbol)) {
            self.lower(Quality::Partial);
        }
    }

    fn ask_for_period(&self, period: &Int) -> Result<(), Refusal> {
        period
            .to_usize()
            .filter(|period| (2..=self.max_period).contains(period))
            .map_or(Ok(()), |period| Err(Refusal::Period(period)))
    }

    /// What a dividend's growth adds to a quotient, when that is a whole number in each round.
    fn whole_growth(&mut self, dividend: &Ratio, divisor: &Int) -> Result<Option<Ratio>, Refusal> {
        let growth = dividend.growth(self.round).divide(divisor);
        if growth.is_integral(self.round) {
            return Ok(Some(growth));
        }
        self.ask_for_period(&growth.denominator).map(|()| None)
    }

    fn quotient(&mut self, symbol: Symbol, dividend: &Poly, divisor: &Poly) -> Result<Ratio, Refusal> {
        let divisor = self
            .poly(divisor)?
            .as_poly()
            .filter(|divisor| !divisor.mentions(self.round))
            .cloned()
            .ok_or(Refusal::Unsolved)?;
        let held = match self.poly(dividend) {
            Ok(dividend) => {
                let first = self.integer(&dividend.at(self.round, &Poly::ZERO))?;
                let first = Ratio::from(self.stepper.quotient(&first, &divisor).ok_or(Refusal::Unsolved)?);
                if !dividend.numerator.mentions(self.round) {
                    return Ok(first);
                }
                if let Some(number) = divisor.as_constant().filter(|number| !number.is_zero())
                    && let Some(growth) = self.whole_growth(&dividend, number)?
                {
                    return Ok(first.add(&growth));
                }
                self.lower(Quality::Phase);
                first
            }
            Err(Refusal::Circular) => {
                let value = self.first_round(&symbol.into());
                self.held_divisor = divisor.as_constant().filter(|number| !number.is_zero()).cloned();
                self.lower(if value.is_zero() { Quality::Phase } else { Quality::Partial });
                Poly::int(value).into()
            }
            Err(refusal) => return Err(refusal),
        };
        self.guards.extend(self.stepper.engine.terms.meaning(symbol).cloned());
        Ok(held)
    }

    /// The form is a whole number, and has no `round`.
    pub fn integer(&mut self, form: &Ratio) -> Result<Poly, Refusal> {
        match form.as_poly() {
            Some(poly) => Ok(poly.clone()),
            None => self.stepper.quotient(&form.numerator, &form.denominator.clone().into()).ok_or(Refusal::Unsolved),
        }
    }

    /// Guesses the choices of later rounds: each keeps its distance to a bound that moves, or else repeats round 0.
    fn choice(&mut self, symbol: Symbol, first: Poly, is_count: bool) -> Result<Ratio, Refusal> {
        let is_bounded_above = |poly: &Poly| {
            let opposite = -poly;
            self.guards
                .iter()
                .any(|guard| matches!(guard, Constraint::NonNegative(other) if other.terms() == opposite.terms()))
        };
        let mut limits: Vec<(bool, &Poly)> = self
            .guards
            .iter()
            .filter_map(|guard| match guard {
                Constraint::Zero(poly) if poly.mentions(symbol) => Some((true, poly)),
                Constraint::NonNegative(poly) if poly.mentions(symbol) => Some((is_bounded_above(poly), poly)),
                _ => None,
            })
            .collect();
        limits.sort_by_key(|(is_tight, _)| !is_tight);
        let limits: Vec<_> =
            limits.into_iter().filter_map(|(is_tight, poly)| Some((is_tight, poly.isolate(symbol)?))).collect();
        for (is_tight, (factor, rest)) in limits {
            let is_later_choice = |other| other > symbol && self.placeholders.contains_key(&other);
            if rest.as_constant().is_some() || rest.symbols().any(is_later_choice) {
                continue;
            }
            // A choice that is compared with the previous one keeps the slope that it had in round 0.
            let is_last = |other: &Symbol| matches!(self.placeholders.get(other), Some(Placeholder::Variable { next, .. }) if *next == Some(symbol.into()));
            if let Some(last) = rest.symbols().find(is_last) {
                let slope = self.first_round(&(Poly::symbol(symbol) - Poly::symbol(last)));
                self.lower(Quality::Partial);
                return Ok(first.add_scaled(&self.round.into(), &slope).into());
            }
            let rest = match self.poly(&rest) {
                Err(refusal @ Refusal::Period(_)) => return Err(refusal),
                Err(_) => continue,
                Ok(rest) => rest,
            };
            let falls = rest.growth(self.round).numerator.terms().iter().any(|(_, factor)| factor.is_negative());
            if (is_tight || falls)
                && let Some(growth) = self.whole_growth(&rest, &-factor)?
            {
                self.tied.extend((!is_tight || !is_count).then(|| first.clone()));
                return Ok(growth.add(&first.into()));
            }
        }
        self.tied.push(first.clone());
        Ok(first.into())
    }
}
