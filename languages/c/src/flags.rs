//! Compiler flags. They may come from a repository that was only just cloned, so clang gets only those on a list:
//! none of them loads code, writes a file or names a file of further flags.

use std::fmt;
use std::path::Path;

use crate::settings::Build;

/// Flags that stand alone.
const SWITCHES: &str = "-ansi -undef -nostdinc -nostdlibinc -nobuiltininc -pthread -trigraphs -m16 -m32 -mx32 -m64 \
    -mthumb -marm -mms-bitfields -mbig-endian -mlittle-endian -fsigned-char -funsigned-char -fno-signed-char \
    -fno-unsigned-char -fshort-enums -fno-short-enums -fshort-wchar -fpack-struct -ffreestanding -fhosted -fblocks \
    -fms-extensions -fms-compatibility -fdeclspec -fgnu89-inline -fasm -fno-asm -fno-builtin -fwrapv -fno-wrapv \
    -fstrict-overflow -fno-strict-overflow -fdollars-in-identifiers -maes -mpclmul -mpopcnt -mfma -mbmi -mbmi2 -mssse3 \
    -msse -msse2 -msse3 -msse4 -msse4.1 -msse4.2 -mavx -mavx2";

/// Flags whose value follows an `=`.
const SETTINGS: &str =
    "-std= --std= --target= -march= -mcpu= -mabi= -mfpu= -mfloat-abi= -fpack-struct= -fgnuc-version=";

/// Flags whose value is joined to them or is the next word.
const MACROS: &[&str] = &["-D", "-U"];
const FOLDERS: &[&str] = &["-I", "-F", "-isystem", "-iquote", "-idirafter", "-isysroot", "--sysroot=", "--sysroot"];
const FILES: &[&str] = &["-include", "-imacros"];

/// Flags that are dropped together with the next word, which could pass for a flag.
const FORWARDERS: &[&str] = &["-mllvm", "-o", "-MF", "-MT", "-MQ", "-MJ", "-include-pch", "-isystem-after"];

/// Warnings are clangd's business, and without them the code that older compilers took is no error.
const ALWAYS: &[&str] = &["-xc", "-Wno-everything", "-ferror-limit=0", "-fno-spell-checking"];

/// Debian's x86-64 headers serve `-m32` too, but for one file that only lists what the library lacks.
const X86_HEADERS: &str = "/usr/include/x86_64-linux-gnu";
const X86_STUBS: &str = "/usr/include/x86_64-linux-gnu/gnu/stubs-32.h";

/// Splits a string of flags as a shell would.
pub fn split_flags(text: &str) -> Vec<String> {
    shlex::split(text).unwrap_or_else(|| text.split_whitespace().map(String::from).collect())
}

/// The allowed flags of a command line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Flags(Vec<String>, Vec<String>);

impl Flags {
    /// Relative paths are taken from `folder`.
    pub fn new(words: &[String], folder: &Path) -> Flags {
        let (mut kept, all) = (Vec::new(), words.to_vec());
        let mut words = words.iter().map(String::as_str).filter(|word| !word.contains('\0'));
        while let Some(word) = words.next() {
            let is_setting = SETTINGS.split(' ').any(|flag| word.starts_with(flag));
            if is_setting || SWITCHES.split(' ').any(|flag| word == flag) {
                kept.push(word.to_owned());
            } else if word.starts_with("-X") || FORWARDERS.contains(&word) {
                words.next();
            } else if word == "-target" {
                kept.extend(words.next().map(|target| format!("--target={target}")));
            } else if let Some(&flag) = [MACROS, FOLDERS, FILES].concat().iter().find(|flag| word.starts_with(**flag)) {
                let joined = Some(&word[flag.len()..]).filter(|value| !value.is_empty());
                let value = joined.or_else(|| words.next());
                kept.extend(value.and_then(|value| with_value(flag, value, folder)).into_iter().flatten());
            }
        }
        Flags(
            kept,
            all.into_iter()
                .filter(|word| word.starts_with("-f") || word.contains("-nostdlib") || word.contains("-wrap"))
                .collect(),
        )
    }

