//! Lowers only what an edit touches. The result always equals that of the text opened afresh.
//!
//! An edit between the braces of one function is lexed, parsed and lowered apart from the rest of the file, whose
//! places merely move. Where that could miss a change of structure, the file is parsed, and each function whose text
//! and callees are as before is taken over.

use std::sync::Arc;

use pincer_ir::text::Span;
use pincer_ir::{Function, SourceError};

use super::file::{Lowered, Unit, clobber_work};
use crate::document::{Parsed, difference};
use crate::lexer::Lexed;
use crate::limits::{MAX_ERRORS, MAX_FILE_BYTES, MAX_TOKENS};
use crate::token::Kind;
use crate::tree::Damage;

/// In the tree of one function's text, after the list that holds it.
const DEFINITION: usize = 1;

impl Lowered {
    /// `None` unless `text` differs only inside one function's body, in a way that cannot affect the rest.
    pub fn edited_in_function(&self, text: &Arc<str>) -> Option<Lowered> {
        let old = &*self.program;
        let Some(edit) = difference(&old.text, text) else { return Some(self.clone()) };
        let id = old.functions[1..].partition_point(|function| (function.span.start as usize) < edit.start);
        let (definition, span) = (self.definitions[id.checked_sub(1)?], old.functions[id].span);
        let is_inside = definition.stands_alone && edit.old_end < span.end as usize;
        if !is_inside || self.misshapen || old.errors.len() >= MAX_ERRORS || text.len() > MAX_FILE_BYTES {
            return None;
        }
        let before = Lexed::part(&old.text, span, self.evidence);
        let brace = before.tokens.iter().find(|token| token.kind == Kind::OpenBrace)?;
        let is_braced = before.tokens[before.tokens.len() - 2].kind == Kind::CloseBrace;
        let has_inner = before.tokens[1..].iter().any(|token| token.kind == Kind::Function);
        if edit.start < brace.span.end as usize || !is_braced || has_inner {
            return None;
        }

        let shift = text.len() as i32 - old.text.len() as i32;
        let new_span = Span { end: span.end.wrapping_add_signed(shift), ..span };
        let outside = self.evidence - before.evidence;
        let source = Parsed::new(text.clone(), Lexed::part(text, new_span, outside), None);
        let mut unit = Unit::new(&source);
        let tokens = self.tokens - before.tokens.len() + source.lexed.tokens.len();
        let is_one_function = source.definitions() == [DEFINITION]
            && source.statement_span(DEFINITION) == new_span
            && source.statement(DEFINITION).damage == Damage::None;
        if !is_one_function || unit.misshapen || source.lexed.dialect != self.evidence.dialect() || tokens > MAX_TOKENS
        {
            return None;
        }

        let moved_offset = |offset: u32| if offset < span.end { offset } else { offset.wrapping_add_signed(shift) };
        let moved = |span: Span| Span { start: moved_offset(span.start), end: moved_offset(span.end) };
        (unit.signatures, unit.definitions) = (self.signatures.clone(), self.definitions.clone());
        unit.definitions[id..].iter_mut().for_each(|later| later.name = moved(later.name));
        let (mut function, is_intact) = unit.define(DEFINITION);
        unit.definitions[id - 1].is_intact = is_intact;
        if function.body == old.functions[id].body {
            function.body = old.functions[id].body.clone();
        }
        let clobber_work = self.clobber_work - clobber_work(&old.functions[id]) + clobber_work(&function);

        // What is wrong with the function's name was found among all the names.
        let is_kept = |error: &&SourceError| !span.covers(error.span) || error.span == definition.name;
        unit.errors.extend(old.errors.iter().filter(is_kept).map(|error| error.with_spans(moved)));
        unit.warnings.extend(old.warnings.iter().filter(is_kept).map(|warning| warning.with_spans(moved)));
        let ignore_comments = old.ignore_comments.iter().copied().filter(|&it| !span.covers(it)).map(moved).collect();
        let top = &old.functions[0];
        let top = Function::new(top.name, top.file, moved(top.span), top.body.clone(), top.source().with_spans(moved));
        let mut functions = Vec::with_capacity(old.functions.len());
        functions.extend([top].into_iter().chain(old.functions[1..id].iter().cloned()).chain([function]));
        functions.extend(old.functions[id + 1..].iter().map(|later| later.moved(shift)));
        let program = Arc::new(unit.finish(functions, ignore_comments));
        let (definitions, evidence) = (unit.definitions, outside + source.lexed.evidence);
        (program.errors.len() < MAX_ERRORS).then(|| Lowered {
            program,
            definitions,
            evidence,
            tokens,
            clobber_work,
            ..self.clone()
        })
    }
}

impl Unit<'_> {
    /// The function of `earlier` that lowering this definition would give again.
    pub fn reuse(&mut self, root: usize, earlier: &Lowered) -> Option<Function> {
        let (source, statement) = (self.source, self.source.statement(root));
        let (name, span) = (source.spelling(source.function_name(root)?), source.statement_span(root));
        let index = earlier.signatures.get(name)?.definition;
        let (definition, old) = (earlier.definitions[index], &earlier.program.functions[index + 1]);
        let is_as_before = |name: &str| {
            let [now, before] = [&self.signatures, &earlier.signatures].map(|all| all.get(name)?.arity);
            now.is_some() && now == before
        };
        let is_same = definition.is_intact
            && statement.clean
            && source.lexed.dialect == earlier.evidence.dialect()
            && source.token(statement.first).indent == definition.indent
            && span.of(&source.text) == old.span.of(&earlier.program.text)
            && is_as_before(name)
            && old.body.outline().calls.iter().all(|(_, callee)| is_as_before(callee))
            && !(self.has_stray && (root..root + statement.size as usize).any(|inner| self.ends_too_early(inner)));
        is_same.then(|| {
            let (shift, warnings) = (span.start as i32 - old.span.start as i32, &earlier.program.warnings);
            let own = &warnings[warnings.partition_point(|warning| warning.span.start < old.span.start)..];
            let own = own.iter().take_while(|warning| old.span.covers(warning.span));
            self.warnings.extend(own.map(|warning| warning.with_spans(|span| span.moved(shift))));
            old.moved(shift)
        })
    }
}
