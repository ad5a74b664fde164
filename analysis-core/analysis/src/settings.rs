//! The analysis settings, and the one parser that flags, `pincer.toml` and editors share.

use std::collections::BTreeSet;
use std::fmt;

use pincer_ir::CheckKind;

use crate::limits::LIMITS;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Settings {
    /// `None` is `auto`. A list, sorted and without repeats, means the textbook analysis over just those domains.
    pub domains: Option<Vec<DomainName>>,
    pub backward: bool,
    pub reduce: bool,
    pub narrowing: bool,
    /// `None` is as `narrowing`.
    pub thresholds: Option<bool>,
    /// For a list of domains: the joins at a loop head before it is first widened.
    pub delay: u32,
    /// For a list of domains: the rounds that are peeled off each loop.
    pub unroll: u32,
    pub under: bool,
    pub effort: Effort,
    /// The kinds of check that are reported.
    pub kinds: BTreeSet<CheckKind>,
    /// Whether dead code is reported.
    pub dead_code: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DomainName {
    Sign,
    Interval,
    Congruence,
    Pentagon,
    Octagon,
    Affine,
    Polyhedra,
    Constant,
    Parity,
}

impl DomainName {
    pub const ALL: &[(&str, DomainName)] = &[
        ("constant", DomainName::Constant),
        ("sign", DomainName::Sign),
        ("parity", DomainName::Parity),
        ("interval", DomainName::Interval),
        ("congruence", DomainName::Congruence),
        ("pentagon", DomainName::Pentagon),
        ("octagon", DomainName::Octagon),
        ("affine", DomainName::Affine),
        ("polyhedra", DomainName::Polyhedra),
    ];

    pub(crate) fn is_relational(self) -> bool {
        matches!(self, DomainName::Pentagon | DomainName::Octagon | DomainName::Affine | DomainName::Polyhedra)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    Low,
    Normal,
    High,
}

impl Effort {
    /// A step budget, given its size at normal effort.
    pub fn scale(self, steps: u64) -> u64 {
        match self {
            Effort::Low => steps / 8,
            Effort::Normal => steps,
            Effort::High => steps.saturating_mul(16),
        }
    }
}

/// A setting that does not exist, or a value that it does not take. The message names the setting.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingError(String);

impl fmt::Display for SettingError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for SettingError {}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            domains: None,
            backward: true,
            reduce: true,
            narrowing: true,
            thresholds: None,
            delay: LIMITS.over.widening_delay,
            unroll: 0,
            under: true,
            effort: Effort::Normal,
            kinds: CheckKind::ALL.iter().copied().filter(|kind| !kind.is_opt_in()).collect(),
            dead_code: true,
        }
    }
}

impl Settings {
    pub const NAMES: &[&str] = &[
        "domains",
        "backward",
        "reduce",
        "narrowing",
        "thresholds",
        "delay",
        "unroll",
        "under",
        "effort",
        "disable",
        "enable",
    ];

    pub(crate) fn uses_thresholds(&self) -> bool {
        self.thresholds.unwrap_or(self.narrowing)
    }

    pub(crate) fn widening_delay(&self) -> u32 {
        if self.domains.is_some() { self.delay } else { LIMITS.over.widening_delay }
    }

