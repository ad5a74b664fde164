//! Files as people save them: the one place where bytes become text, and text the same kind of bytes again.

use std::fmt;
use std::io::{self, Read};

use encoding_rs::Encoding;
use pincer_ir::text::Lines;

/// No more than this is read of a file or a pipe.
pub const MAX_FILE_BYTES: u64 = 64 << 20;

const BOM: char = '\u{feff}';
const NO_BREAK_SPACE: u8 = 0xa0;

/// Tells where the comments are, in which bytes of an unknown code page do no harm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    While,
    C,
    Toml,
}

#[derive(Debug)]
pub struct Decoded {
    /// Without a byte-order mark.
    pub text: String,
    pub form: Form,
}

/// How a text was stored.
#[derive(Debug)]
pub struct Form {
    marks: usize,
    units: Units,
}

#[derive(Debug)]
enum Units {
    Utf8,
    /// UTF-16 or UTF-32.
    Wide {
        width: usize,
        big_endian: bool,
    },
    CodePage(&'static Encoding),
    /// ASCII or UTF-8 with bytes of an unknown code page. These are the bytes behind each U+FFFD, in order.
    Unknown(Vec<Vec<u8>>),
}

#[derive(Debug, PartialEq, Eq)]
pub struct DecodeError {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

impl DecodeError {
    /// An error at the end of the text that could be decoded.
    fn after(text: &str, message: String) -> DecodeError {
        let (line, column) = Lines::new(text).position(text, text.len() as u32);
        DecodeError { line, column, message }
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "line {}: {}", self.line, self.message)
    }
}

/// Reads to the end, or refuses what is longer than `MAX_FILE_BYTES`.
pub fn read_bounded(reader: impl Read, expected_bytes: u64) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::other(format!("it is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20));
    if expected_bytes > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(expected_bytes as usize + 1);
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// The code page of a name such as `windows-1252`, `cp949` or `latin1`.
pub fn code_page(name: &str) -> Option<&'static Encoding> {
    let name = name.trim().to_ascii_lowercase();
    let label = match name.as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|page| page.is_ascii_compatible())
}

/// Unicode is recognised by itself. Anything else is read in `code_page`, or without one only where no guess is needed.
pub fn decode(bytes: Vec<u8>, syntax: Syntax, code_page: Option<&'static Encoding>) -> Result<Decoded, DecodeError> {
    let (mut text, units) = match wide_units(&bytes) {
        Some((width, big_endian)) => (decode_wide(&bytes, width, big_endian)?, Units::Wide { width, big_endian }),
        None => match (String::from_utf8(bytes), code_page) {
            (Ok(text), _) => (text, Units::Utf8),
            (Err(error), Some(page)) => (decode_code_page(error.as_bytes(), page)?, Units::CodePage(page)),
            (Err(error), None) => decode_unknown(error.as_bytes(), syntax)?,
        },
    };
    let marks = text.chars().take_while(|&letter| letter == BOM).count();
    text.drain(..marks * BOM.len_utf8());
    match text.find('\0') {
        Some(at) => Err(DecodeError::after(&text[..at], NOT_TEXT.into())),
        None => Ok(Decoded { text, form: Form { marks, units } }),
    }
}

const NOT_TEXT: &str = "this is not a text file: it holds a NUL byte";

/// The width and byte order of UTF-16 or UTF-32: from the mark, or else from the NULs that ASCII leaves.
fn wide_units(bytes: &[u8]) -> Option<(usize, bool)> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, _, _, 0, 0, ..] => Some((4, false)),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => Some((4, true)),
        [0xff, 0xfe, ..] => Some((2, false)),
        [0xfe, 0xff, ..] => Some((2, true)),
        _ if !bytes.contains(&0) || bytes.chunks_exact(2).any(|pair| pair == [0, 0]) => None,
        _ => {
            let zeros = |side: usize| bytes.chunks_exact(2).filter(|pair| pair[side] == 0).count();
            let (even, odd) = (zeros(0), zeros(1));
            (even.max(odd) * 8 >= bytes.len()).then_some((2, even > odd))
        }
    }
}

