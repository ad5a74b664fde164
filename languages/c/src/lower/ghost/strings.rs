//! What proofs know of the lengths of strings, after Journault, Miné and Ouadjaout, "Modular Static Analysis of String
//! Manipulations in C Programs" (2018).
//!
//! A region of characters has a ghost variable for the index of its first 0. After `s[3] = 0` it is at most 3, so
//! `strlen(s)` stays inside `s`.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, IntType, Scalar, SiteId, Var};

use super::Case;
use super::contents::index_in;
use crate::ast::ExprKind;
use crate::lower::Lowerer;
use crate::lower::pointer::{NATURAL, Pointer};
use crate::lower::value::Value;
use crate::points_to::{ENDLESS, Origin};

pub fn character(width: u8) -> Scalar {
    Scalar::int(IntType { bits: 8 * width, signed: true })
}

fn natural(value: Value) -> Value {
    value.within(Int::ZERO, NATURAL.max())
}

impl Lowerer<'_> {
    /// Whether the last character of each of the site's objects is its only 0.
    pub(super) fn ends_at_first_zero(&self, site: SiteId, width: u8) -> bool {
        let site = &self.layout.effects.points_to().sites[site.index()];
        match (site.origin, site.text) {
            (Origin::Argument | Origin::Environment, _) => width == 1 && !site.is_written && !site.is_escaped,
            (_, Some(text @ crate::ast::Expr { kind: ExprKind::Text(Some(bytes)), .. })) => {
                text.ty.innermost_stride() == Some(width.into())
                    && site.size == Some(bytes.len() as u64 + u64::from(width))
                    && bytes.chunks(width.into()).all(|unit| unit.iter().any(|&byte| byte != 0))
            }
            _ => false,
        }
    }

    /// `count` characters are written from an index on, of which the first 0 comes after so many `letters`.
    pub(super) fn write_characters(&mut self, length: Var, index: Value, count: Value, letters: Value) {
        let end = index.plus(&count);
        self.when(index.at_most(self.get(length)), |this| {
            this.either(
                letters.below(&count),
                |this| this.set(length, natural(index.plus(&letters))),
                |this| {
                    this.when(this.get(length).below(&end), |this| {
                        this.forget(length);
                        this.assume(end.at_most(this.get(length)));
                    });
                },
            );
        });
    }

    /// A character has been read at an index.
    pub(super) fn relate_character(&mut self, index: Value, length: Var, character: Var) {
        let (length, character) = (self.get(length), self.get(character));
        let is_letter = index.below(&length).and(character.differs(0));
        self.assume(is_letter.or(index.equals(&length).and(character.equals(0))).or(length.below(&index)));
    }

    /// Sets `result` to the number of characters before the first 0 from the pointer on, where there is known to be one.
    pub(in crate::lower) fn ghost_string_length(&mut self, pointer: &Pointer, width: u8, result: Var) {
        let bytes = i64::from(width);
        self.for_each_case(pointer, |this, case| match case {
            Case::Newest(site, ghosts) => {
                this.for_each_holder(pointer, (site, &ghosts), character(width), |this, region, own| {
                    let Some(length) = own.length.map(|it| this.get(it)) else { return };
                    let (index, end) =
                        (index_in(region, &pointer.offset), length.plus(1).times(bytes).plus(region.first));
                    let is_in_region = if region.end < ENDLESS { end.at_most(region.end) } else { 1.into() };
                    let is_ahead = index.at_most(&length).and(is_in_region).and(end.at_most(&pointer.size));
                    this.when(is_ahead, |this| this.set(result, natural(length.minus(index))));
                })
            }
            Case::Other(sites) if sites.iter().all(|&site| this.ends_at_first_zero(site, width)) => {
                let rest = pointer.size.minus(&pointer.offset);
                let is_aligned =
                    if width == 1 { 1.into() } else { rest.clone().binary(BinaryOp::ModFloor, bytes.into()).equals(0) };
                let length = natural(rest.binary(BinaryOp::DivFloor, bytes.into()).minus(1));
                this.when(pointer.offset.below(&pointer.size).and(is_aligned), |this| this.set(result, length));
            }
            _ => {}
        });
    }
}
