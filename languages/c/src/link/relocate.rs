//! Finds and changes the places where syntax names a function or a static, or has a position.

use pincer_ir::text::Span;

use crate::ast::{Definition, Expr, ExprKind, File, Init, Length, Object, ObjectId, Site, Stmt, StmtKind};
use crate::ast::{Syntax, Type};

/// By its index in a file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Item {
    Function(usize),
    Static(usize),
}

pub fn items(file: &File) -> impl Iterator<Item = Item> + use<> {
    (0..file.functions.len()).map(Item::Function).chain((0..file.statics.len()).map(Item::Static))
}

impl Item {
    /// Visits its body or its initialiser.
    pub fn walk<'a>(self, file: &'a File, visit: &mut impl FnMut(Syntax<'a>)) {
        match self {
            Item::Function(index) => {
                file.functions[index].body().into_iter().for_each(|body| Syntax::Stmt(&body.statement).walk(visit))
            }
            Item::Static(index) => {
                let items = file.statics[index].init.iter().flat_map(|init| &init.items);
                items.for_each(|item| Syntax::Expr(&item.value).walk(visit));
            }
        }
    }

    /// Calls `found` with all that it names. Gives the number of its statements and expressions.
    pub fn references(self, file: &File, found: &mut impl FnMut(Item)) -> usize {
        let mut size = 0;
        self.walk(file, &mut |syntax| {
            size += 1;
            match syntax {
                Syntax::Expr(Expr { kind: ExprKind::Function(index), .. }) => found(Item::Function(*index)),
                Syntax::Expr(Expr { kind: ExprKind::Object(ObjectId::Static(index)), .. }) => {
                    found(Item::Static(*index))
                }
                Syntax::Stmt(Stmt { kind: StmtKind::Declare(all), .. }) => {
                    all.iter().filter_map(|it| it.cleanup).for_each(|index| found(Item::Function(index)))
                }
                _ => {}
            }
        });
        size
    }
}

pub struct Relocation<'a> {
    /// The new index for each old one.
    pub functions: &'a [usize],
    pub statics: &'a [usize],
    /// By new index, the types that complete those of arrays declared without a length. It may be empty.
    pub types: &'a [Type],
    /// Only the steps of its functions keep their positions, which hover has no use for.
    pub is_member: bool,
}

impl Relocation<'_> {
    /// The lists of functions and statics stay as they are.
    pub fn apply(&self, file: &mut File) {
        for function in &mut file.functions {
            if let Definition::Here(body) = &mut function.definition {
                body.locals.iter_mut().for_each(|local| self.object(local));
                self.walker(|site| Site { is_written: false, ..site }).stmt(&mut body.statement);
            }
        }
        for variable in &mut file.statics {
            self.object(&mut variable.object);
            variable.init.iter_mut().for_each(|init| self.walker(|_| Site::default()).init(init));
        }
    }

    fn object(&self, object: &mut Object) {
        if self.is_member {
            object.span = Span::default();
        }
    }

    fn walker(&self, in_member: fn(Site) -> Site) -> Walker<'_> {
        let Relocation { functions, statics, types, is_member } = *self;
        Walker { functions, statics, types, site: if is_member { in_member } else { |site| site } }
    }
}

struct Walker<'a> {
    functions: &'a [usize],
    statics: &'a [usize],
    types: &'a [Type],
    /// What becomes of the site of an expression.
    site: fn(Site) -> Site,
}

impl Walker<'_> {
    fn init(&self, init: &mut Init) {
        init.items.iter_mut().for_each(|item| self.expr(&mut item.value));
    }

    fn stmt(&self, stmt: &mut Stmt) {
        match &mut stmt.kind {
            StmtKind::Empty | StmtKind::Goto(_) | StmtKind::Break | StmtKind::Continue => {}
            StmtKind::Expr(expr) | StmtKind::ComputedGoto(expr) => self.expr(expr),
            StmtKind::Return(value) => value.iter_mut().for_each(|it| self.expr(it)),
            StmtKind::Assembly(operands, _) => operands.iter_mut().for_each(|it| self.expr(it)),
            StmtKind::Declare(declarations) => {
                for declaration in declarations {
                    declaration.lengths.iter_mut().for_each(|it| self.expr(it));
                    declaration.init.iter_mut().for_each(|it| self.init(it));
                    declaration.cleanup = declaration.cleanup.map(|index| self.functions[index]);
                }
            }
            StmtKind::Block(statements) => statements.iter_mut().for_each(|it| self.stmt(it)),
            StmtKind::If(test, yes, no) => {
                self.expr(test);
                std::iter::once(yes).chain(no).for_each(|it| self.stmt(it));
            }
            StmtKind::Loop(parts) => {
                parts.condition.iter_mut().chain(&mut parts.step).for_each(|it| self.expr(it));
                parts.init.iter_mut().chain([&mut parts.body]).for_each(|it| self.stmt(it));
            }
            StmtKind::Switch(value, cases, body) => {
                self.expr(value);
                for case in cases {
                    std::iter::once(&mut case.low).chain(&mut case.high).for_each(|it| self.expr(it));
                }
                self.stmt(body);
            }
            StmtKind::Marked(_, inner) => self.stmt(inner),
        }
    }

    fn expr(&self, expr: &mut Expr) {
        use ExprKind::*;
        expr.site = (self.site)(expr.site);
        match &mut expr.kind {
            Const(..) | Real(_) | LongReal(_) | Text(_) | Object(ObjectId::Local(_)) | SizeOfLocal(..) => {}
            Object(ObjectId::Static(index)) => {
                *index = self.statics[*index];
                let is_incomplete = expr.ty.dimensions().next() == Some(Length::Unknown);
                if let Some(ty) = self.types.get(*index).filter(|_| is_incomplete) {
                    expr.ty = ty.clone();
                }
            }
            Function(index) => *index = self.functions[*index],
            Literal(_, init) => self.init(init),
            Member(a, _) | Deref(a, _) | Step { target: a, .. } | NextArgument(a) | Assert(a) => self.expr(a),
            Address(a) | Decay(a) | Cast(a) | Negate(a) | Complement(a) | Not(a) => self.expr(a),
            Index(a, b) | Binary(_, a, b) | Assign(_, a, b) | Comma(a, b) => {
                [a, b].into_iter().for_each(|it| self.expr(it))
            }
            Choice(a, b, c) => [a, c].into_iter().chain(b).for_each(|it| self.expr(it)),
            Call(callee, arguments) => std::iter::once(&mut **callee).chain(arguments).for_each(|it| self.expr(it)),
            Memory(list) | Opaque(list) | Writing(list) => list.iter_mut().for_each(|it| self.expr(it)),
            Block(statements) => statements.iter_mut().for_each(|it| self.stmt(it)),
        }
    }
}
