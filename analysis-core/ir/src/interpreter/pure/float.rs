//! Floating point on bit patterns, rounded to nearest as IEEE 754 defines it. It is done in software, so that no
//! result depends on the machine that Pincer runs on.

use std::cmp::Ordering;

use rustc_apfloat::ieee::{Double, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Round, Status};

use crate::number::Int;
use crate::{BinaryOp, FloatOp, FloatType, IntType};

/// Evaluates the expression with `$name` standing for the type.
macro_rules! with_type {
    ($ty:expr, $name:ident => $body:expr) => {
        match $ty {
            FloatType::Single => with_type!(@ Single, $name => $body),
            FloatType::Double => with_type!(@ Double, $name => $body),
            FloatType::Extended => with_type!(@ X87DoubleExtended, $name => $body),
            FloatType::Quad => with_type!(@ Quad, $name => $body),
        }
    };
    (@ $ty:ty, $name:ident => $body:expr) => {{
        type $name = $ty;
        $body
    }};
}

/// `None` is opaque.
pub fn apply(ty: FloatType, op: &FloatOp, operands: &[Option<Int>], is_exact: bool) -> Option<Int> {
    if operands.contains(&None) {
        return None;
    }
    let first = operands.first().and_then(Option::as_ref);
    match op {
        FloatOp::Binary(op) => with_type!(ty, F => binary(*op, operand::<F>(operands, 0)?, operand(operands, 1)?)),
        FloatOp::Negate => with_type!(ty, F => Some(pattern(-operand::<F>(operands, 0)?))),
        FloatOp::FromInt => with_type!(ty, F => from_int::<F>(first?).map(pattern)),
        FloatOp::ToInt(int) => with_type!(ty, F => to_int(operand::<F>(operands, 0)?, *int, Round::TowardZero)),
        FloatOp::To(other) => Some(convert(first?.low_bits(), ty, *other).into()),
        FloatOp::Literal(text) => from_text(ty, &text.replace('\'', "")).map(Int::from),
        FloatOp::Math(name) => with_type!(ty, F => defined::<F>(name, operands))
            .or_else(|| square_root(ty, first?.low_bits()).filter(|_| &**name == "sqrt").map(Int::from))
            .or_else(|| is_exact.then(|| approximate(ty, name, operands))?),
    }
}

/// The pattern of a decimal or hexadecimal literal, `inf` or `nan`.
pub fn from_text(ty: FloatType, text: &str) -> Option<u128> {
    with_type!(ty, F => Some(F::from_str_r(text, Round::NearestTiesToEven).ok()?.value.to_bits()))
}

pub fn convert(bits: u128, from: FloatType, to: FloatType) -> u128 {
    with_type!(from, F => with_type!(to, G => FloatConvert::<G>::convert(F::from_bits(bits), &mut false).value.to_bits()))
}

fn operand<F: Float>(operands: &[Option<Int>], index: usize) -> Option<F> {
    Some(F::from_bits(operands.get(index)?.as_ref()?.low_bits()))
}

fn pattern<F: Float>(value: F) -> Int {
    value.to_bits().into()
}

fn binary<F: Float>(op: BinaryOp, a: F, b: F) -> Option<Int> {
    let order = a.partial_cmp(&b);
    let result = match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::DivTrunc => a / b,
        BinaryOp::Eq => return Some(order.is_some_and(Ordering::is_eq).into()),
        BinaryOp::Ne => return Some(order.is_none_or(Ordering::is_ne).into()),
        BinaryOp::Lt => return Some(order.is_some_and(Ordering::is_lt).into()),
        BinaryOp::Le => return Some(order.is_some_and(Ordering::is_le).into()),
        BinaryOp::Gt => return Some(order.is_some_and(Ordering::is_gt).into()),
        BinaryOp::Ge => return Some(order.is_some_and(Ordering::is_ge).into()),
        _ => return None,
    };
    // On x86 a new NaN has its sign set.
    Some(pattern(if result.value.is_nan() && order.is_some() { -F::NAN } else { result.value }))
}

fn from_int<F: Float>(value: &Int) -> Option<F> {
    let magnitude = F::from_u128(Some(value.abs()).filter(|it| it.bits() <= 128)?.low_bits()).value;
    Some(if value.is_negative() { -magnitude } else { magnitude })
}

fn to_int<F: Float>(value: F, ty: IntType, round: Round) -> Option<Int> {
    let whole = Some(value).filter(|value| value.is_finite())?.round_to_integral(round).value;
    let magnitude = whole.abs().to_u128(128);
    let magnitude = (!magnitude.status.contains(Status::INVALID_OP)).then(|| Int::from(magnitude.value))?;
    Some(if whole.is_negative() { -magnitude } else { magnitude }).filter(|result| ty.holds(result))
}

