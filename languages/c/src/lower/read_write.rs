//! Reads and writes a place that has been found.

use pincer_ir::{self as ir, Contents, InputIndex, Instr, Mention, Mentioned, Var, VariableKind};

use super::Lowerer;
use super::layout::offset;
use super::place::{Place, Storage, WIDE};
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{ObjectId, Site, Type};

impl Lowerer<'_> {
    /// Checks an access to a place in memory, which then needs no further check.
    pub(super) fn access(&mut self, place: &mut Place, is_write: bool) {
        if let Storage::Memory(address) = &mut place.storage {
            self.validate(address, &place.ty, is_write);
        }
    }

    pub(super) fn read(&mut self, place: &Place, is_used: bool) -> Rvalue {
        let value = if is_used { self.fetch(place) } else { self.fetch_as(place, false) };
        match (&place.storage, &value) {
            (Storage::Cells(var, _), Rvalue::Int(value)) => {
                self.mention(place.site, Mentioned::Variable(*var));
                self.mention_value(if place.is_element { place.whole } else { Site::default() }, value);
            }
            (_, Rvalue::Int(value)) => self.mention_value(place.whole, value),
            _ => {}
        }
        value
    }

    /// Reads without a mention.
    pub(super) fn fetch(&mut self, place: &Place) -> Rvalue {
        self.fetch_as(place, true)
    }

    fn fetch_as(&mut self, place: &Place, is_use: bool) -> Rvalue {
        if let Some(value) = place.frozen.and_then(|object| self.first_value(object, place)) {
            return Rvalue::Int(value);
        }
        match &place.storage {
            Storage::Constant(value) => Rvalue::Int(Value::constant(value.clone()).configured(true)),
            Storage::Fixed(pointer) => Rvalue::Pointer(pointer.clone()),
            Storage::Memory(address) => {
                let mut address = address.clone();
                self.validate(&mut address, &place.ty, false);
                self.load(&address, &place.ty, is_use)
            }
            Storage::Cells(first, index) if !place.is_racing && !matches!(place.ty, Type::Array(_)) => {
                let is_scalar = !matches!(place.ty, Type::Record(_)) && place.ty.cells() > 0;
                match index {
                    Some(index) if is_use && is_scalar => self.require_element_written(*first, index, place.whole),
                    None if is_use && is_scalar && place.is_suspect => self.note_read(*first, place.whole),
                    _ => {}
                }
                let load = |cell: usize| {
                    let array = offset(*first, cell);
                    let Some(index) = index else { return Some(self.get(array)) };
                    let target = self.temporary_as(self.variable(array).ty, self.variable(array).sort);
                    self.graph.step(Instr::Load { target, array, index: index.expr.clone() });
                    Some(self.get(target))
                };
                Rvalue::of_cells(&(0..place.ty.cells()).map(load).collect::<Vec<_>>(), &place.ty)
            }
            _ => Rvalue::Opaque,
        }
    }

    /// Converts and writes a value, in an assignment that ends at the offset `end`. Gives what was written if that
    /// `is_used`.
    pub(super) fn write(&mut self, place: &Place, value: Rvalue, end: u32, is_used: bool) -> Rvalue {
        let mut value = self.convert(value, &place.ty);
        let is_variable = matches!(place.storage, Storage::Cells(_, None)) && place.ty.int().is_some();
        if is_used && !is_variable {
            value = self.kept(value, &place.ty);
        }
        if let Some((_, ObjectId::Local(local))) = place.variable {
            self.locals[local].is_untouched = false;
        }
        match (&place.storage, place.ty.int()) {
            (Storage::Cells(var, index), Some(ty)) => {
                let known = if let Rvalue::Int(value) = &value { Some(value.clone()) } else { None };
                let redirected = known.as_ref().filter(|_| is_variable).and_then(|known| self.redirect(known, *var));
                let node = redirected.unwrap_or_else(|| self.write_cell(*var, index.as_ref(), known.clone()));
                if place.site.is_written {
                    let what = Mentioned::Target { var: *var, end };
                    self.graph.source.mentions.push(Mention { span: place.site.token, node, what });
                }
                if is_variable && !place.is_racing {
                    return Rvalue::Int(known.map_or(Value::var(*var, ty), |known| known.held_in(*var)));
                }
                return if is_variable { Rvalue::Opaque } else { value };
            }
            (Storage::Cells(first, index), None) => self.write_cells(*first, index.as_ref(), &value, &place.ty),
            (Storage::Memory(address), _) => {
                let mut address = address.clone();
                self.validate(&mut address, &place.ty, true);
                if let Rvalue::Int(value) = &value {
                    self.mention_value(place.whole, value);
                }
                self.store(&address, &place.ty, &value);
            }
            (Storage::Unknown, _) => {
                self.pin(&value, &place.ty);
                self.clobber_memory();
            }
            (Storage::Constant(_) | Storage::Fixed(_) | Storage::Opaque, _) => self.pin(&value, &place.ty),
        }
        value
    }

    fn write_cells(&mut self, first: Var, index: Option<&Value>, value: &Rvalue, ty: &Type) {
        let mut values = match value {
            Rvalue::Stored(address) if !ty.is_bulky() => self.load_cells(address, ty),
            _ => value.clone().into_cells(ty),
        };
        // A cell may be read after it has been written, as in `s = (struct pair){s.second, s.first}`.
        for (cell, value) in values.iter_mut().enumerate() {
            let (is_overwritten, own) = (
                |var: Var| (first.0..first.0 + cell as u32).contains(&var.0),
                self.variable(offset(first, cell)).clone(),
            );
            if let Some(known) = value.take_if(|it| it.expr.mentions(is_overwritten)) {
                let copy =
                    self.temporary_as(own.ty, if own.sort == ir::Sort::Owner { ir::Sort::Object } else { own.sort });
                self.set(copy, known);
                *value = Some(self.get(copy));
            }
        }
        for (cell, value) in values.into_iter().enumerate() {
            self.write_cell(offset(first, cell), index, value);
        }
    }

    fn write_cell(&mut self, var: Var, index: Option<&Value>, value: Option<Value>) -> ir::NodeId {
        let is_array = self.variable(var).is_array();
        let instr = match (index, value) {
            (Some(index), value) if is_array => {
                self.note_element_write(var, Some(index));
                let value = value.unwrap_or_else(|| self.opaque(self.variable(var).ty.unwrap_or(WIDE))).expr;
                Instr::Store { array: var, index: index.expr.clone(), value }
            }
            _ if is_array => Instr::Fill(var, Contents::Opaque),
            (_, Some(value)) => Instr::Assign(var, value.expr),
            (_, None) => Instr::Havoc(var),
        };
        self.graph.step(instr)
    }

    /// When the last step made the value in a new temporary, lets it write `var` instead.
    fn redirect(&mut self, value: &Value, var: Var) -> Option<ir::NodeId> {
        let ir::Expr::Var(temporary) = value.expr else { return None };
        let (old, new) = (self.variable(temporary).clone(), self.variable(var).clone());
        if old.kind != VariableKind::Temporary || old.ty != new.ty || new.name.is_empty() || old.sort != new.sort {
            return None;
        }
        let last_ghost = self.last_ghost;
        let (node, instr) =
            self.graph.last_step().filter(|(node, instr)| *node >= last_ghost && instr.target() == Some(temporary))?;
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
}
