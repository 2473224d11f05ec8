//! Reads the histories that Jepsen (Kingsbury) writes.
//!
//! `records` and `lines` turn text into events, `calls` pairs those into calls, and `store` sorts
//! the calls by key.

mod calls;
mod edn;
mod event;
mod json;
mod lines;
mod records;
mod store;
mod value;

pub use store::Initial;
pub(super) use store::{Registers, Store};
pub use value::NESTING_LIMIT;

use super::error::ReadError;
use calls::Calls;

/// How a file lays its events out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    /// Maps in EDN or JSON.
    Records,
    /// A run's log, with events among other lines.
    Log,
    /// `history.txt`, with an event on each line.
    Table,
}

impl Shape {
    pub(super) fn of(text: &str) -> Option<Self> {
        if records::recognises(text) {
            Some(Self::Records)
        } else if lines::is_log(text) {
            Some(Self::Log)
        } else {
            lines::is_table(text).then_some(Self::Table)
        }
    }
}

/// `is_saved` says that this crate wrote the file: every line is then an event, and a failed `:cas`
/// found another value.
pub(super) fn parse(text: &str, shape: Shape, is_saved: bool) -> Result<Store, ReadError> {
    let mut calls = Calls::new(is_saved);
    let add = |event| calls.add(event);
    match shape {
        Shape::Records => records::read(text, add),
        Shape::Log => lines::read_log(text, is_saved, add),
        Shape::Table => lines::read_table(text, add),
    }?;
    Ok(calls.finish())
}
