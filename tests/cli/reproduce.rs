//! `pincer reproduce`, with real compilers. Each program fails on the line that says so.

use crate::{Project, Ran};

const HEADERS: &str = "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n";

fn failing_line(text: &str) -> usize {
    1 + text.lines().position(|line| line.ends_with("// fails")).unwrap()
}

fn reproduce(project: &Project, name: &str, flags: &str, compiler: &str) -> Ran {
    let place = format!("{name}:{}", failing_line(&String::from_utf8(project.read(name)).unwrap()));
    let written =
        project.run(&format!("pincer reproduce {} --out 'out put' {flags}", shlex::try_quote(&place).unwrap()));
    assert_eq!(written.status, 0, "{}", written.stderr);
    project.run(&format!("env CC={compiler} sh 'out put/run.sh'"))
}

/// The sanitizer or the library must name the line too, and not only the script's last words.
fn assert_fails(code: &str, flags: &str, compiler: &str) {
    let text = format!("{HEADERS}{code}\n");
    let ran = reproduce(&Project::with(&[("a.c", &text)]), "a.c", flags, compiler);
    let mentions = ran.stderr.matches(&format!("a.c:{}", failing_line(&text))).count();
    assert!(ran.status == 1 && mentions > 1 && ran.stderr.contains("Reproduced: "), "{code}\n{}", ran.stderr);
}

fn clang() -> Option<&'static str> {
    ["clang", "clang-19"].into_iter().find(|name| std::process::Command::new(name).arg("--version").output().is_ok())
}

#[test]
fn input_functions_and_conventions_are_supplied() {
    let code = "long __VERIFIER_nondet_long(void); void __VERIFIER_assume(int); int elsewhere(void);
        static int sensor(void) { return 1; }
        void reach_error(void) {}
        int main(void) {
          long n = __VERIFIER_nondet_long(); __VERIFIER_assume(n < -5000000000);
          if (sensor() == 7 && rand() == 9)
            reach_error(); // fails
          return elsewhere();
        }";
    ["gcc"].into_iter().chain(clang()).for_each(|compiler| assert_fails(code, "--inputs sensor", compiler));
}

#[test]
fn text_comes_from_where_the_program_reads_it() {
    let programs = [
        r#"int main(int argc, char **argv) {
          char name[8], *home = getenv("WHERE");
          if (argc == 3 && home && home[0] == '\'' && getchar() == '$')
            strcpy(name, argv[2]); // fails
        }"#,
        r#"int main(void) {
          char line[16]; int slots[4] = {0};
          FILE *file = fopen("settings", "r");
          if (file && fgets(line, sizeof line, file))
            return slots[atoi(line)]; // fails
        }"#,
        "#include <sys/socket.h>
        int main(void) {
          char packet[8]; int peer = socket(AF_INET, SOCK_STREAM, 0);
          long length = peer < 0 ? 0 : recv(peer, packet, sizeof packet, 0);
          if (length > 0)
            packet[length] = 0; // fails
        }",
    ];
    programs.into_iter().for_each(|code| assert_fails(code, "", "gcc"));
}

/// `&cells[2]` is valid, and at the end of the text `scanf` would write nothing there.
#[test]
fn scanf_has_something_to_write_past_an_array() {
    for call in [r#""%d", &cells[i]"#, r#"" %c", &letters[i]"#, r#""%d,%3s %d", &n, word, &cells[i]"#] {
        let code = format!(
            "int main(void) {{ int n, cells[2]; char letters[2], word[4];
              for (int i = 0; i < 3; i++)
                scanf({call}); // fails
            }}"
        );
        assert_fails(&code, "", "gcc");
    }
}

#[test]
fn a_menu_that_goes_on_after_a_leak_is_stopped() {
    let code = "int main(void) { for (int choice;;) { if (scanf(\"%d\", &choice) == 1 && choice == 1)\n malloc(4); // fails\n} }";
    let ran = reproduce(&Project::with(&[("a.c", &format!("{HEADERS}{code}"))]), "a.c", "", "gcc");
    assert!(ran.status == 1 && ran.stderr.contains("Reproduced: "), "{}", ran.stderr);
}

