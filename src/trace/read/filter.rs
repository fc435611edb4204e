//! Which packets of a capture to count: by address, port and protocol.

use std::net::IpAddr;

use super::headers::{ARP, Headers, IPV4, IPV6, Mac, TCP};
use crate::error::{Error, Result, shortened, unknown};

#[derive(Clone, Copy)]
enum Protocol {
    Ether(u16),
    Ip(u8),
    /// Of either version of IP.
    Icmp,
}

const PROTOCOLS: [(&str, Protocol); 7] = [
    ("tcp", Protocol::Ip(TCP)),
    ("udp", Protocol::Ip(17)),
    ("icmp", Protocol::Icmp),
    ("sctp", Protocol::Ip(132)),
    ("arp", Protocol::Ether(ARP)),
    ("ipv4", Protocol::Ether(IPV4)),
    ("ipv6", Protocol::Ether(IPV6)),
];

/// The filters as the user gave them. A packet must pass all.
#[derive(Clone, Debug, Default)]
pub(super) struct FilterOptions {
    pub address: Option<String>,
    pub source: Option<String>,
    pub destination: Option<String>,
    pub port: Option<u16>,
    pub protocol: Option<String>,
}

enum Address {
    Mac(Mac),
    /// With the number of leading bits that must agree.
    Network(IpAddr, u32),
}

enum Test {
    /// With the ends that may have it: 0 is the source, and 1 the destination.
    Address(Address, &'static [usize]),
    Port(u16),
    Protocol(Protocol),
}

#[derive(Default)]
pub(super) struct Filter(Vec<Test>);

impl Address {
    fn parse(text: &str) -> Option<Self> {
        let pair = |digits: &str| u8::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 2);
        let pairs: Option<Vec<u8>> = text.split([':', '-']).map(pair).collect();
        if let Some(mac) = pairs.and_then(|pairs| pairs.try_into().ok()) {
            return Some(Self::Mac(mac));
        }
        let (ip, prefix) = text.split_once('/').map_or((text, None), |(ip, prefix)| (ip, Some(prefix)));
        let ip: IpAddr = ip.parse().ok()?;
        let bits = if ip.is_ipv4() { 32 } else { 128 };
        Some(Self::Network(ip, prefix.map_or(Ok(bits), str::parse).ok().filter(|&prefix| prefix <= bits)?))
    }

    fn is_at(&self, end: usize, headers: &Headers) -> bool {
        match (self, headers.ips[end]) {
            (Self::Mac(mac), _) => headers.macs[end] == Some(*mac),
            (Self::Network(IpAddr::V4(a), bits), Some(IpAddr::V4(b))) => {
                (a.to_bits() ^ b.to_bits()).leading_zeros() >= *bits
            }
            (Self::Network(IpAddr::V6(a), bits), Some(IpAddr::V6(b))) => {
                (a.to_bits() ^ b.to_bits()).leading_zeros() >= *bits
            }
            _ => false,
        }
    }
}

impl Filter {
    pub fn new(options: &FilterOptions) -> Result<Self> {
        let mut tests: Vec<Test> = options.port.map(Test::Port).into_iter().collect();
        let addresses = [
            ("--address", &options.address, &[0, 1][..]),
            ("--source", &options.source, &[0]),
            ("--destination", &options.destination, &[1]),
        ];
        for (option, text, ends) in addresses {
            let Some(text) = text else { continue };
            let address = Address::parse(text.trim()).ok_or_else(|| {
                let forms = "192.0.2.7, 192.0.2.0/24, 2001:db8::7 or 00:00:5e:00:53:01";
                Error::input(format!("{option} must be like {forms}, not `{}`", shortened(text)))
            })?;
            tests.push(Test::Address(address, ends));
        }
        if let Some(text) = options.protocol.as_deref().map(str::trim) {
            let named = PROTOCOLS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
            let protocol = named.map(|(_, protocol)| *protocol).or(text.parse().ok().map(Protocol::Ip));
            let refusal = || Error::input(unknown("protocol", text, PROTOCOLS.map(|(name, _)| name)));
            tests.push(Test::Protocol(protocol.ok_or_else(refusal)?));
        }
        Ok(Self(tests))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn needs_ports(&self) -> bool {
        self.0.iter().any(|test| matches!(test, Test::Port(_)))
    }

    /// `None` if what would tell cannot be seen.
    pub fn passes(&self, headers: &Headers) -> Option<bool> {
        let verdict = |test: &Test| {
            let (passes, is_seen) = match test {
                Test::Address(address, ends) => {
                    let is_seen = if let Address::Mac(_) = address {
                        headers.macs[1].is_some()
                    } else {
                        headers.ips[1].is_some()
                    };
                    (ends.iter().any(|&end| address.is_at(end, headers)), is_seen)
                }
                Test::Port(port) => (headers.ports.contains(&Some(*port)), false),
                Test::Protocol(Protocol::Ether(kind)) => {
                    (headers.ether_type == Some(*kind), headers.ether_type.is_some())
                }
                Test::Protocol(Protocol::Ip(number)) => {
                    (headers.ip_protocol == Some(*number), headers.ip_protocol.is_some())
                }
                Test::Protocol(Protocol::Icmp) => {
                    (matches!(headers.ip_protocol, Some(1 | 58)), headers.ip_protocol.is_some())
                }
            };
            (passes || is_seen || headers.are_whole).then_some(passes)
        };
        if self.0.iter().any(|test| verdict(test) == Some(false)) {
            return Some(false);
        }
        self.0.iter().all(|test| verdict(test).is_some()).then_some(true)
    }
}
