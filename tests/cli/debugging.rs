//! The tools for those who work on Pincer.

use super::{MIXED, Project};

#[test]
fn a_hidden_command_prints_the_ir_of_either_language() {
    let c = "#include \"a.h\"\nint g;\nint main(void) { two(); return 8 / g; }\n";
    let project = Project::with(&[("a.while", MIXED), ("a.c", c), ("a.h", "static int two(void) { return 2; }\n")]);
    project.run("pincer ir a.while").exits(0).prints("check division-by-zero: n.0 - 7 != 0");
    project.run("pincer ir a.c").exits(0).prints("global g@0: int32_t").prints("return 8 / g@0").prints("a.h\n");
    assert!(!project.run("pincer --help").stdout.contains("intermediate"));
}

#[test]
fn the_log_goes_to_standard_error_and_only_when_asked_for() {
    let project = Project::with(&[("a.while", MIXED)]);
    let logged = |filter: &str| {
        let output = project.command("pincer check --format json a.while").env("PINCER_LOG", filter).output().unwrap();
        (output.stdout, String::from_utf8(output.stderr).unwrap())
    };
    let (quiet, traced, misspelt) = (logged(""), logged("debug"), logged("pincer=loud"));
    assert_eq!(quiet.1, "");
    assert!(traced.1.contains("first stage") && traced.1.contains("probe"), "{}", traced.1);
    assert!(misspelt.1.contains("PINCER_LOG is ignored"), "{}", misspelt.1);
    assert!(quiet.0 == traced.0 && quiet.0 == misspelt.0);
}
