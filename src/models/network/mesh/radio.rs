//! The times and windows of a mesh's radio, as its equations use them.

use crate::models::dcf::backoff::Stages;
use crate::models::dcf::radio::{self, Access};
use crate::models::dcf::timing::{SECONDS_PER_US, Timing};

/// Times are in seconds.
pub(super) struct Radio {
    pub timing: Timing,
    pub window: f64,
    pub stages: Stages,
    pub uses_rts: bool,
    pub frame_error_prob: f64,
    pub payload_bits: f64,
    /// V: how long the frame that opens an exchange is on the air at its receiver.
    pub opening: f64,
    /// What a node that hears only the receiver waits for: the rest of T_s, from the first reply on.
    pub answered: f64,
    /// The same on the air, with the SIFS before it.
    pub replies: f64,
    /// The SIFS and the ACK that end an exchange.
    pub acknowledging: f64,
    /// How long an attempt lasts for its sender when no reply comes.
    pub unanswered: f64,
    /// How long the NAV of an unanswered RTS outlasts it.
    pub lapse: f64,
    /// What a frame saves at an idle node under EDCA, which sends it at the next slot and not an AIFS later.
    pub head_start: f64,
}

impl Radio {
    pub fn new(radio: radio::Radio) -> Self {
        let (timing, uses_rts) = (radio.timing(1), radio.access == Access::RtsCts);
        let [sifs, cts] = [radio.spacing.sifs_us, radio.airtimes(1).cts].map(|time| time * SECONDS_PER_US);
        let opening = timing.opening + timing.propagation;
        Self {
            timing,
            window: radio.window,
            stages: radio.stages,
            uses_rts,
            frame_error_prob: radio.frame_error_prob,
            payload_bits: radio.payload_bits,
            opening,
            answered: timing.success - opening - sifs,
            replies: timing.success - opening - timing.aifs,
            acknowledging: sifs + timing.ack + timing.propagation,
            unanswered: timing.opening + timing.reply_timeout + timing.aifs,
            lapse: if uses_rts { sifs + cts + timing.reply_timeout + timing.slot } else { 0.0 },
            head_start: if radio.is_edca { (timing.aifs - 0.5 * timing.slot).max(0.0) } else { 0.0 },
        }
    }

    /// W_j
    pub fn window_at(&self, stage: usize) -> f64 {
        self.window * f64::from(1u32 << stage.min(self.stages.doublings as usize))
    }

    /// The mean count of a stage.
    pub fn countdown(&self, stage: usize) -> f64 {
        0.5 * (self.window_at(stage) - 1.0)
    }

    /// The shortest service of a frame that gets through.
    pub fn least_service(&self) -> f64 {
        self.timing.success - self.head_start
    }

    /// The variance of a first countdown on an idle channel.
    pub fn countdown_variance(&self) -> f64 {
        (self.window * self.window - 1.0) / 12.0 * self.timing.slot * self.timing.slot
    }
}
