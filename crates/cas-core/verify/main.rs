//! The structures of cas-core.

mod primitives;
mod stamped;

use std::ptr;

use cas_core::hazard::{self, Guard, Kept, Limbo};
use cas_core::sync::atomic::AtomicPtr;
use cas_core::sync::atomic::Ordering::{AcqRel, Relaxed};
use cas_testkit::verify::{Item, Structure, join, join3, warm_up};

/// A pointer to an item, which writers replace and retire.
struct Root(AtomicPtr<Item>);

impl Root {
    fn new() -> Self {
        Self(AtomicPtr::new(Box::into_raw(Box::new(Item::new(0)))))
    }

    fn replace(&self, value: u64) {
        let new: *mut Item = Box::into_raw(Box::new(Item::new(value)));
        // AcqRel: publishes the new item to the readers, and takes the old from its writer.
        let old: *mut Item = self.0.swap(new, AcqRel);
        // SAFETY: `old` is a box that this swap alone unlinked, and an item borrows nothing.
        unsafe { hazard::retire(old, 0) };
        hazard::reclaim();
    }

    fn read(&self) -> u64 {
        let mut guard: Guard = Guard::new();
        // SAFETY: the guard protects the item, and the root is never null.
        unsafe { &*guard.protect(&self.0) }.get()
    }

    fn read_kept(&self) -> u64 {
        let (_kept, item): (Kept, *mut Item) = Kept::protect(&self.0);
        // SAFETY: `_kept` protects the item, and the root is never null.
        unsafe { &*item }.get()
    }
}

impl Drop for Root {
    fn drop(&mut self) {
        // SAFETY: no call is running, and the last item was never retired.
        drop(unsafe { Box::from_raw(self.0.swap(ptr::null_mut(), Relaxed)) });
        hazard::release();
    }
}

fn guard_against_sweep() {
    warm_up(1);
    let root: Root = Root::new();
    join(|| root.replace(1), || root.read());
}

fn kept_against_sweeps() {
    warm_up(1);
    let root: Root = Root::new();
    let read_twice = || {
        assert!(root.read_kept() <= root.read_kept());
        hazard::release();
    };
    join(read_twice, || (1..=2).for_each(|value| root.replace(value)));
}

fn records_change_hands() {
    let root: Root = Root::new();
    let visit = || {
        root.read();
        hazard::release();
    };
    // Leaves one record in the pool, for the two to race for.
    visit();
    join(visit, visit);
}

fn records_are_added() {
    join(|| drop(Guard::new()), || drop(Guard::new()));
}

fn two_sweepers() {
    warm_up(1);
    let root: Root = Root::new();
    join3(|| root.read(), || root.replace(1), || root.replace(2));
}

/// A sweep inside a sweep finds haphazard taken, as one beside a frozen sweeper does.
fn while_haphazard_is_taken(work: impl FnOnce()) {
    struct OnDrop<F: FnOnce()>(Option<F>);

    impl<F: FnOnce()> Drop for OnDrop<F> {
        fn drop(&mut self) {
            self.0.take().into_iter().for_each(|work: F| work());
        }
    }
    // SAFETY: nothing links to it, and the sweep drops it on this thread before we return.
    unsafe { hazard::retire(Box::into_raw(Box::new(OnDrop(Some(work)))), 0) };
    hazard::reclaim();
}

fn guard_against_scans() {
    let root: Root = Root::new();
    while_haphazard_is_taken(|| {
        join3(|| root.read(), || root.replace(1), hazard::reclaim);
    });
}

/// Whichever comes later frees the entry, and the limbo alone drops the item.
fn limbo_against_sweep() {
    let (limbo, mut guard): (Limbo<Item>, Guard) = (Limbo::new(1), Guard::new());
    let node: *mut Item = Limbo::allocate(Item::new(1));
    guard.announce(node);
    // SAFETY: it came from `allocate`, nothing links to it, and nobody reads it.
    unsafe { limbo.retire(node) };
    drop(guard);
    join(|| drop(limbo), hazard::reclaim);
    hazard::release();
}

fn hazard() -> Structure {
    let models: [(&str, fn()); 7] = [
        ("a limbo is dropped during a sweep", limbo_against_sweep),
        ("a guard against scans", guard_against_scans),
        ("a guard against a sweep", guard_against_sweep),
        ("a kept pointer against sweeps", kept_against_sweeps),
        ("records change hands", records_change_hands),
        ("records are added", records_are_added),
        ("two sweepers", two_sweepers),
    ];
    let mut hazard: Structure = Structure::new("hazard");
    for (name, model) in models {
        hazard = hazard.loom_test(name, model).stress_test(name, 500, model);
    }
    hazard
}

fn structures() -> Vec<Structure> {
    [hazard(), stamped::stamped_u32()]
        .into_iter()
        .chain(primitives::all())
        .collect()
}

cas_testkit::verify_main!(structures);
