//! Why a file has no program at all. Syntax errors are not of this kind: they are in `Program::errors`.

use crate::encoding::DecodeError;

pub struct Problem {
    /// Line and column.
    pub position: Option<(usize, usize)>,
    pub message: String,
}

impl Problem {
    pub fn of_file(message: String) -> Problem {
        Problem { position: None, message }
    }

    /// The message after the file's name and the position.
    pub fn in_file(&self, name: &str) -> String {
        match self.position {
            Some((line, column)) => format!("{name}:{line}:{column}: {}", self.message),
            None => format!("{name}: {}", self.message),
        }
    }
}

impl From<DecodeError> for Problem {
    fn from(error: DecodeError) -> Problem {
        Problem { position: Some((error.line, error.column)), message: error.message }
    }
}
