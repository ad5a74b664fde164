//! Carries failures back to a function's start, by Dijkstra's weakest preconditions in their negated form.
//!
//! An assignment is a substitution, a branch adds its condition, and a call takes its callee's failures with the
//! arguments put in. Before `if (k <= 100) t[k - 1]` with 8 slots, the cubes are `k <= 0` and `9 <= k <= 100`. Each
//! node is visited once, and `loops` stands in for the rounds of a loop.

use std::collections::BTreeSet;

use pincer_ir::number::Interval;
use pincer_ir::{CheckId, CheckKind, Expr, FunctionId, Instr, NodeId, Op, Point, Var, VariableKind};
use pincer_solver::{Constraint, Poly, Symbol};
use rustc_hash::FxHashMap;

use super::cube::{Cube, Space};
use super::harness::{Harness, ROOT};
use super::loops;
use crate::limits::LIMITS;
use crate::over::{Invariants, Status};

/// The cubes at the root's start from which a run may fail one of the checks. Those are named as in the whole program.
pub fn failures(
    space: &mut Space,
    invariants: &Invariants,
    harness: &Harness,
    checks: &BTreeSet<CheckId>,
) -> Vec<Cube> {
    let mut pass = Backward { space, invariants, harness, checks, summaries: FxHashMap::default(), depth: 0 };
    let cubes = pass.through(ROOT, None);
    if space.budget.is_empty() { Vec::new() } else { cubes }
}

struct Backward<'p, 'a> {
    space: &'p mut Space<'a>,
    invariants: &'p Invariants,
    harness: &'p Harness<'p>,
    checks: &'p BTreeSet<CheckId>,
    /// The failures of each callee's own. A function has none while they are being found.
    summaries: FxHashMap<FunctionId, Vec<Cube>>,
    depth: usize,
}

/// Cubes that hold after a call, and the symbol that gets its result.
type Afterwards<'c> = (&'c [Cube], Option<Symbol>);

impl Backward<'_, '_> {
    /// The cubes at the function's start: for those `afterwards`, or else for its own failures.
    fn through(&mut self, function: FunctionId, afterwards: Option<Afterwards>) -> Vec<Cube> {
        let (program, forest) = (self.space.program, self.space.program.body(function).loops());
        let mut before = vec![Vec::new(); forest.order.len()];
        self.depth += 1;
        for (position, &node) in forest.order.iter().enumerate().rev() {
            let point = Point { function, node };
            if !self.space.budget.spend(1) || !self.invariants.is_reachable(point) {
                continue;
            }
            let (invariants, innermost) =
                (self.invariants, (0..forest.loops.len()).rfind(|&it| forest.contains(it, node)));
            let after = |next: NodeId| {
                let mut cubes = match forest.position(next) {
                    _ if !invariants.is_taken(point, next) => Vec::new(),
                    Some(later) if later > position => before[later].clone(),
                    _ => vec![Cube { check: None, atoms: Vec::new() }],
                };
                // The rounds of an outer loop are none of this one's.
                cubes.retain(|cube| cube.check.is_some() || innermost.is_none_or(|it| forest.contains(it, next)));
                cubes
            };
            let mut cubes = match program.op(point) {
                Op::Step(instr, next) => self.step(point, instr, *next, after(*next), afterwards.is_none()),
                Op::Branch { condition, yes, no } => self.branch(function, condition, after(*yes), after(*no)),
                Op::Return(value) => afterwards.map_or(Vec::new(), |(cubes, result)| match result {
                    Some(result) => self.assign(cubes.to_vec(), result, function, value.as_ref()),
                    None => cubes.to_vec(),
                }),
                Op::Halt => Vec::new(),
            };
            if let Some(index) = forest.headed_by(node) {
                cubes = loops::before_loop(self.space, self.invariants, point, index, cubes);
            }
            before[position] = self.merged(cubes);
        }
        self.depth -= 1;
        let body = program.body(function);
        let locals = program.vars(function).filter(|var| !var.is_global() && !body.parameters.contains(var));
        locals.fold(before.swap_remove(0), |cubes, var| self.forget(cubes, function, var, None))
    }

