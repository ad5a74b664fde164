//! What a domain may ask about its surroundings.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Expr, FunctionId, IntType, Program, Var, Variable};
use smallvec::SmallVec;

use crate::limits::{LIMITS, is_large};
use crate::settings::Settings;

/// A variable's own widening thresholds, in ascending order.
pub type OwnThresholds = (Var, SmallVec<[Int; 4]>);

/// The variables' types, the switches, and what other domains know. `Default` knows nothing and has all switched on.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    globals: &'a [Variable],
    locals: &'a [Variable],
    known: Option<&'a dyn Fn(&Expr) -> IntSet>,
    thresholds: &'a [OwnThresholds],
    pub backward: bool,
    pub reduce: bool,
    /// The most chains of facts that are tried for one bound.
    pub chains: u32,
}

impl Default for Scope<'_> {
    fn default() -> Self {
        let chains = LIMITS.domains.chains;
        Scope { globals: &[], locals: &[], known: None, thresholds: &[], backward: true, reduce: true, chains }
    }
}

impl<'a> Scope<'a> {
    pub fn new(program: &'a Program, function: FunctionId, settings: &Settings) -> Scope<'a> {
        let scope = Scope::over(&program.globals, &program.body(function).locals);
        let chains = if is_large(program) { LIMITS.domains.large_program_chains } else { scope.chains };
        Scope { backward: settings.backward, reduce: settings.reduce, chains, ..scope }
    }

    pub fn over(globals: &'a [Variable], locals: &'a [Variable]) -> Scope<'a> {
        Scope { globals, locals, ..Scope::default() }
    }

    pub fn knowing(self, known: &'a dyn Fn(&Expr) -> IntSet) -> Scope<'a> {
        Scope { known: Some(known), ..self }
    }

    /// `thresholds` is sorted by variable.
    pub fn with_thresholds(self, thresholds: &'a [OwnThresholds]) -> Scope<'a> {
        Scope { thresholds, ..self }
    }

    /// The part of a widening's thresholds that concerns one variable.
    pub fn thresholds_of(&self, var: Var, all: &'a [Int]) -> &'a [Int] {
        self.thresholds.binary_search_by_key(&var, |own| own.0).map_or(all, |index| &self.thresholds[index].1)
    }

    #[inline]
    pub fn variable(&self, var: Var) -> Option<&'a Variable> {
        (if var.is_global() { self.globals } else { self.locals }).get(var.index())
    }

    /// A variable that the program does not use, for a step to work with and then forget.
    pub fn spare_var(&self) -> Var {
        Var::new(self.locals.len())
    }

    #[inline]
    pub fn type_of(&self, var: Var) -> Option<IntType> {
        self.variable(var)?.ty
    }

    /// The values of the expression according to the types and the other domains.
    pub fn known(&self, expr: &Expr) -> IntSet {
        match (self.known, expr) {
            (_, Expr::Const(value)) => IntSet::single(value.clone()),
            (Some(known), _) => known(expr),
            (None, Expr::Var(var)) => self.type_of(*var).map_or(IntSet::ALL, IntType::values),
            (None, _) => IntSet::ALL,
        }
    }
}
