//! The constant part of an initialiser, as the bytes and pointers that an object starts with.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, FloatType, Image, IntType, Scalar, StaticPointer};

use super::layout::Layout;
use crate::ast::{Expr, ExprKind, File, Init, InitItem, ObjectId, Type};
use crate::points_to::{NULL, Origin, Residence};

/// A larger object starts opaque, unless all after this many bytes is 0.
const MAX_BYTES: u64 = 1 << 24;

/// A value that is known before the program runs.
pub enum Constant<'e> {
    /// An integer or a bit pattern.
    Number(Int),
    Pointer(StaticPointer),
    Text(&'e [u8]),
}

pub fn constant<'e>(item: &'e InitItem, layout: &Layout) -> Option<Constant<'e>> {
    let value = &item.value;
    Some(match (&item.ty, &value.kind) {
        (Type::Array(_), ExprKind::Text(bytes)) => Constant::Text(bytes.as_deref()?),
        (Type::Pointer(_), _) => Constant::Pointer(pointer(value, layout)?),
        (Type::Float(ty), _) => Constant::Number(match ty {
            FloatType::Single => (real(value)? as f32).to_bits().into(),
            FloatType::Double => real(value)?.to_bits().into(),
            _ => real(value).filter(|it| it.to_bits() == 0).map(|_| Int::ZERO)?,
        }),
        (Type::Bool, _) => Constant::Number((!value.constant()?.is_zero()).into()),
        (ty, _) => Constant::Number(ty.int()?.wrap(&value.constant().filter(|_| value.ty.int().is_some())?)),
    })
}

/// Only what a `double` holds exactly.
fn real(expr: &Expr) -> Option<f64> {
    let bits = |bits: &Int| IntType { bits: 64, signed: true }.wrap(bits).to_i64().map(|word| word as u64);
    match (&expr.kind, &expr.ty) {
        (ExprKind::Real(pattern), Type::Float(FloatType::Single)) => Some(f32::from_bits(bits(pattern)? as u32).into()),
        (ExprKind::Real(pattern), _) => Some(f64::from_bits(bits(pattern)?)),
        _ => Some(i32::try_from(expr.constant()?.to_i64()?).ok()?.into()),
    }
}

fn pointer(expr: &Expr, layout: &Layout) -> Option<StaticPointer> {
    match &expr.kind {
        _ if expr.constant().is_some_and(|it| it.is_zero()) => Some(StaticPointer { site: NULL, offset: 0, size: 0 }),
        ExprKind::Cast(operand) if operand.ty.is_pointer() => pointer(operand, layout),
        ExprKind::Function(index) if !layout.file.functions[*index].attributes.is_weak => {
            start(Origin::Function(*index), layout)
        }
        ExprKind::Address(place) | ExprKind::Decay(place) => address(place, layout),
        ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), base, index) => {
            let Type::Pointer(stride) = base.ty else { return None };
            let steps = index.constant()?;
            advanced(pointer(base, layout)?, if *op == BinaryOp::Sub { -steps } else { steps }, stride?)
        }
        _ => None,
    }
}

fn start(origin: Origin, layout: &Layout) -> Option<StaticPointer> {
    let points_to = layout.effects.points_to();
    let site = points_to.site(origin)?;
    Some(StaticPointer { site, offset: 0, size: points_to.sites[site.index()].size? })
}

fn advanced(pointer: StaticPointer, steps: Int, stride: u64) -> Option<StaticPointer> {
    Some(StaticPointer { offset: (steps * Int::from(stride) + Int::small(pointer.offset)).to_i64()?, ..pointer })
}

fn address(place: &Expr, layout: &Layout) -> Option<StaticPointer> {
    match &place.kind {
        ExprKind::Object(id @ ObjectId::Static(_)) if layout.effects.residence((None, *id)) == Residence::Memory => {
            start(Origin::Variable((None, *id)), layout)
        }
        ExprKind::Text(_) => start(Origin::Literal(place.id()), layout),
        ExprKind::Deref(inner, _) => pointer(inner, layout),
        ExprKind::Member(base, field) => {
            let Type::Record(record) = &base.ty else { return None };
            advanced(address(base, layout)?, Int::ONE, record.fields[*field].position.byte)
        }
        ExprKind::Index(array, index) => {
            let Type::Array(shape) = &array.ty else { return None };
            advanced(address(array, layout)?, index.constant()?, shape.stride?)
        }
        _ => None,
    }
}

