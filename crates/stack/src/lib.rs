#![doc = include_str!("../README.md")]

#[cfg(doctest)]
mod compile_fail;
mod locked_stack;
mod stack;
mod treiber_stack;

// Last, so that a type's page lists its own methods first.
mod iter;

pub use iter::{IntoIter, TryIter};
pub use locked_stack::LockedStack;
pub use stack::Stack;
pub use treiber_stack::TreiberStack;
