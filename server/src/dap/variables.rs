//! The variables of a call, as a tree in which structs, arrays and pointers unfold.

use std::collections::BTreeMap;
use std::ops::Range;

use pincer_ir::interpreter::{Machine, ObjectView, pure};
use pincer_ir::number::Int;
use pincer_ir::{
    Expr, IntType, Notation, ObjectState, Point, Program, SITE_STRIDE, Scalar, Sort, Storage, Var, VariableKind,
};

use super::debuggee::Debuggee;
use super::layout::{Field, Layouts};
use crate::execution::abridged;

/// How many elements or characters a value shows before it is unfolded.
const ELEMENTS_IN_VALUE: usize = 8;
const CHARACTERS_IN_VALUE: u64 = 60;

const BYTE: Scalar = Scalar::Int { ty: IntType { bits: 8, signed: false }, bytes: 1, first_bit: 0 };
const UNSET: &str = "(no value yet)";
const OPAQUE: &str = "(unknown)";

/// What unfolds. A depth is that of a call.
#[derive(Clone)]
pub enum Node {
    /// The variables whose names start with the prefix: all, or the members of a struct.
    Variables {
        depth: usize,
        prefix: String,
    },
    Analysis {
        depth: usize,
    },
    Array {
        depth: usize,
        var: Var,
    },
    Memory {
        object: i64,
        offset: u64,
    },
}

pub struct Item {
    pub name: String,
    pub value: String,
    pub node: Option<Node>,
    /// How many children it has, if they are the elements of an array.
    pub elements: Option<u64>,
}

impl Item {
    fn plain(name: String, value: impl Into<String>) -> Item {
        Item { name, value: value.into(), node: None, elements: None }
    }
}

/// How the bytes of an object from some offset on are shown.
enum Shape {
    Elements(Scalar, u64),
    Fields(Vec<(u64, Field)>),
}

pub struct Inspector<'a> {
    pub debuggee: &'a Debuggee,
    pub machine: &'a Machine<'a>,
    pub layouts: &'a Layouts,
}

