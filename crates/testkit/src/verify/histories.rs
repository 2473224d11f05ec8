//! Records histories on real threads, more of them than cores, and checks each.

use std::cell::Cell;
use std::panic::Location;
use std::sync::Barrier;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{iter, thread};

use cas_check::{Budget, Failure, History, Log, Recorder, Verdict};
use cas_core::sync::steps;
use fastrand::Rng;

use crate::verify::run::{self, Settings};
use crate::verify::scenario::{FEW_KEYS, MANY_KEYS, Mix};
use crate::verify::spec::{Checkable, Draw, Kind, Scenario, Spec, Subject};
use crate::verify::structure::FreeForm;
use crate::verify::threads::{Work, beside};

const SHORT_ROUNDS: usize = 400;
const LONG_ROUNDS: usize = 4;

/// A round that takes this long has lost a wake-up, or deadlocked.
const PATIENCE: Duration = Duration::from_secs(60);

/// Counts finished calls and rounds, for the watchdog.
static PULSE: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// This thread dozes at one step in so many.
    static ODDS: Cell<u32> = const { Cell::new(1) };
}

/// A sleep lets the others in, and unlike a yield it does not cost a time slice on a busy machine.
fn doze(_: &'static Location<'static>) {
    if fastrand::u32(..ODDS.get()) == 0 {
        thread::sleep(Duration::from_micros(fastrand::u64(1..50)));
    }
}

fn set_odds(odds: Option<u32>) {
    ODDS.set(odds.unwrap_or(1));
    steps::set_hook(odds.map(|_| doze as steps::Hook));
}

/// Fails the check if it stands still.
pub(crate) fn start_watchdog(settings: &Settings) {
    // A mutant or a control is expected to fail, and the wait would only slow the run.
    let patience: Duration = if settings.impatient {
        PATIENCE / 12
    } else {
        PATIENCE
    };
    thread::spawn(move || {
        loop {
            let pulse: usize = PULSE.load(Relaxed);
            thread::sleep(patience);
            if PULSE.load(Relaxed) == pulse {
                run::fail(format_args!("stuck: nothing finished for {patience:?}"));
            }
        }
    });
}

pub(crate) fn scenarios(scenarios: &[(FreeForm, usize)], settings: &Settings) {
    for ((name, body), rounds) in scenarios {
        if name.contains(&settings.scenario) {
            run::set_context(format!("in `{name}`"));
            for round in 0..settings.scaled(*rounds) {
                fastrand::seed(settings.seed.wrapping_add(round as u64));
                body();
                PULSE.fetch_add(1, Relaxed);
            }
            run::count(1, "scenarios");
        }
    }
}

pub(crate) fn check<M: Checkable>(spec: &Spec<M>, settings: &Settings) {
    let mut seeds: Rng = Rng::with_seed(settings.seed);
    let cores: usize = thread::available_parallelism().map_or(1, usize::from);
    let all: Vec<&Kind<M::Call>> = spec.kinds.iter().collect();
    let bulk: Vec<&Kind<M::Call>> = spec.kinds.iter().filter(|kind| kind.bulk).collect();
    let (mut histories, mut calls): (usize, usize) = (0, 0);
    let mut play = |scenario: &Scenario<M::Call>, odds: Option<u32>| {
        calls += play(spec, scenario, odds, settings);
        histories += 1;
    };

    // The search for deadlocks limits the size of a round with waits in it.
    let waits: bool = all.iter().any(|kind| kind.waits);
    let size: usize = if waits { 3 } else { 4 };
    for round in (0..settings.scaled(SHORT_ROUNDS)).filter(|_| !all.is_empty()) {
        let mut draw: Draw = Draw::new(seeds.u64(..), FEW_KEYS);
        let drawn = iter::repeat_with(|| generate(spec, &all, size, size, &mut draw));
        match drawn.take(1000).find(|it| !waits || !spec.may_deadlock(it)) {
            Some(scenario) => play(&scenario, [None, Some(3), Some(12)][round % 3]),
            None => run::fail("nearly every mix of these calls may wait for ever"),
        }
    }
    for round in (0..settings.scaled(LONG_ROUNDS)).filter(|_| !bulk.is_empty()) {
        let mut draw: Draw = Draw::new(seeds.u64(..), MANY_KEYS);
        let scenario: Scenario<M::Call> = generate(spec, &bulk, cores + 2, spec.long, &mut draw);
        play(&scenario, [None, Some(200)][round % 2]);
    }
    run::count(histories, "histories");
    run::count(calls, "calls");
}

