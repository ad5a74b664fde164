//! Objects and their parts: finding, reading and writing them.

use pincer_ir::number::Int;
use pincer_ir::{self as ir, BinaryOp, CheckKind, ClobberId, Contents, InputIndex, Instr, IntType, Mention, Mentioned};
use pincer_ir::{Var, Variable, VariableKind};

use super::Lowerer;
use super::expr::Rvalue;
use super::layout::{Home, cells, offset, scalar_cells};
use super::value::Value;
use crate::ast::{Expr, ExprKind, Length, Object, ObjectId, Site, Type};
use crate::effects::Objects;

/// Holds any length and any index.
pub const WIDE: IntType = IntType { bits: 128, signed: true };

pub struct Local {
    pub home: Home,
    /// For an array of variable length, each dimension.
    pub lengths: Vec<Value>,
    /// If its initialiser has been lowered, how many labels had been before that.
    pub initialised_after: Option<usize>,
}

#[derive(Clone)]
pub enum Storage {
    /// The first cell, and the index into it and into those that follow.
    Cells(Var, Option<Value>),
    Constant(Int),
    /// Part of an object whose value is not kept.
    Opaque,
    /// Somewhere that a pointer leads to.
    Memory,
}

#[derive(Clone)]
pub struct Place {
    pub ty: Type,
    pub storage: Storage,
    /// The name of the variable or field.
    pub site: Site,
    /// The last `[`, when the place is an element.
    bracket: Site,
    pub is_addressed: bool,
    /// The static that it is part of, if nothing changes that.
    frozen: Option<usize>,
    /// An operand beside this one may write it.
    is_racing: bool,
    /// It is behind a pointer or in a union, where an array that ends a struct may be longer than declared.
    is_loose: bool,
    is_last_field: bool,
    /// The dimensions that are left of an array of variable length, outermost last.
    lengths: Vec<Value>,
}

