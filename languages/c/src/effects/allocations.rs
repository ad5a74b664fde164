//! What the text says of its allocations: whose results it tests, and which variables hold only new objects.

use pincer_ir::BinaryOp;
use rustc_hash::FxHashSet;

use crate::ast::{Body, Expr, ExprId, ExprKind, File, FunctionIndex, ObjectId, Stmt, StmtKind, Syntax};
use crate::library::{Contract, Model};

/// A variable or a field that is given a value.
#[derive(Clone, Copy)]
enum Target<'a> {
    Local(usize),
    Place(&'a Expr),
}

impl Target<'_> {
    fn local(self) -> Option<usize> {
        match self {
            Target::Local(local) | Target::Place(&Expr { kind: ExprKind::Object(ObjectId::Local(local)), .. }) => {
                Some(local)
            }
            Target::Place(_) => None,
        }
    }

    fn is(self, other: Target) -> bool {
        match (self, other) {
            (Target::Place(a), Target::Place(b)) => are_same(a, b),
            _ => self.local() == other.local(),
        }
    }
}

fn are_same(a: &Expr, b: &Expr) -> bool {
    let are_alike = match (&a.kind, &b.kind) {
        (ExprKind::Object(a), ExprKind::Object(b)) => a == b,
        (ExprKind::Member(_, a), ExprKind::Member(_, b)) => a == b,
        (ExprKind::Const(a, _), ExprKind::Const(b, _)) => a == b,
        (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
    };
    are_alike
        && a.operands().count() == b.operands().count()
        && a.operands().zip(b.operands()).all(|(a, b)| are_same(a, b))
}

fn for_each_assignment<'a>(syntax: Syntax<'a>, mut visit: impl FnMut(Target<'a>, &'a Expr)) {
    match syntax {
        Syntax::Expr(Expr { kind: ExprKind::Assign(None, target, source), .. }) => visit(Target::Place(target), source),
        Syntax::Stmt(Stmt { kind: StmtKind::Declare(declarations), .. }) => {
            for declaration in declarations {
                declaration
                    .init
                    .iter()
                    .flat_map(|init| &init.items)
                    .for_each(|item| visit(Target::Local(declaration.local), &item.value));
            }
        }
        _ => {}
    }
}

/// Adds the calls whose results a condition tests, at once or in the place that got them. The condition of an `assert`
/// handles no failure, and that of a loop is mostly about the end of a list, so neither counts for a place.
pub fn find_tested(body: &Body, tested: &mut FxHashSet<ExprId>) {
    let mut results: Vec<(Target, ExprId)> = Vec::new();
    Syntax::Stmt(&body.statement).walk(&mut |syntax| {
        for_each_assignment(syntax, |target, source| {
            results.retain(|(known, _)| !known.is(target));
            let source = source.without_casts();
            results.extend(matches!(source.kind, ExprKind::Call(..)).then(|| (target, source.id())));
        });
        match syntax {
            Syntax::Stmt(Stmt { kind: StmtKind::If(test, ..), .. }) => note_test(test, &results, tested),
            Syntax::Expr(Expr { kind: ExprKind::Choice(test, ..), .. }) => note_test(test, &results, tested),
            Syntax::Stmt(Stmt { kind: StmtKind::Loop(parts), .. }) => {
                parts.condition.iter().for_each(|it| note_test(it, &[], tested))
            }
            _ => {}
        }
    });
}

fn note_test(test: &Expr, results: &[(Target, ExprId)], tested: &mut FxHashSet<ExprId>) {
    let test = test.without_casts();
    match &test.kind {
        ExprKind::Call(..) => _ = tested.insert(test.id()),
        ExprKind::Assign(None, _, operand) | ExprKind::Not(operand) => note_test(operand, results, tested),
        ExprKind::Binary(op, left, right) if op.is_comparison() || matches!(op, BinaryOp::And | BinaryOp::Or) => {
            [left, right].into_iter().for_each(|operand| note_test(operand, results, tested));
        }
        _ => tested.extend(results.iter().filter(|(target, _)| target.is(Target::Place(test))).map(|&(_, call)| call)),
    }
}

/// For each function, the locals that only ever hold objects made during that call. What is written through one is no
/// concern of the caller's other operands, so `pair(leaf(1), leaf(2))` has no race.
pub fn fresh_locals(file: &File, models: &[Model]) -> Vec<Vec<usize>> {
    let allocates =
        |model: &Model| matches!(model, Model::Library(Contract::Allocate { .. } | Contract::Duplicate { .. }));
    let mut allocators: Vec<_> = models.iter().map(allocates).collect();
    let mut all = vec![Vec::new(); models.len()];
    // A wrapper of a wrapper is found in the second round.
    for _ in 0..3 {
        let before = allocators.clone();
        for (index, body) in file.functions.iter().enumerate().filter_map(|(index, it)| Some((index, it.body()?))) {
            let (fresh, gives_fresh) = fresh_in(body, &allocators);
            all[index] = fresh;
            allocators[index] =
                gives_fresh && models[index] == Model::Defined && file.functions[index].result.is_pointer();
        }
        if before == allocators {
            break;
        }
    }
    all
}

/// With whether each result is new or null.
fn fresh_in(body: &Body, allocators: &[bool]) -> (Vec<usize>, bool) {
    let is_allocator = |index: FunctionIndex| allocators[index];
    let is_new = |value: &Expr| match &value.without_casts().kind {
        ExprKind::Call(callee, _) => matches!(callee.kind, ExprKind::Function(index) if is_allocator(index)),
        _ => value.constant().is_some_and(|it| it.is_zero()),
    };
    let mut fresh: Vec<_> =
        (body.parameters..body.locals.len()).filter(|&local| body.locals[local].ty.is_pointer()).collect();
    let mut results = Vec::new();
    Syntax::Stmt(&body.statement).walk(&mut |syntax| {
        for_each_assignment(syntax, |target, source| {
            fresh.retain(|&local| target.local() != Some(local) || is_new(source))
        });
        match syntax {
            Syntax::Expr(Expr { kind: ExprKind::Address(place), .. }) => {
                fresh.retain(|&it| Target::Place(place).local() != Some(it))
            }
            Syntax::Stmt(Stmt { kind: StmtKind::Return(Some(value)), .. }) => results.push(value),
            _ => {}
        }
    });
    let is_fresh = |value: &&Expr| {
        is_new(value) || Target::Place(value.without_casts()).local().is_some_and(|it| fresh.contains(&it))
    };
    let gives_fresh = results.iter().all(is_fresh);
    (fresh, gives_fresh)
}
