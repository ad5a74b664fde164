//! A state as independent packs of variables, each with its own constraints. `a ≤ b` and `c = d + 1` are two packs,
//! which `assume b < c` merges.

use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use pincer_ir::Var;
use pincer_ir::number::Int;
use pincer_solver::{Cone, LinearForm, Simplex};
use pincer_solver::{Constraint, Monomial, Poly, Symbol};

use super::linearise::Linear;
use super::{Shape, polyhedra::steps};
use crate::domains::Empty;
use crate::limits::LIMITS;
use crate::persistent::VarMap;

/// A variable that is in no pack may be anything.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Packed<S> {
    pub(super) map: VarMap<Arc<Pack>>,
    shape: PhantomData<S>,
}

/// Its rows link all of its variables.
#[derive(Debug)]
pub(super) struct Pack {
    /// Ascending.
    pub vars: Vec<Var>,
    pub rows: Cone,
    /// The closure of a widened pack would bring back what the widening dropped.
    is_widened: bool,
    /// For each variable, once asked: the least values of it and of its negation.
    ends: OnceLock<Result<Vec<[Option<Int>; 2]>, Empty>>,
}

impl PartialEq for Pack {
    fn eq(&self, other: &Pack) -> bool {
        (&self.vars, &self.rows, self.is_widened) == (&other.vars, &other.rows, other.is_widened)
    }
}

impl Eq for Pack {}

/// The form as a row over `size` variables that start with these. Terms of other variables are left out.
pub(super) fn dense(form: &Linear, vars: &[Var], size: usize) -> Vec<Int> {
    let mut row = vec![Int::ZERO; size];
    for (monomial, factor) in form.terms() {
        vars.binary_search(&Var(monomial[0].0)).into_iter().for_each(|index| row[index] = factor.clone());
    }
    row.push(form.constant().clone());
    row
}

fn form(row: &[Int]) -> LinearForm {
    let terms = row[..row.len() - 1].iter().cloned().enumerate();
    LinearForm::new(terms, row[row.len() - 1].clone())
}

/// `None` when no point satisfies the rows.
pub(super) fn simplex(size: usize, rows: &Cone) -> Option<Simplex> {
    let (mut simplex, budget) = (Simplex::with_columns(size), &mut steps());
    let sides = rows.lines.iter().flat_map(|row| [form(row), form(row).negated()]);
    sides.chain(rows.rays.iter().map(|row| form(row))).all(|row| simplex.add_row(row, budget)).then_some(simplex)
}

/// The row's least value among integers, or `None` if it has none.
pub(super) fn least(simplex: &mut Simplex, row: &[Int]) -> Option<Int> {
    simplex.maximum(&form(row).negated(), &mut steps()).map(|most| -most)
}

impl Pack {
    pub fn sparse(&self, row: &[Int]) -> Linear {
        let monomials = self.vars.iter().map(|var| Monomial::from_slice(&[Symbol(var.0)])).chain([Monomial::new()]);
        Poly::from_terms(monomials.zip(row.iter().cloned()))
    }

    /// Of the form's terms in this pack's variables, and its constant.
    fn least(&self, form: &Linear) -> Result<Option<Int>, Empty> {
        let size = self.vars.len();
        let row = dense(form, &self.vars, size);
        let mut used = (0..size).filter(|&index| !row[index].is_zero());
        let (Some(index), None) = (used.next(), used.next()) else {
            return Ok(least(&mut simplex(size, &self.rows).ok_or(Empty)?, &row));
        };
        let ends = self.ends.get_or_init(|| {
            let mut simplex = simplex(size, &self.rows).ok_or(Empty)?;
            let sides = self.vars.iter().map(|var| Poly::symbol(Symbol(var.0))).map(|it| [it.clone(), -it]);
            Ok(sides.map(|sides| sides.map(|side| least(&mut simplex, &dense(&side, &self.vars, size)))).collect())
        });
        let end = &ends.as_ref().map_err(|_| Empty)?[index][usize::from(row[index].is_negative())];
        Ok(end.as_ref().map(|end| end * row[index].abs() + form.constant()))
    }

