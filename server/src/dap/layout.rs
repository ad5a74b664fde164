//! What the bytes of objects mean. Objects have no types, so this is learnt from the run: after `node->next = 0`, the
//! objects of that site and size have a pointer called `next` at that offset.

use std::collections::{BTreeMap, HashMap};

use pincer_ir::interpreter::Machine;
use pincer_ir::{Operation, Part, Program, Scalar, SiteId};

const MAX_LAYOUTS: usize = 1 << 12;
const MAX_FIELDS: usize = 256;

#[derive(Clone)]
pub struct Field {
    pub scalar: Scalar,
    /// The member's name.
    pub label: Option<String>,
}

/// By offset and first bit.
pub type Layout = BTreeMap<(u64, u8), Field>;

/// By site and size.
#[derive(Default)]
pub struct Layouts(HashMap<(SiteId, u64), Layout>);

impl Layouts {
    pub fn of(&self, site: SiteId, size: u64) -> Option<&Layout> {
        self.0.get(&(site, size))
    }

    /// Learns from the step that comes next.
    pub fn observe(&mut self, program: &Program, machine: &Machine) -> Option<()> {
        let intrinsic = program.op(machine.point()).intrinsic()?;
        let (scalar, first_bit) = match intrinsic.operation {
            Operation::Load(scalar) | Operation::Store(scalar) => match scalar {
                Scalar::Int { first_bit, .. } => (scalar, first_bit),
                Scalar::Float(_) => (scalar, 0),
                Scalar::Pointer(_) => (Scalar::Pointer(Part::Object), 0),
            },
            _ => return None,
        };
        let word = |index| machine.evaluate(intrinsic.arguments.get(index)?)?.to_i64();
        let (object, offset) = (machine.object(word(0)?)?, u64::try_from(word(1)?).ok()?);
        let key = (object.site, object.size?);
        let layout = if self.0.len() < MAX_LAYOUTS { self.0.entry(key).or_default() } else { self.0.get_mut(&key)? };
        let is_own = program.function(machine.point().function).is_reported();
        let text = if is_own { program.span(machine.point()).of(&program.text) } else { "" };
        if layout.len() < MAX_FIELDS {
            let field = layout.entry((offset, first_bit)).or_insert(Field { scalar, label: None });
            if field.label.is_none() {
                let is_store = matches!(intrinsic.operation, Operation::Store(_));
                field.label = member(text, is_store).map(String::from);
            }
        }
        Some(())
    }
}

/// `next` for an access whose text is `node->next`, or for a store that is `node->next = 0`.
fn member(text: &str, is_store: bool) -> Option<&str> {
    let is_part_of_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    let place = if is_store { text.split('=').next()? } else { text };
    let place = place.trim_matches(|letter: char| letter.is_whitespace() || "+-".contains(letter));
    let owner = place.trim_end_matches(is_part_of_name);
    let is_path = owner.replace("->", ".").chars().all(|letter| is_part_of_name(letter) || ".[]".contains(letter));
    (is_path && (owner.ends_with("->") || owner.ends_with('.'))).then(|| &place[owner.len()..])
}
