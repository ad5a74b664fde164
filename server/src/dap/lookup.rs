//! Evaluates what a user hovers over: a variable or a part of one, such as `*list->items[i + 1].name`.

use std::sync::Arc;

use pincer_ir::debug_info::Shape;
use pincer_ir::number::Int;
use pincer_ir::{Scalar, debug_info};

use super::place::{Inspector, Place};
use super::variables::Item;

/// How deep brackets and stars may be nested.
const MAX_NESTING: usize = 16;

const NO_PATH: &str = "only a variable or a part of one can be evaluated, such as `a[i + 1]` or `p->next`";

impl Inspector<'_> {
    pub fn evaluate(&self, depth: usize, expression: &str) -> Result<Item, String> {
        let mut parser = Parser { inspector: self, variables: self.variables(depth), rest: expression };
        let place = parser.place(0)?;
        let text = expression.trim().to_owned();
        if parser.rest.trim().is_empty() { Ok(self.item(text.clone(), text, &place)) } else { Err(NO_PATH.to_owned()) }
    }
}

struct Parser<'a> {
    inspector: &'a Inspector<'a>,
    variables: Vec<(Arc<str>, Place)>,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn place(&mut self, nesting: usize) -> Result<Place, String> {
        let mut place = if nesting > MAX_NESTING {
            return Err(NO_PATH.to_owned());
        } else if self.take("*") {
            return self.place(nesting + 1).and_then(|pointer| self.element(&pointer, &Int::ZERO));
        } else if self.take("(") {
            self.place(nesting + 1).and_then(|inner| self.close(")", inner))?
        } else {
            find(self.word()?, &self.variables)?
        };
        loop {
            place = if self.take(".") {
                find(self.word()?, &self.inspector.members(&place))?
            } else if self.take("->") {
                find(self.word()?, &self.inspector.members(&self.element(&place, &Int::ZERO)?))?
            } else if self.take("[") {
                let index = self.sum(nesting + 1).and_then(|index| self.close("]", index))?;
                self.element(&place, &index)?
            } else {
                return Ok(place);
            };
        }
    }

    fn sum(&mut self, nesting: usize) -> Result<Int, String> {
        let mut sum = if self.rest.trim_start().starts_with('-') { Int::ZERO } else { self.term(nesting)? };
        loop {
            sum = if self.take("+") {
                sum + self.term(nesting)?
            } else if self.take("-") {
                sum - self.term(nesting)?
            } else {
                return Ok(sum);
            };
        }
    }

    fn term(&mut self, nesting: usize) -> Result<Int, String> {
        if self.rest.trim_start().starts_with(|letter: char| letter.is_ascii_digit()) {
            // C would take a leading 0 for octal.
            let digits = Some(self.word()?).filter(|word| *word == "0" || !word.starts_with('0'));
            return digits.and_then(|it| it.parse::<i64>().ok()).map(Int::small).ok_or_else(|| NO_PATH.to_owned());
        }
        let place = self.place(nesting)?;
        let value = integer(self.inspector.ty(&place)).and_then(|scalar| self.inspector.number(&place, scalar).ok());
        value.ok_or_else(|| format!("the index is {}", self.inspector.value(&place)))
    }

    /// A pointer may lead anywhere in its object.
    fn element(&self, place: &Place, index: &Int) -> Result<Place, String> {
        let inspector = self.inspector;
        let row = inspector.row(place).ok_or_else(|| format!("{} leads to no value", inspector.value(place)))?;
        let is_pointer = matches!(inspector.ty(place).shape, Shape::Pointer(_));
        let distance = index.to_i64().filter(|index| is_pointer || (0..row.count as i64).contains(index));
        distance
            .and_then(|it| inspector.neighbour(&row.first, it))
            .ok_or_else(|| format!("there is no element {index}"))
    }

    fn take(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).inspect(|after| self.rest = after).is_some()
    }

    fn close<T>(&mut self, bracket: &str, inner: T) -> Result<T, String> {
        if self.take(bracket) { Ok(inner) } else { Err(NO_PATH.to_owned()) }
    }

    fn word(&mut self) -> Result<&'a str, String> {
        let is_part = |letter: char| letter.is_alphanumeric() || "_'".contains(letter);
        let rest = self.rest.trim_start();
        let word;
        (word, self.rest) = rest.split_at(rest.find(|letter| !is_part(letter)).unwrap_or(rest.len()));
        if word.is_empty() { Err(NO_PATH.to_owned()) } else { Ok(word) }
    }
}

fn find(name: &str, places: &[(Arc<str>, Place)]) -> Result<Place, String> {
    let found = places.iter().find(|place| &*place.0 == name);
    found.map(|place| place.1.clone()).ok_or_else(|| format!("there is no `{name}` here"))
}

fn integer(ty: &debug_info::Type) -> Option<Scalar> {
    match ty.shape {
        Shape::Number(scalar @ Scalar::Int { .. }) | Shape::Character(scalar) | Shape::Enum(scalar, _) => Some(scalar),
        _ => None,
    }
}
