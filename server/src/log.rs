//! Traces of Pincer's own work on standard error, for whoever debugs it.

use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::fmt::time::Uptime;
use tracing_subscriber::prelude::*;

const VARIABLE: &str = "PINCER_LOG";

/// The variable holds a level, as in `debug`, or levels by module, as in `pincer_analysis::pipeline=trace`.
pub fn start() {
    let Some(filter) = std::env::var_os(VARIABLE).filter(|filter| !filter.is_empty()) else { return };
    match filter.to_string_lossy().parse::<Targets>() {
        Ok(targets) => {
            let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_timer(Uptime::default());
            tracing_subscriber::registry().with(lines.with_span_events(FmtSpan::CLOSE)).with(targets).init();
        }
        Err(error) => eprintln!("warning: {VARIABLE} is ignored: {error}"),
    }
}
