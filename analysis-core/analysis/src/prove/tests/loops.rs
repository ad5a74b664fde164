//! Random programs whose variables stay related, with assertions that are true or nearly so.

use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{self, Host, Machine};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, InputId, Instr, IntType, NodeId, Op, Point, Program, UnaryOp, Var};
use rustc_hash::FxHashMap;

use super::made_up;

const NAMES: [&str; 4] = ["i", "j", "k", "n"];

struct Writer(Rng);

pub fn program(seed: u64) -> String {
    let mut writer = Writer(Rng::with_seed(seed));
    let step = writer.0.i32(0..=2);
    let tail = if writer.0.bool() { "f(i + 1, n - 1)".to_owned() } else { format!("f(i, n - 1) + {step}") };
    let mut text = format!(
        "function f(i, n) {{\nj := i; k := 0\nif n <= 0 {{ return i }}\nassert 1\nreturn {tail}\n}}\n\
         function g(j, n) {{\ni := 0\nwhile i < n {{ i := i + 1; j := j + {step} }}\nreturn j\n}}\nn := ?\n"
    );
    for name in &NAMES[..3] {
        text += &format!("{name} := {}\n", ["0", "0", "1", "n", "rand(0, 2)"][writer.0.usize(..5)]);
    }
    for _ in 0..writer.0.usize(1..=2) {
        text += &writer.looping(1);
        text += "assert 1\nassert 1\n";
    }
    text
}

impl Writer {
    fn name(&mut self) -> &'static str {
        NAMES[self.0.usize(..NAMES.len())]
    }

    fn sum(&mut self) -> String {
        let (x, y, small) = (self.name(), self.name(), self.0.i32(1..=3));
        match self.0.u8(..12) {
            0 => format!("{x} + {y}"),
            1 => format!("{small} * {x}"),
            2 => format!("{x} - {small}"),
            3 => format!("{x} * {y}"),
            4 => format!("{x} mod {}", small + 1),
            5 => format!("({x} + {y}) / {}", small + 1),
            6 => self.0.i32(-1..=6).to_string(),
            _ => x.to_owned(),
        }
    }

    fn test(&mut self) -> String {
        let test = format!("{} {} {}", self.sum(), ["<", "<=", "<=", "=", "!="][self.0.usize(..5)], self.sum());
        if self.0.u8(..5) == 0 { format!("{test} or {}", self.test()) } else { test }
    }

    fn looping(&mut self, depth: u8) -> String {
        let counter = NAMES[self.0.usize(..3)];
        let condition = [format!("{counter} < n"), format!("{counter} < 6"), "?".to_owned()];
        let body: String = (0..self.0.usize(1..=3)).map(|_| self.statement(depth)).collect();
        format!("while {} {{\n{counter} := {counter} + 1\n{body}}}\n", condition[self.0.usize(..3)])
    }

    fn statement(&mut self, depth: u8) -> String {
        let target = NAMES[self.0.usize(..3)];
        match self.0.u8(..16) {
            0 if depth > 0 => self.looping(0),
            10 => "assert 1\n".to_owned(),
            1..=3 => format!("if {} {{\n{}}} else {{\n{}}}\n", self.test(), self.statement(0), self.statement(0)),
            4 => format!("{target} := {}\n", self.sum()),
            5 => format!("{target} := {target} + {}\n", self.name()),
            6 => format!("{target} := {target} + rand(0, 2)\n"),
            7 => format!("{target} := {}({}, {})\n", ["f", "g"][self.0.usize(..2)], self.name(), self.name()),
            8 => format!("if {} {{ break }}\n", self.test()),
            9 => format!("{target} := {} {} {}\n", self.name(), ["/", "mod"][self.0.usize(..2)], self.name()),
            _ => format!("{target} := {target} + {}\n", self.0.i32(-1..=3)),
        }
    }
}

/// Notes the values of some terms at some points.
struct Notes(Rng, FxHashMap<Point, Vec<(Expr, Option<IntSet>)>>);

impl Host for Notes {
    fn input(&mut self, _: InputId, allowed: &IntSet) -> Option<Int> {
        Some(made_up(allowed, &mut self.0))
    }

