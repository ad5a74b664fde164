//! Sorts the words of a command line into `Flags`.

use std::env::consts::ARCH;
use std::path::{Path, PathBuf};

use super::compiler::Compiler;
use super::table::{self, Role};
use super::{Flags, msvc, words};
use crate::dependencies::Dependencies;
use crate::paths;

/// How many response files one list of flags may open. They can name each other in a circle.
const MAX_RESPONSE_FILES: usize = 64;

/// The words with which a shell joins commands.
const SEPARATORS: &[&str] = &["&&", "||", ";", "|"];

impl Flags {
    /// A whole command, which runs in `folder`.
    pub fn of_command(words: &[String], folder: &Path, dependencies: &mut Dependencies) -> Flags {
        let (mut folder, mut commands) = (folder.to_owned(), Vec::new());
        for command in words.split(|word| SEPARATORS.contains(&word.as_str())) {
            match command {
                [program, path] if program == "cd" => folder.push(path),
                _ => commands.push((Compiler::of_command(command, &folder), folder.clone())),
            }
        }
        let compilation = commands.into_iter().min_by_key(|((compiler, _), _)| compiler.is_unknown);
        let ((compiler, words), folder) = compilation.unwrap_or_default();
        let mut flags = Flags { is_cpp: compiler.compiles_cpp, compiler, ..Flags::default() };
        Reader::new(&mut flags, &folder, dependencies, true).read_all(words);
        flags
    }

    /// Adds a list of flags, whose relative paths start at `folder`.
    pub fn add(&mut self, words: &[String], folder: &Path, dependencies: &mut Dependencies) {
        Reader::new(self, folder, dependencies, false).read_all(words);
    }
}

struct Reader<'a> {
    flags: &'a mut Flags,
    dependencies: &'a mut Dependencies,
    folder: PathBuf,
    /// Whether the words name files to compile too.
    has_inputs: bool,
    response_files: usize,
    /// The value of the last `-iprefix`.
    prefix: String,
    /// What the driver hands on. Both gcc and clang put the preprocessor's share after their own flags.
    for_preprocessor: Vec<String>,
    for_linker: Vec<String>,
}

