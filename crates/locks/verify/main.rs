//! The structures of cas-locks. Each row checks a raw lock, and lock_api's typed one beside it.

mod condvar;
mod fifo;
#[cfg(all(cas_steps, not(loom)))]
mod frozen;
mod guarded;
#[path = "../tests/common/traits.rs"]
mod traits;

use std::time::Duration;

use cas_check::models::{self, LockCall as Call, LockReply as Reply};
use cas_core::sync::UnsafeCell;
use cas_locks::raw::{RawFifoLock, RawReentrantFifoLock, RawReentrantTryLock, RawTryLock};
use cas_locks::{FifoLock, ReentrantFifoLock, ReentrantTryLock, TryLock};
use cas_testkit::verify::{Draw, Kind, Spec, Structure, join};

use Call::{Acquire, IsLocked, Release, TryAcquire};
use guarded::{Guarded, fresh};
use traits::{Fifo, Raw};

/// Short enough to run out on real threads. Under loom any timeout may run out at any moment.
const TIMEOUT: Duration = Duration::from_micros(30);

/// A spec in which `attempt` makes the call `TryAcquire`.
fn spec<L: Raw>(attempt: fn(&L) -> bool) -> Spec<models::Lock> {
    let apply = move |lock: &L, call: &Call| match call {
        TryAcquire(_) => Reply::Bool(attempt(lock)),
        Acquire(_) => {
            lock.acquire();
            Reply::Done
        }
        Release(_) => lock.release().map_or(Reply::NotHolder, |()| Reply::Done),
        IsLocked => Reply::Bool(lock.is_locked()),
        _ => unreachable!("no kind makes {call:?}"),
    };
    let model = match L::REENTRANT {
        true => models::Lock::reentrant(),
        false => models::Lock::new(),
    };
    Spec::new(model, fresh::<L>, apply)
        .final_calls(|_| vec![IsLocked, Release(0), TryAcquire(0)])
        .long_history(500)
}

/// These calls in a row on one thread. After a failed attempt, the release is a stranger's.
fn series(name: &'static str, calls: &'static [fn(usize) -> Call]) -> Kind<Call> {
    Kind::series(name, move |draw: &mut Draw| {
        let thread = draw.thread();
        calls.iter().map(move |call| call(thread))
    })
}

fn acquire() -> Kind<Call> {
    series("acquire", &[Acquire, Release]).waits().bulk()
}

/// The lock orders one holder's work before the next one's.
fn holders_do_not_race<L: Raw>() {
    let it = Guarded::<L>::new();
    let visit = |name: char| {
        if !it.lock.try_acquire() {
            it.lock.acquire();
        }
        it.sign_and_release(name);
    };
    join(|| visit('a'), || visit('b'));
    assert_eq!(it.finish().len(), 2);
}

/// As when the lock guards a reference count, and lives in what is counted.
fn the_next_holder_frees_the_lock<L: Raw>() {
    let lock = &*Box::leak(Box::new(fresh::<L>()));
    lock.acquire();
    let last_user = move || {
        lock.acquire();
        assert_eq!(lock.release(), Ok(()));
        // SAFETY: it is the box from above. That the other thread is done with it is the claim,
        // and loom stops the model at the first access if it is not.
        drop(unsafe { Box::from_raw(std::ptr::from_ref(lock).cast_mut()) });
    };
    join(|| assert_eq!(lock.release(), Ok(())), last_user);
}

fn any_lock<L: Raw>(name: &'static str) -> Structure {
    // The bound leaves room for drawing the thread's identity.
    let attempt = series("try_acquire", &[TryAcquire, Release]).wait_free(12);
    let nested = &[Acquire(0), TryAcquire(0), Release(0), IsLocked, Release(0)];
    let mut calls = spec(L::try_acquire)
        .kind(attempt.bulk())
        .kind(acquire())
        .scenario(
            "a holder tries again",
            &[],
            &[nested, &[TryAcquire(1), IsLocked, Release(1)]],
        );
    if L::REENTRANT {
        let twice: &[fn(usize) -> Call] = &[TryAcquire, TryAcquire, Release, Release];
        calls = calls.kind(series("twice", twice).wait_free(12));
    }
    Structure::new(name)
        .spec(calls)
        .loom_test("holders do not race", holders_do_not_race::<L>)
        .loom_test(
            "the next holder frees the lock",
            the_next_holder_frees_the_lock::<L>,
        )
}

fn fifo_lock<L: Fifo>(name: &'static str) -> Structure {
    let timed = spec::<L>(|lock| lock.try_acquire_for(TIMEOUT))
        .kind(series("timed", &[TryAcquire, Release]).waits().bulk())
        .kind(acquire());
    let structure = fifo::add_models::<L>(any_lock::<L>(name).spec(timed));
    #[cfg(all(cas_steps, not(loom)))]
    let structure = frozen::add_scenarios::<L>(structure);
    structure
}

/// Two threads write under guards. A reentrant lock is also locked and unlocked inside, by lock_api's
/// own hold count, which must leave it held.
macro_rules! guards_do_not_race {
    ($lock:ident, nested: $nested:literal) => {
        || {
            let lock = $lock::new(UnsafeCell::new(0));
            drop(lock.lock());
            let add = || {
                let guard = lock.try_lock().unwrap_or_else(|| lock.lock());
                assert_eq!(lock.try_lock().is_some(), $nested);
                // SAFETY: this thread holds the lock.
                guard.with_mut(|count| unsafe { *count += 1 });
            };
            join(add, add);
            assert_eq!(lock.into_inner().into_inner(), 2);
        }
    };
}

fn structures() -> Vec<Structure> {
    const GUARDS: &str = "guards do not race";
    vec![
        any_lock::<RawTryLock>("TryLock")
            .loom_test(GUARDS, guards_do_not_race!(TryLock, nested: false)),
        any_lock::<RawReentrantTryLock>("ReentrantTryLock")
            .loom_test(GUARDS, guards_do_not_race!(ReentrantTryLock, nested: true)),
        fifo_lock::<RawFifoLock>("FifoLock")
            .loom_test(GUARDS, guards_do_not_race!(FifoLock, nested: false)),
        fifo_lock::<RawReentrantFifoLock>("ReentrantFifoLock")
            .loom_test(GUARDS, guards_do_not_race!(ReentrantFifoLock, nested: true)),
        condvar::structure(),
    ]
}

cas_testkit::verify_main!(structures);
