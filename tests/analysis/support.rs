use std::sync::Arc;

use pincer_core::report::{Analysis, Analyzer, Subject};
use pincer_core::settings::Settings;
use pincer_ir::budget::Cancel;

/// From flags such as `--domains interval --reduce off`.
pub fn settings(flags: &str) -> Settings {
    let mut settings = Settings::default();
    for pair in flags.split_whitespace().collect::<Vec<_>>().chunks(2) {
        settings.set(pair[0].trim_start_matches('-'), pair[1]).unwrap();
    }
    settings
}

pub fn analyse_with(analyzer: &mut Analyzer, text: &str, flags: &str) -> Arc<Analysis> {
    analyzer.analyze(Arc::new(pincer_while::compile(text)), &settings(flags), &Cancel::default(), None).unwrap()
}

pub fn analyse(text: &str, flags: &str) -> Arc<Analysis> {
    analyse_with(&mut Analyzer::default(), text, flags)
}

pub fn detailed(text: &str, flags: &str) -> Arc<Analysis> {
    let analysis = analyse(text, flags);
    analysis.add_details(&Cancel::default()).unwrap();
    analysis
}

pub fn subjects(analysis: &Analysis) -> impl Iterator<Item = Subject> + use<> {
    (0..analysis.checks().len()).map(Subject::Check).chain((0..analysis.dead().len()).map(Subject::Dead))
}

/// What an editor would show, each as `line: message`.
pub fn diagnostics(analysis: &Analysis) -> Vec<String> {
    let alarms = analysis.checks().iter().filter(|check| check.is_alarm() && !check.suppressed);
    let dead = analysis.dead().iter().filter(|region| !region.suppressed);
    let mut found: Vec<_> = alarms.map(|check| (check.at.start, analysis.message(check))).collect();
    found.extend(dead.map(|region| (region.span.start, analysis.dead_message(region))));
    found.sort();
    found.iter().map(|(offset, message)| format!("{}: {message}", analysis.lines().line(*offset))).collect()
}
