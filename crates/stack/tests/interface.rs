//! What the stacks offer beyond `push` and `pop`.
#![cfg(not(loom))]

use std::cell::Cell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::MutexGuard;

use cas_testkit::drops::Ledger;
use cas_testkit::{in_time, panics, together};
use static_assertions::{assert_impl_all, assert_not_impl_any};

macro_rules! interface_tests {
    ($module:ident, $type:ident $(, $more:item)*) => {
        mod $module {
            use super::*;
            use cas_stack::$type as Subject;

            assert_impl_all!(Subject<Cell<u8>>: Send, Sync, Default, UnwindSafe, RefUnwindSafe);
            assert_not_impl_any!(Subject<Rc<u8>>: Send, Sync);
            assert_not_impl_any!(Subject<MutexGuard<'static, u8>>: Send, Sync);

            #[test]
            fn collects_upwards_and_iterates_downwards() {
                let mut stack: Subject<u8> = (1..=3).collect();
                stack.extend([4, 5]);
                assert!(stack.into_iter().eq([5, 4, 3, 2, 1]));
            }

            assert_not_impl_any!(cas_stack::TryIter<'static, Subject<Rc<u8>>>: Send, Sync);

            #[test]
            fn try_iter_takes_only_what_it_yields_and_resumes() {
                let stack = Subject::from([1, 2, 3]);
                assert_eq!(stack.try_iter().next(), Some(3));
                let mut values = stack.try_iter();
                stack.push(4);
                assert!(values.by_ref().eq([4, 2, 1]));
                stack.push(5);
                assert!(values.eq([5]));
            }

            #[test]
            fn a_half_used_iterator_drops_the_rest() {
                let ledger = Ledger::new();
                let mut values = (0..9).map(|_| ledger.track()).collect::<Subject<_>>().into_iter();
                assert_eq!(values.next().map(|value| value.id()), Some(8));
                drop(values);
                ledger.assert_each_dropped_once();
            }

            #[test]
            fn keeps_what_a_panicking_iterator_gave() {
                let mut stack = Subject::new();
                assert!(panics(|| stack.extend((0..9).inspect(|&n| assert!(n < 3)))));
                assert!(stack.into_iter().eq([2, 1, 0]));
            }

            #[test]
            fn debug_asks_nothing_of_the_values() {
                struct Opaque;
                let stack = Subject::new();
                let empty = format!("{stack:?}");
                stack.push(Opaque);
                assert!(empty.starts_with(stringify!($type)) && empty != format!("{stack:?}"));
            }

            /// More threads than anything has a place for, in waves that inherit from each other.
            #[test]
            fn a_static_serves_crowds() {
                static STACK: Subject<usize> = Subject::new();
                in_time(|| {
                    for _ in 0..3 {
                        let taken = together(40, |thread| {
                            (0..300).for_each(|n| STACK.push(thread * 300 + n));
                            (0..300).map(|_| STACK.pop().unwrap()).collect::<Vec<_>>()
                        });
                        let mut all = taken.concat();
                        all.sort_unstable();
                        assert!(all.into_iter().eq(0..40 * 300) && STACK.is_empty());
                    }
                });
            }

            $($more)*
        }
    };
}

macro_rules! shrinking_test {
    () => {
        #[test]
        #[allow(unused_mut, reason = "only `Stack` needs it")]
        fn shrinking_keeps_the_values_and_their_order() {
            let ledger = Ledger::new();
            let mut stack: Subject<_> = (0..500).map(|_| ledger.track()).collect();
            together(2, |_| (0..200).for_each(|_| drop(stack.pop())));
            stack.shrink_to_fit();
            assert_eq!(ledger.alive(), 100);
            stack.push(ledger.track());
            let ids = stack.into_iter().map(|value| value.id());
            assert!(ids.eq((0..100).chain([500]).rev()));
            ledger.assert_each_dropped_once();
        }
    };
}

interface_tests!(locked_stack, LockedStack, shrinking_test! {});
interface_tests!(stack, Stack, shrinking_test! {});
interface_tests!(treiber_stack, TreiberStack);
