//! Which objects each piece of code may read and write, and what is within reach of code that Pincer cannot see.

use fixedbitset::FixedBitSet;

use crate::ast::{Expr, ExprKind, File, Function, FunctionIndex, Mark, ObjectId, Stmt, StmtKind, Type};
use crate::library::{self, Model};

/// The statics by index, followed by the locals of one function.
pub type Objects = FixedBitSet;

#[derive(Clone, Default, PartialEq)]
pub struct Access {
    pub reads: Objects,
    pub writes: Objects,
    pub writes_memory: bool,
    pub calls_unknown: bool,
}

impl Access {
    fn add(&mut self, other: &Access) {
        self.reads.union_with(&other.reads);
        self.writes.union_with(&other.writes);
        self.writes_memory |= other.writes_memory;
        self.calls_unknown |= other.calls_unknown;
    }
}

pub struct Effects {
    pub models: Vec<Model>,
    pub main: Option<FunctionIndex>,
    /// The functions that unseen code may call.
    pub callbacks: FixedBitSet,
    /// The functions that the file calls by name.
    pub called: FixedBitSet,
    /// What a call of each function does, to statics and through pointers.
    pub summaries: Vec<Access>,
    /// For each function, the locals whose address is taken.
    pub addressed_locals: Vec<Objects>,
    /// The statics that a write through a pointer may change.
    pub exposed: Objects,
    /// The statics that unseen code may change.
    pub changed_by_unknown: Objects,
    /// The statics that anything may change.
    pub mutable: Objects,
    /// The statics that may change between any two steps.
    pub shared: Objects,
    pub has_threads: bool,
}

impl Effects {
    pub fn new(file: &File, inputs: &[String]) -> Effects {
        let (statics, functions) = (file.statics.len(), &file.functions);
        let models: Vec<_> = functions.iter().map(|function| Model::of(function, inputs)).collect();
        let walks: Vec<_> = functions.iter().map(|function| Walk::new(file, &models).over_body(function)).collect();
        let mut whole = Walk::new(file, &models);
        let items = file.statics.iter().filter_map(|object| object.init.as_ref()).flat_map(|init| &init.items);
        items.for_each(|item| whole.value(&item.value));
        for walk in &walks {
            whole.addressed.union_with(&walk.addressed);
            whole.named_functions.extend(&walk.named_functions);
            whole.calls.extend(&walk.calls);
        }
        let uses = |model| whole.calls.iter().chain(&whole.named_functions).any(|&index| models[index] == model);
        let is_defined = |function: &Function| !matches!(function.definition, crate::ast::Definition::Elsewhere);
        let main = functions.iter().position(|function| &*function.name == "main" && is_defined(function));
        let is_open = main.is_none() || uses(Model::Foreign);

        let is_callback = |&index: &usize| {
            let function = &functions[index];
            let is_exported = function.is_external && is_open && !library::is_task_helper(&function.name);
            function.attributes.is_called_implicitly
                || models[index] == Model::Input
                || (is_exported || file.has_unknown_code && models[index] != Model::Fail) && Some(index) != main
        };
        let named = whole.named_functions.iter().copied();
        let callbacks: FixedBitSet = (0..functions.len()).filter(is_callback).chain(named).collect();

        let is_exposed = |&index: &usize| {
            let it = &file.statics[index];
            !it.object.is_const && (it.is_external || file.has_unknown_code || whole.addressed.contains(index))
        };
        let exposed: Objects = (0..statics).filter(is_exposed).collect();
        let summaries = summarise(&walks, statics);
        let (mut by_callbacks, mut mutable) = (Access::default(), exposed.clone());
        callbacks.ones().for_each(|index| by_callbacks.add(&summaries[index]));
        summaries.iter().for_each(|summary| mutable.union_with(&summary.writes));
        let changed_by_unknown = &by_callbacks.writes | &exposed;
        let has_threads = uses(Model::StartsThread);
        let shared = match uses(Model::SetsHandler) {
            _ if has_threads => mutable.clone(),
            true if by_callbacks.writes_memory => changed_by_unknown.clone(),
            true => by_callbacks.writes,
            false => Objects::new(),
        };
        Effects {
            called: whole.calls.iter().copied().collect(),
            addressed_locals: walks
                .iter()
                .map(|walk| walk.addressed.ones().filter(|&bit| bit >= statics).collect())
                .collect(),
            models,
            main,
            callbacks,
            summaries,
            exposed,
            changed_by_unknown,
            mutable,
            shared,
            has_threads,
        }
    }

