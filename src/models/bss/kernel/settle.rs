//! From one estimate of the state to a better one: Anderson's method ("Iterative procedures for nonlinear integral
//! equations"), held to the way that plain passes go, so that it finds the state that an idle channel grows into.

use super::number::{Lanes, Number};

/// When passes end.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// The most that a settled pass changes any value, relatively.
    pub tolerance: f64,
    pub passes: usize,
}

pub(crate) const IN_F32: Limits = Limits { tolerance: 1e-6, passes: STEPPED_PASSES };
pub(crate) const IN_F64: Limits = Limits { tolerance: 1e-8, passes: 3200 };
/// Near a knee the figures are far less sure than the state's change is small. So they are also worked out when that
/// change is first this small, and a row needs f64 if they then still move by more than this share, or this much.
pub(crate) const NEARLY: f64 = 3e-5;
pub(crate) const DRIFT: [f64; 2] = [6e-3, 3e-5];
/// The differences between passes that a step is made of.
pub(crate) const DEPTH: usize = 3;
/// The share of a pass's change that is taken: at first, and after so many passes.
pub(crate) const MIXING: [f64; 3] = [1.0, 0.3, 0.1];
pub(crate) const PATIENCE: [f64; 2] = [100.0, 300.0];
/// Steps can go round in circles, so spells of passes with them and without them alternate.
const STEPPED_PASSES: usize = 150;
const PLAIN_PASSES: usize = 50;
/// Passes that have found no rest by the first of these may circle a state, and steps may go straight to it. If that has
/// not helped by the second, they only linger.
const CIRCLING_PASSES: [f64; 2] = [400.0, 2001.0];
/// The most that a value is moved beyond that, over the sum of its two estimates.
pub(crate) const MAX_STEP: f64 = 0.1;
/// The share of a step that is taken where it is turned round.
pub(crate) const TURNED: f64 = -0.3;

/// What is kept of one value of the state.
#[derive(Clone, Copy)]
struct Trail<T> {
    /// The last pass's relative change, and its mixed result.
    change: T,
    result: T,
    /// Their differences from pass to pass, in a ring.
    changes: [T; DEPTH],
    results: [T; DEPTH],
}

pub(crate) struct History<L> {
    trails: Vec<Trail<Number<L>>>,
    /// The ring's places, newest first.
    places: [usize; DEPTH],
    /// The products of the changes' differences, in that order. Only the upper triangle is kept.
    products: [[Number<L>; DEPTH]; DEPTH],
}

/// The largest relative change from `state` to `next`.
#[inline(always)]
pub(crate) fn distance<L: Lanes>(scales: &[f64], state: &[Number<L>], next: &[Number<L>]) -> Number<L> {
    let (mut largest, mut sum) = (state[0].constant(0.0), state[0].constant(0.0));
    for ((&before, &after), &scale) in state.iter().zip(next).zip(scales) {
        let change = (after - before) / (before + after + scale);
        (largest, sum) = (largest.max(change.abs()), sum + change);
    }
    // `max` may pass over a NaN, and a sum does not.
    sum.abs().if_below(1e30, largest, 1.0)
}

impl<L: Lanes> History<L> {
    #[inline(always)]
    pub fn new(zero: Number<L>, values: usize) -> Self {
        let trail = Trail { change: zero, result: zero, changes: [zero; DEPTH], results: [zero; DEPTH] };
        Self { trails: vec![trail; values], places: std::array::from_fn(|age| age), products: [[zero; DEPTH]; DEPTH] }
    }

    /// Writes the next estimate over `next`, and returns the [`distance`] that the pass there went. `passes` were taken
    /// before it.
    #[inline(always)]
    pub fn step(
        &mut self,
        passes: Number<L>,
        scales: &[f64],
        state: &[Number<L>],
        next: &mut [Number<L>],
    ) -> Number<L> {
        self.places.rotate_right(1);
        let (zero, places) = (passes.constant(0.0), self.places.map(|place| place % DEPTH));
        let mixing = passes.if_below(PATIENCE[0], MIXING[0], passes.if_below(PATIENCE[1], MIXING[1], MIXING[2]));
        let ([mut with_newest, mut with_change, mut along], mut size, mut moved) = ([[zero; DEPTH]; 3], zero, zero);
        for (((trail, &before), &after), &scale) in self.trails.iter_mut().zip(state).zip(&*next).zip(scales) {
            let weight = 1.0 / (before + after + scale);
            let (change, result) = ((after - before) * weight, mixing.mul_add(after - before, before));
            let (newest, pull) = (unless_first(passes, change - trail.change), change * weight);
            (trail.changes[places[0]], trail.results[places[0]]) =
                (newest, unless_first(passes, result - trail.result));
            (trail.change, trail.result) = (change, result);
            for (age, place) in places.into_iter().enumerate() {
                with_newest[age] = trail.changes[place].mul_add(newest, with_newest[age]);
                with_change[age] = trail.changes[place].mul_add(change, with_change[age]);
                along[age] = trail.results[place].mul_add(pull, along[age]);
            }
            (size, moved) = (change.mul_add(change, size), moved.max(change.abs()));
        }
        self.products.rotate_right(1);
        self.products.iter_mut().for_each(|row| row.rotate_right(1));
        for (product, with_newest) in self.products[0].iter_mut().zip(with_newest) {
            *product = unless_first(passes, with_newest);
        }
        let mut weights = least_squares(self.products, with_change, size);

        // A step against the passes leads to a state that they flee, or to where they only linger. It is turned round.
        let mut against = zero;
        for (&weight, &along) in weights.iter().zip(&along) {
            against = weight.mul_add(along, against);
        }
        let turned = passes.if_below(CIRCLING_PASSES[0], TURNED, passes.if_below(CIRCLING_PASSES[1], 1.0, TURNED));
        let factor = (mixing * size).if_below(against, turned, 1.0);
        let period = (STEPPED_PASSES + PLAIN_PASSES) as f64;
        let factor = (passes - period * (passes / period).floor()).if_below(STEPPED_PASSES as f64, factor, 0.0);
        for weight in &mut weights {
            *weight *= factor;
        }
        for ((next, trail), &scale) in next.iter_mut().zip(&self.trails).zip(scales) {
            let (mut back, most) = (zero, trail.result.mul_add(2.0 * MAX_STEP, MAX_STEP * scale));
            for (&weight, place) in weights.iter().zip(places) {
                back = weight.mul_add(trail.results[place], back);
            }
            *next = (trail.result - unless_first(passes, back).min(most).max(0.0 - most)).max(0.25 * trail.result);
        }
        size.if_below(1e30, moved, 1.0)
    }
}

/// The first two passes are too far from the solution to say anything of the way to it. They also clear the ring of
/// what the lane's last row left there.
#[inline(always)]
fn unless_first<L: Lanes>(passes: Number<L>, value: Number<L>) -> Number<L> {
    passes.if_below(1.5, 0.0, value)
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
