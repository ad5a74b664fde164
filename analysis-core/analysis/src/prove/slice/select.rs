//! Chooses the variables and the steps of a slice.
//!
//! A variable of a goal's slice is a web: the writes and reads of one slot that are linked by the flow of a value.
//! So a slot that is used again for something else brings nothing with it.

use std::collections::VecDeque;

use pincer_ir::number::IntSet;
use pincer_ir::{Expr, UnaryOp, Var};

use super::{Anchors, MAX_VARIABLES, Slice};
use crate::prove::flow::Flow;
use crate::prove::window::{Place, Question, STOP, Slot, Step, Window};

/// How much of a window a goal's slice takes in.
#[derive(Clone, Copy)]
pub struct Reach {
    variables: usize,
    /// How often the conditions that steer the slice so far may bring in more variables.
    rounds: usize,
    /// In each round, how many conditions that merely stand in the way may do so.
    gates: usize,
}

impl Reach {
    pub const NEAR: Reach = Reach { variables: 20, rounds: 2, gates: 0 };
    pub const FAR: Reach = Reach { variables: 48, rounds: 3, gates: 2 };
}

/// In each round, how many ways out of the loops around the goal may bring in variables. They bound its rounds.
const EXITS_PER_ROUND: usize = 3;

pub(super) const NOWHERE: Place = Place::MAX;

pub struct Slicer<'a, 'p> {
    pub(super) window: &'a Window<'p>,
    flow: &'a Flow,
    /// The place, and whether it may be passed when its condition holds.
    pub(super) goal: Option<(Place, bool)>,
    /// The places that count, in the flow's order.
    pub(super) order: Vec<Place>,
    pub(super) places: Vec<Marks>,
    pub(super) slots: Vec<Slot>,
    /// For each slot, its variables.
    variables: Vec<u64>,
    /// The variables that matter everywhere.
    watched: u64,
}

/// What is known of one place. The sets are of the slice's variables.
#[derive(Clone, Copy, Default)]
pub(super) struct Marks {
    pub counts: bool,
    present: u64,
    /// `None` when the step reads a slot that has no variable.
    pub reads: Option<u64>,
    pub writes: u64,
    pub live: u64,
    is_pinned: bool,
    /// A branch both of whose ways turned out the same.
    is_idle: bool,
    /// The first place from here on that the slice keeps.
    pub kept: Place,
}

impl<'a, 'p> Slicer<'a, 'p> {
    fn new(window: &'a Window<'p>, flow: &'a Flow, goal: Option<(Place, bool)>) -> Self {
        let places = vec![Marks { kept: NOWHERE, ..Marks::default() }; window.nodes.len()];
        let variables = vec![0; window.slots.len()];
        Slicer { window, flow, goal, order: Vec::new(), places, slots: Vec::new(), variables, watched: 0 }
    }

