//! The flags of `cl` and `clang-cl`, put into gcc's spelling.

use super::table::{self, Role, is_listed};

/// Flags whose value is joined to them or is the next word. Each may start with `/` or `-`.
const WITH_VALUE: &[(&str, &str)] =
    &[("D", "-D"), ("U", "-U"), ("I", "-I"), ("FI", "-include"), ("imsvc", "-isystem"), ("external:I", "-isystem")];

const SWITCHES: &[(&str, &str)] = &[
    ("J", "-funsigned-char"),
    ("u", "-undef"),
    ("X", "-nostdlibinc"),
    ("Zp", "-fpack-struct=1"),
    ("MT", "-D_MT"),
    ("MTd", "-D_MT -D_DEBUG"),
    ("MD", "-D_MT -D_DLL"),
    ("MDd", "-D_MT -D_DLL -D_DEBUG"),
    ("LDd", "-D_MT -D_DEBUG"),
    ("O1", "-Os"),
    ("O2", "-O2"),
    ("Ox", "-O2"),
    ("Od", "-O0"),
    ("openmp", "-fopenmp"),
    ("utf-8", "-fexec-charset=UTF-8"),
    ("std:clatest", "-std=c2x"),
    ("arch:AVX", "-mavx"),
    ("arch:AVX2", "-mavx2"),
    ("TP", "-xc++"),
];

/// Flags whose ending carries over.
const STARTS: &[(&str, &str)] = &[
    ("Zp", "-fpack-struct="),
    ("std:", "-std="),
    ("openmp:", "-fopenmp="),
    ("source-charset:", "-finput-charset="),
    ("execution-charset:", "-fexec-charset="),
    ("clang:", ""),
];

const HARMLESS: &str = "c nologo TC Tc* LD W0 W1 W2 W3 W4 Wall WX* w* Fa* FA* FC Fd* Fe* Fm* Fo* Fp* FR* Fr* FS Z7 Zi \
    ZI Zf Zl Zo* ZH:* Zc:* G* EH* RTC* O* MP* Y* JMC* Q* showIncludes* bigobj diagnostics:* errorReport:* fp:* sdl* \
    permissive* guard:* external:* analyze* volatile:* validate-charset* arch:SSE* arch:IA32 Brepro \
    sourceDependencies* experimental:*";

/// What has no translation stays as it is: clang-cl also takes many of gcc's flags.
pub fn translate(words: &[String]) -> Vec<String> {
    let mut result = Vec::new();
    let mut words = words.iter().take_while(|word| !matches!(word.as_str(), "--" | "/link" | "-link"));
    while let Some(word) = words.next() {
        // A source such as `/Users/a.c` is not `/U` with a value.
        let is_source = word.ends_with(".c") && !word.contains('=');
        let Some(name) = word.strip_prefix(['/', '-']).filter(|_| !is_source) else { continue };
        let starting = |flags: &[(&str, &'static str)]| {
            flags.iter().find_map(|&(flag, spelling)| Some((spelling, name.strip_prefix(flag)?)))
        };
        if let Some((_, flags)) = SWITCHES.iter().find(|(flag, _)| name == *flag) {
            result.extend(flags.split(' ').map(String::from));
        } else if let Some((flag, joined)) = starting(WITH_VALUE) {
            let value = if joined.is_empty() { words.next().map_or("", String::as_str) } else { joined };
            let value = match flag {
                "-D" if !value.contains('=') => value.replacen('#', "=", 1),
                "-D" | "-U" => value.to_owned(),
                _ => value.replace('\\', "/"),
            };
            result.extend([flag.to_owned(), value]);
        } else if let Some((start, ending)) = starting(STARTS) {
            result.push(format!("{start}{ending}"));
        } else if let Some((role, None)) = table::with_value(word) {
            let value = words.next().filter(|_| role != Role::Harmless);
            result.extend(value.into_iter().flat_map(|value| [word.clone(), value.clone()]));
        } else if !is_listed(HARMLESS, name) || word.starts_with("-working-directory") {
            result.push(word.clone());
        }
    }
    result
}
