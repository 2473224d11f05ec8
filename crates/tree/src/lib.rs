#![doc = include_str!("../README.md")]

#[cfg(doctest)]
mod compile_fail;
mod locked;
mod node_lock;
mod traits;
mod treap;
pub mod tree_map;
pub mod tree_set;

pub use locked::LockedTree;
pub use node_lock::NodeLockTree;
pub use traits::IntoIter;
pub use tree_map::{Entry, TreeMap};
pub use tree_set::TreeSet;
