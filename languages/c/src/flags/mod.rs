//! Compiler flags. They may come from a repository that was only just cloned, so clang gets only what `table` lists:
//! nothing that loads code or writes a file. What is dropped and may matter is remembered, for a note.

mod compiler;
mod msvc;
mod read;
pub mod recipe;
mod table;
#[cfg(test)]
mod tests;
pub mod words;

use std::path::{Path, PathBuf};

use self::compiler::{Compiler, Family};
use crate::note::{Note, NoteKind};
use crate::settings::Build;

/// The name under which clang reads the `-D` and `-U` flags as a file. Given as flags, they would be applied a second
/// time after a precompiled preamble, and undo the file's own `#undef` and `#define`.
pub const MACRO_FILE: &str = "/<command line>";

/// Warnings are clangd's business, and without them the code that older compilers took is no error.
const ALWAYS: &[&str] = &["-xc", "-Wno-everything", "-ferror-limit=0", "-fno-spell-checking"];

/// Debian's x86-64 headers serve `-m32` too, but for one file that only lists what the library lacks.
const X86_HEADERS: &str = "/usr/include/x86_64-linux-gnu";
const X86_STUBS: &str = "/usr/include/x86_64-linux-gnu/gnu/stubs-32.h";

/// How many dropped flags a note names.
const FLAGS_IN_NOTE: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Flags {
    compiler: Compiler,
    /// `None` for the machine that Pincer runs on.
    target: Option<String>,
    sysroot: Option<PathBuf>,
    /// The text of `MACRO_FILE`.
    macros: String,
    /// Clang's arguments for folders and forced includes.
    paths: Vec<String>,
    /// Clang's arguments for the dialect and the machine, any of which it may refuse.
    options: Vec<String>,
    /// The flags that clang need not see.
    others: Vec<String>,
    /// The flags that clang does not get, although they may matter.
    dropped: Vec<String>,
    wrapped: Vec<String>,
    is_cpp: bool,
    /// Whether the target is another machine, whose C library was not found.
    lacks_library: bool,
    /// Where the flags have clang look for headers.
    pub folders: Vec<PathBuf>,
    /// The files that are read before the main one.
    pub forced: Vec<String>,
}

impl Flags {
    /// Adds what follows from all the flags together: the target, its C library, and the compiler's defaults.
    pub fn finish(mut self) -> Flags {
        let implied =
            self.compiler.target.clone().or_else(|| self.target_of_machine().filter(|_| self.target.is_none()));
        for flag in self.compiler.defaults(implied.as_deref().unwrap_or_default()).into_iter().rev() {
            if table::is_harmless(flag) { &mut self.others } else { &mut self.options }.insert(0, flag.to_owned());
        }
        if let Some(target) = &implied {
            self.find_library(target);
        }
        self.target = self.target.take().or(implied).map(|target| self.with_riscv_width(target));
        if self.has_openmp() {
            self.macros.insert_str(0, "#define _OPENMP 201511\n");
        }
        let sanitizers = self.options.iter().filter_map(|option| option.strip_prefix("-fsanitize="));
        for name in sanitizers.flat_map(|list| list.split(',')).filter(|_| self.compiler.family == Family::Gcc) {
            if matches!(name, "address" | "thread") {
                self.macros.insert_str(0, &format!("#define __SANITIZE_{}__ 1\n", name.to_uppercase()));
            }
        }
        if self.charsets().any(|charset| !is_ascii_based(charset)) {
            self.dropped.extend(self.others.iter().filter(|flag| flag.contains("-charset=")).cloned());
        }
        self
    }

