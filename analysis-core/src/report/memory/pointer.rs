//! What the over-approximation knows of a pointer and of an access.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{CheckId, CheckKind, Expr, Mentioned, Operation, Point, PointerValue, SITE_STRIDE, SiteId, Storage};

use super::nullness;
use crate::report::words::{alternatives, count, membership, quote};
use crate::report::{Analysis, Block, CheckReport, Verdict};

const TARGETS_IN_HOVER: usize = 5;

impl Analysis {
    pub(in crate::report) fn pointer_blocks(
        &self,
        point: Point,
        pointer: &PointerValue,
        whole: Span,
    ) -> Option<Vec<Block>> {
        let (text, objects) = (quote(self.text(), whole), self.proven_value(point, &pointer.object)?);
        let mut words = self.describe_pointer(point, pointer, &text)?;
        if objects == IntSet::single(Int::ZERO) {
            return Some(vec![Block::Text(words)]);
        }
        let dangles = pointer.dangles.as_ref().and_then(|it| self.proven_value(point, it));
        let (ended, live) = self.lifetime_words(&self.possible_sites(pointer, &objects));
        words += &match dangles.as_ref().map(|set| (set.contains(&Int::ZERO), set.as_single().is_some())) {
            _ if ended.is_empty() => String::new(),
            _ if ended == "been freed" && self.is_proved_unfreed(whole) => format!(" Its object {live}."),
            Some((true, true)) if !pointer.may_be_unknown => format!(" Its object {live}."),
            Some((false, _)) if !pointer.may_be_unknown => format!(" Its object has {ended}."),
            _ => format!(" Its object may have {ended}."),
        };
        let name = text.trim_matches('`');
        let is_name = name.chars().all(|letter| letter.is_alphanumeric() || "_.".contains(letter));
        let part = |(part, value): (&str, &Expr)| {
            let set = self.proven_value(point, value).filter(|set| self.says_something(point, value, set))?;
            Some(membership(&if is_name { format!("{part}({name})") } else { part.to_owned() }, &set))
        };
        let mut lines: Vec<_> =
            [("offset", &pointer.offset), ("size", &pointer.size)].into_iter().filter_map(part).collect();
        for part in [&pointer.offset, &pointer.size].into_iter().filter(|_| is_name) {
            let Expr::Var(var) = *part else { continue };
            for relation in self.relations_of(point, var, whole.start) {
                lines.extend((!lines.contains(&relation)).then_some(relation));
            }
        }
        let code = (!lines.is_empty()).then(|| Block::Code(lines.join("\n")));
        Some(code.into_iter().chain([Block::Text(words)]).collect())
    }

    /// Whether the pointer that is written there is used, and proved not to dangle then.
    fn is_proved_unfreed(&self, pointer: Span) -> bool {
        let is_about_it = |check: &&CheckReport| {
            check.kind == CheckKind::UseAfterFree && self.program.check_site(check.id).operand == Some(pointer)
        };
        let mut checks = self.checks.iter().filter(|check| check.span.covers(pointer)).filter(is_about_it).peekable();
        checks.peek().is_some() && checks.all(|check| check.verdict() == Verdict::Proved)
    }

    /// `` `p` is not null. It points to `a` or `b`.``
    fn describe_pointer(&self, point: Point, pointer: &PointerValue, text: &str) -> Option<String> {
        let objects = self.proven_value(point, &pointer.object)?;
        let sites = self.possible_sites(pointer, &objects);
        let mut targets: Vec<_> = sites
            .iter()
            .take(TARGETS_IN_HOVER)
            .map(|&it| self.narrator().object_name(it, self.allocation_of(it)))
            .collect();
        targets.dedup();
        targets.extend(
            (sites.len() > TARGETS_IN_HOVER).then(|| count((sites.len() - TARGETS_IN_HOVER) as u64, "other object")),
        );
        targets.extend(pointer.may_be_unknown.then(|| "an object that Pincer does not know".to_owned()));
        Some(match objects.contains(&Int::ZERO) {
            _ if targets.is_empty() || objects == IntSet::single(Int::ZERO) => {
                format!("{text} {}.", nullness(&objects))
            }
            true => format!("{text} may be null, or point to {}.", alternatives(&targets)),
            false => format!("{text} is not null. It points to {}.", alternatives(&targets)),
        })
    }

