#![doc = include_str!("../README.md")]

mod array_queue;
mod bounded_queue;
mod capacity;
#[cfg(doctest)]
mod compile_fail;
mod error;
mod locked_queue;
mod ms_queue;
mod node;
mod patient;
mod queue;
pub mod spsc;
mod two_lock_queue;

// Last, so that a type's page lists its own methods first.
mod iter;

pub use array_queue::ArrayQueue;
pub use bounded_queue::BoundedQueue;
pub use error::{IntegrityError, PushError, TakeError};
pub use iter::{IntoIter, TryIter};
pub use locked_queue::LockedQueue;
pub use ms_queue::MsQueue;
pub use queue::Queue;
pub use two_lock_queue::TwoLockQueue;
