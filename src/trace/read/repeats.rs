//! What a capture must remember of earlier packets to count each one once.

use std::collections::HashMap;
use std::net::IpAddr;

use super::clock::{Stamp, TICKS};
use super::headers::{Headers, big_u16, bytes, link};
use super::wifi::Flow;

/// A sequence number is new again once half of the 4096 have been used since.
const SEQUENCE_LIFE: u64 = 2048;
/// A packet passes from one interface to the next within this time.
const TRANSIT: Stamp = TICKS;
/// Packets that are past their transit are forgotten once this many are remembered.
const MIN_REMEMBERED: usize = 1 << 20;

/// The numbers that Wi-Fi's data frames have had.
#[derive(Default)]
pub(super) struct Sequences {
    /// How many new frames each flow has had.
    counts: HashMap<Flow, u64>,
    /// That count when a number was new, and the interface that saw it.
    numbers: HashMap<(Flow, u16), (u64, u32)>,
}

impl Sequences {
    /// Whether a frame was captured before: in an earlier attempt, or by another interface.
    pub fn repeats(&mut self, (flow, number): (Flow, u16), interface: u32, is_retry: bool) -> bool {
        let count = self.counts.entry(flow).or_default();
        let earlier = self.numbers.get(&(flow, number)).filter(|(then, _)| *count - then < SEQUENCE_LIFE);
        let repeats = earlier.is_some_and(|(_, other)| is_retry || *other != interface);
        if !repeats {
            *count += 1;
            self.numbers.insert((flow, number), (*count, interface));
        }
        repeats
    }
}

/// Where a packet was captured: the interface, and what Linux's `any` device says of the real one and of the direction.
pub(super) type Tap = (u32, u64);

/// `None` if the capture has only one.
pub(super) fn tap_of(interface: u32, interfaces: usize, link_type: i32, data: &[u8]) -> Option<Tap> {
    match link_type {
        link::LINUX_COOKED => Some((interface, big_u16(data, 0)?.into())),
        link::LINUX_COOKED_2 => Some((interface, u64::from_be_bytes(bytes(data, 4)?))),
        _ => (interfaces > 1).then_some((interface, 0)),
    }
}

/// Where and when each recent packet was first seen, by its digest.
#[derive(Default)]
pub(super) struct Sightings {
    first: HashMap<u64, (Tap, Stamp)>,
    kept: usize,
}

impl Sightings {
    /// Whether another tap has just seen the same packet.
    pub fn repeats(&mut self, digest: u64, tap: Tap, stamp: Stamp) -> bool {
        let is_recent = |then: Stamp| (stamp - then).abs() < TRANSIT;
        if self.first.get(&digest).is_some_and(|&(other, then)| other != tap && is_recent(then)) {
            return true;
        } else if self.first.len() > MIN_REMEMBERED + 2 * self.kept {
            self.first.retain(|_, (_, then)| is_recent(*then));
            self.kept = self.first.len();
        }
        self.first.insert(digest, (tap, stamp));
        false
    }
}

/// Its addresses, its protocol and its identification.
type Datagram = ([Option<IpAddr>; 2], Option<u8>, u32);

/// Gives the later fragments of a datagram the ports of its first.
#[derive(Default)]
pub(super) struct Fragments {
    ports: HashMap<Datagram, [Option<u16>; 2]>,
    /// Those whose first has not come, each with its time and size.
    waiting: HashMap<Datagram, Vec<(Stamp, f64)>>,
}

impl Fragments {
    /// The packets that `headers` now stand for: this one, unless it must wait, and any that waited for it.
    pub fn release(&mut self, headers: &mut Headers, packet: (Stamp, f64)) -> Vec<(Stamp, f64)> {
        let Some((identification, is_first)) = headers.fragment else { return vec![packet] };
        let datagram = (headers.ips, headers.ip_protocol, identification);
        if is_first {
            self.ports.insert(datagram, headers.ports);
            return self.waiting.remove(&datagram).into_iter().flatten().chain([packet]).collect();
        } else if let Some(&ports) = self.ports.get(&datagram) {
            headers.ports = ports;
            return vec![packet];
        }
        self.waiting.entry(datagram).or_default().push(packet);
        Vec::new()
    }

    pub fn waiting(&self) -> usize {
        self.waiting.values().map(Vec::len).sum()
    }
}
