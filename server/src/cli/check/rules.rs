//! The rules of the SARIF log: one for each diagnostic code.

use serde_json::{Value, json};

/// Each kind of check, how a run fails it, and what mends that.
const CHECKS: &[(&str, &str, &str)] = &[
    ("assertion", "fails an assertion", "Make the condition hold on every path, or correct the assertion."),
    ("division-by-zero", "divides by zero", "Test the divisor before the division or remainder."),
    ("index-out-of-bounds", "indexes an array out of bounds", "Test the index against both ends of the array."),
    ("signed-overflow", "overflows a signed integer", "Bound the operands, or compute in a wider or unsigned type."),
    (
        "invalid-shift",
        "makes an invalid shift",
        "Keep the amount from 0 to below the type's width, and shift no negative value to the left.",
    ),
];

const SILENCE: &str = "A comment with `pincer: ignore` on the line silences the result.";

pub fn all() -> Vec<Value> {
    let alarms = CHECKS.iter().flat_map(|(kind, failure, remedy)| {
        [
            rule(
                &format!("confirmed-{kind}"),
                "error",
                &format!("A run that {failure} was found and replayed."),
                "Pincer executed the program on the inputs that the message names, and it failed here.",
                &format!("{remedy} The code flow shows the failing run and the command that replays it. {SILENCE}"),
            ),
            rule(
                &format!("possible-{kind}"),
                "warning",
                &format!("A run that {failure} could not be ruled out."),
                "Pincer found neither a proof nor a failing run, so the code may be correct.",
                &format!("{remedy} `pincer explain FILE:LINE` tells what a proof lacks. {SILENCE}"),
            ),
        ]
    });
    let others = [
        rule(
            "dead-code",
            "warning",
            "No run reaches this code.",
            "Pincer proved that, for all inputs, the conditions on the way here cannot hold together.",
            &format!(
                "Correct the condition, or remove the code. `pincer explain FILE:LINE` gives the facts. {SILENCE}"
            ),
        ),
        rule(
            "syntax",
            "error",
            "The text does not parse or compile.",
            "Pincer makes no claim about the code that the error may affect.",
            "Correct the text. If a C file does build, give Pincer its flags with `compile_commands.json` or `cflags`.",
        ),
        rule(
            "misread",
            "warning",
            "The text parses, but likely not as it was meant.",
            "The verdicts are about the text as it stands.",
            &format!("Apply the fix, if it says what was meant. {SILENCE}"),
        ),
        rule(
            "not-analysed",
            "error",
            "The file could not be read or analysed.",
            "None of its checks has a verdict.",
            "The message gives the cause. To leave the file out, name it in `.ignore`.",
        ),
    ];
    alarms.chain(others).collect()
}

fn rule(id: &str, level: &str, summary: &str, meaning: &str, help: &str) -> Value {
    json!({
        "id": id,
        "shortDescription": {"text": summary},
        "fullDescription": {"text": format!("{summary} {meaning}")},
        "help": {"text": help, "markdown": help},
        "defaultConfiguration": {"level": level},
    })
}
