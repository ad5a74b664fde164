//! Programs as learners paste and mistype them, in `spellings/`, and how each format shows warnings and fixes.

use serde_json::{Value, json};

use crate::{Project, column};

fn project(name: &str) -> Project {
    let path = format!("{}/../tests/cli/spellings/{name}.while", env!("CARGO_MANIFEST_DIR"));
    Project::with(&[("a.while", &std::fs::read_to_string(path).unwrap())])
}

#[test]
fn what_books_print_is_analysed_as_it_stands() {
    for (name, end) in [
        ("endwhile", "{x ↦ 10}"),
        ("imp", "Z ↦ 0"),
        ("interproc", "x ↦ [11, 12]"),
        ("labelled-blocks", "y ↦ 0"),
        ("no-braces", "{x ↦ 1}"),
        ("pasted", "{x ↦ 5, y ↦ 4}"),
        ("ranges", "X ↦ -1"),
    ] {
        let project = project(name);
        assert_eq!(project.run("pincer check --format json a.while").exits(0).file()["warnings"], json!([]), "{name}");
        let annotated = project.run("pincer annotate a.while").exits(0).stdout;
        assert!(annotated.lines().any(|line| line.starts_with("// end:") && line.contains(end)), "{annotated}");
    }
    let file = project("labelled-blocks").run("pincer check --format json --states a.while").file();
    assert_eq!(column(&file["labels"], "name"), json!(["1", "2", "3", "4", "5", "6"]));
    project("interproc").run("pincer check --deny dead-code a.while").exits(0).prints("1 unreachable.");
}

#[test]
fn a_slip_is_named_with_its_fix() {
    for (name, status, list, titles) in [
        ("typo", 2, "errors", json!(["Write `while`"])),
        ("else-if-ladder", 2, "errors", json!(["Add 1 more `fi`"])),
        ("reversed-operators", 2, "errors", json!(["Write `>=`", "Write `<=`", "Write `!=`"])),
        ("double-equals-assigns", 0, "warnings", json!(["Write `:=`"])),
        ("misspelt-name", 1, "warnings", json!(["Write `count`", "Write `true`"])),
    ] {
        let file = project(name).run("pincer check --format json a.while").exits(status).file();
        let found: Value = file[list].as_array().unwrap().iter().map(|it| it["fixes"][0]["title"].clone()).collect();
        assert_eq!(found, titles, "{name}");
    }
}

#[test]
fn every_format_shows_a_warning_and_its_fixes() {
    let project = project("double-equals-assigns");
    let human = project.run("pincer check --deny possible a.while").exits(0);
    human.prints("warning[misread]: this `==` assigns").prints("fix: Write `:=`").prints("1 warning, 1 proved");
    project.run("pincer annotate a.while").exits(0).says("warning[misread]");

    let warning = project.run("pincer check --format json a.while").file()["warnings"][0].take();
    assert_eq!([&warning["line"], &warning["column"]], [2, 3]);
    let edit = json!({"line": 2, "column": 3, "end_line": 2, "end_column": 5, "text": ":="});
    assert_eq!(warning["fixes"][0]["edits"], json!([edit]));

    let result = project.run("pincer check --format sarif a.while").exits(0).json()["runs"][0]["results"][0].take();
    assert_eq!([&result["ruleId"], &result["level"]], ["misread", "warning"]);
    let region = json!({"startLine": 2, "startColumn": 3, "endLine": 2, "endColumn": 5});
    let replacement = json!({"deletedRegion": region, "insertedContent": {"text": ":="}});
    assert_eq!(result["fixes"][0]["artifactChanges"][0]["replacements"], json!([replacement]));
}

#[test]
fn a_warning_can_be_silenced() {
    let project = Project::with(&[("a.while", "print tt  // pincer: ignore\nprint ff\n")]);
    assert_eq!(column(&project.run("pincer check --format json a.while").file()["warnings"], "line"), json!([2]));
}
