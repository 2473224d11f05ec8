//! The search under an arbitrary partial order.

use rustc_hash::FxHashSet;

use crate::budget::Meter;
use crate::{Budget, Model, Verdict};

/// Decides whether some order of `calls` gives their replies, starting from `model`, with call `a`
/// ahead of call `b` wherever `precedes(a, b)`.
///
/// Stamps can express only an interval order, which happens-before under a weak memory model is
/// not. `precedes` takes two different indices, and need not be transitive; a cycle allows no
/// order. This is meant for a few calls, and runs under the default [`Budget`].
///
/// ```
/// use cas_check::models::{Stack, StackCall::*, StackReply::*};
/// use cas_check::{Verdict, check_order};
///
/// let calls = [(Push(1), Done), (Pop, Item(None))];
/// assert_eq!(check_order(&Stack::new(), &calls, |_, _| false), Verdict::Linearizable);
/// assert_eq!(check_order(&Stack::new(), &calls, |a, b| a < b), Verdict::NotLinearizable);
/// ```
pub fn check_order<M: Model>(
    model: &M,
    calls: &[(M::Call, M::Reply)],
    precedes: impl Fn(usize, usize) -> bool,
) -> Verdict {
    let mut meter = Meter::start(Budget::default());
    let mut seen = FxHashSet::default();
    let mut work = vec![(vec![false; calls.len()], model.clone())];

    while let Some((done, state)) = work.pop() {
        let left = || (0..calls.len()).filter(|&index| !done[index]);
        if left().next().is_none() {
            return Verdict::Linearizable;
        }
        for index in left() {
            if meter.is_spent() {
                return Verdict::Undecided;
            }
            if left().any(|other| other != index && precedes(other, index)) {
                continue;
            }
            let (call, reply) = &calls[index];
            let mut after = state.clone();
            if after.step(call).as_ref() != Some(reply) {
                continue;
            }
            let mut next = (done.clone(), after);
            next.0[index] = true;
            if seen.insert(next.clone()) {
                meter.remember(2 * (size_of_val(&next) + calls.len() + next.1.heap_size()));
                work.push(next);
            }
        }
    }
    Verdict::NotLinearizable
}
