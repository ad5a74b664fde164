//! Semantic tokens.

use pincer_ir::text::Span;

use super::names::{NameKind, Names};
use crate::document::Document;
use crate::lexer::starts_name;
use crate::token::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SemanticToken {
    /// Within one line.
    pub span: Span,
    pub class: TokenClass,
    pub is_definition: bool,
    pub is_write: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenClass {
    Keyword,
    Operator,
    Number,
    Comment,
    Name(NameKind),
}

fn class_of(kind: Kind, spelling: &str) -> Option<TokenClass> {
    use Kind::*;
    Some(match kind {
        Number | Infinity => TokenClass::Number,
        Mark | Tag => TokenClass::Name(NameKind::Label),
        OpenComment => TokenClass::Comment,
        ReadInt | Read | Question => TokenClass::Name(NameKind::Builtin),
        Name | Unknown | Eof | Colon | Semicolon | Comma => return None,
        OpenParen | CloseParen | OpenBrace | CloseBrace | OpenBracket | CloseBracket => return None,
        _ if spelling.starts_with(starts_name) => TokenClass::Keyword,
        _ => TokenClass::Operator,
    })
}

impl Document {
    /// Those that overlap `within`, in source order. Punctuation has none.
    pub fn semantic_tokens(&self, within: Span) -> Vec<SemanticToken> {
        let (source, names) = (self.parsed(), Names::new(self.parsed()));
        let overlaps = |span: Span| span.start < within.end && within.start < span.end;
        let mut found = Vec::new();
        for occurrence in names.occurrences.iter().filter(|it| overlaps(source.token(it.token).span)) {
            let super::Reference { span, is_definition, is_write } = names.reference(source, occurrence);
            let class = TokenClass::Name(names.bindings[occurrence.binding].kind);
            found.push(SemanticToken { span, class, is_definition, is_write });
        }
        let others =
            source.lexed.tokens.iter().filter_map(|it| Some((it.span, class_of(it.kind, it.span.of(&source.text))?)));
        let comments = source.lexed.comments.iter().map(|&span| (span, TokenClass::Comment));
        for (span, class) in others.chain(comments).filter(|&(span, _)| overlaps(span)) {
            let mut start = span.start as usize;
            for line in span.of(&source.text).split(['\n', '\r']) {
                let span = Span::new(start, start + line.len());
                if !line.is_empty() && overlaps(span) {
                    found.push(SemanticToken { span, class, is_definition: false, is_write: false });
                }
                start += line.len() + 1;
            }
        }
        found.sort_by_key(|token| token.span);
        found
    }
}
