//! The sorted sets.

use cas_core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use cas_list::{CoarseSet, HandOverHandSet, LazySet, LockFreeSet};
use cas_testkit::sorted_set;
use cas_testkit::verify::set::SetCall::{Contains, Insert, Remove, ToVec};
use cas_testkit::verify::set::{LockFree, SetScenario};
use cas_testkit::verify::{Item, Structure, join, warm_up};

/// Checks what `len` does promise: it counts the key that stays, and no key twice.
macro_rules! len_is_bounded {
    ($type:ident) => {
        || {
            warm_up(3);
            let set = $type::from([1, 2, 3].map(Item::new));
            let (len, _) = join(|| set.len(), || set.remove(&2));
            assert!((2..=3).contains(&len), "`len` gave {len}");
        }
    };
}

/// The reader gets to the new node through a link that the remover wrote.
const PASSED_ON: SetScenario = (
    "a removal passes a new node on",
    &[1],
    &[&[Remove(1)], &[Insert(2)], &[Contains(2)]],
);

/// A lookup that sees only the mark still sees all that came before the removal.
fn a_mark_publishes() {
    warm_up(1);
    let (set, message) = (LazySet::from([1]), AtomicBool::new(false));
    let send = || {
        message.store(true, Relaxed);
        set.remove(&1)
    };
    join(|| assert!(set.contains(&1) || message.load(Relaxed)), send);
}

pub(super) fn structures() -> Vec<Structure> {
    let lazy = sorted_set!(LazySet)
        .lock_free(LockFree::Searches)
        .without_snapshots()
        .hazard_pointers(1)
        .scenario((
            "a lookup between the mark and the unlinking",
            &[1],
            &[&[ToVec, Contains(1)], &[Remove(1)]],
        ))
        .scenario(PASSED_ON);
    let lock_free = sorted_set!(LockFreeSet)
        .lock_free(LockFree::Everything)
        .without_snapshots()
        .hazard_pointers(3)
        .scenario((
            "a successor is replaced before the mark",
            &[1],
            &[&[Remove(1), Contains(2)], &[Insert(2)]],
        ))
        .scenario(PASSED_ON);
    vec![
        sorted_set!(CoarseSet).structure(),
        sorted_set!(HandOverHandSet).structure(),
        lazy.structure()
            .loom_test("len is bounded", len_is_bounded!(LazySet))
            .loom_test("a mark publishes", a_mark_publishes),
        lazy.len_is_no_snapshot("LazySet::len as a snapshot"),
        lock_free
            .structure()
            .loom_test("len is bounded", len_is_bounded!(LockFreeSet)),
        lock_free.len_is_no_snapshot("LockFreeSet::len as a snapshot"),
    ]
}
