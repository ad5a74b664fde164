//! Definition, references and rename.

use pincer_ir::text::Span;

use super::names::{NameKind, Names, Occurrence, Role};
use crate::document::{Document, Parsed};
use crate::lexer::{continues_name, starts_name};
use crate::lower::INPUT_FUNCTIONS;
use crate::token::Kind;
use crate::tree::{Damage, Stmt};
use crate::{Edit, apply};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reference {
    pub span: Span,
    pub is_definition: bool,
    pub is_write: bool,
}

impl Names {
    /// The name that the cursor is in or just after.
    fn under(&self, source: &Parsed, offset: usize) -> Option<Occurrence> {
        let after = self.occurrences.partition_point(|it| source.token(it.token).span.start as usize <= offset);
        self.occurrences[..after].last().copied().filter(|it| offset <= source.token(it.token).span.end as usize)
    }

    pub(super) fn reference(&self, source: &Parsed, occurrence: &Occurrence) -> Reference {
        let binding = &self.bindings[occurrence.binding];
        let is_callable = matches!(binding.kind, NameKind::Function | NameKind::Builtin);
        Reference {
            span: source.token(occurrence.token).span,
            is_definition: binding.definition == occurrence.token && (!is_callable || binding.role == Role::Declare),
            is_write: occurrence.role != Role::Read && !is_callable && binding.kind != NameKind::Label,
        }
    }
}

impl Document {
    /// Where the name is declared; for a plain variable, its first assignment, or else its first use.
    pub fn definition(&self, offset: usize) -> Option<Span> {
        self.references(offset).into_iter().find(|it| it.is_definition).map(|it| it.span)
    }

    /// Every use of what the name means here, in source order.
    pub fn references(&self, offset: usize) -> Vec<Reference> {
        let (source, names) = (self.parsed(), Names::new(self.parsed()));
        let uses = names.under(source, offset).into_iter().flat_map(|found| names.of(found.binding));
        uses.map(|occurrence| names.reference(source, occurrence)).collect()
    }

    /// The name at the offset, or why it cannot be renamed.
    pub fn renamable(&self, offset: usize) -> Result<Span, String> {
        let found = self.name_to_change(&Names::new(self.parsed()), offset)?;
        Ok(self.parsed().token(found.token).span)
    }

    /// Refuses a name with which any name in the file would come to mean something else.
    pub fn rename(&self, offset: usize, name: &str) -> Result<Vec<Edit>, String> {
        let (source, names) = (self.parsed(), Names::new(self.parsed()));
        let found = self.name_to_change(&names, offset)?;
        if !name.starts_with(starts_name) || !name.chars().all(continues_name) {
            return Err(format!("`{name}` is not a name: use letters, digits, `_` and `'`, and start with a letter"));
        } else if Kind::of_word(name) != Kind::Name {
            return Err(format!("`{name}` is a keyword"));
        } else if names.bindings[found.binding].kind == NameKind::Function && INPUT_FUNCTIONS.contains(&name) {
            return Err(format!("`{name}` is built in"));
        }
        let edits: Vec<Edit> = names.of(found.binding).map(|it| (source.token(it.token).span, name.into())).collect();
        let mut renamed = self.clone();
        renamed.update(apply(&source.text, &edits).into());
        // Bindings are numbered by first use, so the same numbers are the same meanings.
        let meanings = |names: Names| names.occurrences.into_iter().map(|it| it.binding);
        if meanings(Names::new(renamed.parsed())).eq(meanings(names)) {
            Ok(edits)
        } else {
            Err(format!("`{name}` already names something else here, so renaming would change what the program does"))
        }
    }

    fn name_to_change(&self, names: &Names, offset: usize) -> Result<Occurrence, String> {
        let source = self.parsed();
        let found = names.under(source, offset).ok_or("there is no variable, function or label here to rename")?;
        if names.bindings[found.binding].kind == NameKind::Builtin {
            return Err(format!("`{}` is built in", source.spelling(found.token)));
        }
        let blurs_scopes = |(index, statement): (usize, &Stmt)| match statement.damage {
            Damage::None => false,
            Damage::Unclosed | Damage::Stray => true,
            _ => (statement.first..source.header_end(index))
                .any(|it| matches!(source.kind(it), Kind::Let | Kind::Function | Kind::OpenComment)),
        };
        if source.tree.statements.iter().enumerate().any(blurs_scopes) {
            return Err("a syntax error leaves it unclear where this name reaches: mend that first".into());
        }
        Ok(found)
    }
}
