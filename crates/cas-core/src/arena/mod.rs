//! Nodes that are reused and named by number, for the structures of this workspace.
//!
//! A node goes from the free [`List`] to its user and back, under a new [`Id`] each time. Every node
//! is kept until the arena is dropped, so none needs a hazard pointer and no thread keeps any state.

mod blocks;
mod id;
mod list;

use std::fmt;

use blocks::Blocks;
pub use blocks::Node;
pub use id::Id;
pub use list::List;

/// Hands out nodes without locks. It allocates only when more are in use than ever before, and drops
/// no value.
pub struct Arena<T> {
    free: List,
    blocks: Blocks<T>,
}

impl<T> Arena<T> {
    crate::const_fn! {
        /// An arena that has allocated nothing.
        #[allow(clippy::new_without_default, reason = "only constructors call it")]
        pub const fn new() -> Self {
            Self { free: List::new(), blocks: Blocks::new() }
        }
    }

    /// A node with no value, which is the caller's alone.
    ///
    /// # Panics
    ///
    /// If it would need a block of more than `isize::MAX` bytes.
    #[inline(always)]
    pub fn take(&self) -> (Id, &Node<T>) {
        // SAFETY: the free list holds only our nodes.
        unsafe { self.pop(&self.free) }.unwrap_or_else(|| self.add())
    }

    #[inline(never)]
    fn add(&self) -> (Id, &Node<T>) {
        let id = self.blocks.add();
        // SAFETY: it has just been added.
        (id, unsafe { self.node(id) })
    }

    /// Takes back a node.
    ///
    /// # Safety
    ///
    /// The caller alone has `node`, which `take` last gave out as `id`.
    #[inline(always)]
    pub unsafe fn release(&self, id: Id, node: &Node<T>) {
        if let Some(id) = id.renewed() {
            self.free.push(id, node);
        }
    }

    /// Unlinks the top node of `list`, which is then the caller's.
    ///
    /// # Safety
    ///
    /// The list holds only nodes of this arena.
    #[inline(always)]
    pub unsafe fn pop(&self, list: &List) -> Option<(Id, &Node<T>)> {
        // SAFETY: passed on from the caller.
        unsafe { list.pop(&self.blocks) }
    }

    /// The node that has, or once had, this name.
    ///
    /// # Safety
    ///
    /// This arena's `take` returned a name of the node, and that call happens before this one.
    #[inline(always)]
    pub unsafe fn node(&self, id: Id) -> &Node<T> {
        // SAFETY: passed on from the caller.
        unsafe { self.blocks.node(id) }
    }
}

impl<T> fmt::Debug for Arena<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Arena").finish_non_exhaustive()
    }
}
