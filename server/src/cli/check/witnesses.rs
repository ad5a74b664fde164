//! Keeps the JSON and SARIF reports linear. When thousands of alarms lie along one run, each witness repeats the inputs
//! of all before it.

use pincer_core::report::Analysis;

/// A file's report lists so many inputs, so many more for each witness, and so many times those of the longest.
const INPUTS_PER_FILE: usize = 100_000;
const INPUTS_PER_WITNESS: usize = 32;
const LONGEST_WITNESSES: usize = 4;

/// The most inputs of a witness that is listed.
pub fn longest_listed(analysis: &Analysis) -> usize {
    let runs = analysis.checks().iter().filter_map(|check| check.failing_run());
    let mut lengths: Vec<_> = runs.map(|run| run.inputs().len()).collect();
    lengths.sort_unstable();
    let longest = lengths.last().copied().unwrap_or(0);
    let mut left = INPUTS_PER_FILE + INPUTS_PER_WITNESS * lengths.len() + LONGEST_WITNESSES * longest;
    let does_not_fit = |&length: &usize| left.checked_sub(length).map(|rest| left = rest).is_none();
    lengths.into_iter().find(does_not_fit).map_or(longest, |length| length - 1)
}