fn decode_wide(bytes: &[u8], width: usize, big_endian: bool) -> Result<String, DecodeError> {
    let append = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
    let unit = |unit: &[u8]| if big_endian { unit.iter().fold(0, append) } else { unit.iter().rfold(0, append) };
    let units = bytes.chunks_exact(width).map(unit);
    let letters: Box<dyn Iterator<Item = Option<char>>> = match width {
        2 => Box::new(char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok)),
        _ => Box::new(units.map(char::from_u32)),
    };
    let cut_short = (!bytes.len().is_multiple_of(width)).then_some(None);
    let mut text = String::with_capacity(bytes.len() / width);
    for letter in letters.chain(cut_short) {
        let message = || format!("the file is UTF-{}, but holds only part of a character here", width * 8);
        text.push(letter.ok_or_else(|| DecodeError::after(text.trim_start_matches(BOM), message()))?);
    }
    Ok(text)
}

fn decode_code_page(bytes: &[u8], page: &'static Encoding) -> Result<String, DecodeError> {
    let (text, malformed) = page.decode_without_bom_handling(bytes);
    match text.find(char::REPLACEMENT_CHARACTER).filter(|_| malformed) {
        Some(at) => {
            let message = format!("the setting `encoding` says {}, but the bytes here are not that", page.name());
            Err(DecodeError::after(&text[..at], message))
        }
        None => Ok(text.into_owned()),
    }
}

