//! Keeping boxes few: first by merges that lose nothing, then by Kwon's join.

use std::cmp::Reverse;

use pincer_ir::Var;
use pincer_ir::number::{Int, IntSet};
use rustc_hash::FxHashMap;

use super::sets;
use crate::limits::LIMITS;

pub type Sides = Vec<(Var, IntSet)>;

/// A few boxes within the union of these, the largest first.
pub fn few(mut boxes: Vec<Sides>) -> Vec<Sides> {
    boxes.retain(|sides| !sides.is_empty());
    let mut varying: Vec<Var> = Vec::new();
    for pair in boxes.windows(2) {
        varying.extend(
            pair[1].iter().enumerate().filter(|(at, side)| pair[0].get(*at) != Some(side)).map(|(_, side)| side.0),
        );
        varying.sort_unstable();
        varying.dedup();
    }
    for var in varying.into_iter().rev() {
        boxes = merge_along(boxes, var);
    }
    boxes.sort_by_cached_key(|sides| Reverse(size(sides)));
    let mut kept: Vec<Sides> = Vec::new();
    for sides in boxes {
        if kept.len() < LIMITS.details.joined_boxes && !kept.iter().any(|larger| is_inside(&sides, larger)) {
            kept.push(sides);
        }
    }
    for small in kept.split_off(kept.len().min(LIMITS.details.shown_boxes)) {
        let grown = kept.iter().enumerate().map(|(at, large)| (at, join(large, &small, true)));
        if let Some((at, joined)) = { grown }.find(|(at, joined)| size(joined) > size(&kept[*at])) {
            kept[at] = joined;
        }
    }
    kept.sort_by_cached_key(|sides| Reverse(size(sides)));
    kept
}

/// Boxes that differ only in that variable get the union of its sides.
fn merge_along(boxes: Vec<Sides>, var: Var) -> Vec<Sides> {
    let (mut merged, mut groups, mut places) = (Vec::new(), Vec::new(), FxHashMap::default());
    for mut sides in boxes {
        let Some(at) = sides.iter().position(|side| side.0 == var) else {
            merged.push(sides);
            continue;
        };
        let own = std::mem::replace(&mut sides[at].1, IntSet::ALL);
        let place = *places.entry(sides).or_insert_with_key(|sides: &Sides| {
            groups.push((sides.clone(), at, Vec::new()));
            groups.len() - 1
        });
        groups[place].2.push(own);
    }
    for (mut sides, at, own) in groups {
        merged.extend(sets::union(own).into_iter().map(|set| {
            sides[at].1 = set;
            sides.clone()
        }));
    }
    merged
}

fn same_variables(a: &Sides, b: &Sides) -> bool {
    a.iter().map(|side| side.0).eq(b.iter().map(|side| side.0))
}

pub fn is_inside(inner: &Sides, outer: &Sides) -> bool {
    same_variables(inner, outer) && inner.iter().zip(outer).all(|(inner, outer)| inner.1.is_subset(&outer.1))
}

/// The number of unbounded sides, then the points that the bounded sides have, then the number of infinite ends.
pub fn size(sides: &Sides) -> (usize, Int, usize) {
    let ends = sides.iter().map(|(_, set)| usize::from(set.min().is_none()) + usize::from(set.max().is_none()));
    let points = sides.iter().filter_map(|(_, set)| set.count()).fold(Int::ONE, |points, count| points * count);
    (ends.clone().filter(|&ends| ends > 0).count(), points, ends.sum())
}

/// Kwon's join, the largest box within the union of two. Unless it is one of them, it is their union in one variable
/// and their intersection in all others. Without `has_strides`, that union must be an interval.
pub fn join(a: &Sides, b: &Sides, has_strides: bool) -> Sides {
    let through = |axis: usize| -> Option<Sides> {
        let side = |at: usize| {
            let ((var, one), (_, other)) = (&a[at], &b[at]);
            let union =
                || sets::as_one(&[one.clone(), other.clone()]).filter(|it| has_strides || sets::is_interval(it));
            Some((*var, if at == axis { union()? } else { one.intersect(other)? }))
        };
        (0..a.len()).map(side).collect()
    };
    let axes = (0..a.len()).filter(|axis| same_variables(a, b) && a[*axis] != b[*axis]);
    axes.filter_map(through).chain([b.clone(), a.clone()]).max_by_key(size).unwrap_or_default()
}
