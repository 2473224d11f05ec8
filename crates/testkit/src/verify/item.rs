//! A payload that notices misuse.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::{fmt, ptr};

const ALIVE: u64 = 0x17E3_A11F_E17E_3A11;

/// Items made less items dropped. Only under loom: on real threads it would act as a fence.
#[cfg(loom)]
pub(crate) static LIVE: std::sync::atomic::AtomicIsize = std::sync::atomic::AtomicIsize::new(0);

/// A `u64` to store in a structure.
///
/// It fails when it is used after its drop or was never made. Under loom it also fails when it
/// passes between threads with no synchronisation, and when it is leaked or dropped twice.
pub struct Item {
    value: u64,
    mark: u64,
    #[cfg(loom)]
    cell: loom::cell::UnsafeCell<()>,
}

// SAFETY: the cell holds nothing, and is only there for loom to watch.
#[cfg(loom)]
unsafe impl Sync for Item {}

impl Item {
    /// Wraps `value`.
    #[must_use]
    pub fn new(value: u64) -> Self {
        let item = Self {
            value,
            mark: ALIVE,
            #[cfg(loom)]
            cell: loom::cell::UnsafeCell::new(()),
        };
        #[cfg(loom)]
        {
            LIVE.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            item.cell.with_mut(|_| ());
        }
        item
    }

    /// Reads the value.
    #[must_use]
    pub fn get(&self) -> u64 {
        // SAFETY: a reference is readable. Volatile, since broken code may have freed it.
        let mark = unsafe { ptr::read_volatile(&self.mark) };
        assert!(
            mark == ALIVE,
            "an item was used that is dropped, or was never made"
        );
        #[cfg(loom)]
        self.cell.with(|_| ());
        self.value
    }

    /// Reads the value, and drops the item.
    #[must_use]
    pub fn take(self) -> u64 {
        self.get()
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        let _ = self.get();
        #[cfg(loom)]
        {
            self.cell.with_mut(|_| ());
            LIVE.fetch_sub(1, std::sync::atomic::Ordering::Relaxed);
        }
        // SAFETY: a unique reference is writable. Volatile, or the store before a free is elided.
        unsafe { ptr::write_volatile(&mut self.mark, 0) }
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl Borrow<u64> for Item {
    fn borrow(&self) -> &u64 {
        let _ = self.get();
        &self.value
    }
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl Eq for Item {}

impl PartialOrd for Item {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Item {
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}

impl Hash for Item {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.get().hash(state);
    }
}

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}
