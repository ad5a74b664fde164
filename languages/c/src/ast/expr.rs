//! Expressions.

use std::sync::Arc;

use pincer_ir::BinaryOp;
use pincer_ir::number::Int;

use super::{FunctionIndex, Init, InitItem, ObjectId, Site, Stmt, Type};

#[derive(Clone, Hash)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub site: Site,
    /// Whether it has a call, an assignment or a statement in it.
    pub has_effect: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExprId(usize);

#[derive(Clone, Hash)]
pub enum ExprKind {
    /// With whether it is configuration: it comes from a macro, an enum or `sizeof`.
    Const(Int, bool),
    /// The bit pattern of a `float` or a `double`.
    Real(Int),
    /// A wider floating-point literal, as it is written.
    LongReal(Arc<str>),
    /// A string literal, with its bytes in memory but for the final 0, if they are known.
    Text(Option<Vec<u8>>),
    Object(ObjectId),
    /// A compound literal, which is a local without a name.
    Literal(usize, Init),
    Function(FunctionIndex),
    /// A field of the operand, which has a record type.
    Member(Box<Expr>, usize),
    /// An element of an operand of array type.
    Index(Box<Expr>, Box<Expr>),
    /// What a pointer leads to, and whether that is volatile.
    Deref(Box<Expr>, bool),
    /// The memory at an address that is computed from the operands in some unknown way.
    Memory(Vec<Expr>),
    Address(Box<Expr>),
    /// An array that stands for the address of its first element.
    Decay(Box<Expr>),
    /// `sizeof` of a local array of variable length, whose innermost elements have that many bytes.
    SizeOfLocal(usize, u64),
    Cast(Box<Expr>),
    Negate(Box<Expr>),
    Complement(Box<Expr>),
    Not(Box<Expr>),
    /// The operands have had their conversions. Of a pointer and an integer, the pointer comes first.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    Assign(Option<BinaryOp>, Box<Expr>, Box<Expr>),
    /// `++` or `--`. The arithmetic is in the promoted type.
    Step {
        op: BinaryOp,
        is_postfix: bool,
        target: Box<Expr>,
    },
    Comma(Box<Expr>, Box<Expr>),
    /// `c ? a : b`, or GNU's `c ?: b`.
    Choice(Box<Expr>, Option<Box<Expr>>, Box<Expr>),
    Call(Box<Expr>, Vec<Expr>),
    /// `va_arg`, with the address of the list.
    NextArgument(Box<Expr>),
    /// What the `assert` macro expands to.
    Assert(Box<Expr>),
    /// A GNU statement expression.
    Block(Vec<Stmt>),
    /// Evaluates its operands and gives any value.
    Opaque(Vec<Expr>),
    /// Like `Opaque`, but may also write through pointers, as an atomic operation does.
    Writing(Vec<Expr>),
}

impl Expr {
    pub fn new(kind: ExprKind, ty: Type, site: Site) -> Expr {
        use ExprKind::*;
        let has_effect = matches!(kind, Assign(..) | Step { .. } | Call(..) | NextArgument(_) | Block(_) | Writing(_));
        let mut expr = Expr { kind, ty, site, has_effect };
        expr.has_effect = has_effect || expr.operands().any(|operand| operand.has_effect);
        expr
    }

