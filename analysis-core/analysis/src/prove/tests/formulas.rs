//! Holds the methods on formulas against the interpreter. They get every goal here, also those that a random run would
//! refute before them. The programs are variations of correct ones, and their inputs are far too many to try.

use fastrand::Rng;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{self, Host, Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, CheckId, Expr, InputId, Instr, IntType, Op, Point, Program, UnaryOp, Var};

use super::{Analysed, made_up};
use crate::prove::formulas::Formulas;
use crate::prove::runs::Sampler;
use crate::prove::slice::WITH_ARRAYS;
use crate::prove::{Fact, Goal, Method, search};
use crate::settings::Effort;

/// Writes each `«a|b|c»` as its first choice, or now and then as another.
fn varied(text: &str, random: &mut Rng) -> String {
    let odds = text.matches('«').count().max(2);
    let piece = |piece: &str| match piece.split_once('»') {
        Some((choices, rest)) => {
            let choices: Vec<&str> = choices.split('|').collect();
            format!("{}{rest}", choices[if random.usize(..odds) == 0 { random.usize(1..choices.len()) } else { 0 }])
        }
        None => piece.to_owned(),
    };
    text.split('«').map(piece).collect()
}

const ARRAYS_START: &str = "n := ?; assume n >= 1; x := ?; array a[n + 2]; array b[n + 2]; j := 0; i := 0
while i <= n do a[i] := ?; i := i + 1 od\n";

/// Each with its claim about the index `k`.
const ARRAY_LOOPS: [(&str, &str); 9] = [
    ("while i «<|<=|+ 1 <» n do a[i] := 2 * i + x; i := i + «1|2» od", "a[k] = 2 * k + «x|0»"),
    ("while i < n do b[«i|i + 1»] := a[«i|j|n - i»]; i := i + 1 od", "a[k] = b[k]"),
    ("i := n; while i > «0|1» do i := i - 1; b[i] := a[n - i]; «j|a[i]» := 0 od", "b[k] = a[n - k]"),
    ("while i < n do if a[i] «>|<|>=» «x|j» then x := a[i] fi; i := i + 1 od", "a[k] «<=|<» x"),
    ("while i < n and a[i] != x do i := i + «1|2» od; n := «i|n»", "a[k] != x"),
    ("while i < n do if a[i] «>|>=» x then b[j] := a[«i|j»]; j := j + 1 fi; i := i + 1 od; n := «j|i»", "b[k] > x"),
    ("while i < n do a[i + 1] := a[«i|0»] + rand(«0|-1», 3); i := i + 1 od", "a[k] <= a[k + 1]"),
    ("while i < n do if a[i] != x then j := 1 else j := «j|0» fi; i := i + 1 od; assume j = 0", "a[k] = x"),
    ("a[«n|0»] := x; while a[i] != x and i <= n do i := i + «1|2» od", "i <= n"),
];

fn array_program(seed: u64) -> Program {
    let (body, claim) = ARRAY_LOOPS[seed as usize % ARRAY_LOOPS.len()];
    let text = format!("{ARRAYS_START}i := «0|1»\n{body}\nk := ?; assume 0 <= k and k «<|<=» n\nassert {claim}\n");
    pincer_while::compile(&varied(&text, &mut Rng::with_seed(seed)))
}

/// A machine with six states and three flags, which it sets and tests at random.
fn state_machine(seed: u64) -> Program {
    let mut random = Rng::with_seed(seed);
    let mut text = "state := 0; p := 0; q := 0; r := ? > 5\nwhile ? do\n".to_owned();
    for state in 0..6 {
        let [set, from, tested] = [0; 3].map(|_| ["p", "q", "r"][random.usize(..3)]);
        let (value, [yes, no]) =
            (["0", "1", from][random.usize(..3)], [(state + 1) % 6, random.usize(..6)].map(|it| 100 * it));
        let (start, test) = (if state == 0 { "if" } else { "else if" }, [tested, "? > 2"][random.usize(..2)]);
        text += &format!(
            "{start} state = {} {{ {set} := {value}; if {test} {{ state := {yes} }} else {{ state := {no} }} }} ",
            100 * state
        );
    }
    let claim = ["p = q", "p or q", "not q or r", "p != r"][random.usize(..4)];
    pincer_while::compile(&format!("{text}\nassert state != {} or ({claim})\nod\n", 100 * random.usize(1..6)))
}

