//! The value of a place, in one line.

use pincer_ir::debug_info::Shape;
use pincer_ir::interpreter::{ObjectView, pure};
use pincer_ir::number::Int;
use pincer_ir::{Notation, ObjectState, SITE_STRIDE, Scalar, Storage};

use super::place::{Inspector, Missing, Place, Row};
use crate::execution::abridged;

/// How many parts, characters and levels a value shows before it is unfolded.
const PARTS_IN_VALUE: usize = 8;
const CHARACTERS_IN_VALUE: u64 = 60;
const LEVELS_IN_VALUE: usize = 2;

impl Inspector<'_> {
    pub fn value(&self, place: &Place) -> String {
        let missing = |missing| match missing {
            Missing::Unset => "(no value yet)",
            Missing::Opaque => "(unknown)",
            Missing::Outside => "(outside the object)",
        };
        self.spell(place, 0).unwrap_or_else(|why| missing(why).to_owned())
    }

    /// `level` counts the arrays and records around it in the line.
    fn spell(&self, place: &Place, level: usize) -> Result<String, Missing> {
        let part = |place: &Place| self.spell(place, level + 1).unwrap_or_else(|_| "?".to_owned());
        Ok(match &self.ty(place).shape {
            &Shape::Number(scalar @ Scalar::Float(ty)) => pure::show_float(ty, &self.number(place, scalar)?),
            &Shape::Number(scalar) => abridged(&self.number(place, scalar)?),
            &Shape::Character(scalar) => match self.number(place, scalar)? {
                code if level == 0 => format!("{code}{}", character(&code).unwrap_or_default()),
                code => code.to_string(),
            },
            Shape::Enum(scalar, names) => {
                let value = self.number(place, *scalar)?;
                names.iter().find(|name| name.1 == value).map_or_else(|| value.to_string(), |name| name.0.to_string())
            }
            Shape::Pointer(_) => self.spell_pointer(place, level)?,
            Shape::Array(..) => {
                let row = self.row(place).ok_or(Missing::Opaque)?;
                let elements = (0..row.count as i64).map_while(|index| self.neighbour(&row.first, index));
                self.string(&row).unwrap_or_else(|| self.list(elements.map(|it| part(&it)), level))
            }
            Shape::Record(_) => {
                let members = self.members(place);
                self.list(members.iter().map(|(name, member)| format!("{name} = {}", part(member))), level)
            }
            Shape::Void | Shape::Other => return Err(Missing::Opaque),
        })
    }

    fn list(&self, parts: impl Iterator<Item = String>, level: usize) -> String {
        let mut parts: Vec<_> =
            if level < LEVELS_IN_VALUE { parts.take(PARTS_IN_VALUE + 1).collect() } else { vec!["…".into()] };
        parts.iter_mut().skip(PARTS_IN_VALUE).for_each(|part| *part = "…".into());
        let parts = parts.join(", ");
        if self.debuggee.program.notation == Notation::C { format!("{{{parts}}}") } else { format!("[{parts}]") }
    }

    /// `&malloc#2 + 8 "text" (24 bytes, from line 7)`.
    fn spell_pointer(&self, place: &Place, level: usize) -> Result<String, Missing> {
        let (object, offset) = self.pointer(place)?;
        if object == 0 {
            return Ok(if offset.is_zero() { "NULL".into() } else { format!("{:#x}", offset.low_bits() as u64) });
        }
        let view = self.machine.object(object).ok_or(Missing::Opaque)?;
        let site = &self.debuggee.program.memory.sites[view.site.index()];
        let text = self.row(place).and_then(|row| self.string(&row));
        let number = if site.storage == Storage::Heap { format!("#{}", object / SITE_STRIDE) } else { String::new() };
        let sign = if offset.is_negative() { '-' } else { '+' };
        let distance = if offset.is_zero() { String::new() } else { format!(" {sign} {}", offset.abs()) };
        let address = format!("&{}{number}{distance}", if site.name.is_empty() { "(unnamed)" } else { &site.name });
        Ok(match text {
            Some(text) if level > 0 || site.name.starts_with('"') => text,
            _ if level > 0 => address,
            Some(text) => format!("{address} {text}{}", self.remark(&view, site.storage)),
            None => address + &self.remark(&view, site.storage),
        })
    }

    fn remark(&self, view: &ObjectView, storage: Storage) -> String {
        let place = |point| self.debuggee.narrator(self.machine).place(point);
        match (view.state, view.size) {
            (ObjectState::Freed, _) => format!(" (freed{})", place(view.released_at)),
            (ObjectState::OutOfScope, _) => " (out of scope)".to_owned(),
            (_, Some(size)) if storage == Storage::Heap => format!(" ({size} bytes, made{})", place(view.allocated_at)),
            _ => String::new(),
        }
    }

    /// The text that the elements make up, if they are characters and look like any.
    fn string(&self, row: &Row) -> Option<String> {
        let ty = self.ty(&row.first);
        let Shape::Character(scalar) = ty.shape else { return None };
        let byte = |index: u64| {
            let place = self.neighbour(&row.first, index as i64).filter(|_| index < row.count)?;
            self.number(&place, scalar).ok().map(|code| code.low_bits() as u8)
        };
        let bytes = (0..CHARACTERS_IN_VALUE).map_while(|index| byte(index).filter(|&byte| byte != 0));
        let text = String::from_utf8(bytes.collect()).ok()?;
        let is_whole = byte(text.len() as u64) == Some(0);
        // Bytes that start with 0 are mostly no string.
        let is_text = (!text.is_empty() || is_whole && !ty.name.contains("signed"))
            && text.chars().all(|letter| !letter.is_control() || letter.is_whitespace());
        is_text.then(|| format!("{text:?}{}", if is_whole { "" } else { "…" }))
    }
}

/// ` 'a'`.
fn character(code: &Int) -> Option<String> {
    let code =
        u8::try_from(code.to_i64()?).ok().filter(|code| code.is_ascii_graphic() || code.is_ascii_whitespace())?;
    Some(format!(" {:?}", char::from(code)))
}
