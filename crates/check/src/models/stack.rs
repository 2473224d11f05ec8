//! A stack.

use super::violin;
use crate::fast::container;
use crate::fast::effect::{Container, Discipline, Effect};
use crate::{Budget, History, Model, Verdict};

/// A last-in, first-out stack.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Stack(pub(crate) Vec<u64>);

impl Stack {
    /// An empty stack.
    #[must_use]
    pub const fn new() -> Self {
        Self(Vec::new())
    }
}

/// Pushes the values in order, so that the last is on top.
impl FromIterator<u64> for Stack {
    fn from_iter<I: IntoIterator<Item = u64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

/// A call on a [`Stack`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StackCall {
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
}

/// A reply from a [`Stack`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StackReply {
    /// The call took effect.
    Done,
    /// An item, or `None` if there was none.
    Item(Option<u64>),
    /// The answer to a question.
    Bool(bool),
    /// A number of items.
    Count(usize),
}

use StackCall as Call;
use StackReply as Reply;

impl Model for Stack {
    type Call = Call;
    type Reply = Reply;

    fn step(&mut self, call: &Call) -> Option<Reply> {
        Some(match *call {
            Call::Push(value) => {
                self.0.push(value);
                Reply::Done
            }
            Call::Pop => Reply::Item(self.0.pop()),
            Call::Peek => Reply::Item(self.0.last().copied()),
            Call::IsEmpty => Reply::Bool(self.0.is_empty()),
            Call::Len => Reply::Count(self.0.len()),
        })
    }

    fn heap_size(&self) -> usize {
        self.0.capacity() * size_of::<u64>()
    }

    fn is_read_only(call: &Call, reply: Option<&Reply>) -> bool {
        matches!(call, Call::Peek | Call::IsEmpty | Call::Len) || reply == Some(&Reply::Item(None))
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

impl Container for Stack {
    const DISCIPLINE: Discipline = Discipline::Lifo;

    fn items(&self) -> Vec<u64> {
        self.0.clone()
    }

    fn effect(call: &Call, reply: Option<&Reply>) -> Effect {
        match (*call, reply) {
            (Call::Push(value), None | Some(Reply::Done)) => Effect::Add(value),
            (Call::Pop, None) => Effect::MayRemove,
            (Call::Pop, Some(&Reply::Item(Some(value)))) => Effect::Remove(value),
            (Call::Pop | Call::Peek, Some(Reply::Item(None)))
            | (Call::IsEmpty, Some(Reply::Bool(true)))
            | (Call::Len, Some(Reply::Count(0))) => Effect::Empty,
            (Call::Peek | Call::IsEmpty | Call::Len, None) => Effect::Nothing,
            (Call::Peek | Call::IsEmpty | Call::Len, Some(_)) => Effect::Other,
            _ => Effect::Unknown,
        }
    }
}
