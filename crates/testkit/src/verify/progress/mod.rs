//! Checks the claims of progress: with one thread frozen, the others finish in bounded memory.

mod bounds;
mod stepwise;
mod workers;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use cas_check::Draw;

use super::job::{self, Settings};
use super::scenario::MANY_KEYS;
use super::spec::{Checkable, Spec};
use crate::freeze::{self, Target};
use crate::launch;
use workers::{Progress, churning};

/// How many times a running thread is frozen by a signal.
const INSTANTS: usize = 100;

pub(crate) fn check<M: Checkable>(spec: &'static Spec<M>, settings: &'static Settings) {
    let progress = Progress::new(spec, settings);
    let steps = stepwise::freeze_at_each_step(progress);
    if steps == 0 {
        job::fail("no call took a step: the structure does not use `cas_core::sync`");
    }
    job::count(steps, "steps");
    if freeze::SUPPORTED {
        job::count(freeze_at_random(progress), "instants");
    } else {
        job::skipped("freezing at random instants needs Unix signals");
    }
    job::count(bounds::check(progress), "bounded calls");
}

/// Freezes a busy thread with a signal, which also reaches code that is outside the shim.
fn freeze_at_random<M: Checkable>(progress: &'static Progress<M>) -> usize {
    let mut rng = fastrand::Rng::with_seed(progress.settings.seed);
    let roles = progress.spec.roles().unwrap_or(1);
    let instants = progress.settings.scaled(INSTANTS) / roles;
    for role in 0..roles {
        let mut kinds = progress.victims.clone();
        kinds.retain(|kind| kind.suits(role));
        let (kinds, instance) = (churning(&kinds), (progress.spec.make)());
        job::set_context(format!("with {kinds:?} frozen at a random instant"));
        let (target, stop) = (Target::new(), AtomicBool::new(false));
        let (mut picks, mut draw) = (rng.fork(), Draw::new(rng.u64(..), MANY_KEYS));
        let victim = || {
            while let Some(kind) = picks.choice(&kinds).filter(|_| !stop.load(Relaxed)) {
                kind.run(&*instance, &mut draw);
            }
        };
        launch([|| target.run(victim)], drop, || {
            for instant in 0..instants {
                thread::sleep(Duration::from_micros(rng.u64(20..300)));
                let _frozen = target.freeze().unwrap_or_else(|error| job::fail(error));
                progress.run_workers(&instance, Some(role), instant % 25 == 1, rng.u64(..));
            }
            stop.store(true, Relaxed);
        });
    }
    instants * roles
}
