//! The real text that a C program reads in `pincer run`: standard input, its arguments and the environment.

use std::ffi::OsString;
use std::io::{self, BufRead, IsTerminal, Read};

use pincer_ir::Extent;
use pincer_ir::interpreter::{Supplied, TextSource};
use pincer_ir::number::Int;

/// `arguments` starts with the program's name. Files and other descriptors are empty.
pub fn supply(source: &TextSource, extent: Extent, most: u64, arguments: &[OsString]) -> io::Result<Supplied> {
    let whole = |text: OsString| {
        let mut bytes = text.into_encoded_bytes();
        bytes.truncate(most.try_into().unwrap_or(usize::MAX));
        Supplied::Text(bytes)
    };
    Ok(match source {
        TextSource::StandardInput => read(&mut io::stdin().lock(), extent, most, false)?,
        TextSource::Descriptor(0) => read(&mut io::stdin().lock(), extent, most, true)?,
        TextSource::File(_) | TextSource::Descriptor(_) => Supplied::End,
        TextSource::Argument(index) => whole(arguments.get(*index as usize).cloned().unwrap_or_default()),
        TextSource::Environment(name) => {
            let mut variables = std::env::vars_os();
            variables.find(|(key, _)| key.as_encoded_bytes() == name).map_or(Supplied::End, |(_, value)| whole(value))
        }
    })
}

/// `is_one_call` takes no more than has arrived, as `read` does.
fn read(input: &mut impl BufRead, extent: Extent, most: u64, is_one_call: bool) -> io::Result<Supplied> {
    if extent == Extent::Word {
        skip(input, is_space)?;
    }
    let mut text = Vec::new();
    while (text.len() as u64) < most {
        let (byte, is_last_at_hand) = match input.fill_buf()? {
            [] if text.is_empty() => return Ok(Supplied::End),
            [] => break,
            [byte, ..] if extent == Extent::Word && is_space(*byte) => break,
            [byte, rest @ ..] => (*byte, rest.is_empty()),
        };
        input.consume(1);
        text.push(byte);
        if extent == Extent::Line && byte == b'\n' || is_one_call && is_last_at_hand {
            break;
        }
    }
    Ok(Supplied::Text(text))
}

/// The next integer, as `scanf` finds it. What follows it is left for the program to read.
pub fn next_number(radix: u8) -> io::Result<Option<Int>> {
    let (mut input, mut word) = (io::stdin().lock(), String::new());
    skip(&mut input, |byte| is_space(byte) || byte == b',')?;
    while let Some(letter) = input.fill_buf()?.first().map(|&byte| char::from(byte)) {
        match letter {
            '+' | '-' if word.is_empty() => word.push(letter),
            'x' | 'X' if radix == 16 && word.trim_start_matches(['+', '-']) == "0" => {}
            _ if letter.is_digit(radix.into()) => word.push(letter),
            _ => break,
        }
        input.consume(1);
    }
    Ok(i128::from_str_radix(&word, radix.into()).ok().map(Int::from))
}

pub fn next_byte() -> Option<Int> {
    Some(u32::from(io::stdin().lock().bytes().next()?.ok()?).into())
}

/// Whether a person or a list of integers gives the inputs, as far as can be seen yet.
pub fn holds_inputs() -> bool {
    let is_part = |&byte: &u8| is_space(byte) || byte.is_ascii_digit() || ",+-−\u{feff}".as_bytes().contains(&byte);
    let is_list = |start: &[u8]| start.iter().all(is_part) && start.iter().any(u8::is_ascii_digit);
    io::stdin().is_terminal() || io::stdin().lock().fill_buf().is_ok_and(is_list)
}

fn skip(input: &mut impl BufRead, is_skipped: impl Fn(u8) -> bool) -> io::Result<()> {
    while input.fill_buf()?.first().is_some_and(|&byte| is_skipped(byte)) {
        input.consume(1);
    }
    Ok(())
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}
