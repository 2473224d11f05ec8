//! A list in insertion order.

use crate::Model;

/// A list in insertion order, which may hold a value many times.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct List(pub(crate) Vec<u64>);

impl List {
    /// An empty list.
    #[must_use]
    pub const fn new() -> Self {
        Self(Vec::new())
    }
}

/// Appends the values in order.
impl FromIterator<u64> for List {
    fn from_iter<I: IntoIterator<Item = u64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

/// A call on a [`List`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ListCall {
    /// Gives `Done`.
    PushBack(u64),
    /// Appends one unbroken run, and gives `Done`.
    PushBackAll(Vec<u64>),
    /// Puts the second value after the first match of the first. Gives `Bool`: whether one matched.
    InsertAfter(u64, u64),
    /// Removes the first match. Gives `Bool`: whether one matched.
    Remove(u64),
    /// Gives `Bool`.
    Contains(u64),
    /// Gives `Bool`.
    IsEmpty,
    /// Gives `Count`.
    Len,
    /// Gives `Items`.
    ToVec,
}

/// A reply from a [`List`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ListReply {
    /// The call took effect.
    Done,
    /// The answer to a question.
    Bool(bool),
    /// A number of items.
    Count(usize),
    /// Every item, in order.
    Items(Vec<u64>),
}

use ListCall as Call;
use ListReply as Reply;

impl Model for List {
    type Call = Call;
    type Reply = Reply;

    fn step(&mut self, call: &Call) -> Option<Reply> {
        let find = |value| self.0.iter().position(|&item| item == value);
        Some(match *call {
            Call::PushBack(value) => {
                self.0.push(value);
                Reply::Done
            }
            Call::PushBackAll(ref values) => {
                self.0.extend(values);
                Reply::Done
            }
            Call::InsertAfter(anchor, value) => Reply::Bool(
                find(anchor)
                    .map(|at| self.0.insert(at + 1, value))
                    .is_some(),
            ),
            Call::Remove(value) => Reply::Bool(find(value).map(|at| self.0.remove(at)).is_some()),
            Call::Contains(value) => Reply::Bool(find(value).is_some()),
            Call::IsEmpty => Reply::Bool(self.0.is_empty()),
            Call::Len => Reply::Count(self.0.len()),
            Call::ToVec => Reply::Items(self.0.clone()),
        })
    }

    fn heap_size(&self) -> usize {
        self.0.capacity() * size_of::<u64>()
    }

    fn is_read_only(call: &Call, reply: Option<&Reply>) -> bool {
        matches!(
            call,
            Call::Contains(_) | Call::IsEmpty | Call::Len | Call::ToVec
        ) || reply == Some(&Reply::Bool(false))
    }
}
