//! C is read as the user's build reads it.

use std::path::Path;

use serde_json::{Value, json};

use crate::{Project, Ran};

/// Compiles only if `condition` holds.
fn requiring(condition: &str) -> String {
    format!("_Static_assert({condition}, \"\");\n")
}

fn database(entries: &[(&str, &str, &str)]) -> String {
    let entry =
        |(directory, file, command): &(_, _, _)| json!({"directory": directory, "file": file, "command": command});
    entries.iter().map(entry).collect::<Value>().to_string()
}

/// `main.c`, which must meet the condition, and a database with its command.
fn built_by(command: &str, condition: &str) -> Project {
    let database = database(&[(".", "main.c", &format!("{command} -c main.c"))]);
    Project::with(&[("main.c", &requiring(condition)), ("compile_commands.json", &database)])
}

impl Ran {
    #[track_caller]
    fn has_no_notes(self) {
        assert_eq!(self.exits(0).file()["notes"], json!([]));
    }
}

#[test]
fn the_sample_builds_give_what_their_comments_expect() {
    for folder in Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/c/builds").read_dir().unwrap() {
        let report = Project::with(&[]).run(&format!("pincer check --format json {:?}", folder.unwrap().path())).json();
        for file in report["files"].as_array().unwrap() {
            let text = std::fs::read_to_string(file["path"].as_str().unwrap()).unwrap();
            let comments =
                (1..).zip(text.lines()).filter_map(|(at, line)| Some((at, line.split_once("// expect: ")?.1)));
            let expected: Vec<_> = comments.map(|(line, finding)| format!("{line} {finding}")).collect();
            let alarms = file["checks"].as_array().unwrap().iter().filter(|check| check.get("message").is_some());
            let found = alarms.map(|it| format!("{} {} {}", it["line"], it["verdict"], it["kind"]).replace('"', ""));
            assert_eq!(found.collect::<Vec<_>>(), expected, "{file}");
            assert_eq!((&file["errors"], &file["notes"]), (&json!([]), &json!([])), "{file}");
        }
    }
}

#[test]
fn types_are_those_of_the_compilers_target() {
    for (command, condition) in [
        ("ccache aarch64-linux-gnu-gcc-12", "sizeof(long) == 8 && (char)200 == 200"),
        ("riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32", "sizeof(long) == 4"),
        ("riscv64-unknown-elf-gcc -march=rv64gc -mcmodel=medany", "sizeof(long) == 8"),
        ("arm-none-eabi-gcc", "sizeof(enum {A}) == 1"),
        ("arm-none-eabi-gcc -fno-short-enums", "sizeof(enum {A}) == 4"),
        ("msp430-elf-gcc", "sizeof(int) == 2 && (char)200 == 200"),
        ("cc -mcpu=cortex-m0 -mthumb", "sizeof(long) == 4"),
        ("clang-cl /DN=3 /J /W4", "sizeof(long) == 4 && sizeof(void *) == 8 && (char)200 == 200 && N == 3"),
    ] {
        built_by(command, condition).run("pincer check --format json").has_no_notes();
    }
}

#[test]
#[cfg(unix)]
fn a_toolchains_headers_are_found_and_its_compiler_is_not_run() {
    let project = built_by("tools/bin/avr-gcc -include stdio.h -include stdint.h", "OURS && sizeof(int32_t) == 4");
    project.write("tools/bin/avr-gcc", "#!/bin/sh\ntouch \"$0.ran\"\n");
    project.run("chmod +x tools/bin/avr-gcc").exits(0);
    project.write("tools/avr/include/stdio.h", "#define OURS 1\n");
    project.run("pincer check --format json").has_no_notes();
    assert!(!project.path("tools/bin/avr-gcc.ran").exists());
}

#[test]
fn this_machines_headers_do_not_stand_in_for_another_targets() {
    let project = built_by("m68k-unknown-linux-musl-gcc -include stdio.h", "1");
    project.run("pincer check").exits(2).prints("`stdio.h` is not found").prints("without a C library");
}

