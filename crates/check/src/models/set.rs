//! A sorted set.

use std::collections::BTreeSet;

use crate::fast::group::group;
use crate::fast::rank::{MOST_OPERATIONS, rank};
use crate::fast::set::{Access, sweep};
use crate::{Budget, History, Model, Verdict};

/// A sorted set.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Set(pub(crate) BTreeSet<u64>);

impl Set {
    /// An empty set.
    #[must_use]
    pub const fn new() -> Self {
        Self(BTreeSet::new())
    }
}

/// Inserts the values.
impl FromIterator<u64> for Set {
    fn from_iter<I: IntoIterator<Item = u64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

/// A call on a [`Set`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SetCall {
    /// Gives `Bool`: whether the key was absent.
    Insert(u64),
    /// Gives `Bool`: whether the key was present.
    Remove(u64),
    /// Gives `Bool`.
    Contains(u64),
    /// Gives `Bool`.
    IsEmpty,
    /// Gives `Count`.
    Len,
    /// Gives the least `Item`.
    First,
    /// Gives the greatest `Item`.
    Last,
    /// Gives `Items`, ascending.
    ToVec,
}

/// A reply from a [`Set`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SetReply {
    /// The answer to a question.
    Bool(bool),
    /// A number of items.
    Count(usize),
    /// An item, or `None` if there was none.
    Item(Option<u64>),
    /// Every item, in order.
    Items(Vec<u64>),
}

use SetCall as Call;
use SetReply as Reply;

impl Model for Set {
    type Call = Call;
    type Reply = Reply;

    fn step(&mut self, call: &Call) -> Option<Reply> {
        Some(match *call {
            Call::Insert(key) => Reply::Bool(self.0.insert(key)),
            Call::Remove(key) => Reply::Bool(self.0.remove(&key)),
            Call::Contains(key) => Reply::Bool(self.0.contains(&key)),
            Call::IsEmpty => Reply::Bool(self.0.is_empty()),
            Call::Len => Reply::Count(self.0.len()),
            Call::First => Reply::Item(self.0.first().copied()),
            Call::Last => Reply::Item(self.0.last().copied()),
            Call::ToVec => Reply::Items(self.0.iter().copied().collect()),
        })
    }

    fn heap_size(&self) -> usize {
        // A root node, and others that may be half full.
        (14 + 2 * self.0.len()) * size_of::<u64>()
    }

    fn is_read_only(call: &Call, reply: Option<&Reply>) -> bool {
        !matches!(call, Call::Insert(_) | Call::Remove(_)) || reply == Some(&Reply::Bool(false))
    }

    fn decide(&self, history: &History<Self>, _: Budget) -> Option<Verdict> {
        decide_by_key(self, history)
    }

    fn removable(&self, history: &History<Self>) -> Vec<Vec<usize>> {
        by_key(history)
    }
}

fn key(call: Call) -> Option<u64> {
    match call {
        Call::Insert(key) | Call::Remove(key) | Call::Contains(key) => Some(key),
        _ => None,
    }
}

/// Decides key by key, since calls on different keys commute.
///
/// Calls on the whole set are left out, so with those this can show a violation but not rule one out.
fn decide_by_key(model: &Set, history: &History<Set>) -> Option<Verdict> {
    if history.len() > MOST_OPERATIONS {
        return None;
    }
    let (spans, never) = rank(history, 0);
    let mut accesses = Vec::with_capacity(history.len());
    let mut whole = true;
    for (operation, span) in history.operations().iter().zip(spans) {
        let answer = match operation.reply() {
            None => None,
            Some(&Reply::Bool(answer)) if key(operation.call).is_some() => Some(answer),
            Some(_) if key(operation.call).is_some() => return Some(Verdict::NotLinearizable),
            Some(_) => {
                whole = false;
                continue;
            }
        };
        let (key, leaves, flips) = match (operation.call, answer) {
            (Call::Insert(key), _) => (key, true, answer != Some(false)),
            (Call::Remove(key), _) => (key, false, answer != Some(false)),
            (Call::Contains(key), Some(found)) => (key, found, false),
            _ => continue,
        };
        accesses.push(Access {
            key,
            span,
            leaves,
            flips,
        });
    }
    accesses.sort_unstable_by_key(|access| (access.key, access.span.start));

    let mut keys = accesses.chunk_by(|a, b| a.key == b.key);
    if keys.all(|same| sweep(model.0.contains(&same[0].key), same, never).is_some()) {
        whole.then_some(Verdict::Linearizable)
    } else {
        Some(Verdict::NotLinearizable)
    }
}

/// The operations on each key, unless some call looked at the whole set.
fn by_key(history: &History<Set>) -> Vec<Vec<usize>> {
    let keys = || {
        history
            .operations()
            .iter()
            .map(|operation| key(operation.call))
    };
    if keys().any(|key| key.is_none()) {
        return Vec::new();
    }
    group(keys().flatten().zip(0..))
}
