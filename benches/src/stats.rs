//! Medians, spreads and ratios.

use serde::{Deserialize, Serialize};

/// A ratio this close to 1 is a tie however steady it is: code layout alone moves it as far.
const TOO_CLOSE: f64 = 1.03;

/// A median, and the range around it that counts as noise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    pub median: f64,
    pub low: f64,
    pub high: f64,
}

/// Whether a ratio is above 1, within the noise of 1, or below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Win,
    Tie,
    Loss,
}

impl Spread {
    /// The median and the quartiles. `None` without samples, or with one that isn't finite.
    pub fn of(samples: &[f64]) -> Option<Self> {
        let last = samples.len().checked_sub(1)?;
        let mut sorted = samples.to_vec();
        sorted.sort_by(f64::total_cmp);
        sorted.iter().all(|value| value.is_finite()).then(|| Self {
            median: sorted[last / 2].midpoint(sorted[last.div_ceil(2)]),
            low: sorted[last / 4],
            high: sorted[last - last / 4],
        })
    }

    /// The spread of the reciprocal.
    pub fn inverse(self) -> Self {
        Self {
            median: self.median.recip(),
            low: self.high.recip(),
            high: self.low.recip(),
        }
    }

    /// Reads this as a ratio.
    pub fn outcome(self) -> Outcome {
        if self.low > 1.0 && self.median > TOO_CLOSE {
            Outcome::Win
        } else if self.high < 1.0 && self.median < TOO_CLOSE.recip() {
            Outcome::Loss
        } else {
            Outcome::Tie
        }
    }
}

/// The geometric mean of several ratios. Their noise is independent, so it adds in quadrature.
pub fn geometric_mean(ratios: &[Spread]) -> Option<Spread> {
    let count = ratios.len() as f64;
    let median = (ratios.iter().map(|r| r.median.ln()).sum::<f64>() / count).exp();
    let reach = |end: fn(&Spread) -> f64| {
        let logs = ratios.iter().map(|ratio| (end(ratio) / ratio.median).ln());
        (logs.fold(0.0, f64::hypot) / count).exp()
    };
    (!ratios.is_empty()).then(|| Spread {
        median,
        low: median / reach(|r| r.low),
        high: median * reach(|r| r.high),
    })
}

/// The ratio with the lowest median.
pub fn lowest(ratios: &[Spread]) -> Option<Spread> {
    let by_median = |a: &Spread, b: &Spread| a.median.total_cmp(&b.median);
    ratios.iter().copied().min_by(by_median)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quartiles_leave_outliers_out() {
        let spread = Spread::of(&[9., 1., 2., 3., 4., 5., 6., 7., 8., 1000.]).unwrap();
        assert_eq!((spread.low, spread.median, spread.high), (3., 5.5, 8.));
        assert_eq!(Spread::of(&[]), None);
        assert_eq!(Spread::of(&[1., f64::INFINITY]), None);
    }

    #[test]
    fn a_difference_inside_the_spread_is_a_tie() {
        let outcome = |samples: &[f64]| Spread::of(samples).unwrap().outcome();
        assert_eq!(outcome(&[0.9, 1.4, 1.5]), Outcome::Tie);
        assert_eq!(outcome(&[1.01, 1.01, 1.01]), Outcome::Tie);
        assert_eq!(outcome(&[1.1, 1.4, 1.5]), Outcome::Win);
        assert_eq!(outcome(&[0.5, 0.6, 0.9]), Outcome::Loss);
    }

    #[test]
    fn the_mean_of_ratios_is_geometric() {
        let ratios = [Spread::of(&[8.]).unwrap(), Spread::of(&[0.5]).unwrap()];
        assert!((geometric_mean(&ratios).unwrap().median - 2.).abs() < 1e-12);
        assert_eq!(lowest(&ratios).unwrap().median, 0.5);
        let noisy = geometric_mean(&[Spread::of(&[0.25, 1., 4.]).unwrap(); 4]).unwrap();
        assert!((noisy.low - 0.5).abs() < 1e-12 && (noisy.high - 2.).abs() < 1e-12);
    }
}
