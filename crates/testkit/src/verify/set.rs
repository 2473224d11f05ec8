//! The checks of a sorted set, written once. A type joins with [`sorted_set!`](crate::sorted_set).

use std::collections::BTreeSet;
use std::fmt;

use cas_check::Draw;
use cas_check::models::Set;
pub use cas_check::models::{SetCall, SetReply};

use super::spec::{Kind, Spec};
use super::structure::{Check, Structure};

use SetCall::{Contains, First, Insert, IsEmpty, Last, Len, Remove, ToVec};

/// Describes a set type of [`Item`](crate::verify::Item)s: `sorted_set!(LockedTree).structure()`.
///
/// Until a method of [`SortedSet`] says otherwise, every call is linearizable and may block.
#[macro_export]
macro_rules! sorted_set {
    ($type:ident) => {{
        use $crate::verify::Item;
        use $crate::verify::set::{SetCall as Call, SetReply as Reply, SortedSet};

        let apply = |set: &$type<Item>, call: &Call| match *call {
            Call::Insert(key) => Reply::Bool(set.insert(Item::new(key))),
            Call::Remove(key) => Reply::Bool(set.remove(&key)),
            Call::Contains(key) => Reply::Bool(set.contains(&key)),
            Call::IsEmpty => Reply::Bool(set.is_empty()),
            Call::Len => Reply::Count(set.len()),
            Call::First => Reply::Item(set.first().map(Item::take)),
            Call::Last => Reply::Item(set.last().map(Item::take)),
            Call::ToVec => Reply::Items(set.to_vec().iter().map(Item::get).collect()),
            _ => unreachable!("no kind makes {call:?}"),
        };
        SortedSet::new(stringify!($type), $type::<Item>::new, apply)
    }};
}

/// Which of a set's calls finish beside a frozen thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LockFree {
    /// None.
    Nothing,
    /// `contains` and the traversals.
    Searches,
    /// All.
    Everything,
}

/// A loom scenario: its name, the keys at its start, and each thread's calls.
pub type SetScenario = (&'static str, &'static [u64], &'static [&'static [SetCall]]);

/// The races on single keys that every set must survive.
#[rustfmt::skip]
const RACES: [SetScenario; 6] = [
    ("two inserts into one gap", &[1], &[&[Insert(2)], &[Insert(3)]]),
    ("an insert behind a removal", &[1], &[&[Insert(2)], &[Remove(1)]]),
    ("neighbours are removed", &[1, 2], &[&[Remove(1)], &[Remove(2)]]),
    ("one key is removed twice", &[1], &[&[Remove(1)], &[Remove(1)]]),
    ("a lookup among removals", &[1, 2, 3], &[&[Contains(3)], &[Remove(1), Remove(2)]]),
    ("a key comes back", &[1], &[&[Contains(1)], &[Remove(1), Insert(1)]]),
];

/// Start keys, and updates that can mislead a call which reads the whole set meanwhile.
#[rustfmt::skip]
const UPDATES: [(&str, &[u64], &[SetCall]); 4] = [
    ("a key moves down", &[2], &[Insert(1), Remove(2)]),
    ("a key moves up", &[2], &[Insert(3), Remove(2)]),
    ("the first key becomes the last", &[1, 2], &[Remove(1), Insert(3)]),
    ("the last keys go", &[1, 2, 3], &[Remove(2), Remove(3)]),
];

/// A set type, and what it claims.
#[must_use]
pub struct SortedSet<S> {
    name: &'static str,
    make: fn() -> S,
    apply: fn(&S, &SetCall) -> SetReply,
    lock_free: LockFree,
    snapshots: bool,
    hazard_pointers: usize,
    races: Vec<SetScenario>,
}

fn inserts(keys: &[u64]) -> Vec<SetCall> {
    keys.iter().copied().map(Insert).collect()
}

fn one_of<const N: usize>(draw: &mut Draw, calls: [SetCall; N]) -> SetCall {
    calls[draw.below(N as u64) as usize]
}

/// Looks up each key that was ever inserted.
fn look_up_inserted(calls: &[SetCall]) -> Vec<SetCall> {
    let inserted = calls.iter().filter_map(|call| match call {
        Insert(key) => Some(*key),
        _ => None,
    });
    BTreeSet::from_iter(inserted)
        .into_iter()
        .map(Contains)
        .collect()
}

