//! The contents of one object. It costs what was written to it, whatever its size.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::number::Int;
use crate::{Filling, Image, Point};

const PAGE_BYTES: u64 = 64;

/// The room that each part takes, in cells.
const OBJECT_CELLS: usize = 16;
const PAGE_CELLS: usize = 10;
const POINTER_CELLS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Byte {
    pub value: u8,
    /// The bits that have been written.
    pub written: u8,
    pub is_opaque: bool,
}

impl Byte {
    pub const UNWRITTEN: Byte = Byte { value: 0, written: 0, is_opaque: false };
    pub const OPAQUE: Byte = Byte { value: 0, written: u8::MAX, is_opaque: true };

    pub fn of(value: Option<u8>) -> Byte {
        value.map_or(Byte::OPAQUE, |value| Byte { value, written: u8::MAX, is_opaque: false })
    }

    pub fn known(self) -> Option<u8> {
        (self.written == u8::MAX && !self.is_opaque).then_some(self.value)
    }
}

impl From<Filling> for Byte {
    fn from(filling: Filling) -> Byte {
        match filling {
            Filling::Unwritten => Byte::UNWRITTEN,
            Filling::Zeros => Byte::of(Some(0)),
            Filling::Opaque => Byte::OPAQUE,
        }
    }
}

/// A pointer to a known object. A part that is `None` is opaque.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pointer {
    pub object: i64,
    pub offset: Option<Int>,
    pub size: Option<Int>,
}

type Page = [Byte; PAGE_BYTES as usize];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    /// A weighted sum of what was written, so that hashing takes constant time.
    pub digest: u64,
    pub size: u64,
    /// A pointer to it may be somewhere that tracing cannot see.
    pub is_pinned: bool,
    pub allocated_at: Option<Point>,
    /// Every byte that is neither in a page nor in the image.
    background: Byte,
    image: Option<Arc<Image>>,
    /// By their first offset.
    pages: BTreeMap<u64, Arc<Page>>,
    /// By offset. The bytes under them are opaque.
    pub pointers: BTreeMap<u64, Pointer>,
}

/// A copy of some bytes, with offsets that count from the first of them.
pub struct Stretch {
    pub background: Byte,
    pub exceptions: Vec<(u64, Byte)>,
}

impl Object {
    pub fn new(size: u64, background: Byte, allocated_at: Option<Point>) -> Object {
        let (pages, pointers) = Default::default();
        Object { digest: 0, size, is_pinned: false, allocated_at, background, image: None, pages, pointers }
    }

    /// Without the image's pointers.
    pub fn from_image(image: &Arc<Image>) -> Object {
        let background = Byte::of(image.bytes.as_ref().map(|_| 0));
        Object { image: Some(image.clone()), ..Object::new(image.size, background, None) }
    }

    pub fn cells(&self) -> usize {
        OBJECT_CELLS + PAGE_CELLS * self.pages.len() + POINTER_CELLS * self.pointers.len()
    }

    /// The most cells that writing so many bytes can add.
    pub fn cells_for(bytes: u64) -> u64 {
        (bytes / PAGE_BYTES + 2) * PAGE_CELLS as u64
    }

    fn first_bytes(&self) -> &[u8] {
        self.image.as_ref().and_then(|image| image.bytes.as_deref()).unwrap_or_default()
    }

    fn initial(&self, offset: u64) -> Byte {
        self.first_bytes().get(offset as usize).map_or(self.background, |&value| Byte::of(Some(value)))
    }

    #[inline]
    pub fn byte(&self, offset: u64) -> Byte {
        let within = offset % PAGE_BYTES;
        self.pages.get(&(offset - within)).map_or_else(|| self.initial(offset), |page| page[within as usize])
    }

    pub fn read(&self, offset: u64, bytes: &mut [Byte]) {
        let within = (offset % PAGE_BYTES) as usize;
        match self.pages.get(&(offset - within as u64)).and_then(|page| page.get(within..within + bytes.len())) {
            Some(found) => bytes.copy_from_slice(found),
            None => bytes.iter_mut().zip(offset..).for_each(|(byte, at)| *byte = self.byte(at)),
        }
    }

    /// Sets each byte of the range to what `byte` gives for its offset.
    pub fn write(&mut self, range: Range<u64>, byte: impl Fn(u64) -> Byte) {
        let mut at = range.start;
        while at < range.end {
            let start = at - at % PAGE_BYTES;
            if !self.pages.contains_key(&start) {
                self.pages.insert(start, Arc::new(std::array::from_fn(|index| self.initial(start + index as u64))));
            }
            let Some(page) = self.pages.get_mut(&start).map(Arc::make_mut) else { return };
            let end = range.end.min(start + PAGE_BYTES);
            for offset in at..end {
                let new = byte(offset);
                let old = std::mem::replace(&mut page[(offset - start) as usize], new);
                let change = u64::from(new.value).wrapping_sub(old.value.into());
                self.digest = self.digest.wrapping_add(weight(offset).wrapping_mul(change));
            }
            at = end;
        }
    }

    /// Gives every byte this value, in constant time.
    pub fn reset(&mut self, byte: Byte) {
        *self = Object { is_pinned: self.is_pinned, ..Object::new(self.size, byte, self.allocated_at) };
    }

    pub fn is_all(&self, byte: Byte) -> bool {
        self.background == byte && self.pages.is_empty() && self.first_bytes().is_empty()
    }

    /// The parts of the range that may hold something other than `byte`, in order.
    pub fn parts_unlike(&self, byte: Byte, range: Range<u64>) -> Vec<Range<u64>> {
        if byte != self.background {
            return vec![range];
        }
        let image_end = (self.first_bytes().len() as u64).clamp(range.start, range.end);
        let pages = self.pages.range(image_end - image_end % PAGE_BYTES..range.end);
        let pages = pages.map(|(&start, _)| start.max(image_end)..range.end.min(start + PAGE_BYTES));
        std::iter::once(range.start..image_end).chain(pages).collect()
    }

    pub fn stretch(&self, range: Range<u64>) -> Stretch {
        let offsets = self.parts_unlike(self.background, range.clone()).into_iter().flatten();
        Stretch {
            background: self.background,
            exceptions: offsets.map(|at| (at - range.start, self.byte(at))).collect(),
        }
    }

    /// The pointers that have a byte in the range.
    pub fn pointers_over(&self, range: Range<u64>, pointer_bytes: u64) -> impl Iterator<Item = (u64, &Pointer)> {
        let first = if range.is_empty() { range.end } else { (range.start + 1).saturating_sub(pointer_bytes.max(1)) };
        self.pointers.range(first..range.end).map(|(&at, pointer)| (at, pointer))
    }
}

pub fn weight(offset: u64) -> u64 {
    let weight = offset.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    weight ^ weight >> 29
}
