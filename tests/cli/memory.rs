//! How the report speaks of memory, of text, and of the evidence for a possible alarm.

use serde_json::{Value, json};

use crate::Project;

/// The text starts on line 2.
fn project(text: &str) -> Project {
    let header = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\nint unknown(void);\n";
    Project::with(&[("all.h", header), ("a.c", &format!("#include \"all.h\"\n{text}\n"))])
}

/// The one alarm that is shown.
#[track_caller]
fn alarm(project: &Project, flags: &str) -> Value {
    let checks = project.run(&format!("pincer check a.c --format json {flags}")).file()["checks"].take();
    let shown = checks.as_array().unwrap().iter().filter(|it| it["message"].is_string() && it["hidden"] != true);
    let [alarm] = shown.collect::<Vec<_>>()[..] else { panic!("not one alarm in {checks:#}") };
    alarm.clone()
}

#[track_caller]
fn assert_says(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let message = alarm(&project(text), "")["message"].take();
        assert!(message.as_str().unwrap().contains(expected), "{text}\n{message}");
    }
}

#[test]
fn a_message_says_what_is_done_to_which_object() {
    assert_says(&[
        ("int main(void) { int t[4] = {0}, *p = t; return p[4]; }", "`p[4]` reads element 4 of `t`, which has 4,"),
        ("int main(void) { char b[4]; strcpy(b, \"four\"); }", "`strcpy` writes 5 bytes to `b`, which has 4,"),
        ("int main(void) { char b[4]; memset(b + 2, 0, 3); }", "3 bytes at offset 2 of `b`, which has 4 bytes,"),
        (
            "int main(void) { char b[2] = \"ab\"; puts(b); }",
            r"past the end of `b`, which has 2 bytes and no final '\0'",
        ),
        (
            "int main(void) { int *p = malloc(4);\nfree(p);\n*p = 1; }",
            "`*p` writes to freed memory: `p` was freed on line 3",
        ),
        ("int main(void) { int *p = malloc(4);\nfree(p);\nfree(p); }", "double free: `p` was already freed on line 3"),
        ("int main(void) { int x; free(&x); }", "`free` gets a pointer to `x`, which is not on the heap"),
        ("int main(void) { int *p; { int x = 1; p = &x; } return *p; }", "`*p` reads `x`, whose scope has ended"),
        ("int main(void) { int x, *p = &x; return *p == 1; }", "`*p` is read before it has a value"),
        ("int main(int n, char **v) { puts(v[1]); }", "`puts` gets `v[1]`, which is null, when n = 1"),
        (
            "static void f(void) { char *p = malloc(3);\n}\nint main(void) { f(); }",
            "the block from `malloc` on line 2 leaks (3 bytes): `p` was the last pointer to it",
        ),
    ]);
}

