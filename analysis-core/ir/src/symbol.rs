//! Interned names.

use std::fmt;
use std::ops::Deref;

use internment::Intern;

/// A name that is copied, compared and hashed as one word. It has no order and its hash differs from run to run, so
/// that no result can come to depend on which names were seen first.
#[derive(Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Symbol(Intern<str>);

impl From<&str> for Symbol {
    fn from(name: &str) -> Symbol {
        Symbol(name.into())
    }
}

impl From<String> for Symbol {
    fn from(name: String) -> Symbol {
        name.as_str().into()
    }
}

impl From<Symbol> for String {
    fn from(symbol: Symbol) -> String {
        (*symbol).to_owned()
    }
}

impl Deref for Symbol {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self)
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self)
    }
}
