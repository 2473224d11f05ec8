//! The tests that every sorted set must pass, written once.
//!
//! A type joins with [`set_tests!`](crate::set_tests) and
//! [`set_memory_tests!`](crate::set_memory_tests). It needs the methods of [`Set`], and `Debug`.
//! It may drop a removed key late, inside a later `remove`.

pub mod behaviour;
pub mod faults;
pub mod memory;

use std::borrow::Borrow;
use std::fmt::Debug;

/// What a shared set asks of its keys.
pub trait Key: Ord + Send + Sync {}

impl<T: Ord + Send + Sync> Key for T {}

/// A set type, for any key.
pub trait Family: Sized + 'static {
    /// The type for keys `T`.
    type Of<T: Key>: Set<Self, T>;
}

/// The methods that all sets share. `F` only lets a test's crate implement this for a foreign type.
#[allow(missing_docs, reason = "each calls the set's method of the same name")]
pub trait Set<F, T>:
    Default + Send + Sync + FromIterator<T> + Extend<T> + IntoIterator<Item = T>
{
    fn new() -> Self;
    fn insert(&self, key: T) -> bool;
    fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>;
    fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>;
    fn len(&self) -> usize;
    fn is_empty(&self) -> bool;
    fn fold<A>(&self, init: A, step: impl FnMut(A, &T) -> A) -> A;
    fn first(&self) -> Option<T>
    where
        T: Clone;
    fn last(&self) -> Option<T>
    where
        T: Clone;
    fn to_vec(&self) -> Vec<T>
    where
        T: Clone;
    /// The set, formatted with `{:?}`.
    fn debug(&self) -> String
    where
        T: Debug;
}

/// Declares `mod $module`, with a test for each of the named functions in each `set::$suite`.
#[doc(hidden)]
#[macro_export]
macro_rules! set_suite {
    ($module:ident, $type:ident, $runner:ident $(, $suite:ident: $($test:ident)*)*) => {
        mod $module {
            use std::borrow::Borrow;

            use super::$type;

            struct Subject;

            impl $crate::set::Family for Subject {
                type Of<T: $crate::set::Key> = $type<T>;
            }

            // A method that the type lacks would call itself.
            #[deny(unconditional_recursion)]
            impl<T: $crate::set::Key> $crate::set::Set<Subject, T> for $type<T> {
                fn new() -> Self {
                    $type::new()
                }
                fn insert(&self, key: T) -> bool {
                    $type::insert(self, key)
                }
                fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool where T: Borrow<Q> {
                    $type::remove(self, key)
                }
                fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool where T: Borrow<Q> {
                    $type::contains(self, key)
                }
                fn len(&self) -> usize {
                    $type::len(self)
                }
                fn is_empty(&self) -> bool {
                    $type::is_empty(self)
                }
                fn fold<A>(&self, init: A, step: impl FnMut(A, &T) -> A) -> A {
                    $type::fold(self, init, step)
                }
                fn first(&self) -> Option<T> where T: Clone {
                    $type::first(self)
                }
                fn last(&self) -> Option<T> where T: Clone {
                    $type::last(self)
                }
                fn to_vec(&self) -> Vec<T> where T: Clone {
                    $type::to_vec(self)
                }
                fn debug(&self) -> String where T: std::fmt::Debug {
                    format!("{self:?}")
                }
            }

            $($(#[test]
            fn $test() {
                $crate::$runner($crate::set::$suite::$test::<Subject>);
            })*)*
        }
    };
}

/// `set_tests!(lazy_set, LazySet)` runs all of [`set::behaviour`](crate::set::behaviour) and
/// [`set::faults`](crate::set::faults).
#[macro_export]
macro_rules! set_tests {
    ($module:ident, $type:ident) => {
        $crate::set_suite!($module, $type, in_time,
            behaviour:
                agrees_with_std
                every_value_is_a_key
                looks_up_by_a_borrowed_form
                keeps_the_first_of_equal_keys
                collects_extends_and_iterates
                each_race_has_one_winner
                lookups_find_a_key_whose_neighbours_churn
                traversals_see_every_key_that_stays,
            faults:
                makes_up_no_key
                odd_layouts_work
                drops_each_key_once
                survives_a_panicking_comparison
                survives_a_panicking_clone
                survives_a_panicking_fold
                survives_a_panicking_drop
                survives_a_panicking_iterator
                survives_an_inconsistent_order
                a_drop_may_call_it_again
                works_at_thread_exit
                drops_a_million_on_a_small_stack
        );
    };
}

/// `set_memory_tests!(lazy_set, LazySet)` runs all of [`set::memory`](crate::set::memory). Needs
/// the counting allocator.
#[macro_export]
macro_rules! set_memory_tests {
    ($module:ident, $type:ident) => {
        $crate::set_suite!($module, $type, alone,
            memory:
                one_key_is_cheap
                dead_nodes_do_not_stay_linked
                churn_beside_an_idle_thread_levels_off
                ended_threads_leave_nothing
                dropping_gives_memory_back
                draining_gives_memory_back
        );
    };
}
