//! A queue that can be full or closed.

use super::queue::Queue;
use super::violin;
use crate::fast::container;
use crate::fast::effect::{Container, Discipline, Effect};
use crate::{Budget, History, Model, Verdict};

/// A first-in, first-out queue with a capacity, which can be closed.
///
/// A closed queue refuses every push with `Closed`, full or not, and still hands out what it holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BoundedQueue {
    items: Queue,
    capacity: usize,
    closed: bool,
}

impl BoundedQueue {
    /// An empty, open queue. A capacity of `usize::MAX` stands for no bound.
    #[must_use]
    pub const fn new(capacity: usize) -> Self {
        Self {
            items: Queue::new(),
            capacity,
            closed: false,
        }
    }

    /// An open queue that holds `values`, the first at the front.
    ///
    /// # Panics
    ///
    /// If there are more of them than `capacity`.
    #[must_use]
    #[track_caller]
    pub fn with_items(capacity: usize, values: impl IntoIterator<Item = u64>) -> Self {
        let items: Queue = values.into_iter().collect();
        let count = items.0.len();
        assert!(
            count <= capacity,
            "{count} items exceed the capacity of {capacity}"
        );
        Self {
            items,
            capacity,
            closed: false,
        }
    }

    fn push(&mut self, value: u64) -> Reply {
        if self.closed {
            Reply::Closed
        } else if self.items.0.len() == self.capacity {
            Reply::Full
        } else {
            self.items.0.push_back(value);
            Reply::Done
        }
    }
}

/// A call on a [`BoundedQueue`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BoundedQueueCall {
    /// Gives `Done`, `Full` or `Closed`.
    Push(u64),
    /// Waits for room, and gives `Done` or `Closed`.
    Put(u64),
    /// Gives `Done`, `Closed`, or `Full` if it expired.
    PutTimeout(u64),
    /// Gives `Item`.
    Pop,
    /// Waits for an `Item`, which is `None` once the queue is closed and drained.
    Take,
    /// Gives `Item(Some(_))`, `Timeout`, or `Closed` once the queue is closed and drained.
    TakeTimeout,
    /// Gives `Done`.
    Close,
    /// Gives `Bool`.
    IsClosed,
    /// Gives the next `Item` without removing it.
    Peek,
    /// Gives `Bool`.
    IsEmpty,
    /// Gives `Bool`.
    IsFull,
    /// Gives `Count`.
    Len,
    /// Gives `Bool`.
    Contains(u64),
    /// Removes each copy of a value, and gives their `Count`.
    RemoveAll(u64),
}

/// A reply from a [`BoundedQueue`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BoundedQueueReply {
    /// The call took effect.
    Done,
    /// An item, or `None` if there was none.
    Item(Option<u64>),
    /// The answer to a question.
    Bool(bool),
    /// A number of items.
    Count(usize),
    /// There was no room.
    Full,
    /// The queue was closed.
    Closed,
    /// The queue was open and empty.
    Timeout,
}

use BoundedQueueCall as Call;
use BoundedQueueReply as Reply;

impl Model for BoundedQueue {
    type Call = Call;
    type Reply = Reply;

    fn step(&mut self, call: &Call) -> Option<Reply> {
        let len = self.items.0.len();
        Some(match *call {
            Call::Put(_) if len == self.capacity && !self.closed => return None,
            Call::Take if len == 0 && !self.closed => return None,
            Call::Push(value) | Call::Put(value) | Call::PutTimeout(value) => self.push(value),
            Call::TakeTimeout if len == 0 && self.closed => Reply::Closed,
            Call::TakeTimeout if len == 0 => Reply::Timeout,
            Call::Pop | Call::Take | Call::TakeTimeout => Reply::Item(self.items.0.pop_front()),
            Call::Close => {
                self.closed = true;
                Reply::Done
            }
            Call::IsClosed => Reply::Bool(self.closed),
            Call::Peek => Reply::Item(self.items.0.front().copied()),
            Call::IsEmpty => Reply::Bool(len == 0),
            Call::IsFull => Reply::Bool(len == self.capacity),
            Call::Len => Reply::Count(len),
            Call::Contains(value) => Reply::Bool(self.items.0.contains(&value)),
            Call::RemoveAll(value) => Reply::Count(self.items.remove_all(value)),
        })
    }

    fn heap_size(&self) -> usize {
        self.items.heap_size()
    }

    fn is_read_only(call: &Call, reply: Option<&Reply>) -> bool {
        use {Call::*, Reply::*};
        matches!(call, IsClosed | Peek | IsEmpty | IsFull | Len | Contains(_))
            || matches!(reply, Some(Item(None) | Count(0) | Full | Closed | Timeout))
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

impl Container for BoundedQueue {
    const DISCIPLINE: Discipline = Discipline::Fifo;

    fn items(&self) -> Vec<u64> {
        self.items.items()
    }

    fn accepts(&self, adds: usize) -> bool {
        !self.closed && adds <= self.capacity - self.items.0.len()
    }

    fn effect(call: &Call, reply: Option<&Reply>) -> Effect {
        use {Call::*, Reply::*};
        match (*call, reply) {
            (Push(value) | Put(value) | PutTimeout(value), None | Some(Done)) => Effect::Add(value),
            (Pop | Take | TakeTimeout, None) => Effect::MayRemove,
            (Pop | Take | TakeTimeout, Some(&Item(Some(value)))) => Effect::Remove(value),
            (Pop | Peek, Some(Item(None)))
            | (TakeTimeout, Some(Timeout))
            | (IsEmpty, Some(Bool(true)))
            | (Len, Some(Count(0))) => Effect::Empty,
            (Close, _) => Effect::Close,
            _ if !Self::is_read_only(call, reply) => match *call {
                RemoveAll(value) => Effect::Purge(value),
                _ => Effect::Unknown,
            },
            (_, None) => Effect::Nothing,
            (_, Some(_)) => Effect::Other,
        }
    }
}
