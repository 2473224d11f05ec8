//! The registry of live threads. All per-thread state hangs on it.
//!
//! A thread joins when it first needs a hazard pointer: it claims a record, and gives it back when
//! it ends. Records come in pages, and a page leaves with its last record, so both the memory and
//! the cost of a scan follow the threads that are live now.
//!
//! | File      | Has                                                        |
//! |-----------|------------------------------------------------------------|
//! | `local`   | a thread's own entry: its record, its state, and its exit  |
//! | `slot`    | one hazard pointer: the only place that announces          |
//! | `records` | claiming and releasing records, and the only scan          |
//! | `page`    | the records                                                |
//! | `table`   | the list of pages, which haphazard reclaims                |

mod local;
mod page;
mod records;
mod slot;
mod table;

pub(crate) use local::{Local, can_keep};

pub(crate) use records::Registry;
pub(crate) use slot::Slot;
