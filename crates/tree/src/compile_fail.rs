//! Programs that must not compile.

/// Sharing keys that two threads must not read at once:
///
/// ```compile_fail,E0277
/// let tree = cas_tree::LockedTree::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| tree.insert(std::cell::Cell::new(1)));
/// });
/// ```
///
/// Shortening the keys' lifetime, to insert a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(tree: &cas_tree::LockedTree<&'static str>) {
///     let local = String::from("gone");
///     tree.insert(&local);
/// }
/// ```
mod locked_tree {}

/// Sharing keys that two threads must not read at once:
///
/// ```compile_fail,E0277
/// let tree = cas_tree::NodeLockTree::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| tree.insert(std::cell::Cell::new(1)));
/// });
/// ```
///
/// Shortening the keys' lifetime, to insert a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(tree: &cas_tree::NodeLockTree<&'static str>) {
///     let local = String::from("gone");
///     tree.insert(&local);
/// }
/// ```
mod node_lock_tree {}

/// Sharing values that two threads must not read at once:
///
/// ```compile_fail,E0277
/// let map = cas_tree::TreeMap::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| map.insert(1, std::cell::Cell::new(1)).is_some());
/// });
/// ```
///
/// Shortening the values' lifetime, to insert a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(map: &cas_tree::TreeMap<u8, &'static str>) {
///     let local = String::from("gone");
///     map.insert(1, &local);
/// }
/// ```
///
/// Keeping a value after its entry:
///
/// ```compile_fail,E0505
/// let map = cas_tree::TreeMap::from([(1, 1)]);
/// let entry = map.get(&1).unwrap();
/// let value = entry.value();
/// drop(entry);
/// assert_eq!(*value, 1);
/// ```
///
/// Reading an entry after its map:
///
/// ```compile_fail,E0505
/// let map = cas_tree::TreeMap::from([(1, 1)]);
/// let entry = map.iter().next().unwrap();
/// drop(map);
/// assert_eq!(*entry.value(), 1);
/// ```
///
/// Dropping the map after what its values borrow:
///
/// ```compile_fail,E0597
/// let map = cas_tree::TreeMap::new();
/// let local = String::from("gone");
/// map.insert(1, &local);
/// ```
mod tree_map {}

/// Shortening the keys' lifetime, to insert a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(set: &cas_tree::TreeSet<&'static str>) {
///     let local = String::from("gone");
///     set.insert(&local);
/// }
/// ```
mod tree_set {}
