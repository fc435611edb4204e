//! A cell's or a mesh's radio in the MAC's terms.

use super::mac::{AccessParameters, Handshake, Ppdu, Rate, Spacing};
use crate::models::dcf::radio::{Access, CollisionWait, Radio};
use crate::models::dcf::timing::SECONDS_PER_US;

pub(super) fn access_of(radio: &Radio) -> AccessParameters {
    let (timing, airtimes) = (radio.timing(1), radio.airtimes(1));
    let handshake = Handshake { rts: airtimes.rts * SECONDS_PER_US, cts: airtimes.cts * SECONDS_PER_US };
    AccessParameters {
        window: radio.window as u64,
        doublings: radio.stages.doublings,
        retry_limit: radio.stages.retry_limit,
        aifs: timing.aifs,
        is_edca: radio.is_edca,
        txop_limit: f64::INFINITY,
        handshake: (radio.access == Access::RtsCts).then_some(handshake),
        propagation: timing.propagation,
        reply_timeout: timing.reply_timeout,
        collision_takes_eifs: radio.collision_wait == CollisionWait::Eifs,
    }
}

/// For aggregates of 1, 2, … packets, each of which stands for so many frames.
pub(super) fn rate_of(radio: &Radio, frames_a_packet: u32) -> Rate {
    let airtimes =
        (1..=radio.aggregate_limit / frames_a_packet).map(|packets| radio.airtimes(packets * frames_a_packet));
    let (ppdus, replies) = airtimes.map(|times| (times.data * SECONDS_PER_US, times.ack * SECONDS_PER_US)).unzip();
    Rate {
        ppdu: Ppdu::ByFrames(ppdus),
        replies,
        max_bytes: u32::MAX,
        block_ack_window: radio.block_ack_window as usize,
        frame_error_prob: radio.frame_error_prob,
        links: 1,
        resource_units: Vec::new(),
    }
}

/// The shortest frame of any kind that these radios send, with its propagation.
pub(super) fn shortest_frame<'a>(radios: impl IntoIterator<Item = &'a Radio>) -> f64 {
    let shortest = |radio: &Radio| {
        let times = radio.airtimes(1);
        (times.data.min(times.ack).min(times.rts).min(times.cts) + radio.spacing.propagation_us) * SECONDS_PER_US
    };
    radios.into_iter().map(shortest).fold(f64::INFINITY, f64::min)
}

pub(super) fn spacing_of(radio: &Radio, shortest_frame: f64) -> Spacing {
    Spacing::new(radio.spacing.slot_us * SECONDS_PER_US, radio.spacing.sifs_us * SECONDS_PER_US, shortest_frame)
}