#[test]
fn failures_that_sanitizers_would_miss_or_not_place_are_shown() {
    let bodies = [
        "char *a = malloc(4), *b = malloc(4); if (!a || b) return 0; free(a);\n *a = 1; // fails",
        "char *block = malloc(rand() % 2); if (block)\n *block = 1; // fails",
        "int (*call)(void) = rand() ? rand : 0;\n call(); // fails",
        "const char *text = rand() ? \"a\" : 0;\n printf(\"<%s>\", text); // fails",
    ];
    for body in bodies {
        assert_fails(&format!("int main(void) {{ {body}\n}}"), "", clang().unwrap_or("gcc"));
    }
}

#[test]
fn an_uninitialised_read_needs_clang() {
    let code = "int main(void) {\n int *cell = malloc(4);\n if (!cell) return 0;\n if (*cell) puts(\"set\"); // fails\n free(cell);\n}";
    // An empty `CC` lets the script look for it.
    clang().into_iter().flat_map(|compiler| [compiler, ""]).for_each(|compiler| assert_fails(code, "", compiler));
    let ran = reproduce(&Project::with(&[("a.c", &format!("{HEADERS}{code}"))]), "a.c", "", "gcc");
    assert!(ran.status == 2 && ran.stderr.contains("CC=clang"), "{}", ran.stderr);
}

#[test]
fn an_entry_of_a_library_is_called() {
    let code = "struct range { int low, high; };
        int width(const char *name, struct range range) {
          if (range.high != 12) return 0;
          return 1 << range.high * SCALE; // fails
        }";
    assert_fails(code, "--cflags=-DSCALE=3", "gcc");
}

#[test]
fn an_uninitialised_variable_gets_the_value_that_the_run_found() {
    let code = "int main(void) {\n int a, n;\n if (n != 41) return 0;\n assert(n < 9); // fails\n}";
    assert_fails(code, "--disable uninitialised-read", "gcc");
}

#[test]
fn names_stay_data_and_the_script_passes_once_the_program_is_mended() {
    let (name, code) = (
        "it's $(touch hit) `touch hit` \"a\".c",
        "int unknown(void);\nint main(void) {\n  return 9 / (unknown() - 4); // fails\n}\n",
    );
    let project = Project::with(&[(name, code)]);
    let ran = reproduce(&project, name, "", "gcc");
    assert!(ran.status == 1 && ran.stderr.contains(&format!("{name}:3:")), "{}", ran.stderr);
    assert!(!project.path("hit").exists() && !project.path("out put/hit").exists());
    project.write(name, code.replace("- 4", "| 1"));
    let ran = project.run("sh 'out put/run.sh'");
    assert!(ran.status == 0 && ran.stderr.starts_with("Not reproduced"), "{}", ran.stderr);
    project.write(name, code.replace("return", "for (;;);"));
    let ran = project.run("env PINCER_RUN_SECONDS=1 sh 'out put/run.sh'");
    assert!(ran.status == 0 && ran.stderr.contains("was killed"), "{}", ran.stderr);
}

#[test]
fn it_needs_a_failing_run_in_c_and_replaces_no_file_of_the_user() {
    let code = "int main(void) {\n  int zero = 0;\n  return 1 / zero;\n}\n";
    let project = Project::with(&[("a.c", code), ("a.while", "assert 0\n"), ("mine/harness.c", "mine")]);
    let refusals =
        [("a.c:2 --out out", "no alarm"), ("a.while:1 --out out", "only a C file"), ("a.c:3 --out mine", "exists")];
    for (arguments, reason) in refusals {
        let ran = project.run(&format!("pincer reproduce {arguments}"));
        assert!(ran.status == 2 && ran.stderr.contains(reason), "{}", ran.stderr);
    }
    assert!(!project.path("out").exists() && project.read("mine/harness.c") == b"mine");
    assert_eq!([(); 2].map(|()| project.run("pincer reproduce a.c:3 --out out").status), [0, 0]);
}
