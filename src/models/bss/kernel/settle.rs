//! From one estimate of the state to a better one: Anderson's method ("Iterative procedures for nonlinear integral
//! equations"), held to the way that plain passes go, so that it finds the state that an idle channel grows into.

use super::number::{Lanes, Number};

/// The most that a settled pass changes any value, relatively.
pub(crate) const TOLERANCE: f64 = 1e-6;
pub(crate) const MAX_PASSES: usize = 2000;
/// The differences between passes that a step is made of.
pub(crate) const DEPTH: usize = 3;
/// The share of a pass's change that is taken: at first, and after so many passes.
pub(crate) const MIXING: [f64; 3] = [0.8, 0.3, 0.1];
pub(crate) const PATIENCE: [f64; 2] = [60.0, 300.0];
/// Steps can go round in circles, so spells of this many passes with them and without them alternate.
pub(crate) const SPELL: f64 = 100.0;
/// The most that a value is moved beyond that, over the sum of its two estimates.
pub(crate) const MAX_STEP: f64 = 0.3;

/// What is kept of one value of the state.
#[derive(Clone, Copy)]
pub(crate) struct History<T> {
    /// The last pass's relative change and mixed result, and then their differences from pass to pass, newest first.
    pub changes: [T; DEPTH + 1],
    pub results: [T; DEPTH + 1],
}

/// The largest relative change from `state` to `next`.
#[inline(always)]
pub(crate) fn distance<L: Lanes>(
    scales: &[f64],
    state: &[Number<L>],
    next: &[Number<L>],
    changes: &mut [Number<L>],
) -> Number<L> {
    let (mut largest, mut sum) = (state[0].constant(0.0), state[0].constant(0.0));
    for (place, change) in changes.iter_mut().enumerate() {
        *change = (next[place] - state[place]) / (state[place] + next[place] + scales[place]);
        (largest, sum) = (largest.max(change.abs()), sum + *change);
    }
    // `max` may pass over a NaN, and a sum does not.
    sum.abs().if_below(1e30, largest, 1.0)
}

/// Writes the next estimate over `next`. `passes` were taken before the one that led there.
#[inline(always)]
pub(crate) fn step<L: Lanes>(
    passes: Number<L>,
    scales: &[f64],
    state: &[Number<L>],
    changes: &[Number<L>],
    next: &mut [Number<L>],
    history: &mut [History<Number<L>>],
) {
    let zero = passes.constant(0.0);
    // The first passes are too far from the solution to say anything of the way to it.
    let counts = passes.if_below(1.5, 0.0, 1.0);
    let mixing = passes.if_below(PATIENCE[0], MIXING[0], passes.if_below(PATIENCE[1], MIXING[1], MIXING[2]));
    let (mut products, mut with_change, mut size) = ([[zero; DEPTH]; DEPTH], [zero; DEPTH], zero);
    for (place, kept) in history.iter_mut().enumerate() {
        let (change, result) = (changes[place], mixing.between(state[place], next[place]));
        for age in (1..DEPTH).rev() {
            (kept.changes[age + 1], kept.results[age + 1]) = (kept.changes[age], kept.results[age]);
        }
        (kept.changes[1], kept.results[1]) = (counts * (change - kept.changes[0]), counts * (result - kept.results[0]));
        (kept.changes[0], kept.results[0]) = (change, result);
        for row in 0..DEPTH {
            with_change[row] += kept.changes[row + 1] * change;
            for (product, &other) in products[row][row..].iter_mut().zip(&kept.changes[row + 1..]) {
                *product += kept.changes[row + 1] * other;
            }
        }
        size += change.squared();
    }
    let weights = least_squares(products, with_change, size);

    let (mut along, mut longest) = (mixing * size, zero);
    for (place, kept) in history.iter().enumerate() {
        let mut leap = zero;
        for (age, &weight) in weights.iter().enumerate() {
            leap = leap - weight * kept.results[age + 1];
        }
        let relative = leap / (state[place] + next[place] + scales[place]);
        (along, longest, next[place]) = (along + relative * changes[place], longest.max(relative.abs()), leap);
    }
    // A step against the passes leads to a state that they flee, or to where they only linger. It is turned round.
    let factor = (MAX_STEP / (longest + 1e-12)).min(1.0) * along.if_below(0.0, -0.3, 1.0);
    let periods = passes * (0.5 / SPELL);
    let factor = (periods - periods.floor()).if_below(0.5, factor, 0.0);
    for (next, kept) in next.iter_mut().zip(history) {
        *next = (kept.results[0] + factor * *next).max(0.5 * kept.results[0]);
    }
}

/// Solves the normal equations, of which the upper triangle is given, with a little added to keep them regular.
#[inline(always)]
fn least_squares<L: Lanes>(
    mut matrix: [[Number<L>; DEPTH]; DEPTH],
    mut side: [Number<L>; DEPTH],
    size: Number<L>,
) -> [Number<L>; DEPTH] {
    let mut pivots = side;
    for (row, entries) in matrix.iter_mut().enumerate() {
        entries[row] = entries[row] * 1.001 + 1e-8 * size + 1e-30;
    }
    for row in 0..DEPTH {
        let upper = matrix[row];
        pivots[row] = 1.0 / upper[row];
        for below in row + 1..DEPTH {
            let factor = upper[below] * pivots[row];
            side[below] = side[below] - factor * side[row];
            for (entry, &above) in matrix[below][below..].iter_mut().zip(&upper[below..]) {
                *entry = *entry - factor * above;
            }
        }
    }
    for row in (0..DEPTH).rev() {
        for column in row + 1..DEPTH {
            side[row] = side[row] - matrix[row][column] * side[column];
        }
        side[row] *= pivots[row];
    }
    side
}
