//! Bit-blasting: each value is a row of bits in two's complement, just as wide as its bounds need.
//!
//! Nothing wraps but `wrap`, so the sum of two bytes has nine bits and a sign. Bounds also make words shrink: ten
//! divisions by 10 leave nothing of an `int`.

use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, IntType, MAX_SHIFT, UnaryOp};

use super::{Bit, Circuit, Logic};
use crate::limits;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Word {
    /// The lowest first. The last is the sign, and stands for all that follow.
    bits: Arc<[Bit]>,
    low: Int,
    high: Int,
}

#[derive(Default)]
pub struct Words {
    circuit: Circuit,
}

/// The bits, with the sign, that hold every value from `low` to `high`.
fn width(low: &Int, high: &Int) -> usize {
    let magnitude = |value: &Int| if value.is_negative() { (Int::MINUS_ONE - value).bits() } else { value.bits() };
    1 + magnitude(low).max(magnitude(high))
}

fn bit_of(value: &Int, index: usize) -> Bit {
    Bit::constant((value.shift_right(index) & Int::ONE).is_one())
}

impl Word {
    /// For a value within the bounds that has these bits. Those that the bounds decide become constants.
    fn new(low: Int, high: Int, bit: impl Fn(usize) -> Bit) -> Word {
        let (width, differing) = (width(&low, &high), &low ^ &high);
        let free = if differing.is_negative() { width } else { differing.bits() };
        Word { bits: (0..width).map(|at| if at < free { bit(at) } else { bit_of(&low, at) }).collect(), low, high }
    }

    fn bit(&self, index: usize) -> Bit {
        self.bits[index.min(self.bits.len() - 1)]
    }

    fn sign(&self) -> Bit {
        self.bit(usize::MAX)
    }

    fn resized(&self, width: usize) -> Vec<Bit> {
        (0..width).map(|index| self.bit(index)).collect()
    }

    fn bounds(&self) -> Interval {
        Interval::between(self.low.clone(), self.high.clone())
    }

    /// How many of its bits are not known to be 0.
    fn weight(&self, width: usize) -> usize {
        (0..width).filter(|&index| self.bit(index) != Bit::FALSE).count()
    }
}

/// The bounds' ends, if a word can hold them.
fn ends(bounds: Interval) -> Option<(Int, Int)> {
    bounds.low.zip(bounds.high).filter(|(low, high)| low <= high && width(low, high) <= limits::WORD_BITS)
}

impl Words {
    /// In the last solution, for a word that `choose` gave.
    pub fn solution(&self, word: &Word) -> Int {
        let sign = -Int::from(self.circuit.is_true(word.sign()));
        word.bits.iter().rev().fold(sign, |value, &bit| value.shift_left(1) + Int::from(self.circuit.is_true(bit)))
    }

    /// A ripple-carry adder, which subtracts if `negate` is set. Also gives the last carry.
    fn add(&mut self, left: &[Bit], right: &[Bit], negate: Bit) -> (Vec<Bit>, Bit) {
        let (circuit, mut carry) = (&mut self.circuit, negate);
        let sum = left.iter().zip(right).map(|(&left, &right)| {
            let right = circuit.xor(right, negate);
            let differ = circuit.xor(left, right);
            let sum = circuit.xor(differ, carry);
            carry = circuit.select(differ, carry, left);
            sum
        });
        (sum.collect(), carry)
    }

    fn negated_if(&mut self, bits: &[Bit], negate: Bit) -> Vec<Bit> {
        self.add(&vec![Bit::FALSE; bits.len()], bits, negate).0
    }

    fn either(&mut self, condition: Bit, yes: &[Bit], no: &[Bit]) -> Vec<Bit> {
        yes.iter().zip(no).map(|(&yes, &no)| self.circuit.select(condition, yes, no)).collect()
    }

    /// Shifts and adds. The operands are put in an order, so that `x * y` and `y * x` are the same gates.
    fn multiply(&mut self, left: &Word, right: &Word, width: usize) -> Vec<Bit> {
        let is_sparser = (left.weight(width), &left.bits) < (right.weight(width), &right.bits);
        let (rows, other) = if is_sparser { (left, right) } else { (right, left) };
        let mut product = vec![Bit::FALSE; width];
        for (shift, &bit) in rows.bits.iter().enumerate().take(width).filter(|(_, bit)| **bit != Bit::FALSE) {
            let row: Vec<Bit> = (0..width - shift).map(|index| self.circuit.and(bit, other.bit(index))).collect();
            let (sum, _) = self.add(&product[shift..], &row, Bit::constant(shift == rows.bits.len() - 1));
            product[shift..].copy_from_slice(&sum);
        }
        product
    }

