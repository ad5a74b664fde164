//! Files that crash libclang or keep it from ending, and the life of the processes that run it.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::client::Client;
use crate::editor::{Editor, rich, uri_of};

const DIVIDES: &str = "int main(void) { int zero = 0; return 1 / zero; }";
const ENDLESS: &str = include_str!("../c/runaway/endless-macro.c");
const CONFIRMED: [&str; 1] = ["confirmed-division-by-zero"];

/// Limits that no test lives to meet.
const UNLIMITED: [(&str, &str); 2] = [("PINCER_C_SECONDS", "100000"), ("PINCER_C_MEGABYTES", "100000")];

fn start(limits: &[(&str, &str)]) -> Editor {
    let client = Client::spawn(Command::new(env!("CARGO_BIN_EXE_pincer")).envs(limits.iter().copied()));
    Editor::on(client, json!({"capabilities": rich()}))
}

/// The process ids of the server's children.
fn workers(editor: &Editor) -> Vec<String> {
    let parent = format!("PPid:\t{}\n", editor.process.id());
    let names = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.file_name().into_string().unwrap());
    names.filter(|id| fs::read_to_string(format!("/proc/{id}/status")).is_ok_and(|it| it.contains(&parent))).collect()
}

fn has_ended(id: &str) -> bool {
    !fs::read_to_string(format!("/proc/{id}/status")).is_ok_and(|status| !status.contains("State:\tZ"))
}

/// No message tells of a process, so this has to poll.
fn await_that(condition: impl Fn() -> bool) {
    let has_come = (0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        condition()
    });
    assert!(has_come);
}

fn make_pipe(path: &Path) {
    assert!(Command::new("mkfifo").arg(path).status().unwrap().success());
}

#[test]
fn each_file_gets_one_error_and_recovers_with_an_edit() {
    let folder = TempDir::new().unwrap();
    make_pipe(&folder.path().join("pipe"));
    let mut editor = start(&[("PINCER_C_SECONDS", "2")]);
    for (index, (text, words)) in [
        (include_str!("../c/runaway/deep-macro.c"), "libclang crashed"),
        (ENDLESS, "did not finish"),
        (include_str!("../c/runaway/includes-stdin.c"), "/dev/stdin cannot be included"),
        ("#include \"pipe\"\n", "pipe cannot be included"),
    ]
    .into_iter()
    .enumerate()
    {
        editor.open(&uri_of(&folder.path().join(format!("{index}.c"))), text);
        assert_eq!(editor.status(|status| status["state"] != "analysing")["errors"], 1);
        let diagnostics = editor.published();
        assert!(
            diagnostics[1].is_null() && diagnostics[0]["message"].as_str().unwrap().contains(words),
            "{diagnostics}"
        );
        editor.splice(0, text.len(), DIVIDES);
        assert_eq!(editor.codes(), CONFIRMED);
    }
    assert!(!editor.has_seen("window/showMessage"));
}

#[test]
fn a_file_recovers_when_the_header_at_fault_is_mended() {
    let folder = TempDir::new().unwrap();
    make_pipe(&folder.path().join("pipe"));
    fs::write(folder.path().join("a.h"), "#include \"pipe\"\n").unwrap();
    let mut editor = start(&[]);
    editor.open(&uri_of(&folder.path().join("a.c")), &format!("#include \"a.h\"\n{DIVIDES}"));
    editor.status(|status| status["state"] == "failed");
    assert_eq!(editor.published()[0]["code"], "not-analysed");
    fs::write(folder.path().join("a.h"), "").unwrap();
    assert_eq!(editor.codes(), CONFIRMED);
}

#[test]
fn more_stuck_files_than_workers_hold_up_no_other() {
    let mut editor = start(&UNLIMITED);
    (0..10).for_each(|index| editor.open(&format!("untitled:{index}.c"), ENDLESS));
    await_that(|| workers(&editor).len() == 8);
    for (uri, text) in [("untitled:while", "print 1 / ?"), ("untitled:good.c", DIVIDES)] {
        editor.open(uri, text);
        assert_eq!(editor.codes(), CONFIRMED);
        assert!(workers(&editor).len() <= 8);
    }
}

#[test]
fn a_stuck_worker_ends_with_an_edit_a_close_or_the_server() {
    let mut editor = start(&UNLIMITED);
    let mut stuck_worker = |end: &dyn Fn(&mut Editor)| {
        editor.open("untitled:a.c", ENDLESS);
        let is_compiling = |id: &String| {
            let threads = fs::read_dir(format!("/proc/{id}/task")).into_iter().flatten().flatten();
            // One that has run for 300 ms is past its start, and is no spare that once read a short text.
            let is_stuck = |stat: String| {
                let fields = stat.split_once("(libclang) R ").map(|(_, rest)| rest.split(' '));
                fields.and_then(|mut fields| fields.nth(10)?.parse::<u32>().ok()).is_some_and(|ticks| ticks > 30)
            };
            !has_ended(id) && threads.filter_map(|it| fs::read_to_string(it.path().join("stat")).ok()).any(is_stuck)
        };
        await_that(|| workers(&editor).iter().any(is_compiling));
        let worker = workers(&editor).into_iter().find(is_compiling).unwrap();
        end(&mut editor);
        await_that(|| has_ended(&worker));
    };
    stuck_worker(&|editor| editor.close("untitled:a.c"));
    stuck_worker(&|editor| {
        editor.splice(0, ENDLESS.len(), DIVIDES);
        assert_eq!(editor.codes(), CONFIRMED);
        editor.close("untitled:a.c");
    });
    stuck_worker(&|editor| editor.process.kill().unwrap());
}

#[test]
fn a_worker_outlives_keystrokes_and_is_replaced_if_it_dies() {
    let mut editor = start(&[]);
    editor.open("untitled:a.c", DIVIDES);
    editor.settle();
    let first = workers(&editor);
    (0..20).for_each(|_| editor.splice(0, 0, " "));
    assert_eq!(editor.codes(), CONFIRMED);
    assert_eq!((first.len(), workers(&editor)), (1, first.clone()));

    assert!(Command::new("sh").args(["-c", &format!("kill -9 {}", first[0])]).status().unwrap().success());
    await_that(|| has_ended(&first[0]));
    editor.splice(0, 0, " ");
    assert_eq!(editor.codes(), CONFIRMED);
}
