//! The objects that pointers lead to.
//!
//! A pointer is three integers: an object, an offset in bytes, and that object's size. Null is object 0, with size 0.
//! Each object is made at a site, and its number is `site + SITE_STRIDE * generation`: the first object of an
//! allocation at site 5 is `5 + SITE_STRIDE`. A site that has one object throughout gives it generation 0.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::index::index_type;

index_type! {
    /// An index into `MemoryLayout::sites`. Site 0 stands for null, and has no object.
    SiteId => Site
}

/// No program has this many sites.
pub const SITE_STRIDE: i64 = 1 << 20;

/// The bytes that each variadic argument takes in the object that holds them all.
pub const ARGUMENT_BYTES: u64 = 16;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MemoryLayout {
    /// Empty in a program without pointers.
    pub sites: Vec<Site>,
    pub pointer_bytes: u8,
    pub is_big_endian: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Site {
    /// The variable or function, the allocating function (`malloc`), or a literal as it is written.
    pub name: Arc<str>,
    pub storage: Storage,
    /// For an object of generation 0 that exists from the start. All others come from `Operation::Allocate`.
    pub image: Option<Arc<Image>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Storage {
    Static,
    /// A string literal or a constant. A run that writes to it cannot go on.
    ReadOnly,
    Function,
    /// It ends with its scope, and at the latest when the call that made it returns.
    Stack,
    /// The same, but no pointer to it is left by then. So all its objects share generation 0.
    ReusedStack,
    Heap,
    /// The library made it and keeps it, as it does the strings of `argv`.
    Library,
    /// A `FILE`, with the descriptor if it is a standard stream.
    Stream(Option<u8>),
}

/// How an object starts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Image {
    pub size: u64,
    /// The first bytes; all others are 0. `None` is opaque.
    pub bytes: Option<Vec<u8>>,
    /// By offset. `None` is an opaque pointer.
    pub pointers: Vec<(u64, Option<StaticPointer>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StaticPointer {
    pub site: SiteId,
    pub offset: i64,
    pub size: u64,
}

impl MemoryLayout {
    /// The lowest bit that the byte at `index` holds of an integer of `bytes` bytes.
    #[inline]
    pub fn shift_of(&self, bytes: u8, index: usize) -> u32 {
        let place = if self.is_big_endian { usize::from(bytes).saturating_sub(index + 1) } else { index };
        8 * place.min(15) as u32
    }

    /// The byte at `index` of an integer of `bytes` bytes.
    #[inline]
    pub fn byte_of(&self, bits: u128, bytes: u8, index: usize) -> u8 {
        (bits >> self.shift_of(bytes, index)) as u8
    }
}

impl SiteId {
    /// The site that made an object.
    pub fn of(object: i64) -> SiteId {
        SiteId(object.rem_euclid(SITE_STRIDE) as u32)
    }
}
