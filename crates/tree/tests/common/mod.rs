//! Lets `TreeSet` into the sets' shared suites, whose keys are not `Clone`.

use std::borrow::Borrow;
use std::fmt::{self, Debug};
use std::sync::Arc;

use cas_tree::TreeSet;

/// A `TreeSet` of shared keys.
pub struct ArcSet<T>(TreeSet<Shared<T>>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Shared<T>(Arc<T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// A key's borrowed form, as a type of our own that `Shared` may lend.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
struct By<Q: ?Sized>(Q);

fn by<Q: ?Sized>(key: &Q) -> &By<Q> {
    // SAFETY: it is transparent.
    unsafe { &*(std::ptr::from_ref(key) as *const By<Q>) }
}

impl<T: Borrow<Q>, Q: ?Sized> Borrow<By<Q>> for Shared<T> {
    fn borrow(&self) -> &By<Q> {
        by((*self.0).borrow())
    }
}

impl<T: Ord> ArcSet<T> {
    pub fn new() -> Self {
        Self(TreeSet::new())
    }
    pub fn insert(&self, key: T) -> bool {
        self.0.insert(Shared(Arc::new(key)))
    }
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.0.remove(by(key))
    }
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.0.contains(by(key))
    }
    pub fn len(&self) -> usize {
        self.0.len()
    }
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
    pub fn fold<A>(&self, init: A, mut step: impl FnMut(A, &T) -> A) -> A {
        self.0.fold(init, |so_far, key| step(so_far, &key.0))
    }
    pub fn first(&self) -> Option<T>
    where
        T: Clone,
    {
        self.0.first().map(|key| T::clone(&key.0))
    }
    pub fn last(&self) -> Option<T>
    where
        T: Clone,
    {
        self.0.last().map(|key| T::clone(&key.0))
    }
    pub fn to_vec(&self) -> Vec<T>
    where
        T: Clone,
    {
        self.0.to_vec().iter().map(|key| T::clone(&key.0)).collect()
    }
}

impl<T: Ord> Default for ArcSet<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Debug> Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T: Ord + Debug> Debug for ArcSet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T: Ord> Extend<T> for ArcSet<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, keys: I) {
        self.0.extend(keys.into_iter().map(Arc::new).map(Shared));
    }
}

impl<T: Ord> FromIterator<T> for ArcSet<T> {
    fn from_iter<I: IntoIterator<Item = T>>(keys: I) -> Self {
        Self(keys.into_iter().map(Arc::new).map(Shared).collect())
    }
}

impl<T> IntoIterator for ArcSet<T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        let unshare = |key: Shared<T>| Arc::into_inner(key.0).expect("a clone outlived the set");
        Vec::from_iter(self.0.into_iter().map(unshare)).into_iter()
    }
}
