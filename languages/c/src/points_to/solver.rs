//! Solves inclusion constraints between sets of locations (Andersen, 1994), with offsets as in Pearce, Kelly and
//! Hankin, "Efficient Field-Sensitive Pointer Analysis of C" (2007).
//!
//! An object's cells are the shapes in which it is accessed, so no declared type is trusted. All that unknown code can
//! reach is *escaped*, and the one site `OUTSIDE` stands for all of that, so that sets stay small.

use std::collections::VecDeque;

use pincer_ir::{SITE_STRIDE, Scalar, SiteId};
use rustc_hash::FxHashSet;

use super::offsets::{Class, Offsets, Shift};

pub const NULL: SiteId = SiteId(0);
pub const OUTSIDE: SiteId = SiteId(1);

/// Past these, further objects escape instead of joining a set, and an object escapes instead of getting more cells.
const MAX_LOCATIONS: usize = 64;
const MAX_CELLS: usize = 200;
/// The offsets into one object that a set keeps apart.
const MAX_OFFSETS: usize = 4;
/// In a large program with its own allocator, all may point to all. Once so many locations have been passed on, sets
/// stay within the second limit, and take in no further offsets or escaped objects. That keeps the rest linear.
const PRECISE_STEPS: usize = 200_000;
const MAX_LATE_LOCATIONS: usize = 4;

/// A set of locations.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub site: SiteId,
    pub offsets: Offsets,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    pub offsets: Offsets,
    pub bytes: i64,
    pub content: Content,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Content {
    Scalar(Scalar),
    /// A character of a string that the library reads or writes. It carries no pointer.
    Character,
    FromOutside,
    ToOutside,
}

impl Shape {
    pub fn overlaps(&self, other: &Shape) -> bool {
        self.offsets.overlaps(self.bytes, other.offsets, other.bytes)
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self.content, Content::Scalar(Scalar::Pointer(_)))
    }
}

/// What follows for each location of a set.
#[derive(Clone, Copy)]
pub enum Use {
    Flow(Node, Shift),
    Load(Node),
    Store(Node),
    Access(Content, i64),
    Written,
    Freed,
    Escape,
    /// With an index into `Solver::copies`.
    CopyFrom(usize),
    CopyTo(usize),
    /// The solver's user numbers its calls, and learns of each callee by an `Event`.
    Call(usize),
}

pub enum Event {
    Call(usize, SiteId),
    Escaped(SiteId),
}

#[derive(Default)]
pub struct Object {
    pub cells: Vec<(Shape, Node)>,
    pub is_escaped: bool,
    pub is_written: bool,
    pub is_freed: bool,
    pub forwards: Vec<Forward>,
}

/// A copy from an object, which each of its cells takes part in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Forward {
    from: Offsets,
    pub to: Location,
    bytes: Option<i64>,
}

#[derive(Default)]
struct Set {
    locations: Vec<Location>,
    uses: Vec<Use>,
}

enum Work {
    Location(Node, Location),
    /// A cell of a site, and a copy from that site.
    Forward(SiteId, usize, Forward),
}

#[derive(Default)]
pub struct Solver {
    sets: Vec<Set>,
    pub objects: Vec<Object>,
    copies: Vec<(Node, Node, Option<i64>)>,
    /// Many locations of one pointer lead to the same cell.
    flows: FxHashSet<(Node, Node)>,
    /// In the order of arrival, so that a location is often superseded before it is passed on.
    work: VecDeque<Work>,
    pub events: Vec<Event>,
    pointer_bytes: i64,
    /// How many locations have been offered to a set that had two already.
    steps: usize,
}

impl Solver {
    /// It holds an unknown pointer, and all that flows into the next one escapes.
    pub const UNKNOWN: Node = Node(0);
    const SINK: Node = Node(1);

    pub fn new(pointer_bytes: u8) -> Solver {
        let mut solver = Solver { pointer_bytes: pointer_bytes.into(), ..Solver::default() };
        solver.objects.extend([Object::default(), Object { is_escaped: true, ..Object::default() }]);
        solver.constant(OUTSIDE, Offsets::ZERO);
        solver.node();
        solver
    }

    pub fn node(&mut self) -> Node {
        self.sets.push(Set::default());
        Node(self.sets.len() as u32 - 1)
    }

    pub fn constant(&mut self, site: SiteId, offsets: Offsets) -> Node {
        let node = self.node();
        self.add(node, Location { site, offsets });
        node
    }

    /// `OUTSIDE` when there are too many.
    pub fn site(&mut self) -> SiteId {
        if self.objects.len() as i64 >= SITE_STRIDE / 2 {
            return OUTSIDE;
        }
        self.objects.push(Object::default());
        SiteId::new(self.objects.len() - 1)
    }

    pub fn locations(&self, node: Node) -> &[Location] {
        &self.sets[node.0 as usize].locations
    }

