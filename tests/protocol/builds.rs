//! The server follows a C project: its flags, its folders and its headers.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::editor::{Editor, rich, strings, uri_of};

const USES_HEADER: &str = "#include <sub/limit.h>\nint main(void) {\n  int d = DIVISOR;\n  return 100 / d;\n}\n";
const CONFIRMED: [&str; 1] = ["confirmed-division-by-zero"];

fn write(folder: &Path, name: &str, text: &str) {
    fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
    fs::write(folder.join(name), text).unwrap();
}

/// The file is on the disk too, as a precompiled preamble needs.
fn open(folder: &Path, name: &str, text: &str, settings: Value) -> Editor {
    write(folder, name, text);
    let params = json!({"capabilities": rich(), "rootUri": uri_of(folder), "initializationOptions": settings});
    let mut editor = Editor::start(params);
    editor.open(&uri_of(&folder.join(name)), text);
    editor
}

fn await_confirmed(editor: &mut Editor, count: u64) -> Value {
    editor.status(|status| status["detailed"] == true && status["confirmed"] == count && status["errors"] == 0)
}

#[test]
fn a_header_that_appears_is_noticed_where_it_was_missing_or_hides_another() {
    let folder = TempDir::new().unwrap();
    let mut editor = open(folder.path(), "main.c", USES_HEADER, json!({"cflags": "-Ifirst -Isecond"}));
    assert_eq!(editor.codes(), ["syntax"]);
    write(folder.path(), "second/sub/limit.h", "#define DIVISOR 0\n");
    await_confirmed(&mut editor, 1);
    write(folder.path(), "first/sub/limit.h", "#define DIVISOR 1\n");
    await_confirmed(&mut editor, 0);
    // Clang compares only the size and the whole seconds.
    write(folder.path(), "first/sub/limit.h", "#define DIVISOR 0\n");
    await_confirmed(&mut editor, 1);
}

#[test]
fn a_system_header_and_one_that_is_only_asked_about_are_tracked() {
    let folder = TempDir::new().unwrap();
    write(folder.path(), "sdk/sub/limit.h", "#define DIVISOR 1\n");
    let mut editor = open(folder.path(), "main.c", USES_HEADER, json!({"cflags": "-isystem sdk"}));
    await_confirmed(&mut editor, 0);
    write(
        folder.path(),
        "sdk/sub/limit.h",
        "#if __has_include(\"a.h\")\n#define DIVISOR 1\n#else\n#define DIVISOR 0\n#endif",
    );
    await_confirmed(&mut editor, 1);
    write(folder.path(), "sdk/sub/a.h", "");
    await_confirmed(&mut editor, 0);
}

#[test]
fn a_database_that_appears_and_its_response_file_are_noticed() {
    let folder = TempDir::new().unwrap();
    let text = "#ifndef D\n#define D 1\n#endif\nint main(void) { int d = D; return 1 / d; }";
    let mut editor = open(folder.path(), "main.c", text, Value::Null);
    assert!(await_confirmed(&mut editor, 0)["notes"][0].as_str().unwrap().contains("no flags"));
    assert!(editor.next("window/logMessage")["message"].as_str().unwrap().starts_with("main.c: read with no flags"));
    assert!(strings(&editor.request_all("textDocument/codeLens"), "/command/title")[0].contains("no compiler flags"));
    assert!(!editor.has_seen("window/showMessage"));

    write(folder.path(), "more.rsp", "-DD=0");
    let database = json!([{"directory": "../..", "file": "main.c", "command": "cc @more.rsp"}]);
    write(folder.path(), "build-x/Debug/compile_commands.json", &database.to_string());
    assert_eq!(await_confirmed(&mut editor, 1)["notes"], Value::Null);
    write(folder.path(), "more.rsp", "-DD=2 -fsso-struct=big-endian");
    await_confirmed(&mut editor, 0);
    assert!(editor.next("window/showMessage")["message"].as_str().unwrap().contains("`-fsso-struct=big-endian`"));
    editor.replace("1 / d", "2 / d");
    editor.settle();
    assert!(!editor.has_seen("window/showMessage"));
}

#[test]
fn a_folder_that_is_added_later_has_its_own_includes() {
    let (first, second) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    write(first.path(), "inc/sub/limit.h", "#define DIVISOR 1\n");
    write(second.path(), "inc/sub/limit.h", "#define DIVISOR 0\n");
    let mut editor = open(first.path(), "main.c", USES_HEADER, json!({"cflags": "-Iinc"}));
    assert_eq!(editor.offered["workspace"]["workspaceFolders"]["changeNotifications"], true);
    editor.open(&uri_of(&second.path().join("early.c")), USES_HEADER);
    let added = json!([{"uri": uri_of(second.path()), "name": "second"}]);
    editor.notify("workspace/didChangeWorkspaceFolders", json!({"event": {"added": added, "removed": []}}));
    await_confirmed(&mut editor, 1);
    editor.open(&uri_of(&second.path().join("late.c")), USES_HEADER);
    assert_eq!(editor.codes(), CONFIRMED);
}

