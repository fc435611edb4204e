//! How long a client's aggregate and its reply last, alone or in one unit of an OFDMA transmission.

use super::cell::Group;
use crate::models::dcf::airtime::{DATA_BITS_IN_SIXTHS, MAX_PPDU_NS, OFDM_EXTRA_BITS};

/// The LLC and MAC headers, the checksum and the delimiter.
pub(super) const SUBFRAME_OVERHEAD_BYTES: u32 = 42;
/// In each unit, the trigger that asks for its BlockAck.
const TRIGGER_BYTES: u64 = 41;
const UNIT_REPLY_BITS: u64 = 310;
const UNIT_PREAMBLE_NS: u64 = 40_000;
const UNIT_TRAINING_NS: u64 = 7200;
const UNIT_SYMBOL_NS: u64 = 13_600;
const UNIT_REPLY_PREAMBLE_NS: u64 = 48_000;
const UNIT_REPLY_SYMBOL_NS: u64 = 14_400;
/// The data subcarriers of a unit, from a ninth of 20 MHz to the whole of 320.
const UNIT_SUBCARRIERS: [u64; 8] = [24, 48, 102, 234, 468, 980, 1960, 3920];

/// What a packet of so many IP bytes takes of an aggregate.
pub(crate) fn subframe_bytes(packet_bytes: u32) -> u64 {
    u64::from((packet_bytes + SUBFRAME_OVERHEAD_BYTES).next_multiple_of(4))
}

impl Group {
    /// An aggregate whose subframes have `bytes` in all.
    pub fn ppdu_ns(&self, bytes: u64) -> u64 {
        self.link.ppdu_ns(bytes) + self.signal_extension_ns()
    }

    fn signal_extension_ns(&self) -> u64 {
        (1000.0 * self.link.mode().band.signal_extension_us()) as u64
    }

    /// The ACK or BlockAck for so many packets.
    pub fn reply_ns(&self, packets: u32) -> u64 {
        (1000.0 * self.link.reply_us(packets)) as u64
    }

    /// The most bytes in an aggregate that lasts no longer than `ppdu_ns`, or than the standard allows.
    pub fn bytes_within(&self, ppdu_ns: u64) -> u64 {
        self.link.bytes_within(ppdu_ns.saturating_sub(self.signal_extension_ns()))
    }
}

/// A channel split into equal resource units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Split {
    pub units: usize,
    /// Those of one unit that carry data.
    pub subcarriers: u64,
}

impl Split {
    /// Each way to split the channel, from one unit to the most.
    pub fn all(width_mhz: usize) -> impl Iterator<Item = Self> {
        let doublings = (width_mhz / 20).ilog2() as usize;
        // The smallest units also fill the gaps between the larger ones.
        let smallest = [9, 18, 37, 74, 148][doublings];
        let sizes = UNIT_SUBCARRIERS[..doublings + 4].iter().rev().enumerate();
        sizes.map(move |(halvings, &subcarriers)| Self {
            units: if halvings == doublings + 3 { smallest } else { 1 << halvings },
            subcarriers,
        })
    }

    /// The most units that leave none of them without one of `clients`.
    pub fn among(width_mhz: usize, clients: usize) -> Self {
        Self::all(width_mhz).reduce(|most, next| if next.units <= clients { next } else { most }).expect("one unit")
    }

    fn bits_per_symbol(self, group: &Group) -> u64 {
        let mode = group.link.mode();
        self.subcarriers * DATA_BITS_IN_SIXTHS[mode.mcs] * mode.streams as u64 / 6
    }

    fn preamble_ns(group: &Group) -> u64 {
        UNIT_PREAMBLE_NS + UNIT_TRAINING_NS * group.link.mode().streams as u64 + group.signal_extension_ns()
    }

    /// The mean time before a share's data, with half a symbol of padding, and that of a byte if one unit were the
    /// whole channel.
    pub(super) fn whole_channel_times(group: &Group) -> (f64, f64) {
        let whole = Self::among(group.link.mode().width_mhz, 1).bits_per_symbol(group);
        ((Self::preamble_ns(group) + UNIT_SYMBOL_NS / 2) as f64, (8 * UNIT_SYMBOL_NS) as f64 / whole as f64)
    }

    /// One client's share of `bytes`. The transmission lasts as long as its longest share.
    pub fn share_ns(self, group: &Group, bytes: u64) -> u64 {
        let symbols = (OFDM_EXTRA_BITS + 8 * (bytes + TRIGGER_BYTES)).div_ceil(self.bits_per_symbol(group));
        Self::preamble_ns(group) + UNIT_SYMBOL_NS * symbols
    }

    /// One client's reply. All reply at once, and the longest counts.
    pub fn reply_ns(self, group: &Group) -> u64 {
        let symbols = UNIT_REPLY_BITS.div_ceil(self.bits_per_symbol(group));
        UNIT_REPLY_PREAMBLE_NS + UNIT_REPLY_SYMBOL_NS * symbols + group.signal_extension_ns()
    }

    /// As [`Group::bytes_within`], for one share. It can be less than one packet, which is then sent all the same.
    pub fn bytes_within(self, group: &Group, ppdu_ns: u64) -> u64 {
        let symbols = ppdu_ns.min(MAX_PPDU_NS).saturating_sub(Self::preamble_ns(group)) / UNIT_SYMBOL_NS;
        ((symbols * self.bits_per_symbol(group)).saturating_sub(OFDM_EXTRA_BITS) / 8).saturating_sub(TRIGGER_BYTES)
    }
}
