//! Reads frames. Nothing that a client sends ends the stream but its end.

use std::borrow::Cow;
use std::io::BufRead;

use serde_json::Value;
use tower_lsp::jsonrpc::{Error, Id, Request, Response};

use crate::framing;

#[derive(Debug, PartialEq)]
pub enum Incoming {
    /// A request or a notification.
    Request(Request),
    Response(Response),
    Invalid(Id, Error),
}

/// The next message, or `None` at the end of the input.
pub fn read(input: &mut impl BufRead) -> Option<Incoming> {
    Some(match framing::read_body(input)? {
        Ok(body) => decode(&body),
        Err(message) => Incoming::Invalid(Id::Null, Error { message: message.into(), ..Error::invalid_request() }),
    })
}

fn decode(body: &[u8]) -> Incoming {
    let body = replace_bad_bytes(body);
    let parsed = serde_json::from_str(&body).or_else(|_| serde_json::from_str(&replace_lone_surrogates(&body)));
    let Ok::<Value, _>(mut message) = parsed else { return Incoming::Invalid(Id::Null, Error::parse_error()) };
    let id = message.get("id").and_then(|id| serde_json::from_value(id.clone()).ok()).unwrap_or(Id::Null);
    let Some(fields) = message.as_object_mut() else { return Incoming::Invalid(id, Error::invalid_request()) };
    if fields.contains_key("method") {
        return serde_json::from_value(message)
            .map_or(Incoming::Invalid(id, Error::invalid_request()), Incoming::Request);
    }
    Incoming::Response(match (fields.remove("error").filter(|error| !error.is_null()), fields.remove("result")) {
        (Some(error), _) => Response::from_error(id, serde_json::from_value(error).unwrap_or(Error::internal_error())),
        (None, None) if id == Id::Null => return Incoming::Invalid(id, Error::invalid_request()),
        // Clients whose language has no null leave the result out.
        (None, result) => Response::from_ok(id, result.unwrap_or_default()),
    })
}

/// Each bad byte becomes the control character SUB, which is one unit in both encodings, so positions stay right.
fn replace_bad_bytes(body: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(body).map(Cow::Borrowed).unwrap_or_else(|_| {
        body.utf8_chunks().map(|chunk| chunk.valid().to_owned() + &r"\u001a".repeat(chunk.invalid().len())).collect()
    })
}

/// Each becomes U+FFFD, which is as long in both encodings.
fn replace_lone_surrogates(json: &str) -> String {
    let unit = |escape: &str| u16::from_str_radix(escape.strip_prefix(r"\u")?.get(..4)?, 16).ok();
    let mut repaired = String::with_capacity(json.len());
    let mut rest = json;
    while let Some(backslash) = rest.find('\\') {
        let (before, escape) = rest.split_at(backslash);
        let (length, replacement) = match unit(escape) {
            Some(0xD800..=0xDBFF) if matches!(unit(&escape[6..]), Some(0xDC00..=0xDFFF)) => (12, None),
            Some(0xD800..=0xDFFF) => (6, Some("\u{FFFD}")),
            _ if escape.starts_with(r"\\") => (2, None),
            _ => (1, None),
        };
        repaired.extend([before, replacement.unwrap_or(&escape[..length])]);
        rest = &escape[length..];
    }
    repaired + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lone_surrogates_are_replaced() {
        let json = r#""\ud83d\ude00 \ud800 \\ud800 \udc00\ud800\n""#;
        let text: String = serde_json::from_str(&replace_lone_surrogates(json)).unwrap();
        assert_eq!(text, "😀 \u{FFFD} \\ud800 \u{FFFD}\u{FFFD}\n");
    }

    #[test]
    fn reading_goes_on_behind_a_wrong_length() {
        let body = r#"{"jsonrpc":"2.0","method":"exit"}"#;
        let stream = format!("Content-Length: 9\r\n\r\n{body}CONTENT-LENGTH:{}\nOther: 1\n\n{body}", body.len());
        let mut input = stream.as_bytes();
        assert_eq!(read(&mut input), Some(Incoming::Invalid(Id::Null, Error::parse_error())));
        assert_eq!(read(&mut input), Some(Incoming::Request(Request::build("exit").finish())));
        assert_eq!(read(&mut input), None);
    }
}
