//! A copy-on-write array, reclaimed by haphazard.
//!
//! Our hazard pointers cannot protect the table that they are found through, so haphazard's do.
//! That relies on two facts about its insides, which is why the exact version is required:
//!
//! - It takes a spin lock only once a hazard pointer has been dropped. None is dropped here.
//! - A sweep can be kept waiting only by other sweeps that hold over 1,000 objects. Each old array
//!   is swept at once, so they hold a few. A structure's nodes would break that bound.
//!   Two running sweeps repeat each other's work only for as long as they stay in lockstep.

use std::mem::ManuallyDrop;
use std::{iter, ptr};

use haphazard::{Domain, HazardPointer};

use crate::sync::UnsafeCell;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::atomic::{AtomicBool, AtomicPtr, fence};

struct Family;

pub(super) struct Table<T> {
    /// Null stands for an empty array.
    current: AtomicPtr<Vec<T>>,
    /// As many as were ever in use at once, newest first.
    readers: AtomicPtr<Reader>,
    domain: Domain<Family>,
}

struct Reader {
    is_busy: AtomicBool,
    hazard: UnsafeCell<ManuallyDrop<HazardPointer<'static, Family>>>,
    older: *mut Reader,
}

/// The sole right to use a reader.
struct Reading(&'static Reader);

impl<T: Send + Sync> Table<T> {
    crate::const_fn! {
        pub(super) const fn new() -> Self {
            Self {
                current: AtomicPtr::new(ptr::null_mut()),
                readers: AtomicPtr::new(ptr::null_mut()),
                domain: Domain::new(&Family),
            }
        }
    }

    /// Runs a `SeqCst` fence, and then shows `look` the array.
    pub(super) fn read<R>(&'static self, look: impl FnOnce(&[T]) -> R) -> R {
        let reading = self.start_reading();
        let array = reading.protect(&self.current);
        // SAFETY: `reading` protects it.
        look(unsafe { array.as_ref() }.map_or(&[], Vec::as_slice))
    }

    /// Replaces the array by what `next` makes of it.
    pub(super) fn update(&'static self, next: impl Fn(&[T]) -> Vec<T>) {
        let reading = self.start_reading();
        let old = loop {
            let old = reading.protect(&self.current);
            // SAFETY: `reading` protects it.
            let new = next(unsafe { old.as_ref() }.map_or(&[], Vec::as_slice));
            let new = Box::into_raw(Box::new(new));
            // Release: pairs with the Acquire in `protect`.
            // No model: the array is plain memory, which loom does not watch.
            match self.current.compare_exchange(old, new, Release, Relaxed) {
                Ok(_) => break old,
                // SAFETY: the CAS failed, so the box was never shared.
                Err(_) => drop(unsafe { Box::from_raw(new) }),
            }
        };
        drop(reading);
        if !old.is_null() {
            // SAFETY: it is a box that our CAS alone unlinked, and its readers use this domain.
            unsafe { self.domain.retire_ptr::<_, Box<_>>(old) };
            self.domain.eager_reclaim();
        }
    }

    fn start_reading(&'static self) -> Reading {
        // SAFETY: readers live as long as the table.
        let follow = |link: *mut Reader| unsafe { link.as_ref() };
        // Acquire: pairs with the Release in `add_reader`.
        let newest = follow(self.readers.load(Acquire));
        // Acquire: pairs with the Release in `Reading::drop`, so the last user is done with it.
        let take = |reader: &&Reader| !reader.is_busy.swap(true, Acquire);
        let idle = iter::successors(newest, |reader| follow(reader.older)).find(take);
        Reading(idle.unwrap_or_else(|| self.add_reader()))
    }

    #[cold]
    fn add_reader(&'static self) -> &'static Reader {
        let hazard = HazardPointer::new_in_domain(&self.domain);
        let mut older = ptr::null_mut();
        let new = Box::into_raw(Box::new(Reader {
            is_busy: AtomicBool::new(true),
            hazard: UnsafeCell::new(ManuallyDrop::new(hazard)),
            older,
        }));
        // Release: pairs with the Acquire in `start_reading`.
        while let Err(newest) = self.readers.compare_exchange(older, new, Release, Relaxed) {
            older = newest;
            // SAFETY: the CAS failed, so the box is still ours.
            unsafe { (*new).older = older };
        }
        // SAFETY: readers live as long as the table.
        unsafe { &*new }
    }
}

impl Reading {
    fn protect<T>(&self, source: &AtomicPtr<T>) -> *mut T {
        let mut guess = source.load(Relaxed);
        loop {
            self.set(guess);
            // SeqCst: pairs with the fence in haphazard's sweep, and with that in `Slot::announce`.
            fence(SeqCst);
            // Acquire: pairs with the Release in `update`.
            // No model: the fence has acquired the guess, unless a new array has taken its address.
            let current = source.load(Acquire);
            if current == guess {
                return current;
            }
            guess = current;
        }
    }

    fn set<T>(&self, array: *mut T) {
        // SAFETY: the reader is ours, and `protect_raw` calls nothing that could use it too.
        (self.0.hazard).with_mut(|hazard| unsafe { (*hazard).protect_raw(array) });
    }
}

impl Drop for Reading {
    fn drop(&mut self) {
        self.set(ptr::null_mut::<u8>());
        // Release: pairs with the Acquire in `start_reading`.
        self.0.is_busy.store(false, Release);
    }
}

/// Only loom ever drops a static, after each execution.
#[cfg(loom)]
impl<T> Drop for Table<T> {
    fn drop(&mut self) {
        let (array, mut reader) = (self.current.load(Relaxed), self.readers.load(Relaxed));
        // SAFETY: the model's threads have ended, and each box is linked once.
        unsafe {
            drop((!array.is_null()).then(|| Box::from_raw(array)));
            while !reader.is_null() {
                reader = Box::from_raw(reader).older;
            }
        }
    }
}
