//! The lock-free types, shared between a program and a library.
#![cfg(not(loom))]

use std::sync::Arc;

use cas_core::CasCell;
use cas_shared_library_tests::lock_free::AnyBag;
use cas_shared_library_tests::{library, program};
use cas_testkit::{in_time, together};

#[test]
fn threads_that_take_turns_in_both_copies_lose_nothing() {
    const EACH: u64 = 12_000;
    in_time(|| {
        let copies = [program(), library()];
        for bag in AnyBag::all() {
            let taken = together(4, |thread| {
                let mut taken = Vec::new();
                for burst in 0..EACH / 40 {
                    let copy = copies[(thread + burst as usize) % 2];
                    let first = thread as u64 * EACH + burst * 40;
                    (first..first + 40).for_each(|value| copy.put(&bag, value));
                    taken.extend((0..40).map(|_| copy.take(&bag).unwrap()));
                }
                taken
            });
            let mut taken = taken.concat();
            taken.sort_unstable();
            assert!(taken.into_iter().eq(0..4 * EACH), "{bag:?}");
        }
    });
}

#[test]
fn a_guard_in_one_copy_holds_against_writes_in_the_other() {
    in_time(|| {
        for (reader, writer) in [(program(), library()), (library(), program())] {
            for first_user in [reader, writer] {
                let value = Arc::new(());
                let cell = CasCell::new(value.clone());
                first_user.with_value(&cell, &mut || {});
                let mut owners = 0;
                reader.with_value(&cell, &mut || {
                    writer.store(&cell);
                    owners = Arc::strong_count(&value);
                });
                writer.store(&cell);
                assert_eq!((owners, Arc::strong_count(&value)), (2, 1));
            }
        }
    });
}

#[test]
fn an_entry_in_one_copy_holds_against_writes_in_the_other() {
    in_time(|| {
        for (reader, writer) in [(program(), library()), (library(), program())] {
            let value = Arc::new(());
            let map = cas_tree::TreeMap::from([(0, value.clone())]);
            let mut owners = 0;
            reader.with_entry(&map, &mut || {
                writer.replace(&map);
                owners = Arc::strong_count(&value);
            });
            writer.replace(&map);
            assert_eq!((owners, Arc::strong_count(&value)), (2, 1));
        }
    });
}

#[test]
fn generators_from_both_copies_stay_apart() {
    in_time(|| {
        let [ours, theirs] = [program(), library()].map(|copy| copy.generator(1));
        assert_eq!(program().draw(&ours), program().draw(&theirs));
    });
}
