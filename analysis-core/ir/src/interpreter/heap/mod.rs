//! The objects of a run, on the heap and off it.
//!
//! A pointer in memory stays a pointer, as in CompCert's memory model (Leroy and Blazy, 2008): its bytes are opaque.
//! Only an exact run gives objects addresses, and only when the program looks at them. Forks share the table, each
//! object and each page until one of them writes.

mod access;
mod object;
mod trace;
mod view;

use std::collections::{BTreeMap, VecDeque};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use access::Accessor;
pub use object::{Byte, Pointer};
use object::{Object, weight};
use rustc_hash::FxHashMap;
pub use trace::Reachability;
pub use view::ObjectView;

use crate::number::Int;
use crate::{MemoryLayout, ObjectState, Point, SITE_STRIDE, Site, SiteId, Storage};

/// The latest releases are remembered for reports, in so many blocks of so many.
const RELEASE_BLOCKS: usize = 256;
const RELEASES_PER_BLOCK: usize = 64;

/// The room that an object's address takes, in cells.
const ADDRESS_CELLS: usize = 4;

/// Addresses below this belong to no object.
const FIRST_ADDRESS: u64 = 0x1000;

/// What a pointer leads to that an exact run makes from such an address. It is not null, and belongs to no site.
const WILD: i64 = SITE_STRIDE;

#[derive(Clone, Debug, Default)]
pub struct Heap {
    /// The live ones. An object with an image is added when it is first used.
    objects: FxHashMap<i64, Arc<Object>>,
    /// The generation of each site's newest object. Those up to it that are not live have been released.
    newest: FxHashMap<SiteId, i64>,
    /// The live stack objects, each with the depth of the call that made it.
    stack: Vec<(usize, i64)>,
    addresses: Addresses,
    releases: VecDeque<Arc<Vec<Release>>>,
    cells: usize,
}

#[derive(Clone, Copy, Debug)]
struct Release {
    object: i64,
    size: u64,
    allocated_at: Option<Point>,
    released_at: Point,
}

/// Where an exact run has put the objects whose addresses it needed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Addresses {
    of_object: FxHashMap<i64, u64>,
    /// The object at each of them, and its size.
    objects: BTreeMap<u64, (i64, u64)>,
}

/// What was released where changes nothing that a run does.
impl PartialEq for Heap {
    fn eq(&self, other: &Heap) -> bool {
        (&self.newest, &self.stack, &self.objects, &self.addresses)
            == (&other.newest, &other.stack, &other.objects, &other.addresses)
    }
}

impl Eq for Heap {}

impl Hash for Heap {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let digest = |(&id, object): (&i64, &Arc<Object>)| weight(id as u64).wrapping_mul(object.digest ^ object.size);
        self.objects.iter().map(digest).fold(0, u64::wrapping_add).hash(hasher);
    }
}

fn site_of(layout: &MemoryLayout, object: i64) -> Option<&Site> {
    layout.sites.get(SiteId::of(object).index()).filter(|_| object > 0 && SiteId::of(object).0 != 0)
}

pub fn storage_of(layout: &MemoryLayout, object: i64) -> Option<Storage> {
    site_of(layout, object).map(|site| site.storage)
}

impl Heap {
    pub fn cells(&self) -> usize {
        self.cells
    }

    pub fn has_objects(&self) -> bool {
        !self.objects.is_empty()
    }

    /// What a copy of the table costs, in steps.
    pub fn copy_cost(&self) -> u64 {
        ((self.objects.len() + self.releases.len()) / 2 + self.newest.len() / 8) as u64
    }

    /// `None` for a number that is no object yet.
    pub fn state(&self, layout: &MemoryLayout, object: i64) -> Option<ObjectState> {
        if object == 0 || self.objects.contains_key(&object) || self.is_untouched(layout, object) {
            return Some(ObjectState::Live);
        }
        let is_on_stack = matches!(storage_of(layout, object)?, Storage::Stack | Storage::ReusedStack);
        let was_made = object / SITE_STRIDE <= *self.newest.get(&SiteId::of(object))?;
        was_made.then_some(if is_on_stack { ObjectState::OutOfScope } else { ObjectState::Freed })
    }

    /// Whether it exists from the start, and is not in the table yet.
    fn is_untouched(&self, layout: &MemoryLayout, object: i64) -> bool {
        let exists =
            |site: &Site| site.image.is_some() || matches!(site.storage, Storage::Function | Storage::Stream(Some(_)));
        object < SITE_STRIDE
            && site_of(layout, object).is_some_and(exists)
            && !self.newest.contains_key(&SiteId::of(object))
    }

