//! Words for what happens in a run. They need no analysis, so `pincer run` and the debugger use them too.

use std::path::Path;

use pincer_ir::interpreter::Machine;
use pincer_ir::number::Int;
use pincer_ir::text::{Lines, Span};
use pincer_ir::{CheckId, CheckKind, Expr, FileId, FunctionId, Point, Program, Var, Variable};

use super::Analysis;
use super::facts::held_text;
use super::memory::is_numeric;
use super::verdict::failure;
use super::words::{character, number, quote};

#[derive(Clone, Copy)]
pub struct Narrator<'a> {
    pub program: &'a Program,
    /// Those of the main file.
    pub lines: &'a Lines,
    /// The name of the main file, for a reader who is looking at another.
    pub main_file: Option<&'a str>,
}

impl Analysis {
    pub(super) fn narrator(&self) -> Narrator<'_> {
        Narrator { program: &self.program, lines: self.lines(), main_file: None }
    }
}

impl<'a> Narrator<'a> {
    /// For a run that stands at its failing check: ``division by zero: `n - 7` is 0, with n = 7``.
    pub fn failure(&self, check: CheckId, machine: &Machine) -> String {
        let plain = failure(self.program.check(check).kind);
        // The words for a value are those of its text.
        if self.program.written_in(check.function).is_none() {
            return plain.to_owned();
        }
        let with_values = || Some(format!("{plain}: {}", self.failing_values(check, machine, &[])?));
        self.memory_failure(check, machine).or_else(with_values).unwrap_or_else(|| plain.to_owned())
    }

    /// ` on line 8`, ` on line 8 of list.c`, for code in a header `` in `f` ``, or nothing.
    pub fn place(&self, point: Option<Point>) -> String {
        let Some(point) = point else { return String::new() };
        let (span, function) = (self.program.written_span(point), self.program.function(point.function));
        match self.program.written_in(point.function).filter(|_| !span.is_empty()) {
            Some(file) => self.on_line(file, span),
            None if function.file.is_some() => format!(" in `{}`", function.name),
            None => String::new(),
        }
    }

    pub(super) fn on_line(&self, file: FileId, span: Span) -> String {
        match self.line(file, span) {
            (None, line) => format!(" on line {line}"),
            (Some(name), line) => format!(" on line {line} of {name}"),
        }
    }

    /// With the name of the file, unless that goes without saying.
    pub(super) fn line(&self, file: FileId, span: Span) -> (Option<&'a str>, usize) {
        let name = self.program.path(file).and_then(|path| Path::new(path).file_name()?.to_str());
        match self.program.linked_file(file) {
            Some(linked) => (name, linked.lines().line(span.start)),
            None => (self.main_file, self.lines.line(span.start)),
        }
    }

    pub(super) fn quote(&self, function: FunctionId, span: Span) -> String {
        quote(self.program.written_text(function), span)
    }

    fn variable(&self, point: Point, var: Var) -> &Variable {
        self.program.variable(point.function, var)
    }

    /// A variable's name, or the text whose value a temporary holds at the point, such as `a[i]` or `f(x)`.
    pub(super) fn term(&self, point: Point, var: Var) -> Option<String> {
        let name = &self.variable(point, var).name;
        if !name.is_empty() {
            return Some(name.to_string());
        }
        let mentions = self.program.source(point.function).mentions.iter();
        let texts = mentions.filter_map(|mention| Some((mention.node, held_text(&mention.what, var)?)));
        let (_, whole) =
            texts.filter(|&(node, _)| node <= point.node).max_by_key(|&(node, whole)| (node, whole.len()))?;
        self.program.span(point).covers(whole).then(|| self.quote(point.function, whole).trim_matches('`').to_owned())
    }

    /// What fails, for a run that stands at its failing check: ``the index `i` is 1 and the length is 1``. It does not
    /// repeat the bindings in `told`.
    pub(super) fn failing_values(&self, check: CheckId, machine: &Machine, told: &[String]) -> Option<String> {
        let (info, point) = (self.program.check(check), machine.point());
        if info.kind.is_about_memory() {
            return None;
        }
        let value = |expr: &Expr| machine.evaluate(expr).as_ref().map(number);
        let binding = |var: Var| Some(format!("{} = {}", self.term(point, var)?, value(&Expr::Var(var))?));
        let is_told = |var: Var| {
            let spellings = value(&Expr::Var(var)).into_iter().chain(machine.value(var).and_then(character));
            let (start, mut ends) =
                (format!("{} = ", self.variable(point, var).name), spellings.map(|it| format!(" {it}")));
            ends.any(|end| told.iter().any(|binding| binding.starts_with(&start) && binding.ends_with(&end)))
        };
        let (mut parts, mut stated) = (Vec::new(), Vec::from_iter(info.limit.iter().chain(&info.operand)));
        if let Some((operand, result)) = info.operand.as_ref().and_then(|it| Some((it, value(it)?))) {
            let text = self.program.written_check_site(check).operand.map(|span| self.quote(check.function, span));
            let text = text.filter(|_| !matches!(operand, Expr::Const(_)));
            parts.extend(match (info.kind, operand) {
                (CheckKind::SignedOverflow, Expr::Binary(op, left, right)) => {
                    stated.extend([&**left, &**right]);
                    let operands = machine.evaluate(left).zip(machine.evaluate(right));
                    let operation =
                        operands.map(|(left, right)| Expr::binary(*op, Expr::Const(left), Expr::Const(right)));
                    operation.map(|it| format!("{} is {result}", self.program.show(point.function, &it)))
                }
                (CheckKind::IndexOutOfBounds, _) => {
                    Some(format!("the index {}is {result}", text.map_or(String::new(), |it| it + " ")))
                }
                (_, Expr::Var(var)) if is_told(*var) && info.limit.is_none() => None,
                _ => text.map(|text| format!("{text} is {result}")),
            });
        }
        if let Some(limit) = info.limit.as_ref().and_then(|limit| machine.evaluate(limit)) {
            let what = if info.kind == CheckKind::InvalidShift { "width" } else { "length" };
            parts.push(format!("the {what} is {}", number(&limit.max(Int::ZERO))));
        }
        let vars = self
            .program
            .op(point)
            .vars_read()
            .into_iter()
            .filter(|&var| !stated.contains(&&Expr::Var(var)) && !is_told(var));
        let vars = vars.filter(|&var| is_numeric(self.variable(point, var)));
        // A variable under a conversion is not the operand itself, but reads like it.
        let is_said = |binding: &String| {
            parts.iter().any(|part| part.ends_with(&format!("`{}", binding.replacen(" = ", "` is ", 1))))
        };
        let bindings = vars.filter_map(binding).filter(|it| !is_said(it)).collect::<Vec<_>>().join(", ");
        match (parts.join(" and "), bindings.is_empty()) {
            (parts, true) => Some(parts).filter(|parts| !parts.is_empty()),
            (parts, false) if parts.is_empty() => Some(format!("here {bindings}")),
            (parts, false) => Some(format!("{parts}, with {bindings}")),
        }
    }
}
