//! What whole C projects cost, beside other analysers. `PINCER` names another binary to measure.

mod usage;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use usage::{Usage, measure};

const USAGE: &str = "usage: cargo bench --bench projects -- KIND [ABSOLUTE-PATH]
  peers FOLDER   a project with a compile_commands.json, beside cppcheck and `clang-19 --analyze`
  cores FILE     one file on one core and on all; needs taskset
  growth         generated linked projects of 40 and 400 files
  chain          the JSON for 300 and 3,000 alarms along one run";

/// An entry of a compilation database.
#[derive(Deserialize)]
struct Unit {
    directory: PathBuf,
    command: String,
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let pincer = std::env::var("PINCER").unwrap_or(env!("CARGO_BIN_EXE_pincer").into());
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["peers", folder] => peers(&pincer, &Path::new(folder).join("compile_commands.json")),
        ["cores", file] => cores(&pincer, file),
        ["growth"] => growth(&pincer),
        ["chain"] => chain(&pincer),
        _ => println!("{USAGE}"),
    }
}

fn print(name: &str, Usage { seconds, processor_seconds, megabytes, output }: &Usage) {
    let size = output.len() as f64 / 1e6;
    println!(
        "{name}: {seconds:.2} s, {processor_seconds:.2} s of processor time, {megabytes:.0} MB, {size:.1} MB of output"
    );
}

fn peers(pincer: &str, database: &Path) {
    let files = pincer_c::files_in(database).into_iter().map(|path| path.display().to_string());
    print("Pincer", &measure(&[pincer.into(), "check".into()].into_iter().chain(files).collect::<Vec<_>>()));
    print("cppcheck", &measure(&["cppcheck", "--quiet", &format!("--project={}", database.display())]));
    let units: Vec<Unit> = serde_json::from_slice(&std::fs::read(database).expect("a database")).expect("commands");
    let analyse = |unit: &Unit| {
        let flags = shlex::split(&unit.command).expect("a command").into_iter().skip(1);
        let start = ["env", "-C", unit.directory.to_str().expect("a name in UTF-8"), "clang-19", "--analyze"];
        let words = start.map(String::from).into_iter().chain(flags).chain(["-o".into(), "/dev/null".into()]);
        measure(&words.collect::<Vec<_>>()).processor_seconds
    };
    println!("clang --analyze: {:.2} s of processor time", units.iter().map(analyse).sum::<f64>());
}

fn cores(pincer: &str, file: &str) {
    print("all cores", &measure(&[pincer, "check", file]));
    let json = [pincer, "check", "--format", "json", file];
    let (all, one) = (measure(&json), measure(&[&["taskset", "-c", "0"], &json[..]].concat()));
    print("all cores, JSON", &all);
    print("one core, JSON", &one);
    assert!(all.output == one.output, "the reports differ");
}

/// Each file has a ring buffer, and calls two of the first ten files as its library.
fn growth(pincer: &str) {
    for files in [40, 400] {
        let folder = tempfile::tempdir().expect("a temporary folder");
        for file in 0..files {
            let callees = if file < 10 { vec![] } else { vec![file % 10, file / 10 % 10] };
            let mut text = "#include <string.h>\nstruct ring { unsigned head; char bytes[64]; };\n".to_owned();
            for function in 0..10 {
                let signature = |file| format!("int put_{file}_{function}(struct ring *ring, const char *text, int n)");
                callees.iter().for_each(|&callee| _ = writeln!(text, "{};", signature(callee)));
                let calls: String =
                    callees.iter().map(|it| format!("put_{it}_{function}(ring, text, n / 2); ")).collect();
                let _ = writeln!(
                    text,
                    "{} {{\n  if (n < 0 || n > {}) return -1;\n  {calls}\n  for (int i = 0; i < n && text[i]; i++)\n    \
                     ring->bytes[ring->head++ % 64] = text[i];\n  return 100 / (n + 1);\n}}",
                    signature(file),
                    function + 20
                );
            }
            std::fs::write(folder.path().join(format!("{file}.c")), text).expect("the folder is writable");
        }
        print(&format!("{files} files"), &measure(&[pincer.as_ref(), "check".as_ref(), folder.path().as_os_str()]));
    }
}

fn chain(pincer: &str) {
    let folder = tempfile::tempdir().expect("a temporary folder");
    for alarms in [300, 3_000] {
        let path = folder.path().join("chain.while");
        std::fs::write(&path, "assert readInt != 7\n".repeat(alarms)).expect("the folder is writable");
        print(&format!("{alarms} alarms"), &measure(&[pincer, "check", "--format", "json", &path.to_string_lossy()]));
    }
}
