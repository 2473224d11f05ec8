//! Groups operations by their value or key.

use rustc_hash::FxHashMap;

/// The indices that share each key, in order of each key's first appearance.
pub(crate) fn group(keyed: impl Iterator<Item = (u64, usize)>) -> Vec<Vec<usize>> {
    let mut places = FxHashMap::default();
    let mut groups = Vec::new();
    for (key, index) in keyed {
        let place = *places.entry(key).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Vec::new());
        }
        groups[place].push(index);
    }
    groups
}
