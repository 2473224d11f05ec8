//! Programs that must not compile.

/// Sharing a value that `$type` must not share, and adding a reference that will dangle. Any further
/// program follows them.
macro_rules! misuses {
    ($module:ident, $type:ident.$add:ident($value:expr) $(, $more:expr)?) => {
        #[doc = concat!("```compile_fail,E0277
let list = cas_list::", stringify!($type), "::new();
std::thread::scope(|scope| _ = scope.spawn(|| list.", stringify!($add($value)), "));
```
```compile_fail,E0597
fn smuggle(list: &cas_list::", stringify!($type), "<&'static str>) {
    let local = String::new();
    list.", stringify!($add), "(&local);
}
```" $(, $more)?)]
        mod $module {}
    };
}

/// For a set also: keeping a key beyond its step of a fold.
macro_rules! set_misuses {
    ($($module:ident: $type:ident.insert($value:expr)),*) => {$(
        misuses!($module, $type.insert($value), concat!("
```compile_fail
let set = cas_list::", stringify!($type), "::from([1]);
let kept: Option<&i32> = set.fold(None, |_, key| Some(key));
```"));
    )*};
}

misuses!(mutex_list, MutexList.push_back(std::rc::Rc::new(1)));
misuses!(rw_list, RwList.push_back(std::cell::Cell::new(1)));
misuses!(
    node_lock_list,
    NodeLockList.push_back(std::cell::Cell::new(1))
);
set_misuses!(
    coarse_set: CoarseSet.insert(std::cell::Cell::new(1)),
    hand_over_hand_set: HandOverHandSet.insert(std::cell::Cell::new(1)),
    lazy_set: LazySet.insert(std::cell::Cell::new(1)),
    lock_free_set: LockFreeSet.insert(std::cell::Cell::new(1))
);
