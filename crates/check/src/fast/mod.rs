//! Methods for one kind of structure each, which are far quicker than the general search.

pub(crate) mod container;
pub(crate) mod effect;
pub(crate) mod group;
mod queue;
pub(crate) mod rank;
pub(crate) mod set;
mod stack;
mod steer;
pub(crate) mod string;
pub(crate) mod timeline;
mod trees;
