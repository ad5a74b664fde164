//! Polynomials over integer symbols, constraints on them, and solvers for those.
//!
//! | to | use |
//! | --- | --- |
//! | turn the IR's expressions into constraints, and back | [`Encoder`], [`Terms`], [`Writer`] |
//! | find integers that satisfy constraints, or show that there are none | [`solve`] |
//! | ask many questions about one set of constraints | [`Conjunction`] |
//! | decide a formula with many cases, over the integers or bit by bit | [`smt`] |
//! | optimise over a polyhedron, or find its corners | [`Simplex`], [`Cone`] |
//! | find the congruences or the equalities that points satisfy | [`Lattice`], [`kernel`], [`vanishing_polynomials`] |
//!
//! All arithmetic behind an answer is exact. Callers bring the step budgets, and `limits` has the size limits. At
//! either, the answer is "unknown" and never wrong.

mod backjump;
mod cone;
mod conjunction;
mod constraint;
mod encode;
mod envelope;
mod form;
mod ideal;
mod lattice;
mod limits;
mod omega;
mod poly;
mod project;
mod relaxation;
mod simplex;
pub mod smt;
mod solve;
mod terms;
#[cfg(test)]
mod tests;
mod vanishing;
mod writer;

pub use cone::{Cone, dot, eliminate};
pub use conjunction::{Conjunction, Infeasible, Vocabulary};
pub use constraint::Constraint;
pub use encode::Encoder;
pub use form::LinearForm;
pub use ideal::{compare_monomials, kernel};
pub use lattice::Lattice;
pub use poly::{Monomial, Poly, Symbol};
pub use project::inner_box;
pub use simplex::Simplex;
pub use solve::{Model, Solution, solve};
pub use terms::{Definition, Terms};
pub use vanishing::vanishing_polynomials;
pub use writer::Writer;
