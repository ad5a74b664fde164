//! Unions of strided sets, written with few of them and never with a value too many.

use std::cmp::Reverse;

use pincer_ir::number::{Int, IntSet};

use crate::limits::LIMITS;

/// The same values, in ascending order of the sets.
pub fn union(sets: Vec<IntSet>) -> Vec<IntSet> {
    if let Some(whole) = as_one(&sets) {
        return vec![whole];
    }
    let (singles, mut sets): (Vec<IntSet>, Vec<IntSet>) = sets.into_iter().partition(|set| set.as_single().is_some());
    let mut values: Vec<Int> = singles.iter().map(|single| single.residue().clone()).collect();
    values.sort_unstable();
    values.dedup();
    values.retain(|value| !sets.iter().any(|set| set.contains(value)));
    sets.extend(progressions(&values));
    let mut next = if sets.len() <= LIMITS.details.merged_sets { 1 } else { sets.len() };
    while next < sets.len() {
        let is_pair = |other: usize| sets[other].as_single().is_some() && sets[next].as_single().is_some();
        let merged = (0..next).filter(|other| !is_pair(*other));
        match { merged }.find_map(|other| Some((other, as_one(&[sets[other].clone(), sets[next].clone()])?))) {
            Some((other, merged)) => {
                sets.remove(other);
                next -= 1;
                sets[next] = merged;
            }
            None => next += 1,
        }
    }
    sets.sort_by(|a, b| a.min().cmp(&b.min()));
    sets
}

/// Ascending values as evenly spaced runs. Any two values are evenly spaced, so a run of two must be consecutive.
fn progressions(mut values: &[Int]) -> Vec<IntSet> {
    let mut sets = Vec::new();
    while let Some(first) = values.first() {
        let stride = values.get(1).map_or(Int::ONE, |second| second - first);
        let len = 1 + values.windows(2).take_while(|pair| &pair[1] - &pair[0] == stride).count();
        let len = if len > 2 || stride.is_one() { len } else { 1 };
        sets.extend(IntSet::new(Some(first.clone()), Some(values[len - 1].clone()), stride, first.clone()));
        values = &values[len..];
    }
    sets
}

/// The union, when it is a single set.
pub fn as_one(sets: &[IntSet]) -> Option<IntSet> {
    let hull = sets.iter().cloned().reduce(|a, b| a.hull(&b))?;
    if sets.contains(&hull) {
        return Some(hull);
    }
    let mut period = hull.modulus().clone();
    for modulus in sets.iter().map(IntSet::modulus).filter(|modulus| !modulus.is_zero()) {
        period = period.div_trunc(&period.gcd(modulus)) * modulus;
        period.div_trunc(hull.modulus()).to_usize().filter(|classes| *classes <= LIMITS.details.hull_classes)?;
    }
    let classes = (0..period.div_trunc(hull.modulus()).to_usize()?).filter_map(|index| {
        IntSet::new(
            hull.min().cloned(),
            hull.max().cloned(),
            period.clone(),
            hull.residue() + hull.modulus() * Int::from(index),
        )
    });
    { classes }.all(|class| fills(sets, &class, &period)).then(|| hull.clone())
}

/// Whether the sets hold all of the class. Its members lie `period` apart, and each set holds a run of them.
fn fills(sets: &[IntSet], class: &IntSet, period: &Int) -> bool {
    let mut parts: Vec<IntSet> = sets.iter().filter_map(|set| set.intersect(class)).collect();
    parts.sort_by(|a, b| a.min().cmp(&b.min()));
    let mut needed = class.min().cloned();
    for part in parts {
        if part.min() > needed.as_ref() {
            return false;
        }
        match part.max() {
            Some(max) if Some(max) != class.max() => needed = needed.max(Some(max + period)),
            _ => return true,
        }
    }
    false
}

pub fn is_interval(set: &IntSet) -> bool {
    *set.modulus() <= Int::ONE
}

/// Disjoint sets of members of `set` that are not in `other`: all of them, unless that takes many residue classes.
pub fn minus(set: &IntSet, other: &IntSet) -> Vec<IntSet> {
    let Some(common) = set.intersect(other) else { return vec![set.clone()] };
    let below = common.min().and_then(|min| IntSet::range(None, Some(min - Int::ONE)));
    let above = common.max().and_then(|max| IntSet::range(Some(max + Int::ONE), None));
    let classes = common.as_single().map_or_else(|| common.modulus().div_trunc(set.modulus()).to_usize(), |_| None);
    let between =
        (1..classes.filter(|&classes| classes <= LIMITS.details.split_classes).unwrap_or(0)).filter_map(|index| {
            let residue = common.residue() + set.modulus() * Int::from(index);
            IntSet::new(common.min().cloned(), common.max().cloned(), common.modulus().clone(), residue)
        });
    below.into_iter().chain(between).chain(above).filter_map(|part| part.intersect(set)).collect()
}

/// A few disjoint sets of members of these, in ascending order. The largest come first in the choice.
pub fn few(mut sets: Vec<IntSet>) -> Vec<IntSet> {
    let rank = |set: &IntSet| (set.count().map(Reverse), set.modulus().clone(), set.nearest_to_zero().abs());
    sets.sort_by_cached_key(rank);
    let mut kept: Vec<IntSet> = Vec::new();
    for set in sets.into_iter().take(LIMITS.details.merged_sets) {
        let rest = kept.iter().fold(vec![set], |rest, old| rest.iter().flat_map(|part| minus(part, old)).collect());
        kept = union([kept, rest].concat());
        kept.sort_by_cached_key(rank);
        kept.truncate(LIMITS.details.shown_sets);
    }
    kept.sort_by(|a, b| a.min().cmp(&b.min()));
    kept
}