impl Place {
    pub fn new(ty: Type, storage: Storage, site: Site) -> Place {
        let is_loose = matches!(storage, Storage::Memory);
        Place {
            ty,
            storage,
            site,
            bracket: Site::default(),
            is_addressed: false,
            frozen: None,
            is_racing: false,
            is_loose,
            is_last_field: false,
            lengths: Vec::new(),
        }
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn allocate(&mut self, cells: Vec<Variable>, scope: Option<pincer_ir::text::Span>) -> Var {
        let first = self.next_var();
        cells.into_iter().for_each(|cell| _ = self.graph.add_local(cell, scope));
        first
    }

    pub(super) fn temporary_place(&mut self, ty: &Type) -> Place {
        Place::new(ty.clone(), Storage::Cells(self.allocate(cells(ty, ""), None), None), Site::default())
    }

    /// Gives every local its cells. Those of the parameters take the arguments, even when they are not kept.
    pub(super) fn allocate_locals(&mut self, parameters: usize) {
        for (index, object) in self.objects.iter().enumerate() {
            let first = self.allocate(cells(&object.ty, &object.name), object.scope);
            let is_shared = self.layout.effects.shares_locals && self.is_addressed(ObjectId::Local(index));
            let home = if object.is_volatile || is_shared { Home::Opaque } else { Home::Cells(first) };
            self.locals.push(Local { home, lengths: Vec::new(), initialised_after: (index < parameters).then_some(0) });
            for var in (0..object.ty.cells()).map(|cell| offset(first, cell)).filter(|_| index < parameters) {
                if self.variable(var).is_array() {
                    self.graph.step(Instr::Fill(var, Contents::Opaque));
                } else {
                    self.graph.body.parameters.push(var);
                }
            }
            if index < parameters && object.ty.int().is_some() && object.span.of(&self.program.text) == &*object.name {
                let what = Mentioned::Variable(first);
                self.graph.source.mentions.push(Mention { span: object.span, node: ir::Body::START, what });
            }
        }
    }

    pub(super) fn bit(&self, id: ObjectId) -> usize {
        match id {
            ObjectId::Static(index) => index,
            ObjectId::Local(index) => self.layout.statics.len() + index,
        }
    }

    pub(super) fn object_of(&self, bit: usize) -> (&'a Object, &Home) {
        match bit.checked_sub(self.layout.statics.len()) {
            Some(index) => (&self.objects[index], &self.locals[index].home),
            None => (&self.layout.file.statics[bit].object, &self.layout.statics[bit]),
        }
    }

    fn is_addressed(&self, id: ObjectId) -> bool {
        self.source.is_some_and(|function| self.layout.effects.addressed_locals[function].contains(self.bit(id)))
    }

    pub(super) fn object(&self, id: ObjectId, site: Site) -> Place {
        let (object, home) = self.object_of(self.bit(id));
        let storage = match home {
            Home::Cells(first) => Storage::Cells(*first, None),
            Home::Constant(value) => Storage::Constant(value.clone()),
            Home::Opaque => Storage::Opaque,
        };
        let lengths = match id {
            ObjectId::Local(index) => self.locals[index].lengths.iter().rev().cloned().collect(),
            ObjectId::Static(_) => Vec::new(),
        };
        let (is_addressed, is_racing) = (self.is_addressed(id), self.racing.contains(self.bit(id)));
        let is_frozen = |&bit: &usize| bit < self.layout.statics.len() && !self.layout.effects.mutable.contains(bit);
        let frozen = Some(self.bit(id)).filter(is_frozen);
        Place { is_addressed, frozen, is_racing, lengths, ..Place::new(object.ty.clone(), storage, site) }
    }

    /// Finds a place. The last index may be one past the end when the place is not accessed.
    pub(super) fn place(&mut self, expr: &Expr, is_accessed: bool) -> Place {
        if is_accessed {
            self.note_access(expr);
        }
        match &expr.kind {
            ExprKind::Index(array, index) if !is_accessed => self.element(array, index, expr, false, BinaryOp::Le),
            _ => self.locate(expr, is_accessed),
        }
    }

    pub(super) fn note_access(&mut self, place: &Expr) {
        self.count_unchecked(matches!(place.root().kind, ExprKind::Memory(_)), place.site);
    }

    fn count_unchecked(&mut self, is_unchecked: bool, site: Site) {
        self.program.unchecked_accesses += usize::from(is_unchecked && !site.span.is_empty());
    }

    pub(super) fn locate(&mut self, expr: &Expr, is_accessed: bool) -> Place {
        match &expr.kind {
            ExprKind::Object(id) => {
                let place = self.object(*id, expr.site);
                if let (ObjectId::Local(index), Storage::Cells(first, _)) = (id, &place.storage)
                    && self.locals[*index].initialised_after != Some(self.flow.marks)
                {
                    self.suspects.extend(first.index()..first.index() + place.ty.cells());
                }
                place
            }
            ExprKind::Literal(local, init) => {
                let (place, values) = (self.object(ObjectId::Local(*local), Site::default()), self.item_values(init));
                self.initialise(&place, init, values);
                place
            }
            ExprKind::Member(base, index) => {
                let mut place = self.locate(base, is_accessed);
                let Type::Record(record) = &base.ty else { return place };
                place.storage = match (place.storage, record.fields[*index].cell) {
                    (Storage::Cells(first, index), Some(cell)) => Storage::Cells(offset(first, cell), index),
                    (Storage::Memory, _) => Storage::Memory,
                    _ => Storage::Opaque,
                };
                let is_last_field = record.is_union || index + 1 == record.fields.len();
                let is_loose = place.is_loose || record.is_union;
                Place {
                    ty: expr.ty.clone(),
                    site: expr.site,
                    bracket: Site::default(),
                    is_loose,
                    is_last_field,
                    ..place
                }
            }
            ExprKind::Index(array, index) => self.element(array, index, expr, is_accessed, BinaryOp::Lt),
            ExprKind::Memory(operands) => {
                self.values(operands);
                Place::new(expr.ty.clone(), Storage::Memory, Site::default())
            }
            ExprKind::Text(_) => Place::new(expr.ty.clone(), Storage::Opaque, Site::default()),
            // A struct that is a value.
            _ => {
                let value = self.value(expr);
                if matches!(value, Rvalue::Opaque) {
                    return Place::new(expr.ty.clone(), Storage::Memory, Site::default());
                }
                let place = self.temporary_place(&expr.ty);
                self.write(&place, value, 0, false);
                place
            }
        }
    }

    /// `upper` compares the index with the length.
    fn element(&mut self, array: &Expr, index: &Expr, whole: &Expr, is_accessed: bool, upper: BinaryOp) -> Place {
        let (mut place, value) = self.place_and_value(array, is_accessed, index);
        let value = self.as_int(value, index.ty.int().unwrap_or(WIDE));
        let variable_length = place.lengths.pop();
        let length = match place.ty.dimensions().next() {
            _ if place.is_loose && place.is_last_field => None,
            Some(Length::Fixed(length)) => Some(Value::constant(length)),
            _ => variable_length,
        };
        self.count_unchecked(is_accessed && length.is_none() && !matches!(place.storage, Storage::Memory), whole.site);
        if let Some(length) = &length {
            let is_inside = value.range_test(Value::constant(0), upper, length.clone());
            self.require(CheckKind::IndexOutOfBounds, whole.site, is_inside, (&value, index.site.span), Some(length));
        }
        place.storage = match (place.storage, length) {
            (Storage::Cells(first, None), Some(_)) => Storage::Cells(first, Some(value)),
            (Storage::Cells(first, Some(outer)), Some(length)) => {
                let flat = outer.binary(BinaryOp::Mul, length).binary(BinaryOp::Add, value);
                Storage::Cells(first, Some(if flat.is_large() { self.spill(flat.wrapped(WIDE), WIDE) } else { flat }))
            }
            (Storage::Memory, _) => Storage::Memory,
            _ => Storage::Opaque,
        };
        Place { ty: whole.ty.clone(), bracket: whole.site, is_last_field: false, ..place }
    }

    /// Gives a local array its variable lengths. When they are not known, its elements are not kept either.
    pub(super) fn set_lengths(&mut self, local: usize, lengths: &[Expr]) {
        let object = &self.objects[local];
        if !object.ty.dimensions().any(|length| length == Length::Variable) {
            return;
        }
        if lengths.is_empty() {
            self.locals[local].home = Home::Opaque;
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

    pub(super) fn read(&mut self, place: &Place) -> Rvalue {
        let value = self.fetch(place);
        match (&place.storage, &value) {
            (Storage::Cells(var, _), Rvalue::Int(value)) => {
                self.mention(place.site, Mentioned::Variable(*var));
                self.mention_value(place.bracket, value);
            }
            (_, Rvalue::Int(value)) => self.mention_value(place.site, value),
            _ => {}
        }
        value
    }

    /// Reads without a mention.
    pub(super) fn fetch(&mut self, place: &Place) -> Rvalue {
        if let (Some(object), Storage::Cells(array, Some(index)), Some(_)) =
            (place.frozen, &place.storage, place.ty.int())
            && let Some(value) = index.as_constant().and_then(|index| self.first_element(object, *array, index))
        {
            return Rvalue::Int(Value::constant(value));
        }
        match (&place.storage, &place.ty) {
            (Storage::Constant(value), _) => Rvalue::Int(Value::constant(value.clone()).configured(true)),
            (Storage::Cells(first, index), ty) if !place.is_racing => {
                let mut load = |array: Var, ty: IntType| {
                    let Some(index) = index else { return Value::var(array, ty) };
                    let target = self.temporary(ty);
                    self.graph.step(Instr::Load { target, array, index: index.expr.clone() });
                    Value::var(target, ty)
                };
                match (ty, ty.int()) {
                    (_, Some(ty)) => Rvalue::Int(load(*first, ty)),
                    (Type::Record(_), _) => {
                        let cells = scalar_cells(ty).into_iter().enumerate();
                        Rvalue::Record(cells.map(|(cell, ty)| Some(load(offset(*first, cell), ty?))).collect())
                    }
                    _ => Rvalue::Opaque,
                }
            }
            _ => Rvalue::Opaque,
        }
    }

    /// Converts and writes a value, in an assignment that ends at the offset `end`. Gives what was written if that
    /// `is_used`.
    pub(super) fn write(&mut self, place: &Place, value: Rvalue, end: u32, is_used: bool) -> Rvalue {
        let mut value = value.converted(&place.ty);
        let is_variable = matches!(place.storage, Storage::Cells(_, None)) && place.ty.int().is_some();
        if is_used && !is_variable {
            value = self.kept(value, &place.ty);
        }
        match (&place.storage, place.ty.int()) {
            (Storage::Cells(var, index), Some(ty)) => {
                let known = if let Rvalue::Int(value) = &value { Some(value.clone()) } else { None };
                let redirected = known.as_ref().filter(|_| is_variable).and_then(|known| self.redirect(known, *var));
                let node = redirected.unwrap_or_else(|| self.write_cell(*var, index.as_ref(), known.clone(), ty));
                if place.site.is_written {
                    let what = Mentioned::Target { var: *var, end };
                    self.graph.source.mentions.push(Mention { span: place.site.token, node, what });
                }
                if is_variable && !place.is_racing {
                    return Rvalue::Int(known.map_or(Value::var(*var, ty), |known| known.held_in(*var)));
                }
                return if is_variable { Rvalue::Opaque } else { value };
            }
            (Storage::Cells(first, index), None) => {
                for (cell, ty) in scalar_cells(&place.ty).into_iter().enumerate() {
                    let known = if let Rvalue::Record(cells) = &value { cells[cell].clone() } else { None };
                    match ty {
                        Some(ty) => self.write_cell(offset(*first, cell), index.as_ref(), known, ty),
                        None => self.graph.step(Instr::Fill(offset(*first, cell), Contents::Opaque)),
                    };
                }
            }
            (Storage::Memory, _) => self.clobber_memory(),
            (Storage::Constant(_) | Storage::Opaque, _) => {}
        }
        value
    }

    fn write_cell(&mut self, var: Var, index: Option<&Value>, value: Option<Value>, ty: IntType) -> ir::NodeId {
        let instr = match (index, value) {
            (Some(index), value) => {
                let value = value.unwrap_or_else(|| self.opaque(ty)).expr;
                Instr::Store { array: var, index: index.expr.clone(), value }
            }
            (None, Some(value)) => Instr::Assign(var, value.expr),
            (None, None) => Instr::Havoc(var),
        };
        self.graph.step(instr)
    }

    /// When the last step made the value in a new temporary, lets it write `var` instead.
    fn redirect(&mut self, value: &Value, var: Var) -> Option<ir::NodeId> {
        let ir::Expr::Var(temporary) = value.expr else { return None };
        let (old, new) = (self.variable(temporary).clone(), self.variable(var).clone());
        if old.kind != VariableKind::Temporary || old.ty != new.ty || new.name.is_empty() {
            return None;
        }
        let (node, instr) = self.graph.last_step().filter(|(_, instr)| instr.target() == Some(temporary))?;
        let mut input: Option<InputIndex> = None;
        match instr {
            Instr::Input { target, input: id, .. } => (*target, input) = (var, Some(*id)),
            Instr::Call { target: Some(target), .. } | Instr::Load { target, .. } | Instr::Havoc(target) => {
                *target = var
            }
            _ => return None,
        }
        if let Some(input) = input {
            self.graph.body.inputs[input].name = Some(new.name);
        }
        for mention in self.graph.source.mentions.iter_mut().rev().take_while(|mention| mention.node > node) {
            if let Mentioned::Value { value, .. } = &mut mention.what {
                *value = value.renamed(&mut |it| if it == temporary { var } else { it });
            }
        }
        Some(node)
    }

    /// Makes the objects opaque.
    pub(super) fn clobber(&mut self, objects: &Objects) {
        if objects.is_clear() {
            return;
        }
        if !self.clobbers.contains_key(objects) {
            let cells = objects.ones().flat_map(|bit| match self.object_of(bit) {
                (object, Home::Cells(first)) if !object.is_const => first.0..first.0 + object.ty.cells() as u32,
                _ => 0..0,
            });
            let vars: Vec<_> = cells.map(Var).collect();
            self.clobbers
                .insert(objects.clone(), (!vars.is_empty()).then_some(ClobberId::new(self.graph.body.clobbers.len())));
            self.graph.body.clobbers.extend((!vars.is_empty()).then_some(vars));
        }
        if let Some(id) = self.clobbers[objects] {
            self.graph.step(Instr::Clobber(id));
        }
    }

    /// Makes the given statics opaque, with the locals whose address is taken.
    pub(super) fn clobber_with_locals(&mut self, statics: &Objects) {
        let effects = &self.layout.effects;
        self.clobber(&self.source.map_or(statics.clone(), |function| statics | &effects.addressed_locals[function]));
    }

    pub(super) fn clobber_memory(&mut self) {
        self.clobber_with_locals(&self.layout.effects.exposed);
    }
}
