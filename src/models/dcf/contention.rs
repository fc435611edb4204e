//! What the channel looks like to one station, given how often the others send.
//!
//! The unknown is carried as the *intensity* s = −ln(1 − τ), so that (1 − τ)^n = e^(−ns) needs no logarithm.
//! The twin is `shaders/dcf/contention.wgsl`.

use super::slot::{Durations, SlotLaw};
use crate::simd::{Real, Simd};

pub(crate) const MBIT_PER_BIT: f64 = 1e-6;

/// Times are in seconds.
#[derive(Clone, Copy)]
pub(crate) struct Channel<S: Simd> {
    pub stations: Real<S>,
    pub durations: Durations<S>,
    /// e^k: the chance that errors take every frame of an attempt that did not collide.
    pub error_prob: Real<S>,
}

/// What becomes of an attempt. Each chance has its complement, which keeps its digits in a crowded cell.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<S: Simd> {
    /// p
    pub collision_prob: Real<S>,
    /// 1 − p
    pub clear_prob: Real<S>,
    /// (1 − p)e^k: it does not collide, and is lost to errors.
    pub lost_prob: Real<S>,
    /// p_f = 1 − (1 − p)(1 − e^k), which drives the backoff.
    pub failure_prob: Real<S>,
    /// 1 − p_f
    pub success_prob: Real<S>,
}

impl<S: Simd> Attempt<S> {
    #[inline(always)]
    pub fn new(collision_prob: Real<S>, clear_prob: Real<S>, error_prob: Real<S>) -> Self {
        let lost_prob = clear_prob * error_prob;
        let (failure_prob, success_prob) = (collision_prob + lost_prob, clear_prob * (1.0 - error_prob));
        Self { collision_prob, clear_prob, lost_prob, failure_prob, success_prob }
    }

    /// The shares of failures that last T_c, and that errors cause and so last T_s.
    #[inline(always)]
    pub fn failure_shares(&self) -> (Real<S>, Real<S>) {
        let has_errors = self.lost_prob.gt(0.0);
        if !has_errors.any() {
            return (self.lost_prob.constant(1.0), self.lost_prob);
        }
        let (collided, lost) = (self.collision_prob / self.failure_prob, self.lost_prob / self.failure_prob);
        (has_errors.select(collided, 1.0), has_errors.select(lost, 0.0))
    }
}

/// All that a station's service time depends on, besides its own backoff.
#[derive(Clone, Copy)]
pub(crate) struct Contention<S: Simd> {
    pub attempt: Attempt<S>,
    /// E
    pub mean_slot: Real<S>,
    /// The part of E that other stations fill.
    pub busy_slot: Real<S>,
    /// The station's own T_s.
    pub success: Real<S>,
    /// The station's own T_c.
    pub collision: Real<S>,
}

impl<S: Simd> Channel<S> {
    /// τ, and the view of one station when all send with that chance.
    #[inline(always)]
    pub fn contend(&self, intensity: Real<S>) -> (Real<S>, Contention<S>) {
        let (silent, attempt_prob) = intensity.decay();
        // Splitting one neighbour from the rest keeps every term exact at τ = 1.
        let (rest_silent, rest_active) = ((self.stations - 2.0).max(0.0) * intensity).decay();
        let alone = self.stations.lt(2.0);
        let collision_prob = alone.select(0.0, rest_silent.mul_add(attempt_prob, rest_active));
        let clear_prob = alone.select(1.0, rest_silent * silent);
        let one_sends = (self.stations - 1.0) * attempt_prob * rest_silent;
        (attempt_prob, self.view(collision_prob, clear_prob, one_sends))
    }

    /// The view from p, 1 − p and P_s.
    #[inline(always)]
    pub fn view(&self, collision_prob: Real<S>, clear_prob: Real<S>, one_sends: Real<S>) -> Contention<S> {
        let others = SlotLaw { idle: clear_prob, success: one_sends, collision: (collision_prob - one_sends).max(0.0) };
        Contention::new(Attempt::new(collision_prob, clear_prob, self.error_prob), &others, &self.durations)
    }
}

impl<S: Simd> Contention<S> {
    /// Among `others` whose transmissions last as long as the station's own.
    #[inline(always)]
    pub fn new(attempt: Attempt<S>, others: &SlotLaw<S>, durations: &Durations<S>) -> Self {
        let Durations { success, collision, .. } = *durations;
        Self { attempt, mean_slot: others.mean(durations), busy_slot: others.busy_time(durations), success, collision }
    }

    /// The mean time that one of the station's own attempts takes.
    #[inline(always)]
    pub fn attempt_time(&self) -> Real<S> {
        self.attempt.collision_prob.mul_add(self.collision, self.attempt.clear_prob * self.success)
    }

    /// E′: the mean slot, with the station's own attempts.
    #[inline(always)]
    pub fn cell_slot(&self, attempt_prob: Real<S>) -> Real<S> {
        attempt_prob.mul_add(self.attempt_time(), (1.0 - attempt_prob) * self.mean_slot)
    }

    /// One station's successes in a second: τ(1 − p_f)/E′.
    #[inline(always)]
    pub fn delivery_rate(&self, attempt_prob: Real<S>) -> Real<S> {
        attempt_prob * self.attempt.success_prob / self.cell_slot(attempt_prob)
    }
}
