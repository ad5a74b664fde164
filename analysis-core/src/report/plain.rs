//! An analysis that answers at once.

use super::analysis::{Analysis, Lazy};

impl Analysis {
    /// The same verdicts and states, without the details, some of which are worked out only when first asked for.
    pub fn without_details(&self) -> Analysis {
        Analysis {
            program: self.program.clone(),
            settings: self.settings.clone(),
            invariants: self.invariants.clone(),
            findings: self.findings.clone(),
            errors: self.errors.clone(),
            checks: self.checks.clone(),
            dead: self.dead.clone(),
            failures: self.failures.clone(),
            lazy: Lazy::default(),
            ..*self
        }
    }
}