    /// The target that a flag for one kind of machine gives away, where nothing else names one.
    fn target_of_machine(&self) -> Option<String> {
        let machines = [
            (
                "-mcpu=cortex-m* -mcpu=cortex-r* -march=armv6-m -march=armv7-m -march=armv7e-m* -march=armv8-m*",
                "arm-none-eabi",
            ),
            ("-mmcu=at* -mmcu=avr*", "avr"),
            ("-mmcu=msp430*", "msp430"),
            ("-march=rv32* -march=rv64*", "riscv64-unknown-elf"),
        ];
        let is_given = |flags| self.options.iter().any(|option| table::is_listed(flags, option));
        let target = machines.into_iter().find_map(|(flags, target)| is_given(flags).then_some(target))?;
        (!target.starts_with(std::env::consts::ARCH)).then(|| target.to_owned())
    }

    /// One RISC-V compiler serves both widths, whatever its name says.
    fn with_riscv_width(&self, target: String) -> String {
        let (architecture, system) = target.split_at(target.find('-').unwrap_or(target.len()));
        let width = self.options.iter().rev().find_map(|option| {
            let widths = [("-march=rv32* -mabi=ilp32*", "32"), ("-march=rv64* -mabi=lp64*", "64")];
            widths.into_iter().find_map(|(flags, width)| table::is_listed(flags, option).then_some(width))
        });
        match (architecture, width) {
            ("riscv" | "riscv32" | "riscv64", Some(width)) => format!("riscv{width}{system}"),
            ("riscv", None) => format!("riscv32{system}"),
            _ => target,
        }
    }

    /// For some targets clang would read this machine's headers, whose types have other sizes.
    fn find_library(&mut self, target: &str) {
        let is_set = self.sysroot.is_some() || self.options.iter().any(|option| option.starts_with("-nostd"));
        if is_set || cfg!(windows) && self.compiler.takes_msvc_flags() {
            return;
        }
        let folders = self.compiler.library_folders(target);
        if folders.is_empty() && is_this_system(target) {
            return;
        }
        self.lacks_library = folders.is_empty();
        self.paths.push("-nostdlibinc".to_owned());
        self.paths.extend(folders.iter().map(|folder| format!("-idirafter{}", folder.display())));
        self.folders.extend(folders);
    }

    /// Whether the other flags give the same target, macros and dialect.
    pub fn reads_like(&self, other: &Flags) -> bool {
        let shape = |flags: &Flags| {
            let options = flags.options.iter().filter(|option| !table::is_listed("-fPIC -fpic -fPIE -fpie", option));
            (
                flags.compiler.target.clone(),
                flags.target.clone(),
                flags.macros.clone(),
                options.cloned().collect::<Vec<_>>(),
            )
        };
        shape(self) == shape(other)
    }

    pub fn arguments(&self) -> Vec<String> {
        let mut arguments = self.with_target(&self.options);
        if !self.macros.is_empty() {
            arguments.push(format!("-imacros{MACRO_FILE}"));
        }
        arguments.extend(self.sysroot.iter().map(|folder| format!("--sysroot={}", folder.display())));
        arguments.extend(self.paths.iter().cloned());
        arguments.extend(self.borrows_x86_headers().then(|| format!("-idirafter{X86_HEADERS}")));
        arguments.extend(self.signed_wraps().then(|| "-fwrapv".to_owned()));
        arguments
    }

    fn with_target(&self, options: &[String]) -> Vec<String> {
        let target = self.target.iter().map(|target| format!("--target={target}"));
        ALWAYS.iter().map(|flag| flag.to_string()).chain(target).chain(options.iter().cloned()).collect()
    }

