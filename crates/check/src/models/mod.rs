//! Sequential models of common structures.
//!
//! A value is the state that a history starts from. The collections hold `u64`s, and
//! [`FromIterator`] builds one that is not empty.

mod bounded_queue;
mod list;
mod lock;
mod map;
mod queue;
mod register;
mod set;
mod stack;
pub(crate) mod string;
pub(crate) mod violin;

pub use bounded_queue::{BoundedQueue, BoundedQueueCall, BoundedQueueReply};
pub use list::{List, ListCall, ListReply};
pub use lock::{Lock, LockCall, LockReply};
pub use map::{Map, MapCall, MapReply};
pub use queue::{Queue, QueueCall, QueueReply};
pub use register::{Register, RegisterCall, RegisterReply};
pub use set::{Set, SetCall, SetReply};
pub use stack::{Stack, StackCall, StackReply};
