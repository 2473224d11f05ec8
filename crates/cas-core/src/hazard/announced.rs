//! The result of a scan.

use crate::registry::Registry;

/// The addresses that were announced, sorted. A node unlinked before the scan is unprotected if it
/// is not among them.
pub(super) struct Announced(Vec<usize>);

impl Announced {
    pub(super) fn scan(registry: &'static Registry) -> Self {
        let mut addresses = Vec::new();
        registry.scan(|address| addresses.push(address));
        addresses.sort_unstable();
        Self(addresses)
    }

    #[inline]
    pub(super) fn contains<T>(&self, node: *const T) -> bool {
        self.0.binary_search(&node.addr()).is_ok()
    }
}
