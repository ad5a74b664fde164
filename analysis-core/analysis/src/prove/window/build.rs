//! Builds a window from the program.

use std::ops::Range;

use pincer_ir::{Body, ClobberId, Expr, FunctionId, Instr, NodeId, Op, Point, Program, Var};
use rustc_hash::FxHashMap;

use super::inline::Site;
use super::{Frame, List, Node, Origin, Owner, Place, ROOT, STOP, Slot, SlotInfo, Step, Term, Window};
use crate::over::Invariants;
use crate::prove::calls::is_called_once;

/// A set of slots that is known only once the whole window is.
pub(super) enum Forgotten {
    Locals(u32),
    Clobbered(u32, ClobberId),
    /// The globals that a call of the function changes, and its target.
    Called(FunctionId, Option<Slot>),
}

pub(super) struct Builder<'p, 'a> {
    pub program: &'p Program,
    invariants: &'a Invariants,
    pub window: Window<'p>,
    slots: FxHashMap<(Owner, Var), Slot>,
    pub forgotten: Vec<(Place, Forgotten)>,
}

impl<'p> Window<'p> {
    /// A call that is not inlined gives what it changes any of the values that the cheap pass allows.
    pub fn new(program: &'p Program, invariants: &Invariants, function: FunctionId, range: Range<usize>) -> Window<'p> {
        let (nodes, lists) = (Vec::with_capacity(range.len() + 8), Vec::with_capacity(2 * range.len()));
        let window = Window { nodes, slots: Vec::new(), lists, frames: Vec::new(), range };
        let slots = FxHashMap::with_capacity_and_hasher(64, Default::default());
        let mut builder = Builder { program, invariants, window, slots, forgotten: Vec::new() };
        builder.window.nodes.extend([Node::EMPTY; 2]);
        builder.add_frame(function, None);
        builder.connect_entries(function);
        let mut frame = 0;
        while frame < builder.window.frames.len() as u32 {
            for node in builder.nodes_of(frame) {
                builder.translate(frame, NodeId::new(node));
            }
            frame += 1;
        }
        builder.fill_forgotten();
        builder.window
    }
}

impl Node<'_> {
    const EMPTY: Node<'static> = Node {
        step: Step::Skip,
        next: [STOP; 2],
        origin: Origin { frame: 0, node: NodeId(0), before: false, after: false },
    };
}

