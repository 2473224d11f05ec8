//! Each ordered map's calls, as its own documentation would have them made.

use std::collections::BTreeMap;

use arctic::key::{BoxedStr, NonNull, Str};
use arctic::{ConcurrentMap, Order};
use crossbeam_skiplist::SkipMap;
use parking_lot::RwLock;
use scc::{Guard, TreeIndex};

use crate::workload::map::{Key, Map};

/// Implements [`Map`] from a type's five calls.
macro_rules! map {
    ([$($generics:tt)*] $key_type:ty, $type:ty, |$map:ident, $key:ident, $value:ident, $count:ident, $visit:ident|
     $insert:expr, $remove:expr, $get:expr, $scan:expr, $pop:expr) => {
        impl<$($generics)*> Map<$key_type> for $type {
            #[inline]
            fn insert(&self, $key: &$key_type, $value: u64) { let $map = self; _ = $insert; }
            #[inline]
            fn remove(&self, $key: &$key_type) { let $map = self; _ = $remove; }
            #[inline]
            fn get(&self, $key: &$key_type) -> Option<u64> { let $map = self; $get }
            #[inline]
            fn scan(&self, $key: &$key_type, $count: usize, mut $visit: impl FnMut(u64)) { let $map = self; $scan; }
            #[inline]
            fn pop_first(&self) -> Option<u64> { let $map = self; $pop }
        }
    };
}

map! { [K: Key] K, cas_tree::TreeMap<K, u64>, |map, key, value, count, visit|
    map.insert(key.clone(), value),
    map.remove(key),
    map.get(key).map(|entry| *entry.value()),
    map.range::<K, _>(key..).take(count).for_each(|entry| visit(*entry.value())),
    map.pop_first().map(|entry| *entry.value())
}

map! { [K: Key] K, SkipMap<K, u64>, |map, key, value, count, visit|
    map.insert(key.clone(), value),
    map.remove(key),
    map.get(key).map(|entry| *entry.value()),
    map.range::<K, _>(key..).take(count).for_each(|entry| visit(*entry.value())),
    map.pop_front().map(|entry| *entry.value())
}

map! { [K: Key] K, RwLock<BTreeMap<K, u64>>, |map, key, value, count, visit|
    { let key = key.clone(); map.write().insert(key, value) },
    { let removed = map.write().remove_entry(key); removed.is_some() },
    map.read().get(key).copied(),
    map.read().range::<K, _>(key..).take(count).for_each(|(_, &value)| visit(value)),
    map.write().pop_first().map(|(_, value)| value)
}

// These two have no pop: a thread that removes the first entry that it sees has popped it.
map! { [K: Key] K, TreeIndex<K, u64>, |map, key, value, count, visit|
    map.upsert_sync(key.clone(), value),
    map.remove_sync(key),
    map.peek_with(key, |_, &value| value),
    map.range::<K, _>(key.., &Guard::new()).take(count).for_each(|(_, &value)| visit(value)),
    loop {
        let guard = Guard::new();
        let (key, &value) = map.iter(&guard).next()?;
        if map.remove_sync(key) { break Some(value) }
    }
}

map! { [] u64, ConcurrentMap<u64, u64>, |map, key, value, count, visit|
    map.upsert(*key, value),
    map.remove(key),
    map.get(key).map(|value| *value),
    map.range(*key..).values(Order::Ascend).take(count).for_each(&mut visit),
    loop {
        let (key, _) = map.all().entries(Order::Ascend).next()?;
        if let Some(value) = map.remove(&key) { break Some(*value) }
    }
}

/// The radix tree wants to know that a string has no zero byte.
fn checked(key: &str) -> &Str<NonNull> {
    // SAFETY: the workloads' keys are letters, digits and a colon.
    unsafe { Str::new_unchecked(key) }
}

map! { [] String, ConcurrentMap<BoxedStr<NonNull>, u64>, |map, key, value, count, visit|
    map.upsert(checked(key), value),
    map.remove(checked(key)),
    map.get(checked(key)).map(|value| *value),
    map.range(key.as_str()..).values(Order::Ascend).take(count).for_each(&mut visit),
    loop {
        let (key, _) = map.all().entries(Order::Ascend).next()?;
        if let Some(value) = map.remove(&key) { break Some(*value) }
    }
}
