//! Negates the cubes at a function's start into a few clauses that a person can read.
//!
//! A clause may ask for more than its cube does, so guards that would only be clutter are left out. A pointer's
//! offset counts as 0 here, which makes its size the room after it: `offset(p) + 4 * n > size(p)` becomes "`p` points
//! to at least `4 * n` bytes".

use std::collections::BTreeMap;

use pincer_ir::number::{Int, Interval};
use pincer_ir::{CheckId, Expr, Sort, Var, VariableKind};
use pincer_solver::{Constraint, Poly, Symbol, Writer};

use super::cube::{Cube, Space};
use super::harness::ROOT;
use super::{Clause, Need};
use crate::limits::LIMITS;

/// A `Clause` on symbols.
#[derive(Clone, PartialEq)]
pub struct Candidate {
    given: Vec<Constraint>,
    /// For a `Need::Room`, its pointer and its bytes.
    room: Option<(Var, Poly)>,
    need: Constraint,
}

/// One of the cases that together hold all calls which satisfy some clauses.
pub struct Case {
    pub conditions: Vec<Expr>,
    pub live_pointers: Vec<Var>,
}

impl Candidate {
    fn constraint(&self) -> Constraint {
        Constraint::any(self.given.iter().map(Constraint::negated).chain([self.need.clone()]))
    }

    fn room(space: &mut Space, given: Vec<Constraint>, pointer: Var, bytes: Poly) -> Candidate {
        let [object, offset, size] = [0, 1, 2].map(|part| Poly::symbol(space.symbol(ROOT, Var(pointer.0 + part))));
        let is_inside = [Constraint::non_negative(offset.clone()), Constraint::at_most(&(offset + &bytes), &size)];
        let need = Constraint::all([Constraint::non_zero(object)].into_iter().chain(is_inside));
        Candidate { given, room: Some((pointer, bytes)), need }
    }
}

/// The sort of a variable that a caller decides and a reader knows by its name.
fn sort_of(space: &Space, symbol: Symbol) -> Option<Sort> {
    let (program, (function, var)) = (space.program, space.var(symbol)?);
    let (variable, parameters) = (program.variable(function, var), &program.body(ROOT).parameters);
    let is_known = match var.is_global() {
        true => {
            (variable.kind, variable.sort) == (VariableKind::Named, Sort::Integer)
                && parameters.iter().all(|&it| program.variable(ROOT, it).name != variable.name)
        }
        false => function == ROOT && parameters.contains(&var) && !matches!(variable.sort, Sort::Float(_)),
    };
    (is_known && !variable.name.is_empty()).then_some(variable.sort)
}

/// Whether it is about integers alone, or says whether a pointer is null.
fn is_sayable(space: &Space, atom: &Constraint) -> bool {
    let (mut are_integers, mut are_objects) = (true, true);
    atom.for_each_symbol(|symbol| {
        are_integers &= sort_of(space, symbol) == Some(Sort::Integer);
        are_objects &= matches!(sort_of(space, symbol), Some(Sort::Object | Sort::Owner));
    });
    let is_on_null = matches!(atom, Constraint::Zero(poly) | Constraint::NonZero(poly)
        if poly.as_single_symbol().is_some() && poly.constant().is_zero());
    are_integers || are_objects && is_on_null
}

/// The clauses of each check for which all cubes have one.
pub fn candidates(space: &mut Space, mut pending: Vec<Cube>) -> BTreeMap<CheckId, Vec<Candidate>> {
    let mut candidates = BTreeMap::<_, Vec<_>>::new();
    pending.reverse();
    while let Some(cube) = pending.pop() {
        let is_foreign = |symbol: &Symbol| matches!(sort_of(space, *symbol), None | Some(Sort::Offset));
        match cube.symbols().into_iter().find(is_foreign) {
            Some(offset) if sort_of(space, offset).is_some() => {
                pending.extend(space.assign(&cube, offset, &Poly::ZERO))
            }
            Some(unknown) => pending.extend(space.forget(&cube, unknown, &Interval::ALL)),
            None => match cube.check.zip(negation(space, &cube)) {
                Some((check, candidate)) => candidates.entry(check).or_default().push(candidate),
                None => _ = space.lose(&cube),
            },
        }
    }
    candidates.retain(|check, _| !space.lost.contains(check));
    candidates
}

