//! Keeps a model small when each call holds many hazard pointers.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

const USUAL: usize = 2;

static SLOTS: AtomicUsize = AtomicUsize::new(USUAL);

/// Gives each thread's record `count` hazard pointers, up to 8, in all of this process's models.
///
/// With more than the usual 2, a fence also follows each guard's end. Otherwise each later scan may or
/// may not see each guard cleared, which multiplies the executions by thousands. The fence can hide a
/// missing ordering, so the hazard pointers' own models do without it.
pub fn set_slots(count: usize) {
    SLOTS.store(count, Relaxed);
}

pub(crate) fn slots() -> usize {
    SLOTS.load(Relaxed)
}

pub(crate) fn after_clear() {
    if slots() > USUAL {
        loom::sync::atomic::fence(SeqCst);
    }
}
