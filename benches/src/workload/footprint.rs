//! How memory and time depend on the number of items.

use anyhow::Result;
use cas_testkit::alloc;

use super::cost;
use super::pool::{Pool, drain, fill};
use super::tally::Tally;
use crate::metric::{Metric, Reading};
use crate::plan::Runner;
use crate::threads;

/// Measures how far the heap has grown. Allocations are counted only while one lives.
pub struct HeapMeter(isize);

impl HeapMeter {
    pub fn start() -> Self {
        alloc::set_counting(true);
        alloc::reset_peak();
        Self(alloc::live_bytes())
    }

    pub fn bytes(&self) -> f64 {
        (alloc::live_bytes() - self.0).max(0) as f64
    }
}

impl Drop for HeapMeter {
    fn drop(&mut self) {
        alloc::set_counting(false);
    }
}

/// The memory of a structure with one item, with `count`, and emptied again.
pub fn memory<S>(
    count: u64,
    new: fn() -> S,
    add: &mut dyn FnMut(&S, u64) -> Tally,
    empty: &dyn Fn(&S) -> Tally,
) -> Result<Reading> {
    let meter = HeapMeter::start();
    let structure = Box::new(new());
    let (first, one) = (add(&structure, 1), meter.bytes());
    let (rest, full) = (add(&structure, count - 1), meter.bytes());
    (first + rest).must_match(empty(&structure))?;
    Ok(Reading::of([
        (Metric::WithOneItem, one),
        (Metric::PerItem, full / count as f64),
        (Metric::Peak, (alloc::peak_bytes() - meter.0) as f64),
        (Metric::Drained, meter.bytes()),
    ]))
}

/// Fills a pool with `count` items and drains it, counting bytes.
pub fn memory_of_pool<P: Pool>(count: u64) -> Runner {
    Box::new(move |_| threads::one(&|| memory(count, P::new, &mut fill, &drain)))
}

/// Two times, at some size and at ten times that size, and their quotient.
pub fn growth(small: f64, large: f64) -> Reading {
    let growth = (Metric::Growth, large / small);
    Reading::of([(Metric::Small, small), (Metric::Large, large), growth])
}

/// The time for each item to fill a pool and drain it: with `count` items, and ten times as many.
pub fn growth_of_pool<P: Pool>(count: u64) -> Runner {
    let time = |count| {
        let pool = P::new();
        let (checked, nanos) = cost::time(count, || fill(&pool, count).must_match(drain(&pool)));
        checked.map(|()| nanos)
    };
    Box::new(move |_| threads::one(&|| Ok(growth(time(count)?, time(10 * count)?))))
}
