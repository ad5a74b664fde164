//! Which files are read, and in which forms.

use serde_json::json;

use crate::{MIXED, Project, SAFE, column};

#[test]
fn folders_honour_gitignore_and_each_file_comes_once_in_order() {
    let files = ["z.while", "a.imp", "sub/b.while", "sub/made.while", "build/c.while", ".hidden/d.while", "notes.txt"];
    let project = Project::with(&files.map(|name| (name, SAFE)));
    project.write(".gitignore", "build/\nmade.*\n");
    let paths = |line| column(&project.run(line).exits(0).json()["files"], "path");
    assert_eq!(paths("pincer check --format json . ./z.while"), json!(["a.imp", "sub/b.while", "z.while"]));
    assert_eq!(paths("pincer check --format json sub"), json!(["sub/b.while"]));
    assert_eq!(paths("pincer check --format json sub/made.while notes.txt"), json!(["sub/made.while", "notes.txt"]));
}

#[test]
fn many_files_keep_their_own_results() {
    let project = Project::with(&[]);
    (10..50).for_each(|number| project.write(&format!("{number}.while"), format!("assert ? != {number}")));
    let report = project.run("pincer check --format json").json();
    assert_eq!(report["files"].as_array().unwrap().len(), 40);
    for (file, number) in report["files"].as_array().unwrap().iter().zip(10..) {
        assert_eq!(file["path"], format!("{number}.while"));
        assert_eq!(file["checks"][0]["witness"][0]["value"], number.to_string());
    }
}

#[test]
fn an_empty_folder_gets_a_warning() {
    Project::with(&[]).run("pincer check").exits(0).says("found no");
}

#[test]
fn standard_input_is_a_file() {
    Project::with(&[]).run_with_input("pincer check -", MIXED).exits(1).prints("--> <stdin>:3:10");
}

#[test]
fn files_as_people_save_them_give_the_same_report() {
    let project = Project::with(&[("a.while", MIXED)]);
    let expected = project.run("pincer check --format json").stdout;
    let marked = format!("\u{feff}{MIXED}");
    let forms = [
        marked.clone().into_bytes(),
        marked.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        MIXED.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        MIXED.replace('\n', "\r").into_bytes(),
        MIXED.replace(" := ", "\u{a0}:=\u{a0}").trim_end().into(),
        [MIXED.as_bytes(), b"// caf\xe9 \xc7\xd1\xb1\xdb"].concat(),
    ];
    for form in forms {
        project.write("a.while", &form);
        assert_eq!(project.run("pincer check --format json").stdout, expected, "{form:?}");
        project.run("pincer check").exits(1).prints("--> a.while:3:10");
    }
}

#[test]
fn code_in_a_code_page_is_not_guessed() {
    let project = Project::with(&[]);
    project.write("a.while", b"x := 6\nassert x \xd7 7 = 42");
    project.run("pincer check").exits(2).prints("a.while:2:10: the byte 0xD7 is not UTF-8").prints("--encoding");
    project.run("pincer check --encoding windows-1252").exits(0).prints("1 proved");
}

#[test]
#[cfg(unix)]
fn an_endless_file_is_refused() {
    Project::with(&[]).run("pincer check /dev/zero").exits(2).prints("larger than the limit");
}

#[test]
fn a_very_long_line_is_not_quoted() {
    let project = Project::with(&[("a.while", &format!("{}assert ?", "skip; ".repeat(1000)))]);
    assert!(project.run("pincer check").exits(1).prints("a.while:1:6001").stdout.len() < 1000);
}
