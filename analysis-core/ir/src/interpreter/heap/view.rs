//! Objects as reports and the debugger see them.

use std::sync::Arc;

use super::{Heap, Object, Pointer};
use crate::number::Int;
use crate::{IntType, MemoryLayout, ObjectState, Point, SiteId};

/// A snapshot of an object, which the run's later steps leave as it is.
#[derive(Clone, Debug)]
pub struct ObjectView {
    pub site: SiteId,
    /// Never `Unwritten`.
    pub state: ObjectState,
    /// `None`, as are the two points, for an object that was released very long ago.
    pub size: Option<u64>,
    /// `None` also for one that exists from the start.
    pub allocated_at: Option<Point>,
    /// The `Release`, or the return that ended it.
    pub released_at: Option<Point>,
    contents: Option<Arc<Object>>,
    is_big_endian: bool,
}

impl ObjectView {
    pub fn is_live(&self) -> bool {
        self.state == ObjectState::Live
    }

    fn contents_at(&self, offset: u64) -> Option<&Object> {
        self.contents.as_deref().filter(|object| offset < object.size)
    }

    /// `None` when it is opaque, unwritten, part of a pointer, or not in a live object.
    pub fn byte(&self, offset: u64) -> Option<u8> {
        self.contents_at(offset)?.byte(offset).known()
    }

    /// The bits of the byte that have been written.
    pub fn written_bits(&self, offset: u64) -> u8 {
        self.contents_at(offset).map_or(0, |object| object.byte(offset).written)
    }

    /// The pointer that starts there, unless it is null or opaque.
    pub fn pointer(&self, offset: u64) -> Option<&Pointer> {
        self.contents_at(offset)?.pointers.get(&offset)
    }

    /// Those pointers, by offset.
    pub fn pointers(&self) -> impl Iterator<Item = (u64, &Pointer)> {
        self.contents.iter().flat_map(|object| &object.pointers).map(|(&offset, pointer)| (offset, pointer))
    }

    /// The integer of a `Scalar::Int`. `None` unless all its bits are known.
    pub fn integer(&self, offset: u64, ty: IntType, bytes: u8, first_bit: u8) -> Option<Int> {
        let mut bits = 0;
        for bit in 0..ty.bits.min(128) {
            let place = u64::from(bit) + u64::from(first_bit);
            let index = if self.is_big_endian { u64::from(bytes).checked_sub(1 + place / 8)? } else { place / 8 };
            let at = offset.checked_add(index)?;
            let byte = Some(self.contents_at(at)?.byte(at))
                .filter(|it| !it.is_opaque && it.written >> (place % 8) & 1 == 1)?;
            bits |= u128::from(byte.value >> (place % 8) & 1) << bit;
        }
        Some(ty.from_bits(bits))
    }
}

impl Heap {
    pub fn view(&self, layout: &MemoryLayout, id: i64) -> Option<ObjectView> {
        let state = self.state(layout, id).filter(|_| id != 0)?;
        let initial = || self.is_untouched(layout, id).then(|| Arc::new(Heap::initial(layout, id)));
        let contents = self.objects.get(&id).cloned().or_else(initial);
        let mut releases = self.releases.iter().rev().flat_map(|block| block.iter());
        let release = if contents.is_some() { None } else { releases.find(|release| release.object == id) };
        Some(ObjectView {
            site: SiteId::of(id),
            state,
            size: contents.as_ref().map(|object| object.size).or(release.map(|it| it.size)),
            allocated_at: contents.as_ref().map_or(release.and_then(|it| it.allocated_at), |it| it.allocated_at),
            released_at: release.map(|it| it.released_at),
            contents,
            is_big_endian: layout.is_big_endian,
        })
    }

    /// The live objects that the run has used, in ascending order.
    pub fn live_objects(&self) -> Vec<i64> {
        let mut objects: Vec<_> = self.objects.keys().copied().collect();
        objects.sort_unstable();
        objects
    }
}
