//! All that lowering may read of the effects, for `lower::reuse`.

use super::{Calls, Effects};
use crate::ast::{Body, FunctionIndex, ObjectId, Syntax};
use crate::fingerprint::Fingerprint;

impl Effects<'_> {
    /// What does not belong to one function.
    pub fn add_context_to(&self, print: &mut Fingerprint) {
        let Effects {
            calls: Calls { file, models, bases, hazards, signed_wraps, is_open, points_to: _, residences: _, fresh: _ },
            main,
            starts_early,
            callbacks,
            called,
            callees,
            summaries,
            visited,
            recursive,
            exposed,
            changed_by_unknown,
            may_yield,
            mutable,
            shared,
            shares_locals,
            has_threads,
            streams,
            unordered: _,
            tested: _,
        } = self;
        print.add((models, bases, hazards, signed_wraps, is_open, main, starts_early, callbacks, called, callees));
        print.add((summaries, visited, recursive, exposed, changed_by_unknown, may_yield, mutable, shared));
        print.add((shares_locals, has_threads, streams));
        (0..file.statics.len()).for_each(|index| print.add(self.residence((None, ObjectId::Static(index)))));
        self.points_to().add_context_to(print, file);
    }

    pub fn add_function_to(&self, print: &mut Fingerprint, function: FunctionIndex, body: &Body) {
        let (points_to, locals) =
            (self.points_to(), (0..body.locals.len()).map(|it| (Some(function), ObjectId::Local(it))));
        print.add((self.fresh_locals(function), &points_to.scopes[function]));
        locals.for_each(|local| print.add((self.residence(local), points_to.held_by(local))));
        Syntax::Stmt(&body.statement).walk(&mut |syntax| {
            if let Syntax::Expr(expr) = syntax {
                print.add(self.tested.contains(&expr.id()));
                points_to.add_expr_to(print, expr);
            }
        });
    }
}
