//! Candidates for what arrays hold: each condition on elements, over each range that a loop goes through.
//!
//! `for i in 0..n: b[i] := a[i]` suggests the condition `b[k] = a[k]`, and the ranges `[0..i)`, `[i..n)` and `[0..n)`.
//! The ranges are those of Gopan, Reps and Sagiv, and of Halbwachs and Péron.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, Expr, Var};
use pincer_solver::Poly;

use super::is_constant;
use super::normal::{push_new, unwrapped};
use super::outline::{Loop, Outline, has_cells};
use super::predicates::{comparisons, variants};
use crate::limits::LIMITS;
use crate::prove::Fact;

/// Where the conditions come from. Each takes in those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub enum Breadth {
    /// The last test of an element before the goal, and the stores.
    Goal,
    /// All tests of elements, and flags that may switch the goal's off.
    Conditions,
    /// If the goal compares neighbours: the order between a range and the elements at the ends of ranges.
    Order,
}

type Range = (Expr, Expr);

/// `None` if there are none of this breadth.
pub fn candidates(outline: &Outline, breadth: Breadth) -> Option<Vec<Fact>> {
    let tests = outline.conditions.iter().rev().filter(|it| has_cells(&it.1));
    let goal = tests.clone().find(|it| Some(it.0) <= outline.goal).or(tests.clone().next()).map(|it| &it.1);
    let mut conditions: Vec<Expr> = goal.into_iter().flat_map(|goal| [goal.clone(), goal.negated()]).collect();
    let own = conditions.len();
    conditions.extend(
        outline
            .stores
            .iter()
            .map(|(cell, value)| Expr::binary(BinaryOp::Eq, Expr::Var(Fact::cell(*cell)), value.clone())),
    );
    if breadth > Breadth::Goal {
        let mut found = Vec::new();
        tests.for_each(|it| comparisons(&it.1, &mut found));
        let all = found.iter().flat_map(|(op, left, right)| variants(*op, left, right));
        conditions.extend(all.flat_map(|test| [test.negated(), test]));
    }
    let facts = |conditions: &[Expr]| -> Vec<Fact> { conditions.iter().filter_map(|it| outline.fact(it)).collect() };
    let (single, mut general) = (facts(&conditions), Vec::new());
    let goals: Vec<Fact> = facts(&conditions[..own]).iter().flat_map(|fact| outline.generalised(fact)).collect();
    let zeros = outline.filled.iter().map(|&array| on_element(array, BinaryOp::Eq, Expr::int(0)));
    single.iter().flat_map(|fact| outline.generalised(fact)).chain(zeros).for_each(|fact| push_new(&mut general, fact));
    let mut ranges = outline.ranges();
    if breadth == Breadth::Conditions {
        goals.iter().flat_map(|goal| outline.before_stores(goal)).for_each(|fact| push_new(&mut general, fact));
        general.truncate(LIMITS.prove.segment_conditions);
        general.extend(outline.flags().iter().flat_map(|flag| goals.iter().map(move |goal| unless(flag, goal))));
    }
    let ends = outline.ends(&ranges);
    if breadth == Breadth::Order {
        general.truncate(LIMITS.prove.segment_conditions);
        general.extend(outline.order(&goals, &ends)?);
        ranges = ends.iter().flat_map(|low| ends.iter().map(move |high| (low.clone(), high.clone()))).collect();
    }
    let ranged = ranges.iter().flat_map(|range| general.iter().filter_map(move |fact| outline.over(fact, range)));
    Some(outline.comparisons_of(&ends).into_iter().chain(single).chain(ranged).collect())
}

/// That `array[INDEX]` compares so with the value.
fn on_element(array: Var, op: BinaryOp, value: Expr) -> Fact {
    let condition = Expr::binary(op, Expr::Var(Fact::cell(0)), value);
    Fact { range: None, cells: vec![(array, Expr::Var(Fact::INDEX))], condition }
}

fn unless(exception: &Expr, fact: &Fact) -> Fact {
    Fact { condition: Expr::binary(BinaryOp::Or, exception.clone(), fact.condition.clone()), ..fact.clone() }
}

impl Outline {
    /// With just the cells that the condition has. `None` if it has none, or one whose index is an element.
    fn fact(&self, condition: &Expr) -> Option<Fact> {
        let used: Vec<usize> = condition.vars().into_iter().filter_map(Fact::cell_number).collect();
        let cells: Vec<_> = used.iter().map(|&cell| self.cells[cell].clone()).collect();
        let own = |var| Some(Fact::cell(used.iter().position(|&cell| Fact::cell(cell) == var)?));
        let condition = self.normaliser.normal(&condition.renamed(&mut |var| own(var).unwrap_or(var)));
        (!cells.is_empty() && !cells.iter().any(|cell| has_cells(&cell.1))).then_some(Fact {
            range: None,
            cells,
            condition,
        })
    }

