//! What a stack or queue does, also with awkward elements and in awkward places.

use std::cell::Cell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{iter, thread};

use proptest::collection::vec;
use proptest::prelude::any;

use super::{Bag, Order};
use crate::drops::{Ledger, OnDrop, Tracked};
use crate::{at_thread_exit, for_all, on_small_stack, panics, together};

/// Empties `bag`, and returns its values oldest first.
fn drain<B: Bag, T: Send>(bag: &B::Of<T>) -> Vec<T> {
    let mut values: Vec<_> = iter::from_fn(|| B::pop(bag)).collect();
    if B::ORDER == Order::Lifo {
        values.reverse();
    }
    values
}

fn round_trip<B: Bag, T: Send + PartialEq + Debug>(count: usize, make: impl Fn(usize) -> T) {
    let bag = B::new::<T>();
    (0..count).for_each(|index| B::push(&bag, make(index)));
    assert!(drain::<B, T>(&bag).into_iter().eq((0..count).map(&make)));
    assert!(B::is_empty(&bag));
    // Left for the drop.
    B::push(&bag, make(0));
}

/// Runs of pushes and pops, long enough to cross blocks, match a `VecDeque`.
pub fn agrees_with_std<B: Bag>() {
    for_all(vec((any::<bool>(), 1..150_usize), 0..40), |runs| {
        let (bag, mut model) = (B::new(), VecDeque::new());
        let calls = runs
            .into_iter()
            .flat_map(|(push, count)| iter::repeat_n(push, count));
        for (value, push) in calls.enumerate() {
            if push {
                B::push(&bag, value);
                model.push_back(value);
            } else if B::ORDER == Order::Fifo {
                assert_eq!(B::pop(&bag), model.pop_front());
            } else {
                assert_eq!(B::pop(&bag), model.pop_back());
            }
            assert_eq!(B::is_empty(&bag), model.is_empty());
        }
        assert_eq!(model, drain::<B, usize>(&bag));
    });
}

/// Four producers and four consumers pass each value once, and a queue keeps each producer's order.
pub fn threads_lose_and_repeat_nothing<B: Bag>() {
    const EACH: usize = 20_000;
    let bag = B::new::<Box<usize>>();
    let taken = together(8, |index| {
        if index < 4 {
            (0..EACH).for_each(|n| B::push(&bag, Box::new(index * EACH + n)));
            return Vec::new();
        }
        let attempt = || B::pop(&bag).or_else(|| (thread::yield_now(), None).1);
        iter::repeat_with(attempt)
            .flatten()
            .take(EACH)
            .map(|value| *value)
            .collect()
    });
    if B::ORDER == Order::Fifo {
        for (seen, producer) in taken.iter().flat_map(|seen| iter::repeat(seen).zip(0..4)) {
            assert!(
                seen.iter()
                    .filter(|&value| value / EACH == producer)
                    .is_sorted()
            );
        }
    }
    let mut all = taken.concat();
    all.sort_unstable();
    assert!(all.into_iter().eq(0..4 * EACH));
    assert!(B::is_empty(&bag));
}

/// A thread takes turns among more instances than it can cache anything for.
pub fn many_instances_stay_apart<B: Bag>() {
    for count in [2, 9, 50] {
        let bags: Vec<_> = (0..count).map(|_| Box::new(B::new())).collect();
        for (round, index) in (0..300).flat_map(|round| iter::repeat(round).zip(0..count)) {
            B::push(&bags[index], (index, round));
            assert!(!B::is_empty(&bags[index]));
        }
        for (index, bag) in bags.iter().enumerate() {
            assert!(
                drain::<B, _>(bag)
                    .into_iter()
                    .eq(iter::repeat(index).zip(0..300))
            );
        }
    }
}

/// Nothing that a thread remembers of an instance applies to a later one at the same address, even
/// if another thread dropped the first.
pub fn short_lived_instances_stay_apart<B: Bag>() {
    let mut bag = B::new::<usize>();
    let (to_other, jobs) = std::sync::mpsc::channel::<B::Of<usize>>();
    let (to_us, results) = std::sync::mpsc::channel::<B::Of<usize>>();
    thread::scope(|scope| {
        scope.spawn(move || {
            for old in jobs {
                drop(old);
                let new = B::new::<usize>();
                B::push(&new, 0);
                to_us.send(new).expect("the test is waiting");
            }
        });
        for _ in 0..50 {
            to_other.send(bag).expect("the other thread is waiting");
            bag = results.recv().expect("the other thread answers");
            (1..5).for_each(|value| B::push(&bag, value));
            assert_eq!(drain::<B, usize>(&bag), [0, 1, 2, 3, 4]);
        }
        drop(to_other);
    });
}

/// Types with no zero value work, as do borrowed ones and those that are not `Sync`.
pub fn makes_up_no_value<B: Bag>() {
    let never = B::new::<Infallible>();
    assert!(B::is_empty(&never) && B::pop(&never).is_none());
    let local: Vec<usize> = (0..100).collect();
    round_trip::<B, &usize>(100, |index| &local[index]);
    round_trip::<B, Cell<usize>>(100, Cell::new);
}

