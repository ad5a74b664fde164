//! Finds the parts of variables and objects in a run, and reads their numbers and pointers.

use std::sync::Arc;

use pincer_ir::debug_info::{Declaration, Home, Member, Shape, Type, TypeId};
use pincer_ir::interpreter::Machine;
use pincer_ir::number::Int;
use pincer_ir::{Expr, IntType, Point, Scalar, SiteId, Storage, Var};

use super::debuggee::Debuggee;

/// Clients count children in 32 bits.
const MAX_ELEMENTS: u64 = i32::MAX as u64;

#[derive(Clone)]
pub struct Place {
    pub ty: TypeId,
    location: Location,
    /// For an array of variable length, the dimensions that are left, outermost first.
    lengths: Vec<u64>,
}

#[derive(Clone)]
enum Location {
    /// In the call at that depth, from that variable on, and at that index if they are arrays.
    Cells {
        depth: usize,
        first: Var,
        index: Option<u64>,
    },
    Memory {
        object: i64,
        offset: u64,
        bit_field: Option<Scalar>,
    },
    Constant(Int),
    Opaque,
}

/// Elements that follow each other.
#[derive(Clone)]
pub struct Row {
    pub first: Place,
    pub count: u64,
}

/// Why a place has no value.
#[derive(Clone, Copy)]
pub enum Missing {
    Unset,
    Opaque,
    /// The object is too small for its type.
    Outside,
}

pub struct Inspector<'a> {
    pub debuggee: &'a Debuggee,
    pub machine: &'a Machine<'a>,
}