    /// Drops the options that clang refuses, as `accepts` finds. Fails if it refuses the target itself.
    pub fn drop_refused(&mut self, accepts: impl Fn(&[String]) -> bool) -> Result<(), String> {
        if !accepts(&self.with_target(&[])) {
            return Err(format!(
                "libclang does not know the target `{}`. Name one whose types have the same sizes in the setting \
                 `extra-cflags`, as in `--target=riscv32`",
                self.target.as_deref().unwrap_or("of this machine")
            ));
        }
        let mut is_kept = vec![false; self.options.len()];
        let those = |is_kept: &[bool], wanted: bool| -> Vec<String> {
            self.options.iter().zip(is_kept).filter(|(_, is)| **is == wanted).map(|(it, _)| it.clone()).collect()
        };
        // Twice, since an option may need a later one.
        for index in (0..is_kept.len()).chain(0..is_kept.len()) {
            if !std::mem::replace(&mut is_kept[index], true) {
                is_kept[index] = accepts(&self.with_target(&those(&is_kept, true)));
            }
        }
        let (kept, refused) = (those(&is_kept, true), those(&is_kept, false));
        self.options = kept;
        self.dropped.extend(refused);
        Ok(())
    }

    /// The files that the arguments need and the disk does not have, with their texts.
    pub fn virtual_files(&self) -> impl Iterator<Item = (&Path, &str)> {
        let stubs = self.borrows_x86_headers().then_some((Path::new(X86_STUBS), ""));
        (!self.macros.is_empty()).then_some((Path::new(MACRO_FILE), &*self.macros)).into_iter().chain(stubs)
    }

    /// Makes 32-bit x86 work where no 32-bit C library is installed.
    fn borrows_x86_headers(&self) -> bool {
        let target = self.target.as_deref();
        let is_32_bit = self.last_of("-m32 -m64") == Some("-m32") || target.is_some_and(|it| it.contains("86-"));
        let is_set =
            self.sysroot.is_some() || self.options.iter().chain(&self.paths).any(|it| it.starts_with("-nostd"));
        let is_native = !is_set && target.is_none_or(is_this_system);
        is_32_bit && is_native && Path::new(X86_HEADERS).exists() && !Path::new(X86_STUBS).exists()
    }

    /// The last of some flags that are all passed to clang, or all not.
    fn last_of(&self, flags: &str) -> Option<&str> {
        self.options.iter().chain(&self.others).map(String::as_str).rfind(|flag| table::is_listed(flags, flag))
    }

    /// In gcc the last of these flags decides. In clang `-ftrapv` does, and else `-fwrapv` and its opposite.
    fn signed_wraps(&self) -> bool {
        let ranks: &[_] = match self.compiler.family {
            Family::Gcc => &["-ftrapv -fwrapv -fno-wrapv -fstrict-overflow -fno-strict-overflow"],
            _ => &["-ftrapv", "-fwrapv -fno-wrapv", "-fstrict-overflow -fno-strict-overflow"],
        };
        matches!(ranks.iter().find_map(|flags| self.last_of(flags)), Some("-fwrapv" | "-fno-strict-overflow"))
    }

    fn has_openmp(&self) -> bool {
        self.last_of("-fopenmp -fopenmp=* -fno-openmp").is_some_and(|flag| flag != "-fno-openmp")
    }

    fn charset(&self, flags: &str) -> Option<&str> {
        self.last_of(flags)?.split_once('=').map(|(_, charset)| charset)
    }

    fn charsets(&self) -> impl Iterator<Item = &str> {
        ["-finput-charset=*", "-fexec-charset=*"].into_iter().filter_map(|flags| self.charset(flags))
    }

    /// Whether the compiler turns the bytes of literals from one character set into another.
    pub fn converts_literals(&self) -> bool {
        let [input, output] = ["-finput-charset=*", "-fexec-charset=*"].map(|flags| self.charset(flags));
        !input.unwrap_or("UTF-8").eq_ignore_ascii_case(output.unwrap_or("UTF-8")) && !self.charsets().all(is_utf8)
    }

