//! Hazard pointers hold back what they protect, and nothing else.
#![cfg(not(loom))]
#![allow(deprecated)]

use std::ptr;
use std::sync::Arc;

use cas_core::hazard::{self, Guard, Kept, Limbo, Tag};
use cas_core::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use cas_testkit::drops::{Ledger, OnDrop};
use cas_testkit::{alone, at_thread_exit, panics, together};
use static_assertions::assert_not_impl_any;

assert_not_impl_any!(Guard: Send, Sync);
assert_not_impl_any!(Kept: Send, Sync);
assert_not_impl_any!(Limbo<std::rc::Rc<u8>>: Send, Sync);

// Every test runs `alone`: a sweep on another thread could take a node that this one waits for.

/// A root, and a count of whether its node is alive.
struct Root(AtomicPtr<Arc<()>>, Arc<()>);

impl Root {
    fn new() -> Self {
        let count = Arc::new(());
        Self(
            AtomicPtr::new(Box::into_raw(Box::new(count.clone()))),
            count,
        )
    }

    fn retire(&self) {
        // SAFETY: the swap unlinks a box that borrows nothing, and each test does it once.
        unsafe { hazard::retire(self.0.swap(ptr::null_mut(), SeqCst), 0) };
    }

    fn survives_a_sweep(&self) -> bool {
        hazard::reclaim();
        Arc::strong_count(&self.1) == 2
    }
}

#[test]
fn nested_guards_each_protect_until_dropped() {
    alone(|| {
        let roots: Vec<_> = (0..100).map(|_| Root::new()).collect();
        let mut guards: Vec<_> = (0..100).map(|_| Guard::new()).collect();
        for (root, guard) in roots.iter().zip(&mut guards) {
            guard.protect(&root.0);
            root.retire();
        }
        for (root, guard) in roots.iter().zip(guards) {
            assert!(root.survives_a_sweep());
            drop(guard);
            assert!(!root.survives_a_sweep());
        }
    });
}

#[test]
fn a_kept_pointer_protects_until_it_moves_or_lets_go() {
    let ways: [fn(&Root); 3] = [
        |root| drop(Kept::protect(&root.0)),
        |root| Kept::unpin(&root.0),
        |_| hazard::release(),
    ];
    alone(move || {
        for let_go in ways {
            let root = Root::new();
            drop(Kept::protect(&root.0));
            root.retire();
            assert!(root.survives_a_sweep());
            let_go(&root);
            assert!(!root.survives_a_sweep());
        }
    });
}

#[test]
fn a_thread_pins_at_most_sixteen_blocks_beside_those_in_use() {
    alone(|| {
        let roots: Vec<_> = (0..100).map(|_| Root::new()).collect();
        let in_use = Kept::protect(&roots[0].0);
        roots.iter().for_each(|root| drop(Kept::protect(&root.0)));
        roots.iter().for_each(Root::retire);
        assert!(
            roots[1..]
                .iter()
                .filter(|root| root.survives_a_sweep())
                .count()
                <= 16
        );
        hazard::release();
        assert!(roots[0].survives_a_sweep());
        drop(in_use);
    });
}

#[test]
fn notes_belong_to_one_root_and_one_tag() {
    alone(|| {
        let (first, second) = (Tag::new(), Tag::new());
        let roots: Vec<AtomicPtr<u8>> = (0..257).map(|_| AtomicPtr::default()).collect();
        let swap = |root: usize, tag, new| Kept::protect(&roots[root]).0.notes(tag)[0].replace(new);
        assert_eq!([swap(0, &first, 1), swap(256, &first, 2)], [0, 0]);
        assert_eq!([swap(0, &first, 3), swap(256, &first, 4)], [1, 2]);
        assert_eq!(swap(0, &second, 5), 0);
    });
}

#[test]
fn a_record_that_served_as_a_guard_protects_its_old_block_again() {
    alone(|| {
        let root = Root::new();
        drop(Kept::protect(&root.0));
        Kept::unpin(&root.0);
        drop(Guard::new());
        let kept = Kept::protect(&root.0);
        root.retire();
        assert!(root.survives_a_sweep());
        drop(kept);
    });
}

#[test]
fn an_ending_thread_frees_what_it_pinned() {
    alone(|| {
        let root = Root::new();
        together(1, |_| {
            drop(Kept::protect(&root.0));
            root.retire();
        });
        assert_eq!(Arc::strong_count(&root.1), 1);
    });
}

#[test]
fn an_ending_reader_frees_what_it_held_back() {
    alone(|| {
        let root = Arc::new(Root::new());
        let shared = root.clone();
        let reader = std::thread::spawn(move || {
            let mut guard = Guard::new();
            guard.protect(&shared.0);
            let writer = std::thread::spawn(move || shared.retire());
            writer.join().unwrap();
        });
        reader.join().unwrap();
        assert_eq!(Arc::strong_count(&root.1), 1);
    });
}

#[test]
fn protection_works_at_thread_exit() {
    alone(|| {
        at_thread_exit(|| {
            let (root, mut guard) = (Root::new(), Guard::new());
            guard.protect(&root.0);
            let kept = Kept::protect(&root.0);
            root.retire();
            drop(guard);
            assert!(root.survives_a_sweep());
            drop(kept);
            Kept::unpin(&root.0);
            assert!(!root.survives_a_sweep());
        });
    });
}

