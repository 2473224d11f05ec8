//! A search for the gets, puts and appends on one string.
//!
//! The general search tries every order of the appends that overlap, and each gives a new string.
//! This one lets the results of the gets lead it:
//!
//! - It keeps a string only while that is the start of some result. All other strings are one state.
//! - It does not choose which writes a put overwrites. The put makes every running write optional,
//!   and an optional write that is still unused when it returns counts as overwritten.
//! - Where just one put can be the start of a get's result, it stays with that put until the get is made.

use rustc_hash::FxHashSet;

use crate::budget::Meter;
use crate::{Budget, Verdict};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Get,
    Put,
    Append,
}

/// A call, with the text that it writes or finds.
#[derive(Clone, Copy)]
pub(crate) struct Access<'a> {
    pub(crate) kind: Kind,
    pub(crate) text: &'a str,
    pub(crate) start: u64,
    pub(crate) end: Option<u64>,
}

struct Call<'a> {
    kind: Kind,
    text: &'a [u8],
    start: u64,
    /// `PENDING` if it never returned.
    end: u64,
    /// For a put, how many gets can have no other put as their source.
    readers: usize,
    /// For a get, whether just one put can be its source.
    has_one_source: bool,
}

const PENDING: u64 = u64::MAX;

/// A string, as the first `len` bytes that the sorted results `from..to` share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Prefix {
    len: usize,
    from: usize,
    to: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Open {
    call: u32,
    /// Whether a put was made while this write ran, and so may have overwritten it.
    is_optional: bool,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Position {
    /// `None` if no get can see the string before the next put.
    string: Option<Prefix>,
    /// How many of the last put's `readers` are still to come.
    readers: usize,
    /// Whether a write has been made for a get that is still to come.
    is_unread: bool,
    /// The calls made are the first `admitted` that are not `open`.
    admitted: usize,
    /// The calls that may come next, the first to return first.
    open: Vec<Open>,
}

struct Search<'a> {
    /// By start stamp.
    calls: Vec<Call<'a>>,
    /// What the gets found, sorted.
    results: Vec<&'a [u8]>,
}

pub(crate) fn decide<'a>(
    initial: &'a str,
    accesses: impl Iterator<Item = Access<'a>>,
    budget: Budget,
) -> Verdict {
    let mut meter = Meter::start(budget);
    let mut search = Search::new(initial, accesses);
    if let Some(verdict) = search.find_sources(&meter) {
        return verdict;
    }
    let mut seen = FxHashSet::default();
    let mut work = vec![Position::default()];
    while let Some(mut position) = work.pop() {
        search.make_gets(&mut position);
        if search.deadline(&position) == PENDING {
            return Verdict::Linearizable;
        }
        if meter.is_spent() {
            return Verdict::Undecided;
        }
        if !seen.contains(&position) {
            search.make_writes(&position, &mut work);
            meter
                .remember(2 * size_of::<Position>() + size_of::<Open>() * position.open.capacity());
            seen.insert(position);
        }
    }
    Verdict::NotLinearizable
}

