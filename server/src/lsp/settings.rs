//! The client's settings: pushed for all documents, pulled for each, and laid over `pincer.toml`.

use std::path::Path;
use std::sync::Arc;

use serde_json::Value;
use tower_lsp::lsp_types::request::WorkspaceConfiguration;
use tower_lsp::lsp_types::{ConfigurationItem, ConfigurationParams, Url};

use super::lock;
use super::revision::{Cause, Revision, View};
use super::workspace::{Document, Workspace};
use crate::config::{Config, WORKING_DIRECTORY};
use crate::frontend::Language;
use crate::shell::{self, Rerun};

pub const SECTION: &str = "pincer";

/// Keys of the section that only editor plugins read.
const CLIENT_KEYS: &[&str] = &["path", "trace"];

/// The settings of a revision, with `pincer.toml` read afresh, and a message for each bad one.
pub fn resolve(revision: &Revision) -> (Config, Vec<String>) {
    let file = &revision.snapshot.file;
    let root = file.root();
    let folder = file.path.as_deref().and_then(Path::parent).or(root.as_deref());
    resolve_in(folder, root.as_deref(), &revision.client_settings)
}

/// The same for the files of a folder. `root` is the workspace folder.
pub fn resolve_in(folder: Option<&Path>, root: Option<&Path>, client_settings: &Value) -> (Config, Vec<String>) {
    // With links resolved, as on the command line.
    let (mut config, mut errors) = folder.map(|folder| Config::load(&pincer_c::resolved(folder))).unwrap_or_default();
    let client_errors = config.apply(&expanded(client_settings, root.or(folder)));
    errors.extend(client_errors.iter().map(|error| format!("In the editor's settings for Pincer, {error}")));
    if let Some(base) = root.or(folder) {
        config.anchor_paths(base);
    }
    (config, errors)
}

/// With the folder in place of `${workspaceFolder}`, which editors leave as it is.
fn expanded(setting: &Value, folder: Option<&Path>) -> Value {
    let name = folder.map_or(".".into(), Path::to_string_lossy);
    let expand = |text: &str| text.replace("${workspaceFolder}", &name);
    match setting {
        Value::Object(all) => {
            let entry = |(key, value): (&String, &Value)| {
                // Flags are split first, since the folder's name may have spaces.
                let words = value.as_str().filter(|_| key.ends_with("cflags")).and_then(shlex::split);
                (key.clone(), expanded(words.map(Value::from).as_ref().unwrap_or(value), folder))
            };
            Value::Object(all.iter().map(entry).collect())
        }
        Value::Array(items) => items.iter().map(|item| expanded(item, folder)).collect(),
        Value::String(text) => expand(text).into(),
        other => other.clone(),
    }
}

impl View {
    /// A shell in the workspace folder finds `pincer.toml` by itself, but not what the client has set.
    pub fn rerun(&self) -> Rerun {
        let file = &self.snapshot.file;
        let by_name = Language::of_path(file.name().as_ref()).unwrap_or(Language::While);
        let mut flags =
            if by_name == file.language { String::new() } else { shell::flag("language", file.language.name()) };
        if let Some(includer) = &self.includer {
            let inside = file.root().and_then(|root| includer.strip_prefix(pincer_c::resolved(&root)).ok());
            flags += &shell::flag("includer", &inside.unwrap_or(includer).to_string_lossy());
        }
        flags += &self.linked.flags(&file.root().unwrap_or_else(|| "/".into()));
        let mut own = Config::default();
        own.apply(&expanded(&self.client_settings, file.root().as_deref()));
        flags.extend(own.encoding.map(|page| shell::flag("encoding", page.name())));
        if file.language == Language::C {
            // Without a workspace folder, paths start at the file's, and nobody knows where the shell is.
            let base = file.path.as_deref().and_then(Path::parent).filter(|_| file.root().is_none());
            let quoted = |words: &[String]| {
                let is_pathless =
                    |word: &String| ["-D", "-U", "-f", "-m", "-O", "-std="].iter().any(|it| word.starts_with(it));
                let base = base.filter(|_| !words.iter().all(is_pathless));
                let anchor = base.map(|folder| format!("{WORKING_DIRECTORY}{}", folder.display()));
                anchor.iter().chain(words).map(|word| shell::word(word)).collect::<Vec<_>>().join(" ")
            };
            let opted_in: Vec<_> = own.analysis.kinds.iter().filter(|it| it.is_opt_in()).map(|it| it.name()).collect();
            let given = [
                ("database", own.database.map(|path| base.unwrap_or("".as_ref()).join(path).display().to_string())),
                ("cflags", own.cflags.as_deref().map(quoted)),
                ("extra-cflags", self.client_settings.get("extra-cflags").map(|_| quoted(&own.extra_cflags))),
                ("inputs", self.client_settings.get("inputs").map(|_| own.inputs.join(","))),
                ("allocation", self.client_settings.get("allocation").and_then(Value::as_str).map(String::from)),
                ("link", (!own.link).then(|| "off".to_owned())),
                ("enable", Some(opted_in.join(",")).filter(|kinds| !kinds.is_empty())),
            ];
            flags.extend(given.into_iter().filter_map(|(name, value)| Some(shell::flag(name, &value?))));
        }
        Rerun { path: shell::operand(&file.name()), flags }
    }
}

