//! Decides a stack history with distinct values.

use super::timeline::{Span, Timeline, Value};
use super::trees::{Cover, Waiting};
use crate::Verdict;
use crate::budget::Meter;

/// Without pending pops this is one round of [`peel`].
///
/// With them, a failed round names the value that one of them must have taken: the oldest value
/// left over that is part of the failure. Its core holds those of all the younger ones, so the
/// failure stands until it goes. Which pop took it is found by backtracking.
pub(super) fn decide(timeline: &Timeline, meter: &Meter) -> Verdict {
    // For each value left over, the start of the pending pop that takes it.
    let mut starts = vec![None; timeline.left_over.len()];
    let mut unused = timeline.pending.clone();
    // Each choice so far: the value, and the place in `unused` that its pop came from.
    let mut choices = Vec::new();
    loop {
        let culprit = match attempt(timeline, &starts, None) {
            Ok(()) => return Verdict::Linearizable,
            // Give up on these choices if even the earliest pop, taking every value, would not do.
            Err(culprit) => culprit.filter(|_| {
                unused
                    .first()
                    .is_some_and(|&first| attempt(timeline, &starts, Some(first)).is_ok())
            }),
        };
        // Try the latest pop first, which saves the more useful ones.
        let (mut value, mut untried) = culprit.map_or((0, 0), |value| (value, unused.len()));
        while untried == 0 {
            let Some(choice) = choices.pop() else {
                return Verdict::NotLinearizable;
            };
            (value, untried) = choice;
            unused.insert(
                untried,
                starts[value].take().expect("a chosen value has a pop"),
            );
        }
        starts[value] = Some(unused.remove(untried - 1));
        choices.push((value, untried - 1));
        if meter.is_spent() {
            return Verdict::Undecided;
        }
    }
}

/// Checks the history with the pops of left-over values starting at `starts`, or else at `others`.
/// The error is the oldest value without a start that is part of the failure.
fn attempt(
    timeline: &Timeline,
    starts: &[Option<u32>],
    others: Option<u32>,
) -> Result<(), Option<usize>> {
    let values = timeline.values(|index| starts[index].or(others));
    let mut untaken = (0..starts.len()).filter(|&index| starts[index].is_none());
    if !timeline.empties_fit(&values) {
        return Err(untaken.next());
    }
    let blocked = peel(timeline, &values);
    if blocked.iter().all(|&calls| calls == 0) {
        return Ok(());
    }
    Err(untaken.find(|index| blocked[timeline.removed.len() + index] > 0))
}

/// Keeps deleting any value that can be at the bottom: one whose push and pop each hold an instant
/// that no remaining core covers. Gives, for each value, how many of its two calls never got such an instant.
fn peel(timeline: &Timeline, values: &[Value]) -> Vec<u8> {
    let mut blocked = vec![0; values.len()];
    let mut calls = Vec::with_capacity(2 * values.len());
    for (index, value) in values.iter().enumerate() {
        // A push and pop that overlap can take effect back to back, whatever else is inside.
        if value.core().is_some() {
            blocked[index] = 2;
            calls.extend([(value.add, index as u32), (value.remove, index as u32)]);
        }
    }
    let mut waiting = Waiting::new(calls);
    let mut cover = Cover::new(&timeline.core_changes(values));
    let mut deletable = Vec::new();
    let mut freed = Vec::new();

    cover.find_free(
        Span {
            start: 0,
            end: timeline.horizon + 1,
        },
        &mut freed,
    );
    loop {
        for run in freed.drain(..) {
            waiting.release(run, |index| {
                blocked[index] -= 1;
                if blocked[index] == 0 {
                    deletable.extend(values[index].core());
                }
            });
        }
        let Some(core) = deletable.pop() else {
            return blocked;
        };
        // Each instant of this core was covered until now, so none is found twice.
        cover.remove(core);
        cover.find_free(core, &mut freed);
    }
}
