//! Initialisers. libclang shows them as written, so designators and left-out braces are resolved here.

use std::collections::BTreeSet;
use std::sync::Arc;

use clang_sys::*;

use super::opaque::perhaps;
use super::printed::is_embed;
use super::types::field_name;
use super::{MALFORMED, Reader, Reading};
use crate::ast::{Expr, ExprKind, Init, InitItem, Length, Position, Site, Type};
use crate::clang::Cursor;

/// A part of the object being initialised.
#[derive(Clone)]
struct Part {
    ty: Type,
    cell: Option<usize>,
    index: u64,
    position: Option<Position>,
    /// The field numbers and indexes that lead to it.
    path: Vec<u64>,
    /// The lengths of the paths of the unions that it is in.
    unions: Vec<usize>,
}

impl Part {
    fn whole(ty: Type, cell: Option<usize>) -> Part {
        Part { ty, cell, index: 0, position: cell.map(|_| Position::default()), path: Vec::new(), unions: Vec::new() }
    }

    fn child(&self, position: u64) -> Option<Part> {
        let (ty, cell, index) = match &self.ty {
            Type::Array(array) => match array.length {
                Length::Fixed(length) if position >= length => return None,
                Length::Fixed(length) => {
                    (&array.element, self.cell, self.index.checked_mul(length)?.checked_add(position)?)
                }
                _ => (&array.element, None, 0),
            },
            Type::Record(record) => {
                let field = record.fields.get(usize::try_from(position).ok()?)?;
                (&field.ty, self.cell.zip(field.cell).map(|(base, offset)| base + offset), self.index)
            }
            _ => return None,
        };
        let within = match &self.ty {
            Type::Array(array) => {
                array.stride.and_then(|it| it.checked_mul(position)).map(|byte| Position { byte, bit: None })
            }
            Type::Record(record) => Some(record.fields[position as usize].position),
            _ => None,
        };
        let start = self.position.zip(within).map(|(outer, inner)| outer.then(inner));
        let is_union = matches!(&self.ty, Type::Record(record) if record.is_union);
        let unions = self.unions.iter().copied().chain(is_union.then_some(self.path.len())).collect();
        Some(Part {
            ty: ty.clone(),
            cell,
            index,
            position: start,
            path: [&self.path[..], &[position]].concat(),
            unions,
        })
    }

    /// Whether the value is for the whole part, and not for its first member.
    fn takes(&self, value: &Expr) -> bool {
        match (&self.ty, &value.ty) {
            (Type::Array(array), _) => array.element.int().is_some() && matches!(value.kind, ExprKind::Text(_)),
            (Type::Record(part), Type::Record(value)) => Arc::ptr_eq(part, value),
            (Type::Record(_), _) => false,
            _ => true,
        }
    }
}

#[derive(Default)]
struct Progress {
    init: Init,
    /// The paths of the items so far.
    filled: BTreeSet<Vec<u64>>,
}

impl Progress {
    /// Compilers differ on what is left of a part that is initialised again, and on what they evaluate.
    fn note_overlap(&mut self, Part { path, unions, .. }: &Part) {
        let first_in = |path: &[u64]| self.filled.range(path.to_vec()..).next().filter(|next| next.starts_with(path));
        let has_other_member = |&at: &usize| first_in(&path[..at]).is_some_and(|other| other.get(at) != path.get(at));
        self.init.is_opaque |= first_in(path).is_some()
            || unions.iter().any(has_other_member)
            || (0..path.len()).any(|length| self.filled.contains(&path[..length]));
    }

    fn add(&mut self, part: Part, value: Expr) {
        self.note_overlap(&part);
        self.filled.insert(part.path);
        self.init.items.push(InitItem {
            cell: part.cell,
            index: part.index,
            position: part.position,
            ty: part.ty,
            value,
        });
    }
}

impl<'u> Reader<'u> {
    pub(super) fn init(&mut self, ty: &Type, initialiser: Cursor<'u>) -> Reading<Init> {
        let whole = Part::whole(ty.clone(), Some(0));
        let mut progress = Progress::default();
        if initialiser.kind() == CXCursor_InitListExpr {
            self.list(whole, initialiser, &mut progress)?;
            if progress.init.is_opaque || self.encoding.spoils_lengths {
                let values = progress.init.items.into_iter().map(|item| item.value).collect();
                return Ok(Init { items: vec![InitItem::lost(perhaps(values))], is_opaque: true });
            }
        } else {
            let value = self.item(initialiser)?;
            progress.init.is_opaque = !whole.takes(&value);
            progress.add(whole, value);
        }
        Ok(progress.init)
    }

