//! Arrays with symbolic indexes, as the history of their writes. Loads follow McCarthy's read-over-write axioms: after
//! `a[i] := 5` on zeros, `a[k]` is `k = i ? 5 : 0`.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use pincer_ir::Contents;
use pincer_ir::number::{Int, Interval};
use pincer_solver::{Constraint, Encoder, Poly, Symbol};
use rustc_hash::FxHasher;

use super::step::Stepper;
use crate::limits::LIMITS;
use crate::persistent::{List, Trie};

/// A value of `None` is unknown.
#[derive(Clone)]
pub enum Write {
    One {
        index: Poly,
        value: Option<Poly>,
    },
    /// In each round from 0 to before `count`, at `first + stride·round`. The stride is not 0.
    Many {
        first: Poly,
        stride: Int,
        count: Poly,
        round: Symbol,
        value: Option<Poly>,
    },
}

#[derive(Clone)]
pub struct Array {
    initial: Contents,
    /// Written at known indexes, before all of `writes`.
    cells: Trie<u32, Arc<Option<Poly>>>,
    cell_count: usize,
    writes: List<Write>,
    /// Equal for equal arrays of numbers; `None` once a symbol is involved.
    pub digest: Option<u64>,
    /// Some write had an unknown value.
    pub has_forgotten: bool,
}

impl Array {
    pub fn new(initial: Contents) -> Array {
        Array {
            initial,
            cells: Trie::default(),
            cell_count: 0,
            writes: List::default(),
            digest: Some(0),
            has_forgotten: false,
        }
    }

    pub fn write(&mut self, write: Write) {
        self.has_forgotten |= matches!(write, Write::One { value: None, .. } | Write::Many { value: None, .. });
        let cell = match &write {
            Write::One { index, value } if self.writes.is_empty() => cell_number(index).map(|cell| (cell, value)),
            _ => None,
        };
        let Some((cell, value)) = cell else {
            self.digest = None;
            return self.writes.push(write);
        };
        let hash = |value: &Option<Poly>| {
            let mut hasher = FxHasher::default();
            (cell, value).hash(&mut hasher);
            hasher.finish()
        };
        let old = self.cells.get(cell).map(|old| &**old);
        let is_plain = value.as_ref().is_none_or(|value| value.as_constant().is_some());
        self.digest = self.digest.filter(|_| is_plain).map(|digest| digest ^ old.map_or(0, hash) ^ hash(value));
        self.cell_count += usize::from(old.is_none());
        *self.cells.slot(cell) = Some(Arc::new(value.clone()));
    }

    /// The last value that is seen to be written there without any reasoning.
    pub fn written_at(&self, sought: &Poly) -> Option<Poly> {
        self.writes.iter().take(LIMITS.under.recalled_writes).find_map(|write| match write {
            Write::One { index, value } if index == sought => value.clone(),
            _ => None,
        })
    }

    /// Oldest first.
    pub fn history(&self) -> Vec<Write> {
        let mut history = Vec::new();
        self.cells
            .for_each(|cell, value| history.push(Write::One { index: Poly::int(cell), value: (**value).clone() }));
        history.extend(self.writes.since(0));
        history
    }

    /// Before all of `writes`.
    fn element(&self, index: &Int) -> Option<Poly> {
        if let Some(written) = cell_number(&index.clone().into()).and_then(|cell| self.cells.get(cell)) {
            return (**written).clone();
        }
        match &self.initial {
            Contents::Zeros => Some(Poly::ZERO),
            Contents::Table(table) => {
                Some(index.to_usize().and_then(|at| table.get(at)).cloned().unwrap_or_default().into())
            }
            Contents::Opaque => None,
        }
    }

    /// The indexes, in order, at which `element` may be other than 0. `None` when there are too many.
    fn special_indexes(&self) -> Option<Vec<u32>> {
        let table = match &self.initial {
            Contents::Zeros => 0,
            Contents::Table(table) => table.len(),
            Contents::Opaque => return None,
        };
        (table.max(self.cell_count) <= LIMITS.under.load_cases).then(|| {
            let mut indexes: Vec<u32> = (0..table as u32).collect();
            self.cells.for_each(|cell, _| indexes.extend((cell as usize >= table).then_some(cell)));
            indexes
        })
    }
}

