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

/// The steps that the SAT solver's work is charged: a new solver, a gate, a clause, a propagation and a conflict.
pub const CIRCUIT_STEPS: u64 = 200;
pub const GATE_STEPS: u64 = 2;
pub const CLAUSE_STEPS: u64 = 6;
pub const PROPAGATION_STEPS: u64 = 2;
pub const CONFLICT_STEPS: u64 = 40;
/// The same for one case of a value, and for a new quotient or the like.
pub const CASE_STEPS: u64 = 8;
pub const DEFINITION_STEPS: u64 = 150;
/// The SAT solver comes back after so many conflicts, so that it can be cancelled. Its simplex gives up after the second.
pub const CONFLICTS_AT_ONCE: u64 = 500;
pub const TABLEAU_STEPS_AT_ONCE: u64 = 2_000_000;
/// A value gets a symbol of its own if it has more cases, more that are not numbers, or more pairs with an operand's.
pub const CASES: usize = 64;
pub const VARYING_CASES: usize = 6;
pub const CASE_PAIRS: usize = 128;
/// How often one question branches on a value that is no integer.
pub const BRANCHES: usize = 12;
/// The quotients for which a division by an unknown is exact.
pub const SMALL_QUOTIENTS: std::ops::Range<i64> = -1..3;
/// The widest value that is spelled out in bits.
pub const WORD_BITS: usize = 260;
