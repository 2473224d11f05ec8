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
