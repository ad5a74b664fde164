//! Random programs that no While text gives: jumps anywhere, machine types, globals, tables and mutual recursion.

use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{
    BinaryOp, Builder, Check, CheckIndex, CheckKind, CheckSite, ClobberId, Contents, Entry, EntryKind, Expr,
    FunctionId, Input, InputIndex, InputKind, Instr, IntType, NodeId, Op, Program, UnaryOp, Var, Variable,
    VariableKind,
};

use crate::domains::laws::{random_condition, random_expr};

const FUNCTIONS: u32 = 3;
const ARRAY: Var = Var::global(0);
/// One global, then two parameters and two more locals.
const SCALARS: [Var; 5] = [Var::global(1), Var(0), Var(1), Var(2), Var(3)];
const BYTE: IntType = IntType { bits: 8, signed: false };
const SMALL: IntType = IntType { bits: 6, signed: true };

fn type_of(var: Var) -> IntType {
    if var == SCALARS[3] { BYTE } else { SMALL }
}

fn variable(var: Var) -> Variable {
    let kind = if var == ARRAY { VariableKind::Array { length: None } } else { VariableKind::Named };
    Variable::new(format!("v{}", var.0).into(), Some(type_of(var)), kind)
}

/// Draws until it has an expression that is defined everywhere.
fn defined(random: &mut Rng, draw: impl Fn(&mut Rng) -> Expr) -> Expr {
    loop {
        let (expr, mut is_defined) = (draw(random), true);
        expr.walk(&mut |part| match part {
            Expr::Binary(op, _, right) if op.is_division() || matches!(op, BinaryOp::Shl | BinaryOp::Shr) => {
                is_defined &= matches!(&**right, Expr::Const(by) if op.apply(&Int::ONE, by).is_some());
            }
            _ => {}
        });
        if is_defined {
            return expr;
        }
    }
}

fn random_op(random: &mut Rng, index: u32, size: u32) -> Op {
    let value = |random: &mut Rng, ty| {
        let depth = random.u32(..3);
        Expr::unary(UnaryOp::Wrap(ty), defined(random, |random| random_expr(random, &SCALARS, depth)))
    };
    let condition = |random: &mut Rng| defined(random, |random| random_condition(random, &SCALARS));
    let (var, next) = (random.choice(SCALARS).unwrap(), NodeId(index + 1));
    let anywhere = NodeId(random.u32(SCALARS.len() as u32 + 1..size));
    let small = |var| if type_of(var) == SMALL { var } else { SCALARS[4] };
    let instr = match random.u32(..24) {
        _ if index + 1 == size => return Op::Return(Some(value(random, SMALL))),
        0..=5 => return Op::Branch { condition: condition(random), yes: anywhere, no: next },
        6 => {
            return if random.bool() {
                Op::Step(Instr::Skip, anywhere)
            } else {
                Op::Return(Some(value(random, SMALL)))
            };
        }
        7..=9 => {
            let stepped = Expr::binary(BinaryOp::Add, Expr::Var(var), Expr::int(random.i64(-2..=3)));
            Instr::Assign(var, Expr::unary(UnaryOp::Wrap(type_of(var)), stepped))
        }
        10..=15 => Instr::Assign(var, value(random, type_of(var))),
        16 | 17 => Instr::Check(CheckIndex(0), condition(random)),
        18 => Instr::Input {
            target: var,
            input: InputIndex(0),
            range: Some(Arc::new((Expr::int(-3), value(random, BYTE)))),
        },
        19 => Instr::Load { target: small(var), array: ARRAY, index: Expr::int(random.u32(..3)) },
        20 => Instr::Store { array: ARRAY, index: Expr::int(random.u32(..3)), value: value(random, SMALL) },
        21 if random.u32(..4) == 0 => Instr::Clobber(ClobberId(0)),
        _ => Instr::Call {
            target: Some(small(var)),
            callee: format!("f{}", random.u32(1..FUNCTIONS)).into(),
            arguments: [value(random, SMALL), value(random, SMALL)].into(),
        },
    };
    Op::Step(instr, next)
}

/// With `edit`, the same program but for one node.
pub fn random_program(seed: u64, edit: Option<u64>) -> Arc<Program> {
    let random = &mut Rng::with_seed(seed);
    let mut program = Program {
        globals: [ARRAY, SCALARS[0]].map(variable).into(),
        global_scopes: vec![None; 2],
        ..Program::default()
    };
    for id in 0..FUNCTIONS {
        let size = random.u32(9..30);
        let parameters = if id == 0 { vec![] } else { SCALARS[1..3].to_vec() };
        let start = |var: Var| match var {
            ARRAY if id == 0 => Instr::Fill(ARRAY, Contents::Table([3, 7, -1].map(Int::small).into())),
            _ if id == 0 || SCALARS[3..].contains(&var) => Instr::Assign(var, Expr::int(var.0 % 3)),
            _ => Instr::Skip,
        };
        let mut ops: Vec<_> =
            [ARRAY].into_iter().chain(SCALARS).zip(1..).map(|(var, next)| Op::Step(start(var), NodeId(next))).collect();
        ops.extend((ops.len() as u32..size).map(|index| random_op(random, index, size)));
        if let Some(editor) = edit.filter(|edit| edit % u64::from(FUNCTIONS) == id.into()).map(Rng::with_seed).as_mut()
        {
            let index = editor.u32(SCALARS.len() as u32 + 1..size);
            ops[index as usize] = random_op(editor, index, size);
        }
        let mut graph = Builder::default();
        for mut op in ops {
            if let Op::Step(Instr::Check(check, _), _) = &mut op {
                *check = graph.add_check(
                    Check { kind: CheckKind::Assertion, operand: None, limit: None, access: None },
                    CheckSite::default(),
                );
            }
            graph.push(op);
        }
        SCALARS[1..].iter().for_each(|&var| _ = graph.add_local(variable(var), None));
        graph.add_input(Input { kind: InputKind::Read, source: "?".into(), name: None }, Span::default());
        (graph.body.parameters, graph.body.clobbers) = (parameters, vec![vec![SCALARS[0], SCALARS[4]]]);
        program.functions.push(graph.finish(format!("f{id}").into(), None, Span::default()));
    }
    program.entries.push(Entry { function: FunctionId(0), kind: EntryKind::Main });
    program.text = format!("the graph of seed {seed}").into();
    Arc::new(program)
}
