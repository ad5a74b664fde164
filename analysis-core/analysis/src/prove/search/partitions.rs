//! The conditions that may be worth a case split: those that choose between paths inside loops, then flags, then others.
//!
//! `if i mod 2 = 0` in a loop suggests the two cells `i ≡ 0` and `i ≡ 1 (mod 2)`.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Constraint, Poly};

use super::system::TransitionSystem;
use super::templates::{distinct_atoms, divisor, poly_of, read_at_end};
use crate::limits::LIMITS;
use crate::prove::checker::paths::Path;

/// How likely a split is to help, the likeliest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    InLoop,
    Flag,
    Other,
    OnInput,
}

/// Partitions of the states, each a list of cells of which exactly one holds, the likeliest to help first. Also gives
/// how many of them choose between paths inside loops.
pub fn partitions(system: &TransitionSystem, budget: &mut Budget) -> (Vec<Vec<Constraint>>, usize) {
    let mut ranked: Vec<(Rank, Vec<Constraint>)> = Vec::new();
    for (path, atom) in distinct_atoms(system, budget) {
        let poly = poly_of(&atom);
        let own = system.over_variables(poly);
        if let Some(modulus) = divisor(&atom, system).and_then(|it| it.to_i64()).filter(|&it| it <= LIMITS.prove.cells)
        {
            let cell = |residue: i64| Constraint::multiple(own.with_constant(Int::small(-residue)), &modulus.into());
            ranked.push((Rank::InLoop, (0..modulus).map(cell).collect()));
        } else if own == *poly {
            let is_inner = path.goes_back() && system.paths.iter().any(|other| is_rival(path, other, &atom));
            ranked.push((if is_inner { Rank::InLoop } else { Rank::Other }, cells(&atom, poly, system)));
        } else if let Some(poly) = path.to.and_then(|_| read_at_end(path, poly, budget)) {
            ranked.push((Rank::OnInput, cells(&atom, &poly, system)));
        }
    }

    for location in &system.locations {
        for &variable in &location.variables {
            let bounds = &location.bounds[variable.0 as usize];
            if let (Some(low), Some(width)) = (&bounds.low, bounds.width().and_then(|it| it.to_i64())) {
                let value = |step: i64| Poly::symbol(variable).with_constant(-(low + Int::small(step)));
                let cell = |step| match step {
                    -1 => Constraint::negative(value(0)),
                    _ if step > width => Constraint::positive(value(width)),
                    _ => Constraint::zero(value(step)),
                };
                let is_loop_invariant = || system.paths.iter().all(|path| !path.goes_back() || path.keeps(variable));
                let rank = if width < LIMITS.prove.cells {
                    Some(Rank::Flag)
                } else {
                    (width < LIMITS.prove.loop_invariant_cells && is_loop_invariant()).then_some(Rank::Other)
                };
                ranked.extend(rank.map(|rank| (rank, (-1..=width + 1).map(cell).collect())));
            }
        }
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    let (mut partitions, mut inner): (Vec<Vec<Constraint>>, _) = (Vec::new(), 0);
    for (rank, cells) in ranked {
        let is_same = |other: &Vec<Constraint>| other.len() == cells.len() && cells.iter().all(|it| other.contains(it));
        if cells.len() > 1 && partitions.len() < LIMITS.prove.partitions && !partitions.iter().any(is_same) {
            partitions.push(cells);
            inner += usize::from(rank == Rank::InLoop);
        }
    }
    (partitions, inner)
}

/// Whether another way round the same loop does without the atom.
fn is_rival(path: &Path, other: &Path, atom: &Constraint) -> bool {
    other.goes_back() && other.from == path.from && !other.guards.contains(atom)
}

fn cells(atom: &Constraint, poly: &Poly, system: &TransitionSystem) -> Vec<Constraint> {
    if poly.degree() != 1 || poly.bits() > system.vocabulary.constant_bits {
        return Vec::new();
    }
    match atom {
        Constraint::NonNegative(_) => vec![Constraint::negative(poly.clone()), Constraint::non_negative(poly.clone())],
        _ => {
            vec![Constraint::negative(poly.clone()), Constraint::zero(poly.clone()), Constraint::positive(poly.clone())]
        }
    }
}
