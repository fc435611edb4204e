//! The headers of a captured packet, as far as a trace needs them. A capture may hold only a packet's first bytes.

use std::net::IpAddr;

pub(super) const IPV4: u16 = 0x0800;
pub(super) const IPV6: u16 = 0x86dd;
pub(super) const ARP: u16 = 0x0806;
const VLAN_TAGS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
const PPPOE_SESSION: u16 = 0x8864;
const MPLS: [u16; 2] = [0x8847, 0x8848];
/// TCP, UDP, DCCP, SCTP and UDP-Lite.
const WITH_PORTS: [u8; 5] = [6, 17, 33, 132, 136];

/// The link types of pcap and pcapng.
mod link {
    pub const LOOPBACK: [i32; 2] = [0, 108];
    pub const ETHERNET: i32 = 1;
    pub const PPP: [i32; 2] = [9, 50];
    pub const RAW_IP: [i32; 5] = [12, 14, 101, 228, 229];
    pub const WIFI: i32 = 105;
    pub const LINUX_COOKED: i32 = 113;
    pub const PRISM: i32 = 119;
    pub const RADIOTAP: i32 = 127;
    pub const AVS: i32 = 163;
    pub const PPI: i32 = 192;
    pub const LINUX_COOKED_2: i32 = 276;
}

pub(super) type Mac = [u8; 6];

/// Each pair is the source's and the destination's. `None` where the packet has none, or it cannot be seen.
#[derive(Default)]
pub(super) struct Headers {
    pub macs: [Option<Mac>; 2],
    pub ether_type: Option<u16>,
    pub ips: [Option<IpAddr>; 2],
    pub ip_protocol: Option<u8>,
    pub ports: [Option<u16>; 2],
    /// Whether they could be read to their end: not cut short, encrypted or of an unknown link.
    pub are_whole: bool,
}

fn bytes<const N: usize>(data: &[u8], at: usize) -> Option<[u8; N]> {
    data.get(at..)?.first_chunk().copied()
}

fn big_u16(data: &[u8], at: usize) -> Option<u16> {
    bytes(data, at).map(u16::from_be_bytes)
}

/// An 802.11 frame, after what the capturing radio put before it.
pub(super) struct WifiFrame<'a> {
    data: &'a [u8],
    pub radio_bytes: usize,
    /// Radiotap's.
    flags: u8,
}

/// What became of a frame on the air.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Attempt {
    FirstOfData,
    Retry,
    /// A control or management frame, or a data frame with no body.
    NoData,
    Damaged,
}

impl<'a> WifiFrame<'a> {
    /// `None` for any other link.
    pub fn of(link_type: i32, data: &'a [u8]) -> Option<Self> {
        let little_u32 = |at| bytes(data, at).map(u32::from_le_bytes);
        let radio_bytes = match link_type {
            link::WIFI => Some(0),
            link::PPI if little_u32(4) != Some(link::WIFI as u32) => return None,
            link::RADIOTAP | link::PPI => bytes(data, 2).map(u16::from_le_bytes).map(u32::from),
            // Either header may be in either byte order, and neither is long.
            link::PRISM | link::AVS => little_u32(4).map(|length| length.min(length.swap_bytes())),
            _ => return None,
        };
        let radio_bytes = radio_bytes.map_or(data.len(), |length| length as usize);
        let flags = if link_type == link::RADIOTAP { radiotap_flags(data).unwrap_or(0) } else { 0 };
        Some(Self { data: data.get(radio_bytes..).unwrap_or_default(), radio_bytes, flags })
    }

    pub fn attempt(&self) -> Attempt {
        const BAD_CHECKSUM: u8 = 0x40;
        const RETRY: u8 = 0x08;
        match bytes(self.data, 0) {
            Some([kind, flags]) if self.flags & BAD_CHECKSUM == 0 && kind & 0x03 == 0 => match kind & 0x4c {
                0x08 if flags & RETRY == 0 => Attempt::FirstOfData,
                0x08 => Attempt::Retry,
                _ => Attempt::NoData,
            },
            _ => Attempt::Damaged,
        }
    }

    fn read(&self, headers: &mut Headers) -> Option<()> {
        const PADDED: u8 = 0x20;
        let [kind, flags] = bytes(self.data, 0)?;
        // The places of the frame's first source and last destination, by its flags To DS and From DS.
        let (places, mut length) =
            [([10, 4], 24), ([10, 16], 24), ([16, 4], 24), ([24, 16], 30)][usize::from(flags & 3)];
        headers.macs = places.map(|at| bytes(self.data, at));
        let (has_qos, is_protected, has_ht_control) = (kind & 0x80 != 0, flags & 0x40 != 0, flags & 0x80 != 0);
        let is_aggregate = has_qos && self.data.get(length)? & 0x80 != 0;
        length += usize::from(has_qos) * (2 + 4 * usize::from(has_ht_control));
        if self.flags & PADDED != 0 {
            length = length.next_multiple_of(4);
        }
        let body = self.data.get(length + if is_aggregate { 14 } else { 0 }..).filter(|_| !is_protected)?;
        // LLC and SNAP.
        body.starts_with(&[0xaa, 0xaa, 3]).then(|| headers.read_network(big_u16(body, 6)?, &body[8..]))?
    }
}

