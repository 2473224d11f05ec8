//! The linear congruential recurrence. Its period is 2^48.

const MULTIPLIER: u64 = 0x5_DEEC_E66D;
const INCREMENT: u64 = 0xB;
const MASK: u64 = (1 << 48) - 1;

#[inline]
pub(super) fn step(state: u64) -> u64 {
    state.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT) & MASK
}

#[inline]
pub(super) fn output(state: u64) -> i32 {
    (state >> 16) as i32
}

/// The state `steps` later, by repeated squaring of the step.
pub(super) fn jump(mut state: u64, steps: u64) -> u64 {
    let (mut multiplier, mut increment) = (MULTIPLIER, INCREMENT);
    for bit in 0..48 {
        if steps >> bit & 1 == 1 {
            state = state.wrapping_mul(multiplier).wrapping_add(increment);
        }
        increment = increment.wrapping_mul(multiplier.wrapping_add(1));
        multiplier = multiplier.wrapping_mul(multiplier);
    }
    state & MASK
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_is_that_many_steps() {
        let mut state = 10;
        for steps in 0..5000 {
            assert_eq!(jump(10, steps), state);
            state = step(state);
        }
        assert_eq!(step(jump(10, MASK)), 10);
    }
}