    /// All that evaluating `expr` in a function may read and write.
    pub fn of(&self, file: &File, function: FunctionIndex, expr: &Expr) -> Access {
        let mut walk = Walk::new(file, &self.models);
        walk.value(expr);
        let mut access = walk.access;
        walk.calls.iter().for_each(|&callee| access.add(&self.summaries[callee]));
        if access.writes_memory {
            access.writes.union_with(&self.addressed_locals[function]);
            access.writes.union_with(if access.calls_unknown { &self.changed_by_unknown } else { &self.exposed });
        }
        access
    }
}

/// Adds to each function's own accesses those of all that it calls.
fn summarise(walks: &[Walk], statics: usize) -> Vec<Access> {
    let only_statics = |objects: &Objects| objects.ones().take_while(|&bit| bit < statics).collect();
    let own = |access: &Access| Access {
        reads: only_statics(&access.reads),
        writes: only_statics(&access.writes),
        ..*access
    };
    let mut summaries: Vec<_> = walks.iter().map(|walk| own(&walk.access)).collect();
    let mut callers = vec![Vec::new(); walks.len()];
    for (caller, walk) in walks.iter().enumerate() {
        walk.calls.iter().for_each(|&callee| callers[callee].push(caller));
    }
    let mut work: std::collections::BTreeSet<_> = (0..walks.len()).collect();
    while let Some(callee) = work.pop_first() {
        let added = summaries[callee].clone();
        for &caller in &callers[callee] {
            let before = summaries[caller].clone();
            summaries[caller].add(&added);
            if summaries[caller] != before {
                work.insert(caller);
            }
        }
    }
    summaries
}

/// Gathers what code does by itself, without what it calls.
struct Walk<'a> {
    file: &'a File,
    models: &'a [Model],
    access: Access,
    addressed: Objects,
    calls: Vec<FunctionIndex>,
    /// The functions that are named other than in a call.
    named_functions: Vec<FunctionIndex>,
}

