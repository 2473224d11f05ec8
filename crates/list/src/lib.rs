#![doc = include_str!("../README.md")]

#[cfg(doctest)]
mod compile_fail;
mod iter;
mod ordered;
mod sorted;

pub use iter::IntoIter;
pub use ordered::{MutexList, NodeLockList, RwList};
pub use sorted::{CoarseSet, HandOverHandSet, LazySet, LockFreeSet};
