//! Channels, for threads and for tasks.

use super::sections;
use crate::metric::Metric;
use crate::plan::{Contender, Job, Plan, Settings};
use crate::results::Family;
use crate::workload::channel::{self, AsPool, Channel};
use crate::workload::footprint;
use crate::workload::tasks::{self, AsyncChannel};
use crate::workload::traffic::Traffic;

const PICK: &str = "cas_channel";
const UNBOUNDED: usize = usize::MAX;
const CAPACITIES: [usize; 3] = [1, 32, 1024];

/// Declares the types `Bounded` and `Unbounded`, each from its ends and its constructor.
macro_rules! ends {
    ($($name:ident: $sender:ty, $receiver:ty, $new:expr;)*) => {$(
        struct $name;

        impl $crate::workload::channel::Ends for $name {
            type Sender = $sender;
            type Receiver = $receiver;

            #[inline]
            #[allow(clippy::redundant_closure_call, reason = "it may be a function or a closure")]
            fn new(capacity: usize) -> ($sender, $receiver) { ($new)(capacity) }
        }
    )*};
    // The usual names.
    ($krate:ident) => {
        ends! {
            Bounded: $krate::Sender<u64>, $krate::Receiver<u64>, $krate::bounded;
            Unbounded: $krate::Sender<u64>, $krate::Receiver<u64>, |_| $krate::unbounded();
        }
    };
}

/// Gives those types their blocking calls. `$try_recv` makes an `Option` of that call's result.
macro_rules! blocking {
    ($($name:ident),+ => $try_recv:expr) => {$(
        impl Channel for $name {
            #[inline]
            fn send(sender: &Self::Sender, id: u64) { _ = sender.send(id) }
            #[inline]
            fn recv(receiver: &Self::Receiver) -> Option<u64> { receiver.recv().ok() }
            #[inline]
            fn try_recv(receiver: &Self::Receiver) -> Option<u64> { receiver.try_recv().ok().and_then($try_recv) }
        }
    )+};
}

/// Gives those types the calls that tasks make.
macro_rules! awaited {
    ($($name:ident),+ => |$end:ident, $id:ident| $send:expr, $recv:expr) => {$(
        impl AsyncChannel for $name {
            #[inline]
            async fn send($end: &Self::Sender, $id: u64) { _ = $send }
            #[inline]
            async fn recv($end: &mut Self::Receiver) -> Option<u64> { $recv }
        }
    )+};
}
#[cfg(test)]
pub(super) use {awaited, ends};

#[rustfmt::skip]
pub fn add(plan: &mut Plan<'_>) {
    use crossfire::{MAsyncRx, MAsyncTx, MRx, MTx, mpmc::{self, Array, List}};
    use {std::sync::mpsc, tokio::sync::mpsc as tokio};
    let everyone = plan.settings.everyone;
    {
        ends!(cas_channel);
        blocking!(Bounded, Unbounded => Some);
        awaited!(Bounded, Unbounded => |end, id| end.send_async(id).await, end.recv_async().await.ok());
        add_threads::<Bounded, Unbounded>(plan, PICK);
        add_tasks::<Bounded, Unbounded>(plan, PICK);
    }
    {
        ends!(crossbeam_channel);
        blocking!(Bounded, Unbounded => Some);
        add_threads::<Bounded, Unbounded>(plan, "crossbeam_channel");
    }
    {
        ends! {
            Bounded: tokio::Sender<u64>, tokio::Receiver<u64>, tokio::channel;
            Unbounded: tokio::UnboundedSender<u64>, tokio::UnboundedReceiver<u64>, |_| tokio::unbounded_channel();
        }
        awaited!(Bounded => |end, id| end.send(id).await, end.recv().await);
        awaited!(Unbounded => |end, id| end.send(id), end.recv().await);
        add_tasks::<Bounded, Unbounded>(plan, "tokio::sync::mpsc");
    }
    {
        crossfire::detect_backoff_cfg();
        ends! {
            Bounded: MTx<Array<u64>>, MRx<Array<u64>>, mpmc::bounded_blocking;
            Unbounded: MTx<List<u64>>, MRx<List<u64>>, |_| mpmc::unbounded_blocking();
            AsyncBounded: MAsyncTx<Array<u64>>, MAsyncRx<Array<u64>>, mpmc::bounded_async;
            AsyncUnbounded: MTx<List<u64>>, MAsyncRx<List<u64>>, |_| mpmc::unbounded_async();
        }
        blocking!(Bounded, Unbounded => Some);
        awaited!(AsyncBounded => |end, id| end.send(id).await, end.recv().await.ok());
        awaited!(AsyncUnbounded => |end, id| end.send(id), end.recv().await.ok());
        add_threads::<Bounded, Unbounded>(plan, "crossfire::mpmc");
        add_tasks::<AsyncBounded, AsyncUnbounded>(plan, "crossfire::mpmc");
    }
    {
        ends!(kanal);
        blocking!(Bounded, Unbounded => |message| message);
        awaited!(Bounded, Unbounded => |end, id| end.as_async().send(id).await, end.as_async().recv().await.ok());
        add_threads::<Bounded, Unbounded>(plan, "kanal");
        add_tasks::<Bounded, Unbounded>(plan, "kanal");
    }
    if everyone {
        ends!(flume);
        blocking!(Bounded, Unbounded => Some);
        awaited!(Bounded, Unbounded => |end, id| end.send_async(id).await, end.recv_async().await.ok());
        add_threads::<Bounded, Unbounded>(plan, "flume");
        add_tasks::<Bounded, Unbounded>(plan, "flume");
    }
    if everyone {
        ends! {
            Bounded: mpsc::SyncSender<u64>, mpsc::Receiver<u64>, mpsc::sync_channel;
            Unbounded: mpsc::Sender<u64>, mpsc::Receiver<u64>, |_| mpsc::channel();
        }
        blocking!(Bounded, Unbounded => Some);
        add_streams::<Bounded, Unbounded>(plan, "std::sync::mpsc", None, None);
    }
}