impl<'a> Walk<'a> {
    fn new(file: &'a File, models: &'a [Model]) -> Walk<'a> {
        let (access, addressed, calls, named_functions) = Default::default();
        Walk { file, models, access, addressed, calls, named_functions }
    }

    fn over_body(mut self, function: &Function) -> Walk<'a> {
        if let Some(body) = function.body() {
            self.stmt(&body.statement);
        }
        self
    }

    fn bit(&self, place: &Expr) -> Option<usize> {
        match place.root().kind {
            ExprKind::Object(ObjectId::Static(index)) => Some(index),
            ExprKind::Object(ObjectId::Local(index)) | ExprKind::Literal(index, _) => {
                Some(self.file.statics.len() + index)
            }
            _ => None,
        }
    }

    fn locate(&mut self, place: &Expr) {
        place
            .address_operands()
            .into_iter()
            .filter(|it| !matches!(it.kind, ExprKind::Text(_)))
            .for_each(|it| self.value(it));
    }

    fn write(&mut self, place: Option<&Expr>) {
        match place.and_then(|place| self.bit(place)) {
            Some(bit) => self.access.writes.grow_and_insert(bit),
            None => self.access.writes_memory = true,
        }
    }

    fn unknown(&mut self) {
        (self.access.writes_memory, self.access.calls_unknown) = (true, true);
    }

    fn read(&mut self, place: &Expr) {
        self.access.reads.extend(self.bit(place));
        self.locate(place);
    }

    fn value(&mut self, expr: &Expr) {
        self.expr(expr, true);
    }

    fn expr(&mut self, expr: &Expr, is_used: bool) {
        match &expr.kind {
            _ if expr.is_place() => self.read(expr),
            ExprKind::Function(index) => self.named_functions.push(*index),
            ExprKind::Address(place) | ExprKind::Decay(place) => {
                self.addressed.extend(self.bit(place));
                self.locate(place);
            }
            ExprKind::Assign(_, target, _) | ExprKind::Step { target, .. } => {
                self.write(Some(target));
                expr.operands().for_each(|operand| self.value(operand));
            }
            ExprKind::Cast(operand) => self.expr(operand, !matches!(expr.ty, Type::Void)),
            ExprKind::Call(callee, arguments) => self.call(expr, callee, arguments, is_used),
            ExprKind::Block(statements) => {
                for (position, statement) in statements.iter().enumerate() {
                    match &statement.kind {
                        StmtKind::Expr(last) if position + 1 == statements.len() => self.value(last),
                        _ => self.stmt(statement),
                    }
                }
            }
            _ => {
                self.access.writes_memory |= matches!(expr.kind, ExprKind::Writing(_));
                expr.operands().for_each(|operand| self.value(operand));
            }
        }
    }

    fn call(&mut self, call: &Expr, callee: &Expr, arguments: &[Expr], is_used: bool) {
        let ExprKind::Function(index) = callee.kind else {
            self.unknown();
            return call.operands().for_each(|operand| self.value(operand));
        };
        let model = self.models[index];
        self.calls.push(index);
        model.written(arguments).into_iter().flatten().for_each(|argument| self.write(argument.pointee()));
        if model.is_unknown() && !self.file.functions[index].attributes.writes_nothing {
            self.unknown();
        }
        let only_borrows = model.only_borrows() && !(is_used && matches!(call.ty, Type::Pointer));
        for argument in arguments {
            match argument.pointee() {
                Some(place) if only_borrows => self.locate(place),
                _ => self.value(argument),
            }
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Empty | StmtKind::Goto(_) | StmtKind::Break | StmtKind::Continue | StmtKind::Return(None) => {}
            StmtKind::Expr(expr) => self.expr(expr, false),
            StmtKind::ComputedGoto(expr) | StmtKind::Return(Some(expr)) => self.value(expr),
            StmtKind::Declare(declarations) => {
                for declaration in declarations {
                    let items = declaration.init.iter().flat_map(|init| &init.items).map(|item| &item.value);
                    items.chain(&declaration.lengths).for_each(|expr| self.value(expr));
                    if let Some(cleanup) = declaration.cleanup {
                        self.addressed.grow_and_insert(self.file.statics.len() + declaration.local);
                        self.named_functions.push(cleanup);
                        self.unknown();
                    }
                }
            }
            StmtKind::Block(statements) => statements.iter().for_each(|statement| self.stmt(statement)),
            StmtKind::If(test, yes, no) => {
                self.value(test);
                [yes].into_iter().chain(no).for_each(|arm| self.stmt(arm));
            }
            StmtKind::Loop(parts) => {
                parts.init.iter().chain([&parts.body]).for_each(|statement| self.stmt(statement));
                parts.condition.iter().chain(&parts.step).for_each(|expr| self.value(expr));
            }
            StmtKind::Switch(value, _, body) => {
                self.value(value);
                self.stmt(body);
            }
            // It may be the last of a statement expression, and so have its value used.
            StmtKind::Marked(marks, inner) => match (&marks[..], &inner.kind) {
                ([Mark::Label(..), ..], StmtKind::Expr(expr)) => self.value(expr),
                _ => self.stmt(inner),
            },
            StmtKind::Assembly(operands, _) => {
                self.unknown();
                operands.iter().for_each(|operand| self.value(operand));
            }
        }
    }
}
