//! The general method: Wing and Gong's search for an order, with Lowe's cache of visited positions.

use std::ops::ControlFlow;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::budget::Meter;
use crate::{Budget, History, Model, Operation, Verdict};

/// Decides `history` by the general search alone, whatever the model.
///
/// [`check`](crate::check) is the one to call. This is for testing a [`Model::decide`] against.
pub fn search<M: Model>(model: &M, history: &History<M>, budget: Budget) -> Verdict {
    explore(
        model,
        history,
        budget,
        |_, _| false,
        |_| ControlFlow::Break(()),
    )
}

/// Shows `visit` the final state of one linearization after another.
///
/// `is_doomed` may rule out the state that an operation has led to, if no order can go on from it.
/// The verdict is `Linearizable` if `visit` breaks, and `NotLinearizable` if none is left to show.
pub(crate) fn explore<M: Model>(
    model: &M,
    history: &History<M>,
    budget: Budget,
    is_doomed: impl Fn(&Operation<M>, &M) -> bool,
    mut visit: impl FnMut(&M) -> ControlFlow<()>,
) -> Verdict {
    let mut meter = Meter::start(budget);
    let calls = Calls::new(history);
    let root = Rc::new(calls.advance(model.clone(), Vec::new(), 0));
    let mut seen = FxHashSet::default();
    // Each position on the way here, with how many of its open calls have been tried.
    let mut path = vec![(root, 0)];
    let mut steps = 0_u32;

    while let Some((position, tried)) = path.last_mut() {
        if *tried == 0 && calls.is_complete(position) && visit(&position.state).is_break() {
            return Verdict::Linearizable;
        }
        let slot = *tried;
        if slot == position.open.len() {
            path.pop();
            continue;
        }
        *tried += 1;
        // Reading the clock costs as much as a step.
        if steps.is_multiple_of(16) && meter.is_spent() {
            return Verdict::Undecided;
        }
        steps = steps.wrapping_add(1);

        let operation = calls.0[position.open[slot]];
        let Some(state) = apply(&position.state, operation) else {
            continue;
        };
        if is_doomed(operation, &state) {
            continue;
        }
        if operation.is_read_only() {
            // If any order works from here, one with this call first does.
            *tried = position.open.len();
        }
        let mut open = position.open.to_vec();
        open.remove(slot);
        let next = Rc::new(calls.advance(state, open, position.admitted));
        if seen.insert(Rc::clone(&next)) {
            meter.remember(size_of_val(&*next) + size_of_val(&*next.open) + next.state.heap_size());
            path.push((next, 0));
        }
    }
    Verdict::NotLinearizable
}

/// The state after `operation`, if it can usefully come next.
fn apply<M: Model>(before: &M, operation: &Operation<M>) -> Option<M> {
    let mut after = before.clone();
    let reply = after.step(&operation.call)?;
    let fits = match operation.reply() {
        Some(recorded) => reply == *recorded,
        // A pending call that changes nothing may as well not have happened.
        None => after != *before,
    };
    fits.then_some(after)
}

/// A state, and the calls made to reach it: the first `admitted` that are not `open`.
///
/// This takes memory for the calls that overlap, where a bit set would take it for the whole history.
#[derive(PartialEq, Eq, Hash)]
struct Position<M> {
    admitted: usize,
    /// The calls that may come next, the first to return first and the pending ones last.
    open: Box<[usize]>,
    state: M,
}

/// The operations that matter, by start stamp.
struct Calls<'a, M: Model>(Vec<&'a Operation<M>>);

impl<'a, M: Model> Calls<'a, M> {
    fn new(history: &'a History<M>) -> Self {
        let mut calls: Vec<_> = history.operations.iter().collect();
        calls.retain(|call| call.outcome.is_some() || !call.is_read_only());
        calls.sort_by_key(|call| call.start);
        Self(calls)
    }

    /// Opens each further call that no open call precedes.
    fn advance(&self, state: M, mut open: Vec<usize>, mut admitted: usize) -> Position<M> {
        let end = |index: usize| self.0[index].end();
        let before = admitted;
        let mut deadline = open
            .first()
            .and_then(|&first| end(first))
            .unwrap_or(u64::MAX);
        while self
            .0
            .get(admitted)
            .is_some_and(|call| call.start <= deadline)
        {
            deadline = deadline.min(end(admitted).unwrap_or(u64::MAX));
            open.push(admitted);
            admitted += 1;
        }
        if admitted > before {
            open.sort_by_key(|&index| (end(index).is_none(), end(index)));
        }
        Position {
            admitted,
            open: open.into(),
            state,
        }
    }

    /// Whether only pending calls are left.
    fn is_complete(&self, position: &Position<M>) -> bool {
        position
            .open
            .first()
            .is_none_or(|&first| self.0[first].outcome.is_none())
    }
}
