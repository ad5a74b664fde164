//! Symbolic memory. As in KLEE (Cadar, Dunbar and Engler, 2008), an access fixes its object, while offsets, sizes and
//! lengths stay symbolic. After `p = malloc(n); p[i] = 0` the state has one object of size `n`, with one write at `i`.

mod access;
mod contents;
mod format;
mod intrinsic;
mod native;
mod reach;
mod text;

use std::sync::Arc;

pub use access::Found;
pub use contents::{Cell, Contents, Datum, Source};
pub use intrinsic::Operands;
use pincer_ir::{MemoryLayout, ObjectState, Point, SITE_STRIDE, SiteId, Storage};
use pincer_solver::Poly;

use crate::persistent::{List, Trie};

/// As the interpreter numbers them. The objects that a run only assumes are those of site 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ObjectId(pub i64);

impl ObjectId {
    pub const NULL: ObjectId = ObjectId(0);

    pub fn new(site: SiteId, generation: u32) -> ObjectId {
        ObjectId(i64::from(site.0) + SITE_STRIDE * i64::from(generation))
    }

    pub fn site(self) -> SiteId {
        SiteId::of(self.0)
    }

    fn generation(self) -> u32 {
        (self.0 / SITE_STRIDE) as u32
    }

    pub fn is_assumed(self) -> bool {
        self.site() == SiteId(0) && self != ObjectId::NULL
    }

    pub fn storage(self, layout: &MemoryLayout) -> Option<Storage> {
        layout.sites.get(self.site().index()).filter(|_| self.site() != SiteId(0)).map(|site| site.storage)
    }
}

#[derive(Clone)]
pub struct Object {
    pub size: Poly,
    pub state: ObjectState,
    pub contents: Contents,
    /// Unknown code may hold a pointer to it.
    pub has_escaped: bool,
    /// The step that has freed it.
    pub released_at: Option<Point>,
}

#[derive(Clone)]
pub struct Address {
    pub object: ObjectId,
    pub offset: Poly,
}

#[derive(Clone, Default)]
pub struct Heap {
    /// By site. An object that exists from the start is here only once it has changed.
    sites: Trie<u32, Generations>,
    /// The objects that end when their calls return, the newest on top.
    stack: List<ObjectId>,
    /// The objects that exist from the start and can change no longer hold their first values.
    pub has_opaque_statics: bool,
    /// Forgotten contents may have held pointers.
    pub has_forgotten_pointers: bool,
    /// See `Operation::Excuse`.
    pub is_excused: bool,
}

#[derive(Clone, Default)]
struct Generations {
    last: u32,
    objects: Trie<u32, Arc<Object>>,
}

impl Heap {
    pub fn get(&self, layout: &MemoryLayout, id: ObjectId) -> Option<Arc<Object>> {
        if let Some(object) = self.sites.get(id.site().0).and_then(|site| site.objects.get(id.generation())) {
            return Some(object.clone());
        }
        let site = layout.sites.get(id.site().index()).filter(|_| id.generation() == 0)?;
        let image = site.image.clone()?;
        let (size, is_opaque) = (Poly::int(image.size), self.has_opaque_statics && site.storage == Storage::Static);
        let contents = Contents::new(if is_opaque { Source::Opaque } else { Source::Image(image) });
        Some(Arc::new(Object { size, state: ObjectState::Live, contents, has_escaped: false, released_at: None }))
    }

    pub fn update(&mut self, layout: &MemoryLayout, id: ObjectId, change: impl FnOnce(&mut Object)) -> Option<()> {
        let found = self.get(layout, id)?;
        let slot = self.sites.slot(id.site().0).get_or_insert_default().objects.slot(id.generation());
        change(Arc::make_mut(slot.insert(found)));
        Some(())
    }

    pub fn allocate(&mut self, layout: &MemoryLayout, site: SiteId, size: Poly, filling: Source) -> ObjectId {
        let (storage, generations) =
            (ObjectId::new(site, 0).storage(layout), self.sites.slot(site.0).get_or_insert_default());
        generations.last += u32::from(storage != Some(Storage::ReusedStack));
        let contents = Contents::new(filling);
        let object = Object { size, state: ObjectState::Live, contents, has_escaped: false, released_at: None };
        *generations.objects.slot(generations.last) = Some(Arc::new(object));
        let id = ObjectId::new(site, generations.last);
        if matches!(storage, Some(Storage::Stack | Storage::ReusedStack)) && self.stack.top() != Some(&id) {
            self.stack.push(id);
        }
        id
    }

    pub fn release(&mut self, layout: &MemoryLayout, id: ObjectId) -> Option<()> {
        let is_on_stack = matches!(id.storage(layout), Some(Storage::Stack | Storage::ReusedStack));
        self.update(layout, id, |object| {
            object.state = if is_on_stack { ObjectState::OutOfScope } else { ObjectState::Freed };
            object.contents = Contents::new(Source::Forgotten);
        })
    }

    pub fn stack_height(&self) -> usize {
        self.stack.len()
    }

    /// Ends the objects on the stack above that height.
    pub fn unwind(&mut self, layout: &MemoryLayout, height: usize) {
        while let Some(&id) = self.stack.top().filter(|_| self.stack.len() > height) {
            self.release(layout, id);
            self.stack.pop();
        }
    }

    /// Without those that have ended, or are as they were at the start.
    pub fn live_objects(&self) -> Vec<(ObjectId, Arc<Object>)> {
        let mut objects = Vec::new();
        self.sites.for_each(|site, generations| {
            generations.objects.for_each(|generation, object| {
                if object.state == ObjectState::Live {
                    objects.push((ObjectId::new(SiteId(site), generation), object.clone()));
                }
            })
        });
        objects
    }
}
