//! The variables of the program and their types.

use std::collections::HashMap;

use pincer_ir::debug_info::{DebugInfo, Declaration, Home, Member, Owner, Shape, Type, TypeId};
use pincer_ir::{Expr, FileId, FunctionId, IntType, Notation, Program, Scalar, SiteId, Var, VariableKind};

const BYTE: Scalar = Scalar::Int { ty: IntType { bits: 8, signed: false }, bytes: 1, first_bit: 0 };

pub struct Declarations {
    info: DebugInfo,
    /// What a `void *` leads to.
    pub byte: TypeId,
    /// Of the variables that lie in memory.
    by_site: HashMap<SiteId, TypeId>,
}

impl Declarations {
    pub fn new(program: &Program) -> Declarations {
        let mut info = if program.notation == Notation::C { (*program.debug_info).clone() } else { of_while(program) };
        let byte = TypeId::new(info.types.len());
        info.types.push(Type { name: "unsigned char".into(), bytes: Some(1), shape: Shape::Character(BYTE) });
        let in_memory = |it: &Declaration| if let Home::Memory(site) = it.home { Some((site, it.ty)) } else { None };
        Declarations { by_site: info.declarations.iter().filter_map(in_memory).collect(), info, byte }
    }

    pub fn ty(&self, id: TypeId) -> &Type {
        &self.info.types[id]
    }

    pub fn type_of_site(&self, site: SiteId) -> Option<TypeId> {
        self.by_site.get(&site).copied()
    }

    /// A struct that one file only names may be defined in others, if they agree.
    pub fn completed(&self, id: TypeId) -> TypeId {
        let name = |ty: &Type| ty.name.trim_start_matches("const ").to_owned();
        let layout = |ty: &Type| match (&ty.shape, ty.bytes) {
            (Shape::Record(members), Some(bytes)) => {
                Some((bytes, members.iter().map(|it| (it.name.clone(), it.offset)).collect::<Vec<_>>()))
            }
            _ => None,
        };
        let wanted = self.ty(id);
        if wanted.bytes.is_some() || !matches!(wanted.shape, Shape::Record(_)) {
            return id;
        }
        let mut found =
            self.info.types.iter().enumerate().filter(|(_, ty)| ty.bytes.is_some() && name(ty) == name(wanted));
        let first = found.next().filter(|first| found.all(|other| layout(other.1) == layout(first.1)));
        first.map_or(id, |(index, _)| TypeId::new(index))
    }

    pub fn members(&self, id: TypeId) -> &[Member] {
        if let Shape::Record(members) = &self.ty(id).shape { members } else { &[] }
    }

    /// What the names mean at `offset` in a function of a file: its locals, and then the statics.
    pub fn visible(&self, function: FunctionId, file: FileId, offset: u32) -> Vec<&Declaration> {
        let is_in_scope = |it: &&Declaration| {
            [Owner::Function(function), Owner::File(file)].contains(&it.owner)
                && it.scope.is_none_or(|scope| scope.contains(offset as usize))
        };
        let extent =
            |it: &Declaration| (it.scope.map_or(usize::MAX, |scope| scope.len()), it.owner == Owner::File(file));
        let (mut visible, mut by_name) = (Vec::<&Declaration>::new(), HashMap::new());
        for declaration in self.info.declarations.iter().filter(is_in_scope) {
            let index = *by_name.entry(&declaration.name).or_insert(visible.len());
            match visible.get_mut(index) {
                Some(other) if extent(declaration) < extent(other) => *other = declaration,
                Some(_) => {}
                None => visible.push(declaration),
            }
        }
        visible.retain(|declaration| !declaration.name.is_empty());
        visible
    }
}

/// While has integers and arrays of them. They never lie in memory, so their `Scalar` plays no part.
fn of_while(program: &Program) -> DebugInfo {
    let (integer, array) = (TypeId(0), TypeId(1));
    let types = [Shape::Number(BYTE), Shape::Array(integer, None)].map(|shape| Type { shape, ..Type::default() });
    let declare = |(function, var): (FunctionId, Var)| {
        let variable = program.variable(function, var);
        let (ty, length) = match variable.kind {
            VariableKind::Named => (integer, None),
            VariableKind::Array { length } => (array, length),
            _ => return None,
        };
        let owner = if var.is_global() { Owner::File(FileId::MAIN) } else { Owner::Function(function) };
        let (scope, lengths) = (program.scope(function, var), length.into_iter().map(Expr::Var).collect());
        Some(Declaration { name: variable.name.clone(), ty, owner, scope, home: Home::Cells(var), lengths })
    };
    let locals = program
        .function_ids()
        .flat_map(|function| (0..program.body(function).locals.len()).map(move |index| (function, Var::new(index))));
    let globals = program.function_ids().take(1).flat_map(|any| program.global_vars().map(move |var| (any, var)));
    DebugInfo { types: types.into(), declarations: locals.chain(globals).filter_map(declare).collect() }
}
