//! Floyd's method again, on blocks instead of paths, and with facts that may speak of every element of a range.
//!
//! Such a fact is proved for one index that may be any. It is assumed only at the indexes where its block reads the
//! array, as Bradley, Manna and Sipma do. From `a[0..i) = 0`, the round `a[i] := 0; i := i + 1` gives it again: at an
//! index `k` below the new `i`, either `k` is the old `i`, or the old fact at `k` applies.

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Expr, Var};
use pincer_solver::smt::{Bit, Integers, Logic, Words};
use rustc_hash::FxHashSet;

use super::blocks::{Block, State};
use super::{Checked, Rejection};
use crate::prove::Fact;
use crate::prove::cfg::Cfg;

/// For each cut point, its invariant. Blocks go on through one that has none.
pub type Invariants = [Option<Vec<Fact>>];

/// Accepts only if no run of the slice gets to `FAIL`.
pub fn check(slice: &Cfg, invariants: &Invariants, uses_bits: bool, budget: &mut Budget) -> Result<Checked, Rejection> {
    // A word may break its bounds on a path that the run does not take, so it is no index to assume a fact at.
    let has_ranges = invariants.iter().flatten().flatten().any(|fact| fact.range.is_some());
    if invariants.len() != slice.cut_points.len() || uses_bits && has_ranges {
        return Err(Rejection::Malformed);
    }
    let sources = (0..invariants.len()).filter(|&at| invariants[at].is_some()).map(Some);
    for from in sources.rev().chain([None]) {
        let check_block = if uses_bits { check_block::<Words> } else { check_block::<Integers> };
        check_block(slice, invariants, from, budget).unwrap_or(Err(Rejection::OutOfSteps))?;
    }
    Ok(Checked(()))
}

fn check_block<L: Logic>(
    slice: &Cfg,
    invariants: &Invariants,
    from: Option<usize>,
    budget: &mut Budget,
) -> Option<Result<(), Rejection>> {
    let ends: Vec<bool> = invariants.iter().map(Option::is_some).collect();
    let mut formula = Formula::new(Block::<L>::new(slice, from, &ends, budget)?);
    let before = from.iter().flat_map(|&from| invariants[from].iter().flatten());
    let premises: Vec<Bit> = before.filter_map(|fact| formula.premise(fact)).collect();
    let mut violations = vec![([formula.block.failure, Bit::TRUE], Rejection::GoalNotImplied)];
    for (to, arrives) in formula.arrivals() {
        let rejection = if from.is_none() { Rejection::NotEstablished } else { Rejection::NotPreserved };
        for fact in invariants[to].iter().flatten() {
            violations.push(([arrives, !formula.conclusion(Some(to), fact).unwrap_or(Bit::FALSE)], rejection));
        }
    }
    for (violation, rejection) in violations.into_iter().filter(|(bits, _)| !bits.contains(&Bit::FALSE)) {
        if formula.solve(&[&violation[..], &premises].concat(), budget)? {
            return Some(Err(rejection));
        }
    }
    Some(Ok(()))
}

/// A block, with facts about the states before it and after it.
pub struct Formula<'a, L: Logic> {
    pub block: Block<'a, L>,
    /// The index at which conclusions with a range are stated.
    any_index: Option<L::Value>,
    quantified: Vec<Quantified<L::Value>>,
}

/// A premise with a range.
struct Quantified<V> {
    fact: Fact,
    /// Implies its instances.
    is_assumed: Bit,
    /// For each cell whose index is `slope · INDEX + offset`: the array's version, the slope and the offset.
    patterns: Vec<(usize, V, V)>,
    /// How many of the block's reads were looked at, and the instances that they led to.
    seen: usize,
    instances: FxHashSet<V>,
}

impl<'a, L: Logic> Formula<'a, L> {
    pub fn new(block: Block<'a, L>) -> Self {
        Formula { block, any_index: None, quantified: Vec::new() }
    }

    /// The cut points where the block ends, each with whether the run gets there.
    pub fn arrivals(&self) -> Vec<(usize, Bit)> {
        self.block.arrivals.iter().map(|(to, state)| (*to, state.is_reached)).collect()
    }

    /// A bit that may be assumed if the fact holds at the block's start. Without a range, it is just whether that is so.
    pub fn premise(&mut self, fact: &Fact) -> Option<Bit> {
        if fact.range.is_none() {
            return self.block.instance(None, fact, None);
        }
        let patterns = fact.cells.iter().filter_map(|(array, index)| self.block.pattern(*array, index)).collect();
        let is_assumed = self.block.logic.circuit().input();
        self.quantified.push(Quantified {
            fact: fact.clone(),
            is_assumed,
            patterns,
            seen: 0,
            instances: FxHashSet::default(),
        });
        Some(is_assumed)
    }

