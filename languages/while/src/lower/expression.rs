//! Lowers expressions: effects become nodes, in the order of evaluation, and the rest stays one pure `Expr`.
//!
//! No expression assigns a named variable, so a pure part keeps its value while later operands are evaluated.

use std::sync::Arc;

use pincer_ir::number::Int;
use pincer_ir::{
    BinaryOp, Check, CheckKind, CheckSite, Expr, Input, InputKind, Instr, MAX_EXPR_DEPTH, Mentioned, Op, UnaryOp, Var,
};
use smallvec::SmallVec;

use super::{INPUT_FUNCTIONS, Lowerer};
use crate::limits::{MAX_DIGITS, with_stack};
use crate::token::Kind;
use crate::tree::TermKind;

/// Leaves room for the conditions that checks put around an operand.
const MAX_OPERAND_DEPTH: usize = MAX_EXPR_DEPTH - 3;

/// In bytes. A witness names the source of each input, and a longer `[low, high]` by its bracket alone.
const MAX_QUOTED_RANGE: usize = 40;

pub struct Value {
    pub expr: Expr,
    depth: usize,
}

/// The variable that receives a value, the token that names it, and where the assignment ends.
#[derive(Clone, Copy)]
pub struct Target {
    pub var: Var,
    pub token: Option<u32>,
    pub end: u32,
}

impl From<Expr> for Value {
    fn from(leaf: Expr) -> Value {
        Value { expr: leaf, depth: 1 }
    }
}

fn binary_op(kind: Kind) -> BinaryOp {
    match kind {
        Kind::Plus => BinaryOp::Add,
        Kind::Minus => BinaryOp::Sub,
        Kind::Times => BinaryOp::Mul,
        Kind::Divide => BinaryOp::DivFloor,
        Kind::Mod => BinaryOp::ModFloor,
        Kind::Eq => BinaryOp::Eq,
        Kind::Ne => BinaryOp::Ne,
        Kind::Lt => BinaryOp::Lt,
        Kind::Le => BinaryOp::Le,
        Kind::Gt => BinaryOp::Gt,
        Kind::Ge => BinaryOp::Ge,
        Kind::And => BinaryOp::And,
        _ => BinaryOp::Or,
    }
}

impl Lowerer<'_, '_> {
    /// The caller adds a node that uses the value before any other path joins: hover looks at the state there.
    pub fn value(&mut self, term: usize) -> Expr {
        self.evaluate(term).expr
    }

    fn evaluate(&mut self, term: usize) -> Value {
        let term = self.source.tree.without_parens(term);
        let token = self.source.term(term).token;
        match self.source.term(term).kind {
            TermKind::Number => self.number(token).into(),
            TermKind::Variable => self.read(token).into(),
            kind => self.deeper(|this| {
                let busy = this.variables.busy_temporaries;
                let value = match kind {
                    TermKind::Binary => return this.chain(term),
                    TermKind::Prefix => this.prefix(term),
                    TermKind::Let => this.binding(term),
                    TermKind::Choose => this.choose(term).into(),
                    _ => Expr::Var(this.effect(term, None)).into(),
                };
                this.mention_value(term, &value.expr);
                this.limit_depth(value, busy)
            }),
        }
    }

    pub fn deeper<T>(&mut self, level: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        let result = with_stack(self.depth, || level(self));
        self.depth -= 1;
        result
    }

    pub fn evaluate_into(&mut self, term: usize, target: Target) {
        let inner = self.source.tree.without_parens(term);
        if matches!(self.source.term(inner).kind, TermKind::Input | TermKind::Call | TermKind::Load) {
            self.deeper(|this| this.effect(inner, Some(target)));
        } else {
            let value = self.value(term);
            self.mention_target(target.token, target);
            self.step(Instr::Assign(target.var, value));
        }
        self.variables.give_value(target.var);
    }

    fn mention_target(&mut self, token: Option<u32>, target: Target) {
        if let Some(token) = token {
            self.mention(token, Mentioned::Target { var: target.var, end: target.end });
        }
    }

    fn mention_value(&mut self, term: usize, value: &Expr) {
        let whole = self.source.term_span(term);
        self.mention(self.source.term(term).token, Mentioned::Value { value: value.clone(), whole });
    }

    /// The temporaries from `busy` on serve this value alone.
    fn limit_depth(&mut self, value: Value, busy: usize) -> Value {
        if value.depth < MAX_OPERAND_DEPTH {
            return value;
        }
        self.variables.busy_temporaries = busy;
        let temporary = self.variables.temporary();
        self.step(Instr::Assign(temporary, value.expr));
        Expr::Var(temporary).into()
    }

    fn number(&mut self, token: u32) -> Expr {
        let digits = self.source.spelling(token);
        match self.source.kind(token) {
            Kind::Number if digits.len() > MAX_DIGITS => {
                let message = format!("this number has more than {MAX_DIGITS} digits, which is Pincer's limit");
                self.unit.error(self.source.token(token).span, message, None);
                self.unknown_value()
            }
            Kind::Number => Expr::Const(digits.parse::<Int>().unwrap_or_default()),
            kind => Expr::int(kind == Kind::True),
        }
    }

