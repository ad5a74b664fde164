//! The witness as data for the harness.

use std::fmt::Write;

use pincer_ir::IntType;
use pincer_ir::interpreter::TextSource;
use pincer_ir::number::Int;

use super::recording::{InputFunction, Recording};

/// A string literal that holds no character with a meaning of its own.
pub fn string(bytes: &[u8]) -> String {
    let spell = |&byte: &u8| match byte {
        b'\n' => "\\n".to_owned(),
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).into(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", bytes.iter().map(spell).collect::<String>())
}

/// A constant that any type which holds the value converts to it.
pub fn number(value: &Int) -> String {
    let bits = value.low_bits();
    match value.to_i64() {
        Some(small) if small != i64::MIN => small.to_string(),
        Some(_) => format!("({} - 1)", i64::MIN + 1),
        None if bits >> 64 == 0 => format!("{bits}u"),
        None => format!("((unsigned __int128){}u << 64 | {}u)", bits >> 64, bits as u64),
    }
}

fn type_name(ty: IntType) -> String {
    match (ty.bits.next_power_of_two().max(8), ty.signed) {
        (128, true) => "__int128".to_owned(),
        (128, false) => "unsigned __int128".to_owned(),
        (bits, signed) => format!("{}int{bits}_t", if signed { "" } else { "u" }),
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.map(|item| format!("\n    {item},")).collect()
}

fn text(descriptor: i64, bytes: &[u8]) -> String {
    format!("{{{descriptor}, {}, {}}}", string(bytes), bytes.len())
}

pub fn witness(recording: &Recording, functions: &[InputFunction]) -> String {
    let mut out =
        "/* The failing run, for harness.c. The first row of each table of texts is not used. */\n\n".to_owned();
    for (index, InputFunction { name, ty, results }) in functions.iter().enumerate() {
        let results = results.iter().map(number).collect::<Vec<_>>().join(", ");
        _ = writeln!(out, "INPUT({}, input_{index}, {}, {results})", type_name(*ty), string(name.as_bytes()));
    }
    let failing = list(recording.failing_calls.iter().map(u64::to_string));
    // Each is named when it is opened, so they are in that order.
    let files = list(
        recording
            .transcript
            .texts
            .iter()
            .filter(|it| matches!(it.source, TextSource::File(_)))
            .map(|it| text(0, &it.bytes)),
    );
    let pieces = list(recording.pieces.iter().map(|(descriptor, bytes)| text(*descriptor, bytes)));
    let variables = list(environment(recording).map(|(name, value)| format!("{}, {}", string(name), string(value))));
    let name = recording.transcript.text(&TextSource::Argument(0)).map_or("NULL".to_owned(), |it| string(&it.bytes));
    out + &format!(
        "\nstatic const unsigned long failing_calls[] = {{0,{failing}}};\n\
         static const struct text files[] = {{{{0}},{files}}};\n\
         static const struct text pieces[] = {{{{0}},{pieces}}};\n\
         static const char *const variables[] = {{{variables} NULL}};\n\
         static const char *const program_name = {name};\n"
    )
}

/// The variables that are set, with their values.
fn environment(recording: &Recording) -> impl Iterator<Item = (&[u8], &[u8])> {
    recording.transcript.texts.iter().filter_map(|text| match &text.source {
        TextSource::Environment(name) => Some((&name[..], text.pieces().next()?)),
        _ => None,
    })
}

/// Assembly that lets the harness's definitions win over the program's.
pub fn replaced(functions: &[InputFunction]) -> String {
    let names = functions.iter().map(|function| function.name.as_str()).chain(["reach_error", "__VERIFIER_error"]);
    names.map(|name| format!("\t.weak {}\n", string(name.as_bytes()))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_cannot_end_its_literal_or_form_a_trigraph() {
        assert_eq!(string(b"a\"\\??/\n\x001\xff"), r#""a\042\134\077\077/\n\0001\377""#);
    }
}
