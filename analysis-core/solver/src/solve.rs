//! Finds integers that satisfy polynomial constraints, by branch and bound over their linear relaxation.
//!
//! The relaxation leaves out disjunctions and disequalities, and lets a product differ from its factors' product. The
//! search splits on whatever its solution gets wrong. If it solves `x·y = 15` with `x = y = 2`, the cases are the
//! divisors of 15 for `x`. Linear problems are decided exactly, given steps enough.

use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, Interval};
use rustc_hash::FxHashMap;

use super::backjump::{Failure, Reasons, first_solution, pay};
use super::limits;
use super::relaxation::{Product, Relaxation};
use super::{Constraint, Poly, Symbol};

/// Trial divisions in the time of one step.
const DIVISIONS_PER_STEP: u64 = 8;

#[derive(Clone, Debug)]
pub enum Solution {
    Sat(Model),
    Unsat,
    Unknown,
}

impl Solution {
    pub fn is_unsat(&self) -> bool {
        matches!(self, Solution::Unsat)
    }

    pub fn model(self) -> Option<Model> {
        match self {
            Solution::Sat(model) => Some(model),
            Solution::Unsat | Solution::Unknown => None,
        }
    }
}

/// A value for every symbol; 0 for those that do not matter.
#[derive(Clone, Debug, Default)]
pub struct Model(FxHashMap<Symbol, Int>);

impl Model {
    pub fn get(&self, symbol: Symbol) -> Int {
        self.0.get(&symbol).cloned().unwrap_or_default()
    }

    pub fn evaluate(&self, poly: &Poly) -> Int {
        poly.evaluate(|symbol| self.get(symbol))
    }

    pub fn satisfies(&self, constraint: &Constraint) -> bool {
        constraint.holds(&mut |symbol| self.get(symbol))
    }
}

/// Finds integers, preferably small ones, that satisfy all the constraints. A step is about one operation on one
/// term. A non-linear problem that cannot be decided tends to use up the budget, so lend it a small one.
pub fn solve(constraints: &[Constraint], budget: &mut Budget) -> Solution {
    let mut facts = Facts(Vec::with_capacity(constraints.len()));
    let added = constraints.iter().try_for_each(|constraint| facts.add(constraint.clone(), Reasons::NONE));
    match added.and_then(|()| facts.search(0, budget)) {
        Ok(model) => Solution::Sat(model),
        Err(Failure::Refuted(_)) => Solution::Unsat,
        Err(Failure::GaveUp) => Solution::Unknown,
    }
}

/// A conjunction, with no `All` at the top.
#[derive(Clone)]
struct Facts(Vec<(Constraint, Reasons)>);

/// Cases that cover all solutions while `cover` holds. Each may use so many quarters of the budget that is left.
struct Split {
    cases: Vec<(Constraint, u64)>,
    cover: Reasons,
    /// The disjunction or disequality that the cases replace.
    replaced: Option<usize>,
}

enum Progress {
    Solved(Model),
    /// One more fact, which follows from the others.
    Learned(Constraint, Reasons),
    Split(Split),
}

impl Facts {
    fn add(&mut self, constraint: Constraint, why: Reasons) -> Result<(), Failure> {
        match (constraint.as_constant(), &constraint) {
            (Some(true), _) => {}
            (Some(false), _) => return Err(Failure::Refuted(why)),
            (_, Constraint::All(parts)) => return parts.iter().try_for_each(|part| self.add(part.clone(), why)),
            _ => self.0.push((constraint, why)),
        }
        Ok(())
    }

    fn search(mut self, depth: usize, budget: &mut Budget) -> Result<Model, Failure> {
        let mut solved = Vec::new();
        let mut model = loop {
            pay(budget, 24 + 4 * self.0.iter().map(|fact| fact.0.size()).sum::<u64>())?;
            let degree = self.degree();
            if degree > 1 && self.substitute_equation(degree, &mut solved)? {
                continue;
            }
            match self.relax(degree > 1, depth, budget)? {
                Progress::Solved(model) => break model,
                Progress::Learned(fact, why) => self.add(fact, why)?,
                Progress::Split(Split { cases, cover, replaced }) => {
                    replaced.map(|index| self.0.remove(index));
                    break first_solution(depth, cover, cases, |(case, quarters), why| {
                        pay(budget, self.0.len() as u64)?;
                        let mut facts = self.clone();
                        facts.add(case, why)?;
                        budget.lend(budget.left() / 4 * quarters + 3, |budget| facts.search(depth + 1, budget))
                    })?;
                }
            }
        };
        for (symbol, poly) in solved.iter().rev() {
            let value = model.evaluate(poly);
            model.0.insert(*symbol, value);
        }
        Ok(model)
    }

