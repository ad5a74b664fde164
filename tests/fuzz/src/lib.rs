//! What the fuzz targets share: the checks of the property tests, and a way from bytes to While text.

// The checks name these as `crate::…`.
use pincer_while::{Document, apply, compile, format};

#[path = "../../../languages/while/src/tests/invariants.rs"]
pub mod invariants;

const PHRASES: [&str; 64] = [
    "if a then ",
    " else ",
    " fi",
    "while b do ",
    " od",
    "if a { ",
    "while b { ",
    " }",
    "begin ",
    " end",
    "a := ",
    "b := 1",
    "assert ",
    "assume ",
    "print ",
    "skip",
    "break",
    "continue",
    "return ",
    "function f(a, b) { ",
    "f(a, 1)",
    "array t[4]",
    "t[a]",
    "let a = ",
    " in ",
    "if ",
    " then ",
    " and ",
    " or ",
    "not ",
    " mod ",
    "a / b",
    "rand(0, 3)",
    "L: ",
    "\n  ",
    "\n    ",
    "\r\n",
    "/* ",
    " */",
    " // c\n",
    "≤",
    "←",
    "한",
    "😀",
    "\u{a0}",
    "\u{2028}",
    "\u{feff}",
    "done",
    "var a",
    "output ",
    "input(a)",
    " fail",
    " endwhile",
    "random",
    " DO ",
    "while (a) ",
    "(* c",
    "[a := 1]^2",
    "[0, ∞]",
    "②",
    "\n3:  ",
    "ℓ1 ",
    "\nfunction g() {\n",
    "\n}\n",
];

/// ASCII stands for itself, and any other byte for a phrase, so that one mutation can add a whole construct.
pub fn text_of(bytes: &[u8]) -> String {
    let mut text = String::new();
    for &byte in bytes {
        if byte.is_ascii() {
            text.push(byte.into());
        } else {
            text.push_str(PHRASES[usize::from(byte) % PHRASES.len()]);
        }
    }
    text
}
