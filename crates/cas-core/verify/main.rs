//! The structures of cas-core.

mod primitives;
mod stamped;

use std::ptr;

use cas_core::hazard::{self, Guard, Limbo};
use cas_core::sync::atomic::AtomicPtr;
use cas_core::sync::atomic::Ordering::{AcqRel, Relaxed};
use cas_testkit::verify::{Item, Structure, join, join3, unexplored, warm_up};

/// A pointer to an item, which writers replace and retire.
struct Root(AtomicPtr<Item>);

impl Root {
    fn new() -> Self {
        Self(AtomicPtr::new(Box::into_raw(Box::new(Item::new(0)))))
    }

    fn replace(&self, value: u64) {
        let new = Box::into_raw(Box::new(Item::new(value)));
        // AcqRel: publishes the new item to the readers, and takes the old from its writer.
        let old = self.0.swap(new, AcqRel);
        // SAFETY: `old` is a box that this swap alone unlinked, and an item borrows nothing.
        unsafe { hazard::retire(old, 0) };
        hazard::reclaim();
    }

    fn read(&self) -> u64 {
        let mut guard = Guard::new();
        // SAFETY: the guard protects the item, and the root is never null.
        unsafe { &*guard.protect(&self.0) }.get()
    }

    #[allow(deprecated)]
    fn read_kept(&self) -> u64 {
        let (_kept, item) = hazard::Kept::protect(&self.0);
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
    let root = Root::new();
    join(|| root.replace(1), || root.read());
}

fn kept_against_sweeps() {
    warm_up(1);
    let root = Root::new();
    let read_twice = || {
        assert!(root.read_kept() <= root.read_kept());
        hazard::release();
    };
    join(read_twice, || (1..=2).for_each(|value| root.replace(value)));
}

/// Each of the two that race for a free record must get its own.
fn records_change_hands() {
    hazard::release();
    let visit = |address: usize| {
        let (node, mut guard) = (ptr::without_provenance_mut::<u8>(address), Guard::new());
        guard.announce(node);
        assert!(hazard::is_announced(node));
        drop(guard);
        hazard::release();
    };
    unexplored(|| visit(1));
    join(|| visit(1), || visit(3));
}

fn records_are_added() {
    join(|| drop(Guard::new()), || drop(Guard::new()));
}

fn two_sweepers() {
    warm_up(1);
    let root = Root::new();
    join3(|| root.read(), || root.replace(1), || root.replace(2));
}

/// The second sweep takes from the pool what the first has had to leave.
fn guard_against_scans() {
    warm_up(1);
    let root = Root::new();
    join3(|| root.read(), || root.replace(1), hazard::reclaim);
}

/// A reader's record goes to another thread, or is skipped by a scan.
fn reader_leaves() {
    warm_up(1);
    let root = Root::new();
    let read_and_leave = || {
        root.read();
        hazard::release();
    };
    join(read_and_leave, || root.replace(1));
}

/// Under loom eight guards fill a page.
fn page_is_added_under_a_scan() {
    let root = Root::new();
    let _guards = unexplored(|| [(); 8].map(|()| Guard::new()));
    join(|| root.replace(1), || root.read());
}

/// The old table is freed while a scan may be reading it.
fn page_closes_under_a_scan() {
    let guards = unexplored(|| [(); 10].map(|()| Guard::new()));
    let drop_and_leave = || {
        drop(guards);
        hazard::release();
    };
    join(drop_and_leave, || {
        hazard::is_announced(ptr::dangling::<u8>())
    });
}

fn guard_against_limbo() {
    warm_up(1);
    let (limbo, root) = (Limbo::new(1), AtomicPtr::new(Limbo::allocate(Item::new(1))));
    let read = || {
        let mut guard = limbo.guard();
        // SAFETY: the guard protects the item.
        unsafe { guard.protect(&root).as_ref() }.map(Item::get)
    };
    // SAFETY: it came from `allocate`, and this swap alone unlinks it.
    let retire = || unsafe { limbo.retire(root.swap(ptr::null_mut(), AcqRel)) };
    join3(read, retire, || limbo.collect());
}

fn hazard() -> Structure {
    let models: [(&str, fn()); 10] = [
        ("a guard against a limbo", guard_against_limbo),
        ("a guard against scans", guard_against_scans),
        ("a guard against a sweep", guard_against_sweep),
        ("a kept pointer against sweeps", kept_against_sweeps),
        ("a reader leaves", reader_leaves),
        ("records change hands", records_change_hands),
        ("records are added", records_are_added),
        ("a page is added under a scan", page_is_added_under_a_scan),
        ("a page closes under a scan", page_closes_under_a_scan),
        ("two sweepers", two_sweepers),
    ];
    let mut hazard = Structure::new("hazard");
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
