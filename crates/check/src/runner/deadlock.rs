//! Finds the scenarios in which even a correct structure could wait for ever.

use rustc_hash::FxHashSet;

use crate::Model;

/// The search stops after this many states.
const MOST_STATES: usize = 20_000;

/// Whether some order of the calls leaves a thread waiting for ever, even in `model`.
///
/// Each list in `threads` runs on a thread of its own, and `finale` runs when all have finished.
/// This is meant for a few calls: if 20,000 states show no deadlock, the answer is `false`.
///
/// ```
/// use cas_check::may_deadlock;
/// use cas_check::models::{Lock, LockCall::*};
///
/// let polite = vec![Acquire(0), Release(0)];
/// assert!(!may_deadlock(&Lock::new(), &[polite.clone(), vec![Acquire(1), Release(1)]], &[]));
/// assert!(may_deadlock(&Lock::new(), &[polite, vec![Acquire(1)]], &[]));
/// ```
pub fn may_deadlock<M: Model>(model: &M, threads: &[Vec<M::Call>], finale: &[M::Call]) -> bool {
    let mut seen = FxHashSet::default();
    let mut work = vec![(model.clone(), vec![0; threads.len()])];
    while let Some((state, done)) = work.pop().filter(|_| seen.len() < MOST_STATES) {
        let (mut unfinished, mut moved) = (false, false);
        for (thread, calls) in threads.iter().enumerate() {
            let Some(call) = calls.get(done[thread]) else {
                continue;
            };
            unfinished = true;
            let mut next = (state.clone(), done.clone());
            next.1[thread] += 1;
            if next.0.step(call).is_some() {
                moved = true;
                if seen.insert(next.clone()) {
                    work.push(next);
                }
            }
        }
        if !moved && (unfinished || state_after(&state, finale).is_none()) {
            return true;
        }
    }
    false
}

/// The state after `calls` in that order, or `None` if one of them would wait.
pub(super) fn state_after<'a, M: Model<Call: 'a>>(
    model: &M,
    calls: impl IntoIterator<Item = &'a M::Call>,
) -> Option<M> {
    let mut state = model.clone();
    for call in calls {
        state.step(call)?;
    }
    Some(state)
}