    /// Each is at least 0, and together they say all.
    pub fn inequalities(&self) -> impl Iterator<Item = Linear> + '_ {
        let sides = self.rows.lines.iter().flat_map(|row| [self.sparse(row), -self.sparse(row)]);
        sides.chain(self.rows.rays.iter().map(|row| self.sparse(row)))
    }

    /// The rows of several variables that the bounds and the other such rows do not imply.
    pub fn relations(&self) -> Vec<Constraint> {
        let size = self.vars.len();
        let mut known = Cone::default();
        for side in self.vars.iter().map(|var| Poly::symbol(Symbol(var.0))).flat_map(|it| [-&it, it]) {
            let bound = self.least(&side).unwrap_or_default().map(|least| side.with_constant(-least));
            known.rays.extend(bound.map(|bound| dense(&bound, &self.vars, size)));
        }
        let rows: Vec<Linear> = self.inequalities().collect();
        let mut rows: Vec<(bool, &Linear)> = rows.iter().map(|row| (!rows.contains(&-row), row)).collect();
        rows.sort_by_key(|&(is_inequality, row)| (is_inequality, row.terms().len(), row.bits()));
        let mut relations = Vec::new();
        for (is_inequality, row) in rows {
            let as_row = dense(row, &self.vars, size);
            if simplex(size, &known).is_some_and(|mut it| least(&mut it, &as_row).is_none_or(|it| it.is_negative())) {
                relations.push(if is_inequality {
                    Constraint::non_negative(row.clone())
                } else {
                    Constraint::zero(row.clone())
                });
                if is_inequality { known.rays.push(as_row) } else { known.lines.push(as_row) }
            }
        }
        relations
    }
}

impl<S: Shape> Packed<S> {
    /// This state's packs that the other does not share.
    pub(super) fn packs_unlike(&self, other: &Self) -> Vec<Arc<Pack>> {
        let mut packs = Vec::new();
        self.map
            .for_each_difference(&other.map, |var, own, _| packs.extend(own.filter(|it| it.vars[0] == var).cloned()));
        packs
    }

    fn packs_of(&self, vars: impl IntoIterator<Item = Var>) -> Vec<Arc<Pack>> {
        let mut packs: Vec<Arc<Pack>> = vars.into_iter().filter_map(|var| self.map.get(var).cloned()).collect();
        packs.sort_by_key(|pack| pack.vars[0]);
        packs.dedup_by_key(|pack| pack.vars[0]);
        packs
    }

    /// The variables that both states constrain, but differently, in groups that fit a pack. Related variables stay
    /// together where they can; unrelated ones share a group too, so that a join can find relations between them.
    pub(super) fn groups_unlike(&self, other: &Self) -> Vec<Vec<Var>> {
        let mut left = std::collections::BTreeSet::new();
        self.map.for_each_difference(&other.map, |var, own, others| left.extend(own.and(others).map(|_| var)));
        let mut groups: Vec<Vec<Var>> = Vec::new();
        while let Some(first) = left.pop_first() {
            let (mut related, mut done) = (vec![first], 0);
            while let Some(&var) = related.get(done) {
                done += 1;
                let packs = [self, other].into_iter().filter_map(|state| state.map.get(var));
                related.extend(packs.flat_map(|pack| &pack.vars).filter(|var| left.remove(var)));
            }
            for part in related.chunks(S::MAX_PACK) {
                match groups.last_mut().filter(|group| group.len() + part.len() <= S::MAX_PACK) {
                    Some(group) => group.extend_from_slice(part),
                    None => groups.push(part.to_vec()),
                }
            }
        }
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups
    }

    /// Whether the variables make up whole packs, none of which comes from a widening.
    pub(super) fn are_whole_and_fresh(&self, vars: &[Var]) -> bool {
        let is_inside = |pack: &Arc<Pack>| !pack.is_widened && pack.vars.iter().all(|var| vars.contains(var));
        self.packs_of(vars.iter().copied()).iter().all(is_inside)
    }

    /// These variables and as many of those related to them as fit a pack, in order.
    pub(super) fn with_related(&self, needed: impl Iterator<Item = Var>) -> Vec<Var> {
        let mut vars: Vec<Var> = needed.collect();
        vars.sort_unstable();
        vars.dedup();
        let mut packs = self.packs_of(vars.clone());
        packs.sort_by_key(|pack| pack.vars.len());
        for &var in packs.iter().flat_map(|pack| &pack.vars) {
            if vars.len() < S::MAX_PACK && !vars.contains(&var) {
                vars.push(var);
            }
        }
        vars.sort_unstable();
        vars
    }

    /// What the state says of these variables, which ascend.
    pub(super) fn rows_of(&self, vars: &[Var]) -> Cone {
        let mut rows = Cone::default();
        for pack in self.packs_of(vars.iter().copied()) {
            let (inside, own) = Self::part_of(&pack, |var| vars.contains(var));
            let spread = |row: Vec<Int>| {
                let entry = |var| inside.binary_search(var).map_or(Int::ZERO, |index| row[index].clone());
                vars.iter().map(entry).chain(row.last().cloned()).collect()
            };
            rows.lines.extend(own.lines.into_iter().map(spread));
            rows.rays.extend(own.rays.into_iter().map(spread));
        }
        rows
    }

