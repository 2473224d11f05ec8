//! Channels between threads that block.

use std::hint::black_box;
use std::iter;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use cpu_time::ProcessTime;

use super::pool::Pool;
use super::tally::Tally;
use crate::metric::{Metric, Reading, nanos_each};
use crate::plan::Runner;
use crate::threads;

/// The two ends of a channel of `u64`.
pub trait Ends: 'static {
    type Sender: Clone + Send + Sync;
    type Receiver: Send;

    /// An unbounded type ignores `capacity`.
    fn new(capacity: usize) -> (Self::Sender, Self::Receiver);
}

/// A channel whose calls block.
pub trait Channel: Ends {
    fn send(sender: &Self::Sender, id: u64);
    /// `None` once every sender has gone.
    fn recv(receiver: &Self::Receiver) -> Option<u64>;
    fn try_recv(receiver: &Self::Receiver) -> Option<u64>;
}

/// A channel as a pool, for the sections on latency, memory and stalls.
pub struct AsPool<C: Channel, const WAITS: bool>(C::Sender, C::Receiver);

impl<C: Channel<Receiver: Sync>, const WAITS: bool> Pool for AsPool<C, WAITS> {
    const WAITS: bool = WAITS;

    fn new() -> Self {
        let (sender, receiver) = C::new(1024);
        Self(sender, receiver)
    }

    #[inline]
    fn push(&self, id: u64) {
        C::send(&self.0, id);
    }

    #[inline]
    fn pop(&self) -> Option<u64> {
        if WAITS {
            C::recv(&self.1)
        } else {
            C::try_recv(&self.1)
        }
    }
}

/// Ends for threads to take, so that each drops its own and the last drop disconnects.
struct Handout<T>(Mutex<Vec<T>>);

impl<T> Handout<T> {
    fn new(ends: impl IntoIterator<Item = T>) -> Self {
        Self(Mutex::new(ends.into_iter().collect()))
    }

    fn take(&self) -> T {
        cas_testkit::lock(&self.0)
            .pop()
            .expect("each thread takes one")
    }
}

/// The time for each message from `senders` threads to a thread for each receiver that `share` makes.
pub fn stream<C: Channel>(
    capacity: usize,
    senders: usize,
    share: fn(C::Receiver) -> Vec<C::Receiver>,
) -> Runner {
    Box::new(move |turn| {
        let (sender, receiver) = C::new(capacity);
        let receivers = share(receiver);
        let count = senders + receivers.len();
        let ends = (
            Handout::new(iter::repeat_n(sender, senders)),
            Handout::new(receivers),
        );
        let (elapsed, tallies) = threads::run(count, turn.length, &|thread, stop| {
            let mut tally = Tally::default();
            if thread < senders {
                let (sender, first) = (ends.0.take(), (thread as u64) << 40);
                stop.repeat(|count| {
                    C::send(&sender, first + count);
                    tally.record(first + count);
                });
            } else {
                let receiver = ends.1.take();
                tally = iter::from_fn(|| C::recv(&receiver)).collect();
            }
            tally
        });
        let (sent, received) = tallies.split_at(senders);
        let received: Tally = received.iter().copied().sum();
        sent.iter().copied().sum::<Tally>().must_match(received)?;
        Ok(Reading::timed(elapsed, received.count))
    })
}

/// The time for a message to go to another thread and back, through two channels.
pub fn ping_pong<C: Channel>(capacity: usize) -> Runner {
    Box::new(move |turn| {
        let ((ping, pinged), (pong, ponged)) = (C::new(capacity), C::new(capacity));
        let ends = [(ping, ponged), (pong, pinged)].map(|ends| Handout::new([ends]));
        let (elapsed, tallies) = threads::run(2, turn.length, &|thread, stop| {
            let ((sender, receiver), mut tally) = (ends[thread].take(), Tally::default());
            if thread == 0 {
                stop.repeat(|id| {
                    C::send(&sender, id);
                    tally.record(C::recv(&receiver).unwrap_or(!0));
                });
            } else {
                iter::from_fn(|| C::recv(&receiver)).for_each(|id| C::send(&sender, id));
            }
            tally
        });
        Tally::from_iter(0..tallies[0].count).must_match(tallies[0])?;
        Ok(Reading::timed(elapsed, tallies[0].count))
    })
}

/// The time to make a channel, pass one message and drop both ends, on one thread.
pub fn one_message<C: Channel>(capacity: usize) -> Runner {
    Box::new(move |turn| {
        let (elapsed, tallies) = threads::run(1, turn.length, &|_, stop| {
            let mut tally = Tally::default();
            stop.repeat(|id| {
                let (sender, receiver) = black_box(C::new(capacity));
                C::send(&sender, id);
                drop(sender);
                tally.record(C::recv(&receiver).unwrap_or(!0));
            });
            tally
        });
        Tally::from_iter(0..tallies[0].count).must_match(tallies[0])?;
        Ok(Reading::timed(elapsed, tallies[0].count))
    })
}

/// The whole process's processor time for each message, as one a millisecond goes to sleeping receivers.
pub fn trickle<C: Channel<Receiver: Clone>>(receivers: usize) -> Runner {
    const GAP: Duration = Duration::from_millis(1);
    Box::new(move |turn| {
        let (sender, receiver) = C::new(32);
        let receive = |it| move || iter::from_fn(|| C::recv(&it)).collect::<Tally>();
        let send = move || {
            thread::sleep(2 * GAP);
            let (began, cpu, mut count) = (Instant::now(), ProcessTime::now(), 0);
            while began.elapsed() < turn.length {
                C::send(&sender, count);
                count += 1;
                thread::sleep(GAP);
            }
            (cpu.elapsed(), count)
        };
        let works = iter::repeat_n(receiver, receivers).map(receive);
        let ((cpu, count), tallies) = cas_testkit::launch(works, |it| _ = threads::pin(it), send);
        Tally::from_iter(0..count).must_match(tallies.into_iter().sum())?;
        Ok(Reading::of([(Metric::Processor, nanos_each(cpu, count))]))
    })
}
