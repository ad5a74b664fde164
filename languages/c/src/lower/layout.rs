//! What all functions of a file share: the target, the numbers of the functions, and the globals.

use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{FunctionId, IntType, Symbol, Var, Variable, VariableKind};
use rustc_hash::FxHashMap;

use super::operands::Modes;
use crate::ast::{Body, File, Function, FunctionIndex, Static, Type};
use crate::effects::Effects;
use crate::order::Demands;
use crate::settings::Build;

pub const FLAG: IntType = IntType { bits: 1, signed: false };
pub const BYTE: IntType = IntType { bits: 8, signed: false };

pub struct Layout<'a> {
    pub file: &'a File,
    pub effects: Effects<'a>,
    pub demands: Demands,
    pub int: IntType,
    pub signed_wraps: bool,
    /// In the order of their `FunctionId`s.
    pub bodies: Vec<(FunctionIndex, &'a Body)>,
    pub ids: Vec<Option<FunctionId>>,
    /// For each function.
    pub names: Vec<Symbol>,
    pub globals: Vec<Variable>,
    pub global_scopes: Vec<Option<Span>>,
    pub statics: Vec<Home>,
    /// For a function that returns a struct, the globals that carry its cells.
    pub results: Vec<Option<Var>>,
    /// The `Next` of the last read from a stream.
    pub next_in_stream: Option<Var>,
    pub modes: Modes,
}

/// Where the value of an object is kept.
#[derive(Clone)]
pub enum Home {
    /// The first of its cells.
    Cells(Var),
    Constant(Int),
    Opaque,
}

impl<'a> Layout<'a> {
    pub fn new(file: &'a File, inputs: &[String], build: &Build) -> Layout<'a> {
        let effects = Effects::new(file, inputs, build);
        let demands = Demands::new(&effects);
        let functions = file.functions.iter().enumerate();
        let mut bodies: Vec<_> = functions.filter_map(|(index, function)| Some((index, function.body()?))).collect();
        bodies.sort_by_key(|(_, body)| body.span);
        let mut ids = vec![None; file.functions.len()];
        for (id, &(index, _)) in bodies.iter().enumerate() {
            ids[index] = Some(FunctionId::new(id));
        }
        // Calls go by name, and `overloadable` functions share theirs.
        let mut counts = FxHashMap::default();
        let name = |function: &'a Function| match *counts.entry(&function.name).and_modify(|it| *it += 1).or_insert(1) {
            1 => Symbol::from(&*function.name),
            count => Symbol::from(&*format!("{}#{count}", function.name)),
        };
        let names = file.functions.iter().map(name).collect();
        let (mut globals, mut global_scopes) = (Vec::new(), Vec::new());
        let mut allocate = |cells: Vec<Variable>, scope: Option<Span>| {
            let first = Var::global(globals.len());
            globals.extend(cells);
            global_scopes.resize(globals.len(), scope);
            first
        };
        let home = |(index, it): (usize, &Static)| match constant(it) {
            _ if it.object.is_volatile || it.is_alias || effects.shared.contains(index) => Home::Opaque,
            Some(value) => Home::Constant(value),
            None => Home::Cells(allocate(cells(&it.object.ty, &it.object.name), it.object.scope)),
        };
        let statics = file.statics.iter().enumerate().map(home).collect();
        let results = file.functions.iter().map(|function| {
            let returns_struct = function.body().is_some() && matches!(function.result, Type::Record(_));
            returns_struct.then(|| allocate(cells(&function.result, ""), None))
        });
        let results = results.collect();
        let mut global = |ty| allocate(cells(&Type::Int(ty), ""), None);
        let next_in_stream = (!effects.streams.endings.is_empty()).then(|| global(BYTE));
        let (modes, signed_wraps) = (Modes::new(&demands, global), build.signed_wraps);
        let has_short_int = file.triple.starts_with("avr") || file.triple.starts_with("msp430");
        let int = IntType { bits: if has_short_int { 16 } else { 32 }, signed: true };
        Layout {
            file,
            effects,
            demands,
            int,
            signed_wraps,
            bodies,
            ids,
            names,
            globals,
            global_scopes,
            statics,
            results,
            next_in_stream,
            modes,
        }
    }

    /// The type that arithmetic on a value of type `ty` is done in.
    pub fn promoted(&self, ty: &Type) -> Option<IntType> {
        let int = ty.int()?;
        Some(match ty {
            Type::BitPrecise(_) => int,
            _ if int.bits < self.int.bits => self.int,
            _ => IntType { bits: int.bits.next_power_of_two(), ..int },
        })
    }
}

fn constant(it: &Static) -> Option<Int> {
    let init = it.init.as_ref().filter(|init| it.object.is_const && !init.is_opaque)?;
    let [item] = &init.items[..] else { return None };
    Some(it.object.ty.int()?.wrap(&item.value.constant()?))
}

/// A variable for each cell of an object. Without a name they are temporaries.
pub fn cells(ty: &Type, name: &str) -> Vec<Variable> {
    fn add(ty: &Type, name: &str, template: &Variable, cells: &mut Vec<Variable>) {
        match ty {
            _ if ty.cells() == 0 => {}
            Type::Array(array) => {
                let holds_records = matches!(array.element, Type::Record(_)) && !name.is_empty();
                let template = Variable { kind: VariableKind::Array { length: None }, ..template.clone() };
                add(&array.element, &format!("{name}{}", if holds_records { "[]" } else { "" }), &template, cells);
            }
            Type::Record(record) => {
                for field in record.fields.iter().filter(|field| field.cell.is_some()) {
                    let is_named = !name.is_empty() && !field.name.is_empty();
                    add(
                        &field.ty,
                        &if is_named { format!("{name}.{}", field.name) } else { name.into() },
                        template,
                        cells,
                    );
                }
            }
            _ => cells.push(Variable { name: name.into(), ty: ty.int(), ..template.clone() }),
        }
    }
    let kind = if name.is_empty() { VariableKind::Temporary } else { VariableKind::Named };
    let mut cells = Vec::with_capacity(ty.cells());
    add(ty, name, &Variable::new("".into(), None, kind), &mut cells);
    cells
}

/// For each cell of a type, its own type unless it is an array.
pub fn scalar_cells(ty: &Type) -> Vec<Option<IntType>> {
    cells(ty, "").iter().map(|cell| cell.ty.filter(|_| !cell.is_array())).collect()
}

pub fn offset(first: Var, cell: usize) -> Var {
    Var(first.0 + cell as u32)
}
