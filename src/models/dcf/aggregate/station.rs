//! A cell of alike stations, as the kernel of `bss` takes it: one group with one line upwards.

use crate::contract::Variant;
use crate::models::bss::kernel::inputs::{CellInputs, FlowInputs, GroupInputs};
use crate::models::bss::kernel::layout::{Arrivals, Edca, Features, Layout, Route};
use crate::models::dcf::radio::{Access, CollisionWait, Radio};
use crate::models::dcf::timing::SECONDS_PER_US;

/// More frames in a µs change nothing but the share that is refused.
pub(super) const MAX_FRAME_RATE: f64 = 1e3;
/// The frames' lengths are exact already, so their symbols are too short to round anything.
const SYMBOL_US: f64 = 1e-6;

/// All that the layout depends on.
pub(super) fn variant(radio: &Radio) -> Variant {
    let retry_limit = radio.stages.retry_limit.map_or(0, |limit| limit + 1);
    [radio.window as u32, radio.stages.doublings, retry_limit, (radio.frame_error_prob > 0.0).into()]
}

pub(super) fn layout([window, doublings, retry_limit, has_errors]: Variant) -> Layout {
    let (has_errors, retry_limit) = (has_errors == 1, retry_limit.checked_sub(1));
    let features = Features { is_fair: false, has_ofdma: false, has_errors, links: 1, retry_limit };
    let edca = Edca { priority: 0, window, doublings, aifs_slots: 0, txop_us: 0 };
    Layout::new(features, 1, 1, vec![Route { flow: 0, group: 0, is_down: false, arrivals: Arrivals::Poisson, edca }])
}

/// `arrival_rate` is in frames a second.
pub(super) fn inputs(
    radio: &Radio,
    stations: f64,
    buffer: f64,
    arrival_rate: f64,
) -> impl Iterator<Item = f64> + use<> {
    let (limit, in_us) = (radio.aggregate_limit, |seconds: f64| seconds / SECONDS_PER_US);
    let [one, two, full] = [1, limit.min(2), limit].map(|frames| radio.timing(frames));
    // An exchange is linear in its frames, through the true lengths of one and of the most.
    let block_ack = in_us(two.ack - one.ack);
    let frame = match limit {
        1 => (radio.payload_bits / radio.data_rate_mbps).min(in_us(one.data)),
        _ => (in_us(full.success - one.success) - block_ack) / f64::from(limit - 1),
    };
    let (frame, reply) = (frame.max(1e-3), radio.spacing.sifs_us + in_us(one.ack));
    let cell = CellInputs {
        access_points: 1.0,
        client_buffer: buffer,
        slot: radio.spacing.slot_us,
        aifs: radio.spacing.aifs_us,
        ..CellInputs::default()
    };
    let group = GroupInputs {
        count: stations,
        frame_error_prob: radio.frame_error_prob,
        bits_per_symbol: 8.0 * SYMBOL_US / frame,
        symbol: SYMBOL_US,
        preamble: (in_us(one.success - one.aifs) - frame - reply).max(0.0),
        reply,
        block_ack,
        unanswered: if radio.collision_wait == CollisionWait::Difs { reply } else { 0.0 },
        handshake: if radio.access == Access::RtsCts { in_us(one.collision - one.aifs) } else { 0.0 },
        max_bytes: limit.into(),
        max_aggregate: limit.into(),
        block_ack_window: if limit == 1 { 1.0 } else { radio.block_ack_window.into() },
        ..GroupInputs::default()
    };
    let flow = FlowInputs {
        rate_mbps: (arrival_rate * SECONDS_PER_US).min(MAX_FRAME_RATE) * radio.payload_bits,
        packet_bytes: radio.payload_bits / 8.0,
        subframe_bytes: 1.0,
        burst_packets: 1.0,
    };
    cell.list().into_iter().chain(group.list()).chain(flow.list())
}
