//! The threads that must finish while another is frozen.

use std::cell::Cell;
use std::iter;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use cas_check::Draw;
use cas_core::sync::steps;

use crate::freeze::Place;
use crate::verify::job::{self, Settings};
use crate::verify::scenario::MANY_KEYS;
use crate::verify::spec::{Checkable, Instance, Kind, Spec};
use crate::{alloc, together, watch};

/// A lock-free call that has the structure to itself ends long before this many steps.
const SPINNING: usize = 10_000;

/// Calls finished by any worker.
static FINISHED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The steps of the current call.
    static STEPS: Cell<usize> = const { Cell::new(0) };
    static LAST_FINISHED: Cell<usize> = const { Cell::new(usize::MAX) };
}

fn count_step(place: Place) {
    STEPS.set(STEPS.get() + 1);
    if STEPS.get().is_multiple_of(SPINNING) {
        let finished = FINISHED.load(Relaxed);
        if LAST_FINISHED.replace(finished) == finished {
            job::fail(format!("blocked: a call spins at {place}, and none ends"));
        }
    }
}

/// The kinds that keep a structure busy at a steady size: the bulk ones, if there are any.
pub(super) fn churning<C>(kinds: &[&'static Kind<C>]) -> Vec<&'static Kind<C>> {
    let any_bulk = kinds.iter().any(|kind| kind.bulk);
    let kinds = kinds.iter().copied();
    kinds.filter(|kind| kind.bulk || !any_bulk).collect()
}

/// The progress check of one spec.
pub(super) struct Progress<M: Checkable> {
    pub(super) spec: &'static Spec<M>,
    pub(super) settings: &'static Settings,
    /// What the frozen thread may be doing: a blocking call must not stop a lock-free one either.
    pub(super) victims: Vec<&'static Kind<M::Call>>,
    /// What must finish meanwhile.
    pub(super) claimed: Vec<&'static Kind<M::Call>>,
}

impl<M: Checkable> Progress<M> {
    /// It is leaked, since a worker that is blocked never gives it back.
    pub(super) fn new(spec: &'static Spec<M>, settings: &'static Settings) -> &'static Self {
        let victims = spec.kinds.iter().filter(|kind| !kind.waits);
        let claimed = (victims.clone()).filter(|kind| kind.lock_free || settings.control);
        Box::leak(Box::new(Self {
            spec,
            settings,
            victims: victims.collect(),
            claimed: claimed.collect(),
        }))
    }

    /// A new structure in start state number `start`.
    pub(super) fn started(&self, start: usize) -> Instance<M> {
        let instance = (self.spec.make)();
        for call in &self.spec.starts[start] {
            instance(call);
        }
        instance
    }

    /// Runs the claimed calls on new threads, but for those of the frozen thread's role. A `long`
    /// run makes enough calls that garbage which is never freed would pass the bound on memory.
    pub(super) fn run_workers(
        &'static self,
        instance: &Instance<M>,
        frozen_role: Option<usize>,
        long: bool,
        seed: u64,
    ) {
        let (bound, instance) = (self.spec.memory, Arc::clone(instance));
        // Two workers, half of whose calls add an item of at least 16 bytes.
        let calls = if long { bound.min(4 << 20) / 12 } else { 100 };
        let roles = match self.spec.roles() {
            Some(roles) => (0..roles).filter(|it| Some(*it) != frozen_role).collect(),
            None => vec![0, 1],
        };
        let timeout = match (self.settings.control, self.settings.expects_failure) {
            (true, _) => Duration::from_millis(500),
            (_, true) => Duration::from_secs(3),
            _ => Duration::from_secs(20),
        };
        let before = alloc::live_bytes();
        alloc::reset_peak();
        let work = move || {
            together(roles.len(), |it| {
                self.work(&instance, roles[it], calls, seed)
            })
        };
        if watch(1 << 20, timeout, || FINISHED.load(Relaxed), work).is_none() {
            job::fail(format!("blocked: no call finished for {timeout:?}"));
        }
        let growth = alloc::peak_bytes() - before;
        if growth >= bound.cast_signed() {
            job::fail(format!("memory grew by {growth} bytes, over {bound}"));
        }
    }

    /// Makes `length` calls of churn, with each claimed kind before, after, and now and then.
    fn work(&self, instance: &Instance<M>, role: usize, length: usize, seed: u64) {
        let mut rng = fastrand::Rng::with_seed(seed.wrapping_add(role as u64));
        let mut draw = Draw::new(rng.u64(..), MANY_KEYS);
        draw.set_thread(role + 1);
        let mut kinds = self.claimed.clone();
        kinds.retain(|kind| kind.suits(role));
        rng.shuffle(&mut kinds);
        let churning = churning(&kinds);
        let churn = iter::from_fn(|| {
            let from = if rng.u8(..) < 8 { &kinds } else { &churning };
            rng.choice(from)
        });
        steps::set_hook(Some(count_step));
        for kind in kinds.iter().chain(churn.take(length)).chain(&kinds) {
            for call in (kind.generate)(&mut draw) {
                instance(&call);
                FINISHED.fetch_add(1, Relaxed);
                let steps = STEPS.take();
                if let Some((most, None)) = kind.bound.filter(|(most, _)| steps > *most) {
                    job::fail(format!("starved: {call:?} took {steps} steps, over {most}"));
                }
            }
        }
    }
}
