//! The commands that explain, replay and debug, and how their results reach any client.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use pincer_core::report::{self, CheckReport, Replay, Subject};
use pincer_ir::InputKind;
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use tempfile::TempDir;
use tower_lsp::lsp_types::request::ShowDocument;
use tower_lsp::lsp_types::{Location, MessageType, ShowDocumentParams, Url};

use super::capabilities::Capabilities;
use super::extensions::{Explanation, Launch, Step, Target};
use super::lock;
use super::revision::View;
use super::transport::Frame;
use super::workspace::Workspace;

/// The most characters of inputs in the title of a lens.
const TITLE_INPUT_LENGTH: usize = 40;

impl View {
    pub fn target(&self, subject: Subject) -> Target {
        let position = self.snapshot.source().position(self.span(subject).start);
        Target { uri: self.snapshot.file.uri.clone(), position, code: Some(self.code(subject)) }
    }

    /// The subjects at `range`, with those that have a diagnostic first. When none has, those of its line follow.
    pub fn subjects_near(&self, range: Span) -> Vec<Subject> {
        let mut subjects = self.analysis.subjects(range);
        if !subjects.iter().any(|&subject| self.is_shown(subject)) {
            let mut on_line = self.analysis.subjects(self.snapshot.source().line_at(range.start));
            on_line.retain(|subject| !subjects.contains(subject));
            subjects.extend(on_line);
        }
        subjects.sort_by_key(|&subject| !self.is_shown(subject));
        subjects
    }

    /// What a target means: best the subject that made it, else the nearest that `fits`.
    pub fn find(&self, target: &Target, fits: impl Fn(Subject) -> bool) -> Option<Subject> {
        let offset = self.snapshot.source().offset(target.position);
        let here = Span::new(offset, offset);
        let candidates = self.subjects_near(here).into_iter().filter(|&subject| fits(subject));
        candidates.min_by_key(|&subject| {
            (
                target.code.as_ref().is_some_and(|code| *code != self.code(subject)),
                self.span(subject).start != here.start,
            )
        })
    }

