//! The solver's size limits. Past one, an answer is coarser or unknown.

/// The largest polynomial that stands for an expression: in terms, in degree, and in the bits of a coefficient.
pub const TERMS: usize = 160;
pub const DEGREE: usize = 6;
pub const COEFFICIENT_BITS: usize = 4096;
/// The terms that substituting into one monomial may make: for a caller, and to eliminate an equation.
pub const EXPANSION: usize = 256;
pub const EQUATION_EXPANSION: usize = 128;
/// A larger condition stays behind its symbol, or a chain of stored tests would grow without bound.
pub const UNFOLDED_SIZE: u64 = 24;
/// A bound with more bits counts as infinite: that of a defined symbol, and one that propagation finds.
pub const SYMBOL_BOUND_BITS: usize = 256;
pub const PROPAGATED_BOUND_BITS: usize = 320;
pub const PROPAGATION_ROUNDS: usize = 6;

/// How deep the case splits of `solve` may nest.
pub const SPLIT_DEPTH: usize = 256;
/// A linear form with at most this many values is split into one equation for each.
pub const ENUMERATED_VALUES: i64 = 4;
/// The search for an unbounded factor ends at values of this size.
pub const FACTOR_BITS: usize = 70;
/// `inner_box` fixes a column whose elimination would make more rows than this.
pub const SHADOW_ROWS: usize = 64;

/// How often a `Conjunction` feeds what it has deduced back in.
pub const DEDUCTION_ROUNDS: usize = 8;
/// How many disjunctions a `Conjunction` splits, one inside the other.
pub const DISJUNCTION_DEPTH: usize = 40;
/// What `solve` may spend on a `Conjunction` that the simplex cannot refute.
pub const FALLBACK_STEPS: u64 = 8_000;
/// A coefficient with more bits is taken for the modulus of a wrap-around.
pub const MODULUS_BITS: usize = 16;
/// The most monomials, and the most products of two inequalities, that a `Conjunction` takes on.
pub const MONOMIALS: usize = 40;
pub const INEQUALITY_PRODUCTS: usize = 40;

/// How many S-polynomials one round of Buchberger's algorithm forms, and their highest degree.
pub const S_POLYNOMIALS: usize = 16;
pub const S_POLYNOMIAL_DEGREE: usize = 4;
/// A lattice with a larger entry is given up.
pub const LATTICE_BITS: usize = 160;
/// The most rays of a cone, as input, as output or on the way. A set of them is one `u128`.
pub const RAYS: usize = 128;

/// The most monomials that a vanishing polynomial is chosen from, the points that it is fitted to, and its largest
/// coefficient.
pub const FITTED_MONOMIALS: usize = 90;
pub const FITTED_POINTS: usize = 120;
pub const FITTED_COEFFICIENT: i128 = 1 << 20;
/// Some polynomial with n + 1 terms vanishes on any n points, so there must be this many more points than terms.
pub const SPARE_POINTS: usize = 5;
