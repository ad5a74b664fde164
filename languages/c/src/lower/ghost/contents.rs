//! What proofs know of the values in memory, and of which bytes have been written.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, Contents, Filling, Image, Instr, Scalar, SiteId, Var};

use super::Case;
use super::plan::{Ghosts, RegionGhosts};
use crate::lower::Lowerer;
use crate::lower::image;
use crate::lower::layout::offset;
use crate::lower::pointer::{NATURAL, Pointer};
use crate::lower::value::Value;
use crate::points_to::{Class, Content, ENDLESS, Offsets, Origin, Region, Shape, Shift};

/// The most elements of an image that become a table.
const MAX_TABLE_LENGTH: i64 = 1 << 12;

/// A stretch of bytes that is written at once.
pub struct Filled<'f> {
    pub bytes: Value,
    pub is_zero: bool,
    /// A width, and how many characters come before the first 0. It is no less than their count if there is none.
    pub text: Option<(u8, Value)>,
    pub source: Option<&'f Pointer>,
    /// Any of the bytes may be left as it was.
    pub is_optional: bool,
}

impl Filled<'_> {
    pub fn unknown(bytes: Value) -> Self {
        Filled { bytes, is_zero: false, text: None, source: None, is_optional: false }
    }
}

/// What a copy brings to one region, noted before any is written.
#[derive(Clone)]
struct Brought {
    cells: Option<Vec<Option<Var>>>,
    /// The offset up to which the source has been written, in terms of the target.
    written: Value,
}

pub(super) fn index_in(region: &Region, at: &Value) -> Value {
    at.minus(region.first).binary(BinaryOp::DivFloor, region.step.into())
}

fn cell_count(region: &Region) -> usize {
    if matches!(region.scalar, Some(Scalar::Pointer(_))) { 3 } else { 1 }
}

fn cells_of(region: &Region, ghosts: &RegionGhosts) -> impl Iterator<Item = Var> + use<> {
    let count = cell_count(region);
    ghosts.value.into_iter().flat_map(move |first| (0..count).map(move |cell| offset(first, cell)))
}

impl<'a> Lowerer<'a> {
    pub(super) fn regions_of(&self, site: SiteId, ghosts: &Ghosts) -> Vec<(&'a Region, RegionGhosts)> {
        self.layout.effects.points_to().sites[site.index()].regions.iter().zip(ghosts.regions.iter().copied()).collect()
    }

    fn shape(&self, offsets: Offsets, scalar: Scalar) -> Shape {
        Shape { offsets, bytes: scalar.bytes(self.layout.file.pointer_bytes).into(), content: Content::Scalar(scalar) }
    }

