//! Checks the claims of progress: with one thread frozen, the others finish in bounded memory.

mod starve;
mod stepwise;
mod workers;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use crate::freeze::{self, Frozen, Target};
use fastrand::Rng;

use crate::verify::run::{self, Settings};
use crate::verify::scenario::MANY_KEYS;
use crate::verify::spec::{Checkable, Draw, Kind, Spec, Subject};
use workers::Churn;

/// How many times a running thread is frozen by a signal.
const INSTANTS: usize = 100;

/// The check of one spec.
struct Progress<M: Checkable> {
    spec: &'static Spec<M>,
    settings: &'static Settings,
    /// What the frozen thread may be doing: a blocking call must not stop a lock-free one either.
    victims: Vec<&'static Kind<M::Call>>,
    /// What must finish meanwhile.
    claimed: Vec<&'static Kind<M::Call>>,
}

pub(crate) fn check<M: Checkable>(spec: &'static Spec<M>, settings: &'static Settings) {
    let victims: Vec<&Kind<M::Call>> = spec.kinds.iter().filter(|kind| !kind.waits).collect();
    let mut claimed: Vec<&Kind<M::Call>> = victims.clone();
    claimed.retain(|kind| kind.lock_free || settings.control);
    let progress: Progress<M> = Progress {
        spec,
        settings,
        victims,
        claimed,
    };
    let steps: usize = progress.freeze_at_each_step();
    if steps == 0 {
        run::fail("no call took a step: the structure does not use `cas_core::sync`");
    }
    run::count(steps, "steps");
    if freeze::SUPPORTED {
        run::count(progress.freeze_at_random(), "instants");
    } else {
        run::skipped("freezing at random instants needs Unix signals");
    }
    run::count(progress.starve(), "duels");
}

/// The kinds that keep a structure busy at a steady size: the bulk ones, if there are any.
fn churning<C>(kinds: &[&'static Kind<C>]) -> Vec<&'static Kind<C>> {
    let any_bulk: bool = kinds.iter().any(|kind| kind.bulk);
    let kinds = kinds.iter().copied();
    kinds.filter(|kind| kind.bulk || !any_bulk).collect()
}

impl<M: Checkable> Progress<M> {
    /// Freezes a busy thread with a signal, which also reaches code that is outside the shim.
    fn freeze_at_random(&self) -> usize {
        let mut rng: Rng = Rng::with_seed(self.settings.seed);
        let roles: usize = self.spec.roles().unwrap_or(1);
        let instants: usize = self.settings.scaled(INSTANTS) / roles;
        for role in 0..roles {
            let subject: Subject<M> = (self.spec.make)();
            let mut kinds: Vec<&Kind<M::Call>> = self.victims.clone();
            kinds.retain(|kind| kind.suits(role));
            let kinds: Vec<&Kind<M::Call>> = churning(&kinds);
            let (target, stop): (Target, AtomicBool) = (Target::new(), AtomicBool::new(false));
            let mut draw: Draw = Draw::new(rng.u64(..), MANY_KEYS);
            let victim = || {
                let mut calls: Vec<M::Call> = Vec::new();
                while let Some(kind) = draw.rng.choice(&kinds).filter(|_| !stop.load(Relaxed)) {
                    (kind.generate)(&mut draw, &mut calls);
                    calls.drain(..).for_each(|call| drop(subject(&call)));
                }
            };
            thread::scope(|scope| {
                scope.spawn(|| target.run(victim));
                for instant in 0..instants {
                    run::set_context(format!("with {kinds:?} frozen at a random instant"));
                    thread::sleep(Duration::from_micros(rng.u64(20..300)));
                    let _frozen: Frozen<'_> = target.freeze().unwrap_or_else(|it| run::fail(it));
                    let churn: Churn = if instant % 25 == 1 {
                        Churn::Heavy
                    } else {
                        Churn::Light
                    };
                    self.work_beside(&subject, Some(role), churn, rng.u64(..));
                }
                stop.store(true, Relaxed);
            });
        }
        instants * roles
    }
}
