//! The frames that carry the messages of both protocols, LSP and DAP: a `Content-Length` header, and a body.

use std::io::{self, BufRead, Read};

/// A longer body is skipped unread.
const MAX_BODY_BYTES: u64 = 256 << 20;
/// A longer header line is read in pieces.
const MAX_HEADER_BYTES: u64 = 1 << 20;
const LENGTH_HEADER: &str = "content-length:";

/// The next body or why it was skipped, or `None` at the end of the input.
pub fn read_body(input: &mut impl BufRead) -> Option<Result<Vec<u8>, String>> {
    let length = read_length(input)?;
    let mut limited = input.take(length);
    if length > MAX_BODY_BYTES {
        io::copy(&mut limited, &mut io::sink()).ok()?;
        return Some(Err(format!("a message may have at most {MAX_BODY_BYTES} bytes")));
    }
    let mut body = Vec::new();
    limited.read_to_end(&mut body).ok()?;
    (body.len() as u64 == length).then_some(Ok(body))
}

/// Reads up to the blank line after a length. The header may start mid-line, behind the rest of a body whose own length
/// was wrong.
fn read_length(input: &mut impl BufRead) -> Option<u64> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.take(MAX_HEADER_BYTES).read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, value)) = line.rsplit_once(LENGTH_HEADER) {
            length = value.trim().parse().ok();
        } else if length.is_some() && line.trim().is_empty() {
            return length;
        }
    }
}