    /// An object that exists from the start, as it starts.
    fn initial(layout: &MemoryLayout, object: i64) -> Object {
        let Some(image) = site_of(layout, object).and_then(|site| site.image.as_ref()) else {
            return Object::new(0, Byte::OPAQUE, None);
        };
        let mut contents = Object::from_image(image);
        for &(at, pointer) in &image.pointers {
            let bytes = at..at.saturating_add(layout.pointer_bytes.into());
            match pointer {
                Some(null) if null.site.0 == 0 => contents.write(bytes, |offset| {
                    Byte::of(Some(layout.byte_of(null.offset as u128, layout.pointer_bytes, (offset - at) as usize)))
                }),
                _ => {
                    contents.write(bytes, |_| Byte::OPAQUE);
                    contents.pointers.extend(pointer.map(|it| {
                        let (offset, size) = (Some(Int::small(it.offset)), Some(it.size.into()));
                        (at, Pointer { object: it.site.0.into(), offset, size })
                    }));
                }
            }
        }
        contents
    }

    fn insert(&mut self, id: i64, object: Object) {
        self.cells += object.cells();
        self.newest.insert(SiteId::of(id), id / SITE_STRIDE);
        self.cells -= self.objects.insert(id, Arc::new(object)).map_or(0, |old| old.cells());
    }

    fn remove(&mut self, id: i64, released_at: Point) {
        let Some(object) = self.objects.remove(&id) else { return };
        self.cells -= object.cells();
        if id < SITE_STRIDE {
            return;
        }
        let release = Release { object: id, size: object.size, allocated_at: object.allocated_at, released_at };
        match self.releases.back_mut().filter(|block| block.len() < RELEASES_PER_BLOCK) {
            Some(block) => Arc::make_mut(block).push(release),
            None => self.releases.push_back(Arc::new(vec![release])),
        }
        if self.releases.len() > RELEASE_BLOCKS {
            self.releases.pop_front();
        }
    }

    /// Whether the call at this depth has made stack objects that are still live.
    #[inline]
    pub fn has_frame(&self, depth: usize) -> bool {
        self.stack.last().is_some_and(|top| top.0 >= depth)
    }

    pub fn frame(&self, depth: usize) -> impl DoubleEndedIterator<Item = i64> + '_ {
        self.stack.iter().filter(move |made| made.0 == depth).map(|made| made.1)
    }

    pub fn end_frame(&mut self, depth: usize, at: Point) {
        while let Some((_, object)) = self.stack.pop_if(|top| top.0 >= depth) {
            self.remove(object, at);
        }
    }

    /// Notes that a pointer to the object may be somewhere that tracing cannot see.
    pub fn pin(&mut self, layout: &MemoryLayout, id: i64) {
        if storage_of(layout, id) == Some(Storage::Heap)
            && let Some(object) = self.objects.get_mut(&id).filter(|object| !object.is_pinned)
        {
            Arc::make_mut(object).is_pinned = true;
        }
    }

    /// Gives the object an address if it has none. `None` when there is no room for it.
    fn address_of(&mut self, layout: &MemoryLayout, object: i64, size: u64) -> Option<u64> {
        if let Some(&address) = self.addresses.of_object.get(&object) {
            return Some(address);
        }
        let last = self.addresses.objects.last_key_value();
        let free = last.map_or(FIRST_ADDRESS, |(address, (_, size))| address + size + 1);
        // No type is aligned to more than its size.
        let address = free.checked_next_multiple_of(size.clamp(16, FIRST_ADDRESS).next_power_of_two())?;
        let end = u128::from(address) + u128::from(size);
        if end >= 1 << (8 * u32::from(layout.pointer_bytes)).min(63) {
            return None;
        }
        self.addresses.of_object.insert(object, address);
        self.addresses.objects.insert(address, (object, size));
        self.cells += ADDRESS_CELLS;
        Some(address)
    }

    /// The pointer that an exact run means by a number. One that is in no object is an offset from null or `WILD`.
    fn pointer_to(&self, number: u64) -> Pointer {
        let found = self.addresses.objects.range(..=number).next_back();
        let nowhere = (if number == 0 { 0 } else { WILD }, 0);
        let (address, (object, size)) = found.filter(|(at, it)| number - **at <= it.1).unwrap_or((&0, &nowhere));
        Pointer { object: *object, offset: Some((number - address).into()), size: Some((*size).into()) }
    }
}
