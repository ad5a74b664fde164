//! Suggests templates for general linear inequalities: the facets of the convex hull of the first few iterations.
//!
//! If each round adds 1 to `i` and up to 2 to `j`, both from 0, one facet is `j ≤ 2i`.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Cone, Constraint, Monomial, Poly, dot};

use super::system::{Location, TransitionSystem};
use crate::limits::LIMITS;

/// The facets of the last round that relate variables, the shortest first.
pub fn facets(system: &TransitionSystem, budget: &mut Budget) -> Vec<Poly> {
    let mut corners = vec![Cone::default(); system.locations.len()];
    let mut hulls = vec![vec![Constraint::FALSE]; system.locations.len()];
    let mut found = Vec::new();
    for round in 0..=LIMITS.prove.hull_rounds {
        found.clear();
        for (target, location) in system.locations.iter().enumerate() {
            for path in system.paths.iter().filter(|path| path.to == Some(target) && (round > 0 || !path.goes_back())) {
                for case in system.cases(path, &hulls, budget) {
                    let values =
                        pack(location).map(|variable| case.reduce(&path.values[variable[0].0 as usize], budget));
                    let values: Vec<Poly> = values.map(|(value, _)| value).collect();
                    let image = image(case.inequalities(), &values, location.constant_bits, budget).unwrap_or_default();
                    corners[target].lines.extend(image.lines);
                    corners[target].rays.extend(image.rays);
                }
            }
            let count = pack(location).count();
            if !corners[target].has_point() {
                continue;
            }
            corners[target].rays.sort_unstable();
            corners[target].rays.dedup();
            let Some(hull) = corners[target].constraints(count, budget) else { continue };
            let poly =
                |row: &Vec<Int>| Poly::from_terms(pack(location).chain([Monomial::new()]).zip(row.iter().cloned()));
            let facets: Vec<Poly> = hull.rays.iter().map(poly).collect();
            let equations = hull.lines.iter().map(poly).map(Constraint::zero);
            hulls[target] = equations.chain(facets.iter().cloned().map(Constraint::non_negative)).collect();
            found.extend(facets);
            if let Some(fewer) = hull.generators(count, budget) {
                corners[target] = fewer;
            }
        }
    }
    found.retain(|facet| facet.terms().len() > 1 && facet.with_constant(Int::ZERO).bits() <= LIMITS.prove.facet_bits);
    found.sort_by_key(|facet| facet.terms().len());
    found
}

fn pack(location: &Location) -> impl Iterator<Item = Monomial> + '_ {
    location.variables.iter().take(LIMITS.prove.hull_variables).map(|&variable| Monomial::from_slice(&[variable]))
}

/// The generators of the set of the values, where the rows are at least 0.
fn image(rows: &[Poly], values: &[Poly], constant_bits: usize, budget: &mut Budget) -> Option<Cone> {
    // Each pair of bounds of a machine type would double the corners.
    let rows: Vec<&Poly> = rows.iter().filter(|row| row.bits() <= constant_bits).collect();
    let all = values.iter().chain(rows.iter().copied());
    let mut axes: Vec<&Monomial> = all.flat_map(|poly| poly.terms().iter().map(|(monomial, _)| monomial)).collect();
    axes.sort_unstable();
    axes.dedup();
    if axes.len() > LIMITS.prove.hull_dimensions {
        return None;
    }
    let vector = |poly: &Poly| -> Vec<Int> {
        axes.iter().map(|axis| poly.coefficient(axis)).chain([poly.constant().clone()]).collect()
    };
    let source =
        Cone { lines: Vec::new(), rays: rows.into_iter().map(vector).collect() }.generators(axes.len(), budget)?;
    let map: Vec<Vec<Int>> = values.iter().chain([&Poly::int(1)]).map(vector).collect();
    let mapped =
        |generators: &[Vec<Int>]| generators.iter().map(|it| map.iter().map(|row| dot(row, it)).collect()).collect();
    Some(Cone { lines: mapped(&source.lines), rays: mapped(&source.rays) })
}
