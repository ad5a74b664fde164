//! What libclang does not tell and the text does: where operators, macro uses and comments are.

use pincer_ir::text::Span;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Word,
    Comment,
    Literal,
    /// One character.
    Symbol(u8),
}

/// A rough lexer, which can start at any token.
pub fn tokens(text: &str, from: usize) -> impl Iterator<Item = (Kind, Span)> {
    let (bytes, mut at) = (text.as_bytes(), from);
    std::iter::from_fn(move || {
        while bytes.get(at).is_some_and(|&byte| byte.is_ascii_whitespace() || byte == b'\\') {
            at += 1;
        }
        let rest = bytes.get(at..)?;
        let (kind, length) = match *rest {
            [] => return None,
            [b'/', b'/', ..] => (Kind::Comment, until(rest, b'\n')),
            [b'/', b'*', ..] => {
                let end = rest[2..].windows(2).position(|pair| pair == b"*/");
                (Kind::Comment, end.map_or(rest.len(), |end| end + 4))
            }
            [quote @ (b'"' | b'\''), ..] => {
                let end = until(rest, quote);
                (Kind::Literal, end + usize::from(rest.get(end) == Some(&quote)))
            }
            [first, ..] if is_word(first) => (Kind::Word, rest.iter().take_while(|&&byte| is_word(byte)).count()),
            [symbol, ..] => (Kind::Symbol(symbol), 1),
        };
        at += length;
        Some((kind, Span::new(at - length, at)))
    })
}

/// The offset of the first `end` or line end after the first byte that no backslash escapes.
fn until(bytes: &[u8], end: u8) -> usize {
    let mut at = 1;
    while bytes.get(at).is_some_and(|&byte| byte != end && byte != b'\n' && byte != b'\r') {
        at += match bytes[at..] {
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', ..] => 2,
            _ => 1,
        };
    }
    at.min(bytes.len())
}

pub fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || !byte.is_ascii()
}

