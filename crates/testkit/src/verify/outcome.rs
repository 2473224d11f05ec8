//! Runs a scenario under loom, and holds each outcome against the model.
//!
//! A load may be stale, so real time does not order calls here. One call precedes another only if
//! its return happens before the other's start.

use std::collections::HashSet;
use std::fmt::Write;
use std::sync::{Arc, Mutex, MutexGuard};

use cas_check::{Model, Verdict, check_order};
use cas_core::hazard;
use loom::cell::UnsafeCell;

use crate::verify::explore::Case;
use crate::verify::run::{self, Settings};
use crate::verify::scenario::FEW_KEYS;
use crate::verify::spec::{Checkable, Draw, Scenario, Spec, Subject};
use crate::verify::threads::{Work, beside, warm_up};

/// For each call, its reply and the set of calls that precede it, as bits.
type Outcome<M> = Vec<Option<(<M as Model>::Reply, u64)>>;

/// Written as its call returns. loom lets a thread read it only if that happened before.
struct Returned(UnsafeCell<()>);

// SAFETY: the cell holds nothing, and is only there for loom to watch.
unsafe impl Send for Returned {}

impl Returned {
    fn now() -> Self {
        let cell: UnsafeCell<()> = UnsafeCell::new(());
        cell.with_mut(|_| ());
        Self(cell)
    }

    /// Neither this nor `now` synchronises, or lets loom switch threads.
    fn happened_before(&self) -> bool {
        !run::panics(|| self.0.with(|_| ()))
    }
}

/// One execution's record. loom does not see std's mutex around it.
struct Log<M: Model> {
    outcome: Outcome<M>,
    returned: Vec<(usize, Returned)>,
}

struct Judge<M: Checkable> {
    spec: &'static Spec<M>,
    start: Vec<M::Call>,
    /// The threads' calls and then the finale's, each with its thread.
    calls: Vec<(usize, M::Call)>,
    threads: usize,
    finale: usize,
    generated: bool,
    allowed: Mutex<HashSet<Outcome<M>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("a panic ends the process")
}

impl<M: Checkable> Judge<M> {
    fn case(spec: &'static Spec<M>, scenario: &Scenario<M::Call>, generated: bool) -> Case {
        let mut calls: Vec<(usize, M::Call)> = Vec::new();
        for (thread, own) in scenario.threads.iter().enumerate() {
            calls.extend(own.iter().map(|call| (thread, call.clone())));
        }
        let finale: usize = calls.len();
        calls.extend(
            spec.final_calls_of(scenario)
                .into_iter()
                .map(|call| (0, call)),
        );
        assert!(calls.len() <= 64, "`{}` has over 64 calls", scenario.name);
        let judge: Self = Self {
            spec,
            start: scenario.start.clone(),
            calls,
            threads: scenario.threads.len(),
            finale,
            generated,
            allowed: Mutex::default(),
        };
        Case {
            name: scenario.name.clone(),
            details: format!(
                "start: {:?}\nthreads: {:?}",
                scenario.start, scenario.threads
            ),
            generated,
            body: Arc::new(move || judge.execute()),
        }
    }

    fn execute(&self) {
        warm_up(self.spec.hazard_pointers);
        let subject: Subject<M> = (self.spec.make)();
        let mut state: M = self.spec.model.clone();
        for call in &self.start {
            assert_eq!(
                Some(subject(call)),
                state.step(call),
                "{call:?}, in the start state"
            );
        }
        if !self.generated && self.spec.hazard_pointers > 0 {
            // Or else what the start state left pinned could never be freed in the scenario.
            hazard::release();
            warm_up(self.spec.hazard_pointers);
        }
        let log: Mutex<Log<M>> = Mutex::new(Log {
            outcome: vec![None; self.calls.len()],
            returned: Vec::new(),
        });
        let play = |thread: usize| self.play(thread, &subject, &log);
        let others = (1..self.threads).map(|thread| Box::new(move || play(thread)) as Work<'_>);
        beside(|| play(0), others.collect());

        let mut outcome: Outcome<M> = std::mem::take(&mut lock(&log).outcome);
        for (index, (_, call)) in self.calls.iter().enumerate().skip(self.finale) {
            outcome[index] = Some((subject(call), (1 << index) - 1));
        }
        let mut allowed: MutexGuard<'_, HashSet<Outcome<M>>> = lock(&self.allowed);
        if !allowed.contains(&outcome) {
            self.assert_allowed(&state, &outcome);
            allowed.insert(outcome);
        }
    }

    fn play(&self, thread: usize, subject: &Subject<M>, log: &Mutex<Log<M>>) {
        let mut before: u64 = 0;
        for (index, (owner, call)) in self.calls[..self.finale].iter().enumerate() {
            if *owner != thread {
                continue;
            }
            // A failed probe is slow. Once one fails, so would those of its thread's later calls.
            let mut unseen_threads: u8 = 0;
            for (other, returned) in &lock(log).returned {
                let its_thread: u8 = 1 << self.calls[*other].0;
                if before & 1 << other != 0 || unseen_threads & its_thread != 0 {
                    continue;
                }
                if returned.happened_before() {
                    before |= 1 << other;
                } else {
                    unseen_threads |= its_thread;
                }
            }
            let reply: M::Reply = subject(call);
            let mut log: MutexGuard<'_, Log<M>> = lock(log);
            log.outcome[index] = Some((reply, before));
            // No other thread can learn of a return unless its thread goes on to another call.
            if index + 1 < self.finale && self.calls[index + 1].0 == thread {
                log.returned.push((index, Returned::now()));
            }
            before |= 1 << index;
        }
    }

    fn assert_allowed(&self, state: &M, outcome: &Outcome<M>) {
        let (replies, before): (Vec<M::Reply>, Vec<u64>) =
            outcome.iter().flatten().cloned().unzip();
        let calls = self.calls.iter().map(|(_, call)| call.clone());
        let calls: Vec<(M::Call, M::Reply)> = calls.zip(replies).collect();
        let precedes = |a: usize, b: usize| before[b] & 1 << a != 0;
        let verdict: Verdict = check_order(state, &calls, precedes);
        if verdict == Verdict::Linearizable {
            return;
        }
        let mut text: String = format!("an outcome is {verdict}, from {state:?}");
        for (index, (call, reply)) in calls.iter().enumerate() {
            let earlier: Vec<usize> = (0..calls.len()).filter(|&a| precedes(a, index)).collect();
            let place: String = match index < self.finale {
                true => format!("thread {}, after {earlier:?}", self.calls[index].0),
                false => "in the finale".to_owned(),
            };
            let _ = write!(text, "\n{index:4}  {call:?} -> {reply:?}  ({place})");
        }
        run::fail(text);
    }
}

/// The chosen scenarios, and each mix from each start state.
pub(crate) fn cases<M: Checkable>(spec: &'static Spec<M>, settings: &Settings) -> Vec<Case> {
    let mut cases: Vec<Case> = Vec::new();
    for scenario in &spec.chosen {
        assert!(
            !spec.may_deadlock(scenario),
            "`{}` may wait for ever",
            scenario.name
        );
        cases.push(Judge::case(spec, scenario, false));
    }
    let mut draw: Draw = Draw::new(settings.seed, FEW_KEYS);
    for mix in spec.mixes() {
        for start in 0..spec.starts.len() {
            let scenario: Scenario<M::Call> = spec.draw_scenario(start, &mix, &mut draw);
            if !spec.may_deadlock(&scenario) {
                cases.push(Judge::case(spec, &scenario, true));
            }
        }
    }
    cases
}
