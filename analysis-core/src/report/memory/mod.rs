//! Pointers and objects in words. No object's number is ever shown.

mod failure;
mod pointer;

use pincer_ir::interpreter::{Machine, ObjectView};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Expr, FloatType, Instr, Operation, Point, SiteId, Sort, Storage, Var, Variable, VariableKind};

use super::words::{membership, number, shorten};
use super::{Analysis, Narrator};

/// How many characters of a literal name its object.
const NAME_LENGTH: usize = 30;

/// A variable's value in a run.
#[derive(Clone)]
pub(super) enum Value {
    Number(Int),
    Float(FloatType, Int),
    Null,
    /// With where its object was made.
    Pointer(SiteId, Option<Point>),
}

impl Value {
    /// `None` for the parts of a pointer other than its object.
    pub(super) fn of(sort: Sort, value: Int, machine: &Machine) -> Option<Value> {
        Some(match sort {
            Sort::Integer | Sort::Mode => Value::Number(value),
            Sort::Float(ty) => Value::Float(ty, value),
            Sort::Object | Sort::Owner if value.is_zero() => Value::Null,
            Sort::Object | Sort::Owner => {
                machine.object(value.to_i64()?).map(|object| Value::Pointer(object.site, object.allocated_at))?
            }
            Sort::Offset | Sort::Size => return None,
        })
    }
}

/// Whether its values are numbers that a reader can make sense of.
pub(super) fn is_numeric(variable: &Variable) -> bool {
    let is_bookkeeping = variable.kind == VariableKind::Ghost && !variable.name.starts_with("strlen(");
    matches!(variable.sort, Sort::Integer | Sort::Offset | Sort::Size) && !is_bookkeeping
}

pub(super) fn is_pointer(variable: &Variable) -> bool {
    matches!(variable.sort, Sort::Object | Sort::Owner)
}

pub(super) fn spell_float(ty: FloatType, bits: &Int) -> String {
    match ty {
        FloatType::Single => format!("{:?}", f32::from_bits(bits.low_bits() as u32)),
        FloatType::Double => format!("{:?}", f64::from_bits(bits.low_bits() as u64)),
        FloatType::Extended | FloatType::Quad => "_".to_owned(),
    }
}

impl Analysis {
    /// As C might write it: `3`, `NULL`, `&name`.
    pub(super) fn spell_value(&self, value: &Value) -> String {
        match value {
            Value::Number(value) => number(value),
            Value::Float(ty, bits) => spell_float(*ty, bits),
            Value::Null => "NULL".to_owned(),
            Value::Pointer(site, _) => match self.program.memory.sites.get(site.index()) {
                Some(site) if site.storage == Storage::Function || site.name.ends_with('"') => plain(&site.name),
                Some(site) if matches!(site.storage, Storage::Static | Storage::Stack | Storage::ReusedStack) => {
                    format!("&{}", plain(&site.name))
                }
                Some(site) if site.storage == Storage::Heap => "&block".to_owned(),
                _ => "&…".to_owned(),
            },
        }
    }

    /// What a set says of a variable called `name`: `x ∈ [0, 9]`, `p is not null`. `None` if it cannot be put into words.
    pub(super) fn state_of(&self, point: Point, var: Var, name: &str, set: &IntSet) -> Option<String> {
        match self.variable(point, var) {
            variable if is_pointer(variable) && name.contains('`') => Some(format!("{name} {}", nullness(set))),
            variable if is_pointer(variable) => Some(format!("`{name}` {}", nullness(set))),
            variable => is_numeric(variable).then(|| membership(name, set)),
        }
    }
}

impl<'a> Narrator<'a> {
    /// `` `name` ``, ``the block from `malloc` on line 8``.
    pub(super) fn object_name(&self, site: SiteId, made_at: Option<Point>) -> String {
        let Some(site) = self.program.memory.sites.get(site.index()) else { return "an object".to_owned() };
        let (name, place) = (plain(&site.name), self.place(made_at));
        match site.storage {
            _ if name.is_empty() => format!("a temporary object{place}"),
            Storage::Heap => format!("the block from `{name}`{place}"),
            Storage::Library if name.ends_with("[]") => format!("a string of `{}`", name.trim_end_matches("[]")),
            Storage::Library if name.ends_with("getenv") => format!("the string from `{name}`"),
            _ if name.contains(' ') && !name.ends_with('"') => name,
            Storage::Stream(None) => format!("the stream from `{name}`{place}"),
            Storage::Stack | Storage::ReusedStack if name.ends_with("alloca") => {
                format!("the block from `alloca`{place}")
            }
            _ => format!("`{name}`"),
        }
    }

    fn name_of(&self, object: &ObjectView) -> String {
        self.object_name(object.site, object.allocated_at)
    }

    /// The object that the check at `point` is about.
    pub(super) fn checked_object(&self, point: Point) -> Option<&'a Expr> {
        let (body, check) = (self.program.body(point.function), self.program.check_at(point)?);
        let asked = || {
            body.predecessors(point.node).iter().find_map(|&node| {
                let is_near = |node: &_| body.is_ghost(*node) || body.nodes[*node].instr() == Some(&Instr::Skip);
                let mut earlier = std::iter::successors(Some(node), |it| {
                    body.predecessors(*it).first().copied().filter(|before| before < it)
                });
                let intrinsic = body.nodes[earlier.find(|node| !is_near(node))?].intrinsic()?;
                intrinsic
                    .arguments
                    .first()
                    .filter(|_| matches!(intrinsic.operation, Operation::IsLost | Operation::State(_)))
            })
        };
        self.program.check(check).access.as_ref().map(|access| &access.object).or_else(asked)
    }
}

/// Completes "the pointer …".
pub(super) fn nullness(objects: &IntSet) -> &'static str {
    match objects.as_single() {
        Some(object) if object.is_zero() => "is null",
        _ if objects.contains(&Int::ZERO) => "may be null",
        _ => "is not null",
    }
}

fn plain(name: &str) -> String {
    shorten(&name.replace('`', "'").replace(['\n', '\r'], " "), NAME_LENGTH)
}
