//! Kwon's own analysis, for `annotate --steps`: one box at each label, grown round by round with the box join.
//!
//! In `x := 1; y := ?; while x < y { x := x + 1 }` the head holds `{1} × ℤ`, then `[1, 2] × [2, +∞)`, then
//! `[1, 3] × [3, +∞)`. Each of these holds only real states, so the iteration may stop at any round.

use std::collections::{BTreeMap, BTreeSet};

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::{Body, EntryKind, Point, Program, VariableKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::boxes::{self, Sides};
use super::transfer::{RealBox, Transfer};
use crate::limits::LIMITS;
use crate::settings::{DomainName, Settings};

/// A box has come to a label, and is not inside the one that was there.
pub struct Arrival {
    /// From 1.
    pub round: u64,
    pub point: Point,
    /// The box that was there and the one that came, unless the second holds the first.
    pub joined: Option<[Sides; 2]>,
    /// The label's box from now on.
    pub sides: Sides,
}

/// The arrivals in order, and whether further rounds would change nothing.
pub fn iterate_boxes(program: &Program, settings: &Settings, is_label: impl Fn(Point) -> bool) -> (Vec<Arrival>, bool) {
    let has_classes = |all: &Vec<_>| all.contains(&DomainName::Congruence) || all.contains(&DomainName::Parity);
    let has_strides = settings.domains.as_ref().is_none_or(has_classes);
    let transfer = |function| Transfer { program, function, has_strides };
    let place = |point: Point| (point.function, program.body(point.function).loops().position(point.node), point.node);
    let mut waiting: BTreeMap<_, Vec<RealBox>> = BTreeMap::new();
    for function in program.entries.iter().filter(|it| it.kind != EntryKind::Unknown).map(|entry| entry.function) {
        waiting.insert(place(Point { function, node: Body::START }), vec![transfer(function).start(Sides::new())]);
    }
    let (mut kept, mut arrivals) = (FxHashMap::<Point, RealBox>::default(), Vec::new());
    let (mut budgets, mut is_whole) = (FxHashMap::default(), true);
    for round in 1..=settings.effort.scale(LIMITS.details.box_rounds) {
        let (mut work, mut passed) = (std::mem::take(&mut waiting), FxHashSet::default());
        while let Some(((function, _, node), incoming)) = work.pop_first() {
            let (point, mut has_grown) = (Point { function, node }, false);
            let new_budget = || Budget::new(settings.effort.scale(LIMITS.details.box_sides), &Cancel::default());
            if !budgets.entry(function).or_insert_with(new_budget).spend(incoming[0].sides.len() as u64) {
                is_whole = false;
                continue;
            }
            let is_shown = |var| program.variable(function, var).kind == VariableKind::Named;
            for mut new in incoming {
                if is_label(point) {
                    new.sides.retain(|side| program.variable(function, side.0).kind != VariableKind::Temporary);
                }
                let old = kept.remove(&point);
                let (next, is_news) = old.as_ref().map_or((new.clone(), true), |old| join(old, &new, has_strides));
                if is_news && is_label(point) {
                    let [new, sides] = [&new, &next].map(|it| it.shown(is_shown));
                    let joined = old.as_ref().map(|old| [old.shown(is_shown), new]);
                    let joined = joined.filter(|[old, new]| !boxes::is_inside(old, new));
                    arrivals.push(Arrival { round, point, joined, sides });
                }
                has_grown |= old.as_ref() != Some(&next);
                kept.insert(point, next);
            }
            passed.insert(point);
            if !has_grown {
                continue;
            }
            // Only a label keeps its box from round to round.
            let state = if is_label(point) { kept[&point].clone() } else { kept.remove(&point).unwrap_or_default() };
            for (next, state) in transfer(function).step(node, state) {
                let queue = if passed.contains(&next) { &mut waiting } else { &mut work };
                queue.entry(place(next)).or_default().push(state);
            }
        }
    }
    (arrivals, is_whole && waiting.is_empty())
}

/// The join over the variables that both boxes hold, and whether `new` has a point outside `old`.
fn join(old: &RealBox, new: &RealBox, has_strides: bool) -> (RealBox, bool) {
    let aligned = |own: &RealBox, other: &RealBox| -> Sides {
        let side = |(var, set): &(_, _)| {
            let theirs = other.side(*var)?;
            // A variable that has no value yet stands for any, so it takes the other box's.
            let is_free = own.unset.contains(var) && theirs.is_subset(set);
            Some((*var, if is_free { theirs } else { set }.clone()))
        };
        own.sides.iter().filter_map(side).collect()
    };
    let (left, right) = (aligned(old, new), aligned(new, old));
    if boxes::is_inside(&right, &left) {
        return (old.clone(), false);
    }
    let sides = boxes::join(&left, &right, has_strides);
    let unset: BTreeSet<_> = old.unset.union(&new.unset).copied().collect();
    (if sides == left { old.clone() } else { RealBox { sides, unset } }, true)
}
