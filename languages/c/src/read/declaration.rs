//! Functions and variables.

use clang_sys::*;
use pincer_ir::text::Span;

use super::{MALFORMED, Pending, Reader, Reading};
use crate::ast::{Attributes, Body, Declaration, Declarer, Definition, Expr, Function, FunctionIndex, Init, InitItem};
use crate::ast::{Length, Object, ObjectId, Site, Static, Stmt, StmtKind, Type};
use crate::clang::Cursor;

/// Code that the text does not show can reach what has one of these attributes.
const KEPT: &str = "constructor destructor used retain interrupt signal section";

const ALIASES: &str = "alias weakref ifunc";

impl<'u> Reader<'u> {
    /// Asks for a definition at file scope to be read if it matters even when nothing in the file names it.
    pub(super) fn note_root(&mut self, declaration: Cursor<'u>) {
        let attributes = self.attributes(declaration);
        let is_function = declaration.kind() == CXCursor_FunctionDecl;
        let may_be_alias = attributes.is_named_by_pragma && declaration.definition().is_none();
        self.file.has_unknown_code |= attributes.has_any(ALIASES) || may_be_alias;
        self.file.may_replace_runtime |= attributes.has_any(ALIASES) && crate::library::is_runtime(&declaration.name());
        // The loader calls the function that resolves an `ifunc`.
        self.file.has_early_code |= attributes.has_any("ifunc");
        attributes.label.iter().for_each(|label| self.note_symbols(label));
        let is_exported = declaration.is_external() && !(is_function && self.is_only_inline(declaration));
        let is_kept = attributes.has_any(KEPT) || attributes.has_unknown;
        let is_tentative = self.is_linked && is_exported && !is_function && !declaration.is_declared_extern();
        if (declaration.is_definition() || is_tentative)
            && (is_exported || is_kept || self.name_span(declaration).is_some())
        {
            if is_function {
                self.function(declaration);
            } else {
                self.static_object(declaration);
            }
        }
    }

    /// Whether a definition may be only for inlining, so that a call is free to run that of another file. C99 and GNU
    /// give opposite meanings to `inline` and `extern inline`, so it is a true definition only if it is one in both.
    fn is_only_inline(&self, definition: Cursor<'u>) -> bool {
        if !definition.is_inline() || !definition.is_external() {
            return false;
        }
        let all = self.redeclarations.get(&definition.canonical()).map_or(&[][..], Vec::as_slice);
        let is_external_in_c99 = all.iter().any(|it| it.is_declared_extern() || !it.is_inline());
        let is_external_in_gnu = all.iter().any(|it| it.is_inline() && !it.is_declared_extern());
        !(is_external_in_c99 && is_external_in_gnu)
    }

    pub(super) fn function(&mut self, declaration: Cursor<'u>) -> FunctionIndex {
        let first = declaration.canonical();
        if let Some(&index) = self.functions.get(&first) {
            return index;
        }
        let index = self.file.functions.len();
        // The library's inline copy of one of its functions is that function.
        let definition = first.definition().filter(|&found| !(found.is_external() && self.is_in_library(found)));
        let fullest = definition.unwrap_or(declaration);
        let (attributes, declarer) = (self.attributes(fullest), self.declarer(declaration));
        let is_strange = attributes.has_unknown && definition.is_some();
        let is_renamed = attributes.label.is_some() && declarer != Declarer::Library;
        let is_only_inline =
            definition.is_some_and(|it| self.is_only_inline(it)) && !attributes.has_any("always_inline");
        self.file.has_early_code |=
            definition.is_some() && (attributes.has_any("constructor") || attributes.has_early_section);
        self.file.has_unknown_code |= attributes.has_any(ALIASES);
        attributes.label.iter().filter(|_| is_renamed).for_each(|label| self.note_symbols(label));
        let function = Function {
            name: first.name().into(),
            result: self.ty(fullest.ty().result()),
            is_external: fullest.is_external(),
            parameters: fullest.ty().parameter_count(),
            is_variadic: fullest.ty().is_variadic(),
            promises: self.promises(fullest, matches!(declarer, Declarer::File | Declarer::Header)),
            declarer,
            attributes: Attributes {
                never_returns: attributes.has_any("noreturn Noreturn")
                    || fullest.ty().spelling().ends_with(") __attribute__((noreturn))")
                        && fullest.ty().result().kind() != CXType_Pointer,
                gives_up: attributes.has_any("analyzer_noreturn"),
                returns_twice: attributes.has_any("returns_twice"),
                writes_nothing: attributes.has_any("const pure"),
                is_called_implicitly: attributes.has_any(KEPT) || is_strange || is_renamed,
                is_replaceable: match definition {
                    Some(_) => attributes.has_any("weak") || is_strange || is_only_inline,
                    None => attributes.has_any(ALIASES) || is_renamed,
                },
                is_weak: attributes.has_any("weak weakref"),
            },
            definition: if definition.is_some() { Definition::Broken } else { Definition::Elsewhere },
        };
        self.file.functions.push(function);
        self.functions.insert(first, index);
        self.pending.extend(definition.map(|definition| (Pending::Function(index), definition)));
        index
    }

