//! Freezes a thread: with a signal wherever it happens to be, or under `--cfg cas_steps` at a
//! chosen step, with `at_steps`.
//!
//! With [`Counting`](crate::alloc::Counting) installed, a thread is never frozen inside the
//! allocator, whose locks are no structure's fault.
//!
//! ```
//! use cas_testkit::freeze::{SUPPORTED, Target};
//! use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
//! use std::{thread, time::Duration};
//!
//! let (target, laps, stop) = (Target::new(), AtomicUsize::new(0), AtomicBool::new(false));
//! thread::scope(|scope| {
//!     scope.spawn(|| target.run(|| while !stop.load(SeqCst) { laps.fetch_add(1, SeqCst); }));
//!     if SUPPORTED {
//!         let frozen = target.freeze().unwrap();
//!         let before = laps.load(SeqCst);
//!         thread::sleep(Duration::from_millis(20));
//!         assert_eq!(laps.load(SeqCst), before);
//!         drop(frozen);
//!     }
//!     stop.store(true, SeqCst);
//! });
//! assert!(target.freeze().is_err());
//! ```

use std::cell::Cell;
use std::error::Error;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;
use std::{fmt, ptr, thread};

use crate::lock;

/// Whether this platform has the signals that freezing needs.
pub const SUPPORTED: bool = cfg!(unix);

const RUNNING: u8 = 0;
const ASKED: u8 = 1;
const FROZEN: u8 = 2;
const THAWING: u8 = 3;

const POLL: Duration = Duration::from_micros(100);

thread_local! {
    /// The state of the target that this thread is running as.
    static STATE: Cell<*const AtomicU8> = const { Cell::new(ptr::null()) };
}

/// Why a thread could not be frozen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FreezeError {
    /// The platform has no signals.
    Unsupported,
    /// The thread has left [`Target::run`].
    Finished,
}

impl fmt::Display for FreezeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unsupported => "freezing a thread needs Unix signals",
            Self::Finished => "the thread to freeze has finished",
        })
    }
}

impl Error for FreezeError {}

#[derive(Clone, Copy, Debug, Default)]
enum Runner {
    #[default]
    NotStarted,
    Running(os::Thread),
    Finished,
}

/// A thread to freeze. It calls [`run`](Self::run), and another thread calls [`freeze`](Self::freeze).
#[derive(Debug, Default)]
pub struct Target {
    /// Locked while the thread is frozen, and by the thread to leave `run`.
    runner: Mutex<Runner>,
    state: AtomicU8,
}

impl Target {
    /// A target that no thread runs yet.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs `work` on this thread, which may be frozen meanwhile.
    pub fn run<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Leave<'a>(&'a Target);

        impl Drop for Leave<'_> {
            fn drop(&mut self) {
                *lock(&self.0.runner) = Runner::Finished;
                STATE.set(ptr::null());
            }
        }

        let mut runner = lock(&self.runner);
        assert!(
            STATE.get().is_null() && !matches!(*runner, Runner::Running(_)),
            "a target has one thread, and a thread one target"
        );
        STATE.set(&self.state);
        *runner = Runner::Running(os::current());
        drop(runner);
        let _leave = Leave(self);
        work()
    }

    /// Waits until a thread is in [`run`](Self::run), and freezes it until the result is dropped.
    ///
    /// # Errors
    ///
    /// If the thread has finished, or the platform has no signals.
    pub fn freeze(&self) -> Result<Frozen<'_>, FreezeError> {
        if !SUPPORTED {
            return Err(FreezeError::Unsupported);
        }
        loop {
            let runner = lock(&self.runner);
            match *runner {
                Runner::Finished => return Err(FreezeError::Finished),
                Runner::NotStarted => {}
                Runner::Running(thread) => {
                    self.state.store(ASKED, SeqCst);
                    // SAFETY: the thread is alive, since it needs `runner` to leave `run`.
                    unsafe { os::interrupt(thread) };
                    if wait_while(&self.state, ASKED) == FROZEN {
                        return Ok(Frozen {
                            state: &self.state,
                            _runner: Some(runner),
                        });
                    }
                }
            }
            drop(runner);
            thread::sleep(POLL);
        }
    }
}

/// Keeps a thread frozen. Dropping it thaws the thread.
#[derive(Debug)]
#[must_use = "dropping this thaws the thread at once"]
pub struct Frozen<'a> {
    state: &'a AtomicU8,
    _runner: Option<MutexGuard<'a, Runner>>,
}

