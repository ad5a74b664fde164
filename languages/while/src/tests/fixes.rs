use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{self, Host, Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{InputId, Point};

use super::{EVERYTHING, Recorder, valid, with_cursor};
use crate::generate::{Shape, program};
use crate::{Document, Fix, apply};

/// The text after a fix for the check at `$`, or `-`.
fn fixed(text: &str, fix: fn(&Document, Span) -> Option<Fix>) -> String {
    let (text, offset) = with_cursor(text);
    fix(&Document::new(text.as_str().into()), Span::new(offset, offset + 1))
        .map_or("-".into(), |fix| apply(&text, &fix.edits))
}

/// The text without the dead code between `«` and `»`, or `-`.
fn removed(text: &str) -> String {
    let region = Span::new(text.find('«').unwrap(), text.find('»').unwrap() - '«'.len_utf8());
    let text = text.replace(['«', '»'], "");
    Document::new(text.as_str().into()).remove_dead(region).map_or("-".into(), |fix| apply(&text, &fix.edits))
}

#[test]
fn a_guard_takes_the_style_of_the_file() {
    let guarded = |text| fixed(text, Document::guard);
    assert_eq!(guarded("x := 1 $/ (d - 1); // c\r\n"), "if d - 1 != 0 {\r\n  x := 1 / (d - 1); // c\r\n}\r\n");
    assert_eq!(guarded("while a do\n\tx := 1 $/ d\nod"), "while a do\n\tif d != 0 then\n\t\tx := 1 / d\n\tfi\nod");
    assert_eq!(
        guarded("if a then\n  x := 1 $/ d\nelse skip"),
        "if a then\n  if d != 0 then\n    x := 1 / d\nelse skip"
    );
    assert_eq!(guarded("if a then x := 1 $/ d else skip"), "if a then if d != 0 { x := 1 / d }; else skip");
    assert_eq!(guarded("array a[n]; a$[i] := 1; skip"), "array a[n]; if 0 <= i and i < n { a[i] := 1 }; skip");
}

#[test]
fn a_guard_stays_inside_conditions_and_scopes() {
    let guarded = |text| fixed(text, Document::guard);
    assert_eq!(guarded("while 9 $/ d or b {}"), "while d != 0 and (9 / d or b) {}");
    assert_eq!(guarded("x := let d = y in 2 * 9 $/ d"), "x := let d = y in (if d != 0 then 2 * 9 / d else 0)");
    assert_eq!(guarded("x := 1 $/ ?"), "-");
    assert_eq!(guarded("array a[n]; n := 0; print a$[1]"), "-");
}

#[test]
fn an_assume_goes_before_the_statement_and_its_labels() {
    let assumed = |text| fixed(text, Document::assume);
    assert_eq!(assumed("if a then\n  L: $assert(x > 0)"), "if a then\n  assume x > 0\n  L: assert(x > 0)");
    assert_eq!(assumed("if a then x := 1 $/ d else skip"), "if a then { assume d != 0; x := 1 / d } else skip");
    assert_eq!(assumed("while 9 $/ d do skip od"), "assume d != 0\nwhile 9 / d do skip od");
    assert_eq!(assumed("1 $/ d"), "assume d != 0\nresult := 1 / d");
    assert_eq!(assumed("while 9 $/ d do d := d - 1"), "-");
    assert_eq!(assumed("print a or 9 $/ d"), "-");
}

#[test]
fn a_silencing_comment_lands_on_the_line_of_the_check() {
    let silenced = |text| fixed(text, Document::silence);
    assert_eq!(silenced("x := 1 +\n  1 $/ d \r\nskip"), "x := 1 +\n  1 / d  // pincer: ignore\r\nskip");
    assert_eq!(silenced("$assert x /* a\nb */"), "assert x /* pincer: ignore */ /* a\nb */");
}

#[test]
fn dead_code_goes_with_what_only_served_it() {
    assert_eq!(removed("x := 1\nif x < 0 then\n  «print 1»\nfi\nskip"), "x := 1\nskip");
    assert_eq!(removed("if 1 {\n  skip\n} else {\n  «print 1»\n}\n"), "if 1 {\n  skip\n}\n");
    assert_eq!(removed("while 1 {\n  break;\n  «L: skip;\n  skip»; // c\n}"), "while 1 {\n  break;\n}");
    assert_eq!(removed("while 1 { { break; «skip } print 1» }"), "while 1 { { break; } }");
}

#[test]
fn an_else_arm_takes_the_place_of_its_if() {
    let lifted = "// a\nif b {\n  skip // c\n}\n";
    assert_eq!(removed("if 0 then\n  «skip»\nelse\n  // a\n  if b {\n    skip // c\n  }\nfi\n"), lifted);
    assert_eq!(removed("if 0 {\n  «skip»\n} else {\n  // a\n  if b {\n    skip // c\n  }\n}\n"), lifted);
    assert_eq!(removed("if 0 then\n  «skip»\nelse\n  // a\n  if b {\n    skip // c\n  }\n"), lifted);
    assert_eq!(removed("if 0 { «skip» } else if b { skip }"), "if b { skip }");
    assert_eq!(
        removed("while a do if 0 then «skip» else { skip; skip }"),
        "while a do if 0 then {} else { skip; skip }"
    );
}

#[test]
fn removing_dead_code_changes_no_behaviour() {
    assert_eq!(removed("if x * 0 then\n  «print 1»\nprint 2"), "if x * 0 then\n  {}\nprint 2");
    assert_eq!(removed("if 0 * ? then «print 1» else print 2 fi"), "if 0 * ? then else print 2 fi");
    assert_eq!(
        removed("if a then if 1 then skip else «print 1» else skip"),
        "if a then if 1 then skip else {} else skip"
    );
    assert_eq!(removed("if 0 { «array a[1]» } print a[0]"), "-");
}

#[test]
fn a_guard_or_an_assume_changes_only_the_runs_that_failed() {
    let mut mended = 0;
    for seed in 0..60 {
        let text = program(seed, &Shape { size: 3, ..Shape::FULL });
        let (document, before) = (Document::new(text.as_str().into()), valid(&text));
        let Some(failed) = (0..8).find_map(|run| match Recorder::random(run).run(&before) {
            Outcome::Failed(check) => Some(check),
            _ => None,
        }) else {
            continue;
        };
        let check = before.check_site(failed);
        for fix in [document.guard(check.at), document.assume(check.at)].into_iter().flatten() {
            let after = valid(&apply(&text, &fix.edits));
            let shift: usize = fix.edits.iter().filter(|it| it.0.start <= check.at.start).map(|it| it.1.len()).sum();
            for run in 0..8 {
                if let Outcome::Failed(check_after) = Recorder::random(run).run(&after) {
                    assert_ne!(after.check_site(check_after).at.start, check.at.start + shift as u32, "{}", after.text);
                }
                if Recorder::random(run).run(&before) == Outcome::Ended {
                    let [old, new] = [&before, &after].map(|it| Recorder::random(run).transcript(it));
                    assert_eq!(old, new, "{}", after.text);
                }
            }
            mended += 1;
        }
    }
    assert!(mended > 30, "only {mended} fixes");
}

/// Notes the points of a run.
struct Coverage<'a>(Recorder<'a>, Vec<Point>);

impl Host for Coverage<'_> {
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int> {
        self.0.input(input, allowed)
    }

    fn observe(&mut self, machine: &Machine) {
        self.1.push(machine.point());
    }
}

#[test]
fn a_run_is_the_same_without_a_statement_that_it_does_not_reach() {
    let mut removals = 0;
    for seed in 0..45 {
        let text = program(seed, &Shape { size: 4, functions: false, ..EVERYTHING });
        let (document, before) = (Document::new(text.as_str().into()), valid(&text));
        let mut coverage = Coverage(Recorder::random(seed), vec![]);
        interpreter::run(&before, 0, &mut coverage, &mut Budget::new(100_000, &Cancel::default()));
        let unreached = before.functions[0]
            .source()
            .statements
            .iter()
            .filter(|it| coverage.1.iter().all(|point| point.node != it.node));
        for statement in unreached.take(4) {
            let Some(fix) = document.remove_dead(statement.span) else { continue };
            let after = valid(&apply(&text, &fix.edits));
            let [old, new] = [&before, &after].map(|it| Recorder::random(seed).transcript(it));
            assert_eq!(old, new, "{text}\n{}", after.text);
            removals += 1;
        }
    }
    assert!(removals > 80, "only {removals} removals");
}
