//! `pincer check`: exit statuses, settings and the report for people.

use serde_json::json;

use crate::{MIXED, Project, SAFE, column};

#[test]
fn people_get_snippets_the_inputs_and_a_summary() {
    let ran = Project::with(&[("a.while", MIXED)]).run("pincer check a.while").exits(1);
    let ran = ran.prints("error[confirmed-division-by-zero]: Confirmed:").prints("--> a.while:3:10");
    let ran = ran.prints("3 | b := 100 / (n - 7)").prints("pincer run a.while --input 7").prints("warning[dead-code]");
    assert!(ran.stdout.ends_with("Checked 1 file: 1 confirmed, 1 proved, 1 dead region.\n"), "{}", ran.stdout);
    assert!(!ran.stdout.contains('\x1b'));
}

#[test]
fn the_suggested_commands_work_as_printed() {
    let project = Project::with(&[("it's mine.while", "assert ? != -3")]);
    let report = project.run("pincer check --domains interval").stdout;
    let command = |name: &str| report[report.find(name).unwrap()..].lines().next().unwrap();
    project.run(command("pincer run")).exits(1).says("the assertion fails");
    project.run(command("pincer explain")).exits(0).prints("Confirmed:");
}

#[test]
fn colour_is_for_terminals_or_on_request() {
    let project = Project::with(&[("a.while", MIXED)]);
    project.run("pincer check --color always").prints("\x1b[");
    #[cfg(target_os = "linux")]
    {
        project.run_on_terminal("check", "").exits(1).prints("\x1b[");
        assert!(!project.run_on_terminal("check --color never --under off", "").stdout.contains("\x1b[1m"));
    }
}

#[test]
fn a_program_cannot_write_to_the_terminal() {
    let project = Project::with(&[("a.while", "x := 1 / (? /* \x1b[2J */ - 1)")]);
    for line in ["pincer check --under off", "pincer explain a.while:1 --under off", "pincer annotate a.while"] {
        assert!(!project.run(line).exits(0).prints("[2J").stdout.contains('\x1b'), "{line}");
    }
}

#[test]
fn the_exit_status_follows_what_is_denied() {
    let project = Project::with(&[("a.while", MIXED), ("safe.while", SAFE), ("maybe.while", "assert ?")]);
    project.run("pincer check safe.while --deny possible,dead-code").exits(0);
    project.run("pincer check a.while --under off").exits(0);
    project.run("pincer check a.while --under off --deny dead-code").exits(1);
    project.run("pincer check maybe.while --under off --deny dead-code").exits(0);
    project.run("pincer check maybe.while --under off --deny dead-code --deny possible").exits(1);
}

#[test]
fn a_bad_file_is_status_2_and_the_others_are_still_analysed() {
    let project = Project::with(&[("a.while", MIXED), ("broken.while", "x := 1\ny := (x +\n")]);
    project.run("pincer check broken.while").exits(2).prints("error[syntax]");
    let ran = project.run("pincer check missing.while a.while").exits(2);
    ran.prints("missing.while: cannot read the file").prints("1 error, 1 confirmed");
}

#[test]
fn a_wrong_call_is_status_2_and_names_its_cause() {
    let project = Project::with(&[("a.while", SAFE)]);
    project.run("pincer check --domains intervals").exits(2).says("`domains` cannot be `intervals`");
    project.run("pincer check --narrowing maybe").exits(2).says("--narrowing");
    project.run("pincer check --states").exits(2).says("--format json");
    project.run("pincer").exits(2).says("Usage:");
}

#[test]
fn a_silenced_alarm_stays_listed_but_does_not_count() {
    let project = Project::with(&[("a.while", "assert ? // pincer: ignore")]);
    project
        .run("pincer check --deny possible")
        .exits(0)
        .prints("a.while:1:1: suppressed: Confirmed")
        .prints("1 suppressed");
    let check = &project.run("pincer check --format json").file()["checks"][0];
    assert_eq!((&check["verdict"], &check["suppressed"]), (&json!("confirmed"), &json!(true)));
}

#[test]
fn each_file_takes_the_nearest_settings_and_flags_override_them() {
    let alarm = "assert ?";
    let project = Project::with(&[
        ("pincer.toml", "under = 'off'\ndomains = ['interval', 'sign']"),
        ("a/deep/a.while", alarm),
        ("b/pincer.toml", "effort = 'low'"),
        ("b/b.while", alarm),
    ]);
    let verdicts = |line| {
        let checks = column(&project.run(line).json()["files"], "checks");
        checks.as_array().unwrap().iter().map(|checks| checks[0]["verdict"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(verdicts("pincer check --format json"), ["possible", "confirmed"]);
    assert_eq!(verdicts("pincer check --format json b/../a"), ["possible"]);
    assert_eq!(verdicts("pincer check --format json --under on"), ["confirmed", "confirmed"]);
}

#[test]
fn a_bad_setting_is_named_once_with_its_file() {
    let project = Project::with(&[("pincer.toml", "efort = 'low'"), ("a.while", SAFE), ("b/b.while", SAFE)]);
    let ran = project.run("pincer check").exits(2).says("pincer.toml: there is no setting `efort`").prints("2 proved");
    assert_eq!(ran.stderr.lines().count(), 1);
    project.write("pincer.toml", "\nunder = off");
    project.run("pincer run a.while").exits(2).says("pincer.toml: line 2, `under = off`");
}

#[test]
fn a_reader_that_leaves_changes_nothing() {
    let project = Project::with(&[("a.while", MIXED)]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = project.command("pincer check").stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(1), 0));
}

#[test]
fn each_shell_gets_completions() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        Project::with(&[]).run(&format!("pincer completions {shell}")).exits(0).prints("narrowing");
    }
}