/// Whether a word is in a list that has spaces between its words.
pub fn is_among(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// The tokens that are not comments.
pub fn code(text: &str, from: usize) -> impl Iterator<Item = (Kind, Span)> {
    tokens(text, from).filter(|(kind, _)| *kind != Kind::Comment)
}

pub fn token_at(text: &str, from: usize) -> Span {
    code(text, from).next().map_or(Span::new(text.len(), text.len()), |(_, span)| span)
}

/// Where `spelling` stands, if it is the next thing after `from`.
pub fn expect(text: &str, from: usize, spelling: &str) -> Option<Span> {
    let start = token_at(text, from).start as usize;
    text.get(start..)?.starts_with(spelling).then(|| Span::new(start, start + spelling.len()))
}

/// The end of the word at `start` and of the brackets that follow it, as in `MAX(a, b)` or `while (x)`.
pub fn end_of_use(text: &str, start: usize) -> usize {
    let mut tokens = code(text, start);
    let word_end = tokens.next().map_or(start, |(_, span)| span.end as usize);
    let mut depth = 0;
    for (kind, span) in tokens {
        match kind {
            Kind::Symbol(b'(') => depth += 1,
            _ if depth == 0 => break,
            Kind::Symbol(b')') if depth == 1 => return span.end as usize,
            Kind::Symbol(b')') => depth -= 1,
            _ => {}
        }
    }
    word_end
}

/// Whether the text could be all or part of one argument of a macro.
pub fn is_one_argument(text: &str) -> bool {
    let depth = code(text, 0).try_fold(0u32, |depth, (kind, _)| match kind {
        Kind::Symbol(b'(') => Some(depth + 1),
        Kind::Symbol(b')') => depth.checked_sub(1),
        Kind::Symbol(b',') if depth == 0 => None,
        _ => Some(depth),
    });
    depth == Some(0)
}

/// How many parts the brackets after the word at `start` have, with commas between them.
pub fn argument_count(text: &str, start: usize) -> usize {
    let (mut count, mut depth) = (1, 0);
    for (kind, _) in code(text, start).skip(2) {
        match kind {
            Kind::Symbol(b')') if depth == 0 => break,
            Kind::Symbol(b',') if depth == 0 => count += 1,
            Kind::Symbol(b'(' | b'[' | b'{') => depth += 1,
            Kind::Symbol(b')' | b']' | b'}') => depth -= 1,
            _ => {}
        }
    }
    count
}

/// Which of the three clauses of the `for` at `start` are not empty. `None` when a directive may split them.
pub fn for_clauses(text: &str, start: usize) -> Option<[bool; 3]> {
    let (mut present, mut clause, mut depth) = ([false; 3], 0, 0);
    for (kind, span) in code(text, start).skip(2) {
        match kind {
            Kind::Symbol(_) if ["#", "%:", "??"].iter().any(|it| text[span.start as usize..].starts_with(it)) => {
                return None;
            }
            Kind::Symbol(b')') if depth == 0 => return (clause == 2).then_some(present),
            Kind::Symbol(b';') if depth == 0 => {
                clause += 1;
                continue;
            }
            Kind::Symbol(b'(' | b'{') => depth += 1,
            Kind::Symbol(b')' | b'}') => depth -= 1,
            _ => {}
        }
        *present.get_mut(clause)? = true;
    }
    None
}

pub fn ignore_comments(text: &str) -> Vec<Span> {
    const MARK: &str = "pincer: ignore";
    if !text.contains(MARK) {
        return Vec::new();
    }
    let comments = tokens(text, 0).filter(|(kind, _)| *kind == Kind::Comment).map(|(_, span)| span);
    comments.filter(|span| span.of(text).contains(MARK)).collect()
}

/// The first operator that has more than `limit` others before it with no separator between.
pub fn overlong_chain(text: &str, limit: usize) -> Option<Span> {
    let mut length = 0;
    code(text, 0).find_map(|(kind, span)| {
        match kind {
            Kind::Symbol(b';' | b',' | b'{' | b'}' | b'#') => length = 0,
            Kind::Symbol(b')' | b']') => {}
            Kind::Symbol(_) => length += 1,
            _ => length += usize::from(span.of(text) == "sizeof"),
        }
        (length > limit).then_some(span)
    })
}

/// The bytes of a narrow string literal as clang spells it, without the final 0.
pub fn string_bytes(spelling: &str) -> Option<Vec<u8>> {
    let mut rest = spelling.trim_start_matches("u8").strip_prefix('"')?.strip_suffix('"')?.as_bytes();
    let mut bytes = Vec::new();
    loop {
        let (byte, length) = match *rest {
            [] => return Some(bytes),
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                ((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'), 4)
            }
            [b'\\', letter, ..] => {
                let index = br#"abfnrtv\""#.iter().position(|&known| known == letter)?;
                (b"\x07\x08\x0c\n\r\t\x0b\\\""[index], 2)
            }
            [byte, ..] => (byte, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}

/// The code units of a wide string literal as clang spells it, without the final 0.
pub fn wide_units(spelling: &str) -> Option<Vec<u32>> {
    let (mut rest, mut units) = (spelling.get(1..)?.strip_prefix('"')?.strip_suffix('"')?, Vec::new());
    while !rest.is_empty() {
        let digits = match rest.as_bytes() {
            // Clang ends the literal and starts another where a hexadecimal escape would run on.
            [b'"', b'"', ..] => {
                rest = &rest[2..];
                continue;
            }
            [b'\\', b'x', digits @ ..] => digits.iter().take_while(|it| it.is_ascii_hexdigit()).count(),
            [b'\\', b'u', ..] => 4,
            [b'\\', b'U', ..] => 8,
            bytes => {
                let length = match bytes {
                    [b'\\', b'0'..=b'3', ..] => 4,
                    [b'\\', ..] => 2,
                    _ => 1,
                };
                units.extend(string_bytes(&format!("\"{}\"", rest.get(..length)?))?.into_iter().map(u32::from));
                rest = &rest[length..];
                continue;
            }
        };
        units.push(u32::from_str_radix(rest.get(2..2 + digits)?, 16).ok()?);
        rest = &rest[2 + digits..];
    }
    Some(units)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_and_comments_hide_what_is_in_them() {
        let text = "M(\")\", ')' /* ) */, (a)) + \"// pincer: ignore\" // pincer: ignore é\r\nx";
        assert_eq!(&text[..end_of_use(text, 0)], "M(\")\", ')' /* ) */, (a))");
        let comments: Vec<_> = ignore_comments(text).iter().map(|span| span.of(text)).collect();
        assert_eq!(comments, ["// pincer: ignore é"]);
    }

    #[test]
    fn empty_clauses_are_told_apart() {
        assert_eq!(for_clauses("for (; /* ; */ ; f(({ a; }))) x;", 0), Some([false, false, true]));
        assert_eq!(for_clauses("for (HEADER) x;", 0), None);
        assert_eq!(for_clauses("for (;\n#if A\na;)\n#else\n; b)\n#endif\nx;", 0), None);
    }

    #[test]
    fn escapes_are_undone() {
        assert_eq!(string_bytes(r#""a\n\000\377\\\"""#).unwrap(), b"a\n\0\xff\\\"");
        assert_eq!(string_bytes(r#"L"a""#), None);
        assert_eq!(wide_units(r#"L"a\n\x4F60""b\351\U0001F600""#).unwrap(), [97, 10, 0x4f60, 98, 0xe9, 0x1f600]);
    }
}