    /// Sets one setting from its spelling on the command line, as in `set("domains", "interval,pentagon")`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), SettingError> {
        let switch = || Settings::switch(name, value);
        let count = || {
            let takes = "a whole number from 0 to 65535";
            let wrong = |_| SettingError(format!("the setting `{name}` cannot be `{value}`: it takes {takes}"));
            value.trim().parse::<u16>().map(u32::from).map_err(wrong)
        };
        match name {
            "domains" => self.domains = parse_domains(value)?,
            "backward" => self.backward = switch()?,
            "reduce" => self.reduce = switch()?,
            "narrowing" => self.narrowing = switch()?,
            "thresholds" => self.thresholds = Some(switch()?),
            "delay" => self.delay = count()?,
            "unroll" => self.unroll = count()?,
            "under" => self.under = switch()?,
            "effort" => {
                let efforts = [("low", Effort::Low), ("normal", Effort::Normal), ("high", Effort::High)];
                self.effort = choose(name, value, &efforts)?;
            }
            "enable" | "disable" => self.switch_kinds(name, value)?,
            _ => return Err(SettingError(format!("there is no setting `{name}`"))),
        }
        Ok(())
    }

    /// Changes only the kinds that are named, so a flag adds to what `pincer.toml` says.
    fn switch_kinds(&mut self, name: &str, list: &str) -> Result<(), SettingError> {
        let kinds = CheckKind::ALL.iter().map(|&kind| (kind.name(), Some(kind)));
        let choices: Vec<_> = kinds.chain([("dead-code", None)]).collect();
        let words = list.split([',', ' ']).filter(|word| !word.is_empty());
        for kind in words.map(|word| choose(name, word, &choices)).collect::<Result<Vec<_>, _>>()? {
            match (kind, name == "enable") {
                (None, is_on) => self.dead_code = is_on,
                (Some(kind), true) => _ = self.kinds.insert(kind),
                (Some(kind), false) => _ = self.kinds.remove(&kind),
            }
        }
        Ok(())
    }

    /// Reads the value of any setting that is on or off.
    pub fn switch(name: &str, value: &str) -> Result<bool, SettingError> {
        let as_boolean = choose(name, value, &[("true", true), ("false", false)]);
        as_boolean.or_else(|_| choose(name, value, &[("on", true), ("off", false)]))
    }
}

fn parse_domains(value: &str) -> Result<Option<Vec<DomainName>>, SettingError> {
    if value.trim().eq_ignore_ascii_case("auto") {
        return Ok(None);
    }
    let domains = value.split(',').map(|word| choose("domains", word, DomainName::ALL)).collect::<Result<Vec<_>, _>>();
    let mut domains = domains.map_err(|error| SettingError(format!("{error} in a comma list, or `auto` alone")))?;
    domains.sort();
    domains.dedup();
    Ok(Some(domains))
}

fn choose<T: Copy>(name: &str, word: &str, choices: &[(&str, T)]) -> Result<T, SettingError> {
    let word = word.trim();
    choices.iter().find(|(spelling, _)| spelling.eq_ignore_ascii_case(word)).map(|&(_, choice)| choice).ok_or_else(
        || {
            let spellings: Vec<_> = choices.iter().map(|(spelling, _)| format!("`{spelling}`")).collect();
            SettingError(format!("the setting `{name}` cannot be `{word}`: it takes {}", spellings.join(", ")))
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_value_names_its_setting_and_changes_nothing() {
        let mut settings = Settings::default();
        let error = settings.set("narrowing", "maybe").unwrap_err();
        assert_eq!(error.to_string(), "the setting `narrowing` cannot be `maybe`: it takes `on`, `off`");
        assert!(settings.set("domains", "interval,auto").is_err());
        assert!(settings.set("disable", "assertion,leak").is_err());
        assert!(settings.set("delay", "-1").is_err() && settings.set("unroll", "1.5").is_err());
        assert_eq!(settings, Settings::default());
    }

    #[test]
    fn values_ignore_letter_case() {
        let values = [
            ("domains", "Auto"),
            ("domains", "SIGN,Parity"),
            ("under", "Off"),
            ("reduce", "FALSE"),
            ("effort", "High"),
        ];
        for (name, value) in values {
            let [mut given, mut lower] = [Settings::default(), Settings::default()];
            given.set(name, value).unwrap();
            lower.set(name, &value.to_lowercase()).unwrap();
            assert_eq!(given, lower);
        }
    }

    #[test]
    fn the_order_of_domains_does_not_matter() {
        let mut settings = Settings::default();
        settings.set("domains", "pentagon, interval,pentagon").unwrap();
        assert_eq!(settings.domains, Some(vec![DomainName::Interval, DomainName::Pentagon]));
    }
}
