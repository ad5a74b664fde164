//! Whether an edit has changed nothing but comments, layout and names.

use std::mem::discriminant;

use super::{Function, Program, Variable};

impl Program {
    /// Whether all that the analyses read is the same, so that each must come to the same result.
    pub fn means_the_same(&self, other: &Program) -> bool {
        (self.notation, self.errors.is_empty(), &self.entries)
            == (other.notation, other.errors.is_empty(), &other.entries)
            && pairwise(&self.checks, &other.checks, |a, b| (a.kind, a.function) == (b.kind, b.function))
            && pairwise(&self.inputs, &other.inputs, |a, b| a.kind == b.kind)
            && pairwise(&self.globals, &other.globals, is_same_variable)
            && pairwise(&self.functions, &other.functions, is_same_function)
    }
}

fn is_same_function(a: &Function, b: &Function) -> bool {
    (a.span.is_empty(), &a.parameters, &a.clobbers) == (b.span.is_empty(), &b.parameters, &b.clobbers)
        && pairwise(&a.nodes, &b.nodes, |a, b| a.op == b.op)
        && pairwise(&a.locals, &b.locals, is_same_variable)
        && pairwise(&a.statements, &b.statements, |a, b| {
            (a.node, a.quiet, discriminant(&a.kind)) == (b.node, b.quiet, discriminant(&b.kind))
        })
}

fn is_same_variable(a: &Variable, b: &Variable) -> bool {
    (a.ty, a.kind, a.name.is_empty()) == (b.ty, b.kind, b.name.is_empty())
}

fn pairwise<T>(a: &[T], b: &[T], is_same: impl Fn(&T, &T) -> bool) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b))
}
