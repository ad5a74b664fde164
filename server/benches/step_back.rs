//! How long the debugger takes to go back in a long run, and how much memory it holds.
//!
//! `cargo bench --bench step_back`. `PINCER` names another binary to measure.

#[allow(dead_code, reason = "most of it is for the language server")]
#[path = "../../tests/protocol/client.rs"]
mod client;

use std::process::Command;
use std::time::Instant;

use serde_json::{Value, json};

use client::Client;

const STEPS_BACK: usize = 21;

/// Each writes to a large array in as many rounds as its input says, and then fails.
const PROGRAMS: [(&str, &str); 2] = [
    (
        "a.while",
        "array a[100000]\nn := readInt\ni := 0\nwhile i < n {\n  a[i mod 100000] := i\n  i := i + 1\n}\nprint 1 / (i - n)\n",
    ),
    (
        "a.c",
        "#include <stdlib.h>\nint main(void) {\n  int n = rand(), *a = calloc(1000000, sizeof *a);\n  if (!a) return 1;\n  \
         for (int i = 0; i < n; i++)\n    a[i % 1000 * 1000] = i;\n  free(a);\n  return a[0];\n}\n",
    ),
];

fn main() {
    // Cargo passes this, except when it runs every target as a test.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let pincer = std::env::var_os("PINCER").unwrap_or(env!("CARGO_BIN_EXE_pincer").into());
    let folder = tempfile::tempdir().expect("a temporary folder");
    println!("| file | rounds | to the failure, ms | step back, median ms | back to the start, ms | peak MB |");
    println!("| --- |{}", " ---: |".repeat(5));
    for ((name, text), rounds) in PROGRAMS.into_iter().flat_map(|it| [(it, 1_000_000), (it, 10_000_000)]) {
        let path = folder.path().join(name);
        std::fs::write(&path, text).expect("the folder is writable");
        let mut client = Client::start(Command::new(&pincer).arg("dap"));
        request(&mut client, "launch", json!({"program": path, "input": [rounds.to_string()]}));
        let forward = until_stopped(&mut client, "configurationDone");
        let mut steps = [(); STEPS_BACK].map(|()| until_stopped(&mut client, "stepBack"));
        steps.sort_by(f64::total_cmp);
        let (step, back) = (steps[STEPS_BACK / 2], until_stopped(&mut client, "reverseContinue"));
        let peak = peak_megabytes(client.process.id()).map_or("?".to_owned(), |peak| peak.to_string());
        println!("| {name} | {rounds} | {forward:.0} | {step:.0} | {back:.0} | {peak} |");
    }
}

fn request(client: &mut Client, command: &str, arguments: Value) {
    let request = json!({"seq": 1, "type": "request", "command": command, "arguments": arguments});
    client.write_frame(request.to_string().as_bytes());
    let response = client.take(|message| message["type"] == "response");
    assert_eq!(response["success"], true, "{response}");
}

/// In milliseconds.
fn until_stopped(client: &mut Client, command: &str) -> f64 {
    let start = Instant::now();
    request(client, command, json!({"threadId": 1}));
    client.take(|message| message["event"] == "stopped");
    start.elapsed().as_secs_f64() * 1e3
}

fn peak_megabytes(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kilobytes.parse::<u64>().ok()? / 1024)
}