/// `-`, `*` and `mod` stand for `^`, `&` and `|`.
const BIT_PROGRAMS: [&str; 6] = [
    "x := ?; y := ?; z := (x - y) «-|mod» y\nassert z = «x|y»",
    "x := ?; y := ?; z := (x * y) + (x «mod|-» y); y := x + «y|x»\nassert z = y",
    "x := ?; y := ?; z := x - y\nwhile ? do k := ?; x := x - k; y := y «-|mod|*» k od\nassert (x - y) = z",
    "x := ?; k := 0\nwhile x != 0 do x := x / «4|2|3»; k := k + 1 od\nassert k <= «8|7|2»",
    "x := ?; k := 0\nwhile x != 0 do y := x + 65535; x := x * y; k := k + 1 od\nassert k <= «16|15|2»",
    "x := ?; y := ?; z := x «*|mod|-» y\nassert z <= «x|y / 2»",
];

/// With unsigned variables of 16 bits.
fn bit_program(seed: u64) -> Program {
    fn with_bits(expr: &Expr) -> Expr {
        let Expr::Binary(op, left, right) = expr else { return expr.clone() };
        let swaps = [
            (BinaryOp::Sub, BinaryOp::BitXor),
            (BinaryOp::Mul, BinaryOp::BitAnd),
            (BinaryOp::ModFloor, BinaryOp::BitOr),
        ];
        Expr::binary(
            swaps.iter().find(|swap| swap.0 == *op).map_or(*op, |swap| swap.1),
            with_bits(left),
            with_bits(right),
        )
    }
    let text = varied(BIT_PROGRAMS[seed as usize % BIT_PROGRAMS.len()], &mut Rng::with_seed(seed));
    let (mut program, ty) = (pincer_while::compile(&text), IntType { bits: 16, signed: false });
    let body = program.functions[0].body_mut();
    body.locals.iter_mut().for_each(|local| local.ty = Some(ty));
    for node in &mut body.nodes {
        match node {
            Op::Step(Instr::Assign(_, value), _) => *value = Expr::unary(UnaryOp::Wrap(ty), with_bits(value)),
            Op::Step(Instr::Check(_, condition), _) => *condition = with_bits(condition),
            _ => {}
        }
    }
    program
}

/// Makes up inputs, and checks each fact whenever a run passes its point.
struct Judge<'a>(Rng, &'a [(Point, Fact)], &'a Program);

fn holds(fact: &Fact, machine: &Machine) -> Option<bool> {
    let ends = fact.range.as_ref().map(|(low, high)| [low, high].map(|end| machine.evaluate(end)?.to_i64()));
    let [low, high] = ends.unwrap_or([Some(0), Some(1)]);
    let (number, element) = (|var| machine.value(var).cloned(), |array, index: &Int| machine.element(array, index));
    Some((low?..high?).all(|index| fact.holds_at(&index.into(), &number, &element) != Some(false)))
}

impl Host for Judge<'_> {
    fn input(&mut self, _: InputId, allowed: &IntSet) -> Option<Int> {
        Some(allowed.max().filter(|_| self.0.u8(..6) == 0).cloned().unwrap_or_else(|| made_up(allowed, &mut self.0)))
    }

    fn observe(&mut self, machine: &Machine) {
        for (point, fact) in self.1.iter().filter(|it| it.0 == machine.point()) {
            assert_ne!(
                holds(fact, machine),
                Some(false),
                "{} at {point:?}\n{}",
                fact.show(self.2, point.function),
                self.2.text
            );
        }
    }
}

/// Whether one of many runs fails the check.
fn fails(program: &Program, check: CheckId, facts: &[(Point, Fact)]) -> bool {
    let mut judge = Judge(Rng::with_seed(1), facts, program);
    let outcomes =
        (0..1500).map(|_| interpreter::run(program, 0, &mut judge, &mut Budget::new(1000, &Cancel::default())));
    outcomes.filter(|outcome| *outcome == Outcome::Failed(check)).count() > 0
}

