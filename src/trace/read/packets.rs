//! Packets as a file lists them, and how they become batches of frames.

use super::clock::{Stamp, TICKS};
use super::options::{TimeUnit, TraceOptions};
use crate::error::{Error, Result};
use crate::input::Recording;
use crate::trace::{Sizes, Trace, rounded};

/// Gaps outside this range of seconds are a mistake, and would take a fit's rates beyond f64.
const SHORTEST_GAP: f64 = 1e-30;
const LONGEST_GAP: f64 = 1e30;
/// Among fewer gaps, one may well be longer than the rest together.
const MIN_GAPS_TO_DOUBT: usize = 20;
/// No capture pauses for this many seconds, which are three years.
const LONGEST_PAUSE: f64 = 1e8;

pub(in crate::trace) struct Packets {
    /// Seconds since the packet before. A first packet with a timestamp has zero.
    pub gaps: Vec<f64>,
    /// Each packet's place in the file. Empty unless they were sorted.
    order: Vec<usize>,
    /// In bytes. Empty unless they were asked for.
    pub sizes: Vec<f64>,
    /// Whether the file gives sizes, asked for or not.
    pub has_sizes: bool,
    /// How the file was understood.
    pub reading: String,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Packets {
    pub(super) fn from_gaps(gaps: Vec<f64>, sizes: Vec<f64>, reading: String) -> Self {
        Self { gaps, order: Vec::new(), sizes, has_sizes: false, reading, notes: Vec::new(), warnings: Vec::new() }
    }

    pub(super) fn from_stamps(mut stamps: Vec<Stamp>, unit: TimeUnit, mut sizes: Vec<f64>, reading: String) -> Self {
        let early = stamps.windows(2).filter(|pair| pair[1] < pair[0]).count();
        let mut order = Vec::new();
        if early > 0 {
            order.extend(0..stamps.len());
            order.sort_by_key(|&packet| stamps[packet]);
            stamps = order.iter().map(|&packet| stamps[packet]).collect();
            sizes = order.iter().filter_map(|&packet| sizes.get(packet).copied()).collect();
        }
        let ticks_a_second = TICKS as f64 * unit.in_a_second();
        let gaps = stamps.windows(2).map(|pair| (pair[1] - pair[0]) as f64 / ticks_a_second);
        let mut packets = Self::from_gaps(std::iter::once(0.0).chain(gaps).collect(), sizes, reading);
        if early > 0 {
            packets.order = order;
            packets.warnings.push(format!("the timestamps step back in {early} places, so they were sorted"));
        }
        packets
    }

    /// The place in the file of a packet whose time cannot be right, and why: it is years from the others, or it is alone
    /// and a hundred times as far from them as they span.
    pub(super) fn stray(&self) -> Option<(usize, String)> {
        let (after, &gap) = self.gaps.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        let [before, behind] = [&self.gaps[..after], &self.gaps[after + 1..]].map(|gaps| gaps.iter().sum::<f64>());
        let has_enough = self.gaps.iter().filter(|&&gap| gap > 0.0).count() >= MIN_GAPS_TO_DOUBT;
        let is_alone = has_enough && before.min(behind) == 0.0 && gap > 100.0 * (before + behind);
        let is_stray = is_alone || ((LONGEST_PAUSE..LONGEST_GAP).contains(&gap) && gap > before + behind);
        let packet = if before < behind { after.saturating_sub(1) } else { after };
        let fault = || {
            format!(
                "this time makes a gap of {} s, far more than all the others; correct it, or delete the packet",
                rounded(gap, 6)
            )
        };
        is_stray.then(|| (self.order.get(packet).copied().unwrap_or(packet), fault()))
    }

    pub fn into_trace(mut self, options: &TraceOptions) -> Result<Trace> {
        let recording = self.batches(options)?;
        let longest = recording.gaps.iter().copied().fold(0.0, f64::max);
        if recording.gaps.len() >= MIN_GAPS_TO_DOUBT && longest > recording.seconds() / 2.0 {
            self.warnings.push(format!("one gap of {} s is most of the trace; is a time wrong?", rounded(longest, 6)));
        }
        let opening_packets = self.gaps.iter().take_while(|&&gap| gap == 0.0).count();
        let sizes = match (options.uses_sizes(), self.has_sizes) {
            (true, _) => {
                let bytes: f64 = self.sizes[opening_packets..].iter().sum();
                Sizes::Framed { payload_bits: (8.0 * bytes / recording.frames()).round() }
            }
            (false, true) => Sizes::Unused,
            (false, false) => Sizes::Absent,
        };
        let Self { gaps, reading, notes, warnings, .. } = self;
        Ok(Trace { recording, source: None, packets: gaps.len(), sizes, reading, notes, warnings })
    }

    /// Joins the packets of one instant into a batch.
    fn batches(&self, options: &TraceOptions) -> Result<Recording> {
        let largest = self.sizes.iter().copied().fold(1.0, f64::max);
        let frames = |packet: usize| match (options.frame_bytes, options.size_bins) {
            (Some(bytes), _) => (self.sizes[packet] / f64::from(bytes)).ceil().max(1.0) as u32,
            (_, Some(bins)) => (self.sizes[packet] * f64::from(bins) / largest).ceil().max(1.0) as u32,
            _ => 1,
        };
        let mut recording = Recording::default();
        for (packet, &gap) in self.gaps.iter().enumerate() {
            if gap == 0.0 {
                let batch = recording.batches.last_mut().unwrap_or(&mut recording.opening);
                *batch = batch.saturating_add(frames(packet));
            } else if (SHORTEST_GAP..=LONGEST_GAP).contains(&gap) {
                recording.gaps.push(gap);
                recording.batches.push(frames(packet));
            } else {
                return Err(Error::input(format!(
                    "packet {} follows a gap of {gap:e} s, which is not from {SHORTEST_GAP:e} to {LONGEST_GAP:e}",
                    packet + 1
                )));
            }
        }
        Ok(recording)
    }
}
