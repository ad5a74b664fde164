//! `pincer run`.

use std::io::Read;

use crate::{MIXED, Project};

const SUM: &str = "a := readInt\nb := rand(-5, 5)\nprint a + b\n";

#[test]
fn inputs_come_from_the_flag_or_from_standard_input() {
    let project = Project::with(&[("sum.while", SUM)]);
    for (flag, piped) in [("--input -3,-1", ""), ("--input=-3,-1", ""), ("--input '-3, -1'", ""), ("", "-3\n\n-1\n")] {
        let ran = project.run_with_input(&format!("pincer run {flag} sum.while"), piped).exits(0);
        assert_eq!(ran.says("The run ended with a = -3, b = -1.").stdout, "-4\n");
    }
}

#[test]
fn integers_are_unbounded() {
    let ran = Project::with(&[("sum.while", SUM)]).run("pincer run sum.while --input 99999999999999999999999,1");
    assert_eq!(ran.stdout, "100000000000000000000000\n");
}

#[test]
fn too_few_too_many_and_bad_inputs_are_told() {
    let project = Project::with(&[("sum.while", SUM)]);
    project.run("pincer run sum.while --input=").exits(2).says("needs another input").says("sum.while:1:");
    project.run("pincer run sum.while").exits(2).says("needs another input");
    project.run("pincer run sum.while --input 1,2,3").exits(0).says("1 input unused");
    project.run("pincer run sum.while --input 1,two").exits(2).says("`two` is not an integer");
}

#[test]
fn a_failure_shows_its_place_and_the_values() {
    let ran = Project::with(&[("a.while", MIXED)]).run("pincer run a.while --input 7").exits(1);
    ran.says("error[division-by-zero]: division by zero: `n - 7` is 0").says("a.while:3:10").says("n = 7, a = 6");
}

#[test]
fn a_run_without_an_outcome_is_status_3() {
    let project = Project::with(&[("sum.while", SUM), ("a.while", "assume ? > 0\nwhile true do skip od")]);
    project.run("pincer run sum.while --input 1,9").exits(3).says("the input 9 is not in [-5, 5]");
    project.run("pincer run a.while --input 0").exits(3).says("this assumption does not hold");
    project.run("pincer run a.while --input 1 --max-steps 1000").exits(3).says("--max-steps");
}

#[test]
fn a_program_with_errors_is_not_run() {
    let ran = Project::with(&[("a.while", "print 1\nx := (")]).run("pincer run a.while").exits(2);
    assert_eq!(ran.says("error[syntax]").stdout, "");
}

#[test]
fn an_endless_run_ends_when_its_reader_leaves() {
    let project = Project::with(&[("a.while", "while true do print 1 od")]);
    let mut child = project.command("pincer run a.while --max-steps 18446744073709551615").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(3), 0));
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_is_asked_and_may_try_again() {
    let ran = Project::with(&[("sum.while", SUM)]).run_on_terminal("run sum.while", "forty\n40\n2\n").exits(0);
    ran.prints("line 1: a? ").prints("`forty` is not an integer").prints("line 2: b in [-5, 5]? ").prints("42");
}

#[test]
fn a_c_program_reads_real_text_and_prints() {
    let code = r#"#include <stdio.h>
        #include <stdlib.h>
        int main(int argc, char **argv) {
          char line[32]; unsigned number; int byte;
          printf("%d %s %s %.2f\n", argc, argv[argc - 1], getenv("TERM"), 1.0 / 8);
          if (fgets(line, sizeof line, stdin) && scanf("%x", &number) == 1) printf("%u %s", number, line);
          while ((byte = getchar()) != EOF) putchar(byte);
          fputs("bye\n", stderr);
          return 3;
        }"#;
    let ran = Project::with(&[("a.c", code)]).run_with_input("pincer run a.c -- one 'two words'", "first\nff, rest\n");
    assert_eq!((ran.status, &*ran.stdout), (0, "3 two words xterm 0.12\n255 first\n, rest\n"), "{}", ran.stderr);
    assert!(ran.stderr.starts_with("bye\n") && ran.stderr.contains("`main` returned 3."), "{}", ran.stderr);
}

#[test]
fn getchar_takes_text_or_a_list_of_inputs() {
    let code = "#include <stdio.h>\nint main(void) { for (int byte; (byte = getchar()) != EOF;) putchar(byte); }\n";
    let project = Project::with(&[("a.c", code)]);
    assert_eq!(["hi", "104, 105, -1\n"].map(|input| project.run_with_input("pincer run a.c", input).stdout), ["hi"; 2]);
}

#[test]
fn allocations_fail_on_request_and_an_uninitialised_read_only_warns() {
    let code = "#include <stdio.h>\n#include <stdlib.h>\nint main(void) {\n  int unset;\n  \
                for (int i = 0; i < 3; i++) putchar(malloc(1) ? 'y' : 'n');\n  printf(\"%d\", unset);\n}\n";
    let ran = Project::with(&[("a.c", code)]).run("pincer run a.c --fail-allocation 2 --input 7");
    assert_eq!((ran.status, &*ran.stdout), (0, "yny7"));
    assert!(ran.stderr.contains("warning[uninitialised-read]") && ran.stderr.contains("a.c:6"), "{}", ran.stderr);
}