/// The field that follows the bitmaps, and the timer if there is one.
fn radiotap_flags(data: &[u8]) -> Option<u8> {
    let bitmap = |index: usize| bytes(data, 4 + 4 * index).map(u32::from_le_bytes);
    let present = bitmap(0).filter(|present| present & 2 != 0)?;
    let fields = 8 + 4 * (0..).map_while(bitmap).take_while(|bitmap| bitmap >> 31 == 1).count();
    data.get(if present & 1 == 0 { fields } else { fields.next_multiple_of(8) + 8 }).copied()
}

impl Headers {
    pub fn of(link_type: i32, data: &[u8]) -> Self {
        let mut headers = Self::default();
        headers.are_whole = match WifiFrame::of(link_type, data) {
            Some(frame) => frame.read(&mut headers).is_some(),
            None => headers.read_link(link_type, data).is_some(),
        };
        headers
    }

    fn read_link(&mut self, link_type: i32, data: &[u8]) -> Option<()> {
        let by_version = |at: usize| Some((if data.get(at)? >> 4 == 6 { IPV6 } else { IPV4 }, at));
        let (ether_type, length) = match link_type {
            link::ETHERNET => {
                self.macs = [bytes(data, 6), bytes(data, 0)];
                (big_u16(data, 12)?, 14)
            }
            link::LINUX_COOKED => {
                self.macs[0] = bytes(data, 6);
                (big_u16(data, 14)?, 16)
            }
            link::LINUX_COOKED_2 => {
                self.macs[0] = bytes(data, 12);
                (big_u16(data, 0)?, 20)
            }
            _ if link::LOOPBACK.contains(&link_type) => by_version(4)?,
            _ if link::RAW_IP.contains(&link_type) => by_version(0)?,
            _ if link::PPP.contains(&link_type) => {
                let at = if data.starts_with(&[0xff, 3]) { 2 } else { 0 };
                if matches!(big_u16(data, at)?, 0x21 | 0x57) { by_version(at + 2)? } else { (0, at + 2) }
            }
            _ => return None,
        };
        self.read_network(ether_type, data.get(length..)?)
    }

    fn read_network(&mut self, ether_type: u16, data: &[u8]) -> Option<()> {
        let (ether_type, data) = unwrapped(ether_type, data)?;
        self.ether_type = Some(ether_type);
        let (protocol, length, is_first_fragment) = match ether_type {
            IPV4 => {
                self.ip_protocol = data.get(9).copied();
                self.ips = [12, 16].map(|at| bytes::<4>(data, at).map(IpAddr::from));
                (self.ip_protocol?, 4 * usize::from(data[0] & 0x0f), big_u16(data, 6)? & 0x1fff == 0)
            }
            IPV6 => {
                self.ips = [8, 24].map(|at| bytes::<16>(data, at).map(IpAddr::from));
                after_ipv6_extensions(data)?
            }
            _ => return Some(()),
        };
        self.ip_protocol = Some(protocol);
        if WITH_PORTS.contains(&protocol) && is_first_fragment {
            self.ports = [Some(big_u16(data, length)?), Some(big_u16(data, length + 2)?)];
        }
        self.ips[1].map(|_| ())
    }
}

/// The packet inside any VLAN tags, PPPoE session and MPLS labels, and its type.
fn unwrapped(mut ether_type: u16, mut data: &[u8]) -> Option<(u16, &[u8])> {
    loop {
        (ether_type, data) = match ether_type {
            _ if VLAN_TAGS.contains(&ether_type) => (big_u16(data, 2)?, &data[4..]),
            PPPOE_SESSION => match big_u16(data, 6)? {
                0x21 => (IPV4, &data[8..]),
                0x57 => (IPV6, &data[8..]),
                0x281 | 0x283 => (MPLS[0], &data[8..]),
                _ => return Some((ether_type, data)),
            },
            // The last label does not say what follows it, so only IP is told, by its version.
            _ if MPLS.contains(&ether_type) => match (data.get(2)? & 1, data.get(4)? >> 4) {
                (0, _) => (ether_type, &data[4..]),
                (_, 4) => (IPV4, &data[4..]),
                (_, 6) => (IPV6, &data[4..]),
                _ => return None,
            },
            _ => return Some((ether_type, data)),
        };
    }
}

/// The protocol, where its header starts, and whether this fragment has that header.
fn after_ipv6_extensions(data: &[u8]) -> Option<(u8, usize, bool)> {
    let (mut next, mut at) = (*data.get(6)?, 40);
    loop {
        let length = match next {
            0 | 43 | 60 => 8 + 8 * usize::from(*data.get(at + 1)?),
            44 if big_u16(data, at + 2)? >> 3 == 0 => 8,
            44 => return Some((data[at], at, false)),
            _ => return Some((next, at, true)),
        };
        (next, at) = (data[at], at + length);
    }
}
