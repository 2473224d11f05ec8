//! A register.

use crate::report::VERSION_LINE;
use crate::{History, Model, Operation};

/// One integer, which by default starts unset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Register(pub(crate) Option<i64>);

impl Register {
    /// A register that holds `value`, or is unset.
    #[must_use]
    pub fn new(value: impl Into<Option<i64>>) -> Self {
        Self(value.into())
    }
}

/// A call on a [`Register`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RegisterCall {
    /// Gives `Value`.
    Read,
    /// Gives `Done`.
    Write(i64),
    /// Stores the second value if it finds the first. Gives `Bool`: whether it did.
    CompareAndSet(Option<i64>, i64),
    /// Stores the second value if it finds the first. Gives the `Value` that it found.
    CompareAndSwap(Option<i64>, i64),
    /// Adds with wrapping, an unset register counting as 0. Gives the `Value` that it found.
    FetchAdd(i64),
}

/// A reply from a [`Register`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RegisterReply {
    /// The call took effect.
    Done,
    /// What the register held, or `None` if it was unset.
    Value(Option<i64>),
    /// Whether the comparison held.
    Bool(bool),
}

use RegisterCall as Call;
use RegisterReply as Reply;

impl Model for Register {
    type Call = Call;
    type Reply = Reply;

    fn step(&mut self, call: &Call) -> Option<Reply> {
        let found = self.0;
        self.0 = match *call {
            Call::Write(new) => Some(new),
            Call::CompareAndSet(old, new) | Call::CompareAndSwap(old, new) if old == found => {
                Some(new)
            }
            Call::FetchAdd(delta) => Some(found.unwrap_or(0).wrapping_add(delta)),
            _ => found,
        };
        Some(match *call {
            Call::Write(_) => Reply::Done,
            Call::CompareAndSet(old, _) => Reply::Bool(old == found),
            _ => Reply::Value(found),
        })
    }

    fn is_read_only(call: &Call, reply: Option<&Reply>) -> bool {
        match (call, reply) {
            (Call::Read, _) | (Call::CompareAndSet(..), Some(Reply::Bool(false))) => true,
            (Call::CompareAndSwap(old, _), Some(Reply::Value(found))) => old != found,
            _ => false,
        }
    }

    /// The stores that no other call can have seen, but for the latest store of each value that a
    /// call found: without it a stale read would look like a value out of thin air.
    fn removable(&self, history: &History<Self>) -> Vec<Vec<usize>> {
        /// The work is quadratic; shrinking has other ways to get a history this short.
        const LONGEST: usize = 5_000;
        let all = history.operations();
        if all.len() > LONGEST {
            return Vec::new();
        }
        let stores: Vec<_> = (0..all.len())
            .filter(|&at| !all[at].is_read_only())
            .collect();
        let mut needed = vec![false; all.len()];
        // A pending call can be dropped from any order, so it counts only once it is needed itself.
        let mut readers: Vec<_> = (0..all.len())
            .filter(|&at| all[at].end().is_some())
            .collect();
        while let Some(at) = readers.pop() {
            let reader = &all[at];
            let ended = |store: usize, by: u64| all[store].end().is_some_and(|end| end < by);
            let earlier = stores.iter().filter(|&&store| ended(store, reader.start));
            let overwritten = earlier.map(|&store| all[store].start).max().unwrap_or(0);
            let sources = stores.iter().copied().filter(|&store| {
                store != at
                    && reader.end().is_none_or(|end| all[store].start <= end)
                    && may_see(reader, &all[store])
            });
            let latest = sources.clone().max_by_key(|&store| all[store].end());
            for store in sources
                .filter(|&store| !ended(store, overwritten))
                .chain(latest)
            {
                if !std::mem::replace(&mut needed[store], true) && all[store].end().is_none() {
                    readers.push(store);
                }
            }
        }
        stores
            .into_iter()
            .filter(|&store| !needed[store])
            .map(|store| vec![store])
            .collect()
    }

    /// Writes the calls as lines of Jepsen's log.
    fn to_file(&self, history: &History<Self>) -> Option<String> {
        let line = |process, kind: &str, function: &str, value: &str| {
            format!("INFO  jepsen.util - {process}\t{kind}\t{function}\t{value}\n")
        };
        let show = |value: Option<i64>| value.map_or("nil".into(), |value| value.to_string());
        let mut text = String::new();
        // Only below this line does `:fail` say that the comparison failed.
        if (history.operations.iter()).any(|it| it.reply() == Some(&Reply::Bool(false))) {
            text += VERSION_LINE;
        }
        if self.0.is_some() {
            text.extend([":invoke", ":ok"].map(|kind| line(0, kind, ":write", &show(self.0))));
        }
        for event in history.events() {
            let operation = &history.operations[event.index()];
            let (function, value) = match operation.call {
                Call::Read => (":read", show(None)),
                Call::Write(value) => (":write", value.to_string()),
                Call::CompareAndSet(old, new) => (":cas", format!("[{} {new}]", show(old))),
                Call::CompareAndSwap(..) | Call::FetchAdd(_) => return None,
            };
            let (kind, value) = match (operation.call, operation.reply().filter(|_| event.is_end()))
            {
                (_, None) => (":invoke", value),
                (Call::Read, Some(&Reply::Value(found))) => (":ok", show(found)),
                (Call::Write(_), Some(Reply::Done))
                | (Call::CompareAndSet(..), Some(Reply::Bool(true))) => (":ok", value),
                (Call::CompareAndSet(..), Some(Reply::Bool(false))) => (":fail", value),
                _ => return None,
            };
            // A process for each call, since a thread may go on past one that is pending.
            text += &line(event.index() + 1, kind, function, &value);
        }
        Some(text)
    }
}

/// Whether `reader` depends on the value that it finds, and could have found the one `store` left.
fn may_see(reader: &Operation<Register>, store: &Operation<Register>) -> bool {
    let stored = match (store.call, store.reply()) {
        (Call::Write(new) | Call::CompareAndSet(_, new) | Call::CompareAndSwap(_, new), _) => {
            Some(new)
        }
        (Call::FetchAdd(delta), Some(Reply::Value(found))) => {
            Some(found.unwrap_or(0).wrapping_add(delta))
        }
        _ => None,
    };
    let could_be = |value: Option<i64>| stored.is_none() || stored == value;
    match (reader.call, reader.reply()) {
        (Call::Write(_), _) => false,
        (_, Some(&Reply::Value(found))) => could_be(found),
        (Call::CompareAndSet(old, _), Some(Reply::Bool(false))) => {
            stored.is_none() || stored != old
        }
        (Call::CompareAndSet(old, _) | Call::CompareAndSwap(old, _), _) => could_be(old),
        _ => true,
    }
}
