//! Picks the few facts of a proof that are worth showing: an unsat core of the paths to the goal, found by deletion.
//!
//! Of `0 ≤ i`, `i ≤ n` and `j = 2i` at a loop that runs while `i < n`, the goal `j = 2n` needs the last two.

use std::cmp::Reverse;
use std::ops::Range;

use pincer_ir::budget::Budget;
use pincer_solver::Constraint;

use super::system::TransitionSystem;

/// How hard a constraint is to read.
pub fn difficulty(constraint: &Constraint) -> (usize, usize) {
    let (mut symbols, mut bits) = (0, 0);
    constraint.for_each_poly(&mut |poly| {
        symbols += poly.symbols().count();
        bits += poly.constant().bits() + poly.terms().iter().map(|(_, factor)| 4 * factor.bits()).sum::<usize>();
    });
    (2 * symbols + usize::from(matches!(constraint, Constraint::Multiple(..))), bits)
}

/// For the cut points with a path to `FAIL`, facts that rule it out. Each holds on every run through its cut point.
pub fn needed_facts(system: &TransitionSystem, budget: &mut Budget) -> Vec<(usize, Constraint)> {
    let needed: Vec<Vec<Constraint>> = (0..system.locations.len()).map(|at| needed_at(system, at, budget)).collect();
    let located: Vec<_> = system.locations.iter().zip(needed).collect();
    let mut facts = Vec::new();
    for parts in located.chunk_by(|a, b| a.0.case.cut_point == b.0.case.cut_point) {
        let all = |parts: &[Constraint]| Constraint::all(parts.iter().cloned());
        let shown: Vec<Constraint> = match parts {
            [(_, needed)] => needed.clone(),
            _ if parts.iter().all(|(_, needed)| needed.is_empty()) => Vec::new(),
            _ if parts[0].0.case.is_later_round.is_some() => {
                let ways =
                    parts.iter().map(|(location, needed)| Constraint::all([all(&location.case.guard), all(needed)]));
                vec![Constraint::any(ways)]
            }
            _ => {
                parts.iter().map(|(at, needed)| Constraint::any([all(&at.case.guard).negated(), all(needed)])).collect()
            }
        };
        facts.extend(
            shown.into_iter().filter(|it| it.as_constant().is_none()).map(|fact| (parts[0].0.case.cut_point, fact)),
        );
    }
    facts
}

/// Leaves out facts, equations last and else the hardest first, for as long as the goal still follows.
fn needed_at(system: &TransitionSystem, at: usize, budget: &mut Budget) -> Vec<Constraint> {
    let location = &system.locations[at];
    let mut trial = TransitionSystem { locations: system.locations.clone(), paths: Vec::new(), ..*system };
    let mut suffice = |facts: &[Constraint], budget: &mut Budget| {
        trial.locations[at].case.facts = facts.to_vec();
        system.failures().filter(|path| path.from == Some(at)).all(|path| trial.is_ruled_out(path, &[], budget))
    };
    if suffice(&[], budget) {
        return Vec::new();
    }
    let mut facts = with_equations(&location.case.facts);
    facts.sort_by_key(|fact| Reverse((!matches!(fact, Constraint::Zero(_)), difficulty(fact))));
    shrink(&mut facts, 0..location.case.facts.len(), &mut |facts| !budget.is_empty() && suffice(facts, budget));
    facts.into_iter().rev().collect()
}

/// Removes all of the range if the other facts suffice, and else tries each half. Gives the number that it kept.
fn shrink(facts: &mut Vec<Constraint>, range: Range<usize>, suffice: &mut impl FnMut(&[Constraint]) -> bool) -> usize {
    let (start, end) = (range.start, range.end.min(facts.len()));
    let rest = [&facts[..start], &facts[end..]].concat();
    if start == end || !rest.is_empty() && suffice(&rest) {
        *facts = rest;
        return 0;
    }
    let half = (end - start) / 2;
    if half == 0 {
        return 1;
    }
    let kept = shrink(facts, start..start + half, suffice);
    kept + shrink(facts, start + kept..end - half + kept, suffice)
}

/// The facts, with each pair of opposite inequalities as one equation.
pub fn with_equations(facts: &[Constraint]) -> Vec<Constraint> {
    let mut merged = Vec::new();
    for fact in facts {
        let fact = match fact {
            Constraint::NonNegative(poly) if facts.contains(&Constraint::NonNegative(-poly)) => {
                Constraint::zero(poly.clone())
            }
            _ => fact.clone(),
        };
        merged.extend((!merged.contains(&fact)).then_some(fact));
    }
    merged
}