/// A scenario of `length` random calls on each of `threads` threads, or on one for each role.
fn generate<M: Checkable>(
    spec: &Spec<M>,
    kinds: &[&Kind<M::Call>],
    threads: usize,
    length: usize,
    draw: &mut Draw,
) -> Scenario<M::Call> {
    let mut mix: Mix<'_, M::Call> = Vec::new();
    for thread in 0..spec.roles().unwrap_or(threads) {
        let own: Vec<&Kind<M::Call>> = kinds
            .iter()
            .copied()
            .filter(|it| it.suits(thread))
            .collect();
        let picks = iter::from_fn(|| draw.rng.choice(&own).copied());
        mix.push(picks.take(length).collect());
    }
    spec.draw_scenario(draw.rng.usize(..spec.starts.len()), &mix, draw)
}

/// Runs and checks one scenario, and returns the number of its calls.
fn play<M: Checkable>(
    spec: &Spec<M>,
    scenario: &Scenario<M::Call>,
    odds: Option<u32>,
    settings: &Settings,
) -> usize {
    run::set_context(format!("in a history of `{}`", scenario.name));
    let subject: Subject<M> = (spec.make)();
    let recorder: Recorder<M> = Recorder::new();
    let record = |thread: usize, calls: &[M::Call]| {
        let mut log: Log<M> = recorder.log(thread);
        for call in calls {
            log.record(call.clone(), || subject(call));
        }
        PULSE.fetch_add(1, Relaxed);
    };
    let barrier: Barrier = Barrier::new(scenario.threads.len());
    let race = |thread: usize| {
        barrier.wait();
        set_odds(odds);
        record(thread, &scenario.threads[thread]);
        set_odds(None);
    };
    record(0, &scenario.start);
    let others = (1..scenario.threads.len()).map(|it| Box::new(move || race(it)) as Work<'_>);
    beside(|| race(0), others.collect());
    record(0, &spec.final_calls_of(scenario));

    let history: History<M> = recorder.history();
    let budget: Budget = Budget::default();
    // Nobody reads the history that catches a mutant, so shrinking it may stop early.
    let shrinking: Budget =
        budget.with_time(Duration::from_secs(if settings.impatient { 2 } else { 30 }));
    match cas_check::check(&spec.model, &history, budget) {
        Verdict::Linearizable => history.len(),
        Verdict::Undecided => run::fail(format_args!(
            "a history of {} calls is undecided: shorten it with `long_history`",
            history.len()
        )),
        Verdict::NotLinearizable => {
            report(Failure::shrink(&spec.model, &history, shrinking), settings)
        }
    }
}

fn report<M: Checkable>(failure: Option<Failure<M>>, settings: &Settings) -> ! {
    let mut text: String = "a history is not linearizable".to_owned();
    if let Some(failure) = failure.map(|failure| failure.with_seed(settings.seed)) {
        text += &format!("\n{failure}");
        if let Some(directory) = &settings.failures {
            let name: String = format!("{}-{}", settings.structure, settings.seed);
            text += &match failure.save(directory, &name) {
                Ok(it) => format!(
                    "\nsaved {}\nsaved {}",
                    it.history.display(),
                    it.timeline.display()
                ),
                Err(error) => format!("\n{error}"),
            };
        }
    }
    run::fail(text)
}