    fn read(&mut self, token: u32) -> Expr {
        let var = self.variables.named(self.source.spelling(token));
        if self.variables.length(var).is_some() {
            self.array_as_value(token);
            return self.unknown_value();
        }
        if !self.variables.has_value(var) {
            let (name, span) = (self.variables.name(var), self.source.token(token).span);
            let input = self
                .graph
                .add_input(Input { kind: InputKind::FreeVariable, source: name.clone(), name: Some(name) }, span);
            self.step(Instr::Initialise(var, input));
            self.variables.give_value(var);
        }
        self.mention(token, Mentioned::Variable(var));
        Expr::Var(var)
    }

    pub fn array_as_value(&mut self, token: u32) {
        let name = self.source.spelling(token);
        let related = self.variables.array_declaration(name).map(|span| (span, "the array is declared here"));
        let message = format!("`{name}` is an array, not a number: expected one element, as in `{name}[0]`");
        self.unit.placement_error(self.source.token(token).span, message, related);
    }

    fn prefix(&mut self, term: usize) -> Value {
        let operand = self.evaluate(term - 1);
        let op = match (self.source.kind(self.source.term(term).token), &operand.expr) {
            (Kind::Plus, _) => return operand,
            (Kind::Minus, Expr::Const(value)) => return Expr::Const(-value).into(),
            (Kind::Minus, _) => UnaryOp::Neg,
            _ => UnaryOp::Not,
        };
        Value { expr: Expr::unary(op, operand.expr), depth: operand.depth + 1 }
    }

    /// Walks down the left operands in a loop, since a long sum nests that way without limit.
    fn chain(&mut self, term: usize) -> Value {
        let (source, busy) = (self.source, self.variables.busy_temporaries);
        let mut operators = SmallVec::<[usize; 4]>::new();
        let mut leftmost = term;
        while source.term(leftmost).kind == TermKind::Binary {
            operators.push(leftmost);
            leftmost = source.tree.before(leftmost - 1);
        }
        let mut left = self.evaluate(leftmost);
        for &operator in operators.iter().rev() {
            let op = binary_op(source.kind(source.term(operator).token));
            let value = if matches!(op, BinaryOp::And | BinaryOp::Or) && !self.is_pure(operator - 1) {
                self.short_circuit(op, left.expr, operator, busy).into()
            } else {
                let right = self.evaluate(operator - 1);
                if op.is_division() {
                    self.check_divisor(operator, &right.expr);
                }
                let depth = left.depth.max(right.depth) + 1;
                Value { expr: Expr::binary(op, left.expr, right.expr), depth }
            };
            self.mention_value(operator, &value.expr);
            left = self.limit_depth(value, busy);
        }
        left
    }

    fn binding(&mut self, term: usize) -> Value {
        let (source, body) = (self.source, term - 1);
        let (token, bound) = (source.term(term).token + 1, source.tree.before(body));
        let name = source.spelling(token);
        let var = self.variables.scoped(name, source.term_span(body));
        self.evaluate_into(bound, Target { var, token: Some(token), end: source.term_span(bound).end });
        let outer = self.variables.bind(name, Some(var));
        let value = self.evaluate(body);
        self.variables.bind(name, outer);
        value
    }

    /// A check of the last operand of `term`.
    fn check_operand(&mut self, kind: CheckKind, term: usize, operand: &Expr, limit: Option<Expr>, condition: Expr) {
        let source = self.source;
        let site = CheckSite {
            at: source.token(source.term(term).token).span,
            span: source.term_span(term),
            operand: Some(source.term_span(source.tree.without_parens(term - 1))),
        };
        let check = self.graph.add_check(Check { kind, operand: Some(operand.clone()), limit, access: None }, site);
        self.step(Instr::Check(check, condition));
    }

    fn check_divisor(&mut self, division: usize, divisor: &Expr) {
        let condition = Expr::binary(BinaryOp::Ne, divisor.clone(), Expr::int(0));
        self.check_operand(CheckKind::DivisionByZero, division, divisor, None, condition);
    }

    /// Checks the index of `a[i]`, and gives the array if there is one.
    pub fn checked_element(&mut self, element: usize, index: &Expr) -> Option<Var> {
        let token = self.source.term(element).first;
        let name = self.source.spelling(token);
        let array = self.variables.named(name);
        let Some(length) = self.variables.length(array) else {
            let message = format!(
                "`{name}` is not an array here: expected a declaration such as `array {name}[10]` in the same function"
            );
            self.unit.placement_error(self.source.token(token).span, message, None);
            self.step(Instr::Barrier);
            return None;
        };
        if !self.variables.has_value(array) {
            self.early_arrays.push(name);
        }
        let shared = index.clone().shared();
        let from_zero = Expr::Binary(BinaryOp::Le, Expr::int(0).shared(), shared.clone());
        let below_length = Expr::Binary(BinaryOp::Lt, shared, Expr::Var(length).shared());
        let condition = Expr::binary(BinaryOp::And, from_zero, below_length);
        self.check_operand(CheckKind::IndexOutOfBounds, element, index, Some(Expr::Var(length)), condition);
        Some(array)
    }

