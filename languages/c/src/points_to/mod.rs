//! The points-to analysis: which objects each pointer may lead to, and at which offsets.
//!
//! It ignores the order of statements and the calling context, since ghost nodes add both back. It says which ghost
//! variables there are, which checks an access needs, and what a call through a pointer may run.

mod calls;
mod constraints;
mod expressions;
mod fingerprint;
mod lifetimes;
mod offsets;
mod regions;
mod solver;

use std::cell::RefCell;
use std::rc::Rc;

use pincer_ir::{Part, Scalar, SiteId};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::lifetimes::Scopes;
pub use self::offsets::{Class, ENDLESS, Offsets, Shift};
pub use self::regions::Region;
pub use self::solver::{Content, Location, NULL, OUTSIDE, Shape};
use self::solver::{Node, Solver};
use crate::ast::{Expr, ExprId, ExprKind, File, FunctionIndex, ObjectId, Type};
use crate::library::{LibraryVariable, Model};

pub const POINTER: Scalar = Scalar::Pointer(Part::Object);

pub const UNKNOWN: &[Location] = &[Location { site: OUTSIDE, offsets: Offsets::ZERO }];

/// Where the value of an object is kept.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Residence {
    Cells,
    Memory,
    Nowhere,
    /// It is `stdin`, `stdout` or `stderr`, with that descriptor, and nothing changes it.
    StandardStream(u8),
}

/// An object, with its function if it is a local.
pub type Variable = (Option<FunctionIndex>, ObjectId);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Unknown,
    Variable(Variable),
    Function(FunctionIndex),
    Literal(ExprId),
    /// A call in a function, and the allocator that it runs.
    Heap {
        call: ExprId,
        function: FunctionIndex,
        allocator: FunctionIndex,
    },
    Alloca {
        call: ExprId,
        function: FunctionIndex,
    },
    /// The struct that a function returns.
    Result(FunctionIndex),
    /// The variadic arguments of a function.
    Variadic(FunctionIndex),
    /// A value that is in no variable.
    Temporary,
    /// `argv`, and each of its strings.
    Arguments,
    Argument,
    Environment,
    Stream(Option<u8>),
    Library(LibraryVariable),
    /// What a `Library` variable points into.
    Table(LibraryVariable),
}

pub struct Site<'a> {
    pub origin: Origin,
    pub size: Option<u64>,
    /// For a literal.
    pub text: Option<&'a Expr>,
    pub is_escaped: bool,
    /// Through a pointer, or by the library. What sets it up does not count.
    pub is_written: bool,
    pub is_freed: bool,
    pub may_be_unwritten: bool,
    /// A copy may bring unwritten bytes.
    pub may_lose_contents: bool,
    /// It is on the stack, and a pointer to it may outlive it.
    pub may_dangle: bool,
    /// Some object in memory may point to it.
    pub is_held_in_memory: bool,
    pub regions: Vec<Region>,
}

/// What the analysis takes as given.
pub struct Premises<'a, 'p> {
    pub file: &'a File,
    pub models: &'p [Model],
    pub residence: &'p dyn Fn(Variable) -> Residence,
    pub main: Option<FunctionIndex>,
    /// Those that unknown code may call by name.
    pub callbacks: &'p [FunctionIndex],
    /// The statics that unknown code may read and write by name.
    pub exported: &'p [usize],
    /// The statics that any code may change.
    pub mutable: &'p [usize],
    /// Control may leave or enter at steps that the text does not show, so everything escapes.
    pub is_wild: bool,
}

pub struct PointsTo<'a> {
    pub sites: Vec<Site<'a>>,
    pub scopes: Vec<Scopes>,
    pub temporaries: SiteId,
    pub standard_input: SiteId,
    solver: Solver,
    by_origin: FxHashMap<Origin, SiteId>,
    values: FxHashMap<ExprId, Node>,
    variables: FxHashMap<Variable, Node>,
    /// The answers of `stored_at`, since a large program asks the same at thousands of loads.
    stored: RefCell<FxHashMap<Box<[Location]>, Locations>>,
}

type Locations = Rc<[Location]>;

/// In the order of their first occurrences.
fn distinct<'l>(locations: impl Iterator<Item = &'l Location>) -> Rc<[Location]> {
    let mut seen = FxHashSet::default();
    locations.copied().filter(|location| seen.insert(*location)).collect()
}

impl<'a> PointsTo<'a> {
    pub fn site(&self, origin: Origin) -> Option<SiteId> {
        self.by_origin.get(&origin).copied()
    }

    /// Where a pointer may lead. For a struct, where its bytes may lie.
    pub fn targets(&self, expr: &Expr) -> &[Location] {
        self.values.get(&expr.id()).map_or(UNKNOWN, |&node| self.solver.locations(node))
    }

    /// Where the pointers in a variable's cells may lead.
    pub fn held_by(&self, variable: Variable) -> Rc<[Location]> {
        match self.variables.get(&variable) {
            Some(&node) => self.solver.locations(node).into(),
            None => self.site(Origin::Variable(variable)).map_or([].into(), |site| self.stored_in(site, Offsets::ANY)),
        }
    }

