//! What both treaps are made of: sides and priorities.

use std::hash::{BuildHasher, RandomState};
use std::ops::{Index, IndexMut, Not};

use smallvec::SmallVec;

/// One of a node's two subtrees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    /// The smaller keys.
    Left,
    /// The greater keys.
    Right,
}

impl Side {
    /// The side of `here` on which `sought` belongs, or `None` if they are equal.
    #[inline]
    pub(crate) fn of<Q: Ord + ?Sized>(sought: &Q, here: &Q) -> Option<Self> {
        let order = sought.cmp(here);
        // Not a three-way match: a conditional move avoids an unpredictable branch.
        let side = if order.is_gt() {
            Self::Right
        } else {
            Self::Left
        };
        order.is_ne().then_some(side)
    }
}

impl Not for Side {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
        }
    }
}

/// Something for each side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair<T>([T; 2]);

impl<T> Pair<Option<T>> {
    pub(crate) const EMPTY: Self = Self([None, None]);
}

impl<T> Index<Side> for Pair<T> {
    type Output = T;

    #[inline]
    fn index(&self, side: Side) -> &T {
        &self.0[side as usize]
    }
}

impl<T> IndexMut<Side> for Pair<T> {
    #[inline]
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self.0[side as usize]
    }
}

/// Steps on a way down. Few paths are long enough to allocate.
pub(crate) type Path<T> = SmallVec<[T; 32]>;

/// The state of a tree's generator before its first draw. Seeding late lets `new` be `const`.
pub(crate) const UNSEEDED: u64 = 0;

/// Draws a priority with Steele, Lea and Flood's SplitMix64.
///
/// The state lies beside a lock that each insert takes anyway, so a draw adds no contention.
#[inline]
pub(crate) fn draw_priority(state: &mut u64) -> u32 {
    if *state == UNSEEDED {
        *state = seed();
    }
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let mut bits = *state;
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    (bits >> 32) as u32
}

/// Whoever knew the priorities could order keys to make the tree a list. Only the checked builds,
/// whose runs must repeat, have a fixed seed.
#[cold]
fn seed() -> u64 {
    if cfg!(any(loom, cas_steps)) {
        1
    } else {
        RandomState::new().hash_one(())
    }
}
