//! Whether a call gets slower in a large program: beside idle threads, or under many guards.

use std::ops::Deref;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use cas_bench_harness::crew;
use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::{Reading, Runner, nanos_each};
use cas_bench_harness::stats::Spread;
use parking_lot::{Mutex, RwLock};

use super::steps;

/// How many threads sleep beside the one that is timed.
pub const IDLE_THREADS: u64 = if cfg!(test) { 4 } else { 2000 };
/// The same, beside a thread that is exiting.
pub const IDLE_THREADS_AT_EXIT: u64 = IDLE_THREADS / 4;
/// How many guards are held at once.
pub const GUARDS: u64 = 20_000;

/// Uses a structure once, and says whether it answered correctly.
pub trait Step<S>: Fn(&S, u64) -> bool + Copy + Send + Sync + 'static {}
impl<S, F: Fn(&S, u64) -> bool + Copy + Send + Sync + 'static> Step<S> for F {}

/// Runs `body` while `count` threads sleep, each of which has called `step` once.
fn beside_idle_threads(
    count: u64,
    step: &(dyn Fn(u64) -> bool + Sync),
    body: &dyn Fn() -> Result<f64>,
) -> Result<f64> {
    let (gate, (answer, answers)) = (RwLock::new(()), mpsc::channel());
    thread::scope(|scope| {
        let (closed, mut idle) = (gate.write(), Vec::new());
        for id in 0..count {
            let (gate, answer) = (&gate, &answer);
            let sleep = move || {
                let _ = answer.send(step(id));
                drop(gate.read());
            };
            let builder = thread::Builder::new().stack_size(256 << 10);
            idle.push(
                builder
                    .spawn_scoped(scope, sleep)
                    .context("can't start an idle thread")?,
            );
            // One at a time, so that each step has the structure to itself.
            ensure!(answers.recv()?, "an idle thread got a wrong answer");
        }
        let nanos = body();
        drop(closed);
        // A scope alone would not wait for the destructors of thread-locals.
        for thread in idle {
            thread.join().expect("an idle thread panicked");
        }
        nanos
    })
}

/// The time for each step, beside [`IDLE_THREADS`] threads that have each made one.
pub fn time_beside_idle<S: Sync>(subject: &S, step: impl Step<S>, length: Duration) -> Result<f64> {
    let step = move |id| step(subject, id);
    beside_idle_threads(IDLE_THREADS, &step, &|| steps::time(length, step))
}

/// The time for each step in a thread-local's destructor, once the library's own have run.
pub fn time_at_exit<S: Send + Sync + 'static>(
    subject: S,
    step: impl Step<S>,
    length: Duration,
) -> Result<f64> {
    let shared = Arc::new((subject, Mutex::new(Vec::new())));
    let exit = || {
        let theirs = Arc::clone(&shared);
        cas_testkit::at_thread_exit(move || {
            crew::pin(0);
            let (subject, times) = (&theirs.0, &mut *theirs.1.lock());
            // This runs three times, and only the last is sure to follow the library's destructors.
            let length = length * u32::from(times.len() == 2);
            times.push(steps::time_here(length, |id| step(subject, id)));
        });
        let times = shared.1.lock().drain(..).collect::<Result<Vec<_>>>()?;
        times.get(2).copied().context("a destructor did not run")
    };
    beside_idle_threads(IDLE_THREADS_AT_EXIT, &|id| step(&shared.0, id), &exit)
}

/// Compares the times that `loaded` adds to a reading with the time of `step` alone.
///
/// A slowdown may last as long as the process. So the time alone is taken in the warm-up round,
/// before any contender has started a thread or taken a guard.
fn against_alone<S: Sync + 'static>(
    new: fn() -> S,
    step: impl Step<S>,
    loaded: impl Fn(S, Duration) -> Result<Reading> + Send + 'static,
) -> Runner {
    let mut alone = None;
    Box::new(move |turn| {
        let subject = new();
        let Some(alone) = alone else {
            let times = (0..5).map(|_| steps::time(turn.length, |id| step(&subject, id)));
            alone = Spread::of(&times.collect::<Result<Vec<_>>>()?).map(|spread| spread.median);
            return Ok(Reading::default());
        };
        let mut reading = loaded(subject, turn.length)?.with(Metric::Alone, alone);
        for (time, factor) in [
            (Metric::During, Metric::DuringCost),
            (Metric::After, Metric::AfterCost),
        ] {
            if let Some(nanos) = reading.get(time) {
                reading = reading.with(factor, nanos / alone);
            }
        }
        Ok(reading)
    })
}