    pub fn shifted(&mut self, node: Node, shift: Shift) -> Node {
        if shift == Shift::NONE {
            return node;
        }
        let result = self.node();
        self.require(node, Use::Flow(result, shift));
        result
    }

    pub fn flow(&mut self, from: Node, to: Node) {
        if from != to && self.flows.insert((from, to)) {
            self.require(from, Use::Flow(to, Shift::NONE));
        }
    }

    /// Lets unknown code read and write a pointer.
    pub fn exchange(&mut self, node: Node) {
        self.flow(Solver::UNKNOWN, node);
        self.require(node, Use::Escape);
    }

    pub fn copy(&mut self, to: Node, from: Node, bytes: Option<i64>) {
        self.copies.push((to, from, bytes));
        self.require(to, Use::Written);
        self.require(to, Use::CopyTo(self.copies.len() - 1));
        self.require(from, Use::CopyFrom(self.copies.len() - 1));
    }

    pub fn require(&mut self, node: Node, rule: Use) {
        // The one location of this set is there from the start.
        if node != Solver::UNKNOWN {
            self.sets[node.0 as usize].uses.push(rule);
        }
        for location in self.locations(node).to_vec() {
            self.apply(rule, location);
        }
    }

    pub fn solve(&mut self) {
        while let Some(work) = self.work.pop_front() {
            match work {
                // One that covers it has taken its place, and will be passed on.
                Work::Location(node, location) if !self.locations(node).contains(&location) => {}
                Work::Location(node, location) => {
                    for index in 0..self.sets[node.0 as usize].uses.len() {
                        self.apply(self.sets[node.0 as usize].uses[index], location);
                    }
                }
                Work::Forward(site, cell, forward) => self.forward(self.objects[site.index()].cells[cell], forward),
            }
        }
    }

    pub fn add(&mut self, node: Node, mut location: Location) {
        if node == Solver::SINK {
            return self.escape(location.site);
        }
        // Of these two it only matters whether they were moved.
        if location.site <= OUTSIDE && location.offsets != Offsets::ZERO {
            location.offsets = if location.offsets.exact() == Some(0) { Offsets::ZERO } else { Offsets::ANY };
        }
        let known = &mut self.sets[node.0 as usize].locations;
        self.steps += usize::from(known.len() > 1);
        let same = known.iter().filter(|it| it.site == location.site).map(|it| it.offsets);
        if known.contains(&location) || same.clone().any(|offsets| offsets.covers(location.offsets)) {
            return;
        }
        let is_late = self.steps > PRECISE_STEPS;
        let is_full = known.len() >= if is_late { MAX_LATE_LOCATIONS } else { MAX_LOCATIONS };
        let is_needless = is_late && self.objects[location.site.index()].is_escaped && !known.is_empty();
        match same.clone().count() {
            count if (is_full && (count == 0 || is_late) || is_needless) && location.site > OUTSIDE => {
                self.escape(location.site);
                return self.add(node, Location { site: OUTSIDE, ..location });
            }
            0..MAX_OFFSETS => known.retain(|it| it.site != location.site || !location.offsets.covers(it.offsets)),
            _ => {
                location.offsets = same.fold(location.offsets, Offsets::join);
                known.retain(|it| it.site != location.site);
            }
        }
        known.push(location);
        self.work.push_back(Work::Location(node, location));
    }

    fn apply(&mut self, rule: Use, location: Location) {
        let Location { site, offsets } = location;
        let pointer = Shape { offsets, bytes: self.pointer_bytes, content: Content::Scalar(super::POINTER) };
        match rule {
            Use::Flow(to, shift) => self.add(to, Location { site, offsets: offsets.shifted(shift) }),
            _ if site == NULL => {}
            Use::Load(to) => {
                let cell = self.cell(site, pointer).unwrap_or(Solver::UNKNOWN);
                self.flow(cell, to);
            }
            Use::Store(from) => {
                let cell = self.cell(site, pointer).unwrap_or(Solver::SINK);
                self.flow(from, cell);
            }
            Use::Access(content, bytes) => _ = self.cell(site, Shape { offsets, bytes, content }),
            Use::Written => self.objects[site.index()].is_written = true,
            Use::Freed => self.objects[site.index()].is_freed = true,
            Use::Escape => self.escape(site),
            Use::CopyFrom(copy) | Use::CopyTo(copy) => {
                let (to, from, bytes) = self.copies[copy];
                let is_source = matches!(rule, Use::CopyFrom(_));
                for other in self.locations(if is_source { to } else { from }).to_vec() {
                    let (to, from) = if is_source { (other, location) } else { (location, other) };
                    self.connect(to, from, bytes);
                }
            }
            Use::Call(call) => self.events.push(Event::Call(call, site)),
        }
    }

    pub fn escape(&mut self, site: SiteId) {
        if site != NULL && !std::mem::replace(&mut self.objects[site.index()].is_escaped, true) {
            self.events.push(Event::Escaped(site));
            for content in [Content::FromOutside, Content::ToOutside] {
                self.add_cell(site, Shape { offsets: Offsets::ANY, bytes: 1, content });
            }
        }
    }

