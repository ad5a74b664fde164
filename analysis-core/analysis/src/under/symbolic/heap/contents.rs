//! What an object holds, as the history of its writes. A write may cover a stretch of symbolic length, so
//! `memset(p, 'a', n); p[n] = 0` is two writes whatever `n` is.
//!
//! A read goes back through the history. Where it may or may not meet a write, the path's solution decides, and the
//! state is restricted to that case.

use std::sync::Arc;

use pincer_ir::Image;
use pincer_ir::number::Int;
use pincer_solver::{Constraint, Encoder, Poly};

use crate::limits::LIMITS;
use crate::persistent::{List, Trie};
use crate::under::symbolic::step::Stepper;

#[derive(Clone, PartialEq)]
pub enum Datum {
    /// Any number that has the cell's bytes as its lowest.
    Int(Poly),
    /// Object, offset and size.
    Pointer([Poly; 3]),
}

#[derive(Clone, PartialEq)]
pub struct Cell {
    pub datum: Datum,
    pub bytes: u8,
}

/// Bytes from position 0 on.
#[derive(Clone)]
pub enum Source {
    Unwritten,
    /// Opaque in the run too.
    Opaque,
    /// Not kept track of.
    Forgotten,
    Image(Arc<Image>),
    /// The cell, over and over.
    Repeat(Arc<Cell>),
    /// A snapshot, from this offset on.
    Copy(Arc<(Contents, Poly)>),
    Decimal {
        value: Poly,
        length: Poly,
    },
    /// Characters of which only this is known: none is 0.
    Letters,
}

impl Source {
    pub fn int(value: Poly, bytes: u8) -> Source {
        Source::Repeat(Arc::new(Cell { datum: Datum::Int(value), bytes }))
    }

    /// Whether so many bytes of it are one cell.
    pub fn is_scalar(&self, bytes: &Poly) -> bool {
        matches!(self, Source::Repeat(cell) if *bytes == Poly::int(cell.bytes))
    }

    pub fn may_hold_pointers(&self) -> bool {
        match self {
            Source::Repeat(cell) => matches!(&cell.datum, Datum::Pointer([object, ..]) if !object.is_zero()),
            Source::Copy(copy) => copy.0.may_hold_pointers,
            _ => false,
        }
    }

    fn may_be_unwritten(&self) -> bool {
        matches!(self, Source::Unwritten) || matches!(self, Source::Copy(copy) if copy.0.may_be_unwritten)
    }
}

#[derive(Clone)]
enum Layer {
    Stretch { start: Poly, bytes: Poly, source: Source },
    Scalars(Scalars),
}

/// Successive stores at known offsets, so that a read among them takes constant time.
#[derive(Clone)]
struct Scalars {
    /// Each byte with its position in its source.
    bytes: Trie<u32, (Source, u8)>,
    count: u32,
    start: u32,
    end: u32,
}

#[derive(Clone)]
pub struct Contents {
    first: Source,
    layers: List<Layer>,
    pub may_be_unwritten: bool,
    may_hold_pointers: bool,
}

/// Some bytes of a source, which is no copy.
pub struct Piece {
    pub source: Source,
    pub position: Poly,
    pub bytes: Poly,
}

impl Contents {
    pub fn new(first: Source) -> Contents {
        let (may_be_unwritten, may_hold_pointers) = (first.may_be_unwritten(), first.may_hold_pointers());
        Contents { first, layers: List::default(), may_be_unwritten, may_hold_pointers }
    }

    pub fn write(&mut self, start: Poly, bytes: Poly, source: Source) {
        self.may_be_unwritten |= source.may_be_unwritten();
        self.may_hold_pointers |= source.may_hold_pointers();
        let Some((start, length)) = small(&start).zip(small(&bytes)).filter(|_| source.is_scalar(&bytes)) else {
            return self.layers.push(Layer::Stretch { start, bytes, source });
        };
        let mut scalars = Scalars { bytes: Trie::default(), count: 0, start, end: start };
        if let Some(Layer::Scalars(top)) = self.layers.top() {
            scalars = top.clone();
            self.layers.pop();
        }
        for position in 0..length {
            let old = scalars.bytes.slot(start + position).replace((source.clone(), position as u8));
            scalars.count += u32::from(old.is_none());
        }
        (scalars.start, scalars.end) = (scalars.start.min(start), scalars.end.max(start + length));
        self.layers.push(Layer::Scalars(scalars));
    }

    /// The last write that is seen to start there without any reasoning, with its length.
    pub fn written_at(&self, offset: &Poly) -> Option<(&Source, Poly)> {
        self.layers.iter().take(LIMITS.under.recalled_writes).find_map(|layer| match layer {
            Layer::Stretch { start, bytes, source } => (start == offset).then(|| (source, bytes.clone())),
            Layer::Scalars(scalars) => match scalars.bytes.get(small(offset)?)? {
                (source @ Source::Repeat(cell), 0) => Some((source, Poly::int(cell.bytes))),
                _ => Some((&Source::Opaque, Poly::int(1))),
            },
        })
    }

