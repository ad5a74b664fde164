//! Every setting, and where it comes from: the defaults, then the nearest `pincer.toml`, then flags or the editor.

use std::io::ErrorKind;
use std::path::Path;

use encoding_rs::Encoding;
use pincer_core::settings::Settings;
use serde_json::Value;

use crate::encoding;

pub const FILE_NAME: &str = "pincer.toml";

/// The settings that `Settings` does not know.
const OWN_NAMES: &[&str] = &[
    "cflags",
    "extra-cflags",
    "database",
    "inputs",
    "allocation",
    "link",
    "hidden",
    "encoding",
    "valueHints",
    "invariantHints",
    "codeLens",
];

const LISTS: &[&str] = &["cflags", "extra-cflags", "inputs", "enable", "disable"];

/// Clang's flag for the folder in which the relative paths of the flags after it start.
pub const WORKING_DIRECTORY: &str = "-working-directory=";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    pub analysis: Settings,
    /// `None` leaves them to `compile_commands.json` or `compile_flags.txt`.
    pub cflags: Option<Vec<String>>,
    /// Flags that follow those, wherever they come from.
    pub extra_cflags: Vec<String>,
    /// The path of `compile_commands.json`. `None` has it searched for.
    pub database: Option<String>,
    /// C functions whose result is a free input.
    pub inputs: Vec<String>,
    /// Whether a witness may let any allocation fail, and not only one whose result the program tests.
    pub any_allocation_may_fail: bool,
    /// Whether calls and globals in C resolve to their definitions in the project's other files.
    pub link: bool,
    /// Whether to show the possible alarms in C that nothing in the code suggests.
    pub hidden: bool,
    /// The code page of files that are not Unicode.
    pub encoding: Option<&'static Encoding>,
    /// Whether C is compiled with the types of its variables. Only the debugger sets it.
    pub debug_info: bool,
    pub value_hints: bool,
    pub invariant_hints: bool,
    pub code_lens: bool,
}

impl Default for Config {
    fn default() -> Config {
        Config {
            analysis: Settings::default(),
            cflags: None,
            extra_cflags: Vec::new(),
            database: None,
            inputs: Vec::new(),
            any_allocation_may_fail: false,
            link: true,
            hidden: false,
            encoding: None,
            debug_info: false,
            value_hints: true,
            invariant_hints: true,
            code_lens: true,
        }
    }
}

impl Config {
    /// The defaults under the `pincer.toml` in `folder` or the nearest folder above it, read afresh.
    /// A bad setting is skipped, and gets a message that names it and the file.
    pub fn load(folder: &Path) -> (Config, Vec<String>) {
        let mut config = Config::default();
        for folder in folder.ancestors() {
            let file = folder.join(FILE_NAME);
            let errors = match std::fs::read(&file) {
                Ok(bytes) => config.read_toml(bytes, folder).unwrap_or_else(|error| vec![error]),
                Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => continue,
                Err(error) => vec![error.to_string()],
            };
            return (config, errors.iter().map(|error| format!("{}: {error}", file.display())).collect());
        }
        (config, Vec::new())
    }

    fn read_toml(&mut self, bytes: Vec<u8>, folder: &Path) -> Result<Vec<String>, String> {
        let text = encoding::decode(bytes, encoding::Syntax::Toml, None).map_err(|error| error.to_string())?.text;
        let table: Value = toml::from_str(&text).map_err(|error| {
            let line = error.span().map_or(1, |span| pincer_ir::text::Lines::new(&text).line(span.start as u32));
            let source = text.lines().nth(line - 1).unwrap_or("").trim();
            format!("line {line}, `{source}`: {}", error.message().trim())
        })?;
        let errors = self.apply(&table);
        self.anchor_paths(folder);
        Ok(errors)
    }

    /// Applies an object of settings, as an editor sends it. A bad one is skipped, and gets a message that names it.
    pub fn apply(&mut self, settings: &Value) -> Vec<String> {
        match settings {
            Value::Object(all) => all.iter().filter_map(|(name, value)| self.set_value(name, value).err()).collect(),
            _ => Vec::new(),
        }
    }

    /// Like `set`, but a switch may be a boolean and a list an array. `null` changes nothing.
    pub fn set_value(&mut self, name: &str, value: &Value) -> Result<(), String> {
        let wrong = || format!("the setting `{name}` cannot be `{value}`");
        match value {
            Value::Null => Ok(()),
            Value::String(text) => self.set(name, text),
            Value::Array(items) if LISTS.contains(&name) || name == "domains" => {
                let words: Option<Vec<_>> = items.iter().map(|item| item.as_str().map(String::from)).collect();
                let words = words.ok_or_else(|| format!("{}: its list takes only strings", wrong()))?;
                match name {
                    "cflags" => self.cflags = Some(words),
                    "extra-cflags" => self.extra_cflags = words,
                    _ => return self.set(name, &words.join(",")),
                }
                Ok(())
            }
            _ if LISTS.contains(&name) => Err(format!("{}: it takes a string or a list", wrong())),
            _ if name == "database" => Err(format!("{}: it takes a path", wrong())),
            _ => self.set(name, &value.to_string()),
        }
    }

