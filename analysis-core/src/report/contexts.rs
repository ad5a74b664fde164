//! One report on a text that is analysed in several contexts, as a header is in each file that includes it.

use pincer_ir::text::Span;
use pincer_ir::{CheckKind, Point};
use rustc_hash::FxHashMap;

use super::{Analysis, CheckReport, DeadRegion, Verdict};

/// Tells a check from the others of its function, which may have several of a kind at one place.
type Place = (Span, CheckKind, usize);

impl Analysis {
    /// Copies without the details, which together report each thing once. A check stays with the context where its
    /// verdict is worst, and code is dead only if it is live in none.
    pub fn divide(contexts: &[&Analysis]) -> Vec<Analysis> {
        let mut worst = FxHashMap::<Place, (u8, usize, usize)>::default();
        for (context, analysis) in contexts.iter().enumerate() {
            for (index, (place, check)) in analysis.places().zip(&analysis.checks).enumerate() {
                let candidate = (mildness(check), context, index);
                worst.entry(place).and_modify(|known| *known = candidate.min(*known)).or_insert(candidate);
            }
        }
        let mut told: Vec<Span> = Vec::new();
        let mut is_news = |region: &DeadRegion| {
            let is_told = told.iter().any(|it| it.start < region.span.end && region.span.start < it.end);
            let is_news = !is_told && !contexts.iter().any(|other| other.has_live_code_in(region.span));
            told.extend(is_news.then_some(region.span));
            is_news
        };
        let share = |(context, analysis): (usize, &&Analysis)| {
            let mut share = analysis.without_details();
            let is_own = |index, place| matches!(worst[&place], (_, owner, at) if (owner, at) == (context, index));
            let mut own = analysis.places().enumerate().map(|(index, place)| is_own(index, place));
            share.checks.retain(|_| own.next() == Some(true));
            share.dead.retain(&mut is_news);
            share
        };
        contexts.iter().enumerate().map(share).collect()
    }

    fn places(&self) -> impl Iterator<Item = Place> {
        let mut counts = FxHashMap::<_, usize>::default();
        self.checks.iter().map(move |check| {
            let count = counts.entry((check.id.function, check.at, check.kind)).or_default();
            *count += 1;
            (check.at, check.kind, *count)
        })
    }

    fn has_live_code_in(&self, span: Span) -> bool {
        let mut holders = self.program.function_ids().filter(|&id| self.program.function(id).span.covers(span));
        holders.any(|function| {
            let mut inside = self.program.source(function).statements.iter().filter(|it| span.covers(it.span));
            inside.any(|statement| self.counts_as_live(Point { function, node: statement.node }))
        })
    }
}

fn mildness(check: &CheckReport) -> u8 {
    match check.verdict() {
        Verdict::Confirmed => 0,
        Verdict::Possible => 1 + u8::from(check.hidden),
        Verdict::Proved => 3,
        Verdict::Unreachable => 4,
    }
}