    fn degree(&self) -> usize {
        let mut degree = 0;
        self.0.iter().for_each(|fact| fact.0.for_each_poly(&mut |poly| degree = degree.max(poly.degree())));
        degree
    }

    /// Removes one symbol that a linear equation gives, so that equal products become the same monomial.
    fn substitute_equation(&mut self, degree: usize, solved: &mut Vec<(Symbol, Poly)>) -> Result<bool, Failure> {
        let usable = |poly: &Poly| {
            poly.degree() == 1 && poly.terms().len().saturating_pow(degree as u32) <= limits::EQUATION_EXPANSION
        };
        let equations = self.0.iter().filter_map(|(constraint, why)| match constraint {
            Constraint::Zero(poly) if usable(poly) => Some((poly, *why)),
            Constraint::NonNegative(poly) if usable(poly) => Some((poly, *why | self.opposite(poly)?)),
            _ => None,
        });
        let found = equations.filter_map(|(poly, why)| {
            let (monomial, _) = poly.terms().iter().rfind(|(_, factor)| factor.abs().is_one())?;
            Some((monomial[0], poly, why))
        });
        let Some((symbol, poly, why)) = found.min_by_key(|(_, poly, _)| poly.terms().len()) else { return Ok(false) };
        let Some((factor, rest)) = poly.isolate(symbol) else { return Ok(false) };
        let image = rest.scale(&-factor);
        for (constraint, own) in std::mem::take(&mut self.0) {
            if constraint.mentions(symbol) {
                self.add(constraint.map(&mut |poly| poly.replace(symbol, &image)), own | why)?;
            } else {
                self.0.push((constraint, own));
            }
        }
        solved.push((symbol, image));
        Ok(true)
    }

    /// The reasons for `poly ≤ 0`, if that is one of the facts.
    fn opposite(&self, poly: &Poly) -> Option<Reasons> {
        let constant = -poly.constant();
        self.0.iter().find_map(|(constraint, why)| match constraint {
            Constraint::NonNegative(other) if *other.constant() == constant => {
                let mut pairs = poly.terms().iter().zip(other.terms());
                (poly.terms().len() == other.terms().len() && pairs.all(|(a, b)| a.0 == b.0 && a.1 == -&b.1))
                    .then_some(*why)
            }
            _ => None,
        })
    }

    fn relax(&self, has_products: bool, depth: usize, budget: &mut Budget) -> Result<Progress, Failure> {
        let mut relaxation = Relaxation::new(&self.0);
        if has_products && !relaxation.products.is_empty() {
            relaxation.propagate(budget)?;
            for column in relaxation.products.iter().flat_map(|product| [product.left, product.right]) {
                let (bounds, why) = &relaxation.bounds[column];
                if let ([symbol], Some(_)) = (&relaxation.monomials[column][..], bounds.as_single()) {
                    return Ok(Progress::Learned(Constraint::within(&(*symbol).into(), bounds), *why));
                }
            }
        }
        let values = relaxation.take_system().solve(depth, budget)?;
        let symbols = relaxation.monomials.iter().zip(&values).filter(|(monomial, _)| monomial.len() == 1);
        let model = Model(symbols.map(|(monomial, value)| (monomial[0], value.clone())).collect());
        let mut broken = self.0.iter().enumerate().filter(|(_, fact)| !model.satisfies(&fact.0)).peekable();
        if broken.peek().is_none() {
            return Ok(Progress::Solved(model));
        }
        let choices = broken.filter_map(|(index, (constraint, _))| match constraint {
            Constraint::NonZero(poly) => {
                Some((index, Arc::from([Constraint::positive(poly.clone()), Constraint::negative(poly.clone())])))
            }
            Constraint::Any(cases) => Some((index, cases.clone())),
            _ => None,
        });
        if let Some((index, cases)) = choices.min_by_key(|(_, cases)| cases.len()) {
            let share = |case: usize| if has_products && case + 1 < cases.len() { 3 } else { 4 };
            let cases = cases.iter().enumerate().map(|(case, fact)| (fact.clone(), share(case))).collect();
            return Ok(Progress::Split(Split { cases, cover: self.0[index].1, replaced: Some(index) }));
        }
        split_product(&relaxation, &values, &model, budget)
    }
}