fn is_proved_by_formulas(analysed: &Analysed) -> bool {
    let (slice, cancel) = (analysed.slice(&WITH_ARRAYS), Cancel::default());
    let (formulas, budget) = (Formulas::new(&slice, 1_000_000, &cancel), &mut Budget::new(1_000_000, &cancel));
    let lemmas = search::lemmas(&slice, &Sampler::new(&slice), budget);
    matches!(formulas.decide(|| lemmas, budget), Some(search::Outcome::Proved(_)))
}

fn judge_all(seeds: u64, program: impl Fn(u64) -> Program) {
    let seeds = std::env::var("PINCER_SEEDS").map_or(seeds, |count| count.parse().unwrap());
    let (mut proved, mut failing) = (0, 0);
    for analysed in (0..seeds).map(|seed| Analysed::new(program(seed), Effort::Normal)) {
        let (program, check) = (&analysed.program, analysed.last_check());
        if !program.check_points(check).all(|point| analysed.invariants.is_reachable(point)) {
            continue;
        }
        let (is_proved, fails) = (is_proved_by_formulas(&analysed), fails(program, check, &[]));
        assert!(!(is_proved && fails), "{}", program.text);
        (proved, failing) = (proved + u64::from(is_proved), failing + u64::from(fails));
    }
    assert!(proved > seeds / 5 && failing > seeds / 5, "{proved} proved, {failing} failing");
}

#[test]
fn no_run_contradicts_a_proof_about_arrays() {
    judge_all(63, array_program);
}

#[test]
fn no_run_contradicts_a_proof_about_a_state_machine() {
    judge_all(60, state_machine);
}

#[test]
fn no_run_contradicts_a_proof_about_bits() {
    judge_all(48, bit_program);
}

#[test]
fn what_is_shown_of_an_array_holds_on_every_run() {
    let mut shown = 0;
    for analysed in (100..118).map(|seed| Analysed::new(array_program(seed), Effort::Normal)) {
        let (program, check, relations) = (&analysed.program, analysed.last_check(), analysed.relations());
        let proof = analysed.answer(Goal::Check(check)).proofs.remove(0);
        let mut facts =
            proof.filter(|proof| proof.method == Method::Segments).map_or(Vec::new(), |proof| proof.contents);
        let heads = program
            .body(check.function)
            .loops()
            .loops
            .iter()
            .map(|it| program.body(check.function).loops().order[it.range.start]);
        for point in heads.skip(1).map(|node| Point { function: check.function, node }) {
            let arrays =
                program.vars(point.function).filter(|&var: &Var| program.variable(point.function, var).is_array());
            facts.extend(arrays.flat_map(|array| relations.contents(point, array)).map(|fact| (point, fact)));
        }
        fails(program, check, &facts);
        shown += facts.len();
    }
    assert!(shown > 18, "{shown}");
}

#[test]
fn hover_gets_the_strongest_facts_about_ranges() {
    let cases: [(&str, &[&str]); 3] = [
        ("L: while i < n do a[i] := 7; i := i + 1 od", &["a[0..i) = 7", "a[i..n) = 0"]),
        ("while i < n do a[i] := 2 * i; i := i + 1 od\nL: print n", &["a[k] = 2*k for k in [0..i)"]),
        (
            "x := ?; L: while i < n do a[i] := ?; if a[i] > x then x := a[i] fi; i := i + 1 od",
            &["a[0..i) <= x", "a[i..n) = 0"],
        ),
    ];
    for (text, expected) in cases {
        let analysed = Analysed::of(&format!("n := ?; assume n >= 0; array a[n]; i := 0\n{text}"));
        let (program, function) = (&analysed.program, analysed.program.entries[0].function);
        let array = program.vars(function).find(|&var| program.variable(function, var).is_array()).unwrap();
        let facts =
            analysed.relations().contents(Point { function, node: program.source(function).labels[0].node }, array);
        assert_eq!(facts.iter().map(|fact| fact.show(program, function)).collect::<Vec<_>>(), expected);
    }
}
