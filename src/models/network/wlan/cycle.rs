//! The time that one payload takes on a channel, and what contention adds to it.

use std::collections::HashMap;

use super::connection::Connection;
use crate::contract::choices;
use crate::models::dcf::airtime::Forbidden;
use crate::models::dcf::backoff::{Backoff, Stages};
use crate::models::dcf::contention::Channel;
use crate::models::dcf::radio::{Phy, Radio};
use crate::models::dcf::saturation::Saturation;
use crate::models::dcf::slot::Durations;
use crate::models::dcf::timing::{MAX_FIXED_RATE_FRAME_BITS, Modulation, SECONDS_PER_US};
use crate::simd::scalar;

const MAC_HEADER_BITS: f64 = 34.0 * 8.0;
/// TCP, IP, SNAP and LLC.
const UPPER_HEADER_BITS: f64 = 48.0 * 8.0;
const DSSS_RATES_MBPS: [f64; 4] = [1.0, 2.0, 5.5, 11.0];

choices! {
    pub enum Layer { Tcp = "tcp", Mac = "mac" }
}

choices! {
    pub enum Framing { Auto = "auto", Ofdm = "ofdm", Dsss = "dsss" }
}

/// What every client of a channel sends.
#[derive(Clone, Copy)]
pub struct Payload {
    pub bits: f64,
    pub layer: Layer,
    pub framing: Framing,
}

/// Each for one payload, so an aggregate's times are shared among its frames.
#[derive(Clone, Copy, Default)]
pub struct Cycle {
    /// 1/rate
    pub bit_us: f64,
    pub data_frame_us: f64,
    /// Every exchange, with its reply and the silence after it.
    pub total_us: f64,
    /// The same exchanges, were they to collide.
    collisions_us: f64,
    /// How often the channel must be won.
    exchanges: f64,
}

impl Payload {
    pub fn upper_header_bits(&self) -> f64 {
        if self.layer == Layer::Tcp { UPPER_HEADER_BITS } else { 0.0 }
    }

    pub fn is_dsss(&self, connection: &Connection) -> bool {
        match (connection, self.framing) {
            (Connection::ByMcs { .. }, _) | (_, Framing::Ofdm) => false,
            (_, Framing::Dsss) => true,
            (Connection::FixedRate { rate_mbps }, Framing::Auto) => DSSS_RATES_MBPS.contains(rate_mbps),
        }
    }

    /// TCP's ACKs have an exchange of their own. The paper answers each segment, and `bss` every second one.
    pub fn cycle(&self, connection: &Connection) -> Result<Cycle, Forbidden> {
        let (data, frames) = self.exchange(connection, self.bits + self.upper_header_bits(), f64::INFINITY)?;
        if self.layer == Layer::Mac {
            return Ok(data);
        }
        let (answer, _) = self.exchange(connection, UPPER_HEADER_BITS, frames)?;
        let both = data.mixed(1.0, answer, if matches!(connection, Connection::ByMcs { .. }) { 0.5 } else { 1.0 });
        Ok(Cycle { bit_us: data.bit_us, data_frame_us: data.data_frame_us, ..both })
    }

    /// A frame that carries `bits`, SIFS with the ACK, and DIFS.
    pub fn fixed_rate_times(&self, rate_mbps: f64, bits: f64) -> [f64; 3] {
        let (overhead_us, symbol_us, reply_us, difs_us) = match self.is_dsss(&Connection::FixedRate { rate_mbps }) {
            false => (20.0, 4.0, 16.0 + 44.0, 34.0),
            true if rate_mbps <= 1.0 => (192.0, 0.0, 10.0 + 304.0, 50.0),
            true => (96.0, 0.0, 10.0 + 152.0, 50.0),
        };
        [Modulation { rate_mbps, overhead_us, symbol_us }.airtime_us(MAC_HEADER_BITS + bits), reply_us, difs_us]
    }

    /// Whether the PHYs before 802.11n have so long a frame.
    pub fn fits_fixed_rate(&self) -> bool {
        MAC_HEADER_BITS + self.bits + self.upper_header_bits() <= MAX_FIXED_RATE_FRAME_BITS
    }

    fn exchange(&self, connection: &Connection, bits: f64, max_frames: f64) -> Result<(Cycle, f64), Forbidden> {
        let ([data_us, success_us, collision_us], frames) = match *connection {
            Connection::FixedRate { rate_mbps } => {
                let [data_us, reply_us, difs_us] = self.fixed_rate_times(rate_mbps, bits);
                ([data_us, data_us + (reply_us + difs_us), data_us + difs_us], 1.0)
            }
            Connection::ByMcs { link, max_aggregate } => {
                let radio = Radio::best_effort(link, bits, max_aggregate.min(max_frames))?;
                let timing = radio.timing(radio.aggregate_limit);
                let times = [timing.data, timing.success, timing.collision];
                (times.map(|time| time / SECONDS_PER_US), f64::from(radio.aggregate_limit))
            }
        };
        let cycle = Cycle {
            bit_us: 1.0 / connection.rate_mbps(),
            data_frame_us: data_us / frames,
            total_us: success_us / frames,
            collisions_us: collision_us / frames,
            exchanges: 1.0 / frames,
        };
        Ok((cycle, frames))
    }
}

impl Cycle {
    /// The weighted sum of two cycles.
    pub fn mixed(self, weight: f64, other: Self, other_weight: f64) -> Self {
        let mean = |field: fn(&Self) -> f64| weight * field(&self) + other_weight * field(&other);
        Self {
            bit_us: mean(|cycle| cycle.bit_us),
            data_frame_us: mean(|cycle| cycle.data_frame_us),
            total_us: mean(|cycle| cycle.total_us),
            collisions_us: mean(|cycle| cycle.collisions_us),
            exchanges: mean(|cycle| cycle.exchanges),
        }
    }
}

/// Bianchi's idle time and collisions for each success, kept for each number of stations and preset.
#[derive(Default)]
pub struct Contentions(HashMap<(u64, Phy), [f64; 2]>);

impl Contentions {
    /// A cycle with its backoff and collisions, among `stations` that all have frames to send.
    pub fn contended_us(&mut self, cycle: &Cycle, stations: f64, phy: Phy) -> f64 {
        let [idle_us, collisions] = *self.0.entry((stations as u64, phy)).or_insert_with(|| {
            let (preset, one) = (phy.preset(), scalar(1.0));
            let durations = Durations { slot: one, success: one, collision: one };
            let channel = Channel { stations: scalar(stations), durations, error_prob: scalar(0.0) };
            let backoff =
                Backoff { window: scalar(preset.window), stages: Stages::new(preset.doublings, f64::INFINITY) };
            let (attempt_prob, contention, _) = Saturation { channel, backoff, didd: false }.solve();
            let [attempt_prob, clear_prob] = [attempt_prob, contention.attempt.clear_prob].map(|x| x.lanes()[0]);
            let idle_slots = (1.0 - attempt_prob) / (stations * attempt_prob);
            let slots = 1.0 / (stations * attempt_prob * clear_prob);
            [idle_slots * preset.slot_us, (slots - idle_slots - 1.0).max(0.0)]
        });
        cycle.total_us + idle_us * cycle.exchanges + collisions * cycle.collisions_us
    }
}
