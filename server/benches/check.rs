//! Time and peak memory of a whole `pincer check` process, and of Frama-C Eva on the same program in C.
//!
//! `cargo bench --bench check`. It needs GNU `time`, and leaves Eva out where `frama-c` is not installed. `PINCER`
//! names another binary to measure.

#[path = "latency/body.rs"]
mod body;
#[allow(dead_code, reason = "a timer of hundredths of a second is too coarse here")]
mod usage;

use std::ffi::OsStr;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const EVA: &str =
    "frama-c -no-autoload-plugins -load-module eva,inout,scope -eva -eva-no-print -eva-no-remove-redundant-alarms";

const VARIABLES: usize = 50;

/// Eva takes minutes beyond this.
const MAX_EVA_LINES: usize = 10_000;

/// A command is repeated for about this long, and at least three times.
const PATIENCE: Duration = Duration::from_secs(2);

fn main() {
    // Cargo passes this, except when it runs every target as a test.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let pincer = std::env::var_os("PINCER").unwrap_or(env!("CARGO_BIN_EXE_pincer").into());
    let has_eva = Command::new("frama-c").arg("-version").output().is_ok();
    let folder = tempfile::tempdir().expect("a temporary folder");
    println!("| lines | tool | median ms | peak MB |\n| ---: | --- | ---: | ---: |");
    for lines in [1_000, 10_000, 100_000] {
        let text = body::body(lines, VARIABLES, 0);
        let (in_while, in_c) = (folder.path().join("body.while"), folder.path().join("body.c"));
        std::fs::write(&in_c, to_c(&text)).and(std::fs::write(&in_while, text)).expect("the folder is writable");
        for (name, path) in [("Pincer, While", &in_while), ("Pincer, C", &in_c)] {
            // With `--deny possible`, success means that no alarm is left.
            let arguments = ["check", "--deny", "possible"].map(OsStr::new);
            measure(lines, name, &[&[&*pincer], &arguments[..], &[path.as_os_str()]].concat());
        }
        if has_eva && lines <= MAX_EVA_LINES {
            measure(lines, "Eva, C", &EVA.split(' ').map(OsStr::new).chain([in_c.as_os_str()]).collect::<Vec<_>>());
        }
    }
}

fn measure(lines: usize, name: &str, command: &[&OsStr]) {
    let (begun, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || begun.elapsed() < PATIENCE {
        let start = Instant::now();
        let status = Command::new(command[0]).args(&command[1..]).stdout(Stdio::null()).stderr(Stdio::null()).status();
        times.push(start.elapsed());
        assert!(status.is_ok_and(|status| status.success()), "{name} did not pass {lines} lines");
    }
    times.sort_unstable();
    let (median, megabytes) = (times[times.len() / 2].as_secs_f64() * 1e3, usage::measure(command).megabytes);
    println!("| {lines} | {name} | {median:.1} | {megabytes:.0} |");
}

/// No operand of a `mod` or a `/` there is negative, so C's rounding gives the same.
fn to_c(text: &str) -> String {
    let statement = |line: &str| match line.trim().split_once(' ') {
        Some((keyword @ ("while" | "if"), test)) => format!("{keyword} ({}) {{\n", test.trim_end_matches(" {")),
        Some(("assert", test)) => format!("assert({});\n", test.replace(" = ", " == ")),
        _ if line.contains(":=") => line.replace(":=", "=").replace("mod", "%").replace("rand(", "between(") + ";\n",
        _ => format!("{line}\n"),
    };
    let names: Vec<_> = (0..VARIABLES).map(|number| format!("v{number}")).collect();
    format!(
        "#include <assert.h>\nint input(void);\n\
         static int between(int low, int high) {{ int n = input(); return n < low ? low : n > high ? high : n; }}\n\
         int main(void) {{\nint {};\n{}return 0;\n}}\n",
        names.join(", "),
        text.lines().map(statement).collect::<String>()
    )
}