impl<'a> Search<'a> {
    fn new(initial: &'a str, accesses: impl Iterator<Item = Access<'a>>) -> Self {
        let call = |kind, text: &'a str, start, end| Call {
            kind,
            text: text.as_bytes(),
            start,
            end,
            readers: 0,
            has_one_source: false,
        };
        // The first state becomes a put at stamp 0, before all others.
        let mut calls = vec![call(Kind::Put, initial, 0, 0)];
        calls.extend(accesses.map(|it| {
            call(
                it.kind,
                it.text,
                it.start + 1,
                it.end.map_or(PENDING, |end| end + 1),
            )
        }));
        calls.sort_by_key(|call| call.start);
        let gets = calls.iter().filter(|call| call.kind == Kind::Get);
        let mut results: Vec<_> = gets.map(|get| get.text).collect();
        results.sort_unstable();
        results.dedup();
        Self { calls, results }
    }

    /// Counts each put's `readers`. Gives a verdict if a get has no source, or the budget runs out.
    fn find_sources(&mut self, meter: &Meter) -> Option<Verdict> {
        // The puts that have started, less those that another has certainly overwritten.
        let mut live = Vec::new();
        for index in 0..self.calls.len() {
            let calls = &self.calls;
            let get = &calls[index];
            match get.kind {
                Kind::Put => live.push(index),
                Kind::Get if meter.is_spent() => return Some(Verdict::Undecided),
                Kind::Get => {
                    let earlier = live.iter().filter(|&&put| calls[put].end < get.start);
                    let latest = earlier.map(|&put| calls[put].start).max().unwrap_or(0);
                    live.retain(|&put| calls[put].end >= latest);
                    let during = (index..calls.len()).take_while(|&it| calls[it].start <= get.end);
                    let mut sources = (live.iter().copied().chain(during)).filter(|&it| {
                        calls[it].kind == Kind::Put && get.text.starts_with(calls[it].text)
                    });
                    match (sources.next(), sources.next()) {
                        (None, _) => return Some(Verdict::NotLinearizable),
                        (Some(put), None) => {
                            self.calls[put].readers += 1;
                            self.calls[index].has_one_source = true;
                        }
                        _ => {}
                    }
                }
                Kind::Append => {}
            }
        }
        None
    }

    fn empty(&self) -> Prefix {
        Prefix {
            len: 0,
            from: 0,
            to: self.results.len(),
        }
    }

    /// `string` followed by `text`, if some result starts so.
    fn extend(&self, string: Prefix, text: &[u8]) -> Option<Prefix> {
        let len = string.len + text.len();
        let next = |result: &'a [u8]| &result[string.len..len.min(result.len())];
        let results = &self.results[string.from..string.to];
        let from = string.from + results.partition_point(|it| next(it) < text);
        let to = string.from + results.partition_point(|it| next(it) <= text);
        (from < to).then_some(Prefix { len, from, to })
    }

    fn call(&self, open: Open) -> &Call<'a> {
        &self.calls[open.call as usize]
    }

    /// When the first open call returns.
    fn deadline(&self, position: &Position) -> u64 {
        (position.open.first()).map_or(PENDING, |&open| self.call(open).end)
    }

    /// Opens each call that no open call precedes, and makes each get that finds its result. A get
    /// changes nothing, so if any order works from here, one with that get first does.
    fn make_gets(&self, position: &mut Position) {
        loop {
            while let Some(next) = self.calls.get(position.admitted)
                && next.start <= self.deadline(position)
            {
                let slot = (position.open).partition_point(|&open| self.call(open).end <= next.end);
                let open = Open {
                    call: position.admitted as u32,
                    is_optional: false,
                };
                position.open.insert(slot, open);
                position.admitted += 1;
            }
            let Some(string) = position.string else {
                return;
            };
            let text = &self.results[string.from][..string.len];
            let mut open = position.open.iter().map(|&open| self.call(open));
            let Some(slot) = open.position(|call| call.kind == Kind::Get && call.text == text)
            else {
                return;
            };
            let get = self.call(position.open.remove(slot));
            position.readers = position.readers.saturating_sub(get.has_one_source.into());
            position.is_unread = false;
        }
    }

    /// Adds the positions that one more write leads to, the most promising last.
    fn make_writes(&self, position: &Position, work: &mut Vec<Position>) {
        let without = |slot| {
            let mut next = position.clone();
            next.open.remove(slot);
            next
        };
        let may_overwrite = position.readers == 0 && !position.is_unread;

        // The first call to return is a write that no get sees.
        let first = position.open[0];
        if self.call(first).kind != Kind::Get && self.call(first).readers == 0 {
            if first.is_optional {
                work.push(without(0));
            } else if may_overwrite {
                let mut next = without(0);
                next.string = None;
                // The next put will make them all optional, so positions need not differ in that.
                next.open.iter_mut().for_each(|it| it.is_optional = false);
                work.push(next);
            }
        }

        // Or else a write is made for a get to see.
        for (slot, &open) in position.open.iter().enumerate().rev() {
            let call = self.call(open);
            let before = match call.kind {
                Kind::Put if may_overwrite => Some(self.empty()),
                Kind::Append => position.string,
                _ => None,
            };
            let Some(string) = before.and_then(|before| self.extend(before, call.text)) else {
                continue;
            };
            // Of two equal writes, using the one that returns first loses nothing.
            let is_equal = |&other: &Open| {
                let (same, twin) = (other.is_optional == open.is_optional, self.call(other));
                same && twin.kind == call.kind && twin.text == call.text
            };
            if position.open[..slot].iter().any(is_equal) {
                continue;
            }
            let mut next = without(slot);
            (next.string, next.is_unread) = (Some(string), true);
            if call.kind == Kind::Put {
                next.readers = call.readers;
                next.open.iter_mut().for_each(|it| it.is_optional = true);
            }
            work.push(next);
        }
    }
}