    fn observe(&mut self, machine: &Machine) {
        if let Some(terms) = self.1.get_mut(&machine.point()) {
            terms.retain(|(term, _)| machine.evaluate(term).is_some());
            for (term, seen) in terms {
                let value = machine.evaluate(term).map(IntSet::single);
                *seen = seen.take().into_iter().chain(value).reduce(|a, b| a.hull(&b));
            }
        }
    }
}

/// With each `assert 1` replaced by the tightest claim that a few runs leave standing.
pub fn with_likely_assertions(mut program: Program, seed: u64) -> Program {
    let (mut random, mut terms) = (Rng::with_seed(seed), FxHashMap::default());
    for function in program.function_ids() {
        let body = program.body(function);
        let named: Vec<_> = (0..body.locals.len()).filter(|&it| NAMES.contains(&&*body.locals[it].name)).collect();
        let mut part = || {
            let [x, y] = [0, 1].map(|_| Expr::Var(Var::new(named[random.usize(..named.len())])));
            let factor = if random.u8(..12) == 0 { y } else { Expr::int([-2, -1, -1, 0, 1, 1, 3][random.usize(..7)]) };
            Expr::binary(BinaryOp::Mul, factor, x)
        };
        for (index, node) in body.nodes.iter().enumerate() {
            if matches!(node, Op::Step(Instr::Check(_, Expr::Const(_)), _)) {
                let mut sum =
                    |parts| (0..parts).map(|_| part()).reduce(|a, b| Expr::binary(BinaryOp::Add, a, b)).unwrap();
                let candidates = (0..8).map(|count| (sum(2 + count % 2), None)).collect();
                terms.insert(Point { function, node: NodeId::new(index) }, candidates);
            }
        }
    }
    let mut notes = Notes(random, terms);
    (0..12).for_each(|_| _ = interpreter::run(&program, 0, &mut notes, &mut Budget::new(500, &Cancel::default())));
    for (point, terms) in notes.1 {
        let seen = terms.into_iter().filter_map(|(term, seen)| Some((term, seen?)));
        let Some((term, seen)) = seen.min_by_key(|(_, seen)| seen.min().map(Int::abs)) else { continue };
        let least = Expr::Const(seen.min().unwrap().clone());
        let claim = Expr::binary(if seen.as_single().is_some() { BinaryOp::Eq } else { BinaryOp::Ge }, term, least);
        if let Op::Step(Instr::Check(_, condition), _) =
            &mut program.functions[point.function.index()].body_mut().nodes[point.node]
        {
            *condition = claim;
        }
    }
    program
}

/// With some jumps sent elsewhere, some values wrapped to a few bits, and some operators swapped for C's.
pub fn scrambled(mut program: Program, seed: u64) -> Program {
    let mut random = Rng::with_seed(seed);
    for function in &mut program.functions {
        let starts: Vec<NodeId> = function.source().statements.iter().skip(4).map(|statement| statement.node).collect();
        for node in &mut function.body_mut().nodes {
            match node {
                Op::Step(Instr::Assign(_, value), _) if random.u8(..3) == 0 => *value = machine(value, &mut random),
                Op::Branch { yes, .. } if random.u8(..6) == 0 => *yes = random.choice(&starts).copied().unwrap_or(*yes),
                _ => {}
            }
        }
    }
    program
}

fn machine(value: &Expr, random: &mut Rng) -> Expr {
    match (value, random.u8(..6)) {
        (Expr::Binary(BinaryOp::DivFloor, a, b), _) => Expr::Binary(BinaryOp::DivTrunc, Arc::clone(a), Arc::clone(b)),
        (Expr::Binary(BinaryOp::ModFloor, a, b), _) => Expr::Binary(BinaryOp::RemTrunc, Arc::clone(a), Arc::clone(b)),
        (Expr::Binary(BinaryOp::Add, a, b), 0) => Expr::Binary(
            [BinaryOp::BitAnd, BinaryOp::BitOr, BinaryOp::BitXor][random.usize(..3)],
            Arc::clone(a),
            Arc::clone(b),
        ),
        (_, 1) => Expr::binary([BinaryOp::Shl, BinaryOp::Shr][random.usize(..2)], value.clone(), Expr::int(1)),
        _ => Expr::unary(
            UnaryOp::Wrap(IntType { bits: [3, 8][random.usize(..2)], signed: random.bool() }),
            value.clone(),
        ),
    }
}