#[test]
fn text_is_shown_as_it_is_typed() {
    let line = "int main(void) { char s[9]; return fgets(s, 9, stdin) && 1 / (atoi(s) != 42); }";
    assert_says(&[
        (line, r#"when standard input is "42\n""#),
        ("int main(int n, char **v) { return n == 2 && 1 / (atoi(v[1]) != 7); }", r#"n = 2, argv[1] is "7""#),
        ("int main(void) { char b[4], *h = getenv(\"HOME\"); if (h) strcpy(b, h); }", "when $HOME is \"AAAA\""),
        (r#"int main(void) { char b[4]; return scanf("%[^\n]", b); }"#, r#"when standard input is "AAAA\n""#),
        ("int main(void) { return *getenv(\"HOME\"); }", "when $HOME is not set"),
    ]);
    let project = project(line);
    assert_eq!(alarm(&project, "")["texts"], json!([{"source": "stdin", "text": "42\n"}]));
    let ran = project.run("pincer explain a.c:2").prints(r#"reads "42\n" from standard input"#);
    assert!(!ran.stdout.contains("text of") && !ran.stdout.contains("`text`"), "{}", ran.stdout);
}

#[test]
fn a_failed_allocation_is_no_input_and_is_replayed() {
    let project = project("int main(void) { free(malloc(1)); int *p = malloc(4); *p = 1; free(p); }");
    project.run("pincer check").exits(0);
    let alarm = alarm(&project, "--allocation may-fail");
    assert_eq!(alarm["message"], "Confirmed: `*p` dereferences a null pointer when `malloc` on line 2 fails");
    assert_eq!((&alarm["witness"], &alarm["failed_allocations"]), (&json!([]), &json!([2])));
    project.run(alarm["replay"].as_str().unwrap()).exits(1).says("null");
}

#[test]
fn an_explanation_keeps_the_life_of_the_object_through_a_long_loop() {
    let project = project(
        "int main(void) {\nint *kept = 0;\nfor (int i = 0; i < 50; i++) {\nint *p = malloc(8);\n\
         if (i == 20) kept = p;\nfree(p);\n}\nreturn *kept;\n}",
    );
    let text = project.run("pincer explain a.c:9").stdout;
    let places =
        ["`malloc` is made, with 8 bytes", "`malloc` is freed", "  `*kept` reads freed memory"].map(|it| text.find(it));
    assert!(places[0].is_some() && places.is_sorted() && text.contains("more rounds"), "{text}");
}

#[test]
fn an_alarm_that_ends_no_run_leaves_nothing_dead() {
    let text = "static void f(void) { char *p = malloc(3); if (!p) exit(0); p = 0;\nif (p) puts(p); }\nint main(void) { f(); }";
    let ran = project(text).run("pincer check").exits(1).prints("confirmed-memory-leak").prints("dead-code");
    assert!(!ran.stdout.contains("never runs") && !ran.stdout.contains("nothing after"), "{}", ran.stdout);
}

#[test]
fn code_after_a_bad_access_gets_no_warning_of_its_own() {
    for access in ["int *p = 0; n = *p;", "int *p = malloc(4); if (!p) return 0; free(p); n = *p;", "free(&n);"] {
        let text = format!("int main(void) {{ int n = 0; {access}\nputs(\"a\"); return n; }}");
        assert_eq!(project(&text).run("pincer check a.c --format json").exits(1).file()["dead"], json!([]), "{access}");
    }
}

#[test]
fn the_opt_in_kinds_are_checked_when_enabled() {
    let project = project("int main(void) { unsigned n = unknown() & 3; return n - 1 > 5; }");
    project.run("pincer check").exits(0);
    assert_eq!(alarm(&project, "--enable unsigned-overflow")["kind"], "unsigned-overflow");
}

#[test]
fn a_possible_alarm_gives_its_call_its_assumptions_and_its_evidence() {
    let project = project("void note(void);\nint f(int *p, int other) {\nif (!p) note();\nreturn *p;\n}");
    let alarm = alarm(&project, "");
    let expected = "Possible: `*p` dereferences a null pointer in the call `f(p = NULL, _)`; \
                    the test `!p` on line 4 lets the value through";
    assert_eq!(alarm["message"], expected);
    let evidence = json!({"kind": "own-test", "call": "f(p = NULL, _)", "assumed": ["`note` on line 4 returns"]});
    assert_eq!(alarm["evidence"], evidence);
}

#[test]
fn states_name_no_pointer_and_no_float_as_a_number() {
    let project =
        project("int main(void) { double d = 1.5; int n = 2, *p = malloc(8);\nfree(p); return n + (d > 1); }");
    let labels = project.run("pincer check a.c --format json --states").file()["labels"].take();
    let last = labels.as_array().unwrap().last().unwrap();
    assert_eq!(last["values"].as_object().unwrap().keys().collect::<Vec<_>>(), ["n"]);
    let listing = project.run("pincer annotate a.c --equations --steps").exits(0).stdout;
    assert!(["p ↦", "d ↦", "freed(", "newest("].iter().all(|part| !listing.contains(part)), "{listing}");
}

#[test]
fn a_witness_has_letters_where_any_bytes_would_do() {
    let text = "#include <string.h>
        int main(int argc, char **argv) { char c[6]; if (argc > 1 && strchr(argv[1], '=')) strcpy(c, argv[1]); }";
    let report = Project::with(&[("a.c", text)]).run("pincer check --format json").file();
    let mut texts = report["checks"].as_array().unwrap().iter().filter_map(|check| check["texts"][0]["text"].as_str());
    assert_eq!(texts.next().unwrap().replace('=', ""), "AAAAA");
}

#[test]
fn a_possible_use_after_free_names_the_free() {
    let text = "#include <stdlib.h>\nvoid note(void);\nint f(int *p) {\nfree(p);\nnote();\nreturn *p; }";
    Project::with(&[("a.c", text)]).run("pincer check").prints("reads freed memory (it was freed on line 4)");
}
