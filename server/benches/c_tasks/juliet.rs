//! NIST's Juliet suite. Each case has a flawed variant and sound ones, which macros select.

use std::path::{Path, PathBuf};

use crate::report::Tally;

/// How many cases of each weakness are drawn, of those in one file and of those in several.
const ONE_FILE_CASES: usize = 25;
const MANY_FILE_CASES: usize = 10;

const BOUNDS: &[&str] = &["out-of-bounds", "index-out-of-bounds"];

/// Each weakness with the kinds of check that find it.
const WEAKNESSES: [(u32, &[&str]); 17] = [
    (121, BOUNDS),
    (122, BOUNDS),
    (124, BOUNDS),
    (126, BOUNDS),
    (127, BOUNDS),
    (190, &["signed-overflow"]),
    (191, &["signed-overflow"]),
    (369, &["division-by-zero"]),
    (401, &["memory-leak"]),
    (415, &["invalid-free"]),
    (416, &["use-after-free"]),
    (457, &["uninitialised-read"]),
    (476, &["null-dereference"]),
    (590, &["invalid-free"]),
    (617, &["assertion"]),
    (690, &["null-dereference"]),
    (761, &["invalid-free"]),
];

pub fn run(folder: &Path, sources: &[PathBuf], tally: &mut Tally) {
    let support = folder.join("testcasesupport");
    for (number, kinds) in WEAKNESSES {
        let files: Vec<_> = sources.iter().map(PathBuf::as_path).filter(|path| is_portable(path, number)).collect();
        let cases = files.chunk_by(|one, other| case_name(one) == case_name(other));
        let (one_file, many_files): (Vec<_>, Vec<_>) = cases.partition(|files| is_whole_case(files[0]));
        let samples = [
            (one_file, ONE_FILE_CASES, ["flawed variants flagged", "flawed variants missed", "sound variants flagged"]),
            (
                many_files,
                MANY_FILE_CASES,
                ["linked flawed variants flagged", "linked flawed variants missed", "linked sound variants flagged"],
            ),
        ];
        let [one_file, many_files] = samples.map(|(mut cases, count, [flagged, missed, wrongly_flagged])| {
            fastrand::Rng::with_seed(number.into()).shuffle(&mut cases);
            cases.truncate(count);
            let mut found = 0;
            for files in &cases {
                let mut is_flagged = |omitted| {
                    let reports = tally.check_together(files, &format!("-I '{}' -D{omitted}", support.display()));
                    let mut checks = reports.into_iter().flatten().flat_map(|report| report.checks);
                    checks.any(|it| {
                        kinds.contains(&&*it.kind) && !it.hidden && ["confirmed", "possible"].contains(&&*it.verdict)
                    })
                };
                let (bad, good) = (is_flagged("OMITGOOD"), is_flagged("OMITBAD"));
                found += usize::from(bad);
                if good {
                    tally.note(wrongly_flagged, files[0].display());
                }
            }
            tally.count(flagged, found);
            tally.count(missed, cases.len() - found);
            format!("{found} of {}", cases.len())
        });
        println!("CWE {number}: {one_file} in one file, {many_files} in several");
    }
}

fn stem(path: &Path) -> &str {
    path.file_stem().and_then(|name| name.to_str()).unwrap_or_default()
}

/// The name of a case ends in its number. If it has several files, theirs have a letter after it.
fn case_name(path: &Path) -> &str {
    stem(path).trim_end_matches(|it: char| it.is_ascii_lowercase())
}

fn is_whole_case(path: &Path) -> bool {
    case_name(path) == stem(path)
}

fn is_portable(path: &Path, weakness: u32) -> bool {
    stem(path).starts_with(&format!("CWE{weakness}_")) && !stem(path).contains("w32")
}
