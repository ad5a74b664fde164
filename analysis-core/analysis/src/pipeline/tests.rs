use pincer_ir::{Body, Expr, FunctionId, NodeId, Point, Var};

use super::*;

fn findings(text: &str) -> Findings {
    let program = Arc::new(pincer_while::compile(text));
    Pipeline::default().run(program, &Settings::default(), &Cancel::default(), |_| {}).unwrap()
}

#[test]
fn a_fault_withdraws_every_claim_but_the_witnesses() {
    let mut findings = findings("x := 1\nassert x = 1\nif x = 2 { assert 0 }\nassert ? != 7");
    let (program, function) = (findings.program().clone(), FunctionId(0));
    let points = || (0..program.body(function).nodes.len()).map(|node| Point { function, node: NodeId::new(node) });
    let bases = |findings: &Findings| program.check_ids().map(|check| findings.basis(check)).collect::<Vec<_>>();
    assert!(matches!(bases(&findings)[..], [Basis::ByInvariants, Basis::Unreachable, Basis::Fails(_)]));

    findings.withdraw(Fault { point: Point { function, node: Body::START }, description: "is planted".into() });
    assert!(matches!(bases(&findings)[..], [Basis::Undecided(_), Basis::Undecided(_), Basis::Fails(_)]));
    for point in points() {
        assert!(findings.is_live(point));
        assert_eq!(findings.invariants.value(point, &Expr::Var(Var(0))), Some(pincer_ir::number::IntSet::ALL));
    }
}