impl<'p> Builder<'p, '_> {
    pub fn function(&self, frame: u32) -> &'p Body {
        self.program.body(self.window.frames[frame as usize].function)
    }

    fn nodes_of(&self, frame: u32) -> Range<usize> {
        if frame == 0 { self.window.range.clone() } else { 0..self.function(frame).nodes.len() }
    }

    pub fn add_frame(&mut self, function: FunctionId, caller: Option<(u32, NodeId)>) -> u32 {
        let frames = &mut self.window.frames;
        let is_sole =
            caller.is_none_or(|(outer, _)| frames[outer as usize].is_sole && is_called_once(self.program, function));
        frames.push(Frame { function, base: self.window.nodes.len() as Place, caller, is_sole, exit: None });
        let frame = frames.len() as u32 - 1;
        self.window.nodes.resize(self.window.nodes.len() + self.nodes_of(frame).len(), Node::EMPTY);
        frame
    }

    fn connect_entries(&mut self, function: FunctionId) {
        let range = self.window.range.clone();
        let body = self.program.body(function);
        let mut first = STOP;
        for node in range.clone().map(NodeId::new) {
            let from_outside = |node| body.predecessors(node).iter().any(|from| !range.contains(&from.index()));
            if node == Body::START || range.len() < body.nodes.len() && from_outside(node) {
                let origin = Origin { frame: 0, node, before: true, after: false };
                let entry = self.push(Step::Enter(node == Body::START), [self.place(0, node), STOP], origin);
                first = if first == STOP { entry } else { self.push(Step::Choice, [first, entry], Node::EMPTY.origin) };
            }
        }
        self.window.nodes[ROOT as usize].next[0] = first;
    }

    pub fn push(&mut self, step: Step<'p>, next: [Place; 2], origin: Origin) -> Place {
        self.window.nodes.push(Node { step, next, origin });
        self.window.nodes.len() as Place - 1
    }

    /// `STOP` for a node that the cheap pass shows to be dead.
    pub fn place(&self, frame: u32, node: NodeId) -> Place {
        let function = self.window.frames[frame as usize].function;
        if self.invariants.is_reachable(Point { function, node }) { self.window.place_in(frame, node) } else { STOP }
    }

    pub fn slot(&mut self, frame: u32, var: Var) -> Slot {
        let owner = if var.is_global() { Owner::Global } else { Owner::Frame(frame) };
        *self.slots.entry((owner, var)).or_insert_with(|| {
            let ty = self.program.variable(self.window.frames[frame as usize].function, var).ty;
            self.window.slots.push(SlotInfo { var, owner, ty });
            self.window.slots.len() as Slot - 1
        })
    }

    pub fn list(&mut self, slots: impl IntoIterator<Item = Slot>) -> List {
        let start = self.window.lists.len() as u32;
        self.window.lists.extend(slots);
        List { start, length: self.window.lists.len() as u32 - start }
    }

    pub fn term(&mut self, frame: u32, expr: &'p Expr) -> Term<'p> {
        let start = self.window.lists.len() as u32;
        expr.for_each_var(|var| {
            let slot = self.slot(frame, var);
            self.window.lists.push(slot);
        });
        Term { expr, slots: List { start, length: self.window.lists.len() as u32 - start } }
    }

    pub fn forget(&mut self, frame: u32, var: Var) -> Step<'p> {
        let slot = self.slot(frame, var);
        Step::Forget(self.list([slot]))
    }

    fn translate(&mut self, frame: u32, node: NodeId) {
        let place = self.window.place_in(frame, node);
        let mut origin = Origin { frame, node, before: true, after: false };
        let (step, next) = match &self.function(frame).nodes[node] {
            Op::Halt => (Step::Skip, [STOP; 2]),
            Op::Branch { condition, yes, no } => {
                (Step::Branch(self.term(frame, condition)), [self.place(frame, *yes), self.place(frame, *no)])
            }
            Op::Return(value) => self.leave(frame, value.as_ref()),
            Op::Step(Instr::Call { target, callee, arguments }, next) => {
                let site =
                    Site { at: origin, target: *target, callee: self.program.callee(*callee), arguments, next: *next };
                (Step::Skip, [self.call(site), STOP])
            }
            Op::Step(instr, next) => {
                origin.after = true;
                (self.step(place, frame, instr), [self.window.place_in(frame, *next), STOP])
            }
        };
        self.window.nodes[place as usize] = Node { step, next, origin };
    }

    fn step(&mut self, place: Place, frame: u32, instr: &'p Instr) -> Step<'p> {
        match instr {
            Instr::Assign(var, value) => Step::Assign(self.slot(frame, *var), self.term(frame, value)),
            Instr::Input { target, range: Some(range), .. } => {
                Step::Between(self.slot(frame, *target), self.term(frame, &range.0), self.term(frame, &range.1))
            }
            Instr::Input { target: var, .. }
            | Instr::Load { target: var, .. }
            | Instr::Unset(var)
            | Instr::Havoc(var) => self.forget(frame, *var),
            Instr::Clobber(clobber) => {
                self.forgotten.push((place, Forgotten::Clobbered(frame, *clobber)));
                Step::Skip
            }
            Instr::Assume(condition) | Instr::Check(_, condition) => Step::Assume(self.term(frame, condition)),
            Instr::Skip | Instr::Initialise(..) | Instr::Barrier | Instr::Print(_) => Step::Skip,
            Instr::Fill(..) | Instr::Store { .. } | Instr::Call { .. } => Step::Skip,
        }
    }

    fn fill_forgotten(&mut self) {
        let mut owned: FxHashMap<Owner, Vec<(Slot, Var)>> = FxHashMap::default();
        if !self.forgotten.is_empty() {
            for (slot, info) in self.window.slots.iter().enumerate() {
                owned.entry(info.owner).or_default().push((slot as Slot, info.var));
            }
        }
        let owned_by = |owner| owned.get(&owner).into_iter().flatten().copied();
        let mut clobbers: FxHashMap<(u32, ClobberId), List> = FxHashMap::default();
        for (place, forgotten) in std::mem::take(&mut self.forgotten) {
            let list = match forgotten {
                Forgotten::Locals(frame) => self.list(owned_by(Owner::Frame(frame)).map(|(slot, _)| slot)),
                Forgotten::Clobbered(frame, clobber) => *clobbers.entry((frame, clobber)).or_insert_with(|| {
                    let vars = self.function(frame).clobbers[clobber.index()].iter();
                    let owner = |var: Var| if var.is_global() { Owner::Global } else { Owner::Frame(frame) };
                    let slots = vars.filter_map(|&var| self.slots.get(&(owner(var), var)).copied()).collect();
                    self.sorted_list(slots)
                }),
                Forgotten::Called(callee, target) => {
                    let changed = |var| self.program.call_graph().mod_ref(callee).written.contains(var);
                    let globals = owned_by(Owner::Global).filter(|&(_, var)| changed(var)).map(|(slot, _)| slot);
                    self.sorted_list(globals.chain(target).collect())
                }
            };
            self.window.nodes[place as usize].step = Step::Forget(list);
        }
    }

    fn sorted_list(&mut self, mut slots: Vec<Slot>) -> List {
        slots.sort_unstable();
        slots.dedup();
        self.list(slots)
    }
}
