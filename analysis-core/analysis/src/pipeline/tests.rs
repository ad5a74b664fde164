use pincer_ir::{Body, Expr, FunctionId, NodeId, Point, Var};

use super::*;

fn findings(text: &str) -> Findings {
    let program = Arc::new(pincer_while::compile(text));
    Pipeline::default().run(program, &Settings::default(), &Cancel::default(), |_| {}).unwrap()
}

#[test]
fn only_what_may_be_dead_by_itself_is_doubtful() {
    let doubts = |text: &str| findings(&format!("n := ?; i := 0\n{text}\nprint i")).goals[0].doubtful.len();
    assert_eq!(doubts("while i < 9 { i := i + 1 }"), 0);
    assert_eq!(doubts("while i < n { i := i + 2 }"), 1, "the body");
    assert_eq!(doubts("while i < 9 { if n > 0 { i := i + 1 } }"), 2, "the branch, and the end of the loop");
    assert_eq!(doubts("while i < 9 { i := i + 1; assume n != i; skip }"), 2);
    assert_eq!(doubts("m := 9; while i < m { i := i + 1; m := m + n }"), 1);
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