impl Inspector<'_> {
    fn program(&self) -> &Program {
        &self.debuggee.program
    }

    pub fn point(&self, depth: usize) -> Point {
        self.machine.call_stack().nth(depth).unwrap_or(self.machine.point())
    }

    pub fn children(&self, node: &Node, range: Range<u64>) -> Vec<Item> {
        let within = |count: u64| range.start..range.end.min(count);
        let all = match *node {
            Node::Variables { depth, ref prefix } => self.variables(depth, prefix),
            Node::Analysis { depth } => self.knowledge(depth),
            Node::Array { depth, var } => {
                return within(self.length(depth, var)).map(|index| self.element(depth, var, index)).collect();
            }
            Node::Memory { object, offset } => {
                let Some(view) = self.machine.object(object) else { return Vec::new() };
                match self.shape(&view, offset) {
                    Shape::Elements(scalar, count) => {
                        let at = |index| offset + index * self.bytes(scalar);
                        return within(count).map(|it| self.scalar(format!("[{it}]"), &view, at(it), scalar)).collect();
                    }
                    Shape::Fields(fields) => self.fields(&view, offset, &fields),
                }
            }
        };
        let range = within(all.len() as u64);
        all.into_iter().take(range.end as usize).skip(range.start as usize).collect()
    }

    /// The variables that a name can mean in the call.
    fn visible(&self, depth: usize) -> Vec<Var> {
        let (program, point) = (self.program(), self.point(depth));
        let (offset, mut innermost) = (self.debuggee.offset_of(point) as usize, BTreeMap::new());
        for var in program.vars(point.function) {
            let (variable, scope) = (program.variable(point.function, var), program.scope(point.function, var));
            let is_named = matches!(variable.kind, VariableKind::Named | VariableKind::Array { .. });
            let is_whole = !variable.name.is_empty() && !matches!(variable.sort, Sort::Offset | Sort::Size);
            if is_named && is_whole && scope.is_none_or(|scope| scope.contains(offset)) {
                let rank = (var.is_global(), scope.map_or(usize::MAX, |scope| scope.len()), var);
                innermost
                    .entry(&variable.name)
                    .and_modify(|best: &mut (_, _, _)| *best = rank.min(*best))
                    .or_insert(rank);
            }
        }
        let mut vars: Vec<_> = innermost.into_values().map(|rank| rank.2).collect();
        vars.sort_unstable();
        vars
    }

    fn variables(&self, depth: usize, prefix: &str) -> Vec<Item> {
        let (function, mut items) = (self.point(depth).function, Vec::<Item>::new());
        for var in self.visible(depth) {
            let Some(name) = self.program().variable(function, var).name.strip_prefix(prefix) else { continue };
            match name.split_once('.') {
                Some((whole, _)) if items.last().is_some_and(|last| last.name == whole) => {}
                Some((whole, _)) => {
                    let node = Some(Node::Variables { depth, prefix: format!("{prefix}{whole}.") });
                    items.push(Item { node, ..Item::plain(whole.to_owned(), "{…}") });
                }
                None => items.push(self.variable(name.to_owned(), depth, var)),
            }
        }
        // A variable in memory may have a namesake that only proofs use.
        let visible = self.visible(depth).into_iter().filter(|var| !var.is_global());
        let locals: Vec<_> =
            visible.filter_map(|var| self.program().variable(function, var).name.split('.').next()).collect();
        for (is_static, item) in if prefix.is_empty() { self.variables_in_memory(depth) } else { Vec::new() } {
            match items.iter_mut().find(|other| other.name == item.name) {
                Some(_) if is_static && locals.contains(&item.name.as_str()) => {}
                Some(other) => *other = item,
                None => items.push(item),
            }
        }
        items
    }

    /// Each with whether it is static. Those that hide others of their name come later.
    fn variables_in_memory(&self, depth: usize) -> Vec<(bool, Item)> {
        let sites = &self.program().memory.sites;
        let statics = (0..sites.len()).filter(|&index| sites[index].storage == Storage::Static).map(|it| it as i64);
        let objects = statics.chain(self.machine.stack_objects(depth));
        let describe = |object| {
            let view = self.machine.object(object)?;
            let name = sites[view.site.index()].name.to_string();
            let is_name = !name.is_empty() && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
            let mut item = Some(self.memory(name, object, &view, 0)).filter(|_| is_name)?;
            if let Shape::Elements(scalar, 1) = self.shape(&view, 0) {
                item = self.scalar(item.name, &view, 0, scalar);
            }
            Some((sites[view.site.index()].storage == Storage::Static, item))
        };
        objects.filter_map(describe).collect()
    }

    fn variable(&self, name: String, depth: usize, var: Var) -> Item {
        let variable = self.program().variable(self.point(depth).function, var);
        let value = |var| self.machine.evaluate_at(depth, &Expr::Var(var));
        if variable.is_array() {
            let length = self.length(depth, var);
            let first = (0..length).map(|index| self.element(depth, var, index).value);
            return Item {
                name,
                value: self.list(first),
                node: Some(Node::Array { depth, var }),
                elements: Some(length),
            };
        }
        match (value(var), variable.sort) {
            (None, _) => Item::plain(name, if self.machine.is_unset_at(depth, var) { UNSET } else { OPAQUE }),
            (Some(object), Sort::Object | Sort::Owner) => {
                self.pointer(name, object.to_i64().unwrap_or(0), value(Var(var.0 + 1)).as_ref())
            }
            (Some(pattern), Sort::Float(ty)) => Item::plain(name, pure::show_float(ty, &pattern)),
            (Some(value), _) => Item::plain(name, abridged(&value)),
        }
    }

    /// The declared length, or else as far as it has been written.
    fn length(&self, depth: usize, array: Var) -> u64 {
        match self.program().variable(self.point(depth).function, array).kind {
            VariableKind::Array { length: Some(length) } => {
                let length = self.machine.evaluate_at(depth, &Expr::Var(length)).filter(Int::is_positive);
                length.map_or(0, |length| length.to_i64().map_or(u64::MAX, |length| length as u64).min(i32::MAX as u64))
            }
            _ => self.machine.extent_at(depth, array).min(i32::MAX as usize) as u64,
        }
    }

    fn element(&self, depth: usize, array: Var, index: u64) -> Item {
        let element = self.machine.element_at(depth, array, &index.into());
        Item::plain(format!("[{index}]"), element.as_ref().map_or(OPAQUE.to_owned(), abridged))
    }

    fn list(&self, values: impl Iterator<Item = String>) -> String {
        let mut values: Vec<_> = values.take(ELEMENTS_IN_VALUE + 1).collect();
        values.iter_mut().filter(|value| [UNSET, OPAQUE].contains(&value.as_str())).for_each(|it| *it = "?".into());
        values.iter_mut().skip(ELEMENTS_IN_VALUE).for_each(|value| *value = "…".into());
        let values = values.join(", ");
        if self.program().notation == Notation::C { format!("{{{values}}}") } else { format!("[{values}]") }
    }

    /// `&malloc#2 + 8 (24 bytes) "text"`.
    fn pointer(&self, name: String, object: i64, offset: Option<&Int>) -> Item {
        let (Some(offset), Some(view)) = (offset, self.machine.object(object)) else {
            let number = offset.filter(|_| object == 0).map(|it| it.low_bits() as u64);
            return Item::plain(
                name,
                number.map_or(OPAQUE.into(), |it| if it == 0 { "NULL".into() } else { format!("{it:#x}") }),
            );
        };
        let site = &self.program().memory.sites[view.site.index()];
        let number = if site.storage == Storage::Heap { format!("#{}", object / SITE_STRIDE) } else { String::new() };
        let sign = if offset.is_negative() { '-' } else { '+' };
        let distance = if offset.is_zero() { String::new() } else { format!(" {sign} {}", offset.abs()) };
        let value = format!("&{}{number}{distance}{}", site.name, self.remark(&view, site.storage));
        let inside = offset.to_usize().map(|it| it as u64).filter(|&it| view.is_live() && Some(it) < view.size);
        let Some(offset) = inside else { return Item::plain(name, value) };
        let text = self.text(&view, offset).filter(|_| site.storage != Storage::ReadOnly || offset > 0);
        let value = value + &text.map_or(String::new(), |text| format!(" {text}"));
        Item { value, ..self.folded(name, object, &view, offset) }
    }

    fn remark(&self, view: &ObjectView, storage: Storage) -> String {
        let line = |point: Option<Point>| {
            let point = point.filter(|point| self.program().function(point.function).is_reported());
            point.map_or(String::new(), |it| {
                format!(" on line {}", self.debuggee.position(self.debuggee.offset_of(it)).0)
            })
        };
        match (view.state, view.size) {
            (ObjectState::Freed, _) => format!(" (freed{})", line(view.released_at)),
            (ObjectState::OutOfScope, _) => " (out of scope)".to_owned(),
            (_, Some(size)) if storage == Storage::Heap => {
                format!(" ({size} bytes, from the call{})", line(view.allocated_at))
            }
            _ => String::new(),
        }
    }

    /// The string that starts there, unless the object is used for something other than characters.
    fn text(&self, view: &ObjectView, offset: u64) -> Option<String> {
        let Shape::Elements(Scalar::Int { bytes: 1, .. }, _) = self.shape(view, offset) else { return None };
        string(view, offset)
    }

    fn folded(&self, name: String, object: i64, view: &ObjectView, offset: u64) -> Item {
        let elements = if let Shape::Elements(_, count) = self.shape(view, offset) { Some(count) } else { None };
        Item { name, value: String::new(), node: Some(Node::Memory { object, offset }), elements }
    }

    fn memory(&self, name: String, object: i64, view: &ObjectView, offset: u64) -> Item {
        let first = || self.children(&Node::Memory { object, offset }, 0..ELEMENTS_IN_VALUE as u64 + 1);
        let brief = |item: Item| if item.node.is_some() { "&…".to_owned() } else { item.value };
        let value = self.text(view, offset).unwrap_or_else(|| self.list(first().into_iter().map(brief)));
        Item { value, ..self.folded(name, object, view, offset) }
    }

    fn bytes(&self, scalar: Scalar) -> u64 {
        scalar.bytes(self.program().memory.pointer_bytes).max(1).into()
    }

    fn shape(&self, view: &ObjectView, offset: u64) -> Shape {
        let size = view.size.unwrap_or(0);
        let mut layout = self.layouts.of(view.site, size).cloned().unwrap_or_default();
        for (at, _) in view.pointers().take(ELEMENTS_IN_VALUE) {
            layout.entry((at, 0)).or_insert(Field { scalar: Scalar::Pointer(pincer_ir::Part::Object), label: None });
        }
        // Single bytes among members are mostly parts of a string, which reads better as a whole.
        if layout.values().any(|field| field.label.is_some()) {
            layout.retain(|_, field| field.label.is_some() || self.bytes(field.scalar) > 1);
        }
        let scalar = layout.values().next().map_or(BYTE, |field| field.scalar);
        let is_element = |(&(at, _), field): (&(u64, u8), &Field)| {
            field.scalar == scalar && field.label.is_none() && at.abs_diff(offset).is_multiple_of(self.bytes(scalar))
        };
        match layout.iter().all(is_element) {
            true => Shape::Elements(scalar, (size.saturating_sub(offset) / self.bytes(scalar)).min(i32::MAX as u64)),
            false => Shape::Fields(layout.split_off(&(offset, 0)).into_iter().map(|((at, _), it)| (at, it)).collect()),
        }
    }

    /// A member's name is its own the first time, and has its offset after that.
    fn fields(&self, view: &ObjectView, start: u64, fields: &[(u64, Field)]) -> Vec<Item> {
        let (mut items, mut covered) = (Vec::<Item>::new(), start);
        for (at, Field { scalar, label }) in fields {
            items.extend(self.gap(view, start, covered..*at));
            covered = covered.max(at + self.bytes(*scalar));
            let name = match label {
                Some(label) if items.iter().all(|item| item.name != *label) => label.clone(),
                Some(label) => format!("{label} at +{}", at - start),
                None => format!("+{}", at - start),
            };
            items.push(self.scalar(name, view, *at, *scalar));
        }
        items.extend(self.gap(view, start, covered..view.size.unwrap_or(0)));
        items
    }

    /// Bytes between members. Those that were never written are taken for padding.
    fn gap(&self, view: &ObjectView, start: u64, range: Range<u64>) -> Option<Item> {
        let first = range.clone().take(CHARACTERS_IN_VALUE as usize).find(|&at| view.written_bits(at) != 0)?;
        let bytes = (first..range.end).map(|at| view.byte(at).map_or(OPAQUE.to_owned(), |byte| byte.to_string()));
        Some(Item::plain(format!("+{}", first - start), string(view, first).unwrap_or_else(|| self.list(bytes))))
    }

    fn scalar(&self, name: String, view: &ObjectView, at: u64, scalar: Scalar) -> Item {
        let bytes = self.bytes(scalar) as u8;
        let value = match scalar {
            Scalar::Int { ty, first_bit, .. } => view.integer(at, ty, bytes, first_bit).map(|it| it.to_string()),
            Scalar::Float(ty) => view.integer(at, ty.bits(), bytes, 0).map(|it| pure::show_float(ty, &it)),
            Scalar::Pointer(_) => {
                match (view.pointer(at), view.integer(at, IntType { bits: 8 * bytes, signed: false }, bytes, 0)) {
                    (Some(pointer), _) => return self.pointer(name, pointer.object, pointer.offset.as_ref()),
                    (None, Some(number)) => return self.pointer(name, 0, Some(&number)),
                    (None, None) => None,
                }
            }
        };
        Item::plain(name, value.unwrap_or_else(|| if view.written_bits(at) == u8::MAX { OPAQUE } else { UNSET }.into()))
    }

    /// What holds at this point on every run.
    fn knowledge(&self, depth: usize) -> Vec<Item> {
        let point = self.point(depth);
        let state = self.debuggee.analysis().state_at(point, self.debuggee.offset_of(point));
        let values = state.values.iter().map(|it| match it.set.as_single() {
            Some(value) => Item::plain(it.name.to_string(), value.to_string()),
            None => Item::plain(it.name.to_string(), format!("∈ {}", it.set)),
        });
        values.chain(state.relations.iter().map(|relation| Item::plain(relation.clone(), "always"))).collect()
    }
}

/// The text that starts there, if the bytes look like any.
fn string(view: &ObjectView, offset: u64) -> Option<String> {
    let bytes = (offset..offset + CHARACTERS_IN_VALUE).map_while(|at| view.byte(at).filter(|&byte| byte != 0));
    let text = String::from_utf8(bytes.collect()).ok().filter(|text| !text.is_empty())?;
    let more = if view.byte(offset + text.len() as u64) == Some(0) { "" } else { "…" };
    text.chars().all(|letter| !letter.is_control() || letter.is_whitespace()).then(|| format!("{text:?}{more}"))
}
