//! Standard output and error, for a terminal or for a pipe that may close.

use std::io::{self, BufWriter, ErrorKind, Stdout, Write};

use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::{AnsiColor, Style};

use super::source::describe;

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const RED: Style = AnsiColor::BrightRed.on_default().bold();
pub const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub const GREEN: Style = AnsiColor::Green.on_default().bold();

/// Whether a stream takes colour, by `--color`, `NO_COLOR` and its kind.
#[derive(Clone, Copy)]
pub struct Colour(pub bool);

impl Colour {
    pub fn of_stdout() -> Colour {
        Colour(AutoStream::choice(&io::stdout()) != ColorChoice::Never)
    }

    pub fn of_stderr() -> Colour {
        Colour(AutoStream::choice(&io::stderr()) != ColorChoice::Never)
    }

    pub fn paint(self, style: Style, text: &str) -> String {
        if self.0 { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }
}

/// Buffered standard output. A reader that leaves early is no error, so the exit status still tells the result.
pub struct Output {
    writer: BufWriter<Stdout>,
    state: io::Result<()>,
}

impl Output {
    pub fn new() -> Output {
        Output { writer: BufWriter::new(io::stdout()), state: Ok(()) }
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) {
        if self.is_open() {
            self.state = self.writer.write_all(bytes.as_ref());
        }
    }

    pub fn flush(&mut self) {
        if self.is_open() {
            self.state = self.writer.flush();
        }
    }

    pub fn is_open(&self) -> bool {
        self.state.is_ok()
    }

    pub fn finish(mut self) -> Result<(), String> {
        self.flush();
        match self.state {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(format!("cannot write the output: {}", describe(&error)))
            }
            _ => Ok(()),
        }
    }
}

/// Writes all that a command has to print.
pub fn print(bytes: impl AsRef<[u8]>) -> Result<(), String> {
    let mut output = Output::new();
    output.write(bytes);
    output.finish()
}

/// Writes to standard error. If that fails, there is nobody left to tell.
pub fn tell(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub fn tell_error(message: &str) {
    tell(&format!("{}: {}\n", Colour::of_stderr().paint(RED, "error"), printable(message)));
}

/// Text that may quote a program, without the control characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    let is_obeyed = |letter: char| letter.is_control() && !matches!(letter, '\n' | '\t');
    text.replace("\r\n", "\n").replace('\r', "\n").replace(is_obeyed, "\u{fffd}")
}

/// `1 file`, `2 files`.
pub fn count(number: usize, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{number} {noun}{ending}")
}
