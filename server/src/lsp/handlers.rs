//! The protocol's methods, each a thin call into the module that does the job.
//!
//! A handler takes its snapshot before its first await, so it answers about the text as it was when the request came.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};
use tokio::time::timeout;
use tower_lsp::LanguageServer;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::request::RegisterCapability;
use tower_lsp::lsp_types::*;

use super::capabilities::{self, Capabilities};
use super::extensions::{DEBUG, EXPLAIN, Launch, Plot, PlotParams, REPLAY, REPRODUCE, Target};
use super::language::Parsed;
use super::reproduction::Written;
use super::revision::{Cause, Stage, View};
use super::transport::Frame;
use super::workspace::Workspace;
use super::{actions, explanation, hints, hover, lock, off_thread, plot};

/// How long inlay hints wait for the details, in a client that can be told to ask again.
const HINTS_PATIENCE: Duration = Duration::from_millis(500);

pub struct Server(Arc<Workspace>);

impl Server {
    pub fn new(workspace: Arc<Workspace>) -> Server {
        Server(workspace)
    }

    pub fn workspace(&self) -> &Arc<Workspace> {
        &self.0
    }

    pub async fn plot(&self, params: PlotParams) -> Result<Option<Plot>> {
        let uri = params.text_document.uri.clone();
        Ok(self.with_view(&uri, Stage::Complete, move |view, _| plot::plot(view, &params)).await?.flatten())
    }

