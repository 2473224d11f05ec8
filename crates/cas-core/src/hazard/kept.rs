//! A hazard pointer that stays on its block between calls. No structure here uses it.
#![allow(deprecated)]

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::{fmt, ptr};

use super::guard::Guard;
use super::pool::Pool;
use crate::registry::Local;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::SeqCst;
use crate::unique::Unique;

/// How many blocks an idle thread pins at most.
const MOST_PINS: usize = 16;

/// Protects the block that a root points to, and goes on protecting it after it is dropped.
///
/// While the root stays on that block, this thread's next [`protect`](Self::protect) needs no
/// fence. The price: a thread pins the last block that it saw behind each of up to 16 roots, until
/// it looks again, calls [`release`](super::release) or ends.
///
/// A structure's `Drop` may still free its blocks directly, since nobody is inside a call then.
/// Their addresses stay announced, so whatever comes to lie there is pinned in their place.
#[deprecated = "use `Guard`: it pins nothing while a thread is idle, and is as fast on any number of roots"]
pub struct Kept(Option<Box<Pin>>);

/// The identity of a block. Unlike its address, no later block has the same.
#[deprecated = "only `Kept` needs it"]
#[derive(Debug)]
pub struct Tag(Unique);

struct Pin {
    guard: Guard,
    /// The addresses of the root, and of the block that `guard` announces.
    root: usize,
    block: usize,
    /// What `notes` are about.
    tag: Cell<Unique>,
    notes: [Cell<usize>; 4],
}

/// The pins that a thread is not using, latest first.
#[derive(Default)]
struct Pins(RefCell<VecDeque<Box<Pin>>>);

impl Drop for Pins {
    fn drop(&mut self) {
        self.0.take();
        Pool::get().sweep();
    }
}

/// Does nothing if the thread has no pins, or if `change` is running and its allocator calls this.
fn with_pins<R>(change: impl FnOnce(&mut VecDeque<Box<Pin>>) -> Option<R>) -> Option<R> {
    Local::with(|local| change(&mut *local.existing_state::<Pins>()?.0.try_borrow_mut().ok()?))
}

fn take_pin<T>(root: &AtomicPtr<T>) -> Option<Box<Pin>> {
    let root = ptr::from_ref(root).addr();
    with_pins(|pins| pins.remove(pins.iter().position(|pin| pin.root == root)?))
}

pub(super) fn unpin_all() {
    while with_pins(VecDeque::pop_front).is_some() {}
}

/// If a pin announces the result already, this load validates it: its fence came earlier.
fn load<T>(root: &AtomicPtr<T>) -> *mut T {
    // SeqCst: pairs with the store that installed the block, and is never stale after a SeqCst one.
    // No model: a new block is acquired again in `protect`, unless it reuses a dropped one's address.
    root.load(SeqCst)
}

impl Tag {
    /// A tag unlike any other in the process.
    #[must_use]
    pub fn new() -> Self {
        Self(Unique::new())
    }
}

impl Default for Tag {
    fn default() -> Self {
        Self::new()
    }
}

impl Kept {
    /// Loads `root` with `SeqCst` and protects the result, which is safe to read for as long as
    /// the `Kept` lives, provided that a block is never retired while `root` points to it.
    #[must_use]
    pub fn protect<T>(root: &AtomicPtr<T>) -> (Self, *mut T) {
        let mut pin = take_pin(root).unwrap_or_else(|| {
            Local::with(|local| _ = local.state::<Pins>());
            Box::new(Pin {
                guard: Guard::new(),
                root: ptr::from_ref(root).addr(),
                block: 0,
                tag: Cell::new(Unique::NONE),
                notes: Default::default(),
            })
        });
        let mut block = load(root);
        if pin.block != block.addr() {
            block = pin.guard.protect(root);
            pin.block = block.addr();
        }
        (Self(Some(pin)), block)
    }

    /// The block that `root` points to and this thread's [`notes`](Self::notes) on it, if the thread
    /// still protects it from an earlier call.
    ///
    /// # Safety
    ///
    /// - `root` is null or points to a live block, which is never retired while it does.
    /// - From this call to the last use of its result, the thread uses nothing in this module but
    ///   `recall`. So it calls no user's code, and no allocator.
    #[must_use]
    pub unsafe fn recall<'a, T>(
        root: &AtomicPtr<T>,
        tag_of: impl FnOnce(&T) -> &Tag,
    ) -> Option<(&'a T, &'a [Cell<usize>; 4])> {
        let follows_root = |pin: &&Pin| pin.root == ptr::from_ref(root).addr();
        let pin = with_pins(|pins| {
            pins.iter()
                .map(Box::as_ref)
                .find(follows_root)
                .map(ptr::from_ref)
        });
        // SAFETY: by the caller's promise the pin stays where it is while the result is in use.
        let pin = unsafe { &*pin? };
        let block = Some(load(root)).filter(|block| block.addr() == pin.block)?;
        // SAFETY: the pin announces the block, and the load has validated that.
        let block = unsafe { block.as_ref() }?;
        (pin.tag.get() == tag_of(block).0).then_some((block, &pin.notes))
    }

    /// Four words for this thread's own use, such as its place in the block that `tag` names.
    ///
    /// They are all zero, or as this thread left them under the same tag. Give a block one tag for
    /// each root that keeps notes on it: a root is known only by its address, which a move changes.
    /// Nested `Kept`s have notes of their own, and a later one may find either's.
    #[must_use]
    pub fn notes(&self, tag: &Tag) -> &[Cell<usize>; 4] {
        let pin = self.0.as_ref().expect("only `drop` takes the pin");
        if pin.tag.replace(tag.0) != tag.0 {
            pin.notes.iter().for_each(|note| note.set(0));
        }
        &pin.notes
    }

    /// Stops this thread from pinning the last block that it saw behind `root`.
    pub fn unpin<T>(root: &AtomicPtr<T>) {
        // Nested calls can leave several.
        while take_pin(root).is_some() {}
    }
}

impl Drop for Kept {
    fn drop(&mut self) {
        with_pins(|pins| {
            pins.push_front(self.0.take()?);
            pins.remove(MOST_PINS)
        });
    }
}

impl fmt::Debug for Kept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kept").finish_non_exhaustive()
    }
}
