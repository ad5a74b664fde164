//! Plain words for sets, counts and pieces of the program.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;

/// How many characters of program text a message quotes.
const QUOTE_LENGTH: usize = 60;

const NUMBER_LENGTH: usize = 60;

/// A union lists the members of a set that has at most so many, and shows so many other sets.
const LISTED_MEMBERS: usize = 4;
const UNITED_SETS: usize = 3;

/// The spanned text on one line, shortened, in backticks.
pub(super) fn quote(text: &str, span: Span) -> String {
    let words = span.of(text).split_whitespace().flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1);
    let line: String = words.take(QUOTE_LENGTH + 1).map(|letter| if letter == '`' { '\'' } else { letter }).collect();
    format!("`{}`", shorten(line.trim_end_matches(';'), QUOTE_LENGTH))
}

pub(super) fn shorten(text: &str, length: usize) -> String {
    if text.chars().count() <= length {
        text.to_owned()
    } else {
        text.chars().take(length - 1).chain(['…']).collect()
    }
}

/// A number, with the middle of a very long one left out.
pub(super) fn number(value: &Int) -> String {
    let digits = value.to_string();
    if digits.len() <= NUMBER_LENGTH {
        return digits;
    }
    format!("{}…{} ({} digits)", &digits[..12], &digits[digits.len() - 12..], digits.trim_start_matches('-').len())
}

/// `x = 3` or `x ∈ [0, 9]`.
pub(super) fn membership(name: &str, set: &IntSet) -> String {
    set.as_single().map_or_else(|| format!("{name} ∈ {set}"), |value| format!("{name} = {value}"))
}

/// What follows "x is": `odd and at least 1`.
pub(super) fn describe(set: &IntSet) -> String {
    if let Some(value) = set.as_single() {
        return format!("always {value}");
    }
    let bounds = match (set.min(), set.max()) {
        (Some(min), Some(max)) if set.count() == Some(Int::small(2)) => return format!("{min} or {max}"),
        (Some(min), Some(max)) => Some(format!("between {min} and {max}")),
        (Some(min), None) => Some(format!("at least {min}")),
        (None, Some(max)) => Some(format!("at most {max}")),
        (None, None) => None,
    };
    let class = match (set.modulus().to_i64(), set.residue().is_zero()) {
        (Some(1), _) => None,
        (Some(2), even) => Some(if even { "even" } else { "odd" }.to_owned()),
        (_, true) => Some(format!("a multiple of {}", set.modulus())),
        (_, false) => Some(format!("{} more than a multiple of {}", set.residue(), set.modulus())),
    };
    let parts: Vec<_> = class.into_iter().chain(bounds).collect();
    if parts.is_empty() { "any integer".to_owned() } else { parts.join(" and ") }
}

/// `{1, 4} ∪ [7, 9] ∪ ([10, 90] ∩ 10ℤ)`, in ascending order. A few spaced values read best as a list.
pub(super) fn union(sets: &[IntSet]) -> String {
    let (mut listed, mut parts) = (Vec::new(), Vec::new());
    for set in sets {
        let is_bracketed = sets.len() > 1 && !set.modulus().is_one();
        match set.members(LISTED_MEMBERS).filter(|_| !set.modulus().is_one()) {
            Some(members) => listed.extend(members),
            None => parts.push((set.min().cloned(), if is_bracketed { format!("({set})") } else { set.to_string() })),
        }
    }
    listed.sort();
    let is_cut = parts.len() > UNITED_SETS || listed.len() > 2 * LISTED_MEMBERS;
    parts.truncate(UNITED_SETS);
    let members: Vec<_> = listed.iter().take(2 * LISTED_MEMBERS).map(number).collect();
    parts.extend(listed.first().map(|first| (Some(first.clone()), format!("{{{}}}", members.join(", ")))));
    parts.sort();
    parts.into_iter().map(|part| part.1).chain(is_cut.then(|| "…".to_owned())).collect::<Vec<_>>().join(" ∪ ")
}

/// As C writes it, if it has a usual spelling.
pub(super) fn character(value: &Int) -> Option<String> {
    match value.to_i64()? {
        0 => Some(r"'\0'".to_owned()),
        // A message keeps the backtick for program text.
        0x60 => None,
        0x22 => Some("'\"'".to_owned()),
        code @ (9 | 10 | 13 | 32..=126) => Some(format!("'{}'", (code as u8).escape_ascii())),
        _ => None,
    }
}

/// `1 run`, `12,000 runs`.
pub(super) fn count(number: u64, noun: &str) -> String {
    let mut digits = number.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    format!("{digits} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The same for a number of any size.
pub(super) fn amount(value: &Int, noun: &str) -> String {
    format!("{} {noun}{}", number(value), if value.is_one() { "" } else { "s" })
}

/// `a`, `a or b`, `a, b or c`.
pub(super) fn alternatives(items: &[String]) -> String {
    joined(items, "or")
}

/// `a`, `a and b`, `a, b and c`.
pub(super) fn listed(items: &[String]) -> String {
    joined(items, "and")
}

fn joined(items: &[String], word: &str) -> String {
    match items {
        [rest @ .., last] if !rest.is_empty() => format!("{} {word} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sets_in_plain_words() {
        let words = |min: Option<i64>, max: Option<i64>, modulus: i64, residue: i64| {
            describe(&IntSet::new(min.map(Int::small), max.map(Int::small), modulus.into(), residue.into()).unwrap())
        };
        assert_eq!(words(Some(1), None, 2, 1), "odd and at least 1");
        assert_eq!(words(None, None, 7, 3), "3 more than a multiple of 7");
        assert_eq!(words(Some(0), Some(5), 5, 0), "0 or 5");
        assert_eq!(words(None, None, 1, 0), "any integer");
    }

    #[test]
    fn a_union_lists_spaced_values_and_brackets_classes() {
        let set = |min: i64, max: i64, step: i64| {
            IntSet::new(Some(min.into()), Some(max.into()), step.into(), min.into()).unwrap()
        };
        let sets = [set(50, 50, 0), set(-17, 100, 117), set(1, 3, 1), set(200, 300, 10)];
        assert_eq!(union(&sets), "{-17, 50, 100} ∪ [1, 3] ∪ ([200, 300] ∩ 10ℤ)");
    }

    #[test]
    fn counts_are_grouped() {
        let counts = [1, 999, 1000, 1234567].map(|number| count(number, "run"));
        assert_eq!(counts, ["1 run", "999 runs", "1,000 runs", "1,234,567 runs"]);
    }

    #[test]
    fn a_quotation_is_one_line_without_backticks() {
        assert_eq!(quote("a /* ` */\n  + b;", Span::new(0, 16)), "`a /* ' */ + b`");
    }
}
