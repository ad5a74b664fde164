//! The files in which a run can stop: the launched one, and those that it is linked with.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pincer_ir::text::{Lines, Span};
use pincer_ir::{FileId, Point, Program};

pub struct File {
    pub id: FileId,
    pub path: PathBuf,
    text: Arc<str>,
    pub lines: Lines,
    /// In source order.
    pub statements: Vec<(Span, Point)>,
}

impl File {
    /// The launched one, at `path`, comes first.
    pub fn all(program: &Program, path: &Path) -> Vec<File> {
        let linked = program.linked.iter().filter_map(|file| {
            Some(File::new(program, file.id, as_seen_from(path, program.path(file.id)?.as_ref()), &file.text))
        });
        std::iter::once(File::new(program, FileId::MAIN, path.to_owned(), &program.text)).chain(linked).collect()
    }

    fn new(program: &Program, id: FileId, path: PathBuf, text: &Arc<str>) -> File {
        let mut statements = Vec::new();
        for function in program.function_ids().filter(|&function| program.written_in(function) == Some(id)) {
            let own = program.written_source(function).statements.iter();
            statements.extend(own.map(|statement| (statement.span, Point { function, node: statement.node })));
        }
        statements.sort_by_key(|statement| statement.0.start);
        File { id, path, text: text.clone(), lines: Lines::new(text), statements }
    }

    /// The first statement that starts on this line or after it, with its own line.
    pub fn statement_from(&self, line: usize) -> Option<(usize, Point)> {
        let start = self.lines.span(line)?.start;
        let (span, point) = self.statements.get(self.statements.partition_point(|it| it.0.start < start))?;
        Some((self.lines.line(span.start), *point))
    }

    /// The line and the column in UTF-16 units, both from 1.
    pub fn position(&self, offset: u32) -> (usize, usize) {
        let line = self.lines.line(offset);
        let before = Span { start: self.lines.span(line).unwrap_or_default().start, end: offset };
        (line, 1 + before.of(&self.text).encode_utf16().count())
    }
}

/// By way of the same symbolic links as `launched`, or an editor would open the file a second time.
fn as_seen_from(launched: &Path, resolved: &Path) -> PathBuf {
    let below = |folder: &Path| Some(folder.join(resolved.strip_prefix(pincer_c::resolved(folder)).ok()?));
    launched.ancestors().skip(1).find_map(below).unwrap_or_else(|| resolved.to_owned())
}
