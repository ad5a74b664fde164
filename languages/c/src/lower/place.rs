//! Objects and their parts: where they lie.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, CheckKind, Instr, IntType};
use pincer_ir::{Var, Variable, VariableKind};

use super::Lowerer;
use super::access::{Address, Blame};
use super::layout::{Home, cells, offset};
use super::pointer::Pointer;
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Body, Expr, ExprKind, Length, Object, ObjectId, Record, Site, Type};
use crate::points_to::{self, NULL, OUTSIDE, Origin};

/// Holds any length and any index.
pub const WIDE: IntType = IntType { bits: 128, signed: true };

pub struct Local {
    pub home: Home,
    /// For an array of variable length, each dimension.
    pub lengths: Vec<Value>,
    /// If its initialiser has been lowered, how many labels had been before that.
    pub initialised_after: Option<usize>,
    /// No run that gets here has written it since its declaration.
    pub is_untouched: bool,
}

#[derive(Clone)]
pub enum Storage {
    /// The first cell, and the index into it and into those that follow.
    Cells(Var, Option<Value>),
    Constant(Int),
    Fixed(Pointer),
    Memory(Box<Address>),
    /// Part of an object whose value is not kept.
    Opaque,
    /// Anywhere that an unknown pointer may lead.
    Unknown,
}

#[derive(Clone)]
pub struct Place {
    pub ty: Type,
    pub storage: Storage,
    /// The name of the variable or field.
    pub site: Site,
    /// What it is part of, if the text names that.
    pub variable: Option<points_to::Variable>,
    /// All of its text, with the last `[` as the token when it is an element.
    pub whole: Site,
    pub is_element: bool,
    /// The static that it is part of, if nothing changes that.
    pub frozen: Option<usize>,
    /// An operand beside this one may write it.
    pub is_racing: bool,
    /// It may have no value yet.
    pub is_suspect: bool,
    /// It is behind a pointer or in a union, where an array that ends a struct may be longer than declared.
    is_loose: bool,
    is_last_field: bool,
    /// The dimensions that are left of an array of variable length, outermost last.
    lengths: Vec<Value>,
}

/// Whether an index may be its array's length.
enum End<'c, 'a> {
    Allowed,
    Refused,
    /// The runs that fail the check first take these steps.
    RefusedAfter(&'c dyn Fn(&mut Lowerer<'a>)),
}

impl Place {
    pub fn new(ty: Type, storage: Storage, site: Site) -> Place {
        let is_loose = matches!(&storage, Storage::Unknown) || matches!(&storage, Storage::Memory(it) if !it.is_direct);
        let (variable, is_element, frozen, is_racing, is_suspect, is_last_field, lengths) = Default::default();
        Place {
            ty,
            storage,
            site,
            variable,
            whole: site,
            is_element,
            frozen,
            is_racing,
            is_suspect,
            is_loose,
            is_last_field,
            lengths,
        }
    }