    /// Waits for the analysis to reach `stage`, then works on it off the handlers' thread.
    async fn with_view<T: Send + 'static>(
        &self,
        uri: &Url,
        stage: Stage,
        work: impl FnOnce(&View, &Capabilities) -> T + Send + 'static,
    ) -> Result<Option<T>> {
        let (Some(view), workspace) = (self.0.view(uri, stage).await?, self.0.clone()) else { return Ok(None) };
        Ok(Some(off_thread(move || work(&view, workspace.client())).await))
    }

    /// Shows the command's result and returns it, or says why there is none.
    async fn execute<T: Serialize + Send + 'static, E: Into<String> + From<&'static str> + Send + 'static>(
        &self,
        params: ExecuteCommandParams,
        command: fn(&View, &Target) -> std::result::Result<T, E>,
        show: fn(&Arc<Workspace>, &T),
    ) -> Result<Option<Value>> {
        let target: Target = serde_json::from_value(params.arguments.into_iter().next().unwrap_or_default())
            .map_err(|error| Error::invalid_params(format!("expected a `uri` and a `position`: {error}")))?;
        let uri = target.uri.clone();
        let outcome = self.with_view(&uri, Stage::Decided, move |view, _| command(view, &target)).await?;
        match outcome.unwrap_or(Err("Pincer has no results for this document.".into())) {
            Ok(found) => {
                show(&self.0, &found);
                Ok(Some(json!(found)))
            }
            Err(reason) => {
                self.0.peer.outbox.show(MessageType::INFO, reason.into());
                Ok(None)
            }
        }
    }

    /// Works on a While text's parse off the handlers' thread. C is left to the C language server.
    async fn with_syntax<T: Send + 'static>(
        &self,
        document: &TextDocumentIdentifier,
        work: impl FnOnce(Parsed) -> Option<T> + Send + 'static,
    ) -> Result<Option<T>> {
        let (Some(snapshot), workspace) = (self.0.snapshot(&document.uri), self.0.clone()) else { return Ok(None) };
        Ok(off_thread(move || work(Parsed::new(&snapshot, workspace.client())?)).await)
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Server {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let (client, capabilities) = capabilities::negotiate(&params);
        let _ = self.0.capabilities.set(client);
        let folders = params.workspace_folders.iter().flatten().map(|folder| &folder.uri);
        *lock(&self.0.roots) = folders.chain(&params.root_uri).filter_map(|uri| uri.to_file_path().ok()).collect();
        self.0.initialize_settings(params.initialization_options.unwrap_or_default());
        let server_info = ServerInfo { name: "pincer".to_owned(), version: Some(env!("CARGO_PKG_VERSION").to_owned()) };
        Ok(InitializeResult { capabilities, server_info: Some(server_info) })
    }

    async fn initialized(&self, _: InitializedParams) {
        let registrations = self.0.client().registrations.clone();
        if !registrations.is_empty() {
            self.0.peer.request::<RegisterCapability>(RegistrationParams { registrations }, drop);
        }
    }

    async fn shutdown(&self) -> Result<()> {
        self.0.stop();
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.0.open(params.text_document);
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        self.0.change(&params.text_document.uri, params.text_document.version, &params.content_changes);
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.0.close(&params.text_document.uri);
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        self.0.change_settings(&params.settings);
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        self.0.change_folders(&params.event);
    }

    async fn did_change_watched_files(&self, _: DidChangeWatchedFilesParams) {
        self.0.snapshots().iter().for_each(|snapshot| self.0.restart(&snapshot.file.uri, Cause::Dependency));
        self.0.refresh_views();
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let at = params.text_document_position_params;
        Ok(hover::hover(&self.0, &at.text_document.uri, at.position).await)
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        let uri = &params.text_document.uri;
        let mut stage = Stage::Complete;
        if self.0.client().refresh_hints {
            match timeout(HINTS_PATIENCE, self.0.view(uri, stage)).await {
                Ok(reached) => drop(reached?),
                Err(_) => {
                    stage = Stage::Early;
                    self.0.revision(uri).inspect(|revision| revision.has_partial_hints.store(true, Ordering::Relaxed));
                }
            }
        }
        self.with_view(uri, stage, move |view, _| hints::inlay_hints(view, params.range)).await
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.with_view(&params.text_document.uri, Stage::Decided, hints::code_lenses).await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let uri = params.text_document.uri.clone();
        self.with_view(&uri, Stage::Shown, move |view, client| actions::code_actions(view, client, &params)).await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        match params.command.as_str() {
            EXPLAIN => self.execute(params, View::explain, explanation::show).await,
            REPLAY => self.execute(params, View::replay, explanation::show).await,
            REPRODUCE => {
                let tell = |workspace: &Arc<Workspace>, written: &Written| {
                    workspace.peer.outbox.show(MessageType::INFO, written.message())
                };
                self.execute(params, View::reproduce, tell).await
            }
            DEBUG => {
                let start = |workspace: &Arc<Workspace>, launch: &Launch| {
                    if workspace.client().debug {
                        workspace.peer.outbox.send(Frame::notification::<Launch>(launch));
                    }
                };
                self.execute(params, View::launch, start).await
            }
            other => Err(Error::invalid_params(format!("there is no command `{other}`"))),
        }
    }

    async fn semantic_tokens_full(&self, params: SemanticTokensParams) -> Result<Option<SemanticTokensResult>> {
        self.with_syntax(&params.text_document, |parsed| Some(parsed.tokens(None).into())).await
    }

    async fn semantic_tokens_range(
        &self,
        params: SemanticTokensRangeParams,
    ) -> Result<Option<SemanticTokensRangeResult>> {
        self.with_syntax(&params.text_document, move |parsed| Some(parsed.tokens(Some(params.range)).into())).await
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        let at = params.text_document_position;
        self.with_syntax(&at.text_document, move |parsed| Some(parsed.completions(at.position).into())).await
    }

    async fn goto_definition(&self, params: GotoDefinitionParams) -> Result<Option<GotoDefinitionResponse>> {
        let at = params.text_document_position_params;
        self.with_syntax(&at.text_document, move |parsed| parsed.definition(at.position).map(Into::into)).await
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        let (at, with_declaration) = (params.text_document_position, params.context.include_declaration);
        self.with_syntax(&at.text_document, move |parsed| Some(parsed.references(at.position, with_declaration))).await
    }

    async fn document_highlight(&self, params: DocumentHighlightParams) -> Result<Option<Vec<DocumentHighlight>>> {
        let at = params.text_document_position_params;
        self.with_syntax(&at.text_document, move |parsed| Some(parsed.highlights(at.position))).await
    }

    async fn prepare_rename(&self, at: TextDocumentPositionParams) -> Result<Option<PrepareRenameResponse>> {
        self.with_syntax(&at.text_document, move |parsed| Some(parsed.renamable(at.position))).await?.transpose()
    }

    async fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
        let (at, name) = (params.text_document_position, params.new_name);
        self.with_syntax(&at.text_document, move |parsed| Some(parsed.rename(at.position, &name))).await?.transpose()
    }

    async fn document_symbol(&self, params: DocumentSymbolParams) -> Result<Option<DocumentSymbolResponse>> {
        self.with_syntax(&params.text_document, |parsed| Some(parsed.symbols())).await
    }

    async fn folding_range(&self, params: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
        self.with_syntax(&params.text_document, |parsed| Some(parsed.folds())).await
    }

    async fn formatting(&self, params: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        self.with_syntax(&params.text_document, |parsed| parsed.format()).await
    }
}
