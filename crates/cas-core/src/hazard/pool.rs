//! Retired nodes that are only memory, and so may be freed late and on any thread.
//!
//! A thread gathers a small batch, and adds it to the pool. Whoever makes the pool heavy enough to
//! pay for a scan sweeps it. So a thread holds one small batch however many threads there are, and
//! garbage grows with their number, not with its square.
//!
//! Beside many threads a sweep finds many batches' worth. Later batches each free their share of that,
//! since a thread's spares and its allocator's cache hold only about one batch.

use std::cell::RefCell;
use std::mem;

use super::announced::Announced;
use super::retired::{Link, Linked, RetiredList};
use crate::registry::{Local, Registry};
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;

/// A batch is full at this many bytes. Under loom at once, so that a model frees what it retires.
const BATCH_BYTES: usize = if cfg!(loom) { 1 } else { 8 << 10 };
/// What a node counts for at least.
const NODE_BYTES: usize = 128;
/// The pool is swept at this many bytes for each record that the scan will read.
const BYTES_PER_RECORD: usize = 512;

/// An allocation with its type erased.
pub(super) struct Node {
    pub(super) address: *mut (),
    pub(super) free: unsafe fn(*mut ()),
}

impl Node {
    /// # Safety
    ///
    /// As for `hazard::retire`.
    #[inline]
    pub(super) unsafe fn new<T>(node: *mut T) -> Self {
        Self {
            address: node.cast(),
            // SAFETY: it is this box, and a sweep calls this once, when it is unprotected.
            free: |node| drop(unsafe { Box::from_raw(node.cast::<T>()) }),
        }
    }
}

/// What a thread has retired and not yet added to the pool.
#[derive(Default)]
struct Batch {
    nodes: Vec<Node>,
    bytes: usize,
}

/// A thread's batch, which is swept when the thread ends.
#[derive(Default)]
struct OwnBatch(RefCell<Batch>);

impl Drop for OwnBatch {
    fn drop(&mut self) {
        add(&Pool::get().batches, mem::take(&mut self.0.get_mut().nodes));
        Pool::get().sweep();
    }
}

/// Makes this thread free, when it ends, what its guards have held back.
pub(super) fn sweep_at_exit() {
    Local::with(|local| _ = local.state::<OwnBatch>());
}

struct Pooled {
    nodes: Vec<Node>,
    link: Link<Self>,
}

// SAFETY: it is a field of the batch, which nothing else uses.
unsafe impl Linked for Pooled {
    unsafe fn link<'a>(batch: *mut Self) -> &'a Link<Self> {
        // SAFETY: the caller promises that the batch is alive.
        unsafe { &(*batch).link }
    }
}

pub(super) struct Pool {
    /// The registry of the same copy of this crate.
    pub(super) registry: fn() -> &'static Registry,
    batches: RetiredList<Pooled>,
    /// What a sweep has found unprotected, and left to later batches to free.
    leftovers: RetiredList<Pooled>,
    /// Added since the last sweep. Only a hint.
    bytes: AtomicUsize,
}

crate::shared_static! {
    static POOL: Pool = Pool {
        registry: Registry::get,
        batches: RetiredList::new(),
        leftovers: RetiredList::new(),
        bytes: AtomicUsize::new(0),
    };
}

