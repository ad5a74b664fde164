//! A limited number of workers, and who gets one.
//!
//! A document goes back to the worker that holds its headers. When all workers are busy, a new request ends the one that
//! has been at it longest, and that request starts again when there is room. So stuck files cannot hold up the others.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pincer_c::Dependencies;
use pincer_ir::budget::Cancel;

use super::message::{Compiled, Reply, Request};
use super::process::{Lost, Process};
use super::{Failure, limits};
use crate::lock;

/// How long a request may run before it has to make room for a new one.
const TIME_SLICE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Priority {
    /// The user is typing in it, so no other document takes its worker.
    Edited,
    Normal,
    /// It has had its turn.
    Preempted,
}

pub struct Pool {
    size: usize,
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    /// The least recently used first.
    idle: Vec<Process>,
    /// The oldest first.
    busy: Vec<Arc<Turn>>,
    /// How many requests wait for their first turn.
    newcomers: usize,
    edited: Option<u64>,
}

/// The right to one worker.
struct Turn {
    start: Instant,
    preempted: Cancel,
}

impl Pool {
    pub const fn new(size: usize) -> Pool {
        let state = State { idle: Vec::new(), busy: Vec::new(), newcomers: 0, edited: None };
        Pool { size, state: Mutex::new(state), changed: Condvar::new() }
    }

    /// Replaces `dependencies` if the worker tells of new ones.
    pub fn compile(
        &self,
        request: &Request,
        mut priority: Priority,
        cancel: &Cancel,
        dependencies: &mut Arc<Dependencies>,
    ) -> Result<Compiled, Failure> {
        loop {
            let (turn, process) = self.wait_for_turn(request.document, priority, cancel)?;
            let is_wanted = || !cancel.is_raised() && !turn.preempted.is_raised();
            let outcome = process
                .map_or_else(Process::start, Ok)
                .map(|mut process| process.ask(request, is_wanted).map(|reply| (reply, process)));
            let (outcome, survivor) = match outcome {
                Ok(Ok((reply @ Reply::Done { .. }, process))) => (Ok(Ok(reply)), Some(process)),
                other => (other.map(|asked| asked.map(|(reply, _)| reply)), None),
            };
            self.end_turn(&turn, survivor);
            match outcome.map_err(|error| Failure::Setup(format!("cannot start a process for libclang: {error}")))? {
                Ok(Reply::Done { result, dependencies: news, .. }) => {
                    news.into_iter().for_each(|news| *dependencies = news);
                    return result.map(|compiled| *compiled).map_err(|error| Failure::Setup(error.to_string()));
                }
                Ok(Reply::Panicked(panic)) => return Err(Failure::File(format!("Pincer hit a bug: it {panic}"))),
                Err(Lost::Failed(message)) => return Err(Failure::File(message)),
                Err(Lost::Abandoned) => priority = Priority::Preempted,
                Err(Lost::Stale) => {}
            }
        }
    }

    /// Without a process, the turn is the right to start one.
    fn wait_for_turn(
        &self,
        document: Option<u64>,
        priority: Priority,
        cancel: &Cancel,
    ) -> Result<(Arc<Turn>, Option<Process>), Failure> {
        let (mut state, is_new) = (lock(&self.state), priority != Priority::Preempted);
        if priority == Priority::Edited {
            state.edited = document;
        }
        state.newcomers += usize::from(is_new);
        let mut found = None;
        while !cancel.is_raised() {
            found = (is_new || state.newcomers == 0).then(|| state.take(document, self.size)).flatten();
            if found.is_some() {
                break;
            }
            if let Some(oldest) = state.busy.first().filter(|turn| is_new && turn.start.elapsed() > TIME_SLICE) {
                oldest.preempted.raise();
            }
            state = self.changed.wait_timeout(state, limits::INTERVAL).unwrap_or_else(PoisonError::into_inner).0;
        }
        state.newcomers -= usize::from(is_new);
        let (process, turn) =
            (found.ok_or(Failure::Cancelled)?, Turn { start: Instant::now(), preempted: Cancel::default() });
        let turn = Arc::new(turn);
        state.busy.push(turn.clone());
        Ok((turn, process))
    }

    fn end_turn(&self, turn: &Arc<Turn>, process: Option<Process>) {
        let mut state = lock(&self.state);
        state.busy.retain(|other| !Arc::ptr_eq(other, turn));
        state.idle.extend(process);
        self.changed.notify_all();
    }

    /// Ends the worker of a document that is closed, unless it is needed as the one spare.
    pub fn release(&self, document: u64) {
        let mut state = lock(&self.state);
        let Some(index) = state.idle.iter().position(|process| process.document == Some(document)) else { return };
        if state.idle.iter().any(|process| process.document.is_none()) {
            let process = state.idle.remove(index);
            drop((state, process));
        } else {
            state.idle[index].document = None;
        }
    }

    /// Ends the workers that are idle. Busy ones end with their request, or with this process.
    pub fn stop(&self) {
        let mut idle = std::mem::take(&mut lock(&self.state).idle);
        idle.iter_mut().for_each(Process::kill);
    }
}

impl State {
    /// The document's own worker, else a spare, else room for a new one, else the one that has been idle longest.
    fn take(&mut self, document: Option<u64>, size: usize) -> Option<Option<Process>> {
        let holding = |document| self.idle.iter().position(|process| process.document == document);
        let index = match holding(document).or_else(|| holding(None)) {
            Some(index) => index,
            None if self.idle.len() + self.busy.len() < size => return Some(None),
            None => self.idle.iter().position(|process| process.document != self.edited)?,
        };
        Some(Some(self.idle.remove(index)))
    }
}