    /// The pointers that a cell holds. `None` for memory that only unknown code is taken to hold.
    fn cell(&mut self, site: SiteId, shape: Shape) -> Option<Node> {
        let shape = Shape { offsets: shape.offsets.settled(), ..shape };
        let cells = &self.objects[site.index()].cells;
        match cells.iter().find(|(known, _)| *known == shape) {
            _ if site == OUTSIDE => None,
            Some(&(_, node)) => Some(node),
            None if cells.len() >= MAX_CELLS => {
                self.escape(site);
                None
            }
            None => Some(self.add_cell(site, shape)),
        }
    }

    fn add_cell(&mut self, site: SiteId, shape: Shape) -> Node {
        let node = if shape.is_pointer() { self.node() } else { Solver::SINK };
        let object = &mut self.objects[site.index()];
        let relevant =
            |(other, _): &&(Shape, Node)| (shape.is_pointer() || other.is_pointer()) && other.overlaps(&shape);
        let neighbours: Vec<_> = object.cells.iter().filter(relevant).copied().collect();
        self.work.extend(object.forwards.iter().map(|&forward| Work::Forward(site, object.cells.len(), forward)));
        object.cells.push((shape, node));
        for other in neighbours {
            let (pointers, (bytes, theirs)) = if shape.is_pointer() { (node, other) } else { (other.1, (shape, node)) };
            match bytes.content {
                Content::Scalar(Scalar::Pointer(_)) => {
                    [(pointers, theirs), (theirs, pointers)].into_iter().for_each(|(a, b)| self.flow(a, b))
                }
                Content::Scalar(_) => self.exchange(pointers),
                Content::FromOutside => self.flow(Solver::UNKNOWN, pointers),
                Content::ToOutside => self.flow(pointers, Solver::SINK),
                Content::Character => {}
            }
        }
        node
    }

    fn connect(&mut self, to: Location, from: Location, bytes: Option<i64>) {
        let forward = Forward { from: from.offsets, to, bytes };
        let source = &mut self.objects[from.site.index()];
        if to.site == NULL || from.site == NULL || source.forwards.contains(&forward) {
            return;
        }
        source.forwards.push(forward);
        self.work.extend((0..source.cells.len()).map(|cell| Work::Forward(from.site, cell, forward)));
        for (end, other, content) in [(to, from, Content::FromOutside), (from, to, Content::ToOutside)] {
            if other.site == OUTSIDE {
                self.cell(end.site, stretch(end.offsets, bytes, content));
            }
        }
    }

    fn forward(&mut self, (shape, node): (Shape, Node), Forward { from, to, bytes }: Forward) {
        let is_carried = matches!(shape.content, Content::Scalar(_) | Content::FromOutside);
        if !is_carried || !shape.overlaps(&stretch(from, bytes, shape.content)) {
            return;
        }
        let copied = match shape.content {
            Content::FromOutside => stretch(to.offsets, bytes, shape.content),
            _ => Shape { offsets: moved(shape.offsets, from, to.offsets, bytes), ..shape },
        };
        let cell = self.cell(to.site, copied).unwrap_or(Solver::SINK);
        if shape.is_pointer() {
            self.flow(node, cell);
        }
    }
}

/// The bytes from some offsets on.
fn stretch(offsets: Offsets, bytes: Option<i64>, content: Content) -> Shape {
    match bytes {
        Some(bytes) => Shape { offsets, bytes, content },
        None => Shape { offsets: offsets.shifted(Shift::Onward(1)), bytes: 1, content },
    }
}

/// Where a cell lands when the bytes at `from` are copied to `to`.
fn moved(cell: Offsets, from: Offsets, to: Offsets, bytes: Option<i64>) -> Offsets {
    let start = if cell.window().is_some() && from.window().is_none() { cell.outer } else { cell.flat() };
    let mut distance = start.plus(from.flat().negated());
    if bytes.is_some_and(|bytes| distance.stride >= bytes && distance.residue < bytes) && cell.window().is_none() {
        distance = Class::exactly(distance.residue);
    }
    let is_past_member = |length| bytes.is_some_and(|bytes| bytes > length);
    let to = if to.member.is_some_and(|it| is_past_member(it.length)) {
        Offsets { outer: to.flat(), member: None }
    } else {
        to
    };
    match (cell.window().filter(|_| from.window().is_none()), to.member, bytes) {
        (Some(member), None, _) => Offsets { outer: to.outer.plus(distance), member: Some(member) },
        (Some(member), Some(_), _) => to.shifted(Shift::Moved(distance.plus(member.inner))),
        (None, None, Some(length)) if distance.stride != 0 => {
            to.shifted(Shift::Enter { length, is_last: false }).shifted(Shift::Moved(distance))
        }
        (None, ..) => to.shifted(Shift::Moved(distance)),
    }
}
