//! Uniformisation over one service, whose mean is the unit of time. The twin is `shaders/bmap/service.wgsl`.

use crate::models::numerics::matrix::Matrix;
use crate::simd::{Real, Simd};

/// θ is no less than this, so that its powers stay in range.
const MIN_CLOCK: f64 = 1e-9;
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

/// Refuses more matrix products than take about a minute.
pub(super) fn within_work(phases: usize, products: f64) -> Result<(), &'static str> {
    const MAX_MULTIPLICATIONS: f64 = 2e11;
    const OVERHEAD: f64 = 30.0;
    let phases = phases as f64;
    let for_product = phases.powi(3) + OVERHEAD * phases;
    if products * for_product > MAX_MULTIPLICATIONS { Err(TOO_MANY_TERMS) } else { Ok(()) }
}

/// θ: the highest rate of events in any phase of the traffic D₀ … D_B.
#[inline(always)]
pub(super) fn event_clock<S: Simd, M: Matrix<S>>(d: &[M]) -> Real<S> {
    let mut clock = d[0].at(0, 0).constant(MIN_CLOCK);
    for phase in 0..d[0].phases() {
        clock = clock.max(-d[0].at(phase, phase));
    }
    clock
}

/// The terms of I + D(z)/θ: the chances that one event brings each number of frames.
#[inline(always)]
pub(super) fn event_steps<S: Simd, M: Matrix<S>>(d: &[M], clock: Real<S>) -> Vec<M> {
    let mut steps = d.to_vec();
    for step in &mut steps {
        *step = step.scaled(1.0 / clock);
    }
    for phase in 0..d[0].phases() {
        let stays = (steps[0].at(phase, phase) + 1.0).max(0.0);
        steps[0].set(phase, phase, stays);
    }
    steps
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
