//! Random programs that no While text gives: jumps anywhere, machine types, globals, tables and mutual recursion.

use std::sync::Arc;

use fastrand::Rng;
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{
    BinaryOp, Check, CheckId, CheckKind, ClobberId, Contents, Entry, EntryKind, Expr, Function, FunctionId, Input,
    InputId, InputKind, Instr, IntType, Node, NodeId, Op, Program, UnaryOp, Var, Variable, VariableKind,
};

use super::super::plan::Plan;
use crate::domains::laws::{random_condition, random_expr};

const FUNCTIONS: u32 = 3;
const ARRAY: Var = Var(0);
/// One global, then two parameters and two more locals.
const SCALARS: [Var; 5] = [Var(1), Var(2), Var(3), Var(4), Var(5)];
const BYTE: IntType = IntType { bits: 8, signed: false };
const SMALL: IntType = IntType { bits: 6, signed: true };

fn type_of(var: Var) -> IntType {
    if var == Var(4) { BYTE } else { SMALL }
}

fn variable(var: Var) -> Variable {
    let kind = if var == ARRAY { VariableKind::Array { length: None } } else { VariableKind::Named };
    Variable { name: format!("v{}", var.0).into(), ty: Some(type_of(var)), kind, scope: None }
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
    let small = |var| if type_of(var) == SMALL { var } else { Var(5) };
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
        16 | 17 => Instr::Check(CheckId(0), condition(random)),
        18 => {
            Instr::Input { target: var, input: InputId(0), range: Some(Arc::new((Expr::int(-3), value(random, BYTE)))) }
        }
        19 => Instr::Load { target: small(var), array: ARRAY, index: Expr::int(random.u32(..3)) },
        20 => Instr::Store { array: ARRAY, index: Expr::int(random.u32(..3)), value: value(random, SMALL) },
        21 if random.u32(..4) == 0 => Instr::Clobber(ClobberId(0)),
        _ => Instr::Call {
            target: Some(small(var)),
            callee: FunctionId(random.u32(1..FUNCTIONS)),
            arguments: [value(random, SMALL), value(random, SMALL)].into(),
        },
    };
    Op::Step(instr, next)
}

/// With `edit`, the same program but for one node.
pub fn random_program(seed: u64, edit: Option<u64>) -> Arc<Program> {
    let random = &mut Rng::with_seed(seed);
    let mut program = Program { globals: [ARRAY, SCALARS[0]].map(variable).into(), ..Program::default() };
    for id in 0..FUNCTIONS {
        let size = random.u32(9..30);
        let parameters = if id == 0 { vec![] } else { SCALARS[1..3].to_vec() };
        let start = |var: Var| match var {
            ARRAY if id == 0 => Instr::Fill(ARRAY, Contents::Table([3, 7, -1].map(Int::small).into())),
            _ if id == 0 || var > SCALARS[2] => Instr::Assign(var, Expr::int(var.0 % 3)),
            _ => Instr::Skip,
        };
        let mut ops: Vec<_> =
            (0..=SCALARS.len() as u32).map(|var| Op::Step(start(Var(var)), NodeId(var + 1))).collect();
        ops.extend((ops.len() as u32..size).map(|index| random_op(random, index, size)));
        if let Some(editor) = edit.filter(|edit| edit % u64::from(FUNCTIONS) == id.into()).map(Rng::with_seed).as_mut()
        {
            let index = editor.u32(SCALARS.len() as u32 + 1..size);
            ops[index as usize] = random_op(editor, index, size);
        }
        for op in &mut ops {
            if let Op::Step(Instr::Check(check, _), _) = op {
                *check = CheckId::new(program.checks.len());
                let (kind, at) = (CheckKind::Assertion, Span::default());
                program.checks.push(Check { kind, function: FunctionId(id), at, span: at, operand: None, limit: None });
            }
        }
        program.functions.push(Function {
            name: format!("f{id}").into(),
            parameters,
            locals: SCALARS[1..].iter().copied().map(variable).collect(),
            nodes: ops.into_iter().map(|op| Node { op, span: Span::default() }).collect(),
            clobbers: vec![vec![SCALARS[0], SCALARS[4]]],
            ..Function::default()
        });
    }
    program.inputs.push(Input { kind: InputKind::Read, source: "?".into(), name: None, span: Span::default() });
    program.entries.push(Entry { function: FunctionId(0), kind: EntryKind::Main });
    program.text = format!("the graph of seed {seed}").into();
    Arc::new(program)
}

#[test]
fn plans_are_weak_topological_orders() {
    let mut irreducible = 0;
    for function in super::seeds(500).flat_map(|seed| Arc::into_inner(random_program(seed, None)).unwrap().functions) {
        let plan = Plan::new(&function);
        for (source, place) in plan.places.iter().enumerate() {
            assert_eq!(plan.position(place.node), Some(source));
            for target in place.edges().iter().map(|edge| edge.target as usize) {
                let head_of = plan.places[target].head_of();
                assert!(target > source || head_of.is_some_and(|index| plan.loops[index].range.contains(&source)));
                for entered in plan.loops.iter().filter(|it| it.range.contains(&target) && !it.range.contains(&source))
                {
                    assert!(target == entered.range.start || entered.is_entered_aside);
                    irreducible += u32::from(entered.is_entered_aside);
                }
            }
        }
        for (index, outer) in plan.loops.iter().enumerate() {
            assert!(plan.loops[plan.nest(index)].iter().all(|inner| inner.range.end <= outer.range.end));
        }
    }
    assert!(irreducible > 0);
}
