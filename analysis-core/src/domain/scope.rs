//! What a domain may ask about its surroundings.

use crate::ir::{Expr, FunctionId, IntType, Program, Var, Variable};
use crate::number::IntSet;
use crate::settings::Settings;

/// The variables' types, the switches, and what other domains know. `Default` knows nothing and has all switched on.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    globals: &'a [Variable],
    locals: &'a [Variable],
    known: Option<&'a dyn Fn(&Expr) -> IntSet>,
    pub backward: bool,
    pub reduce: bool,
}

impl Default for Scope<'_> {
    fn default() -> Self {
        Scope { globals: &[], locals: &[], known: None, backward: true, reduce: true }
    }
}

impl<'a> Scope<'a> {
    pub fn new(program: &'a Program, function: FunctionId, settings: &Settings) -> Scope<'a> {
        let (globals, locals) = (&program.globals, &program.function(function).locals);
        Scope { globals, locals, known: None, backward: settings.backward, reduce: settings.reduce }
    }

    pub fn knowing(self, known: &'a dyn Fn(&Expr) -> IntSet) -> Scope<'a> {
        Scope { known: Some(known), ..self }
    }

    #[inline]
    pub fn type_of(&self, var: Var) -> Option<IntType> {
        self.globals.get(var.index()).or_else(|| self.locals.get(var.index() - self.globals.len()))?.ty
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
