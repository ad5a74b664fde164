//! Evaluates what a user hovers over: a path through the tree of variables, such as `*list->items[i].name`.

use super::variables::{Inspector, Item, Node};

/// How many variables or members are looked through.
const MAX_MEMBERS: u64 = 1 << 16;

/// How deep indexes may be nested.
const MAX_NESTING: usize = 16;

impl Inspector<'_> {
    pub fn evaluate(&self, depth: usize, expression: &str) -> Result<Item, String> {
        let text: String = expression.split_whitespace().collect();
        let mut rest = text.as_str();
        let item = self.path(depth, &mut rest, 0)?;
        if rest.is_empty() { Ok(item) } else { Err(NO_PATH.to_owned()) }
    }

    fn path(&self, depth: usize, rest: &mut &str, nesting: usize) -> Result<Item, String> {
        if nesting > MAX_NESTING {
            return Err(NO_PATH.to_owned());
        }
        if take(rest, "*") {
            let pointer = self.path(depth, rest, nesting + 1)?;
            return if pointer.elements.is_some() { self.at(&pointer, "0") } else { Ok(pointer) };
        }
        let scope = Node::Variables { depth, prefix: String::new() };
        let mut item = self.member(Some(&scope), name(rest)?)?;
        loop {
            item = if take(rest, ".") || take(rest, "->") {
                self.member(item.node.as_ref(), name(rest)?)?
            } else if take(rest, "[") {
                let is_number = rest.starts_with(|letter: char| letter.is_ascii_digit());
                let index = if is_number { name(rest)?.to_owned() } else { self.path(depth, rest, nesting + 1)?.value };
                if !take(rest, "]") {
                    return Err(NO_PATH.to_owned());
                }
                self.at(&item, &index)?
            } else {
                return Ok(item);
            };
        }
    }

    fn member(&self, node: Option<&Node>, name: &str) -> Result<Item, String> {
        let mut members = node.into_iter().flat_map(|node| self.children(node, 0..MAX_MEMBERS));
        members.find(|member| member.name == name).ok_or_else(|| format!("there is no `{name}` here"))
    }

    fn at(&self, array: &Item, index: &str) -> Result<Item, String> {
        let element = |index: u64| {
            self.children(array.node.as_ref().filter(|_| array.elements.is_some())?, index..index.checked_add(1)?).pop()
        };
        index.parse().ok().and_then(element).ok_or_else(|| format!("`{}` has no element {index}", array.name))
    }
}

const NO_PATH: &str = "only a variable or a part of one can be evaluated, such as `a[i]` or `p->next`";

fn take(rest: &mut &str, token: &str) -> bool {
    rest.strip_prefix(token).inspect(|after| *rest = after).is_some()
}

fn name<'a>(rest: &mut &'a str) -> Result<&'a str, String> {
    let is_part = |letter: char| letter.is_alphanumeric() || "_'".contains(letter);
    let name;
    (name, *rest) = rest.split_at(rest.find(|letter| !is_part(letter)).unwrap_or(rest.len()));
    if name.is_empty() { Err(NO_PATH.to_owned()) } else { Ok(name) }
}
