//! The generator whose threads share nothing.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
// Not the shim's: it guards no data, and loom's has no `Weak`.
use std::sync::{Arc, Weak};

use super::recurrence::{jump, output, step};
use crate::registry::Local;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::Relaxed;
use crate::unique::Unique;

/// The period over the golden ratio, made odd. Its multiples stay evenly spread, and unlike those
/// of a power of two they give streams whose low bits differ.
const STREAM_SPACING: u64 = 0x9E37_79B9_7F4B;

/// A generator that gives each thread a stream of its own. Not for cryptography.
///
/// The first thread to draw gets the seed's sequence. Later ones start far along the same cycle:
/// with up to 10,000 threads, no stream reaches the next within 2^32 draws.
///
/// # Guarantees
///
/// `next_i32` is wait-free. A thread's first draw takes a number from a shared counter, and may
/// allocate. Later ones write nothing shared, and cost a look-up in the thread's own map if it drew
/// from another generator last. In a thread-local's destructor, a thread that changes generators may
/// be given a new stream.
///
/// # Memory
///
/// Each thread keeps a few words for each generator that it has drawn from, until it ends. It
/// forgets dropped generators whenever its list has doubled.
///
/// # When to pick something else
///
/// If the threads together must draw one repeatable sequence, pick [`CasRandom`](super::CasRandom).
#[doc(alias("ThreadLocalRandom", "ThreadRng", "thread_rng"))]
#[derive(Debug)]
pub struct PerThreadRandom {
    seed: u64,
    id: Unique,
    streams_started: AtomicU64,
    _alive: Arc<()>,
    /// Cloning it is one step, where `Arc::downgrade` is a CAS loop and so not wait-free.
    is_alive: Weak<()>,
}

/// A thread's states, by generator.
#[derive(Default)]
struct Streams {
    states: BTreeMap<Unique, (u64, Weak<()>)>,
    prune_at: usize,
}

crate::local_static! {
    /// Caches the generator that this thread used last, and its state. It has no destructor, so a
    /// stream goes on while its thread ends.
    static CURRENT: (Cell<Unique>, Cell<u64>) = (Cell::new(Unique::NONE), Cell::new(0));
}

impl PerThreadRandom {
    /// A generator whose first stream's state is the low 48 bits of `seed`.
    #[must_use]
    pub fn new(seed: u64) -> Self {
        let alive = Arc::new(());
        Self {
            seed,
            id: Unique::new(),
            streams_started: AtomicU64::new(0),
            is_alive: Arc::downgrade(&alive),
            _alive: alive,
        }
    }

    /// The next value of this thread's stream.
    ///
    /// ```
    /// let random = cas_core::random::PerThreadRandom::new(10);
    /// let mine = random.next_i32();
    /// std::thread::scope(|scope| _ = scope.spawn(|| assert_ne!(random.next_i32(), mine)));
    /// ```
    #[doc(alias = "nextInt")]
    #[inline]
    pub fn next_i32(&self) -> i32 {
        CURRENT.with(|(id, state)| {
            if id.get() != self.id {
                state.set(self.switch_from(id.get(), state.get()));
                id.set(self.id);
            }
            state.set(step(state.get()));
            output(state.get())
        })
    }

    /// Saves the state of the generator that this thread used last, and returns this one's.
    #[cold]
    fn switch_from(&self, last: Unique, last_state: u64) -> u64 {
        let switch = |local: &Local| {
            let streams = local.state::<RefCell<Streams>>()?;
            // Borrowed already only if the allocator draws too.
            let streams = &mut *streams.try_borrow_mut().ok()?;
            if let Some((state, _)) = streams.states.get_mut(&last) {
                *state = last_state;
            }
            if streams.states.len() >= streams.prune_at {
                streams
                    .states
                    .retain(|_, (_, owner)| owner.strong_count() > 0);
                streams.prune_at = 2 * streams.states.len() + 8;
            }
            let start = || (self.start_stream(), self.is_alive.clone());
            Some(streams.states.entry(self.id).or_insert_with(start).0)
        };
        Local::with(switch).unwrap_or_else(|| self.start_stream())
    }

    fn start_stream(&self) -> u64 {
        let number = self.streams_started.fetch_add(1, Relaxed);
        jump(self.seed, number.wrapping_mul(STREAM_SPACING))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn ten_thousand_streams_start_far_apart() {
        let mut starts: Vec<u64> = (0..10_000)
            .map(|number| number * super::STREAM_SPACING % (1 << 48))
            .collect();
        starts.push(1 << 48);
        starts.sort_unstable();
        assert!(starts.windows(2).all(|pair| pair[1] - pair[0] > 1 << 32));
    }
}