/// The image of the items that are `wanted` and constant, and the positions in `init.items` of all others.
pub fn of(init: &Init, size: u64, layout: &Layout, is_wanted: impl Fn(&InitItem) -> bool) -> (Image, Vec<usize>) {
    let (file, mut bytes, mut pointers, mut others) = (layout.file, Vec::new(), Vec::new(), Vec::new());
    for (index, item) in init.items.iter().enumerate() {
        let position = item.position.filter(|it| it.byte < MAX_BYTES.min(size) && is_wanted(item));
        let Some((position, value)) = position.zip(constant(item, layout)) else {
            others.push(index);
            continue;
        };
        let own: Vec<u8> = match (value, file.scalar(&item.ty, position)) {
            (Constant::Pointer(pointer), _) => {
                pointers
                    .extend((pointer.site != NULL || pointer.offset != 0).then_some((position.byte, Some(pointer))));
                continue;
            }
            (Constant::Text(text), _) => {
                text.iter().copied().take(file.bytes(&item.ty).unwrap_or(0) as usize).collect()
            }
            (Constant::Number(number), Some(scalar)) => encode(&number, scalar, file),
            (Constant::Number(_), None) => continue,
        };
        let start = position.byte as usize;
        bytes.resize(bytes.len().max(start + own.len()), 0);
        bytes[start..].iter_mut().zip(own).for_each(|(byte, own)| *byte |= own);
    }
    while bytes.pop_if(|byte| *byte == 0).is_some() {}
    pointers.sort_by_key(|(position, _)| *position);
    (Image { size, bytes: Some(bytes), pointers }, others)
}

/// Of a static. What is not constant is opaque.
pub fn of_static(init: Option<&Init>, size: u64, layout: &Layout) -> Image {
    let opaque = Image { size, bytes: None, pointers: Vec::new() };
    let Some(init) = init.filter(|init| !init.is_opaque) else { return opaque };
    let (mut image, others) = of(init, size, layout, |_| true);
    for item in others.into_iter().map(|index| &init.items[index]) {
        match item.position.filter(|_| item.ty.is_pointer()) {
            Some(position) => image.pointers.push((position.byte, None)),
            None => return opaque,
        }
    }
    image.pointers.sort_by_key(|(position, _)| *position);
    image
}

fn encode(number: &Int, scalar: Scalar, file: &File) -> Vec<u8> {
    let bits = match scalar {
        Scalar::Int { ty, first_bit, .. } => number.mod_floor(&ty.modulus()).shift_left(first_bit.into()),
        _ => number.clone(),
    };
    let word = bits.to_i64();
    let byte = |index: u8| match word {
        Some(word) => (word >> (8 * u32::from(index)).min(63)) as u8,
        None => bits.shift_right(8 * usize::from(index)).mod_floor(&256.into()).to_i64().unwrap_or(0) as u8,
    };
    let bytes = (0..scalar.bytes(file.pointer_bytes)).map(byte);
    if file.is_big_endian() { bytes.rev().collect() } else { bytes.collect() }
}

/// From this offset on, all is 0.
pub fn given_bytes(image: &Image, file: &File) -> i64 {
    let pointers = image.pointers.last().map_or(0, |(position, _)| position + u64::from(file.pointer_bytes));
    pointers.max(image.bytes.as_ref().map_or(0, |bytes| bytes.len() as u64)) as i64
}

/// The integer or the three of a pointer that lie at an offset, if those are known.
pub fn read(image: &Image, offset: i64, scalar: Scalar, file: &File) -> Option<Vec<Int>> {
    let (start, count) = (u64::try_from(offset).ok()?, u64::from(scalar.bytes(file.pointer_bytes)));
    let given = image.bytes.as_ref().filter(|_| start + count <= image.size)?;
    let next = image.pointers.partition_point(|(position, _)| position + u64::from(file.pointer_bytes) <= start);
    let pointer = image.pointers.get(next).filter(|(position, _)| *position < start + count);
    let mut bytes: Vec<_> = (start..start + count).map(|at| given.get(at as usize).copied().unwrap_or(0)).collect();
    if !file.is_big_endian() {
        bytes.reverse();
    }
    let bits = bytes.into_iter().fold(Int::ZERO, |sum, byte| sum.shift_left(8) + Int::from(u32::from(byte)));
    match (scalar, pointer) {
        (Scalar::Int { ty, first_bit, .. }, None) => Some(vec![ty.wrap(&bits.shift_right(first_bit.into()))]),
        (Scalar::Pointer(_), None) => bits.is_zero().then(|| vec![Int::ZERO; 3]),
        (Scalar::Pointer(_), Some(&(position, Some(it)))) if position == start => {
            Some(vec![it.site.0.into(), it.offset.into(), it.size.into()])
        }
        _ => None,
    }
}