    /// Sets one setting from its spelling on the command line. An error names the setting, and nothing changes.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let wrong = |takes: &str| format!("the setting `{name}` cannot be `{value}`: it takes {takes}");
        let switch = || Settings::switch(name, value).map_err(|error| error.to_string());
        let flags = || shlex::split(value).ok_or_else(|| wrong("flags whose quotes are closed"));
        match name {
            "cflags" => self.cflags = Some(flags()?),
            "extra-cflags" => self.extra_cflags = flags()?,
            "database" => {
                self.database = Some(value.to_owned()).filter(|path| !path.is_empty());
                // A database overrides the `cflags` of an earlier source of settings, which are anchored by now.
                self.cflags.take_if(|flags| self.database.is_some() && is_anchored(flags));
            }
            "inputs" => self.inputs = function_names(value).ok_or_else(|| wrong("a comma list of function names"))?,
            "allocation" => {
                self.any_allocation_may_fail = match value.trim().to_ascii_lowercase().as_str() {
                    "tested" => false,
                    "may-fail" => true,
                    _ => return Err(wrong("`tested`, `may-fail`")),
                }
            }
            "link" => {
                self.link = value.trim().eq_ignore_ascii_case("auto") || switch().map_err(|_| wrong("`auto`, `off`"))?
            }
            "hidden" => self.hidden = switch()?,
            "encoding" => {
                let known = encoding::code_page(value);
                self.encoding = Some(known.ok_or_else(|| wrong("a code page such as `windows-1252` or `euc-kr`"))?);
            }
            "valueHints" => self.value_hints = switch()?,
            "invariantHints" => self.invariant_hints = switch()?,
            "codeLens" => self.code_lens = switch()?,
            _ if Settings::NAMES.contains(&name) => {
                self.analysis.set(name, value).map_err(|error| error.to_string())?
            }
            _ => {
                let names = [Settings::NAMES, OWN_NAMES].concat().join("`, `");
                return Err(format!("there is no setting `{name}`: the settings are `{names}`"));
            }
        }
        Ok(())
    }

    /// Makes the relative paths that have been set since the last call start at `folder`, where the user wrote them.
    pub fn anchor_paths(&mut self, folder: &Path) {
        for flags in self.cflags.iter_mut().chain([&mut self.extra_cflags]) {
            if !flags.is_empty() && !is_anchored(flags) {
                flags.insert(0, format!("{WORKING_DIRECTORY}{}", folder.display()));
            }
        }
        self.database = self.database.take().map(|path| folder.join(path).display().to_string());
    }
}

fn is_anchored(flags: &[String]) -> bool {
    let folder = flags.first().and_then(|flag| flag.strip_prefix(WORKING_DIRECTORY));
    folder.is_some_and(|folder| Path::new(folder).is_absolute())
}

fn function_names(list: &str) -> Option<Vec<String>> {
    let is_name = |name: &str| name.chars().all(|letter| letter.is_alphanumeric() || matches!(letter, '_' | '$'));
    let names = list.split([',', ' ']).filter(|name| !name.is_empty());
    names.map(|name| is_name(name).then(|| name.to_owned())).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_list_may_be_a_string_or_an_array() {
        let (mut strings, mut arrays) = (Config::default(), Config::default());
        let as_strings = json!({"domains": "sign,interval", "cflags": "-m32 '-DA=1 + 2'", "inputs": "f, g"});
        let as_arrays = json!({"domains": ["interval", "sign"], "cflags": ["-m32", "-DA=1 + 2"], "inputs": ["f", "g"]});
        assert!(strings.apply(&as_strings).is_empty() && arrays.apply(&as_arrays).is_empty());
        assert_eq!(strings, arrays);
        assert_eq!(arrays.inputs, ["f", "g"]);
    }

    #[test]
    fn a_bad_setting_is_named_and_the_others_still_count() {
        let mut config = Config::default();
        let errors = config.apply(&json!({"effort": 3, "hidden": true, "inputs": true, "under": null, "undr": "off"}));
        assert_eq!(config, Config { hidden: true, ..Config::default() });
        assert_eq!(errors.len(), 3);
        for (error, name) in errors.iter().zip(["`effort`", "`inputs`", "`undr`"]) {
            assert!(error.contains(name), "{error}");
        }
    }

    #[test]
    fn only_the_nearest_file_counts_and_its_paths_start_there() {
        let root = tempfile::tempdir().unwrap();
        let project = root.path().join("project");
        std::fs::create_dir_all(project.join("src")).unwrap();
        std::fs::write(root.path().join(FILE_NAME), "under = false").unwrap();
        std::fs::write(project.join(FILE_NAME), "\u{feff}cflags = '-Ia'\r\ndatabase = 'out'\r\nreduce = 'no'").unwrap();
        let (config, errors) = Config::load(&project.join("src"));
        let inside = |name: &str| project.join(name).display().to_string();
        assert!(config.analysis.under);
        assert_eq!(config.cflags.unwrap(), [format!("{WORKING_DIRECTORY}{}", project.display()), "-Ia".into()]);
        assert_eq!(config.database, Some(inside("out")));
        assert_eq!(
            errors,
            [format!("{}: the setting `reduce` cannot be `no`: it takes `on`, `off`", inside(FILE_NAME))]
        );
    }
}
