//! Boolean gates over the SAT solver BatSat. Equal gates are shared, and a gate gets its clauses (Tseitin's) only when
//! a question depends on it. So the upper half of a product that is then wrapped costs the solver nothing.

use std::ops::Not;

use batsat::{Callbacks, ClauseKind, EmptyTheory, Lit, Solver, SolverInterface, Theory, lbool};
use pincer_ir::budget::Budget;
use rustc_hash::FxHashMap;

use crate::limits;

/// A gate's output, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit(u32);

impl Bit {
    pub const FALSE: Bit = Bit(0);
    pub const TRUE: Bit = Bit(1);

    pub fn constant(truth: bool) -> Bit {
        Bit(truth.into())
    }

    pub fn negated_if(self, negate: bool) -> Bit {
        Bit(self.0 ^ u32::from(negate))
    }

    fn gate(self) -> usize {
        self.0 as usize / 2
    }

    fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }
}

impl Not for Bit {
    type Output = Bit;

    fn not(self) -> Bit {
        self.negated_if(true)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Gate {
    Input,
    And([Bit; 2]),
    Xor([Bit; 2]),
    Select([Bit; 3]),
}

/// Stops the solver after so many conflicts.
#[derive(Default)]
struct ConflictsLeft(u64);

impl Callbacks for ConflictsLeft {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.0 = self.0.saturating_sub((!matches!(kind, ClauseKind::Axiom)).into());
    }

    fn stop(&self) -> bool {
        self.0 == 0
    }
}

pub struct Circuit {
    /// Each with its literal, once the solver has it.
    gates: Vec<(Gate, Option<Lit>)>,
    shared: FxHashMap<Gate, Bit>,
    solver: Solver<ConflictsLeft>,
    /// The inputs that the solver has got, since they were last taken.
    pub(super) new_inputs: Vec<(Bit, Lit)>,
    /// The steps that were taken and not yet paid for.
    pub(super) debt: u64,
}

impl Default for Circuit {
    fn default() -> Circuit {
        let (gates, shared, solver, new_inputs) = Default::default();
        let mut circuit = Circuit { gates, shared, solver, new_inputs, debt: limits::CIRCUIT_STEPS };
        let never = circuit.input();
        let never = circuit.expose(never);
        circuit.solver.add_clause_reuse(&mut vec![!never]);
        circuit
    }
}

impl Circuit {
    pub fn input(&mut self) -> Bit {
        self.gates.push((Gate::Input, None));
        Bit(2 * (self.gates.len() as u32 - 1))
    }

    fn gate(&mut self, gate: Gate) -> Bit {
        self.debt += limits::GATE_STEPS;
        *self.shared.entry(gate).or_insert_with(|| {
            self.gates.push((gate, None));
            Bit(2 * (self.gates.len() as u32 - 1))
        })
    }

    pub fn and(&mut self, a: Bit, b: Bit) -> Bit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Bit::FALSE || a == !b {
            return Bit::FALSE;
        }
        if a == Bit::TRUE || a == b {
            return b;
        }
        // Where the two ways of a branch meet, this gives back the condition that led to it.
        if let (Gate::And(first), Gate::And(second)) = (self.gates[a.gate()].0, self.gates[b.gate()].0)
            && a.is_negated()
            && b.is_negated()
            && let Some(side) = (0..2).find(|&side| second.contains(&first[side]) && second.contains(&!first[1 - side]))
        {
            return !first[side];
        }
        self.gate(Gate::And([a, b]))
    }

    pub fn or(&mut self, a: Bit, b: Bit) -> Bit {
        !self.and(!a, !b)
    }

    pub fn all(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        bits.into_iter().fold(Bit::TRUE, |all, bit| self.and(all, bit))
    }

