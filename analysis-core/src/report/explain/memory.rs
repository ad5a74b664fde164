//! What an explanation adds for a check of memory that no run is known to fail.

use pincer_ir::{CheckKind, Point, Storage, Var};

use super::{Explanation, Step};
use crate::report::memory::is_pointer;
use crate::report::{Analysis, CheckReport};

const SITES_IN_EXPLANATION: usize = 4;

/// Why the first stage rules out a failure, when that rests on no values that a reader knows.
pub(super) fn reason(kind: CheckKind) -> &'static str {
    match kind {
        CheckKind::NullDereference => "No path leaves the pointer null here.",
        CheckKind::OutOfBounds => "On every run that gets here, the access ends within its object's size.",
        CheckKind::UseAfterFree => "No path frees the object before this.",
        CheckKind::UseAfterScope => "No path ends the object's scope before this.",
        CheckKind::InvalidFree => "Every path brings null, or the start of a heap object that is not yet freed.",
        CheckKind::UninitialisedRead => "Every path writes the value before this.",
        _ => "On every path, what the pointer leads to is freed, is not on the heap, or has another pointer to it.",
    }
}

pub(super) fn is_about_numbers(kind: CheckKind) -> bool {
    !kind.is_about_memory() || kind == CheckKind::OutOfBounds
}

impl Analysis {
    /// The variables whose values bear on the check at `point`. Only bounds depend on more than the pointer's object.
    pub(super) fn bearing_on(&self, check: &CheckReport, point: Point) -> Vec<Var> {
        let mut vars = self.vars_read(point);
        vars.retain(|&var| is_about_numbers(check.kind) || is_pointer(self.variable(point, var)));
        vars
    }

    /// Where the pointer may lead, and where those objects are made.
    pub(super) fn add_memory_context(&self, check: &CheckReport, explanation: &mut Explanation) {
        let (pointer, sites) = self.checked_pointer(check.id).filter(|_| check.kind != CheckKind::MemoryLeak).unzip();
        let extent = self.extent_facts(check.id).map(|facts| format!("The access and its object, in bytes: {facts}."));
        let context = pointer.into_iter().chain(extent).collect::<Vec<_>>().join(" ");
        explanation.summary.splice(..0, Some(context).filter(|it| !it.is_empty()));
        let on_heap = sites.into_iter().flatten().filter(|site| {
            self.program.memory.sites.get(site.index()).is_some_and(|site| site.storage == Storage::Heap)
        });
        for (site, point) in on_heap.filter_map(|it| Some((it, self.allocation_of(it)?))).take(SITES_IN_EXPLANATION) {
            let made = Step::new(
                self.program.span(point),
                format!("{} is made here", self.narrator().object_name(site, None)),
            );
            explanation.steps.insert(explanation.steps.partition_point(|it| it.span.start < made.span.start), made);
        }
    }
}
