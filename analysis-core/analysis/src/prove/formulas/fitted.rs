//! Candidates that are fitted to the states of random runs, as Daikon's are: linear equalities, and the order of two
//! variables. They link what no condition does, such as a vector's capacity and the size of its buffer.

use pincer_ir::Var;
use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet};
use pincer_solver::{Constraint, Poly, Symbol};

use crate::limits::LIMITS;
use crate::prove::cfg::CutPoint;
use crate::prove::runs::Sample;
use crate::prove::search::candidate::Candidate;
use crate::prove::search::system::Location;

pub fn fitted(cut_point: &CutPoint, samples: &[Sample], budget: &mut Budget) -> Vec<Constraint> {
    let has_many_values =
        |known: &&(Var, IntSet)| known.1.count().is_none_or(|count| count > LIMITS.prove.cells.into());
    let varying: Vec<_> = cut_point.known.iter().filter(has_many_values).take(LIMITS.prove.fitted_variables).collect();
    let variables = varying.iter().map(|(var, _)| Symbol(var.0)).collect();
    let location = Location { variables, samples: samples.to_vec(), ..Location::default() };
    let mut candidate = Candidate::new(&location.variables, Vec::new(), Vec::new());
    if samples.is_empty() || candidate.weaken_for_samples(&location, budget).is_none() {
        return Vec::new();
    }
    let mut facts = candidate.constraints();
    facts.retain(|fact| matches!(fact, Constraint::Zero(_)));
    for (larger, smaller) in varying.iter().flat_map(|a| varying.iter().filter(|b| a.0 != b.0).map(move |b| (a, b))) {
        // A size in bytes is compared with a count of elements, too.
        let mut scales = vec![[Int::ONE, Int::ONE], [smaller.1.modulus().clone(), larger.1.modulus().clone()]];
        scales.dedup_by(|scaled, _| {
            scaled[0] == scaled[1] || scaled.iter().any(|it| it.bits() > LIMITS.prove.facet_bits)
        });
        for [first, second] in scales {
            let difference =
                Poly::symbol(Symbol(larger.0.0)).scale(&first) - Poly::symbol(Symbol(smaller.0.0)).scale(&second);
            let mut values =
                samples.iter().map(|sample| difference.evaluate(|it| sample.values[it.0 as usize].clone()));
            if values.all(|value| budget.spend(1) && !value.is_negative()) {
                facts.extend([Constraint::non_negative(difference.clone()), Constraint::positive(difference)]);
            }
        }
    }
    facts
}