    /// Where the pointers that lie at these offsets may lead.
    pub fn stored_in(&self, site: SiteId, offsets: Offsets) -> Rc<[Location]> {
        self.stored_at(&[Location { site, offsets }])
    }

    /// The same for any of several places.
    pub fn stored_at(&self, places: &[Location]) -> Rc<[Location]> {
        if let Some(known) = self.stored.borrow().get(places) {
            return known.clone();
        }
        let found: Rc<[_]> = match *places {
            [Location { site: NULL, .. }] => [].into(),
            [Location { site, .. }] if site == self.temporaries => UNKNOWN.into(),
            [Location { site, offsets }] => {
                let cells = self.solver.objects[site.index()].cells.iter();
                let cells = cells.filter(|(it, _)| it.is_pointer() && it.offsets.overlaps(it.bytes, offsets, 1));
                let unknown = UNKNOWN.iter().filter(|_| self.sites[site.index()].is_escaped);
                distinct(unknown.chain(cells.flat_map(|(_, node)| self.solver.locations(*node))))
            }
            _ => {
                let parts: Vec<_> = places.iter().map(|it| self.stored_in(it.site, it.offsets)).collect();
                distinct(parts.iter().flat_map(|part| part.iter()))
            }
        };
        self.stored.borrow_mut().insert(places.into(), found.clone());
        found
    }

    /// The functions that a pointer may call, and whether it may call unknown code too.
    pub fn callees(&self, pointer: &Expr) -> (Vec<FunctionIndex>, bool) {
        let function = |it: &Location| {
            if let Origin::Function(index) = self.sites[it.site.index()].origin { Some(index) } else { None }
        };
        let mut known: Vec<_> = self.targets(pointer).iter().filter_map(function).collect();
        known.sort_unstable();
        known.dedup();
        (known, self.targets(pointer).iter().any(|it| it.site != NULL && function(it).is_none()))
    }
}

/// The shifts that lead from a struct to one of its fields.
pub fn field_shifts(file: &File, base: &Expr, field: usize) -> [Shift; 2] {
    let Type::Record(record) = &base.ty else { return [Shift::Moved(Class::ALL), Shift::NONE] };
    let (own, is_loose) = (&record.fields[field], record.is_union || !matches!(base.root().kind, ExprKind::Object(_)));
    let length = file.bytes(&own.ty).map(|bytes| bytes.min(ENDLESS as u64) as i64);
    let enter =
        Shift::Enter { length: length.unwrap_or(0), is_last: length.is_none() || is_loose && record.is_last(field) };
    [Shift::Within(class(own.position.byte, 0)), if matches!(own.ty, Type::Array(_)) { enter } else { Shift::NONE }]
}

/// What an index adds, when each step of it is so many bytes.
pub fn steps(index: &Expr, stride: Option<u64>) -> Class {
    match (index.constant().and_then(|index| index.to_i64()), stride.and_then(|it| i64::try_from(it).ok())) {
        (Some(index), Some(stride)) => index.checked_mul(stride).map_or(Class::ALL, Class::exactly),
        (None, Some(stride)) => Class::new(0, stride),
        (_, None) => Class::ALL,
    }
}

/// The same for an element of an array, whose rows may have a variable length.
pub fn element_shift(array: &Expr, index: &Expr) -> Shift {
    let stride = if let Type::Array(shape) = &array.ty { shape.stride } else { None };
    Shift::Within(match (stride, array.ty.innermost_stride()) {
        (None, Some(innermost)) => class(0, innermost),
        _ => steps(index, stride),
    })
}

pub fn class(residue: u64, stride: u64) -> Class {
    Class::new(residue.min(ENDLESS as u64) as i64, stride.min(ENDLESS as u64) as i64)
}

/// The offsets that stand for one position in an object of this type. The elements of a long array share theirs.
pub fn offsets_in(ty: &Type, position: u64, pointer_bytes: u8) -> Offsets {
    const MAX_SEPARATE_ELEMENTS: u64 = 8;
    let (mut ty, mut rest, mut offsets, mut is_member) = (ty, position, Offsets::ZERO, false);
    loop {
        match ty {
            Type::Array(array) => {
                let Some(stride) = array.stride.filter(|stride| *stride > 0) else { return Offsets::ANY };
                let bytes = ty.bytes(pointer_bytes).unwrap_or(u64::MAX);
                if is_member {
                    offsets = offsets.shifted(Shift::Enter { length: class(bytes, 0).residue, is_last: false });
                }
                let is_long = bytes / stride > MAX_SEPARATE_ELEMENTS;
                offsets = offsets.shifted(Shift::Within(class(rest - rest % stride, if is_long { stride } else { 0 })));
                (ty, rest, is_member) = (&array.element, rest % stride, false);
            }
            Type::Record(record) if !record.is_union => {
                let Some(field) = record.fields.iter().rfind(|field| field.position.byte <= rest) else { break };
                offsets = offsets.shifted(Shift::Within(class(field.position.byte, 0)));
                (ty, rest, is_member) = (&field.ty, rest - field.position.byte, true);
            }
            _ => break,
        }
    }
    offsets.shifted(Shift::Within(class(rest, 0)))
}
