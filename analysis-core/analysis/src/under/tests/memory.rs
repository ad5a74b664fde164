//! The searches on intrinsics and ghost nodes, in programs that are built by hand.

use pincer_ir::text::Span;
use pincer_ir::*;

use super::*;
use crate::pipeline::{Basis, Pipeline};

const WORD: IntType = IntType { bits: 64, signed: true };
const BUFFER_BYTES: i64 = 24;

#[derive(Default)]
struct Main(Builder);

impl Main {
    fn local(&mut self) -> Var {
        self.0.add_local(Variable::new("v".into(), Some(WORD), VariableKind::Named), None)
    }

    fn input(&mut self, most: i64) -> Expr {
        let input =
            self.0.add_input(Input { kind: InputKind::Read, source: "read".into(), name: None }, Span::default());
        let target = self.local();
        self.0.step(Instr::Input { target, input, range: Some(Arc::new((Expr::int(0), Expr::int(most)))) });
        Expr::Var(target)
    }

    fn intrinsic(&mut self, operation: Operation, arguments: &[&Expr]) -> Expr {
        let (target, arguments) = (self.local(), arguments.iter().copied().cloned().collect());
        self.0.step(Instr::Intrinsic(Arc::new(Intrinsic {
            operation,
            target: Some(target),
            arguments,
            ghost_nodes: 0,
        })));
        Expr::Var(target)
    }

    fn buffer(&mut self, bytes: &Expr) -> Expr {
        self.intrinsic(Operation::Allocate(SiteId(1), Filling::Zeros), &[bytes])
    }

    fn check(&mut self, kind: CheckKind, condition: Expr) {
        let site = CheckSite { at: Span::default(), span: Span::default(), operand: None };
        let check = self.0.add_check(Check { kind, operand: None, limit: None, access: None }, site);
        self.0.step(Instr::Check(check, condition));
    }

    fn differs(&mut self, value: Expr, from: i64) {
        self.check(CheckKind::Assertion, Expr::binary(BinaryOp::Ne, value, Expr::int(from)));
    }

    fn finish(mut self) -> Arc<Program> {
        self.0.push(Op::Halt);
        let site = |storage| Site { name: "malloc".into(), storage, image: None };
        let sites = vec![site(Storage::Static), site(Storage::Heap)];
        Arc::new(Program {
            functions: vec![self.0.finish("main".into(), Some(FileId::MAIN), Span::default())],
            entries: vec![Entry { function: FunctionId(0), kind: EntryKind::Main }],
            memory: Arc::new(MemoryLayout { sites, pointer_bytes: 8, is_big_endian: false }),
            ..Program::default()
        })
    }

    fn bases(self) -> Vec<Basis> {
        let program = self.finish();
        let findings =
            Pipeline::default().run(program.clone(), &Settings::default(), &Cancel::default(), |_| {}).unwrap();
        assert!(
            (0..program.body(FunctionId(0)).nodes.len())
                .all(|node| { findings.is_live(Point { function: FunctionId(0), node: NodeId::new(node) }) })
        );
        program.check_ids().map(|check| findings.basis(check)).collect()
    }
}

fn confirmed_symbolically(case: &Case) -> BTreeSet<CheckId> {
    let flow = Flow::new(&case.program, &case.invariants);
    let mut search = Search::new(case.query(), &flow, &case.open);
    directed::explore(&mut search, &mut LoopCache::default(), Depth::Thorough);
    case.open.iter().copied().filter(|check| !search.wanted.contains(check)).collect()
}

/// Writes and reads one buffer at places that three inputs choose.
fn random_accesses(rng: &mut Rng) -> Arc<Program> {
    let mut main = Main::default();
    let (inputs, buffer) = ([4, 4, 4].map(|most| main.input(most)), main.buffer(&Expr::int(BUFFER_BYTES)));
    let number = |rng: &mut Rng| match Expr::int(rng.i64(0..5)) {
        constant if rng.bool() => constant,
        constant => Expr::binary(BinaryOp::Add, inputs[rng.usize(..3)].clone(), constant),
    };
    let scalar = |rng: &mut Rng| Scalar::int(IntType { bits: [8, 8, 16, 32][rng.usize(..4)], signed: rng.bool() });
    for _ in 0..rng.usize(1..5) {
        let [a, b, c] = [(); 3].map(|()| number(rng));
        match rng.usize(..5) {
            0 => main.intrinsic(Operation::Set { width: 1 }, &[&buffer, &a, &b, &c]),
            1 => main.intrinsic(Operation::Copy, &[&buffer, &a, &buffer, &b, &c]),
            2 => main.intrinsic(Operation::Decimal, &[&buffer, &a, &Expr::binary(BinaryOp::Mul, b, Expr::int(-3))]),
            _ => main.intrinsic(Operation::Store(scalar(rng)), &[&buffer, &a, &b]),
        };
    }
    for _ in 0..3 {
        let [a, b, c] = [(); 3].map(|()| number(rng));
        let compare = Operation::Compare { width: 1, stops_at_zero: rng.bool(), ignores_case: false };
        let value = match rng.usize(..5) {
            0 => main.intrinsic(Operation::StringLength { width: 1 }, &[&buffer, &a, &b]),
            1 => main.intrinsic(compare, &[&buffer, &a, &buffer, &b, &c]),
            2 => {
                let sought = if rng.bool() { Sought::First } else { Sought::Last };
                main.intrinsic(Operation::Search { width: 1, sought }, &[&buffer, &a, &b, &c])
            }
            _ => main.intrinsic(Operation::Load(scalar(rng)), &[&buffer, &a]),
        };
        main.differs(value, rng.i64(1..7));
    }
    main.finish()
}

