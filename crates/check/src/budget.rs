//! Limits on a search.

use std::time::{Duration, Instant};

/// The time and memory that a search may use before it answers [`Undecided`](crate::Verdict).
///
/// The default is 30 seconds and 512 MiB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Budget {
    time: Duration,
    memory: usize,
}

impl Budget {
    /// A budget of `time`, and of `memory` bytes for the states that the search remembers.
    pub const fn new(time: Duration, memory: usize) -> Self {
        Self { time, memory }
    }

    /// This budget with another time limit.
    ///
    /// ```
    /// let budget = cas_check::Budget::default().with_time(std::time::Duration::from_secs(1));
    /// assert_eq!((budget.time().as_secs(), budget.memory()), (1, 512 << 20));
    /// ```
    pub const fn with_time(self, time: Duration) -> Self {
        Self { time, ..self }
    }

    /// This budget with another memory limit, in bytes.
    pub const fn with_memory(self, memory: usize) -> Self {
        Self { memory, ..self }
    }

    /// The time limit.
    #[must_use]
    pub const fn time(self) -> Duration {
        self.time
    }

    /// The memory limit, in bytes. Use is estimated, with [`Model::heap_size`](crate::Model).
    #[must_use]
    pub const fn memory(self) -> usize {
        self.memory
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(Duration::from_secs(30), 512 << 20)
    }
}

/// A budget being spent.
pub(crate) struct Meter {
    budget: Budget,
    began: Instant,
    memory: usize,
}

impl Meter {
    pub(crate) fn start(budget: Budget) -> Self {
        Self {
            budget,
            began: Instant::now(),
            memory: 0,
        }
    }

    /// Counts one remembered state that owns `bytes`.
    pub(crate) fn remember(&mut self, bytes: usize) {
        /// Allocator headers, and a slot in a hash table that is being doubled.
        const OVERHEAD: usize = 96;
        self.memory = self.memory.saturating_add(bytes).saturating_add(OVERHEAD);
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.memory > self.budget.memory || self.began.elapsed() >= self.budget.time
    }

    /// The budget for a later step, which starts with no memory in use.
    pub(crate) fn time_left(&self) -> Budget {
        self.budget
            .with_time(self.budget.time.saturating_sub(self.began.elapsed()))
    }
}
