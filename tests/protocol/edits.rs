//! After any sequence of edits, the results are those of the text opened afresh.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::editor::{Editor, UNTITLED, rich};

const SEEDS: u64 = 6;
const ROUNDS: usize = 20;

const STATEMENTS: &[&str] = &[
    "n := rand(0, 20)",
    "d := n - 7",
    "d := 2 * d + 1",
    "값 := 100 / d /* 😀 */",
    "assert n < 15",
    "assert i <= n",
    "assume d > 0",
    "i := 0\nwhile i < n {\n  i := i + 1\n  s := s + 2\n}",
    "if n < 0 {\n  print 1\n} else {\n  n := n + 1\n}",
    "array a[8]\na[n mod 9] := d",
    "print half(n) // pincer: ignore",
    "n := half(d)",
];
const FUNCTION: &str = "function half(x) {\n  return 10 / (x - 3)\n}\n";
const KEYSTROKES: &[&str] =
    &["", "", "1", "0", " ", "\n", "\r\n", "{", "}", "(", "/*", "//", "od", ":=", "-", "한", "😀"];

/// An edit as its start, the old text there, and the new one.
type Edit = (usize, String, String);

fn random_edit(editor: &Editor, random: &mut Rng) -> Edit {
    let (text, offsets) = (&editor.text, editor.offsets().collect::<Vec<_>>());
    let first = random.usize(..offsets.len());
    let start = offsets[first];
    let line_start = text[..start].rfind('\n').map_or(0, |end| end + 1);
    let digit = text[start..].find(|letter: char| letter.is_ascii_digit()).map(|distance| start + distance);
    match (random.u8(..4), digit) {
        (0, _) => (line_start, String::new(), format!("{}\n", random.choice(STATEMENTS).unwrap())),
        (1, Some(digit)) => (digit, text[digit..=digit].to_owned(), random.u8(..30).to_string()),
        _ => {
            let end = offsets[(first + random.usize(..6)).min(offsets.len() - 1)];
            (start, text[start..end].to_owned(), (*random.choice(KEYSTROKES).unwrap()).to_owned())
        }
    }
}

fn results(editor: &mut Editor) -> [Value; 3] {
    let methods = ["textDocument/inlayHint", "textDocument/semanticTokens/full"];
    [editor.settle(), editor.request_all(methods[0]), editor.request_all(methods[1])]
}

#[test]
fn edits_through_broken_states_end_as_a_fresh_start_does() {
    let (mut broken, mut with_alarms) = (0, 0);
    for seed in 0..SEEDS {
        let mut random = Rng::with_seed(seed);
        let statements: Vec<_> = (0..8).map(|_| *random.choice(STATEMENTS).unwrap()).collect();
        let mut capabilities = rich();
        capabilities["general"] = json!({"positionEncodings": [if seed % 2 == 0 { "utf-8" } else { "utf-16" }]});
        let mut editor = Editor::with(capabilities.clone(), &format!("{FUNCTION}{}\n", statements.join("\n")));
        let mut fresh = Editor::start(json!({"capabilities": capabilities}));
        let mut since_whole: Vec<Edit> = Vec::new();
        for round in 0..ROUNDS {
            if !since_whole.is_empty() && random.bool() {
                for (start, old, new) in since_whole.drain(..).rev() {
                    editor.splice(start, start + new.len(), &old);
                }
            }
            // Several at once, so that some analyses are cancelled on their way.
            for _ in 0..random.usize(1..4) {
                let (start, old, new) = random_edit(&editor, &mut random);
                editor.splice(start, start + old.len(), &new);
                since_whole.push((start, old, new));
            }
            fresh.open(UNTITLED, &editor.text);
            let expected = results(&mut fresh);
            fresh.close(UNTITLED);
            assert_eq!(results(&mut editor), expected, "seed {seed}, round {round}:\n{}", editor.text);

            let diagnostics = expected[0].to_string();
            with_alarms += usize::from(diagnostics.contains("Confirmed:"));
            if diagnostics.contains(r#""code":"syntax""#) {
                broken += 1;
            } else {
                since_whole.clear();
            }
        }
    }
    assert!(broken > ROUNDS && with_alarms > ROUNDS, "{broken} broken texts and {with_alarms} with alarms");
}
