use super::*;
use crate::interpreter::{Inputs, Run, TextSource, Transcript, Witness};

fn finished<'p>(program: &'p Program, inputs: &[i64]) -> (Run<'p>, Option<Outcome>) {
    let mut run = Run::new(program, 0);
    let outcome = run.resume(&mut Inputs(inputs.iter().copied().map(Int::small)), &mut budget(), |_| false);
    (run, outcome)
}

#[test]
fn a_run_has_a_witness_for_each_check_that_it_fails() {
    let mut script = Script::new();
    let checks = [CheckKind::UninitialisedRead, CheckKind::MemoryLeak, CheckKind::Assertion].map(|kind| {
        let input = script.input();
        script.check(kind, input)
    });
    let program = script.finish();
    let (run, outcome) = finished(&program, &[0, 1, 0]);
    assert_eq!(outcome, Some(Outcome::Failed(checks[2])));
    let witnesses: Vec<_> = run.witnesses().collect();
    assert!(witnesses.iter().map(|it| (it.check(), it.inputs().len())).eq([(checks[0], 1), (checks[2], 3)]));
    for witness in witnesses {
        assert_eq!(witness.replay(&program, &mut budget()), Outcome::Failed(witness.check()));
        assert_eq!(Witness::confirm_at(&program, 0, witness.check(), witness.values(), &mut budget()), Some(witness));
    }
}

#[test]
fn an_excused_or_opaque_failure_is_no_witness() {
    let mut script = Script::new();
    let opaque = script.opaque();
    let unknown = script.check(CheckKind::UninitialisedRead, opaque);
    script.take(Operation::Excuse, &[int(1)]);
    let [leak, null] = [CheckKind::MemoryLeak, CheckKind::NullDereference].map(|kind| script.check(kind, int(0)));
    let program = script.finish();
    let (run, outcome) = finished(&program, &[]);
    assert_eq!((outcome, run.witnesses().count()), (Some(Outcome::Excused(null)), 0));
    assert!(run.machine().doubted().eq([unknown, leak]));
}

#[test]
fn a_transcript_spells_out_the_text_of_each_source() {
    let mut script = Script::new();
    script.layout.sites.push(Site { name: "stdin".into(), storage: Storage::Stream(Some(0)), image: None });
    let (stdin, word, name) = (int(3), script.string("abc"), script.string("HOME"));
    let number = script.input();
    script.take(Operation::Typed(Channel::Stream, Piece::Number { radix: 16 }), &[stdin.clone(), number]);
    script.take(Operation::Typed(Channel::Stream, Piece::Word), &[stdin, word.clone(), int(0), int(3)]);
    script.take(Operation::Typed(Channel::Environment, Piece::Text), &[name, int(0), word, int(1), int(2)]);
    script.check(CheckKind::Assertion, int(0));
    let program = script.finish();
    let transcript = Transcript::of(&program, &finished(&program, &[-255]).0.witness().unwrap(), &mut budget());
    let text = |source| transcript.text(&source).unwrap().bytes.as_slice();
    assert_eq!(text(TextSource::StandardInput), b"-ff abc");
    assert_eq!(text(TextSource::Environment(b"HOME".to_vec())), b"bc");
}

/// A model with one ghost node, which `change` may spoil.
fn with_ghost(change: impl Fn(&mut Script)) -> Program {
    let mut script = Script::new();
    let model = Intrinsic { operation: Operation::Model, target: None, arguments: [].into(), ghost_nodes: 1 };
    script.code.step(Instr::Intrinsic(Arc::new(model)));
    script.code.step(Instr::Assume(int(0)));
    script.code.step(Instr::Print(int(1)));
    change(&mut script);
    script.unverified()
}

#[test]
fn runs_jump_over_ghost_nodes_and_the_verifier_guards_them() {
    let sound = with_ghost(|_| {});
    assert_eq!((sound.verify(), printed(&sound, false)), (Ok(()), "1".to_owned()));
    assert!(sound.to_string().contains("~ assume 0"));
    let fault = |program: Program| program.verify().unwrap_err().fault;
    assert_eq!(fault(with_ghost(|it| it.code.jump(NodeId(1)))), "an edge into ghost nodes");
    let leap = |it: &mut Script| it.code.body.nodes[NodeId(1)] = Op::Step(Instr::Skip, NodeId(3));
    assert_eq!(fault(with_ghost(leap)), "an edge out of ghost nodes");
    let short = |it: &mut Script| _ = it.take(Operation::Copy, &[int(0)]);
    assert_eq!(fault(with_ghost(short)), "a wrong count of an intrinsic's arguments");
}
