//! Candidates for polynomial equalities: those that all samples of a location satisfy.
//!
//! The samples of `while i < n do i := i + 1; s := s + i od` suggest `2s = i² + i`.

use pincer_ir::budget::Budget;
use pincer_solver::{Monomial, Poly, vanishing_polynomials};

use super::system::{Location, TransitionSystem};
use crate::limits::LIMITS;

/// What a system's own products say of the equalities to look for.
pub struct Monomials {
    pub degree: usize,
    /// Those of degree 3 and more.
    large: Vec<Monomial>,
}

impl Monomials {
    pub fn of(system: &TransitionSystem) -> Monomials {
        let (mut degree, mut large) = (1, Vec::new());
        let mut note = |poly: &Poly| {
            degree = degree.max(poly.degree());
            large.extend(poly.terms().iter().map(|term| term.0.clone()).filter(|it| it.len() > 2));
        };
        for path in &system.paths {
            path.guards.iter().for_each(|guard| guard.for_each_poly(&mut note));
            path.values.iter().for_each(&mut note);
        }
        large.sort_unstable();
        large.dedup();
        Monomials { degree, large }
    }

    /// For each location, the equalities up to the degree. They may also have the system's own monomials, and powers
    /// of one variable up to one above the system's degree, as a sum over a loop does.
    pub fn equalities(&self, system: &TransitionSystem, degree: usize, budget: &mut Budget) -> Vec<Vec<Poly>> {
        let highest = if self.degree > 1 { LIMITS.prove.equality_power.min(self.degree + 1) } else { degree };
        let of_location = |location: &Location| {
            let variables = &location.variables[..location.variables.len().min(LIMITS.prove.equality_variables)];
            budget.charge((location.samples.len() * variables.len() / 2) as u64);
            let powers =
                variables.iter().flat_map(|&it| (degree + 1..=highest).map(move |n| Monomial::from_elem(it, n)));
            let extra: Vec<Monomial> = powers.chain(self.large.iter().cloned()).collect();
            let mut points: Vec<_> = location.samples.iter().map(|sample| &sample.values[..]).collect();
            fastrand::Rng::with_seed(3).shuffle(&mut points);
            vanishing_polynomials(&points, variables, degree, &extra, budget)
        };
        system.locations.iter().map(of_location).collect()
    }
}