    /// Restoring division of the magnitudes. Gives the quotient and the remainder, truncated or floored.
    fn divide(&mut self, dividend: &Word, divisor: &Word, floors: bool) -> [Vec<Bit>; 2] {
        let (narrow, wide) = (divisor.bits.len() + 1, dividend.bits.len().max(divisor.bits.len()) + 2);
        let digits = self.negated_if(&dividend.bits, dividend.sign());
        let magnitude = self.negated_if(&divisor.resized(narrow), divisor.sign());
        let (mut quotient, mut rest) = (vec![Bit::FALSE; wide], vec![Bit::FALSE; narrow]);
        if let Some(power) = exponent(divisor) {
            digits.iter().skip(power).enumerate().for_each(|(index, &digit)| quotient[index] = digit);
            digits.iter().take(power).enumerate().for_each(|(index, &digit)| rest[index] = digit);
        } else {
            for (index, &digit) in digits.iter().enumerate().rev() {
                rest.insert(0, digit);
                rest.pop();
                let (less, fits) = self.add(&rest, &magnitude, Bit::TRUE);
                (quotient[index], rest) = (fits, self.either(fits, &less, &rest));
            }
        }
        rest.resize(wide, Bit::FALSE);
        let (differ, is_exact) =
            (self.circuit.xor(dividend.sign(), divisor.sign()), self.circuit.all(rest.iter().map(|&bit| !bit)));
        let (quotient, rest) = (self.negated_if(&quotient, differ), self.negated_if(&rest, dividend.sign()));
        let adjust = self.circuit.all([Bit::constant(floors), differ, !is_exact]);
        let raise = self.either(adjust, &divisor.resized(wide), &vec![Bit::FALSE; wide]);
        [self.add(&quotient, &vec![adjust; wide], Bit::FALSE).0, self.add(&rest, &raise, Bit::FALSE).0]
    }

    /// A barrel shifter.
    fn shift(&mut self, value: &Word, amount: &Word, is_left: bool, width: usize) -> Vec<Bit> {
        let mut bits = value.resized(width.max(value.bits.len()));
        for stage in 0..=MAX_SHIFT.ilog2() as usize {
            let moved = |index: usize| match is_left {
                true => index.checked_sub(1 << stage).map_or(Bit::FALSE, |from| bits[from]),
                false => bits.get(index + (1 << stage)).copied().unwrap_or(value.sign()),
            };
            let is_set = if stage + 1 < amount.bits.len() { amount.bit(stage) } else { Bit::FALSE };
            bits = self.either(is_set, &(0..bits.len()).map(moved).collect::<Vec<_>>(), &bits);
        }
        bits
    }
}

/// The `n` of a word that is 2ⁿ.
fn exponent(word: &Word) -> Option<usize> {
    let power = word.low.bits().checked_sub(1)?;
    (word.low == word.high && word.low == Int::power_of_two(power)).then_some(power)
}

impl Logic for Words {
    type Value = Word;

    fn circuit(&mut self) -> &mut Circuit {
        &mut self.circuit
    }

    fn constant(&mut self, value: &Int) -> Word {
        self.circuit.debt += 1 + value.bits() as u64;
        Word::new(value.clone(), value.clone(), |_| Bit::FALSE)
    }

    fn choose(&mut self, set: &IntSet) -> Option<Word> {
        let (low, high) = ends(set.into())?;
        let width = width(&low, &high);
        let fixed = (0..width).take_while(|&index| bit_of(set.modulus(), index) == Bit::FALSE).count();
        let bits =
            (0..width).map(|index| if index < fixed { bit_of(set.residue(), index) } else { self.circuit.input() });
        let bits: Vec<Bit> = bits.collect();
        let word = Word::new(low, high, |index| bits[index]);
        let most = Int::power_of_two(width - 1);
        let inside = self.within(&Word { bits: word.bits.clone(), low: -&most, high: most - Int::ONE }, &set.into());
        self.circuit.require(&[inside]);
        self.circuit.debt += width as u64;
        Some(word)
    }

