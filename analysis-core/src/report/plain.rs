//! Copies of an analysis that say less.

use super::Subject;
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
            preconditions: self.preconditions.clone(),
            ..*self
        }
    }

    /// A copy without the details, in which these count as silenced too.
    pub fn suppressing(&self, subjects: &[Subject]) -> Analysis {
        let mut analysis = self.without_details();
        for subject in subjects {
            match *subject {
                Subject::Check(index) => analysis.checks[index].suppressed = true,
                Subject::Dead(index) => analysis.dead[index].suppressed = true,
            }
        }
        analysis
    }
}