/// The functions whose results IEEE 754 or C define.
fn defined<F: Float>(name: &str, operands: &[Option<Int>]) -> Option<Int> {
    let [x, y, z] = [0, 1, 2].map(|index| operand::<F>(operands, index));
    let rounded = |round| Some(x?.round_to_integral(round).value);
    let long = |bits, round| to_int(x?, IntType { bits, signed: true }, round);
    // Which of 0 and -0 is the smaller is left open.
    let are_zeros = || Some(x?.is_zero() && y?.is_zero() && !x?.bitwise_eq(y?));
    Some(pattern(match name {
        "inf" | "huge_val" => F::INFINITY,
        "nan" if operands.is_empty() => F::NAN,
        "fabs" => x?.abs(),
        "copysign" if !y?.is_nan() => x?.copy_sign(y?),
        "floor" => rounded(Round::TowardNegative)?,
        "ceil" => rounded(Round::TowardPositive)?,
        "trunc" => rounded(Round::TowardZero)?,
        "round" => rounded(Round::NearestTiesToAway)?,
        "rint" | "nearbyint" => rounded(Round::NearestTiesToEven)?,
        "fma" => x?.mul_add(y?, z?).value,
        "fmod" => x?.c_fmod(y?).value,
        "remainder" => x?.ieee_rem(y?).value,
        "fmin" if !are_zeros()? => x?.min(y?),
        "fmax" if !are_zeros()? => x?.max(y?),
        "fdim" if x? <= y? => F::ZERO,
        "fdim" => (x? - y?).value,
        "nextafter" => match x?.partial_cmp(&y?)? {
            Ordering::Less => x?.next_up().value,
            Ordering::Equal => y?,
            Ordering::Greater => x?.next_down().value,
        },
        "ldexp" | "scalbn" => x?.scalbn(operands.get(1)?.as_ref()?.to_i64()?.clamp(-100_000, 100_000) as i32),
        // A `long` has at least 32 bits.
        "lround" => return long(32, Round::NearestTiesToAway),
        "llround" => return long(64, Round::NearestTiesToAway),
        "lrint" => return long(32, Round::NearestTiesToEven),
        "llrint" => return long(64, Round::NearestTiesToEven),
        "ilogb" if x?.is_finite_non_zero() => return Some(x?.ilogb().into()),
        "isnan" => return Some(x?.is_nan().into()),
        "isinf" => return Some(x?.is_infinite().into()),
        "isinf_sign" => return Some((i32::from(x?.is_pos_infinity()) - i32::from(x?.is_neg_infinity())).into()),
        "isfinite" => return Some(x?.is_finite().into()),
        "isnormal" => return Some(x?.is_normal().into()),
        "signbit" if !x?.is_nan() => return Some(x?.is_negative().into()),
        _ => return None,
    }))
}

fn square_root(ty: FloatType, bits: u128) -> Option<u128> {
    match ty {
        FloatType::Single => {
            Some(f32::from_bits(bits as u32).sqrt()).filter(|it| !it.is_nan()).map(|it| it.to_bits().into())
        }
        FloatType::Double => {
            Some(f64::from_bits(bits as u64).sqrt()).filter(|it| !it.is_nan()).map(|it| it.to_bits().into())
        }
        FloatType::Extended | FloatType::Quad => None,
    }
}

/// The other functions, as the machine that Pincer runs on computes them in `double`.
fn approximate(ty: FloatType, name: &str, operands: &[Option<Int>]) -> Option<Int> {
    let double = |index| {
        let operand: &Int = operands.get(index).and_then(Option::as_ref)?;
        Some(f64::from_bits(convert(operand.low_bits(), ty, FloatType::Double) as u64))
    };
    let (x, y) = (double(0)?, double(1));
    let result = match name {
        "sqrt" => x.sqrt(),
        "cbrt" => x.cbrt(),
        "exp" => x.exp(),
        "exp2" => x.exp2(),
        "expm1" => x.exp_m1(),
        "log" => x.ln(),
        "log2" => x.log2(),
        "log10" => x.log10(),
        "log1p" => x.ln_1p(),
        "sin" => x.sin(),
        "cos" => x.cos(),
        "tan" => x.tan(),
        "asin" => x.asin(),
        "acos" => x.acos(),
        "atan" => x.atan(),
        "sinh" => x.sinh(),
        "cosh" => x.cosh(),
        "tanh" => x.tanh(),
        "asinh" => x.asinh(),
        "acosh" => x.acosh(),
        "atanh" => x.atanh(),
        "pow" => x.powf(y?),
        "atan2" => x.atan2(y?),
        "hypot" => x.hypot(y?),
        "fmin" => x.min(y?),
        "fmax" => x.max(y?),
        "copysign" => x.copysign(y?),
        "signbit" => return Some(x.is_sign_negative().into()),
        "lround" => return Some(Int::small(x.round() as i64)),
        "lrint" => return Some(Int::small(x.round_ties_even() as i64)),
        _ => return None,
    };
    Some(convert(result.to_bits().into(), FloatType::Double, ty).into())
}