#[test]
fn symbolic_memory_finds_nearly_all_that_fails() {
    let (mut failing, mut found) = (0, 0);
    for seed in 0..300 {
        let case = Case::of(random_accesses(&mut Rng::with_seed(seed)), None);
        failing += case.brute_force().0.len();
        found += confirmed_symbolically(&case).len();
    }
    assert!(failing > 150 && found * 100 >= failing * 97, "{found} of {failing}");
}

#[test]
fn a_number_and_a_length_pass_through_text() {
    let mut main = Main::default();
    let ([number, letters], zero) = ([1 << 40, 1 << 20].map(|most| main.input(most)), Expr::int(0));
    let size = Expr::int(1 << 21);
    let [typed, line] = [(); 2].map(|()| main.buffer(&size));
    let length = main.intrinsic(Operation::Decimal, &[&typed, &zero, &number]);
    main.intrinsic(Operation::Copy, &[&line, &zero, &typed, &zero, &length]);
    let parsed = main.intrinsic(Operation::Parse(Parsed::Int(WORD)), &[&line, &zero, &Expr::int(10)]);
    main.differs(parsed, 987_654_321_012);
    main.intrinsic(Operation::Set { width: 1 }, &[&line, &length, &Expr::int(b'a'), &letters]);
    let length = main.intrinsic(Operation::StringLength { width: 1 }, &[&line, &zero, &size]);
    main.differs(length, 54_321);
    assert_eq!(confirmed_symbolically(&Case::of(main.finish(), None)).len(), 2);
}

#[test]
fn a_loop_that_fills_an_object_and_counts_in_another_is_accelerated() {
    let (mut main, zero, word) = (Main::default(), Expr::int(0), Scalar::int(WORD));
    let (count, [cells, counter]) = (main.input(1 << 20), [1 << 23, 8].map(|bytes| main.buffer(&Expr::int(bytes))));
    let head = main.0.target();
    let index = main.intrinsic(Operation::Load(word), &[&counter, &zero]);
    let (yes, no) = main.0.hidden_branch(Expr::binary(BinaryOp::Lt, index.clone(), count));
    main.0.join([yes]);
    let offset = Expr::binary(BinaryOp::Mul, index.clone(), Expr::int(8));
    main.intrinsic(Operation::Store(word), &[&cells, &offset, &Expr::int(7)]);
    main.intrinsic(Operation::Store(word), &[&counter, &zero, &Expr::binary(BinaryOp::Add, index, Expr::int(1))]);
    main.0.jump(head);
    main.0.join([no]);
    let far = main.intrinsic(Operation::Load(word), &[&cells, &Expr::int(8 * 50_000)]);
    main.differs(far, 7);
    assert_eq!(confirmed_symbolically(&Case::of(main.finish(), None)).len(), 1);
}

#[test]
fn a_ghost_write_hides_no_input_and_is_not_dead() {
    let mut main = Main::default();
    let input = main.input(200);
    let model = Intrinsic { operation: Operation::Model, target: None, arguments: [].into(), ghost_nodes: 1 };
    main.0.step(Instr::Intrinsic(Arc::new(model)));
    main.0.step(Instr::Havoc(input.vars()[0]));
    let square = Expr::binary(BinaryOp::Mul, input.clone(), input);
    main.differs(square.clone(), 131 * 131);
    main.differs(square, 132 * 132 + 1);
    assert!(matches!(main.bases()[..], [Basis::Fails(_), Basis::ByAllRuns | Basis::ByProof(_)]));
}

#[test]
fn enumeration_proves_nothing_that_is_in_doubt() {
    let program = |operation: Operation| {
        let mut main = Main::default();
        let (input, buffer) = (main.input(3), main.buffer(&Expr::int(1)));
        let byte = Operation::Load(Scalar::int(IntType { bits: 8, signed: false }));
        let zero = main.intrinsic(byte, &[&buffer, &Expr::int(0)]);
        let sum = Expr::binary(BinaryOp::Add, zero, input.clone());
        main.check(CheckKind::UninitialisedRead, Expr::binary(BinaryOp::Ne, sum.clone(), Expr::int(1)));
        main.check(CheckKind::MemoryLeak, Expr::binary(BinaryOp::Ne, sum.clone(), Expr::int(9)));
        main.intrinsic(operation, &[&Expr::binary(BinaryOp::Eq, input, Expr::int(2))]);
        main.differs(sum.clone(), 2);
        main.differs(sum, 9);
        main.bases()
    };
    use Basis::{ByAllRuns, Fails, Undecided};
    assert!(matches!(program(Operation::Excuse)[..], [Fails(_), Undecided(_), Undecided(_), ByAllRuns]));
    assert!(matches!(program(Operation::Unspecified)[..], [Fails(_), Undecided(_), Fails(_), Undecided(_)]));
}
