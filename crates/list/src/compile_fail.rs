//! Programs that must not compile.

/// Sharing values that must stay on their thread:
///
/// ```compile_fail,E0277
/// let list = cas_list::MutexList::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| list.push_back(std::rc::Rc::new(1)));
/// });
/// ```
///
/// Shortening the values' lifetime, to push a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(list: &cas_list::MutexList<&'static str>) {
///     let local = String::from("gone");
///     list.push_back(&local);
/// }
/// ```
mod mutex_list {}

/// Sharing values that two threads must not read at once:
///
/// ```compile_fail,E0277
/// let list = cas_list::RwList::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| list.push_back(std::cell::Cell::new(1)));
/// });
/// ```
///
/// Shortening the values' lifetime, to push a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(list: &cas_list::RwList<&'static str>) {
///     let local = String::from("gone");
///     list.push_back(&local);
/// }
/// ```
mod rw_list {}

/// Sharing values that two threads must not read at once:
///
/// ```compile_fail,E0277
/// let list = cas_list::NodeLockList::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| list.push_back(std::cell::Cell::new(1)));
/// });
/// ```
///
/// Shortening the values' lifetime, to push a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(list: &cas_list::NodeLockList<&'static str>) {
///     let local = String::from("gone");
///     list.push_back(&local);
/// }
/// ```
mod node_lock_list {}

/// Sharing keys that threads must not share:
///
/// ```compile_fail,E0277
/// let set = cas_list::CoarseSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| set.insert(std::cell::Cell::new(1)));
/// });
/// ```
///
/// Shortening the keys' lifetime, to insert a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(set: &cas_list::CoarseSet<&'static str>) {
///     let local = String::from("gone");
///     set.insert(&local);
/// }
/// ```
///
/// Keeping a key beyond its step of a fold:
///
/// ```compile_fail
/// let set = cas_list::CoarseSet::from([1]);
/// let kept: Option<&i32> = set.fold(None, |_, key| Some(key));
/// ```
mod coarse_set {}

/// Sharing keys that threads must not share:
///
/// ```compile_fail,E0277
/// let set = cas_list::HandOverHandSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| set.insert(std::cell::Cell::new(1)));
/// });
/// ```
///
/// Shortening the keys' lifetime, to insert a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(set: &cas_list::HandOverHandSet<&'static str>) {
///     let local = String::from("gone");
///     set.insert(&local);
/// }
/// ```
///
/// Keeping a key beyond its step of a fold:
///
/// ```compile_fail
/// let set = cas_list::HandOverHandSet::from([1]);
/// let kept: Option<&i32> = set.fold(None, |_, key| Some(key));
/// ```
mod hand_over_hand_set {}
