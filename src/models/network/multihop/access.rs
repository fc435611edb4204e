//! One node among its interferers: τ and p, the slots that a frame takes, and what a slot holds.

use crate::models::dcf::backoff::{Backoff, Stages};
use crate::models::dcf::contention::Channel;
use crate::models::dcf::saturation::Saturation;
use crate::models::dcf::slot::{Durations, SlotLaw};
use crate::models::network::{Failure, Solved};
use crate::simd::{Scalar, scalar};

/// All that the contention depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ContentionInputs {
    pub interferers: usize,
    pub window: usize,
    pub doublings: u32,
    pub didd: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Access {
    /// τ
    pub attempt_prob: f64,
    /// p
    pub collision_prob: f64,
    pub clear_prob: f64,
    /// E[S]
    pub slots: f64,
    pub slots_deviation: f64,
    pub slot_law: SlotLaw<Scalar>,
    /// The mean longest payload in a collision, from 0 at the least payload to 1 at the greatest.
    pub longest_payload: f64,
}

impl ContentionInputs {
    pub fn backoff(&self) -> Backoff<Scalar> {
        Backoff { window: scalar(self.window as f64), stages: Stages { doublings: self.doublings, retry_limit: None } }
    }

    pub fn solve(self) -> Solved<Access> {
        // Every slot lasts 1, so the backoff's service time counts slots.
        let one = scalar(1.0);
        let durations = Durations { slot: one, success: one, collision: one };
        let channel = Channel { stations: one + self.interferers as f64, durations, error_prob: scalar(0.0) };
        let saturation = Saturation { channel, backoff: self.backoff(), didd: self.didd };
        let (attempt_prob, contention, settled) = saturation.solve();
        if !settled.all() {
            return Err(Failure::not_converged("the fixed point did not settle"));
        }

        let [slots, deviation] = saturation.service(&contention);
        let [attempt_prob, collision_prob, clear_prob, slots, slots_deviation] =
            [attempt_prob, contention.attempt.collision_prob, contention.attempt.clear_prob, slots, deviation]
                .map(|x| x.lanes()[0]);
        if !(slots + slots_deviation).is_finite() {
            return Err(Failure::unstable("so many nodes interfere that the service time is beyond the range of f64"));
        }
        let (chances, longest_payload) = slot_contents(self.interferers as f64 + 1.0, attempt_prob, clear_prob);
        let [idle, success, collision] = chances.map(scalar);
        let slot_law = SlotLaw { idle, success, collision };
        Ok(Access { attempt_prob, collision_prob, clear_prob, slots, slots_deviation, slot_law, longest_payload })
    }
}

/// (25), and (26) for uniform payloads: the longest of k lies k/(k + 1) of the way up.
fn slot_contents(senders: f64, attempt_prob: f64, clear_prob: f64) -> ([f64; 3], f64) {
    let (idle, success) = (clear_prob * (1.0 - attempt_prob), senders * attempt_prob * clear_prob);
    if senders * attempt_prob > 1.0 {
        let collision = 1.0 - idle - success;
        // E[1/(k + 1)] over every k has a closed form.
        let shortfall = (1.0 - idle * (1.0 - attempt_prob)) / ((senders + 1.0) * attempt_prob) - idle - 0.5 * success;
        return ([idle, success, collision], 1.0 - shortfall / collision);
    }
    // Collisions are rare, so those differences would cancel.
    let odds = attempt_prob / (1.0 - attempt_prob);
    let (mut count, mut chance, mut collision, mut longest) = (1.0, success, 0.0, 0.0);
    while chance > 1e-17 * collision {
        chance *= odds * (senders - count) / (count + 1.0);
        count += 1.0;
        collision += chance;
        longest += chance * count / (count + 1.0);
    }
    ([idle, success, collision], longest / collision)
}
