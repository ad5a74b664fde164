//! What users stored and scripted against release 0.1.0 keeps working. Add to these; never change them.

use serde_json::json;

use super::{MIXED, Project, column};

/// Format 1, with every key.
const SETTINGS: &str = r#"
domains = ["sign", "interval", "congruence", "pentagon", "octagon", "affine", "polyhedra"]
backward = "on"
reduce = true
narrowing = "off"
under = "on"
effort = "low"
cflags = "-DLIMIT=3"
inputs = ["sensor"]
hidden = "on"
encoding = "windows-1252"
"#;

/// Format 1, with each kind of statement and many spellings. Its names are words that other languages reserve.
const PROGRAM: &str = "\
# a remark
function twice(n) { return n × 2 }
array cells[3]; endwhile ← 1; line = 2; var := let input' = 3 in input' − 0
L1: while endwhile ≤ 2 ∧ ¬false do cells[endwhile] := twice(endwhile); endwhile := endwhile + 1 od
if line <> 2 then print 0 else begin print -7 div 2; print -7 % 2 end fi /* floors */
random := rand(1, 6); assume random ≠ 3 || true
print (if var == 3 then cells[2] else ?) // 4
print readInt + input() + True
";

#[test]
fn a_stored_settings_file_opens_whole() {
    let c = "int sensor(void);\nint main(void) { return 6 / (sensor() == LIMIT ? 0 : 1); }\n";
    let project = Project::with(&[("pincer.toml", SETTINGS), ("a.c", c)]);
    let report = project.run("pincer check --format json a.c").exits(1).json();
    assert_eq!(report["errors"], json!([]));
    assert_eq!(column(&report["files"][0]["checks"][0]["witness"], "value"), json!(["3"]));
}

#[test]
fn a_stored_program_means_what_it_did() {
    let project = Project::with(&[("a.imp", PROGRAM)]);
    assert_eq!(project.run("pincer run a.imp --input 5,1,20,300").exits(0).stdout, "-4\n1\n4\n321\n");
}

#[test]
fn every_command_takes_its_flags() {
    let project = Project::with(&[("a.while", MIXED), ("a.c", "int share(int a, int b) { return a / b; }\n")]);
    let settings = "--domains auto --backward on --reduce on --narrowing on --under on --effort normal --hidden off";
    let reading = "--language while --encoding windows-1252 --cflags=-m32 --inputs sensor";
    for (status, line) in [
        (1, format!("check a.while --format sarif --deny possible,dead-code -v --color never {settings} {reading}")),
        (0, format!("explain a.while:3:10 {settings} {reading}")),
        (0, format!("annotate a.while --equations --steps {settings} {reading}")),
        (3, format!("run a.while --input 1 --max-steps 1 {reading}")),
        (1, "run a.c --entry share --input 6,0".to_owned()),
        (0, "fmt --check --encoding windows-1252 a.while".to_owned()),
        (0, "completions bash".to_owned()),
    ] {
        project.run(&format!("pincer {line}")).exits(status);
    }
}

#[test]
fn the_json_report_keeps_its_fields() {
    let report = Project::with(&[("a.while", MIXED)]).run("pincer check --format json --states a.while").json();
    let expected = [
        ("/version", json!(1)),
        ("/files/0/path", json!("a.while")),
        ("/files/0/language", json!("while")),
        ("/files/0/errors", json!([])),
        ("/files/0/assumptions", json!([])),
        ("/files/0/unchecked_accesses", json!(0)),
        ("/files/0/checks/0/verdict", json!("proved")),
        ("/files/0/checks/1/kind", json!("division-by-zero")),
        ("/files/0/checks/1/line", json!(3)),
        ("/files/0/checks/1/column", json!(10)),
        ("/files/0/checks/1/replay", json!("pincer run a.while --input 7")),
        ("/files/0/checks/1/witness/0/value", json!("7")),
        ("/files/0/checks/1/witness/0/source", json!("readInt")),
        ("/files/0/checks/1/witness/0/name", json!("n")),
        ("/files/0/dead/0/line", json!(5)),
        ("/files/0/dead/0/end_column", json!(10)),
        ("/files/0/labels/0/name", json!("L1")),
        ("/files/0/labels/0/reachable", json!(true)),
        ("/files/0/labels/2/values/a/max", json!("100")),
    ];
    for (pointer, value) in expected {
        assert_eq!(report.pointer(pointer), Some(&value), "{pointer}");
    }
}
