//! Values that tell when they are dropped.

use std::sync::Mutex;

use crate::lock;

/// Makes [`Tracked`] values, and counts how often each is dropped. They borrow it, so a test that
/// uses them also shows that a structure asks for no `'static`.
#[derive(Debug, Default)]
pub struct Ledger(Mutex<Vec<u32>>);

/// A value that reports its drop to a [`Ledger`].
#[derive(Debug)]
pub struct Tracked<'a> {
    ledger: &'a Ledger,
    id: usize,
    panics: bool,
}

impl Ledger {
    /// A ledger with no values yet.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// A new value. Ids count up from 0.
    pub fn track(&self) -> Tracked<'_> {
        let mut counts = lock(&self.0);
        counts.push(0);
        Tracked {
            ledger: self,
            id: counts.len() - 1,
            panics: false,
        }
    }

    /// A new value whose drop is counted and then panics.
    pub fn track_panicking(&self) -> Tracked<'_> {
        let mut value = self.track();
        value.panics = true;
        value
    }

    /// How many values have not been dropped.
    pub fn alive(&self) -> usize {
        lock(&self.0).iter().filter(|&&count| count == 0).count()
    }

    /// Fails unless there were values, and each was dropped exactly once.
    #[track_caller]
    pub fn assert_each_dropped_once(&self) {
        let counts = lock(&self.0).clone();
        assert!(!counts.is_empty(), "no value was tracked");
        for (id, count) in counts.into_iter().enumerate() {
            assert_eq!(count, 1, "value {id} was dropped {count} times");
        }
    }
}

impl Tracked<'_> {
    /// Its place among the ledger's values.
    #[must_use]
    pub fn id(&self) -> usize {
        self.id
    }
}

impl Drop for Tracked<'_> {
    fn drop(&mut self) {
        lock(&self.ledger.0)[self.id] += 1;
        if self.panics {
            // Unwinds without a message.
            std::panic::resume_unwind(Box::new("a drop that panics on purpose"));
        }
    }
}

/// A value that runs a closure when it is dropped.
pub struct OnDrop<'a>(pub Box<dyn Fn() + Send + Sync + 'a>);

impl Drop for OnDrop<'_> {
    fn drop(&mut self) {
        self.0();
    }
}

impl std::fmt::Debug for OnDrop<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("OnDrop")
    }
}
