//! The document that is being edited goes before those that only include it.

use std::sync::Mutex;
use std::time::Duration;

use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::timeout;
use tower_lsp::lsp_types::Url;

use super::revision::Stage;
use super::workspace::Workspace;
use crate::lock;

/// How long one document may hold up another.
pub const PATIENCE: Duration = Duration::from_secs(2);

pub struct Priority {
    /// The document that was opened or changed last.
    edited: Mutex<Option<Url>>,
    /// The others leave a core free for the next keystroke.
    background: Semaphore,
}

impl Default for Priority {
    fn default() -> Priority {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Priority { edited: Mutex::default(), background: Semaphore::new((cores - 1).max(1)) }
    }
}

impl Priority {
    pub fn note_edit(&self, uri: &Url) {
        *lock(&self.edited) = Some(uri.clone());
    }

    pub fn is_edited(&self, uri: &Url) -> bool {
        lock(&self.edited).as_ref() == Some(uri)
    }
}

impl Workspace {
    /// Waits for a turn in the background, and then for the diagnostics of the document that is being edited.
    pub async fn background_turn(&self) -> Option<SemaphorePermit<'_>> {
        let turn = self.priority.background.acquire().await.ok();
        let edited = || lock(&self.priority.edited).clone().and_then(|uri| self.revision(&uri));
        let is_decided = async {
            while let Some(revision) = edited() {
                if revision.reach(Stage::Decided).await.stage >= Stage::Decided {
                    break;
                }
            }
        };
        let _ = timeout(PATIENCE, is_decided).await;
        turn
    }
}
