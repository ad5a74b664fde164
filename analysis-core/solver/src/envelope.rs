//! Inequalities that tie a product to its factors, and are linear once each monomial counts as a variable.
//!
//! The McCormick envelope multiplies the factors' distances from their bounds. From `x ≥ 1` and `y ≤ 5` it gets
//! `(x - 1)(5 - y) ≥ 0`, which bounds `x·y` by `5x + y - 5`. Every polynomial returned here is at least 0.

use pincer_ir::number::Interval;

use super::Poly;

/// The polynomial's distance from each of its finite bounds.
pub fn distances(poly: &Poly, bounds: &Interval) -> Vec<Poly> {
    let above = bounds.low.iter().map(|low| poly - Poly::int(low.clone()));
    above.chain(bounds.high.iter().map(|high| Poly::int(high.clone()) - poly)).collect()
}

/// The envelope of a product, given the `distances` of its two factors.
pub fn mccormick(left: &[Poly], right: &[Poly]) -> Vec<Poly> {
    left.iter().flat_map(|a| right.iter().map(move |b| a * b)).collect()
}

/// `r² ≥ ±r`, since no integer lies between 0 and ±1.
pub fn square_cuts(root: &Poly) -> [Poly; 2] {
    let square = root * root;
    [&square + root, square - root]
}
