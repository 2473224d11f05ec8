//! Checks on real threads: stress tests, and histories by [`cas_check::Test`].

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use cas_check::{Budget, Test};
use cas_core::sync::steps;

use super::job::{self, Settings};
use super::scenario::MANY_KEYS;
use super::spec::{Checkable, Instance, Spec};
use crate::freeze::Place;
use crate::watch;

/// The short runs: one step in how many is delayed, the scenarios, and the instances for each.
const SHORT: [(Option<u32>, usize, usize); 3] =
    [(None, 60, 32), (Some(3), 130, 1), (Some(12), 130, 1)];
const LONG: [(Option<u32>, usize, usize); 2] = [(None, 2, 1), (Some(200), 2, 1)];

/// Threads that stand still for this long have lost a wake-up, or deadlocked.
fn timeout(settings: &Settings) -> Duration {
    Duration::from_secs(if settings.expects_failure { 5 } else { 60 })
}

pub(crate) fn stress(name: &str, rounds: usize, body: &'static (dyn Fn() + Sync), job: &Settings) {
    static FINISHED: AtomicUsize = AtomicUsize::new(0);
    job::set_context(format!("in `{name}`"));
    let (seed, rounds, timeout) = (job.seed, job.scaled(rounds), timeout(job));
    let all_rounds = move || {
        for round in 0..rounds {
            fastrand::seed(seed.wrapping_add(round as u64));
            body();
            FINISHED.fetch_add(1, Relaxed);
        }
    };
    if watch(8 << 20, timeout, || FINISHED.load(Relaxed), all_rounds).is_none() {
        job::fail(format!("stuck: no round finished for {timeout:?}"));
    }
    job::count(1, "scenarios");
}

pub(crate) fn check<M: Checkable>(spec: &'static Spec<M>, settings: &Settings) {
    job::set_context(format!("in histories of {:?}", spec.kinds));
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut seeds = fastrand::Rng::with_seed(settings.seed);
    for (long, runs) in [(false, &SHORT[..]), (true, &LONG[..])] {
        let kinds = || spec.kinds.iter().filter(|kind| kind.bulk || !long);
        for &(one_in, scenarios, instances) in runs.iter().filter(|_| kinds().count() > 0) {
            let apply = move |it: &Instance<M>, call: &M::Call| with_delays(one_in, || it(call));
            let mut test = Test::new(spec.model.clone(), &*spec.make, apply)
                .finale(&*spec.final_calls)
                .seed(seeds.u64(..1_000_000))
                .scenarios(settings.scaled(scenarios))
                .instances(instances)
                .timeout(timeout(settings))
                .budget(Budget::default());
            for kind in kinds() {
                test = test.series(&*kind.generate);
                test = kind.role.into_iter().fold(test, Test::only_on);
            }
            test = spec.starts.iter().cloned().fold(test, Test::start);
            // The search for deadlocks limits the size of a scenario with waits in it.
            let (threads, length) = match long {
                true => (cores + 2, spec.long),
                false if kinds().any(|kind| kind.waits) => (3, 3),
                false => (4, 4),
            };
            test = test.threads(spec.roles().unwrap_or(threads)).length(length);
            run(if long { test.keys(MANY_KEYS) } else { test }, settings);
        }
    }
}

fn run<M: Checkable>(test: Test<M>, settings: &Settings) {
    // Nobody reads the history that catches a mutant, so shrinking it may stop early.
    let shrinking = Duration::from_secs(if settings.expects_failure { 1 } else { 15 });
    let summary = test.shrink_time(shrinking).run().unwrap_or_else(|error| {
        let name = format!("{}-{}", settings.structure, settings.seed);
        job::fail(
            match settings.failures.as_ref().map(|it| error.save(it, &name)) {
                Some(Ok(saved)) => format!(
                    "{error}\nsaved {:?}\nsaved {:?}",
                    saved.history, saved.timeline
                ),
                Some(Err(cause)) => format!("{error}\n{cause}"),
                None => error.to_string(),
            },
        )
    });
    if summary.undecided > 0 {
        job::fail("a history is undecided: shorten it with `long_history`");
    }
    job::count(summary.histories, "histories");
    job::count(summary.calls, "calls");
}

/// Makes `call` with a short sleep before one step in `one_in`. A sleep lets the other threads in,
/// and unlike a yield it does not cost a time slice on a busy machine.
fn with_delays<R>(one_in: Option<u32>, call: impl FnOnce() -> R) -> R {
    thread_local!(static ONE_IN: Cell<u32> = const { Cell::new(1) });
    fn delay(_: Place) {
        if fastrand::u32(..ONE_IN.get()) == 0 {
            thread::sleep(Duration::from_micros(fastrand::u64(1..50)));
        }
    }
    ONE_IN.set(one_in.unwrap_or(1));
    steps::set_hook(one_in.map(|_| delay as steps::Hook));
    let reply = call();
    steps::set_hook(None);
    reply
}
