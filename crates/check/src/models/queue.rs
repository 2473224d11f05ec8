//! A queue.

use std::collections::VecDeque;

use super::violin;
use crate::fast::container;
use crate::fast::effect::{Container, Discipline, Effect};
use crate::{Budget, History, Model, Verdict};

/// An unbounded first-in, first-out queue.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Queue(pub(crate) VecDeque<u64>);

impl Queue {
    /// An empty queue.
    #[must_use]
    pub const fn new() -> Self {
        Self(VecDeque::new())
    }
}

/// Pushes the values in order, so that the first is popped first.
impl FromIterator<u64> for Queue {
    fn from_iter<I: IntoIterator<Item = u64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

/// A call on a [`Queue`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueueCall {
    /// Gives `Done`.
    Push(u64),
    /// Gives `Item`.
    Pop,
    /// Gives the next `Item` without removing it.
    Peek,
    /// Gives `Bool`.
    IsEmpty,
    /// Gives `Count`.
    Len,
    /// Gives `Bool`.
    Contains(u64),
    /// Removes each copy of a value, and gives their `Count`.
    RemoveAll(u64),
}

/// A reply from a [`Queue`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueueReply {
    /// The call took effect.
    Done,
    /// An item, or `None` if there was none.
    Item(Option<u64>),
    /// The answer to a question.
    Bool(bool),
    /// A number of items.
    Count(usize),
}

use QueueCall as Call;
use QueueReply as Reply;

impl Queue {
    pub(super) fn remove_all(&mut self, value: u64) -> usize {
        let before = self.0.len();
        self.0.retain(|&item| item != value);
        before - self.0.len()
    }
}

impl Model for Queue {
    type Call = Call;
    type Reply = Reply;

    fn step(&mut self, call: &Call) -> Option<Reply> {
        Some(match *call {
            Call::Push(value) => {
                self.0.push_back(value);
                Reply::Done
            }
            Call::Pop => Reply::Item(self.0.pop_front()),
            Call::Peek => Reply::Item(self.0.front().copied()),
            Call::IsEmpty => Reply::Bool(self.0.is_empty()),
            Call::Len => Reply::Count(self.0.len()),
            Call::Contains(value) => Reply::Bool(self.0.contains(&value)),
            Call::RemoveAll(value) => Reply::Count(self.remove_all(value)),
        })
    }

    fn heap_size(&self) -> usize {
        self.0.capacity() * size_of::<u64>()
    }

    fn is_read_only(call: &Call, reply: Option<&Reply>) -> bool {
        matches!(
            call,
            Call::Peek | Call::IsEmpty | Call::Len | Call::Contains(_)
        ) || matches!(reply, Some(Reply::Item(None) | Reply::Count(0)))
    }

    fn decide(&self, history: &History<Self>, budget: Budget) -> Option<Verdict> {
        Some(container::decide(self, history, budget))
    }

    fn removable(&self, history: &History<Self>) -> Vec<Vec<usize>> {
        container::by_value(self, history)
    }

    fn to_file(&self, history: &History<Self>) -> Option<String> {
        violin::write(self, history)
    }
}

impl Container for Queue {
    const DISCIPLINE: Discipline = Discipline::Fifo;

    fn items(&self) -> Vec<u64> {
        self.0.iter().copied().collect()
    }

    fn effect(call: &Call, reply: Option<&Reply>) -> Effect {
        match (*call, reply) {
            (Call::Push(value), None | Some(Reply::Done)) => Effect::Add(value),
            (Call::Pop, None) => Effect::MayRemove,
            (Call::Pop, Some(&Reply::Item(Some(value)))) => Effect::Remove(value),
            (Call::Pop | Call::Peek, Some(Reply::Item(None)))
            | (Call::IsEmpty, Some(Reply::Bool(true)))
            | (Call::Len, Some(Reply::Count(0))) => Effect::Empty,
            _ if !Self::is_read_only(call, reply) => match *call {
                Call::RemoveAll(value) => Effect::Purge(value),
                _ => Effect::Unknown,
            },
            (_, None) => Effect::Nothing,
            (_, Some(_)) => Effect::Other,
        }
    }
}