    fn step(&mut self, point: Point, instr: &Instr, next: NodeId, cubes: Vec<Cube>, seeks_failures: bool) -> Vec<Cube> {
        let (program, function) = (self.space.program, point.function);
        match instr {
            Instr::Assign(var, value) => {
                let symbol = self.space.symbol(function, *var);
                self.assign(cubes, symbol, function, Some(value))
            }
            Instr::Assume(condition) => self.restrict(cubes, function, condition),
            Instr::Check(index, condition) if seeks_failures => {
                [self.seed(CheckId { function, index: *index }, condition), cubes].concat()
            }
            Instr::Call { target, callee, arguments } => {
                let callee = program.callee(*callee);
                let (mut inner, outer) = self.call(point, next, callee, *target, cubes);
                inner.extend(if seeks_failures { self.summary(callee) } else { Vec::new() });
                // In a recursive call the parameters are also the caller's, so all are replaced at once.
                let parameters = program.body(callee).parameters.iter().zip(arguments.iter());
                let image: FxHashMap<Symbol, Poly> = parameters
                    .filter_map(|(&var, value)| {
                        Some((self.space.symbol(callee, var), self.space.value(function, value)?))
                    })
                    .collect();
                let passed =
                    inner.iter().flat_map(|it| self.space.settle(it.substituted(|it| image.get(&it).cloned())));
                passed.chain(outer).collect()
            }
            Instr::Input { target, range: Some(range), .. } => {
                let is_above = Expr::binary(pincer_ir::BinaryOp::Le, range.0.clone(), Expr::Var(*target));
                let is_below = Expr::binary(pincer_ir::BinaryOp::Le, Expr::Var(*target), range.1.clone());
                let symbol = self.space.symbol(function, *target);
                let (with, without): (Vec<_>, Vec<_>) = cubes.into_iter().partition(|it| it.mentions(symbol));
                let with = [is_above, is_below].iter().fold(with, |cubes, it| self.restrict(cubes, function, it));
                [self.forget(with, function, *target, None), without].concat()
            }
            _ => {
                let written = program.op(point).writes(program.body(function));
                written.fold(cubes, |cubes, var| self.forget(cubes, function, var, Some((point, next))))
            }
        }
    }

    fn seed(&mut self, check: CheckId, condition: &Expr) -> Vec<Cube> {
        let kind = self.space.program.check(check).kind;
        let is_on_numbers =
            !kind.is_about_memory() || matches!(kind, CheckKind::NullDereference | CheckKind::OutOfBounds);
        let origin = self.harness.origin(check);
        if !is_on_numbers || !self.checks.contains(&origin) || self.invariants.status(check) == Status::Proved {
            return Vec::new();
        }
        let cube = Cube { check: Some(origin), atoms: Vec::new() };
        match self.space.condition(check.function, condition) {
            Some(passes) => self.space.conjoin(&cube, &passes.negated(), true),
            None => self.space.lose(&cube),
        }
    }

    fn summary(&mut self, function: FunctionId) -> Vec<Cube> {
        if !self.summaries.contains_key(&function) && self.depth < LIMITS.precondition.call_depth {
            self.summaries.insert(function, Vec::new());
            let cubes = self.through(function, None);
            self.summaries.insert(function, cubes);
        }
        self.summaries.get(&function).cloned().unwrap_or_default()
    }

    /// The cubes that the callee bears on, at its start, and all the others.
    fn call(
        &mut self,
        point: Point,
        next: NodeId,
        callee: FunctionId,
        target: Option<Var>,
        cubes: Vec<Cube>,
    ) -> (Vec<Cube>, Vec<Cube>) {
        let graph = self.space.program.call_graph();
        let written: Vec<_> = graph.mod_ref(callee).written.iter().chain(target).collect();
        let is_written = |(function, var): (FunctionId, Var)| {
            (var.is_global() || function == point.function) && written.contains(&var)
        };
        let is_affected = |cube: &Cube| cube.symbols().into_iter().filter_map(|it| self.space.var(it)).any(is_written);
        let (affected, others): (Vec<_>, Vec<_>) = cubes.into_iter().partition(is_affected);
        // The caller's loop is none of the callee's, whose own cubes for rounds would be mixed up with these.
        let is_followed = !graph.component(callee).is_recursive && self.depth < LIMITS.precondition.call_depth;
        let (followed, unknown): (Vec<_>, Vec<_>) =
            affected.into_iter().partition(|it| is_followed && it.check.is_some());
        let unknown =
            written.iter().fold(unknown, |cubes, &var| self.forget(cubes, point.function, var, Some((point, next))));
        let result = target.map(|var| self.space.symbol(point.function, var));
        let inner = if followed.is_empty() { followed } else { self.through(callee, Some((&followed, result))) };
        (inner, [unknown, others].concat())
    }

