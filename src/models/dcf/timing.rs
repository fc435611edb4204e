//! How long frames, successes and collisions hold the channel.

use super::airtime::{CONTROL_PREAMBLE_US, Link, OFDM_EXTRA_BITS};
use crate::contract::{Fallback, ParameterId, choices};

const RTS_BYTES: u64 = 20;
const CTS_BYTES: u64 = 14;
pub(crate) const SECONDS_PER_US: f64 = 1e-6;

/// The length field of the older PHYs' headers has 12 bits.
pub(crate) const MAX_FIXED_RATE_FRAME_BITS: f64 = 8.0 * 4095.0;

choices! {
    pub(crate) enum Access { Basic = "basic", RtsCts = "rts-cts" }
}

choices! {
    pub(crate) enum CollisionWait { Eifs = "eifs", Difs = "difs" }
}

pub(crate) fn difs_default(sifs_us: ParameterId, slot_us: ParameterId) -> Fallback {
    Fallback::Formula([sifs_us, slot_us], |sifs, slot| sifs + 2.0 * slot, "sifs_us + 2 * slot_us")
}

/// How one kind of frame is sent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Modulation {
    pub rate_mbps: f64,
    /// The preamble, and any silence after the frame.
    pub overhead_us: f64,
    /// Zero where bits are not grouped in symbols.
    pub symbol_us: f64,
}

impl Modulation {
    pub fn airtime_us(self, bits: f64) -> f64 {
        if self.symbol_us == 0.0 {
            return self.overhead_us + bits / self.rate_mbps;
        }
        // A frame that fills its last symbol exactly must not gain one from rounding in the quotient.
        let symbols = (OFDM_EXTRA_BITS as f64 + bits) / (self.rate_mbps * self.symbol_us) * (1.0 - 4.0 * f64::EPSILON);
        self.overhead_us + self.symbol_us * symbols.ceil()
    }
}

/// How a station's frames are sent.
#[derive(Clone, Copy, Debug)]
pub(super) enum Framing {
    FixedRate { data: Modulation, control: Modulation, control_preamble_us: f64, mac_header_bits: f64, ack_bits: f64 },
    ByMcs(Link),
}

/// Each frame of an exchange, in µs.
pub(crate) struct Airtimes {
    pub data: f64,
    pub ack: f64,
    pub rts: f64,
    pub cts: f64,
    control_preamble: f64,
}

impl Framing {
    pub fn data_rate_mbps(&self) -> f64 {
        match self {
            Self::FixedRate { data, .. } => data.rate_mbps,
            Self::ByMcs(link) => link.data_rate_mbps(),
        }
    }

    pub fn airtimes(&self, payload_bits: f64, frames: u32) -> Airtimes {
        match *self {
            Self::FixedRate { data, control, control_preamble_us, mac_header_bits, ack_bits } => Airtimes {
                data: data.airtime_us(mac_header_bits + payload_bits),
                ack: control.airtime_us(ack_bits),
                rts: control.airtime_us(8.0 * RTS_BYTES as f64),
                cts: control.airtime_us(8.0 * CTS_BYTES as f64),
                control_preamble: control_preamble_us,
            },
            Self::ByMcs(link) => Airtimes {
                data: link.ppdu_us(payload_bits, frames),
                ack: link.reply_us(frames),
                rts: link.handshake_us(RTS_BYTES),
                cts: link.handshake_us(CTS_BYTES),
                control_preamble: CONTROL_PREAMBLE_US,
            },
        }
    }
}

/// The silences between frames.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spacing {
    pub slot_us: f64,
    pub sifs_us: f64,
    /// Or DIFS.
    pub aifs_us: f64,
    pub propagation_us: f64,
}

/// All in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Timing {
    /// σ
    pub slot: f64,
    /// T_s
    pub success: f64,
    /// T_c
    pub collision: f64,
    /// The airtime of header and payload: the PPDU.
    pub data: f64,
    /// The ACK or BlockAck.
    pub ack: f64,
    /// The airtime of the frame that can collide: the data, or the RTS.
    pub opening: f64,
    /// AIFS under EDCA, and otherwise DIFS. T_s and T_c end with it.
    pub aifs: f64,
    /// δ
    pub propagation: f64,
    /// How long after its frame a sender gives up on the ACK or CTS.
    pub reply_timeout: f64,
}

impl Timing {
    pub(super) fn new(airtimes: Airtimes, spacing: Spacing, access: Access, collision_wait: CollisionWait) -> Self {
        let Airtimes { data, ack, rts, cts, control_preamble } = airtimes;
        let turnaround = spacing.sifs_us + spacing.propagation_us;
        let release = spacing.aifs_us + spacing.propagation_us;

        // Only the first frame of an exchange can collide.
        let (first, reply, rest) = match access {
            Access::Basic => (data, ack, 0.0),
            Access::RtsCts => (rts, cts, data + ack + 2.0 * turnaround),
        };
        let answered = first + turnaround + reply + release;
        let collision = match collision_wait {
            CollisionWait::Eifs => answered,
            CollisionWait::Difs => first + release,
        };
        let slot = spacing.slot_us * SECONDS_PER_US;
        Self {
            slot,
            success: (answered + rest) * SECONDS_PER_US,
            collision: collision * SECONDS_PER_US,
            data: data * SECONDS_PER_US,
            ack: ack * SECONDS_PER_US,
            opening: first * SECONDS_PER_US,
            aifs: spacing.aifs_us * SECONDS_PER_US,
            propagation: spacing.propagation_us * SECONDS_PER_US,
            reply_timeout: spacing.sifs_us * SECONDS_PER_US + slot + control_preamble * SECONDS_PER_US,
        }
    }
}
