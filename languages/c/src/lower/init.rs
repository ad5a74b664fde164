//! Declarations and initialisers.

use pincer_ir::number::Int;
use pincer_ir::{self as ir, Contents, Filling, Instr, Mention, Mentioned, Operation, Var};

use super::Lowerer;
use super::access::Address;
use super::image::{self, Constant};
use super::layout::{Home, cells, offset};
use super::place::{Local, Place, Storage};
use super::pointer::Pointer;
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Declaration, ExprKind, Init, InitItem, Length, ObjectId, Site, Type};
use crate::points_to::{Location, Residence, offsets_in};

/// The constants at later indexes are stored one by one.
const MAX_TABLE_LENGTH: u64 = 1 << 16;

impl Lowerer<'_> {
    /// Gives every local its cells, and the parameters their values.
    pub(super) fn allocate_locals(&mut self, parameters: usize, is_variadic: bool) {
        let (layout, mut received) = (self.layout, Vec::new());
        for (index, object) in self.objects.iter().enumerate() {
            let is_in_cells = layout.effects.residence((self.source, ObjectId::Local(index))) == Residence::Cells;
            let passed = if object.ty.is_bulky() { &Type::Pointer(None) } else { &object.ty };
            let first = match is_in_cells {
                true => self.allocate(cells(&object.ty, &object.name), object.scope),
                false => self.allocate(if index < parameters { cells(passed, "") } else { Vec::new() }, None),
            };
            let (home, initialised_after) =
                (if is_in_cells { Home::Cells(first) } else { Home::Opaque }, (index < parameters).then_some(0));
            self.locals.push(Local { home, lengths: Vec::new(), initialised_after, is_untouched: false });
            if index < parameters {
                self.graph.body.parameters.extend((0..passed.cells()).map(|cell| offset(first, cell)));
                received.push((first, passed, is_in_cells));
            }
        }
        if is_variadic {
            let first = self.pointer_cells();
            self.graph.body.parameters.extend((0..3).map(|part| offset(first, part)));
            self.variadic = Some(Pointer::in_cells(first));
        }
        self.allocate_ghosts();
        (0..self.objects.len())
            .filter(|&local| local < parameters || self.begins_early(local))
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|local| self.begin(local));
        received.into_iter().enumerate().for_each(|(index, (first, passed, is_in_cells))| {
            self.receive_parameter(index, first, passed, is_in_cells)
        });
    }

    fn allocate_ghosts(&mut self) {
        let (layout, source) = (self.layout, self.source);
        for &site in source.iter().flat_map(|&function| &layout.kept_sites[function]) {
            let (facts, plan) = (&layout.effects.points_to().sites[site.index()], &layout.plans[site.index()]);
            let ghosts =
                super::ghost::Ghosts::new(layout.file, facts, plan, |cells, scope| self.allocate(cells, scope));
            let has_start = ghosts.newest.is_some();
            self.own_ghosts.insert(site, ghosts.into());
            if has_start {
                self.model(|this| this.ghost_start(site));
            }
        }
    }

    fn receive_parameter(&mut self, index: usize, first: Var, passed: &Type, is_in_cells: bool) {
        let (object, site) = (&self.objects[index], self.name_site(index));
        let mut value = Rvalue::of_cells(
            &(0..passed.cells()).map(|cell| Some(self.get(offset(first, cell)))).collect::<Vec<_>>(),
            passed,
        );
        match &value {
            Rvalue::Int(_) if site.is_written && is_in_cells => {
                self.graph.source.mentions.push(Mention {
                    span: object.span,
                    node: ir::Body::START,
                    what: Mentioned::Variable(first),
                });
            }
            Rvalue::Pointer(pointer) if object.ty.is_bulky() => {
                let temporaries = [Location {
                    site: self.layout.effects.points_to().temporaries,
                    offsets: crate::points_to::Offsets::ZERO,
                }];
                value = Rvalue::Stored(Box::new(Address::direct(
                    pointer.clone().leading_to(&temporaries),
                    Site::default(),
                )));
            }
            Rvalue::Pointer(pointer) => {
                let targets = self.layout.effects.points_to().held_by((self.source, ObjectId::Local(index)));
                self.mention_pointer(site, &pointer.clone().leading_to(&targets));
            }
            _ => {}
        }
        if !is_in_cells {
            self.write(&self.object(ObjectId::Local(index), Site::default()), value, 0, false);
        }
    }

    fn name_site(&self, local: usize) -> Site {
        let object = &self.objects[local];
        let is_written = !object.span.is_empty() && object.span.of(&self.program.text) == &*object.name;
        Site { span: object.span, token: object.span, is_written }
    }

    pub(super) fn declare(&mut self, declaration: &Declaration) {
        let local = declaration.local;
        self.set_lengths(local, &declaration.lengths);
        let is_new = !self.begins_early(local);
        if is_new {
            self.begin(local);
        }
        self.flow.live.extend(self.has_end(local).then_some(local));
        let place = self.object(ObjectId::Local(local), self.name_site(local));
        let Some(init) = &declaration.init else {
            self.locals[local].is_untouched = !self.flow.has_labels();
            return self.leave_uninitialised(&place, is_new);
        };
        match (declaration.names_itself, &place.storage, place.ty.int()) {
            (true, Storage::Cells(..), Some(_)) => self.leave_uninitialised(&place, is_new),
            (true, Storage::Cells(..), None) => {
                _ = self.write(
                    &Place::new(place.ty.clone(), place.storage.clone(), Site::default()),
                    Rvalue::Opaque,
                    0,
                    false,
                )
            }
            _ => {}
        }
        let values = self.item_values(init);
        let first = values.first().cloned();
        self.initialise(&place, init, values);
        if let (Some(Rvalue::Pointer(value)), Storage::Cells(cell, None), true) =
            (first, &place.storage, place.ty.is_pointer())
        {
            self.mention_pointer(place.site, &Pointer::in_cells(*cell).leading_to(&value.targets));
        }
        self.locals[local].initialised_after = Some(self.flow.marks);
    }

    fn leave_uninitialised(&mut self, place: &Place, is_new: bool) {
        match &place.storage {
            Storage::Cells(first, _) => {
                for var in (0..place.ty.cells()).map(|cell| offset(*first, cell)) {
                    if self.variable(var).is_array() {
                        self.graph.step(Instr::Fill(var, Contents::Opaque));
                        self.unset_array(var);
                    } else if self.flow.may_repeat() {
                        self.graph.step(Instr::Unset(var));
                    }
                }
            }
            Storage::Memory(address) if !is_new && self.flow.may_repeat() => {
                self.refill(&address.pointer, Filling::Unwritten)
            }
            _ => {}
        }
    }

    /// The pointer is to the start of an object that the text names.
    fn refill(&mut self, object: &Pointer, filling: Filling) {
        self.intrinsic(Operation::Refill(filling), None, object.parts());
        self.ghostly(|this| this.ghost_reset(object.targets[0].site, filling));
    }

    pub(super) fn initialise_static(&mut self, index: usize) {
        let place = self.object(ObjectId::Static(index), Site::default());
        match (&place.storage, &self.layout.file.statics[index].init) {
            (Storage::Memory(address), _) => {
                let site = address.pointer.targets[0].site;
                let image = self.program.memory.sites[site.index()].image.clone();
                image.into_iter().for_each(|image| self.model(|this| this.ghost_image(site, &image)));
            }
            (Storage::Cells(..), Some(init)) => {
                self.initialise(&place, init, init.items.iter().map(|item| self.static_value(item)).collect())
            }
            _ => {}
        }
    }

    fn static_value(&self, item: &InitItem) -> Rvalue {
        match (image::constant(item, self.layout), &item.ty) {
            (Some(Constant::Number(bits)), Type::Float(ty)) => Rvalue::Float(Value::constant(bits), *ty),
            (Some(Constant::Number(number)), _) => Rvalue::Int(Value::constant(number)),
            (Some(Constant::Pointer(it)), _) => Rvalue::Pointer(Pointer::fixed(it.site, it.size).moved(it.offset, &[])),
            _ => Rvalue::Opaque,
        }
    }

    /// What an integer at a constant place in a static starts as.
    pub(super) fn first_value(&self, object: usize, place: &Place) -> Option<Value> {
        let (it, file) = (&self.layout.file.statics[object], self.layout.file);
        place.ty.int()?;
        match &place.storage {
            Storage::Cells(array, Some(index)) => {
                self.first_element(object, *array, index.as_constant()?).map(Value::constant)
            }
            Storage::Memory(address) if address.is_direct && !address.is_volatile => {
                let image = self.program.memory.sites[address.pointer.targets[0].site].image.as_ref()?;
                let scalar = file.scalar(&place.ty, crate::ast::Position { byte: 0, bit: address.bit })?;
                let value = image::read(image, address.pointer.offset.as_constant()?.to_i64()?, scalar, file)?.pop()?;
                Some(Value::constant(value).configured(super::layout::constant(it).is_some()))
            }
            _ => None,
        }
    }

    fn first_element(&self, object: usize, array: Var, index: &Int) -> Option<Int> {
        let Home::Cells(first) = self.layout.statics[object] else { return None };
        let init = self.layout.file.statics[object].init.as_ref().filter(|init| !init.is_opaque)?;
        let cell = array.index() - first.index();
        let index = Some(index.to_usize()? as u64).filter(|&index| index < MAX_TABLE_LENGTH)?;
        let covers = |item: &&InitItem| item.cell.is_some_and(|own| (own..own + item.ty.cells()).contains(&cell));
        for item in init.items.iter().filter(covers).filter(|item| item.ty.int().is_none() || item.index == index) {
            let (start, values) = constants(item, &self.static_value(item))?;
            if let Some(value) = index.checked_sub(start).and_then(|offset| values.get(offset as usize)) {
                return Some(value.clone());
            }
        }
        Some(Int::ZERO)
    }

    pub(super) fn item_values(&mut self, init: &Init) -> Vec<Rvalue> {
        let values = self.values(init.items.iter().map(|item| &item.value));
        for (value, item) in
            values.iter().zip(&init.items).filter(|(_, item)| init.is_opaque || item.position.is_none())
        {
            self.pin(value, &item.value.ty);
        }
        values
    }

    pub(super) fn initialise(&mut self, place: &Place, init: &Init, values: Vec<Rvalue>) {
        let is_whole = |item: &InitItem| match (&place.ty, &item.ty) {
            (Type::Record(own), Type::Record(given)) => std::sync::Arc::ptr_eq(own, given),
            (ty, _) => !matches!(ty, Type::Record(_) | Type::Array(_)),
        };
        if init.is_opaque || matches!(&init.items[..], [item] if is_whole(item)) {
            let value = values.into_iter().next().filter(|_| !init.is_opaque);
            let end = init.items.last().map_or(0, |item| item.value.site.span.end);
            self.write(place, value.unwrap_or(Rvalue::Opaque), end, false);
            return;
        }
        match &place.storage {
            Storage::Cells(first, _) => self.initialise_cells(*first, &place.ty, init, values),
            Storage::Memory(address) => self.initialise_memory(&address.pointer, &place.ty, init, values),
            _ => values.iter().zip(&init.items).for_each(|(value, item)| self.pin(value, &item.value.ty)),
        }
    }

    /// The constant numbers come from an image, and all else is stored after that.
    fn initialise_memory(&mut self, object: &Pointer, ty: &Type, init: &Init, values: Vec<Rvalue>) {
        let size = self.layout.file.bytes(ty).filter(|_| init.items.iter().all(|item| item.position.is_some()));
        let Some(size) = size else {
            return self.refill(object, if init.items.is_empty() { Filling::Zeros } else { Filling::Opaque });
        };
        let (image, others) = image::of(init, size, self.layout, |item| !item.ty.is_pointer());
        let site = object.targets[0].site;
        if image.bytes.as_ref().is_some_and(Vec::is_empty) {
            self.refill(object, Filling::Zeros);
        } else {
            let source = Pointer::fixed(self.add_site(ir::Storage::ReadOnly, image.clone()), size);
            self.intrinsic(Operation::Copy, None, object.address().into_iter().chain(source.parts()));
            self.ghostly(|this| this.ghost_image(site, &image));
        }
        for (item, value) in others.into_iter().map(|index| (&init.items[index], values[index].clone())) {
            let position = item.position.unwrap_or_default();
            let mut address = Address::direct(object.clone(), Site::default()).at(position);
            address.pointer.targets =
                [Location { site, offsets: offsets_in(ty, position.byte, self.layout.file.pointer_bytes) }].into();
            self.write(&Place::at(item.ty.clone(), address), value, 0, false);
        }
    }

    fn initialise_cells(&mut self, first: Var, ty: &Type, init: &Init, values: Vec<Rvalue>) {
        let are_arrays: Vec<_> = (0..ty.cells()).map(|cell| self.variable(offset(first, cell)).is_array()).collect();
        let (mut tables, mut is_given, mut others) =
            (vec![Vec::new(); ty.cells()], vec![false; ty.cells()], Vec::new());
        for (item, value) in init.items.iter().zip(values) {
            let Some(cell) = item.cell.filter(|_| item.ty.cells() > 0) else { continue };
            is_given[cell..cell + item.ty.cells()].fill(true);
            let value = match self.static_value(item) {
                real @ Rvalue::Float(..) => real,
                _ => self.convert(value, &item.ty),
            };
            let constants = constants(item, &value).filter(|_| are_arrays[cell]);
            match constants.filter(|(start, values)| start + values.len() as u64 <= MAX_TABLE_LENGTH) {
                Some((start, values)) => {
                    let (table, range) = (&mut tables[cell], start as usize..start as usize + values.len());
                    table.resize(table.len().max(range.end), Int::ZERO);
                    table[range].clone_from_slice(&values);
                }
                None => others.push((cell, item, value)),
            }
        }
        let sizes = element_counts(ty);
        for (cell, table) in tables.into_iter().enumerate() {
            match are_arrays[cell] {
                true => self.fill(offset(first, cell), table, sizes[cell]),
                false if is_given[cell] => {}
                false => self.set(offset(first, cell), 0),
            }
        }
        for (cell, item, value) in others {
            let is_element = are_arrays[cell] && !matches!(item.ty, Type::Array(_));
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
        self.note_element_write(array, None);
    }
}

/// The index and the values of an item that is a number or a string.
fn constants(item: &InitItem, value: &Rvalue) -> Option<(u64, Vec<Int>)> {
    match (&item.ty, &item.value.kind, value) {
        (_, _, Rvalue::Int(value) | Rvalue::Float(value, _)) => {
            Some((item.index.min(MAX_TABLE_LENGTH), vec![value.as_constant()?.clone()]))
        }
        (Type::Array(array), ExprKind::Text(Some(bytes)), _) => {
            let (Length::Fixed(length), Some(ty)) = (array.length, array.element.int()) else { return None };
            let unit = |bytes: &[u8]| bytes.iter().rfold(0, |unit, &byte| unit << 8 | u32::from(byte));
            let values =
                bytes.chunks(usize::from(ty.bits / 8).max(1)).take(length as usize).map(|it| ty.wrap(&unit(it).into()));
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
        _ => vec![1; ty.cells()],
    }
}
