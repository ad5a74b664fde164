//! Cubes: conjunctions of atoms on the variables, each of which describes some states from which a run may fail.
//!
//! A variable is taken out of a cube by Fourier–Motzkin elimination: without `k`, `8 <= k && k < n` is `9 <= n`. The
//! atoms that stem from the check itself are marked as goals. A check is *lost* when an unknown value takes them all
//! away, since all that a caller could then do is to keep the run from getting there.

use std::collections::BTreeSet;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, Interval};
use pincer_ir::{CheckId, Expr, FunctionId, Program, Sort, Var};
use pincer_solver::{Constraint, Definition, Encoder, Poly, Symbol, Terms};
use rustc_hash::FxHashMap;

use super::harness::ROOT;
use crate::limits::LIMITS;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Atom {
    /// Neither `All` nor `Any`.
    pub constraint: Constraint,
    pub is_goal: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cube {
    /// The check that fails. `None` in a cube from which a run goes round a loop.
    pub check: Option<CheckId>,
    pub atoms: Vec<Atom>,
}

impl Cube {
    pub fn mentions(&self, symbol: Symbol) -> bool {
        self.atoms.iter().any(|atom| atom.constraint.mentions(symbol))
    }

    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let mut symbols = BTreeSet::new();
        self.atoms.iter().for_each(|atom| atom.constraint.for_each_symbol(|it| _ = symbols.insert(it)));
        symbols
    }

    pub fn goals(&self) -> impl Iterator<Item = &Constraint> {
        self.atoms.iter().filter(|atom| atom.is_goal).map(|atom| &atom.constraint)
    }

    pub fn has(&self, constraint: &Constraint) -> bool {
        self.atoms.iter().any(|atom| atom.constraint == *constraint)
    }

    /// Whether it has all the states of the other, as far as their atoms show.
    pub fn subsumes(&self, other: &Cube) -> bool {
        self.check == other.check && self.atoms.iter().all(|atom| other.has(&atom.constraint))
    }

    pub fn with(&self, constraints: impl IntoIterator<Item = Constraint>, is_goal: bool) -> Cube {
        let new = constraints.into_iter().map(|constraint| Atom { constraint, is_goal });
        Cube { check: self.check, atoms: self.atoms.iter().cloned().chain(new).collect() }
    }

    /// With the symbols replaced all at once.
    pub fn substituted(&self, image: impl Fn(Symbol) -> Option<Poly>) -> Cube {
        let replace = |atom: &Atom| Atom { constraint: atom.constraint.map(&mut |it| it.substitute(&image)), ..*atom };
        Cube { check: self.check, atoms: self.atoms.iter().map(replace).collect() }
    }
}

/// The symbols that cubes are made of, and the operations on cubes. Out of steps, these leave out cubes.
pub struct Space<'a> {
    pub program: &'a Program,
    pub terms: Terms,
    pub budget: Budget,
    pub lost: BTreeSet<CheckId>,
    symbols: FxHashMap<(FunctionId, Var), Symbol>,
    vars: FxHashMap<Symbol, (FunctionId, Var)>,
}

impl<'a> Space<'a> {
    pub fn new(program: &'a Program, budget: Budget) -> Self {
        let (terms, lost, symbols, vars) = Default::default();
        let mut space = Space { program, terms, budget, lost, symbols, vars };
        // Conditions are written in the order of their symbols.
        program.body(ROOT).parameters.iter().for_each(|&var| _ = space.symbol(ROOT, var));
        space
    }

    pub fn symbol(&mut self, function: FunctionId, var: Var) -> Symbol {
        let key = (if var.is_global() { ROOT } else { function }, var);
        *self.symbols.entry(key).or_insert_with(|| {
            let symbol = self.terms.fresh(Interval::from(&self.program.variable(function, var).values()));
            self.vars.insert(symbol, key);
            symbol
        })
    }

    /// The globals count as the root's.
    pub fn var(&self, symbol: Symbol) -> Option<(FunctionId, Var)> {
        self.vars.get(&symbol).copied()
    }

    fn encoder(&mut self, function: FunctionId, expr: &Expr) -> impl Encoder {
        let (program, kept) = (self.program, &self.program.body(ROOT).outline().kept_parameters);
        // In the end an argument's offset counts as 0. The sooner it does, the less is lost to rounding.
        let is_zero = |var| {
            function == ROOT && program.variable(ROOT, var).sort == Sort::Offset && kept.iter().any(|it| it.1 == var)
        };
        let value = |var| (var, if is_zero(var) { Poly::ZERO } else { self.symbol(function, var).into() });
        let values: Vec<_> = expr.vars().into_iter().map(value).collect();
        self.terms.encoder(move |var| values.iter().find(|it| it.0 == var).map(|it| it.1.clone()))
    }

    pub fn value(&mut self, function: FunctionId, expr: &Expr) -> Option<Poly> {
        self.encoder(function, expr).value(expr)
    }

