//! From the text of a command, a response file or `compile_flags.txt` to words.

use std::io::{self, Read};
use std::path::Path;

use super::table;

/// The database of a very large project has some hundreds of megabytes.
const MAX_FILE_BYTES: u64 = 1 << 30;

/// A file of flags as text. A byte-order mark says its encoding; bytes that are not in it become U+FFFD.
pub fn read_text(path: &Path) -> io::Result<String> {
    // Opening a pipe would wait for ever.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    let text = encoding_rs::UTF_8.decode(&bytes).0;
    if text.contains('\0') {
        return Err(io::Error::other("it holds NUL bytes: save it as UTF-8"));
    }
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

/// The `command` of a database, by the rules of the system that wrote it. `None` if a quote is not closed.
pub fn of_command(command: &str) -> Option<Vec<String>> {
    let on_windows = split_as_windows(command);
    let program = on_windows.first().map(|word| word.to_ascii_lowercase()).unwrap_or_default();
    if cfg!(windows) || program.ends_with(".exe") || program == "cl" {
        return Some(on_windows);
    }
    shlex::split(command.trim_end())
}

/// As gcc reads a response file: quotes group, a backslash escapes anywhere, and there are no comments.
pub fn split_as_gcc(text: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut letters = text.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '\\' => word.get_or_insert_default().extend(letters.next()),
            _ if quote == Some(letter) => quote = None,
            '"' | '\'' if quote.is_none() => quote = Some(letter),
            _ if letter.is_ascii_whitespace() && quote.is_none() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(letter),
        }
    }
    words.into_iter().chain(word).collect()
}

/// As Windows splits a command line: backslashes escape only before a double quote.
pub fn split_as_windows(text: &str) -> Vec<String> {
    let (mut words, mut word, mut is_quoted, mut backslashes) = (Vec::new(), String::new(), false, 0_usize);
    for letter in text.chars().chain([' ']) {
        match letter {
            '"' => {
                word.truncate(word.len() - backslashes.div_ceil(2));
                if backslashes % 2 == 1 { word.push('"') } else { is_quoted = !is_quoted }
            }
            _ if letter.is_ascii_whitespace() && !is_quoted => words.push(std::mem::take(&mut word)),
            _ => word.push(letter),
        }
        backslashes = if letter == '\\' { backslashes + 1 } else { 0 };
    }
    words.retain(|word| !word.is_empty());
    words
}

/// `compile_flags.txt` has one word to a line, but people also write `-I include` and `-DA -DB` on one.
pub fn of_lines(text: &str) -> Vec<String> {
    let lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.flat_map(of_line).collect()
}

fn of_line(line: &str) -> Vec<String> {
    let Some((first, rest)) = line.split_once(char::is_whitespace) else { return vec![line.to_owned()] };
    let is_flag = |word: &str| table::with_value(word).is_some() || table::is_passed(word) || table::is_harmless(word);
    if is_flag(first) && rest.split_whitespace().any(is_flag) {
        split_as_gcc(line)
    } else if matches!(table::with_value(first), Some((_, None))) {
        vec![first.to_owned(), rest.trim_start().to_owned()]
    } else {
        vec![line.to_owned()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_has_its_own_quoting() {
        assert_eq!(split_as_gcc("-DA='x\\'y'\r\n#b \"c d\"\\ e"), ["-DA=x'y", "#b", "c d e"]);
        let command = r#""C:\Program Files\cl.exe" /Ia\b /DS=\"x\" "/Ic d\\""#;
        assert_eq!(of_command(command).unwrap(), [r"C:\Program Files\cl.exe", r"/Ia\b", "/DS=\"x\"", r"/Ic d\"]);
    }

    #[test]
    fn a_line_is_one_word_unless_it_is_plainly_several() {
        let text = "# ours\r-DSUM=1 + -2\r\n\n-I my headers\n-Imy others\n-DA=1 -D B\n";
        assert_eq!(of_lines(text), ["-DSUM=1 + -2", "-I", "my headers", "-Imy others", "-DA=1", "-D", "B"]);
    }
}
