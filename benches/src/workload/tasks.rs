//! Channels between tasks, on tokio's multi-threaded runtime with a worker for each core.

use std::iter;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use anyhow::Result;
use tokio::runtime::Builder;

use super::channel::Ends;
use super::tally::Tally;
use crate::metric::Reading;
use crate::plan::Runner;
use crate::threads;

/// A channel whose calls are awaited.
pub trait AsyncChannel: Ends {
    fn send(sender: &Self::Sender, id: u64) -> impl Future<Output = ()> + Send;
    /// `None` once every sender has gone.
    fn recv(receiver: &mut Self::Receiver) -> impl Future<Output = Option<u64>> + Send;
}

/// The time for each message from `senders` tasks to one.
///
/// Each sends a fixed number, over and over until the turn ends: a task that sent until a flag was set
/// would keep its worker to itself, if its channel never made it wait.
pub fn stream<C: AsyncChannel>(capacity: usize, senders: u64) -> Runner {
    let each = 1000 * capacity.clamp(3, 30) as u64 / senders;
    Box::new(move |turn| {
        let started = AtomicUsize::new(0);
        let runtime = Builder::new_multi_thread()
            .worker_threads(threads::cores())
            .on_thread_start(move || _ = threads::pin(started.fetch_add(1, Relaxed)))
            .build()?;
        let sent = Tally::from_iter(0..senders * each);
        let batches = runtime.spawn(async move {
            let (began, mut count) = (Instant::now(), 0);
            while began.elapsed() < turn.length {
                sent.must_match(batch::<C>(capacity, senders, each).await)?;
                count += sent.count;
            }
            Result::Ok(Reading::timed(began.elapsed(), count))
        });
        runtime.block_on(batches)?
    })
}

async fn batch<C: AsyncChannel>(capacity: usize, senders: u64, each: u64) -> Tally {
    let (sender, mut receiver) = C::new(capacity);
    for (sender, task) in iter::repeat_n(sender, senders as usize).zip(0..) {
        tokio::spawn(async move {
            for id in task * each..(task + 1) * each {
                C::send(&sender, id).await;
            }
        });
    }
    let mut received = Tally::default();
    while let Some(id) = C::recv(&mut receiver).await {
        received.record(id);
    }
    received
}
