//! A pointer and a one-bit mark that change together, in one word.

use std::fmt;
use std::ptr;

use crate::hazard::Guard;
use crate::sync::atomic::Ordering::{Acquire, Relaxed};
use crate::sync::atomic::{AtomicPtr, Ordering};

const MARK: usize = 1;

/// A pointer with a mark in its lowest bit: the value of an [`AtomicMarked`].
///
/// ```
/// use cas_core::Marked;
///
/// let mut node = 7_u32;
/// let link = Marked::new(&raw mut node).with_mark(true);
/// assert!(link.is_marked());
/// assert_eq!(link.ptr(), &raw mut node);
/// ```
///
/// The bit is free only if `T` is aligned to two bytes or more. For any other `T`, making one does
/// not compile.
pub struct Marked<T>(*mut T);

/// A pointer with no bit to spare:
///
/// ```compile_fail,E0080
/// let link = cas_core::Marked::new(&raw mut *Box::new(7_u8));
/// ```
#[cfg(doctest)]
struct DoesNotCompile;

impl<T> Marked<T> {
    const HAS_ROOM: () = assert!(align_of::<T>() > MARK, "a mark needs an alignment of 2");

    /// `ptr`, unmarked.
    ///
    /// ```
    /// let mut node = 7_u32;
    /// assert!(!cas_core::Marked::new(&raw mut node).is_marked());
    /// ```
    ///
    /// # Panics
    ///
    /// If its address is odd.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn new(ptr: *mut T) -> Self {
        let () = Self::HAS_ROOM;
        assert!(
            ptr.addr() & MARK == 0,
            "an odd address has no room for a mark"
        );
        Self(ptr)
    }

    /// Null, unmarked.
    #[inline]
    #[must_use]
    pub const fn null() -> Self {
        let () = Self::HAS_ROOM;
        Self(ptr::null_mut())
    }

    /// The pointer, without the mark.
    ///
    /// ```
    /// assert!(cas_core::Marked::<u32>::null().with_mark(true).ptr().is_null());
    /// ```
    #[doc(alias = "as_raw")]
    #[inline]
    #[must_use]
    pub fn ptr(self) -> *mut T {
        self.with_mark(false).0
    }

    /// Whether the mark is set.
    #[doc(alias = "tag")]
    #[inline]
    #[must_use]
    pub fn is_marked(self) -> bool {
        self.0.addr() & MARK != 0
    }

    /// The same pointer, with the mark set to `mark`.
    ///
    /// ```
    /// let null = cas_core::Marked::<u32>::null();
    /// assert_ne!(null.with_mark(true), null);
    /// assert_eq!(null.with_mark(true).with_mark(false), null);
    /// ```
    #[doc(alias = "with_tag")]
    #[inline]
    #[must_use]
    pub fn with_mark(self, mark: bool) -> Self {
        Self(
            self.0
                .map_addr(|address| address & !MARK | usize::from(mark)),
        )
    }
}

impl<T> Clone for Marked<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Marked<T> {}

/// Equal if both the address and the mark are.
impl<T> PartialEq for Marked<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Marked<T> {}

impl<T> Default for Marked<T> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T> fmt::Debug for Marked<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Marked")
            .field("ptr", &self.ptr())
            .field("mark", &self.is_marked())
            .finish()
    }
}

/// An atomic pointer with a mark (Harris, 2001). It does not own what it points to.
///
/// A list marks a node's link to say that the node is removed. Every CAS that expects the link
/// unmarked then fails, so nothing can be linked behind a node on its way out.
///
/// ```
/// use cas_core::hazard::Guard;
/// use cas_core::sync::atomic::Ordering::{AcqRel, Acquire};
/// use cas_core::{AtomicMarked, Marked};
///
/// let mut node = 7_u32;
/// let unmarked = Marked::new(&raw mut node);
/// let link = AtomicMarked::new(unmarked);
///
/// assert!(!link.fetch_mark(AcqRel).is_marked(), "this call was the first to mark it");
/// assert!(link.compare_exchange(unmarked, Marked::null(), AcqRel, Acquire).is_err());
///
/// let mut guard = Guard::new();
/// assert_eq!(link.protect(&mut guard), unmarked.with_mark(true));
/// ```
///
/// Orderings mean, and panic, as they do for [`std::sync::atomic::AtomicPtr`].
#[doc(alias("AtomicMarkableReference", "TaggedPtr"))]
pub struct AtomicMarked<T>(AtomicPtr<T>);

impl<T> AtomicMarked<T> {
    crate::const_fn! {
        /// An atomic that holds `value`.
        #[inline]
        #[must_use]
        pub const fn new(value: Marked<T>) -> Self {
            Self(AtomicPtr::new(value.0))
        }
    }

