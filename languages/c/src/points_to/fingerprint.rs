//! All that lowering may read of the points-to analysis, for `lower::reuse`. It holds no id of an expression, since
//! those are addresses.

use std::mem::discriminant;

use super::{Origin, PointsTo, Site};
use crate::ast::{Expr, ExprKind, File, ObjectId};
use crate::fingerprint::Fingerprint;

impl PointsTo<'_> {
    pub fn add_context_to(&self, print: &mut Fingerprint, file: &File) {
        print.add((self.sites.len(), self.temporaries, self.standard_input));
        for (site, object) in self.sites.iter().zip(&self.solver.objects) {
            let Site {
                origin,
                size,
                text,
                is_escaped,
                is_written,
                is_freed,
                may_be_unwritten,
                may_lose_contents,
                may_dangle,
                is_held_in_memory,
                regions,
            } = site;
            print.add((discriminant(origin), size, text.map(|it| (&it.kind, &it.ty)), regions, object.cells.len()));
            print.add((
                is_escaped,
                is_written,
                is_freed,
                may_be_unwritten,
                may_lose_contents,
                may_dangle,
                is_held_in_memory,
            ));
            match *origin {
                Origin::Literal(_) => {}
                Origin::Heap { function, allocator, call: _ } => print.add((function, allocator)),
                Origin::Alloca { function, call: _ } => print.add(function),
                Origin::Variable((Some(function), ObjectId::Local(local))) => {
                    print.add((function, local, file.functions[function].body().map(|body| &body.locals[local])));
                }
                other => print.add(other),
            }
            object.cells.iter().for_each(|(shape, node)| print.add((shape, self.solver.locations(*node))));
        }
        (0..file.statics.len()).for_each(|index| print.add(self.held_by((None, ObjectId::Static(index)))));
    }

    /// The targets of a call tell its site, if it allocates.
    pub fn add_expr_to(&self, print: &mut Fingerprint, expr: &Expr) {
        match expr.kind {
            ExprKind::Text(_) => print.add(self.site(Origin::Literal(expr.id()))),
            _ if expr.ty.int().is_some() => {}
            _ => print.add(self.targets(expr)),
        }
    }
}
