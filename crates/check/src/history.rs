//! [`Model`] and [`History`]. They share a module because each is defined in terms of the other.

use std::fmt::Debug;
use std::hash::Hash;

use crate::{Budget, Verdict};

/// A deterministic sequential structure. A value of the type is one state of it.
///
/// Only [`step`](Self::step) is required. The other methods make checks quicker and reports shorter.
///
/// ```
/// use cas_check::{Budget, History, Model, Verdict, check};
///
/// #[derive(Clone, Debug, PartialEq, Eq, Hash)]
/// struct Tickets(u32);
///
/// impl Model for Tickets {
///     type Call = ();
///     type Reply = u32;
///
///     fn step(&mut self, _: &()) -> Option<u32> {
///         self.0 += 1;
///         Some(self.0)
///     }
/// }
///
/// let mut history = History::new();
/// history.push(0, (), 1, 10, 30); // thread 0 drew ticket 1, between stamps 10 and 30
/// history.push(1, (), 1, 20, 40); // and so did thread 1
/// assert_eq!(check(&Tickets(0), &history, Budget::default()), Verdict::NotLinearizable);
/// ```
#[doc(alias = "SequentialSpec")]
pub trait Model: Clone + Debug + Eq + Hash {
    /// A method with its arguments.
    type Call: Clone + Debug;
    /// What a call returns.
    type Reply: Clone + Debug + PartialEq;

    /// Applies `call` and gives its reply, or `None` if the call would block in this state.
    fn step(&mut self, call: &Self::Call) -> Option<Self::Reply>;

    /// Roughly how many bytes this state owns on the heap, for the memory budget.
    fn heap_size(&self) -> usize {
        0
    }

    /// Whether `call` leaves unchanged *every* state in which it gives `reply` (or, for `None`,
    /// every state at all). `false` is always safe; a wrong `true` makes verdicts wrong.
    fn is_read_only(_call: &Self::Call, _reply: Option<&Self::Reply>) -> bool {
        false
    }

    /// Decides `history` by a method special to this model. `None` leaves it to the search.
    fn decide(&self, _history: &History<Self>, _budget: Budget) -> Option<Verdict> {
        None
    }

    /// Groups of operations, by index, that shrinking may leave out, beside the read-only ones.
    ///
    /// Taking any of these groups out of a linearizable history must leave it linearizable: a
    /// stack groups each push with the pop of its value.
    fn removable(&self, _history: &History<Self>) -> Vec<Vec<usize>> {
        Vec::new()
    }

    /// This state and `history` in a format of [`file`](crate::file), if one can hold them.
    fn to_file(&self, _history: &History<Self>) -> Option<String> {
        None
    }
}

/// One call in a [`History`].
#[derive(Clone, Debug)]
pub struct Operation<M: Model> {
    pub(crate) thread: usize,
    pub(crate) call: M::Call,
    pub(crate) start: u64,
    /// The reply and the end stamp.
    pub(crate) outcome: Option<(M::Reply, u64)>,
}

impl<M: Model> Operation<M> {
    /// The thread that made the call. Only reports use it.
    pub fn thread(&self) -> usize {
        self.thread
    }

    /// The call.
    pub fn call(&self) -> &M::Call {
        &self.call
    }

    /// The reply, or `None` if the call is pending.
    pub fn reply(&self) -> Option<&M::Reply> {
        self.outcome.as_ref().map(|(reply, _)| reply)
    }

    /// The stamp taken before the call.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The stamp taken after the call, or `None` if it is pending.
    pub fn end(&self) -> Option<u64> {
        self.outcome.as_ref().map(|&(_, end)| end)
    }

    pub(crate) fn is_read_only(&self) -> bool {
        M::is_read_only(&self.call, self.reply())
    }
}

/// The calls made on one structure, in any order.
///
/// One call precedes another when its end stamp is less than the other's start stamp, so equal
/// stamps count as overlap. A pending call may have taken effect at any time after its start, or never.
#[derive(Clone, Debug)]
pub struct History<M: Model> {
    pub(crate) operations: Vec<Operation<M>>,
}

impl<M: Model> History<M> {
    /// An empty history.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            operations: Vec::new(),
        }
    }

    /// Adds a call that returned.
    ///
    /// ```
    /// use cas_check::models::{Queue, QueueCall::*, QueueReply::*};
    /// use cas_check::{Budget, History, Verdict, check};
    ///
    /// let mut history = History::new();
    /// history.push(0, Push(7), Done, 1, 2);
    /// history.push(1, Pop, Item(None), 3, 4); // it starts after the push has ended
    /// assert_eq!(check(&Queue::new(), &history, Budget::default()), Verdict::NotLinearizable);
    /// ```
    ///
    /// # Panics
    ///
    /// If `end` is less than `start`.
    #[track_caller]
    pub fn push(&mut self, thread: usize, call: M::Call, reply: M::Reply, start: u64, end: u64) {
        assert!(
            start <= end,
            "{call:?} ends at {end}, before its start at {start}"
        );
        self.operations.push(Operation {
            thread,
            call,
            start,
            outcome: Some((reply, end)),
        });
    }

    /// Adds a call that never returned.
    ///
    /// ```
    /// use cas_check::models::{Queue, QueueCall::*, QueueReply::*};
    /// use cas_check::{Budget, History, Verdict, check};
    ///
    /// let mut history = History::new();
    /// history.push_pending(0, Push(7), 1);
    /// history.push(1, Pop, Item(Some(7)), 2, 3);
    /// assert_eq!(check(&Queue::new(), &history, Budget::default()), Verdict::Linearizable);
    /// ```
    pub fn push_pending(&mut self, thread: usize, call: M::Call, start: u64) {
        self.operations.push(Operation {
            thread,
            call,
            start,
            outcome: None,
        });
    }

    /// The operations, in the order they were added.
    #[must_use]
    pub fn operations(&self) -> &[Operation<M>] {
        &self.operations
    }

    /// The number of operations.
    #[must_use]
    pub fn len(&self) -> usize {
        self.operations.len()
    }

    /// Whether there are none.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.operations.is_empty()
    }

    /// The history as it stood when every stamp up to `last` had been taken.
    pub(crate) fn until(&self, last: u64) -> Self {
        let begun = self
            .operations
            .iter()
            .filter(|operation| operation.start <= last);
        begun
            .cloned()
            .map(|mut operation| {
                operation.outcome.take_if(|(_, end)| *end > last);
                operation
            })
            .collect()
    }
}

impl<M: Model> Default for History<M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M: Model> FromIterator<Operation<M>> for History<M> {
    fn from_iter<I: IntoIterator<Item = Operation<M>>>(operations: I) -> Self {
        Self {
            operations: operations.into_iter().collect(),
        }
    }
}
