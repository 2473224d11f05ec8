//! The channel's behaviour.
#![cfg(not(loom))]

mod ends;
mod futures;
mod interface;
mod runtimes;
mod select;
mod threads;
mod wakers;

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use cas_channel::{Receiver, Sender, bounded, unbounded};
use ends::Unbounded;

cas_testkit::bag_tests!(queue, Unbounded, Fifo);

/// Long enough for another thread to have fallen asleep, most of the time. No result depends on it.
const MOMENT: Duration = Duration::from_millis(20);

/// A channel of each kind, with room for one message at least.
fn each_kind<T>() -> [(Sender<T>, Receiver<T>); 3] {
    [bounded(1), bounded(3), unbounded()]
}

/// A task that counts its wake-ups, and runs a closure in each.
struct Task {
    wake_ups: AtomicUsize,
    on_wake: Box<dyn Fn() + Send + Sync>,
}

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.wake_ups.fetch_add(1, SeqCst);
        (self.on_wake)();
    }
}

impl Task {
    fn new() -> Arc<Self> {
        Self::with(|| ())
    }

    fn with(on_wake: impl Fn() + Send + Sync + 'static) -> Arc<Self> {
        Arc::new(Self {
            wake_ups: AtomicUsize::new(0),
            on_wake: Box::new(on_wake),
        })
    }

    fn poll<F: Future + Unpin>(self: &Arc<Self>, future: &mut F) -> Poll<F::Output> {
        Pin::new(future).poll(&mut Context::from_waker(&Waker::from(Arc::clone(self))))
    }

    /// Polls a future that must not be ready.
    #[track_caller]
    fn start<F: Future + Unpin>(self: &Arc<Self>, mut future: F) -> F {
        assert!(self.poll(&mut future).is_pending());
        future
    }

    fn wake_ups(&self) -> usize {
        self.wake_ups.load(SeqCst)
    }
}
