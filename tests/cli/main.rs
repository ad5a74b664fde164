//! Tests of the real binary.

mod adoption;
mod builds;
mod c;
mod check;
mod debugging;
mod files;
mod fmt;
mod formats;
mod included;
mod linked;
mod memory;
mod released;
#[cfg(target_os = "linux")]
mod reproduce;
mod run;
#[cfg(target_os = "linux")]
mod runaway;
mod spellings;
mod study;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;

const BINARY: &str = env!("CARGO_BIN_EXE_pincer");

/// A proof on line 2, a confirmed alarm on line 3, and dead code on line 5.
const MIXED: &str = "n := readInt\na := 100 / (2 * n + 1)\nb := 100 / (n - 7)\nif 2 * n = 1 then\n  print n\nfi\n";
const SAFE: &str = "assert 1 < 2\n";

/// A folder of its own, in which the binary runs.
struct Project(tempfile::TempDir);

struct Ran {
    status: i32,
    bytes: Vec<u8>,
    stdout: String,
    stderr: String,
}

impl Project {
    fn with(files: &[(&str, &str)]) -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// `line` is split as a shell would split it. Its first word is the program.
    fn command(&self, line: &str) -> Command {
        let words = shlex::split(line).unwrap();
        let mut command = Command::new(if words[0] == "pincer" { BINARY } else { &words[0] });
        command.args(&words[1..]).current_dir(self.0.path());
        command.env_remove("NO_COLOR").env_remove("CLICOLOR").env_remove("CLICOLOR_FORCE").env("TERM", "xterm");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, line: &str) -> Ran {
        self.run_with_input(line, "")
    }

    fn run_with_input(&self, line: &str, input: &str) -> Ran {
        let mut child = self.command(line).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
        Ran { status: output.status.code().expect("no signal"), bytes: output.stdout, stdout, stderr }
    }

    /// On a pseudo-terminal, where both streams end up in `stdout`.
    #[cfg(target_os = "linux")]
    fn run_on_terminal(&self, arguments: &str, typed: &str) -> Ran {
        self.run_with_input(&format!("script --quiet --return --command \"'{BINARY}' {arguments}\" /dev/null"), typed)
    }
}

impl Ran {
    #[track_caller]
    fn exits(self, status: i32) -> Ran {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    fn prints(self, part: &str) -> Ran {
        assert!(self.stdout.contains(part), "no `{part}` in:\n{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    fn says(self, part: &str) -> Ran {
        assert!(self.stderr.contains(part), "no `{part}` on standard error:\n{}{}", self.stderr, self.stdout);
        self
    }

    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}:\n{}{}", self.stdout, self.stderr))
    }

    /// The report's first file.
    #[track_caller]
    fn file(&self) -> Value {
        self.json()["files"][0].take()
    }
}

/// One field of each item of an array.
fn column(items: &Value, field: &str) -> Value {
    items.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}
