//! The offsets that a pointer may have in an object: a congruence class, and in it perhaps a place in an array member.
//!
//! With `struct { int id; char name[12]; } users[9]`, `&users[i].name[j]` is `4 + 16ℤ`, plus any of the 12 bytes there.

/// The integers `residue + stride·ℤ`. A stride of 0 is the one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Class {
    pub residue: i64,
    pub stride: i64,
}

/// The length of an array that goes on to the end of its object. Larger offsets are not told apart.
pub const ENDLESS: i64 = 1 << 48;

pub fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

impl Class {
    pub const ALL: Class = Class { residue: 0, stride: 1 };

    pub fn new(residue: i64, stride: i64) -> Class {
        match stride.unsigned_abs() {
            _ if residue.unsigned_abs().max(stride.unsigned_abs()) >= ENDLESS as u64 => Class::ALL,
            0 => Class { residue, stride },
            _ => Class { residue: residue.rem_euclid(stride), stride: stride.abs() },
        }
    }

    pub fn exactly(value: i64) -> Class {
        Class::new(value, 0)
    }

    pub fn plus(self, other: Class) -> Class {
        Class::new(self.residue + other.residue, gcd(self.stride, other.stride))
    }

    pub fn negated(self) -> Class {
        Class::new(-self.residue, self.stride)
    }

    pub fn join(self, other: Class) -> Class {
        Class::new(self.residue, gcd(gcd(self.stride, other.stride), self.residue - other.residue))
    }

