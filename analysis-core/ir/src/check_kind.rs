//! The kinds of check, and what reports call them.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum CheckKind {
    Assertion,
    DivisionByZero,
    IndexOutOfBounds,
    SignedOverflow,
    InvalidShift,
    NullDereference,
    OutOfBounds,
    UseAfterFree,
    UseAfterScope,
    InvalidFree,
    UninitialisedRead,
    MemoryLeak,
    UnsignedOverflow,
    LossyConversion,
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
    pub const ALL: &[CheckKind] = &[
        CheckKind::Assertion,
        CheckKind::DivisionByZero,
        CheckKind::IndexOutOfBounds,
        CheckKind::SignedOverflow,
        CheckKind::InvalidShift,
        CheckKind::NullDereference,
        CheckKind::OutOfBounds,
        CheckKind::UseAfterFree,
        CheckKind::UseAfterScope,
        CheckKind::InvalidFree,
        CheckKind::UninitialisedRead,
        CheckKind::MemoryLeak,
        CheckKind::UnsignedOverflow,
        CheckKind::LossyConversion,
    ];

    /// Whether a failure ends the run.
    pub fn is_fatal(self) -> bool {
        !self.is_opt_in() && !matches!(self, CheckKind::UninitialisedRead | CheckKind::MemoryLeak)
    }

    /// Whether it is checked only when the setting `enable` names it.
    pub fn is_opt_in(self) -> bool {
        matches!(self, CheckKind::UnsignedOverflow | CheckKind::LossyConversion)
    }

    pub fn is_about_memory(self) -> bool {
        use CheckKind::*;
        matches!(
            self,
            NullDereference | OutOfBounds | UseAfterFree | UseAfterScope | InvalidFree | UninitialisedRead | MemoryLeak
        )
    }

    /// The name in reports and diagnostic codes.
    pub fn name(self) -> &'static str {
        match self {
            CheckKind::Assertion => "assertion",
            CheckKind::DivisionByZero => "division-by-zero",
            CheckKind::IndexOutOfBounds => "index-out-of-bounds",
            CheckKind::SignedOverflow => "signed-overflow",
            CheckKind::InvalidShift => "invalid-shift",
            CheckKind::NullDereference => "null-dereference",
            CheckKind::OutOfBounds => "out-of-bounds",
            CheckKind::UseAfterFree => "use-after-free",
            CheckKind::UseAfterScope => "use-after-scope",
            CheckKind::InvalidFree => "invalid-free",
            CheckKind::UninitialisedRead => "uninitialised-read",
            CheckKind::MemoryLeak => "memory-leak",
            CheckKind::UnsignedOverflow => "unsigned-overflow",
            CheckKind::LossyConversion => "lossy-conversion",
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
            CheckKind::NullDereference => ("null dereference", "the pointer may be null", "the pointer is never null"),
            CheckKind::OutOfBounds => (
                "the access is out of bounds",
                "the access may be out of bounds",
                "the access always stays inside its object",
            ),
            CheckKind::UseAfterFree => {
                ("use after free", "the object may have been freed", "the object has never been freed")
            }
            CheckKind::UseAfterScope => {
                ("use after scope", "the object's scope may have ended", "the object is always in scope")
            }
            CheckKind::InvalidFree => (
                "invalid free",
                "what is freed may not be a live heap object",
                "what is freed is always null or a live heap object",
            ),
            CheckKind::UninitialisedRead => {
                ("the value is uninitialised", "the value may be uninitialised", "the value has always been written")
            }
            CheckKind::MemoryLeak => {
                ("memory leak", "the last pointer to a heap object may be lost", "no heap object is lost here")
            }
            CheckKind::UnsignedOverflow => {
                ("unsigned overflow", "the result may wrap around", "the result never wraps around")
            }
            CheckKind::LossyConversion => (
                "the conversion changes the value",
                "the conversion may change the value",
                "the conversion always keeps the value",
            ),
        };
        CheckWords { failure, risk, safety }
    }
}
