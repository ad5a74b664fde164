//! The analysis settings, and the one parser that flags, `pincer.toml` and editors share.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Settings {
    /// `None` is `auto`. A list, sorted and without repeats, means the textbook analysis over just those domains.
    pub domains: Option<Vec<DomainName>>,
    pub backward: bool,
    pub reduce: bool,
    pub narrowing: bool,
    pub under: bool,
    pub effort: Effort,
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
}

impl DomainName {
    pub const ALL: &[(&str, DomainName)] = &[
        ("sign", DomainName::Sign),
        ("interval", DomainName::Interval),
        ("congruence", DomainName::Congruence),
        ("pentagon", DomainName::Pentagon),
        ("octagon", DomainName::Octagon),
        ("affine", DomainName::Affine),
        ("polyhedra", DomainName::Polyhedra),
    ];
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
        Settings { domains: None, backward: true, reduce: true, narrowing: true, under: true, effort: Effort::Normal }
    }
}

impl Settings {
    pub const NAMES: &[&str] = &["domains", "backward", "reduce", "narrowing", "under", "effort"];

    /// Sets one setting from its spelling on the command line, as in `set("domains", "interval,pentagon")`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), SettingError> {
        let switch = || match value {
            "true" | "false" => Ok(value == "true"),
            _ => choose(name, value, &[("on", true), ("off", false)]),
        };
        match name {
            "domains" => self.domains = parse_domains(value)?,
            "backward" => self.backward = switch()?,
            "reduce" => self.reduce = switch()?,
            "narrowing" => self.narrowing = switch()?,
            "under" => self.under = switch()?,
            "effort" => {
                let efforts = [("low", Effort::Low), ("normal", Effort::Normal), ("high", Effort::High)];
                self.effort = choose(name, value, &efforts)?;
            }
            _ => return Err(SettingError(format!("there is no setting `{name}`"))),
        }
        Ok(())
    }
}

fn parse_domains(value: &str) -> Result<Option<Vec<DomainName>>, SettingError> {
    if value.trim() == "auto" {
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
    choices.iter().find(|(spelling, _)| *spelling == word).map(|&(_, choice)| choice).ok_or_else(|| {
        let spellings: Vec<_> = choices.iter().map(|(spelling, _)| format!("`{spelling}`")).collect();
        SettingError(format!("the setting `{name}` cannot be `{word}`: it takes {}", spellings.join(", ")))
    })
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
        assert_eq!(settings, Settings::default());
    }

    #[test]
    fn the_order_of_domains_does_not_matter() {
        let mut settings = Settings::default();
        settings.set("domains", "pentagon, interval,pentagon").unwrap();
        assert_eq!(settings.domains, Some(vec![DomainName::Interval, DomainName::Pentagon]));
    }
}
