//! What lets a project with old alarms start using Pincer: kinds to switch off, a baseline, and a short report.

use serde_json::json;

use crate::{MIXED, Project, column};

#[test]
fn what_is_disabled_is_not_reported_and_a_flag_enables_it_again() {
    let project = Project::with(&[("a.while", MIXED), ("pincer.toml", "disable = ['division-by-zero', 'dead-code']")]);
    let file = project.run("pincer check --format json --deny dead-code").exits(0).file();
    assert_eq!((&file["checks"], &file["dead"]), (&json!([]), &json!([])));
    project.run("pincer check --enable division-by-zero").exits(1).prints("1 confirmed, 1 proved.");
    project.run("pincer check --disable leak").exits(2).says("`memory-leak`");
}

#[test]
fn code_after_a_disabled_failure_is_not_called_dead() {
    let project = Project::with(&[("a.while", "print 1 / 0\nprint 2\n")]);
    project.run("pincer check --disable division-by-zero --deny dead-code").exits(0);
}

#[test]
fn a_baseline_survives_moved_lines_and_lets_new_alarms_through() {
    let project = Project::with(&[("src/a.while", MIXED)]);
    project.run("pincer check --write-baseline known.json").exits(0).prints("2 suppressed");
    project.write("src/a.while", format!("// moved\n\n{}", MIXED.replace("(n - 7)", "(n-7)")));
    let ran = project.run("pincer check --baseline known.json --deny dead-code").exits(0);
    assert_eq!(ran.stdout, "Checked 1 file: 1 proved, 2 suppressed.\n");
    project.run(&format!("sh -c 'cd src && {} check --baseline ../known.json'", crate::BINARY)).exits(0);
    let log = project.run("pincer check --baseline known.json --format sarif").json();
    assert_eq!(log["runs"][0]["results"][0]["suppressions"], json!([{"kind": "external"}]));

    project.write("src/a.while", format!("n := readInt\nc := 100 / (n - 7)\n{MIXED}"));
    let file = project.run("pincer check --baseline known.json --format json").exits(1).file();
    assert_eq!(column(&file["checks"], "suppressed"), json!([null, null, true]));
}

#[test]
fn a_baseline_that_cannot_be_used_stops_the_check() {
    let project = Project::with(&[("a.while", MIXED), ("later.json", r#"{"version": 2}"#), ("bad.json", "[")]);
    project.run("pincer check --baseline later.json").exits(2).says("version 2");
    project.run("pincer check --baseline bad.json").exits(2).says("cannot read the baseline bad.json");
    project.run("pincer check --baseline none.json").exits(2).says("cannot read the baseline none.json");
    project.run("pincer check --write-baseline no/such.json").exits(2).says("cannot write the baseline");
}

#[test]
fn a_missing_header_is_told_once() {
    let text = "#include \"config.h\"\nint f(void) { return 1; }";
    let project = Project::with(&[("a.c", text), ("b.c", text), ("c.c", "#include \"c.h\""), ("c.h", text)]);
    let ran = project.run("pincer check").exits(2).prints("`config.h` is not found, which stops 3 files");
    assert_eq!((ran.stdout.matches("config.h").count(), ran.stdout.contains("syntax")), (1, false));
    let run = project.run("pincer check --format sarif").exits(2).json()["runs"][0].take();
    let notification = &run["invocations"][0]["toolConfigurationNotifications"][0];
    assert_eq!((&run["results"], notification["locations"].as_array().unwrap().len()), (&json!([]), 3));
}
