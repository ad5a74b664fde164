//! The table of sites that runs need: the name of each, its storage, and how its object starts.

use std::sync::Arc;

use pincer_ir::{self as ir, Image, MemoryLayout, SiteId, StaticPointer, Storage};

use super::layout::Layout;
use super::{Lowerer, image};
use crate::ast::{ExprKind, File, ObjectId};
use crate::library::{self, LibraryVariable};
use crate::points_to::{OUTSIDE, Origin, Residence, Site};

/// A literal's name has at most this many of its characters.
const MAX_QUOTED: usize = 24;

pub fn name(file: &File, site: &Site) -> Arc<str> {
    match site.origin {
        Origin::Variable((_, ObjectId::Static(index))) => file.statics[index].object.name.clone(),
        Origin::Variable((function, ObjectId::Local(index))) => function
            .and_then(|it| file.functions[it].body())
            .map(|body| body.locals[index].name.clone())
            .unwrap_or_default(),
        Origin::Function(index) => file.functions[index].name.clone(),
        Origin::Heap { allocator, .. } => library::plain_name(&file.functions[allocator]).into(),
        Origin::Literal(_) => {
            let bytes =
                site.text.and_then(|it| if let ExprKind::Text(bytes) = &it.kind { bytes.as_deref() } else { None });
            let width = site.text.and_then(|it| it.ty.innermost_stride()).unwrap_or(1).max(1) as usize;
            let narrow: Vec<_> = bytes.unwrap_or_default().iter().copied().step_by(width).collect();
            let ellipsis = if narrow.len() > MAX_QUOTED || bytes.is_none() { "…" } else { "" };
            format!("\"{}{ellipsis}\"", narrow[..narrow.len().min(MAX_QUOTED)].escape_ascii()).into()
        }
        Origin::Alloca { .. } => "alloca".into(),
        Origin::Arguments => "argv".into(),
        Origin::Argument => "argv[]".into(),
        Origin::Environment => "getenv".into(),
        Origin::Stream(descriptor) => {
            descriptor.map_or("fopen", |it| ["stdin", "stdout", "stderr"][usize::from(it)]).into()
        }
        Origin::Library(LibraryVariable::Errno) => "errno".into(),
        Origin::Library(_) | Origin::Table(_) => "the table of ctype.h".into(),
        Origin::Unknown | Origin::Result(_) | Origin::Variadic(_) | Origin::Temporary => "".into(),
    }
}

pub fn memory(layout: &Layout) -> MemoryLayout {
    let (file, points_to) = (layout.file, layout.effects.points_to());
    let site = |(site, plan): (&Site, &super::ghost::Plan)| ir::Site {
        name: name(file, site),
        storage: plan.storage,
        image: start(layout, site).map(Arc::new),
    };
    let sites = points_to.sites.iter().zip(&layout.plans).map(site).collect();
    MemoryLayout { sites, pointer_bytes: file.pointer_bytes, is_big_endian: file.is_big_endian() }
}

fn start(layout: &Layout, site: &Site) -> Option<Image> {
    let (size, points_to) = (site.size?, layout.effects.points_to());
    let (bytes, mut pointers) = (Some(Vec::new()), Vec::new());
    let bytes = match site.origin {
        Origin::Variable(variable @ (_, ObjectId::Static(index)))
            if layout.effects.residence(variable) == Residence::Memory =>
        {
            return Some(image::of_static(layout.file.statics[index].init.as_ref(), size, layout));
        }
        Origin::Literal(_) => {
            site.text.and_then(|it| if let ExprKind::Text(bytes) = &it.kind { bytes.clone() } else { None })
        }
        Origin::Function(_) | Origin::Stream(Some(_)) | Origin::Result(_) | Origin::Library(LibraryVariable::Errno) => {
            bytes
        }
        Origin::Library(variable) => {
            let (table, entry) = (points_to.site(Origin::Table(variable))?, library::table_entry_bytes(variable));
            pointers.push((0, Some(StaticPointer { site: table, offset: 128 * entry as i64, size: 384 * entry })));
            bytes
        }
        Origin::Table(variable) => {
            (!layout.file.is_big_endian()).then(|| (-128..256).flat_map(|it| table_entry(variable, it)).collect())
        }
        _ => return None,
    };
    Some(Image { size, bytes, pointers })
}

/// As glibc has it in the "C" locale.
fn table_entry(table: LibraryVariable, character: i32) -> Vec<u8> {
    let ascii = u8::try_from(character).ok().filter(u8::is_ascii);
    let same = if character < -1 { character + 256 } else { character };
    match table {
        LibraryVariable::LowerCase => ascii.map_or(same, |it| it.to_ascii_lowercase().into()).to_le_bytes().into(),
        LibraryVariable::UpperCase => ascii.map_or(same, |it| it.to_ascii_uppercase().into()).to_le_bytes().into(),
        _ => {
            let is_in = |(_, ranges): &(&str, &[std::ops::RangeInclusive<u8>])| {
                ascii.is_some_and(|it| ranges.iter().any(|range| range.contains(&it)))
            };
            let classes = super::library::CLASSES.iter().enumerate().filter(|(_, class)| is_in(class));
            classes.fold(0u16, |mask, (bit, _)| mask | 1 << bit).to_be_bytes().into()
        }
    }
}

impl Lowerer<'_> {
    /// An object that only runs use, which exists from the start.
    pub(super) fn add_site(&mut self, storage: Storage, image: Image) -> SiteId {
        let sites = &mut Arc::make_mut(&mut self.program.memory).sites;
        if sites.len() as i64 >= ir::SITE_STRIDE {
            return OUTSIDE;
        }
        sites.push(ir::Site { name: "".into(), storage, image: Some(Arc::new(image)) });
        SiteId::new(sites.len() - 1)
    }
}