    pub fn at(ty: Type, address: Address) -> Place {
        Place::new(ty, Storage::Memory(Box::new(address)), Site::default())
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn allocate(&mut self, cells: Vec<Variable>, scope: Option<pincer_ir::text::Span>) -> Var {
        let first = self.next_var();
        cells.into_iter().for_each(|cell| _ = self.graph.add_local(cell, scope));
        first
    }

    pub(super) fn temporary_place(&mut self, ty: &Type) -> Place {
        match self.layout.file.bytes(ty).filter(|_| ty.is_bulky()) {
            Some(bytes) => Place::at(ty.clone(), Address::direct(self.temporary_object(bytes), Site::default())),
            None => Place::new(ty.clone(), Storage::Cells(self.allocate(cells(ty, ""), None), None), Site::default()),
        }
    }

    pub(super) fn bit(&self, id: ObjectId) -> usize {
        match id {
            ObjectId::Static(index) => index,
            ObjectId::Local(index) => self.layout.effects.local_bit(index),
        }
    }

    pub(super) fn object_of(&self, id: ObjectId) -> (&'a Object, &Home) {
        match id {
            ObjectId::Local(index) => (&self.objects[index], &self.locals[index].home),
            ObjectId::Static(index) => (&self.layout.file.statics[index].object, &self.layout.statics[index]),
        }
    }

    /// Whether an operand beside this one may write what the pointer leads to.
    fn races_through(&self, pointer: &Pointer) -> bool {
        let effects = &self.layout.effects;
        let races = |site| {
            self.racing.contains(effects.site_bit(site))
                || site == OUTSIDE && !self.racing.is_disjoint(&effects.exposed)
        };
        !self.racing.is_clear() && pointer.targets.iter().any(|it| it.site != NULL && races(it.site))
    }

    pub(super) fn object(&self, id: ObjectId, site: Site) -> Place {
        let ((object, home), mut bit) = (self.object_of(id), self.bit(id));
        let storage = match home {
            Home::Cells(first) => Storage::Cells(*first, None),
            Home::Constant(value) => Storage::Constant(value.clone()),
            Home::Fixed(pointer) => Storage::Fixed(pointer.clone()),
            Home::Memory(pointer) => {
                bit = self.layout.effects.site_bit(pointer.targets[0].site);
                Storage::Memory(Box::new(Address {
                    is_racing: self.races_through(pointer),
                    ..Address::direct(pointer.clone(), site)
                }))
            }
            Home::Opaque => Storage::Opaque,
        };
        let (lengths, frozen, function) = match id {
            ObjectId::Local(index) => (self.locals[index].lengths.iter().rev().cloned().collect(), None, self.source),
            ObjectId::Static(index) => {
                (Vec::new(), Some(index).filter(|_| !self.layout.effects.mutable.contains(bit)), None)
            }
        };
        let (variable, is_racing) = (Some((function, id)), self.racing.contains(bit));
        Place { variable, frozen, is_racing, lengths, ..Place::new(object.ty.clone(), storage, site) }
    }

    /// Finds a place. The last index may be one past the end when the place is not accessed.
    pub(super) fn place(&mut self, expr: &Expr, is_accessed: bool) -> Place {
        if is_accessed {
            self.note_access(expr);
        }
        match &expr.kind {
            ExprKind::Index(array, index) if !is_accessed => self.element(array, index, expr, false, End::Allowed),
            _ => self.locate(expr, is_accessed),
        }
    }

    /// Finds a place that a call writes only if it succeeds. The address just past an array is valid, so a run that
    /// fails there must first make the call succeed.
    pub(super) fn place_to_fill(&mut self, expr: &Expr, succeed: &dyn Fn(&mut Self)) -> Place {
        let ExprKind::Index(array, index) = &expr.kind else { return self.place(expr, true) };
        self.note_access(expr);
        self.element(array, index, expr, true, End::RefusedAfter(succeed))
    }

    pub(super) fn note_access(&mut self, place: &Expr) {
        self.count_unchecked(matches!(place.root().kind, ExprKind::Memory(_)), place.site);
    }

    pub(super) fn count_unchecked(&mut self, is_unchecked: bool, site: Site) {
        let is_linked = self.source.and_then(|it| self.layout.file.functions[it].body()).is_some_and(Body::is_linked);
        self.unchecked_accesses += usize::from(is_unchecked && !site.span.is_empty() && !is_linked);
    }

    /// What a pointer leads to. `operand` is the pointer's text.
    pub(super) fn pointee(&mut self, pointer: Pointer, ty: &Type, site: Site, operand: &Expr) -> Place {
        let (blame, is_racing) =
            (Blame { site, operand: operand.site.span, function: None }, self.races_through(&pointer));
        let address = Address { is_direct: false, is_racing, blame, ..Address::direct(pointer, site) };
        Place { site, whole: site, ..Place::at(ty.clone(), address) }
    }

    pub(super) fn locate(&mut self, expr: &Expr, is_accessed: bool) -> Place {
        match &expr.kind {
            ExprKind::Object(id) => {
                let mut place = self.object(*id, expr.site);
                if let (ObjectId::Local(index), Storage::Cells(first, _)) = (id, &place.storage)
                    && self.locals[*index].initialised_after != Some(self.flow.marks)
                {
                    self.suspects.extend(first.index()..first.index() + place.ty.cells());
                    place.is_suspect = true;
                }
                place
            }
            ExprKind::Literal(local, init) => {
                let (place, values) = (self.object(ObjectId::Local(*local), Site::default()), self.item_values(init));
                self.initialise(&place, init, values);
                place
            }
            ExprKind::Member(base, index) => {
                let place = self.locate(base, is_accessed);
                let Type::Record(record) = &base.ty else { return place };
                self.field(place, (base, record, *index), expr, is_accessed)
            }
            ExprKind::Index(array, index) => self.element(array, index, expr, is_accessed, End::Refused),
            ExprKind::Deref(operand, is_volatile) => {
                let value = self.value(operand);
                // The text of `p[i]` has no sum of its own.
                let written = match &operand.kind {
                    ExprKind::Binary(_, base, _) if operand.site.span == expr.site.span => base,
                    _ => operand,
                };
                let pointer = self.as_pointer(value);
                let mut place = self.pointee(pointer, &expr.ty, expr.site, written);
                if let Storage::Memory(address) = &mut place.storage {
                    address.is_volatile = *is_volatile;
                }
                place
            }
            ExprKind::Memory(operands) => {
                self.lose(operands);
                Place::new(expr.ty.clone(), Storage::Unknown, Site::default())
            }
            ExprKind::Text(_) => {
                let points_to = self.layout.effects.points_to();
                match points_to
                    .site(Origin::Literal(expr.id()))
                    .and_then(|site| Some(Pointer::fixed(site, points_to.sites[site.index()].size?)))
                {
                    Some(pointer) => Place::at(expr.ty.clone(), Address::direct(pointer, expr.site)),
                    None => Place::new(expr.ty.clone(), Storage::Opaque, Site::default()),
                }
            }
            // A struct that is a value.
            _ => match self.value(expr) {
                Rvalue::Opaque => Place::new(expr.ty.clone(), Storage::Opaque, Site::default()),
                Rvalue::Stored(address) => Place::at(expr.ty.clone(), *address),
                value => {
                    let place = self.temporary_place(&expr.ty);
                    self.write(&place, value, 0, false);
                    place
                }
            },
        }
    }

    fn field(
        &mut self,
        mut place: Place,
        (base, record, index): (&Expr, &Record, usize),
        expr: &Expr,
        is_accessed: bool,
    ) -> Place {
        let field = &record.fields[index];
        let counter = field.counter.as_ref().and_then(|name| record.fields.iter().find(|it| it.name == *name));
        place.storage = match (place.storage, field.cell) {
            (Storage::Cells(first, index), Some(cell)) => Storage::Cells(offset(first, cell), index),
            (Storage::Memory(mut address), _) => {
                if let Some((counter, ty)) = counter.filter(|_| is_accessed).and_then(|it| Some((it, it.ty.int()?))) {
                    let count = self.fetch(&Place::at(counter.ty.clone(), address.at(counter.position)));
                    place.lengths = vec![self.as_int(count, ty)];
                }
                let shifts = points_to::field_shifts(self.layout.file, base, index);
                address.pointer = address.pointer.moved(Value::constant(field.position.byte), &shifts);
                (address.bit, address.blame.site) = (field.position.bit, expr.site);
                address.is_volatile |= field.is_volatile;
                Storage::Memory(address)
            }
            (Storage::Unknown, _) => Storage::Unknown,
            _ => Storage::Opaque,
        };
        let (is_last_field, is_loose) =
            (record.is_last(index) && place.lengths.is_empty(), place.is_loose || record.is_union);
        Place {
            ty: expr.ty.clone(),
            site: expr.site,
            whole: expr.site,
            is_element: false,
            is_loose,
            is_last_field,
            ..place
        }
    }

    fn element(&mut self, array: &Expr, index: &Expr, whole: &Expr, is_accessed: bool, end: End<'_, 'a>) -> Place {
        let (mut place, value) = self.place_and_value(array, is_accessed, index);
        let value = self.as_int(value, index.ty.int().unwrap_or(WIDE));
        let variable_length = place.lengths.pop();
        let length = match place.ty.dimensions().next() {
            _ if place.is_loose && place.is_last_field => None,
            Some(Length::Fixed(length)) => Some(Value::constant(length)),
            _ => variable_length,
        };
        if let Some(length) = &length {
            if let End::RefusedAfter(steps) = end {
                self.when(length.at_most(&value), steps);
            }
            let upper = if matches!(end, End::Allowed) { BinaryOp::Le } else { BinaryOp::Lt };
            let is_inside = value.range_test(Value::constant(0), upper, length.clone());
            self.require(CheckKind::IndexOutOfBounds, whole.site, is_inside, (&value, index.site.span), Some(length));
        }
        let fixed = if let Type::Array(shape) = &array.ty { shape.stride.map(Value::constant) } else { None };
        let is_measured = place.lengths.len() == whole.ty.dimensions().count();
        let rows = array
            .ty
            .innermost_stride()
            .filter(|_| is_measured)
            .map(|bytes| place.lengths.iter().fold(Value::constant(bytes), |all, it| all.times(it)));
        place.storage = match (place.storage, length, fixed.or(rows)) {
            (Storage::Cells(first, None), Some(_), _) => Storage::Cells(first, Some(value)),
            (Storage::Cells(first, Some(outer)), Some(length), _) => {
                let flat = outer.binary(BinaryOp::Mul, length).binary(BinaryOp::Add, value);
                Storage::Cells(first, Some(if flat.is_large() { self.spill(flat.wrapped(WIDE), WIDE) } else { flat }))
            }
            (Storage::Memory(mut address), length, Some(stride)) => {
                address.pointer = address.pointer.moved(value.times(stride), &[points_to::element_shift(array, index)]);
                if address.pointer.offset.is_large() {
                    address.pointer = self.spill_pointer(address.pointer);
                }
                (address.is_direct, address.blame.site) = (address.is_direct && length.is_some(), whole.site);
                Storage::Memory(address)
            }
            (Storage::Unknown, ..) => Storage::Unknown,
            (storage, length, _) => {
                self.count_unchecked(is_accessed && length.is_none(), whole.site);
                if matches!(storage, Storage::Memory(_)) { Storage::Unknown } else { Storage::Opaque }
            }
        };
        Place { ty: whole.ty.clone(), whole: whole.site, is_element: true, is_last_field: false, ..place }
    }

    /// Gives a local array its variable lengths.
    pub(super) fn set_lengths(&mut self, local: usize, lengths: &[Expr]) {
        let object = &self.objects[local];
        if !object.ty.dimensions().any(|length| length == Length::Variable) {
            return;
        }
        for (level, (value, expr)) in self.values(lengths).into_iter().zip(lengths).enumerate() {
            let ty = expr.ty.int().unwrap_or(WIDE);
            let (value, name) =
                (self.as_int(value, ty), format!("length({}{})", object.name, "[]".repeat(level)).into());
            let var = self.allocate(vec![Variable::new(name, Some(ty), VariableKind::Length)], object.scope);
            self.graph.step(Instr::Assign(var, value.expr.clone()));
            self.locals[local].lengths.push(value.held_in(var));
            if let (Home::Cells(first), 1, 1) = (&self.locals[local].home, lengths.len(), object.ty.cells()) {
                self.graph.body.locals[first.index()].kind = VariableKind::Array { length: Some(var) };
            }
        }
    }

    pub(super) fn size_of(&mut self, local: usize, element_bytes: u64) -> Rvalue {
        let product = self.locals[local].lengths.iter().cloned().reduce(|a, b| a.binary(BinaryOp::Mul, b));
        let product = product.filter(|product| !product.is_large());
        product.map_or(Rvalue::Opaque, |product| {
            Rvalue::Int(product.binary(BinaryOp::Mul, Value::constant(element_bytes)))
        })
    }
}
