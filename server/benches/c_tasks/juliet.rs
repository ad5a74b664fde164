//! NIST's Juliet suite. Each case has a flawed variant and sound ones, which macros select.

use std::path::{Path, PathBuf};

use crate::report::Tally;

const CASES_PER_WEAKNESS: usize = 25;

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
        let mut cases: Vec<_> = sources.iter().filter(|path| is_portable_case(path, number)).collect();
        fastrand::Rng::with_seed(number.into()).shuffle(&mut cases);
        cases.truncate(CASES_PER_WEAKNESS);
        let mut found = 0;
        for path in &cases {
            let mut is_flagged = |omitted| {
                let report = tally.check(path, &format!("-I '{}' -D{omitted}", support.display()));
                let mut checks = report.into_iter().flat_map(|report| report.checks);
                checks.any(|it| {
                    kinds.contains(&&*it.kind) && !it.hidden && ["confirmed", "possible"].contains(&&*it.verdict)
                })
            };
            let (bad, good) = (is_flagged("OMITGOOD"), is_flagged("OMITBAD"));
            found += usize::from(bad);
            if good {
                tally.note("sound variants flagged", path.display());
            }
        }
        println!("CWE {number}: {found} of {}", cases.len());
        tally.count("flawed variants flagged", found);
        tally.count("flawed variants missed", cases.len() - found);
    }
}

/// The name of a case in one file ends in its number. The files of others have a letter after it.
fn is_portable_case(path: &Path, weakness: u32) -> bool {
    path.file_stem().and_then(|name| name.to_str()).is_some_and(|name| {
        name.starts_with(&format!("CWE{weakness}_"))
            && name.ends_with(|it: char| it.is_ascii_digit())
            && !name.contains("w32")
    })
}
