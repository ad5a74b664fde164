//! A run that can go back.
//!
//! A run is a function of its inputs, so going back is running forward again from a checkpoint, as in Boothe's
//! "Efficient algorithms for bidirectional debugging" (2000). When there are too many checkpoints, every second one
//! is dropped. So memory is bounded, and a step back costs a small fraction of the run.

use std::cell::Cell;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, MAX_CELLS, Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{CheckId, InputId, Point, Program};

use crate::execution::Feed;

const FIRST_INTERVAL: u64 = 1 << 12;
const MAX_CHECKPOINTS: usize = 256;

/// The memory of all checkpoints together, in cells.
const MAX_CHECKPOINT_CELLS: u64 = 4 * MAX_CELLS as u64;

#[derive(Clone)]
struct Moment<'p> {
    machine: Machine<'p>,
    feed: Feed,
}

pub struct Timeline<'p> {
    program: &'p Program,
    now: Moment<'p>,
    /// In order, from step 0.
    checkpoints: Vec<Moment<'p>>,
    interval: u64,
    /// The steps before this one have been taken once, and have had their output shown.
    furthest: u64,
    /// By descriptor.
    pub printed: Vec<(u64, Vec<u8>)>,
}

pub enum Halt {
    /// At a point at which it was to stop.
    Arrived,
    OutOfSteps,
    /// Just after a check that has failed without ending the run.
    Warned(CheckId),
    Over(Outcome),
}

impl<'p> Timeline<'p> {
    pub fn new(program: &'p Program, entry: usize, feed: Feed) -> Timeline<'p> {
        let now = Moment { machine: Machine::new(program, entry), feed };
        let checkpoints = vec![now.clone()];
        Timeline { program, now, checkpoints, interval: FIRST_INTERVAL, furthest: 0, printed: Vec::new() }
    }

    pub fn machine(&self) -> &Machine<'p> {
        &self.now.machine
    }

    pub fn feed(&self) -> &Feed {
        &self.now.feed
    }

    pub fn step(&self) -> u64 {
        self.now.machine.steps()
    }

    /// Goes on to the next point at which it `stops`, and no further than step `end`. It takes at least one step.
    pub fn advance(&mut self, end: u64, stops: impl Fn(Point) -> bool) -> Halt {
        while self.step() < end {
            let next_checkpoint = (self.step() / self.interval + 1) * self.interval;
            match self.run(end.min(next_checkpoint), &stops) {
                (Some(outcome), _) => return Halt::Over(outcome),
                (None, Some(check)) => return Halt::Warned(check),
                (None, None) if stops(self.machine().point()) => return Halt::Arrived,
                (None, None) => {}
            }
        }
        Halt::OutOfSteps
    }

    fn run(&mut self, end: u64, stops: &impl Fn(Point) -> bool) -> (Option<Outcome>, Option<CheckId>) {
        let (start, warned) = (self.step(), Cell::new(None));
        let Timeline { program, now: Moment { machine, feed }, furthest, printed, .. } = self;
        let mut host = Recorder { program, feed, furthest: *furthest, is_new: false, printed, warned: &warned };
        let mut steps = start..;
        let pauses =
            |point| steps.next().is_some_and(|it| it > start && (it >= end || warned.get().is_some() || stops(point)));
        let outcome = machine.run_until(&mut host, &mut Budget::new(u64::MAX, &Cancel::default()), pauses);
        if self.step() > self.furthest {
            self.furthest = self.step();
            if outcome.is_none() && self.step().is_multiple_of(self.interval) {
                self.add_checkpoint();
            }
        }
        (outcome, warned.get())
    }

    fn add_checkpoint(&mut self) {
        self.checkpoints.push(self.now.clone());
        let cells = |all: &[Moment]| all.iter().map(|it| it.machine.size() + it.feed.waiting.len() as u64).sum::<u64>();
        if self.checkpoints.len() > MAX_CHECKPOINTS || cells(&self.checkpoints) > MAX_CHECKPOINT_CELLS {
            self.interval *= 2;
            self.checkpoints.retain(|checkpoint| checkpoint.machine.steps().is_multiple_of(self.interval));
        }
    }

    /// Goes to a step that has been taken before.
    pub fn seek(&mut self, step: u64) {
        self.restore(step);
        while self.step() < step && !matches!(self.advance(step, |_| false), Halt::Over(_)) {}
    }

    /// Goes to the last checkpoint that is not after the step.
    fn restore(&mut self, step: u64) {
        let later = self.checkpoints.partition_point(|checkpoint| checkpoint.machine.steps() <= step);
        self.now = self.checkpoints[later - 1].clone();
    }

    /// Goes back to the last moment at which the run `stops` and `accepts`, but no further than one checkpoint. Gives
    /// whether there was one.
    pub fn retreat(&mut self, stops: impl Fn(Point) -> bool, accepts: impl Fn(&Machine) -> bool) -> bool {
        let Some(last) = self.step().checked_sub(1) else { return false };
        self.restore(last);
        let (checkpoint, mut found) = (self.step(), None);
        loop {
            if stops(self.machine().point()) && accepts(self.machine()) {
                found = Some(self.step());
            }
            if matches!(self.advance(last, &stops), Halt::OutOfSteps | Halt::Over(_)) {
                break;
            }
        }
        self.seek(found.unwrap_or(checkpoint));
        found.is_some()
    }
}

struct Recorder<'a> {
    program: &'a Program,
    feed: &'a mut Feed,
    furthest: u64,
    /// Whether the step is taken for the first time.
    is_new: bool,
    printed: &'a mut Vec<(u64, Vec<u8>)>,
    warned: &'a Cell<Option<CheckId>>,
}

impl Host for Recorder<'_> {
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int> {
        self.feed.answer(self.program.input(input), allowed)
    }

    fn print(&mut self, value: Option<&Int>) {
        self.output(1, value.map_or("?\n".to_owned(), |value| format!("{value}\n")).as_bytes());
    }

    fn output(&mut self, descriptor: u64, bytes: &[u8]) {
        match self.printed.last_mut() {
            _ if !self.is_new => {}
            Some((last, text)) if *last == descriptor => text.extend(bytes),
            _ => self.printed.push((descriptor, bytes.to_vec())),
        }
    }

    fn observe(&mut self, machine: &Machine) {
        self.is_new = machine.steps() >= self.furthest;
    }

    fn fail(&mut self, _machine: &Machine, check: CheckId) {
        self.warned.set(Some(check));
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn finds_leaks(&self) -> bool {
        true
    }
}
