//! Compiled only into the altered copies of cas-core. `CAS_SWITCH` names the switch that is on.

use std::sync::atomic::Ordering::{self, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicUsize};

const UNREAD: usize = usize::MAX;
const NONE: usize = usize::MAX - 1;

static ON: AtomicUsize = AtomicUsize::new(UNREAD);
static REACHED: [AtomicBool; 4096] = [const { AtomicBool::new(false) }; 4096];

/// Whether switch `number` is on. Only a first call takes a lock, so it blocks no check.
pub fn is_on(number: usize) -> bool {
    let mut on = ON.load(Relaxed);
    if on == UNREAD {
        let text = std::env::var("CAS_SWITCH").unwrap_or_default();
        on = text.parse().unwrap_or(NONE);
        ON.store(on, Relaxed);
    }
    if (on == number || on == NONE) && !REACHED[number].load(Relaxed) {
        REACHED[number].store(true, Relaxed);
        println!("reached switch {number}");
    }
    on == number
}

/// `ordering`, or `Relaxed` if switch `number` is on.
pub fn weaken(number: usize, ordering: Ordering) -> Ordering {
    if is_on(number) { Relaxed } else { ordering }
}
