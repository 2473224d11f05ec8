//! Replaces stamps by small numbers in the same order, which can index an array.

use super::timeline::Span;
use crate::{History, Model, Operation};

/// With no more than this, ranks and counts fit in an `i32`.
pub(crate) const MOST_OPERATIONS: usize = 1 << 28;

/// Each operation's span in ranks from `first`, and the rank at which the pending ones end.
///
/// Among equal stamps the starts rank before the ends. Two starts, or two ends, may share a rank.
pub(crate) fn rank<M: Model>(history: &History<M>, first: u32) -> (Vec<Span>, u32) {
    let all = history.operations();
    let (least, most) = all.iter().fold((u64::MAX, 0), |(least, most), one| {
        (
            least.min(one.start),
            most.max(one.end().unwrap_or(one.start)),
        )
    });
    // Stamps from a counter and line numbers lie close together, and need no sorting.
    match most.checked_sub(least) {
        Some(range) if range / 32 <= all.len() as u64 => by_counting(all, least, range, first),
        _ => by_sorting(history, first),
    }
}

fn by_counting<M: Model>(
    all: &[Operation<M>],
    least: u64,
    range: u64,
    first: u32,
) -> (Vec<Span>, u32) {
    // A bit for a start and one for an end at each stamp, as a word's index and a mask.
    let bit = |stamp: u64, is_end| {
        let offset = stamp - least;
        (
            (offset / 32) as usize,
            1 << (offset % 32 * 2 + u64::from(is_end)),
        )
    };
    // Each word of bits, with the rank that the next run would get before it.
    let mut words = vec![(0, 0); (range / 32) as usize + 1];
    for one in all {
        for (word, mask) in one
            .end()
            .map(|end| bit(end, true))
            .into_iter()
            .chain([bit(one.start, false)])
        {
            words[word].0 |= mask;
        }
    }
    let mut never = first;
    let mut after_end = true;
    for (bits, lowest) in &mut words {
        *lowest = never;
        // A run of starts, or of ends, needs only one rank: keep the first bit of each.
        let mut left: u64 = std::mem::take(bits);
        while left != 0 {
            let is_end = left.trailing_zeros() % 2 == 1;
            *bits |= u64::from(is_end != after_end) << left.trailing_zeros();
            after_end = is_end;
            left &= left - 1;
        }
        never += bits.count_ones();
    }
    let rank = |(word, mask): (usize, u64)| {
        words[word].1 + (words[word].0 & (mask | (mask - 1))).count_ones() - 1
    };
    let spans = all.iter().map(|one| Span {
        start: rank(bit(one.start, false)),
        end: one.end().map_or(never, |end| rank(bit(end, true))),
    });
    (spans.collect(), never)
}

fn by_sorting<M: Model>(history: &History<M>, first: u32) -> (Vec<Span>, u32) {
    let events = history.events();
    let never = first + events.len() as u32;
    let mut spans = vec![
        Span {
            start: 0,
            end: never
        };
        history.len()
    ];
    for (event, rank) in events.into_iter().zip(first..) {
        let span = &mut spans[event.index()];
        if event.is_end() {
            span.end = rank;
        } else {
            span.start = rank;
        }
    }
    (spans, never)
}
