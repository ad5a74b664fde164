//! Affine equalities (Karr): polyhedra without their inequalities. The join of (0, 5) and (1, 8) is `j = 3i + 5`.
//!
//! Each join that changes anything loses an equality, so joining is all the widening that they need.

use pincer_solver::Cone;

use super::{Polyhedra, Shape};
use crate::domains::Empty;
use crate::limits::LIMITS;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affine;

impl Shape for Affine {
    const MAX_PACK: usize = LIMITS.domains.affine_pack;
    const HAS_INEQUALITIES: bool = false;

    fn project(size: usize, rows: Cone, kept: &[usize]) -> Result<Cone, Empty> {
        Ok(Cone { rays: Vec::new(), ..Polyhedra::project(size, rows, kept)? })
    }

    fn join(size: usize, left: Cone, right: Cone) -> Cone {
        Cone { rays: Vec::new(), ..Polyhedra::join(size, left, right) }
    }
}