/// The relaxation's solution gets some product wrong.
fn split_product(
    relaxation: &Relaxation,
    values: &[Int],
    model: &Model,
    budget: &mut Budget,
) -> Result<Progress, Failure> {
    let poly = |column: usize| Poly::monomial(&relaxation.monomials[column]);
    let is_wrong = |product: &&Product| values[product.result] != model.evaluate(&poly(product.result));
    let wrong: Vec<&Product> = relaxation.products.iter().filter(is_wrong).collect();
    for &&Product { result, left, right } in &wrong {
        let two = Int::small(2);
        if left == right && !two.divides(&(&values[result] - &values[left])) {
            return Ok(Progress::Learned(Constraint::multiple(poly(result) - poly(left), &two), Reasons::NONE));
        }
    }
    let factors = wrong.iter().flat_map(|product| {
        relaxation.monomials[product.result].iter().map(|symbol| (relaxation.columns[&[*symbol][..]], product.result))
    });
    let width = |column: usize| relaxation.bounds[column].0.width();
    let (factor, product) =
        factors.min_by_key(|(column, _)| (width(*column).is_none(), width(*column))).ok_or(Failure::GaveUp)?;
    let ((bounds, why), (result, result_why)) = (&relaxation.bounds[factor], &relaxation.bounds[product]);
    let within = |bounds: Interval| Constraint::within(&poly(factor), &bounds);
    if let Some(divisors) = result.as_single().and_then(|value| divisors(value, budget)) {
        let cases = divisors.filter(|value| bounds.contains(value)).map(|value| (within(Interval::single(value)), 4));
        return Ok(Progress::Split(Split { cases: cases.collect(), cover: *why | *result_why, replaced: None }));
    }
    let halves = halves(bounds).ok_or(Failure::GaveUp)?;
    let guess = (Interval::single(values[factor].clone()), 2);
    let guess = width(factor).is_none_or(|width| width > Int::small(2)).then_some(guess);
    let cases = guess.into_iter().chain(halves).map(|(bounds, share)| (within(bounds), share)).collect();
    Ok(Progress::Split(Split { cases, cover: Reasons::NONE, replaced: None }))
}

/// Cuts the integers in two so that each part has some of `bounds`; the part with the smaller values comes first.
fn halves(bounds: &Interval) -> Option<[(Interval, u64); 2]> {
    if !bounds.is_at_least(&Int::ZERO) && !bounds.is_at_most(&Int::ZERO) {
        return Some([(Interval::at_least(0), 2), (Interval::at_most(-1), 4)]);
    }
    let Some(low) = bounds.low.as_ref().filter(|low| !low.is_negative()) else {
        return Some(halves(&bounds.negate())?.map(|(half, share)| (half.negate(), share)));
    };
    let far = low * low + Int::small(15);
    let cut = match &bounds.high {
        Some(high) => (low + high).shift_right(1).min(far),
        None if low.bits() > limits::FACTOR_BITS => return None,
        None => far,
    };
    Some([(Interval::at_most(cut.clone()), 4), (Interval::at_least(cut + Int::ONE), 4)])
}

/// Positive, then negative. `None` for 0, or when trial division would take too long.
fn divisors(value: &Int, budget: &mut Budget) -> Option<impl Iterator<Item = Int> + use<>> {
    let value = value.to_i64()?.checked_abs().filter(|value| *value > 0)?;
    let steps = value.isqrt() as u64 / DIVISIONS_PER_STEP;
    if steps > budget.left() || !budget.spend(steps) {
        return None;
    }
    let small: Vec<i64> = (1..=value.isqrt()).filter(|divisor| value % divisor == 0).collect();
    let large: Vec<i64> = small.iter().map(|divisor| value / divisor).filter(|large| !small.contains(large)).collect();
    // Balanced factors first: they make the smallest model.
    let positive: Vec<i64> = small.into_iter().rev().chain(large.into_iter().rev()).collect();
    Some(positive.clone().into_iter().chain(positive.into_iter().map(|divisor| -divisor)).map(Int::small))
}
