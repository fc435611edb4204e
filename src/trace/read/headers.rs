//! The headers of a captured packet, as far as a trace needs them. A capture may hold only a packet's first bytes.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::IpAddr;

use etherparse::{EtherType, Ethernet2Slice, Ipv6ExtensionSlice, LaxNetSlice, LaxSlicedPacket};

pub(super) const IPV4: u16 = EtherType::IPV4.0;
pub(super) const IPV6: u16 = EtherType::IPV6.0;
pub(super) const ARP: u16 = EtherType::ARP.0;
pub(super) const TCP: u8 = etherparse::IpNumber::TCP.0;
const PPPOE_SESSION: u16 = 0x8864;
const MPLS: [u16; 2] = [0x8847, 0x8848];
/// TCP, UDP, DCCP, SCTP and UDP-Lite.
const WITH_PORTS: [u8; 5] = [TCP, 17, 33, 132, 136];

/// The link types of pcap and pcapng.
pub(super) mod link {
    pub const LOOPBACK: [i32; 2] = [0, 108];
    pub const ETHERNET: i32 = 1;
    pub const PPP: [i32; 2] = [9, 50];
    pub const RAW_IP: [i32; 5] = [12, 14, 101, 228, 229];
    pub const LINUX_COOKED: i32 = 113;
    pub const LINUX_COOKED_2: i32 = 276;
}

pub(super) type Mac = [u8; 6];

/// Each pair is the source's and the destination's. `None` where the packet has none, or it cannot be seen.
#[derive(Clone, Copy, Default)]
pub(super) struct Headers {
    pub macs: [Option<Mac>; 2],
    pub ether_type: Option<u16>,
    pub ips: [Option<IpAddr>; 2],
    pub ip_protocol: Option<u8>,
    pub ports: [Option<u16>; 2],
    /// If it is a fragment: its datagram's identification, and whether it is the first, which alone has the ports.
    pub fragment: Option<(u32, bool)>,
    /// A hash of what no bridge or router changes in an IP or ARP packet.
    pub digest: Option<u64>,
    /// Whether they could be read to their end: not cut short, encrypted or of an unknown link.
    pub are_whole: bool,
}

pub(super) fn bytes<const N: usize>(data: &[u8], at: usize) -> Option<[u8; N]> {
    data.get(at..)?.first_chunk().copied()
}

pub(super) fn big_u16(data: &[u8], at: usize) -> Option<u16> {
    bytes(data, at).map(u16::from_be_bytes)
}

impl Headers {
    pub fn of(link_type: i32, data: &[u8]) -> Self {
        let mut headers = Self::default();
        headers.are_whole = headers.read_link(link_type, data).is_some();
        headers
    }

    fn read_link(&mut self, link_type: i32, data: &[u8]) -> Option<()> {
        let by_version = |at: usize| Some((if data.get(at)? >> 4 == 6 { IPV6 } else { IPV4 }, at));
        let (ether_type, length) = match link_type {
            link::ETHERNET => {
                let frame = Ethernet2Slice::from_slice_without_fcs(data).ok()?;
                self.macs = [Some(frame.source()), Some(frame.destination())];
                (frame.ether_type().0, frame.header_len())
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

    pub fn read_network(&mut self, mut ether_type: u16, mut data: &[u8]) -> Option<()> {
        // The crate takes off VLAN tags, but neither PPPoE nor MPLS.
        let packet = loop {
            let packet = LaxSlicedPacket::from_ether_type(EtherType(ether_type), data);
            let inner = packet.ether_payload()?;
            (ether_type, data) = match (inner.ether_type.0, inner.payload) {
                (PPPOE_SESSION, data) => match big_u16(data, 6)? {
                    0x21 => (IPV4, &data[8..]),
                    0x57 => (IPV6, &data[8..]),
                    0x281 | 0x283 => (MPLS[0], &data[8..]),
                    _ => break packet,
                },
                // The last label does not say what follows it, so only IP is told, by its version.
                (kind, data) if MPLS.contains(&kind) => match (data.get(2)? & 1, data.get(4)? >> 4) {
                    (0, _) => (kind, &data[4..]),
                    (_, 4) => (IPV4, &data[4..]),
                    (_, 6) => (IPV6, &data[4..]),
                    _ => return None,
                },
                _ => break packet,
            };
        };
        self.ether_type = Some(packet.ether_payload()?.ether_type.0);
        let mut digest = DefaultHasher::new();
        let payload = match &packet.net {
            Some(LaxNetSlice::Ipv4(ip)) => {
                let header = ip.header();
                self.ips = [Some(header.source_addr().into()), Some(header.destination_addr().into())];
                let place = (header.identification().into(), header.fragments_offset().value() == 0);
                self.fragment = header.is_fragmenting_payload().then_some(place);
                // The length, the identification and the fragment's offset.
                header.slice()[2..8].hash(&mut digest);
                ip.payload()
            }
            Some(LaxNetSlice::Ipv6(ip)) => {
                let header = ip.header();
                self.ips = [Some(header.source_addr().into()), Some(header.destination_addr().into())];
                for extension in ip.extensions().clone() {
                    if let Ipv6ExtensionSlice::Fragment(fragment) = extension {
                        self.fragment = Some((fragment.identification(), fragment.fragment_offset().value() == 0));
                    }
                }
                (header.payload_length(), ip.extensions().slice()).hash(&mut digest);
                ip.payload()
            }
            Some(LaxNetSlice::Arp(arp)) => {
                arp.slice().hash(&mut digest);
                self.digest = Some(digest.finish());
                return Some(());
            }
            None => return packet.stop_err.is_none().then_some(()),
        };
        // A packet that is cut within IPv6's extensions does not show its protocol.
        let protocol = (!payload.ip_number.is_ipv6_ext_header_value() || packet.stop_err.is_none())
            .then_some(payload.ip_number.0)?;
        self.ip_protocol = Some(protocol);
        // A TCP checksum, which an interface may fill in, starts after these bytes.
        (self.ips, protocol, payload.payload.get(..16).unwrap_or(payload.payload)).hash(&mut digest);
        self.digest = Some(digest.finish());
        if WITH_PORTS.contains(&protocol) && self.fragment.is_none_or(|(_, is_first)| is_first) {
            self.ports = [Some(big_u16(payload.payload, 0)?), Some(big_u16(payload.payload, 2)?)];
        }
        Some(())
    }
}
