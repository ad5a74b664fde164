//! One run under the user's control: where it is to go next, and why it has stopped.

use pincer_ir::interpreter::{Machine, Outcome};
use pincer_ir::{CheckId, Point};
use serde_json::json;

use super::client::Client;
use super::debuggee::{Debuggee, Points};
use super::place::Inspector;
use super::timeline::{Halt, Timeline};
use super::variables::Node;
use crate::execution;

pub const THREAD: u64 = 1;

/// Requests are looked for after so many steps.
const SLICE_STEPS: u64 = 1 << 18;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Motion {
    Entry,
    Continue,
    Over,
    In,
    Out,
    Back,
    Reverse,
}

/// A motion, and the depth of the call in which it began.
#[derive(Clone, Copy)]
struct Goal(Motion, usize);

/// A failure, or another reason why the run cannot go on.
pub struct Exception {
    pub id: &'static str,
    pub description: String,
    pub check: Option<CheckId>,
    step: u64,
}

pub struct Session<'p> {
    pub debuggee: &'p Debuggee,
    pub timeline: Timeline<'p>,
    statements: Points,
    pub breakpoints: Points,
    goal: Option<Goal>,
    pub exception: Option<Exception>,
    /// What the client may unfold, by `variablesReference` less 1. They last until the run moves.
    pub nodes: Vec<Node>,
    pub has_ended: bool,
}

impl<'p> Session<'p> {
    pub fn new(debuggee: &'p Debuggee) -> Session<'p> {
        Session {
            debuggee,
            timeline: Timeline::new(&debuggee.program, debuggee.entry, debuggee.feed.clone()),
            statements: debuggee.statement_starts(),
            breakpoints: Points::default(),
            goal: None,
            exception: None,
            nodes: Vec::new(),
            has_ended: false,
        }
    }

    pub fn inspector(&self) -> Inspector<'_> {
        Inspector { debuggee: self.debuggee, machine: self.timeline.machine() }
    }

    pub fn is_running(&self) -> bool {
        self.goal.is_some()
    }

    /// A run moves before it looks for a place to stop, so the first place is looked at here.
    pub fn begin(&mut self, client: &mut Client) {
        let point = self.timeline.machine().point();
        match self.debuggee.stops_on_entry {
            true if self.statements.contains(point) => self.stop("entry", client),
            true => self.resume(Motion::Entry),
            false if self.breakpoints.contains(point) => self.stop("breakpoint", client),
            false => self.resume(Motion::Continue),
        }
    }

    pub fn resume(&mut self, motion: Motion) {
        if matches!(motion, Motion::Back | Motion::Reverse) {
            self.exception = None;
        }
        self.goal = Some(Goal(motion, self.timeline.machine().depth()));
        self.nodes.clear();
    }

    pub fn run_slice(&mut self, client: &mut Client) {
        match self.goal {
            Some(goal @ Goal(Motion::Back | Motion::Reverse, _)) => self.go_back(goal, client),
            Some(goal) => self.go_on(goal, client),
            None => {}
        }
    }

