//! The node of the two linked queues.

use std::mem::MaybeUninit;
use std::ptr;

use cas_core::sync::UnsafeCell;
use cas_core::sync::atomic::AtomicPtr;
use cas_core::sync::atomic::Ordering::Relaxed;

/// A list starts with a sentinel, which holds no value. Every later node holds one. Dropping a node
/// never drops a value.
pub(crate) struct Node<T> {
    pub(crate) next: AtomicPtr<Node<T>>,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Node<T> {
    /// It is built in place, so that a large value is not copied on the way.
    #[inline]
    pub(crate) fn sentinel() -> *mut Self {
        let node = Box::into_raw(Box::<Self>::new_uninit()).cast::<Self>();
        // SAFETY: these are the fields of the new box.
        unsafe {
            (&raw mut (*node).next).write(AtomicPtr::new(ptr::null_mut()));
            UnsafeCell::init_at(&raw mut (*node).value);
        }
        node
    }

    #[inline]
    pub(crate) fn holding(value: T) -> *mut Self {
        let node = Self::sentinel();
        // SAFETY: the node is ours alone.
        unsafe { (*node).value.with_mut(|cell| cell.cast::<T>().write(value)) };
        node
    }

    /// # Safety
    ///
    /// The node holds a value, and no other thread uses that value meanwhile.
    pub(crate) unsafe fn holds(&self, wanted: &T) -> bool
    where
        T: PartialEq,
    {
        // SAFETY: by the caller's promise.
        self.value
            .with(|value| unsafe { (*value).assume_init_ref() } == wanted)
    }

    /// Moves the value out, which makes the node a sentinel.
    ///
    /// # Safety
    ///
    /// The node holds a value, and the caller is its only owner.
    #[inline]
    pub(crate) unsafe fn take_value(&self) -> T {
        // SAFETY: by the caller's promise.
        self.value
            .with_mut(|value| unsafe { value.cast::<T>().read() })
    }

    /// Frees a node, and returns its value.
    ///
    /// # Safety
    ///
    /// `node` holds a value, and nobody else can reach it.
    pub(crate) unsafe fn into_value(node: *mut Self) -> T {
        // SAFETY: `sentinel` made it from a box, which the caller gives up with its value.
        unsafe { Box::from_raw(node).take_value() }
    }

    /// Frees a list and drops its values, without recursion, and also if one of the drops panics.
    ///
    /// # Safety
    ///
    /// Nobody else can reach the list that starts at `sentinel`.
    pub(crate) unsafe fn drop_list(sentinel: *mut Self) {
        // SAFETY: `sentinel` made it from a box, which the caller gives up.
        let mut next = unsafe { Box::from_raw(sentinel) }.next.load(Relaxed);
        cas_core::drop_all(|| {
            let node = next;
            // SAFETY: the rest of the list is ours, and not yet freed.
            next = unsafe { node.as_ref() }?.next.load(Relaxed);
            // SAFETY: it follows the sentinel, so it holds a value, and we have stepped past it.
            Some(unsafe { Self::into_value(node) })
        });
    }
}
