//! What a proof of a possible alarm lacks: a relation, an array's contents, a case split or a bound.
//!
//! With a list of domains it can often be shown, by finding a setting with which the first stage proves the check.

use pincer_analysis::over::{self, Status};
use pincer_analysis::settings::{DomainName, Settings};
use pincer_ir::budget::Cancel;

use crate::report::words::listed;
use crate::report::{Analysis, CheckReport};

/// Something that the states on the way to a check do not hold.
pub(super) enum Gap {
    /// A value from code that is not modelled.
    Unknown,
    Contents {
        array: String,
    },
    /// A join that holds values which none of its parts has.
    CaseSplit {
        line: usize,
        name: String,
    },
    Relation {
        names: Vec<String>,
    },
    /// A side that widening left open.
    Bound {
        name: String,
    },
}

/// The settings to try, each with what it supplies.
const REMEDIES: &[(&str, &str, &str)] = &[
    ("narrowing", "on", "a bound that widening gives up"),
    ("thresholds", "on", "a bound that widening gives up"),
    ("backward", "on", "what a condition says of the variables inside its arithmetic"),
    ("reduce", "on", "what the domains can tell each other"),
    ("domains", "interval", "a bound"),
    ("domains", "congruence", "a congruence"),
    ("domains", "octagon", "a relation"),
    ("domains", "affine", "a relation"),
    ("domains", "polyhedra", "a relation"),
    ("unroll", "1", "a case split between the first round of a loop and the later ones"),
];

impl Analysis {
    /// A paragraph on a setting that proves the check, if the first stage has one.
    pub(super) fn remedy(&self, check: &CheckReport, gaps: &[Gap]) -> Option<String> {
        let listed_now = self.settings.domains.as_ref()?;
        let current = DomainName::ALL.iter().filter(|named| listed_now.contains(&named.1)).map(|named| named.0);
        let tries = REMEDIES.iter().map(|&(name, value, lack)| match name {
            "domains" => (name, current.clone().chain([value]).collect::<Vec<_>>().join(","), Some(lack)),
            _ => (name, value.to_owned(), Some(lack)),
        });
        tries.chain([("domains", "auto".to_owned(), None)]).find_map(|(name, value, lack)| {
            let mut settings: Settings = self.settings.clone();
            settings.set(name, &value).ok().filter(|()| settings != self.settings)?;
            let invariants = over::solve(&self.program, &settings, None, &Cancel::default()).ok()?;
            if !matches!(invariants.status(check.id), Status::Proved | Status::Unreachable) {
                return None;
            }
            let verdict = format!("The alarm is false: with `{name} = {value}`, Pincer proves that no run fails here.");
            let Some(lack) = lack else {
                let lack = gaps.first().map(|gap| format!(" What is missing here may be {}", gap.words()));
                return Some(verdict + &lack.unwrap_or_default());
            };
            let point = self.check_points(check.id).next()?;
            let facts = self.program.op(point).condition().and_then(|it| self.reasons(&invariants, point, it));
            let found =
                facts.filter(|it| !it.is_empty()).map(|it| format!(": the proof uses {}", self.show_facts(point, &it)));
            Some(format!("{verdict} What is missing is {lack}{}.", found.unwrap_or_default()))
        })
    }
}

impl Gap {
    /// The lower, the likelier that it is the one that matters.
    pub(super) fn rank(&self) -> u8 {
        match self {
            Gap::Unknown => 0,
            Gap::Contents { .. } => 1,
            Gap::CaseSplit { .. } => 2,
            Gap::Relation { .. } => 3,
            Gap::Bound { .. } => 4,
        }
    }

    /// Completes "what is missing may be …".
    pub(super) fn words(&self) -> String {
        match self {
            Gap::Unknown => "knowledge of the code that Pincer cannot follow.".to_owned(),
            Gap::Contents { array } => {
                format!("the contents of `{array}`. Pincer has found no fact that says which index holds which value.")
            }
            Gap::CaseSplit { line, name } => {
                format!(
                    "a case split. Where paths meet before line {line}, the join gives `{name}` values that no path does."
                )
            }
            Gap::Relation { names } => {
                let names: Vec<_> = names.iter().map(|name| format!("`{name}`")).collect();
                format!(
                    "a relation between {}. The values of each do not say which of them go together.",
                    listed(&names)
                )
            }
            Gap::Bound { name } => format!("a bound on `{name}`, where widening left none."),
        }
    }
}
