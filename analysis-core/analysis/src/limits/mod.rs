//! Every budget and size limit of the analyses.
//!
//! Each is for one loop, one function or one check, so that unrelated code does not cost a verdict; docs/architecture.md
//! has the exceptions. They count steps, never seconds. `Effort::scale` applies to those that are used as budgets.

/// Declares a group of limits, each with its value at normal effort.
macro_rules! limits {
    ($(#[$doc:meta])* $group:ident { $($(#[$field_doc:meta])* $name:ident: $ty:ty = $value:expr,)* }) => {
        $(#[$doc])*
        pub struct $group {
            $($(#[$field_doc])* pub $name: $ty,)*
        }

        impl $group {
            pub(super) const NORMAL: $group = $group { $($name: $value,)* };
        }
    };
}

mod details;
mod domains;
mod over;
mod precondition;
mod prove;
mod under;

pub(crate) struct Limits {
    pub details: details::Details,
    pub domains: domains::Domains,
    pub over: over::Over,
    pub precondition: precondition::Precondition,
    pub prove: prove::Prove,
    pub under: under::Under,
}

pub(crate) const LIMITS: Limits = Limits {
    details: details::Details::NORMAL,
    domains: domains::Domains::NORMAL,
    over: over::Over::NORMAL,
    precondition: precondition::Precondition::NORMAL,
    prove: prove::Prove::NORMAL,
    under: under::Under::NORMAL,
};

/// The part that reports use too.
pub const DETAILS: details::Details = LIMITS.details;
