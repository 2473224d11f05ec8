//! The queues whose `push` can fail, in the shape that the shared suites ask for.

use std::sync::Mutex;

use cas_queue::{ArrayQueue, BoundedQueue, TwoLockQueue, spsc};

macro_rules! never_refusing {
    ($name:ident, $queue:ident, $new:expr) => {
        pub struct $name<T>($queue<T>);

        impl<T> $name<T> {
            pub fn new() -> Self {
                Self($new)
            }
            pub fn push(&self, value: T) {
                self.0.push(value).unwrap();
            }
            pub fn pop(&self) -> Option<T> {
                self.0.pop()
            }
            pub fn is_empty(&self) -> bool {
                self.0.is_empty()
            }
        }
    };
}

never_refusing!(OpenTwoLock, TwoLockQueue, TwoLockQueue::new());
never_refusing!(RoomyArray, ArrayQueue, ArrayQueue::new(room::<T>()));
never_refusing!(RoomyBounded, BoundedQueue, BoundedQueue::new(room::<T>()));

/// Enough for any test of the suites, which use fewer values the larger they are.
fn room<T>() -> usize {
    ((32 << 20) / size_of::<T>().max(32)).max(200)
}

/// A lock at each end lets any thread be the producer or the consumer.
#[allow(
    dead_code,
    reason = "a ring allocates at the start, so it skips the memory suite"
)]
pub struct SharedRing<T>(Mutex<spsc::Producer<T>>, Mutex<spsc::Consumer<T>>);

#[allow(dead_code, reason = "as above")]
impl<T> SharedRing<T> {
    pub fn new() -> Self {
        let (producer, consumer) = spsc::ring(room::<T>());
        Self(Mutex::new(producer), Mutex::new(consumer))
    }
    pub fn push(&self, value: T) {
        self.0.lock().unwrap().push(value).unwrap();
    }
    pub fn pop(&self) -> Option<T> {
        self.1.lock().unwrap().pop()
    }
    pub fn is_empty(&self) -> bool {
        self.1.lock().unwrap().is_empty()
    }
}
