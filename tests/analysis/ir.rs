//! The IR's printer and verifier, and that a body does not depend on what stands around it.

use std::sync::Arc;

use pincer_ir::text::Span;
use pincer_ir::*;
use pincer_while::compile;

const TEXT: &str = "function half(n) {\n  return n / 2\n}\narray a[3]\nwhile ? {\n  a[0] := half(x)\n}\n";

#[test]
fn a_body_is_the_same_wherever_it_stands() {
    let before = "function other(k) { assert k > ? }\nprint other(1)\n";
    let (alone, mut later) = (compile(TEXT), Arc::new(compile(&format!("{before}{TEXT}"))));
    later.share_bodies(&alone);
    assert!(Arc::ptr_eq(&alone.functions[1].body, &later.functions[2].body));
    assert_ne!(alone.functions[0].body, later.functions[0].body);
    assert_eq!(alone.functions[1].moved(before.len() as i32).source(), later.functions[2].source());
}

#[test]
fn a_call_graph_that_is_taken_over_equals_a_new_one() {
    let text = |extra: &str| {
        format!(
            "function g(n) {{ return g(n) }}\nfunction f(n) {{ {extra} return h(n) }}\nfunction h(n) {{ return n }}\nprint f(1) + f(2)\nprint g(1)"
        )
    };
    let (before, fresh) = (compile(&text("")), compile(&text("n := n + 1; print n;")));
    let mut after = Arc::new(compile(&fresh.text));
    after.share_bodies(&before);
    assert!(after.calls.get().is_some());
    assert_eq!(after.call_graph().components, fresh.call_graph().components);
    assert!(after.function_ids().all(|id| after.call_graph().calls(id) == fresh.call_graph().calls(id)));
}

#[test]
fn a_program_prints_one_line_for_each_node() {
    let printed = compile(TEXT).to_string();
    let lines: Vec<_> = printed.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    let half = [
        "function half(n.0)",
        "local n.0: integer",
        "0 check division-by-zero: 2 != 0 line 2",
        "1 return n.0 / 2 line 2",
    ];
    assert!(lines.windows(half.len()).any(|stretch| stretch == half), "{printed}");
}

/// What the verifier says of a program that is this one step.
fn fault(op: Op) -> Option<&'static str> {
    let mut graph = Builder::default();
    for kind in [VariableKind::Named, VariableKind::Array { length: None }] {
        graph.add_local(Variable::new("v".into(), None, kind), None);
    }
    graph.push(op);
    graph.push(Op::Halt);
    let program = Program { functions: vec![graph.finish("f".into(), None, Span::default())], ..Program::default() };
    program.verify().err().map(|malformed| malformed.fault)
}

#[test]
fn the_verifier_finds_planted_faults() {
    let (step, zero) = (|instr| fault(Op::Step(instr, NodeId(1))), Expr::int(0));
    let call = |name: &str| Instr::Call { target: None, callee: name.into(), arguments: [Expr::int(1)].into() };
    let deep = (0..MAX_EXPR_DEPTH).fold(zero.clone(), |inner, _| Expr::unary(UnaryOp::Neg, inner));
    assert_eq!(step(Instr::Assign(Var(0), zero.clone())), None);
    assert_eq!(fault(Op::Step(Instr::Skip, NodeId(0))), Some("an edge to the start"));
    assert_eq!(fault(Op::Step(Instr::Skip, NodeId(2))), Some("a node that does not exist"));
    assert_eq!(step(Instr::Havoc(Var::global(0))), Some("an undeclared variable"));
    assert_eq!(step(Instr::Print(Expr::Var(Var(1)))), Some("an array used as a number"));
    assert_eq!(step(Instr::Fill(Var(0), Contents::Zeros)), Some("a number used as an array"));
    assert_eq!(step(Instr::Print(deep)), Some("an expression that is too deep"));
    assert_eq!(step(Instr::Check(CheckIndex(0), zero)), Some("a check that does not exist"));
    assert_eq!(step(Instr::Initialise(Var(0), InputIndex(0))), Some("an input that does not exist"));
    assert_eq!(step(call("g")), Some("a call of an undefined function"));
    assert_eq!(step(call("f")), Some("a wrong count of arguments"));
    assert_eq!(Program { text: "".into(), ..compile(TEXT) }.verify().unwrap_err().fault, "a span outside the text");
}
