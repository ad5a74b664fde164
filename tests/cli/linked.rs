//! Calls and globals that lead to other files.

use serde_json::{Value, json};

use crate::Project;

const MAIN: &str = "int divisor(void);\nint main(void) { return 100 / divisor(); }\n";
const ZERO: &str = "int divisor(void) { return 0; }\n";
const FOUR: &str = "int divisor(void) { return 4; }\n";

/// The verdict of the one division in a file.
fn division(project: &Project, arguments: &str, path: &str) -> String {
    let report = project.run(&format!("pincer check --format json {arguments}")).json();
    let file = report["files"].as_array().unwrap().iter().find(|file| file["path"] == path).unwrap();
    let is_division = |check: &&Value| check["kind"] == "division-by-zero";
    let checks: Vec<_> = file["checks"].as_array().unwrap().iter().filter(is_division).collect();
    assert_eq!(checks.len(), 1, "{file}");
    checks[0]["verdict"].as_str().unwrap().to_owned()
}

fn in_main(files: &[(&str, &str)]) -> String {
    division(&Project::with(files), "", "main.c")
}

#[test]
fn a_call_means_its_one_definition() {
    let project = Project::with(&[("main.c", MAIN), ("a.c", ZERO), ("unrelated.c", "int other(void) { return 1; }")]);
    assert_eq!(division(&project, "", "main.c"), "confirmed");
    project.run("pincer check -v").prints("links the file with `a.c`, and");
    assert_eq!(division(&project, "--link off", "main.c"), "possible");
    assert_eq!(division(&project, "main.c", "main.c"), "possible");
    assert_eq!(division(&project, "main.c --link-with .", "main.c"), "confirmed");
    project.run("pincer check main.c --link-with nowhere").exits(2).says("nowhere, which does not exist");
    project.write("a.c", FOUR);
    assert_eq!(division(&project, "", "main.c"), "proved");
}

#[test]
fn a_test_of_another_files_result_is_a_precaution() {
    let main = "int divisor(void);\nstatic int own(void) { return 4; }\n\
                int main(void) {\n  if (!divisor()) return 1;\n  if (!own()) return 2;\n}\n";
    let report = Project::with(&[("main.c", main), ("a.c", FOUR)]).run("pincer check --format json").json();
    let dead = report["files"].as_array().unwrap().iter().flat_map(|file| file["dead"].as_array().unwrap());
    assert_eq!(dead.map(|region| &region["line"]).collect::<Vec<_>>(), [5]);
}

#[test]
fn a_definition_in_doubt_is_not_linked() {
    let doubts: [&[(&str, &str)]; 9] = [
        &[("a.c", FOUR), ("b.c", ZERO)],
        &[("a.c", "__attribute__((weak)) int divisor(void) { return 4; }")],
        &[("a.c", "static int divisor(void) { return 4; } int other(void) { return divisor(); }")],
        &[("a.c", "int divisor(void) { return 4; } int main(void) { return 0; }")],
        &[("a.c", "long divisor(void) { return 4; }")],
        &[("a.c", "int divisor(int n) { return 4; }")],
        &[("a.c", "int divisor(void) { return 4; } int broken(void) { return x; }")],
        &[("a.c", FOUR), ("b.c", "#include \"missing.h\"\nint divisor(void) { return 0; }")],
        &[("wraps/a.c", FOUR), ("wraps/compile_flags.txt", "-fwrapv")],
    ];
    for others in doubts {
        assert_eq!(in_main(&[&[("main.c", MAIN)], others].concat()), "possible", "{others:?}");
    }
}

#[test]
fn exported_variables_are_shared_and_static_ones_are_not() {
    let main = "extern int total, table[]; static int own = 5; void add(void);
        int main(void) { add(); return 100 / (total + table[2] - own); }";
    let other = "static int own = 1; int table[3] = {0, 0, 3}; extern int total; void add(void) { total += ++own; }";
    assert_eq!(in_main(&[("main.c", main), ("a.c", other), ("b.c", "int total;")]), "confirmed");
    assert_eq!(in_main(&[("main.c", main), ("a.c", other), ("b.c", "int total = 1;")]), "proved");
    assert_eq!(in_main(&[("main.c", main), ("a.c", other), ("b.c", "char total = 1;")]), "possible");
}

