//! Eliminates "in every round" from a guard, by monotonicity: `2j < n` holds for all `j ≤ last` if `2·last < n`.

use pincer_solver::{Constraint, Poly, Symbol};

use super::ratio::difference;

/// Implies that the guard holds for each round from 0 to `last`, which is not negative. For a comparison that is
/// linear in the round, with a constant slope, the converse holds too.
pub fn always(guard: &Constraint, round: Symbol, last: &Poly) -> Constraint {
    guard.map_atoms(&mut |atom| {
        if !atom.mentions(round) {
            return atom.clone();
        }
        let at_first = atom.map(&mut |poly| poly.replace(round, &Poly::ZERO));
        let only_first = Constraint::all([Constraint::non_negative(-last), at_first.clone()]);
        let moving = |poly: &Poly| poly - poly.replace(round, &Poly::ZERO);
        match atom {
            Constraint::NonNegative(poly) => stays_non_negative(poly, round, last),
            Constraint::Zero(poly) => {
                let steady = always(&Constraint::zero(difference(poly, round)), round, last);
                Constraint::any([Constraint::all([at_first, steady]), only_first])
            }
            Constraint::NonZero(poly) => Constraint::any([
                stays_non_negative(&(poly - Poly::int(1)), round, last),
                stays_non_negative(&(Poly::int(-1) - poly), round, last),
                Constraint::multiple(poly.replace(round, &Poly::ZERO), &moving(poly).content()).negated(),
            ]),
            Constraint::Multiple(poly, modulus) | Constraint::NotMultiple(poly, modulus) => {
                if modulus.divides(&moving(poly).content()) { at_first } else { only_first }
            }
            Constraint::All(_) | Constraint::Any(_) => Constraint::FALSE,
        }
    })
}

/// At both ends, and monotone in between.
fn stays_non_negative(poly: &Poly, round: Symbol, last: &Poly) -> Constraint {
    let [first, end] = [&Poly::ZERO, last].map(|nth| Constraint::non_negative(poly.replace(round, nth)));
    let slope = difference(poly, round);
    if !slope.mentions(round) {
        return match slope.as_constant() {
            Some(slope) if slope.is_negative() => end,
            Some(_) => first,
            None => Constraint::all([first, end]),
        };
    }
    let before_last = last - Poly::int(1);
    Constraint::any([
        Constraint::all([first.clone(), stays_non_negative(&slope, round, &before_last)]),
        Constraint::all([end.clone(), stays_non_negative(&-slope, round, &before_last)]),
        Constraint::all([Constraint::non_negative(-last), first]),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;
    use pincer_ir::number::Int;

    #[test]
    fn implies_the_guard_in_every_round_and_is_exact_for_lines() {
        let (round, last) = (Symbol(0), Symbol(1));
        let j = Poly::symbol(round);
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let degree = rng.usize(1..=3);
            let poly = (0..=degree).fold(Poly::ZERO, |poly, _| poly * &j + Poly::int(rng.i64(-9..=9)));
            let guard = [Constraint::zero, Constraint::non_zero, Constraint::non_negative][rng.usize(..3)](poly);
            let condition = always(&guard, round, &last.into());
            for end in 0..7 {
                let truth = (0..=end).all(|nth| guard.holds(&mut |_| Int::small(nth)));
                let claim = condition.holds(&mut |_| Int::small(end));
                assert!(if degree == 1 { claim == truth } else { truth || !claim }, "{guard:?} up to {end}");
            }
        }
    }
}