    /// The fact with `INDEX` in the place of one of its indexes, in each way that this can be done.
    fn generalised(&self, fact: &Fact) -> Vec<Fact> {
        let mut general = Vec::new();
        for (number, (_, index)) in fact.cells.iter().enumerate() {
            for var in index.vars() {
                let image = self.solved(&self.position(index, var), var);
                let change =
                    |expr: &Expr| self.normaliser.normal(&expr.substituted(&|it| image.clone().filter(|_| it == var)));
                general.extend(image.as_ref().map(|_| fact.map(change)));
            }
            if is_constant(index) {
                general.push(fact.clone());
                general.last_mut().into_iter().for_each(|fact| fact.cells[number].1 = Expr::Var(Fact::INDEX));
            }
        }
        // Of `a[k] ≤ a[k + 1]` and `a[k - 1] ≤ a[k]`, one is enough.
        general.retain(|fact| self.offsets(fact).all(|offset| !offset.is_negative()));
        general
    }

    /// What ranges speak of, for an index that this variable moves: the index itself, or the variable if it skips elements.
    fn position(&self, index: &Expr, var: Var) -> Expr {
        if self.solved(index, var).is_some() { index.clone() } else { Expr::Var(var) }
    }

    /// The variable's value when the position is `INDEX`. It may stand there as `±var`, or as `var / size`.
    fn solved(&self, position: &Expr, var: Var) -> Option<Expr> {
        let (normaliser, poly) = (&self.normaliser, self.normaliser.poly(position));
        let symbol = poly.symbols().find(|&symbol| normaliser.meaning(symbol).mentions(|other| other == var))?;
        let (factor, rest) = poly.isolate(symbol).filter(|(factor, _)| factor.abs().is_one())?;
        let value = normaliser.expr(&(normaliser.poly(&Expr::Var(Fact::INDEX)) - rest).scale(&factor));
        match normaliser.meaning(symbol) {
            Expr::Var(_) => Some(value),
            Expr::Binary(BinaryOp::DivFloor, offset, size) if *offset == Expr::Var(var) => {
                Some(Expr::Binary(BinaryOp::Mul, size, value.into()))
            }
            _ => None,
        }
    }

    /// The constants `c` of the cells that are at `INDEX + c`.
    fn offsets(&self, fact: &Fact) -> impl Iterator<Item = Int> {
        let index = self.normaliser.poly(&Expr::Var(Fact::INDEX));
        fact.cells.iter().filter_map(move |cell| (self.normaliser.poly(&cell.1) - &index).as_constant().cloned())
    }

    /// The fact for those indexes at which all its neighbouring cells lie in the range.
    fn over(&self, fact: &Fact, (low, high): &Range) -> Option<Fact> {
        let high = self.normaliser.plus(high, -self.offsets(fact).max().unwrap_or_default());
        let length = self.normaliser.poly(&high) - self.normaliser.poly(low);
        length
            .as_constant()
            .is_none_or(Int::is_positive)
            .then(|| Fact { range: Some((low.clone(), high)), ..fact.clone() })
    }

    /// What must hold of an element before the stores that compute it from itself or another, for the goal to hold after.
    fn before_stores(&self, goal: &Fact) -> Vec<Fact> {
        let mut facts = vec![goal.clone()];
        for (cell, value) in self.stores.iter().rev() {
            let (Some(last), Some(source)) = (facts.last(), self.fact(value)) else { continue };
            if let ([(array, _)], [(from, _)]) = (&last.cells[..], &source.cells[..])
                && *array == self.cells[*cell].0
            {
                let condition =
                    last.condition.substituted(&|var| (var == Fact::cell(0)).then(|| source.condition.clone()));
                facts.push(Fact {
                    condition: self.normaliser.normal(&condition),
                    ..on_element(*from, BinaryOp::Eq, Expr::int(0))
                });
            }
        }
        facts
    }

    /// Tests, both ways, of the variables that loops set without counting: `found = 0`.
    fn flags(&self) -> Vec<Expr> {
        let is_flag = |var: Var| {
            self.loops.iter().any(|it| it.written.contains(&var))
                && self.loops.iter().flat_map(|it| &it.counters).all(|it| it.0 != var)
        };
        let mut tests = Vec::new();
        self.conditions.iter().rev().for_each(|it| comparisons(&it.1, &mut tests));
        tests.retain(|(_, left, right)| matches!(left, Expr::Var(var) if is_flag(*var)) && is_constant(right));
        let tests =
            tests.iter().take(LIMITS.prove.segment_flags).flat_map(|(op, left, right)| variants(*op, left, right));
        tests.flat_map(|test| [test.negated(), test]).collect()
    }

    /// For each access that a counter moves: what it has passed, what lies ahead, and both.
    fn ranges(&self) -> Vec<Range> {
        let mut ranges = Vec::new();
        for &(node, cell) in &self.accesses {
            let index = &self.cells[cell].1;
            for around in self.loops.iter().filter(|it| it.nodes.contains(&node)) {
                let own = around.counters.iter().filter(|(counter, _)| index.mentions(|var| var == *counter));
                let own = own.flat_map(|&counter| self.ranges_of(around, &self.position(index, counter.0), counter));
                own.for_each(|range| push_new(&mut ranges, range));
            }
        }
        ranges.retain(|(low, high)| low != high && !has_cells(low) && !has_cells(high));
        ranges.truncate(LIMITS.prove.segment_ranges * self.loops.len());
        ranges
    }

