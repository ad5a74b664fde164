//! The hover on a function's name: the arguments with which it is safe.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use pincer_analysis::precondition::{self, Clause, Need, Precondition};
use pincer_ir::budget::Cancel;
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{BinaryOp, CheckId, CheckKind, Expr, FunctionId, IntType, Notation};
use rustc_hash::FxHashMap;

use super::Analysis;
use super::hover::{Block, Hover};
use super::memory::is_pointer;
use super::words::{alternatives, amount, count, listed, number};

/// How many places a sentence names of the checks that a precondition leaves open.
const NAMED_CHECKS: usize = 3;

/// More clauses than this get a line each.
const CLAUSES_IN_SENTENCE: usize = 2;

/// Those that have been asked for. The copies of an analysis share them.
pub(super) type Preconditions = Arc<Mutex<FxHashMap<FunctionId, Option<Precondition>>>>;

impl Analysis {
    /// Whether a function is named at `offset`, and its precondition is still to be worked out.
    pub fn lacks_precondition(&self, offset: usize) -> bool {
        self.function_named_at(offset).is_some_and(|(_, function)| self.known_precondition(function).is_none())
    }

    /// Works out the precondition of the function that is named at `offset`. From then on its hovers show it.
    pub fn add_precondition(&self, offset: usize, cancel: &Cancel) {
        let Some((_, function)) = self.function_named_at(offset).filter(|_| self.lacks_precondition(offset)) else {
            return;
        };
        let _span = tracing::debug_span!("precondition", function = %self.program.function(function).name).entered();
        let found = precondition::find(&self.program, function, &self.settings, cancel);
        if !cancel.is_raised() {
            self.preconditions.lock().unwrap_or_else(PoisonError::into_inner).insert(function, found);
        }
    }

    fn known_precondition(&self, function: FunctionId) -> Option<Option<Precondition>> {
        self.preconditions.lock().unwrap_or_else(PoisonError::into_inner).get(&function).cloned()
    }

    /// In its definition or in a call. Text with errors may hold checks that its program lacks, so it has none.
    fn function_named_at(&self, offset: usize) -> Option<(Span, FunctionId)> {
        let (text, is_letter) = (self.text(), |letter: char| letter.is_alphanumeric() || letter == '_');
        let (before, after) = text.split_at_checked(offset).filter(|_| self.errors.is_empty())?;
        let rest = after.trim_start_matches(is_letter);
        let span = Span::new(before.trim_end_matches(is_letter).len(), text.len() - rest.len());
        if !span.contains(offset) || !rest.trim_start().starts_with('(') {
            return None;
        }
        let (program, name) = (&self.program, span.of(text));
        let is_named = |function: &FunctionId| program.function(*function).name.to_string() == name;
        let mut around = program.function_ids().filter(|&id| program.function(id).span.contains(offset));
        let function = around.find_map(|function| {
            let calls =
                program.call_graph().calls(function).iter().filter(|call| program.span(call.0).contains(offset));
            calls.map(|call| call.1).chain([function]).find(is_named)
        })?;
        Some((span, function))
    }

    pub(super) fn hover_precondition(&self, offset: usize) -> Option<Hover> {
        let (span, function) = self.function_named_at(offset)?;
        let mut found = self.known_precondition(function)?.filter(|it| it.has_checks)?;
        // These rest on what a caller has done with its memory, of which no condition speaks.
        let mut aside = Vec::new();
        for (kind, words) in
            [(CheckKind::MemoryLeak, "leaks"), (CheckKind::UninitialisedRead, "reads of unwritten memory")]
        {
            let is_it = |id: &CheckId| self.program.check(*id).kind == kind && self.program.check(*id).access.is_some();
            aside.extend(found.open.iter().any(is_it).then(|| words.to_owned()));
            found.open.retain(|check| !is_it(check));
            found.covered.retain(|check| self.program.check(*check).kind != kind);
        }
        let aside = if aside.is_empty() { String::new() } else { format!(", {} aside,", listed(&aside)) };

        let (name, lines) = (self.program.function(function).name, self.clause_lines(function, &found.clauses));
        let mut blocks = match (lines.is_empty(), found.open.is_empty()) {
            (true, true) if self.program.body(function).parameters.is_empty() => {
                vec![Block::Text(format!("`{name}` is safe{aside} in every call."))]
            }
            (true, true) => vec![Block::Text(format!("`{name}` is safe{aside} with any arguments."))],
            (true, false) => return None,
            (false, true) => introduced(format!("`{name}` is safe{aside} when"), lines),
            (false, false) => {
                let mut blocks = introduced(self.tell_covered(function, &found)? + " when", lines);
                blocks.push(Block::Text(format!("Still possible then: {}.", self.tell_checks(&found.open))));
                blocks
            }
        };
        blocks.extend(
            found.calls_unknown_code.then(|| Block::Text("The unknown code that it calls is not checked.".into())),
        );
        Some(Hover { span, blocks })
    }

