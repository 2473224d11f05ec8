//! A sorted map.

use std::collections::BTreeMap;

use crate::decide::decide_parts;
use crate::fast::group::group;
use crate::search::search;
use crate::{Budget, History, Model, Verdict};

/// A map. It is sorted by key, which only the calls that return entries can tell.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Map(BTreeMap<u64, u64>);

impl Map {
    /// An empty map.
    #[must_use]
    pub const fn new() -> Self {
        Self(BTreeMap::new())
    }
}

/// Inserts each key with its value.
impl FromIterator<(u64, u64)> for Map {
    fn from_iter<I: IntoIterator<Item = (u64, u64)>>(entries: I) -> Self {
        Self(entries.into_iter().collect())
    }
}

/// A call on a [`Map`]. Where it has a key and a value, the key comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MapCall {
    /// Gives the `Value` that it replaced.
    Insert(u64, u64),
    /// Inserts unless the key is present. Gives `Bool`: whether it did.
    TryInsert(u64, u64),
    /// Inserts unless the key is present. Gives the `Value` that the key then has.
    GetOrInsert(u64, u64),
    /// Adds to the key's value with wrapping, if the key is present. Gives the `Value` that it found.
    FetchAdd(u64, u64),
    /// Gives `Value`.
    Get(u64),
    /// Gives `Bool`.
    ContainsKey(u64),
    /// Gives the `Value` that it removed.
    Remove(u64),
    /// Gives `Bool`.
    IsEmpty,
    /// Gives `Count`.
    Len,
    /// Gives the `Entry` with the least key.
    First,
    /// Gives the `Entry` with the greatest key.
    Last,
    /// Removes and gives the `Entry` with the least key.
    PopFirst,
    /// Removes and gives the `Entry` with the greatest key.
    PopLast,
    /// Gives the `Entries` from the first key up to the second, which is excluded.
    Range(u64, u64),
    /// Gives all `Entries`.
    ToVec,
    /// Removes everything, and gives `Done`.
    Clear,
}

/// A reply from a [`Map`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MapReply {
    /// The call took effect.
    Done,
    /// A key's value, or `None` if the key was absent.
    Value(Option<u64>),
    /// The answer to a question.
    Bool(bool),
    /// A number of entries.
    Count(usize),
    /// A key and its value, or `None` if the map was empty.
    Entry(Option<(u64, u64)>),
    /// Keys with their values, ascending.
    Entries(Vec<(u64, u64)>),
}

use MapCall as Call;
use MapReply as Reply;

impl Call {
    /// The only key that the call concerns, if there is one.
    fn key(self) -> Option<u64> {
        match self {
            Self::Insert(key, _)
            | Self::TryInsert(key, _)
            | Self::GetOrInsert(key, _)
            | Self::FetchAdd(key, _)
            | Self::Get(key)
            | Self::ContainsKey(key)
            | Self::Remove(key) => Some(key),
            _ => None,
        }
    }
}

impl Model for Map {
    type Call = Call;
    type Reply = Reply;

    fn step(&mut self, call: &Call) -> Option<Reply> {
        let map = &mut self.0;
        let copied = |(&key, &value)| (key, value);
        Some(match *call {
            Call::Insert(key, value) => Reply::Value(map.insert(key, value)),
            Call::TryInsert(key, value) => {
                let is_new = !map.contains_key(&key);
                map.entry(key).or_insert(value);
                Reply::Bool(is_new)
            }
            Call::GetOrInsert(key, value) => Reply::Value(Some(*map.entry(key).or_insert(value))),
            Call::FetchAdd(key, delta) => Reply::Value(
                map.get_mut(&key)
                    .map(|value| std::mem::replace(value, value.wrapping_add(delta))),
            ),
            Call::Get(key) => Reply::Value(map.get(&key).copied()),
            Call::ContainsKey(key) => Reply::Bool(map.contains_key(&key)),
            Call::Remove(key) => Reply::Value(map.remove(&key)),
            Call::IsEmpty => Reply::Bool(map.is_empty()),
            Call::Len => Reply::Count(map.len()),
            Call::First => Reply::Entry(map.first_key_value().map(copied)),
            Call::Last => Reply::Entry(map.last_key_value().map(copied)),
            Call::PopFirst => Reply::Entry(map.pop_first()),
            Call::PopLast => Reply::Entry(map.pop_last()),
            Call::Range(start, end) => {
                Reply::Entries(map.range(start..end.max(start)).map(copied).collect())
            }
            Call::ToVec => Reply::Entries(map.iter().map(copied).collect()),
            Call::Clear => {
                map.clear();
                Reply::Done
            }
        })
    }

    fn heap_size(&self) -> usize {
        // A root node, and others that may be half full.
        (12 + 2 * self.0.len()) * size_of::<(u64, u64)>()
    }

    fn is_read_only(call: &Call, reply: Option<&Reply>) -> bool {
        match (*call, reply) {
            (Call::Insert(..) | Call::Clear, _) => false,
            (Call::TryInsert(..), _) => reply == Some(&Reply::Bool(false)),
            (Call::GetOrInsert(_, value), _) => {
                matches!(reply, Some(&Reply::Value(found)) if found != Some(value))
            }
            (Call::FetchAdd(..) | Call::Remove(_), _) => reply == Some(&Reply::Value(None)),
            (Call::PopFirst | Call::PopLast, _) => reply == Some(&Reply::Entry(None)),
            _ => true,
        }
    }

    /// Searches key by key, since calls on different keys commute.
    fn decide(&self, history: &History<Self>, budget: Budget) -> Option<Verdict> {
        let all = history.operations();
        let parts: Vec<_> = (by_key(history)?.iter())
            .map(|group| {
                let key = all[group[0]].call.key();
                let entry = key.and_then(|key| Some((key, *self.0.get(&key)?)));
                let calls = History::from_iter(group.iter().map(|&index| all[index].clone()));
                (Self::from_iter(entry), calls)
            })
            .collect();
        let decide = |(state, calls): &(Self, _), share| search(state, calls, share);
        Some(decide_parts(&parts, budget, decide).0)
    }

    fn removable(&self, history: &History<Self>) -> Vec<Vec<usize>> {
        by_key(history).unwrap_or_default()
    }
}

/// The operations on each key, unless some call concerns the whole map.
fn by_key(history: &History<Map>) -> Option<Vec<Vec<usize>>> {
    let keys = history.operations().iter().map(|it| it.call.key());
    Some(group(
        keys.collect::<Option<Vec<_>>>()?.into_iter().zip(0..),
    ))
}