    fn part_of(pack: &Pack, is_kept: impl Fn(&Var) -> bool) -> (Vec<Var>, Cone) {
        let kept: Vec<usize> = (0..pack.vars.len()).filter(|&index| is_kept(&pack.vars[index])).collect();
        let rows = match kept.len() {
            0 => Cone::default(),
            count if count == pack.vars.len() => pack.rows.clone(),
            _ => S::project(pack.vars.len(), pack.rows.clone(), &kept).unwrap_or_default(),
        };
        (kept.into_iter().map(|index| pack.vars[index]).collect(), rows)
    }

    pub(super) fn remove(&mut self, pack: &Pack) {
        pack.vars.iter().for_each(|&var| self.map.set(var, None));
    }

    /// Makes the rows all that is known of these variables. The other variables of their old packs keep what holds among themselves.
    pub(super) fn replace(&mut self, vars: &[Var], rows: Cone, is_widened: bool) {
        for pack in self.packs_of(vars.iter().copied()) {
            self.remove(&pack);
            let (others, rows) = Self::part_of(&pack, |var| !vars.contains(var));
            self.insert(&others, rows, false);
        }
        self.insert(vars, rows, is_widened);
    }

    /// Adds rows over variables that are in no pack, as packs that are as small as can be.
    pub(super) fn insert(&mut self, vars: &[Var], mut rows: Cone, is_widened: bool) {
        let used = |row: &[Int]| (0..vars.len()).filter(|&it| !row[it].is_zero()).fold(0u32, |set, it| set | 1 << it);
        let mut sets: Vec<u32> = Vec::new();
        for list in [&mut rows.lines, &mut rows.rays] {
            list.retain(|row| used(row) != 0 && row.iter().all(|entry| entry.bits() <= LIMITS.domains.row_bits));
            list.sort_unstable();
            list.dedup();
            for set in list.iter().map(|row| used(row)) {
                let merged = sets.extract_if(.., |other| *other & set != 0).fold(set, |merged, other| merged | other);
                sets.push(merged);
            }
        }
        for set in sets {
            let members = || (0..vars.len()).filter(|index| set >> index & 1 == 1);
            let own = |list: &[Vec<Int>]| {
                let inside = list.iter().filter(|row| used(row) & set != 0);
                inside.map(|row| members().chain([vars.len()]).map(|index| row[index].clone()).collect()).collect()
            };
            let rows = Cone { lines: own(&rows.lines), rays: own(&rows.rays) };
            let pack = Arc::new(Pack {
                vars: members().map(|index| vars[index]).collect(),
                rows,
                is_widened,
                ends: OnceLock::new(),
            });
            pack.vars.iter().for_each(|&var| self.map.set(var, Some(pack.clone())));
        }
    }

    /// Requires each of the forms, which have the same variables, to be at least 0.
    pub(super) fn constrain(&mut self, mut forms: Vec<Linear>) -> Result<(), Empty> {
        for form in &mut forms {
            match Constraint::non_negative(form.clone()) {
                Constraint::NonNegative(tighter) => *form = tighter,
                decided if decided == Constraint::FALSE => return Err(Empty),
                _ => {}
            }
        }
        let is_useful = S::HAS_INEQUALITIES || forms.len() == 2;
        if !is_useful || forms.iter().all(|form| self.implies(form)) || forms[0].terms().len() > S::MAX_PACK {
            return Ok(());
        }
        let vars = self.with_related(forms[0].symbols().map(|symbol| Var(symbol.0)));
        let mut rows = self.rows_of(&vars);
        rows.rays.extend(forms.iter().map(|form| dense(form, &vars, vars.len())));
        let all: Vec<usize> = (0..vars.len()).collect();
        self.replace(&vars, S::project(vars.len(), rows, &all)?, false);
        Ok(())
    }

    /// The form's least value, or `None` if it has none.
    pub(super) fn least(&self, form: &Linear) -> Result<Option<Int>, Empty> {
        let vars = || form.symbols().map(|symbol| Var(symbol.0));
        let mut sum = Some(form.constant().clone()).filter(|_| vars().all(|var| self.map.get(var).is_some()));
        let form = form.with_constant(Int::ZERO);
        for pack in self.packs_of(vars()) {
            let Some(so_far) = sum else { break };
            sum = pack.least(&form)?.map(|least| so_far + least);
        }
        Ok(sum)
    }

    /// Whether the form is at least 0.
    pub(super) fn implies(&self, form: &Linear) -> bool {
        self.least(form).map_or(true, |least| least.is_some_and(|least| !least.is_negative()))
    }
}
