//! The capacities that the bounded queues accept.

/// Panics unless `capacity` is at least 1, and that many values fit in the address space.
///
/// A zero-sized value counts as a byte, so that no type makes a count overflow.
#[track_caller]
pub(crate) fn validate<T>(capacity: usize) {
    let most = isize::MAX.cast_unsigned() / size_of::<T>().max(1);
    assert!(capacity > 0, "capacity 0 is too small: the least is 1");
    assert!(
        capacity <= most,
        "capacity {capacity} overflows the address space: the most for this type is {most}"
    );
}
