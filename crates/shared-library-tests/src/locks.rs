//! The four locks, raw and with guards, as one type.

use cas_locks::raw::{RawFifoLock, RawReentrantFifoLock, RawReentrantTryLock, RawTryLock};
use cas_locks::{FifoLock, ReentrantFifoLock, ReentrantTryLock, TryLock};

macro_rules! any_lock {
    (raw: $($raw:ident),*; guarded: $($guarded:ident),*) => {
        /// An enum, so that the copy that is called chooses the code.
        #[derive(Debug)]
        #[allow(missing_docs, reason = "each variant has its type's name")]
        pub enum AnyLock {
            $($raw($raw),)*
            $($guarded($guarded<()>),)*
        }

        impl AnyLock {
            /// A free lock of each type.
            pub fn all() -> Vec<Self> {
                vec![$(Self::$raw($raw::new()),)* $(Self::$guarded($guarded::new(())),)*]
            }

            pub(crate) fn with(&self, body: &mut dyn FnMut()) {
                match self {
                    $(Self::$raw(lock) => {
                        lock.acquire();
                        body();
                        lock.release().expect("the holder may release");
                    })*
                    $(Self::$guarded(lock) => {
                        let _guard = lock.lock();
                        body();
                    })*
                }
            }

            pub(crate) fn can_lock(&self) -> bool {
                match self {
                    $(Self::$raw(lock) => lock.try_acquire() && lock.release().is_ok(),)*
                    $(Self::$guarded(lock) => lock.try_lock().is_some(),)*
                }
            }

            pub(crate) fn passes_for_holder(&self) -> bool {
                match self {
                    $(Self::$raw(lock) => lock.is_owned_by_current_thread() | lock.release().is_ok(),)*
                    Self::ReentrantTryLock(lock) => lock.is_owned_by_current_thread(),
                    Self::ReentrantFifoLock(lock) => lock.is_owned_by_current_thread(),
                    Self::TryLock(_) | Self::FifoLock(_) => false,
                }
            }
        }
    };
}

any_lock! {
    raw: RawTryLock, RawReentrantTryLock, RawFifoLock, RawReentrantFifoLock;
    guarded: TryLock, ReentrantTryLock, FifoLock, ReentrantFifoLock
}
