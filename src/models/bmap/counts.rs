//! The frames that arrive in one service, count by count. A mean service is the unit of time.

use super::service::{TOO_MANY_TERMS, event_clock, event_steps, is_too_long, within_work};
use crate::models::numerics::matrix::Matrix;
use crate::models::numerics::poisson::{count_events, integrate};
use crate::simd::{Real, Simd};

/// The least chance of a service with no arrival, so that every level can be left downwards.
pub(super) const RAREST_DESCENT: f64 = 1e-100;

/// A matrix for each number of arrivals, and the sums of those from each number on.
pub(super) struct Counted<M> {
    exactly: Vec<M>,
    at_least: Vec<M>,
}

impl<M> Counted<M> {
    #[inline(always)]
    pub fn new<S: Simd>(exactly: Vec<M>) -> Self
    where
        M: Matrix<S>,
    {
        let (mut at_least, one) = (exactly.clone(), exactly[0].at(0, 0).constant(1.0));
        for count in (1..exactly.len()).rev() {
            at_least[count - 1] = at_least[count].scale_add(one, &exactly[count - 1]);
        }
        Self { exactly, at_least }
    }

    /// The most frames that can be added to a queue with this much room.
    #[inline(always)]
    pub fn reach(&self, room: usize) -> usize {
        room.min(self.exactly.len() - 1)
    }

    #[inline(always)]
    pub fn adding(&self, frames: usize, room: usize) -> &M {
        if frames == room { &self.at_least[frames] } else { &self.exactly[frames] }
    }
}

/// A_k, the chance of k arrivals by the end of a service; and the mean time within it with k so far.
/// Counts beyond `highest` go with it, and services too long to have a chance of `cut` are left out.
#[inline(always)]
pub(super) fn arrivals_in_service<S: Simd, M: Matrix<S>>(
    d: &[M],
    scv: Real<S>,
    highest: usize,
    cut: f64,
) -> Result<[Vec<M>; 2], &'static str> {
    const MAX_ENTRIES: usize = 5_000_000;
    let (zero, largest_batch) = (d[0].zeroed(), d.len() - 1);
    let clock = event_clock(d);
    if clock.lanes().iter().zip(scv.lanes()).any(|(&clock, &scv)| is_too_long(clock, scv, cut, f64::INFINITY)) {
        return Err(TOO_MANY_TERMS);
    }
    let mut chances = Vec::new();
    count_events(clock, scv, 1, cut, &mut chances);
    let most = highest.min(chances.len() * largest_batch);
    within_work(zero.phases(), most as f64 * (chances.len() * (largest_batch.min(most) + 1)) as f64)?;
    if most * zero.phases().pow(2) > MAX_ENTRIES {
        return Err(TOO_MANY_TERMS);
    }
    let mut times = chances.clone();
    integrate(&mut times, 1.0 / clock);

    let step = Counted::new(event_steps(d, clock));
    let mut so_far = vec![zero.clone(); most + 1];
    let (mut by_end, mut during) = (so_far.clone(), so_far.clone());
    so_far[0] = zero.plus_diagonal(scv.constant(1.0));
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
