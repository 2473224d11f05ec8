//! Tries to starve each call that claims a bound: another thread gets in before each of its steps.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use cas_check::Draw;

use super::workers::Progress;
use crate::freeze;
use crate::verify::job;
use crate::verify::scenario::MANY_KEYS;
use crate::verify::spec::Checkable;

/// How many times each kind is drawn, from each start state.
const DRAWS: usize = 40;
/// How many calls the other thread makes before each step.
const BURST: usize = 3;

/// Returns the number of calls that were tried.
pub(super) fn check<M: Checkable>(progress: &Progress<M>) -> usize {
    let (settings, mut tried) = (progress.settings, 0);
    for kind in &progress.claimed {
        let Some((most, against)) = kind.bound else {
            continue;
        };
        // Only the frozen thread's own lock could block these, and a wait-free call has none.
        let mut others = progress.victims.clone();
        others.retain(|it| against.is_none_or(|name| name == it.name));
        others.retain(|it| it.role.is_none() || it.role != kind.role);
        assert!(!others.is_empty(), "no call can contend with {kind:?}");
        job::set_context(format!("with {kind:?}, bound {most}, against {others:?}"));
        for start in 0..progress.spec.starts.len() {
            let (instance, mut draw) =
                (progress.started(start), Draw::new(settings.seed, MANY_KEYS));
            let draws = 0..settings.scaled(DRAWS);
            let calls: Vec<_> = draws.flat_map(|_| (kind.generate)(&mut draw)).collect();
            let (steps, exiting) = (AtomicUsize::new(0), AtomicBool::new(false));
            let victim = || {
                for call in &calls {
                    steps.store(0, Relaxed);
                    instance(call);
                }
                exiting.store(true, Relaxed);
            };
            let count_step = |place| {
                if !exiting.load(Relaxed) && steps.fetch_add(1, Relaxed) == most {
                    job::fail(format!("starved: a call passed its bound at {place}"));
                }
                !exiting.load(Relaxed)
            };
            draw.set_thread(1);
            freeze::at_steps(victim, count_step, || {
                for _ in 0..BURST {
                    others[draw.below(others.len() as u64) as usize].run(&*instance, &mut draw);
                }
            });
            tried += calls.len();
        }
    }
    tried
}
