//! The features that need only the parse of a While text.

use pincer_ir::text::Span;
use pincer_while::{CompletionKind, Document, NameKind, Symbol, TokenClass};
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::*;

use super::capabilities::Capabilities;
use super::position::Source;
use super::revision::Snapshot;
use super::{actions, formatting};

/// The protocol's `RequestFailed`: the request was well formed, and the message tells the user why it cannot be done.
const REQUEST_FAILED: i64 = -32803;

const TOKEN_TYPES: [&str; 8] =
    ["keyword", "operator", "number", "comment", "variable", "parameter", "function", "label"];
const TOKEN_MODIFIERS: [&str; 3] = ["declaration", "modification", "defaultLibrary"];

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend {
        token_types: TOKEN_TYPES.map(SemanticTokenType::new).into(),
        token_modifiers: TOKEN_MODIFIERS.map(SemanticTokenModifier::new).into(),
    }
}

pub struct Parsed<'a> {
    snapshot: &'a Snapshot,
    source: &'a Source,
    syntax: &'a Document,
    client: &'a Capabilities,
}

impl<'a> Parsed<'a> {
    /// `None` for C.
    pub fn new(snapshot: &'a Snapshot, client: &'a Capabilities) -> Option<Parsed<'a>> {
        Some(Parsed { snapshot, syntax: snapshot.syntax()?, source: snapshot.source(), client })
    }

    pub fn tokens(&self, range: Option<Range>) -> SemanticTokens {
        let span = range.map_or(Span::new(0, self.source.text.len()), |range| self.source.span(range));
        let mut last = Position::default();
        let tokens = self.syntax.semantic_tokens(span).into_iter().map(|token| {
            let Range { start, end } = self.source.range(token.span);
            let previous = std::mem::replace(&mut last, start);
            let modifiers = [token.is_definition, token.is_write, token.class == TokenClass::Name(NameKind::Builtin)];
            SemanticToken {
                delta_line: start.line - previous.line,
                delta_start: start.character - if start.line == previous.line { previous.character } else { 0 },
                length: end.character - start.character,
                token_type: token_type(token.class),
                token_modifiers_bitset: modifiers.iter().rev().fold(0, |bits, &is_set| bits << 1 | u32::from(is_set)),
            }
        });
        SemanticTokens { result_id: None, data: tokens.collect() }
    }

    pub fn completions(&self, position: Position) -> Vec<CompletionItem> {
        let mut completions = self.syntax.completions(self.source.offset(position));
        if !self.client.snippets {
            // What is left of a snippet is the keyword that it starts with.
            completions.retain_mut(|completion| {
                completion.label.truncate(completion.label.find(' ').unwrap_or(usize::MAX));
                completion.kind != CompletionKind::Snippet
                    || completion.snippet.as_ref().is_some_and(|snippet| snippet.starts_with(&completion.label))
            });
            completions.dedup_by(|a, b| a.label == b.label);
        }
        let items = completions.into_iter().enumerate().map(|(rank, completion)| {
            let snippet = completion.snippet.filter(|_| self.client.snippets);
            CompletionItem {
                label: completion.label,
                kind: Some(match completion.kind {
                    CompletionKind::Snippet if snippet.is_some() => CompletionItemKind::SNIPPET,
                    CompletionKind::Keyword | CompletionKind::Snippet => CompletionItemKind::KEYWORD,
                    CompletionKind::Name(NameKind::Function | NameKind::Builtin) => CompletionItemKind::FUNCTION,
                    CompletionKind::Name(_) => CompletionItemKind::VARIABLE,
                }),
                detail: Some(completion.detail).filter(|detail| !detail.is_empty()),
                sort_text: Some(format!("{rank:06}")),
                insert_text_format: snippet.as_ref().map(|_| InsertTextFormat::SNIPPET),
                insert_text: snippet,
                ..CompletionItem::default()
            }
        });
        items.collect()
    }

    pub fn definition(&self, position: Position) -> Option<Location> {
        self.syntax.definition(self.source.offset(position)).map(|span| self.location(span))
    }

    pub fn references(&self, position: Position, with_declaration: bool) -> Vec<Location> {
        let references = self.syntax.references(self.source.offset(position)).into_iter();
        references.filter(|it| with_declaration || !it.is_definition).map(|it| self.location(it.span)).collect()
    }

    pub fn highlights(&self, position: Position) -> Vec<DocumentHighlight> {
        let highlights = self.syntax.references(self.source.offset(position)).into_iter().map(|reference| {
            let kind = if reference.is_write { DocumentHighlightKind::WRITE } else { DocumentHighlightKind::READ };
            DocumentHighlight { range: self.source.range(reference.span), kind: Some(kind) }
        });
        highlights.collect()
    }

    pub fn renamable(&self, position: Position) -> Result<PrepareRenameResponse> {
        let span = self.syntax.renamable(self.source.offset(position)).map_err(refusal)?;
        Ok(PrepareRenameResponse::Range(self.source.range(span)))
    }

    pub fn rename(&self, position: Position, name: &str) -> Result<WorkspaceEdit> {
        let edits = self.syntax.rename(self.source.offset(position), name).map_err(refusal)?;
        Ok(actions::workspace_edit(self.snapshot, self.client, edits))
    }

    pub fn symbols(&self) -> DocumentSymbolResponse {
        let symbols = self.syntax.symbols();
        if self.client.nested_symbols {
            return symbols.iter().map(|symbol| self.nested_symbol(symbol)).collect::<Vec<_>>().into();
        }
        let mut flat = Vec::new();
        self.flatten(&symbols, None, &mut flat);
        flat.into()
    }

    #[expect(deprecated, reason = "the struct has a deprecated field and no default")]
    fn nested_symbol(&self, symbol: &Symbol) -> DocumentSymbol {
        let children: Vec<_> = symbol.children.iter().map(|child| self.nested_symbol(child)).collect();
        DocumentSymbol {
            name: symbol.name.to_string(),
            detail: Some(symbol.detail.clone()).filter(|detail| !detail.is_empty()),
            kind: symbol_kind(symbol.kind),
            tags: None,
            deprecated: None,
            range: self.source.range(symbol.span),
            selection_range: self.source.range(symbol.name_span),
            children: Some(children).filter(|children| !children.is_empty()),
        }
    }

    #[expect(deprecated, reason = "the struct has a deprecated field and no default")]
    fn flatten(&self, symbols: &[Symbol], container: Option<&str>, flat: &mut Vec<SymbolInformation>) {
        for symbol in symbols {
            flat.push(SymbolInformation {
                name: symbol.name.to_string(),
                kind: symbol_kind(symbol.kind),
                tags: None,
                deprecated: None,
                location: self.location(symbol.span),
                container_name: container.map(str::to_owned),
            });
            self.flatten(&symbol.children, Some(&symbol.name), flat);
        }
    }

    pub fn folds(&self) -> Vec<FoldingRange> {
        let folds = self.syntax.folds().into_iter().map(|fold| {
            let Range { start, end } = self.source.range(fold.span);
            let kind = fold.is_comment.then_some(FoldingRangeKind::Comment);
            FoldingRange { start_line: start.line, end_line: end.line, kind, ..FoldingRange::default() }
        });
        folds
            .filter(|fold| fold.start_line < fold.end_line)
            .take(self.client.folding_limit.unwrap_or(usize::MAX))
            .collect()
    }

    /// `None` for a text with syntax errors, which its diagnostics already show.
    pub fn format(&self) -> Option<Vec<TextEdit>> {
        let edits = formatting::edits(&self.source.text, &self.syntax.format().ok()?);
        Some(edits.into_iter().map(|edit| self.source.edit(edit)).collect())
    }

    fn location(&self, span: Span) -> Location {
        Location::new(self.snapshot.file.uri.clone(), self.source.range(span))
    }
}

/// An index into `TOKEN_TYPES`.
fn token_type(class: TokenClass) -> u32 {
    match class {
        TokenClass::Keyword => 0,
        TokenClass::Operator => 1,
        TokenClass::Number => 2,
        TokenClass::Comment => 3,
        TokenClass::Name(NameKind::Variable | NameKind::Array) => 4,
        TokenClass::Name(NameKind::Parameter) => 5,
        TokenClass::Name(NameKind::Function | NameKind::Builtin) => 6,
        TokenClass::Name(NameKind::Label) => 7,
    }
}

/// Only kinds that every client knows.
fn symbol_kind(kind: NameKind) -> SymbolKind {
    match kind {
        NameKind::Variable | NameKind::Parameter => SymbolKind::VARIABLE,
        NameKind::Array => SymbolKind::ARRAY,
        NameKind::Function | NameKind::Builtin => SymbolKind::FUNCTION,
        NameKind::Label => SymbolKind::CONSTANT,
    }
}

fn refusal(reason: String) -> Error {
    Error { code: ErrorCode::ServerError(REQUEST_FAILED), message: reason.into(), data: None }
}
