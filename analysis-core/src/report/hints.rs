//! Inlay hints: the value after each assignment, and the invariant at each loop head.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{
    BinaryOp, Expr, FunctionId, Instr, IntType, Mentioned, Notation, Op, Point, Sort, StatementKind, UnaryOp, Var,
    Variable, VariableKind,
};

use super::Analysis;
use super::words::{membership, shorten};

/// The most characters that a hint takes up on its line.
const HINT_LENGTH: usize = 48;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hint {
    pub offset: u32,
    pub kind: HintKind,
    pub text: String,
    /// All of it, when `text` is shortened.
    pub full: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HintKind {
    Value,
    Invariant,
}

/// What there is to say at one assignment or loop head.
struct Facts {
    offset: u32,
    kind: HintKind,
    var: Option<Var>,
    facts: Vec<String>,
}

impl Analysis {
    /// The hints within `range`, its end included, in source order.
    pub fn hints(&self, range: Span) -> Vec<Hint> {
        let is_c = self.program.notation == Notation::C;
        let place = |offset: u32| if is_c { self.end_of_line(offset) } else { offset };
        let in_range = |offset: u32| range.start <= place(offset) && place(offset) <= range.end;
        let mut found = Vec::new();
        let touches = |span: Span| !span.is_empty() && span.start <= range.end && range.start <= place(span.end);
        for id in self.program.function_ids().filter(|&id| touches(self.program.function(id).span)) {
            let function = self.program.function(id);
            for mention in &function.source().mentions {
                if let Mentioned::Target { var, end } = mention.what
                    && in_range(end)
                {
                    let fact = self.assignment_fact(Point { function: id, node: mention.node }, var);
                    found.push(Facts {
                        offset: end,
                        kind: HintKind::Value,
                        var: Some(var),
                        facts: Vec::from_iter(fact),
                    });
                }
            }
            for statement in &function.source().statements {
                if let StatementKind::Loop { header } = statement.kind
                    && in_range(header.end)
                {
                    let facts = self.loop_facts(Point { function: id, node: statement.node }, statement.span);
                    let offset = after_opener(self.text(), header.end);
                    found.push(Facts { offset, kind: HintKind::Invariant, var: None, facts });
                }
            }
        }
        found.sort_by_key(|it| it.offset);
        // Several writes end at one place only in a macro, where no one of them speaks for the others.
        let groups = found.chunk_by(|a, b| (a.offset, a.kind) == (b.offset, b.kind));
        let found: Vec<_> = groups.filter(|group| group.len() == 1).map(|group| &group[0]).collect();
        match is_c {
            true => found
                .chunk_by(|a, b| place(a.offset) == place(b.offset))
                .filter_map(|it| line_hint(place(it[0].offset), it))
                .collect(),
            false => found.iter().filter_map(|it| hint(it.offset, it.kind, &it.facts)).map(Hint::braced).collect(),
        }
    }

    fn end_of_line(&self, offset: u32) -> u32 {
        let line = self.lines().span(self.lines().line(offset)).unwrap_or_default();
        line.start + line.of(self.text()).trim_end_matches(['\n', '\r']).len() as u32
    }

    /// Nothing where the statement or the type already says it all.
    fn assignment_fact(&self, point: Point, var: Var) -> Option<String> {
        let variable = self.program.variable(point.function, var);
        let is_evident = match self.program.op(point) {
            Op::Step(Instr::Assign(_, value), _) => is_literal(value),
            Op::Step(Instr::Input { range: Some(range), .. }, _) => is_literal(&range.0) && is_literal(&range.1),
            _ => false,
        };
        if is_evident || variable.kind != VariableKind::Named || variable.sort != Sort::Integer {
            return None;
        }
        let set = self.value_written(point, var)?;
        let is_from_type = self.program.notation == Notation::C && restates_source(self.program.op(point), &set);
        beyond_type(variable, &set).filter(|_| !is_from_type)
    }

    /// What holds at the head of the variables that the loop changes, those of its condition first.
    fn loop_facts(&self, head: Point, span: Span) -> Vec<String> {
        if !self.is_live(head) {
            return Vec::new();
        }
        let tested = self.vars_read(head);
        let mut changed = self.changed_in(head.function, head, span);
        let visible = self.relatable(head.function, self.program.span(head).start.max(span.start));
        let is_own = |variable: &Variable| variable.kind == VariableKind::Named && variable.sort != Sort::Size;
        changed.retain(|&var| visible.binary_search(&var).is_ok() && is_own(self.variable(head, var)));
        changed.sort_by_key(|var| !tested.contains(var));
        let mut facts: Vec<_> = changed
            .iter()
            .filter_map(|&var| {
                let variable = self.program.variable(head.function, var);
                self.best_value(head, var)
                    .filter(|set| variable.sort == Sort::Integer || set.as_single().is_none() && *set != IntSet::ALL)
                    .and_then(|set| beyond_type(variable, &set))
            })
            .collect();
        let mut relations = self.relations_among(head, &visible);
        relations.retain(|relation| relation.mentions(|var| changed.contains(&var)));
        // Equations come first, and then the relations between what the loop's test compares.
        let mut compared = Vec::new();
        self.program.op(head).for_each_expr(|test| test.walk(&mut |part| compared.push(part)));
        compared.retain(|part| matches!(part, Expr::Binary(op, ..) if op.is_comparison()));
        relations.sort_by_key(|relation| {
            let is_compared = compared.iter().any(|test| !relation.mentions(|var| !test.vars().contains(&var)));
            (!matches!(relation, Expr::Binary(BinaryOp::Eq, ..)), !is_compared)
        });
        let after_first = facts.len().min(1);
        facts.splice(after_first..after_first, relations.iter().map(|relation| self.show(head, relation)));
        facts
    }

    fn changed_in(&self, function: FunctionId, head: Point, span: Span) -> Vec<Var> {
        let steps = self.program.body(function).nodes.iter().zip(&self.program.source(function).nodes);
        let inside = steps.skip(head.node.index()).take_while(|(_, at)| at.start < span.end);
        let mut vars: Vec<_> = inside.filter_map(|(op, _)| op.target()).collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }
}

/// What the set says that the type does not: `i >= 0` for an `int` up to `INT_MAX`. A value short of an end, as after
/// `i++`, counts as that end, and so does the size of the largest object.
fn beyond_type(variable: &Variable, set: &IntSet) -> Option<String> {
    let (all, name) = (variable.values(), &variable.name);
    let ends = set.min().zip(set.max()).zip(all.min().zip(all.max())).filter(|_| set.modulus().is_one());
    let Some((((min, max), (least, most)), ty)) = ends.zip(variable.ty.filter(|ty| ty.bits >= 8)) else {
        return (*set != all).then(|| membership(name, set));
    };
    let is_near = |a: &Int, b: &Int| (a - b).abs() <= Int::ONE;
    let is_size_limit = ty.bits == 64 && is_near(max, &i64::MAX.into());
    match (is_near(min, least), is_near(max, most) || is_size_limit) {
        (true, true) => None,
        (false, true) if ty.bits > 8 => Some(format!("{name} >= {min}")),
        (true, false) if ty.bits > 8 && ty.signed => Some(format!("{name} <= {max}")),
        _ => Some(membership(name, set)),
    }
}

/// Whether the step only copies any value of a narrower type, or gives a truth value that may be either.
fn restates_source(op: &Op, set: &IntSet) -> bool {
    let is_all_of = |bits| [true, false].into_iter().any(|signed| IntType { bits, signed }.values() == *set);
    match op.instr() {
        Some(Instr::Assign(_, Expr::Binary(op, ..))) => op.is_comparison() && is_all_of(1),
        Some(Instr::Assign(_, Expr::Var(_)) | Instr::Load { .. } | Instr::Intrinsic(_)) => {
            [8, 16, 32].into_iter().any(is_all_of)
        }
        _ => false,
    }
}

fn is_literal(expr: &Expr) -> bool {
    match expr {
        Expr::Unary(UnaryOp::Neg, operand) => is_literal(operand),
        _ => matches!(expr, Expr::Const(_)),
    }
}

/// The offset after the `do` or `{` that follows a loop's condition on its line, if one does.
fn after_opener(text: &str, offset: u32) -> u32 {
    let rest = text.get(offset as usize..).unwrap_or("").trim_start_matches([' ', '\t']);
    let word = rest
        .strip_prefix("do")
        .filter(|after| !after.starts_with(|letter: char| letter.is_alphanumeric() || letter == '_'));
    word.or(rest.strip_prefix('{')).map_or(offset, |after| (text.len() - after.len()) as u32)
}

/// C gets one hint at the end of a line: a loop's invariant, or else the values that the line writes.
fn line_hint(offset: u32, found: &[&Facts]) -> Option<Hint> {
    if let Some(head) = found.iter().find(|it| it.kind == HintKind::Invariant) {
        return hint(offset, head.kind, &head.facts);
    }
    // Two writes of one variable may be the arms of a branch.
    let is_only = |own: &&&Facts| found.iter().filter(|other| other.var == own.var).count() == 1;
    hint(offset, HintKind::Value, &found.iter().filter(is_only).flat_map(|it| it.facts.clone()).collect::<Vec<_>>())
}

/// Keeps as many whole facts as fit.
fn hint(offset: u32, kind: HintKind, facts: &[String]) -> Option<Hint> {
    let full = facts.join(", ");
    let mut length = 0;
    let fitting = facts.iter().take_while(|fact| {
        length += fact.chars().count() + 2;
        length <= HINT_LENGTH + 2
    });
    let text = match fitting.count() {
        _ if facts.is_empty() => return None,
        0 => shorten(&full, HINT_LENGTH),
        all if all == facts.len() => return Some(Hint { offset, kind, text: full, full: None }),
        some => facts[..some].join(", ") + ", …",
    };
    Some(Hint { offset, kind, text, full: Some(full) })
}

impl Hint {
    /// As papers write it, which sets it off from the code around it.
    fn braced(self) -> Hint {
        Hint { text: format!("{{{}}}", self.text), ..self }
    }
}
