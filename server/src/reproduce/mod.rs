//! Writes a folder in which `sh run.sh` builds the user's own C with sanitizers, and takes it along a failing run.
//!
//! The script and the harness are fixed texts. All that comes from the user's project or from the witness is quoted.

mod c_text;
mod recording;
mod script;
mod sources;

use std::fs;
use std::path::Path;

use pincer_core::report::{Analysis, CheckReport};
use pincer_ir::interpreter::TextSource;
use pincer_ir::{EntryKind, Notation};

use self::recording::Recording;
use self::script::Script;
use crate::cli::describe;
use crate::config::Config;
use crate::frontend;
use crate::link::Linked;

pub const SCRIPT: &str = "run.sh";

const HARNESS: &str = include_str!("harness.c");

pub struct Subject<'a> {
    pub analysis: &'a Analysis,
    pub check: &'a CheckReport,
    /// The file that holds the check.
    pub path: &'a Path,
    /// The file that a compiler is given, and its settings.
    pub unit: &'a Path,
    pub config: &'a Config,
    pub linked: &'a Linked,
}

pub struct Reproduction {
    files: Vec<(String, Vec<u8>)>,
    /// Where the build may differ from the run, as sentences.
    pub notes: Vec<String>,
}

pub fn is_possible(analysis: &Analysis, check: &CheckReport) -> bool {
    analysis.program().notation == Notation::C && check.failing_run().is_some()
}

impl Reproduction {
    pub fn new(subject: &Subject) -> Result<Reproduction, String> {
        let (program, kind) = (subject.analysis.program(), subject.check.kind);
        let witness = subject.check.failing_run().ok_or("Pincer knows no failing run for this check")?;
        let (recording, build) = (Recording::of(program, witness)?, frontend::recipe(subject.unit, subject.config)?);
        let mut notes = Vec::from_iter(build.foreign_target.iter().map(|target| {
            format!("The file was read for {target}, but is built for this machine, whose types may differ.")
        }));
        let functions = recording.input_functions(program, &subject.config.inputs);
        let stdin = recording.transcript.text(&TextSource::StandardInput);
        let mut files = vec![
            ("harness.c", HARNESS.into()),
            ("witness.h", c_text::witness(&recording, &functions).into()),
            ("replaced.s", c_text::replaced(&functions).into()),
            ("macros.h", build.macros.clone().into()),
            ("stdin", stdin.map(|text| text.bytes.clone()).unwrap_or_default()),
        ];
        let entry = &program.entries[witness.entry()];
        let caller = (entry.kind == EntryKind::Library).then(|| sources::caller(program, entry.function, &recording));
        // An uninitialised read must stay one if it is the failure.
        let unset = if kind.is_fatal() { &recording.first_values[..] } else { &[] };
        let is_plain =
            subject.path == subject.unit && fs::read(subject.path).is_ok_and(|it| it == program.text.as_bytes());
        let (copy, left) = sources::with_first_values(program, unset, &build.path, is_plain);
        if left.iter().any(|it| !it.value.is_zero()) {
            notes.push("The run depends on uninitialised memory, which the build cannot give its values.".to_owned());
        }
        let members = subject.linked.members.iter().map(|it| frontend::recipe(&it.path, &it.config));
        let members = members.collect::<Result<Vec<_>, _>>()?;
        let script = Script {
            kind,
            access: program.check(subject.check.id).access.as_deref(),
            name: subject.path.file_name().unwrap_or_default(),
            line: subject.analysis.lines().line(subject.check.at.start),
            build: &build,
            members: &members,
            recording: &recording,
            has_caller: caller.is_some(),
            has_copy: copy.is_some(),
            starts_with_zeros: !left.is_empty(),
        };
        files.push((SCRIPT, script.text()));
        files.extend(caller.map(|text| (script::CALLER, text.into())));
        files.extend(copy.map(|text| (script::COPY, text.into())));
        let macros = members.into_iter().enumerate().map(|(index, it)| (script::macros(index), it.macros.into()));
        let files = files.into_iter().map(|(name, bytes)| (name.to_owned(), bytes)).chain(macros).collect();
        Ok(Reproduction { files, notes })
    }

    /// It replaces an earlier reproduction, but no other file.
    pub fn write(&self, folder: &Path) -> Result<(), String> {
        let is_ours = fs::read(folder.join(SCRIPT)).is_ok_and(|text| text.starts_with(script::HEADING.as_bytes()));
        let mut paths = self.files.iter().map(|(name, _)| folder.join(name));
        if let Some(path) = paths.find(|path| !is_ours && path.symlink_metadata().is_ok()) {
            return Err(format!("{} exists already; choose another folder", path.display()));
        }
        let write = |(name, bytes): &(String, Vec<u8>)| fs::write(folder.join(name), bytes);
        let written = fs::create_dir_all(folder).and_then(|()| self.files.iter().try_for_each(write));
        written.map_err(|error| format!("cannot write to {}: {}", folder.display(), describe(&error)))
    }
}