#[test]
fn an_unknown_target_is_an_error_until_another_is_named() {
    let project = built_by("nosuch-none-elf-gcc -mlongcalls", "sizeof(long) == 4");
    project.run("pincer check").exits(2).prints("does not know the target `nosuch-none-elf`");
    project.run("pincer check --format json --extra-cflags=--target=riscv32").has_no_notes();
}

#[test]
fn a_flag_that_is_refused_or_dropped_gets_a_note_in_every_format() {
    let project = built_by("riscv64-unknown-elf-gcc -march=rv32i_xours -funsigned-bitfields -O2", "sizeof(long) == 4");
    let note = "read without `-funsigned-bitfields`, `-march=rv32i_xours`";
    project.run("pincer check").exits(0).prints(&format!("note: main.c: {note}"));
    let file = project.run("pincer check --format json").file();
    assert!(file["notes"][0].as_str().unwrap().starts_with(note));
    assert!(file["assumptions"].to_string().contains("`-funsigned-bitfields`"), "{file}");
    let log = project.run("pincer check --format sarif").json();
    let notification = &log["runs"][0]["invocations"][0]["toolConfigurationNotifications"][0];
    assert_eq!((&notification["level"], &notification["message"]["text"]), (&json!("warning"), &file["notes"][0]));
    assert_eq!(notification["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], "main.c");
}

#[test]
fn missing_and_borrowed_flags_are_told_once() {
    let project = Project::with(&["a.c", "b.c", "c.c", "lib/d.c", "lib/e.c"].map(|name| (name, "int x;")));
    project.write("a.c", "void f(void) { return; f(); }");
    project.run("pincer check").prints("note: a.c, b.c, c.c and 2 more: read with no flags");
    project.run("pincer check --format json --cflags=").has_no_notes();
    let entries = [(".", "a.c", "cc -DA"), (".", "a.c", "cc -DB"), ("lib", "d.c", "cc -DD=1")];
    project.write("compile_commands.json", database(&entries));
    project.write("lib/e.c", requiring("D"));
    let ran = project.run("pincer check").exits(0).prints("note: b.c, c.c: read with the flags of a.c");
    ran.prints("note: lib/e.c: read with the flags of d.c").prints("note: a.c: read with the first of its 2 commands");
}

#[test]
fn response_files_nest_and_may_form_a_circle() {
    let project = built_by("cc @one.rsp", "A == 3 && B");
    project.write("one.rsp", "\u{feff}'-DA=1 + 2'\r\n@two.rsp\r\n");
    project.write(
        "two.rsp",
        "-DB".encode_utf16().fold(vec![0xff, 0xfe], |it, unit| [it, unit.to_le_bytes().into()].concat()),
    );
    project.run("pincer check --format json").has_no_notes();
    project.write("two.rsp", "-DB @one.rsp");
    project.run("pincer check").exits(0).prints("read without `@one.rsp`");
}

#[test]
fn a_forced_include_is_looked_for_in_the_builds_folder_and_then_on_the_path() {
    let command = "cc -Xclang -include -Xclang here.h -I../inc -include there.h -Wp,-include,stdint.h -c ../main.c";
    let project = Project::with(&[
        ("main.c", &requiring("HERE && THERE && INT8_MAX")),
        ("build/compile_commands.json", &database(&[(".", "../main.c", command)])),
        ("build/here.h", "#define HERE 1"),
        ("inc/there.h", "#define THERE 1"),
        ("there.h", "#error not on the path"),
    ]);
    project.run("pincer check --format json").has_no_notes();
    project.write("main.c", requiring("INT8_MAX"));
    project.run("pincer check --format json --cflags '-include stdint.h'").has_no_notes();
}

#[test]
fn flag_files_may_have_a_byte_order_mark_and_crlf() {
    let project =
        Project::with(&[("main.c", &requiring("A && B")), ("compile_flags.txt", "\u{feff}-DA\r\n-D\r\nB\r\n")]);
    project.run("pincer check --format json").has_no_notes();
    project.write("compile_commands.json", format!("\u{feff}{}\r\n", database(&[(".", "main.c", "cc -DA -DB\r\n")])));
    project.write("compile_flags.txt", "");
    project.run("pincer check --format json").has_no_notes();
    project.write("compile_commands.json", "[{");
    project.run("pincer check").exits(2).prints("cannot read").prints("compile_commands.json");
}

#[test]
#[cfg(unix)]
fn paths_are_matched_through_links_on_both_sides() {
    let entries = [("../alias", "other.c", "cc -DN=1"), ("../alias", "src/main.c", "cc -DN=2 -I../inner/../inc")];
    let project = Project::with(&[
        ("real/src/main.c", &format!("#include <a.h>\n{}", requiring("N == 2"))),
        ("real/inc/a.h", ""),
        ("real/compile_commands.json", &database(&entries)),
    ]);
    for (target, link) in [("real", "alias"), ("real/src", "inner"), ("real/src/main.c", "renamed.c")] {
        std::os::unix::fs::symlink(target, project.path(link)).unwrap();
    }
    for path in ["real/src/main.c", "alias/src/main.c", "inner/main.c", "inner/../src/main.c", "renamed.c"] {
        project.run(&format!("pincer check --format json {path}")).has_no_notes();
    }
}

#[test]
fn the_database_that_lists_the_file_wins() {
    let project = Project::with(&[
        ("src/main.c", &requiring("N == 2")),
        ("src/compile_commands.json", &database(&[(".", "other.c", "cc -DN=1")])),
        ("build-a/compile_commands.json", "broken"),
        ("cmake-build-b/x/y/compile_commands.json", &database(&[("../../..", "src/main.c", "cc -DN=2")])),
    ]);
    project.run("pincer check --format json src").has_no_notes();
}

#[test]
fn a_build_lends_flags_only_within_its_project() {
    let project = Project::with(&[
        ("one/a.c", ""),
        ("two/b.c", ""),
        ("build-one/compile_commands.json", &database(&[("../one", "a.c", "avr-gcc")])),
    ]);
    project.run("pincer check -v two").prints("read with no flags");
    project.write("CMakeLists.txt", "");
    project.run("pincer check -v two").prints("read with the flags of one/a.c");
}

#[test]
fn the_database_and_extra_flags_are_settings() {
    let project = Project::with(&[
        ("src/main.c", &format!("#include <a.h>\n{}", requiring("N == 2 && EXTRA"))),
        ("inc/a.h", "#define EXTRA 1"),
        ("compile_commands.json", &database(&[(".", "src/main.c", "cc -DN=1")])),
        ("arm/compile_commands.json", &database(&[("..", "src/main.c", "cc -DN=2")])),
    ]);
    project.run("pincer check --format json --database arm --extra-cflags -Iinc").has_no_notes();
    project.run("pincer check --format json --extra-cflags '-Iinc -UN -DN=2'").has_no_notes();
    project.run("pincer check --database absent.json").exits(2).prints("absent.json, which does not exist");
    project.write("src/pincer.toml", "database = '../arm/compile_commands.json'\nextra-cflags = ['-I', '../inc']");
    project.run("pincer check --format json").has_no_notes();
    project.write("src/pincer.toml", "cflags = '-DN=3'\nextra-cflags = '-I../inc'");
    project.run("pincer check").exits(2);
    project.run("pincer check --format json --database arm").has_no_notes();
}

#[test]
fn a_literal_that_the_build_converts_needs_its_code_page() {
    let project = built_by("gcc -finput-charset=latin1", "1");
    project.write("main.c", b"// caf\xe9\nint x;");
    project.run("pincer check").exits(0);
    project.write("main.c", b"char name[] = \"caf\xe9\";");
    project.run("pincer check").exits(2).prints("`encoding`");
    project.run("pincer check --encoding latin1").exits(0);
}

#[test]
fn the_commands_in_a_report_work_for_a_name_like_a_flag() {
    let project = Project::with(&[("-a.c", "int main(void) { return 1 / ZERO; }")]);
    let ran = project.run("pincer check --extra-cflags=-DZERO=0").exits(1);
    let command = |label| ran.stdout.lines().find_map(|line| line.split_once(label)).unwrap().1;
    project.run(command("replay: ")).exits(1).says("division by zero");
    project.run(command("why: ")).exits(0).prints("pincer run ./-a.c --extra-cflags=-DZERO=0");
}