    /// Outside functions, clang has the value of each number.
    fn item(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let ty = self.value_type(cursor);
        let is_plain = self.frame.function.is_none() && !self.encoding.affects(cursor) && !self.encoding.spoils_lengths;
        if let Some(real) = is_plain.then(|| super::expr::real(cursor, &ty)).flatten() {
            return Ok(Expr::new(real, ty, Site::default()));
        }
        let is_foldable = is_plain && ty.int().is_some_and(|ty| ty.bits <= 64);
        match is_foldable.then(|| cursor.evaluate()).flatten() {
            Some(value) => Ok(Expr::new(ExprKind::Const(value, false), ty, Site::default())),
            None => self.expr(cursor),
        }
    }

    fn list(&mut self, whole: Part, list: Cursor<'u>, progress: &mut Progress) -> Reading<()> {
        progress.note_overlap(&whole);
        // The parts that are being filled, each with the position of its next member.
        let mut open = vec![(whole.clone(), 0)];
        for (number, mut element) in list.operands().into_iter().enumerate() {
            let is_designated = element.kind() == CXCursor_UnexposedExpr && element.ty().kind() == CXType_Void;
            let mut part = if is_designated {
                let mut designators = element.children();
                element = designators.pop().ok_or(MALFORMED)?;
                open = vec![(whole.clone(), 0)];
                self.designated(&designators, &mut open)
            } else if number == 0 && !matches!(whole.ty, Type::Array(_) | Type::Record(_)) {
                Some(whole.clone())
            } else {
                next_part(&mut open)
            };
            if element.kind() == CXCursor_InitListExpr {
                let lost = || Part::whole(Type::Other, None);
                progress.init.is_opaque |= part.is_none();
                self.nested(|reader| reader.list(part.unwrap_or_else(lost), element, progress))?;
                continue;
            }
            progress.init.is_opaque |= is_embed(element);
            let value = self.item(element)?;
            if number == 0 && !is_designated && matches!(whole.ty, Type::Array(_)) && whole.takes(&value) {
                (part, open) = (Some(whole.clone()), Vec::new());
            }
            while let Some(outer) = part.take_if(|part| !part.takes(&value)) {
                part = outer.child(0);
                open.push((outer, 1));
            }
            match part {
                // A vector takes several elements, of which nothing here keeps count.
                Some(part) if matches!(part.ty, Type::Vector) == matches!(value.ty, Type::Vector) => {
                    progress.add(part, value)
                }
                _ => {
                    progress.init.is_opaque = true;
                    progress.init.items.push(InitItem::lost(value));
                }
            }
        }
        Ok(())
    }

    /// `None` for a GNU range, which libclang shows like two indexes.
    fn designated(&self, designators: &[Cursor<'u>], open: &mut Vec<(Part, u64)>) -> Option<Part> {
        if designators.windows(2).any(|pair| self.may_be_range(pair[0], pair[1])) {
            return None;
        }
        let (mut part, _) = open.pop()?;
        for &designator in designators {
            let positions = match &part.ty {
                Type::Array(_) => vec![designator.evaluate()?.to_usize()?],
                Type::Record(record) => match field_name(designator.referenced()?) {
                    Some(name) => record.path_to(&name)?,
                    None => continue,
                },
                _ => return None,
            };
            for position in positions {
                let child = part.child(position as u64)?;
                open.push((std::mem::replace(&mut part, child), position as u64 + 1));
            }
        }
        Some(part)
    }

    fn may_be_range(&self, first: Cursor<'u>, second: Cursor<'u>) -> bool {
        let is_closed = || crate::scan::expect(self.text, self.whole_span(first)?.end as usize, "]");
        let is_apart = || self.whole_span(first) != self.whole_span(second);
        first.is_expression() && second.is_expression() && !(is_closed().is_some() && is_apart())
    }
}

fn next_part(open: &mut Vec<(Part, u64)>) -> Option<Part> {
    loop {
        let (part, position) = open.last_mut()?;
        let is_full_union = *position > 0 && matches!(&part.ty, Type::Record(record) if record.is_union);
        if let Some(child) = part.child(*position).filter(|_| !is_full_union) {
            *position += 1;
            return Some(child);
        }
        open.pop();
    }
}