fn own_settings(mut section: Value) -> Arc<Value> {
    if let Some(settings) = section.as_object_mut() {
        settings.retain(|name, value| !value.is_null() && !CLIENT_KEYS.contains(&name.as_str()));
    }
    Arc::new(section)
}

impl Workspace {
    pub fn client_settings(&self, document: &Document) -> Arc<Value> {
        document.pulled_settings.clone().unwrap_or_else(|| lock(&self.pushed_settings).clone())
    }

    /// Takes `initializationOptions`, which hold the section or are the section.
    pub fn initialize_settings(&self, options: Value) {
        *lock(&self.pushed_settings) = own_settings(options.get(SECTION).cloned().unwrap_or(options));
    }

    /// A client that can be asked may send the notification empty.
    pub fn change_settings(self: &Arc<Self>, settings: &Value) {
        let pushed = settings.get(SECTION);
        if let Some(section) = pushed {
            *lock(&self.pushed_settings) = own_settings(section.clone());
        }
        for snapshot in self.snapshots() {
            if self.client().configuration {
                self.pull_settings(&snapshot.file.uri);
            } else {
                self.adopt_settings(&snapshot.file.uri);
            }
        }
    }

    pub fn pull_settings(self: &Arc<Self>, uri: &Url) {
        let Some(mut document) = self.documents.get_mut(uri).filter(|_| self.client().configuration) else { return };
        document.pulls += 1;
        let (workspace, uri, pull) = (self.clone(), uri.clone(), document.pulls);
        let item = ConfigurationItem { scope_uri: Some(uri.clone()), section: Some(SECTION.to_owned()) };
        self.peer.request::<WorkspaceConfiguration>(ConfigurationParams { items: vec![item] }, move |answer| {
            let Some(mut document) = workspace.documents.get_mut(&uri).filter(|it| it.pulls == pull) else { return };
            let section = answer.and_then(|sections| sections.into_iter().next()).map(own_settings);
            // An empty section after a change means "nothing is set any more". At first it means "I keep none".
            let counts = |section: &Arc<Value>| section.as_object().is_some_and(|all| pull > 1 || !all.is_empty());
            document.pulled_settings = section.filter(counts);
            document.not_before = None;
            drop(document);
            workspace.adopt_settings(&uri);
        });
    }

    fn adopt_settings(&self, uri: &Url) {
        let Some((revision, settings)) = self.documents.get(uri).map(|it| (it.revision(), self.client_settings(&it)))
        else {
            return;
        };
        let has_changed = revision.client_settings != settings;
        let is_waiting = revision.not_before.is_some_and(|deadline| tokio::time::Instant::now() < deadline);
        if has_changed || is_waiting {
            self.restart(uri, Cause::User);
        }
        if has_changed && !is_waiting {
            self.refresh_views();
        }
    }
}
