//! The kinds of check, and what reports call them.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum CheckKind {
    Assertion,
    DivisionByZero,
    IndexOutOfBounds,
    SignedOverflow,
    InvalidShift,
}

/// How messages speak of one kind.
#[non_exhaustive]
pub struct CheckWords {
    /// Completes "Confirmed: …".
    pub failure: &'static str,
    /// Completes "Possible: …".
    pub risk: &'static str,
    /// Completes "Proved: …".
    pub safety: &'static str,
}

impl CheckKind {
    /// The name in reports and diagnostic codes.
    pub fn name(self) -> &'static str {
        match self {
            CheckKind::Assertion => "assertion",
            CheckKind::DivisionByZero => "division-by-zero",
            CheckKind::IndexOutOfBounds => "index-out-of-bounds",
            CheckKind::SignedOverflow => "signed-overflow",
            CheckKind::InvalidShift => "invalid-shift",
        }
    }

    pub fn words(self) -> CheckWords {
        let (failure, risk, safety) = match self {
            CheckKind::Assertion => {
                ("the assertion fails", "the assertion may fail", "the assertion holds on every run")
            }
            CheckKind::DivisionByZero => ("division by zero", "the divisor may be zero", "the divisor is never zero"),
            CheckKind::IndexOutOfBounds => {
                ("the index is out of bounds", "the index may be out of bounds", "the index is always within bounds")
            }
            CheckKind::SignedOverflow => {
                ("signed overflow", "the result may overflow its type", "the result always fits its type")
            }
            CheckKind::InvalidShift => {
                ("the shift is invalid", "the shift may be invalid", "the shift is always valid")
            }
        };
        CheckWords { failure, risk, safety }
    }
}
