//! Chooses, of the relations that hold at a point, those that a person would write.
//!
//! After a binary search `lo <= hi + 1` is worth showing. `pos*pos + pos = pos*mid + mid` is as true, but only says
//! "`pos = -1` or `pos = mid`", and `2*days + year >= 1982` only cuts a corner off the bounds.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Body, Expr, Point, UnaryOp, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Analysis;

const SMALL_CONSTANT: Int = Int::small(4);

/// How the code of one function uses numbers and variables.
#[derive(Default)]
pub(super) struct Usage {
    /// Without their signs.
    constants: FxHashSet<Int>,
    /// For each variable, the nodes that read it, in ascending order.
    readers: FxHashMap<Var, Vec<usize>>,
    tests: FxHashSet<usize>,
}

impl Usage {
    pub(super) fn new(body: &Body) -> Usage {
        let mut usage = Usage::default();
        for (node, op) in body.nodes.iter().enumerate() {
            op.for_each_expr(|expr| expr.for_each_constant(|value| _ = usage.constants.insert(value.abs())));
            usage.tests.extend(op.condition().map(|_| node));
            op.reads(|var| usage.readers.entry(var).or_default().push(node));
        }
        usage
    }

    fn readers(&self, var: Var) -> &[usize] {
        self.readers.get(&var).map_or(&[], Vec::as_slice)
    }

    fn are_tested_together(&self, vars: &[Var]) -> bool {
        let is_shared = |node: &usize| vars.iter().all(|&var| self.readers(var).binary_search(node).is_ok());
        vars.first()
            .is_some_and(|&first| self.readers(first).iter().filter(|node| self.tests.contains(node)).any(is_shared))
    }

    fn is_plain(&self, constant: &Int) -> bool {
        let is_written = |step: i64| self.constants.contains(&(constant.abs() + Int::small(step)));
        constant.abs() <= SMALL_CONSTANT || [-1, 0, 1].into_iter().any(is_written)
    }
}

impl Analysis {
    /// The relations between these variables. With a list of domains, all that those hold.
    pub(super) fn relations_among(&self, point: Point, vars: &[Var]) -> Vec<Expr> {
        let detailed = self.detailed_relations().map(|relations| relations.at(point)).unwrap_or_default();
        let mut relations = if detailed.is_empty() { self.invariants.relations(point) } else { detailed };
        relations.retain(|relation| !relation.mentions(|var| !vars.contains(&var)));
        if self.settings.domains.is_some() {
            return relations;
        }
        let usage = self.usage(point.function);
        // After `while i < n`, `hi <= n` says more to a reader than `hi <= i`: the one that is still in use is named.
        for index in 0..relations.len() {
            let Expr::Binary(BinaryOp::Eq, left, right) = &relations[index] else { continue };
            let (&Expr::Var(a), &Expr::Var(b)) = (&**left, &**right) else { continue };
            let [stale, fresh] = if usage.readers(a).last() < usage.readers(b).last() { [a, b] } else { [b, a] };
            let others = relations.iter_mut().filter(|other| !other.mentions(|var| var == fresh));
            others.for_each(|other| *other = replaced(other, stale, fresh));
        }
        let mut seen = FxHashSet::default();
        relations.retain(|relation| seen.insert(relation.clone()) && !self.is_accidental(point, relation, usage));
        relations
    }

