//! A non-empty set of evenly spaced integers: the form in which both approximations report values.

use std::fmt;

use super::Int;

/// The integers from `min` to `max` in `residue + modulus·Z`.
///
/// Invariant: never empty, both bounds are members, `0 ≤ residue < modulus`, and a single value has modulus 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct IntSet {
    min: Option<Int>,
    max: Option<Int>,
    modulus: Int,
    residue: Int,
}

impl IntSet {
    pub const ALL: IntSet = IntSet { min: None, max: None, modulus: Int::ONE, residue: Int::ZERO };

    /// `None` when no integer qualifies. A missing bound is infinite.
    pub fn new(min: Option<Int>, max: Option<Int>, modulus: Int, residue: Int) -> Option<IntSet> {
        if modulus.is_zero() {
            let inside = min.is_none_or(|min| min <= residue) && max.is_none_or(|max| residue <= max);
            return inside.then(|| IntSet::single(residue));
        }
        let modulus = modulus.abs();
        let residue = residue.mod_floor(&modulus);
        let min = min.map(|min| (&residue - &min).mod_floor(&modulus) + min);
        let max = max.map(|max| &max - (&max - &residue).mod_floor(&modulus));
        match (&min, &max) {
            (Some(min), Some(max)) if min > max => None,
            (Some(min), Some(max)) if min == max => Some(IntSet::single(min.clone())),
            _ => Some(IntSet { min, max, modulus, residue }),
        }
    }

    pub fn range(min: Option<Int>, max: Option<Int>) -> Option<IntSet> {
        IntSet::new(min, max, Int::ONE, Int::ZERO)
    }

    pub fn single(value: Int) -> IntSet {
        IntSet { min: Some(value.clone()), max: Some(value.clone()), modulus: Int::ZERO, residue: value }
    }

    pub fn min(&self) -> Option<&Int> {
        self.min.as_ref()
    }

    pub fn max(&self) -> Option<&Int> {
        self.max.as_ref()
    }

    pub fn modulus(&self) -> &Int {
        &self.modulus
    }

    pub fn residue(&self) -> &Int {
        &self.residue
    }

    pub fn as_single(&self) -> Option<&Int> {
        self.modulus.is_zero().then_some(&self.residue)
    }

    /// The number of members, when it is finite.
    pub fn count(&self) -> Option<Int> {
        let width = self.max()? - self.min()?;
        Some(if width.is_zero() { Int::ONE } else { width.div_floor(&self.modulus) + Int::ONE })
    }

    /// In ascending order, if there are at most `limit`.
    pub fn members(&self, limit: usize) -> Option<impl Iterator<Item = Int> + '_> {
        let (min, count) = (self.min()?, self.count()?.to_usize().filter(|&count| count <= limit)?);
        Some((0..count).map(move |index| min + &self.modulus * Int::from(index)))
    }

    pub fn nearest_to_zero(&self) -> Int {
        let below = &self.residue - &self.modulus;
        let members = [Some(&self.residue), Some(&below), self.min(), self.max()].into_iter().flatten();
        members.filter(|it| self.contains(it)).min_by_key(|it| it.abs()).unwrap_or(&self.residue).clone()
    }

    pub fn contains(&self, value: &Int) -> bool {
        self.min().is_none_or(|min| min <= value)
            && self.max().is_none_or(|max| value <= max)
            && self.modulus.divides(&(value - &self.residue))
    }

    pub fn is_subset(&self, other: &IntSet) -> bool {
        other.min().is_none_or(|outer| self.min().is_some_and(|min| outer <= min))
            && other.max().is_none_or(|outer| self.max().is_some_and(|max| max <= outer))
            && other.modulus.divides(&self.modulus)
            && other.modulus.divides(&(&self.residue - &other.residue))
    }

    /// The least set that holds both.
    pub fn hull(&self, other: &IntSet) -> IntSet {
        let min = self.min().zip(other.min()).map(|(a, b)| a.min(b).clone());
        let max = self.max().zip(other.max()).map(|(a, b)| a.max(b).clone());
        let modulus = self.modulus.gcd(&other.modulus).gcd(&(&self.residue - &other.residue));
        let residue = if modulus.is_zero() { self.residue.clone() } else { self.residue.mod_floor(&modulus) };
        IntSet { min, max, modulus, residue }
    }

    pub fn intersect(&self, other: &IntSet) -> Option<IntSet> {
        for (one, set) in [(self, other), (other, self)] {
            if let Some(value) = one.as_single() {
                return set.contains(value).then(|| one.clone());
            }
        }
        let (gcd, factor, _) = self.modulus.extended_gcd(&other.modulus);
        let gap = &other.residue - &self.residue;
        if !gcd.divides(&gap) {
            return None;
        }
        IntSet::new(
            self.min().into_iter().chain(other.min()).max().cloned(),
            self.max().into_iter().chain(other.max()).min().cloned(),
            self.modulus.div_trunc(&gcd) * &other.modulus,
            &self.residue + &self.modulus * factor * gap.div_trunc(&gcd),
        )
    }
}