    pub fn call_statement(&mut self, call: usize) {
        self.effect(call, None);
        if let Some(Op::Step(Instr::Call { target, .. }, _)) = self.graph.body.nodes.last_mut() {
            *target = None;
        }
    }

    /// An input, a call or an element: one step that writes straight to the target, or else to a temporary.
    fn effect(&mut self, term: usize, target: Option<Target>) -> Var {
        let (source, busy) = (self.source, self.variables.busy_temporaries);
        let operands: SmallVec<[Expr; 2]> = source.tree.operands(term).into_iter().map(|it| self.value(it)).collect();
        self.variables.busy_temporaries = busy;
        let var = target.map_or_else(|| self.variables.temporary(), |target| target.var);
        let first = source.term(term).first;
        let instr = match source.term(term).kind {
            TermKind::Load => self.checked_element(term, &operands[0]).map(|array| {
                self.mention(first, Mentioned::Variable(array));
                Instr::Load { target: var, array, index: operands[0].clone() }
            }),
            TermKind::Call if !INPUT_FUNCTIONS.contains(&source.spelling(first)) => self.call(first, var, &operands),
            _ => self.input(term, var, target.is_some(), &operands),
        };
        if let Some(target) = target {
            self.mention_target(target.token, target);
            // No later node is sure to follow this one alone, so the value is shown as what the target becomes.
            self.mention_target(Some(source.term(term).token), target);
        }
        let instr = instr.unwrap_or_else(|| {
            self.step(Instr::Barrier);
            Instr::Havoc(var)
        });
        self.step(instr);
        var
    }

    fn input(&mut self, term: usize, target: Var, is_named: bool, operands: &[Expr]) -> Option<Instr> {
        let (word, span) = (self.source.spelling(self.source.term(term).first), self.source.term_span(term));
        let range = match operands {
            [] => None,
            [low, high] => Some(Arc::new((low.clone(), high.clone()))),
            _ => {
                let expected = if word == "rand" { "two arguments, as in `rand(1, 6)`" } else { "no arguments" };
                self.unit.error(span, format!("`{word}` expected {expected}"), None);
                // A half-typed line takes the `input(x)` below it for an operand.
                self.forget_everything();
                return None;
            }
        };
        let is_range = word == "[";
        let name = is_named.then(|| self.variables.name(target));
        let asked = if is_range && span.len() <= MAX_QUOTED_RANGE { span.of(&self.source.text) } else { word };
        let input = self.graph.add_input(Input { kind: InputKind::Read, source: asked.into(), name }, span);
        let is_infinite = |bound: usize| self.source.kind(self.source.term(bound).token) == Kind::Infinity;
        let is_open = |side: usize| is_range && is_infinite(self.source.tree.operands(term)[side]);
        let (op, bound) = match (is_open(0), is_open(1)) {
            (false, false) => return Some(Instr::Input { target, input, range }),
            (true, true) => return Some(Instr::Input { target, input, range: None }),
            (false, true) => (BinaryOp::Ge, &operands[0]),
            (true, false) => (BinaryOp::Le, &operands[1]),
        };
        // Not into the target, which the bound may read.
        let any = self.variables.unnamed();
        self.step(Instr::Input { target: any, input, range: None });
        self.step(Instr::Assume(Expr::binary(op, Expr::Var(any), bound.clone())));
        Some(Instr::Assign(target, Expr::Var(any)))
    }

    fn call(&mut self, token: u32, target: Var, arguments: &[Expr]) -> Option<Instr> {
        let (name, span) = (self.source.spelling(token), self.source.token(token).span);
        let Some(signature) = self.unit.signatures.get(name).copied() else {
            let message = match self.variables.array_declaration(name) {
                Some(_) => format!("`{name}` is an array, not a function: expected `{name}[…]`"),
                None => format!("there is no function `{name}`: expected a definition, `function {name}(…) {{ … }}`"),
            };
            self.unit.placement_error(span, message, None);
            return None;
        };
        let (arity, given) = (signature.arity?, arguments.len());
        if arity != given {
            let plural = if arity == 1 { "" } else { "s" };
            let message = format!("`{name}` expected {arity} argument{plural}, but this call gives {given}");
            let defined = self.unit.definitions[signature.definition].name;
            self.unit.error(span, message, Some((defined, "the function is defined here")));
            return None;
        }
        Some(Instr::Call { target: Some(target), callee: name.into(), arguments: arguments.into() })
    }
}