    /// Loads the pointer and the mark.
    #[inline]
    #[cfg_attr(any(loom, cas_steps), track_caller)]
    pub fn load(&self, order: Ordering) -> Marked<T> {
        Marked(self.0.load(order))
    }

    /// Stores the pointer and the mark.
    #[inline]
    #[cfg_attr(any(loom, cas_steps), track_caller)]
    pub fn store(&self, value: Marked<T>, order: Ordering) {
        self.0.store(value.0, order);
    }

    /// Stores `new` if both the pointer and the mark are those of `current`, and returns the value
    /// that it found.
    ///
    /// ```
    /// use cas_core::{AtomicMarked, Marked};
    /// use std::sync::atomic::Ordering::{AcqRel, Acquire};
    ///
    /// let (null, marked) = (Marked::<u32>::null(), Marked::null().with_mark(true));
    /// let link = AtomicMarked::new(marked);
    /// assert_eq!(link.compare_exchange(null, null, AcqRel, Acquire), Err(marked));
    /// assert_eq!(link.compare_exchange(marked, null, AcqRel, Acquire), Ok(marked));
    /// ```
    ///
    /// # Errors
    ///
    /// If that value is not `current`.
    #[doc(alias = "compareAndSet")]
    #[inline]
    #[cfg_attr(any(loom, cas_steps), track_caller)]
    pub fn compare_exchange(
        &self,
        current: Marked<T>,
        new: Marked<T>,
        success: Ordering,
        failure: Ordering,
    ) -> Result<Marked<T>, Marked<T>> {
        self.0
            .compare_exchange(current.0, new.0, success, failure)
            .map(Marked)
            .map_err(Marked)
    }

    /// Sets the mark, whatever the pointer, and returns the value from before.
    ///
    /// ```
    /// use std::sync::atomic::Ordering::AcqRel;
    ///
    /// let link = cas_core::AtomicMarked::<u32>::default();
    /// let is_first = || !link.fetch_mark(AcqRel).is_marked();
    /// assert_eq!((is_first(), is_first()), (true, false));
    /// ```
    #[doc(alias("fetch_or", "attemptMark"))]
    #[inline]
    #[cfg_attr(any(loom, cas_steps), track_caller)]
    pub fn fetch_mark(&self, order: Ordering) -> Marked<T> {
        Marked(self.0.fetch_or(MARK, order))
    }

    /// Loads with `Acquire`, and has `guard` protect the pointer without its mark.
    ///
    /// In a list that marks a node's link before it unlinks the node, an unmarked result is safe to
    /// read. A marked one is not: this link may have left the list, and its target after it.
    ///
    /// ```
    /// use cas_core::hazard::{self, Guard};
    /// use cas_core::{AtomicMarked, Marked};
    ///
    /// let (mut node, mut guard) = (7_u32, Guard::new());
    /// let link = AtomicMarked::new(Marked::new(&raw mut node).with_mark(true));
    /// assert!(link.protect(&mut guard).is_marked());
    /// assert!(hazard::is_announced(&raw const node));
    /// ```
    #[inline]
    pub fn protect(&self, guard: &mut Guard) -> Marked<T> {
        self.protect_from(guard, self.load(Relaxed))
    }

    /// [`protect`](Self::protect), starting from a `guess`, such as an earlier load. A wrong guess
    /// only costs time.
    ///
    /// ```
    /// use cas_core::hazard::Guard;
    /// use cas_core::{AtomicMarked, Marked};
    ///
    /// let (mut node, mut guard) = (7_u32, Guard::new());
    /// let link = AtomicMarked::new(Marked::new(&raw mut node));
    /// assert_eq!(link.protect_from(&mut guard, Marked::null()).ptr(), &raw mut node);
    /// ```
    #[inline]
    pub fn protect_from(&self, guard: &mut Guard, mut guess: Marked<T>) -> Marked<T> {
        loop {
            guard.announce(guess.ptr());
            // Acquire: pairs with the Release that linked the node, so its contents are visible.
            // No model: the fence has acquired a guess from this link, unless its address was reused.
            let current = self.load(Acquire);
            if current == guess {
                // Not `guess`: that may point to an earlier allocation at the same address.
                return current;
            }
            std::hint::cold_path();
            guess = current;
        }
    }
}

impl<T> Default for AtomicMarked<T> {
    fn default() -> Self {
        Self::new(Marked::null())
    }
}

impl<T> From<Marked<T>> for AtomicMarked<T> {
    fn from(value: Marked<T>) -> Self {
        Self::new(value)
    }
}

impl<T> fmt::Debug for AtomicMarked<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.load(Relaxed).fmt(f)
    }
}
