//! The double description method (Motzkin, Chernikova): from a cone's constraints to its generators, and back.
//!
//! A polyhedron in n dimensions is a cone in n + 1. The last entry of a constraint is its constant; that of a
//! generator is 0 for a direction, and the denominator for a point. So `0 ≤ 2x ≤ 3` has the constraints `[1, 0]` and
//! `[-2, 3]`, and the generators `[0, 1]` and `[3, 2]`.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;

use super::limits;

/// As generators: all sums of any multiples of lines and non-negative multiples of rays. As constraints: the lines
/// are equalities (`= 0`) and the rays inequalities (`≥ 0`).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cone {
    pub lines: Vec<Vec<Int>>,
    pub rays: Vec<Vec<Int>>,
}

pub fn dot(left: &[Int], right: &[Int]) -> Int {
    left.iter().zip(right).filter(|(a, _)| !a.is_zero()).fold(Int::ZERO, |sum, (a, b)| sum + a * b)
}

/// Combines a positive multiple of `vector` with one of `pivot`, so that a linear function that is `height` on the
/// first and `pivot_height` on the second is 0 on the result. The result has no common factor.
pub fn eliminate(vector: &[Int], height: &Int, pivot: &[Int], pivot_height: &Int) -> Vec<Int> {
    let height = if pivot_height.is_negative() { -height } else { height.clone() };
    let scale = pivot_height.abs();
    let mut sum: Vec<Int> = vector.iter().zip(pivot).map(|(own, other)| own * &scale - other * &height).collect();
    let divisor = sum.iter().fold(Int::ZERO, |divisor, entry| divisor.gcd(entry));
    if divisor > Int::ONE {
        sum.iter_mut().for_each(|entry| *entry = entry.div_trunc(&divisor));
    }
    sum
}

fn unit(dimensions: usize, axis: usize) -> Vec<Int> {
    (0..dimensions).map(|other| Int::from(other == axis)).collect()
}

impl Cone {
    /// The fewest generators of the polyhedron with these constraints. `None` past the limits.
    pub fn generators(mut self, dimensions: usize, budget: &mut Budget) -> Option<Cone> {
        self.rays.insert(0, unit(dimensions + 1, dimensions));
        self.dual(dimensions + 1, budget)
    }

    /// The fewest constraints of the polyhedron with these generators. `None` past the limits.
    pub fn constraints(&self, dimensions: usize, budget: &mut Budget) -> Option<Cone> {
        let mut constraints = self.dual(dimensions + 1, budget)?;
        // The facet at infinity, which no point lies on, says only that 1 ≥ 0.
        let points = || self.rays.iter().filter(|ray| !ray[dimensions].is_zero());
        constraints.rays.retain(|facet| points().any(|point| dot(facet, point).is_zero()));
        Some(constraints)
    }

    /// For generators: whether the polyhedron is not empty.
    pub fn has_point(&self) -> bool {
        self.rays.iter().any(|ray| ray.last().is_some_and(Int::is_positive))
    }

    fn dual(&self, dimensions: usize, budget: &mut Budget) -> Option<Cone> {
        if self.rays.len() > limits::RAYS {
            return None;
        }
        let mut lines: Vec<_> = (0..dimensions).map(|axis| unit(dimensions, axis)).collect();
        for equality in &self.lines {
            take_line(&mut lines, equality);
        }
        // Each ray comes with the set of the constraints so far that it lies on.
        let mut rays: Vec<(Vec<Int>, u128)> = Vec::new();
        for (index, constraint) in self.rays.iter().enumerate() {
            let bit = 1 << index;
            if !budget.spend(((rays.len() + lines.len()) * dimensions) as u64) {
                return None;
            }
            if let Some((line, height)) = take_line(&mut lines, constraint) {
                for (ray, on) in &mut rays {
                    (*ray, *on) = (eliminate(ray, &dot(constraint, ray), &line, &height), *on | bit);
                }
                rays.push((
                    if height.is_negative() { line.iter().map(|entry| -entry).collect() } else { line },
                    bit - 1,
                ));
                continue;
            }
            let heights: Vec<Int> = rays.iter().map(|(ray, _)| dot(constraint, ray)).collect();
            let with_sign =
                |sign: fn(&Int) -> bool| (0..rays.len()).filter(|&ray| sign(&heights[ray])).collect::<Vec<_>>();
            let (above, mut next) = (with_sign(Int::is_positive), Vec::new());
            for below in with_sign(Int::is_negative) {
                if next.len() > limits::RAYS || !budget.spend((above.len() * (4 + rays.len() / 8)) as u64) {
                    return None;
                }
                for &above in &above {
                    let shared = rays[above].1 & rays[below].1;
                    if rays.iter().filter(|(_, on)| on & shared == shared).nth(2).is_none() {
                        let ray = eliminate(&rays[below].0, &heights[below], &rays[above].0, &heights[above]);
                        next.push((ray, shared | bit));
                    }
                }
            }
            let staying = rays.into_iter().zip(&heights).filter(|(_, height)| !height.is_negative());
            rays = staying.map(|((ray, on), height)| (ray, if height.is_zero() { on | bit } else { on })).collect();
            rays.append(&mut next);
            if rays.len() > limits::RAYS {
                return None;
            }
        }
        Some(Cone { lines, rays: rays.into_iter().map(|(ray, _)| ray).collect() })
    }
}

/// Removes a line on which the constraint is not 0, and returns it with that value. Adds multiples of it to the other
/// lines, so that the constraint is 0 on them.
fn take_line(lines: &mut Vec<Vec<Int>>, constraint: &[Int]) -> Option<(Vec<Int>, Int)> {
    let line = lines.remove(lines.iter().position(|line| !dot(constraint, line).is_zero())?);
    let height = dot(constraint, &line);
    for other in lines {
        let own = dot(constraint, other);
        if !own.is_zero() {
            *other = eliminate(other, &own, &line, &height);
        }
    }
    Some((line, height))
}

#[cfg(test)]
mod tests {
    use super::*;
    use pincer_ir::budget::Cancel;

    fn vectors<const N: usize>(rows: &[[i32; N]]) -> Vec<Vec<Int>> {
        rows.iter().map(|row| row.map(Int::from).to_vec()).collect()
    }

    #[test]
    fn the_hull_of_points_has_only_its_facets() {
        let points =
            Cone { lines: Vec::new(), rays: vectors(&[[0, 0, 1], [1, 1, 1], [2, 6, 1], [1, 3, 1], [2, 0, 1]]) };
        let mut hull = points.constraints(2, &mut Budget::new(10_000, &Cancel::default())).unwrap();
        hull.rays.sort();
        assert_eq!(hull, Cone { lines: Vec::new(), rays: vectors(&[[-1, 0, 2], [0, 1, 0], [3, -1, 0]]) });
    }
}
