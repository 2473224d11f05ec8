//! The counted pointer inside a sender or a receiver.
//!
//! A side's last handle disconnects the channel, and the second side to have done so frees it.

use std::alloc::{self, Layout};
use std::mem::{self, ManuallyDrop};
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;

use cas_core::sync::atomic::AtomicBool;
use cas_core::sync::atomic::Ordering::AcqRel;

use crate::channel::{Channel, Messages, Side};

pub(crate) const SENDS: bool = true;
pub(crate) const RECEIVES: bool = false;

/// What lies just before the channel, in the same allocation.
struct Header {
    memory: NonNull<u8>,
    is_one_side_done: AtomicBool,
}

pub(crate) struct Handle<T, const IS_SENDER: bool>(NonNull<Channel<T>>);

// SAFETY: a message moves from one thread to another, and is never borrowed by two.
unsafe impl<T: Send, const IS_SENDER: bool> Send for Handle<T, IS_SENDER> {}
// SAFETY: as above.
unsafe impl<T: Send, const IS_SENDER: bool> Sync for Handle<T, IS_SENDER> {}

// No user's code runs while the channel is half updated.
impl<T, const IS_SENDER: bool> UnwindSafe for Handle<T, IS_SENDER> {}
impl<T, const IS_SENDER: bool> RefUnwindSafe for Handle<T, IS_SENDER> {}

impl<T> Handle<T, SENDS> {
    #[inline]
    pub(crate) fn pair(messages: Messages<T>) -> (Self, Handle<T, RECEIVES>) {
        // SAFETY: the layout has room for a header, and for a channel at the next aligned address.
        unsafe {
            let memory = NonNull::new(alloc::alloc(Self::LAYOUT));
            let memory = memory.unwrap_or_else(|| alloc::handle_alloc_error(Self::LAYOUT));
            let earliest = memory.add(size_of::<Header>());
            let padding = earliest.addr().get().wrapping_neg() % align_of::<Channel<T>>();
            let channel = earliest.add(padding).cast::<Channel<T>>();
            channel.write(Channel::new(messages));
            channel.cast::<Header>().sub(1).write(Header {
                memory,
                is_one_side_done: AtomicBool::new(false),
            });
            (Self(channel), Handle(channel))
        }
    }

    /// Gives up the only sender, but leaves it in the count.
    pub(crate) fn stay_connected(self) {
        drop(LastUse(&*ManuallyDrop::new(self)));
    }
}

impl<T, const IS_SENDER: bool> Handle<T, IS_SENDER> {
    /// We align the channel ourselves: an allocator's path for cache-line alignment is much slower.
    const LAYOUT: Layout = {
        let padding = align_of::<Channel<T>>() - align_of::<Header>();
        let size = size_of::<Header>() + padding + size_of::<Channel<T>>();
        match Layout::from_size_align(size, align_of::<Header>()) {
            Ok(layout) => layout,
            Err(_) => panic!("a channel takes a few hundred bytes"),
        }
    };

    /// This handle's side, and the other.
    #[inline(always)]
    pub(crate) fn sides(&self) -> (&Side, &Side) {
        let (mut own, mut other) = (&self.senders, &self.receivers);
        if !IS_SENDER {
            mem::swap(&mut own, &mut other);
        }
        (own, other)
    }

    #[inline]
    pub(crate) fn same_channel(&self, other: &Self) -> bool {
        self.0 == other.0
    }

    #[inline(never)]
    fn disconnect(&self) {
        let _last_use = LastUse(self);
        self.sides().1.waiters.wake_all();
        if !IS_SENDER {
            self.discard();
        }
    }
}

impl<T, const IS_SENDER: bool> Deref for Handle<T, IS_SENDER> {
    type Target = Channel<T>;

    #[inline(always)]
    fn deref(&self) -> &Channel<T> {
        // SAFETY: our side is not done while it has a handle.
        unsafe { self.0.as_ref() }
    }
}

impl<T, const IS_SENDER: bool> Clone for Handle<T, IS_SENDER> {
    #[inline]
    fn clone(&self) -> Self {
        self.sides().0.handles.add();
        Self(self.0)
    }
}

impl<T, const IS_SENDER: bool> Drop for Handle<T, IS_SENDER> {
    #[inline]
    fn drop(&mut self) {
        if self.sides().0.handles.remove() {
            self.disconnect();
        }
    }
}

/// Says that the side of this last handle is done with the channel, even if a message's drop panics.
struct LastUse<'a, T, const IS_SENDER: bool>(&'a Handle<T, IS_SENDER>);

impl<T, const IS_SENDER: bool> Drop for LastUse<'_, T, IS_SENDER> {
    #[inline]
    fn drop(&mut self) {
        let channel = self.0.0;
        // SAFETY: `pair` wrote both. Each side gets here once, so the second has them to itself. The
        // queue is empty by then, so no message's drop can panic.
        unsafe {
            let header = channel.cast::<Header>().sub(1);
            // AcqRel: pairs with itself, so the first side's calls happen before the channel is freed.
            if (*header.as_ptr()).is_one_side_done.swap(true, AcqRel) {
                let memory = header.as_ref().memory;
                header.drop_in_place();
                channel.drop_in_place();
                alloc::dealloc(memory.as_ptr(), Handle::<T, IS_SENDER>::LAYOUT);
            }
        }
    }
}
