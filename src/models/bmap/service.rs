//! Uniformisation over one service, whose mean is the unit of time. The twin is `shaders/bmap/service.wgsl`.

use crate::models::traffic::matrix::Matrix;
use crate::simd::{Real, Simd};

/// θ is no less than this, so that its powers stay in range.
pub(super) const MIN_CLOCK: f64 = 1e-9;
/// No series is longer than this.
const MAX_TERMS: f64 = 1e6;
pub(super) const TOO_MANY_TERMS: &str =
    "the traffic has too many events in a service for uniformisation; docs/models/queues.md gives the limit";

/// Whether a series whose tail is cut at `cut` would have more than about `most_terms`.
pub(super) fn is_too_long(clock: f64, scv: f64, cut: f64, most_terms: f64) -> bool {
    const MAX_EVENTS: f64 = 1e5;
    let (clock, digits) = (clock.max(MIN_CLOCK), -cut.ln());
    let terms = clock + (2.0 * digits * clock * (1.0 + clock * scv)).sqrt() + 1.2 * digits * clock * scv;
    clock > MAX_EVENTS || terms > most_terms.min(MAX_TERMS)
}

/// Sets `weights` to γ_n: the chance of n events of a Poisson process of rate `clock` in a gamma time, or
/// a fixed one if `scv` is 0. What is left out is below `cut` of the factorial moment of the given order.
#[inline(always)]
pub(super) fn count_events<S: Simd>(clock: Real<S>, scv: Real<S>, order: usize, cut: f64, weights: &mut Vec<Real<S>>) {
    const RESCALE_AT: f64 = 1e150;
    let spread = clock * scv;
    let per_spread = 1.0 / (spread + 1.0);
    let (first_ratio, last_ratio, enough) = (clock * per_spread, spread * per_spread, cut * per_spread);
    // The weights start from 1 and are normalised last, so e^(−θ) cannot underflow.
    let mut weight = clock.constant(1.0);
    let (mut total, mut moment) = (weight, clock.constant(0.0));
    weights.clear();
    weights.push(weight);
    for count in 1..2 * MAX_TERMS as usize {
        let n = count as f64;
        weight *= last_ratio.mul_add(n - 1.0, first_ratio) * (1.0 / n);
        weights.push(weight);
        total += weight;
        let mut falling = n;
        for step in 1..order {
            falling *= n - step as f64;
        }
        moment = weight.mul_add(falling, moment);
        if count > order && !(weight * falling).gt(enough * moment).any() {
            break;
        }
        if total.gt(RESCALE_AT).any() {
            let scale = 1.0 / total;
            (weight, total, moment) = (weight * scale, total * scale, moment * scale);
            for earlier in weights.iter_mut() {
                *earlier *= scale;
            }
        }
    }
    let scale = 1.0 / total;
    for weight in weights {
        *weight *= scale;
    }
}

/// Replaces each weight by the sum of the later ones, over θ. From γ, this gives the mean time in a service
/// after n events.
#[inline(always)]
pub(super) fn integrate<S: Simd>(weights: &mut [Real<S>], per_clock: Real<S>) {
    let mut later = per_clock.constant(0.0);
    for weight in weights.iter_mut().rev() {
        (*weight, later) = (later * per_clock, later + *weight);
    }
}

/// The highest rate of leaving a phase, for a chain with these rates off the diagonal.
#[inline(always)]
pub(super) fn clock_of<S: Simd, M: Matrix<S>>(rates: &M) -> Real<S> {
    let mut clock = rates.at(0, 0).constant(MIN_CLOCK);
    for phase in 0..rates.phases() {
        clock = clock.max(rates.leaving(phase));
    }
    clock
}

/// I + Q/θ, with Q's diagonal taken from its rows' other entries.
#[inline(always)]
pub(super) fn uniformised<S: Simd, M: Matrix<S>>(rates: &M, per_clock: Real<S>) -> M {
    let mut step = rates.scaled(per_clock);
    for phase in 0..step.phases() {
        step.set(phase, phase, 1.0 - step.leaving(phase));
    }
    step
}

/// Σ weights[n]·step^n, by Horner's rule in step², which halves the products.
#[inline(always)]
pub(super) fn series<S: Simd, M: Matrix<S>>(step: &M, weights: &[Real<S>]) -> M {
    let square = step.times(step);
    let mut pairs = weights.chunks(2).rev();
    let mut total = match pairs.next() {
        Some(&[even, odd]) => step.scaled(odd).plus_diagonal(even),
        Some(&[even]) => step.zeroed().plus_diagonal(even),
        _ => return step.zeroed(),
    };
    for pair in pairs {
        total = total.mul_add(&square, &step.scaled(pair[1]).plus_diagonal(pair[0]));
    }
    total
}
