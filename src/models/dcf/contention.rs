//! What the channel looks like to one station, given how often the others send.
//!
//! The unknown is carried as the *intensity* s = −ln(1 − τ), so that (1 − τ)^n = e^(−ns) needs no logarithm.
//! The twin is `shaders/dcf/contention.wgsl`.

use crate::simd::{Real, Simd};

pub(crate) const MBIT_PER_BIT: f64 = 1e-6;

/// Times are in seconds.
#[derive(Clone, Copy)]
pub(crate) struct Channel<S: Simd> {
    pub stations: Real<S>,
    /// σ
    pub slot: Real<S>,
    /// T_s
    pub success: Real<S>,
    /// T_c
    pub collision: Real<S>,
}

/// All that a station's service time depends on, besides its own backoff.
#[derive(Clone, Copy)]
pub(crate) struct Contention<S: Simd> {
    /// p
    pub collision_prob: Real<S>,
    /// 1 − p, which keeps its digits in a crowded cell.
    pub clear_prob: Real<S>,
    /// E
    pub mean_slot: Real<S>,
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
        let busy = one_sends.mul_add(self.success, (collision_prob - one_sends).max(0.0) * self.collision);
        let mean_slot = clear_prob.mul_add(self.slot, busy);
        Contention { collision_prob, clear_prob, mean_slot, success: self.success, collision: self.collision }
    }
}

impl<S: Simd> Contention<S> {
    /// The mean time that one of the station's own attempts takes.
    #[inline(always)]
    pub fn attempt_time(&self) -> Real<S> {
        self.collision_prob.mul_add(self.collision, self.clear_prob * self.success)
    }

    /// The frames a second that one station gets through: τ(1 − p)/E′.
    #[inline(always)]
    pub fn delivery_rate(&self, attempt_prob: Real<S>) -> Real<S> {
        let cell_slot = attempt_prob.mul_add(self.attempt_time(), (1.0 - attempt_prob) * self.mean_slot);
        attempt_prob * self.clear_prob / cell_slot
    }
}