    fn bounds(&self, value: &Word) -> Interval {
        value.bounds()
    }

    fn narrow(&mut self, value: Word, bounds: &Interval) -> Word {
        match ends(value.bounds().meet(bounds)).filter(|_| !value.bounds().is_subset(bounds)) {
            Some((low, high)) => Word::new(low, high, |index| value.bit(index)),
            None => value,
        }
    }

    fn select(&mut self, condition: Bit, yes: &Word, no: &Word) -> Word {
        if yes == no || condition == Bit::TRUE || condition == Bit::FALSE {
            return if condition == Bit::FALSE { no.clone() } else { yes.clone() };
        }
        let (low, high) = (yes.low.clone().min(no.low.clone()), yes.high.clone().max(no.high.clone()));
        let width = width(&low, &high);
        let bits = self.either(condition, &yes.resized(width), &no.resized(width));
        Word::new(low, high, |index| bits[index])
    }

    fn wrap(&mut self, ty: IntType, value: &Word) -> Option<Word> {
        let ((low, high), bits) = (ends(value.bounds().apply_unary(UnaryOp::Wrap(ty)))?, usize::from(ty.bits));
        let sign = if ty.signed { value.bit(bits - 1) } else { Bit::FALSE };
        Some(Word::new(low, high, |index| if index < bits { value.bit(index) } else { sign }))
    }

    fn arithmetic(&mut self, op: BinaryOp, left: &Word, right: &Word) -> Option<Word> {
        let Some(bounds) = left.bounds().apply_binary(op, &right.bounds()) else { return Some(left.clone()) };
        let (low, high) = ends(bounds)?;
        let width = width(&low, &high);
        self.circuit.debt += limits::CASE_STEPS + 2 * width as u64;
        let mut bitwise = |gate: fn(&mut Circuit, Bit, Bit) -> Bit| {
            (0..width).map(|index| gate(&mut self.circuit, left.bit(index), right.bit(index))).collect()
        };
        let bits: Vec<Bit> = match op {
            _ if low == high => vec![Bit::FALSE],
            BinaryOp::BitAnd => bitwise(Circuit::and),
            BinaryOp::BitOr => bitwise(Circuit::or),
            BinaryOp::BitXor => bitwise(Circuit::xor),
            BinaryOp::Add | BinaryOp::Sub => {
                self.add(&left.resized(width), &right.resized(width), Bit::constant(op == BinaryOp::Sub)).0
            }
            BinaryOp::Mul => self.multiply(left, right, width),
            BinaryOp::Shl | BinaryOp::Shr => self.shift(left, right, op == BinaryOp::Shl, width),
            _ => {
                let floors = matches!(op, BinaryOp::DivFloor | BinaryOp::ModFloor);
                let [quotient, remainder] = self.divide(left, right, floors);
                if matches!(op, BinaryOp::DivFloor | BinaryOp::DivTrunc) { quotient } else { remainder }
            }
        };
        Some(Word::new(low, high, |index| bits[index.min(bits.len() - 1)]))
    }

    fn less(&mut self, left: &Word, right: &Word) -> Bit {
        if left.high < right.low || left.low >= right.high {
            return Bit::constant(left.high < right.low);
        }
        let width = left.bits.len().max(right.bits.len());
        (0..width).fold(Bit::FALSE, |less, index| {
            let differ = self.circuit.xor(left.bit(index), right.bit(index));
            self.circuit.select(differ, right.bit(index).negated_if(index == width - 1), less)
        })
    }

    fn equal(&mut self, left: &Word, right: &Word) -> Bit {
        if left.high < right.low || right.high < left.low {
            return Bit::FALSE;
        }
        (0..left.bits.len().max(right.bits.len())).rev().fold(Bit::TRUE, |equal, index| {
            let differ = self.circuit.xor(left.bit(index), right.bit(index));
            self.circuit.and(equal, !differ)
        })
    }

    fn solve(&mut self, assumptions: &[Bit], budget: &mut Budget) -> Option<bool> {
        self.circuit.solve(assumptions, budget)
    }
}
