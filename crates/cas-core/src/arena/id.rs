//! The name of a node, for one stay on a list.
//!
//! A node gets a new name each time that it is freed, so a CAS that expects a name fails if the node
//! has been reused meanwhile: there is no ABA. From the low bits up, a name holds:
//!
//! | Field      | Bits                           |
//! |------------|--------------------------------|
//! | order      | 6: the block has 2^order nodes |
//! | index      | `order`                        |
//! | generation | the other `58 - order`         |
//!
//! A generation never wraps: a node that has had its last is not used again. That takes 2^58 pushes
//! for a whole block, whatever its size, which is 45 years at 5 ns each.

const ORDER_BITS: u32 = 6;

/// Under loom a node is used up after a few stays, so that the models see it happen.
const FEW_GENERATIONS: Option<u64> = if cfg!(loom) { Some(2) } else { None };

/// No block may be larger, so that each node has some generations.
pub(super) const LARGEST_ORDER: u32 = 48;

/// Never 0, since no block has order 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Id(u64);

impl Id {
    /// The end of a list.
    pub(super) const NONE: u64 = 0;

    #[inline(always)]
    pub(super) fn new(order: u32, index: u64) -> Self {
        Self(index << ORDER_BITS | u64::from(order))
    }

    /// The reverse of `bits`, or `None` for 0.
    #[inline(always)]
    pub fn from_bits(bits: u64) -> Option<Self> {
        (bits != Self::NONE).then_some(Self(bits))
    }

    /// The whole name as a word, of which the low six bits are never all 0.
    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0
    }

    /// The first name of the node with this `number`.
    #[inline(always)]
    pub fn from_number(number: u64) -> Self {
        Self::new(number.ilog2(), number - (1 << number.ilog2()))
    }

    /// Names the node in few bits, whatever its generation. Nodes count up from between 2 and 32.
    #[inline(always)]
    pub fn number(self) -> u64 {
        (1 << self.order()) + self.index() as u64
    }

    #[inline(always)]
    pub(super) fn order(self) -> u32 {
        self.0 as u32 % (1 << ORDER_BITS)
    }

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        (self.0 >> ORDER_BITS & ((1 << self.order()) - 1)) as usize
    }

    /// How often the node has been reused.
    #[inline(always)]
    pub(super) fn generation(self) -> u64 {
        self.0 >> ORDER_BITS >> self.order()
    }

    /// The node's next name, unless it has had its last.
    #[inline(always)]
    pub(super) fn renewed(self) -> Option<Self> {
        let next = Self(self.0.checked_add(1 << ORDER_BITS << self.order())?);
        (FEW_GENERATIONS != Some(next.generation())).then_some(next)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_its_node_and_never_comes_round() {
        for order in 1..=LARGEST_ORDER.min(usize::BITS - 1) {
            let index = (1 << order) - 1;
            let second = Id::new(order, index).renewed().unwrap();
            let fields = (second.order(), second.index() as u64, second.generation());
            assert_eq!(fields, (order, index, 1));
            let last = Id(second.0 | u64::MAX << ORDER_BITS << order);
            assert!(last.renewed().is_none());
        }
    }
}
