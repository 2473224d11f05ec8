//! What can be measured, and how it is shown.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The unit of a figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Nanos,
    Bytes,
    Percent,
    Times,
    /// Uncontended compare-and-swaps.
    Cases,
}

impl Unit {
    /// `value` to three digits, scaled, with its unit.
    pub fn show(self, value: f64) -> String {
        let (step, names): (f64, &[&str]) = match self {
            Self::Nanos => (1000.0, &[" ns", " µs", " ms", " s"]),
            Self::Bytes => (1024.0, &[" B", " KiB", " MiB", " GiB"]),
            Self::Percent => return format!("{value:.0}%"),
            Self::Times => (1.0, &["×"]),
            Self::Cases => (1.0, &[" CAS"]),
        };
        let (mut value, mut scale) = (value, 0);
        while value >= step - 0.5 && scale + 1 < names.len() {
            (value, scale) = (value / step, scale + 1);
        }
        let decimals = match value {
            0.0 | 99.95.. => 0,
            9.995.. => 1,
            ..0.0995 => 3,
            _ => 2,
        };
        format!("{value:.decimals$}{}", names[scale])
    }
}

macro_rules! metrics {
    ($($name:ident $key:literal $unit:ident $label:literal,)*) => {
        /// A kind of figure. Its key in results.json never changes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Metric {
            $(#[serde(rename = $key)] $name,)*
        }

        impl Metric {
            /// A column heading.
            pub const fn label(self) -> &'static str {
                match self { $(Self::$name => $label,)* }
            }

            pub const fn unit(self) -> Unit {
                match self { $(Self::$name => Unit::$unit,)* }
            }
        }
    };
}

metrics! {
    Time "time_ns" Nanos "time",
    LeastShare "least_share_percent" Percent "least share",
    P50 "p50_ns" Nanos "p50",
    P90 "p90_ns" Nanos "p90",
    P99 "p99_ns" Nanos "p99",
    P999 "p999_ns" Nanos "p99.9",
    P9999 "p9999_ns" Nanos "p99.99",
    Worst "worst_ns" Nanos "worst",
    WithOneItem "one_item_bytes" Bytes "with one item",
    PerItem "per_item_bytes" Bytes "for each item",
    Peak "peak_bytes" Bytes "at the peak",
    Drained "drained_bytes" Bytes "once drained",
    Small "small_ns" Nanos "base size",
    Large "large_ns" Nanos "ten times the size",
    Growth "growth" Times "growth",
    Shuffled "shuffled_ns" Nanos "shuffled",
    Ascending "ascending_ns" Nanos "ascending",
    SortedCost "ascending_over_shuffled" Times "ascending/shuffled",
    Blocked "blocked_percent" Percent "freezes that block",
    Pace "pace_percent" Percent "others' mean pace",
    PiledUp "piled_up_bytes" Bytes "most piled up",
    Guard "guard_ns" Nanos "taking a guard",
    Alone "alone_ns" Nanos "alone",
    During "during_ns" Nanos "during",
    After "after_ns" Nanos "after",
    DuringCost "during_over_alone" Times "during/alone",
    AfterCost "after_over_alone" Times "after/alone",
    Unlock "unlock_ns" Nanos "mean unlock",
    Processor "processor_ns" Nanos "processor time",
    Call "call_cas" Cases "cost",
    Push "push_cas" Cases "push",
    Pop "pop_cas" Cases "pop",
    Insert "insert_cas" Cases "insert",
    Remove "remove_cas" Cases "remove",
    Contains "contains_cas" Cases "contains",
}

impl Metric {
    /// Whether the larger figure is the better one.
    pub const fn more_is_better(self) -> bool {
        matches!(self, Self::LeastShare | Self::Pace)
    }

    /// For a percentile of latency, the fraction of the times that are no longer.
    pub const fn quantile(self) -> Option<f64> {
        Some(match self {
            Self::P50 => 0.5,
            Self::P90 => 0.9,
            Self::P99 => 0.99,
            Self::P999 => 0.999,
            Self::P9999 => 0.9999,
            Self::Worst => 1.0,
            _ => return None,
        })
    }
}

/// A kind of series of points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Curve {
    /// Each thread's percentage of the work by rank, as a mean over the turns.
    Shares,
    /// Items that the other threads moved, against the milliseconds since their worst freeze began.
    ItemsDuringFreeze,
    /// Bytes allocated, against the milliseconds since the freeze that added most began.
    BytesDuringFreeze,
}

/// What one turn measured.
#[derive(Debug, Default)]
pub struct Reading {
    pub values: BTreeMap<Metric, f64>,
    /// The curves of all turns are averaged, point by point.
    pub curves: BTreeMap<Curve, Vec<(f64, f64)>>,
}

impl Reading {
    pub fn of(values: impl IntoIterator<Item = (Metric, f64)>) -> Self {
        let (values, curves) = (values.into_iter().collect(), BTreeMap::new());
        Self { values, curves }
    }

    /// The time for each of `count` items or calls.
    pub fn timed(elapsed: Duration, count: u64) -> Self {
        Self::of([(Metric::Time, nanos_each(elapsed, count))])
    }
}

/// Nanoseconds for each of `count`.
pub fn nanos_each(elapsed: Duration, count: u64) -> f64 {
    elapsed.as_secs_f64() * 1e9 / count as f64
}

#[cfg(test)]
mod tests {
    use super::Unit;

    #[test]
    fn figures_keep_three_digits_and_their_unit() {
        assert_eq!(Unit::Nanos.show(2.704), "2.70 ns");
        assert_eq!(Unit::Nanos.show(999.7), "1.00 µs");
        assert_eq!(Unit::Nanos.show(12_345_678.0), "12.3 ms");
        assert_eq!(Unit::Bytes.show(0.0), "0 B");
        assert_eq!(Unit::Bytes.show(1536.0), "1.50 KiB");
        assert_eq!(Unit::Times.show(0.004), "0.004×");
    }
}
