//! Which variables feed a check, so that a failing run shows only the assignments that matter.

use pincer_ir::{CheckId, FunctionId, Instr, Op, Program, Var};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Global(Var),
    Local(FunctionId, Var),
    Result(FunctionId),
    Check,
}

pub(super) struct Relevance<'a> {
    program: &'a Program,
    places: FxHashSet<Place>,
}

impl<'a> Relevance<'a> {
    /// Follows the flow of data backward, whatever the order of the statements. A check that reads no variable
    /// fails because of the path to it, so then the conditions count.
    pub(super) fn new(program: &'a Program, check: CheckId, reads_variables: bool) -> Relevance<'a> {
        let mut sources: FxHashMap<Place, Vec<Place>> = FxHashMap::default();
        for id in program.function_ids() {
            let place = |var| place(program, id, var);
            for node in &program.function(id).nodes {
                let mut flow = |to: Place, expr: &pincer_ir::Expr| {
                    expr.for_each_var(|var| sources.entry(to).or_default().push(place(var)));
                };
                match &node.op {
                    Op::Return(Some(value)) => flow(Place::Result(id), value),
                    Op::Branch { condition, .. } if !reads_variables => flow(Place::Check, condition),
                    Op::Step(Instr::Check(this, condition), _) if *this == check => flow(Place::Check, condition),
                    Op::Step(Instr::Call { target, callee, arguments }, _) => {
                        for (&parameter, argument) in program.function(*callee).parameters.iter().zip(&**arguments) {
                            flow(Place::Local(*callee, parameter), argument);
                        }
                        if let Some(target) = target {
                            sources.entry(place(*target)).or_default().push(Place::Result(*callee));
                        }
                    }
                    Op::Step(instr, _) => {
                        let Some(target) = instr.target().map(place) else { continue };
                        node.op.for_each_expr(|expr| flow(target, expr));
                        if let Instr::Load { array, .. } = instr {
                            sources.entry(target).or_default().push(place(*array));
                        }
                    }
                    _ => {}
                }
            }
        }
        let (mut places, mut work) = (FxHashSet::default(), vec![Place::Check]);
        while let Some(place) = work.pop() {
            if places.insert(place) {
                work.extend(sources.remove(&place).unwrap_or_default());
            }
        }
        Relevance { program, places }
    }

    pub(super) fn includes(&self, function: FunctionId, var: Var) -> bool {
        self.places.contains(&place(self.program, function, var))
    }
}

fn place(program: &Program, function: FunctionId, var: Var) -> Place {
    if program.is_global(var) { Place::Global(var) } else { Place::Local(function, var) }
}
