//! The rate of 802.11n, ac, ax and be, and how long a transmission (PPDU) and its reply last.
//!
//! Everything is counted in whole bits and nanoseconds, since floating point tips the roundings.

use std::fmt;

use super::amendment::{Amendment, Band, DATA_BITS_IN_SIXTHS, TRAINING_FIELDS, WIDTHS_MHZ};
use crate::contract::Choice;

pub(crate) const MAX_PPDU_NS: u64 = 5_484_000;
const NS_PER_US: f64 = 1000.0;
/// The service field and the tail of one BCC encoder.
pub(crate) const OFDM_EXTRA_BITS: u64 = 22;
/// The QoS header and the checksum.
const MAC_BYTES: u64 = 30;
const DELIMITER_BYTES: u64 = 4;
const TOP_BASIC_RATE_MBPS: u64 = 24;
pub(crate) const CONTROL_PREAMBLE_US: f64 = 20.0;

/// What a sender asks for. [`Self::link`] checks it against the standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mode {
    pub amendment: Amendment,
    /// For each stream.
    pub mcs: usize,
    pub band: Band,
    pub width_mhz: usize,
    pub streams: usize,
    pub guard_ns: usize,
}

/// A mode that the standard allows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    mode: Mode,
    bits_per_symbol: u64,
    symbol_ns: u64,
    /// With the training fields.
    preamble_ns: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    Mcs,
    Width,
    /// The amendment or the width does not exist there.
    Band,
    Streams,
    Guard,
    /// 802.11ac leaves out the rates whose bits do not divide among its encoders.
    Combination,
    FrameSize,
    FrameLength,
}

/// A rule of the standard that a mode breaks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forbidden {
    pub mode: Mode,
    pub rule: Rule,
}

impl Mode {
    pub fn link(self) -> Result<Link, Forbidden> {
        let (table, forbidden) = (self.amendment.table(), |rule| Forbidden { mode: self, rule });
        let require = |holds: bool, rule| if holds { Ok(()) } else { Err(forbidden(rule)) };
        require(self.mcs <= table.max_mcs, Rule::Mcs)?;
        let mut widths = WIDTHS_MHZ.iter().zip(table.subcarriers);
        let (_, subcarriers) = widths.find(|(width, _)| **width == self.width_mhz).ok_or(forbidden(Rule::Width))?;
        require(self.band.allows(self.amendment) && self.width_mhz <= self.band.max_width_mhz(), Rule::Band)?;
        require((1..=table.max_streams).contains(&self.streams), Rule::Streams)?;
        let guard = table.guards.iter().find(|guard| guard.ns == self.guard_ns).ok_or(forbidden(Rule::Guard))?;
        let is_left_out = matches!(
            (self.mcs, self.width_mhz, self.streams),
            (9, 20, 1 | 2 | 4 | 5 | 7 | 8) | (6, 80, 3 | 7) | (9, 80, 6) | (9, 160, 3)
        );
        require(!(self.amendment == Amendment::Ac && is_left_out), Rule::Combination)?;
        Ok(Link {
            mode: self,
            bits_per_symbol: subcarriers * DATA_BITS_IN_SIXTHS[self.mcs] * self.streams as u64 / 6,
            symbol_ns: table.bare_symbol_ns + guard.ns as u64,
            preamble_ns: table.fixed_preamble_ns + TRAINING_FIELDS[self.streams - 1] * guard.training_field_ns,
        })
    }
}

impl Link {
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Whether the amendment has frames with so large a payload.
    pub fn takes_frame(&self, payload_bits: f64) -> bool {
        frame_bytes(payload_bits) <= self.mode.amendment.table().max_frame_bytes
    }

    /// The data bits of a symbol, and its length in ns.
    pub fn symbol(&self) -> (u64, u64) {
        (self.bits_per_symbol, self.symbol_ns)
    }

    pub fn data_rate_mbps(&self) -> f64 {
        self.bits_per_symbol as f64 * NS_PER_US / self.symbol_ns as f64
    }

    /// The most frames that `max_aggregate`, the BlockAck window, the largest A-MPDU and the longest PPDU allow.
    pub fn aggregate_limit(&self, payload_bits: f64, max_aggregate: f64) -> Result<u32, Forbidden> {
        let table = self.mode.amendment.table();
        let fits = |frames| {
            let bytes = self.bytes(payload_bits, frames);
            bytes <= table.max_ampdu_bytes && self.ppdu_ns(bytes) <= MAX_PPDU_NS
        };
        if !self.takes_frame(payload_bits) {
            return Err(Forbidden { mode: self.mode, rule: Rule::FrameSize });
        } else if !fits(1) {
            return Err(Forbidden { mode: self.mode, rule: Rule::FrameLength });
        }
        let (mut fitting, mut too_many) = (1, table.block_ack_window.min(max_aggregate as u32) + 1);
        while fitting + 1 < too_many {
            let middle = fitting.midpoint(too_many);
            *if fits(middle) { &mut fitting } else { &mut too_many } = middle;
        }
        Ok(fitting)
    }

    /// For 1 to [`Self::aggregate_limit`] frames. This and the other durations include any signal extension.
    pub fn ppdu_us(&self, payload_bits: f64, frames: u32) -> f64 {
        self.ppdu_ns(self.bytes(payload_bits, frames)) as f64 / NS_PER_US + self.mode.band.signal_extension_us()
    }