impl Pool {
    /// The pool of this copy of the crate. A shared library has another.
    #[inline(always)]
    pub(super) fn get() -> &'static Self {
        &POOL
    }

    /// Frees `node`, which holds `bytes` bytes, once it is unprotected.
    #[inline]
    pub(super) fn retire(&'static self, node: Node, bytes: usize) {
        let bytes = bytes.clamp(NODE_BYTES, usize::MAX >> 8);
        let is_own = std::ptr::eq(self, Self::get());
        let full = Local::with(|local| {
            // Inside a sweep this asks for another round, since there may be no later sweep.
            local.sweep.set(local.sweep.get().map(|_| true));
            let own = is_own.then(|| local.state::<OwnBatch>()).flatten();
            // Borrowed already only if the allocator retires too.
            let Some(mut batch) = own.and_then(|own| own.0.try_borrow_mut().ok()) else {
                let nodes = vec![node];
                return Some(Batch { nodes, bytes });
            };
            if batch.nodes.is_empty() {
                // Room for a small node after each of this size, as a map retires them.
                batch.nodes.reserve((2 * BATCH_BYTES / bytes).clamp(1, 64));
            }
            batch.nodes.push(node);
            batch.bytes += bytes;
            (batch.bytes > BATCH_BYTES.saturating_sub(NODE_BYTES)).then(|| mem::take(&mut *batch))
        });
        if let Some(batch) = full {
            self.add_and_sweep_if_due(batch);
        }
    }

    #[inline(never)]
    fn add_and_sweep_if_due(&'static self, batch: Batch) {
        let count = batch.nodes.len();
        add(&self.batches, batch.nodes);
        if cfg!(loom) {
            return self.sweep();
        }
        let due = BYTES_PER_RECORD * (self.registry)().records();
        let pooled = self.bytes.fetch_add(batch.bytes, Relaxed);
        if pooled.wrapping_add(batch.bytes) < due {
            self.as_sweep(|_| self.free_leftovers(count));
        } else {
            // Nothing is left for later if the next batch will sweep anyway, or if this one is large.
            let is_one_of_many = batch.bytes < due.min(2 * BATCH_BYTES);
            self.sweep_and_free(if is_one_of_many { count } else { usize::MAX });
        }
    }

    /// Frees what is unprotected, in the pool and in this thread's batch.
    pub(super) fn sweep(&'static self) {
        self.sweep_and_free(usize::MAX);
    }

    /// Frees what the last sweep left, and at most `count` of the nodes that this one finds.
    fn sweep_and_free(&'static self, count: usize) {
        self.as_sweep(|local| self.sweep_once(self.take_own_batch(local), count));
    }

    /// Runs `free`, and then whole sweeps for as long as the nodes' drops ask for them.
    fn as_sweep(&'static self, free: impl FnOnce(&Local)) {
        /// Ends the sweep, also if a node's drop breaks its promise and panics.
        struct Sweeping<'a>(&'a Local);

        impl Drop for Sweeping<'_> {
            fn drop(&mut self) {
                self.0.sweep.set(None);
            }
        }

        Local::with(|local| {
            // A node's drop may retire another. Sweeping that at once would recurse along a chain.
            if local.sweep.replace(Some(true)).is_some() {
                return;
            }
            let _sweeping = Sweeping(local);
            local.sweep.set(Some(false));
            free(local);
            while local.sweep.replace(Some(false)) == Some(true) {
                self.sweep_once(self.take_own_batch(local), usize::MAX);
            }
        });
    }

    fn take_own_batch(&'static self, local: &Local) -> Vec<Node> {
        let own = local.existing_state::<OwnBatch>();
        let own = own.filter(|_| std::ptr::eq(self, Self::get()));
        let batch = own.and_then(|own| own.0.try_borrow_mut().ok());
        batch.map_or_else(Vec::new, |mut batch| mem::take(&mut *batch).nodes)
    }

    fn sweep_once(&self, mut nodes: Vec<Node>, count: usize) {
        if cfg!(not(loom)) {
            self.bytes.store(0, Relaxed);
            self.free_leftovers(usize::MAX);
        }
        for mut batch in take(&self.batches) {
            if nodes.is_empty() {
                nodes = batch;
            } else {
                nodes.append(&mut batch);
            }
        }
        if nodes.is_empty() {
            return;
        }
        let announced = Announced::scan((self.registry)());
        let protected = nodes.extract_if(.., |node| announced.contains(node.address));
        add(&self.batches, protected.collect());
        // SAFETY: they were taken before the scan, which found no reader of these.
        unsafe { self.free_some(nodes, count) };
    }

    /// Frees `count` of the nodes that the last sweep left. What earlier ones left was in another
    /// thread's hands until now, and all goes, so that leftovers never add up.
    fn free_leftovers(&self, mut count: usize) {
        for nodes in take(&self.leftovers) {
            // SAFETY: only `free_some` adds to that list.
            unsafe { self.free_some(nodes, mem::replace(&mut count, usize::MAX)) };
        }
    }

    /// Frees the last `count` of `nodes`, and leaves the rest for later.
    ///
    /// # Safety
    ///
    /// They were unlinked before a scan, which found no reader.
    unsafe fn free_some(&self, mut nodes: Vec<Node>, count: usize) {
        for node in nodes.drain(nodes.len().saturating_sub(count)..) {
            // SAFETY: by the caller's promise.
            unsafe { (node.free)(node.address) };
        }
        add(&self.leftovers, nodes);
    }
}

fn add(list: &RetiredList<Pooled>, nodes: Vec<Node>) {
    if !nodes.is_empty() {
        let link = Link::new();
        // SAFETY: the box is new, and only `take` frees it.
        unsafe { list.push(Box::into_raw(Box::new(Pooled { nodes, link }))) };
    }
}

/// All the batches on `list`, the newest first.
fn take(list: &RetiredList<Pooled>) -> impl Iterator<Item = Vec<Node>> {
    // SAFETY: `add` made each box, and the list yields it once.
    (list.take()).map(|batch| unsafe { Box::from_raw(batch) }.nodes)
}

/// Only loom ever drops a static, after each execution.
#[cfg(loom)]
impl Drop for Pool {
    fn drop(&mut self) {
        for node in take(&self.batches).flatten() {
            // SAFETY: the model's threads have ended.
            unsafe { (node.free)(node.address) };
        }
    }
}
