//! Freezes a thread at each step of a call in turn.
//!
//! A thread first plays some scripts alone, to find calls that take different paths. For each step
//! of each such call, a new thread replays the script on a new structure, and stops at that step.

use std::cell::Cell;
use std::collections::{BTreeSet, HashSet};
use std::panic::Location;
use std::sync::{Condvar, Mutex, MutexGuard};
use std::time::Duration;
use std::{mem, thread};

use cas_core::sync::steps;

use super::workers::Churn;
use super::{Progress, churning};
use crate::verify::run;
use crate::verify::scenario::MANY_KEYS;
use crate::verify::spec::{Checkable, Draw, Kind, Subject};

type Place = &'static Location<'static>;

/// Calls in each phase of the long script: enough to cross segments and to set off a sweep.
const PHASE: usize = 1_500;

/// What the victim's hook does. It is all here, since the hook also runs as the thread ends.
struct Victim {
    /// The steps of each call so far. The last entry is for the thread's exit.
    trace: Vec<Vec<Place>>,
    /// The call, and the step of it, at which to freeze.
    freeze_at: Option<(usize, usize)>,
    frozen: bool,
}

static VICTIM: Mutex<Victim> = Mutex::new(Victim {
    trace: Vec::new(),
    freeze_at: None,
    frozen: false,
});

static THAWED: Condvar = Condvar::new();

thread_local! {
    static HAS_THAWED: Cell<bool> = const { Cell::new(false) };
}

fn victim() -> MutexGuard<'static, Victim> {
    VICTIM.lock().expect("a panic ends the process")
}

fn nap_while(condition: impl Fn() -> bool) {
    while condition() {
        thread::sleep(Duration::from_micros(50));
    }
}

fn on_step(place: Place) {
    let mut state: MutexGuard<'_, Victim> = victim();
    let call: usize = state.trace.len() - 1;
    state.trace[call].push(place);
    if state.freeze_at == Some((call, state.trace[call].len() - 1)) {
        state.frozen = true;
        drop(THAWED.wait_while(state, |state| state.frozen));
        HAS_THAWED.set(true);
    }
}

/// Calls for the victim to make, from a start state that another thread makes.
struct Script<C: 'static> {
    start: usize,
    calls: Vec<(&'static Kind<C>, C)>,
}

impl<M: Checkable> Progress<M> {
    /// Returns the number of steps at which a thread was frozen.
    pub(super) fn freeze_at_each_step(&self) -> usize {
        let mut paths: HashSet<(usize, &str, BTreeSet<Place>)> = HashSet::new();
        let mut churned: HashSet<Place> = HashSet::new();
        let mut frozen: usize = 0;
        for script in self.scripts() {
            let trace: Vec<Vec<Place>> = self.play(&script, None, |_, _| ());
            for (call, places) in trace.iter().enumerate() {
                let kind: Option<&Kind<M::Call>> = script.calls.get(call).map(|(kind, _)| *kind);
                let name: &str = kind.map_or("the thread's exit", |kind| kind.name);
                if !paths.insert((script.start, name, places.iter().copied().collect())) {
                    continue;
                }
                for step in 0..places.len() {
                    self.play(&script, Some((call, step)), |subject, place| {
                        run::set_context(format!(
                            "with {name} frozen at its step {step}, {place}, \
                             {call} calls after start state {}",
                            script.start
                        ));
                        let is_new: bool =
                            churned.insert(place) || self.settings.deep && step % 8 == 0;
                        let churn: Churn = if is_new { Churn::Heavy } else { Churn::Light };
                        let seed: u64 = self.settings.seed.wrapping_add(2 * frozen as u64);
                        self.work_beside(subject, kind.and_then(|kind| kind.role), churn, seed);
                        frozen += 1;
                    });
                }
            }
        }
        frozen
    }

    /// Each kind as a thread's first call from each start state, and then one long script.
    fn scripts(&self) -> Vec<Script<M::Call>> {
        let mut draw: Draw = Draw::new(self.settings.seed, MANY_KEYS);
        // Each churning kind alone in turn, so that the structure grows and drains, and then all.
        let mut long: Vec<&Kind<M::Call>> = Vec::new();
        for kind in churning(&self.victims) {
            long.extend([kind; PHASE]);
        }
        long.extend((0..PHASE).filter_map(|_| draw.rng.choice(&self.victims)));
        let mut script = |start: usize, kinds: &[&'static Kind<M::Call>]| -> Script<M::Call> {
            let mut calls: Vec<(&Kind<M::Call>, M::Call)> = Vec::new();
            for &kind in kinds {
                let mut own: Vec<M::Call> = Vec::new();
                (kind.generate)(&mut draw, &mut own);
                calls.extend(own.into_iter().map(|call| (kind, call)));
            }
            Script { start, calls }
        };
        let mut scripts: Vec<Script<M::Call>> = Vec::new();
        for start in 0..self.spec.starts.len() {
            scripts.extend(self.victims.iter().map(|kind| script(start, &[kind])));
        }
        scripts.push(script(0, &long));
        scripts
    }

    /// Plays `script` on a new thread and returns its steps. If the thread comes to `freeze_at`, it
    /// stays frozen during `meanwhile`, and stops after that call.
    fn play(
        &self,
        script: &Script<M::Call>,
        freeze_at: Option<(usize, usize)>,
        meanwhile: impl FnOnce(&Subject<M>, Place),
    ) -> Vec<Vec<Place>> {
        let subject: Subject<M> = self.started(script.start);
        victim().freeze_at = freeze_at;
        let play = || {
            steps::set_hook(Some(on_step));
            for (_, call) in script.calls.iter().take_while(|_| !HAS_THAWED.get()) {
                victim().trace.push(Vec::new());
                subject(call);
            }
            victim().trace.push(Vec::new());
        };
        thread::scope(|scope| {
            // The outer thread ends only after the inner one's destructors have run.
            let outer = scope.spawn(|| crate::verify::join(|| (), play));
            nap_while(|| !outer.is_finished() && !victim().frozen);
            if let Some((call, step)) = freeze_at.filter(|_| victim().frozen) {
                let place: Place = victim().trace[call][step];
                meanwhile(&subject, place);
                victim().frozen = false;
                THAWED.notify_one();
            }
        });
        mem::take(&mut victim().trace)
    }

    /// A new structure in start state number `start`.
    pub(super) fn started(&self, start: usize) -> Subject<M> {
        let subject: Subject<M> = (self.spec.make)();
        for call in &self.spec.starts[start] {
            subject(call);
        }
        subject
    }
}