    /// `is_utf8_file` says whether the compiler finds UTF-8 on the disk.
    pub fn build(&self, is_utf8_file: bool) -> Build {
        // Unless it is told otherwise, `cl` uses the code page of the machine that it runs on.
        let uses_code_page = self.compiler.family == Family::Cl && self.charset("-fexec-charset=*").is_none();
        let is_freestanding = self.last_of("-ffreestanding -fhosted") == Some("-ffreestanding")
            || self.last_of("-fno-builtin -fbuiltin") == Some("-fno-builtin")
            || self.last_of("-nostdlib -nodefaultlibs -nolibc").is_some();
        let dropped = self.dropped_list().map(|flags| format!("Leaving out {flags} does not change the program."));
        Build {
            signed_wraps: self.signed_wraps(),
            is_freestanding,
            has_common_symbols: self.last_of("-fcommon -fno-common") == Some("-fcommon"),
            is_linked: false,
            has_debug_info: false,
            has_openmp: self.has_openmp(),
            has_loose_floats: self
                .last_of("-Ofast -ffast-math -ffinite-math-only -march=* -mfma -mfpmath=* -mavx*")
                .is_some(),
            wrapped: self.wrapped.clone(),
            has_utf8_literals: is_utf8_file && !uses_code_page && self.charsets().all(is_utf8),
            assumptions: dropped.into_iter().collect(),
        }
    }

    fn dropped_list(&self) -> Option<String> {
        let mut seen = rustc_hash::FxHashSet::default();
        let flags: Vec<_> = self.dropped.iter().filter(|flag| seen.insert(*flag)).collect();
        let remark = |flag: &str| if flag.contains(char::REPLACEMENT_CHARACTER) { " (not UTF-8)" } else { "" };
        let mut named: Vec<_> = flags.iter().take(FLAGS_IN_NOTE).map(|it| format!("`{it}`{}", remark(it))).collect();
        named.extend((flags.len() > FLAGS_IN_NOTE).then(|| format!("and {} more", flags.len() - FLAGS_IN_NOTE)));
        (!named.is_empty()).then(|| named.join(", "))
    }

    /// Where Pincer may read the file otherwise than its build does.
    pub fn notes(&self, misses_header: bool) -> Vec<Note> {
        let (name, target) = (&self.compiler.name, self.target.as_deref().unwrap_or_default());
        let notes = [
            self.dropped_list().map(|flags| format!("read without {flags}, which Pincer cannot follow")),
            (self.compiler.is_unknown && self.target.is_none()).then(|| {
                format!("read for this machine, since `{name}` names no target; `--target=` in `extra-cflags` does")
            }),
            self.is_cpp.then(|| "read as C, although the build compiles C++".to_owned()),
            (self.lacks_library && misses_header).then(|| {
                format!("read without a C library, since none was found for {target}; `-isystem` in `extra-cflags` gives its headers")
            }),
        ];
        notes.into_iter().flatten().map(|message| Note { kind: NoteKind::Deviation, message }).collect()
    }
}

/// Whether this machine's own headers are those of the target.
fn is_this_system(target: &str) -> bool {
    let family = |name: &str| {
        let families = ["x86* i386* i486* i586* i686* amd64*", "aarch64* arm64*", "arm* thumb*", "riscv*", "powerpc*"];
        families.iter().position(|names| table::is_listed(names, name))
    };
    let (architecture, system) = (std::env::consts::ARCH, std::env::consts::OS.replace("macos", "apple"));
    let is_same = target.starts_with(architecture) || family(target).is_some_and(|it| Some(it) == family(architecture));
    is_same && target.contains(&system) && !target.contains("android")
}

fn is_utf8(charset: &str) -> bool {
    table::is_listed("utf-8 utf8 .65001", &charset.to_ascii_lowercase())
}

/// Whether the character set agrees with ASCII, as EBCDIC and UTF-16 do not.
fn is_ascii_based(charset: &str) -> bool {
    let label = charset.to_ascii_lowercase().replace('.', "cp");
    let known = encoding_rs::Encoding::for_label(label.as_bytes());
    known.is_some_and(|it| it.is_ascii_compatible()) || table::is_listed("cp437 cp85* cp9* cp65001 latin*", &label)
}
