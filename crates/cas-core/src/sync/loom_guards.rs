//! Keeps a model small when each call holds many hazard pointers.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

const USUAL: usize = 2;

static SLOTS: AtomicUsize = AtomicUsize::new(USUAL);

/// Gives each thread's record `count` hazard pointers, up to 8, in all of this process's models.
///
/// With more than the usual 2, there is also a fence after one is cleared and before one is scanned.
/// Otherwise loom tries every mix of their stale values, which multiplies the executions by thousands.
/// These fences can hide a missing ordering, so the hazard pointers' own models do without them.
pub fn set_slots(count: usize) {
    SLOTS.store(count, Relaxed);
}

pub(crate) fn slots() -> usize {
    SLOTS.load(Relaxed)
}

pub(crate) fn settle() {
    if slots() > USUAL {
        loom::sync::atomic::fence(SeqCst);
    }
}