    pub fn condition(&mut self, function: FunctionId, expr: &Expr) -> Option<Constraint> {
        self.encoder(function, expr).condition(expr)
    }

    pub fn is_unsat(&mut self, constraints: &[Constraint]) -> bool {
        let terms = &self.terms;
        self.budget.lend(LIMITS.precondition.query_steps, |budget| terms.solve(constraints, budget).is_unsat())
    }

    pub fn lose(&mut self, cube: &Cube) -> Vec<Cube> {
        self.lost.extend(cube.check);
        Vec::new()
    }

    /// The cubes whose union is this one and the constraint. They are on variables alone.
    pub fn conjoin(&mut self, cube: &Cube, constraint: &Constraint, is_goal: bool) -> Vec<Cube> {
        match disjuncts(&constraint.prune(&mut |poly| self.terms.bounds(poly))) {
            Some(cases) => cases.into_iter().flat_map(|case| self.settle(cube.with(case, is_goal))).collect(),
            None if is_goal => self.lose(cube),
            None => self.settle(cube.clone()),
        }
    }

    /// Simplifies a cube, and takes out the symbols that stand for divisions, wrap-around and the like.
    pub fn settle(&mut self, cube: Cube) -> Vec<Cube> {
        let Some(cube) = self.simplified(cube) else { return Vec::new() };
        let Some(symbol) = cube.symbols().into_iter().rfind(|&it| self.terms.definition(it).is_some()) else {
            return vec![cube];
        };
        let (poly, bounds) = (Poly::symbol(symbol), self.terms.symbol_bounds(symbol).clone());
        let meaning = match self.terms.definition(symbol) {
            Some(Definition::Remainder(_, divisor)) if divisor.as_constant().is_none() => {
                let is_below =
                    Constraint::all([Constraint::non_negative(poly.clone()), Constraint::less(&poly, divisor)]);
                let is_above = Constraint::all([Constraint::non_negative(-&poly), Constraint::less(divisor, &poly)]);
                Constraint::any([is_below, is_above])
            }
            _ => self.terms.meaning(symbol).cloned().unwrap_or(Constraint::TRUE),
        };
        let meaning = Constraint::all([meaning, Constraint::within(&poly, &bounds)]);
        let Some(cases) = disjuncts(&meaning) else { return self.forget(&cube, symbol, &bounds) };
        let few = bounds.width().and_then(|it| it.to_usize()).filter(|&it| it < LIMITS.precondition.listed_values);
        let mut cubes = Vec::new();
        for case in cases.into_iter().map(|case| cube.with(case, false)) {
            let solution = case.atoms.iter().filter(|it| !it.is_goal).find_map(|it| solved(&it.constraint, symbol));
            let values: Vec<Poly> = match (solution, few.zip(bounds.low.clone())) {
                (Some(value), _) => vec![value],
                (None, Some((width, low))) => (0..=width).map(|step| (&low + Int::from(step)).into()).collect(),
                (None, None) => {
                    cubes.extend(self.forget(&case, symbol, &Interval::ALL));
                    continue;
                }
            };
            values.iter().for_each(|value| cubes.extend(self.assign(&case, symbol, value)));
        }
        cubes
    }

    pub fn assign(&mut self, cube: &Cube, symbol: Symbol, value: &Poly) -> Vec<Cube> {
        let mut is_small = true;
        let mut check = |poly: &Poly| {
            let image = poly.try_replace(symbol, value);
            is_small &= image.is_some_and(|it| it.degree() <= LIMITS.precondition.degree);
        };
        cube.atoms.iter().for_each(|atom| atom.constraint.for_each_poly(&mut check));
        match is_small {
            true => self.settle(cube.substituted(|it| (it == symbol).then(|| value.clone()))),
            false => self.forget(cube, symbol, &Interval::ALL),
        }
    }

    /// The symbol is a value that no caller decides, within these bounds.
    pub fn forget(&mut self, cube: &Cube, symbol: Symbol, bounds: &Interval) -> Vec<Cube> {
        if let Some(value) = bounds.as_single() {
            return self.assign(cube, symbol, &value.clone().into());
        }
        let cubes = self.eliminate(cube, symbol, bounds);
        if cube.check.is_some() && cubes.iter().any(|it| it.goals().next().is_none()) { self.lose(cube) } else { cubes }
    }