fn negation(space: &mut Space, cube: &Cube) -> Option<Candidate> {
    let is_ordinary = |atom: &Constraint| {
        let mut bits = 0;
        atom.for_each_poly(&mut |poly| bits = bits.max(poly.bits()));
        bits <= LIMITS.precondition.ordinary_bits
    };
    let mut goals: Vec<_> = cube.goals().cloned().collect();
    let guards = cube.atoms.iter().filter(|it| !it.is_goal).map(|it| it.constraint.clone());
    if goals.is_empty() {
        goals = guards.clone().collect();
    }
    // Of several goals, one about a pointer's room is the need.
    let need = goals.remove(goals.iter().position(|it| !is_sayable(space, it)).or(goals.len().checked_sub(1))?);
    let guards = guards.filter(|it| *it != need && !goals.contains(it) && is_ordinary(it)).collect::<Vec<_>>();
    let mut given: Vec<_> = goals.into_iter().chain(guards).filter(|it| is_sayable(space, it)).collect();
    // `i < n` adds nothing to `i < 0 && n >= 0`.
    for index in (0..given.len()).rev() {
        let mut others = [&given[..], std::slice::from_ref(&need)].concat();
        others[index] = others[index].negated();
        if space.is_unsat(&others) {
            given.remove(index);
        }
    }
    given.truncate(LIMITS.precondition.guards);
    if is_sayable(space, &need) {
        return Some(Candidate { given, room: None, need: need.negated() });
    }
    let Constraint::NonNegative(poly) = need else { return None };
    let size = poly.symbols().find(|&it| sort_of(space, it) == Some(Sort::Size))?;
    let (factor, rest) = poly.isolate(size)?;
    let (bytes, pointer) = (rest + Poly::int(1), Var(space.var(size)?.1.0.checked_sub(2)?));
    let is_plain = factor == Int::MINUS_ONE && bytes.symbols().all(|it| sort_of(space, it) == Some(Sort::Integer));
    let is_ordinary = bytes.constant().is_negative() || bytes.constant().bits() <= LIMITS.precondition.ordinary_bits;
    (is_plain && is_ordinary).then(|| Candidate::room(space, given, pointer, bytes))
}

/// Few clauses that some arguments satisfy. They imply the candidates of as many checks as could be had.
pub fn choose(space: &mut Space, candidates: &BTreeMap<CheckId, Vec<Candidate>>) -> Vec<Candidate> {
    let mut chosen: Vec<Candidate> = Vec::new();
    for own in candidates.values() {
        let mut more = chosen.clone();
        more.extend(own.iter().filter(|it| !chosen.contains(it)).cloned());
        if more != chosen && is_satisfiable(space, &more) {
            let mut more = reduced(space, more);
            if more.len() > LIMITS.precondition.clauses {
                more = with_one_room_each(space, more);
            }
            chosen =
                if more.len() <= LIMITS.precondition.clauses && is_satisfiable(space, &more) { more } else { chosen };
        }
    }
    let fewer = with_one_room_each(space, chosen.clone());
    let mut chosen = if is_satisfiable(space, &fewer) { fewer } else { chosen };
    let first_symbol = |candidate: &Candidate| {
        let mut first = Symbol(u32::MAX);
        candidate.need.for_each_symbol(|it| first = first.min(it));
        first
    };
    chosen.sort_by_key(first_symbol);
    chosen
}

/// Two sizes for one pointer become the one that covers both, under the guards that they share. So the fields of a
/// struct ask for its size, and a loop's first round for no more than all its rounds.
fn with_one_room_each(space: &mut Space, clauses: Vec<Candidate>) -> Vec<Candidate> {
    let mut kept: Vec<Candidate> = Vec::new();
    for mut clause in clauses {
        while let Some((index, both)) =
            kept.iter().enumerate().find_map(|(at, it)| Some((at, joined(space, it, &clause)?)))
        {
            kept.remove(index);
            clause = both;
        }
        kept.push(clause);
    }
    kept
}

fn joined(space: &mut Space, one: &Candidate, other: &Candidate) -> Option<Candidate> {
    let ((pointer, bytes), (_, other_bytes)) =
        one.room.as_ref().zip(other.room.as_ref()).filter(|(a, b)| a.0 == b.0)?;
    let mut follows =
        |from: &Candidate, fact: &Constraint| space.is_unsat(&[&from.given[..], &[fact.negated()]].concat());
    let most = if follows(other, &Constraint::at_most(other_bytes, bytes)) {
        bytes
    } else {
        follows(one, &Constraint::at_most(bytes, other_bytes)).then_some(other_bytes)?
    };
    let mut given: Vec<_> = one.given.iter().filter(|it| follows(other, it)).cloned().collect();
    given.extend(other.given.iter().filter(|it| !one.given.contains(it) && follows(one, it)).cloned());
    Some(Candidate::room(space, given, *pointer, most.clone()))
}

