//! The threads that must finish while another is frozen.

use std::cell::Cell;
use std::panic::Location;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{iter, thread};

use crate::alloc;
use cas_core::sync::steps;

use super::{Progress, churning};
use crate::verify::run;
use crate::verify::scenario::MANY_KEYS;
use crate::verify::spec::{Checkable, Draw, Kind, Subject};
use crate::verify::threads::{Work, beside};

/// A lock-free call that has the structure to itself ends long before this many steps.
const SPINNING: usize = 10_000;

/// Calls finished by any worker.
static FINISHED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The steps of the current call.
    static STEPS: Cell<usize> = const { Cell::new(0) };
    static LAST_FINISHED: Cell<usize> = const { Cell::new(usize::MAX) };
}

fn count_step(place: &'static Location<'static>) {
    STEPS.set(STEPS.get() + 1);
    if STEPS.get().is_multiple_of(SPINNING) {
        let finished: usize = FINISHED.load(Relaxed);
        if LAST_FINISHED.replace(finished) == finished {
            run::fail(format_args!(
                "blocked: a call spins at {place}, and none finishes"
            ));
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Churn {
    /// Enough to run into the frozen thread.
    Light,
    /// Enough that garbage which is never freed would pass the bound on memory.
    Heavy,
}

impl<M: Checkable> Progress<M> {
    /// Runs the claimed calls on new threads, but for those of the frozen thread's role.
    pub(super) fn work_beside(
        &self,
        subject: &Subject<M>,
        frozen_role: Option<usize>,
        churn: Churn,
        seed: u64,
    ) {
        let calls: usize = match churn {
            Churn::Light => 100,
            // Two workers, half of whose calls add an item of at least 16 bytes.
            Churn::Heavy => self.spec.memory.min(4 << 20) / 12,
        };
        let roles: Vec<usize> = match self.spec.roles() {
            Some(roles) => (0..roles).filter(|it| Some(*it) != frozen_role).collect(),
            None => vec![0, 1],
        };
        let workers: Vec<Work<'_>> = (roles.into_iter())
            .map(|role| Box::new(move || self.work(subject, role, calls, seed)) as Work<'_>)
            .collect();
        let before: isize = alloc::live_bytes();
        alloc::reset_peak();
        thread::scope(|scope| {
            let (done, ended) = mpsc::channel::<()>();
            // Joined on a thread of its own, since a worker may also block as it exits.
            scope.spawn(|| {
                beside(|| (), workers);
                drop(done);
            });
            let patience: Duration = match (self.settings.control, self.settings.impatient) {
                (true, _) => Duration::from_millis(500),
                (_, true) => Duration::from_secs(3),
                _ => Duration::from_secs(20),
            };
            let mut finished: usize = FINISHED.load(Relaxed);
            while ended.recv_timeout(patience) == Err(RecvTimeoutError::Timeout) {
                if finished == FINISHED.load(Relaxed) {
                    run::fail(format_args!("blocked: no call finished for {patience:?}"));
                }
                finished = FINISHED.load(Relaxed);
            }
        });
        let (growth, bound): (isize, usize) = (alloc::peak_bytes() - before, self.spec.memory);
        if growth >= bound.cast_signed() {
            run::fail(format_args!(
                "memory grew by {growth} bytes, and the bound is {bound}"
            ));
        }
    }

    /// Makes `length` calls of churn, with each claimed kind before, after, and now and then.
    fn work(&self, subject: &Subject<M>, role: usize, length: usize, seed: u64) {
        let mut kinds: Vec<&Kind<M::Call>> = self.claimed.clone();
        kinds.retain(|kind| kind.suits(role));
        let churning: Vec<&Kind<M::Call>> = churning(&kinds);
        let mut draw: Draw = Draw::new(seed.wrapping_add(role as u64), MANY_KEYS);
        draw.thread = role + 1;
        draw.rng.shuffle(&mut kinds);
        let mut picks: fastrand::Rng = draw.rng.fork();
        let churn = iter::from_fn(|| {
            let from: &[&Kind<M::Call>] = if picks.u8(..) < 8 { &kinds } else { &churning };
            picks.choice(from).copied()
        });
        let each = || kinds.iter().copied();
        let mut calls: Vec<M::Call> = Vec::new();
        steps::set_hook(Some(count_step));
        for kind in each().chain(churn.take(length)).chain(each()) {
            (kind.generate)(&mut draw, &mut calls);
            for call in calls.drain(..) {
                subject(&call);
                FINISHED.fetch_add(1, Relaxed);
                let steps: usize = STEPS.take();
                if let Some((most, None)) = kind.bound.filter(|(most, _)| steps > *most) {
                    run::fail(format_args!(
                        "starved: {call:?} took {steps} steps, over {most}"
                    ));
                }
            }
        }
    }
}