    fn ranges_of(&self, around: &Loop, position: &Expr, (counter, rises): (Var, bool)) -> Vec<Range> {
        let moves_up =
            self.normaliser.poly(position).coefficient(&[self.normaliser.symbol(Expr::Var(counter))]).is_negative()
                != rises;
        let end_at = |value: &Expr| {
            let position = position.substituted(&|var| (var == counter).then(|| unwrapped(value)));
            self.normaliser.plus(&position, i32::from(!moves_up))
        };
        let (now, start) = (end_at(&Expr::Var(counter)), around.entry.get(&counter).map(end_at));
        let tests = self.conditions.iter().filter(|(node, _, is_branch)| *is_branch && around.nodes.contains(node));
        let mut limits = Vec::new();
        tests.for_each(|test| {
            test.1.walk(&mut |part| limits.extend(self.limit(part, counter, rises).as_ref().map(end_at)))
        });
        // The code before the loop may have dealt with the first element.
        let starts =
            start.iter().flat_map(|start| [start.clone(), self.normaliser.plus(start, if moves_up { -1 } else { 1 })]);
        let starts: Vec<Expr> = starts.filter(|start| !matches!(start, Expr::Const(it) if it.is_negative())).collect();
        let (lows, highs) = if moves_up { (starts, limits) } else { (limits, starts) };
        let lows = lows.into_iter().chain([Expr::int(0)]);
        let from = |low: Expr| [&now].into_iter().chain(&highs).map(move |high| (low.clone(), high.clone()));
        lows.chain([now.clone()]).flat_map(from).collect()
    }

    /// The counter's first value at which the comparison turns.
    fn limit(&self, test: &Expr, counter: Var, rises: bool) -> Option<Expr> {
        let Expr::Binary(op, left, right) = test else { return None };
        let difference = self.normaliser.poly(&unwrapped(left)) - self.normaliser.poly(&unwrapped(right));
        let (factor, rest) =
            difference.isolate(self.normaliser.symbol(Expr::Var(counter))).filter(|it| it.0.abs().is_one())?;
        let turns_after_zero = match op {
            BinaryOp::Eq | BinaryOp::Ne => false,
            BinaryOp::Le | BinaryOp::Gt => factor.is_one() == rises,
            BinaryOp::Lt | BinaryOp::Ge => factor.is_one() != rises,
            _ => return None,
        };
        Some(
            self.normaliser
                .expr(&(rest.scale(&-factor) + Poly::int(i32::from(turns_after_zero) * if rises { 1 } else { -1 }))),
        )
    }

    fn ends(&self, ranges: &[Range]) -> Vec<Expr> {
        let mut ends = Vec::new();
        ranges.iter().flat_map(|(low, high)| [low, high]).for_each(|end| push_new(&mut ends, end.clone()));
        ends.truncate(LIMITS.prove.segment_ranges);
        ends
    }

    /// How each index may lie among the ends and the other indexes. A sentinel at `n` keeps a search at `i ≤ n`.
    fn comparisons_of(&self, ends: &[Expr]) -> Vec<Fact> {
        let indexes =
            self.cells.iter().map(|cell| &cell.1).filter(|index| !has_cells(index)).take(LIMITS.prove.segment_ranges);
        let mut facts = Vec::new();
        for index in indexes.clone().filter(|index| !is_constant(index)) {
            let others = ends.iter().chain(indexes.clone());
            for other in others
                .filter(|other| (self.normaliser.poly(index) - self.normaliser.poly(other)).as_constant().is_none())
            {
                let ops = [BinaryOp::Lt, BinaryOp::Le, BinaryOp::Ge];
                facts.extend(ops.map(|op| Fact::from(Expr::binary(op, index.clone(), other.clone()))));
            }
        }
        facts
    }

    /// What sorting keeps: the last element before a counter is below all the rest, or the one at it above all before.
    fn order(&self, goals: &[Fact], ends: &[Expr]) -> Option<Vec<Fact>> {
        let array = goals.iter().find(|goal| self.offsets(goal).any(|offset| offset.is_one()))?.cells[0].0;
        let is_moving =
            |end: &&Expr| self.loops.iter().flat_map(|it| &it.counters).any(|it| end.mentions(|var| var == it.0));
        let mut facts = Vec::new();
        for end in ends.iter().filter(is_moving) {
            let fixed = ends
                .iter()
                .filter(|end| !is_moving(end))
                .map(|other| Expr::binary(BinaryOp::Eq, end.clone(), other.clone()));
            let is_outside = fixed.reduce(|a, b| Expr::binary(BinaryOp::Or, a, b))?;
            for (index, op) in [self.normaliser.plus(end, -1), end.clone()]
                .into_iter()
                .flat_map(|it| [(it.clone(), BinaryOp::Le), (it, BinaryOp::Ge)])
            {
                let mut fact = on_element(array, op, Expr::Var(Fact::cell(1)));
                fact.cells.push((array, index));
                facts.push(unless(&is_outside, &fact));
            }
        }
        Some(facts)
    }
}