fn is_satisfiable(space: &mut Space, clauses: &[Candidate]) -> bool {
    let (terms, constraints) = (&space.terms, clauses.iter().map(Candidate::constraint).collect::<Vec<_>>());
    space.budget.lend(LIMITS.precondition.query_steps, |budget| terms.solve(&constraints, budget).model().is_some())
}

/// The same condition, without the guards and the clauses that the others make needless.
fn reduced(space: &mut Space, mut clauses: Vec<Candidate>) -> Vec<Candidate> {
    let mut implies = |clauses: &[Candidate], clause: &Candidate| {
        let all: Vec<_> = clauses.iter().map(Candidate::constraint).chain([clause.constraint().negated()]).collect();
        space.is_unsat(&all)
    };
    for index in 0..clauses.len() {
        for guard in (0..clauses[index].given.len()).rev() {
            let mut stronger = clauses[index].clone();
            stronger.given.remove(guard);
            if implies(&clauses, &stronger) {
                clauses[index] = stronger;
            }
        }
    }
    for index in (0..clauses.len()).rev() {
        let clause = clauses.remove(index);
        if !implies(&clauses, &clause) {
            clauses.insert(index, clause);
        }
    }
    clauses
}

fn writer<'s>(space: &'s Space) -> Writer<impl Fn(Symbol) -> Option<Var> + 's> {
    Writer { var_of: |symbol| Some(space.var(symbol)?.1), notation: space.program.notation }
}

/// The first stage knows no disjunctions, so each guard divides the calls, as long as the cases stay few.
pub fn cases(space: &mut Space, clauses: &[Candidate]) -> Option<Vec<Case>> {
    let mut clauses: Vec<_> = clauses.iter().collect();
    clauses.sort_by_key(|clause| clause.given.len());
    let mut cases = vec![(Vec::<Constraint>::new(), Vec::<Var>::new())];
    for clause in clauses {
        let mut divided = Vec::new();
        for (known, live) in &cases {
            for (index, guard) in clause.given.iter().enumerate() {
                divided.push(([known, &clause.given[..index], &[guard.negated()]].concat(), live.clone()));
            }
            let live = live.iter().copied().chain(clause.room.as_ref().map(|room| room.0)).collect();
            divided.push(([known, &clause.given, clause.need.conjuncts()].concat(), live));
        }
        divided.retain(|(constraints, _)| !space.is_unsat(constraints));
        if divided.len() <= LIMITS.precondition.cases {
            cases = divided;
        } else {
            cases.iter_mut().for_each(|case| case.0.push(clause.constraint()));
        }
    }
    let case = |(mut constraints, live_pointers): (Vec<Constraint>, Vec<Var>)| {
        // Bounds go first, so that the relations carry them over to the other variables.
        constraints.sort_by_key(Constraint::size);
        let conditions = constraints.iter().map(|it| writer(space).condition(it)).collect::<Option<_>>()?;
        Some(Case { conditions, live_pointers })
    };
    cases.into_iter().map(case).collect()
}

/// Two bounds on one sum become one clause.
pub fn written(space: &Space, clauses: &[Candidate]) -> Option<Vec<Clause>> {
    let (writer, mut rest, mut written) = (writer(space), clauses.to_vec(), Vec::new());
    while !rest.is_empty() {
        let Candidate { given, room, need } = rest.remove(0);
        let opposite = rest.iter().enumerate().find_map(|(index, other)| match (&need, &other.need) {
            (Constraint::NonNegative(one), Constraint::NonNegative(two))
                if other.given == given && (one + two).as_constant().is_some() =>
            {
                let is_lower = one.terms().first()?.1.is_positive();
                Some((index, if is_lower { [one.clone(), two.clone()] } else { [two.clone(), one.clone()] }))
            }
            _ => None,
        });
        let need = match (room, opposite) {
            (Some((pointer, bytes)), _) => Need::Room { pointer, bytes: writer.sum(&bytes)? },
            (None, Some((index, [lower, upper]))) => {
                rest.remove(index);
                let value = writer.sum(&lower.with_constant(Int::ZERO))?;
                Need::Between { low: -lower.constant(), value, high: upper.constant().clone() }
            }
            (None, None) => Need::Holds(writer.condition(&need)?),
        };
        written.push(Clause { given: given.iter().map(|it| writer.condition(it)).collect::<Option<_>>()?, need });
    }
    Some(written)
}