/// As the papers write it: `{3}`, `[0, 9]`, `[1, +∞) ∩ (1 + 2ℤ)`, `4ℤ`, `ℤ`.
impl fmt::Display for IntSet {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if let Some(value) = self.as_single() {
            return write!(formatter, "{{{value}}}");
        }
        let class = match (self.modulus.is_one(), self.residue.is_zero()) {
            (true, _) => "ℤ".to_owned(),
            (false, true) => format!("{}ℤ", self.modulus),
            (false, false) => format!("{} + {}ℤ", self.residue, self.modulus),
        };
        if self.min.is_none() && self.max.is_none() {
            return formatter.write_str(&class);
        }
        let low = self.min().map_or("(-∞".to_owned(), |min| format!("[{min}"));
        let high = self.max().map_or("+∞)".to_owned(), |max| format!("{max}]"));
        write!(formatter, "{low}, {high}")?;
        match (self.modulus.is_one(), self.residue.is_zero()) {
            (true, _) => Ok(()),
            (false, true) => write!(formatter, " ∩ {class}"),
            (false, false) => write!(formatter, " ∩ ({class})"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn members(set: &IntSet) -> Vec<i64> {
        (-40..=40).filter(|&value| set.contains(&Int::from(value))).collect()
    }

    #[test]
    fn operations_agree_with_the_members() {
        let bounds = [None, Some(-3), Some(1), Some(8)].map(|bound| bound.map(Int::small));
        let mut sets = Vec::new();
        for (min, max) in bounds.iter().flat_map(|min| bounds.iter().map(move |max| (min, max))) {
            for (modulus, residue) in [(0, 1), (1, 0), (2, 1), (3, -1), (4, 2)] {
                sets.extend(IntSet::new(min.clone(), max.clone(), modulus.into(), residue.into()));
            }
        }
        for (a, b) in sets.iter().flat_map(|a| sets.iter().map(move |b| (a, b))) {
            let common: Vec<_> = members(a).into_iter().filter(|value| members(b).contains(value)).collect();
            assert_eq!(a.intersect(b).as_ref().map(members).unwrap_or_default(), common, "{a} and {b}");
            assert_eq!(a.is_subset(b), common == members(a), "{a} in {b}");
            assert!(a.is_subset(&a.hull(b)) && b.is_subset(&a.hull(b)));
        }
    }

    #[test]
    fn prints_as_the_papers_do() {
        let odd = IntSet::new(Some(Int::ZERO), None, 2.into(), 1.into()).unwrap();
        assert_eq!(odd.to_string(), "[1, +∞) ∩ (1 + 2ℤ)");
        assert_eq!(IntSet::ALL.to_string(), "ℤ");
    }
}