    pub fn explain(&self, target: &Target) -> Result<Explanation, &'static str> {
        let subject = self.find(target, |_| true).ok_or("Pincer has no check and no dead code on this line.")?;
        Ok(self.lay_out(subject, &self.analysis.explain(subject)))
    }

    pub fn replay_title(&self, check: &CheckReport) -> Option<String> {
        let inputs = self.analysis.replay(check)?.inputs;
        let list = inputs.iter().take(TITLE_INPUT_LENGTH).map(Int::to_string).collect::<Vec<_>>().join(", ");
        let has_text = self.analysis.witness(check).into_iter().flatten().any(|input| input.kind == InputKind::Text);
        Some(match if has_text { 0 } else { inputs.len() } {
            0 => "Replay the failing run".to_owned(),
            count if list.len() > TITLE_INPUT_LENGTH => format!("Replay with these inputs ({count} in all)"),
            _ => format!("Replay with these inputs: {list}"),
        })
    }

    /// The debug adapter reads the program from the disk.
    pub fn can_debug(&self, subject: Subject, client: &Capabilities) -> bool {
        client.debug && self.snapshot.file.path.is_some() && self.is_confirmed(subject)
    }

    fn find_failure(&self, target: &Target) -> Result<(Subject, &CheckReport, Replay), &'static str> {
        let failure = |subject| self.check(subject).and_then(|it| Some((subject, it, self.analysis.replay(it)?)));
        let subject = self.find(target, |subject| failure(subject).is_some());
        subject.and_then(failure).ok_or("Pincer knows no failing run for this line.")
    }

    /// Runs the program on the alarm's inputs, and tells what it read, what it printed and how it ended.
    pub fn replay(&self, target: &Target) -> Result<Explanation, &'static str> {
        let (subject, check, _) = self.find_failure(target)?;
        Ok(self.lay_out(subject, &self.analysis.log_replay(check).ok_or("The run no longer fails at this check.")?))
    }

    pub fn launch(&self, target: &Target) -> Result<Launch, &'static str> {
        let ((_, check, replay), file) = (self.find_failure(target)?, &self.snapshot.file);
        Ok(Launch {
            program: file.path.as_ref().ok_or("Save the file to debug it.")?.display().to_string(),
            input: replay.inputs.iter().map(Int::to_string).collect(),
            entry: replay.function.as_deref().map(String::from),
            fail_allocation: self.analysis.failed_allocations(check),
            flags: shlex::split(&self.rerun().flags).unwrap_or_default(),
            cwd: file.root().map(|root| root.display().to_string()),
        })
    }

    pub fn locate(&self, step: &report::Step) -> Location {
        let (program, own) = (self.analysis.program(), &self.snapshot.file);
        let linked = || Some((program.linked_file(step.file)?, Url::from_file_path(program.path(step.file)?).ok()?));
        match linked() {
            Some((file, uri)) => Location::new(uri, own.encoding.range(&file.text, file.lines(), step.span)),
            None => Location::new(own.uri.clone(), self.snapshot.source().range(step.span)),
        }
    }

    fn lay_out(&self, subject: Subject, explanation: &report::Explanation) -> Explanation {
        let (file, source, rerun) =
            (&self.snapshot.file, self.snapshot.source(), self.rerun().of(&self.analysis, subject));
        let step = |step: &report::Step| {
            let Location { uri, range } = self.locate(step);
            Step { text: step.text.clone(), depth: step.depth, uri: Some(uri).filter(|uri| *uri != file.uri), range }
        };
        Explanation {
            uri: file.uri.clone(),
            version: self.snapshot.version,
            range: source.range(self.span(subject)),
            verdict: self.check(subject).map_or("dead", |check| check.verdict().name()).to_owned(),
            title: explanation.title.clone(),
            summary: explanation.summary.clone(),
            replay: explanation.replay.as_ref().map(|replay| rerun.command(replay)),
            heading: explanation.heading.to_owned(),
            steps: explanation.steps.iter().map(step).collect(),
            call_stack: explanation.call_stack.iter().map(step).collect(),
            notes: explanation.notes.clone(),
            text: rerun.render(&self.analysis, explanation),
        }
    }
}

/// The temporary files through which a client that can only open documents shows explanations.
#[derive(Default)]
pub struct Pages {
    folder: Mutex<Option<TempDir>>,
    count: AtomicUsize,
}

impl Pages {
    /// Each gets a new name, since an editor would keep showing the old text under an old one.
    fn write(&self, text: &str) -> Option<Url> {
        let mut folder = lock(&self.folder);
        if folder.is_none() {
            *folder = TempDir::with_prefix("pincer-").ok();
        }
        let number = self.count.fetch_add(1, Ordering::Relaxed) + 1;
        let path = folder.as_ref()?.path().join(format!("explanation-{number}.txt"));
        std::fs::write(&path, text).ok()?;
        Url::from_file_path(path).ok()
    }

    pub fn remove(&self) {
        lock(&self.folder).take();
    }
}

/// Shows it in the best way that the client has declared.
pub fn show(workspace: &Arc<Workspace>, explanation: &Explanation) {
    let (client, outbox) = (workspace.client(), workspace.peer.outbox.clone());
    if client.explanation {
        return outbox.send(Frame::notification::<Explanation>(explanation));
    }
    let text = explanation.text.clone();
    let Some(uri) = client.show_document.then(|| workspace.pages.write(&text)).flatten() else {
        return outbox.show(MessageType::INFO, text);
    };
    let params = ShowDocumentParams { uri, external: None, take_focus: Some(true), selection: None };
    workspace.peer.request::<ShowDocument>(params, move |answer| {
        if !answer.is_some_and(|answer| answer.success) {
            outbox.show(MessageType::INFO, text);
        }
    });
}
