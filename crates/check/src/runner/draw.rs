//! Seeded arguments for drawn calls.

/// Where a drawn call gets its arguments. They all follow from the seed.
#[derive(Clone, Debug)]
pub struct Draw {
    state: u64,
    keys: u64,
    last_fresh: u64,
    thread: usize,
}

impl Draw {
    /// A source whose keys are `1..=keys`. [`Test`](crate::Test) makes its own; this is for
    /// drawing the same calls elsewhere, such as in a model checker.
    #[must_use]
    pub fn new(seed: u64, keys: u64) -> Self {
        Self {
            state: seed,
            keys,
            last_fresh: 100,
            thread: 0,
        }
    }

    /// A value above 100 that was never drawn before.
    ///
    /// ```
    /// let mut draw = cas_check::Draw::new(42, 3);
    /// assert_ne!(draw.fresh(), draw.fresh());
    /// ```
    pub fn fresh(&mut self) -> u64 {
        self.last_fresh += 1;
        self.last_fresh
    }

    /// One of a few keys, so that calls meet: 1, 2 or 3, unless [`keys`](crate::Test::keys) is set.
    ///
    /// ```
    /// let mut draw = cas_check::Draw::new(42, 3);
    /// assert!((1..=3).contains(&draw.key()));
    /// ```
    pub fn key(&mut self) -> u64 {
        1 + self.below(self.keys)
    }

    /// Any number below `end`.
    ///
    /// ```
    /// let mut draw = cas_check::Draw::new(42, 3);
    /// assert_eq!(draw.clone().below(1000), draw.below(1000));
    /// ```
    ///
    /// # Panics
    ///
    /// If `end` is 0.
    #[track_caller]
    pub fn below(&mut self, end: u64) -> u64 {
        assert!(end > 0, "no number is below 0");
        // SplitMix64 (Steele, Lea and Flood). It is written out so that no upgrade of a dependency
        // changes what a seed draws.
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mut bits = self.state;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        (bits ^ (bits >> 31)) % end
    }

    /// The thread that will make the call, counting from 0.
    #[must_use]
    pub fn thread(&self) -> usize {
        self.thread
    }

    /// Sets what [`thread`](Self::thread) returns.
    pub fn set_thread(&mut self, thread: usize) {
        self.thread = thread;
    }

    pub(super) fn index(&mut self, len: usize) -> usize {
        self.below(len as u64) as usize
    }

    pub(super) fn pick<'a, T>(&mut self, items: &'a [T]) -> Option<&'a T> {
        items.get(self.index(items.len().max(1)))
    }
}