    fn declarer(&mut self, declaration: Cursor<'u>) -> Declarer {
        let first = declaration.canonical();
        let others = self.redeclarations.get(&first).map_or(&[][..], Vec::as_slice);
        let is_in_file = others.iter().chain([&first]).all(|&it| self.name_span(it).is_some());
        if ["__builtin_", "__sync_", "__atomic_"].iter().any(|start| first.name().starts_with(start)) {
            Declarer::Compiler
        } else if self.is_in_library(first) || self.is_in_library(declaration) {
            Declarer::Library
        } else if is_in_file {
            Declarer::File
        } else {
            Declarer::Header
        }
    }

    pub(super) fn read_body(&mut self, index: FunctionIndex, function: Cursor<'u>) -> Reading<()> {
        let span = self.whole_span(function);
        if self.damage.spoils(span) {
            return Ok(());
        }
        self.frame.is_parallel = self.may_be_parallel(span);
        self.file.has_parallel_code |= self.frame.is_parallel;
        let span = span.unwrap_or_default();
        (self.frame.function, self.frame.statement, self.frame.scope_end) = (Some(function), span, span.end);
        let parameters = function.parameters();
        for &parameter in &parameters {
            self.local(parameter);
        }
        let effects = parameters.iter().map(|&parameter| self.type_effect(parameter).transpose());
        let effects: Vec<_> = effects.flatten().collect::<Reading<_>>()?;
        let block = function.children().into_iter().rfind(|child| child.kind() == CXCursor_CompoundStmt);
        let mut statement = self.stmt(block.ok_or(MALFORMED)?)?;
        if let (StmtKind::Block(statements), false) = (&mut statement.kind, effects.is_empty()) {
            let lengths = super::opaque::opaque(effects, Type::Void, Site::default());
            statements.insert(0, Stmt { kind: StmtKind::Expr(lengths), site: Site::default() });
        }
        if self.frame.has_assembly {
            match self.printed().text.clone() {
                Some(text) => self.note_assembly(&text),
                None => self.file.has_unknown_code = true,
            }
        }
        let frame = std::mem::take(&mut self.frame);
        self.file.functions[index].definition = Definition::Here(Box::new(Body {
            header: span.is_empty().then(|| function.location().expansion().0.path()),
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
        // A declaration with an initialiser says most, then the last tentative definition.
        let rank = |cursor: &Cursor| (cursor.initialiser().is_some(), !cursor.is_declared_extern());
        let at_file_scope = self.redeclarations.get(&first).and_then(|all| all.iter().copied().max_by_key(rank));
        let fullest = at_file_scope.unwrap_or(declaration);
        let attributes = self.attributes(fullest);
        let mut object = self.new_object(fullest);
        let is_declared_only = fullest.is_declared_extern() && fullest.initialiser().is_none();
        // A library changes its own variables, even in calls that write nothing else.
        object.is_volatile |= is_declared_only && first.location().is_in_system_header();
        if at_file_scope.is_some() || is_declared_only {
            object.scope = None;
        }
        // A broken declaration may have lost its initialiser, and a later definition may have been skipped.
        let is_spoilt = self.damage.spoils(fullest.initialiser().and_then(|_| self.whole_span(fullest)));
        if !is_declared_only && !is_spoilt {
            self.pending.push((Pending::Static(index), fullest));
        }
        // An attribute that is not known may name a section, as `#pragma clang section` does.
        let may_list_code = attributes.has_unknown
            && fullest.initialiser().is_some()
            && (object.ty.cells() == 0 || object.ty.has_pointers());
        self.file.has_early_code |= attributes.has_early_section || may_list_code;
        self.file.has_unknown_code |= attributes.has_any(ALIASES);
        attributes.label.iter().for_each(|label| self.note_symbols(label));
        // Assembly and linker scripts can reach an object with one of these attributes.
        let is_external = fullest.is_external() || attributes.has_any(KEPT);
        let is_alias = attributes.has_any(ALIASES) || attributes.label.is_some() || attributes.has_unknown;
        self.file.statics.push(Static {
            object,
            is_external,
            is_symbol: fullest.is_external(),
            is_alias,
            is_weak: attributes.has_any("weak"),
            init: None,
            linked_scopes: Vec::new(),
        });
        self.statics.insert(first, index);
        index
    }

    pub(super) fn read_static_init(&mut self, index: usize, variable: Cursor<'u>) -> Reading<()> {
        let (ty, attributes) = (self.file.statics[index].object.ty.clone(), self.attributes(variable));
        let mut init = match variable.initialiser() {
            Some(initialiser) => self.init(&ty, initialiser)?,
            None => {
                // Another file may define a common symbol, and nothing need clear a section such as `.noinit`.
                let is_common = self.has_common_symbols && variable.is_external() && !attributes.has_any("nocommon");
                Init { items: Vec::new(), is_opaque: is_common || attributes.has_any("common section") }
            }
        };
        init.is_opaque |= attributes.has_any("weak");
        self.file.statics[index].init = Some(init);
        Ok(())
    }

    fn new_object(&mut self, declaration: Cursor<'u>) -> Object {
        let span = self.name_span(declaration).unwrap_or_default();
        let is_parameter = declaration.kind() == CXCursor_ParmDecl;
        Object {
            name: declaration.name().into(),
            ty: match is_parameter {
                true => self.value_type(declaration),
                false if self.encoding.hides_length(declaration) => self.array(declaration.ty(), Length::Unknown),
                false => self.ty(declaration.ty()),
            },
            debug_type: self.debug_type_of(declaration),
            span,
            scope: (!is_parameter).then_some(Span { start: span.start, end: self.frame.scope_end.max(span.start) }),
            is_const: declaration.ty().is_const(),
            is_volatile: declaration.ty().is_volatile(),
        }
    }

    fn local(&mut self, declaration: Cursor<'u>) -> usize {
        let (index, mut object) = (self.frame.locals.len(), self.new_object(declaration));
        let attributes = self.attributes(declaration);
        // A variable that is tied to a register has whatever other code leaves there.
        object.is_volatile |= attributes.label.is_some() || attributes.has_unknown || self.frame.is_parallel;
        self.frame.locals.push(object);
        self.frame.local_ids.insert(declaration.canonical(), index);
        index
    }

    /// A local without a name.
    pub(super) fn unnamed_local(&mut self, ty: Type, span: Span, is_volatile: bool) -> usize {
        let is_volatile = is_volatile || self.frame.is_parallel;
        self.frame.locals.push(unnamed(ty, span, is_volatile));
        self.frame.locals.len() - 1
    }

    /// A compound literal outside all functions.
    pub(super) fn unnamed_static(&mut self, ty: Type, init: Init, is_volatile: bool) -> ObjectId {
        self.file.statics.push(Static {
            object: unnamed(ty, Span::default(), is_volatile),
            is_external: false,
            is_symbol: false,
            is_alias: false,
            is_weak: false,
            init: Some(init),
            linked_scopes: Vec::new(),
        });
        ObjectId::Static(self.file.statics.len() - 1)
    }

    /// Adds what happens when a declaration is reached.
    pub(super) fn declaration(&mut self, cursor: Cursor<'u>, steps: &mut Vec<Declaration>) -> Reading<()> {
        let is_local = cursor.kind() == CXCursor_VarDecl && !cursor.has_static_storage();
        let lengths = if is_local { self.dimensions(cursor)? } else { Vec::new() };
        if let Some(effect) = self.type_effect(cursor)? {
            steps.push(self.evaluation(effect));
        }
        if !is_local {
            if cursor.kind() == CXCursor_VarDecl && !cursor.is_declared_extern() {
                self.static_object(cursor);
            }
            return Ok(());
        }
        let local = self.local(cursor);
        let ty = self.frame.locals[local].ty.clone();
        self.frame.initialising.push((local, false));
        let mut init = cursor.initialiser().map(|initialiser| self.init(&ty, initialiser)).transpose()?;
        let names_itself = self.frame.initialising.pop().is_some_and(|(_, is_named)| is_named);
        if let Some(init) = init.as_mut().filter(|_| names_itself && ty.int().is_none()) {
            // An item may write to a part that the others leave at 0.
            init.is_opaque |= init.items.iter().any(|item| item.value.has_effect);
        }
        let attributes = self.attributes(cursor);
        let cleanup = attributes.has_any("cleanup").then(|| self.cleanup(attributes.cleanup)).transpose()?;
        steps.push(Declaration { local, lengths, init, names_itself, cleanup });
        Ok(())
    }

    /// A declaration that only evaluates an expression.
    fn evaluation(&mut self, value: Expr) -> Declaration {
        let init = Init { items: vec![InitItem::lost(value)], is_opaque: true };
        let local = self.unnamed_local(Type::Void, Span::default(), false);
        Declaration { local, lengths: Vec::new(), init: Some(init), names_itself: false, cleanup: None }
    }

    fn cleanup(&mut self, name: Option<String>) -> Reading<FunctionIndex> {
        let scope = self.frame.function.ok_or(MALFORMED)?.parent().children();
        let is_named = |cursor: &Cursor| cursor.kind() == CXCursor_FunctionDecl && Some(cursor.name()) == name;
        Ok(self.function(scope.into_iter().rfind(is_named).ok_or(MALFORMED)?))
    }
}

fn unnamed(ty: Type, span: Span, is_volatile: bool) -> Object {
    Object { name: "".into(), ty, debug_type: None, span, scope: None, is_const: false, is_volatile }
}
