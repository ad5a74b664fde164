//! Convex polyhedra over the rationals, in exact arithmetic: optimising over them, and finding their corners.

mod cone;
mod simplex;

pub use cone::{Cone, dot, eliminate};
pub use simplex::{Form, Simplex};
