//! The server says of a C file what `pincer check` says.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::editor::{Editor, rich, uri_of};

const COUNTS: [&str; 4] = ["proved", "unreachable", "confirmed", "possible"];

/// The line, code and message of each diagnostic, and the number of checks with each verdict.
type Findings = (Vec<(u64, String, String)>, [u64; 4]);

fn c_files(folder: &Path) -> Vec<PathBuf> {
    let entries = ignore::WalkBuilder::new(folder).build().map(|entry| entry.unwrap().into_path());
    // The files that have no program have tests of their own.
    entries
        .filter(|path| path.extension().is_some_and(|it| it == "c") && !path.iter().any(|it| it == "runaway"))
        .collect()
}

fn on_command_line(path: &Path, cflags: Option<&str>) -> Findings {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pincer"));
    command.args(["check", "--format=json", "--hidden=on", "--inputs=read_sensor"]).arg(path);
    command.args(cflags.map(|flags| format!("--cflags={flags}"))).current_dir(path.parent().unwrap());
    let report: Value = serde_json::from_slice(&command.output().unwrap().stdout).unwrap();
    let items = |list: &str| report["files"][0][list].as_array().unwrap().iter().filter(|it| it["suppressed"] != true);
    let errors = items("errors").map(|error| (error, "syntax".to_owned()));
    let dead = items("dead").map(|region| (region, "dead-code".to_owned()));
    let alarms = items("checks").filter(|check| check.get("message").is_some());
    let alarms = alarms.map(|check| (check, format!("{}-{}", string(&check["verdict"]), string(&check["kind"]))));
    let all = errors.chain(dead).chain(alarms);
    let mut all: Vec<_> = all.map(|(it, code)| (it["line"].as_u64().unwrap(), code, string(&it["message"]))).collect();
    all.sort();
    (all, COUNTS.map(|verdict| items("checks").filter(|check| check["verdict"] == verdict).count() as u64))
}

fn in_editor(editor: &mut Editor) -> Findings {
    let status = editor.status(|status| status["state"] != "analysing");
    let line = |diagnostic: &Value| diagnostic["range"]["start"]["line"].as_u64().unwrap() + 1;
    let published = editor.published();
    let all = published.as_array().unwrap().iter();
    let mut all: Vec<_> = all.map(|it| (line(it), string(&it["code"]), string(&it["message"]))).collect();
    all.sort();
    (all, COUNTS.map(|verdict| status[verdict].as_u64().unwrap()))
}

fn string(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

#[test]
fn on_every_c_test_when_opened_and_after_edits() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let files = [c_files(&root.join("tests")), c_files(&root.join("examples"))].concat();
    assert!(files.iter().any(|path| path.ends_with("preamble/redefined.c")));
    let mut differences = Vec::new();
    for path in files {
        let Ok(text) = std::fs::read_to_string(&path) else { continue };
        let cflags = text.lines().find_map(|line| line.strip_prefix("// cflags: "));
        let settings = json!({"hidden": "on", "inputs": "read_sensor", "cflags": cflags});
        let folder = uri_of(path.parent().unwrap());
        let mut editor =
            Editor::start(json!({"capabilities": rich(), "rootUri": folder, "initializationOptions": settings}));
        editor.open(&uri_of(&path), &text);
        let expected = on_command_line(&path, cflags);
        let opened = in_editor(&mut editor);
        editor.splice(text.len(), text.len(), "\nint");
        editor.status(|_| true);
        editor.splice(text.len(), editor.text.len(), "");
        for found in [opened, in_editor(&mut editor)].into_iter().filter(|found| *found != expected) {
            differences.push(format!("{}\n  server: {found:?}\n  check:  {expected:?}", path.display()));
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