    /// What the clauses rule out: whole kinds of failure if there are any such, or else how many checks.
    fn tell_covered(&self, function: FunctionId, found: &Precondition) -> Option<String> {
        let (name, kind) = (self.program.function(function).name, |check: &CheckId| self.program.check(*check).kind);
        let kinds: BTreeSet<_> = found.covered.iter().map(kind).collect();
        let kinds = kinds.into_iter().filter(|&own| found.open.iter().all(|other| kind(other) != own));
        let nouns: Vec<_> = kinds.map(|it| noun(it).to_owned()).collect();
        match (found.covered.len(), nouns.is_empty()) {
            (0, _) => None,
            (covered, true) => Some(format!("`{name}` is sure to pass {}", count(covered as u64, "more check"))),
            (_, false) => Some(format!("`{name}` has no {}", alternatives(&nouns))),
        }
    }

    /// ``signed overflow on line 4 and use after free in `put` ``.
    fn tell_checks(&self, checks: &[CheckId]) -> String {
        let mut places = Vec::new();
        for &check in checks {
            let at = self.program.check_site(check).at;
            let place = match at.is_empty() {
                true => format!("in `{}`", self.program.function(check.function).name),
                false => format!("on line {}", self.line_of(at)),
            };
            let told = format!("{} {place}", noun(self.program.check(check).kind));
            places.extend((!places.contains(&told)).then_some(told));
        }
        if let Some(more) = places.len().checked_sub(NAMED_CHECKS).filter(|&more| more > 0) {
            places.truncate(NAMED_CHECKS);
            places.push(count(more as u64, "other"));
        }
        listed(&places)
    }

    /// With program text in backticks.
    fn clause_lines(&self, function: FunctionId, clauses: &[Clause]) -> Vec<String> {
        let show = |expr: &Expr| self.show_condition(function, expr);
        // `i >= 0` joins `i < n`.
        let start_of = |upper: &Clause, lower: &Clause| match (&upper.need, &lower.need) {
            (
                Need::Holds(Expr::Binary(BinaryOp::Lt | BinaryOp::Le, value, _)),
                Need::Holds(Expr::Binary(BinaryOp::Ge, same, low)),
            ) if value == same && upper.given == lower.given && matches!(**low, Expr::Const(_)) => Some(show(low)),
            _ => None,
        };
        let line = |clause: &Clause| {
            let need = match &clause.need {
                Need::Room { pointer, bytes } => {
                    let bytes = match bytes {
                        Expr::Const(bytes) => amount(bytes, "byte"),
                        _ => format!("`{}` bytes", show(bytes)),
                    };
                    let given: Vec<_> = clause.given.iter().map(|it| format!("`{}`", show(it))).collect();
                    let given = if given.is_empty() { String::new() } else { format!(", if {}", listed(&given)) };
                    return format!("`{}` points to at least {bytes}{given}", show(&Expr::Var(*pointer)));
                }
                Need::Between { low, value, high } => tell_range(low, &show(value), high),
                Need::Holds(condition) => match clauses.iter().find_map(|lower| start_of(clause, lower)) {
                    Some(low) => format!("`{low} <= {}`", show(condition)),
                    None => format!("`{}`", show(condition)),
                },
            };
            clause.given.iter().fold(need, |line, guard| format!("{line} or `{}`", show(&guard.negated())))
        };
        clauses.iter().filter(|&lower| clauses.iter().all(|upper| start_of(upper, lower).is_none())).map(line).collect()
    }

    fn show_condition(&self, function: FunctionId, expr: &Expr) -> String {
        let shown = self.program.show(function, expr);
        let is_on_pointer = self.program.notation == Notation::C
            && expr.mentions(|var| is_pointer(self.program.variable(function, var)));
        shown.strip_suffix("= 0").filter(|_| is_on_pointer).map_or(shown.clone(), |start| format!("{start}= NULL"))
    }
}

/// Ends a sentence with the conditions, or lists them after it.
fn introduced(start: String, lines: Vec<String>) -> Vec<Block> {
    let is_simple = |line: &String| !line.contains(" or ") && !line.contains(", if ");
    if lines.len() == 1 || lines.len() <= CLAUSES_IN_SENTENCE && lines.iter().all(is_simple) {
        return vec![Block::Text(format!("{start} {}.", listed(&lines)))];
    }
    vec![Block::Text(format!("{start} all of these hold:")), Block::Code(lines.join("\n").replace('`', ""))]
}

fn tell_range(low: &Int, value: &str, high: &Int) -> String {
    let is_range_of = |bits: &u8| {
        let ty = IntType { bits: *bits, signed: true };
        (&ty.min(), &ty.max()) == (low, high)
    };
    match [16, 32, 64, 128].into_iter().find(is_range_of) {
        Some(bits) => format!("`{value}` fits `int{bits}_t`"),
        None if low == high => format!("`{value}` is {}", number(low)),
        None if low.is_zero() => format!("`0 <= {value} < {}`", number(&(high + Int::ONE))),
        None => format!("`{} <= {value} <= {}`", number(low), number(high)),
    }
}

/// Completes "has no …".
fn noun(kind: CheckKind) -> &'static str {
    match kind {
        CheckKind::Assertion => "failing assertion",
        CheckKind::IndexOutOfBounds => "index out of bounds",
        CheckKind::InvalidShift => "invalid shift",
        CheckKind::OutOfBounds => "access out of bounds",
        CheckKind::UninitialisedRead => "uninitialised read",
        CheckKind::LossyConversion => "lossy conversion",
        _ => kind.words().failure,
    }
}
