//! Convex polyhedra (Cousot and Halbwachs): any linear inequalities. A join is a convex hull, so the point (0, 0)
//! joined with `t = 1, 0 ≤ d ≤ 3` has `d ≤ 3t`.

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::number::Int;
use pincer_solver::{Cone, eliminate};

use super::Shape;
use super::packs::{least, simplex};
use crate::domains::Empty;
use crate::limits::LIMITS;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polyhedra;

pub fn steps() -> Budget {
    thread_local!(static NEVER: Cancel = Cancel::default());
    NEVER.with(|never| Budget::new(LIMITS.domains.pack_steps, never))
}

impl Shape for Polyhedra {
    const MAX_PACK: usize = LIMITS.domains.polyhedra_pack;

    fn project(size: usize, rows: Cone, kept: &[usize]) -> Result<Cone, Empty> {
        let shadow = |row: &Vec<Int>| kept.iter().chain([&size]).map(|&index| row[index].clone()).collect();
        let shadows = |cone: &Cone| Cone {
            lines: cone.lines.iter().map(shadow).collect(),
            rays: cone.rays.iter().map(shadow).collect(),
        };
        let corners = rows.clone().generators(size, &mut steps());
        if corners.as_ref().is_some_and(|corners| !corners.has_point()) {
            return Err(Empty);
        }
        let exact = corners.and_then(|corners| shadows(&corners).constraints(kept.len(), &mut steps()));
        tidy(exact.unwrap_or_else(|| {
            let only_kept = |mut list: Vec<Vec<Int>>| {
                list.retain(|row| (0..size).all(|index| row[index].is_zero() || kept.contains(&index)));
                list
            };
            shadows(&Cone { lines: only_kept(rows.lines), rays: only_kept(rows.rays) })
        }))
    }

    fn join(size: usize, left: Cone, right: Cone) -> Cone {
        let hull = || {
            let (mut first, mut second) =
                (left.clone().generators(size, &mut steps())?, right.clone().generators(size, &mut steps())?);
            first.lines.append(&mut second.lines);
            first.rays.append(&mut second.rays);
            first.constraints(size, &mut steps())
        };
        let loosened =
            || Cone { lines: Vec::new(), rays: [loosen(size, &left, &right), loosen(size, &right, &left)].concat() };
        tidy(hull().unwrap_or_else(loosened)).unwrap_or_default()
    }
}

/// The rows, each moved as far as it must to hold of `other` too.
fn loosen(size: usize, rows: &Cone, other: &Cone) -> Vec<Vec<Int>> {
    let Some(mut other) = simplex(size, other) else { return rows.rays.clone() };
    let opposites = rows.lines.iter().map(|row| row.iter().map(|entry| -entry).collect());
    let moved = |mut row: Vec<Int>| {
        let shortfall = least(&mut other, &row)?.min(Int::ZERO);
        row[size] -= shortfall;
        Some(row)
    };
    rows.rays.iter().chain(&rows.lines).cloned().chain(opposites).filter_map(moved).collect()
}

/// With each equality's last variable gone from all other rows, and the inequalities tightened to the integers.
fn tidy(mut rows: Cone) -> Result<Cone, Empty> {
    let content = |row: &[Int]| row[..row.len() - 1].iter().fold(Int::ZERO, |gcd, entry| gcd.gcd(entry));
    for index in 0..rows.lines.len() {
        let pivot = rows.lines[index].clone();
        if !content(&pivot).divides(&pivot[pivot.len() - 1]) {
            return Err(Empty);
        }
        let Some(column) = pivot[..pivot.len() - 1].iter().rposition(|entry| !entry.is_zero()) else { continue };
        let others = rows.lines.iter_mut().enumerate().filter(|(other, _)| *other != index).map(|(_, row)| row);
        for row in others.chain(&mut rows.rays).filter(|row| !row[column].is_zero()) {
            *row = eliminate(row, &row[column], &pivot, &pivot[column]);
        }
    }
    for row in rows.lines.iter_mut().filter(|row| row.iter().find(|it| !it.is_zero()).is_some_and(Int::is_negative)) {
        row.iter_mut().for_each(|entry| *entry = -&*entry);
    }
    for row in &mut rows.rays {
        let divisor = content(row).max(Int::ONE);
        row.iter_mut().for_each(|entry| *entry = entry.div_floor(&divisor));
    }
    rows.rays.sort_by_cached_key(|row| row[..row.len() - 1].iter().map(Int::bits).sum::<usize>());
    rows.rays.truncate(LIMITS.domains.pack_inequalities);
    Ok(rows)
}
