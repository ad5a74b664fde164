//! Commands for the user to paste into a shell.

use pincer_core::report::{Analysis, Explanation, Replay, Subject};

/// Quoted only where a shell needs it.
pub fn word(word: &str) -> String {
    let is_plain = word.chars().all(|letter| letter.is_alphanumeric() || "/._-+:,=".contains(letter));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// ` --name=value`.
pub fn flag(name: &str, value: &str) -> String {
    format!(" {}", word(&format!("--{name}={value}")))
}

/// A file's name in a form that no command takes for a flag.
pub fn operand(name: &str) -> String {
    if name.starts_with('-') { format!("./{name}") } else { name.to_owned() }
}

/// How `pincer run` comes to read a file as it was analysed.
pub struct Rerun {
    pub path: String,
    /// Each after a space.
    pub flags: String,
}

impl Rerun {
    /// With the flag that has the allocations fail as they do in the subject's failing run.
    pub fn of(mut self, analysis: &Analysis, subject: Subject) -> Rerun {
        if let Subject::Check(index) = subject {
            let failed: Vec<_> =
                analysis.failed_allocations(&analysis.checks()[index]).iter().map(usize::to_string).collect();
            self.flags.extend((!failed.is_empty()).then(|| flag("fail-allocation", &failed.join(","))));
        }
        self
    }

    pub fn command(&self, replay: &Replay) -> String {
        replay.command(&self.path) + &self.flags
    }

    /// The explanation as text, with the whole command.
    pub fn render(&self, analysis: &Analysis, explanation: &Explanation) -> String {
        let text = analysis.render(explanation, &self.path);
        match &explanation.replay {
            Some(replay) => text.replacen(&replay.command(&self.path), &self.command(replay), 1),
            None => text,
        }
    }
}