    /// A bit that can be false if the fact does not hold on arrival at the cut point, or else at the start.
    pub fn conclusion(&mut self, to: Option<usize>, fact: &Fact) -> Option<Bit> {
        if self.any_index.is_none() && fact.range.is_some() {
            self.any_index = self.block.logic.choose(&IntSet::ALL);
        }
        self.block.instance(to, fact, self.any_index.as_ref().filter(|_| fact.range.is_some()))
    }

    /// As `Logic::solve`.
    pub fn solve(&mut self, assumptions: &[Bit], budget: &mut Budget) -> Option<bool> {
        let assumed: FxHashSet<Bit> = assumptions.iter().copied().filter(|_| !self.quantified.is_empty()).collect();
        while let Some(premise) = self
            .quantified
            .iter_mut()
            .find(|it| it.seen < self.block.arrays.reads.len() && assumed.contains(&it.is_assumed))
        {
            premise.instantiate(&mut self.block);
            self.block.logic.circuit().pay(budget)?;
        }
        self.block.logic.solve(assumptions, budget)
    }
}

impl<V: Clone + Eq + std::hash::Hash> Quantified<V> {
    /// Any instance is true. Those for the reads of other instances are limited, since `a[k] ≤ a[k + 1]` leads on for ever.
    fn instantiate<L: Logic<Value = V>>(&mut self, block: &mut Block<L>) {
        while let Some((version, index, depth)) = block.arrays.reads.get(self.seen).cloned() {
            self.seen += 1;
            let patterns = self.patterns.iter().filter(|pattern| pattern.0 == version);
            for (_, slope, offset) in
                patterns.clone().filter(|_| depth == 0 || depth == 1 && patterns.clone().count() == 1)
            {
                let distance = block.logic.arithmetic(BinaryOp::Sub, &index, offset);
                let at = distance.and_then(|distance| block.logic.arithmetic(BinaryOp::DivFloor, &distance, slope));
                if let Some(at) = at.filter(|at| self.instances.insert(at.clone())) {
                    block.arrays.depth = depth + 1;
                    let holds = block.instance(None, &self.fact, Some(&at)).unwrap_or(Bit::TRUE);
                    block.logic.circuit().require(&[!self.is_assumed, holds]);
                    block.arrays.depth = 0;
                }
            }
        }
    }
}

impl<L: Logic> Block<'_, L> {
    fn pattern(&mut self, array: Var, index: &Expr) -> Option<(usize, L::Value, L::Value)> {
        let [offset, next] = [Int::ZERO, Int::ONE].map(|at| {
            let at = self.logic.constant(&at);
            self.logic.value(index, &|var| if var == Fact::INDEX { Some(at.clone()) } else { self.start.number(var) })
        });
        let slope = self.logic.arithmetic(BinaryOp::Sub, &next?, offset.as_ref()?)?;
        self.logic.bounds(&slope).as_single().filter(|slope| !slope.is_zero())?;
        Some((self.start.array(array)?, slope, offset?))
    }

    /// Whether the fact holds at this index, at the start or on an arrival. One that divides by 0 does not hold.
    fn instance(&mut self, arrival: Option<usize>, fact: &Fact, at: Option<&L::Value>) -> Option<Bit> {
        let (state, logic) = (arrival.map_or(Some(&self.start), |to| self.arrivals.get(&to))?, &mut self.logic);
        let mut cells = Vec::new();
        for (array, index) in &fact.cells {
            let index = logic.value(index, &variables(state, at, &[]))?;
            cells.push(self.arrays.read(logic, state.array(*array)?, &index)?);
        }
        let variables = variables(state, at, &cells);
        let mut holds = logic.holds(&fact.condition, &variables)?;
        if let Some((low, high)) = &fact.range {
            let (low, high) = (logic.value(low, &variables)?, logic.value(high, &variables)?);
            let violation = [!logic.less(at?, &low), logic.less(at?, &high), !holds];
            holds = !logic.circuit().all(violation);
        }
        let mut parts = Vec::new();
        fact.exprs().for_each(|expr| expr.walk(&mut |part| parts.push(part)));
        for part in parts {
            let is_defined = match part {
                Expr::Binary(op, _, divisor) if op.is_division() => logic.holds(divisor, &variables)?,
                Expr::Binary(BinaryOp::Shl | BinaryOp::Shr, _, amount) => {
                    let amount = logic.value(amount, &variables)?;
                    logic.within(&amount, &Interval::SHIFTS)
                }
                _ => Bit::TRUE,
            };
            holds = logic.circuit().and(holds, is_defined);
        }
        Some(holds)
    }
}

fn variables<V: Clone>(state: &State<V>, at: Option<&V>, cells: &[V]) -> impl Fn(Var) -> Option<V> {
    move |var| match Fact::cell_number(var) {
        Some(number) => cells.get(number).cloned(),
        None if var == Fact::INDEX => at.cloned(),
        None => state.number(var),
    }
}
