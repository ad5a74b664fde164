//! Holds `pincer check` against public C programs whose answers are known. `PINCER` names another binary.

mod csmith;
mod goblint;
mod juliet;
mod report;
mod runs;
mod suite;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use report::{Report, Tally};

const USAGE: &str = "usage: cargo bench --bench c_tasks -- KIND ARGUMENT
  code2inv FOLDER   benchmarks/C_instances/c of PL-ML/code2inv
  svcomp FOLDER     tasks with their verdict in a .yml file or in their name
  goblint FOLDER    tests/regression of goblint/analyzer; needs gcc and clang-19
  juliet FOLDER     arichardson/juliet-test-suite-c: a seeded sample of the cases of 17 weaknesses
  suite FOLDER      tests/single-exec of c-testsuite/c-testsuite, under `pincer run`
  library FOLDER    a project with a compile_commands.json: lists the warnings that are shown
  csmith FROM..TO   a program for each seed, held against its run under gcc";

const UNSAFE_IN_CODE2INV: [u32; 9] = [26, 27, 31, 32, 61, 62, 72, 75, 106];

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let [kind, argument] = &arguments[..] else {
        println!("{USAGE}");
        return ExitCode::from(if arguments.is_empty() { 0 } else { 2 });
    };
    let mut tally = Tally::default();
    let is_safe_in_code2inv =
        |path: &Path| Some(!UNSAFE_IN_CODE2INV.contains(&path.file_stem()?.to_str()?.parse().ok()?));
    match &**kind {
        "code2inv" => sources(argument).iter().for_each(|path| task(path, is_safe_in_code2inv(path), &mut tally)),
        "svcomp" => sources(argument).iter().for_each(|path| task(path, is_safe_in_svcomp(path), &mut tally)),
        "goblint" => goblint::run(&sources(argument), &mut tally),
        "juliet" => juliet::run(&folder(argument), &sources(argument), &mut tally),
        "suite" => sources(argument).iter().for_each(|path| suite::run(path, &mut tally)),
        "library" => library(argument, &mut tally),
        "csmith" => csmith::run(argument, &mut tally),
        _ => tally.wrong(USAGE),
    }
    tally.finish()
}

/// Cargo runs a benchmark in its package's folder, so a relative path is taken from where the shell is.
fn folder(argument: &str) -> PathBuf {
    Path::new(&std::env::var_os("PWD").unwrap_or_default()).join(argument)
}

fn sources(argument: &str) -> Vec<PathBuf> {
    let files = ignore::WalkBuilder::new(folder(argument)).standard_filters(false).build();
    let paths = files.map(|entry| entry.expect("cannot read the folder").into_path());
    let mut paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|ending| ending == "c")).collect();
    paths.sort();
    paths
}

fn is_safe_in_svcomp(path: &Path) -> Option<bool> {
    let Ok(definition) = std::fs::read_to_string(path.with_extension("yml")) else {
        let name = path.file_name()?.to_str()?;
        return [true, false].into_iter().find(|verdict| name.contains(&format!("_{verdict}-unreach-call")));
    };
    let (_, property) = definition.split_once("unreach-call.prp")?;
    property.split_once("expected_verdict:")?.1.split_whitespace().next()?.parse().ok()
}

/// A task is proved when all its assertions are, and confirmed when one is.
fn task(path: &Path, is_safe: Option<bool>, tally: &mut Tally) {
    let Some(is_safe) = is_safe else { return };
    let Some(report) = tally.check(path, "").filter(|report| report.errors.is_empty()) else {
        return tally.note("tasks that do not compile", path.display());
    };
    let has = |verdict| report.checks.iter().any(|check| check.kind == "assertion" && check.verdict == verdict);
    match (is_safe, has("confirmed"), has("possible")) {
        (true, false, false) => tally.count("safe tasks proved", 1),
        (false, true, _) => tally.count("unsafe tasks confirmed", 1),
        (true, false, true) => tally.note("safe tasks left open", path.display()),
        (false, false, true) => tally.note("unsafe tasks left open", path.display()),
        _ => tally.wrong(path.display()),
    }
}

/// Checks the files of the database together. A header that has checks counts with its lines, once.
fn library(argument: &str, tally: &mut Tally) {
    let paths = pincer_c::files_in(&folder(argument).join("compile_commands.json"));
    let paths: Vec<_> = paths.iter().map(PathBuf::as_path).collect();
    tally.check_together(&paths, "").into_iter().flatten().for_each(|report| list_warnings(report, tally));
}

fn list_warnings(report: Report, tally: &mut Tally) {
    let path = &report.path;
    if let Some(error) = report.errors.first() {
        return tally
            .note("files that do not compile", format!("{}:{}: {}", path.display(), error.line, error.message));
    }
    let Report { checks, dead, .. } = &report;
    tally.count("lines", std::fs::read(path).map_or(0, |bytes| bytes.iter().filter(|&&byte| byte == b'\n').count()));
    for check in checks {
        match &*check.verdict {
            "possible" if check.hidden => tally.count("checks hidden", 1),
            "possible" | "confirmed" => {
                tally.note(report::SHOWN, format!("{}:{}: {}", path.display(), check.line, check.message));
            }
            _ => tally.count("checks proved or unreachable", 1),
        }
    }
    dead.iter()
        .for_each(|dead| tally.note(report::SHOWN, format!("{}:{}: {}", path.display(), dead.line, dead.message)));
}
