//! Picks the method that decides a history, and shares a budget among independent parts.

use std::time::{Duration, Instant};

use crate::budget::Meter;
use crate::{Budget, History, Model, Verdict, search};

/// Decides whether `history` is linearizable, starting from the state `model`.
///
/// Uses the model's own method ([`Model::decide`]) where that applies, and otherwise [`search`].
/// The O(n log n) methods always run to their end: the budget limits only searching.
///
/// ```
/// use cas_check::models::{Queue, QueueCall::*, QueueReply::*};
/// use cas_check::{Budget, History, Verdict, check};
///
/// let mut history = History::new();
/// history.push(0, Push(7), Done, 1, 4);
/// history.push(1, Pop, Item(None), 2, 3); // it overlaps the push, so it may come first
/// assert_eq!(check(&Queue::new(), &history, Budget::default()), Verdict::Linearizable);
/// ```
#[doc(alias("check_operations", "is_linearizable"))]
pub fn check<M: Model>(model: &M, history: &History<M>, budget: Budget) -> Verdict {
    let meter = Meter::start(budget);
    model
        .decide(history, budget)
        .unwrap_or_else(|| search(model, history, meter.time_left()))
}

/// Decides independent parts of a history, and gives the indices of those that settle the verdict:
/// the first that is refuted, or else all that are undecided.
///
/// The parts take turns with ever longer shares of the time, so a hard one hides no violation in another.
pub(crate) fn decide_parts<P>(
    parts: &[P],
    budget: Budget,
    decide: impl Fn(&P, Budget) -> Verdict,
) -> (Verdict, Vec<usize>) {
    let meter = Meter::start(budget);
    let mut open: Vec<_> = (0..parts.len()).collect();
    let mut out_of_memory = Vec::new();
    let mut share = Duration::from_millis(10);
    loop {
        let mut out_of_time = Vec::new();
        for (done, &index) in open.iter().enumerate() {
            let left = meter.time_left();
            let fair = left.time() / u32::try_from(open.len() - done).unwrap_or(u32::MAX);
            let time = if open.len() == 1 {
                fair
            } else {
                share.min(fair)
            };
            let began = Instant::now();
            match decide(&parts[index], left.with_time(time)) {
                Verdict::Linearizable => {}
                Verdict::NotLinearizable => return (Verdict::NotLinearizable, vec![index]),
                Verdict::Undecided if began.elapsed() < time => out_of_memory.push(index),
                Verdict::Undecided => out_of_time.push(index),
            }
        }
        open = out_of_time;
        share = share.saturating_mul(4);
        if open.is_empty() || meter.is_spent() {
            break;
        }
    }
    open.extend(out_of_memory);
    open.sort_unstable();
    if open.is_empty() {
        (Verdict::Linearizable, open)
    } else {
        (Verdict::Undecided, open)
    }
}
