//! The tests that every stack and queue must pass, written once.
//!
//! A type joins with [`bag_tests!`](crate::bag_tests) and
//! [`bag_memory_tests!`](crate::bag_memory_tests). It needs `new`, `push`, `pop` and `is_empty`;
//! wrap it if its own differ.

pub mod behaviour;
pub mod memory;

/// The order in which values come out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    /// A queue.
    Fifo,
    /// A stack.
    Lifo,
}

/// A stack or queue type, for any element.
pub trait Bag: 'static {
    /// The type for elements `T`.
    type Of<T: Send>: Send + Sync;
    /// The order in which values come out.
    const ORDER: Order;

    /// An empty one.
    fn new<T: Send>() -> Self::Of<T>;
    /// Adds a value.
    fn push<T: Send>(bag: &Self::Of<T>, value: T);
    /// Removes a value.
    fn pop<T: Send>(bag: &Self::Of<T>) -> Option<T>;
    /// Whether it holds none.
    fn is_empty<T: Send>(bag: &Self::Of<T>) -> bool;
}

/// Declares `mod $module`, with a test for each of the named functions in `bag::$suite`.
#[doc(hidden)]
#[macro_export]
macro_rules! bag_suite {
    ($module:ident, $type:ident, $order:ident, $suite:ident, $runner:ident: $($test:ident)*) => {
        mod $module {
            struct Subject;

            impl $crate::bag::Bag for Subject {
                type Of<T: Send> = super::$type<T>;
                const ORDER: $crate::bag::Order = $crate::bag::Order::$order;

                fn new<T: Send>() -> Self::Of<T> {
                    super::$type::new()
                }
                fn push<T: Send>(bag: &Self::Of<T>, value: T) {
                    bag.push(value)
                }
                fn pop<T: Send>(bag: &Self::Of<T>) -> Option<T> {
                    bag.pop()
                }
                fn is_empty<T: Send>(bag: &Self::Of<T>) -> bool {
                    bag.is_empty()
                }
            }

            $(#[test]
            fn $test() {
                $crate::$runner($crate::bag::$suite::$test::<Subject>);
            })*
        }
    };
}

/// `bag_tests!(queue, Queue, Fifo)` runs all of [`bag::behaviour`](crate::bag::behaviour).
#[macro_export]
macro_rules! bag_tests {
    ($module:ident, $type:ident, $order:ident) => {
        $crate::bag_suite!($module, $type, $order, behaviour, in_time:
            agrees_with_std
            threads_lose_and_repeat_nothing
            many_instances_stay_apart
            short_lived_instances_stay_apart
            makes_up_no_value
            odd_layouts_work
            large_items_need_little_call_stack
            drops_each_value_once
            survives_a_panicking_drop
            a_drop_may_call_it_again
            drops_zero_sized_values
            may_hold_its_own_kind
            works_at_thread_exit
            drops_a_million_on_a_small_stack
        );
    };
}

/// `bag_memory_tests!(queue, Queue, Fifo)` runs all of [`bag::memory`](crate::bag::memory). Add
/// `keeps_peak` for a type that keeps its peak until dropped. Needs the counting allocator.
#[macro_export]
macro_rules! bag_memory_tests {
    ($module:ident, $type:ident, $order:ident) => {
        $crate::bag_memory_tests!($module, $type, $order, keeps_peak, draining_gives_memory_back);
    };
    ($module:ident, $type:ident, $order:ident, keeps_peak $(, $more:ident)*) => {
        $crate::bag_suite!($module, $type, $order, memory, alone:
            one_item_is_cheap
            one_large_item_is_cheap
            churn_beside_an_idle_thread_levels_off
            ended_threads_leave_nothing
            dropping_gives_memory_back
            idle_threads_hold_little
            $($more)*
        );
    };
}

/// `bag_steady_tests!(steady, Queue, Fifo)` runs what the types to pick promise about a steady state.
/// Needs the counting allocator.
#[macro_export]
macro_rules! bag_steady_tests {
    ($module:ident, $type:ident, $order:ident) => {
        $crate::bag_suite!($module, $type, $order, memory, alone:
            a_trickle_keeps_little
            a_level_backlog_allocates_nothing
            bursts_allocate_nothing
        );
    };
}