fn decode_unknown(bytes: &[u8], syntax: Syntax) -> Result<(String, Units), DecodeError> {
    let mut text = String::with_capacity(bytes.len());
    let mut originals = Vec::new();
    let mut place = Surrounding::Code;
    for chunk in bytes.utf8_chunks() {
        place = place.after(chunk.valid().as_bytes(), syntax);
        text.push_str(chunk.valid());
        originals.extend(chunk.valid().matches(char::REPLACEMENT_CHARACTER).map(|real| real.as_bytes().to_vec()));
        match (chunk.invalid(), place) {
            ([], _) => {}
            (stray, Surrounding::LineComment | Surrounding::BlockComment) => {
                text.push(char::REPLACEMENT_CHARACTER);
                originals.push(stray.to_vec());
            }
            // A C literal means its very bytes, whatever they spell.
            (stray, Surrounding::Literal(_)) if syntax == Syntax::C => {
                let is_escaped = text.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1;
                text.truncate(text.len() - usize::from(is_escaped));
                text.extend(stray.iter().map(|byte| format!("\\{byte:o}")));
            }
            // The Windows and ISO code pages agree on this one.
            ([NO_BREAK_SPACE], Surrounding::Code) => text.push(' '),
            _ if bytes.contains(&0) => return Err(DecodeError::after("", NOT_TEXT.into())),
            ([byte, ..], _) => {
                let message = format!(
                    "the byte 0x{byte:02X} is not UTF-8, and what it means depends on the code page: save the file as \
                     UTF-8, or name its code page, as in `--encoding windows-1252`"
                );
                return Err(DecodeError::after(text.trim_start_matches(BOM), message));
            }
        }
    }
    Ok((text, Units::Unknown(originals)))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Surrounding {
    Code,
    LineComment,
    BlockComment,
    Literal(u8),
}

impl Surrounding {
    fn after(mut self, mut bytes: &[u8], syntax: Syntax) -> Surrounding {
        while !bytes.is_empty() {
            let length;
            (self, length) = match (self, bytes) {
                (Surrounding::Code, [b'/', b'/', ..]) => (Surrounding::LineComment, 2),
                (Surrounding::Code, [b'/', b'*', ..]) => (Surrounding::BlockComment, 2),
                (Surrounding::Code, [b'#', ..]) if syntax != Syntax::C => (Surrounding::LineComment, 1),
                (Surrounding::Code, [quote @ (b'"' | b'\''), ..]) if syntax != Syntax::While => {
                    (Surrounding::Literal(*quote), 1)
                }
                (Surrounding::BlockComment, [b'*', b'/', ..]) => (Surrounding::Code, 2),
                (Surrounding::Literal(_), [b'\\', _, ..]) => (self, 2),
                (Surrounding::Literal(quote), [byte, ..]) if *byte == quote => (Surrounding::Code, 1),
                (Surrounding::LineComment | Surrounding::Literal(_), [b'\n' | b'\r', ..]) => (Surrounding::Code, 1),
                _ => (self, 1),
            };
            bytes = &bytes[length..];
        }
        self
    }
}

impl Form {
    /// Stores a text that has the same comments as the decoded one, in the same way. `None` if that would lose something.
    pub fn encode(&self, text: &str) -> Option<Vec<u8>> {
        let text = BOM.to_string().repeat(self.marks) + text;
        match self.units {
            Units::Utf8 => Some(text.into_bytes()),
            Units::Wide { width, big_endian } => {
                let units: Vec<u32> = match width {
                    2 => text.encode_utf16().map(u32::from).collect(),
                    _ => text.chars().map(u32::from).collect(),
                };
                let order = move |at| if big_endian { width - 1 - at } else { at };
                Some(units.iter().flat_map(|unit| (0..width).map(move |at| unit.to_le_bytes()[order(at)])).collect())
            }
            Units::CodePage(page) => {
                let (bytes, _, unmappable) = page.encode(&text);
                (!unmappable).then(|| bytes.into_owned())
            }
            Units::Unknown(ref originals) => {
                let parts: Vec<_> = text.split(char::REPLACEMENT_CHARACTER).collect();
                let ends = originals.iter().map(Vec::as_slice).chain([&[][..]]);
                let bytes = parts.iter().zip(ends).flat_map(|(part, end)| [part.as_bytes(), end].concat());
                (parts.len() == originals.len() + 1).then(|| bytes.collect())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip(bytes: &[u8], code_page: Option<&'static Encoding>) -> String {
        let decoded = decode(bytes.to_vec(), Syntax::While, code_page).unwrap();
        assert_eq!(decoded.form.encode(&decoded.text).unwrap(), bytes);
        decoded.text
    }

    #[test]
    fn every_form_of_unicode_gives_the_same_text_and_comes_back() {
        let text = "x ← 1 // 가 🦀\r\n";
        for marked in [text.to_owned(), format!("{BOM}{text}")] {
            let forms: [Vec<u8>; 5] = [
                marked.clone().into_bytes(),
                marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                marked.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                marked.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            ];
            for bytes in forms {
                assert_eq!(round_trip(&bytes, None), text);
            }
        }
    }

    #[test]
    fn comments_may_be_in_any_code_page() {
        let bytes = b"x := 1 // caf\xe9\n/* \xc7\xd1\n\xef\xbf\xbd */ y := 2 # \x95\x5c\n";
        assert_eq!(round_trip(bytes, None), "x := 1 // caf�\n/* ��\n� */ y := 2 # �\\\n");
    }

    #[test]
    fn code_in_a_code_page_needs_its_name() {
        let bytes = b"// \xe9\nx := 2 \xd7 3";
        let error = decode(bytes.to_vec(), Syntax::While, None).unwrap_err();
        assert_eq!((error.line, error.column), (2, 8));
        assert!(error.message.contains("0xD7") && error.message.contains("--encoding"), "{error}");
        assert_eq!(round_trip(bytes, code_page("CP1252")), "// é\nx := 2 × 3");
    }

    #[test]
    fn a_c_literal_keeps_its_bytes() {
        let decoded = decode(b"char s[] = \"//\\\"\xe91\";".to_vec(), Syntax::C, None).unwrap();
        assert_eq!(decoded.text, r#"char s[] = "//\"\3511";"#);
    }

    #[test]
    fn damaged_and_binary_files_are_named_as_such() {
        let message = |bytes: &[u8]| decode(bytes.to_vec(), Syntax::While, None).unwrap_err().to_string();
        assert_eq!(message(b"\xff\xfex\0\n\0y"), "line 2: the file is UTF-16, but holds only part of a character here");
        assert_eq!(message(b"\x7fELF\x02\x01\x01\0\0\0\0\0\xc0"), format!("line 1: {NOT_TEXT}"));
    }
}
