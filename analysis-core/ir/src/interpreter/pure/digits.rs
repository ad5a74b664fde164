//! Writes floating-point numbers as glibc's `printf` does: from their exact value, rounded half to even.
//!
//! The `double` nearest to 0.15 is 5404319552844595 · 2^-55, which is just below it, so `%.1f` gives `0.1`.

use std::cmp::Ordering;

use crate::FloatType;
use crate::number::Int;

/// No number has a digit other than 0 this far behind the point, or behind its first digit.
const MOST_PLACES: usize = 16_500;

pub enum Magnitude {
    Finite(Finite),
    Infinite,
    NotANumber,
}

/// `mantissa · 2^exponent`.
pub struct Finite {
    mantissa: u128,
    exponent: i64,
    /// The hexadecimal digits behind the point that `%a` has at most.
    nibbles: usize,
}

/// Whether the sign is set, and the rest.
pub fn decode(ty: FloatType, bits: u128) -> (bool, Magnitude) {
    let (exponent_bits, stored_bits, fraction_bits) = match ty {
        FloatType::Single => (8, 23, 23),
        FloatType::Double => (11, 52, 52),
        FloatType::Extended => (15, 64, 63),
        FloatType::Quad => (15, 112, 112),
    };
    let (largest, one) = ((1i64 << exponent_bits) - 1, 1u128 << fraction_bits);
    let (biased, fraction) = ((bits >> stored_bits) as i64 & largest, bits & (one - 1));
    let magnitude = match biased {
        _ if biased == largest && fraction == 0 => Magnitude::Infinite,
        _ if biased == largest => Magnitude::NotANumber,
        _ => Magnitude::Finite(Finite {
            mantissa: if biased == 0 { fraction } else { one | fraction },
            exponent: biased.max(1) - largest / 2 - fraction_bits,
            nibbles: fraction_bits as usize / 4,
        }),
    };
    (bits >> (stored_bits + exponent_bits) & 1 == 1, magnitude)
}

fn power_of_ten(exponent: usize) -> Int {
    if exponent == 0 {
        return Int::ONE;
    }
    let root = power_of_ten(exponent / 2);
    &root * &root * Int::small(if exponent % 2 == 1 { 10 } else { 1 })
}

fn rounded_quotient(dividend: &Int, divisor: &Int) -> Int {
    let quotient = dividend.div_floor(divisor);
    let rounds_up = match (dividend - &quotient * divisor).shift_left(1).cmp(divisor) {
        Ordering::Equal => quotient.low_bits() & 1 == 1,
        order => order.is_gt(),
    };
    quotient + Int::from(rounds_up)
}

/// Puts a point before the last `places` digits.
fn with_point(digits: &str, places: usize, keeps_point: bool) -> String {
    let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + digits;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{whole}{}{fraction}", if places > 0 || keeps_point { "." } else { "" })
}

impl Finite {
    /// What writing it costs, in steps.
    pub fn cost(&self, precision: usize) -> u64 {
        let words = (self.exponent.unsigned_abs() + 4 * precision.min(MOST_PLACES) as u64) / 64;
        200 + words * words
    }

    /// The digits of the number times `10^power`, rounded.
    fn scaled(&self, power: i64) -> String {
        let part = |twos: i64, tens: i64| power_of_ten(tens.max(0) as usize).shift_left(twos.max(0) as usize);
        let dividend = Int::from(self.mantissa) * part(self.exponent, power);
        rounded_quotient(&dividend, &part(-self.exponent, -power)).to_string()
    }

    /// The first `places + 1` digits, and the power of ten of the first.
    fn significant(&self, places: usize) -> (String, i64) {
        if self.mantissa == 0 {
            return ("0".repeat(places + 1), 0);
        }
        let exact = places.min(MOST_PLACES);
        let highest_bit = i64::from(self.mantissa.ilog2()) + self.exponent;
        let mut power = (highest_bit as f64 * std::f64::consts::LOG10_2).floor() as i64 - 1;
        loop {
            let digits = self.scaled(exact as i64 - power);
            if digits.len() <= exact + 1 {
                return (digits + &"0".repeat(places - exact), power);
            }
            power += 1;
        }
    }

    /// `%f`.
    pub fn fixed(&self, places: usize, keeps_point: bool) -> String {
        let exact = places.min(MOST_PLACES);
        with_point(&self.scaled(exact as i64), exact, keeps_point) + &"0".repeat(places - exact)
    }

    /// `%e`.
    pub fn scientific(&self, places: usize, keeps_point: bool) -> String {
        let (digits, power) = self.significant(places);
        format!("{}e{power:+03}", with_point(&digits, places, keeps_point))
    }

    /// `%g`.
    pub fn general(&self, precision: usize, keeps_zeros: bool) -> String {
        let places = precision.max(1) - 1;
        let (digits, power) = self.significant(places);
        let (number, exponent) = match (-4..=places as i64).contains(&power) {
            true => (with_point(&digits, (places as i64 - power) as usize, true), String::new()),
            false => (with_point(&digits, places, true), format!("e{power:+03}")),
        };
        let number = if keeps_zeros { &number } else { number.trim_end_matches('0').trim_end_matches('.') };
        format!("{number}{exponent}")
    }

    /// `%a`, without `0x`.
    pub fn hexadecimal(&self, places: Option<usize>, keeps_point: bool) -> String {
        let needed = self.nibbles.saturating_sub(self.mantissa.trailing_zeros() as usize / 4);
        let places = places.unwrap_or(needed);
        let kept = places.min(self.nibbles);
        let mut power = if self.mantissa == 0 { 0 } else { self.exponent + 4 * self.nibbles as i64 };
        let mut digits =
            rounded_quotient(&self.mantissa.into(), &Int::power_of_two(4 * (self.nibbles - kept))).low_bits();
        if digits >> (4 * kept) > 0xf {
            (digits, power) = (digits >> 4, power + 4);
        }
        let digits = format!("{digits:0width$x}{}", "0".repeat(places - kept), width = kept + 1);
        format!("{}p{power:+}", with_point(&digits, places, keeps_point))
    }
}
