//! The scopes of a call, as trees in which structs, arrays and pointers unfold.

use std::ops::Range;

use pincer_ir::debug_info::Shape;

use super::place::{Inspector, Place, Row};

/// What unfolds. A depth is that of a call.
#[derive(Clone)]
pub enum Node {
    Variables {
        depth: usize,
    },
    Analysis {
        depth: usize,
    },
    /// With the text that a member's name is appended to, such as `list->`.
    Members(Place, String),
    /// With the text that an index is appended to.
    Elements(Row, String),
    /// With the text of the pointer.
    Pointee(Place, String),
}

#[derive(Default)]
pub struct Item {
    pub name: String,
    pub value: String,
    /// Empty in While.
    pub ty: String,
    /// What to evaluate to get it.
    pub expression: Option<String>,
    pub node: Option<Node>,
}

impl Inspector<'_> {
    pub fn children(&self, node: &Node, range: Range<u64>) -> Vec<Item> {
        let named = |places: Vec<(std::sync::Arc<str>, Place)>, prefix: &str| {
            let item = |(name, place)| self.item(format!("{name}"), format!("{prefix}{name}"), &place);
            part_of(places, &range).map(item).collect()
        };
        match node {
            Node::Variables { depth } => named(self.variables(*depth), ""),
            Node::Members(record, prefix) => named(self.members(record), prefix),
            Node::Elements(row, array) => {
                let element = |index| {
                    let place = self.neighbour(&row.first, index as i64)?;
                    Some(self.item(format!("[{index}]"), format!("{array}[{index}]"), &place))
                };
                (range.start..range.end.min(row.count)).map_while(element).collect()
            }
            Node::Pointee(place, pointer) => {
                let item = |place| self.item(format!("*{pointer}"), format!("*{pointer}"), place);
                part_of(vec![place], &range).map(item).collect()
            }
            Node::Analysis { depth } => {
                let point = self.point(*depth);
                let facts = self.debuggee.analysis().knowledge(point, self.debuggee.offset_of(point));
                part_of(facts, &range).map(|(name, value)| Item { name, value, ..Item::default() }).collect()
            }
        }
    }

    pub fn item(&self, name: String, expression: String, place: &Place) -> Item {
        let operand = if expression.starts_with('*') { format!("({expression})") } else { expression.clone() };
        let has_members = |place: &Place| !self.debuggee.declarations.members(place.ty).is_empty();
        let node = match (&self.ty(place).shape, self.row(place)) {
            (Shape::Pointer(_), Some(Row { first, count: 1 })) if has_members(&first) => {
                Some(Node::Members(first, operand + "->"))
            }
            (Shape::Pointer(_), Some(Row { first, count: 1 })) => Some(Node::Pointee(first, expression.clone())),
            (_, Some(row)) => (row.count > 0).then_some(Node::Elements(row, operand)),
            (_, None) => has_members(place).then(|| Node::Members(place.clone(), operand + ".")),
        };
        Item { name, value: self.value(place), ty: self.ty(place).name.to_string(), expression: Some(expression), node }
    }
}

fn part_of<T>(all: Vec<T>, range: &Range<u64>) -> impl Iterator<Item = T> + use<T> {
    let bound = |index: u64| index.try_into().unwrap_or(usize::MAX);
    all.into_iter().take(bound(range.end)).skip(bound(range.start))
}
