//! Random programs without undefined behaviour, held against their real runs: no alarm may be confirmed, no line
//! that ran may be dead, and no claim may contradict the final value of a global.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::report::Tally;

const SMALL: &str = "--no-argc --max-funcs 4 --max-block-depth 3 --max-block-size 3 --max-expr-complexity 5 \
                     --max-array-dim 2 --max-array-len-per-dim 4";

/// Two programs in three leave out what is opaque, so that more of their values are exact.
const EXACT: &str = "--no-pointers --no-volatiles --no-unions";

/// Stands in for csmith's runtime, and prints each final value after the number of its line.
const HEADER: &str = r#"
#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#define STATIC static
#define UNDEFINED(value) (value)
#define LOG_INDEX
#define LOG_EXEC
#define FUNC_NAME(name) (safe_##name)
#include <safe_math.h>
#define transparent_crc(value, name, flag) printf("%d %llu\n", __LINE__, (unsigned long long)(value))
#define platform_main_begin()
#define platform_main_end(checksum, flag)
#define crc32_gentab()
#define TRACE if (({ static int has_run; has_run || (has_run = printf("%d\n", __LINE__)); }), 0); else
"#;

pub fn run(seeds: &str, tally: &mut Tally) {
    let bounds = seeds.split_once("..").and_then(|(from, to)| Some(from.parse::<u32>().ok()?..to.parse().ok()?));
    for seed in bounds.expect("seeds are given as FROM..TO") {
        let folder = tempfile::tempdir().expect("cannot make a folder");
        if judge(seed, folder.path(), tally) == Some(false) {
            println!("kept in {}", folder.keep().display());
        }
    }
}

fn output_of(folder: &Path, line: &str) -> Option<String> {
    let mut words = line.split_whitespace();
    let output = Command::new(words.next()?).args(words).current_dir(folder).output();
    let output = output.unwrap_or_else(|error| panic!("cannot run `{line}`: {error}"));
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Whether all claims are right; `None` when the program does not end soon.
fn judge(seed: u32, folder: &Path, tally: &mut Tally) -> Option<bool> {
    let include = std::env::var("CSMITH_INCLUDE").unwrap_or("/usr/include/csmith".into());
    let text = output_of(
        folder,
        &format!("csmith --seed {seed} {SMALL} {}", if seed.is_multiple_of(3) { "" } else { EXACT }),
    )?;
    fs::write(folder.join("csmith.h"), HEADER).ok()?;
    let traced: Vec<_> = text.lines().map(traced).collect();
    fs::write(folder.join("real.c"), traced.join("\n")).ok()?;
    output_of(folder, &format!("gcc -w -I{include} real.c -o real")).expect("gcc fails");
    let Some(printed) = output_of(folder, "timeout 2 ./real") else {
        tally.count("programs skipped, as they do not end soon", 1);
        return None;
    };
    let executed: Vec<usize> = printed.lines().filter_map(|line| line.parse().ok()).collect();
    tally.count("lines that ran", executed.len());

    // Each scalar gets two assertions on its line: that it has its real value, and that it has not.
    let mut lines: Vec<_> = text.lines().map(String::from).collect();
    let mut compared = Vec::new();
    for (number, value) in printed.lines().filter_map(|line| line.split_once(' ')) {
        let number: usize = number.parse().ok()?;
        let name = lines[number - 1].trim().strip_prefix("transparent_crc(").and_then(|rest| rest.split(',').next());
        if let Some(name) = name.filter(|name| !name.contains('[')) {
            let test = |op| format!("if (unknown()) assert((unsigned long long){name} {op} {value}ull);");
            lines[number - 1] = format!("{} {}", test("=="), test("!="));
            compared.push(number);
        }
    }
    let path = folder.join(format!("seed-{seed}.c"));
    fs::write(&path, lines.join("\n")).ok()?;
    let Some(report) = tally.check(&path, &format!("-I{include}")) else { return Some(false) };

    let mut faults: Vec<_> = report.errors.iter().map(|error| (error.line, error.message.clone())).collect();
    for dead in &report.dead {
        tally.count("dead regions", 1);
        // A dead body may share its line with a live test.
        let shares_line = !lines[dead.line - 1][..dead.column - 1].trim().is_empty();
        let ran = (dead.line + usize::from(shares_line)..=dead.end_line).find(|line| executed.contains(line));
        faults.extend(ran.map(|line| (line, "dead, but it ran".into())));
    }
    for check in report.checks.iter().filter(|check| check.kind != "assertion" && check.verdict == "confirmed") {
        faults.push((check.line, check.message.clone()));
    }
    for line in compared {
        let assertions = report.checks.iter().filter(|check| check.line == line && check.kind == "assertion");
        match assertions.map(|check| &*check.verdict).collect::<Vec<_>>()[..] {
            ["proved", "confirmed" | "possible"] => tally.count("values proved", 1),
            ["possible", "confirmed" | "possible"] => tally.count("values left open", 1),
            ref verdicts => faults.push((line, format!("{verdicts:?}"))),
        }
    }
    faults.iter().for_each(|(line, fault)| tally.wrong(format!("{}:{line}: {fault}", path.display())));
    Some(faults.is_empty())
}

/// Makes a line that starts a statement tell when it runs. gcov would not do: it counts a jump that is never taken
/// when the jump shares its way out of a block with the code after it.
fn traced(line: &str) -> String {
    let starts = "g_ l_ p_ ( ++ -- safe_ func_ if for return break continue goto";
    let is_statement = line.starts_with(' ') && starts.split(' ').any(|start| line.trim_start().starts_with(start));
    format!("{}{line}", if is_statement { "TRACE" } else { "" })
}