#[test]
fn a_limbo_drops_what_is_unprotected_and_the_rest_when_it_goes() {
    alone(|| {
        let (ledger, mut guard) = (Ledger::new(), Guard::new());
        let limbo = Limbo::new(4);
        for index in 0..10 {
            let node = Limbo::allocate(ledger.track());
            if index == 0 {
                guard.announce(node);
            }
            // SAFETY: nothing links to it, and nobody reads it.
            unsafe { limbo.retire(node) };
        }
        assert_eq!(ledger.alive(), 3);
        drop(limbo);
        drop(guard);
        hazard::reclaim();
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_limbo_survives_panicking_drops() {
    alone(|| {
        let ledger = Ledger::new();
        let limbo = Limbo::new(64);
        let fill = || {
            for value in [ledger.track(), ledger.track_panicking(), ledger.track()] {
                // SAFETY: nothing links to it, and nobody reads it.
                unsafe { limbo.retire(Limbo::allocate(value)) };
            }
        };
        fill();
        assert!(panics(|| limbo.collect()));
        fill();
        assert!(panics(move || drop(limbo)));
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn frozen_sweepers_stop_nobody_and_hold_back_only_their_own() {
    alone(|| {
        let stage = Arc::new(std::sync::Barrier::new(2));
        let retire_on_drop = |on_drop: Box<dyn Fn() + Send + Sync>| {
            // SAFETY: nothing links to it, and it borrows nothing.
            unsafe { hazard::retire(Box::into_raw(Box::new(OnDrop(on_drop))), 0) }
        };
        let freeze = |index: usize| {
            let (frozen, thaw) = (stage.clone(), Arc::new(std::sync::Barrier::new(2)));
            let thawed = thaw.clone();
            let sweeper = std::thread::spawn(move || {
                retire_on_drop(Box::new(move || _ = (frozen.wait(), thawed.wait())));
                (0..100 * index.min(1)).for_each(|_| Root::new().retire());
                hazard::reclaim();
            });
            stage.wait();
            (sweeper, thaw)
        };
        let sweepers: Vec<_> = (0..20).map(freeze).collect();

        let (protected, mut guard) = (Root::new(), Guard::new());
        guard.protect(&protected.0);
        protected.retire();
        for root in (0..2000).map(|_| Root::new()) {
            root.retire();
            assert!(!root.survives_a_sweep());
        }
        assert!(protected.survives_a_sweep());
        drop(guard);
        assert!(!protected.survives_a_sweep());
        for (sweeper, thaw) in sweepers {
            thaw.wait();
            sweeper.join().unwrap();
        }
    });
}

#[test]
fn a_drop_may_retire_more() {
    alone(|| {
        let root = Arc::new(Root::new());
        let inner = root.clone();
        // SAFETY: nothing links to it, and it borrows nothing.
        unsafe {
            hazard::retire(
                Box::into_raw(Box::new(OnDrop(Box::new(move || inner.retire())))),
                0,
            )
        };
        hazard::reclaim();
        assert!(!root.survives_a_sweep());
    });
}

#[test]
fn a_chain_of_drops_that_retire_does_not_recurse() {
    struct Link(u32, Arc<()>);
    impl Drop for Link {
        fn drop(&mut self) {
            if self.0 > 0 {
                let next = Box::new(Link(self.0 - 1, self.1.clone()));
                // SAFETY: nothing links to it, and it borrows nothing.
                unsafe { hazard::retire(Box::into_raw(next), 0) };
            }
        }
    }
    alone(|| {
        let count = Arc::new(());
        let chain = Link(100_000, count.clone());
        cas_testkit::on_small_stack(move || drop(chain));
        assert_eq!(Arc::strong_count(&count), 1);
    });
}

#[test]
fn unpin_finds_every_record_that_nested_calls_left() {
    alone(|| {
        let roots: Vec<AtomicPtr<Arc<()>>> = (0..257).map(|_| AtomicPtr::default()).collect();
        let root = Root::new();
        roots[0].store(root.0.load(SeqCst), SeqCst);
        let outer = Kept::protect(&roots[0]);
        drop(Kept::protect(&roots[0]));
        drop(Kept::protect(&roots[256]));
        drop(outer);
        Kept::unpin(&roots[0]);
        root.retire();
        assert!(!root.survives_a_sweep());
    });
}

#[test]
fn recall_finds_only_what_the_thread_still_protects() {
    alone(|| {
        let (mut first, mut second) = (Tag::new(), Tag::new());
        let root = AtomicPtr::new(&raw mut first);
        // SAFETY: both tags outlive the test, and the result is used at once.
        let recall = || unsafe { Kept::recall(&root, |tag| tag) }.map(|(_, notes)| notes[0].get());
        assert_eq!(recall(), None);
        let (kept, tag) = Kept::protect(&root);
        // SAFETY: as above.
        kept.notes(unsafe { &*tag })[0].set(7);
        assert_eq!(recall(), None);
        drop(kept);
        assert_eq!(recall(), Some(7));
        root.store(&raw mut second, SeqCst);
        assert_eq!(recall(), None);
    });
}

#[test]
fn a_leaked_guard_pins_only_its_own_node() {
    alone(|| {
        let (pinned, other) = (Root::new(), Root::new());
        let mut guard = Guard::new();
        guard.protect(&pinned.0);
        let mut leaked = std::mem::ManuallyDrop::new(guard);
        Guard::new().protect(&other.0);
        pinned.retire();
        other.retire();
        hazard::release();
        assert!(pinned.survives_a_sweep() && !other.survives_a_sweep());
        leaked.clear();
    });
}
