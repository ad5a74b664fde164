//! Files that crash libclang or keep it from ending. Each gets one error, and the others go on.

use std::path::Path;

use serde_json::Value;

use crate::Project;

const DIVIDES: &str = "int main(void) { int zero = 0; return 1 / zero; }";

/// Checks the file between two good ones, and gives its one error.
fn error_of(text: &str, limit: &str) -> Value {
    let project =
        Project::with(&[("a.c", DIVIDES), ("b.c", text), ("c.c", DIVIDES), ("nested.h", "#include \"pipe\"")]);
    project.run("mkfifo pipe").exits(0);
    let files =
        project.run(&format!("env {limit} {} check --format json", crate::BINARY)).exits(2).json()["files"].take();
    assert!([0, 2].iter().all(|&at| files[at]["checks"][0]["verdict"] == "confirmed"), "{files}");
    assert!(files[1]["errors"].as_array().unwrap().len() == 1 && files[1]["checks"][0].is_null(), "{files}");
    files[1]["errors"][0].clone()
}

fn sample(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/c/runaway").join(name)).unwrap()
}

#[track_caller]
fn assert_says(error: &Value, part: &str) {
    assert!(error["message"].as_str().unwrap().contains(part), "{error}");
}

#[test]
fn a_crash_is_one_files_error() {
    assert_says(&error_of(&sample("deep-macro.c"), ""), "libclang crashed");
}

#[test]
fn an_endless_macro_meets_a_limit() {
    assert_says(&error_of(&sample("endless-macro.c"), "PINCER_C_SECONDS=1"), "did not finish this file in 1 s");
    assert_says(&error_of(&sample("endless-macro.c"), "PINCER_C_MEGABYTES=200"), "more than 200 MB");
}

#[test]
fn a_pipe_or_a_device_cannot_be_included() {
    assert_says(&error_of(&sample("includes-stdin.c"), ""), "/dev/stdin cannot be included");
    let error = error_of("int x;\n#include \"pipe\"\n", "");
    assert_says(&error, "pipe cannot be included");
    assert_eq!(error["line"], 2);
    assert_says(&error_of("#include \"nested.h\"\n", ""), "such as a pipe");
    Project::with(&[("a.c", "#if 0\n#include \"/dev/stdin\"\n#endif\n#include \"/dev/null\"")])
        .run("pincer check")
        .exits(0);
}
