//! Makes a witness short and its values small, by trying simpler inputs for as long as the same check fails. It drops
//! stretches as in delta debugging (Zeller and Hildebrandt, 2002), and then lowers values: for
//! `while ? { assert ? < 100 }`, the inputs 7, 3, 9, 512 become 1, 100.

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::Witness;
use pincer_ir::number::Int;
use pincer_ir::{Expr, InputId, InputKind, Instr, TextForm};

use super::{attempt, listed};
use crate::limits::LIMITS;
use crate::under::search::Search;

pub fn shrink(search: &mut Search, witness: Witness, budget: &mut Budget) -> Witness {
    let count = witness.inputs().len();
    let is_plain = count <= 1 && witness.values().all(|value| value.is_zero());
    if is_plain || count > LIMITS.under.shrunk_inputs || budget.left() < (20 * count as u64).max(8 * witness.steps()) {
        return witness;
    }
    // A call of the library costs more than its one step, so only a replay tells what a try may need.
    let (values, before): (Vec<_>, _) = (witness.values().collect(), budget.left());
    attempt(search, (witness.entry(), before / 4), budget, listed(&values), |_| {});
    let limit = 2 * (before - budget.left()) + 100;
    let mut shrinker = Shrinker { search, best: witness, values, limit, budget };
    shrinker.start_coarsely();
    while shrinker.drop_stretches() | shrinker.halve_all() | shrinker.lower_each() {}
    shrinker.spell_with_letters();
    shrinker.best
}

struct Shrinker<'s, 'a> {
    search: &'s mut Search<'a>,
    best: Witness,
    values: Vec<Int>,
    limit: u64,
    budget: &'s mut Budget,
}

/// Fewer inputs are simpler, then smaller ones from the left, and positive ones.
fn complexity(values: &[Int]) -> (usize, Vec<(Int, bool)>) {
    (values.len(), values.iter().map(|value| (value.abs(), value.is_negative())).collect())
}

impl Shrinker<'_, '_> {
    fn improves(&mut self, values: Vec<Int>) -> bool {
        if self.budget.is_empty() || values == self.values {
            return false;
        }
        let (run, _) = attempt(self.search, (self.best.entry(), self.limit), self.budget, listed(&values), |_| {});
        let Some(witness) = run.witness_of(self.best.check()) else { return false };
        let values: Vec<Int> = witness.values().collect();
        let is_simpler = complexity(&values) < complexity(&self.values);
        if is_simpler {
            (self.best, self.values) = (witness, values);
        }
        is_simpler
    }

    /// The least byte of a text is `\x01`, and the least text of nine bytes is `-10000000`. Where only the length
    /// matters, a reader would rather see and type letters.
    fn spell_with_letters(&mut self) {
        let program = self.search.flow.program;
        let is_text_up_to = |id: InputId, most: i64| {
            program.input(id).kind == InputKind::Text
                && program.body(id.function).nodes.iter().any(|op| {
                    matches!(op.instr(), Some(Instr::Input { input, range: Some(range), .. })
                        if *input == id.index && range.1 == Expr::int(most))
                })
        };
        let ids: Vec<_> = self.best.inputs().iter().map(|input| input.0).collect();
        for (position, &id) in ids.iter().enumerate() {
            let mut values = self.values.clone();
            match &mut values[position..] {
                [byte, ..] if matches!(byte.to_i64(), Some(0..32 | 127..)) && is_text_up_to(id, 255) => {
                    *byte = Int::small(b'A'.into());
                }
                [form, number, ..]
                    if *form == Int::small(TextForm::Number as i64) && is_text_up_to(id, TextForm::Bytes as i64) =>
                {
                    let length = number.to_string().len();
                    if length <= LIMITS.under.plain_number_length {
                        continue;
                    }
                    (*form, *number) = (Int::small(TextForm::Letters as i64), length.into());
                }
                _ => continue,
            }
            let (run, _) = attempt(self.search, (self.best.entry(), self.limit), self.budget, listed(&values), |_| {});
            if let Some(witness) = run.witness_of(self.best.check()).filter(|it| it.values().eq(values.iter().cloned()))
            {
                (self.best, self.values) = (witness, values);
            }
        }
    }

    /// Dropping stretches can use up the budget on a long witness, of which mostly the count in front matters.
    fn start_coarsely(&mut self) {
        for position in 0..LIMITS.under.leading_inputs {
            if self.values.len() > LIMITS.under.long_witness_inputs {
                let zeros = vec![Int::ZERO; self.values.len() - position - 1];
                self.improves([&self.values[..=position], &zeros].concat());
                self.lower(position);
            }
        }
    }

    fn drop_stretches(&mut self) -> bool {
        let before = self.values.len();
        let halves = std::iter::successors(Some(before / 2), |len| Some(len / 2)).take_while(|len| *len > 4);
        for len in halves.chain([4, 3, 2, 1]) {
            let mut start = 0;
            while start + len <= self.values.len() && !self.budget.is_empty() {
                if !self.improves([&self.values[..start], &self.values[start + len..]].concat()) {
                    start += if len > 4 { len } else { 1 };
                }
            }
        }
        self.values.len() < before
    }

    /// Helps where inputs must stay equal or in order.
    fn halve_all(&mut self) -> bool {
        let mut improved = false;
        while self.values.len() > 1
            && self.improves(self.values.iter().map(|value| value.div_trunc(&2.into())).collect())
        {
            improved = true;
        }
        improved
    }

    fn lower_each(&mut self) -> bool {
        let (mut improved, mut position) = (false, 0);
        while position < self.values.len() && !self.budget.is_empty() {
            improved |= self.lower(position);
            position += 1;
        }
        improved
    }

    fn lower(&mut self, position: usize) -> bool {
        let Some(value) = self.values.get(position).cloned() else { return false };
        let digits = [8, 10, 16, 100, 256, 1000, 65536].map(|base| value.rem_trunc(&Int::small(base)));
        let mut smaller: Vec<Int> = (-2..=LIMITS.under.tried_values)
            .map(Int::small)
            .chain(digits)
            .filter(|small| small.abs() < value.abs())
            .collect();
        smaller.sort_by_key(|small| (small.abs(), small.is_negative()));
        smaller.dedup();
        smaller.into_iter().any(|small| self.put(position, small))
            || (value.is_negative() && self.put(position, -value)) | self.bisect(position)
    }

    fn put(&mut self, position: usize, value: Int) -> bool {
        let mut values = self.values.clone();
        values.get_mut(position).map(|slot| *slot = value).is_some() && self.improves(values)
    }

    /// Moves one value toward 0 in ever smaller strides.
    fn bisect(&mut self, position: usize) -> bool {
        let (mut improved, two) = (false, Int::small(2));
        let mut stride = self.values.get(position).map_or(Int::ZERO, |value| value.div_trunc(&two));
        while let Some(value) = self.values.get(position).filter(|_| !stride.is_zero() && !self.budget.is_empty()) {
            if self.put(position, value - &stride) {
                improved = true;
            } else {
                stride = stride.div_trunc(&two);
            }
        }
        improved
    }
}
