//! Functions, variables and their attributes.

use clang_sys::*;
use pincer_ir::text::Span;

use super::{MALFORMED, Pending, Reader, Reading, Unsupported};
use crate::ast::{
    Attributes, Body, Declaration, Definition, Expr, Function, FunctionIndex, Init, Length, Object, ObjectId, Static,
};
use crate::clang::Cursor;
use crate::scan;

impl<'u> Reader<'u> {
    /// A declaration with an initialiser says most, then the last tentative definition.
    pub(super) fn note_variable(&mut self, variable: Cursor<'u>) {
        let rank = |cursor: Cursor| (cursor.initialiser().is_some(), !cursor.is_declared_extern());
        let best = self.variables.entry(variable.canonical()).or_insert(variable);
        if rank(variable) >= rank(*best) {
            *best = variable;
        }
    }

    /// Asks for a definition at file scope to be read if it matters even when nothing in the file names it.
    pub(super) fn note_root(&mut self, declaration: Cursor<'u>) {
        let attributes = attribute_names(declaration);
        self.file.has_unknown_code |= has_any(&attributes, "alias weakref ifunc");
        let is_exported = declaration.is_external() && !declaration.is_inline();
        let is_root = is_exported || has_any(&attributes, IMPLICITLY_CALLED) || self.name_span(declaration).is_some();
        if is_root && declaration.is_definition() {
            if declaration.kind() == CXCursor_FunctionDecl {
                self.function(declaration);
            } else {
                self.static_object(declaration);
            }
        }
    }

    pub(super) fn function(&mut self, declaration: Cursor<'u>) -> FunctionIndex {
        let first = declaration.canonical();
        if let Some(&index) = self.functions.get(&first) {
            return index;
        }
        let index = self.file.functions.len();
        let in_system_header = |cursor: Cursor| cursor.location().is_in_system_header();
        // A system header's inline copy of a library function is the library function.
        let definition = first.definition().filter(|&found| !(found.is_external() && in_system_header(found)));
        let fullest = definition.unwrap_or(declaration);
        let names = attribute_names(fullest);
        let name = first.name();
        let function = Function {
            is_system: in_system_header(first) || in_system_header(declaration) || name.starts_with("__builtin_"),
            name: name.into(),
            result: self.ty(fullest.ty().result()),
            is_external: fullest.is_external(),
            attributes: Attributes {
                never_returns: has_any(&names, "noreturn Noreturn")
                    || fullest.ty().spelling().ends_with(") __attribute__((noreturn))")
                        && fullest.ty().result().kind() != CXType_Pointer,
                returns_twice: has_any(&names, "returns_twice"),
                writes_nothing: has_any(&names, "const pure"),
                runs_before_main: has_any(&names, "constructor"),
                is_called_implicitly: has_any(&names, IMPLICITLY_CALLED),
                is_weak: has_any(&names, "weak"),
            },
            definition: if definition.is_some() { Definition::Broken } else { Definition::Elsewhere },
        };
        self.file.functions.push(function);
        self.functions.insert(first, index);
        self.pending.extend(definition.map(|definition| (Pending::Function(index), definition)));
        index
    }

    pub(super) fn read_body(&mut self, index: FunctionIndex, function: Cursor<'u>) -> Reading<()> {
        let span = self.whole_span(function);
        if self.damage.spoils(span) {
            return Ok(());
        }
        let span = span.unwrap_or_default();
        (self.frame.function, self.frame.statement, self.frame.scope_end) = (Some(function), span, span.end);
        let parameters = function.parameters();
        for &parameter in &parameters {
            self.require_no_effect(parameter)?;
            self.local(parameter);
        }
        let block = function.children().into_iter().rfind(|child| child.kind() == CXCursor_CompoundStmt);
        let statement = self.stmt(block.ok_or(MALFORMED)?)?;
        let frame = std::mem::take(&mut self.frame);
        if frame.has_assembly {
            self.note_assembly(function);
        }
        self.file.functions[index].definition = Definition::Here(Box::new(Body {
            span,
            locals: frame.locals,
            parameters: parameters.len(),
            statement,
            labels: frame.labels.len(),
        }));
        Ok(())
    }

    pub(super) fn variable(&mut self, declaration: Cursor<'u>) -> Reading<ObjectId> {
        match self.frame.local_ids.get(&declaration.canonical()) {
            Some(&index) => Ok(ObjectId::Local(index)),
            None if declaration.has_static_storage() => Ok(ObjectId::Static(self.static_object(declaration))),
            None => Err(MALFORMED),
        }
    }

    fn static_object(&mut self, declaration: Cursor<'u>) -> usize {
        let first = declaration.canonical();
        if let Some(&index) = self.statics.get(&first) {
            return index;
        }
        let index = self.file.statics.len();
        let fullest = self.variables.get(&first).copied().unwrap_or(declaration);
        let attributes = attribute_names(fullest);
        let mut object = self.new_object(fullest);
        let is_declared_only = fullest.is_declared_extern() && fullest.initialiser().is_none();
        // The library changes its own variables, even in calls that write nothing else.
        object.is_volatile |= is_declared_only && first.location().is_in_system_header();
        if self.variables.contains_key(&first) || is_declared_only {
            object.scope = None;
        }
        // A broken declaration may have lost its initialiser, and a later definition may have been skipped.
        let is_spoilt = self.damage.spoils(fullest.initialiser().and_then(|_| self.whole_span(fullest)));
        if !is_declared_only && !is_spoilt {
            self.pending.push((Pending::Static(index), fullest));
        }
        // Assembly and linker scripts can reach an object with one of these attributes.
        let is_external = fullest.is_external() || has_any(&attributes, "used section");
        let is_alias = has_any(&attributes, "alias weakref asm");
        self.file.statics.push(Static { object, is_external, is_alias, init: None });
        self.statics.insert(first, index);
        index
    }

