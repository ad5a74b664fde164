//! What the preprocessor's lines say about a text, without running the preprocessor.

use std::path::PathBuf;

use crate::scan::{self, Kind};

/// The pragmas that have no bearing on the code after them, by their first or second word.
const PLAIN_PRAGMAS: &[&str] = &["once", "diagnostic", "warning", "region", "endregion", "mark"];

/// The pragmas whose effect clang does not save in a preamble, besides those that push.
const UNSAVED_PRAGMAS: &[&str] = &["redefine_extname", "section", "_seg"];

pub struct Directives<'t> {
    /// Each from its `#` to the end of its logical line, with its offset.
    pub lines: Vec<(usize, &'t str)>,
    /// The offset of the first token that is in no directive. Clang precompiles what lies before it, the preamble.
    pub code_start: usize,
}

impl<'t> Directives<'t> {
    pub fn of(text: &'t str) -> Directives<'t> {
        let (mut lines, mut code_start) = (Vec::new(), usize::MAX);
        let mut tokens = scan::tokens(text, text.len() - text.trim_start_matches('\u{feff}').len()).peekable();
        while let Some((kind, token)) = tokens.next() {
            let (start, mut end) = (token.start as usize, token.end as usize);
            if kind == Kind::Symbol(b'#') {
                while let Some((_, next)) = tokens.next_if(|(_, next)| !ends_line(&text[end..next.start as usize])) {
                    end = next.end as usize;
                }
                lines.push((start, &text[start..end]));
            } else if kind != Kind::Comment {
                code_start = code_start.min(start);
            }
        }
        Directives { lines, code_start }
    }

    /// The files that `#include`, `#embed` and `__has_include` name outright, whether or not their line is skipped.
    pub fn named_files(&self) -> impl Iterator<Item = PathBuf> {
        self.lines.iter().flat_map(|(_, line)| names_in(line))
    }

    pub fn embedded_files(&self) -> impl Iterator<Item = PathBuf> {
        self.lines.iter().filter(|(_, line)| keyword(line) == "embed").flat_map(|(_, line)| names_in(line))
    }

    /// Whether the main file's preamble leaves state behind that precompiling it would lose.
    pub fn spoil_own_preamble(&self) -> bool {
        self.lines.iter().take_while(|(offset, _)| *offset < self.code_start).any(|(_, line)| match keyword(line) {
            "pragma" => !scan::code(line, 1).skip(1).take(2).any(|(_, word)| PLAIN_PRAGMAS.contains(&word.of(line))),
            "include" | "define" | "undef" | "if" | "ifdef" | "ifndef" | "elif" | "else" | "endif" | "error" => {
                line.contains("__COUNTER__")
            }
            _ => true,
        })
    }
}

/// Whether a header may leave state behind that a precompiled preamble would lose: the value of `__COUNTER__`, or
/// the effect of a pragma.
pub fn spoils_preamble(header: &str) -> bool {
    let is_pragma = |line: &&str| line.contains("ragma") && !line.contains("diagnostic");
    let pragmas: Vec<_> = header.lines().filter(is_pragma).collect();
    let count = |word| pragmas.iter().filter(|line| line.contains(word)).count();
    header.contains("__COUNTER__")
        || count("push") != count("pop")
        || pragmas.iter().any(|line| line.contains("_Pragma") && line.contains("push"))
        || UNSAVED_PRAGMAS.iter().any(|word| count(word) > 0)
}

/// `gap` lies between two tokens.
fn ends_line(gap: &str) -> bool {
    gap.contains(['\n', '\r']) && gap.replace("\\\r\n", "").replace("\\\n", "").contains(['\n', '\r'])
}

fn keyword(line: &str) -> &str {
    scan::code(line, 1).next().map_or("", |(_, token)| token.of(line))
}

/// A `#define` counts, since `#include` may name a macro.
fn names_in(line: &str) -> Vec<PathBuf> {
    let may_name = ["include", "import", "embed"].iter().any(|word| line.contains(word)) || line.contains(".h");
    let parts = line.split(['"', '<', '>']).skip(1).filter(|_| may_name);
    parts.filter(|part| !part.trim().is_empty() && !part.contains(['(', ')', '*', '\n'])).map(PathBuf::from).collect()
}