    /// A cube that both sides have needs no condition.
    fn branch(&mut self, function: FunctionId, condition: &Expr, yes: Vec<Cube>, no: Vec<Cube>) -> Vec<Cube> {
        let program = self.space.program;
        let is_mode = condition
            .mentions(|var| var.is_global() && program.variable(function, var).kind == VariableKind::Temporary);
        let Some(test) = self.space.condition(function, condition).filter(|_| !is_mode) else {
            return [yes, no].concat();
        };
        self.space.budget.charge((yes.len() * no.len()) as u64 / 8);
        let mut cubes = Vec::new();
        for (own, others, test) in [(&yes, &no, test.clone()), (&no, &yes, test.negated())] {
            for cube in own {
                match others.iter().any(|other| other.subsumes(cube)) {
                    true => cubes.push(cube.clone()),
                    false => cubes.extend(self.guarded(cube, &test)),
                }
            }
        }
        cubes
    }

    fn guarded(&mut self, cube: &Cube, test: &Constraint) -> Vec<Cube> {
        let mut cube = cube.clone();
        if cube.atoms.len() >= LIMITS.precondition.atoms {
            let goals =
                Cube { check: None, atoms: cube.atoms.iter().filter(|it| it.is_goal).cloned().collect() }.symbols();
            let is_unrelated = |it: &Constraint| !goals.iter().any(|&symbol| it.mentions(symbol));
            match cube.atoms.iter().position(|it| is_unrelated(&it.constraint)) {
                Some(oldest) => _ = cube.atoms.remove(oldest),
                None => return vec![cube],
            }
        }
        self.space.conjoin(&cube, test, false)
    }

    /// Adds a condition to the cubes with which it shares a variable.
    fn restrict(&mut self, cubes: Vec<Cube>, function: FunctionId, condition: &Expr) -> Vec<Cube> {
        let symbols: Vec<_> = condition.vars().into_iter().map(|var| self.space.symbol(function, var)).collect();
        let Some(test) = self.space.condition(function, condition) else { return cubes };
        let restrict = |cube: Cube| match symbols.iter().any(|&it| cube.mentions(it)) {
            true => self.guarded(&cube, &test),
            false => vec![cube],
        };
        cubes.into_iter().flat_map(restrict).collect()
    }

    fn assign(&mut self, cubes: Vec<Cube>, symbol: Symbol, function: FunctionId, value: Option<&Expr>) -> Vec<Cube> {
        if !cubes.iter().any(|it| it.mentions(symbol)) {
            return cubes;
        }
        let value = value.and_then(|value| self.space.value(function, value));
        let assign = |cube: Cube| match &value {
            _ if !cube.mentions(symbol) => vec![cube],
            Some(value) => self.space.assign(&cube, symbol, value),
            None => self.space.forget(&cube, symbol, &Interval::ALL),
        };
        cubes.into_iter().flat_map(assign).collect()
    }

    /// The variable gets a value that is not followed further, on this edge.
    fn forget(&mut self, cubes: Vec<Cube>, function: FunctionId, var: Var, edge: Option<(Point, NodeId)>) -> Vec<Cube> {
        let symbol = self.space.symbol(function, var);
        if !cubes.iter().any(|it| it.mentions(symbol)) {
            return cubes;
        }
        let values = edge.and_then(|(point, next)| self.invariants.value_after(point, next, &Expr::Var(var)));
        let bounds = loops::telling_bounds(values);
        let forget = |it: Cube| if it.mentions(symbol) { self.space.forget(&it, symbol, &bounds) } else { vec![it] };
        cubes.into_iter().flat_map(forget).collect()
    }

    /// Without the cubes that others subsume. Too many ways to one failure become one, with the guards that they share.
    fn merged(&mut self, mut cubes: Vec<Cube>) -> Vec<Cube> {
        self.space.budget.charge(cubes.len() as u64);
        cubes.retain(|cube| cube.check.is_none_or(|check| !self.space.lost.contains(&check)));
        cubes.sort_by_key(|cube| (cube.check, cube.atoms.len()));
        let mut merged = Vec::new();
        for all in cubes.chunk_by(|a, b| a.check == b.check) {
            let mut kept: Vec<Cube> = Vec::new();
            for cube in all {
                if kept.iter().any(|it| it.subsumes(cube)) {
                    continue;
                }
                let is_alike = |other: &Cube| other.goals().eq(cube.goals());
                let mut cube = cube.clone();
                if kept.iter().filter(|it| is_alike(it)).count() >= LIMITS.precondition.ways {
                    cube.atoms.retain(|atom| kept.iter().all(|it| !is_alike(it) || it.has(&atom.constraint)));
                    kept.retain(|it| !is_alike(it));
                }
                kept.push(cube);
            }
            merged.extend(if kept.len() > LIMITS.precondition.cubes { self.space.lose(&kept[0]) } else { kept });
        }
        merged
    }
}
