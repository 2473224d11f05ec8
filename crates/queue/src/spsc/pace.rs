//! Keeps the two ends out of each other's cache lines. Nothing here changes what a call returns.

use cas_core::Backoff;

/// The spin hints of one pause.
const PAUSE: u8 = 16;
/// How many pauses follow unchecked, after one in which the other end moved.
const TRUST: u16 = 32;
/// The most chances to pause that an end lets go, after pauses in which the other did not move.
const LONGEST_CALM: u16 = 256;

/// Decides when an end lets the other pull ahead.
///
/// An end on the other's heels takes from it, time after time, the cache lines that it is still
/// writing, which slows both. A pause is fixed, so it waits for nothing. (Giacomoni, Moseley and
/// Vachharajani, 2008, call it temporal slipping.)
#[derive(Clone, Copy, Default)]
pub(super) struct Pace {
    trust: u16,
    /// The chances that we have yet to let go, and how many those were at first.
    calm: u16,
    last_calm: u16,
}

impl Pace {
    /// A chance to pause. `owned` reads the other end's count, which itself holds that end up.
    // By value: if the end's address escaped, a loop could not keep it in registers.
    #[cold]
    #[inline(never)]
    pub(super) fn fall_back(mut self, owned: impl Fn() -> usize) -> Self {
        let pause = || Backoff::starting_at(PAUSE).spin();
        if self.calm > 0 {
            self.calm -= 1;
        } else if self.trust > 0 {
            self.trust -= 1;
            pause();
        } else {
            let before = owned();
            pause();
            if owned() > before {
                (self.trust, self.last_calm) = (TRUST, 0);
            } else {
                self.calm = (2 * self.last_calm).clamp(1, LONGEST_CALM);
                self.last_calm = self.calm;
            }
        }
        self
    }
}
