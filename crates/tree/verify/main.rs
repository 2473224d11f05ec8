//! The structures of cas-tree.

mod tree_map;

use cas_testkit::sorted_set;
use cas_testkit::verify::Structure;
use cas_testkit::verify::set::SetCall::{Contains, First, Insert, Last, Len, Remove, ToVec};
use cas_testkit::verify::set::{SetScenario, SortedSet};
use cas_tree::{LockedTree, NodeLockTree};

/// Enough keys for splits and merges of several steps. The checked builds fix the priorities.
const DEEP: &[u64] = &[10, 20, 30, 40, 50, 60, 70];

#[rustfmt::skip]
const RACES: [SetScenario; 6] = [
    ("merges meet", DEEP, &[&[Remove(30), Remove(50)], &[Remove(40), Remove(20)]]),
    ("splits meet", DEEP, &[&[Insert(35), Insert(55)], &[Insert(45), Insert(25)]]),
    ("a split follows a merge", DEEP, &[&[Remove(40), Remove(30)], &[Insert(45), Insert(40)]]),
    ("lookups below a merge", DEEP, &[&[Contains(40), First, Last], &[Remove(30), Remove(10), Remove(70)]]),
    ("a copy behind a split", DEEP, &[&[Insert(45), Remove(30)], &[ToVec]]),
    ("a copy agrees with the count", DEEP, &[&[Insert(75)], &[ToVec], &[Insert(5), Len]]),
];

fn structures() -> Vec<Structure> {
    let node_lock = RACES
        .into_iter()
        .fold(sorted_set!(NodeLockTree), SortedSet::scenario);
    vec![
        sorted_set!(LockedTree).structure(),
        node_lock.structure(),
        tree_map::structure(),
        tree_map::set_structure(),
    ]
}

cas_testkit::verify_main!(structures);
