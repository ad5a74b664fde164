//! Declarations and initialisers.

use pincer_ir::number::Int;
use pincer_ir::{self as ir, Contents, Instr, Var};

use super::Lowerer;
use super::expr::Rvalue;
use super::layout::{Home, offset, scalar_cells};
use super::place::{Place, Storage};
use super::value::Value;
use crate::ast::{Declaration, ExprKind, Init, InitItem, Length, ObjectId, Site, Type};

/// The constants at later indexes are stored one by one.
const MAX_TABLE_LENGTH: u64 = 1 << 16;

impl Lowerer<'_> {
    pub(super) fn declare(&mut self, declaration: &Declaration) {
        let object = &self.objects[declaration.local];
        self.set_lengths(declaration.local, &declaration.lengths);
        let is_written = !object.span.is_empty() && object.span.of(&self.program.text) == &*object.name;
        let place =
            self.object(ObjectId::Local(declaration.local), Site { span: object.span, token: object.span, is_written });
        match &declaration.init {
            Some(init) => {
                match (declaration.names_itself, place.ty.int()) {
                    (true, Some(_)) => self.leave_uninitialised(&place),
                    (true, None) => drop(self.write(
                        &Place::new(place.ty.clone(), place.storage.clone(), Site::default()),
                        Rvalue::Opaque,
                        0,
                        false,
                    )),
                    (false, _) => {}
                }
                let values = self.item_values(init);
                self.initialise(&place, init, values);
                self.locals[declaration.local].initialised_after = Some(self.flow.marks);
            }
            None => self.leave_uninitialised(&place),
        }
    }

    fn leave_uninitialised(&mut self, place: &Place) {
        let Storage::Cells(first, _) = place.storage else { return };
        for (cell, ty) in scalar_cells(&place.ty).into_iter().enumerate() {
            let var = offset(first, cell);
            match ty {
                None => self.graph.step(Instr::Fill(var, Contents::Opaque)),
                Some(_) if self.flow.may_repeat() => self.graph.step(Instr::Unset(var)),
                Some(_) => continue,
            };
        }
    }

    pub(super) fn initialise_static(&mut self, index: usize) {
        let place = self.object(ObjectId::Static(index), Site::default());
        if let Some(init) = &self.layout.file.statics[index].init {
            self.initialise(&place, init, init.items.iter().map(static_value).collect());
        }
    }

    /// What an element of one of a static's arrays starts as.
    pub(super) fn first_element(&self, object: usize, array: Var, index: &Int) -> Option<Int> {
        let Home::Cells(first) = self.layout.statics[object] else { return None };
        let init = self.layout.file.statics[object].init.as_ref().filter(|init| !init.is_opaque)?;
        let cell = array.index() - first.index();
        let index = Some(index.to_usize()? as u64).filter(|&index| index < MAX_TABLE_LENGTH)?;
        let covers = |item: &&InitItem| item.cell.is_some_and(|own| (own..own + item.ty.cells()).contains(&cell));
        for item in init.items.iter().filter(covers).filter(|item| item.ty.int().is_none() || item.index == index) {
            let (start, values) = constants(item, &static_value(item))?;
            if let Some(value) = index.checked_sub(start).and_then(|offset| values.get(offset as usize)) {
                return Some(value.clone());
            }
        }
        Some(Int::ZERO)
    }

    pub(super) fn item_values(&mut self, init: &Init) -> Vec<Rvalue> {
        self.values(init.items.iter().map(|item| &item.value))
    }

    pub(super) fn initialise(&mut self, place: &Place, init: &Init, values: Vec<Rvalue>) {
        let Storage::Cells(first, _) = place.storage else { return };
        if init.is_opaque || place.ty.int().is_some() && values.len() == 1 {
            let value = values.into_iter().next().filter(|_| !init.is_opaque);
            let end = init.items.last().map_or(0, |item| item.value.site.span.end);
            self.write(place, value.unwrap_or(Rvalue::Opaque), end, false);
            return;
        }
        let shapes = scalar_cells(&place.ty);
        let mut tables = vec![Vec::new(); shapes.len()];
        let mut is_given = vec![false; shapes.len()];
        let mut others = Vec::new();
        for (item, value) in init.items.iter().zip(values) {
            let Some(cell) = item.cell.filter(|_| item.ty.cells() > 0) else { continue };
            is_given[cell..cell + item.ty.cells()].fill(true);
            let value = value.converted(&item.ty);
            let constants = constants(item, &value).filter(|_| shapes[cell].is_none());
            match constants.filter(|(start, values)| start + values.len() as u64 <= MAX_TABLE_LENGTH) {
                Some((start, values)) => {
                    let (table, range) = (&mut tables[cell], start as usize..start as usize + values.len());
                    table.resize(table.len().max(range.end), Int::ZERO);
                    table[range].clone_from_slice(&values);
                }
                None => others.push((cell, item, value)),
            }
        }
        let sizes = element_counts(&place.ty);
        for (cell, table) in tables.into_iter().enumerate() {
            match shapes[cell] {
                None => self.fill(offset(first, cell), table, sizes[cell]),
                Some(_) if is_given[cell] => {}
                Some(_) => drop(self.graph.step(Instr::Assign(offset(first, cell), ir::Expr::int(0)))),
            }
        }
        for (cell, item, value) in others {
            let is_element = scalar_cells(&item.ty).iter().zip(&shapes[cell..]).any(|(own, whole)| own != whole);
            let storage = Storage::Cells(offset(first, cell), is_element.then(|| Value::constant(item.index)));
            self.write(&Place::new(item.ty.clone(), storage, Site::default()), value, 0, false);
        }
    }

    fn fill(&mut self, array: Var, mut table: Vec<Int>, elements: u64) {
        if (table.len() as u64) < elements {
            table.push(Int::ZERO);
        }
        let contents = if table.iter().all(Int::is_zero) { Contents::Zeros } else { Contents::Table(table.into()) };
        self.graph.step(Instr::Fill(array, contents));
    }
}

fn static_value(item: &InitItem) -> Rvalue {
    item.value.constant().map_or(Rvalue::Opaque, |value| Rvalue::Int(Value::constant(value)).converted(&item.ty))
}

/// The index and the values of an item that is a number or a string.
fn constants(item: &InitItem, value: &Rvalue) -> Option<(u64, Vec<Int>)> {
    match (&item.ty, &item.value.kind, value) {
        (_, _, Rvalue::Int(value)) => Some((item.index.min(MAX_TABLE_LENGTH), vec![value.as_constant()?.clone()])),
        (Type::Array(array), ExprKind::Text(Some(bytes)), _) => {
            let (Length::Fixed(length), Some(ty)) = (array.length, array.element.int()) else { return None };
            let values = bytes.iter().take(length as usize).map(|&byte| ty.wrap(&u32::from(byte).into()));
            Some((item.index.saturating_mul(length).min(MAX_TABLE_LENGTH), values.collect()))
        }
        _ => None,
    }
}

/// For each cell, how many elements it has.
fn element_counts(ty: &Type) -> Vec<u64> {
    match ty {
        _ if ty.cells() == 0 => Vec::new(),
        Type::Array(array) => {
            let length = if let Length::Fixed(length) = array.length { length } else { u64::MAX };
            element_counts(&array.element).iter().map(|count| count.saturating_mul(length)).collect()
        }
        Type::Record(record) => {
            let kept = record.fields.iter().filter(|field| field.cell.is_some());
            kept.flat_map(|field| element_counts(&field.ty)).collect()
        }
        _ => vec![1],
    }
}