    /// The expressions directly inside, but for those in statements.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        use ExprKind::*;
        let (first, list, items): ([Option<&Expr>; 3], &[Expr], &[InitItem]) = match &self.kind {
            Const(..) | Real(_) | LongReal(_) | Text(_) | Object(_) | Function(_) | SizeOfLocal(..) | Block(_) => {
                ([None; 3], &[], &[])
            }
            Deref(a, _) | NextArgument(a) => ([Some(a), None, None], &[], &[]),
            Member(a, _) | Address(a) | Decay(a) | Cast(a) | Negate(a) | Complement(a) | Not(a) | Assert(a) => {
                ([Some(a), None, None], &[], &[])
            }
            Step { target, .. } => ([Some(target), None, None], &[], &[]),
            Index(a, b) | Binary(_, a, b) | Assign(_, a, b) | Comma(a, b) => ([Some(a), Some(b), None], &[], &[]),
            Choice(a, b, c) => ([Some(a), b.as_deref(), Some(c)], &[], &[]),
            Call(callee, arguments) => ([Some(callee), None, None], arguments, &[]),
            Memory(list) | Opaque(list) | Writing(list) => ([None; 3], list, &[]),
            Literal(_, init) => ([None; 3], &[], &init.items),
        };
        first.into_iter().flatten().chain(list).chain(items.iter().map(|item| &item.value))
    }

    pub fn without_casts(&self) -> &Expr {
        match &self.kind {
            ExprKind::Cast(operand) => operand.without_casts(),
            _ => self,
        }
    }

    /// The place whose address this is, as `x` in `(void *)&x`.
    pub fn pointee(&self) -> Option<&Expr> {
        match &self.kind {
            ExprKind::Cast(operand) if operand.ty.is_pointer() => operand.pointee(),
            ExprKind::Address(place) | ExprKind::Decay(place) => Some(place),
            _ => None,
        }
    }

    /// The bytes of the narrow string literal that this points to.
    pub fn text(&self) -> Option<&[u8]> {
        self.literal().filter(|(_, width)| *width == 1).map(|(bytes, _)| bytes)
    }

    /// The bytes of the string literal that this points to, and those of one character.
    pub fn literal(&self) -> Option<(&[u8], u64)> {
        let place = self.pointee()?;
        let ExprKind::Text(bytes) = &place.kind else { return None };
        Some((bytes.as_deref()?, place.ty.innermost_stride()?))
    }

    /// What tells it from every other expression, for as long as the file is in use.
    pub fn id(&self) -> ExprId {
        ExprId(std::ptr::from_ref(self).addr())
    }

    pub fn is_place(&self) -> bool {
        use ExprKind::*;
        matches!(self.kind, Object(_) | Member(..) | Index(..) | Deref(..) | Memory(_) | Literal(..) | Text(_))
    }

    /// The value of a constant, also under conversions.
    pub fn constant(&self) -> Option<Int> {
        match (&self.kind, &self.ty) {
            (ExprKind::Const(value, _), _) => Some(value.clone()),
            (ExprKind::Cast(operand), Type::Int(ty) | Type::BitPrecise(ty)) => Some(ty.wrap(&operand.constant()?)),
            (ExprKind::Cast(operand), Type::Pointer(_)) => operand.constant().filter(Int::is_zero),
            _ => None,
        }
    }

    /// What is left of a place without its fields and indexes.
    pub fn root(&self) -> &Expr {
        match &self.kind {
            ExprKind::Member(base, _) | ExprKind::Index(base, _) => base.root(),
            _ => self,
        }
    }

    /// Whether evaluating it takes no step of its own.
    pub fn is_atom(&self) -> bool {
        use ExprKind::*;
        match &self.kind {
            Cast(operand) | Address(operand) | Decay(operand) | Member(operand, _) => operand.is_atom(),
            Negate(operand) => operand.constant().is_some_and(|value| !value.is_negative()),
            kind => matches!(kind, Const(..) | Real(_) | Text(_) | Object(_) | Function(_)),
        }
    }

    /// The operands, if C leaves their order open.
    pub fn unordered_operands(&self) -> Vec<Operand<'_>> {
        use ExprKind::*;
        match &self.kind {
            Index(place, value) | Assign(_, place, value) => vec![Operand::Place(place), Operand::Value(value)],
            Binary(BinaryOp::And | BinaryOp::Or, ..) if self.ty.int().is_some() => Vec::new(),
            Comma(..) | Choice(..) => Vec::new(),
            _ => self.operands().map(Operand::Value).collect(),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Value(&'a Expr),
    /// It is found, but not read.
    Place(&'a Expr),
}

impl<'a> Operand<'a> {
    pub fn expr(self) -> &'a Expr {
        let (Operand::Value(expr) | Operand::Place(expr)) = self;
        expr
    }
}
