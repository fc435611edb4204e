//! How long frames, successes and collisions hold the channel.

use super::parameters::RadioParameters;
use crate::contract::Points;

const RTS_BITS: f64 = 160.0;
const CTS_BITS: f64 = 112.0;
/// The service field and the tail of an OFDM frame.
const OFDM_EXTRA_BITS: f64 = 22.0;
pub(crate) const SECONDS_PER_US: f64 = 1e-6;

/// How one kind of frame is sent.
#[derive(Clone, Copy)]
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
        let symbols = (OFDM_EXTRA_BITS + bits) / (self.rate_mbps * self.symbol_us) * (1.0 - 4.0 * f64::EPSILON);
        self.overhead_us + self.symbol_us * symbols.ceil()
    }
}

/// All in seconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    /// σ
    pub slot: f64,
    /// T_s
    pub success: f64,
    /// T_c
    pub collision: f64,
    /// The airtime of header and payload.
    pub data: f64,
    pub ack: f64,
    /// The airtime of the frame that can collide: the data, or the RTS.
    pub opening: f64,
}

impl Timing {
    pub fn read(ids: &RadioParameters, points: &Points, row: usize) -> Self {
        let get = |parameter| points.get(parameter, row);
        let modulation = |rate, preamble, symbol| Modulation {
            rate_mbps: get(rate),
            overhead_us: get(preamble) + get(ids.signal_extension_us),
            symbol_us: get(symbol),
        };
        let control = modulation(ids.ack_rate_mbps, ids.control_preamble_us, ids.control_symbol_us);
        let data = modulation(ids.data_rate_mbps, ids.preamble_us, ids.symbol_us)
            .airtime_us(get(ids.mac_header_bits) + get(ids.payload_bits));
        let ack = control.airtime_us(get(ids.ack_bits));
        let turnaround = get(ids.sifs_us) + get(ids.propagation_us);
        let release = get(ids.difs_us) + get(ids.propagation_us);

        // Only the first frame of an exchange can collide.
        let (first, reply, rest) = match points.whole(ids.access, row) {
            0 => (data, ack, 0.0),
            _ => (control.airtime_us(RTS_BITS), control.airtime_us(CTS_BITS), data + ack + 2.0 * turnaround),
        };
        let answered = first + turnaround + reply + release;
        let waits_eifs = points.whole(ids.collision_wait, row) == 0;
        Self {
            slot: get(ids.slot_us) * SECONDS_PER_US,
            success: (answered + rest) * SECONDS_PER_US,
            collision: if waits_eifs { answered } else { first + release } * SECONDS_PER_US,
            data: data * SECONDS_PER_US,
            ack: ack * SECONDS_PER_US,
            opening: first * SECONDS_PER_US,
        }
    }
}
