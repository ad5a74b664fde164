//! How long an editor waits, measured through the protocol.
//!
//! `cargo bench --bench latency -- [--edits N] [--memory-edits N] [--shape NAME] [FILE…]`. Without files it takes its
//! own shapes. `PINCER` names another binary to measure.

mod body;
#[path = "../../../tests/protocol/client.rs"]
mod client;
mod shapes;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use clap::Parser;
use fastrand::Rng;
use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

use client::Client;

const OPENINGS: usize = 3;
const IDLE_HOVERS: usize = 1000;
const MEMORY_LINES: usize = 1000;

#[derive(Parser)]
struct Options {
    /// While or C files.
    files: Vec<PathBuf>,
    /// Only the shapes whose name holds this.
    #[arg(long)]
    shape: Option<String>,
    #[arg(long, default_value_t = 400)]
    edits: usize,
    #[arg(long, default_value_t = 10_000)]
    memory_edits: usize,
    /// Cargo passes this, except when it runs every target as a test.
    #[arg(long)]
    bench: bool,
}

fn main() {
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let options = Options::parse();
    println!("Milliseconds. Edit: until the final diagnostics. Busy: hovers while an edit is analysed.\n");
    println!("| text | lines | open | edit p50 | edit p95 | open ÷ p95 | hover p99 | busy p99 | MB |");
    println!("| --- |{}", " ---: |".repeat(8));
    for file in &options.files {
        let uri = Url::from_file_path(file.canonicalize().expect("the file exists")).unwrap();
        let text = std::fs::read(file).expect("the file can be read");
        measure(
            &file.file_name().unwrap().to_string_lossy(),
            uri.as_str(),
            &String::from_utf8_lossy(&text),
            options.edits,
        );
        if uri.as_str().ends_with(".c") {
            measure_reparse(file, &String::from_utf8_lossy(&text), options.edits);
        }
    }
    let is_wanted = |name: &str| options.files.is_empty() && options.shape.as_ref().is_none_or(|it| name.contains(it));
    for (name, text) in shapes::all().into_iter().filter(|(name, _)| is_wanted(name)) {
        measure(name, "untitled:shape", &text, options.edits);
    }
    if is_wanted("memory") && options.memory_edits > 0 {
        measure_memory(options.memory_edits);
    }
}

fn measure(name: &str, uri: &str, text: &str, edits: usize) {
    let mut openings: Vec<_> = (1..OPENINGS).map(|_| Session::open(uri, text).1).collect();
    let (mut session, opening) = Session::open(uri, text);
    openings.push(opening);

    session.wait_for(|status| status["detailed"] == true);
    let mut idle_hovers: Vec<_> = (0..IDLE_HOVERS).map(|_| session.hover()).collect();
    let mut waits: Vec<_> = (0..edits).map(|_| session.timed_edit()).collect();
    let mut busy_hovers = Vec::new();
    for _ in 0..edits / 4 {
        session.edit();
        while !session.has_status(is_final) {
            busy_hovers.push(session.hover());
        }
    }

    let (open, p50, p95) = (percentile(&mut openings, 50), percentile(&mut waits, 50), percentile(&mut waits, 95));
    let (idle, busy) = (percentile(&mut idle_hovers, 99), percentile(&mut busy_hovers, 99));
    let (lines, speedup, memory) = (text.lines().count(), open / p95, session.megabytes());
    println!(
        "| {name} | {lines} | {open:.1} | {p50:.1} | {p95:.1} | {speedup:.1} | {idle:.2} | {busy:.2} | {memory} |"
    );
}

/// What libclang alone takes for an edit, with its headers precompiled.
fn measure_reparse(path: &Path, text: &str, edits: usize) {
    let mut document = pincer_c::Document::new(path, pincer_c::Options::new(None, Vec::new()));
    document.prepare_for_edits();
    let parse = |edit| {
        let (text, start) = (format!("{text}\n/* {edit} */\n"), Instant::now());
        document.parse_only(&text).expect("libclang reads the file");
        start.elapsed()
    };
    let mut times: Vec<_> = (0..=edits).map(parse).collect();
    let [p50, p95] = [50, 95].map(|percent| percentile(&mut times[1..], percent));
    println!("| libclang's reparse of it | | | {p50:.1} | {p95:.1} | | | | |");
}

fn measure_memory(edits: usize) {
    let (mut session, _) = Session::open("untitled:memory", &body::body(MEMORY_LINES, 50, 0));
    print!("\nResident MB at each tenth of {edits} edits in {MEMORY_LINES} lines:");
    for _ in 0..10 {
        for _ in 0..edits / 10 {
            session.timed_edit();
            session.hover();
        }
        print!(" {}", session.megabytes());
    }
    println!();
}

fn percentile(times: &mut [Duration], percent: usize) -> f64 {
    times.sort_unstable();
    times.get((times.len() * percent).div_ceil(100).saturating_sub(1)).map_or(f64::NAN, |time| time.as_secs_f64() * 1e3)
}

fn is_final(status: &Value) -> bool {
    assert_ne!(status["state"], "failed");
    status["state"] == "done"
}

struct Session {
    client: Client,
    uri: String,
    /// The text as opened. Every series of edits ends by restoring it.
    lines: Vec<String>,
    version: i32,
    random: Rng,
    /// The rest of the current series, last first.
    planned: Vec<Value>,
}