impl<'a> Reader<'a> {
    fn new(flags: &'a mut Flags, folder: &Path, dependencies: &'a mut Dependencies, has_inputs: bool) -> Reader<'a> {
        let (response_files, prefix, for_preprocessor, for_linker) = Default::default();
        let folder = paths::absolute(folder);
        Reader { flags, dependencies, folder, has_inputs, response_files, prefix, for_preprocessor, for_linker }
    }

    fn read_all(mut self, words: &[String]) {
        if words.iter().any(|word| word == "--driver-mode=cl") {
            self.flags.compiler.become_clang_cl();
        }
        let mut words = self.expand(words);
        if self.flags.compiler.takes_msvc_flags() {
            words = msvc::translate(&words);
        }
        self.read(&words);
        // Here `-MD` takes a file, which passes for an input.
        self.has_inputs = true;
        let handed_on = std::mem::take(&mut self.for_preprocessor);
        let handed_on = self.expand(&handed_on);
        self.read(&handed_on);
        self.flags.dropped.append(&mut self.for_preprocessor);
        let for_linker = std::mem::take(&mut self.for_linker);
        let for_linker = self.expand(&for_linker);
        self.read_for_linker(&for_linker);
    }

    /// Puts the words of each response file in place of its name.
    fn expand(&mut self, words: &[String]) -> Vec<String> {
        let (mut expanded, mut folder) = (Vec::new(), self.folder.clone());
        let mut pending: Vec<_> = words.iter().rev().cloned().collect();
        while let Some(word) = pending.pop() {
            if let Some((Role::WorkingFolder, Some(path))) = table::with_value(&word) {
                folder.push(path);
            }
            let Some(path) = word.strip_prefix('@').map(|name| folder.join(name)) else {
                expanded.push(word);
                continue;
            };
            self.response_files += 1;
            let text = (self.response_files <= MAX_RESPONSE_FILES).then(|| {
                self.dependencies.add_file(&path);
                words::read_text(&path).ok()
            });
            let is_windows = self.flags.compiler.takes_msvc_flags();
            let split = if is_windows { words::split_as_windows } else { words::split_as_gcc };
            match text.flatten() {
                Some(text) => pending.extend(split(&text).into_iter().rev()),
                None => self.flags.dropped.push(word),
            }
        }
        expanded
    }

    fn read(&mut self, words: &[String]) {
        let mut words = words.iter().take_while(|word| *word != "--");
        while let Some(word) = words.next() {
            let is_understood = match table::with_value(word) {
                Some((role, Some(value))) => self.take(role, value),
                Some((role, None)) => match words.next() {
                    Some(value) if !self.take(role, value) => {
                        self.flags.dropped.push(format!("{word} {value}"));
                        continue;
                    }
                    value => value.is_some(),
                },
                // The next word is for some other tool, although it may look like a flag.
                None if word.starts_with("-X") => {
                    words.next();
                    false
                }
                None => self.take_switch(word),
            };
            if !is_understood {
                self.flags.dropped.push(word.clone());
            }
        }
    }

    fn take_switch(&mut self, word: &str) -> bool {
        if let Some(list) = word.strip_prefix("-Wp,") {
            self.for_preprocessor.extend(list.split(',').map(String::from));
        } else if let Some(list) = word.strip_prefix("-Wl,").or(word.starts_with("--wrap=").then_some(word)) {
            self.for_linker.extend(list.split(',').map(String::from));
        } else if table::is_passed(word) && is_intact(word) {
            self.flags.options.push(word.to_owned());
        } else if table::is_harmless(word) {
            self.flags.others.push(word.to_owned());
        } else {
            // A shell would have put flags in place of `$CFLAGS`.
            let is_flag = word.starts_with('-') || word.starts_with('/') && self.flags.compiler.takes_msvc_flags();
            return word.is_empty() || self.has_inputs && !is_flag && !word.starts_with(['$', '`']);
        }
        true
    }

    /// Whether the flag could be followed.
    fn take(&mut self, role: Role, value: &str) -> bool {
        if !is_intact(value) {
            return role == Role::Harmless;
        }
        match role {
            Role::Define | Role::Undefine => return self.take_macro(role, value),
            Role::Folder(_) if value == "-" => return false,
            // This one starts at the sysroot.
            Role::Folder(flag) if value.starts_with('=') => self.flags.paths.push(format!("{flag}{value}")),
            Role::Folder(flag) => self.add_folder(flag, value),
            Role::Prefix => self.prefix = value.to_owned(),
            Role::Prefixed(flag) => self.add_folder(flag, &format!("{}{value}", self.prefix)),
            Role::Sysroot => self.flags.sysroot = Some(self.folder.join(value)),
            Role::Forced(flag) => self.add_forced(flag, value),
            Role::WorkingFolder => self.folder.push(value),
            Role::Target => self.flags.target = Some(value.to_owned()),
            Role::Architecture if cfg!(target_os = "macos") && value.replace("arm64", "aarch64") == ARCH => {}
            Role::Architecture => {
                self.flags.target.get_or_insert_with(|| format!("{value}-apple-darwin"));
            }
            Role::Standard => self.flags.options.push(format!("-std={value}")),
            Role::Language => self.flags.is_cpp = value.contains("++"),
            Role::Preprocessor => self.for_preprocessor.push(value.to_owned()),
            Role::Linker => self.for_linker.push(value.to_owned()),
            Role::Harmless => {}
            // CMake names the header of its precompiled one too, and that is read instead.
            Role::Unknown => return value.ends_with("cmake_pch.h.pch"),
        }
        true
    }

    fn take_macro(&mut self, role: Role, value: &str) -> bool {
        let line = value.split(['\n', '\r']).next().unwrap_or_default();
        if !line.trim_start().starts_with(|letter: char| letter.is_alphabetic() || matches!(letter, '_' | '$')) {
            return false;
        }
        let (name, body) = line.split_once('=').unwrap_or((line, "1"));
        // The comment keeps a final backslash from joining the next line.
        self.flags.macros +=
            &if role == Role::Define { format!("#define {name} {body} /**/\n") } else { format!("#undef {name}\n") };
        true
    }

    fn add_folder(&mut self, flag: &str, name: &str) {
        let folder = self.folder.join(name);
        self.flags.paths.push(format!("{flag}{}", folder.display()));
        self.flags.folders.push(folder);
    }

    /// The file is looked for in the command's folder, and then on the include path.
    fn add_forced(&mut self, flag: &str, name: &str) {
        let beside = self.folder.join(name);
        self.dependencies.add_file(&beside);
        let path = if beside.exists() { beside.display().to_string() } else { name.to_owned() };
        // Past the driver, which would take a precompiled header beside the file in its place.
        let arguments = [format!("-working-directory={}", self.folder.display()), flag.to_owned(), path.clone()];
        self.flags.paths.extend(arguments.into_iter().flat_map(|argument| ["-Xclang".to_owned(), argument]));
        self.flags.forced.push(path);
    }

    fn read_for_linker(&mut self, words: &[String]) {
        let mut words = words.iter();
        while let Some(word) = words.next() {
            let (flag, joined) = word.split_once('=').map_or((word.as_str(), None), |(flag, it)| (flag, Some(it)));
            match flag {
                "--wrap" | "-wrap" => {
                    self.flags.wrapped.extend(joined.map(String::from).or_else(|| words.next().cloned()))
                }
                "--defsym" | "-defsym" | "--allow-multiple-definition" => {
                    self.flags.dropped.push(format!("-Wl,{word}"))
                }
                _ => {}
            }
        }
    }
}

/// Whether clang can be given the word as it was meant. One that starts with `@` would name a response file.
fn is_intact(word: &str) -> bool {
    !word.is_empty() && !word.starts_with('@') && !word.contains(['\0', char::REPLACEMENT_CHARACTER])
}
