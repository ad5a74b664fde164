//! What one step does to the objects.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Byte, Heap, Object, Pointer, WILD, storage_of};
use crate::interpreter::pure::{Address, Bytes, Stop};
use crate::interpreter::{Limit, MAX_CELLS};
use crate::number::Int;
use crate::{IntType, MemoryLayout, ObjectState, Point, SITE_STRIDE, Scalar, SiteId, Storage};

/// Bytes that can be copied or set in the time of one step.
const BYTES_PER_STEP: u64 = 4;

/// Cells that can be copied in the time of one step.
const CELLS_PER_STEP: usize = 8;

/// No scalar is longer.
const SCALAR_BYTES: usize = 16;

pub struct Accessor<'a> {
    pub heap: &'a mut Heap,
    pub layout: &'a MemoryLayout,
    pub is_exact: bool,
    /// The steps that the work so far has cost.
    pub cost: u64,
    /// Long work stops once it has cost this much.
    pub allowance: u64,
    /// The text for streams, which the step hands to the host when it is done.
    pub printed: Vec<(i64, Vec<u8>)>,
}

impl Accessor<'_> {
    fn pay(&mut self, steps: u64) -> Result<(), Stop> {
        self.cost = self.cost.saturating_add(steps);
        if self.cost > self.allowance { Err(Stop::Limit(Limit::Steps)) } else { Ok(()) }
    }

    fn pointer_bytes(&self) -> u64 {
        self.layout.pointer_bytes.into()
    }

    /// Stops unless it is live.
    fn object(&mut self, id: i64) -> Result<&Object, Stop> {
        if id < SITE_STRIDE && self.heap.is_untouched(self.layout, id) {
            let object = Heap::initial(self.layout, id);
            self.cost += object.cells() as u64;
            self.heap.insert(id, object);
        }
        self.heap.objects.get(&id).map(|object| &**object).ok_or(Stop::Opaque)
    }

    /// Stops unless so many bytes at the address lie in a live object.
    fn locate(&mut self, at: Address, bytes: u64) -> Result<(&Object, Range<u64>), Stop> {
        let object = self.object(at.object)?;
        let start = u64::try_from(at.offset).map_err(|_| Stop::Opaque)?;
        let end = start.checked_add(bytes).filter(|&end| end <= object.size).ok_or(Stop::Opaque)?;
        Ok((object, start..end))
    }

    fn writable(&mut self, at: Address, bytes: u64) -> Result<Range<u64>, Stop> {
        if matches!(storage_of(self.layout, at.object), Some(Storage::ReadOnly | Storage::Function)) {
            return Err(Stop::Opaque);
        }
        Ok(self.locate(at, bytes)?.1)
    }

    fn change(&mut self, id: i64, change: impl FnOnce(&mut Object)) {
        let Some(shared) = self.heap.objects.get_mut(&id) else { return };
        let before = shared.cells();
        if Arc::strong_count(shared) > 1 {
            self.cost += (before / CELLS_PER_STEP) as u64;
        }
        let object = Arc::make_mut(shared);
        change(object);
        self.heap.cells = self.heap.cells + object.cells() - before;
    }

    pub fn allocate(&mut self, site: SiteId, size: u64, byte: Byte, depth: usize, at: Point) -> Result<i64, Stop> {
        let storage = storage_of(self.layout, site.0.into()).ok_or(Stop::Opaque)?;
        let generation = match storage {
            Storage::ReusedStack => 0,
            _ => self.heap.newest.get(&site).map_or(1, |newest| newest + 1),
        };
        let id = i64::from(site.0) + SITE_STRIDE * generation;
        if self.heap.objects.contains_key(&id) {
            // A declaration that is passed again starts afresh, but two calls cannot share one object.
            let mut frame = self.heap.stack.iter().rev().take_while(|made| made.0 == depth);
            frame.find(|made| made.1 == id).ok_or(Stop::Opaque)?;
        } else if matches!(storage, Storage::Stack | Storage::ReusedStack) {
            self.heap.stack.push((depth, id));
        }
        self.heap.insert(id, Object::new(size, byte, Some(at)));
        Ok(id)
    }

    pub fn release(&mut self, id: i64, at: Point) -> Result<(), Stop> {
        if matches!(storage_of(self.layout, id), Some(Storage::Stack | Storage::ReusedStack)) {
            let behind = self.heap.stack.iter().rev().take_while(|made| made.1 != id).count();
            self.cost += (behind / CELLS_PER_STEP) as u64;
            if let Some(position) = self.heap.stack.len().checked_sub(behind + 1) {
                self.heap.stack.remove(position);
            }
        } else if id != 0 {
            self.object(id)?;
        }
        self.heap.remove(id, at);
        Ok(())
    }

    /// Whether some bit of the scalar was never written. One outside a live object has none.
    pub fn is_unwritten(&mut self, at: Address, scalar: Scalar) -> bool {
        let (layout, mut bytes) = (self.layout, [Byte::UNWRITTEN; SCALAR_BYTES]);
        let field = Field::of(scalar, layout);
        let Ok((object, range)) = self.locate(at, field.bytes.into()) else { return false };
        let bytes = &mut bytes[..field.bytes.into()];
        object.read(range.start, bytes);
        bytes.iter().enumerate().any(|(index, byte)| field.mask_of(layout, index) & !byte.written != 0)
    }

    /// The number that a pointer is. It escapes tracing from now on.
    pub fn expose(&mut self, pointer: &Pointer) -> Option<u64> {
        self.heap.pin(self.layout, pointer.object);
        let address = match pointer.object {
            0 | WILD => 0,
            _ if !self.is_exact => return None,
            id => {
                let size = self.object(id).map(|object| object.size).ok();
                let size = size.or_else(|| pointer.size.as_ref()?.to_i64()?.try_into().ok()).unwrap_or(0);
                self.heap.address_of(self.layout, id, size)?
            }
        };
        let number = address.wrapping_add(pointer.offset.as_ref()?.low_bits() as u64);
        Some(number & Field::low_mask(8 * self.layout.pointer_bytes) as u64)
    }

    /// `None` is opaque.
    pub fn pointer_from(&self, number: u64) -> Option<Pointer> {
        (number == 0 || self.is_exact).then(|| self.heap.pointer_to(number))
    }

    /// Reads the bytes as numbers, which exposes the pointers among them.
    fn read_numbers(&mut self, at: Address, bytes: &mut [Byte]) -> Result<(), Stop> {
        let pointer_bytes = self.pointer_bytes();
        let (object, range) = self.locate(at, bytes.len() as u64)?;
        object.read(range.start, bytes);
        if bytes.iter().any(|byte| byte.is_opaque) {
            let pointers: Vec<_> =
                object.pointers_over(range.clone(), pointer_bytes).map(|(at, it)| (at, it.clone())).collect();
            for (start, pointer) in pointers {
                let number = self.expose(&pointer);
                for offset in start.max(range.start)..range.end.min(start + pointer_bytes) {
                    bytes[(offset - range.start) as usize] = byte_of_address(self.layout, number, offset - start);
                }
            }
        }
        Ok(())
    }

    /// The bits of a scalar that is no pointer. `None` is opaque or unwritten.
    fn load_bits(&mut self, at: Address, field: Field) -> Result<Option<u128>, Stop> {
        let mut bytes = [Byte::UNWRITTEN; SCALAR_BYTES];
        let bytes = &mut bytes[..field.bytes.into()];
        self.read_numbers(at, bytes)?;
        let mut bits = 0;
        for (index, byte) in bytes.iter().enumerate() {
            let mask = field.mask_of(self.layout, index);
            if mask != 0 && (byte.is_opaque || mask & !byte.written != 0) {
                return Ok(None);
            }
            bits |= u128::from(byte.value & mask) << self.layout.shift_of(field.bytes, index);
        }
        Ok(Some(bits >> field.first_bit))
    }

    pub fn load_number(&mut self, at: Address, scalar: Scalar) -> Result<Option<Int>, Stop> {
        let field = Field::of(scalar, self.layout);
        Ok(self.load_bits(at, field)?.map(|bits| field.ty.from_bits(bits)))
    }

    pub fn load_pointer(&mut self, at: Address) -> Result<Option<Pointer>, Stop> {
        let (object, range) = self.locate(at, self.layout.pointer_bytes.into())?;
        if let Some(pointer) = object.pointers.get(&range.start) {
            return Ok(Some(pointer.clone()));
        }
        let bits = self.load_bits(at, Field::of_pointer(self.layout))?;
        Ok(bits.and_then(|bits| self.pointer_from(bits as u64)))
    }

    /// Takes away the pointers that a write to the range ruins. What is left of one is left as a number.
    fn clear_pointers(&mut self, id: i64, range: Range<u64>, exposes_all: bool) {
        let (layout, pointer_bytes) = (self.layout, self.pointer_bytes());
        let Some(object) = self.heap.objects.get(&id).filter(|object| !object.pointers.is_empty()) else { return };
        let pointers: Vec<_> =
            object.pointers_over(range.clone(), pointer_bytes).map(|(at, it)| (at, it.clone())).collect();
        self.cost += pointers.len() as u64;
        for (start, pointer) in pointers {
            let bytes = start..start + pointer_bytes;
            let is_exposed = exposes_all || bytes.start < range.start || bytes.end > range.end;
            let number = if is_exposed { self.expose(&pointer) } else { None };
            self.change(id, |object| {
                object.pointers.remove(&start);
                if number.is_some() {
                    object.write(bytes, |offset| byte_of_address(layout, number, offset - start));
                }
            });
        }
    }

    fn store_bits(&mut self, at: Address, field: Field, bits: Option<u128>) -> Result<(), Stop> {
        let (layout, range) = (self.layout, self.writable(at, field.bytes.into())?);
        let keeps_bits = u32::from(field.ty.bits) < 8 * u32::from(field.bytes);
        // An opaque value may be the very pointer that it replaces.
        self.clear_pointers(at.object, range.clone(), keeps_bits || bits.is_none());
        self.change(at.object, |object| {
            let mut old = [Byte::UNWRITTEN; SCALAR_BYTES];
            if keeps_bits {
                object.read(range.start, &mut old[..field.bytes.into()]);
            }
            object.write(range.clone(), |offset| {
                let index = (offset - range.start) as usize;
                let (old, mask) = (old[index], field.mask_of(layout, index));
                let is_opaque = bits.is_none() && mask != 0 || old.is_opaque && mask != u8::MAX;
                let value = layout.byte_of(bits.unwrap_or(0) << field.first_bit, field.bytes, index);
                let value = if is_opaque { 0 } else { old.value & !mask | value & mask };
                Byte { value, written: old.written | mask, is_opaque }
            });
        });
        Ok(())
    }

    pub fn store_number(&mut self, at: Address, scalar: Scalar, value: Option<&Int>) -> Result<(), Stop> {
        self.store_bits(at, Field::of(scalar, self.layout), value.map(Int::low_bits))
    }

    pub fn store_pointer(&mut self, at: Address, pointer: Option<Pointer>) -> Result<(), Stop> {
        match pointer {
            Some(pointer) if pointer.object != 0 => {
                let range = self.writable(at, self.pointer_bytes())?;
                self.clear_pointers(at.object, range.clone(), false);
                self.change(at.object, |object| {
                    object.write(range.clone(), |_| Byte::OPAQUE);
                    object.pointers.insert(range.start, pointer);
                });
                Ok(())
            }
            null => {
                let bits = null.and_then(|null| Some(null.offset?.low_bits()));
                self.store_bits(at, Field::of_pointer(self.layout), bits)
            }
        }
    }

    /// Pays for writing so many bytes, unless the run has no room for them.
    fn reserve(&mut self, id: i64, bytes: u64) -> Result<(), Stop> {
        let others = self.heap.cells - self.object(id)?.cells();
        if Object::cells_for(bytes) + others as u64 > MAX_CELLS as u64 {
            return Err(Stop::Limit(Limit::Memory));
        }
        self.pay(bytes / BYTES_PER_STEP)
    }

    pub fn fill(&mut self, at: Address, bytes: u64, byte: Byte) -> Result<(), Stop> {
        if bytes == 0 {
            return Ok(());
        }
        let range = self.writable(at, bytes)?;
        let object = self.object(at.object)?;
        let is_whole = bytes == object.size;
        let parts = if is_whole { Vec::new() } else { object.parts_unlike(byte, range.clone()) };
        self.reserve(at.object, parts.iter().map(|part| part.end - part.start).sum())?;
        self.clear_pointers(at.object, range, byte.is_opaque);
        self.change(at.object, |object| match is_whole {
            true => object.reset(byte),
            false => parts.into_iter().for_each(|part| object.write(part, |_| byte)),
        });
        Ok(())
    }

    /// Writes the pattern so many times.
    pub fn repeat(&mut self, at: Address, pattern: &[Byte], times: u64) -> Result<(), Stop> {
        let bytes = times.checked_mul(pattern.len() as u64).ok_or(Stop::Opaque)?;
        match pattern {
            _ if bytes == 0 => Ok(()),
            [first, rest @ ..] if rest.iter().all(|byte| byte == first) => self.fill(at, bytes, *first),
            _ => {
                let range = self.writable(at, bytes)?;
                self.reserve(at.object, bytes)?;
                self.clear_pointers(at.object, range.clone(), false);
                let byte = |offset: u64| pattern[((offset - range.start) % pattern.len() as u64) as usize];
                self.change(at.object, |object| object.write(range.clone(), byte));
                Ok(())
            }
        }
    }

    pub fn copy(&mut self, to: Address, from: Address, bytes: u64) -> Result<(), Stop> {
        if bytes == 0 {
            return Ok(());
        }
        let (pointer_bytes, start) = (self.pointer_bytes(), self.writable(to, bytes)?.start);
        let (source, range) = self.locate(from, bytes)?;
        let stretch = source.stretch(range.clone());
        let pointers: Vec<_> =
            source.pointers_over(range.clone(), pointer_bytes).map(|(at, it)| (at, it.clone())).collect();
        // Nothing may stop the step once it has begun to write, since source and target may overlap.
        self.reserve(to.object, stretch.exceptions.len() as u64)?;
        if (stretch.exceptions.len() as u64) < bytes {
            self.fill(to, bytes, stretch.background)?;
        } else {
            self.clear_pointers(to.object, start..start + bytes, stretch.exceptions.iter().any(|it| it.1.is_opaque));
        }
        self.change(to.object, |object| {
            for run in stretch.exceptions.chunk_by(|before, after| before.0 + 1 == after.0) {
                let first = start + run[0].0;
                object.write(first..first + run.len() as u64, |offset| run[(offset - first) as usize].1);
            }
        });
        pointers.into_iter().for_each(|(at, pointer)| self.copy_pointer(pointer, at, &range, (to.object, start)));
        Ok(())
    }

    /// Copies what `range` holds of the pointer at offset `at`. The range goes to the offset `start` of `target`.
    fn copy_pointer(&mut self, pointer: Pointer, at: u64, range: &Range<u64>, (target, start): (i64, u64)) {
        let (layout, end) = (self.layout, at + self.pointer_bytes());
        let moved = |offset: u64| offset - range.start + start;
        if range.start <= at && end <= range.end {
            return self.change(target, |object| _ = object.pointers.insert(moved(at), pointer));
        }
        let number = self.expose(&pointer);
        for offset in at.max(range.start)..end.min(range.end) {
            let byte = byte_of_address(layout, number, offset - at);
            self.change(target, |object| object.write(moved(offset)..moved(offset) + 1, |_| byte));
        }
    }

    /// Unknown code may have changed the objects of these sites, and may have kept pointers to them.
    pub fn scramble(&mut self, sites: &[SiteId]) {
        let is_writable = |site: &SiteId| {
            !matches!(storage_of(self.layout, site.0.into()), None | Some(Storage::ReadOnly | Storage::Function))
        };
        let sites: FxHashSet<_> = sites.iter().copied().filter(is_writable).collect();
        sites.iter().for_each(|site| _ = self.object(site.0.into()));
        self.cost += (sites.len() + self.heap.objects.len() / 2) as u64;
        let objects: Vec<_> = self.heap.objects.keys().copied().filter(|&id| sites.contains(&SiteId::of(id))).collect();
        for id in objects {
            self.heap.pin(self.layout, id);
            if let Some(size) = self.object(id).ok().filter(|it| !it.is_all(Byte::OPAQUE)).map(|it| it.size) {
                self.clear_pointers(id, 0..size, true);
                self.change(id, |object| object.reset(Byte::OPAQUE));
            }
        }
    }

    /// Whether no machine gives the two pointers one address, though they are to different objects.
    pub fn surely_differ(&mut self, left: Address, right: Address) -> bool {
        let mut place = |at: Address| {
            let is_function = storage_of(self.layout, at.object) == Some(Storage::Function);
            let is_live = self.heap.state(self.layout, at.object) == Some(ObjectState::Live);
            let size = self.locate(at, 0).ok().filter(|_| is_live)?.0.size;
            Some((at.offset == 0, at.offset as u64 == size && !is_function))
        };
        let (Some((left_starts, left_ends)), Some((right_starts, right_ends))) = (place(left), place(right)) else {
            return false;
        };
        // One object may start where another ends, and constants may share their bytes.
        let may_share = [left, right].iter().all(|at| storage_of(self.layout, at.object) == Some(Storage::ReadOnly));
        !(left_ends && right_starts || right_ends && left_starts) && (!may_share || self.contents_differ(left, right))
    }

    fn contents_differ(&mut self, left: Address, right: Address) -> bool {
        for index in 0.. {
            match (self.read(left.plus(index)), self.read(right.plus(index))) {
                (Ok(Some(a)), Ok(Some(b))) if a == b => {}
                (Ok(Some(_)), Ok(Some(_))) => return true,
                _ => break,
            }
        }
        false
    }
}