/// Zero-sized, over-aligned and very large elements work, and no block goes on the call stack.
pub fn odd_layouts_work<B: Bag>() {
    #[derive(Debug, PartialEq)]
    #[repr(align(512))]
    struct Aligned(usize);
    #[derive(Debug, PartialEq)]
    #[repr(align(4096))]
    struct Nothing;

    round_trip::<B, ()>(5000, |_| ());
    round_trip::<B, Nothing>(100, |_| Nothing);
    round_trip::<B, u8>(5000, |index| index as u8);
    round_trip::<B, Aligned>(100, Aligned);
    // Unoptimised code copies an element a few dozen times, but a block of them would not fit.
    round_trip::<B, [u8; 1 << 17]>(200, |index| [index as u8; 1 << 17]);
}

/// A call takes the call stack of a few items, even in unoptimised code.
pub fn large_items_need_little_call_stack<B: Bag>() {
    fn pass<B: Bag, const SIZE: usize>() {
        let bag = B::new::<[u8; SIZE]>();
        (0..40).for_each(|_| B::push(&bag, [7; SIZE]));
        (0..30).for_each(|_| assert!(B::pop(&bag).is_some_and(|item| item[0] == 7)));
    }
    let thread = std::thread::Builder::new().stack_size(1 << 20);
    thread.spawn(pass::<B, 40_000>).unwrap().join().unwrap();
}

/// Popped or left behind, small or large, each value is dropped once, by the time its bag is.
pub fn drops_each_value_once<B: Bag>() {
    fn with_padding<B: Bag, const PADDING: usize>() {
        let ledger = Ledger::new();
        let bag = B::new::<(Tracked<'_>, [u8; PADDING])>();
        together(3, |_| {
            for round in 0..2000 {
                B::push(&bag, (ledger.track(), [0; PADDING]));
                if round % 2 == 0 {
                    assert!(B::pop(&bag).is_some());
                }
            }
        });
        assert_eq!(ledger.alive(), 3000);
        drop(bag);
        ledger.assert_each_dropped_once();
    }
    with_padding::<B, 0>();
    with_padding::<B, 2000>();
}

/// A panic in a popped value's drop harms nothing, and one in the bag's own drop loses nothing.
pub fn survives_a_panicking_drop<B: Bag>() {
    let ledger = Ledger::new();
    let bag = B::new::<Tracked<'_>>();
    B::push(&bag, ledger.track_panicking());
    assert!(panics(|| B::pop(&bag)));
    for index in 0..200 {
        B::push(
            &bag,
            if index == 100 {
                ledger.track_panicking()
            } else {
                ledger.track()
            },
        );
    }
    assert!(panics(|| drop(bag)));
    ledger.assert_each_dropped_once();
}

/// An element's drop may push to and pop from the bag that held it.
pub fn a_drop_may_call_it_again<B: Bag>() {
    let bag = Arc::new(B::new());
    let calls = Arc::new(AtomicUsize::new(0));
    for _ in 0..100 {
        let (weak, calls) = (Arc::downgrade(&bag), calls.clone());
        let again = move || {
            let bag = weak.upgrade().expect("the bag is alive");
            B::push(&bag, None);
            calls.fetch_add(usize::from(!B::is_empty(&bag)), Relaxed);
            drop(B::pop(&bag));
        };
        B::push(&bag, Some(OnDrop(Box::new(again))));
    }
    while B::pop(&bag).is_some() {}
    assert_eq!(calls.load(Relaxed), 100);
}

/// A value of no size is still dropped, once.
pub fn drops_zero_sized_values<B: Bag>() {
    thread_local!(static DROPS: Cell<usize> = const { Cell::new(0) });
    struct Nothing;

    impl Drop for Nothing {
        fn drop(&mut self) {
            DROPS.set(DROPS.get() + 1);
        }
    }
    let (bag, before) = (B::new(), DROPS.get());
    (0..5000).for_each(|_| B::push(&bag, Nothing));
    (0..100).for_each(|_| drop(B::pop(&bag)));
    assert_eq!(DROPS.get() - before, 100);
    drop(bag);
    assert_eq!(DROPS.get() - before, 5000);
}

/// One bag's drop runs those of others, which use the same state of the thread.
pub fn may_hold_its_own_kind<B: Bag>() {
    let ledger = Ledger::new();
    let outer = B::new::<Box<B::Of<Tracked<'_>>>>();
    for _ in 0..100 {
        let inner = Box::new(B::new());
        (0..100).for_each(|_| B::push(&inner, ledger.track()));
        B::push(&outer, inner);
    }
    drop(outer);
    ledger.assert_each_dropped_once();
}

/// Every call works in a thread-local's destructor.
pub fn works_at_thread_exit<B: Bag>() {
    let bag = Arc::new(B::new());
    let shared = Arc::clone(&bag);
    at_thread_exit(move || {
        (0..200).for_each(|value| B::push(&shared, value));
        (0..100).for_each(|_| assert!(B::pop(&shared).is_some() && !B::is_empty(&shared)));
        round_trip::<B, usize>(100, |index| index);
    });
    assert_eq!(drain::<B, usize>(&bag).len(), 300);
}

/// Dropping does not recurse.
pub fn drops_a_million_on_a_small_stack<B: Bag>() {
    let counter = Arc::new(());
    let bag = B::new::<Arc<()>>();
    (0..1_000_000).for_each(|_| B::push(&bag, Arc::clone(&counter)));
    on_small_stack(move || drop(bag));
    assert_eq!(Arc::strong_count(&counter), 1);
}
