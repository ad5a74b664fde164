//! What the command line adds for C.

use serde_json::json;

use crate::Project;

const LIBRARY: &str = "int share(int total, int people) {\n  if (total < 0) return 0;\n  return total / people;\n}\n";

#[test]
fn standard_input_can_be_c() {
    let program = "int unknown(void);\nint main(void) { return 1 / (unknown() == 3 ? 0 : 1); }";
    let project = Project::with(&[("MAIN.C", program)]);
    project.run_with_input("pincer check -", program).exits(2).prints("add `--language c`");
    project.run_with_input("pincer check --language c -", program).exits(1).prints("--input 3");
    project.run("pincer check MAIN.C").exits(1);
}

#[test]
fn alarms_that_are_the_callers_business_are_hidden_until_asked_for() {
    let project = Project::with(&[("share.c", LIBRARY)]);
    project.run("pincer check --deny possible").exits(0).prints("1 hidden").prints("--hidden on");
    project.run("pincer check --deny possible --hidden on").exits(1).prints("warning[possible-division-by-zero]");
    let checks = project.run("pincer check --format json").file()["checks"].take();
    let alarm = checks.as_array().unwrap().iter().find(|check| check["kind"] == "division-by-zero").unwrap();
    assert_eq!((&alarm["verdict"], &alarm["hidden"], alarm.get("witness")), (&json!("possible"), &json!(true), None));
}

#[test]
fn a_library_function_is_run_by_name() {
    let project = Project::with(&[("share.c", LIBRARY)]);
    project.run("pincer run share.c").exits(2).says("`--entry`: `share`");
    project.run("pincer run share.c --entry share --input 6,3").exits(0);
    project.run("pincer run share.c --entry share --input 6,0").exits(1).says("division by zero");
    project.run("pincer run share.c --entry main").exits(2).says("the entries are `share`");
}

#[test]
fn a_clean_run_is_one_line_and_the_assumptions_come_on_request() {
    let project = Project::with(&[("a.c", "int first(int *items) { return *items; }")]);
    assert_eq!(project.run("pincer check").exits(0).stdout.lines().count(), 1);
    project.run("pincer check -v").exits(0).prints("rest on these assumptions");
    let file = project.run("pincer check --format json").file();
    assert!(file["unchecked_accesses"].is_u64() && file["assumptions"][0].is_string());
}

#[test]
fn flags_and_inputs_reach_the_compiler_and_the_replay() {
    let project = Project::with(&[
        ("include/sensor.h", "int sensor(void);"),
        ("src/a.c", "#include <sensor.h>\nint main(void) { return 1 / (sensor() != BAD); }"),
    ]);
    project.run("pincer check").exits(2).prints("sensor.h");
    let ran = project.run("pincer check --format json --cflags '-Iinclude -DBAD=5' --inputs sensor").exits(1);
    let checks = ran.file()["checks"].take();
    let replay = checks.as_array().unwrap().iter().find_map(|check| check["replay"].as_str()).unwrap();
    project.run(replay).exits(1).says("division by zero");

    project.write("pincer.toml", "cflags = ['-I', 'include', '-DBAD=6']\ninputs = ['sensor']");
    project.run("pincer check src").exits(1).prints("--input 6");
}
