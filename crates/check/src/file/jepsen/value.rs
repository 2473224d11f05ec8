//! The data in a record, whether it was written as EDN or as JSON.

use std::fmt;

use crate::file::text::{legible, quote};

/// How deep the collections in one of Jepsen's records may nest: 100.
pub const NESTING_LIMIT: usize = 100;

pub(super) fn too_deep() -> String {
    format!("nested deeper than the limit of {NESTING_LIMIT}")
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Value {
    Nil,
    Bool(bool),
    Integer(i64),
    String(String),
    /// Without its colon.
    Keyword(String),
    /// A vector, a list or a set.
    List(Vec<Value>),
    Map(Vec<(Value, Value)>),
    /// A symbol, a character or another kind of number, as written.
    Other(String),
}

impl Value {
    /// A number as either format writes it. Tools that know only floats write 8 as `8.0`.
    pub(super) fn number(word: &str) -> Self {
        let digits = (word.strip_suffix('N').or(word.strip_suffix(".0"))).unwrap_or(word);
        (digits.parse()).map_or_else(|_| Self::Other(word.into()), Self::Integer)
    }

    /// The name of a keyword, which JSON writes as a string.
    pub(super) fn name(&self) -> Option<&str> {
        match self {
            Self::Keyword(name) | Self::Other(name) => Some(name),
            Self::String(name) => Some(name.strip_prefix(':').unwrap_or(name)),
            _ => None,
        }
    }

    pub(super) fn pair(&self) -> Option<(&Self, &Self)> {
        match self {
            Self::List(items) if items.len() == 2 => Some((&items[0], &items[1])),
            _ => None,
        }
    }

    /// Text that is the same just for equal values.
    pub(super) fn canonical(&self) -> Result<String, String> {
        let text = self.to_string();
        legible(&text).map(|()| text)
    }

    /// The canonical text of a value that a register can hold.
    pub(super) fn scalar(&self) -> Result<String, String> {
        match self {
            Self::List(_) | Self::Map(_) | Self::Other(_) => {
                Err(self.is_not("a 64-bit integer, a string, a keyword, a boolean or `nil`"))
            }
            _ => self.canonical(),
        }
    }

    /// The message for finding this in the place of `expected`.
    pub(super) fn is_not(&self, expected: &str) -> String {
        format!("expected {expected}, found {}", quote(&self.to_string()))
    }
}

/// Writes EDN.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let gap = |index| if index == 0 { "" } else { " " };
        match self {
            Self::Nil => f.write_str("nil"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Integer(value) => write!(f, "{value}"),
            Self::String(text) => write!(f, "{text:?}"),
            Self::Keyword(name) => write!(f, ":{name}"),
            Self::Other(word) => f.write_str(word),
            Self::List(items) => {
                f.write_str("[")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", gap(index))?;
                }
                f.write_str("]")
            }
            Self::Map(entries) => {
                f.write_str("{")?;
                for (index, (key, value)) in entries.iter().enumerate() {
                    write!(f, "{}{key} {value}", gap(index))?;
                }
                f.write_str("}")
            }
        }
    }
}