impl Bytes for Accessor<'_> {
    fn layout(&self) -> &MemoryLayout {
        self.layout
    }

    fn size(&mut self, object: i64) -> Result<u64, Stop> {
        Ok(self.object(object)?.size)
    }

    fn read(&mut self, at: Address) -> Result<Option<u8>, Stop> {
        self.pay(1)?;
        let mut byte = [Byte::UNWRITTEN];
        self.read_numbers(at, &mut byte)?;
        Ok(byte[0].known())
    }

    fn write(&mut self, at: Address, bytes: &[Option<u8>]) -> Result<(), Stop> {
        self.repeat(at, &bytes.iter().map(|&byte| Byte::of(byte)).collect::<Vec<_>>(), 1)
    }

    fn make_opaque(&mut self, at: Address, bytes: u64) -> Result<(), Stop> {
        self.fill(at, bytes, Byte::OPAQUE)
    }

    fn pointer(&mut self, at: Address) -> Result<Option<Address>, Stop> {
        let pointer = self.load_pointer(at)?;
        Ok(pointer.and_then(|it| Some(Address { object: it.object, offset: it.offset?.to_i64()? })))
    }

    fn number_of(&mut self, at: Address) -> Option<u64> {
        self.expose(&Pointer { object: at.object, offset: Some(Int::small(at.offset)), size: None })
    }

    fn print(&mut self, stream: i64, bytes: Vec<u8>) {
        self.printed.push((stream, bytes));
    }

    fn is_exact(&self) -> bool {
        self.is_exact
    }

    fn charge(&mut self, steps: u64) -> Result<(), Stop> {
        self.pay(steps)
    }
}