    pub fn arguments(&self) -> Vec<&str> {
        let fallback = self.missing_header().map(|_| ["-idirafter", X86_HEADERS]);
        self.0.iter().map(String::as_str).chain(fallback.into_iter().flatten()).chain(ALWAYS.iter().copied()).collect()
    }

    /// The header to take as empty, so that `-m32` works where no 32-bit C library is installed.
    pub fn missing_header(&self) -> Option<&'static Path> {
        let has = |start: &str| self.0.iter().any(|flag| flag.starts_with(start));
        let is_native = has("-m32") && !["--target", "--sysroot", "-isysroot", "-nostd"].into_iter().any(has);
        (is_native && Path::new(X86_HEADERS).exists() && !Path::new(X86_STUBS).exists()).then_some(Path::new(X86_STUBS))
    }

    pub fn build(&self) -> Build {
        let has = |flag: &str| self.1.iter().any(|word| word == flag);
        let wrapped = self.1.iter().filter_map(|word| word.strip_prefix("-Wl,--wrap="));
        Build {
            signed_wraps: self.signed_wraps(),
            is_freestanding: ["-ffreestanding", "-nostdlib", "-fno-builtin"].into_iter().any(has),
            has_common_symbols: has("-fcommon"),
            has_openmp: has("-fopenmp"),
            wrapped: wrapped.map(String::from).collect(),
            has_utf8_literals: !self.1.iter().any(|word| word.contains("-charset=")),
            assumptions: Vec::new(),
        }
    }

    /// Whether signed overflow is defined to wrap around.
    pub fn signed_wraps(&self) -> bool {
        let last = |on: &str, off: &str| self.0.iter().rfind(|flag| *flag == on || *flag == off).map(|flag| flag == on);
        last("-fwrapv", "-fno-wrapv").or(last("-fno-strict-overflow", "-fstrict-overflow")).unwrap_or(false)
    }
}

impl fmt::Display for Flags {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0.join(" "))
    }
}

fn with_value(flag: &str, value: &str, folder: &Path) -> Option<[String; 2]> {
    if value.is_empty() || value.starts_with(['@', '-']) {
        return None;
    }
    let path = std::path::absolute(folder.join(value)).ok()?;
    // A forced include that is not in the folder is looked for on the include path.
    let is_path = FOLDERS.contains(&flag) || FILES.contains(&flag) && path.exists();
    Some([flag.trim_end_matches('=').to_owned(), if is_path { path.to_str()? } else { value }.to_owned()])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept(line: &str) -> String {
        Flags::new(&split_flags(line), Path::new("/project")).to_string()
    }

    #[test]
    #[cfg(unix)]
    fn flags_that_shape_the_program_are_kept() {
        assert_eq!(
            kept("cc -O2 -DA=1 -D 'B=x y' -Iinclude -isystem /sdk -m32 -std=c11 -target arm-none-eabi -Wall -c a.c"),
            "-D A=1 -D B=x y -I /project/include -isystem /sdk -m32 -std=c11 --target=arm-none-eabi"
        );
    }

    #[test]
    fn flags_that_load_or_write_are_dropped() {
        let line = "-Xclang -load -Xclang p.so -fplugin=p.so -fpass-plugin=p.so -o a.o -MD -MF a.d -MJ a.json @more \
                    -D @more -Wp,-MD,a.d -save-temps -ftime-trace -fmodules -fmodules-cache-path=c --config=f -B tools \
                    -include-pch a.pch -Xclang -include -Xclang a.h -mllvm -DA --serialize-diagnostics d -I";
        assert_eq!(kept(line), "");
    }

    #[test]
    fn the_last_word_on_wrapping_holds() {
        let wraps = |line| Flags::new(&split_flags(line), Path::new("")).signed_wraps();
        assert!(wraps("-fwrapv") && wraps("-fno-strict-overflow") && wraps("-fno-wrapv -fwrapv"));
        assert!(!wraps("") && !wraps("-fwrapv -fno-wrapv"));
    }
}
