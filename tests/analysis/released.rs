//! A program that was written against release 0.1.0 of the library. Add to it; never change it.

use std::sync::Arc;

use pincer_core::budget::Cancel;
use pincer_core::ir::CheckKind;
use pincer_core::number::Int;
#[allow(unused_imports)]
use pincer_core::report::{
    Analysis, Analyzer, AnnotateOptions, Block, CheckReport, Counts, DeadRegion, Explanation, HalfPlane, Hint,
    HintKind, Hover, LabelState, Plot, Replay, Step, Subject, VariableState, Verdict, WitnessInput, failure,
};
use pincer_core::settings::Settings;
use pincer_core::syntax::compile;

#[test]
fn the_report_is_made_and_read_as_before() {
    let text = "n := readInt\nprint 1 / (n - 7)\nif 0 { skip }\n";
    let analysis: Arc<Analysis> =
        Analyzer::default().analyze(Arc::new(compile(text)), &Settings::default(), &Cancel::default(), None).unwrap();
    let check: &CheckReport = &analysis.checks()[0];
    assert_eq!((check.verdict(), check.kind, check.at.of(text)), (Verdict::Confirmed, CheckKind::DivisionByZero, "/"));
    assert_eq!((check.code().as_str(), failure(check.kind)), ("confirmed-division-by-zero", "division by zero"));
    assert_eq!(analysis.witness(check).unwrap()[0].value, Int::small(7));
    assert_eq!(analysis.explain(Subject::Check(0)).replay.unwrap().command("a"), "pincer run a --input 7");
    assert_eq!(analysis.counts(), Counts { confirmed: 1, dead: 1, ..Counts::default() });
    assert_eq!(analysis.dead()[0].span.of(analysis.text()), "skip");
    assert!(analysis.annotate(&AnnotateOptions { equations: false, steps: false }).contains("L1"));
}
