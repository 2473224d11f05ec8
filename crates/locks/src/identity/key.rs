//! The system's keys for thread-local storage, which all shared libraries of a process share.
//!
//! `get` and `set` take only a key that `create` returned, in any copy of this crate, and that was
//! not deleted. `delete` takes only one that no other thread has seen.

cfg_select! {
    all(unix, not(loom)) => {
        /// Android sets these bits in every key.
        const VALID: usize = if cfg!(target_os = "android") { !0 << 31 } else { 0 };

        pub(super) fn create() -> Option<usize> {
            let mut key = 0;
            // SAFETY: it only writes `key`.
            let error = unsafe { libc::pthread_key_create(&raw mut key, None) };
            (error == 0).then_some(key as usize & !VALID)
        }

        pub(super) unsafe fn delete(key: usize) {
            // SAFETY: the key is valid, and unused.
            unsafe { libc::pthread_key_delete((key | VALID) as _) };
        }

        pub(super) unsafe fn get(key: usize) -> usize {
            // SAFETY: the key is valid.
            unsafe { libc::pthread_getspecific((key | VALID) as _) }.addr()
        }

        pub(super) unsafe fn set(key: usize, value: usize) {
            let value = std::ptr::without_provenance(value);
            // SAFETY: the key is valid, and has no destructor that would follow the pointer.
            unsafe { libc::pthread_setspecific((key | VALID) as _, value) };
        }
    }
    all(windows, not(loom)) => {
        #[link(name = "kernel32")]
        unsafe extern "system" {
            safe fn TlsAlloc() -> u32;
            fn TlsFree(key: u32) -> i32;
            fn TlsGetValue(key: u32) -> usize;
            fn TlsSetValue(key: u32, value: usize) -> i32;
        }

        pub(super) fn create() -> Option<usize> {
            Some(TlsAlloc()).filter(|&key| key != u32::MAX).map(|key| key as usize)
        }

        pub(super) unsafe fn delete(key: usize) {
            // SAFETY: the key is valid, and unused.
            unsafe { TlsFree(key as u32) };
        }

        pub(super) unsafe fn get(key: usize) -> usize {
            // SAFETY: the key is valid.
            unsafe { TlsGetValue(key as u32) }
        }

        pub(super) unsafe fn set(key: usize, value: usize) {
            // SAFETY: the key is valid.
            unsafe { TlsSetValue(key as u32, value) };
        }
    }
    _ => {
        // There is one copy of the crate, so a key need only be new.
        use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

        pub(super) fn create() -> Option<usize> {
            static NEXT: AtomicUsize = AtomicUsize::new(0);
            // Each of loom's executions starts afresh.
            Some(if cfg!(loom) { 0 } else { NEXT.fetch_add(1, Relaxed) })
        }

        pub(super) unsafe fn delete(_: usize) {}

        pub(super) unsafe fn get(_: usize) -> usize {
            0
        }

        pub(super) unsafe fn set(_: usize, _: usize) {}
    }
}
