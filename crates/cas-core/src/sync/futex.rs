//! Sleeping on the address of an atomic.
//!
//! The kernel keeps the sleepers. So unlike `park` this needs no thread handle, which an exiting
//! thread lacks, and unlike parking_lot it needs no table, which each shared library has a copy of.

use super::Deadline;
use super::atomic::AtomicU64;

/// Sleeps until [`wake_all`] or the deadline, unless `word` differs from `expected` in its low 32
/// bits. It may also return for no reason, and it orders no memory.
#[cfg_attr(any(loom, cas_steps), track_caller)]
pub fn wait(word: &AtomicU64, expected: u64, deadline: &Deadline) {
    #[cfg(any(loom, cas_steps))]
    super::step();
    #[cfg(loom)]
    model::wait(word, expected, deadline);
    #[cfg(not(loom))]
    {
        use std::time::{Duration, Instant};

        // A day fits every system's type for a timeout.
        let left = |at: Instant| (at - Instant::now()).min(Duration::from_secs(86_400));
        // SAFETY: it points into `word`.
        unsafe { system::wait(low_half(word), expected as u32, deadline.at.map(left)) }
    }
}

/// Wakes every thread that sleeps on `word`, which may have been freed: only its address is used.
#[cfg_attr(any(loom, cas_steps), track_caller)]
pub fn wake_all(word: *const AtomicU64) {
    #[cfg(any(loom, cas_steps))]
    super::step();
    #[cfg(loom)]
    model::wake_all(word);
    #[cfg(not(loom))]
    system::wake_all(low_half(word));
}

#[cfg(not(loom))]
fn low_half(word: *const AtomicU64) -> *mut u32 {
    const { assert!(size_of::<AtomicU64>() == 8) };
    let halves = word.cast::<u32>().cast_mut();
    halves.wrapping_add(usize::from(cfg!(target_endian = "big")))
}

/// Each `wait` needs a pointer to a live atomic.
#[cfg(not(loom))]
mod system {
    use std::time::Duration;

    cfg_select! {
        // Miri refuses a wait on half of an atomic. The three 32-bit targets have another `timespec`.
        all(
            any(target_os = "linux", target_os = "android"),
            not(any(miri, target_arch = "riscv32", target_arch = "m68k", target_abi = "x32")),
        ) => {
            use libc::{FUTEX_PRIVATE_FLAG, FUTEX_WAIT, FUTEX_WAKE, SYS_futex, c_long, syscall};

            pub(super) unsafe fn wait(word: *mut u32, expected: u32, timeout: Option<Duration>) {
                // The kernel's `timespec` for this call, which on 32 bits may not be libc's.
                let time = timeout.map(|it| [it.as_secs() as c_long, it.subsec_nanos() as c_long]);
                let time = time.as_ref().map_or(std::ptr::null(), |it| it.as_ptr());
                // SAFETY: the kernel only reads the word and the time, and both are alive.
                unsafe { syscall(SYS_futex, word, FUTEX_WAIT | FUTEX_PRIVATE_FLAG, expected, time) };
            }

            pub(super) fn wake_all(word: *mut u32) {
                // SAFETY: the kernel uses the address only as a key.
                unsafe { syscall(SYS_futex, word, FUTEX_WAKE | FUTEX_PRIVATE_FLAG, i32::MAX) };
            }
        }
        all(windows, not(miri)) => {
            #[link(name = "synchronization")]
            unsafe extern "system" {
                fn WaitOnAddress(word: *mut u32, expected: &u32, size: usize, millis: u32) -> i32;
                safe fn WakeByAddressAll(word: *mut u32);
            }

            pub(super) unsafe fn wait(word: *mut u32, expected: u32, timeout: Option<Duration>) {
                let millis = timeout.map_or(u32::MAX, |it| it.as_nanos().div_ceil(1_000_000) as u32);
                // SAFETY: it only reads four bytes behind each pointer.
                unsafe { WaitOnAddress(word, &expected, 4, millis) };
            }

            pub(super) fn wake_all(word: *mut u32) {
                WakeByAddressAll(word);
            }
        }
        all(target_os = "macos", not(miri)) => {
            // libc++ waits with these too. The documented calls would need macOS 14.4.
            unsafe extern "C" {
                fn __ulock_wait(operation: u32, word: *mut u32, expected: u64, micros: u32) -> i32;
                safe fn __ulock_wake(operation: u32, word: *mut u32, unused: u64) -> i32;
            }
            const COMPARE_AND_WAIT: u32 = 1;
            const WAKE_ALL: u32 = 0x100;

            pub(super) unsafe fn wait(word: *mut u32, expected: u32, timeout: Option<Duration>) {
                // 0 means no timeout.
                let micros = timeout.map_or(0, |it| it.as_micros().clamp(1, 1 << 31) as u32);
                // SAFETY: the kernel only reads four bytes behind the pointer.
                unsafe { __ulock_wait(COMPARE_AND_WAIT, word, expected.into(), micros) };
            }

            pub(super) fn wake_all(word: *mut u32) {
                __ulock_wake(COMPARE_AND_WAIT | WAKE_ALL, word, 0);
            }
        }
        _ => {
            /// A short sleep, after which the caller looks at the word again.
            pub(super) unsafe fn wait(_: *mut u32, _: u32, timeout: Option<Duration>) {
                let interval = Duration::from_micros(100);
                std::thread::sleep(timeout.map_or(interval, |it| it.min(interval)));
            }

            pub(super) fn wake_all(_: *mut u32) {}
        }
    }
}

#[cfg(loom)]
mod model {
    use std::sync::atomic::Ordering::Relaxed;

    use loom::thread::{self, Thread};

    use super::super::loom_aids::{Unseen, maybe_yield};
    use super::{AtomicU64, Deadline};

    std::thread_local! {
        // All threads of a model run on one real thread. loom's own statics would order memory.
        static SLEEPERS: Unseen<Vec<(*const AtomicU64, Thread)>> = Unseen::default();
    }

    pub(super) fn wait(word: &AtomicU64, expected: u64, deadline: &Deadline) {
        if deadline.at.is_some() {
            maybe_yield();
            return deadline.passed.set(true);
        }
        // A CAS reads the newest value, as the kernel does. loom switches no thread after it.
        if (word.compare_exchange(expected, expected, Relaxed, Relaxed)).is_ok() {
            SLEEPERS.with(|all| all.with(|all| all.push((word, thread::current()))));
            thread::park();
        }
    }

    pub(super) fn wake_all(word: *const AtomicU64) {
        let wake = |all: &mut Vec<(_, Thread)>| {
            (all.extract_if(.., |sleeper| sleeper.0 == word)).for_each(|it| it.1.unpark());
        };
        SLEEPERS.with(|all| all.with(wake));
    }
}
