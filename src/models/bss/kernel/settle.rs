//! From one estimate of the state to a better one: Anderson's method ("Iterative procedures for nonlinear integral
//! equations"), held to the way that plain passes go, so that it finds the state that an idle channel grows into.

use super::number::{Lanes, Number};

/// When passes end.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// The most that a settled pass changes any value, relatively.
    pub tolerance: f64,
    pub passes: usize,
    /// Near a knee the state is far less sure than its change is small. This is the most that it may be.
    pub amplification: f64,
}

pub(crate) const IN_F32: Limits = Limits { tolerance: 1e-6, passes: STEPPED_PASSES, amplification: 90.0 };
pub(crate) const IN_F64: Limits = Limits { tolerance: 1e-7, passes: 2000, amplification: f64::INFINITY };
/// Amplification is judged only by passes that change the state less than this.
pub(crate) const NEAR: f64 = 1e-2;
/// The differences between passes that a step is made of.
pub(crate) const DEPTH: usize = 3;
/// The share of a pass's change that is taken: at first, and after so many passes.
pub(crate) const MIXING: [f64; 3] = [0.9, 0.3, 0.1];
pub(crate) const PATIENCE: [f64; 2] = [60.0, 300.0];
/// Steps can go round in circles, so spells of passes with them and without them alternate.
const STEPPED_PASSES: usize = 150;
const PLAIN_PASSES: usize = 50;
/// Passes that have found no rest by now circle a state, and steps may go straight to it.
const CIRCLING_PASSES: f64 = 400.0;
/// The most that a value is moved beyond that, over the sum of its two estimates.
pub(crate) const MAX_STEP: f64 = 0.2;

/// What is kept of one value of the state.
#[derive(Clone, Copy)]
pub(crate) struct History<T> {
    /// The last pass's relative change and mixed result, and then their differences from pass to pass, newest first.
    pub changes: [T; DEPTH + 1],
    pub results: [T; DEPTH + 1],
    /// What made that change relative.
    pub weight: T,
}

/// The largest relative change from `state` to `next`.
#[inline(always)]
pub(crate) fn distance<L: Lanes>(scales: &[Number<L>], state: &[Number<L>], next: &[Number<L>]) -> Number<L> {
    let (mut largest, mut sum) = (state[0].constant(0.0), state[0].constant(0.0));
    for ((&before, &after), &scale) in state.iter().zip(next).zip(scales) {
        let change = (after - before) / (before + after + scale);
        (largest, sum) = (largest.max(change.abs()), sum + change);
    }
    // `max` may pass over a NaN, and a sum does not.
    sum.abs().if_below(1e30, largest, 1.0)
}

/// Writes the next estimate over `next`, and returns the [`distance`] that the pass there went, and the amplification
/// that it showed. `passes` were taken before it.
#[inline(always)]
pub(crate) fn step<L: Lanes>(
    passes: Number<L>,
    scales: &[Number<L>],
    state: &[Number<L>],
    next: &mut [Number<L>],
    history: &mut [History<Number<L>>],
) -> [Number<L>; 2] {
    let zero = passes.constant(0.0);
    let mixing = passes.if_below(PATIENCE[0], MIXING[0], passes.if_below(PATIENCE[1], MIXING[1], MIXING[2]));
    let (mut products, mut with_change) = ([[zero; DEPTH]; DEPTH], [zero; DEPTH]);
    let [mut size, mut moves, mut moved] = [zero; 3];
    for (((kept, &before), &after), &scale) in history.iter_mut().zip(state).zip(&*next).zip(scales) {
        kept.weight = 1.0 / (before + after + scale);
        let change = (after - before) * kept.weight;
        kept.changes = aged(kept.changes, change, passes);
        kept.results = aged(kept.results, mixing.mul_add(after - before, before), passes);
        for row in 0..DEPTH {
            with_change[row] = kept.changes[row + 1].mul_add(change, with_change[row]);
            for (product, &other) in products[row][row..].iter_mut().zip(&kept.changes[row + 1..]) {
                *product = kept.changes[row + 1].mul_add(other, *product);
            }
        }
        let relative = kept.results[1] * kept.weight;
        (size, moves) = (change.mul_add(change, size), relative.mul_add(relative, moves));
        moved = moved.max(change.abs());
    }
    let moved = size.if_below(1e30, moved, 1.0);
    let weights = least_squares(products, with_change, size);

    let (mut along, mut longest) = (mixing * size, zero);
    for (kept, leap) in history.iter().zip(&mut *next) {
        let mut back = zero;
        for (&weight, &difference) in weights.iter().zip(&kept.results[1..]) {
            back = weight.mul_add(difference, back);
        }
        *leap = 0.0 - back;
        let relative = *leap * kept.weight;
        (along, longest) = (relative.mul_add(kept.changes[0], along), longest.max(relative.abs()));
    }
    // A step against the passes leads to a state that they flee, or to where they only linger. It is turned round.
    let turned = passes.if_below(CIRCLING_PASSES, -0.3, 1.0);
    let factor = (MAX_STEP / (longest + 1e-12)).min(1.0) * along.if_below(0.0, turned, 1.0);
    let period = (STEPPED_PASSES + PLAIN_PASSES) as f64;
    let factor = (passes - period * (passes / period).floor()).if_below(STEPPED_PASSES as f64, factor, 0.0);
    for (next, kept) in next.iter_mut().zip(history) {
        *next = factor.mul_add(*next, kept.results[0]).max(0.25 * kept.results[0]);
    }
    [moved, moved.if_below(NEAR, (moves / (products[0][0] + 1e-30)).sqrt(), 0.0)]
}

/// With the `newest` value put first. The first passes are too far from the solution to say anything of the way to it.
#[inline(always)]
fn aged<L: Lanes>(mut kept: [Number<L>; DEPTH + 1], newest: Number<L>, passes: Number<L>) -> [Number<L>; DEPTH + 1] {
    kept[0] = newest - kept[0];
    for age in (0..DEPTH).rev() {
        kept[age + 1] = passes.if_below(1.5, 0.0, kept[age]);
    }
    kept[0] = newest;
    kept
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
        entries[row] = entries[row] * 1.0001 + 1e-8 * size + 1e-30;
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
