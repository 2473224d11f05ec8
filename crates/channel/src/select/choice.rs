//! Picks one of several ends, fairly.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

use cas_core::sync::Deadline;

use crate::blocking;
use crate::end::End;
use crate::waiter::Waiter;

/// Offers the ends to `accept` until it takes one, and returns that one's place. With no deadline it
/// does not wait. Unless `is_biased`, it shuffles the list as it goes.
#[inline]
pub(super) fn choose<E: End>(
    waiters: &mut [Waiter<E>],
    is_biased: bool,
    deadline: Option<&Deadline>,
    accept: impl Fn(&E) -> bool,
) -> Option<usize> {
    let (count, mut is_last_round) = (waiters.len(), false);
    loop {
        // Starting at a random place would favour an end that follows idle ones.
        for place in 0..count {
            if !is_biased && place + 1 < count {
                waiters.swap(place, place + random_below(count - place));
            }
            if accept(waiters[place].end()) {
                return Some(place);
            }
        }
        is_last_round = match deadline {
            _ if is_last_round => break,
            Some(deadline) => !blocking::wait(waiters, deadline),
            // A round is not atomic: it can miss each end in turn, though one was always ready.
            None if count > 1 && blocking::sleep(waiters, None) => false,
            None => break,
        };
    }
    waiters.iter().for_each(|it| it.end().prod_other_side());
    None
}

/// A linear congruential generator with Knuth's constants. Unlike cas-core's generators it needs no
/// entry in the registry of threads.
#[inline]
fn random_below(limit: usize) -> usize {
    cas_core::local_static! {
        static STATE: Cell<u64> = Cell::new(0);
    }
    let state = STATE.with(|state| {
        let last = match state.get() {
            0 if cfg!(not(loom)) => RandomState::new().hash_one(()),
            last => last,
        };
        let next = last.wrapping_mul(6_364_136_223_846_793_005);
        state.set(next.wrapping_add(1_442_695_040_888_963_407));
        state.get()
    });
    ((u128::from(state) * limit as u128) >> 64) as usize
}