    /// Why the goal lets the run stop here, if it does.
    fn reason(&self, Goal(motion, depth): Goal) -> Option<&'static str> {
        let machine = self.timeline.machine();
        let is_step = self.statements.contains(machine.point()) && accepts(motion, depth, machine);
        match motion {
            Motion::Entry if is_step => Some("entry"),
            _ if is_step => Some("step"),
            _ => self.breakpoints.contains(machine.point()).then_some("breakpoint"),
        }
    }

    fn go_on(&mut self, goal: Goal, client: &mut Client) {
        let end = self.timeline.step() + SLICE_STEPS;
        let halt = loop {
            let places = if goal.0 == Motion::Continue { &self.breakpoints } else { &self.statements };
            match self.timeline.advance(end, |point| places.contains(point)) {
                Halt::Arrived if self.reason(goal).is_none() => {}
                // The user has seen this failure and goes past it, or does not want to see its kind.
                Halt::Warned(check) if self.was_told(self.timeline.step() - 1) || self.debuggee.is_disabled(check) => {
                    if self.reason(goal).is_some() {
                        break Halt::Arrived;
                    }
                }
                halt => break halt,
            }
        };
        for (descriptor, bytes) in self.timeline.printed.drain(..).filter(|printed| matches!(printed.0, 1 | 2)) {
            client.say(if descriptor == 1 { "stdout" } else { "stderr" }, &String::from_utf8_lossy(&bytes));
        }
        match halt {
            Halt::OutOfSteps => {}
            Halt::Arrived => self.stop(self.reason(goal).unwrap_or("step"), client),
            Halt::Warned(check) => {
                self.timeline.seek(self.timeline.step() - 1);
                self.raise(Outcome::Failed(check), client);
            }
            Halt::Over(Outcome::Ended) => self.end(0, client),
            // A step too many is easily taken, so only `continue` leaves a failure for good.
            Halt::Over(outcome) if goal.0 == Motion::Continue && self.was_told(self.timeline.step()) => {
                self.end(exit_code(outcome), client);
            }
            Halt::Over(outcome) => self.raise(outcome, client),
        }
    }

    fn was_told(&self, step: u64) -> bool {
        self.exception.as_ref().is_some_and(|exception| exception.step == step)
    }

    fn go_back(&mut self, goal @ Goal(motion, depth): Goal, client: &mut Client) {
        let (places, breakpoints) =
            (if motion == Motion::Back { &self.statements } else { &self.breakpoints }, &self.breakpoints);
        let is_wanted = |machine: &Machine| accepts(motion, depth, machine) || breakpoints.contains(machine.point());
        if self.timeline.retreat(|point| places.contains(point), is_wanted) {
            self.stop(self.reason(goal).unwrap_or("step"), client);
        } else if self.timeline.step() == 0 {
            match self.statements.contains(self.timeline.machine().point()) {
                true => self.stop("entry", client),
                false => self.resume(Motion::Entry),
            }
        }
    }

    pub fn stop(&mut self, reason: &str, client: &mut Client) {
        (self.goal, self.exception) = (None, None);
        client.event("stopped", json!({"reason": reason, "threadId": THREAD, "allThreadsStopped": true}));
    }

    fn raise(&mut self, outcome: Outcome, client: &mut Client) {
        let program = &self.debuggee.program;
        let (id, check) = match outcome {
            Outcome::Failed(check) | Outcome::Excused(check) => (program.check(check).kind.name(), Some(check)),
            Outcome::OutOfInputs(_) => ("out-of-inputs", None),
            Outcome::Discarded(_) => ("discarded", None),
            Outcome::Opaque(_) => ("opaque", None),
            Outcome::Ended | Outcome::Limit(_) => ("limit", None),
        };
        let machine = self.timeline.machine();
        let description = self.timeline.feed().describe(self.debuggee.narrator(machine), machine, outcome);
        client.event(
            "stopped",
            json!({
                "reason": "exception", "threadId": THREAD, "allThreadsStopped": true,
                "description": description, "text": description,
            }),
        );
        (self.goal, self.exception) = (None, Some(Exception { id, description, check, step: self.timeline.step() }));
    }

    pub fn end(&mut self, exit_code: u8, client: &mut Client) {
        (self.goal, self.exception, self.has_ended) = (None, None, true);
        client.event("exited", json!({"exitCode": exit_code}));
        client.event("terminated", json!({}));
    }

    pub fn frames(&self) -> Vec<(usize, Point)> {
        execution::frames(&self.debuggee.program, self.timeline.machine()).collect()
    }
}

/// Whether a motion that began at this depth ends at a statement of the machine's present call.
fn accepts(motion: Motion, depth: usize, machine: &Machine) -> bool {
    match motion {
        Motion::Entry | Motion::In => true,
        Motion::Over | Motion::Back => machine.depth() <= depth,
        Motion::Out => machine.depth() < depth,
        Motion::Continue | Motion::Reverse => false,
    }
}

/// That of `pincer run`.
fn exit_code(outcome: Outcome) -> u8 {
    match outcome {
        Outcome::Ended => 0,
        Outcome::Failed(_) | Outcome::Excused(_) => 1,
        Outcome::OutOfInputs(_) => 2,
        Outcome::Discarded(_) | Outcome::Opaque(_) | Outcome::Limit(_) => 3,
    }
}
