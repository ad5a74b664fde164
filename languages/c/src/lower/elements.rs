//! The analyses keep one summary for all elements of an array. So an element that is read at a constant index gets
//! a variable of its own, if its array is local and is only ever written at constant indexes.

use std::collections::{BTreeMap, BTreeSet};

use pincer_ir::number::Int;
use pincer_ir::{Contents, Expr, Instr, Op, Var};
use rustc_hash::FxHashMap;

use super::Lowerer;

const MAX_COPIES_PER_ARRAY: usize = 64;

/// For a node, the steps to put after it.
pub type Followers = FxHashMap<usize, Vec<Instr>>;

impl Lowerer<'_> {
    /// Makes the loads read the copies, and gives the steps that keep those up to date.
    pub(super) fn copy_elements(&mut self) -> Followers {
        let mut copies: BTreeMap<Var, BTreeMap<Int, Var>> = BTreeMap::new();
        for (array, indexes) in self.constant_reads() {
            let Some(ty) = self.variable(array).ty else { continue };
            let sort = self.variable(array).sort;
            let indexes = indexes.into_iter().take(MAX_COPIES_PER_ARRAY);
            copies.insert(array, indexes.map(|index| (index, self.temporary_as(Some(ty), sort))).collect());
        }
        for vars in &mut self.graph.body.clobbers {
            let more: Vec<_> = vars.iter().filter_map(|var| copies.get(var)).flat_map(BTreeMap::values).collect();
            vars.extend(more);
        }
        let copy_of = |array: &Var, index: &Int| copies.get(array)?.get(index).copied();
        let mut followers = Followers::default();
        for (id, op) in self.graph.body.nodes.iter_mut().enumerate() {
            let Op::Step(instr, _) = op else { continue };
            match &*instr {
                Instr::Load { target, array, index: Expr::Const(index) } => {
                    if let Some(copy) = copy_of(array, index) {
                        *instr = Instr::Assign(*target, Expr::Var(copy));
                    }
                }
                Instr::Store { array, index: Expr::Const(index), value } => {
                    followers.extend(copy_of(array, index).map(|copy| (id, vec![Instr::Assign(copy, value.clone())])));
                }
                Instr::Fill(array, contents) => {
                    let fill = |(index, &copy)| {
                        filled(contents, index).map_or(Instr::Havoc(copy), |it| Instr::Assign(copy, it))
                    };
                    followers.extend(copies.get(array).map(|copies| (id, copies.iter().map(fill).collect())));
                }
                _ => {}
            }
        }
        followers
    }

    fn constant_reads(&self) -> BTreeMap<Var, BTreeSet<Int>> {
        let (mut reads, mut excluded) = (BTreeMap::<_, BTreeSet<_>>::new(), BTreeSet::new());
        for op in &self.graph.body.nodes {
            match op {
                Op::Step(Instr::Load { array, index: Expr::Const(index), .. }, _) => {
                    reads.entry(*array).or_default().insert(index.clone())
                }
                Op::Step(Instr::Store { array, index, .. }, _) if !matches!(index, Expr::Const(_)) => {
                    excluded.insert(*array)
                }
                _ => continue,
            };
        }
        // Runs would see the copies of a ghost array.
        excluded.extend(self.own_ghosts.values().flat_map(|it| &it.changeable));
        reads.retain(|array, _| !array.is_global() && !excluded.contains(array));
        reads
    }
}

fn filled(contents: &Contents, index: &Int) -> Option<Expr> {
    let table = match contents {
        Contents::Zeros => &[],
        Contents::Table(table) => &table[..],
        Contents::Opaque => return None,
    };
    Some(Expr::Const(index.to_usize().and_then(|index| table.get(index)).cloned().unwrap_or_default()))
}
