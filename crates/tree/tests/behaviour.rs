//! The behaviour that all sorted sets share.
#![cfg(not(loom))]

mod common;

use cas_tree::{LockedTree, NodeLockTree};
use common::ArcSet;

cas_testkit::set_tests!(locked_tree, LockedTree);
cas_testkit::set_tests!(node_lock_tree, NodeLockTree);
cas_testkit::set_tests!(tree_set, ArcSet);
