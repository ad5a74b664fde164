//! Sets and boxes from inside symbolic states: cut one around a solution, ask for a solution outside, and repeat.

use pincer_ir::Var;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::number::{IntSet, Interval};
use pincer_solver::{Constraint, Poly, Terms, inner_box};

use super::boxes::Sides;
use super::{Kept, sets};
use crate::implication::member;
use crate::limits::LIMITS;
use crate::under::symbolic::Path;

pub struct Cutter<'a> {
    terms: &'a Terms,
    budget: Budget,
}

/// The values to cut a box for, and a path whose constraints cover every symbol in them.
struct Target {
    path: Path,
    polys: Vec<Poly>,
}

impl<'a> Cutter<'a> {
    pub fn new(terms: &'a Terms) -> Cutter<'a> {
        Cutter { terms, budget: Budget::new(LIMITS.details.question_steps, &Cancel::default()) }
    }

    pub fn values(&mut self, states: &[Kept], var: Var) -> Vec<IntSet> {
        let (mut found, mut targets) = (Vec::new(), Vec::new());
        for state in states {
            let Some(poly) = state.store.number(var).map(|poly| state.path.simplify(self.terms, poly)) else {
                continue;
            };
            found.push(IntSet::single(state.path.valuation(self.terms).of(&poly)));
            if poly.as_constant().is_none() {
                targets.push((&state.path, poly));
            }
        }
        let mut unfinished = Vec::new();
        for (path, poly) in targets {
            let Some(target) = self.target(path, vec![poly]) else { continue };
            found.extend(self.cut(&target, &target.path).into_iter().flatten());
            unfinished.push(target);
        }
        for _ in 1..LIMITS.details.sets_per_state {
            unfinished.retain(|target| {
                found = sets::union(std::mem::take(&mut found));
                let outside = Constraint::all(found.iter().map(|set| member(&target.polys[0], set).negated()));
                self.cut_where(target, outside).map(|sides| found.extend(sides)).is_some()
            });
        }
        found
    }

    pub fn boxes(&mut self, states: &[Kept], vars: &[Var]) -> Vec<Sides> {
        let (mut boxes, mut unfinished) = (Vec::new(), Vec::new());
        for state in states {
            let mut symbolic = 0;
            let values =
                vars.iter().filter_map(|var| Some((*var, state.path.simplify(self.terms, state.store.number(*var)?))));
            let (vars, polys): (Vec<Var>, Vec<Poly>) = values
                .filter(|(_, poly)| {
                    symbolic += usize::from(poly.as_constant().is_none());
                    poly.as_constant().is_some() || symbolic <= LIMITS.details.symbolic_sides
                })
                .unzip();
            let mut solution = state.path.valuation(self.terms);
            let point: Vec<IntSet> = polys.iter().map(|poly| IntSet::single(solution.of(poly))).collect();
            let target = (symbolic > 0).then(|| self.target(&state.path, polys)).flatten();
            let sides = target.as_ref().and_then(|target| self.cut(target, &target.path)).unwrap_or(point);
            boxes.push(vars.iter().copied().zip(sides.clone()).collect());
            unfinished.extend(target.map(|target| (target, vars, vec![sides])));
        }
        for round in 1..LIMITS.details.boxes_per_state {
            unfinished.retain_mut(|(target, vars, cut)| {
                // A solution well away from the boxes so far gives more than one right beside them.
                let next = [4 * round as i64, 0].into_iter().find_map(|margin| {
                    let outside = cut.iter().map(|sides| {
                        Constraint::all(
                            target.polys.iter().zip(sides).map(|(poly, side)| member(poly, &widened(side, margin))),
                        )
                        .negated()
                    });
                    self.cut_where(target, Constraint::all(outside))
                });
                boxes.extend(next.clone().map(|sides| vars.iter().copied().zip(sides).collect()));
                next.map(|sides| cut.push(sides)).is_some()
            });
        }
        boxes
    }

    fn target(&mut self, path: &Path, polys: Vec<Poly>) -> Option<Target> {
        let mut path = path.clone();
        self.budget.lend(LIMITS.details.cut_steps, |budget| {
            polys.iter().flat_map(Poly::symbols).try_for_each(|symbol| path.include(self.terms, symbol, budget))?;
            path.settle(budget).ok()
        })?;
        let polys = polys.iter().map(|poly| path.simplify(self.terms, poly)).collect();
        Some(Target { path, polys })
    }

    fn cut_where(&mut self, target: &Target, condition: Constraint) -> Option<Vec<IntSet>> {
        let solved = self
            .budget
            .lend(LIMITS.details.cut_steps, |budget| target.path.with(self.terms, condition, budget))
            .ok()?;
        self.cut(target, &solved)
    }

    /// A box around the solution of `solved`, a path with the target's constraints and perhaps more.
    fn cut(&mut self, target: &Target, solved: &Path) -> Option<Vec<IntSet>> {
        let slice = target.path.slice(target.polys.iter().flat_map(Poly::symbols), LIMITS.details.slice_symbols);
        let mut solution = solved.valuation(self.terms);
        let problem = target.path.problem(&slice, &mut |symbol| solution.symbol(symbol));
        self.budget.pay(100 + 10 * problem.iter().map(Constraint::size).sum::<u64>())?;
        self.budget.lend(LIMITS.details.cut_steps, |budget| {
            inner_box(&problem, &target.polys, &mut |symbol| solution.symbol(symbol), budget)
        })
    }
}

fn widened(set: &IntSet, margin: i64) -> IntSet {
    let Interval { low, high } = Interval::from(set).add(&Interval::between(-margin, margin));
    IntSet::range(low, high).filter(|_| margin > 0).unwrap_or_else(|| set.clone())
}
