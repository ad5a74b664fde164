//! Builds a test with gcc and clang, and runs it on many inputs to see what its assertions really do.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

const BUILDS: [[&str; 2]; 4] = [["gcc", "-O0"], ["clang-19", "-O0"], ["gcc", "-O2"], ["clang-19", "-O2"]];
const SEEDS: u32 = 100;

/// How many seeds a build gets when no run has yet come to a line that should be reached.
const MAX_SEEDS: u32 = 10_000;

/// A run ends at its first undefined behaviour, as Pincer's runs do.
const FLAGS: &str =
    "-Wno-everything -fsanitize=address,undefined -fsanitize-undefined-trap-on-error -I. -include goblint.h";
const ASAN_OPTIONS: &str = "detect_leaks=0:detect_stack_use_after_return=1:allocator_may_return_null=1:symbolize=0";

/// Stands in for both `goblint.h` and `assert.h`.
const HEADER: &str = "
long long any_value(void);
void observe(int line, int truth), end_unless(int truth);
#define __goblint_check(e) observe(__LINE__, !!(e))
#define __goblint_assert(e) ({ int truth_ = !!(e); observe(__LINE__, truth_); end_unless(truth_); })
#define assert(e) __goblint_assert(e)
#define __goblint_assume(e) end_unless(!!(e))
#define __goblint_split_begin(e) (void)0
#define __goblint_split_end(e) (void)0
";

/// Most values are small, and the others lie near a power of two or anywhere.
const RUNTIME: &str = r#"
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
__attribute__((constructor)) static void start(void) { srandom(atoi(getenv("SEED"))); ualarm(200000, 0); }
long long any_value(void) {
    long long near = random() % 5 - 2, power = 1ull << (7 + 8 * (random() % 8));
    switch (random() % 8) {
    case 0: case 1: return near;
    case 2: case 3: case 6: return random() % 12;
    case 4: return (unsigned long long)power + near;
    case 5: return (1ll << 31) + near;
    default: return random() * 2;
    }
}
int rand(void) { return any_value() & RAND_MAX; }
void end_unless(int truth) { if (!truth) _exit(0); }
void observe(int line, int truth) {
    static char seen[1 << 16][2];
    if (!seen[line][truth]) dprintf(2, "\nobserved %d %d\n", line, truth);
    seen[line][truth] = 1;
}
"#;

/// The line of each assertion that some run has reached, with its outcome there.
pub type Outcomes = BTreeSet<(usize, bool)>;

/// An error is what a compiler has said.
pub fn outcomes(text: &str, cflags: &str, wanted: &[usize]) -> Result<Outcomes, String> {
    let folder = tempfile::tempdir().expect("cannot make a folder");
    let files = [("goblint.h", HEADER), ("assert.h", HEADER), ("runtime.c", RUNTIME), ("test.c", &with_inputs(text))];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).expect("cannot write a file"));
    let (mut outcomes, mut has_bad_access) = (Outcomes::new(), false);
    for build in BUILDS {
        // An optimiser may drop such an access, and the run then goes past it.
        if has_bad_access && build[1] != "-O0" {
            continue;
        }
        // gcc computes such a constant as it compiles, so that its sanitizer never sees the overflow.
        if compile(folder.path(), text, build, cflags)?.contains("integer overflow in expression") {
            continue;
        }
        for seed in 0..MAX_SEEDS {
            let is_reached = |&line: &usize| outcomes.iter().any(|&(reached, _)| reached == line);
            if seed >= SEEDS && wanted.iter().all(is_reached) {
                break;
            }
            let mut command = Command::new(folder.path().join("test"));
            command.current_dir(&folder).env("SEED", seed.to_string()).stdin(Stdio::null()).stdout(Stdio::null());
            let output = command.env("ASAN_OPTIONS", ASAN_OPTIONS).output().expect("cannot run a test");
            let errors = String::from_utf8_lossy(&output.stderr);
            has_bad_access |= errors.contains("AddressSanitizer");
            outcomes.extend(errors.lines().filter_map(|line| {
                let (line, truth) = line.strip_prefix("observed ")?.split_once(' ')?;
                Some((line.parse().ok()?, truth == "1"))
            }));
        }
    }
    Ok(outcomes)
}

/// Gives the warnings. A function that nothing defines gives any value.
fn compile(folder: &Path, text: &str, [compiler, level]: [&str; 2], cflags: &str) -> Result<String, String> {
    let attempt = |stubs: &str| {
        fs::write(folder.join("stubs.c"), stubs).expect("cannot write a file");
        let mut command = Command::new(compiler);
        command.current_dir(folder).env("LC_ALL", "C").args(FLAGS.split(' ').chain(cflags.split_whitespace()));
        let output = command.args([level, "test.c", "runtime.c", "stubs.c", "-lm", "-o", "test"]).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {compiler}: {error}"));
        let messages = String::from_utf8_lossy(&output.stderr).into_owned();
        if output.status.success() { Ok(messages) } else { Err(messages) }
    };
    attempt("").or_else(|errors| {
        let missing = errors.split("undefined reference to `").skip(1).filter_map(|rest| rest.split('\'').next());
        let stub = |name| match text.contains(&format!("{name}(")) {
            true => format!("long long {name}() {{ return any_value(); }}\n"),
            false => format!("long long {name};\n"),
        };
        attempt(
            &missing.filter(|&name| name != "main").map(stub).collect::<BTreeSet<_>>().into_iter().collect::<String>(),
        )
    })
}

/// The tests use uninitialised integers as their inputs, so each gets a value.
fn with_inputs(text: &str) -> String {
    let mut is_in_record = false;
    let lines = text.lines().map(|line| {
        let code = line.split("//").next().unwrap_or("").trim_end();
        let opens_record = ["struct", "union"].iter().any(|it| code.contains(it)) && !code.ends_with(';');
        is_in_record = (is_in_record || opens_record && !code.contains('(')) && !code.contains('}');
        let is_type = |word| ["char", "short", "int", "long", "signed", "unsigned"].contains(&word);
        let is_local =
            code.starts_with([' ', '\t']) && !is_in_record && code.split_whitespace().next().is_some_and(is_type);
        match code.strip_suffix(';').filter(|code| is_local && !code.contains(['(', '[', '*', '{', ';'])) {
            Some(code) => {
                let given = |name: &str| if name.contains('=') { name.into() } else { format!("{name} = any_value()") };
                code.split(',').map(given).collect::<Vec<_>>().join(",") + ";"
            }
            None => line.to_owned(),
        }
    });
    lines.collect::<Vec<_>>().join("\n")
}
