//! Property tests that repeat.

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// Runs `property` on 64 values. The seed is `PROPTEST_RNG_SEED`, or a fixed one.
pub fn for_all<S: Strategy>(values: S, property: impl Fn(S::Value)) {
    let mut config = Config {
        cases: 64,
        failure_persistence: None,
        ..Config::default()
    };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    let seed = config.rng_seed;
    let outcome = TestRunner::new(config).run(&values, |value| {
        property(value);
        Ok(())
    });
    if let Err(failure) = outcome {
        panic!("seed {seed}: {failure}");
    }
}
