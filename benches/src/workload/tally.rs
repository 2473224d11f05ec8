//! Shows whether what came out is what went in, and how evenly the threads shared the work.

use std::iter::Sum;
use std::ops::Add;

use anyhow::{Result, ensure};
use itertools::Itertools;

/// A count and a checksum of items, which a thread keeps in its registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub count: u64,
    sum: u64,
}

impl Tally {
    #[inline]
    pub fn record(&mut self, id: u64) {
        *self = *self + Self { count: 1, sum: id };
    }

    /// Fails unless `came_out` holds the same items.
    pub fn must_match(self, came_out: Self) -> Result<()> {
        let (given, got) = (self.count, came_out.count);
        ensure!(given == got, "{given} items went in, and {got} came out");
        ensure!(self == came_out, "other items came out than went in");
        Ok(())
    }
}

impl Add for Tally {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (count, sum) = (self.count + other.count, self.sum.wrapping_add(other.sum));
        Self { count, sum }
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), Add::add)
    }
}

impl FromIterator<u64> for Tally {
    fn from_iter<I: IntoIterator<Item = u64>>(ids: I) -> Self {
        ids.into_iter().map(|id| Self { count: 1, sum: id }).sum()
    }
}

/// Each thread's rank, and its percentage of the work.
pub fn shares(counts: &[u64]) -> Vec<(f64, f64)> {
    let total = counts.iter().sum::<u64>().max(1) as f64;
    let ranked = (1_u32..).zip(counts.iter().sorted().rev());
    Vec::from_iter(ranked.map(|(rank, &count)| (rank.into(), 100.0 * count as f64 / total)))
}

/// The work of the thread that did least, as a percentage of an even share; `None` for one thread.
pub fn least_share(counts: &[u64]) -> Option<f64> {
    let least = shares(counts).pop().filter(|_| counts.len() > 1)?;
    Some(least.1 * counts.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swapped_item_is_noticed_and_shares_are_ranked() {
        let went_in = Tally::from_iter([1, 2, 3]);
        assert!(went_in.must_match(Tally::from_iter([3, 1, 2])).is_ok());
        assert!(went_in.must_match(Tally::from_iter([1, 1, 3])).is_err());
        assert_eq!(shares(&[10, 30]), [(1., 75.), (2., 25.)]);
        assert_eq!(least_share(&[10, 30]), Some(50.));
    }
}
