//! The locks that guard data, and their guards.
#![cfg(not(loom))]

mod common;

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};
use std::{mem, thread};

use cas_locks::lock_api::RawMutex;
use cas_locks::raw::{RawFifoLock, RawTryLock};
use cas_locks::*;
use cas_testkit::{in_time, panics, together};
use common::{Raw, await_waiters, elsewhere, panic_message};
use static_assertions::{assert_impl_all, assert_not_impl_any, const_assert};

assert_impl_all!(NotHolder: std::error::Error, Copy, Send, Sync);
const_assert!(size_of::<TryLock<()>>() == size_of::<usize>());
const_assert!(size_of::<ReentrantTryLock<()>>() == 3 * size_of::<usize>());
const_assert!(size_of::<FifoLock<()>>() <= 32);
const_assert!(size_of::<ReentrantFifoLock<()>>() <= 32 + 2 * size_of::<usize>());

macro_rules! guard_tests {
    ($module:ident, $lock:ident, $guard:ident, $mapped:ident, { $($own:item)* }) => {
        mod $module {
            use super::*;

            assert_impl_all!($lock<Cell<u8>>: Send, Sync);
            assert_not_impl_any!($lock<Rc<u8>>: Send, Sync);
            assert_not_impl_any!($guard<'static, u8>: Send);
            assert_not_impl_any!($mapped<'static, u8>: Send);
            assert_not_impl_any!($guard<'static, Cell<u8>>: Sync);
            assert_not_impl_any!($mapped<'static, Cell<u8>>: Sync);

            #[test]
            fn a_guard_may_end_in_a_thread_locals_destructor() {
                static LOCK: $lock<Cell<u8>> = $lock::new(Cell::new(0));
                struct Kept(Option<$guard<'static, Cell<u8>>>);
                impl Drop for Kept {
                    fn drop(&mut self) {
                        self.0.take().unwrap().set(1);
                        LOCK.lock().update(|it| it + 1);
                    }
                }
                thread_local!(static KEPT: Kept = Kept(Some(LOCK.lock())));
                in_time(|| std::thread::spawn(|| KEPT.with(|_| ())).join().unwrap());
                assert_eq!(LOCK.try_lock().unwrap().get(), 2);
            }

            #[test]
            fn a_static_counts_every_addition() {
                static COUNT: $lock<Cell<u32>> = $lock::new(Cell::new(0));
                in_time(|| {
                    together(4, |_| (0..2000).for_each(|_| COUNT.lock().update(|it| it + 1)));
                });
                assert_eq!(COUNT.lock().get(), 8000);
            }

            #[test]
            fn a_panic_frees_the_lock_and_poisons_nothing() {
                let lock = $lock::new(Cell::new(0));
                assert!(panics(|| {
                    let guard = lock.lock();
                    guard.set(1);
                    panic!("while it is held");
                }));
                assert_eq!(elsewhere(|| lock.try_lock().map(|it| it.get())), Some(1));
            }

            #[test]
            fn values_of_any_layout_work_and_are_dropped_once() {
                #[repr(align(4096))]
                struct Aligned(#[expect(dead_code, reason = "it is only dropped")] Rc<()>);
                let counted = Rc::new(());
                let lock = $lock::new(Aligned(Rc::clone(&counted)));
                assert_eq!(std::ptr::from_ref(&*lock.lock()).addr() % 4096, 0);
                drop(lock);
                assert_eq!(Rc::strong_count(&counted), 1);
                assert_eq!(*$lock::new(()).lock(), ());
            }

            #[test]
            fn a_leaked_guard_outlasts_its_thread() {
                let lock = $lock::new(String::from("kept"));
                elsewhere(|| mem::forget(lock.lock()));
                assert!((0..50).all(|_| elsewhere(|| lock.try_lock().is_none())));
                assert_eq!(lock.into_inner(), "kept");
            }

            #[test]
            fn unlocked_lets_another_thread_in() {
                let lock = $lock::new(Cell::new(0));
                let mut guard = lock.lock();
                $guard::unlocked(&mut guard, || elsewhere(|| lock.try_lock().unwrap().set(1)));
                assert_eq!(guard.get(), 1);
                assert!(elsewhere(|| lock.try_lock().is_none()));
            }

            $($own)*
        }
    };
}

macro_rules! plain_tests {
    ($lock:ident, $raw:ident) => {
        #[test]
        fn locking_twice_panics_and_keeps_the_first_guard() {
            in_time(|| {
                let lock = $lock::new(0);
                let guard = lock.lock();
                assert!(lock.try_lock().is_none());
                assert!(panic_message(|| lock.lock()).contains("already holds the lock"));
                assert!(lock.is_locked());
                drop(guard);
                assert!(!lock.is_locked());
            });
        }

        #[test]
        fn release_and_guards_do_not_mix() {
            in_time(release_and_guards_stay_apart::<$raw>);
        }
    };
}

fn release_and_guards_stay_apart<L: Raw + RawMutex>() {
    let raw = L::default();
    let guard = raw.lock();
    assert_eq!(raw.release(), Err(NotHolder));
    assert!(raw.is_owned_by_current_thread() && !raw.try_acquire());
    assert!(panics(|| raw.acquire()));
    // SAFETY: the guard is this lock's.
    unsafe { raw.unlock(guard) };

    raw.acquire();
    let wrapped = lock_api::Mutex::from_raw(raw, 0);
    assert!(wrapped.try_lock().is_none());
    assert!(panics(|| wrapped.lock()));
    assert_eq!(wrapped.into_inner_with_raw().0.release(), Ok(()));
}

macro_rules! reentrant_tests {
    ($lock:ident) => {
        #[test]
        fn the_last_guard_frees_it_in_any_order() {
            let lock = $lock::new(0);
            let mut guards = vec![lock.lock(), lock.try_lock().unwrap(), lock.lock()];
            while !guards.is_empty() {
                assert!(elsewhere(|| lock.try_lock().is_none()));
                drop(guards.remove(0));
            }
            assert!(elsewhere(|| lock.try_lock().is_some()));
        }
    };
}

macro_rules! fifo_tests {
    ($guard:ident, $lock:ident) => {
        #[test]
        fn timed_calls_give_guards() {
            in_time(|| {
                let lock = $lock::new(7);
                let guard = lock.try_lock_for(Duration::ZERO).unwrap();
                elsewhere(|| {
                    assert!(lock.try_lock_for(Duration::from_millis(1)).is_none());
                    assert!(lock.try_lock_until(Instant::now()).is_none());
                });
                $guard::unlock_fair(guard);
                assert_eq!(*lock.try_lock_until(Instant::now()).unwrap(), 7);
            });
        }

        #[test]
        fn bump_goes_behind_a_waiter() {
            in_time(|| {
                let lock = $lock::new(Cell::new(0));
                let mut guard = lock.lock();
                thread::scope(|scope| {
                    scope.spawn(|| lock.try_lock_for(Duration::MAX).unwrap().set(1));
                    // SAFETY: the raw lock is only looked at.
                    await_waiters(unsafe { lock.raw() }, 1);
                    $guard::bump(&mut guard);
                    assert_eq!(guard.get(), 1);
                });
            });
        }
    };
}

guard_tests!(try_lock, TryLock, TryLockGuard, MappedTryLockGuard, {
    plain_tests!(TryLock, RawTryLock);
});
guard_tests!(
    reentrant_try_lock,
    ReentrantTryLock,
    ReentrantTryLockGuard,
    MappedReentrantTryLockGuard,
    {
        reentrant_tests!(ReentrantTryLock);
    }
);
guard_tests!(fifo_lock, FifoLock, FifoLockGuard, MappedFifoLockGuard, {
    plain_tests!(FifoLock, RawFifoLock);
    fifo_tests!(FifoLockGuard, FifoLock);
});
guard_tests!(
    reentrant_fifo_lock,
    ReentrantFifoLock,
    ReentrantFifoLockGuard,
    MappedReentrantFifoLockGuard,
    {
        reentrant_tests!(ReentrantFifoLock);
        fifo_tests!(ReentrantFifoLockGuard, ReentrantFifoLock);
    }
);