fn byte_of_address(layout: &MemoryLayout, number: Option<u64>, index: u64) -> Byte {
    Byte::of(number.map(|number| layout.byte_of(number.into(), layout.pointer_bytes, index as usize)))
}

/// The bits that a scalar takes of an unsigned integer of `bytes` bytes.
#[derive(Clone, Copy)]
struct Field {
    ty: IntType,
    bytes: u8,
    first_bit: u8,
}

impl Field {
    fn of(scalar: Scalar, layout: &MemoryLayout) -> Field {
        let bytes = scalar.bytes(layout.pointer_bytes).min(SCALAR_BYTES as u8);
        match scalar {
            Scalar::Int { ty, first_bit, .. } => Field { ty, bytes, first_bit: first_bit.min(127) },
            Scalar::Float(ty) => Field { ty: ty.bits(), bytes, first_bit: 0 },
            Scalar::Pointer(_) => Field { ty: IntType { bits: 8 * bytes, signed: false }, bytes, first_bit: 0 },
        }
    }

    fn of_pointer(layout: &MemoryLayout) -> Field {
        Field::of(Scalar::Pointer(crate::Part::Object), layout)
    }

    fn low_mask(bits: u8) -> u128 {
        u128::MAX.checked_shr(128 - u32::from(bits.min(128))).unwrap_or(0)
    }

    /// Its bits of the byte at this index.
    fn mask_of(self, layout: &MemoryLayout, index: usize) -> u8 {
        layout.byte_of(Field::low_mask(self.ty.bits) << self.first_bit, self.bytes, index)
    }
}
