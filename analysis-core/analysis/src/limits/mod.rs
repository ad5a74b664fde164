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

/// Whether it is real C, most of whose checks of memory nothing can decide. It gets fewer contexts and shorter proofs.
pub(crate) fn is_large(program: &pincer_ir::Program) -> bool {
    !program.memory.sites.is_empty() && program.call_graph().nodes > LIMITS.over.large_program_nodes
}