    pub fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        let negate = a.is_negated() != b.is_negated();
        let [a, b] = [a.min(b), a.max(b)].map(|bit| bit.negated_if(bit.is_negated()));
        let plain = match a {
            _ if a == b => Bit::FALSE,
            Bit::FALSE => b,
            _ => self.gate(Gate::Xor([a, b])),
        };
        plain.negated_if(negate)
    }

    pub fn select(&mut self, condition: Bit, yes: Bit, no: Bit) -> Bit {
        match (condition, yes, no) {
            _ if yes == no => yes,
            (Bit::TRUE, ..) => yes,
            (Bit::FALSE, ..) => no,
            (_, Bit::TRUE, _) => self.or(condition, no),
            (_, Bit::FALSE, _) => self.and(!condition, no),
            (.., Bit::TRUE) => self.or(!condition, yes),
            (.., Bit::FALSE) => self.and(condition, yes),
            _ => self.gate(Gate::Select([condition, yes, no])),
        }
    }

    /// Requires one of the bits, from now on.
    pub fn require(&mut self, bits: &[Bit]) {
        if !bits.contains(&Bit::TRUE) {
            let clause: Vec<Lit> = bits.iter().map(|&bit| self.expose(bit)).collect();
            self.add_clause(&clause);
        }
    }

    /// Has the next solutions give the bit its value, even if no question depends on it.
    pub fn watch(&mut self, bit: Bit) {
        self.expose(bit);
    }

    fn add_clause(&mut self, clause: &[Lit]) {
        self.debt += limits::CLAUSE_STEPS + clause.len() as u64;
        self.solver.add_clause_reuse(&mut clause.to_vec());
    }

    fn literal(&self, bit: Bit) -> Option<Lit> {
        self.gates[bit.gate()].1.map(|literal| if bit.is_negated() { !literal } else { literal })
    }

    /// Gives the solver the bit and all that it depends on.
    fn expose(&mut self, bit: Bit) -> Lit {
        let mut pending = vec![bit];
        loop {
            if let Some(literal) = self.literal(bit) {
                return literal;
            }
            let top = pending.pop().unwrap_or(bit);
            let gate = self.gates[top.gate()].0;
            let operands = match &gate {
                Gate::Input => &[][..],
                Gate::And(operands) | Gate::Xor(operands) => operands,
                Gate::Select(operands) => operands,
            };
            match operands.iter().find(|&&operand| self.literal(operand).is_none()) {
                Some(&missing) => pending.extend([top, missing]),
                None => {
                    self.define(top.gate(), &operands.iter().filter_map(|&it| self.literal(it)).collect::<Vec<_>>())
                }
            }
        }
    }

    fn define(&mut self, gate: usize, operands: &[Lit]) {
        let out = Lit::new(self.solver.new_var_default(), true);
        self.gates[gate].1 = Some(out);
        let clauses: &[&[Lit]] = match (self.gates[gate].0, operands) {
            (Gate::And(_), &[a, b]) => &[&[!out, a], &[!out, b], &[out, !a, !b]],
            (Gate::Xor(_), &[a, b]) => &[&[!out, a, b], &[!out, !a, !b], &[out, !a, b], &[out, a, !b]],
            (Gate::Select(_), &[c, a, b]) => &[&[!out, !c, a], &[!out, c, b], &[out, !c, !a], &[out, c, !b]],
            _ => return self.new_inputs.push((Bit(2 * gate as u32), out)),
        };
        clauses.iter().for_each(|clause| self.add_clause(clause));
    }

    /// Pays for what was built since the last call.
    pub fn pay(&mut self, budget: &mut Budget) -> Option<()> {
        budget.pay(std::mem::take(&mut self.debt))
    }

    /// Whether the bits can all hold, with the inputs free. `None` when out of steps.
    pub fn solve(&mut self, assumptions: &[Bit], budget: &mut Budget) -> Option<bool> {
        loop {
            if let Some(answer) = self.search(&mut EmptyTheory::new(), assumptions, budget.left()) {
                return self.pay(budget).map(|()| answer);
            }
            self.pay(budget)?;
        }
    }

    /// Searches for a short while, so that the caller can look at its budget in between.
    pub(super) fn search(&mut self, theory: &mut impl Theory, assumptions: &[Bit], steps: u64) -> Option<bool> {
        let assumptions: Vec<Lit> = assumptions.iter().map(|&bit| self.expose(bit)).collect();
        let work = |solver: &Solver<_>| {
            limits::PROPAGATION_STEPS * (solver.num_propagations() + solver.num_decisions())
                + limits::CONFLICT_STEPS * solver.num_conflicts()
        };
        let before = work(&self.solver);
        let most_per_conflict = limits::CONFLICT_STEPS + u64::from(self.solver.num_vars());
        self.solver.cb_mut().0 = (steps / most_per_conflict).clamp(1, limits::CONFLICTS_AT_ONCE);
        let answer = self.solver.solve_limited_th(theory, &assumptions);
        self.debt += work(&self.solver) - before + limits::CONFLICT_STEPS + u64::from(self.solver.num_vars()) / 4;
        (answer != lbool::UNDEF).then_some(answer == lbool::TRUE)
    }

    /// In the last solution. The bit is an input, or was watched or assumed.
    pub fn is_true(&self, bit: Bit) -> bool {
        self.literal(bit).map_or(bit.is_negated(), |literal| self.solver.value_lit(literal) == lbool::TRUE)
    }

    /// Whether the last refutation used this assumption.
    pub fn is_in_core(&self, assumption: Bit) -> bool {
        self.literal(assumption).is_some_and(|literal| self.solver.unsat_core_contains_lit(!literal))
    }
}
