//! One row's access point, clients and flows, checked and typed. `bss` solves it and `bss-sim` runs it.

use crate::contract::choices;
use crate::models::dcf::airtime::Link;
use crate::models::dcf::radio::{AccessCategory, Role};

pub(crate) const SLOT_NS: u64 = 9000;
pub(crate) const BEACON_NS: u64 = 292_000;
pub(crate) const BEACON_INTERVAL_NS: u64 = 102_400_000;
pub(crate) const CF_END_NS: u64 = 52_000;
pub(crate) const DEFAULT_AP_BUFFER: f64 = 1000.0;
pub(crate) const DEFAULT_CLIENT_BUFFER: f64 = 200.0;
pub(crate) const DEFAULT_TCP_WINDOW_BYTES: f64 = (4 << 20) as f64;
/// The IP and TCP headers with timestamps, and so the size of an ACK.
pub(crate) const TCP_HEADER_BYTES: u32 = 52;

choices! {
    /// How an access point chooses its next client.
    pub(crate) enum Scheduler { Airtime = "airtime", Fifo = "fifo" }
}

choices! {
    pub(crate) enum Direction { Down = "down", Up = "up", Both = "both" }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Traffic {
    Poisson,
    Periodic,
    Tcp,
    /// A shape or a trace, which only `bss-sim` takes. The flow's `TrafficParameters` give it.
    Named,
}

#[derive(Clone, Debug)]
pub(crate) struct Bss {
    /// Copies of the whole cell on the channel.
    pub access_points: usize,
    pub scheduler: Scheduler,
    pub ap_role: Role,
    /// In packets for each access category, those in flight included.
    pub ap_buffer: usize,
    pub client_buffer: usize,
    pub ofdma_users: usize,
    pub links: usize,
    pub width_mhz: usize,
    pub sifs_ns: u64,
    /// `None` if a frame is never given up.
    pub retry_limit: Option<u32>,
    pub tcp_window_bytes: f64,
    pub groups: Vec<Group>,
    pub flows: Vec<Flow>,
}

/// Clients that are alike.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group {
    /// At each access point.
    pub count: usize,
    /// The same in both directions.
    pub link: Link,
    /// False only for a group of no clients that no MCS reaches. Its `link` then means nothing.
    pub is_in_range: bool,
    pub frame_error_prob: f64,
    pub block_ack_window: u32,
    /// No more than the window.
    pub max_aggregate: u32,
    /// It is older than its access point, so it has no OFDMA and uses the first link alone.
    pub is_older: bool,
}

/// What each client of some groups sends or receives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flow {
    pub groups: GroupSet,
    pub direction: Direction,
    pub access_category: AccessCategory,
    pub traffic: Traffic,
    /// For each client and direction. NaN for TCP, and for named traffic that keeps its own rate.
    pub rate_mbps: f64,
    pub packet_bytes: u32,
    pub burst_packets: u32,
}

/// Places in [`Bss::groups`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct GroupSet(u64);

impl FromIterator<usize> for GroupSet {
    fn from_iter<I: IntoIterator<Item = usize>>(groups: I) -> Self {
        Self(groups.into_iter().fold(0, |set, group| set | 1 << group))
    }
}

impl GroupSet {
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        let without_first = |set: &u64| Some(set & set.wrapping_sub(1));
        std::iter::successors(Some(self.0), without_first)
            .take_while(|set| *set != 0)
            .map(|set| set.trailing_zeros() as usize)
    }
}

impl Direction {
    pub fn has_down(self) -> bool {
        self != Self::Up
    }

    pub fn has_up(self) -> bool {
        self != Self::Down
    }
}

impl Flow {
    /// Packets a second, for each client and direction. NaN where `rate_mbps` is.
    pub fn packet_rate(&self) -> f64 {
        self.rate_mbps * 1e6 / f64::from(8 * self.packet_bytes)
    }
}

impl Bss {
    /// The most segments that one TCP connection of `flow` has in flight, in the direction that `is_down` says.
    /// The connections of one access category at a sender share nine tenths of its buffer.
    pub fn tcp_window(&self, flow: &Flow, group: usize, is_down: bool) -> u32 {
        let is_alike = |other: &&Flow| other.traffic == Traffic::Tcp && other.access_category == flow.access_category;
        let connections = |other: &Flow| match is_down {
            true if other.direction.has_down() => other.groups.iter().map(|group| self.groups[group].count).sum(),
            false if other.direction.has_up() => other.groups.iter().filter(|&own| own == group).count(),
            _ => 0,
        };
        let sharing: usize = self.flows.iter().filter(is_alike).map(connections).sum();
        let share = 9 * if is_down { self.ap_buffer } else { self.client_buffer } / (10 * sharing.max(1));
        let most = self.tcp_window_bytes / f64::from(flow.packet_bytes - TCP_HEADER_BYTES);
        (most as u32).min(share as u32).max(2)
    }
}

/// How long a category may hold the channel. `None` for those that send once.
pub(crate) fn txop_limit_ns(category: AccessCategory) -> Option<u64> {
    match category {
        AccessCategory::Video => Some(4_096_000),
        AccessCategory::Voice => Some(2_080_000),
        AccessCategory::Background | AccessCategory::BestEffort => None,
    }
}