    /// Whether some stretch of `own` bytes that starts in this class meets one of `theirs` in the other.
    fn meets(self, own: i64, other: Class, theirs: i64) -> bool {
        let Class { residue: gap, stride } = other.plus(self.negated());
        if stride == 0 { gap < own && -gap < theirs } else { gap < own || stride - gap < theirs }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Offsets {
    pub outer: Class,
    pub member: Option<Member>,
}

/// An array that starts at the outer offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub length: i64,
    pub inner: Class,
    /// No check keeps the pointer inside it, so ghost nodes must test that.
    pub is_guess: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shift {
    /// To a field or a checked element.
    Within(Class),
    /// By arithmetic.
    Moved(Class),
    /// Into an array member of so many bytes. The last of a struct may go on past them.
    Enter { length: i64, is_last: bool },
    /// To any character of this width from here on.
    Onward(i64),
}

impl Shift {
    pub const NONE: Shift = Shift::Within(Class { residue: 0, stride: 0 });
}

impl Offsets {
    pub const ZERO: Offsets = Offsets { outer: Class { residue: 0, stride: 0 }, member: None };
    pub const ANY: Offsets = Offsets { outer: Class::ALL, member: None };

    pub fn flat(self) -> Class {
        self.member.map_or(self.outer, |member| self.outer.plus(member.inner))
    }

    pub fn exact(self) -> Option<i64> {
        Some(self.flat()).filter(|class| class.stride == 0).map(|class| class.residue)
    }

    /// The member, if the place in it is not known.
    pub fn window(self) -> Option<Member> {
        self.member.filter(|member| member.inner.stride != 0)
    }

    /// Without a member in which the place is known.
    pub fn settled(self) -> Offsets {
        if self.window().is_some() { self } else { self.flattened() }
    }

    fn flattened(self) -> Offsets {
        Offsets { outer: self.flat(), member: None }
    }

    pub fn shifted(self, shift: Shift) -> Offsets {
        match (shift, self.member) {
            (Shift::Within(by) | Shift::Moved(by), None) => Offsets { outer: self.outer.plus(by), member: None },
            (Shift::Within(by) | Shift::Moved(by), Some(member)) => {
                let is_guess = member.is_guess || matches!(shift, Shift::Moved(_));
                let member = Member { inner: member.inner.plus(by), is_guess, ..member };
                let moved = Offsets { member: Some(member), ..self };
                // As `container_of` does.
                let has_left = member.inner.stride == 0 && !(0..=member.length).contains(&member.inner.residue);
                if has_left { moved.flattened() } else { moved }
            }
            (Shift::Enter { .. }, _) if self.window().is_some() => self,
            (Shift::Enter { length, is_last }, _) => {
                let outer = self.flat();
                let length = if is_last && outer.stride == 0 { ENDLESS } else { length };
                let member = Member { length, inner: Class::exactly(0), is_guess: is_last };
                Offsets { outer, member: (length > 0).then_some(member) }
            }
            (Shift::Onward(width), None) if self.outer.stride == 0 && self.outer.residue > 0 => {
                let member = Member { length: ENDLESS, inner: Class::new(0, width), is_guess: true };
                Offsets { member: Some(member), ..self }
            }
            (Shift::Onward(width), _) => self.shifted(Shift::Moved(Class::new(0, width))),
        }
    }

    pub fn join(self, other: Offsets) -> Offsets {
        match (self.member, other.member) {
            (Some(a), Some(b)) if a.length == b.length && (self.outer == other.outer || a.length < ENDLESS) => {
                let member = Member { inner: a.inner.join(b.inner), is_guess: a.is_guess || b.is_guess, ..a };
                Offsets { outer: self.outer.join(other.outer), member: Some(member) }
            }
            _ => Offsets { outer: self.flat().join(other.flat()), member: None },
        }
    }

    pub fn covers(self, other: Offsets) -> bool {
        self.join(other) == self && (other.member.is_none() || self.member.is_some() || self.outer.stride != 0)
    }

    /// Whether an access of `own` bytes here may meet one of `theirs` there.
    pub fn overlaps(self, own: i64, other: Offsets, theirs: i64) -> bool {
        let extent = |offsets: Offsets, bytes: i64| match offsets.window() {
            Some(member) => (offsets.outer, member.length.max(bytes)),
            None => (offsets.flat(), bytes),
        };
        let ((a, a_bytes), (b, b_bytes)) = (extent(self, own), extent(other, theirs));
        a.meets(a_bytes, b, b_bytes) && self.flat().meets(own, other.flat(), theirs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RANGE: std::ops::Range<i64> = -40..80;

    fn has(class: Class, value: i64) -> bool {
        if class.stride == 0 { value == class.residue } else { (value - class.residue) % class.stride == 0 }
    }

    fn members(offsets: Offsets, bytes: i64) -> Vec<i64> {
        let is_inside = |at: i64| match offsets.window() {
            Some(member) => (0..=member.length - bytes).any(|it| has(member.inner, it) && has(offsets.outer, at - it)),
            None => has(offsets.flat(), at),
        };
        RANGE.filter(|&at| is_inside(at)).collect()
    }

    #[test]
    fn overlap_and_join_miss_no_offset() {
        let classes = [(0, 0), (4, 0), (6, 0), (0, 4), (2, 8), (4, 16)].map(|(at, stride)| Class::new(at, stride));
        let inner = [(0, 1), (0, 4), (2, 0)].map(|(at, stride)| Class::new(at, stride));
        let windows = inner.map(|inner| Some(Member { length: 8, inner, is_guess: false }));
        let all = classes
            .iter()
            .flat_map(|&outer| windows.into_iter().chain([None]).map(move |member| Offsets { outer, member }));
        for (a, b) in all.clone().flat_map(|a| all.clone().map(move |b| (a, b))) {
            let joined = members(a.join(b), 1);
            assert!(members(a, 1).iter().all(|at| joined.contains(at)), "{a:?} {b:?}");
            for (own, theirs) in [(1, 1), (1, 4), (4, 2)] {
                let others = members(b, theirs);
                let meet = members(a, own).iter().any(|x| others.iter().any(|y| *x < y + theirs && *y < x + own));
                assert!(!meet || a.overlaps(own, b, theirs), "{a:?} {b:?}");
            }
        }
        let name = Offsets { outer: Class::new(4, 16), member: Some(Member { length: 12, ..windows[0].unwrap() }) };
        assert!(!name.overlaps(1, Offsets { outer: Class::new(0, 16), member: None }, 4));
    }
}
