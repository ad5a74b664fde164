//! Unions of strided sets, written with few of them and never with a value too many.

use std::cmp::Reverse;

use pincer_ir::number::{Int, IntSet};

const MAX_SETS: usize = 16;

/// Among more sets than this, only consecutive single values are merged.
const MAX_MERGED_SETS: usize = 48;

/// How many residue classes are looked at to see that sets fill their hull.
const MAX_CLASSES: usize = 64;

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
    let mut next = if sets.len() <= MAX_MERGED_SETS { 1 } else { sets.len() };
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

/// Two values alone make no progression, unless they are neighbours.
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
        period.div_trunc(hull.modulus()).to_usize().filter(|classes| *classes <= MAX_CLASSES)?;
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

/// Each set meets the class in consecutive members, which lie `period` apart.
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

/// Drops the smallest when there are too many.
pub fn largest(mut sets: Vec<IntSet>) -> Vec<IntSet> {
    sets.sort_by_cached_key(|set| (set.count().map(Reverse), set.min().map(Int::abs)));
    sets.truncate(MAX_SETS);
    sets.sort_by(|a, b| a.min().cmp(&b.min()));
    sets
}
