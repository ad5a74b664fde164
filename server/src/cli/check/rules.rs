//! The rules of the SARIF log: one for each diagnostic code.

use pincer_ir::CheckKind;
use serde_json::{Value, json};

/// How a run fails a check of the kind, and what mends that.
fn advice(kind: CheckKind) -> (&'static str, &'static str) {
    match kind {
        CheckKind::Assertion => {
            ("fails an assertion", "Make the condition hold on every path, or correct the assertion.")
        }
        CheckKind::DivisionByZero => ("divides by zero", "Test the divisor before the division or remainder."),
        CheckKind::IndexOutOfBounds => {
            ("indexes an array out of bounds", "Test the index against both ends of the array.")
        }
        CheckKind::SignedOverflow => {
            ("overflows a signed integer", "Bound the operands, or compute in a wider or unsigned type.")
        }
        CheckKind::InvalidShift => (
            "makes an invalid shift",
            "Keep the amount from 0 to below the type's width, and shift no negative value to the left.",
        ),
        CheckKind::NullDereference => ("uses a null pointer", "Test the pointer before it is used."),
        CheckKind::OutOfBounds => (
            "reads or writes outside an object",
            "Test the offset and the length against the object's size, and leave room for a string's final 0.",
        ),
        CheckKind::UseAfterFree => (
            "uses an object that was freed",
            "Free the object after its last use, and keep no pointer across `realloc`.",
        ),
        CheckKind::UseAfterScope => {
            ("uses a variable whose scope has ended", "Declare the variable in an outer scope, or allocate it.")
        }
        CheckKind::InvalidFree => {
            ("frees what is not a live heap object", "Free each object once, by the pointer that its allocation gave.")
        }
        CheckKind::UninitialisedRead => ("uses a value that was never written", "Give it a value on every path."),
        CheckKind::MemoryLeak => {
            ("loses the last pointer to a heap object", "Free the object on this path, or keep a pointer to it.")
        }
        CheckKind::UnsignedOverflow => {
            ("wraps an unsigned integer around", "Bound the operands, or compute in a wider type.")
        }
        CheckKind::LossyConversion => {
            ("changes a value by an implicit conversion", "Bound the value, or cast it if the change is meant.")
        }
        _ => ("fails this check", "See the message."),
    }
}

const SILENCE: &str = "A comment with `pincer: ignore` on the line silences the result.";

pub fn all() -> Vec<Value> {
    let alarms = CheckKind::ALL.iter().flat_map(|&kind| {
        let ((failure, remedy), kind) = (advice(kind), kind.name());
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
