//! The load at which the low branch ends: where the dip in F − τ just touches zero.
//!
//! Newton's method moves the intensity to the bottom of the dip, and the load to where that bottom is zero.

use super::{Branch, Kernel, Problem};
use crate::simd::{Mask, Real, Simd, compiled};

/// A lane that needs more is unlikely to have a fold nearby.
const MAX_STEPS: usize = 8;
/// The relative distances over which slopes are measured.
const INTENSITY_STEP: f64 = 1e-3;
const RATE_STEP: f64 = 1e-6;
/// The longest relative step in either.
const MAX_MOVE: f64 = 0.4;
/// Errors go as the square of the last step, so this one leaves a load well within a search's resolution.
const LAST_MOVE: f64 = 1e-4;

/// A kernel whose rows can be offered other loads than their own.
pub(crate) trait Scalable<S: Simd>: Kernel<S> {
    fn set_rate(&mut self, rate: Real<S>);
}

/// Sets each row's tipping point, as a factor on its load. That load should be near it.
pub(crate) fn find_tipping_points<S: Simd>(
    simd: S,
    kernel: &mut dyn Scalable<S>,
    problem: &Problem,
    factors: &mut [f64],
) {
    if problem.branch != Branch::Low {
        return;
    }
    let rows: Vec<usize> = problem.runs.iter().cloned().flatten().collect();
    for rows in rows.chunks(Real::<S>::LANES) {
        let found = compiled(
            simd,
            #[inline(always)]
            || {
                let (start, own) =
                    (kernel.load(rows).first_expected(), Real::gather(simd, rows, |row| problem.rates[row]));
                tipping_rate(kernel, start, own) / own
            },
        );
        rows.iter().zip(found.lanes()).for_each(|(&row, &factor)| factors[row] = factor);
    }
}

/// NaN in the lanes that do not settle.
#[inline(always)]
fn tipping_rate<S: Simd>(kernel: &mut dyn Scalable<S>, mut intensity: Real<S>, mut rate: Real<S>) -> Real<S> {
    let mut active = Mask::splat(rate.simd(), true);
    for _ in 0..MAX_STEPS {
        kernel.set_rate(rate * (1.0 + RATE_STEP));
        let busier = relative_gap(kernel, intensity);
        kernel.set_rate(rate);
        let below = relative_gap(kernel, intensity * (1.0 - INTENSITY_STEP));
        let here = relative_gap(kernel, intensity);
        let above = relative_gap(kernel, intensity * (1.0 + INTENSITY_STEP));

        let slope = (above - below) * (0.5 / INTENSITY_STEP);
        let bend = (above + below - 2.0 * here) * (1.0 / (INTENSITY_STEP * INTENSITY_STEP));
        // Where the dip has no bottom within reach, this goes downhill as far as is allowed.
        let along = -slope / bend.max(slope.abs() * (1.0 / MAX_MOVE));
        let bottom = (0.5 * bend).mul_add(along, slope).mul_add(along, here);
        let up = (bottom * RATE_STEP / (here - busier)).max(-MAX_MOVE).min(MAX_MOVE);

        intensity = active.select(intensity.mul_add(along, intensity), intensity);
        rate = active.select(rate.mul_add(up, rate), rate);
        active &= !(along.abs().lt(LAST_MOVE) & up.abs().lt(LAST_MOVE));
        if !active.any() {
            break;
        }
    }
    active.select(f64::NAN, rate)
}

/// F/τ − 1
#[inline(always)]
fn relative_gap<S: Simd>(kernel: &mut dyn Scalable<S>, intensity: Real<S>) -> Real<S> {
    let sample = kernel.evaluate(intensity);
    sample.gap / sample.attempt_prob
}
