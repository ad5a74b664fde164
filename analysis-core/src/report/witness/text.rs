//! The text that a failing run is given, as a person would type it.

use pincer_ir::InputKind;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{MAX_REPLAY_STEPS, Text, TextSource, Transcript, Typed};

use crate::report::words::count;
use crate::report::{Analysis, CheckReport};

/// A longer text is cut short in a message.
const QUOTED_BYTES: usize = 40;

/// One byte in a row is counted rather than shown if that would take so many characters.
const COUNTED_REPEATS: usize = 24;

/// How many texts, and how many pieces of one, a message shows.
const TEXTS_IN_MESSAGE: usize = 4;

impl Analysis {
    /// All the text of an alarm's failing run, from standard input, arguments, the environment, files and sockets.
    pub fn texts(&self, check: &CheckReport) -> Vec<Text> {
        let has_text = |input: &(_, _)| self.program.input(input.0).kind == InputKind::Text;
        let Some(witness) = check.failing_run().filter(|it| it.inputs().iter().any(has_text)) else {
            return Vec::new();
        };
        Transcript::of(&self.program, witness, &mut Budget::new(MAX_REPLAY_STEPS, &Cancel::default())).texts
    }
}

/// `argv[2] is "AAAAAAAA"`, for each of the last texts.
pub(super) fn tell_texts(transcript: &Transcript) -> Vec<String> {
    let texts = transcript.texts.iter().filter(|text| text.has_ended || text.pieces().next().is_some());
    let mut told: Vec<_> = texts.rev().take(TEXTS_IN_MESSAGE).map(tell_text).collect();
    told.reverse();
    told
}

fn tell_text(text: &Text) -> String {
    let name = source_name(&text.source, text.name.as_deref());
    match text.source {
        TextSource::Descriptor(_) if text.pieces().count() > 1 && text.pieces().count() <= TEXTS_IN_MESSAGE => {
            format!("{name} gives {}", text.pieces().map(literal).collect::<Vec<_>>().join(" then "))
        }
        TextSource::Descriptor(1..) if !text.bytes.is_empty() => format!("{name} gives {}", literal(&text.bytes)),
        TextSource::Environment(_) if text.pieces().next().is_none() => format!("{name} is not set"),
        TextSource::Argument(_) | TextSource::Environment(_) => format!("{name} is {}", literal(&text.bytes)),
        _ if text.bytes.is_empty() => format!("{name} is empty"),
        TextSource::File(_) => format!("{name} holds {}", literal(&text.bytes)),
        _ => format!("{name} is {}", literal(&text.bytes)),
    }
}

/// One piece, as a step of the run.
pub(in crate::report) fn tell_typed(source: &TextSource, typed: &Typed) -> Option<String> {
    let name = source_name(source, None);
    let is_whole = matches!(source, TextSource::Argument(_) | TextSource::Environment(_));
    Some(match typed {
        Typed::Text(bytes) if is_whole => format!("{name} is {}", literal(bytes)),
        Typed::Text(bytes) | Typed::Word(bytes) => format!("reads {} from {name}", literal(bytes)),
        Typed::Number { value, .. } => format!("reads {value} from {name}"),
        Typed::End if is_whole => format!("{name} is not set"),
        Typed::End => format!("{name} has ended"),
        Typed::Name(_) => return None,
    })
}

fn source_name(source: &TextSource, file_name: Option<&[u8]>) -> String {
    match source {
        TextSource::StandardInput | TextSource::Descriptor(0) => "standard input".to_owned(),
        TextSource::File(_) => file_name.map_or("the file".to_owned(), |name| format!("the file {}", literal(name))),
        TextSource::Descriptor(_) => "the socket or file".to_owned(),
        TextSource::Argument(index) => format!("argv[{index}]"),
        TextSource::Environment(name) => format!("${}", escaped(name)),
    }
}

/// In C's quotes. A long run of one byte is counted: `"ab" + 300 × 'A' + "\n"`.
pub(in crate::report) fn literal(bytes: &[u8]) -> String {
    let (mut parts, mut plain, mut room) = (Vec::new(), Vec::new(), QUOTED_BYTES);
    let flush = |plain: &mut Vec<u8>| (!plain.is_empty()).then(|| format!("\"{}\"", escaped(&std::mem::take(plain))));
    for run in bytes.chunk_by(|a, b| a == b) {
        let is_counted = run.len() * escaped(&run[..1]).len() >= COUNTED_REPEATS;
        let cost = if is_counted { QUOTED_BYTES / 4 } else { run.len() };
        let Some(left) = room.checked_sub(cost) else {
            parts.extend(flush(&mut plain));
            return format!("{}… ({})", parts.join(" + "), count(bytes.len() as u64, "byte"));
        };
        room = left;
        if is_counted {
            parts.extend(flush(&mut plain));
            parts.push(format!("{} × '{}'", run.len(), escaped(&run[..1])));
        } else {
            plain.extend(run);
        }
    }
    parts.extend(flush(&mut plain));
    if parts.is_empty() { "\"\"".to_owned() } else { parts.join(" + ") }
}

/// A message keeps the backtick for program text.
fn escaped(bytes: &[u8]) -> String {
    let escape = |(index, &byte): (usize, &u8)| match byte {
        0 if !bytes.get(index + 1).is_some_and(u8::is_ascii_digit) => r"\0".to_owned(),
        b'`' => r"\x60".to_owned(),
        b'\'' => "'".to_owned(),
        _ => byte.escape_ascii().to_string(),
    };
    bytes.iter().enumerate().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_literal_is_short_and_on_one_line() {
        assert_eq!(literal(b"10\n`\xff"), r#""10\n\x60\xff""#);
        assert_eq!(literal(&[b"ab", &[b'A'; 300][..], b"\n"].concat()), r#""ab" + 300 × 'A' + "\n""#);
        assert_eq!(literal(&b"ab".repeat(100)), format!("\"{}\"… (200 bytes)", "ab".repeat(20)));
        assert_eq!(literal(&[0; 16]), r"16 × '\0'");
        assert_eq!(literal(b""), "\"\"");
    }
}
