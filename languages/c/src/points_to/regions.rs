//! Divides an object into regions: the groups of its cells that overlap. Ghost variables stand for regions.
//!
//! If a struct is accessed at offset 0 as an `int`, and from 4 on as bytes, it has a single region and an array one.

use pincer_ir::{IntType, Scalar};

use super::offsets::{Class, ENDLESS};
use super::solver::{Content, Shape};

#[derive(Hash)]
pub struct Region {
    shapes: Vec<Shape>,
    /// `None` when it is accessed in ways that do not agree.
    pub scalar: Option<Scalar>,
    pub bytes: i64,
    /// The least offset, and the distance between elements. That is 0 if there is one.
    pub first: i64,
    pub step: i64,
    /// No element goes past this offset.
    pub end: i64,
    /// It has all the bytes from `first` to `end`, and they are taken for a string.
    pub is_text: bool,
}

impl Region {
    pub fn overlaps(&self, shape: &Shape) -> bool {
        self.shapes.iter().any(|own| own.overlaps(shape))
    }

    /// Whether an access of this shape is of one whole element.
    pub fn holds(&self, shape: &Shape) -> bool {
        let class = Class::new(self.first, self.step);
        let is_inside =
            |own: &Shape| own.offsets.covers(shape.offsets.settled()) || own.offsets == shape.offsets.settled();
        self.scalar.zip(scalar_of(shape)).is_some_and(|(own, theirs)| are_alike(own, theirs))
            && class.join(shape.offsets.flat()) == class
            && (self.shapes.iter().any(is_inside) || shape.offsets.exact().is_some() && self.overlaps(shape))
    }

    fn new(shapes: Vec<Shape>) -> Region {
        let class = shapes.iter().map(|shape| shape.offsets.flat()).reduce(Class::join).unwrap_or(Class::ALL);
        let bytes = shapes.iter().map(|shape| shape.bytes).max().unwrap_or(1);
        // The program's own accesses say whether characters are signed.
        let typed = shapes.iter().find(|shape| shape.content != Content::Character).or(shapes.first());
        let scalar = typed.and_then(scalar_of).filter(|&own| {
            shapes.iter().all(|shape| scalar_of(shape).is_some_and(|it| are_alike(own, it)))
                && (class.stride == 0 || class.stride >= bytes)
        });
        let extent = |shape: &Shape| match (shape.offsets.window(), shape.offsets.flat()) {
            (Some(member), _) if shape.offsets.outer.stride == 0 => {
                (shape.offsets.outer.residue + member.inner.residue, shape.offsets.outer.residue + member.length)
            }
            (_, Class { residue, stride: 0 }) => (residue, residue + shape.bytes),
            (_, Class { residue, .. }) => (residue, ENDLESS),
        };
        let (first, end) = shapes.iter().map(extent).fold((i64::MAX, 0), |(a, b), (c, d)| (a.min(c), b.max(d)));
        let is_unbroken = |shape: &Shape| match shape.offsets.window() {
            Some(member) => shape.offsets.outer.stride == 0 && member.inner.stride == bytes,
            None => [0, bytes].contains(&shape.offsets.outer.stride),
        };
        let has_characters = |shape: &Shape| {
            shape.content == Content::Character
                || shape.content == Content::Scalar(Scalar::int(IntType { bits: 8, signed: true }))
        };
        let is_text = scalar.is_some()
            && class.stride == bytes
            && shapes.iter().all(is_unbroken)
            && shapes.iter().any(has_characters);
        Region { scalar, bytes, first, step: class.stride, end: end.min(ENDLESS), is_text, shapes }
    }
}

fn scalar_of(shape: &Shape) -> Option<Scalar> {
    match shape.content {
        Content::Scalar(scalar) => Some(scalar),
        Content::Character => Some(Scalar::int(IntType { bits: 8 * shape.bytes as u8, signed: true })),
        Content::FromOutside | Content::ToOutside => None,
    }
}

/// Whether they differ at most in their sign.
fn are_alike(a: Scalar, b: Scalar) -> bool {
    match (a, b) {
        (Scalar::Int { ty, bytes, first_bit }, Scalar::Int { ty: theirs, .. }) => {
            b == Scalar::Int { ty: IntType { signed: theirs.signed, ..ty }, bytes, first_bit }
        }
        _ => a == b,
    }
}

/// In the order of their first offsets. What lies outside an object of this size is left out.
pub fn regions(shapes: impl Iterator<Item = Shape>, size: Option<u64>) -> Vec<Region> {
    let is_inside = |shape: &Shape| {
        shape.offsets.exact().is_none_or(|at| at >= 0 && size.is_none_or(|size| (at + shape.bytes) as u64 <= size))
    };
    let mut groups: Vec<Vec<Shape>> = Vec::new();
    for shape in shapes.filter(|shape| scalar_of(shape).is_some() && is_inside(shape)) {
        let mut merged: Vec<_> =
            groups.extract_if(.., |group| group.iter().any(|it| it.overlaps(&shape))).flatten().collect();
        merged.push(shape);
        groups.push(merged);
    }
    let mut regions: Vec<_> = groups.into_iter().map(Region::new).collect();
    regions.sort_by_key(|region| region.first);
    regions
}
