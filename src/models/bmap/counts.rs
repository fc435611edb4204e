//! The frames that arrive in one service, count by count. A mean service is the unit of time.

use super::service::{MIN_CLOCK, TOO_MANY_TERMS, count_events, integrate, is_too_long};
use crate::models::traffic::matrix::Matrix;
use crate::simd::{Scalar, scalar};

/// The least chance of a service with no arrival, so that every level can be left downwards.
pub(super) const RAREST_DESCENT: f64 = 1e-100;

/// Refuses more matrix products than take about a minute.
pub(super) fn within_work(matrix: &impl Matrix<Scalar>, products: f64) -> Result<(), &'static str> {
    const MAX_MULTIPLICATIONS: f64 = 2e11;
    const OVERHEAD: f64 = 30.0;
    let phases = matrix.phases() as f64;
    let for_product = phases.powi(3) + OVERHEAD * phases;
    if products * for_product > MAX_MULTIPLICATIONS { Err(TOO_MANY_TERMS) } else { Ok(()) }
}

/// A matrix for each number of arrivals, and the sums of those from each number on.
pub(super) struct Counted<M> {
    exactly: Vec<M>,
    at_least: Vec<M>,
}

impl<M: Matrix<Scalar>> Counted<M> {
    pub fn new(exactly: Vec<M>) -> Self {
        let mut at_least = exactly.clone();
        for count in (1..exactly.len()).rev() {
            at_least[count - 1] = at_least[count].scale_add(scalar(1.0), &exactly[count - 1]);
        }
        Self { exactly, at_least }
    }

    /// The most frames that can be added to a queue with this much room.
    pub fn reach(&self, room: usize) -> usize {
        room.min(self.exactly.len() - 1)
    }

    pub fn adding(&self, frames: usize, room: usize) -> &M {
        if frames == room { &self.at_least[frames] } else { &self.exactly[frames] }
    }
}

/// A_k, the chance of k arrivals by the end of a service; and the mean time within it with k so far.
/// Counts beyond `highest` go with it, and services too long to have a chance of `cut` are left out.
pub(super) fn arrivals_in_service<M: Matrix<Scalar>>(
    d: &[M],
    scv: f64,
    highest: usize,
    cut: f64,
) -> Result<[Vec<M>; 2], &'static str> {
    const MAX_ENTRIES: usize = 5_000_000;
    let (zero, largest_batch) = (d[0].zeroed(), d.len() - 1);
    let clock = (0..zero.phases()).fold(scalar(MIN_CLOCK), |clock, phase| clock.max(-d[0].at(phase, phase)));
    if is_too_long(clock.lanes()[0], scv, cut, f64::INFINITY) {
        return Err(TOO_MANY_TERMS);
    }
    let mut chances = Vec::new();
    count_events(clock, scalar(scv), 1, cut, &mut chances);
    let most = highest.min(chances.len() * largest_batch);
    within_work(&zero, most as f64 * (chances.len() * (largest_batch.min(most) + 1)) as f64)?;
    if most * zero.phases().pow(2) > MAX_ENTRIES {
        return Err(TOO_MANY_TERMS);
    }
    let mut times = chances.clone();
    integrate(&mut times, 1.0 / clock);

    // One event of the uniformised process.
    let mut step: Vec<M> = d.iter().map(|rates| rates.scaled(1.0 / clock)).collect();
    for phase in 0..zero.phases() {
        let stays = (step[0].at(phase, phase) + 1.0).max(0.0);
        step[0].set(phase, phase, stays);
    }
    let step = Counted::new(step);
    let mut so_far = vec![zero.clone(); most + 1];
    let (mut by_end, mut during) = (so_far.clone(), so_far.clone());
    so_far[0] = zero.plus_diagonal(scalar(1.0));
    for (events, (&chance, &time)) in chances.iter().zip(&times).enumerate() {
        for count in (0..=most.min(events * largest_batch)).rev() {
            let (before, room) = (so_far[count].clone(), most - count);
            by_end[count] = before.scale_add(chance, &by_end[count]);
            during[count] = before.scale_add(time, &during[count]);
            so_far[count] = before.times(step.adding(0, room));
            for frames in 1..=step.reach(room) {
                so_far[count + frames] = before.mul_add(step.adding(frames, room), &so_far[count + frames]);
            }
        }
    }
    Ok([by_end, during])
}