    /// The ACK for one frame, or the compressed BlockAck for more, at the fastest basic rate whose modulation and
    /// coding are not above the frame's own.
    pub fn reply_us(&self, frames: u32) -> f64 {
        let bytes = match frames {
            0..=1 => 14,
            2..=64 => 32,
            65..=256 => 56,
            257..=512 => 88,
            _ => 152,
        };
        let rate_mbps = match self.mode.mcs {
            0 => 6,
            1 | 2 => 12,
            _ => TOP_BASIC_RATE_MBPS,
        };
        self.control_frame_us(bytes, rate_mbps)
    }

    /// An RTS or a CTS.
    pub fn handshake_us(&self, bytes: u64) -> f64 {
        self.control_frame_us(bytes, TOP_BASIC_RATE_MBPS)
    }

    /// Control frames go in the format of 802.11a, with symbols of 4 µs.
    fn control_frame_us(&self, bytes: u64, rate_mbps: u64) -> f64 {
        let symbols = (OFDM_EXTRA_BITS + 8 * bytes).div_ceil(4 * rate_mbps);
        CONTROL_PREAMBLE_US + 4.0 * symbols as f64 + self.mode.band.signal_extension_us()
    }

    /// Each frame of an A-MPDU has a delimiter, and all but the last are padded. Only 802.11n sends a frame bare.
    fn bytes(&self, payload_bits: f64, frames: u32) -> u64 {
        let frame = frame_bytes(payload_bits);
        if frames == 1 && self.mode.amendment == Amendment::N {
            return frame;
        }
        let delimited = frame + DELIMITER_BYTES;
        u64::from(frames - 1) * delimited.next_multiple_of(4) + delimited
    }

    /// The most bytes in a PPDU that the standard allows, and that lasts no longer than `ppdu_ns`.
    pub fn bytes_within(&self, ppdu_ns: u64) -> u64 {
        let room_ns = ppdu_ns.min(MAX_PPDU_NS).saturating_sub(self.preamble_ns);
        let symbols = if self.symbol_ns < 4000 { room_ns - room_ns % 4000 } else { room_ns } / self.symbol_ns;
        let bytes = (symbols * self.bits_per_symbol).saturating_sub(OFDM_EXTRA_BITS) / 8;
        bytes.min(self.mode.amendment.table().max_ampdu_bytes)
    }

    /// Without any signal extension.
    pub fn ppdu_ns(&self, bytes: u64) -> u64 {
        let symbols_ns = (OFDM_EXTRA_BITS + 8 * bytes).div_ceil(self.bits_per_symbol) * self.symbol_ns;
        // Older stations count a transmission in symbols of 4 µs, so shorter ones are padded.
        self.preamble_ns + if self.symbol_ns < 4000 { symbols_ns.next_multiple_of(4000) } else { symbols_ns }
    }
}

fn frame_bytes(payload_bits: f64) -> u64 {
    MAC_BYTES + (payload_bits as u64).div_ceil(8)
}

impl fmt::Display for Forbidden {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Mode { amendment, mcs, band, width_mhz, streams, guard_ns } = self.mode;
        let (phy, table) = (amendment.name(), amendment.table());
        match self.rule {
            Rule::Mcs => write!(out, "{phy} has an `mcs` from 0 to {} for each stream, not {mcs}", table.max_mcs),
            Rule::Width => {
                let widths = one_of(WIDTHS_MHZ.into_iter().take(table.subcarriers.len()));
                write!(out, "{phy} has a `width_mhz` of {widths}, not {width_mhz}")
            }
            Rule::Band if !band.allows(amendment) => write!(out, "there is no {phy} at a `band_ghz` of {}", band.ghz()),
            Rule::Band => {
                let (ghz, most) = (band.ghz(), band.max_width_mhz());
                write!(out, "at a `band_ghz` of {ghz}, `width_mhz` is at most {most}, not {width_mhz}")
            }
            Rule::FrameSize => {
                let (bytes, bits) = (table.max_frame_bytes, 8 * (table.max_frame_bytes - MAC_BYTES));
                write!(out, "a frame of {phy} has at most {bytes} bytes, so `payload_bits` is at most {bits}")
            }
            Rule::Streams => write!(out, "{phy} has 1 to {} `streams`, not {streams}", table.max_streams),
            Rule::Guard => {
                let guards = one_of(table.guards.iter().map(|guard| guard.ns));
                write!(out, "{phy} has a `guard_ns` of {guards}, not {guard_ns}")
            }
            Rule::Combination => {
                let allowed = (1..=table.max_streams).filter(|&streams| Mode { streams, ..self.mode }.link().is_ok());
                let allowed = one_of(allowed);
                write!(out, "{phy} allows MCS {mcs} at {width_mhz} MHz only with {allowed} `streams`, not {streams}")
            }
            Rule::FrameLength => write!(
                out,
                "one frame of this `payload_bits` does not fit a transmission of {phy} at MCS {mcs}, which holds at \
                 most {} us and {} bytes",
                MAX_PPDU_NS / 1000,
                table.max_ampdu_bytes
            ),
        }
    }
}

/// "20, 40 or 80"
fn one_of(values: impl Iterator<Item = usize>) -> String {
    let list = values.map(|value| value.to_string()).collect::<Vec<_>>().join(", ");
    list.rsplit_once(", ").map_or(list.clone(), |(others, last)| format!("{others} or {last}"))
}