impl Session {
    /// Also gives the time from opening to the final diagnostics.
    fn open(uri: &str, text: &str) -> (Session, Duration) {
        let binary = std::env::var_os("PINCER").unwrap_or(env!("CARGO_BIN_EXE_pincer").into());
        let mut client = Client::spawn(&mut Command::new(binary));
        client.initialize(json!({"capabilities": {
            "general": {"positionEncodings": ["utf-8"]},
            "textDocument": {"publishDiagnostics": {"relatedInformation": true}, "hover": {"contentFormat": ["markdown"]}},
            "experimental": {"pincer": {"status": true}},
        }}));
        let lines = text.lines().map(String::from).collect();
        let mut session =
            Session { client, uri: uri.into(), lines, version: 1, random: Rng::with_seed(1), planned: vec![] };
        let (language, start) = (if session.is_c() { "c" } else { "while" }, Instant::now());
        session.client.open_as(uri, language, text);
        session.wait_for(is_final);
        (session, start.elapsed())
    }

    fn is_c(&self) -> bool {
        self.uri.ends_with(".c")
    }

    /// One thing that people do, at a random assignment, and then its undoing: change a number, delete the line, paste
    /// a copy of it, add a comment, or type a longer right side key by key, through texts that do not parse.
    fn plan(&mut self) -> Vec<Value> {
        let assignments = self.lines.iter().enumerate().filter(|(_, line)| {
            let is_assignment = line.contains(" := ") || line.contains(" = ") && line.ends_with(';');
            is_assignment && !["assert", "for", "{"].iter().any(|word| line.contains(word))
        });
        let (number, line) = self.random.choice(assignments.collect::<Vec<_>>()).expect("the text has an assignment");
        let change = |(start, end): (usize, usize), to_line: usize, text: &str| {
            let (start, end) =
                (json!({"line": number, "character": start}), json!({"line": to_line, "character": end}));
            json!([{"range": {"start": start, "end": end}, "text": text}])
        };
        let (delete, insert) = (change((0, 0), number + 1, ""), change((0, 0), number, &format!("{line}\n")));
        let restore = change((0, 0), number + 1, &format!("{line}\n"));
        let end = line.trim_end_matches(';').len();
        let literal = line
            .rfind(|letter: char| letter.is_ascii_digit())
            .filter(|&digit| line[..digit].trim_end_matches(|letter: char| letter.is_ascii_digit()).ends_with(' '));
        match (self.random.u8(..5), literal) {
            (0, Some(digit)) => vec![change((digit, digit + 1), number, &self.random.u8(1..10).to_string()), restore],
            (1, _) => vec![delete, insert],
            (2, _) => vec![insert, delete],
            (3, _) => vec![change((line.len(), line.len()), number, " /* why */"), restore],
            _ => {
                let keys = " + 1"
                    .char_indices()
                    .map(|(index, key)| change((end + index, end + index), number, &key.to_string()));
                keys.chain([restore]).collect()
            }
        }
    }

    /// Gives the moment of sending.
    fn edit(&mut self) -> Instant {
        if self.planned.is_empty() {
            self.planned = self.plan().into_iter().rev().collect();
        }
        self.version += 1;
        self.client.backlog.clear();
        let start = Instant::now();
        self.client.change(&self.uri, self.version, self.planned.pop().unwrap());
        start
    }

    fn timed_edit(&mut self) -> Duration {
        let start = self.edit();
        self.wait_for(is_final);
        start.elapsed()
    }

    /// On the first word of a random line, which is a variable or a keyword.
    fn hover(&mut self) -> Duration {
        let line = self.random.usize(..self.lines.len());
        let character = self.lines[line].len() - self.lines[line].trim_start().len();
        let params = json!({"textDocument": {"uri": self.uri}, "position": {"line": line, "character": character}});
        let start = Instant::now();
        self.client.request("textDocument/hover", params);
        start.elapsed()
    }

    fn has_status(&self, fits: fn(&Value) -> bool) -> bool {
        let statuses = self.client.backlog.iter().filter(|message| message["method"] == "pincer/status");
        statuses.map(|message| &message["params"]).any(|status| status["version"] == self.version && fits(status))
    }

    /// A status comes right behind its diagnostics.
    fn wait_for(&mut self, fits: fn(&Value) -> bool) {
        while !self.has_status(fits) {
            let message = self.client.receive().expect("the server runs");
            self.client.backlog.push_back(message);
        }
    }

    /// Resident memory of the server and its workers, where `/proc` tells it.
    fn megabytes(&self) -> String {
        let id = self.client.process.id();
        let processes = std::fs::read_dir("/proc").into_iter().flatten().flatten();
        let statuses = processes.filter_map(|process| std::fs::read_to_string(process.path().join("status")).ok());
        let resident = statuses
            .filter(|status| ["Pid", "PPid"].iter().any(|key| status.contains(&format!("\n{key}:\t{id}\n"))))
            .filter_map(|status| {
                status
                    .lines()
                    .find_map(|line| line.strip_prefix("VmRSS:")?.strip_suffix("kB")?.trim().parse::<f64>().ok())
            });
        resident.reduce(|a, b| a + b).map_or("?".to_owned(), |kb| format!("{:.1}", kb / 1024.0))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.client.close(&self.uri);
    }
}