#[test]
fn unknown_code_may_call_what_a_linked_file_exports() {
    let state = "static int n = 4; int divisor(void) { return n; } void reset(void) { n = 0; }";
    let calling = "int divisor(void); void elsewhere(void); int main(void) { elsewhere(); return 100 / divisor(); }";
    let library = "int divisor(void); int share(void) { return 100 / divisor(); }";
    assert_eq!(in_main(&[("main.c", MAIN), ("a.c", state)]), "proved");
    assert_eq!(in_main(&[("main.c", calling), ("a.c", state)]), "possible");
    assert_eq!(in_main(&[("main.c", library), ("a.c", state)]), "possible");
    assert_eq!(in_main(&[("main.c", library), ("a.c", FOUR)]), "proved");
    let hooked = "int divisor(void); void reset(void); extern void (*hook)(void);
        int main(void) { hook(); int share = 100 / divisor(); reset(); return share; }";
    assert_eq!(in_main(&[("main.c", hooked), ("a.c", state)]), "possible");
    let early = "void reset(void); __attribute__((constructor)) static void start(void) { reset(); }";
    assert_eq!(in_main(&[("main.c", MAIN), ("a.c", state), ("b.c", early)]), "possible");
}

#[test]
fn a_file_gets_its_arguments_from_the_program_only_if_nothing_else_can_call_it() {
    let (share, main) = ("int share(int n) { return 100 / n; }", "int share(int); int main(void) { return share(4); }");
    let verdict = |more: &[(&str, &str)]| {
        let project = Project::with(&[("share.c", share), ("main.c", main)]);
        more.iter().for_each(|(name, text)| project.write(name, text));
        division(&project, "", "share.c")
    };
    assert_eq!(verdict(&[]), "proved");
    let others = [
        ("second.c", main),
        ("user.c", "int share(int); int use(int n) { return share(n); }"),
        ("broken.c", "int use(void) { return x; }"),
        ("main.c", "int share(int), other(void); int main(void) { return share(4) + other(); }"),
        ("share.c", "int share(int n) { return 100 / n; } int offered(int n) { return share(n); }"),
    ];
    for other in others {
        assert_ne!(verdict(&[other]), "proved", "{other:?}");
    }
}

#[test]
fn a_named_file_is_linked_within_its_database() {
    let database = json!([
        {"directory": ".", "file": "main.c", "command": "cc -c main.c"},
        {"directory": ".", "file": "a.c", "command": "cc -DD=0 -c a.c"},
    ]);
    let files = [("main.c", MAIN), ("a.c", "int divisor(void) { return D; }"), ("unbuilt.c", FOUR)];
    let project = Project::with(&files);
    project.write("compile_commands.json", database.to_string());
    assert_eq!(division(&project, "main.c", "main.c"), "confirmed");
    #[cfg(target_os = "linux")]
    {
        project.run("pincer reproduce main.c:2 --out out").exits(0);
        project.run("sh out/run.sh").exits(1).says("Reproduced: division-by-zero at main.c:2");
    }
}

#[test]
fn the_commands_of_an_alarm_follow_its_run_through_the_other_file() {
    let main = "#include <stdlib.h>\nvoid drop(int *);\n\
        int main(void) { int *p = calloc(1, 4); if (!p) return 0; drop(p); int n = *p; free(p); return n; }\n";
    let other = "#include <stdlib.h>\nint __VERIFIER_nondet_int(void);\n\
        void drop(int *p) { if (__VERIFIER_nondet_int() == 77) free(p); }\n";
    let project = Project::with(&[("main.c", main), ("drop.c", other)]);
    let text = project.run("pincer check").exits(1).prints("77").stdout;
    let command = |name: &str| text[text.rfind(name).unwrap()..].lines().next().unwrap();
    project.run(command("pincer run")).exits(1).says("main.c:3").says("`p` was freed on line 3 of drop.c");
    project.run(command("pincer explain")).exits(0).prints("Confirmed:").prints("\n  drop.c:3    the block from");
    #[cfg(target_os = "linux")]
    {
        project.run("pincer reproduce main.c:3 --out out").exits(0);
        project.run("sh out/run.sh").exits(1).says("Reproduced: use-after-free at main.c:3");
    }
}

#[test]
fn a_run_that_fails_in_the_other_file_shows_its_line() {
    let project = Project::with(&[("main.c", MAIN), ("a.c", "int zero;\nint divisor(void) { return 1 / zero; }\n")]);
    let ran = project.run("pincer run main.c --link-with a.c").exits(1);
    ran.says("division by zero: `zero` is 0").says("--> a.c:2:30").says("called from: main.c:2");
}

#[test]
fn a_note_tells_of_a_file_that_is_too_large() {
    let large = format!("int divisor(void) {{ {} return 4; }}", "0;".repeat(11_000));
    let project = Project::with(&[("main.c", MAIN), ("a.c", &large)]);
    project.run("pincer check -v main.c --link-with a.c").prints("too large to link");
}

const TABLE: &str = "static int t[8];\nint get(int i) { return t[i]; }\nint spare(void) { return 0; }\n";