    /// The slice for failing a check, or else for reaching the place.
    pub fn for_goal(
        (window, flow): (&'a Window<'p>, &'a Flow),
        (goal, is_check): (Place, bool),
        reach: Reach,
        ask: &mut dyn FnMut(Question) -> Option<IntSet>,
    ) -> (Slice, Anchors) {
        let mut slicer = Slicer::new(window, flow, Some((goal, is_check)));
        let nearest = slicer.count_ways_to(&[goal]);
        slicer.gather(&nearest, reach);
        slicer.emit(ask)
    }

    /// The slice that follows `watched` to each of the places, with the help of other slots.
    pub fn for_pack(
        (window, flow): (&'a Window<'p>, &'a Flow),
        places: &[Place],
        (watched, helpers): (&[Slot], &[Slot]),
        ask: &mut dyn FnMut(Question) -> Option<IntSet>,
    ) -> (Slice, Anchors) {
        let mut slicer = Slicer::new(window, flow, None);
        for place in slicer.count_ways_to(places) {
            slicer.places[place as usize].present = u64::MAX;
        }
        for &slot in watched.iter().chain(helpers).take(MAX_VARIABLES) {
            slicer.add_variable(slot);
        }
        slicer.watched = watched.iter().fold(0, |set, &slot| set | slicer.variables[slot as usize]);
        slicer.find_live();
        let sources = slicer.pin_changes();
        slicer.contract();
        let (slice, mut anchors) = slicer.emit(ask);
        anchors.nodes = places.iter().map(|&place| *anchors.nodes.get(sources[place as usize] as usize)?).collect();
        (slice, anchors)
    }

    /// Marks the places from which a run can get to one of these, and lists them by distance.
    fn count_ways_to(&mut self, targets: &[Place]) -> Vec<Place> {
        let (mut nearest, mut done) = (targets.to_vec(), 0);
        targets.iter().for_each(|&place| self.places[place as usize].counts = true);
        while let Some(&place) = nearest.get(done) {
            done += 1;
            for &from in &self.flow.predecessors[place as usize] {
                if !std::mem::replace(&mut self.places[from as usize].counts, true) {
                    nearest.push(from);
                }
            }
        }
        self.order = self.flow.order.iter().copied().filter(|&place| self.places[place as usize].counts).collect();
        nearest
    }

    fn add_variable(&mut self, slot: Slot) -> u64 {
        let variable = 1 << self.slots.len();
        self.slots.push(slot);
        self.variables[slot as usize] |= variable;
        variable
    }

    /// The slot's variable before the place, as a set of at most one.
    fn web(&self, place: Place, slot: Slot) -> u64 {
        self.places[place as usize].present & self.variables[slot as usize]
    }

    pub(super) fn var(&self, place: Place, slot: Slot) -> Option<Var> {
        Some(self.web(place, slot)).filter(|&web| web != 0).map(|web| Var(web.trailing_zeros()))
    }

    /// The successors that count, or `STOP`.
    pub(super) fn next(&self, place: Place) -> [Place; 2] {
        let is_end = self.goal == Some((place, false));
        self.window.node(place).next.map(|next| if self.places[next as usize].counts && !is_end { next } else { STOP })
    }

    fn is_goal(&self, place: Place) -> bool {
        self.goal.is_some_and(|(goal, _)| goal == place)
    }

    /// A passed overflow check tells little, so it brings no variables with it and keeps none alive.
    fn is_weak(&self, place: Place) -> bool {
        matches!(self.window.node(place).step, Step::Assume(term) if matches!(term.expr, Expr::Unary(UnaryOp::Fits(_), _)))
            && !self.is_goal(place)
    }

    /// Takes in webs by their distance from the goal: what flows into it and the conditions on that, then the
    /// conditions that steer the run, then what is computed from all these.
    fn gather(&mut self, nearest: &[Place], reach: Reach) {
        let (mut needed, mut derived) = (VecDeque::new(), VecDeque::new());
        if let Some((goal, true)) = self.goal {
            needed.extend(self.window.reads(goal).map(|slot| (goal, slot)));
        }
        let at = self.flow.positions[nearest[0] as usize];
        let mut loops = (0..=at).map(|head| head..self.flow.end_of_loop(head) + 1);
        let goal_loop = loops.find(|body| body.len() > 1 && body.contains(&at)).unwrap_or_default();
        for round in 0..=reach.rounds {
            let before = self.slots.len();
            while self.slots.len() < reach.variables
                && let Some((place, slot)) = needed.pop_front().or_else(|| (round > 0).then(|| derived.pop_front())?)
            {
                if self.web(place, slot) == 0 {
                    self.flood(place, slot, &mut needed, &mut derived);
                }
            }
            if round > 0 && self.slots.len() == before {
                break;
            }
            self.find_live();
            self.contract();
            let (mut gates, mut exits) = (0, 0);
            for &place in nearest.iter().filter(|&&place| self.places[place as usize].reads.is_none()) {
                let is_fork = !self.next(place).contains(&STOP);
                let wanted = match self.window.node(place).step {
                    // A goal that reads nothing is about the condition before it.
                    Step::Branch(_) if self.slots.is_empty() && needed.is_empty() => true,
                    Step::Branch(_) if is_fork => self.places[place as usize].kept == place,
                    Step::Branch(_)
                        if exits < EXITS_PER_ROUND && goal_loop.contains(&self.flow.positions[place as usize]) =>
                    {
                        exits += 1;
                        true
                    }
                    Step::Branch(_) | Step::Assume(_) if !self.is_weak(place) && !self.is_goal(place) => {
                        gates += 1;
                        gates <= reach.gates
                    }
                    _ => false,
                };
                if wanted {
                    needed.extend(self.window.reads(place).map(|slot| (place, slot)));
                }
            }
        }
        let mut any_idle = false;
        for &place in &self.order {
            let marks = &mut self.places[place as usize];
            let is_branch = matches!(self.window.node(place).step, Step::Branch(_));
            marks.is_idle = is_branch && marks.reads.is_some() && marks.kept != place;
            any_idle |= marks.is_idle;
        }
        if any_idle {
            self.find_live();
            self.contract();
        }
    }

    /// Marks the web through the slot's value before the place, and notes the slots that it leads to.
    fn flood(&mut self, start: Place, slot: Slot, needed: &mut Slots, derived: &mut Slots) {
        let (window, variable) = (self.window, self.add_variable(slot));
        let writes = |place| window.writes(place).binary_search(&slot).is_ok();
        let reads_of = |place| window.reads(place).map(move |slot| (place, slot));
        let mut pending = VecDeque::from([start]);
        while let Some(place) = pending.pop_front() {
            if self.places[place as usize].present & variable != 0 {
                continue;
            }
            self.places[place as usize].present |= variable;
            for &from in &self.flow.predecessors[place as usize] {
                match self.places[from as usize].counts && self.next(from).contains(&place) {
                    true if writes(from) => needed.extend(reads_of(from)),
                    true => pending.push_back(from),
                    false => {}
                }
            }
            let (flow, successors) = (self.flow, self.next(place));
            let onward = |slot| successors.into_iter().filter(move |&next| flow.is_live(next, slot));
            if !writes(place) {
                pending.extend(onward(slot));
            }
            if window.reads(place).any(|read| read == slot) && !self.is_weak(place) {
                match window.writes(place) {
                    &[target] => derived.extend(onward(target).map(|next| (next, target))),
                    _ => needed.extend(reads_of(place)),
                }
            }
        }
    }

    /// Finds the variables whose values can still reach a condition, the goal or a watched variable.
    fn find_live(&mut self) {
        for &place in &self.order {
            let reads = self.window.reads(place).try_fold(0, |set, slot| Some(set | 1 << self.var(place, slot)?.0));
            let next = self.next(place)[0];
            let writes = self.window.writes(place).iter().fold(0, |set, &slot| set | self.web(next, slot));
            let marks = &mut self.places[place as usize];
            (marks.reads, marks.writes, marks.live) = (reads.filter(|_| !marks.is_idle), writes, self.watched);
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &place in self.order.iter().rev() {
                let (marks, after) = (self.places[place as usize], self.live_after(place));
                let uses = match self.window.node(place).step {
                    _ if self.goal == Some((place, false)) => false,
                    Step::Assume(_) | Step::Branch(_) => !self.is_weak(place),
                    _ => marks.writes & after != 0,
                };
                let live = self.watched | after & !marks.writes | marks.reads.filter(|_| uses).unwrap_or(0);
                changed |= live != marks.live;
                self.places[place as usize].live = live;
            }
        }
    }

    pub(super) fn live_after(&self, place: Place) -> u64 {
        self.next(place).iter().fold(0, |set, &next| set | self.places[next as usize].live)
    }

    /// Whether the step changes or tests variables that matter.
    pub(super) fn acts(&self, place: Place) -> bool {
        let marks = &self.places[place as usize];
        match self.window.node(place).step {
            Step::Skip | Step::Choice => false,
            Step::Enter(_) | Step::Exit(_) => marks.live != 0,
            Step::Assign(..) | Step::Between(..) | Step::Forget(_) | Step::Recall(..) => {
                marks.writes & self.live_after(place) != 0
            }
            Step::Assume(_) | Step::Branch(_) => marks.reads.is_some_and(|reads| reads & !marks.live == 0),
        }
    }

    /// Keeps each place at which the variables may have other values than at any before it. Gives, for every place,
    /// the kept one with the same values.
    fn pin_changes(&mut self) -> Vec<Place> {
        let mut sources = vec![NOWHERE; self.places.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &place in &self.order {
                let from = self.flow.predecessors[place as usize].iter();
                let mut from = from.map(|&from| if self.acts(from) { place } else { sources[from as usize] });
                let first = from.find(|&source| source != NOWHERE).unwrap_or(place);
                let is_new = sources[place as usize] == place || from.any(|other| ![first, NOWHERE].contains(&other));
                let source = if is_new { place } else { first };
                changed |= std::mem::replace(&mut sources[place as usize], source) != source;
            }
        }
        for &place in &self.order {
            self.places[place as usize].is_pinned = sources[place as usize] == place;
        }
        sources
    }

    /// Finds `Marks::kept`. A fork is kept only if its two ways lead to different kept places.
    fn contract(&mut self) {
        for &place in &self.order {
            let is_kept = self.is_goal(place)
                || self.places[place as usize].is_pinned
                || (self.next(place).contains(&STOP) || matches!(self.window.node(place).step, Step::Recall(..)))
                    && self.acts(place);
            self.places[place as usize].kept = if is_kept { place } else { NOWHERE };
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &place in self.order.iter().rev() {
                let [yes, no] = self.next(place).map(|next| self.places[next as usize].kept);
                let old = self.places[place as usize].kept;
                let differ = yes != no && (yes.max(no) != NOWHERE || self.acts(place));
                let kept = if old == place || differ { place } else { yes.min(no) };
                changed |= kept != old;
                self.places[place as usize].kept = kept;
            }
        }
    }
}

type Slots = VecDeque<(Place, Slot)>;
