//! `run.sh`: some definitions, in which all is quoted, and then a fixed text.

use std::ffi::OsStr;

use pincer_c::Recipe;
use pincer_ir::interpreter::TextSource;
use pincer_ir::{Access, CheckKind};

use super::HARNESS;
use super::recording::Recording;

pub const HEADING: &str = "#!/bin/sh\n# Written by `pincer reproduce`.";
pub const CALLER: &str = "caller.c";
pub const COPY: &str = "initialised.c";

const USAGE: &str = " It builds the program with $CC and sanitizers, and gives it a failing run's inputs.
# Status: 1 it fails on that line, 0 no failure is seen, 2 it cannot be built, 3 it fails elsewhere.\n\n";

pub struct Script<'a> {
    pub kind: CheckKind,
    pub access: Option<&'a Access>,
    pub name: &'a OsStr,
    pub line: usize,
    pub build: &'a Recipe,
    /// The files that it is linked with.
    pub members: &'a [Recipe],
    pub recording: &'a Recording,
    pub has_caller: bool,
    pub has_copy: bool,
    /// Whether uninitialised memory is to be 0.
    pub starts_with_zeros: bool,
}

/// The header with the macros of a linked file.
pub fn macros(member: usize) -> String {
    format!("macros-{member}.h")
}

fn quoted(word: impl AsRef<[u8]>) -> Vec<u8> {
    let parts: Vec<_> = word.as_ref().split(|&byte| byte == b'\'').collect();
    [b"'", &parts.join(&br"'\''"[..])[..], b"'"].concat()
}

impl Script<'_> {
    pub fn text(&self) -> Vec<u8> {
        let (needed, wanted, hint) = self.sanitizers();
        let zeros = if self.starts_with_zeros { " -ftrivial-auto-var-init=zero" } else { "" };
        // The harness and the linker need the machine too.
        let (machine, dialect): (Vec<_>, Vec<_>) =
            self.build.dialect.iter().cloned().partition(|it| it.starts_with("-m"));
        let variables: [(&str, Vec<u8>); 11] = [
            ("kind", self.kind.name().into()),
            ("name", self.name.as_encoded_bytes().into()),
            ("line", self.line.to_string().into()),
            ("needed", format!("-fsanitize={needed}").into()),
            ("wanted", format!("{wanted}{zeros}").into()),
            ("machine", machine.join(" ").into()),
            ("dialect", dialect.join(" ").into()),
            ("options", self.options().into()),
            ("halts", u8::from(self.kind.is_fatal()).to_string().into()),
            ("wraps", format!("-Wl{}", wrapped().map(|name| format!(",--wrap={name}")).collect::<String>()).into()),
            ("hint", hint.into()),
        ];
        let mut text = [HEADING, USAGE].concat().into_bytes();
        for (name, value) in variables {
            text.extend([name.as_bytes(), b"=", &quoted(value), b"\n"].concat());
        }
        let (compile, start) = (self.compile(), self.start());
        [
            &text[..],
            b"\ncompile() {\n  ",
            &compile,
            b"\n}\n\ncompile_members() {\n  ",
            &self.compile_members(),
            b"\n}\n\nstart() {\n  ",
            &start,
            b"\n}\n\n",
            include_bytes!("run.sh"),
        ]
        .concat()
    }

    /// Only those for this kind, since others might stop the program sooner. With why they may miss the failure.
    fn sanitizers(&self) -> (&'static str, &'static str, &'static str) {
        let folded = "A compiler may fold an operation away, so another may show it: CC=clang or CC=gcc.";
        let skipped = "The sanitizer misses an access that lands in another object, or that the compiler drops.";
        match self.kind {
            CheckKind::DivisionByZero => ("address,integer-divide-by-zero", "", folded),
            CheckKind::SignedOverflow | CheckKind::InvalidShift => {
                ("address,signed-integer-overflow,shift", "", folded)
            }
            CheckKind::IndexOutOfBounds => {
                ("address,bounds", "-fsanitize=bounds-strict -fstrict-flex-arrays=3", skipped)
            }
            CheckKind::NullDereference => ("address,null,nonnull-attribute", "", folded),
            CheckKind::UnsignedOverflow => ("unsigned-integer-overflow", "-fsanitize=unsigned-shift-base", folded),
            CheckKind::LossyConversion => ("implicit-conversion", "", folded),
            CheckKind::UninitialisedRead => (
                "memory",
                "-fsanitize-recover=memory -fsanitize-memory-track-origins",
                "The sanitizer sees an uninitialised value only where it decides a branch, or is passed on.",
            ),
            CheckKind::MemoryLeak => ("address", "", "The sanitizer looks for leaks only when the program ends."),
            CheckKind::Assertion => ("address", "", ""),
            _ => ("address", "-fsanitize-address-use-after-scope", skipped),
        }
    }

    fn options(&self) -> String {
        if self.kind == CheckKind::UninitialisedRead {
            return "halt_on_error=0".to_owned();
        }
        let is_in_library = self.access.is_some_and(|access| access.function.is_some());
        let zeros = if self.starts_with_zeros { ":malloc_fill_byte=0:max_malloc_fill_size=1000000000" } else { "" };
        let [leaks, strings] = [self.kind == CheckKind::MemoryLeak, is_in_library].map(u8::from);
        format!("detect_leaks={leaks}:strict_string_checks={strings}{zeros}")
    }

    fn compile(&self) -> Vec<u8> {
        let (path, mut words) = (&self.build.path, vec![b"-include".to_vec(), b"macros.h".to_vec()]);
        let bytes = |path: &std::path::Path| path.as_os_str().as_encoded_bytes().to_vec();
        if self.has_copy {
            words.extend([b"-iquote".into(), bytes(&path.with_file_name(""))]);
        }
        words.extend(self.build.paths.iter().map(|word| word.clone().into_bytes()));
        let source = if self.has_copy { COPY.into() } else { bytes(path) };
        match self.has_caller {
            true => words.extend([b"-include".into(), source, CALLER.into()]),
            false => words.extend([b"-xc".into(), source]),
        }
        [&br#"$CC $dialect $flags "$@" "#[..], &words.iter().map(quoted).collect::<Vec<_>>().join(&b' ')].concat()
    }

    fn compile_members(&self) -> Vec<u8> {
        let command = |(index, member): (usize, &Recipe)| {
            let first = [index.to_string(), member.dialect.join(" "), "-include".into(), macros(index)];
            let words = first.iter().chain(&member.paths).map(String::as_bytes);
            let words = words.chain([&b"-xc"[..], member.path.as_os_str().as_encoded_bytes()]).map(quoted);
            [b"compile_member ", &words.collect::<Vec<_>>().join(&b' ')[..], b" &&\n  "].concat()
        };
        self.members.iter().enumerate().flat_map(command).chain(*b"true").collect()
    }

    fn start(&self) -> Vec<u8> {
        let mut words = vec![br#""$work/program""#.to_vec()];
        let text = |index| self.recording.transcript.text(&TextSource::Argument(index as u64))?.pieces().next();
        words.extend((1..self.recording.argument_count).map(|index| quoted(text(index).unwrap_or(b"argument"))));
        words.join(&b' ')
    }
}

/// The functions that the harness has wrappers for.
fn wrapped() -> impl Iterator<Item = &'static str> {
    let name = |rest: &'static str| rest.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next();
    let names = HARNESS.split("__wrap_").skip(1).filter_map(name);
    names.collect::<std::collections::BTreeSet<_>>().into_iter()
}