    /// The states that some value of the symbol within the bounds extends to one of the cube, and maybe more.
    pub fn eliminate(&mut self, cube: &Cube, symbol: Symbol, bounds: &Interval) -> Vec<Cube> {
        let cube = cube.with(Constraint::within(&Poly::symbol(symbol), bounds).conjuncts().to_vec(), false);
        if let Some((value, is_goal)) =
            cube.atoms.iter().find_map(|it| Some((solved(&it.constraint, symbol)?, it.is_goal)))
        {
            let mut cube = cube;
            cube.atoms.iter_mut().for_each(|it| it.is_goal |= is_goal && it.constraint.mentions(symbol));
            return self.assign(&cube, symbol, &value);
        }
        let (with, without): (Vec<_>, Vec<_>) = cube.atoms.into_iter().partition(|it| it.constraint.mentions(symbol));
        let (mut rows, mut splits) = (Vec::new(), Vec::new());
        for Atom { constraint, is_goal } in with {
            match constraint {
                Constraint::NonNegative(poly) => rows.push((poly, is_goal)),
                Constraint::Zero(poly) => rows.extend([(-&poly, is_goal), (poly, is_goal)]),
                Constraint::NonZero(poly) => splits.push((poly, is_goal)),
                _ => {}
            }
        }
        // A disequality is two inequalities. Only the first is worth the cases.
        let sides = splits.first().map_or(vec![None], |(poly, is_goal)| {
            [poly.clone(), -poly].map(|side| Some((side - Poly::int(1), *is_goal))).into()
        });
        let mut cubes = Vec::new();
        for side in sides {
            let rows = rows.iter().chain(&side).filter_map(|(poly, is_goal)| Some((poly.isolate(symbol)?, *is_goal)));
            let (lower, upper): (Vec<_>, Vec<_>) = rows.partition(|((factor, _), _)| factor.is_positive());
            let mut atoms = without.clone();
            for ((a, below), is_goal) in &lower {
                atoms.extend(upper.iter().map(|((b, above), is_also_goal)| Atom {
                    constraint: Constraint::non_negative(below.scale(&b.abs()) + above.scale(a)),
                    is_goal: *is_goal || *is_also_goal,
                }));
            }
            cubes.extend(self.settle(Cube { check: cube.check, atoms }));
        }
        cubes
    }

    /// Without the atoms that the types or a stronger one decide. `None` if no state is in it.
    fn simplified(&mut self, cube: Cube) -> Option<Cube> {
        self.budget.pay(4 + 4 * cube.atoms.iter().map(|it| it.constraint.size()).sum::<u64>())?;
        let mut atoms: Vec<Atom> = Vec::new();
        for Atom { constraint, is_goal } in cube.atoms {
            // The bounds of a defined symbol must stay until it is gone.
            let mut is_plain = true;
            constraint.for_each_symbol(|it| is_plain &= self.var(it).is_some());
            let constraint = if is_plain { constraint.prune(&mut |poly| self.terms.bounds(poly)) } else { constraint };
            match (constraint.as_constant(), atoms.iter_mut().find(|it| is_parallel(&it.constraint, &constraint))) {
                (Some(false), _) => return None,
                (Some(true), _) => {}
                (None, None) => atoms.push(Atom { constraint, is_goal }),
                (None, Some(known)) => {
                    known.is_goal |= is_goal;
                    if let (Constraint::NonNegative(old), Constraint::NonNegative(new)) =
                        (&known.constraint, &constraint)
                        && new.constant() < old.constant()
                    {
                        known.constraint = constraint;
                    }
                }
            }
        }
        let cube = Cube { check: cube.check, atoms };
        let constraints: Vec<_> = cube.atoms.iter().map(|it| it.constraint.clone()).collect();
        let is_shared = |symbol| constraints.iter().filter(|it| it.mentions(symbol)).count() > 1;
        (!cube.symbols().into_iter().any(is_shared) || !self.is_unsat(&constraints)).then_some(cube)
    }
}

/// Whether they are equal, or bound the same sum from the same side.
fn is_parallel(one: &Constraint, other: &Constraint) -> bool {
    match (one, other) {
        (Constraint::NonNegative(one), Constraint::NonNegative(other)) => one.terms() == other.terms(),
        _ => one == other,
    }
}

/// The symbol's value, if the atom is an equation that gives it without a division.
fn solved(atom: &Constraint, symbol: Symbol) -> Option<Poly> {
    let Constraint::Zero(poly) = atom else { return None };
    let (factor, rest) = poly.isolate(symbol)?;
    factor.abs().is_one().then(|| rest.scale(&-factor))
}

/// The disjunctive normal form. `None` if it has too many cases.
fn disjuncts(constraint: &Constraint) -> Option<Vec<Vec<Constraint>>> {
    let cases = match constraint {
        Constraint::Any(parts) => parts.iter().map(disjuncts).collect::<Option<Vec<_>>>()?.concat(),
        Constraint::All(parts) => parts.iter().try_fold(vec![Vec::new()], |cases, part| {
            let own = disjuncts(part)?;
            let product = cases.iter().flat_map(|case| own.iter().map(move |more| [&case[..], more].concat()));
            (cases.len() * own.len() <= LIMITS.precondition.cases).then(|| product.collect())
        })?,
        atom => vec![vec![atom.clone()]],
    };
    (cases.len() <= LIMITS.precondition.cases).then_some(cases)
}
