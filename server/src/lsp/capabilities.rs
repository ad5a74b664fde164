//! What the client has declared, and what the server offers in return.

use serde_json::{Value, json};
use tower_lsp::lsp_types::{InitializeParams, Registration, ServerCapabilities};

use super::position::Encoding;
use super::{extensions, language, settings};

/// Everything that the server may use only if the client says so.
#[derive(Debug, Default)]
pub struct Capabilities {
    pub encoding: Encoding,
    pub markdown: bool,
    pub related_information: bool,
    pub unnecessary_tag: bool,
    pub action_literals: bool,
    pub versioned_edits: bool,
    pub snippets: bool,
    pub nested_symbols: bool,
    pub folding_limit: Option<usize>,
    pub configuration: bool,
    pub refresh_hints: bool,
    pub refresh_lenses: bool,
    pub show_document: bool,
    pub progress: bool,
    pub explanation: bool,
    pub status: bool,
    pub debug: bool,
    /// What to register once the client is initialized.
    pub registrations: Vec<Registration>,
}

pub fn negotiate(params: &InitializeParams) -> (Capabilities, ServerCapabilities) {
    let declared = json!(params.capabilities);
    let has = |path: &str| declared.pointer(path) == Some(&Value::Bool(true));
    let list = |path: &str| declared.pointer(path).and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
    let utf8 = list("/general/positionEncodings").contains(&json!("utf-8"));
    let mut client = Capabilities {
        encoding: if utf8 { Encoding::Utf8 } else { Encoding::Utf16 },
        markdown: list("/textDocument/hover/contentFormat").first() == Some(&json!("markdown")),
        related_information: has("/textDocument/publishDiagnostics/relatedInformation"),
        unnecessary_tag: list("/textDocument/publishDiagnostics/tagSupport/valueSet").contains(&json!(1)),
        action_literals: declared.pointer("/textDocument/codeAction/codeActionLiteralSupport").is_some(),
        versioned_edits: has("/workspace/workspaceEdit/documentChanges"),
        snippets: has("/textDocument/completion/completionItem/snippetSupport"),
        nested_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
        folding_limit: declared["textDocument"]["foldingRange"]["rangeLimit"].as_u64().map(|limit| limit as usize),
        configuration: has("/workspace/configuration"),
        refresh_hints: has("/workspace/inlayHint/refreshSupport"),
        refresh_lenses: has("/workspace/codeLens/refreshSupport"),
        show_document: has("/window/showDocument/support"),
        progress: has("/window/workDoneProgress"),
        explanation: has("/experimental/pincer/explanation"),
        status: has("/experimental/pincer/status"),
        debug: has("/experimental/pincer/debug"),
        registrations: Vec::new(),
    };

    let mut offered = json!({
        "positionEncoding": if utf8 { "utf-8" } else { "utf-16" },
        "textDocumentSync": {"openClose": true, "change": 2},
        "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
        "hoverProvider": true,
        "inlayHintProvider": true,
        "codeLensProvider": {"resolveProvider": false},
        "codeActionProvider": if client.action_literals { json!({"codeActionKinds": ["quickfix"]}) } else { json!(true) },
        "executeCommandProvider": {"commands": extensions::COMMANDS},
    });
    let mut register = |method: String, options: Value| {
        client.registrations.push(Registration { id: method.clone(), method, register_options: Some(options) });
    };
    if has("/workspace/didChangeConfiguration/dynamicRegistration") {
        register("workspace/didChangeConfiguration".to_owned(), json!({"section": settings::SECTION}));
    }
    if has("/workspace/didChangeWatchedFiles/dynamicRegistration") {
        let watchers = json!([{"globPattern": format!("**/{}", crate::config::FILE_NAME)}]);
        register("workspace/didChangeWatchedFiles".to_owned(), json!({"watchers": watchers}));
    }

    let rename =
        if has("/textDocument/rename/prepareSupport") { json!({"prepareProvider": true}) } else { json!(true) };
    let while_features = [
        ("completion", "completionProvider", json!({})),
        ("definition", "definitionProvider", json!(true)),
        ("references", "referencesProvider", json!(true)),
        ("documentHighlight", "documentHighlightProvider", json!(true)),
        ("rename", "renameProvider", rename),
        ("documentSymbol", "documentSymbolProvider", json!(true)),
        ("foldingRange", "foldingRangeProvider", json!(true)),
        ("formatting", "documentFormattingProvider", json!(true)),
        (
            "semanticTokens",
            "semanticTokensProvider",
            json!({"legend": language::legend(), "full": true, "range": true}),
        ),
    ];
    for (feature, provider, options) in while_features {
        if has("/experimental/pincer/whileOnly") && has(&format!("/textDocument/{feature}/dynamicRegistration")) {
            let mut options = if options.is_object() { options } else { json!({}) };
            options["documentSelector"] = json!([{"language": "while"}]);
            register(format!("textDocument/{feature}"), options);
        } else {
            offered[provider] = options;
        }
    }
    (client, serde_json::from_value(offered).expect("the offer follows the protocol"))
}