    /// Visits the regions of a site that may hold the scalar that the pointer leads to.
    pub(super) fn for_each_holder(
        &mut self,
        pointer: &Pointer,
        (site, ghosts): (SiteId, &Ghosts),
        scalar: Scalar,
        mut visit: impl FnMut(&mut Self, &'a Region, RegionGhosts),
    ) {
        let (regions, bytes) = (self.regions_of(site, ghosts), self.shape(Offsets::ZERO, scalar).bytes);
        let shape = |this: &Self, offsets| this.shape(offsets, scalar);
        if pointer
            .targets
            .iter()
            .any(|it| it.site == site && regions.iter().any(|(region, _)| region.holds(&shape(self, it.offsets))))
        {
            self.for_each_offset(pointer, site, &bytes.into(), |this, offsets| {
                let holder =
                    offsets.and_then(|offsets| regions.iter().find(|(region, _)| region.holds(&shape(this, offsets))));
                holder.into_iter().for_each(|&(region, own)| visit(this, region, own));
            });
        }
    }

    /// Gives the variables the parts of a scalar, where those are known.
    pub(in crate::lower) fn ghost_load(&mut self, pointer: &Pointer, scalar: Scalar, targets: &[Option<Var>]) {
        self.for_each_case(pointer, |this, case| match case {
            Case::Newest(site, ghosts) => {
                this.for_each_holder(pointer, (site, &ghosts), scalar, |this, region, own| {
                    let is_pointer = cell_count(region) > 1;
                    let is_written = own
                        .written
                        .filter(|_| is_pointer)
                        .map(|it| pointer.offset.plus(region.bytes).at_most(this.get(it)));
                    this.when(is_written.unwrap_or(1.into()), |this| {
                        this.load_region(region, &own, &pointer.offset, targets)
                    });
                    if let (Some(length), [Some(character)]) = (own.length, targets) {
                        this.relate_character(index_in(region, &pointer.offset), length, *character);
                    }
                })
            }
            Case::Older(..) => {}
            Case::Other(sites) => this.load_from_library(pointer, &sites, scalar, targets),
        });
    }

    fn load_region(&mut self, region: &Region, ghosts: &RegionGhosts, at: &Value, targets: &[Option<Var>]) {
        for (cell, target) in
            cells_of(region, ghosts).zip(targets).filter_map(|(cell, target)| Some((cell, (*target)?)))
        {
            let (own, wanted) = (self.variable(cell).ty, self.variable(target).ty);
            let mut value = self.get(cell);
            if region.step != 0 {
                let element = if own == wanted { target } else { self.temporary_as(own, pincer_ir::Sort::Integer) };
                self.graph.step(Instr::Load { target: element, array: cell, index: index_in(region, at).expr });
                if element == target {
                    continue;
                }
                value = self.get(element);
            }
            self.set(target, wanted.map_or(value.clone(), |ty| value.wrapped(ty)));
        }
    }

    /// The pointer that lies there, or null if none has been written.
    pub(in crate::lower) fn ghost_load_owner(&mut self, pointer: &Pointer, object: Var) {
        self.for_each_case(pointer, |this, case| {
            if let Case::Newest(site, ghosts) = case {
                this.for_each_holder(pointer, (site, &ghosts), crate::points_to::POINTER, |this, region, own| {
                    this.load_region(region, &own, &pointer.offset, &[Some(object)]);
                });
            }
        });
    }

    /// Runs `then` where so many bytes are known to have been written.
    pub(in crate::lower) fn ghost_written(
        &mut self,
        pointer: &Pointer,
        scalar: Scalar,
        bytes: &Value,
        then: &dyn Fn(&mut Self),
    ) {
        let sites = &self.layout.effects.points_to().sites;
        self.for_each_case(pointer, |this, case| match case {
            Case::Newest(site, _) | Case::Older(site, _) if !sites[site.index()].may_be_unwritten => then(this),
            Case::Newest(site, ghosts) => {
                this.for_each_holder(pointer, (site, &ghosts), scalar, |this, region, own| {
                    let end = pointer.offset.plus(bytes);
                    let is_inside = if region.end < ENDLESS { end.at_most(region.end) } else { 1.into() };
                    own.written.into_iter().for_each(|it| this.when(end.at_most(this.get(it)).and(&is_inside), then));
                })
            }
            Case::Older(site, ghosts) => this.for_each_holder(pointer, (site, &ghosts), scalar, |this, _, own| {
                own.older_are_written.into_iter().for_each(|flag| this.when(this.get(flag), then));
            }),
            Case::Other(others) if others.iter().all(|&site| !sites[site.index()].may_be_unwritten) => then(this),
            _ => {}
        });
    }

    pub(in crate::lower) fn ghost_store(&mut self, pointer: &Pointer, scalar: Scalar, parts: &[Value]) {
        self.for_each_case(pointer, |this, case| match case {
            Case::Newest(site, ghosts) => {
                let (regions, bytes) = (this.regions_of(site, &ghosts), this.shape(Offsets::ZERO, scalar).bytes);
                this.for_each_offset(pointer, site, &bytes.into(), |this, offsets| {
                    let Some(shape) = offsets.map(|offsets| this.shape(offsets, scalar)) else {
                        return this.forget_sites(&[site]);
                    };
                    for (region, own) in regions.iter().filter(|(region, _)| region.overlaps(&shape)) {
                        match region.holds(&shape) {
                            true => this.store_region(region, own, &pointer.offset, parts),
                            false => cells_of(region, own).chain(own.length).for_each(|var| this.forget(var)),
                        }
                    }
                });
            }
            Case::Older(..) => {}
            Case::Other(sites) => this.forget_others(&sites, pointer),
        });
    }

    fn store_region(&mut self, region: &Region, ghosts: &RegionGhosts, at: &Value, parts: &[Value]) {
        for (cell, part) in cells_of(region, ghosts).zip(parts) {
            let value = self.variable(cell).ty.map_or(part.clone(), |ty| part.clone().wrapped(ty));
            match region.step {
                0 => self.set(cell, value),
                _ => {
                    _ = self.graph.step(Instr::Store {
                        array: cell,
                        index: index_in(region, at).expr,
                        value: value.expr,
                    })
                }
            }
        }
        if let Some(length) = ghosts.length {
            self.write_characters(length, index_in(region, at), 1.into(), parts[0].differs(0));
        }
        match (ghosts.written, region.step) {
            (Some(written), 0) => self.set(written, region.first + region.bytes),
            (Some(written), step) => self.extend_written(written, at, at.plus(step)),
            (None, _) => {}
        }
    }

    /// The stretch from `start` to `end` has been written.
    pub(in crate::lower) fn extend_written(&mut self, written: Var, start: &Value, end: Value) {
        let adjoins = start.at_most(self.get(written)).and(self.get(written).below(&end));
        self.when(adjoins, |this| this.set(written, end.within(Int::ZERO, NATURAL.max())));
    }

    pub(in crate::lower) fn ghost_fill(&mut self, to: &Pointer, filled: &Filled) {
        self.for_each_case(to, |this, case| match case {
            Case::Newest(site, ghosts) => {
                let regions = this.regions_of(site, &ghosts);
                let tests: Vec<_> =
                    regions.iter().map(|(region, _)| meets(region, &to.offset, &filled.bytes)).collect();
                let met = || regions.iter().zip(&tests).filter(|(_, test)| test.truth() != Some(false));
                let brought: Vec<_> = met()
                    .map(|((region, own), _)| filled.source.map(|from| this.bring(region, own, to, from, site)))
                    .collect();
                let text = met()
                    .find(|((_, own), _)| own.length.is_some())
                    .and_then(|((region, _), _)| this.text_of(filled, region));
                for (((region, own), test), brought) in met().zip(brought) {
                    this.when(test.clone(), |this| this.fill_region((region, own), to, filled, brought, text.as_ref()));
                }
            }
            Case::Older(_, ghosts) if filled.source.is_some_and(|from| this.may_be_unwritten(from)) => {
                ghosts.regions.iter().filter_map(|it| it.older_are_written).for_each(|flag| this.set(flag, 0));
            }
            Case::Older(..) => {}
            Case::Other(sites) => this.forget_others(&sites, to),
        });
    }

    /// The bytes of a stretch change places.
    pub(in crate::lower) fn ghost_unwrite_partly(&mut self, to: &Pointer, bytes: &Value) {
        self.for_each_case(to, |this, case| match case {
            Case::Newest(_, ghosts) => {
                for written in ghosts.regions.iter().filter_map(|it| it.written) {
                    let ends_inside =
                        to.offset.below(this.get(written)).and(this.get(written).below(to.offset.plus(bytes)));
                    this.when(ends_inside, |this| {
                        this.set(written, to.offset.clone().within(Int::ZERO, NATURAL.max()))
                    });
                }
            }
            Case::Older(_, ghosts) => {
                ghosts.regions.iter().filter_map(|it| it.older_are_written).for_each(|flag| this.set(flag, 0))
            }
            Case::Other(_) => {}
        });
    }

    fn text_of(&mut self, filled: &Filled, region: &Region) -> Option<(u8, Value)> {
        let Some(from) = filled.source else { return filled.text.clone() };
        let (length, width) = (self.temporary(NATURAL), region.bytes as u8);
        self.forget(length);
        self.ghost_string_length(from, width, length);
        Some((width, self.get(length)))
    }

    fn bring(&mut self, region: &Region, ghosts: &RegionGhosts, to: &Pointer, from: &Pointer, site: SiteId) -> Brought {
        let mut starts = to.targets.iter().filter(|it| it.site == site).map(|it| it.offsets.exact());
        let start = starts.next().flatten().filter(|_| starts.next().is_none());
        let mut brought =
            Brought { cells: None, written: (if self.may_be_unwritten(from) { 0 } else { ENDLESS }).into() };
        let (Some(start), Some(scalar)) = (start, region.scalar) else { return brought };
        let source = from.moved(region.first - start, &[Shift::Within(Class::new(region.first - start, region.step))]);
        if region.step == 0 {
            let cells: Vec<_> = cells_of(region, ghosts)
                .map(|cell| Some(self.temporary_as(self.variable(cell).ty, self.variable(cell).sort)))
                .collect();
            cells.iter().flatten().for_each(|&cell| self.forget(cell));
            // The source may end before this region's place in it, and then nothing may be assumed.
            if !cells.is_empty() {
                self.when(crate::lower::access::is_inside(&source, &region.bytes.into()), |this| {
                    this.ghost_load(&source, scalar, &cells)
                });
            }
            brought.cells = Some(cells);
        }
        if ghosts.written.is_some() && self.may_be_unwritten(from) {
            let written = self.temporary(NATURAL);
            self.set(written, 0);
            self.written_prefix(&source, region, scalar, written);
            brought.written = self.get(written);
        }
        brought
    }

    /// Sets `result` to the offset in `region` up to which the like elements from `source` on have been written.
    fn written_prefix(&mut self, source: &Pointer, region: &Region, scalar: Scalar, result: Var) {
        if region.step == 0 {
            return self.ghost_written(source, scalar, &region.bytes.into(), &|this| this.set(result, ENDLESS));
        }
        let sites = &self.layout.effects.points_to().sites;
        self.for_each_case(source, |this, case| match case {
            Case::Newest(site, _) | Case::Older(site, _) if !sites[site.index()].may_be_unwritten => {
                this.set(result, ENDLESS)
            }
            Case::Newest(site, ghosts) => this.for_each_holder(source, (site, &ghosts), scalar, |this, theirs, own| {
                if let Some(written) = own.written.filter(|_| theirs.step == region.step && theirs.end >= ENDLESS) {
                    let end = this.get(written).minus(&source.offset).plus(region.first);
                    this.when(Value::from(0).at_most(&end), |this| {
                        this.set(result, end.within(Int::ZERO, NATURAL.max()))
                    });
                }
            }),
            _ => {}
        });
    }

    fn fill_region(
        &mut self,
        (region, ghosts): (&Region, &RegionGhosts),
        to: &Pointer,
        filled: &Filled,
        brought: Option<Brought>,
        text: Option<&(u8, Value)>,
    ) {
        let (start, end) = (&to.offset, to.offset.plus(&filled.bytes));
        let last = if region.end < ENDLESS { Value::from(region.end) } else { to.size.clone() };
        let covers = start.at_most(region.first).and(last.at_most(&end));
        let forget = |this: &mut Self| cells_of(region, ghosts).for_each(|cell| this.forget(cell));
        match brought.as_ref().and_then(|it| it.cells.clone()) {
            _ if ghosts.value.is_none() => {}
            Some(cells) => {
                let copy = |this: &mut Self| {
                    cells_of(region, ghosts)
                        .zip(cells.into_iter().flatten())
                        .for_each(|(cell, it)| this.set(cell, this.get(it)))
                };
                self.either(covers, copy, forget);
            }
            None if filled.is_zero => self.either(covers, |this| this.zero_region(region, ghosts), forget),
            None => forget(self),
        }
        if let Some(length) = ghosts.length {
            let is_aligned = start.minus(region.first).binary(BinaryOp::ModFloor, region.bytes.into()).equals(0);
            let is_whole = filled.bytes.clone().binary(BinaryOp::ModFloor, region.bytes.into()).equals(0);
            let fits = if region.bytes == 1 { 1.into() } else { is_aligned.and(is_whole) }
                .and(Value::from(region.first).at_most(start));
            let count = filled.bytes.clone().binary(BinaryOp::DivFloor, region.bytes.into());
            match text.filter(|(width, _)| i64::from(*width) == region.bytes) {
                _ if filled.is_zero => self.either(
                    start.at_most(region.first).and(Value::from(region.first + region.bytes).at_most(&end)),
                    |this| this.set(length, 0),
                    |this| {
                        this.either(
                            fits,
                            |this| this.write_characters(length, index_in(region, start), count, 0.into()),
                            |this| this.forget(length),
                        );
                    },
                ),
                Some((_, letters)) => {
                    self.either(
                        fits,
                        |this| this.write_characters(length, index_in(region, start), count, letters.clone()),
                        |this| this.forget(length),
                    );
                }
                // A 0 before the stretch or after it is still there.
                None => self.either(
                    fits,
                    |this| {
                        let letters = this.opaque(NATURAL);
                        this.write_characters(length, index_in(region, start), count, letters);
                    },
                    |this| this.forget(length),
                ),
            }
        }
        match (
            ghosts.written.filter(|_| !filled.is_optional),
            brought.map(|it| it.written).filter(|it| it.as_constant() != Some(&ENDLESS.into())),
        ) {
            (Some(written), Some(source)) => self.either(
                end.at_most(&source),
                |this| this.extend_written(written, start, end.clone()),
                |this| {
                    // What follows the source's written part is unwritten from now on.
                    let keep = |this: &mut Self| this.set(written, start.clone().within(Int::ZERO, NATURAL.max()));
                    this.when(start.at_most(this.get(written)), |this| {
                        this.either(start.below(&source), |this| this.set(written, &source), keep)
                    });
                },
            ),
            (Some(written), None) => self.extend_written(written, start, end),
            (None, _) => {}
        }
    }

    fn zero_region(&mut self, region: &Region, ghosts: &RegionGhosts) {
        for cell in cells_of(region, ghosts) {
            if region.step == 0 { self.set(cell, 0) } else { _ = self.graph.step(Instr::Fill(cell, Contents::Zeros)) }
        }
    }

    /// The site's newest object is filled as a whole.
    pub(in crate::lower) fn ghost_reset(&mut self, site: SiteId, filling: Filling) {
        let Some(ghosts) = self.ghosts(site) else { return };
        for (region, own) in self.regions_of(site, &ghosts) {
            match filling {
                Filling::Zeros => self.zero_region(region, &own),
                Filling::Unwritten if cell_count(region) > 1 && own.written.is_some() => self.zero_region(region, &own),
                _ => cells_of(region, &own).for_each(|cell| self.forget(cell)),
            }
            own.length
                .into_iter()
                .for_each(|it| if filling == Filling::Zeros { self.set(it, 0) } else { self.forget(it) });
            own.written
                .into_iter()
                .for_each(|it| self.set(it, if filling == Filling::Unwritten { region.first } else { ENDLESS }));
        }
    }

    /// The site's newest object gets these contents.
    pub(in crate::lower) fn ghost_image(&mut self, site: SiteId, image: &Image) {
        let (Some(ghosts), file) = (self.ghosts(site), self.layout.file) else { return };
        for (region, own) in self.regions_of(site, &ghosts) {
            let end = region.end.min(image.size.min(ENDLESS as u64) as i64);
            let count =
                if region.step == 0 { 1 } else { (end - region.first - region.bytes).div_euclid(region.step) + 1 };
            // All elements past the given bytes are 0, so one of them stands for the rest.
            let given = if region.step == 0 {
                1
            } else {
                (image::given_bytes(image, file) - region.first).max(0) / region.step + 2
            };
            let element = |index| image::read(image, region.first + index * region.step, region.scalar?, file);
            let elements: Option<Vec<_>> =
                (given.min(count) <= MAX_TABLE_LENGTH).then(|| (0..given.min(count)).map(element).collect()).flatten();
            for (part, cell) in cells_of(region, &own).enumerate() {
                match elements.as_ref().map(|all| all.iter().map(|it| it[part].clone()).collect::<Vec<Int>>()) {
                    None => self.forget(cell),
                    Some(values) if region.step == 0 => self.set(cell, Value::constant(values[0].clone())),
                    Some(values) if values.iter().all(Int::is_zero) => {
                        _ = self.graph.step(Instr::Fill(cell, Contents::Zeros))
                    }
                    Some(values) => _ = self.graph.step(Instr::Fill(cell, Contents::Table(values.into()))),
                }
            }
            match (own.length, elements) {
                (Some(length), Some(all)) => {
                    self.set(length, all.iter().take_while(|it| !it[0].is_zero()).count() as i64)
                }
                (length, _) => length.into_iter().for_each(|it| self.forget(it)),
            }
            own.written.into_iter().for_each(|it| self.set(it, ENDLESS));
        }
    }

    /// What is known without ghost variables: of strings that nothing writes, and of `argv`.
    fn load_from_library(&mut self, pointer: &Pointer, sites: &[SiteId], scalar: Scalar, targets: &[Option<Var>]) {
        let (Some(&Some(target)), bytes) = (targets.first(), scalar.bytes(self.layout.file.pointer_bytes)) else {
            return;
        };
        let all = &self.layout.effects.points_to().sites;
        let is_terminated = |&site: &SiteId| match scalar {
            Scalar::Pointer(_) => {
                all[site.index()].origin == Origin::Arguments
                    && !all[site.index()].is_written
                    && !all[site.index()].is_escaped
            }
            Scalar::Int { ty, .. } => ty.bits == 8 * bytes && self.ends_at_first_zero(site, bytes),
            Scalar::Float(_) => false,
        };
        let is_aligned = pointer
            .targets
            .iter()
            .all(|it| it.offsets.flat().join(Class::new(0, bytes.into())).stride == i64::from(bytes));
        if sites.iter().all(is_terminated) && is_aligned {
            let (is_last, value) = (pointer.offset.plus(i64::from(bytes)).equals(&pointer.size), self.get(target));
            self.either(is_last, |this| this.set(target, 0), |this| this.assume(value.differs(0)));
        }
    }
}

/// Whether so many bytes from an offset on touch the region.
fn meets(region: &Region, at: &Value, bytes: &Value) -> Value {
    let is_before_end = if region.end < ENDLESS { at.below(region.end) } else { 1.into() };
    let meets = Value::from(0).below(bytes).and(is_before_end).and(Value::from(region.first).below(at.plus(bytes)));
    if region.step <= region.bytes {
        return meets;
    }
    let phase = at.minus(region.first).binary(BinaryOp::ModFloor, region.step.into());
    meets.and(phase.below(region.bytes).or(Value::from(region.step).below(phase.plus(bytes))))
}
