//! Teardown that survives a panic.

/// Drops what `next` yields until it yields `None`, and goes on even if one of the drops panics.
///
/// This is the body of a linked structure's `Drop`: it does not recurse, and it loses nothing. A
/// second panic aborts, as it does in a `Vec`.
///
/// ```
/// let mut names = vec![String::from("a"), String::from("b")];
/// cas_core::drop_all(|| names.pop());
/// assert!(names.is_empty());
/// ```
pub fn drop_all<T>(next: impl FnMut() -> Option<T>) {
    struct Rest<T, F: FnMut() -> Option<T>>(F, bool);

    impl<T, F: FnMut() -> Option<T>> Drop for Rest<T, F> {
        fn drop(&mut self) {
            while self.1 && (self.0)().is_some() {}
        }
    }

    // Armed only while an item drops: after a panic in `next` itself, it is not called again.
    let mut rest = Rest(next, false);
    while let Some(item) = (rest.0)() {
        rest.1 = true;
        drop(item);
        rest.1 = false;
    }
}
