//! Records which file and which function names each variable, for whatever shows a run.

use std::sync::Arc;

use pincer_ir::debug_info::{self, Declaration, Owner};
use pincer_ir::{FileId, LinkedFile, Program};

use super::Lowerer;
use super::layout::{Home, Layout, offset};
use crate::ast::Object;

impl Lowerer<'_> {
    pub(super) fn declare_locals(&mut self) {
        let owner = Owner::Function(self.id());
        for (object, local) in self.objects.iter().zip(&self.locals) {
            if let Some(declaration) = declaration(object, &local.home, owner) {
                let lengths = local.lengths.iter().map(|length| length.expr.clone()).collect();
                Arc::make_mut(&mut self.program.debug_info).declarations.push(Declaration { lengths, ..declaration });
            }
        }
    }
}

/// Adds the linked files, and the statics that each file names.
pub fn add_files(layout: &Layout, program: &mut Program) {
    for (path, text) in &layout.file.members {
        let index = program.included.iter().position(|included| *included == path.to_string_lossy());
        program.linked.extend(index.map(|index| LinkedFile::new(FileId::new(index + 1), text.clone())));
    }
    let info = Arc::make_mut(&mut program.debug_info);
    info.types.clone_from(&layout.file.debug_types);
    for (variable, home) in layout.file.statics.iter().zip(&layout.statics) {
        info.declarations.extend(declaration(&variable.object, home, Owner::File(FileId::MAIN)));
        for &(member, scope) in &variable.linked_scopes {
            let path = layout.file.members[member].0.to_string_lossy();
            let is_it = |file: &&mut LinkedFile| program.included[file.id.index() - 1] == path;
            let Some(file) = program.linked.iter_mut().find(is_it) else { continue };
            let declared = declaration(&variable.object, home, Owner::File(file.id));
            info.declarations.extend(declared.map(|declaration| Declaration { scope, ..declaration }));
            if let Home::Cells(first) = *home {
                file.global_scopes.extend((0..variable.object.ty.cells()).map(|cell| (offset(first, cell), scope)));
            }
        }
    }
}

/// `None` without debug information, and for the standard streams.
fn declaration(object: &Object, home: &Home, owner: Owner) -> Option<Declaration> {
    let ty = object.debug_type?;
    let home = match home {
        Home::Cells(first) if object.ty.cells() > 0 => debug_info::Home::Cells(*first),
        Home::Memory(pointer) => debug_info::Home::Memory(pointer.targets.first()?.site),
        Home::Constant(value) => debug_info::Home::Constant(value.clone()),
        Home::Cells(_) | Home::Opaque => debug_info::Home::Opaque,
        Home::Fixed(_) => return None,
    };
    Some(Declaration { name: object.name.clone(), ty, owner, scope: object.scope, home, lengths: Vec::new() })
}
