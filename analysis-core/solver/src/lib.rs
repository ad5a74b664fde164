//! Polynomials over integer symbols, constraints on them, and a solver.
//!
//! `Sat` and `Unsat` are always right. Linear problems are decided exactly, given budget enough.

mod cone;
mod constraint;
mod encode;
mod linear;
mod poly;
mod products;
mod project;
mod row;
mod simplex;
mod solve;
mod terms;
#[cfg(test)]
mod tests;
mod writer;

pub use cone::{Cone, dot, eliminate};
pub use constraint::Constraint;
pub use encode::Encoder;
pub use poly::{Monomial, Poly, Symbol};
pub use project::inner_box;
pub use simplex::{Form, Simplex};
pub use solve::{Model, Solution, solve};
pub use terms::{Definition, Terms};
pub use writer::Writer;