/// Makes four receivers of one, if the type allows.
type Share<C> = Option<fn(<C as channel::Ends>::Receiver) -> Vec<<C as channel::Ends>::Receiver>>;

fn job_name(capacity: usize, workload: &str) -> String {
    match capacity {
        UNBOUNDED => format!("unbounded-{workload}"),
        _ => format!("{capacity}-{workload}"),
    }
}

fn thread_jobs<C: Channel>(settings: &Settings, capacity: usize, share: Share<C>) -> Vec<Job> {
    let job = |name, threads, run| settings.timed(job_name(capacity, name), threads, run);
    let to_one = |senders| channel::stream::<C>(capacity, senders, |it| vec![it]);
    let crowd = |name, threads, run| job(name, threads, run).stretched(settings.pick(0.5, 1.0));
    let mut jobs = vec![job("1p1c", 2, to_one(1)), crowd("8p1c", 9, to_one(8))];
    jobs.extend(share.map(|it| crowd("4p4c", 8, channel::stream::<C>(capacity, 4, it))));
    if let 1 | UNBOUNDED = capacity {
        jobs.push(job("ping-pong", 2, channel::ping_pong::<C>(capacity)));
        jobs.push(job("one-message", 1, channel::one_message::<C>(capacity)).stretched(0.5));
    }
    jobs
}

fn add_streams<B: Channel, U: Channel>(
    plan: &mut Plan<'_>,
    name: &'static str,
    share_bounded: Share<B>,
    share_unbounded: Share<U>,
) {
    let about = "Time for each u64 between threads that block, by capacity. NpNc: N senders and N \
        receivers. ping-pong: to another thread and back, through two channels. one-message: one \
        thread makes a channel, passes a message and drops it.";
    let bounded = CAPACITIES.map(|it| thread_jobs::<B>(plan.settings, it, share_bounded));
    let unbounded = thread_jobs::<U>(plan.settings, UNBOUNDED, share_unbounded);
    let section = Contender(Family::Channel, name).section("threads", "Between threads", about);
    (section.against_rivals(PICK)).add(plan, bounded.into_iter().flatten().chain(unbounded));
}

/// Adds a channel for threads, with any number of receivers.
pub fn add_threads<B, U>(plan: &mut Plan<'_>, name: &'static str)
where
    B: Channel<Receiver: Clone + Sync>,
    U: Channel<Receiver: Clone + Sync>,
{
    let (settings, it) = (plan.settings, Contender(Family::Channel, name));
    add_streams::<B, U>(plan, name, Some(|it| vec![it; 4]), Some(|it| vec![it; 4]));
    let duo = [Traffic::split(1, 1)];
    sections::latency::<AsPool<B, true>>(plan, it, &duo, |it| it.against_rivals(PICK));

    let about = "Time for each u64 from one thread to another, at capacity 1,024, beside a spinning \
        thread on each core. A channel that yields gives a whole time slice away.";
    let busy = duo[0].with_spinners(settings.cores);
    let job = settings.timed(
        "1p1c",
        busy.threads(),
        busy.through::<AsPool<B, true>, false>(),
    );
    let section = it.section("busy-cores", "On busy cores", about);
    section.against_rivals(PICK).add(plan, [job.stretched(2.0)]);

    let about = "The whole process's processor time for each message, as one a millisecond goes to \
        eight receivers that sleep.";
    let job = settings.repeated("1p8c", 1, (5, 15), channel::trickle::<B>(8));
    let section = it
        .section("trickle", "A trickle", about)
        .led_by(Metric::Processor);
    section.against_rivals(PICK).add(plan, [job.stretched(4.0)]);

    let about =
        "Bytes of an unbounded channel of u64: with one message, with 100,000, and drained.";
    let run = footprint::memory_of_pool::<AsPool<U, false>>(100_000);
    let section = it.section("memory", "Memory", about).led_by(None);
    section.add(plan, [settings.repeated("100k", 1, (1, 1), run)]);
    sections::stall::<AsPool<U, false>>(plan, it);
}

/// Adds a channel for tasks.
pub fn add_tasks<B: AsyncChannel, U: AsyncChannel>(plan: &mut Plan<'_>, name: &'static str) {
    fn jobs<C: AsyncChannel>(settings: &Settings, capacity: usize) -> [Job; 3] {
        [1, 8, 100].map(|senders| {
            let name = job_name(capacity, &format!("{senders}p1c"));
            let run = tasks::stream::<C>(capacity, senders);
            settings
                .timed(name, settings.cores, run)
                .with_overhead(0, 3)
        })
    }
    let about = "Time for each u64 from 1, 8 or 100 tasks to one, by capacity, on tokio's runtime \
        with a worker for each core.";
    let bounded = CAPACITIES.map(|capacity| jobs::<B>(plan.settings, capacity));
    let all = bounded
        .into_iter()
        .chain([jobs::<U>(plan.settings, UNBOUNDED)]);
    let section = Contender(Family::Channel, name).section("tasks", "Between tasks", about);
    section.against_rivals(PICK).add(plan, all.flatten());
}
