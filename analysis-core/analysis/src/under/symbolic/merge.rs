//! State merging for simple conditionals: `if c { x := x + 1 }` gives one state with `x + (c ? 1 : 0)`. A row of n
//! conditionals then costs n selections, which the solver can reason about, rather than 2ⁿ paths.

use pincer_ir::{Instr, NodeId, Op, Point};
use pincer_solver::{Constraint, Encoder, Poly};

use super::state::{Move, Store, Value};
use super::step::Stepper;
use crate::limits::LIMITS;
use crate::under::flow::Flow;

/// Two arms that only assign, and where they meet.
pub struct Diamond<'a> {
    arms: [Vec<&'a Instr>; 2],
    end: NodeId,
}

impl<'a> Diamond<'a> {
    pub fn at(flow: &Flow<'a>, branch: Point, store: &Store, yes: NodeId, no: NodeId) -> Option<Diamond<'a>> {
        let function = flow.program.body(branch.function);
        let arm = |mut node: NodeId| {
            let mut steps = Vec::new();
            while function.predecessors(node).len() == 1 {
                let Op::Step(instr, next) = &function.nodes[node] else { return None };
                let is_simple = match instr {
                    Instr::Check(check, _) => flow.is_proved(branch.function, *check),
                    _ => matches!(instr, Instr::Assign(..) | Instr::Skip | Instr::Print(_)),
                };
                if !is_simple || steps.len() == LIMITS.under.merged_arm_steps {
                    return None;
                }
                steps.push(instr);
                node = *next;
            }
            Some((steps, node))
        };
        let ((yes, end), (no, other_end)) = (arm(yes)?, arm(no)?);
        // Whether a later read takes an input must not depend on the arm.
        let has_value = |instr: &&Instr| instr.target().is_none_or(|var| !matches!(store.get(var), Value::Unset));
        (end == other_end && yes.iter().chain(&no).all(has_value)).then_some(Diamond { arms: [yes, no], end })
    }
}

impl Stepper<'_, '_> {
    /// A trial cannot follow the move that this returns, so a cycle with a merge is never accelerated.
    pub fn merge(&mut self, condition: &Constraint, diamond: &Diamond) -> Option<Move> {
        let (made, before) = (Move::Step(self.state.point), self.state.store.clone());
        let [yes, no] = diamond.arms.each_ref().map(|arm| {
            arm.iter().try_for_each(|instr| self.execute(instr, diamond.end, None).map(drop))?;
            Some(std::mem::replace(&mut self.state.store, before.clone()))
        });
        let (yes, no) = (yes?, no?);
        for var in diamond.arms.iter().flatten().filter_map(|instr| instr.target()) {
            let value = yes.number(var).zip(no.number(var)).and_then(|(yes, no)| self.either(condition, yes, no));
            self.state.store.set(var, value.into());
        }
        self.state.point.node = diamond.end;
        (!self.state.is_lost).then_some(made)
    }

    /// What both have in common stays outside the selection, where bounds can see it.
    fn either(&mut self, condition: &Constraint, yes: &Poly, no: &Poly) -> Option<Poly> {
        let difference = yes - no;
        match difference.as_constant() {
            Some(step) => Some(self.choose(condition.clone(), Poly::int(1), Poly::ZERO)?.scale(step) + no),
            None => self.choose(condition.clone(), yes.clone(), no.clone()),
        }
    }
}