/// A step alone, beside idle threads, and after they have ended.
pub fn idle_threads<S: Sync + 'static>(new: fn() -> S, step: impl Step<S>) -> Runner {
    against_alone(new, step, move |subject, length| {
        Ok(Reading::default()
            .with(Metric::During, time_beside_idle(&subject, step, length)?)
            .with(Metric::After, steps::time(length, |id| step(&subject, id))?))
    })
}

/// A step alone, and in a thread-local's destructor beside idle threads.
pub fn thread_exit<S: Send + Sync + 'static>(new: fn() -> S, step: impl Step<S>) -> Runner {
    against_alone(new, step, move |subject, length| {
        Ok(Reading::default().with(Metric::During, time_at_exit(subject, step, length)?))
    })
}

/// A cell whose readers hold a guard.
pub trait GuardedCell: Sync + 'static {
    fn new(value: u64) -> Self;
    fn read(&self) -> impl Deref<Target = u64>;
    fn write(&self, value: u64);
}

/// Takes a guard on each of [`GUARDS`] cells, and times stores to another: before, meanwhile and after.
pub fn guards<C: GuardedCell>() -> Runner {
    let store = |cell: &C, id: u64| {
        cell.write(id);
        !id.is_multiple_of(256) || *cell.read() == id
    };
    let loaded = move |cell: C, length| {
        crew::alone(&|| {
            let cells = Vec::from_iter((0..GUARDS).map(C::new));
            let began = Instant::now();
            let guards = Vec::from_iter(cells.iter().map(C::read));
            let each = nanos_each(began.elapsed(), GUARDS);
            let during = steps::time_here(length, |id| store(&cell, id))?;
            let held = guards.into_iter().map(|guard| *guard);
            ensure!(held.eq(0..GUARDS), "a guard's value changed");
            Ok(Reading::default()
                .with(Metric::Guard, each)
                .with(Metric::During, during)
                .with(
                    Metric::After,
                    steps::time_here(length, |id| store(&cell, id))?,
                ))
        })
    };
    against_alone(|| C::new(u64::MAX), store, loaded)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU64;
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;
    use crate::workload::TEST_TURN;

    fn second_turn(mut run: Runner) -> Result<Reading> {
        run(TEST_TURN)?;
        run(TEST_TURN)
    }

    #[test]
    fn the_time_alone_is_taken_once_and_a_wrong_answer_fails() {
        for workload in [idle_threads, thread_exit] {
            let [mut sound, broken] = [|_: &(), _| true, |_: &(), id| id != 3]
                .map(|step: fn(&(), u64) -> bool| workload(|| (), step));
            let alone = [(); 3].map(|()| sound(TEST_TURN).unwrap().get(Metric::Alone));
            assert!(alone[0].is_none() && alone[1].is_some() && alone[1] == alone[2]);
            assert!(second_turn(broken).is_err());
        }
    }

    #[test]
    fn a_lost_store_fails() {
        struct Cell<const KEEPS: bool>(AtomicU64);

        impl<const KEEPS: bool> GuardedCell for Cell<KEEPS> {
            fn new(value: u64) -> Self {
                Self(value.into())
            }

            fn read(&self) -> impl Deref<Target = u64> {
                Box::new(self.0.load(Relaxed))
            }

            fn write(&self, value: u64) {
                KEEPS.then(|| self.0.store(value, Relaxed));
            }
        }

        assert!(second_turn(guards::<Cell<true>>()).is_ok());
        assert!(second_turn(guards::<Cell<false>>()).is_err());
    }
}