    fn is_accidental(&self, point: Point, relation: &Expr, usage: &Usage) -> bool {
        let Expr::Binary(op, left, right) = relation else { return false };
        let (vars, difference) = (relation.vars(), Expr::Binary(BinaryOp::Sub, left.clone(), right.clone()));
        let sets: Vec<_> = vars.iter().map(|&var| self.best_value(point, var).unwrap_or(IntSet::ALL)).collect();
        let sign = match op {
            BinaryOp::Eq => return linear(&difference, &vars).is_none() && is_disjunction(&difference, &vars),
            BinaryOp::Gt | BinaryOp::Ge => Int::ONE,
            BinaryOp::Lt | BinaryOp::Le => Int::MINUS_ONE,
            _ => return false,
        };
        // It says that the sum of these multiples and the constant is at least 0.
        let Some(mut factors) = linear(&difference, &vars) else { return false };
        factors.iter_mut().for_each(|factor| *factor = &*factor * &sign);
        let constant = factors.pop().unwrap_or_default() - Int::from(matches!(op, BinaryOp::Gt | BinaryOp::Lt));
        let least = vars.iter().zip(&sets).zip(&factors).try_fold(constant.clone(), |sum, ((&var, set), factor)| {
            let end = if factor.is_negative() { IntSet::max } else { IntSet::min };
            Some(
                sum + factor
                    * end(set).filter(|&it| Some(it) != end(&self.variable(point, var).values()) || it.is_zero())?,
            )
        });
        let is_sum = factors.iter().all(|factor| factor.is_negative() == factors[0].is_negative());
        let is_plain = usage.is_plain(&constant) && (!is_sum || usage.are_tested_together(&vars));
        least.is_some_and(|least| !least.is_negative() || !is_plain)
    }
}

fn replaced(expr: &Expr, old: Var, new: Var) -> Expr {
    match expr {
        Expr::Var(var) if *var == old => Expr::Var(new),
        Expr::Unary(op, operand) => Expr::unary(*op, replaced(operand, old, new)),
        Expr::Binary(op, left, right) => Expr::binary(*op, replaced(left, old, new), replaced(right, old, new)),
        Expr::Const(_) | Expr::Var(_) => expr.clone(),
    }
}

/// Whether the polynomial has a factor `x - c` or `x - y - c` with a small c. It then is 0 wherever that factor is,
/// which is tried with large and unrelated values for the other variables.
fn is_disjunction(polynomial: &Expr, vars: &[Var]) -> bool {
    let large = |var: Var| Int::small((i64::from(var.0 % 1009) + 7).pow(5) + 1_000_003);
    let mut has_division = false;
    polynomial.walk(&mut |part| has_division |= matches!(part, Expr::Binary(op, ..) if op.is_division()));
    let is_root = |x: Var, root: Int| {
        polynomial
            .evaluate(&|var| Some(if var == x { root.clone() } else { large(var) }))
            .is_some_and(|it| it.is_zero())
    };
    let has_root = |&x: &Var| {
        let mut bases = vars.iter().map(|&y| if y == x { Int::ZERO } else { large(y) });
        bases.any(|base| (-4..=4).any(|c| is_root(x, &base + Int::small(c))))
    };
    !has_division && vars.iter().any(has_root)
}

/// The coefficient of each variable, and then the constant. `None` unless it is linear in these variables alone.
pub(super) fn linear(expr: &Expr, vars: &[Var]) -> Option<Vec<Int>> {
    let scaled = |form: &[Int], factor: &Int| form.iter().map(|part| part * factor).collect();
    let only = |place: usize, value: Int| {
        (0..=vars.len()).map(|it| if it == place { value.clone() } else { Int::ZERO }).collect()
    };
    match expr {
        Expr::Const(value) => Some(only(vars.len(), value.clone())),
        Expr::Var(var) => Some(only(vars.iter().position(|it| it == var)?, Int::ONE)),
        Expr::Unary(UnaryOp::Neg, operand) => Some(scaled(&linear(operand, vars)?, &Int::MINUS_ONE)),
        Expr::Unary(..) => None,
        Expr::Binary(op, left, right) => {
            let (left, right) = (linear(left, vars)?, linear(right, vars)?);
            let is_constant = |form: &[Int]| form[..vars.len()].iter().all(Int::is_zero);
            match op {
                BinaryOp::Add | BinaryOp::Sub => left.iter().zip(&right).map(|(a, b)| op.apply(a, b)).collect(),
                BinaryOp::Mul if is_constant(&left) => Some(scaled(&right, &left[vars.len()])),
                BinaryOp::Mul if is_constant(&right) => Some(scaled(&left, &right[vars.len()])),
                _ => None,
            }
        }
    }
}
