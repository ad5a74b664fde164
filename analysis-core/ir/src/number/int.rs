//! An unbounded integer whose common case is one machine word.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, AddAssign, BitAnd, BitOr, BitXor, Mul, MulAssign, Neg, Sub, SubAssign};
use std::str::FromStr;
use std::sync::Arc;

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};

/// Two words wide and cloned without allocation, which `IBig` alone is not; abstract states hold millions.
#[derive(Clone, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Int(Repr);

/// Invariant: `Big` never holds a value that fits `Small`, so derived equality is numeric equality.
#[derive(Clone, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
enum Repr {
    Small(i64),
    Big(Arc<IBig>),
}

impl Int {
    pub const ZERO: Int = Int::small(0);
    pub const ONE: Int = Int::small(1);
    pub const MINUS_ONE: Int = Int::small(-1);

    pub const fn small(value: i64) -> Int {
        Int(Repr::Small(value))
    }

    pub fn power_of_two(exponent: usize) -> Int {
        Int::ONE.shift_left(exponent)
    }

    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Small(value) => Some(value),
            Repr::Big(_) => None,
        }
    }

    /// Its lowest 128 bits, in two's complement.
    #[inline]
    pub fn low_bits(&self) -> u128 {
        match &self.0 {
            Repr::Small(value) => *value as u128,
            Repr::Big(value) => u128::try_from(&**value & IBig::from(u128::MAX)).unwrap_or_default(),
        }
    }

    pub fn to_usize(&self) -> Option<usize> {
        usize::try_from(self.to_i64()?).ok()
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.to_i64() == Some(0)
    }

    #[inline]
    pub fn is_one(&self) -> bool {
        self.to_i64() == Some(1)
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        *self < Int::ZERO
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        *self > Int::ZERO
    }

    pub fn abs(&self) -> Int {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// The number of bits in the magnitude.
    #[inline]
    pub fn bits(&self) -> usize {
        match &self.0 {
            Repr::Small(value) => 64 - value.unsigned_abs().leading_zeros() as usize,
            Repr::Big(value) => (&**value).unsigned_abs().bit_len(),
        }
    }

    /// The quotient rounded toward zero. Like every division here, it needs a divisor other than 0.
    #[inline]
    pub fn div_trunc(&self, divisor: &Int) -> Int {
        self.combine(divisor, i64::checked_div, |a, b| a / b)
    }

    /// The remainder with the dividend's sign.
    #[inline]
    pub fn rem_trunc(&self, divisor: &Int) -> Int {
        self.combine(divisor, i64::checked_rem, |a, b| a % b)
    }

    #[inline]
    pub fn div_floor(&self, divisor: &Int) -> Int {
        let quotient = self.div_trunc(divisor);
        let rounded_up = self.is_negative() != divisor.is_negative() && !self.rem_trunc(divisor).is_zero();
        if rounded_up { quotient - Int::ONE } else { quotient }
    }

    pub fn div_ceil(&self, divisor: &Int) -> Int {
        -(-self).div_floor(divisor)
    }

    /// The remainder with the divisor's sign.
    #[inline]
    pub fn mod_floor(&self, divisor: &Int) -> Int {
        let remainder = self.rem_trunc(divisor);
        if !remainder.is_zero() && remainder.is_negative() != divisor.is_negative() {
            remainder + divisor
        } else {
            remainder
        }
    }

    /// Whether `multiple` is in `self·Z`; 0 divides only 0.
    pub fn divides(&self, multiple: &Int) -> bool {
        if self.is_zero() { multiple.is_zero() } else { self.is_one() || multiple.rem_trunc(self).is_zero() }
    }

    /// Never negative; `gcd(0, 0)` is 0.
    pub fn gcd(&self, other: &Int) -> Int {
        if let (Some(a), Some(b)) = (self.to_i64(), other.to_i64()) {
            let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
            while b > 1 {
                (a, b) = (b, a % b);
            }
            return Int::from(if b == 1 { 1 } else { a });
        }
        Int::from_big(dashu_int::ops::Gcd::gcd(&*self.big(), &*other.big()).into())
    }

    /// `(g, x, y)` with `self·x + other·y = g = gcd(self, other)`.
    pub fn extended_gcd(&self, other: &Int) -> (Int, Int, Int) {
        let mut this = (self.clone(), Int::ONE, Int::ZERO);
        let mut next = (other.clone(), Int::ZERO, Int::ONE);
        while !next.0.is_zero() {
            let times = this.0.div_trunc(&next.0);
            let rest = (&this.0 - &times * &next.0, &this.1 - &times * &next.1, &this.2 - &times * &next.2);
            this = std::mem::replace(&mut next, rest);
        }
        if this.0.is_negative() { (-this.0, -this.1, -this.2) } else { this }
    }

    pub fn shift_left(&self, amount: usize) -> Int {
        match self.to_i64() {
            Some(value) if amount < 64 => Int::from(i128::from(value) << amount),
            _ => Int::from_big(&*self.big() << amount),
        }
    }

    /// Rounds toward minus infinity.
    pub fn shift_right(&self, amount: usize) -> Int {
        match &self.0 {
            Repr::Small(value) => Int::small(value >> amount.min(63)),
            Repr::Big(_) => self.div_floor(&Int::power_of_two(amount.min(self.bits() + 1))),
        }
    }

    fn big(&self) -> Cow<'_, IBig> {
        match &self.0 {
            Repr::Small(value) => Cow::Owned(IBig::from(*value)),
            Repr::Big(value) => Cow::Borrowed(value),
        }
    }

    fn from_big(value: IBig) -> Int {
        i64::try_from(&value).map_or_else(|_| Int(Repr::Big(Arc::new(value))), Int::small)
    }

    #[inline(always)]
    fn combine(&self, other: &Int, small: impl FnOnce(i64, i64) -> Option<i64>, big: fn(&IBig, &IBig) -> IBig) -> Int {
        if let (Repr::Small(a), Repr::Small(b)) = (&self.0, &other.0)
            && let Some(result) = small(*a, *b)
        {
            return Int::small(result);
        }
        self.combine_big(other, big)
    }

    #[cold]
    fn combine_big(&self, other: &Int, big: fn(&IBig, &IBig) -> IBig) -> Int {
        Int::from_big(big(&self.big(), &other.big()))
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $small:expr) => {
        operator!($name, $method, $small, &Int, &Int);
        operator!($name, $method, $small, &Int, Int);
        operator!($name, $method, $small, Int, &Int);
        operator!($name, $method, $small, Int, Int);
    };
    ($name:ident, $method:ident, $small:expr, $left:ty, $right:ty) => {
        impl $name<$right> for $left {
            type Output = Int;
            #[inline]
            fn $method(self, other: $right) -> Int {
                self.combine(&other, $small, |a, b| a.$method(b))
            }
        }
    };
}