#[test]
#[cfg(unix)]
fn a_header_that_the_editor_calls_cpp_counts_unsaved_even_behind_a_link() {
    let folder = TempDir::new().unwrap();
    write(folder.path(), "inc/sub/limit.h", "#define DIVISOR 1\n");
    std::os::unix::fs::symlink("inc/sub", folder.path().join("alias")).unwrap();
    let mut editor = open(folder.path(), "main.c", USES_HEADER, json!({"cflags": "-Iinc"}));
    await_confirmed(&mut editor, 0);
    let header = uri_of(&folder.path().join("alias/limit.h"));
    editor.open_as(&header, "cpp", "#define DIVISOR 0\n");
    await_confirmed(&mut editor, 1);

    let in_cpp = uri_of(&folder.path().join("class.h"));
    editor.open_as(&in_cpp, "cpp", "class A { public: A(); };");
    assert_eq!(editor.take(|message| message["params"]["uri"] == in_cpp)["params"]["diagnostics"], json!([]));
}

#[test]
fn an_open_c_file_that_is_included_counts_unsaved() {
    let folder = TempDir::new().unwrap();
    write(folder.path(), "part.c", "enum { D = 1 };");
    let mut editor = open(folder.path(), "part.c", "enum { D = 1 };", Value::Null);
    editor.replace("1", "0");
    editor.open(&uri_of(&folder.path().join("main.c")), "#include \"part.c\"\nint main(void) { return 1 / D; }");
    assert_eq!(editor.codes(), CONFIRMED);
}

#[test]
fn a_c_file_with_errors_is_read_in_its_includer_unless_the_build_compiles_it() {
    for (listed, errors) in [("whole.c", 0), ("part.c", 1)] {
        let folder = TempDir::new().unwrap();
        let database = json!([{"directory": folder.path(), "file": listed, "command": format!("cc -c {listed}")}]);
        write(folder.path(), "compile_commands.json", &database.to_string());
        write(folder.path(), "whole.c", "enum { D = 1 };\n#include \"part.c\"\n");
        let mut editor = open(folder.path(), "part.c", "int main(void) { return 1 / D; }", Value::Null);
        assert_eq!(editor.status(|status| status["detailed"] == true)["errors"], errors, "{listed}");
    }
}

#[test]
fn the_edited_header_goes_before_its_includers() {
    let folder = TempDir::new().unwrap();
    write(folder.path(), "sub/limit.h", "");
    let mut editor = open(folder.path(), "a.c", USES_HEADER, json!({"cflags": "-I."}));
    editor.settle();
    for name in ["b.c", "c.c", "d.c"] {
        editor.open(&uri_of(&folder.path().join(name)), USES_HEADER);
        editor.settle();
    }
    // Its worker has yet to start, while theirs are warm.
    editor.backlog.clear();
    editor.open(&uri_of(&folder.path().join("sub/limit.h")), "#define DIVISOR 0\n");
    assert_eq!(editor.next("textDocument/publishDiagnostics")["uri"], editor.uri);
    for _ in 0..4 {
        editor.take(|message| message["params"]["diagnostics"][0]["code"] == CONFIRMED[0]);
    }
}

#[test]
fn the_replay_command_has_the_editors_settings_and_works() {
    let folder = TempDir::new().unwrap();
    write(folder.path(), "my inc/sensor.h", "int sensor(void);");
    write(
        folder.path(),
        "arm/compile_commands.json",
        r#"[{"directory": "..", "file": "-a.c", "command": "cc -DA=2"}]"#,
    );
    let text = "#include <sensor.h>\nint main(void) { return 1 / (sensor() != A); }";
    for settings in [
        json!({"cflags": ["-Imy inc", "-DA=1 + 1"], "inputs": ["sensor"]}),
        json!({"database": "arm", "extra-cflags": "'-Imy inc'", "inputs": "sensor"}),
    ] {
        let mut editor = open(folder.path(), "-a.c", text, settings);
        assert_eq!(editor.codes(), CONFIRMED);
        let action = editor.action("/ (", "Replay").unwrap();
        let explanation = editor.execute(&action["command"]);
        let command = explanation["replay"].as_str().unwrap();
        assert!(explanation["text"].as_str().unwrap().contains(command));
        let arguments = shlex::split(command).unwrap().split_off(1);
        let ran = Command::new(env!("CARGO_BIN_EXE_pincer")).args(arguments).current_dir(&folder).output().unwrap();
        assert!(String::from_utf8_lossy(&ran.stderr).contains("division by zero"), "{command}: {ran:?}");
    }
}
