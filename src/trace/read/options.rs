//! What the user says of a trace's file. Whatever is left out is told from the file.

use super::filter::FilterOptions;
use crate::contract::choices;
use crate::error::{Error, Location, Result};
use crate::models::traffic::process::LARGEST_FRAME_BATCH;
use crate::trace::parse_by_name;

pub(super) const MAX_PACKETS: usize = 50_000_000;

choices! {
    /// What the numbers of a trace's time column are.
    #[non_exhaustive]
    pub enum TimeKind {
        /// The time since the packet before.
        Gaps = "gaps",
        /// The time on a clock.
        Timestamps = "timestamps",
    }
}
parse_by_name!(TimeKind, "kind of times");

choices! {
    /// The unit of a trace's times.
    #[non_exhaustive]
    pub enum TimeUnit {
        /// `s`
        Seconds = "s",
        /// `ms`
        Milliseconds = "ms",
        /// `us`
        Microseconds = "us",
        /// `ns`
        Nanoseconds = "ns",
    }
}
parse_by_name!(TimeUnit, "unit");

impl TimeUnit {
    pub(super) fn in_a_second(self) -> f64 {
        match self {
            Self::Seconds => 1.0,
            Self::Milliseconds => 1e3,
            Self::Microseconds => 1e6,
            Self::Nanoseconds => 1e9,
        }
    }

    pub(super) fn in_words(self) -> &'static str {
        match self {
            Self::Seconds => "seconds",
            Self::Milliseconds => "milliseconds",
            Self::Microseconds => "microseconds",
            Self::Nanoseconds => "nanoseconds",
        }
    }
}

/// How a [`Trace`](crate::Trace) is read. Whatever is not set is told from the file.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TraceOptions {
    pub(super) times: Option<TimeKind>,
    pub(super) unit: Option<TimeUnit>,
    pub(super) time_column: Option<String>,
    pub(super) size_column: Option<String>,
    pub(super) frame_bytes: Option<u32>,
    pub(super) size_bins: Option<u32>,
    pub(super) filters: FilterOptions,
    pub(super) queue: Option<String>,
    first: Option<usize>,
}

impl TraceOptions {
    /// Says whether the times are gaps or timestamps.
    pub fn times(self, times: TimeKind) -> Self {
        Self { times: Some(times), ..self }
    }

    /// Gives the unit of the times, in place of the one that the column's name ends in. Whole numbers need one; others are seconds.
    pub fn unit(self, unit: TimeUnit) -> Self {
        Self { unit: Some(unit), ..self }
    }

    /// Chooses the column of the times, by its name or by its position from 1.
    pub fn time_column(self, column: impl Into<String>) -> Self {
        Self { time_column: Some(column.into()), ..self }
    }

    /// Chooses the column of the sizes in bytes.
    pub fn size_column(self, column: impl Into<String>) -> Self {
        Self { size_column: Some(column.into()), ..self }
    }

    /// Counts a packet as one frame for each of these bytes, or part of them.
    pub fn frame_bytes(self, bytes: u32) -> Self {
        Self { frame_bytes: Some(bytes), ..self }
    }

    /// Counts a packet as 1 to `bins` frames, by equal bins up to the largest size.
    pub fn size_bins(self, bins: u32) -> Self {
        Self { size_bins: Some(bins), ..self }
    }

    /// Counts only a capture's packets from or to this IP address, network (`192.0.2.0/24`) or MAC address.
    pub fn address(mut self, address: impl Into<String>) -> Self {
        self.filters.address = Some(address.into());
        self
    }

    /// Counts only a capture's packets from this address.
    pub fn source(mut self, address: impl Into<String>) -> Self {
        self.filters.source = Some(address.into());
        self
    }

    /// Counts only a capture's packets to this address.
    pub fn destination(mut self, address: impl Into<String>) -> Self {
        self.filters.destination = Some(address.into());
        self
    }

    /// Counts only a capture's packets from or to this port.
    pub fn port(mut self, port: u16) -> Self {
        self.filters.port = Some(port);
        self
    }

    /// Counts only a capture's packets of `tcp`, `udp`, `icmp`, `sctp`, `arp`, `ipv4`, `ipv6` or an IP protocol's number.
    pub fn protocol(mut self, protocol: impl Into<String>) -> Self {
        self.filters.protocol = Some(protocol.into());
        self
    }

    /// Counts only the arrivals at one queue of a simulator's trace: `FROM-TO` in ns-2, and `NODE-DEVICE` in ns-3.
    /// `all` merges them.
    pub fn queue(self, queue: impl Into<String>) -> Self {
        Self { queue: Some(queue.into()), ..self }
    }

    /// Reads only this many packets, of those that count.
    pub fn first(self, packets: usize) -> Self {
        Self { first: Some(packets), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let fault = if self.first == Some(0) {
            "--first must be at least 1".into()
        } else if self.frame_bytes == Some(0) {
            "--frame-bytes must be at least 1".into()
        } else if self.size_bins.is_some_and(|bins| !(1..=LARGEST_FRAME_BATCH).contains(&(bins as usize))) {
            format!("--size-bins must be from 1 to {LARGEST_FRAME_BATCH}")
        } else if self.frame_bytes.is_some() && self.size_bins.is_some() {
            "give --frame-bytes or --size-bins, not both".into()
        } else if self.size_column.is_some() && !self.uses_sizes() {
            "say how sizes become frames: --size-column needs --frame-bytes or --size-bins".into()
        } else {
            return Ok(());
        };
        Err(Error::input(fault))
    }

    /// Sizes are only read, and so only checked, when they are used.
    pub(super) fn uses_sizes(&self) -> bool {
        self.frame_bytes.or(self.size_bins).is_some()
    }

    /// Where to stop reading: at one more than the limit, to tell that it is passed.
    pub(super) fn most_packets(&self) -> usize {
        self.first.unwrap_or(usize::MAX).min(MAX_PACKETS + 1)
    }

    /// How many of `available` packets to read.
    pub(super) fn packets_of(&self, available: usize, source: &Location) -> Result<usize> {
        match available.min(self.most_packets()) {
            0 => Err(source.error("it holds no packets")),
            count if count > MAX_PACKETS => {
                Err(source.error(format!("it has more than the limit of {MAX_PACKETS} packets; pass --first N")))
            }
            count => Ok(count),
        }
    }
}
