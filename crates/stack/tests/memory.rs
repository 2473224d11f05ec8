//! The memory limits that all stacks and queues share.
#![cfg(not(loom))]

use cas_stack::{LockedStack, Stack, TreiberStack};

#[global_allocator]
static ALLOCATOR: cas_testkit::alloc::Counting = cas_testkit::alloc::Counting;

cas_testkit::bag_memory_tests!(locked_stack, LockedStack, Lifo, keeps_peak);
cas_testkit::bag_memory_tests!(stack, Stack, Lifo, keeps_peak);
cas_testkit::bag_steady_tests!(steady_stack, Stack, Lifo);
cas_testkit::bag_memory_tests!(treiber_stack, TreiberStack, Lifo);

/// What the types that keep their peak promise instead of giving it back.
macro_rules! reuse_tests {
    ($module:ident, $type:ident) => {
        mod $module {
            use cas_stack::$type as Subject;
            use cas_testkit::alloc::{live_bytes, peak_bytes, reset_peak};
            use cas_testkit::{alone, together};
            use std::sync::Barrier;

            #[test]
            #[allow(unused_mut, reason = "only `Stack` needs it")]
            fn shrinking_gives_the_peak_back() {
                alone(|| {
                    let before = live_bytes();
                    let mut stack: Subject<u64> = (0..300_000).collect();
                    (100..300_000).for_each(|_| assert!(stack.pop().is_some()));
                    assert!(live_bytes() - before > 2 << 20);
                    stack.shrink_to_fit();
                    assert!(live_bytes() - before < 16 << 10);
                });
            }

            #[test]
            fn a_producer_reuses_what_a_consumer_frees() {
                alone(|| {
                    let (stack, turn) = (Subject::<u64>::new(), Barrier::new(2));
                    let before = live_bytes();
                    reset_peak();
                    together(2, |thread| {
                        for round in 0..200 {
                            match (thread, round % 2) {
                                (0, 0) => (0..1000).for_each(|value| stack.push(value)),
                                (1, 1) => (0..1000).for_each(|_| assert!(stack.pop().is_some())),
                                _ => {}
                            }
                            turn.wait();
                        }
                    });
                    assert!(peak_bytes() - before < 128 << 10);
                });
            }
        }
    };
}

mod reuse {
    reuse_tests!(locked_stack, LockedStack);
    reuse_tests!(stack, Stack);
}
