//! The constraints of expressions, and of the reads and writes that they make.

use pincer_ir::BinaryOp;

use super::constraints::{Constraints, Place};
use super::lifetimes::Holder;
use super::solver::{Content, NULL, Node, Solver, Use};
use super::{Class, Offsets, Origin, Shift, class, element_shift, field_shifts, steps};
use crate::ast::{Expr, ExprKind, ObjectId, Position, Stmt, StmtKind, Syntax, Type};

impl<'a> Constraints<'a, '_> {
    fn place(&mut self, expr: &'a Expr) -> Place {
        let shifted = |this: &mut Self, place, shifts: &[Shift]| match place {
            Place::At(node, is_in_memory) => {
                Place::At(shifts.iter().fold(node, |node, &shift| this.solver.shifted(node, shift)), is_in_memory)
            }
            other => other,
        };
        match &expr.kind {
            ExprKind::Object(id) => self.object((self.function.filter(|_| matches!(id, ObjectId::Local(_))), *id)),
            ExprKind::Literal(local, init) => {
                let place = self.declare(*local);
                self.initialise(place, &expr.ty, init);
                place
            }
            ExprKind::Text(_) => {
                let site = self.site(Origin::Literal(expr.id()), self.premises.file.bytes(&expr.ty));
                self.sites[site.index()].text = Some(expr);
                Place::At(self.solver.constant(site, Offsets::ZERO), true)
            }
            ExprKind::Member(base, field) => {
                let place = self.place(base);
                shifted(self, place, &field_shifts(self.premises.file, base, *field))
            }
            ExprKind::Index(array, index) => {
                let (place, _) = (self.place(array), self.value(index));
                shifted(self, place, &[element_shift(array, index)])
            }
            ExprKind::Deref(pointer, _) => Place::At(self.value(pointer).unwrap_or(Solver::UNKNOWN), true),
            ExprKind::Memory(operands) => {
                self.lose(operands);
                Place::At(Solver::UNKNOWN, true)
            }
            _ => self.value(expr).map_or(Place::Numbers, |address| Place::At(address, false)),
        }
    }

    /// Notes the shapes of the numbers in a value that lies at an address.
    pub fn touch(&mut self, address: Node, ty: &Type, position: Position) {
        let file = self.premises.file;
        let leaves = ty.leaves().into_iter().filter(|leaf| !leaf.ty.is_pointer() && !ty.is_bulky());
        for leaf in leaves {
            let bit = if matches!(ty, Type::Record(_)) { leaf.position.bit } else { position.bit };
            let Some(scalar) = file.scalar(&leaf.ty, Position { byte: 0, bit }) else { continue };
            let part = self.solver.shifted(address, Shift::Within(class(leaf.position.byte, 0)));
            self.solver.require(part, Use::Access(Content::Scalar(scalar), scalar.bytes(file.pointer_bytes).into()));
        }
    }

    /// Gives a pointer, or where a struct lies.
    pub fn read(&mut self, place: Place, ty: &Type, position: Position) -> Option<Node> {
        match (place, ty) {
            (Place::Variable(node), _) => Some(node),
            (Place::Numbers, _) => None,
            (Place::At(Solver::UNKNOWN, _), Type::Pointer(_)) => Some(Solver::UNKNOWN),
            (Place::At(address, _), Type::Pointer(_)) => {
                // Zeros that no constraint has stored are null.
                let loaded = self.solver.constant(NULL, Offsets::ZERO);
                self.solver.require(address, Use::Load(loaded));
                Some(loaded)
            }
            (Place::At(address, is_in_memory), _) => {
                match ty {
                    Type::Other | Type::Vector => self.solver.require(address, Use::Escape),
                    _ if is_in_memory => self.touch(address, ty, position),
                    _ => {}
                }
                matches!(ty, Type::Record(_)).then_some(address)
            }
        }
    }

    pub fn write(&mut self, place: Place, ty: &Type, position: Position, value: Option<Node>, source: &Type) {
        let is_aggregate = |ty: &Type| matches!(ty, Type::Record(_) | Type::Array(_));
        let is_alike = ty.is_pointer() && source.is_pointer() || is_aggregate(ty) && is_aggregate(source);
        if value.is_some() && !is_alike {
            self.release(value, source);
        }
        let value = if is_alike { value } else { ty.has_pointers().then_some(Solver::UNKNOWN) };
        match (place, value) {
            (Place::Variable(node), Some(value)) => self.solver.flow(value, node),
            (Place::At(address, is_in_memory), _) => {
                self.solver.require(address, Use::Written);
                match value {
                    Some(value) if ty.is_pointer() => self.solver.require(address, Use::Store(value)),
                    Some(value) => {
                        self.solver.copy(address, value, self.premises.file.bytes(ty).map(|it| class(it, 0).residue))
                    }
                    None if matches!(ty, Type::Other | Type::Vector) => self.solver.require(address, Use::Escape),
                    None => {}
                }
                if is_in_memory {
                    self.touch(address, ty, position);
                }
            }
            _ => {}
        }
    }

    pub fn value(&mut self, expr: &'a Expr) -> Option<Node> {
        let value = self.evaluate(expr).filter(|_| matches!(expr.ty, Type::Pointer(_) | Type::Record(_)));
        let value = value.or(expr.ty.has_pointers().then_some(Solver::UNKNOWN));
        self.values.extend(value.map(|node| (expr.id(), node)));
        value
    }

    fn evaluate(&mut self, expr: &'a Expr) -> Option<Node> {
        match &expr.kind {
            _ if expr.is_place() => {
                let place = self.place(expr);
                self.read(place, &expr.ty, position_of(expr))
            }
            _ if expr.ty.is_pointer() && expr.constant().is_some_and(|it| it.is_zero()) => Some(self.null),
            ExprKind::Function(index) => {
                let pointer = self.start_of(Origin::Function(*index), Some(0));
                if self.premises.file.functions[*index].attributes.is_weak {
                    self.solver.exchange(pointer);
                }
                Some(pointer)
            }
            ExprKind::Address(place) | ExprKind::Decay(place) => match self.place(place) {
                Place::At(address, _) => Some(address),
                // Only a call that borrows the address of cells gets here.
                _ => Some(self.solver.node()),
            },
            ExprKind::Cast(operand) => {
                let value = self.value(operand);
                let keeps = matches!(
                    (&operand.ty, &expr.ty),
                    (Type::Pointer(_), Type::Pointer(_)) | (_, Type::Void | Type::Bool)
                );
                if !keeps {
                    self.release(value, &operand.ty);
                }
                value.filter(|_| keeps).or(matches!(expr.ty, Type::Record(_)).then_some(Solver::UNKNOWN))
            }
            ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), pointer, index) if expr.ty.is_pointer() => {
                let (value, _) = (self.value(pointer)?, self.value(index));
                let by = steps(index, stride(&pointer.ty));
                Some(self.moved(value, &pointer.ty, if *op == BinaryOp::Sub { by.negated() } else { by }))
            }
            ExprKind::Assign(None, target, source) => {
                let (place, value) = (self.place(target), self.value(source));
                self.write(place, &target.ty, position_of(target), value, &source.ty);
                value.filter(|_| source.ty.is_pointer() == target.ty.is_pointer())
            }
            ExprKind::Assign(Some(_), target, _) | ExprKind::Step { target, .. } => {
                let (place, index) = (self.place(target), expr.operands().nth(1));
                index.into_iter().for_each(|index| _ = self.value(index));
                // It is mostly in a loop, so all multiples are taken at once.
                let by = index.map_or(class(0, stride(&target.ty).unwrap_or(1)), |it| steps(it, stride(&target.ty)));
                let old = self.read(place, &target.ty, position_of(target));
                let new = old.map(|old| self.moved(old, &target.ty, by.join(Class::exactly(0))));
                self.write(place, &target.ty, position_of(target), new, &target.ty);
                new
            }
            ExprKind::Comma(first, second) => (self.value(first), self.value(second)).1,
            ExprKind::Choice(test, yes, no) => {
                let tested = self.value(test);
                let arms = [yes.as_deref().map_or(tested, |yes| self.value(yes)), self.value(no)];
                let either = arms.iter().any(Option::is_some).then(|| self.solver.node())?;
                arms.into_iter().flatten().for_each(|arm| self.solver.flow(arm, either));
                Some(either)
            }
            ExprKind::Call(callee, arguments) => self.call(expr, callee, arguments),
            ExprKind::NextArgument(list) => {
                let list = Place::At(self.value(list)?, true);
                let slots = self.read(list, &Type::Pointer(None), Position::default())?;
                let slots = self.solver.shifted(slots, Shift::Moved(class(0, pincer_ir::ARGUMENT_BYTES)));
                self.write(list, &Type::Pointer(None), Position::default(), Some(slots), &Type::Pointer(None));
                if self.premises.file.may_hold_address(&expr.ty) || matches!(expr.ty, Type::Record(_)) {
                    self.solver.require(slots, Use::Access(Content::ToOutside, 1));
                }
                self.read(Place::At(slots, false), &expr.ty, Position::default()).filter(|_| expr.ty.is_pointer())
            }
            ExprKind::Block(statements) => {
                let value = self.scoped(|this| this.statement_expression(statements));
                if let (Some(function), Some(node)) = (self.function, value) {
                    self.holders.push((Holder::Local(function, self.block), node));
                }
                value
            }
            ExprKind::Binary(..) | ExprKind::Not(_) | ExprKind::Assert(_) => {
                self.children(Syntax::Expr(expr));
                None
            }
            _ => {
                self.lose(expr.operands());
                None
            }
        }
    }

    fn statement_expression(&mut self, statements: &'a [Stmt]) -> Option<Node> {
        statements.iter().for_each(|statement| self.stmt(statement));
        let mut last = statements.last()?;
        while let StmtKind::Marked(_, inner) = &last.kind {
            last = inner;
        }
        if let StmtKind::Expr(expr) = &last.kind { self.values.get(&expr.id()).copied() } else { None }
    }

    /// A step of unknown size gives an unknown pointer.
    fn moved(&mut self, pointer: Node, ty: &Type, by: Class) -> Node {
        if stride(ty).is_none() {
            self.solver.require(pointer, Use::Escape);
            return Solver::UNKNOWN;
        }
        self.solver.shifted(pointer, if by == Class::exactly(0) { Shift::NONE } else { Shift::Moved(by) })
    }
}

fn stride(ty: &Type) -> Option<u64> {
    if let Type::Pointer(stride) = ty { *stride } else { None }
}

/// Only its bit matters, which a bit-field has.
fn position_of(place: &Expr) -> Position {
    match &place.kind {
        ExprKind::Member(base, field) => match &base.ty {
            Type::Record(record) => record.fields[*field].position,
            _ => Position::default(),
        },
        _ => Position::default(),
    }
}
