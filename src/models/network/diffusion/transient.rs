//! The transient at a constant rate, from its Laplace transform.
//!
//! The transforms of the first passages alone would do, but the differences that they lead to lose a digit for each
//! tenfold of time. So the mass and moment of the density come from its Green's function, and nothing cancels.

use num_complex::Complex64;

use super::process::Process;
use crate::models::network::{Failure, Solved};
use crate::models::numerics::exponentials::{chain, integrals, sqrt};
use crate::models::numerics::inversion::{Accuracy, Series};

const ACCURACY: Accuracy = Accuracy {
    damping: 23.0,
    absolute: 1e-9,
    relative: 1e-8,
    bandwidth: 0.0,
    most_terms: 200_000,
    avoids_real_axis: false,
};
/// A chance below this cannot be told from the inversion's error.
const RESOLUTION: f64 = 2e-10;
/// In service times: nothing has moved before the first, and nothing moves after the last.
pub const MOMENTS: [f64; 2] = [1e-40, 1e30];

/// Transforms for a path from one length, until it first meets a barrier.
#[derive(Default)]
struct Passage {
    /// u
    to_empty: Complex64,
    /// v
    to_full: Complex64,
    /// The mass of its density, (1 − u − v)/s.
    mass: Complex64,
    moment: Complex64,
}

/// p₀, p_N and the mean length.
fn transform(process: &Process, start: f64, s: Complex64) -> [Complex64; 3] {
    let Process { load, buffer, .. } = *process;
    let (drift, variance) = (process.drift(), process.variance());
    // A path's transform decays at a + β/α on its way down and at a − β/α on its way up. Their product is 2s/α.
    let sum = sqrt(drift * drift + 2.0 * variance * s) + drift.abs();
    let (against, along) = (sum / variance, 2.0 * s / sum);
    let (down, up) = if drift > 0.0 { (against, along) } else { (along, against) };
    let inverse_width = (buffer * integrals(-(down + up) * buffer).plain).inv();

    let passage = |from: f64| {
        let side = |distance: f64, towards: Complex64, away: Complex64| {
            let [decay, width, mass, moment] = chain(-towards * distance, -away * distance);
            let area = 2.0 * distance * distance / variance;
            (decay, width * distance * inverse_width, mass * area, moment * area * distance)
        };
        let (fall, share_below, mass_below, depth) = side(from, down, up);
        let (climb, share_above, mass_above, height) = side(buffer - from, up, down);
        let mass = share_above * mass_below + share_below * mass_above;
        let moment = from * mass - share_above * depth + share_below * height;
        Passage { to_empty: fall * share_above, to_full: climb * share_below, mass, moment }
    };
    let (low, high) = (passage(1.0), passage(buffer - 1.0));
    let first = if start == 0.0 { Passage { to_empty: Complex64::ONE, ..Passage::default() } } else { passage(start) };

    // The two barrier equations, by Cramer's rule with 1 − u − v written as s times the mass.
    let (cycle_low, cycle_high) = (1.0 + load * low.mass, 1.0 + high.mass);
    let (crossing_up, crossing_down) = (load * low.to_full, high.to_empty);
    let scale = (s * cycle_low * cycle_high + cycle_low * crossing_down + cycle_high * crossing_up).inv();
    let arrived = (first.to_empty + first.to_full) / s;
    let empty = (first.to_empty * cycle_high + crossing_down * arrived) * scale;
    let full = (first.to_full * cycle_low + crossing_up * arrived) * scale;
    [empty, full, first.moment + load * empty * low.moment + full * (high.moment + buffer)]
}

/// p₀, p_N and the mean length, `time` service times after the queue held `start` frames.
pub fn state_at(process: &Process, start: f64, time: f64) -> Solved<[f64; 3]> {
    if time < MOMENTS[0] {
        return Ok([f64::from(start == 0.0), f64::from(start == process.buffer), start]);
    }
    let time = time.min(MOMENTS[1]);
    let invert = |accuracy: &Accuracy| {
        let series = Series::around(time, accuracy, |s| transform(process, start, s));
        series.ok_or_else(|| Failure::not_converged("the transient is too abrupt at this time to invert"))
    };
    let clear_length = |series: &Series<3>| {
        let length = series.at(time)[2];
        (series.noise()[2] <= 1e-8 + 1e-6 * length).then_some(length)
    };
    let series = invert(&ACCURACY)?;
    let [empty, full, _] = series.at(time);
    let length = match clear_length(&series) {
        Some(length) => length,
        // The queue has drained from far above. It will not grow much now, so less damping is safe, and rounds less.
        None => clear_length(&invert(&Accuracy { damping: 15.0, ..ACCURACY })?).ok_or_else(|| {
            Failure::not_converged("`initial_length` is so far above the length at this time that it hides it")
        })?,
    };
    let chance = |value: f64| if value < RESOLUTION { 0.0 } else { value.min(1.0) };
    Ok([chance(empty), chance(full), length.clamp(0.0, process.buffer)])
}