    pub(super) fn read_static_init(&mut self, index: usize, variable: Cursor<'u>) -> Reading<()> {
        let ty = self.file.statics[index].object.ty.clone();
        let mut init = match variable.initialiser() {
            Some(initialiser) => self.init(&ty, initialiser)?,
            None => Init::default(),
        };
        init.is_opaque |= has_any(&attribute_names(variable), "weak");
        self.file.statics[index].init = Some(init);
        Ok(())
    }

    fn new_object(&mut self, declaration: Cursor<'u>) -> Object {
        let span = self.name_span(declaration).unwrap_or_default();
        let is_parameter = declaration.kind() == CXCursor_ParmDecl;
        Object {
            name: declaration.name().into(),
            ty: if is_parameter { self.value_type(declaration) } else { self.ty(declaration.ty()) },
            span,
            scope: (!is_parameter).then_some(Span { start: span.start, end: self.frame.scope_end.max(span.start) }),
            bytes: declaration.ty().bytes().filter(|_| !is_parameter),
            is_const: declaration.ty().is_const(),
            is_volatile: declaration.ty().is_volatile(),
        }
    }

    fn local(&mut self, declaration: Cursor<'u>) -> usize {
        let (index, object) = (self.frame.locals.len(), self.new_object(declaration));
        self.frame.locals.push(object);
        self.frame.local_ids.insert(declaration.canonical(), index);
        index
    }

    /// `None` for a declaration that does nothing when it is reached.
    pub(super) fn declaration(&mut self, cursor: Cursor<'u>) -> Reading<Option<Declaration>> {
        if cursor.kind() != CXCursor_VarDecl {
            return self.require_no_effect(cursor).map(|()| None);
        }
        if cursor.has_static_storage() {
            if !cursor.is_declared_extern() {
                self.static_object(cursor);
            }
            return Ok(None);
        }
        let lengths = self.lengths(cursor)?;
        let local = self.local(cursor);
        let ty = self.frame.locals[local].ty.clone();
        let init = cursor.initialiser().map(|initialiser| self.init(&ty, initialiser)).transpose()?;
        let cleanup = has_any(&attribute_names(cursor), "cleanup").then(|| self.cleanup(cursor)).transpose()?;
        Ok(Some(Declaration { local, lengths, init, cleanup }))
    }

    fn cleanup(&mut self, variable: Cursor<'u>) -> Reading<FunctionIndex> {
        let printed = variable.printed(false);
        let name = printed.rsplit_once("cleanup(").and_then(|(_, rest)| rest.split(')').next());
        let scope = self.frame.function.ok_or(MALFORMED)?.parent().children();
        let is_named = |cursor: &Cursor| cursor.kind() == CXCursor_FunctionDecl && Some(&*cursor.name()) == name;
        Ok(self.function(scope.into_iter().rfind(is_named).ok_or(MALFORMED)?))
    }

    /// The dimensions of an array of variable length, unless a typedef or `typeof` hides some.
    fn lengths(&mut self, variable: Cursor<'u>) -> Reading<Vec<Expr>> {
        let dimensions: Vec<_> = self.ty(variable.ty()).dimensions().collect();
        if dimensions.contains(&Length::Variable) && variable.initialiser().is_none() {
            // libclang visits the innermost first.
            let lengths = self.exprs(variable.operands().into_iter().rev())?;
            if lengths.len() == dimensions.len() && lengths.iter().all(|length| length.ty.int().is_some()) {
                return Ok(lengths);
            }
        }
        self.require_no_effect(variable).map(|()| Vec::new())
    }

    /// The lengths within a type are left unevaluated, which is right only when they have no effect.
    pub(super) fn require_no_effect(&mut self, declaration: Cursor<'u>) -> Reading<()> {
        if !declaration.ty().is_variably_modified() {
            return Ok(());
        }
        let mut operands = declaration.operands();
        if declaration.is_expression() || declaration.initialiser().is_some() {
            operands.pop();
        }
        if self.exprs(operands)?.iter().any(|length| length.has_effect) {
            return Err(Unsupported("the length of an array type in it has a side effect"));
        }
        Ok(())
    }
}

const IMPLICITLY_CALLED: &str = "constructor destructor used interrupt signal section";

/// The names of a declaration's attributes, inherited ones too, without their underscores.
fn attribute_names(declaration: Cursor) -> Vec<String> {
    if !declaration.has_attributes() {
        return Vec::new();
    }
    let mut names = Vec::new();
    for attribute in declaration.children().into_iter().filter(|child| child.is_attribute()) {
        let name = if attribute.kind() == CXCursor_AsmLabelAttr { "asm".into() } else { attribute.first_token() };
        match name.trim_matches('_') {
            // The token is the scope of `[[gnu::name]]`.
            "gnu" | "clang" => {
                let printed = declaration.printed(false);
                let scoped = printed.split("::").skip(1).map(|rest| scan::token_at(rest, 0).of(rest));
                names.extend(scoped.map(|name| name.trim_matches('_').to_owned()));
            }
            name => names.push(name.to_owned()),
        }
    }
    names
}

fn has_any(names: &[String], wanted: &str) -> bool {
    names.iter().any(|name| wanted.split(' ').any(|word| word == name))
}
