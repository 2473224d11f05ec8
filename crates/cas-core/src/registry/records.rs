//! Hands out records, takes them back, and scans them.

use std::ptr::{self, NonNull};

use super::page::{Page, RECORDS, Record};
use super::table::Table;
use crate::sync::Arc;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;

pub(crate) struct Registry {
    pages: Table<Arc<Page>>,
    /// How many records are claimed, and how many exist. Both are only hints.
    claimed: AtomicUsize,
    capacity: AtomicUsize,
}

crate::shared_static! {
    static REGISTRY: Registry = Registry {
        pages: Table::new(),
        claimed: AtomicUsize::new(0),
        capacity: AtomicUsize::new(0),
    };
}

impl Registry {
    /// The registry of this copy of the crate. A shared library has another.
    #[inline(always)]
    pub(crate) fn get() -> &'static Self {
        &REGISTRY
    }

    /// How many records a scan reads: about one for each live thread.
    #[inline]
    pub(crate) fn records(&self) -> usize {
        // Under loom every retire scans, and this load would only multiply the executions.
        if cfg!(loom) {
            0
        } else {
            self.claimed.load(Relaxed)
        }
    }

    /// Calls `visit` with each address that is announced. A node that was unlinked before this call
    /// is unprotected if it is absent, and all that its readers did happens before the return.
    pub(crate) fn scan(&'static self, mut visit: impl FnMut(usize)) {
        // `read` fences first: either we see an announcement, or its thread sees the node unlinked.
        self.pages
            .read(|pages| pages.iter().for_each(|page| page.scan(&mut visit)));
    }

    /// A scan for one address.
    pub(crate) fn is_announced(&'static self, address: usize) -> bool {
        let mut is_announced = false;
        self.scan(|announced| is_announced |= announced == address);
        is_announced
    }

    #[cold]
    pub(super) fn claim(&'static self) -> NonNull<Record> {
        self.claimed.fetch_add(1, Relaxed);
        // Newest first: the older pages are likelier to be full.
        let claim = |pages: &[Arc<Page>]| pages.iter().rev().find_map(|page| page.claim());
        self.pages.read(claim).unwrap_or_else(|| {
            let page = [Arc::new(Page::new())];
            let record = claim(&page).expect("a new page has a free record");
            self.capacity.fetch_add(RECORDS, Relaxed);
            self.pages.update(|pages| [pages, &page].concat());
            record
        })
    }

    /// # Safety
    ///
    /// The caller has claimed `record`, has cleared its slots, and never uses it again.
    #[cold]
    pub(super) unsafe fn release(record: NonNull<Record>) {
        // SAFETY: it is still claimed.
        let registry = unsafe { record.as_ref() }.registry.get();
        let registry = registry.expect("a lease names its registry");
        let claimed = registry.claimed.fetch_sub(1, Relaxed) - 1;
        // Half a page stays free, so that a thread that comes and goes adds no page each time.
        let has_spare_page = registry.capacity.load(Relaxed) >= claimed + RECORDS + RECORDS / 2;
        // SAFETY: passed on from the caller.
        if let Some(closed) = unsafe { Page::release(record, has_spare_page) } {
            registry.capacity.fetch_sub(RECORDS, Relaxed);
            let stays = |page: &&Arc<Page>| !ptr::eq(&***page, closed.as_ptr());
            registry
                .pages
                .update(|pages| pages.iter().filter(stays).cloned().collect());
        }
    }
}
