//! `TreeMap` at its real node sizes. Most tests run twice: with keys that the nodes hold inline, and
//! with keys that they point to.
#![cfg(not(loom))]

/// Makes a test of each generic function, for both kinds of key.
macro_rules! for_both_keys {
    ($($test:ident)*) => {
        mod inline {
            $(#[test] fn $test() { cas_testkit::in_time(super::$test::<u64>); })*
        }
        mod boxed {
            $(#[test] fn $test() { cas_testkit::in_time(super::$test::<Box<u64>>); })*
        }
    };
}

mod faults;
mod model;
mod threads;

use std::borrow::Borrow;
use std::fmt::Debug;

trait Key: Ord + Clone + Debug + From<u64> + Borrow<u64> + Send + Sync + 'static {
    fn number(&self) -> u64 {
        *self.borrow()
    }
}

impl Key for u64 {}
impl Key for Box<u64> {}

fn numbers<K: Key>(entry: cas_tree::Entry<'_, K, u64>) -> (u64, u64) {
    (entry.key().number(), *entry.value())
}
