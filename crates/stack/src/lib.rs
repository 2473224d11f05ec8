#![doc = include_str!("../README.md")]

#[cfg(doctest)]
mod compile_fail;
mod iter;
mod locked_stack;
mod stack;
mod treiber_stack;

pub use iter::IntoIter;
pub use locked_stack::LockedStack;
pub use stack::Stack;
pub use treiber_stack::TreiberStack;
