//! Types, with their layout in memory and in cells.
//!
//! An object that need not lie in memory is kept in variables, its *cells*, numbered in field order. A pointer takes
//! three. All elements of an array share their cells: `struct { int x, y; } a[4][2]` has two, each an array of eight.

use std::sync::{Arc, OnceLock};

use pincer_ir::{FloatType, IntType, Part, Scalar};

#[derive(Clone, Hash)]
pub enum Type {
    Void,
    Bool,
    Int(IntType),
    /// `_BitInt`, which is never promoted.
    BitPrecise(IntType),
    Float(FloatType),
    /// With the bytes that adding 1 moves it by, if that is a constant.
    Pointer(Option<u64>),
    Array(Arc<Array>),
    Record(Arc<Record>),
    Vector,
    /// Complex numbers, atomics and functions.
    Other,
}

#[derive(Hash)]
pub struct Array {
    pub element: Type,
    pub length: Length,
    /// The bytes of one element, if that is a constant.
    pub stride: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Length {
    Fixed(u64),
    Variable,
    Unknown,
}

pub struct Record {
    pub fields: Vec<Field>,
    pub is_union: bool,
    pub cells: usize,
    pub bytes: Option<u64>,
    /// Its cells hold all of its value.
    pub fits_cells: bool,
    pub has_arrays: bool,
    pub has_pointers: bool,
    /// Filled when it is first hashed.
    pub digest: OnceLock<u64>,
}

#[derive(Hash)]
pub struct Field {
    /// Empty for an anonymous struct or union.
    pub name: String,
    /// A bit-field has a type of its own width.
    pub ty: Type,
    /// The first of its cells among those of the record, if it has any.
    pub cell: Option<usize>,
    pub position: Position,
    pub is_volatile: bool,
    /// For a flexible array, the field that `counted_by` names.
    pub counter: Option<String>,
}

/// Where a part of an object starts.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Position {
    pub byte: u64,
    /// For a bit-field, how many bits of that byte come before it.
    pub bit: Option<u8>,
}

impl Position {
    /// That of a part of the part that starts here.
    pub fn then(self, inner: Position) -> Position {
        Position { byte: self.byte.saturating_add(inner.byte), bit: inner.bit }
    }
}

/// A scalar of a struct.
pub struct Leaf {
    pub ty: Type,
    pub cell: usize,
    pub position: Position,
}

impl Type {
    pub fn int(&self) -> Option<IntType> {
        match *self {
            Type::Bool => Some(IntType { bits: 1, signed: false }),
            Type::Int(ty) | Type::BitPrecise(ty) => Some(ty),
            _ => None,
        }
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self, Type::Pointer(_))
    }

    pub fn has_pointers(&self) -> bool {
        match self {
            Type::Pointer(_) => true,
            Type::Array(array) => array.element.has_pointers(),
            Type::Record(record) => record.has_pointers,
            _ => false,
        }
    }

    pub fn cells(&self) -> usize {
        match self {
            Type::Array(array) if array.length != Length::Unknown && !self.has_pointers() => array.element.cells(),
            Type::Record(record) => record.cells,
            Type::Pointer(_) => 3,
            Type::Float(_) => 1,
            _ => self.int().is_some().into(),
        }
    }

    /// Whether cells can hold all of a value.
    pub fn fits_cells(&self) -> bool {
        match self {
            Type::Array(array) => self.cells() > 0 && array.element.fits_cells(),
            Type::Record(record) => record.fits_cells,
            _ => self.cells() > 0,
        }
    }

    /// Whether a value is a struct that is passed around in memory, and not cell by cell.
    pub fn is_bulky(&self) -> bool {
        matches!(self, Type::Record(record) if !record.fits_cells || record.has_arrays)
    }

    pub fn bytes(&self, pointer_bytes: u8) -> Option<u64> {
        match self {
            Type::Array(array) => match array.length {
                Length::Fixed(length) => array.stride?.checked_mul(length),
                _ => None,
            },
            Type::Record(record) => record.bytes,
            // Its ten bytes are padded.
            Type::Float(FloatType::Extended) => Some(if pointer_bytes == 8 { 16 } else { 12 }),
            _ => Some(self.scalar(None, false)?.bytes(pointer_bytes).into()),
        }
    }

    /// How a value lies in memory. `bit` is that of its `Position`.
    pub fn scalar(&self, bit: Option<u8>, is_big_endian: bool) -> Option<Scalar> {
        Some(match (self, bit) {
            (Type::Float(ty), _) => Scalar::Float(*ty),
            (Type::Pointer(_), _) => Scalar::Pointer(Part::Object),
            (_, None) => {
                let ty = self.int()?;
                Scalar::Int { ty, bytes: ty.bits.div_ceil(8).next_power_of_two(), first_bit: 0 }
            }
            (_, Some(bit)) => {
                let ty = self.int()?;
                let bytes = (bit + ty.bits).div_ceil(8);
                Scalar::Int { ty, bytes, first_bit: if is_big_endian { 8 * bytes - bit - ty.bits } else { bit } }
            }
        })
    }

    /// The lengths of an array of arrays, outermost first.
    pub fn dimensions(&self) -> impl Iterator<Item = Length> {
        let mut ty = self;
        std::iter::from_fn(move || {
            let Type::Array(array) = ty else { return None };
            ty = &array.element;
            Some(array.length)
        })
    }

    /// The bytes of the innermost elements of an array of arrays.
    pub fn innermost_stride(&self) -> Option<u64> {
        let Type::Array(array) = self else { return None };
        if matches!(array.element, Type::Array(_)) { array.element.innermost_stride() } else { array.stride }
    }

    /// Whether it is a struct that ends in an array without a length.
    pub fn is_flexible(&self) -> bool {
        let Type::Record(record) = self else { return false };
        let is_open = |field: &Field| field.ty.dimensions().next() == Some(Length::Unknown) || field.ty.is_flexible();
        record.fields.last().is_some_and(is_open)
    }

    /// The scalars outside its arrays that have cells.
    pub fn leaves(&self) -> Vec<Leaf> {
        fn add(ty: &Type, cell: usize, position: Position, leaves: &mut Vec<Leaf>) {
            match ty {
                Type::Record(record) => {
                    for (field, own) in record.fields.iter().filter_map(|field| Some((field, field.cell?))) {
                        add(&field.ty, cell + own, position.then(field.position), leaves);
                    }
                }
                Type::Array(_) => {}
                _ => leaves.extend((ty.cells() > 0).then(|| Leaf { ty: ty.clone(), cell, position })),
            }
        }
        let mut leaves = Vec::new();
        add(self, 0, Position::default(), &mut leaves);
        leaves
    }
}

impl Record {
    /// The indexes of the fields that lead to `name`, through anonymous members.
    pub fn path_to(&self, name: &str) -> Option<Vec<usize>> {
        self.fields.iter().enumerate().find_map(|(index, field)| match &field.ty {
            Type::Record(inner) if field.name.is_empty() => Some([vec![index], inner.path_to(name)?].concat()),
            _ => (field.name == name).then(|| vec![index]),
        })
    }

    /// Whether the field may reach past its declared end, when the struct is behind a pointer.
    pub fn is_last(&self, field: usize) -> bool {
        self.is_union || field + 1 == self.fields.len()
    }
}
