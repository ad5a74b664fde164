//! What all functions of a file share: the target, the numbers of the functions, and the globals.

use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{CheckKind, FunctionId, IntType, SiteId, Sort, Storage, Symbol, Var, Variable, VariableKind};
use rustc_hash::FxHashMap;

use super::ghost::{self, Keeper, Plan};
use super::operands::Modes;
use super::pointer::{NATURAL, Pointer};
use crate::ast::{Body, File, Function, FunctionIndex, ObjectId, Static, Type};
use crate::effects::Effects;
use crate::order::Demands;
use crate::points_to::{Origin, Residence};
use crate::settings::Build;
use crate::setup::Options;

pub const FLAG: IntType = IntType { bits: 1, signed: false };
pub const BYTE: IntType = IntType { bits: 8, signed: false };

pub struct Layout<'a> {
    pub file: &'a File,
    pub effects: Effects<'a>,
    pub demands: Demands,
    pub int: IntType,
    pub signed_wraps: bool,
    /// Compilers may round differently, so only an exact run computes with floating point.
    pub has_loose_floats: bool,
    pub any_allocation_may_fail: bool,
    pub enabled: Vec<CheckKind>,
    /// For each site.
    pub plans: Vec<Plan>,
    /// For each function, the sites whose ghost variables it keeps.
    pub kept_sites: Vec<Vec<SiteId>>,
    pub has_heap: bool,
    pub has_escaped_stack: bool,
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
    /// The global that carries the offset of a pointer that is returned. The next carries its size.
    pub result_offset: Option<Var>,
    /// Whether failures are no witnesses any more, where that can change back.
    pub is_excused: Option<Var>,
    /// A flag that nothing sets.
    pub unknown_flag: Option<Var>,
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
    Memory(Pointer),
    /// A pointer that never changes.
    Fixed(Pointer),
    Opaque,
}

impl<'a> Layout<'a> {
    pub fn new(file: &'a File, options: &Options, build: &Build) -> Layout<'a> {
        let effects = Effects::new(file, &options.inputs, build);
        let demands = Demands::new(&effects);
        let functions = file.functions.iter().enumerate();
        let mut bodies: Vec<_> = functions.filter_map(|(index, function)| Some((index, function.body()?))).collect();
        bodies.sort_by_key(|(_, body)| body.header.is_none().then_some(body.span));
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
        let points_to = effects.points_to();
        let fixed = |origin| {
            points_to.site(origin).and_then(|site| Some(Pointer::fixed(site, points_to.sites[site.index()].size?)))
        };
        let home =
            |(index, it): (usize, &Static)| match (effects.residence((None, ObjectId::Static(index))), constant(it)) {
                (Residence::StandardStream(descriptor), _) => {
                    fixed(Origin::Stream(Some(descriptor))).map_or(Home::Opaque, Home::Fixed)
                }
                (Residence::Memory, _) => {
                    fixed(Origin::Variable((None, ObjectId::Static(index)))).map_or(Home::Opaque, Home::Memory)
                }
                (Residence::Nowhere, _) => Home::Opaque,
                _ if effects.shared.contains(index) => Home::Opaque,
                (_, Some(value)) => Home::Constant(value),
                (_, None) => Home::Cells(allocate(cells(&it.object.ty, &it.object.name), it.object.scope)),
            };
        let statics = file.statics.iter().enumerate().map(home).collect();
        let results = file.functions.iter().map(|function| {
            let returns_cells = matches!(function.result, Type::Record(_)) && !function.result.is_bulky();
            (function.body().is_some() && returns_cells).then(|| allocate(cells(&function.result, ""), None))
        });
        let results = results.collect();
        let returns_pointer = bodies.iter().any(|&(index, _)| file.functions[index].result.is_pointer());
        let result_offset = returns_pointer.then(|| allocate(cells(&Type::Pointer(None), "").split_off(1), None));
        let plans = ghost::plans(file, &effects, &mut allocate);
        let mut kept_sites = vec![Vec::new(); file.functions.len()];
        for (index, plan) in plans.iter().enumerate() {
            if let Keeper::Function(function) = plan.keeper {
                kept_sites[function].push(SiteId::new(index));
            }
        }
        let mut global = |ty| allocate(cells(&Type::Int(ty), ""), None);
        let calls_back =
            |index| matches!(effects.model(index), crate::library::Model::Library(it) if it.callback().is_some());
        let is_excused = effects.called.ones().any(calls_back).then(|| global(FLAG));
        let has_older = plans.iter().filter_map(|plan| plan.globals.as_ref()).any(|it| it.some_older_is_dead.is_some());
        let unknown_flag = has_older.then(|| global(FLAG));
        let next_in_stream = (!effects.streams.endings.is_empty()).then(|| global(BYTE));
        let mode = |ty| Variable { sort: Sort::Mode, ..Variable::new("".into(), Some(ty), VariableKind::Temporary) };
        let modes = Modes::new(&demands, |ty| allocate(vec![mode(ty)], None));
        let (signed_wraps, int) = (build.signed_wraps, file.int());
        let has_escaped_stack =
            plans.iter().zip(&points_to.sites).any(|(plan, site)| plan.storage == Storage::Stack && site.is_escaped);
        Layout {
            file,
            effects,
            demands,
            int,
            signed_wraps,
            has_loose_floats: build.has_loose_floats || !file.triple.starts_with("x86_64"),
            any_allocation_may_fail: options.any_allocation_may_fail,
            enabled: options.enabled.clone(),
            has_heap: plans.iter().any(|plan| plan.storage == Storage::Heap),
            plans,
            kept_sites,
            has_escaped_stack,
            result_offset,
            is_excused,
            unknown_flag,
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

pub fn constant(it: &Static) -> Option<Int> {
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
            Type::Pointer(_) => {
                let part = |what: &str| if name.is_empty() { "".into() } else { format!("{what}({name})").into() };
                let sort = if name.is_empty() { Sort::Object } else { Sort::Owner };
                cells.push(Variable { name: name.into(), ty: Some(NATURAL), sort, ..template.clone() });
                cells.push(Variable { name: part("offset"), ty: None, sort: Sort::Offset, ..template.clone() });
                cells.push(Variable { name: part("size"), ty: Some(NATURAL), sort: Sort::Size, ..template.clone() });
            }
            Type::Float(ty) => cells.push(Variable {
                name: name.into(),
                ty: Some(ty.bits()),
                sort: Sort::Float(*ty),
                ..template.clone()
            }),
            _ => cells.push(Variable { name: name.into(), ty: ty.int(), ..template.clone() }),
        }
    }
    let kind = if name.is_empty() { VariableKind::Temporary } else { VariableKind::Named };
    let mut cells = Vec::with_capacity(ty.cells());
    add(ty, name, &Variable::new("".into(), None, kind), &mut cells);
    cells
}

pub fn offset(first: Var, cell: usize) -> Var {
    Var(first.0 + cell as u32)
}
