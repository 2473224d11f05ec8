//! Cuts a violation down by steps that each keep a linearizable history linearizable.
//!
//! Dropping operations at will would not do: a pop without its push is a violation too, but not
//! one that the structure committed.

use std::ops::ControlFlow;

use crate::budget::Meter;
use crate::search::explore;
use crate::{Budget, History, Model, Operation, Verdict, check};

/// A history this short reads better whole than with its ends cut off.
const SHORT: usize = 8;

pub(super) fn shrink<M: Model>(model: &M, history: &History<M>, budget: Budget) -> (M, History<M>) {
    let mut shrinker = Shrinker {
        model: model.clone(),
        history: history.clone(),
        meter: Meter::start(budget),
    };
    shrinker.history.operations.sort_by_key(Operation::start);
    while !shrinker.meter.is_spent() {
        let before = shrinker.history.len();
        shrinker.drop_groups(shrinker.model.removable(&shrinker.history));
        shrinker.drop_groups(shrinker.reads());
        if shrinker.history.len() == before {
            shrinker.cut_back();
        }
        if shrinker.history.len() == before {
            shrinker.cut_front();
        }
        if shrinker.history.len() == before {
            break;
        }
    }
    // A call that starts after the last reply can have had no part in it.
    let last = shrinker
        .history
        .operations
        .iter()
        .filter_map(Operation::end)
        .max();
    (
        shrinker.model,
        shrinker.history.until(last.unwrap_or(u64::MAX)),
    )
}

/// The index of the first operation by whose end `history`, a violation, is known to be one.
pub(super) fn first_unexplained<M: Model>(
    model: &M,
    history: &History<M>,
    budget: Budget,
) -> usize {
    let meter = Meter::start(budget);
    let mut ends: Vec<_> = (history.operations.iter().zip(0..))
        .filter_map(|(operation, index)| Some((operation.end()?, index)))
        .collect();
    ends.sort_unstable();
    // The prefix up to `ends[high]` is known to fail.
    let (mut low, mut high) = (0, ends.len().saturating_sub(1));
    while low < high && !meter.is_spent() {
        let middle = low.midpoint(high);
        let prefix = history.until(ends[middle].0);
        if check(model, &prefix, share(&meter)) == Verdict::NotLinearizable {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    ends.get(high).map_or(0, |&(_, index)| index)
}

/// The budget for one trial, so that a hard one leaves time for others.
fn share(meter: &Meter) -> Budget {
    let left = meter.time_left();
    left.with_time(left.time() / 8)
}

/// A history, by start stamp, that is known not to be linearizable from `model`.
struct Shrinker<M: Model> {
    model: M,
    history: History<M>,
    meter: Meter,
}

impl<M: Model> Shrinker<M> {
    fn fails(&self, history: &History<M>) -> bool {
        check(&self.model, history, share(&self.meter)) == Verdict::NotLinearizable
    }

    fn reads(&self) -> Vec<Vec<usize>> {
        let all = self.history.operations();
        (0..all.len())
            .filter(|&index| all[index].is_read_only())
            .map(|index| vec![index])
            .collect()
    }

    /// Drops as many groups as it can, in ever smaller batches (Zeller's delta debugging).
    fn drop_groups(&mut self, mut groups: Vec<Vec<usize>>) {
        let all = self.history.operations();
        let mut kept: Vec<_> = (0..all.len()).collect();
        let mut dropped = vec![false; all.len()];
        let pick = |indices: &[usize]| indices.iter().map(|&index| all[index].clone()).collect();
        let mut size = groups.len();
        while size > 0 {
            // From the back, where dropping a batch moves none that is still to try.
            let mut end = groups.len();
            while end > 0 && !self.meter.is_spent() {
                let start = end.saturating_sub(size);
                groups[start..end]
                    .iter()
                    .flatten()
                    .for_each(|&index| dropped[index] = true);
                let trial: Vec<_> = kept
                    .iter()
                    .copied()
                    .filter(|&index| !dropped[index])
                    .collect();
                if self.fails(&pick(&trial)) {
                    kept = trial;
                    groups.drain(start..end);
                } else {
                    groups[start..end]
                        .iter()
                        .flatten()
                        .for_each(|&index| dropped[index] = false);
                }
                end = start;
            }
            size = if size == 1 { 0 } else { size.div_ceil(2) };
        }
        self.history = pick(&kept);
    }

    /// Stops the history at the first reply that cannot be explained, if that drops an operation.
    fn cut_back(&mut self) {
        if self.history.len() <= SHORT {
            return;
        }
        let last = first_unexplained(&self.model, &self.history, self.meter.time_left());
        let end = self.history.operations[last].end();
        let prefix = self.history.until(end.unwrap_or(u64::MAX));
        if prefix.len() < self.history.len() {
            self.history = prefix;
        }
    }

    /// Replaces the operations before a quiescent moment, when no call is running, by the state that
    /// they lead to, if there is only one.
    fn cut_front(&mut self) {
        let all = self.history.operations();
        if all.len() <= SHORT {
            return;
        }
        let mut quiescent = Vec::new();
        let mut busy_until = 0;
        // Keep the last few, which show how the state came about.
        for (index, operation) in all.iter().enumerate().take(all.len() - 3) {
            if index > 0 && busy_until < operation.start {
                quiescent.push(index);
            }
            busy_until = busy_until.max(operation.end().unwrap_or(u64::MAX));
        }
        // The latest quiescent moment, then ever earlier ones.
        let mut back = 1;
        while back <= quiescent.len() && !self.meter.is_spent() {
            let cut = quiescent[quiescent.len() - back];
            if let Some(state) = self.only_state_after(&all[..cut]) {
                self.model = state;
                self.history.operations.drain(..cut);
                return;
            }
            back += back.div_ceil(2);
        }
    }

    fn only_state_after(&self, operations: &[Operation<M>]) -> Option<M> {
        let front: History<M> = operations.iter().cloned().collect();
        let mut only = None;
        let verdict = explore(
            &self.model,
            &front,
            share(&self.meter),
            |_, _| false,
            |state| {
                if only.get_or_insert_with(|| state.clone()) == state {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            },
        );
        // Any other verdict means a second state, or that not every order was seen.
        only.filter(|_| verdict == Verdict::NotLinearizable)
    }
}