fn cell_number(index: &Poly) -> Option<u32> {
    index.as_constant()?.to_i64()?.try_into().ok()
}

impl Stepper<'_, '_> {
    /// `None` when the element is unknown.
    pub fn load(&mut self, array: &Array, index: &Poly) -> Option<Poly> {
        let (mut candidates, mut last) = (Vec::new(), None);
        for write in array.writes.iter() {
            self.pay(30)?;
            let (hits, value) = self.meet(write, index)?;
            match self.prune(&hits).as_constant() {
                Some(false) => {}
                Some(true) => {
                    last = Some(value);
                    break;
                }
                None => candidates.push((hits, value)),
            }
        }
        let mut last = last.unwrap_or_else(|| self.load_initial(array, index));
        if last.is_none() && candidates.len() <= LIMITS.under.load_writes {
            // Mostly only what was written is read.
            let is_written = Constraint::any(candidates.iter().map(|(hits, _)| hits.clone()));
            if self.state.path.valuation(&self.engine.terms).satisfies(&is_written) {
                self.restrict(is_written)?;
                last = candidates.pop()?.1;
            }
        }
        if candidates.len() <= LIMITS.under.load_writes
            && last.is_some()
            && candidates.iter().all(|(_, value)| value.is_some())
        {
            return candidates.into_iter().try_rfold(last?, |older, (hits, value)| self.choose(hits, value?, older));
        }
        for (hits, value) in candidates {
            if self.state.path.valuation(&self.engine.terms).satisfies(&hits) {
                return self.restrict(hits).and(value);
            }
            self.restrict(hits.negated())?;
        }
        last
    }

    /// When the write was to that index, and what it wrote there.
    fn meet(&mut self, write: &Write, index: &Poly) -> Option<(Constraint, Option<Poly>)> {
        Some(match write {
            Write::One { index: written, value } => {
                (Constraint::zero(self.simplify(&(index - written))), value.as_ref().map(|value| self.simplify(value)))
            }
            Write::Many { first, stride, count, round, value } => {
                let offset = self.simplify(&(index - first));
                let nth = self.quotient(&offset, &stride.clone().into())?;
                let hits = Constraint::all([
                    Constraint::multiple(offset, stride),
                    Constraint::non_negative(nth.clone()),
                    Constraint::less(&nth, &self.simplify(count)),
                ]);
                (hits, value.as_ref().and_then(|value| Some(self.simplify(&value.try_replace(*round, &nth)?))))
            }
        })
    }

    fn load_initial(&mut self, array: &Array, index: &Poly) -> Option<Poly> {
        let cases = index.as_constant().is_none().then(|| self.cases(array, index)).flatten();
        if let Some(cases) = cases {
            return self.select(cases);
        }
        if array.cell_count == 0 && array.initial == Contents::Opaque {
            return None;
        }
        array.element(&self.fix(index)?).map(|value| self.simplify(&value))
    }

    /// One for each stretch of equal elements.
    fn cases(&mut self, array: &Array, index: &Poly) -> Option<Vec<(Constraint, Poly)>> {
        let special = array.special_indexes()?;
        self.pay(20 * special.len() as u64)?;
        let mut stretches = vec![(Interval::ALL, Poly::ZERO)];
        for start in special.into_iter().flat_map(|at| [Int::from(at), Int::from(at) + Int::ONE]) {
            let value = self.simplify(&array.element(&start)?);
            if let Some((bounds, _)) = stretches.last_mut().filter(|(_, last)| *last != value) {
                bounds.high = Some(&start - Int::ONE);
                stretches.push((Interval::at_least(start), value));
            }
        }
        Some(stretches.into_iter().map(|(bounds, value)| (Constraint::within(index, &bounds), value)).collect())
    }
}