    /// Those that the numbers of its objects leave.
    fn possible_sites(&self, pointer: &PointerValue, objects: &IntSet) -> Vec<SiteId> {
        let is_possible = |site: &SiteId| {
            let first = Int::small(site.0.into());
            IntSet::new(Some(first.clone()), None, SITE_STRIDE.into(), first)
                .is_some_and(|all| all.intersect(objects).is_some())
        };
        pointer.sites.iter().copied().filter(is_possible).collect()
    }

    /// How objects of the sites end, and that they have not. Both are empty if they last for ever.
    fn lifetime_words(&self, sites: &[SiteId]) -> (&'static str, &'static str) {
        let has = |wanted: &[Storage]| {
            sites
                .iter()
                .filter_map(|site| self.program.memory.sites.get(site.index()))
                .any(|it| wanted.contains(&it.storage))
        };
        match (has(&[Storage::Heap, Storage::Stream(None)]), has(&[Storage::Stack])) {
            (true, true) => ("been freed or left its scope", "is live"),
            (true, false) => ("been freed", "has not been freed"),
            (false, true) => ("left its scope", "is in scope"),
            (false, false) => ("", ""),
        }
    }

    /// The step that makes the objects of a site.
    pub(in crate::report) fn allocation_of(&self, site: SiteId) -> Option<Point> {
        let find = || {
            let points = self.program.function_ids().flat_map(|function| {
                let steps = self.program.body(function).nodes.iter().enumerate();
                steps.filter_map(move |(node, op)| match op.intrinsic()?.operation {
                    Operation::Allocate(site, _) => {
                        Some((site, Point { function, node: pincer_ir::NodeId::new(node) }))
                    }
                    _ => None,
                })
            });
            points.collect()
        };
        self.lazy.allocations.get_or_init(find).get(&site).copied()
    }

    /// Whether the set is less than all that the expression's type allows.
    fn says_something(&self, point: Point, value: &Expr, set: &IntSet) -> bool {
        let is_bounded = |end: Option<&Int>| end.is_some_and(|end| end.bits() < 62);
        let is_typical = matches!(value, Expr::Var(var) if *set == self.variable(point, *var).values());
        !is_typical
            && (is_bounded(set.max())
                || is_bounded(set.min().filter(|it| it.abs() > Int::ONE))
                || !set.modulus().is_one())
    }

    /// `offset ∈ [0, 16], length = 4, size = 16`, as far as any is known, for a check of bounds.
    pub(in crate::report) fn extent_facts(&self, check: CheckId) -> Option<String> {
        let info = self.program.check(check);
        let access = info.access.as_ref().filter(|_| info.kind == CheckKind::OutOfBounds)?;
        let fact = |(name, value): (&str, &Expr)| {
            let points = self.check_points(check);
            let set = points.filter_map(|point| self.proven_value(point, value)).reduce(|a, b| a.hull(&b))?;
            self.says_something(self.check_points(check).next()?, value, &set).then(|| membership(name, &set))
        };
        let parts = [("offset", &access.offset), ("length", &access.bytes), ("size", &access.size)];
        Some(parts.into_iter().filter_map(fact).collect::<Vec<_>>().join(", ")).filter(|facts| !facts.is_empty())
    }

    /// A sentence on where the pointer of an access may lead, and those sites.
    pub(in crate::report) fn checked_pointer(&self, check: CheckId) -> Option<(String, Vec<SiteId>)> {
        let (span, point) = (self.program.check_site(check).operand?, self.check_points(check).next()?);
        let object = self.narrator().checked_object(point).filter(|_| self.check_points(check).count() == 1)?;
        let pointer = self.program.source(check.function).mentions.iter().find_map(|mention| match &mention.what {
            Mentioned::Pointer { value, whole } if *whole == span => {
                Some(PointerValue { object: object.clone(), ..(**value).clone() })
            }
            _ => None,
        })?;
        let sites = self.possible_sites(&pointer, &self.proven_value(point, object)?);
        Some((self.describe_pointer(point, &pointer, &quote(self.text(), span))?, sites))
    }
}
