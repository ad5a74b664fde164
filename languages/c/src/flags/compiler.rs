//! What a compiler's name says about the target, and where its C library lies. The compiler is never run.

use std::path::{Path, PathBuf};

use super::table::is_listed;

/// Programs that stand before the compiler in a command.
const LAUNCHERS: &str = "ccache sccache distcc icecc icerun buildcache gomacc env time nice xcrun libtool zig";

/// Compilers for the machine that they run on, and what may stand before `-gcc` or `-clang` in the name of one.
const NATIVE: &str = "c89 c99 tcc icc icx cpp mpicc colorgcc afl* hfuzz* musl llvm";

/// Compilers for other machines whose names hold no target triple.
const FOREIGN: &str = "sdcc xc8* xc16* xc32* xc-dsc* pic30* pic32* avr32* tricore* icc* armcc armcl cl430 cl2000 \
    cl6x c51 cx51 c166 cc65 cl65 ccrx ccrl ccrh cxstm8 wcc*";

/// A part of a target triple that is not the first.
const SYSTEMS: &str = "none unknown pc elf* eabi* linux* w64 mingw* cygwin apple rtems* wasi* freebsd* netbsd* \
    openbsd* solaris* nto zephyr";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Family {
    /// Also where the compiler is not known.
    #[default]
    Gcc,
    Clang,
    ClangCl,
    Cl,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Compiler {
    pub name: String,
    pub family: Family,
    /// `None` for the machine that Pincer runs on. Clang need not know it.
    pub target: Option<String>,
    pub is_unknown: bool,
    pub compiles_cpp: bool,
    version: Option<u32>,
    path: PathBuf,
}

impl Compiler {
    /// The compiler of a command that runs in `folder`, and the words after it.
    pub fn of_command<'a>(words: &'a [String], folder: &Path) -> (Compiler, &'a [String]) {
        let is_prelude = |word: &String| {
            let is_assignment = word.split_once('=').is_some_and(|(name, _)| !name.contains(['/', '-']));
            is_assignment || is_listed(LAUNCHERS, &program_name(word))
        };
        let first = words.iter().take_while(|word| is_prelude(word)).count();
        // A wrapper that is not on the list, or a launcher's own flags, may still stand before a known compiler.
        let is_leading = |word: &&String| !word.starts_with('-') || word.starts_with("--") || *word == "-E";
        let leading = words.iter().enumerate().skip(first).take_while(|(_, word)| is_leading(word));
        let programs = leading.filter(|(_, word)| !word.starts_with(['-', '@']) && !word.ends_with(".c"));
        let found = programs.map(|(at, word)| (at, Compiler::named(word, folder))).min_by_key(|(_, it)| it.is_unknown);
        found.map_or((Compiler::default(), &words[first..]), |(at, compiler)| (compiler, &words[at + 1..]))
    }

    fn named(word: &str, folder: &Path) -> Compiler {
        let name = program_name(word);
        let mut parts: Vec<_> = name.split('-').collect();
        let is_suffix =
            |part: &str| part.starts_with(|c: char| c.is_ascii_digit()) || is_listed("posix win32 mp", part);
        let mut version = None;
        while let Some(suffix) = parts.pop_if(|part| is_suffix(part)) {
            version = suffix.split('.').next().and_then(|major| major.parse().ok()).or(version);
        }
        let driver = parts.pop().unwrap_or_default();
        let family = match driver {
            "cl" if parts.pop_if(|part| *part == "clang").is_some() => Family::ClangCl,
            "cl" => Family::Cl,
            _ if name.contains("clang") || driver == "emcc" => Family::Clang,
            _ => Family::Gcc,
        };
        let is_driver = is_listed("cc c++ gcc* g++* clang* armclang cl", driver);
        let prefix = parts.join("-");
        let is_native = is_listed(NATIVE, &name) || is_listed(NATIVE, &prefix) || is_driver && prefix.is_empty();
        let target = match prefix.as_str() {
            _ if parts.iter().skip(1).any(|part| is_listed(SYSTEMS, part)) => Some(prefix.clone()),
            "avr" | "msp430" => Some(prefix.clone()),
            "mingw32" => Some("i686-w64-mingw32".into()),
            _ if driver == "emcc" => Some("wasm32-unknown-emscripten".into()),
            _ if driver == "tiarmclang" => Some("arm-none-eabi".into()),
            _ if driver == "cl" => Some(windows_target(word)),
            _ => (!is_native && is_listed(FOREIGN, &name)).then(|| name.clone()),
        };
        let path = if word.contains(['/', '\\']) { folder.join(word) } else { word.into() };
        let (is_unknown, compiles_cpp) = (target.is_none() && !is_native, driver.contains("++"));
        Compiler { name, family, target, is_unknown, compiles_cpp, version, path }
    }

    pub fn takes_msvc_flags(&self) -> bool {
        matches!(self.family, Family::Cl | Family::ClangCl)
    }

    /// Follows `--driver-mode=cl`.
    pub fn become_clang_cl(&mut self) {
        if !self.takes_msvc_flags() {
            self.family = Family::ClangCl;
            self.target.get_or_insert_with(|| windows_target(""));
        }
    }

    /// The flags that make clang do what this compiler does by default.
    pub fn defaults(&self, target: &str) -> Vec<&'static str> {
        let is_gcc = self.family == Family::Gcc;
        let version = self.version.filter(|_| is_gcc);
        let is_bare_arm = target.starts_with("arm") && target.contains("-eabi") && !target.contains("linux");
        let differences = [
            (is_gcc && is_bare_arm, "-fshort-enums"),
            (is_gcc && target.starts_with("msp430"), "-funsigned-char"),
            (version.is_some_and(|version| version < 5), "-std=gnu90"),
            (version.is_some_and(|version| version >= 15), "-std=gnu2x"),
            (version.is_some_and(|version| version < 10) || self.family == Family::Cl, "-fcommon"),
            (self.name == "c89", "-std=c89"),
            (self.name == "c99", "-std=c99"),
        ];
        differences.into_iter().filter_map(|(applies, flag)| applies.then_some(flag)).collect()
    }

    /// The headers of the target's C library, where toolchains keep them beside their `bin`.
    pub fn library_folders(&self, target: &str) -> Vec<PathBuf> {
        let on_path = std::env::var_os("PATH").unwrap_or_default();
        let program = std::env::split_paths(&on_path).map(|folder| folder.join(&self.path)).find(|path| path.is_file());
        let program = program.unwrap_or_else(|| self.path.clone());
        let programs = [program.canonicalize().ok(), Some(program)];
        let prefixes = programs.iter().flatten().filter_map(|program| program.ancestors().nth(2));
        let layouts =
            ["@/sysroot/usr/include", "@/libc/usr/include", "@/include", "lib/@/include", "sysroot/usr/include"];
        for prefix in prefixes.filter(|prefix| prefix.is_absolute()).chain([Path::new("/usr")]) {
            let mut folders = layouts.iter().map(|layout| prefix.join(layout.replace('@', target)));
            if let Some(folder) = folders.find(|folder| folder.join("stdio.h").exists()) {
                // A distribution's cross compiler shares the headers of other libraries with the native one.
                let shared = (prefix == Path::new("/usr") && target.contains("linux")).then(|| prefix.join("include"));
                return [folder.join(target), folder].into_iter().chain(shared).collect();
            }
        }
        Vec::new()
    }
}

fn program_name(word: &str) -> String {
    let name = word.rsplit(['/', '\\']).next().unwrap_or(word).to_ascii_lowercase();
    [".exe", ".bat", ".cmd"].iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(&name).to_owned()
}

/// Visual Studio has a `cl.exe` for each target, in a folder named after it.
fn windows_target(path: &str) -> String {
    let architecture = match path.to_ascii_lowercase().rsplit(['/', '\\']).nth(1) {
        Some("x86") => "i686",
        Some("arm64") => "aarch64",
        Some("arm") => "thumbv7",
        _ => "x86_64",
    };
    format!("{architecture}-pc-windows-msvc")
}
