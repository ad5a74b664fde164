//! Runs C programs for real.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use pincer_core::report::WitnessInput;
use pincer_ir::InputKind;
use tempfile::TempDir;

pub struct Executable {
    folder: TempDir,
}

impl Executable {
    /// Builds the text with the sanitizers, and with `conventions.c` for whatever it leaves undefined.
    pub fn sanitized(text: &str, cflags: &str) -> Executable {
        let conventions = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/c/conventions.c");
        let flags = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", conventions];
        Executable::new(text, flags.into_iter().chain(cflags.split_whitespace()))
    }

    pub fn new<'a>(text: &str, flags: impl IntoIterator<Item = &'a str>) -> Executable {
        let executable = Executable { folder: tempfile::tempdir().unwrap() };
        fs::write(executable.path("case.c"), text).unwrap();
        let mut gcc = Command::new("gcc");
        gcc.current_dir(&executable.folder)
            .args(["-std=gnu17", "-w", "-fpermissive", "-o", "case", "case.c"])
            .args(flags);
        let output = gcc.output().expect("these tests need gcc");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        executable
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// With these values for the calls that take input, and without the time that a sanitizer's report takes.
    pub fn run_quietly(&self, values: &str) -> Output {
        let options = "detect_leaks=0:symbolize=0:print_legend=0:redzone=64";
        Command::new(self.path("case")).env("ASAN_OPTIONS", options).env("INPUTS", values).output().unwrap()
    }

    /// Gives each input to the source that it is for.
    pub fn run(&self, inputs: &[WitnessInput]) -> Output {
        let (mut command, mut stdin, mut values) = (Command::new(self.path("case")), Vec::new(), String::new());
        for input in inputs.iter().filter(|input| input.kind == InputKind::Read) {
            match &*input.source {
                "getchar" => stdin.extend(input.value.to_usize().map(|byte| byte as u8)),
                "scanf" => stdin.extend(format!(" {}", input.value).bytes()),
                "argc" => drop(command.args(vec!["argument"; input.value.to_usize().unwrap() - 1])),
                _ => values += &format!(" {}", input.value),
            }
        }
        fs::write(self.path("stdin"), stdin).unwrap();
        command
            .env("ASAN_OPTIONS", "detect_leaks=0")
            .env("INPUTS", values)
            .stdin(fs::File::open(self.path("stdin")).unwrap())
            .output()
            .unwrap()
    }
}
