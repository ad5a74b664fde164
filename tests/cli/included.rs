//! Code in headers and included `.c` files.

use serde_json::{Value, json};

use crate::{Project, column};

const SHARE: &str = "#define HALF(n) ((n) / 2)\n\
                     static inline int share(number parts) {\n\
                     if (parts > 50) return HALF(parts);\n\
                     return 100 / parts;\n}\n";

fn calling(argument: &str) -> String {
    format!("typedef int number;\n#include \"share.h\"\nint main(void) {{ return share({argument}); }}\n")
}

/// The verdicts on a line of the file, which is reported once.
fn verdicts(report: &Value, path: &str, line: u64) -> Vec<Value> {
    let files: Vec<_> = report["files"].as_array().unwrap().iter().filter(|file| file["path"] == path).collect();
    assert_eq!((files.len(), &files[0]["errors"]), (1, &json!([])), "{report}");
    let checks = files[0]["checks"].as_array().unwrap().iter();
    checks.filter(|it| it["line"] == line && it["kind"] == "division-by-zero").map(|it| it["verdict"].clone()).collect()
}

#[test]
fn a_header_is_reported_once_with_its_worst_verdicts() {
    let project = Project::with(&[("share.h", SHARE), ("a.c", &calling("4")), ("b.c", &calling("0"))]);
    let report = project.run("pincer check --format json").exits(1).json();
    assert_eq!(column(&report["files"], "path"), json!(["a.c", "b.c", "share.h"]));
    assert_eq!(verdicts(&report, "share.h", 4), ["confirmed"]);
    assert_eq!(column(&report["files"][2]["dead"], "line"), json!([3]));

    let text = project.run("pincer check").prints("--> share.h:4:12").stdout;
    let command = |name: &str| text[text.rfind(name).unwrap()..].lines().next().unwrap();
    project.run(command("pincer run")).exits(1).says("share.h:4");
    project.run(command("pincer explain")).exits(0).prints("Confirmed:");

    project.write("b.c", calling("60"));
    let report = project.run("pincer check --format json").exits(0).json();
    assert_eq!((verdicts(&report, "share.h", 4), &report["files"][2]["dead"]), (vec![json!("proved")], &json!([])));
}

#[test]
fn a_named_header_is_read_as_its_includers_do() {
    let library = "#ifdef ONE_IMPLEMENTATION\nint broken(void) { int zero = 0; return 1 / zero; }\n#endif\n";
    let project = Project::with(&[
        ("include/one.h", library),
        ("src/a.c", "#include \"../include/one.h\""),
        ("src/z.c", "#define ONE_IMPLEMENTATION\n#include \"../include/one.h\""),
    ]);
    let report = project.run("pincer check --format json include/one.h").exits(1).json();
    assert_eq!(verdicts(&report, "include/one.h", 2), ["confirmed"]);
    project.run("pincer explain include/one.h:2").prints("--includer=src/z.c");
    project.run("pincer check include/one.h --includer src/a.c").exits(0);
    project.write("src/a.c", "");
    project.run("pincer check include/one.h --includer src/a.c").exits(2).prints("does not include this file");
}

#[test]
fn an_included_c_file_has_no_errors_of_its_own() {
    let project = Project::with(&[("a.c", SHARE), ("b.c", &calling("0").replace("share.h", "a.c"))]);
    assert_eq!(verdicts(&project.run("pincer check --format json").exits(1).json(), "a.c", 4), ["confirmed"]);
}

#[test]
fn an_ignored_header_is_left_out() {
    let project = Project::with(&[("share.h", SHARE), ("a.c", &calling("0")), (".ignore", "share.h")]);
    assert_eq!(column(&project.run("pincer check --format json").json()["files"], "path"), json!(["a.c"]));
}
