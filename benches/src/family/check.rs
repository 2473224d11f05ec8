//! The linearizability checker, on long histories.

use anyhow::ensure;
use cas_check::models::{Queue, QueueCall, QueueReply, Set, SetCall, SetReply};
use cas_check::models::{Stack, StackCall, StackReply};
use cas_check::{Budget, History, Model, Verdict, check};
use fastrand::Rng;

use crate::plan::{Contender, Plan};
use crate::results::Family;
use crate::threads;
use crate::workload::{cost, footprint};

/// Makes a history's call from its index, which serves as a distinct value.
type Script<M> = fn(u64, &mut Rng) -> <M as Model>::Call;

/// A call and a reply that no history can end with.
type Impossible<M> = fn() -> (<M as Model>::Call, <M as Model>::Reply);

#[rustfmt::skip]
pub fn add(plan: &mut Plan<'_>) {
    add_model::<Queue>(plan, "cas_check::models::Queue",
        |id, random| if random.bool() { QueueCall::Push(id) } else { QueueCall::Pop },
        || (QueueCall::Pop, QueueReply::Item(Some(u64::MAX))));
    add_model::<Stack>(plan, "cas_check::models::Stack",
        |id, random| if random.bool() { StackCall::Push(id) } else { StackCall::Pop },
        || (StackCall::Pop, StackReply::Item(Some(u64::MAX))));
    add_model::<Set>(plan, "cas_check::models::Set",
        |_, random| [SetCall::Insert, SetCall::Remove, SetCall::Contains][random.usize(..3)](random.u64(..256)),
        || (SetCall::Contains(u64::MAX), SetReply::Bool(true)));
}

/// A sequential run, with each call stretched at random to overlap those of the other threads.
fn generate<M: Model + Default>(script: Script<M>, calls: u64) -> History<M> {
    const THREADS: u64 = 8;
    const STEP: u64 = 16;
    const REACH: u64 = STEP * THREADS / 2;
    let (mut model, mut history, mut random) =
        (M::default(), History::default(), Rng::with_seed(calls));
    for index in 0..calls {
        let call = script(index, &mut random);
        let reply = model.step(&call).expect("these models never wait");
        let instant = REACH + STEP * index;
        let (start, end) = (instant - random.u64(..REACH), instant + random.u64(..REACH));
        history.push((index % THREADS) as usize, call, reply, start, end);
    }
    history
}

pub fn add_model<M: Model + Default + 'static>(
    plan: &mut Plan<'_>,
    name: &'static str,
    script: Script<M>,
    impossible: Impossible<M>,
) {
    let decide = |history: History<M>, expected| {
        let (verdict, nanos) = cost::time(1, || check(&M::default(), &history, Budget::default()));
        ensure!(
            verdict == expected,
            "a history that is {expected} was called {verdict}"
        );
        Ok(nanos)
    };
    let measure = move || {
        let (mut broken, (call, reply)) = (generate(script, 100), impossible());
        broken.push(0, call, reply, 10_000, 10_001);
        decide(broken, Verdict::NotLinearizable)?;
        let time = |calls| decide(generate(script, calls), Verdict::Linearizable);
        Ok(footprint::growth(time(100_000)?, time(1_000_000)?))
    };
    let about = "The whole time to decide a history of 100,000 overlapping calls from 8 threads, and \
        one of a million.";
    let run = Box::new(move |_| threads::one(&measure));
    let job = plan.settings.repeated("100k-to-1m", 1, (3, 9), run);
    let section = Contender(Family::Check, name).section("growth", "Ten times the history", about);
    section.led_by(None).add(plan, [job.with_overhead(0, 250)]);
}