    /// Calls `visit` on the start, the length and the source of each write, the newest first, while it returns `Some`.
    pub fn try_for_each(&self, visit: &mut impl FnMut(&Poly, &Poly, &Source) -> Option<()>) -> Option<()> {
        for layer in self.layers.iter() {
            match layer {
                Layer::Stretch { start, bytes, source } => visit(start, bytes, source)?,
                Layer::Scalars(scalars) => {
                    let mut goes_on = Some(());
                    scalars.bytes.for_each(|offset, (source, position)| {
                        if *position == 0 {
                            goes_on = goes_on.and_then(|()| visit(&Poly::int(offset), &Poly::ZERO, source));
                        }
                    });
                    goes_on?;
                }
            }
        }
        visit(&Poly::ZERO, &Poly::ZERO, &self.first)
    }

    /// Calls `visit` on the object of each pointer that may be in it. `None` when that takes more than `steps`.
    pub fn for_each_pointee(&self, steps: &mut u64, visit: &mut impl FnMut(&Poly)) -> Option<()> {
        let mut pending = vec![self.clone()];
        while let Some(contents) = pending.pop() {
            if !contents.may_hold_pointers {
                continue;
            }
            contents.try_for_each(&mut |_, _, source| {
                *steps = steps.checked_sub(1)?;
                match source {
                    Source::Repeat(cell) => {
                        if let Datum::Pointer([object, ..]) = &cell.datum {
                            visit(object);
                        }
                    }
                    Source::Copy(copy) => pending.push(copy.0.clone()),
                    _ => {}
                }
                Some(())
            })?;
        }
        Some(())
    }
}

/// An offset at which a scalar can be indexed.
fn small(poly: &Poly) -> Option<u32> {
    i32::try_from(poly.as_constant()?.to_i64()?).ok()?.try_into().ok()
}

impl Stepper<'_, '_> {
    /// Whether it holds in the path's solution. The state keeps only the runs that agree.
    pub fn decide(&mut self, constraint: Constraint) -> Option<bool> {
        if let Some(truth) = constraint.as_constant() {
            return Some(truth);
        }
        self.pay(20)?;
        let constraint = self.prune(&constraint.map(&mut |poly| self.simplify(poly)));
        let truth = self.state.path.valuation(&self.engine.terms).satisfies(&constraint);
        self.restrict(if truth { constraint } else { constraint.negated() }).map(|()| truth)
    }

    pub fn least(&mut self, a: Poly, b: Poly) -> Option<Poly> {
        Some(if self.decide(Constraint::at_most(&a, &b))? { a } else { b })
    }

    pub fn concrete(&mut self, poly: &Poly) -> Option<Int> {
        let poly = self.simplify(poly);
        poly.as_constant().cloned().or_else(|| self.fix(&poly))
    }

    /// At least one and at most `bytes` of the bytes at the offset. If it `needs_values`, a symbolic offset among stores
    /// at known ones is fixed; otherwise those count as forgotten.
    pub fn piece(&mut self, contents: &Contents, offset: &Poly, bytes: Poly, needs_values: bool) -> Option<Piece> {
        let mut piece = self.top_piece(contents, offset.clone(), bytes, needs_values)?;
        while let Source::Copy(copy) = &piece.source {
            piece = self.top_piece(&copy.0, &copy.1 + &piece.position, piece.bytes.clone(), needs_values)?;
        }
        Some(piece)
    }

    fn top_piece(&mut self, contents: &Contents, offset: Poly, mut bytes: Poly, needs_values: bool) -> Option<Piece> {
        let mut offset = self.simplify(&offset);
        for layer in contents.layers.iter() {
            self.pay(6)?;
            let (start, end) = match layer {
                Layer::Stretch { start, bytes, .. } => (start.clone(), start + bytes),
                Layer::Scalars(scalars) => (Poly::int(scalars.start), Poly::int(scalars.end)),
            };
            if self.decide(Constraint::at_most(&end, &offset))? {
                continue;
            }
            if self.decide(Constraint::less(&offset, &start))? {
                bytes = self.least(bytes, &start - &offset)?;
                continue;
            }
            let (position, rest) = (&offset - &start, &end - &offset);
            let source = match layer {
                Layer::Stretch { source, .. } => source.clone(),
                Layer::Scalars(scalars)
                    if !needs_values && small(&offset).is_none() && scalars.count == scalars.end - scalars.start =>
                {
                    Source::Forgotten
                }
                Layer::Scalars(scalars) => {
                    offset = self.concrete(&offset)?.into();
                    let (found, length) = scalars.stretch_at(small(&offset)?);
                    bytes = self.least(bytes, Poly::int(length))?;
                    let Some((source, position)) = found else { continue };
                    return Some(Piece { source: source.clone(), position: Poly::int(*position), bytes });
                }
            };
            return Some(Piece { source, position, bytes: self.least(bytes, rest)? });
        }
        Some(Piece { source: contents.first.clone(), position: offset, bytes })
    }
}

impl Scalars {
    /// What is at the offset, and for how many bytes that cell or that gap goes on at least.
    fn stretch_at(&self, offset: u32) -> (Option<&(Source, u8)>, u32) {
        let first = self.bytes.get(offset);
        let goes_on = |ahead: &u32| match (first, self.bytes.get(offset + ahead)) {
            (None, None) => true,
            (Some((Source::Repeat(own), at)), Some((Source::Repeat(next), next_at))) => {
                Arc::ptr_eq(own, next) && u32::from(*at) + ahead == u32::from(*next_at)
            }
            _ => false,
        };
        (first, 1 + (1..LIMITS.under.scanned_bytes).take_while(goes_on).count() as u32)
    }
}
