//! Builds a window from the program.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Frame, List, Node, Origin, Owner, Place, ROOT, STOP, Slot, SlotInfo, Step, Term, Window};
use crate::ir::{ClobberId, Expr, Function, FunctionId, Instr, NodeId, Op, Point, Program, Var};
use crate::over::Invariants;
use crate::prove::calls::Calls;

/// Calls are inlined, the outer ones first, while the window stays below this many nodes.
const MAX_NODES: usize = 1600;
const MAX_CALLEE_NODES: usize = 400;

/// Stands for the one slot of a term that the program does not spell.
static ANY_VARIABLE: Expr = Expr::Var(Var(0));

/// A set of slots that is known only once the whole window is.
enum Forgotten {
    Locals(u32),
    Clobbered(u32, ClobberId),
    /// The globals that a call changes (`None` is all), and its target.
    Called(Option<Rc<[Var]>>, Option<Slot>),
}

struct Builder<'p, 'a> {
    program: &'p Program,
    invariants: &'a Invariants,
    calls: &'a mut Calls<'p>,
    window: Window<'p>,
    slots: FxHashMap<(Owner, Var), Slot>,
    forgotten: Vec<(Place, Forgotten)>,
}

impl<'p> Window<'p> {
    /// A call that is not inlined gives what it changes any of the values that the cheap pass allows.
    pub fn new(
        program: &'p Program,
        invariants: &Invariants,
        calls: &mut Calls<'p>,
        function: FunctionId,
        range: Range<usize>,
    ) -> Window<'p> {
        let (nodes, lists) = (Vec::with_capacity(range.len() + 8), Vec::with_capacity(2 * range.len()));
        let window = Window { nodes, slots: Vec::new(), lists, frames: Vec::new(), range };
        let slots = FxHashMap::with_capacity_and_hasher(64, Default::default());
        let mut builder = Builder { program, invariants, calls, window, slots, forgotten: Vec::new() };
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
    fn function(&self, frame: u32) -> &'p Function {
        self.program.function(self.window.frames[frame as usize].function)
    }

    fn nodes_of(&self, frame: u32) -> Range<usize> {
        if frame == 0 { self.window.range.clone() } else { 0..self.function(frame).nodes.len() }
    }

    fn add_frame(&mut self, function: FunctionId, caller: Option<(u32, NodeId)>) -> u32 {
        let frames = &mut self.window.frames;
        let is_sole =
            caller.is_none_or(|(outer, _)| frames[outer as usize].is_sole && self.calls.is_called_once(function));
        frames.push(Frame { function, base: self.window.nodes.len() as Place, caller, is_sole });
        let frame = frames.len() as u32 - 1;
        self.window.nodes.resize(self.window.nodes.len() + self.nodes_of(frame).len(), Node::EMPTY);
        frame
    }

    fn connect_entries(&mut self, function: FunctionId) {
        let range = self.window.range.clone();
        let body = self.program.function(function);
        let mut first = STOP;
        for node in range.clone().map(NodeId::new) {
            let from_outside = |node| body.predecessors().of(node).iter().any(|from| !range.contains(&from.index()));
            if node == Function::START || range.len() < body.nodes.len() && from_outside(node) {
                let origin = Origin { frame: 0, node, before: true, after: false };
                let entry = self.push(Step::Enter(node == Function::START), [self.place(0, node), STOP], origin);
                first = if first == STOP { entry } else { self.push(Step::Choice, [first, entry], Node::EMPTY.origin) };
            }
        }
        self.window.nodes[ROOT as usize].next[0] = first;
    }

    fn push(&mut self, step: Step<'p>, next: [Place; 2], origin: Origin) -> Place {
        self.window.nodes.push(Node { step, next, origin });
        self.window.nodes.len() as Place - 1
    }

    /// `STOP` for a node that the cheap pass shows to be dead.
    fn place(&self, frame: u32, node: NodeId) -> Place {
        let function = self.window.frames[frame as usize].function;
        if self.invariants.is_reachable(Point { function, node }) { self.window.place_in(frame, node) } else { STOP }
    }

    fn slot(&mut self, frame: u32, var: Var) -> Slot {
        let owner = if self.program.is_global(var) { Owner::Global } else { Owner::Frame(frame) };
        *self.slots.entry((owner, var)).or_insert_with(|| {
            let ty = self.program.variable(self.window.frames[frame as usize].function, var).ty;
            self.window.slots.push(SlotInfo { var, owner, ty });
            self.window.slots.len() as Slot - 1
        })
    }

    fn list(&mut self, slots: impl IntoIterator<Item = Slot>) -> List {
        let start = self.window.lists.len() as u32;
        self.window.lists.extend(slots);
        List { start, length: self.window.lists.len() as u32 - start }
    }

    fn term(&mut self, frame: u32, expr: &'p Expr) -> Term<'p> {
        let start = self.window.lists.len() as u32;
        expr.for_each_var(|var| {
            let slot = self.slot(frame, var);
            self.window.lists.push(slot);
        });
        Term { expr, slots: List { start, length: self.window.lists.len() as u32 - start } }
    }

    fn forget(&mut self, frame: u32, var: Var) -> Step<'p> {
        let slot = self.slot(frame, var);
        Step::Forget(self.list([slot]))
    }

    fn translate(&mut self, frame: u32, node: NodeId) {
        let place = self.window.place_in(frame, node);
        let mut origin = Origin { frame, node, before: true, after: false };
        let (step, next) = match &self.function(frame).nodes[node.index()].op {
            Op::Halt => (Step::Skip, [STOP; 2]),
            Op::Branch { condition, yes, no } => {
                (Step::Branch(self.term(frame, condition)), [self.place(frame, *yes), self.place(frame, *no)])
            }
            Op::Return(value) => self.leave(frame, value.as_ref()),
            Op::Step(Instr::Call { target, callee, arguments }, next) => {
                (Step::Skip, [self.call(origin, *target, *callee, arguments, *next), STOP])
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

    fn leave(&mut self, frame: u32, value: Option<&'p Expr>) -> (Step<'p>, [Place; 2]) {
        let Some((outer, call)) = self.window.frames[frame as usize].caller else { return (Step::Skip, [STOP; 2]) };
        let Op::Step(instr, next) = &self.function(outer).nodes[call.index()].op else { unreachable!("not a call") };
        let step = match (instr.target(), value) {
            (None, _) => Step::Skip,
            (Some(target), None) => self.forget(outer, target),
            (Some(target), Some(value)) => Step::Assign(self.slot(outer, target), self.term(frame, value)),
        };
        (step, [self.place(outer, *next), STOP])
    }

    /// The first of the steps that stand for a call.
    fn call(
        &mut self,
        at: Origin,
        target: Option<Var>,
        callee: FunctionId,
        arguments: &'p [Expr],
        next: NodeId,
    ) -> Place {
        let size = self.program.function(callee).nodes.len();
        let outer_frames = std::iter::successors(Some(at.frame), |&frame| {
            self.window.frames[frame as usize].caller.map(|(outer, _)| outer)
        });
        let running = outer_frames.into_iter().find(|&frame| self.window.frames[frame as usize].function == callee);
        if running.is_none() && size <= MAX_CALLEE_NODES && self.window.nodes.len() + size <= MAX_NODES {
            let inner = self.add_frame(callee, Some((at.frame, at.node)));
            let terms: Vec<_> = arguments.iter().map(|argument| self.term(at.frame, argument)).collect();
            return self.enter(inner, &terms, at);
        }
        if running != Some(at.frame) || at.frame == 0 {
            return self.pass_over(at, target, callee, next);
        }
        // A function that calls itself either starts again or goes on. After a tail call, going on adds nothing.
        let again = self.restart(at, arguments);
        let body = self.function(at.frame);
        if matches!((&body.nodes[next.index()].op, target), (Op::Return(Some(Expr::Var(a))), Some(b)) if *a == b)
            && target.is_some_and(|target| !self.program.is_global(target))
        {
            return again;
        }
        let onward = self.pass_over(at, target, callee, next);
        self.push(Step::Choice, [again, onward], at)
    }

    fn pass_over(&mut self, at: Origin, target: Option<Var>, callee: FunctionId, next: NodeId) -> Place {
        let place = self.push(Step::Skip, [self.place(at.frame, next), STOP], Origin { after: true, ..at });
        let changed = Forgotten::Called(self.calls.writes(callee), target.map(|target| self.slot(at.frame, target)));
        self.forgotten.push((place, changed));
        place
    }

    /// Clears the frame, sets its parameters and starts it.
    fn enter(&mut self, frame: u32, arguments: &[Term<'p>], at: Origin) -> Place {
        let mut first = self.place(frame, Function::START);
        for (&parameter, &argument) in self.function(frame).parameters.iter().zip(arguments).rev() {
            let step = Step::Assign(self.slot(frame, parameter), argument);
            first = self.push(step, [first, STOP], at);
        }
        first = self.push(Step::Skip, [first, STOP], at);
        self.forgotten.push((first, Forgotten::Locals(frame)));
        first
    }

    fn restart(&mut self, at: Origin, arguments: &'p [Expr]) -> Place {
        let held = self.window.slots.len() as Slot..(self.window.slots.len() + arguments.len()) as Slot;
        self.window.slots.extend(held.clone().map(|_| SlotInfo { var: Var(0), owner: Owner::Nobody, ty: None }));
        let copies: Vec<_> = held.clone().map(|slot| Term { expr: &ANY_VARIABLE, slots: self.list([slot]) }).collect();
        let mut first = self.enter(at.frame, &copies, Origin { before: false, ..at });
        for (slot, argument) in held.zip(arguments) {
            let step = Step::Assign(slot, self.term(at.frame, argument));
            first = self.push(step, [first, STOP], at);
        }
        first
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
                    let owner = |var| if self.program.is_global(var) { Owner::Global } else { Owner::Frame(frame) };
                    let slots = vars.filter_map(|&var| self.slots.get(&(owner(var), var)).copied()).collect();
                    self.sorted_list(slots)
                }),
                Forgotten::Called(writes, target) => {
                    let changed = |var| writes.as_ref().is_none_or(|writes| writes.binary_search(&var).is_ok());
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