impl Inspector<'_> {
    pub fn point(&self, depth: usize) -> Point {
        self.machine.call_stack().nth(depth).unwrap_or(self.machine.point())
    }

    pub fn ty(&self, place: &Place) -> &Type {
        self.debuggee.declarations.ty(place.ty)
    }

    /// The variables that a name can mean in the call at that depth.
    pub fn variables(&self, depth: usize) -> Vec<(Arc<str>, Place)> {
        let point = self.point(depth);
        let (file, offset) = (self.debuggee.file_of(point).id, self.debuggee.offset_of(point));
        let visible = self.debuggee.declarations.visible(point.function, file, offset).into_iter();
        visible.map(|declaration| (declaration.name.clone(), self.variable(depth, declaration))).collect()
    }

    fn variable(&self, depth: usize, declaration: &Declaration) -> Place {
        let location = match &declaration.home {
            Home::Cells(first) => Location::Cells { depth, first: *first, index: None },
            Home::Memory(site) => {
                let on_stack = self.machine.stack_objects(depth).rfind(|&object| SiteId::of(object) == *site);
                let is_static = self.debuggee.program.memory.sites[site.index()].image.is_some();
                let object = on_stack.or(is_static.then_some(site.0.into()));
                object.map_or(Location::Opaque, |object| Location::Memory { object, offset: 0, bit_field: None })
            }
            Home::Constant(value) => Location::Constant(value.clone()),
            Home::Opaque => Location::Opaque,
        };
        let length = |length: &Expr| {
            let length = self.machine.evaluate_at(depth, length)?.max(Int::ZERO);
            Some(length.to_usize().map_or(u64::MAX, |length| length as u64))
        };
        let lengths = declaration.lengths.iter().map(length).collect::<Option<_>>().unwrap_or_default();
        Place { ty: declaration.ty, location, lengths }
    }

    /// Those of an anonymous member count as the record's own.
    pub fn members(&self, record: &Place) -> Vec<(Arc<str>, Place)> {
        let place = |member: &Member| {
            let location = match (&record.location, member.cell) {
                (&Location::Cells { depth, first, index }, Some(cell)) => {
                    Location::Cells { depth, first: Var(first.0 + cell), index }
                }
                (&Location::Memory { object, offset, .. }, _) => Location::Memory {
                    object,
                    offset: offset.saturating_add(member.offset),
                    bit_field: member.bit_field,
                },
                _ => Location::Opaque,
            };
            Place { ty: member.ty, location, lengths: Vec::new() }
        };
        let members = self.debuggee.declarations.members(record.ty).iter();
        let named = members.flat_map(|member| match member.name.is_empty() {
            true => self.members(&place(member)),
            false => vec![(member.name.clone(), place(member))],
        });
        named.collect()
    }

    /// The elements of an array, or what a pointer to a live object leads to.
    pub fn row(&self, place: &Place) -> Option<Row> {
        let row = match self.ty(place).shape {
            Shape::Array(element, length) => self.elements(place, element, length),
            Shape::Pointer(target) => self.pointees(place, target)?,
            _ => return None,
        };
        Some(Row { count: row.count.min(MAX_ELEMENTS), ..row })
    }

    fn elements(&self, array: &Place, ty: TypeId, length: Option<u64>) -> Row {
        let (lengths, location) = (array.lengths.iter().skip(1).copied().collect(), array.location.clone());
        let mut first = Place { ty, location, lengths };
        let count = array.lengths.first().copied().or(length).unwrap_or_else(|| match array.location {
            Location::Cells { depth, first, index: None } if !matches!(self.shape(ty), Shape::Array(..)) => {
                self.machine.extent_at(depth, first) as u64
            }
            _ => self.room(&first).zip(self.bytes(ty, &first.lengths)).map_or(0, |(room, bytes)| room / bytes),
        });
        if let Location::Cells { index, .. } = &mut first.location {
            *index = Some(index.unwrap_or(0).saturating_mul(count));
        }
        Row { first, count }
    }

    fn pointees(&self, pointer: &Place, target: TypeId) -> Option<Row> {
        let (object, offset) = self.pointer(pointer).ok()?;
        let (view, offset) = (self.machine.object(object).filter(|it| it.is_live())?, offset.to_usize()? as u64);
        let declarations = &self.debuggee.declarations;
        let declared = declarations.type_of_site(view.site);
        let ty = match self.shape(target) {
            Shape::Void => declared.filter(|_| offset == 0).unwrap_or(declarations.byte),
            _ => declarations.completed(target),
        };
        let first = Place { ty, location: Location::Memory { object, offset, bit_field: None }, lengths: Vec::new() };
        let (room, bytes) = (self.room(&first).filter(|&room| room > 0)?, self.bytes(ty, &[])?);
        let is_open = |last: &Member| matches!(self.shape(last.ty), Shape::Array(_, None));
        let count = match declared {
            Some(whole) if bytes > 1 => self.rest_of_array(whole, offset, bytes).unwrap_or(1).min(room / bytes),
            _ if declarations.members(ty).last().is_some_and(is_open) => 1,
            _ if offset.is_multiple_of(bytes) && room.is_multiple_of(bytes) => room / bytes,
            _ => 1,
        };
        Some(Row { first, count: count.max(1) })
    }

    /// How many elements of that size are left, if one starts at `offset` of this type.
    fn rest_of_array(&self, whole: TypeId, offset: u64, bytes: u64) -> Option<u64> {
        match self.shape(whole) {
            &Shape::Array(element, length) => match self.bytes(element, &[])? {
                stride if stride != bytes => self.rest_of_array(element, offset % stride, bytes),
                _ => length.unwrap_or(u64::MAX).checked_sub(offset / bytes),
            },
            Shape::Record(members) => {
                let member = members.iter().rfind(|member| member.offset <= offset)?;
                self.rest_of_array(member.ty, offset - member.offset, bytes)
            }
            _ => None,
        }
    }

    /// The element so many after this one. `None` if it starts outside its object.
    pub fn neighbour(&self, element: &Place, distance: i64) -> Option<Place> {
        let mut place = element.clone();
        match &mut place.location {
            Location::Cells { index, .. } => *index = Some((*index)?.checked_add_signed(distance)?),
            Location::Memory { offset, .. } => {
                let bytes = i64::try_from(self.bytes(element.ty, &element.lengths)?).ok()?;
                *offset = offset.checked_add_signed(distance.checked_mul(bytes)?)?;
            }
            Location::Constant(_) | Location::Opaque => {}
        }
        (self.room(&place) != Some(0)).then_some(place)
    }

    fn shape(&self, ty: TypeId) -> &Shape {
        &self.debuggee.declarations.ty(ty).shape
    }

    /// Never 0.
    fn bytes(&self, ty: TypeId, lengths: &[u64]) -> Option<u64> {
        let of_variable_length = || match (self.shape(ty), lengths) {
            (&Shape::Array(element, _), [length, rest @ ..]) => self.bytes(element, rest)?.checked_mul(*length),
            _ => None,
        };
        self.debuggee.declarations.ty(ty).bytes.or_else(of_variable_length).filter(|&bytes| bytes > 0)
    }

    /// For a place in memory, the bytes from there to the end of its object.
    fn room(&self, place: &Place) -> Option<u64> {
        let Location::Memory { object, offset, .. } = place.location else { return None };
        Some(self.machine.object(object)?.size?.saturating_sub(offset))
    }

    /// An integer, or the bit pattern of a floating-point number.
    pub fn number(&self, place: &Place, scalar: Scalar) -> Result<Int, Missing> {
        match place.location {
            Location::Cells { depth, first, index: Some(index) } => {
                self.machine.element_at(depth, first, &index.into()).ok_or(Missing::Opaque)
            }
            Location::Cells { depth, first, index: None } => self.cell(depth, first),
            Location::Memory { object, offset, bit_field } => {
                let (view, scalar) = (self.machine.object(object).ok_or(Missing::Opaque)?, bit_field.unwrap_or(scalar));
                let bytes = scalar.bytes(self.debuggee.program.memory.pointer_bytes);
                let (ty, first_bit) = match scalar {
                    Scalar::Int { ty, first_bit, .. } => (ty, first_bit),
                    Scalar::Float(ty) => (ty.bits(), 0),
                    Scalar::Pointer(_) => (IntType { bits: 8 * bytes, signed: false }, 0),
                };
                view.integer(offset, ty, bytes, first_bit).ok_or_else(|| match view.written_bits(offset) {
                    _ if self.room(place) < Some(bytes.into()) => Missing::Outside,
                    u8::MAX => Missing::Opaque,
                    // The library's objects, such as `argv`, are filled when the run first reads them.
                    _ if self.debuggee.program.memory.sites[view.site.index()].storage == Storage::Library => {
                        Missing::Opaque
                    }
                    _ => Missing::Unset,
                })
            }
            Location::Constant(ref value) => Ok(value.clone()),
            Location::Opaque => Err(Missing::Opaque),
        }
    }

    /// The object and the offset. Object 0 is null, or with an offset, a plain number.
    pub fn pointer(&self, place: &Place) -> Result<(i64, Int), Missing> {
        let stored = match place.location {
            Location::Cells { depth, first, .. } => {
                let object = self.cell(depth, first)?.to_i64().ok_or(Missing::Opaque)?;
                return Ok((object, self.cell(depth, Var(first.0 + 1))?));
            }
            Location::Memory { object, offset, .. } => {
                self.machine.object(object).and_then(|view| view.pointer(offset).cloned())
            }
            Location::Constant(_) | Location::Opaque => None,
        };
        match stored {
            Some(pointer) => Ok((pointer.object, pointer.offset.ok_or(Missing::Opaque)?)),
            None => Ok((0, self.number(place, Scalar::Pointer(pincer_ir::Part::Object))?)),
        }
    }

    fn cell(&self, depth: usize, var: Var) -> Result<Int, Missing> {
        let missing = if self.machine.is_unset_at(depth, var) { Missing::Unset } else { Missing::Opaque };
        self.machine.evaluate_at(depth, &Expr::Var(var)).ok_or(missing)
    }
}
