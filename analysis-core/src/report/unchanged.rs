//! Keeps the part of the report that belongs to a function which an edit has only moved.

use pincer_analysis::pipeline::{ByVersion, Findings};
use pincer_ir::{Function, FunctionId};

use super::{CheckReport, DeadRegion};

/// Only of functions that the first stage has settled, since their report rests on their version and text alone.
#[derive(Default)]
pub(super) struct Parts(ByVersion<Part>);

struct Part {
    function: Function,
    checks: Vec<CheckReport>,
    dead: Vec<DeadRegion>,
}

impl Parts {
    /// The checks and the dead regions of all reported functions. `make` adds those of one that is not kept.
    pub(super) fn gather(
        &mut self,
        findings: &Findings,
        mut make: impl FnMut(FunctionId, &mut Vec<CheckReport>, &mut Vec<DeadRegion>),
    ) -> (Vec<CheckReport>, Vec<DeadRegion>) {
        let (program, mut checks, mut dead) = (findings.program(), Vec::new(), Vec::new());
        self.0.start(program.functions.len());
        for (id, function) in program.function_ids().zip(&program.functions).filter(|it| it.1.is_reported()) {
            let version = Some(findings.invariants.version(id)).filter(|_| findings.is_settled_by_first_stage(id));
            let kept = version.and_then(|version| self.0.get(version));
            if let Some((part, by)) = kept.and_then(|part| Some((part, function.distance_from(&part.function)?))) {
                checks.extend(part.checks.iter().map(|check| check.moved(id, by)));
                dead.extend(part.dead.iter().map(|region| region.moved(id, by)));
                continue;
            }
            let before = (checks.len(), dead.len());
            make(id, &mut checks, &mut dead);
            if let Some(version) = version {
                let (checks, dead) = (checks[before.0..].to_vec(), dead[before.1..].to_vec());
                self.0.insert(version, Part { function: function.moved(0), checks, dead });
            }
        }
        (checks, dead)
    }
}
