//! Suggests directions for general linear inequalities: the facets of the convex hull of the first few iterations.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Cone, dot};
use pincer_solver::{Constraint, Monomial, Poly};

use super::induction::cases;
use super::system::{Location, System};

const ROUNDS: usize = 3;
const MAX_VARIABLES: usize = 7;
const MAX_DIMENSIONS: usize = 12;
/// Larger constants are the bounds of machine types, each pair of which doubles the corners.
const MAX_CONSTANT_BITS: usize = 30;
const MAX_COEFFICIENT_BITS: usize = 12;

/// The facets, those of the last round first.
pub fn facets(system: &System, budget: &mut Budget) -> Vec<Poly> {
    let mut corners = vec![Cone::default(); system.locations.len()];
    let mut hulls = vec![vec![Constraint::FALSE]; system.locations.len()];
    let mut found = Vec::new();
    for round in 0..=ROUNDS {
        found.clear();
        for (target, location) in system.locations.iter().enumerate() {
            for path in system.paths.iter().filter(|path| path.to == Some(target) && (round > 0 || !path.goes_back())) {
                for case in cases(system, path, &hulls, budget) {
                    let values =
                        pack(location).map(|variable| case.reduce(&path.values[variable[0].0 as usize], budget));
                    let values: Vec<Poly> = values.map(|(value, _)| value).collect();
                    let image = image(case.rows(), &values, budget).unwrap_or_default();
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
    found.retain(|facet| facet.terms().len() > 1 && facet.with_constant(Int::ZERO).bits() <= MAX_COEFFICIENT_BITS);
    found.sort_by_key(|facet| facet.terms().len());
    found
}

fn pack(location: &Location) -> impl Iterator<Item = Monomial> + '_ {
    location.variables.iter().take(MAX_VARIABLES).map(|&variable| Monomial::from_slice(&[variable]))
}

/// The generators of the set of the values, where the rows are at least 0.
fn image(rows: &[Poly], values: &[Poly], budget: &mut Budget) -> Option<Cone> {
    let rows: Vec<&Poly> = rows.iter().filter(|row| row.bits() <= MAX_CONSTANT_BITS).collect();
    let all = values.iter().chain(rows.iter().copied());
    let mut axes: Vec<&Monomial> = all.flat_map(|poly| poly.terms().iter().map(|(monomial, _)| monomial)).collect();
    axes.sort_unstable();
    axes.dedup();
    (axes.len() <= MAX_DIMENSIONS).then_some(())?;
    let vector = |poly: &Poly| -> Vec<Int> {
        let entry =
            |axis: &&Monomial| poly.terms().iter().find(|term| term.0 == **axis).map_or(Int::ZERO, |it| it.1.clone());
        axes.iter().map(entry).chain([poly.constant().clone()]).collect()
    };
    let source =
        Cone { lines: Vec::new(), rays: rows.into_iter().map(vector).collect() }.generators(axes.len(), budget)?;
    let map: Vec<Vec<Int>> = values.iter().chain([&Poly::int(1)]).map(vector).collect();
    let mapped =
        |generators: &[Vec<Int>]| generators.iter().map(|it| map.iter().map(|row| dot(row, it)).collect()).collect();
    Some(Cone { lines: mapped(&source.lines), rays: mapped(&source.rays) })
}
