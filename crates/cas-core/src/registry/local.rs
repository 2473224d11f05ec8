//! A thread's own entry in the registry, and its end.

use std::any::{Any, TypeId};
use std::cell::{Cell, UnsafeCell};
use std::iter;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::records::Registry;
use super::slot::{Lease, Slot};
use crate::spare::Spares;

/// It has no destructor, so reaching it needs no check. On targets with native thread-locals it also
/// outlasts all that have one.
pub(crate) struct Local {
    // Not the shim's cell: no other thread sees it.
    lease: UnsafeCell<ManuallyDrop<Option<Lease>>>,
    states: Cell<Option<NonNull<State>>>,
    /// Set while a state is allocated: the allocator may ask for one too.
    is_adding: Cell<bool>,
    /// While this thread frees retired nodes: whether their drops have retired more.
    pub(crate) sweep: Cell<Option<bool>>,
    pub(crate) spares: Spares,
}

/// One module's state, found by its type.
struct State {
    kind: TypeId,
    value: Box<dyn Any>,
    older: Option<NonNull<State>>,
}

crate::local_static! {
    static LOCAL: Local = Local {
        lease: UnsafeCell::new(ManuallyDrop::new(None)),
        states: Cell::new(None),
        is_adding: Cell::new(false),
        sweep: Cell::new(None),
        spares: Spares::new(),
    };
}

struct AtExit;

crate::local_static! {
    static AT_EXIT: AtExit = AtExit;
}

impl Drop for AtExit {
    fn drop(&mut self) {
        // loom runs this after the registry is gone. A model calls `hazard::release` itself.
        if cfg!(not(loom)) {
            Local::with(Local::end);
        }
    }
}

/// Whether what this thread keeps from now on will be given back when it ends.
pub(crate) fn can_keep() -> bool {
    AT_EXIT.try_with(|_| ()).is_ok()
}

impl Local {
    #[inline(always)]
    pub(crate) fn with<R>(f: impl FnOnce(&Self) -> R) -> R {
        // SAFETY: it lasts until this thread has no call left. With `f` inside, `with` is not inlined.
        f(unsafe { &*LOCAL.with(std::ptr::from_ref) })
    }

    /// A hazard pointer that announces nothing, if this thread's record has one. It is wait-free.
    #[inline(always)]
    pub(crate) fn free_slot(&self) -> Option<Slot> {
        // SAFETY: only `replace_lease` writes there, and `take_slot` does not call it.
        unsafe { &**self.lease.get() }.as_ref()?.take_slot()
    }

    /// A record that is full stays claimed until its slots are dropped.
    pub(crate) fn slot_in_new_record(&self) -> Slot {
        if !can_keep() {
            return Slot::alone(Registry::get());
        }
        let lease = Lease::new(Registry::get());
        let slot = lease.take_slot().expect("a new record has a free slot");
        self.replace_lease(Some(lease));
        slot
    }

    /// Gives back this thread's record, as soon as none of its slots is in use.
    pub(crate) fn leave(&self) {
        self.replace_lease(None);
    }

    fn replace_lease(&self, lease: Option<Lease>) {
        // SAFETY: `free_slot` keeps no reference across a call. The old lease is dropped after the write.
        let old = unsafe { self.lease.get().replace(ManuallyDrop::new(lease)) };
        drop(ManuallyDrop::into_inner(old));
    }

    /// This thread's `T`, which is made at its first use and dropped when the thread ends. From then
    /// on there is none, nor while one is being made.
    #[inline]
    pub(crate) fn state<T: Any + Default>(&self) -> Option<&T> {
        self.existing_state().or_else(|| self.add_state())
    }

    /// Like `state`, but makes none.
    #[inline]
    pub(crate) fn existing_state<T: Any>(&self) -> Option<&T> {
        // SAFETY: states are freed only in `end`, which no borrower of `self` outlasts.
        let follow = |link: Option<NonNull<State>>| link.map(|state| unsafe { state.as_ref() });
        let state = iter::successors(follow(self.states.get()), |state| follow(state.older))
            .find(|state| state.kind == TypeId::of::<T>())?;
        // SAFETY: `add_state` stored a `T` under this kind.
        Some(unsafe { &*(&raw const *state.value).cast() })
    }

    #[cold]
    fn add_state<T: Any + Default>(&self) -> Option<&T> {
        if !can_keep() || self.is_adding.replace(true) {
            return None;
        }
        let state = Box::new(State {
            kind: TypeId::of::<T>(),
            value: Box::new(T::default()),
            older: self.states.get(),
        });
        self.is_adding.set(false);
        self.states.set(Some(NonNull::from(Box::leak(state))));
        self.existing_state()
    }

    fn end(&self) {
        let mut next = self.states.take();
        while let Some(state) = next {
            // SAFETY: `add_state` leaked this box, and the list is now out of reach.
            next = unsafe { Box::from_raw(state.as_ptr()) }.older;
        }
        self.leave();
        self.spares.clear();
    }
}
