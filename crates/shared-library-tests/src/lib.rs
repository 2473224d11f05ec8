//! Tests with two copies of the crates in one process.
//!
//! A shared library has its own copy of every static and thread-local. This package is built both
//! into each test program and as a shared library, so each function below exists twice:
//! `program().can_lock(&lock)` runs the program's copy, and `library().can_lock(&lock)` the other.
//!
//! To add a type, add its crate to the manifest, its calls to the list below, and a file to `tests`.
//! Take the type itself as an argument: a `dyn` or a closure would run the code of its maker's copy.
#![cfg(not(loom))]

mod load;
pub mod lock_free;
pub mod locks;

use std::sync::Arc;

use cas_channel::{Receiver, Sender};
use cas_core::CasCell;
use cas_core::random::PerThreadRandom;
use lock_free::AnyBag;
use locks::AnyLock;

load::in_both_copies! {
    /// The address of a static, which tells the copies apart.
    fn address_of_a_static() -> usize {
        static STATIC: u8 = 1;
        std::ptr::from_ref(&STATIC).addr()
    }

    /// Takes the lock, runs `body`, and releases it. `body` must not unwind.
    fn with_lock(lock: &AnyLock, body: &mut dyn FnMut()) {
        lock.with(body);
    }

    /// Whether the lock could be taken at once. If so, it is released again.
    fn can_lock(lock: &AnyLock) -> bool {
        lock.can_lock()
    }

    /// Whether the lock takes the calling thread for its holder. A raw lock is then released.
    fn passes_for_holder(lock: &AnyLock) -> bool {
        lock.passes_for_holder()
    }

    /// Waits until the count is `turn`, and adds one to it.
    fn take_turn(count: &cas_locks::FifoLock<usize>, changed: &cas_locks::Condvar, turn: usize) {
        let mut count = count.lock();
        changed.wait_while(&mut count, |count| *count != turn);
        *count += 1;
        changed.notify_all();
    }

    /// Adds `value`.
    fn put(bag: &AnyBag, value: u64) {
        bag.put(value);
    }

    /// Removes some value.
    fn take(bag: &AnyBag) -> Option<u64> {
        bag.take()
    }

    /// Sends `value`, and says whether a receiver was left.
    fn send(sender: &Sender<u64>, value: u64) -> bool {
        sender.send(value).is_ok()
    }

    /// The next message, unless every sender has gone.
    fn recv(receiver: &Receiver<u64>) -> Option<u64> {
        receiver.recv().ok()
    }

    /// Runs `body` while it holds a guard on the cell's value.
    fn with_value(cell: &CasCell<Arc<()>>, body: &mut dyn FnMut()) {
        let _guard = cell.load();
        body();
    }

    /// Replaces the cell's value.
    fn store(cell: &CasCell<Arc<()>>) {
        cell.store(Arc::default());
    }

    /// Runs `body` while it holds the map's first entry.
    fn with_entry(map: &cas_tree::TreeMap<u8, Arc<()>>, body: &mut dyn FnMut()) {
        let _entry = map.first();
        body();
    }

    /// Replaces the value of key 0, so often that the old ones are collected.
    fn replace(map: &cas_tree::TreeMap<u8, Arc<()>>) {
        (0..200).for_each(|_| _ = map.insert(0, Arc::default()));
    }

    /// A new generator.
    fn generator(seed: u64) -> PerThreadRandom {
        PerThreadRandom::new(seed)
    }

    /// The next value of the calling thread's stream.
    fn draw(generator: &PerThreadRandom) -> i32 {
        generator.next_i32()
    }
}