impl<S: Send + Sync + 'static> SortedSet<S> {
    /// `make` gives an empty set, and `apply` makes one call on it.
    pub fn new(name: &'static str, make: fn() -> S, apply: fn(&S, &SetCall) -> SetReply) -> Self {
        Self {
            name,
            make,
            apply,
            lock_free: LockFree::Nothing,
            snapshots: true,
            hazard_pointers: 0,
            races: RACES.to_vec(),
        }
    }

    /// Claims that `calls` are lock-free.
    pub fn lock_free(mut self, calls: LockFree) -> Self {
        self.lock_free = calls;
        self
    }

    /// Claims of a traversal only that it ascends, and sees each key as that key was at some
    /// instant of the call. So it has every key that stays, and none that stays away.
    pub fn without_snapshots(mut self) -> Self {
        self.snapshots = false;
        self
    }

    /// See [`Spec::hazard_pointers`].
    pub fn hazard_pointers(mut self, count: usize) -> Self {
        self.hazard_pointers = count;
        self
    }

    /// Adds a loom scenario.
    pub fn scenario(mut self, race: SetScenario) -> Self {
        self.races.push(race);
        self
    }

    /// The set's row of the table.
    pub fn structure(&self) -> Structure {
        let row = Structure::new(self.name);
        row.spec(self.single_keys()).spec(self.whole_set())
    }

    /// A control called `name`, which shows that `len` is not linearizable.
    pub fn len_is_no_snapshot(&self, name: &'static str) -> Structure {
        let (title, keys, updates) = UPDATES[2];
        let spec = Spec::new(Set::new(), self.make, self.apply)
            .hazard_pointers(self.hazard_pointers)
            .scenario(title, &inserts(keys), &[&[Len], updates]);
        (Structure::new(name).spec(spec)).must_fail(Check::Loom, "Len -> Count(3)")
    }

    fn spec(
        &self,
        apply: impl Fn(&S, &SetCall) -> SetReply + Copy + Send + Sync + 'static,
    ) -> Spec<Set> {
        Spec::new(Set::new(), self.make, apply)
            .start(inserts(&[2, 1, 3]))
            .hazard_pointers(self.hazard_pointers)
            .memory_bound(256 << 10)
    }

    fn single_keys(&self) -> Spec<Set> {
        let kind = |name, call: fn(u64) -> SetCall, from: LockFree| {
            let kind = Kind::new(name, move |draw| call(draw.key()));
            kind.lock_free_if(self.lock_free >= from).bulk()
        };
        let mut spec = (self.spec(self.apply))
            .kind(kind("insert", Insert, LockFree::Everything))
            .kind(kind("remove", Remove, LockFree::Everything))
            .kind(kind("contains", Contains, LockFree::Searches))
            .final_calls(look_up_inserted)
            .long_history(4000);
        for (name, keys, threads) in &self.races {
            spec = spec.scenario(name, &inserts(keys), threads);
        }
        spec
    }

    /// Here a `Contains` is answered by a traversal. If that is linearizable for each key, the
    /// promise of [`without_snapshots`](Self::without_snapshots) holds.
    fn whole_set(&self) -> Spec<Set> {
        let (apply, snapshots) = (self.apply, self.snapshots);
        let by_traversal = move |set: &S, call: &SetCall| match *call {
            Contains(key) => {
                let SetReply::Items(keys) = apply(set, &ToVec) else {
                    unreachable!("`ToVec` gives items");
                };
                assert!(keys.is_sorted_by(|a, b| a < b), "{keys:?} does not ascend");
                SetReply::Bool(keys.contains(&key))
            }
            _ => apply(set, call),
        };
        let update = |draw: &mut Draw| {
            let key = draw.key();
            one_of(draw, [Insert(key), Remove(key)])
        };
        let end = |draw: &mut Draw| one_of(draw, [IsEmpty, First, Last]);
        let traversal = move |draw: &mut Draw| match snapshots {
            true => one_of(draw, [Len, ToVec]),
            false => Contains(draw.key()),
        };
        let all = self.lock_free == LockFree::Everything;
        let mut spec = (self.spec(by_traversal))
            .kind(Kind::new("update", update).lock_free_if(all))
            .kind(Kind::new("end", end).lock_free_if(all))
            .kind(
                Kind::new("traversal", traversal)
                    .lock_free_if(self.lock_free >= LockFree::Searches),
            )
            .final_calls(|_| vec![ToVec, Len]);
        for (name, keys, updates) in UPDATES {
            let mut looks = vec![IsEmpty, First, Last];
            looks.extend(if snapshots {
                [Len, ToVec]
            } else {
                [Contains(1), Contains(2)]
            });
            for look in looks {
                let name = format!("{look:?} while {name}");
                spec = spec.scenario(&name, &inserts(keys), &[&[look], updates]);
            }
        }
        spec
    }
}

impl<S> fmt::Debug for SortedSet<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
