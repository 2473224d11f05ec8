//! Freezes a thread at each step of a call in turn.
//!
//! A thread first plays some scripts alone, to find calls that take different paths. For each step
//! of each such call, a new thread replays the script on a new structure, and stops at that step.

use std::collections::{BTreeSet, HashSet};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cas_check::Draw;

use super::workers::{Progress, churning};
use crate::freeze::{self, Place};
use crate::lock;
use crate::verify::job;
use crate::verify::scenario::MANY_KEYS;
use crate::verify::spec::{Checkable, Instance, Kind};

/// Calls in each phase of the long script: enough to make a structure grow and free memory.
const PHASE: usize = 1_500;

/// The calls for the thread to make, each with its kind.
type Script<C> = Vec<(&'static Kind<C>, C)>;

/// Returns the number of steps at which a thread was frozen.
pub(super) fn freeze_at_each_step<M: Checkable>(progress: &'static Progress<M>) -> usize {
    let (mut paths, mut churned_at, mut frozen) = (HashSet::new(), HashSet::new(), 0);
    for (start, script) in scripts(progress) {
        let trace = play::<M>(&progress.started(start), &script, None, |_| ());
        for (call, places) in trace.iter().enumerate() {
            let kind = script.get(call).map(|(kind, _)| *kind);
            let name = kind.map_or("the thread's exit", |kind| kind.name);
            if !paths.insert((start, name, BTreeSet::from_iter(places.clone()))) {
                continue;
            }
            for step in 0..places.len() {
                let instance = progress.started(start);
                play::<M>(&instance, &script, Some((call, step)), |place| {
                    job::set_context(format!(
                        "with {name} frozen at its step {step}, {place}, \
                         {call} calls after start state {start}"
                    ));
                    let long = churned_at.insert(place) || progress.settings.deep && step % 8 == 0;
                    let seed = progress.settings.seed.wrapping_add(2 * frozen as u64);
                    progress.run_workers(&instance, kind.and_then(|it| it.role), long, seed);
                    frozen += 1;
                });
            }
        }
    }
    frozen
}

/// Each kind as a thread's first call from each start state, and then one long script.
fn scripts<M: Checkable>(progress: &Progress<M>) -> Vec<(usize, Script<M::Call>)> {
    let mut plans = Vec::new();
    for start in 0..progress.spec.starts.len() {
        plans.extend(progress.victims.iter().map(|&kind| (start, vec![kind])));
    }
    // Each churning kind alone in turn, so that the structure grows and drains, and then all kinds.
    let mut rng = fastrand::Rng::with_seed(progress.settings.seed);
    let alone = churning(&progress.victims)
        .into_iter()
        .flat_map(|it| [it; PHASE]);
    let mixed = (0..PHASE).filter_map(|_| rng.choice(&progress.victims).copied());
    plans.push((0, alone.chain(mixed).collect()));

    let mut draw = Draw::new(progress.settings.seed, MANY_KEYS);
    let mut calls_of = |kind: &'static Kind<M::Call>| {
        let calls = (kind.generate)(&mut draw);
        calls.into_iter().map(move |call| (kind, call))
    };
    let script =
        |(start, kinds): (_, Vec<_>)| (start, kinds.into_iter().flat_map(&mut calls_of).collect());
    plans.into_iter().map(script).collect()
}

/// Plays `script` on a new thread, and returns the steps of each call and then of the thread's exit.
/// At the call and step of `freeze_at`, the thread is frozen during `meanwhile`. That call is its last.
fn play<M: Checkable>(
    instance: &Instance<M>,
    script: &Script<M::Call>,
    freeze_at: Option<(usize, usize)>,
    mut meanwhile: impl FnMut(Place),
) -> Vec<Vec<Place>> {
    let (trace, thawed) = (Mutex::new(Vec::new()), AtomicBool::new(false));
    let victim = || {
        for (_, call) in script.iter().take_while(|_| !thawed.load(Relaxed)) {
            lock(&trace).push(Vec::new());
            instance(call);
        }
        lock(&trace).push(Vec::new());
    };
    let record_step = |place| {
        let mut trace = lock(&trace);
        let call = trace.len() - 1;
        trace[call].push(place);
        freeze_at == Some((call, trace[call].len() - 1))
    };
    freeze::at_steps(victim, record_step, || {
        let (call, step) = freeze_at.expect("the thread was frozen");
        meanwhile(lock(&trace)[call][step]);
        thawed.store(true, Relaxed);
    });
    trace.into_inner().expect("a panic ends the process")
}
