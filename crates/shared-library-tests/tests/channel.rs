//! A channel, shared between a program and a library.
#![cfg(not(loom))]

use std::time::Duration;
use std::{iter, thread};

use cas_shared_library_tests::{library, program};
use cas_testkit::{in_time, launch, together};

#[test]
fn threads_that_sleep_in_one_copy_are_woken_from_the_other() {
    const EACH: u64 = 2000;
    in_time(|| {
        let copy = |turn: u64| [program(), library()][turn as usize % 2];
        for (sender, receiver) in [cas_channel::bounded(1), cas_channel::unbounded()] {
            let producers = (0..).zip(iter::repeat_n(sender, 3)).map(|(id, sender)| {
                move || {
                    for value in id * EACH..(id + 1) * EACH {
                        assert!(copy(value / 7).send(&sender, value));
                        if value % 101 == 0 {
                            thread::sleep(Duration::from_millis(1));
                        }
                    }
                }
            });
            let consume = |_| Vec::from_iter((0..).map_while(|it| copy(it).recv(&receiver)));
            let mut taken = launch(producers, drop, || together(3, consume)).0.concat();
            taken.sort_unstable();
            assert!(taken.into_iter().eq(0..3 * EACH));
        }
    });
}
