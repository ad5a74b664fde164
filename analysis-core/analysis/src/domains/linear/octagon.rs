//! Octagons (Miné): bounds on `±x` and on `±x ± y`, closed over the integers as Bagnara, Hill and Zaffanella do.
//!
//! From `x - y ≤ 0` and `x + y ≤ 3` the closure gets `2x ≤ 3`, and so `x ≤ 1`.

use pincer_ir::number::Int;
use pincer_solver::Cone;

use super::Shape;
use crate::domains::Empty;
use crate::limits::LIMITS;

const TWO: Int = Int::small(2);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Octagon;

/// Node `2·v` stands for variable `v` and node `2·v + 1` for its negation. An entry bounds the difference of two
/// nodes from above; `None` is no bound.
struct Matrix {
    nodes: usize,
    entries: Vec<Option<Int>>,
}

impl Shape for Octagon {
    const MAX_PACK: usize = LIMITS.domains.octagon_pack;

    fn project(size: usize, rows: Cone, kept: &[usize]) -> Result<Cone, Empty> {
        Ok(Matrix::closed(size, &rows)?.rows(kept, false))
    }

    fn join(size: usize, left: Cone, right: Cone) -> Cone {
        match (Matrix::closed(size, &left), Matrix::closed(size, &right)) {
            (Ok(mut joined), Ok(other)) => {
                for (own, other) in joined.entries.iter_mut().zip(other.entries) {
                    *own = own.take().zip(other).map(|(a, b)| a.max(b));
                }
                joined.rows(&(0..size).collect::<Vec<_>>(), false)
            }
            (Ok(_), Err(Empty)) => left,
            (Err(Empty), _) => right,
        }
    }

    fn closure(size: usize, rows: Cone) -> Option<Cone> {
        Some(Matrix::closed(size, &rows).map_or(rows, |matrix| matrix.rows(&(0..size).collect::<Vec<_>>(), true)))
    }
}

impl Matrix {
    fn closed(size: usize, rows: &Cone) -> Result<Matrix, Empty> {
        let nodes = 2 * size;
        let mut matrix = Matrix { nodes, entries: vec![None; nodes * nodes] };
        (0..nodes).for_each(|node| matrix.lower(node, node, Int::ZERO));
        let opposites: Vec<Vec<Int>> = rows.lines.iter().map(|row| row.iter().map(|entry| -entry).collect()).collect();
        let all = || rows.rays.iter().chain(&rows.lines).chain(&opposites);
        let is_octagonal = |row: &&Vec<Int>| row[..size].iter().fold(Int::ZERO, |sum, it| sum + it * it) <= TWO;
        all().filter(is_octagonal).for_each(|row| matrix.deduce(row));
        matrix.close()?;
        if !all().all(|row| is_octagonal(&row)) {
            all().filter(|row| !is_octagonal(row)).for_each(|row| matrix.deduce(row));
            matrix.close()?;
        }
        Ok(matrix)
    }

    fn get(&self, plus: usize, minus: usize) -> Option<&Int> {
        self.entries[plus * self.nodes + minus].as_ref()
    }

    /// Requires `plus - minus ≤ bound`.
    fn lower(&mut self, plus: usize, minus: usize, bound: Int) {
        if self.get(plus, minus).is_none_or(|old| bound < *old) {
            self.entries[(minus ^ 1) * self.nodes + (plus ^ 1)] = Some(bound.clone());
            self.entries[plus * self.nodes + minus] = Some(bound);
        }
    }

    fn most(&self, node: usize) -> Option<Int> {
        self.get(node, node ^ 1).map(|twice| twice.div_floor(&TWO))
    }

    /// Bounds each variable and each pair of the row `Σ weight·node ≤ constant` by the bounds of the others.
    fn deduce(&mut self, row: &[Int]) {
        let (constant, factors) = (&row[row.len() - 1], &row[..row.len() - 1]);
        let used = factors.iter().enumerate().filter(|(_, factor)| !factor.is_zero());
        let terms: Vec<(usize, Int)> =
            used.map(|(var, it)| (2 * var + usize::from(it.is_positive()), it.abs())).collect();
        for (index, first) in terms.iter().enumerate() {
            for second in &terms[..=index] {
                let shared = first.1.clone().min(second.1.clone());
                let rest = terms.iter().try_fold(constant.clone(), |sum, (node, weight)| {
                    let weight = if [first.0, second.0].contains(node) { weight - &shared } else { weight.clone() };
                    Some(if weight.is_zero() { sum } else { sum + weight * self.most(node ^ 1)? })
                });
                if let Some(bound) = rest.map(|rest| rest.div_floor(&shared)) {
                    self.lower(first.0, second.0 ^ 1, if first.0 == second.0 { bound * TWO } else { bound });
                }
            }
        }
    }

    /// Shortest paths, then even bounds for `2·x`, then what the bounds of two variables say of the pair.
    fn close(&mut self) -> Result<(), Empty> {
        for via in 0..self.nodes {
            for plus in 0..self.nodes {
                let Some(first) = self.get(plus, via).filter(|_| plus != via).cloned() else { continue };
                for minus in 0..self.nodes {
                    if let Some(sum) = self.get(via, minus).map(|second| &first + second) {
                        self.lower(plus, minus, sum);
                    }
                }
            }
            if self.has_negative_cycle() {
                return Err(Empty);
            }
        }
        let most: Vec<Option<Int>> = (0..self.nodes).map(|node| self.most(node)).collect();
        for (plus, first) in most.iter().enumerate() {
            for (other, second) in most.iter().enumerate() {
                first.iter().zip(second).for_each(|(first, second)| self.lower(plus, other ^ 1, first + second));
            }
        }
        if self.has_negative_cycle() { Err(Empty) } else { Ok(()) }
    }

    fn has_negative_cycle(&self) -> bool {
        (0..self.nodes).any(|node| self.get(node, node).is_some_and(Int::is_negative))
    }

    /// Unless `implied_too`, without the pairs' bounds that follow from those of their variables.
    fn rows(&self, kept: &[usize], implied_too: bool) -> Cone {
        let nodes: Vec<(usize, usize)> =
            kept.iter().enumerate().flat_map(|(at, var)| [(at, 2 * var), (at, 2 * var + 1)]).collect();
        let row = |terms: &[(usize, usize)], bound: Int| {
            let mut row = vec![Int::ZERO; kept.len()];
            terms.iter().for_each(|&(at, node)| row[at] = if node % 2 == 0 { Int::MINUS_ONE } else { Int::ONE });
            row.push(bound);
            row
        };
        let mut rays = Vec::new();
        for &first in &nodes {
            rays.extend(self.most(first.1).map(|most| row(&[first], most)));
            for &second in nodes.iter().take_while(|second| second.0 < first.0) {
                let implied = self.most(first.1).zip(self.most(second.1)).map(|(a, b)| a + b).filter(|_| !implied_too);
                let bound = self.get(first.1, second.1 ^ 1).filter(|&bound| implied.is_none_or(|it| *bound < it));
                rays.extend(bound.map(|bound| row(&[first, second], bound.clone())));
            }
        }
        Cone { lines: Vec::new(), rays }
    }
}
