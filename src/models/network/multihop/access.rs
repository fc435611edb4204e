//! One node among its interferers: τ and p, the slots that a frame takes, and what a slot holds.

use crate::models::dcf::backoff::{Backoff, Stages};
use crate::models::dcf::contention::{Channel, Contention};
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
    /// The mean number of interferers that have a frame.
    pub contenders: f64,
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

    fn saturation(&self) -> Saturation<Scalar> {
        // Every slot lasts 1, so the backoff's service time counts slots.
        let one = scalar(1.0);
        let durations = Durations { slot: one, success: one, collision: one };
        let channel = Channel { stations: one + self.interferers as f64, durations, error_prob: scalar(0.0) };
        Saturation { channel, backoff: self.backoff(), didd: self.didd }
    }

    /// While every interferer has a frame.
    pub fn solve(self) -> Solved<Access> {
        let (attempt_prob, contention, settled) = self.saturation().solve();
        if !settled.all() {
            return Err(Failure::not_converged("the fixed point did not settle"));
        }
        let access = self.access(self.interferers as f64, attempt_prob.lanes()[0], &contention);
        if !(access.slots + access.slots_deviation).is_finite() {
            return Err(Failure::unstable("so many nodes interfere that the service time is beyond the range of f64"));
        }
        Ok(access)
    }

    /// Among as many busy interferers as give an attempt the chance e^(−`exposure`) not to collide. That way round,
    /// τ and their number need no fixed point.
    pub fn at_exposure(&self, exposure: f64) -> Access {
        let (saturation, (clear_prob, collision_prob)) = (self.saturation(), scalar(exposure).decay());
        let contention = saturation.channel.view(collision_prob, clear_prob, collision_prob);
        let attempt_prob = saturation.effort(&contention).saturated_attempt_prob().lanes()[0];
        self.access(exposure / -(-attempt_prob).ln_1p(), attempt_prob, &contention)
    }

    fn access(&self, contenders: f64, attempt_prob: f64, contention: &Contention<Scalar>) -> Access {
        let [slots, slots_deviation] = self.saturation().service(contention).map(|slots| slots.lanes()[0]);
        let [collision_prob, clear_prob] =
            [contention.attempt.collision_prob, contention.attempt.clear_prob].map(|prob| prob.lanes()[0]);
        let (chances, longest_payload) = slot_contents(contenders, attempt_prob, clear_prob);
        let [idle, success, collision] = chances.map(scalar);
        let slot_law = SlotLaw { idle, success, collision };
        Access {
            contenders,
            attempt_prob,
            collision_prob,
            clear_prob,
            slots,
            slots_deviation,
            slot_law,
            longest_payload,
        }
    }
}

/// (25), and (26) for uniform payloads: the longest of k lies k/(k + 1) of the way up.
fn slot_contents(contenders: f64, attempt_prob: f64, clear_prob: f64) -> ([f64; 3], f64) {
    let senders = contenders + 1.0;
    let (idle, success) = (clear_prob * (1.0 - attempt_prob), senders * attempt_prob * clear_prob);
    if contenders == 0.0 {
        return ([idle, success, 0.0], 0.0);
    } else if senders * attempt_prob > 1.0 || (attempt_prob > 0.4 && contenders.fract() != 0.0) {
        let collision = 1.0 - idle - success;
        // E[1/(k + 1)] over every k has a closed form.
        let shortfall = (1.0 - idle * (1.0 - attempt_prob)) / ((senders + 1.0) * attempt_prob) - idle - 0.5 * success;
        return ([idle, success, collision], (1.0 - shortfall / collision).min(1.0));
    }
    // Collisions are rare, so those differences would cancel. The binomial series holds for a fraction too.
    let odds = attempt_prob / (1.0 - attempt_prob);
    let (mut count, mut chance, mut collision, mut longest) = (1.0, success, 0.0, 0.0);
    while chance.abs() > 1e-17 * collision {
        chance *= odds * (contenders - (count - 1.0)) / (count + 1.0);
        count += 1.0;
        collision += chance;
        longest += chance * count / (count + 1.0);
    }
    ([idle, success, collision], longest / collision)
}