operator!(Add, add, i64::checked_add);
operator!(Sub, sub, i64::checked_sub);
operator!(Mul, mul, i64::checked_mul);
operator!(BitAnd, bitand, |a, b| Some(a & b));
operator!(BitOr, bitor, |a, b| Some(a | b));
operator!(BitXor, bitxor, |a, b| Some(a ^ b));

macro_rules! assigning {
    ($name:ident, $method:ident, $plain:ident) => {
        impl<T: std::borrow::Borrow<Int>> $name<T> for Int {
            #[inline]
            fn $method(&mut self, other: T) {
                *self = (&*self).$plain(other.borrow());
            }
        }
    };
}

assigning!(AddAssign, add_assign, add);
assigning!(SubAssign, sub_assign, sub);
assigning!(MulAssign, mul_assign, mul);

impl Neg for &Int {
    type Output = Int;
    #[inline]
    fn neg(self) -> Int {
        Int::ZERO - self
    }
}

impl Neg for Int {
    type Output = Int;
    #[inline]
    fn neg(self) -> Int {
        -&self
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Small(a), Repr::Small(b)) => a.cmp(b),
            (Repr::Big(a), Repr::Big(b)) => a.cmp(b),
            (Repr::Big(a), Repr::Small(_)) => (**a).cmp(&IBig::ZERO),
            (Repr::Small(_), Repr::Big(b)) => IBig::ZERO.cmp(b),
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

macro_rules! from_primitive {
    ($($primitive:ty),*) => {$(
        impl From<$primitive> for Int {
            #[inline]
            fn from(value: $primitive) -> Int {
                i64::try_from(value).map_or_else(|_| Int::from_big(IBig::from(value)), Int::small)
            }
        }
    )*};
}

from_primitive!(bool, u8, i32, u32, i64, u64, i128, u128, usize);

impl Default for Int {
    fn default() -> Int {
        Int::ZERO
    }
}

impl FromStr for Int {
    type Err = String;

    /// Decimal digits with an optional sign.
    fn from_str(text: &str) -> Result<Int, String> {
        if let Ok(value) = text.parse() {
            return Ok(Int::small(value));
        }
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        let parsed = digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| IBig::from_str(text).ok()).flatten();
        parsed.map(Int::from_big).ok_or_else(|| format!("`{text}` is not an integer"))
    }
}

impl fmt::Display for Int {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Repr::Small(value) => value.fmt(formatter),
            Repr::Big(value) => value.fmt(formatter),
        }
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_wide_machine_arithmetic_across_the_word_boundary() {
        let (min, max) = (i128::from(i64::MIN), i128::from(i64::MAX));
        let samples = [min - 1, min, min + 1, -7, -2, -1, 0, 1, 2, 6, 7, max, max + 1];
        for (a, b) in samples.iter().flat_map(|&a| samples.map(|b| (a, b))) {
            let (x, y) = (Int::from(a), Int::from(b));
            assert_eq!([&x + &y, &x - &y, &x * &y], [a + b, a - b, a * b].map(Int::from));
            assert_eq!([&x & &y, &x | &y, &x ^ &y], [a & b, a | b, a ^ b].map(Int::from));
            assert_eq!(
                [x.shift_left(3), x.shift_right(3), x.shift_right(99)],
                [a << 3, a >> 3, a >> 99].map(Int::from)
            );
            assert_eq!(x.cmp(&y), a.cmp(&b));
            let (gcd, s, t) = x.extended_gcd(&y);
            assert_eq!((&x * s + &y * t, x.gcd(&y)), (gcd.clone(), gcd));
            if b != 0 {
                let floor = (a * b.signum()).div_euclid(b.abs());
                assert_eq!([x.div_trunc(&y), x.rem_trunc(&y)], [a / b, a % b].map(Int::from));
                assert_eq!([x.div_floor(&y), x.mod_floor(&y)], [floor, a - floor * b].map(Int::from));
            }
        }
    }
}
