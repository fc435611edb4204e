//! Packets as a file lists them, and how they become batches of frames.

use super::Unit;
use super::clock::{Stamp, TICKS};
use crate::error::{Error, Result};
use crate::trace::Trace;

/// Gaps outside this range of seconds are a mistake, and would take a fit's rates beyond f64.
const SHORTEST_GAP: f64 = 1e-30;
const LONGEST_GAP: f64 = 1e30;

pub(crate) struct Packets {
    /// Seconds since the packet before. A first packet with a timestamp has zero.
    pub gaps: Vec<f64>,
    /// In bytes. Empty unless they were asked for.
    pub sizes: Vec<f64>,
    /// Whether the file gives sizes, asked for or not.
    pub has_sizes: bool,
    /// How the file was understood.
    pub reading: String,
    pub warnings: Vec<String>,
}

/// How many frames a packet counts as.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Framing {
    One,
    /// One for each of these bytes, or part of them.
    Bytes(u32),
    /// Its bin, among this many equal ones up to the largest packet.
    Bins(u32),
}

impl Packets {
    pub(super) fn from_gaps(gaps: Vec<f64>, sizes: Vec<f64>, has_sizes: bool, reading: String) -> Self {
        Self { gaps, sizes, has_sizes, reading, warnings: Vec::new() }
    }

    pub(super) fn from_stamps(
        mut stamps: Vec<Stamp>,
        unit: Unit,
        mut sizes: Vec<f64>,
        has_sizes: bool,
        reading: String,
    ) -> Self {
        let early = stamps.windows(2).filter(|pair| pair[1] < pair[0]).count();
        if early > 0 {
            let mut order: Vec<usize> = (0..stamps.len()).collect();
            order.sort_by_key(|&packet| stamps[packet]);
            stamps = order.iter().map(|&packet| stamps[packet]).collect();
            sizes = order.iter().filter_map(|&packet| sizes.get(packet).copied()).collect();
        }
        let ticks_a_second = TICKS as f64 * unit.in_a_second();
        let gaps = stamps.windows(2).map(|pair| (pair[1] - pair[0]) as f64 / ticks_a_second);
        let mut packets = Self::from_gaps(std::iter::once(0.0).chain(gaps).collect(), sizes, has_sizes, reading);
        if early > 0 {
            packets.warnings.push(format!("the timestamps step back in {early} places, so they were sorted"));
        }
        packets
    }

    /// Joins the packets of one instant into a batch.
    pub fn to_trace(&self, framing: Framing) -> Result<Trace> {
        let largest = self.sizes.iter().copied().fold(1.0, f64::max);
        let frames = |packet: usize| match framing {
            Framing::One => 1,
            Framing::Bytes(bytes) => (self.sizes[packet] / f64::from(bytes)).ceil().max(1.0) as u32,
            Framing::Bins(bins) => (self.sizes[packet] * f64::from(bins) / largest).ceil().max(1.0) as u32,
        };
        let mut trace = Trace { gaps: Vec::new(), batches: Vec::new() };
        for (packet, &gap) in self.gaps.iter().enumerate() {
            if gap == 0.0 {
                if let Some(batch) = trace.batches.last_mut() {
                    *batch = batch.saturating_add(frames(packet));
                }
            } else if (SHORTEST_GAP..=LONGEST_GAP).contains(&gap) {
                trace.gaps.push(gap);
                trace.batches.push(frames(packet));
            } else {
                return Err(Error::input(format!(
                    "packet {} follows a gap of {gap:e} s, which is not from {SHORTEST_GAP:e} to {LONGEST_GAP:e}",
                    packet + 1
                )));
            }
        }
        Ok(trace)
    }

    /// The bytes of the packets that a trace counts: all but those of the instant at which it starts.
    pub fn counted_bytes(&self) -> f64 {
        self.sizes.iter().skip(self.gaps.iter().take_while(|&&gap| gap == 0.0).count()).sum()
    }
}
