#![doc = include_str!("../README.md")]

#[cfg(doctest)]
mod compile_fail;
mod locked;
mod node_lock;
mod traits;
mod treap;

pub use locked::LockedTree;
pub use node_lock::NodeLockTree;
pub use traits::IntoIter;
