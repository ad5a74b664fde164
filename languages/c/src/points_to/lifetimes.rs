//! Which objects on the stack a pointer may outlive, and which objects may have bytes that were never written.

use pincer_ir::SiteId;

use super::solver::{Node, OUTSIDE, Solver};
use super::{Origin, Site};
use crate::ast::{FunctionIndex, ObjectId};

/// The blocks of one function. Block 0 is its body.
#[derive(Default, Hash)]
pub struct Scopes {
    pub(super) parents: Vec<usize>,
    /// For each block, whether it holds a label or a `case`, by which a run may enter it halfway.
    pub(super) has_marks: Vec<bool>,
    /// For each local, its block.
    pub(super) blocks: Vec<usize>,
}

impl Scopes {
    /// Whether a run may get to the local without passing its declaration.
    pub fn may_be_skipped(&self, local: usize) -> bool {
        self.has_marks[self.blocks[local]]
    }

    fn is_within(&self, mut inner: usize, outer: usize) -> bool {
        while inner > outer {
            inner = self.parents[inner];
        }
        inner == outer
    }
}

/// What keeps a pointer, by how long it lasts.
#[derive(Clone, Copy)]
pub enum Holder {
    /// A variable in cells, in a block of a function.
    Local(FunctionIndex, usize),
    Result(FunctionIndex),
    Static,
}

/// The function and the block that an object on the stack ends with.
fn scope(origin: Origin, scopes: &[Scopes]) -> Option<(FunctionIndex, usize)> {
    match origin {
        Origin::Variable((Some(function), ObjectId::Local(local))) => Some((function, scopes[function].blocks[local])),
        Origin::Alloca { function, .. } => Some((function, 0)),
        _ => None,
    }
}

/// `in_cells` tells the sites that only stand for a struct in cells.
pub fn find_dangling(
    sites: &mut [Site],
    solver: &Solver,
    scopes: &[Scopes],
    variables: &[(Holder, Node)],
    in_cells: impl Fn(Origin) -> bool,
) {
    // Each with whether it lies in memory, where another function can put a pointer.
    let mut holders: Vec<_> = variables.iter().map(|&(holder, node)| (holder, node, false)).collect();
    for (site, object) in
        sites.iter().zip(&solver.objects).filter(|(site, _)| !matches!(site.origin, Origin::Variadic(_)))
    {
        let holder = match (site.origin, scope(site.origin, scopes)) {
            (Origin::Result(function), _) => Holder::Result(function),
            (_, Some((function, block))) => Holder::Local(function, block),
            _ => Holder::Static,
        };
        let cells = object.cells.iter().filter(|(shape, _)| shape.is_pointer());
        holders.extend(cells.map(|&(_, node)| (holder, node, !in_cells(site.origin))));
    }
    for (holder, node, is_in_memory) in holders {
        for location in solver.locations(node) {
            let site = &mut sites[location.site.index()];
            let Some((owner, block)) = scope(site.origin, scopes) else { continue };
            site.is_held_in_memory |= is_in_memory;
            site.may_dangle |= match holder {
                Holder::Local(function, own) if function == owner => !scopes[owner].is_within(own, block),
                // A caller gets the pointer through a result, a static or memory, each of which tells by itself.
                Holder::Local(..) => is_in_memory,
                Holder::Result(function) => function == owner,
                Holder::Static => true,
            };
        }
    }
}

/// Copies spread unwritten bytes. Through unknown pointers they spread among all that has escaped.
pub fn spread_unwritten(sites: &mut [Site], solver: &Solver) {
    let mut work: Vec<_> = (0..sites.len()).filter(|&site| sites[site].may_be_unwritten).collect();
    while let Some(source) = work.pop() {
        if sites[source].is_escaped && !std::mem::replace(&mut sites[OUTSIDE.index()].may_be_unwritten, true) {
            work.push(OUTSIDE.index());
        }
        for SiteId(target) in solver.objects[source].forwards.iter().map(|forward| forward.to.site) {
            let site = &mut sites[target as usize];
            site.may_lose_contents = true;
            work.extend((!std::mem::replace(&mut site.may_be_unwritten, true)).then_some(target as usize));
        }
    }
    if sites[OUTSIDE.index()].may_lose_contents {
        for site in sites.iter_mut().filter(|site| site.is_escaped && site.text.is_none()) {
            (site.may_be_unwritten, site.may_lose_contents) = (true, true);
        }
    }
}
