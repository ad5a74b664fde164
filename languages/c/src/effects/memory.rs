//! Which objects lie in memory, and what the points-to analysis may take as given.

use super::walk::Findings;
use super::{Calls, streams};
use crate::ast::{File, FunctionIndex, Length, Object, ObjectId, Type};
use crate::points_to::{PointsTo, Premises, Residence, Variable};

/// Where each object's value is kept.
#[derive(Default)]
pub struct Residences {
    statics: Vec<Residence>,
    locals: Vec<Vec<Residence>>,
}

impl Residences {
    /// The walks are those made before any site is known.
    pub(super) fn new(file: &File, walks: &[Findings], whole: &Findings) -> Residences {
        let of_static = |(index, it): (usize, &crate::ast::Static)| {
            let (is_addressed, ty) = (whole.addressed.contains(index), &it.object.ty);
            match streams::descriptor(it).filter(|_| !is_addressed && !whole.access.writes.contains(index)) {
                Some(descriptor) => Residence::StandardStream(descriptor),
                // Their true sizes are not known.
                None if it.is_alias || ty.is_flexible() || it.is_weak && is_addressed => Residence::Nowhere,
                None => residence(file, &it.object, is_addressed),
            }
        };
        let of_function = |(function, walk): (&crate::ast::Function, &Findings)| {
            let locals = function.body().iter().flat_map(|body| &body.locals).enumerate().collect::<Vec<_>>();
            let of_local = |(index, object): (usize, &Object)| match walk.unmeasured.contains(&index) {
                true => Residence::Nowhere,
                false => residence(file, object, walk.addressed.contains(file.statics.len() + index)),
            };
            locals.into_iter().map(of_local).collect()
        };
        Residences {
            statics: file.statics.iter().enumerate().map(of_static).collect(),
            locals: file.functions.iter().zip(walks).map(of_function).collect(),
        }
    }

    pub fn of(&self, variable: Variable) -> Residence {
        match variable {
            (_, ObjectId::Static(index)) => self.statics[index],
            (Some(function), ObjectId::Local(index)) => self.locals[function][index],
            (None, ObjectId::Local(_)) => Residence::Nowhere,
        }
    }
}

fn residence(file: &File, object: &Object, is_addressed: bool) -> Residence {
    let ty = &object.ty;
    let is_variable = ty.dimensions().any(|length| length == Length::Variable) && ty.innermost_stride().is_some();
    match ty {
        _ if object.is_volatile => Residence::Nowhere,
        _ if ty.fits_cells() && !is_addressed => Residence::Cells,
        Type::Void | Type::Vector | Type::Other => Residence::Nowhere,
        _ if file.bytes(ty).is_some() || is_variable => Residence::Memory,
        _ => Residence::Nowhere,
    }
}

/// What is known of the file's entries before the points-to analysis.
pub(super) struct Entries<'e> {
    pub main: Option<FunctionIndex>,
    pub callbacks: &'e [FunctionIndex],
    pub has_outside_code: bool,
    pub is_wild: bool,
}

pub(super) fn analyse<'a>(calls: &Calls<'a>, whole: &Findings, entries: &Entries) -> PointsTo<'a> {
    let file = calls.file;
    let statics = file.statics.iter().enumerate();
    let is_exported = |it: &crate::ast::Static| it.is_external && entries.has_outside_code || file.has_unknown_code;
    let exported: Vec<_> = statics.clone().filter(|(_, it)| is_exported(it)).map(|(index, _)| index).collect();
    let may_change = |index| whole.addressed.contains(index) || whole.access.writes.contains(index);
    let mutable: Vec<_> =
        statics.filter(|(index, it)| !it.object.is_const && may_change(*index)).map(|(index, _)| index).collect();
    let residence = &|variable| calls.residences.of(variable);
    let Entries { main, callbacks, is_wild, .. } = *entries;
    PointsTo::new(&Premises {
        file,
        models: &calls.models,
        residence,
        main,
        callbacks,
        exported: &exported,
        mutable: &mutable,
        is_wild,
    })
}