impl Drop for Frozen<'_> {
    fn drop(&mut self) {
        self.state.store(THAWING, SeqCst);
        wait_while(self.state, THAWING);
    }
}

/// A place in the source at which a thread takes a step: an atomic operation, a lock or a park.
pub type Place = &'static std::panic::Location<'static>;

/// Runs `work` on a new thread, and freezes it before each step for which `freezes_at` is true.
/// Each time, `meanwhile` runs on this thread. The steps of the thread's exit count too.
#[cfg(all(feature = "verify", cas_steps, not(loom)))]
pub fn at_steps(
    work: impl FnOnce() + Send,
    mut freezes_at: impl FnMut(Place) -> bool + Send,
    mut meanwhile: impl FnMut(),
) {
    type Hook<'a> = dyn FnMut(Place) + Send + 'a;

    thread_local! {
        // It has no destructor, so it still works while the others' destructors run.
        static HOOK: Cell<Option<ptr::NonNull<Hook<'static>>>> = const { Cell::new(None) };
    }
    fn on_step(place: Place) {
        if let Some(mut hook) = HOOK.take() {
            // SAFETY: the hook outlives this thread, and is out of `HOOK` while it runs.
            unsafe { hook.as_mut()(place) };
            HOOK.set(Some(hook));
        }
    }

    let state = AtomicU8::new(RUNNING);
    let hook = &mut |place| {
        if freezes_at(place) {
            halt(&state);
        }
    };
    let hooked = || {
        // SAFETY: only the lifetime changes, and `launch` waits until this thread has ended.
        let hook = unsafe { std::mem::transmute::<&mut Hook<'_>, &mut Hook<'static>>(hook) };
        HOOK.set(Some(hook.into()));
        cas_core::sync::steps::set_hook(Some(on_step));
        work();
    };
    thread::scope(|scope| {
        // The outer thread finishes only after the inner one's destructors have run.
        let outer = scope.spawn(|| crate::launch([hooked], drop, || ()));
        while !outer.is_finished() {
            if state.load(SeqCst) == FROZEN {
                let _frozen = Frozen {
                    state: &state,
                    _runner: None,
                };
                meanwhile();
            } else {
                thread::sleep(POLL);
            }
        }
    });
}

/// Stops this thread until its [`Frozen`] is dropped.
fn halt(state: &AtomicU8) {
    state.store(FROZEN, SeqCst);
    wait_while(state, FROZEN);
    state.store(RUNNING, SeqCst);
}

/// Polls, because sleeping is all that a signal handler may do to wait.
fn wait_while(state: &AtomicU8, value: u8) -> u8 {
    loop {
        match state.load(SeqCst) {
            now if now == value => thread::sleep(POLL),
            now => return now,
        }
    }
}

#[cfg(unix)]
mod os {
    use super::{ASKED, RUNNING, STATE, SeqCst, halt};
    use std::sync::Once;

    /// A `pthread_t`, which is a pointer on some systems and so not `Send`.
    pub(super) type Thread = usize;

    pub(super) fn current() -> Thread {
        // SAFETY: it has no preconditions.
        unsafe { libc::pthread_self() as Thread }
    }

    extern "C" fn on_signal(_: libc::c_int) {
        // SAFETY: `run` borrows the target for as long as the pointer is set.
        let Some(state) = (unsafe { STATE.get().as_ref() }) else {
            return;
        };
        if state.load(SeqCst) != ASKED {
            return;
        }
        if !crate::alloc::is_inside() {
            halt(state);
        } else {
            state.store(RUNNING, SeqCst);
        }
    }

    /// # Safety
    ///
    /// `thread` must be alive.
    pub(super) unsafe fn interrupt(thread: Thread) {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(|| {
            // SAFETY: zeroes are a valid `sigaction`, and the handler only uses atomics and sleeps.
            let status = unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                action.sa_sigaction = on_signal as *const () as libc::sighandler_t;
                action.sa_flags = libc::SA_RESTART;
                libc::sigaction(libc::SIGUSR1, &action, std::ptr::null_mut())
            };
            assert_eq!(status, 0, "cannot handle SIGUSR1");
        });
        // SAFETY: the caller keeps the thread alive.
        let status = unsafe { libc::pthread_kill(thread as libc::pthread_t, libc::SIGUSR1) };
        assert_eq!(status, 0, "cannot signal the thread");
    }
}

#[cfg(not(unix))]
mod os {
    pub(super) type Thread = ();

    pub(super) fn current() -> Thread {}

    pub(super) unsafe fn interrupt((): Thread) {}
}