/// The alarms that are shown in a file.
fn alarms(project: &Project, path: &str) -> Vec<Value> {
    let report = project.run("pincer check --format json").json();
    let file = report["files"].as_array().unwrap().iter().find(|file| file["path"] == path).unwrap();
    let is_shown = |check: &&Value| check["message"].is_string() && check["hidden"].is_null();
    file["checks"].as_array().unwrap().iter().filter(is_shown).cloned().collect()
}

#[test]
fn a_call_that_breaks_a_library_is_reported_with_both_places() {
    let project = Project::with(&[("table.c", TABLE), ("main.c", "int get(int);\nint main(void) { return get(9); }")]);
    let [alarm] = &alarms(&project, "main.c")[..] else { panic!() };
    assert_eq!((&alarm["verdict"], &alarm["line"], &alarm["column"]), (&json!("confirmed"), &json!(2), &json!(25)));
    assert_eq!((&alarm["related"][0]["path"], &alarm["related"][0]["line"]), (&json!("table.c"), &json!(2)));
    assert_eq!(alarms(&project, "table.c"), [] as [Value; 0]);
    project.run("pincer check").exits(1).prints("in `get` on line 2 of table.c").prints("in `get` at table.c:2:26");
    let results = &project.run("pincer check --format sarif").json()["runs"][0]["results"];
    assert_eq!(results.as_array().unwrap().len(), 1);
    assert_eq!(results[0]["relatedLocations"][0]["physicalLocation"]["artifactLocation"]["uri"], "table.c");

    project.write("main.c", "int get(int); void note(void);\nint f(int i) { note(); return i > 8 ? 0 : get(i); }");
    let [alarm] = &alarms(&project, "main.c")[..] else { panic!() };
    assert_eq!((&alarm["verdict"], &alarm["evidence"]["kind"]), (&json!("possible"), &json!("own-test")));
    project.write("main.c", "int get(int);\nint f(int i) { return get(i) ^ get(7); }");
    assert_eq!(alarms(&project, "main.c"), [] as [Value; 0]);
}

#[test]
fn a_failure_across_files_is_reported_once() {
    let main = "int get(int);\nint main(void) { return get(9); }";
    let whole = Project::with(&[("table.c", &TABLE.replace("int spare", "static int spare")), ("main.c", main)]);
    assert_eq!(alarms(&whole, "main.c"), [] as [Value; 0]);
    let call = json!({"path": "main.c", "line": 2, "column": 18, "message": "in the call `get(9)`"});
    assert_eq!(alarms(&whole, "table.c")[0]["related"], json!([call]));

    let faulty = Project::with(&[("table.c", &TABLE.replace("t[i]", "i > 9 ? 0 : t[i]")), ("main.c", main)]);
    assert_eq!((alarms(&faulty, "main.c").len(), alarms(&faulty, "table.c").len()), (0, 1));
}

#[test]
fn a_call_within_a_file_is_named_too() {
    let project = Project::with(&[("a.c", &format!("{TABLE}int main(void) {{ return get(9); }}"))]);
    project.run("pincer check").prints("note: in the call `get(9)` at a.c:4:");
}

/// Large enough for the first stage to skip it, when it is in another file. It calls `halve` with 0.
fn large_library(result: &str) -> String {
    let steps: String = (0..700).map(|step| format!("  cells[{}] += {step} / (i + 1);\n", step % 8)).collect();
    format!(
        "int level = 1;\nint halve(int n) {{ return n / 2; }}\nint work(int *cells, int i) {{\n{steps}  \
         level = halve(0);\n  return {result};\n}}\n"
    )
}

#[test]
fn a_large_callee_may_do_anything_to_a_proof_and_is_followed_by_a_run() {
    let verdict = |result, divisor, flags: &str| {
        let main = format!(
            "extern int level; int work(int *, int), halve(int);\nint main(int argc, char **argv) {{\n  \
             int cells[8] = {{0}};\n  int result = work(cells, argc);\n  return 100 / {divisor};\n}}\n"
        );
        let project = Project::with(&[("main.c", &main), ("a.c", &large_library(result))]);
        division(&project, &format!("main.c --link-with a.c {flags}"), "main.c")
    };
    assert_eq!(verdict("0", "result", ""), "confirmed");
    assert_eq!(verdict("4", "level", ""), "confirmed");
    let first_stage = "--domains interval --under off";
    assert_eq!(verdict("4", "result", first_stage), "possible");
    assert_eq!(verdict("4", "result", &format!("{first_stage} --effort high")), "proved");
    assert_eq!(verdict("4", "halve(8)", first_stage), "proved");
}
