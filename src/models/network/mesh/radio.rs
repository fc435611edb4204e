//! The service that the DCF gives one link, from what its sender hears and what is hidden from it.

use crate::models::dcf::backoff::{Backoff, Stages};
use crate::models::dcf::contention::{Attempt, Contention};
use crate::models::dcf::slot::SlotLaw;
use crate::models::dcf::timing::Timing;
use crate::simd::{Scalar, scalar};

pub(super) struct Radio {
    pub timing: Timing,
    pub window: f64,
    pub stages: Stages,
    pub uses_rts: bool,
    pub frame_error_prob: f64,
    pub payload_bits: f64,
}

/// A backoff slot as one node sees it.
pub(super) struct Slot {
    law: SlotLaw<Scalar>,
    variance: f64,
}

/// For one frame.
#[derive(Clone, Copy, Default)]
pub(super) struct Service {
    pub mean: f64,
    pub variance: f64,
    /// A
    pub attempts: f64,
    /// B
    pub slots: f64,
    pub collisions: f64,
    pub drop_prob: f64,
    pub delivery_prob: f64,
}

impl Service {
    pub fn scv(&self) -> f64 {
        self.variance / (self.mean * self.mean)
    }

    /// The service of frames that take each of `parts` in proportion to its weight.
    pub fn mixture<'a>(parts: impl Iterator<Item = (f64, &'a Self)> + Clone) -> Self {
        let total: f64 = parts.clone().map(|(weight, _)| weight).sum();
        // A node with no traffic still has a service time: that of its links, taken equally.
        let (even, total) = if total > 0.0 { (0.0, total) } else { (1.0, parts.clone().count() as f64) };
        let mut mixed = Self::default();
        for (weight, part) in parts.clone() {
            let share = (weight + even) / total;
            mixed.mean += share * part.mean;
            mixed.attempts += share * part.attempts;
            mixed.slots += share * part.slots;
            mixed.collisions += share * part.collisions;
            mixed.drop_prob += share * part.drop_prob;
            mixed.delivery_prob += share * part.delivery_prob;
        }
        let spread =
            |(weight, part): (f64, &Self)| (weight + even) * (part.variance + (part.mean - mixed.mean).powi(2));
        Self { variance: parts.map(spread).sum::<f64>() / total, ..mixed }
    }
}

impl Radio {
    pub fn new(radio: crate::models::dcf::radio::Radio) -> Self {
        let uses_rts = radio.access == crate::models::dcf::radio::Access::RtsCts;
        let (window, stages, frame_error_prob, payload_bits) =
            (radio.window, radio.stages, radio.frame_error_prob, radio.payload_bits);
        Self { timing: radio.timing(1), window, stages, uses_rts, frame_error_prob, payload_bits }
    }

    /// `attempt_probs` are the τ of the nodes heard.
    pub fn slot(&self, attempt_probs: impl Iterator<Item = f64>) -> Slot {
        let law = SlotLaw::of_senders(attempt_probs);
        Slot { law, variance: law.variance(&self.timing.durations()).lanes()[0] }
    }

    /// `exposure` is the mean number of hidden frames that overlap an attempt.
    pub fn service(&self, slot: &Slot, exposure: f64) -> Service {
        let (spared, hit) = scalar(exposure).decay();
        let SlotLaw { idle, success, collision } = slot.law;
        let attempt = Attempt::new(hit * idle + (success + collision), spared * idle, scalar(self.frame_error_prob));
        let contention = Contention::new(attempt, &slot.law, &self.timing.durations());
        let backoff = Backoff { window: scalar(self.window), stages: self.stages };
        let effort = backoff.effort(&contention.attempt);
        let [mean, deviation, attempts, countdown, collision_prob, success_prob, drop_prob] = [
            effort.service_time(&contention),
            backoff.service_deviation(&contention),
            1.0 / effort.frames_per_attempt,
            effort.countdown,
            contention.attempt.collision_prob,
            contention.attempt.success_prob,
            effort.drop_prob,
        ]
        .map(|value| value.lanes()[0]);
        Service {
            mean,
            variance: deviation * deviation + attempts * countdown * slot.variance,
            attempts,
            slots: attempts * (countdown + 1.0),
            collisions: attempts * collision_prob,
            drop_prob,
            delivery_prob: if drop_prob < 0.5 { 1.0 - drop_prob } else { attempts * success_prob },
        }
    }

    /// The mean number of a node's frames that overlap an attempt of a node that cannot hear it, while it is busy.
    ///
    /// Two frames overlap if one starts within an airtime of the other, before or after. Under RTS and CTS that holds
    /// for the RTS, which also fails during the hidden node's data.
    pub fn exposure(&self, service: &Service) -> f64 {
        let reserved = if self.uses_rts { service.delivery_prob * self.timing.data } else { 0.0 };
        (2.0 * self.timing.opening * service.attempts + reserved) / service.mean
    }
}
