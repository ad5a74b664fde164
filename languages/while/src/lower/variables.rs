//! The variables of one function: what each name means, the temporaries, and which certainly have a value.

use std::sync::Arc;

use pincer_ir::text::Span;
use pincer_ir::{Var, Variable, VariableKind};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Variables<'a> {
    locals: Vec<Variable>,
    scopes: Vec<Option<Span>>,
    names: FxHashMap<&'a str, Var>,
    /// Where each array of the function is first declared. Its variable is made at its first use.
    arrays: FxHashMap<&'a str, Span>,
    /// On every path to here. For an array: it has been declared.
    has_value: Vec<bool>,
    /// The variables with a value, in the order in which they got it.
    trail: Vec<Var>,
    temporaries: Vec<Var>,
    /// The temporaries before this one hold values that are still needed.
    pub busy_temporaries: usize,
}

impl<'a> Variables<'a> {
    pub fn into_locals(self) -> (Vec<Variable>, Vec<Option<Span>>) {
        (self.locals, self.scopes)
    }

    /// All but the temporaries.
    pub fn visible(&self) -> Vec<Var> {
        (0..self.locals.len()).filter(|&var| self.locals[var].kind != VariableKind::Temporary).map(Var::new).collect()
    }

    fn add(&mut self, name: &str, kind: VariableKind, scope: Option<Span>) -> Var {
        let var = Var::new(self.locals.len());
        self.locals.push(Variable::new(name.into(), None, kind));
        self.scopes.push(scope);
        self.has_value.push(false);
        var
    }

    pub fn name(&self, var: Var) -> Arc<str> {
        self.locals[var.index()].name.clone()
    }

    pub fn declare_array(&mut self, name: &'a str, span: Span) {
        self.arrays.entry(name).or_insert(span);
    }

    pub fn array_declaration(&self, name: &str) -> Option<Span> {
        self.arrays.get(name).copied()
    }

    pub fn is_known(&self, name: &str) -> bool {
        self.names.contains_key(name) || self.arrays.contains_key(name)
    }

    pub fn lookup(&self, name: &str) -> Option<Var> {
        self.names.get(name).copied()
    }

    /// The variable or the array that `name` means here.
    pub fn named(&mut self, name: &'a str) -> Var {
        if let Some(var) = self.lookup(name) {
            return var;
        }
        let kind = if self.arrays.contains_key(name) {
            VariableKind::Array { length: Some(self.add(&format!("length({name})"), VariableKind::Length, None)) }
        } else {
            VariableKind::Named
        };
        let var = self.add(name, kind, None);
        self.names.insert(name, var);
        var
    }

    /// `None` unless it is an array.
    pub fn length(&self, var: Var) -> Option<Var> {
        if let VariableKind::Array { length } = self.locals[var.index()].kind { length } else { None }
    }

    /// The variable of a `let`, which no name means until it is bound.
    pub fn scoped(&mut self, name: &str, scope: Span) -> Var {
        self.add(name, VariableKind::Named, Some(scope))
    }

    /// Changes what `name` means, and gives what it meant.
    pub fn bind(&mut self, name: &'a str, var: Option<Var>) -> Option<Var> {
        match var {
            Some(var) => self.names.insert(name, var),
            None => self.names.remove(name),
        }
    }

    pub fn unnamed(&mut self) -> Var {
        self.add("", VariableKind::Temporary, None)
    }

    pub fn temporary(&mut self) -> Var {
        if self.busy_temporaries == self.temporaries.len() {
            let fresh = self.unnamed();
            self.temporaries.push(fresh);
        }
        self.busy_temporaries += 1;
        self.temporaries[self.busy_temporaries - 1]
    }

    pub fn has_value(&self, var: Var) -> bool {
        self.has_value[var.index()]
    }

    pub fn give_value(&mut self, var: Var) {
        if !std::mem::replace(&mut self.has_value[var.index()], true) {
            self.trail.push(var);
        }
    }

    /// Marks the start of code that may be skipped.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// Takes back the values given since `mark`, and lists their variables.
    pub fn undo(&mut self, mark: usize) -> Vec<Var> {
        let given = self.trail.split_off(mark);
        given.iter().for_each(|var| self.has_value[var.index()] = false);
        given
    }
}
