//! The headers of a captured 802.11 frame.

use super::headers::{Headers, Mac, big_u16, bytes};

/// The link types of pcap and pcapng.
mod link {
    pub const WIFI: i32 = 105;
    pub const PRISM: i32 = 119;
    pub const RADIOTAP: i32 = 127;
    pub const AVS: i32 = 163;
    pub const PPI: i32 = 192;
}

/// The receiver, the transmitter and the traffic identifier, which together have one run of sequence numbers.
pub(super) type Flow = (Mac, Mac, u8);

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

    /// The frame's flow, and its sequence and fragment numbers.
    pub fn sequence(&self) -> Option<(Flow, u16)> {
        let [kind, flags] = bytes(self.data, 0)?;
        let tid = if kind & 0x80 == 0 { 16 } else { self.data.get(if flags & 3 == 3 { 30 } else { 24 })? & 0x0f };
        Some(((bytes(self.data, 4)?, bytes(self.data, 10)?, tid), u16::from_le_bytes(bytes(self.data, 22)?)))
    }

    pub fn headers(&self) -> Headers {
        let mut headers = Headers::default();
        headers.are_whole = self.read(&mut headers).is_some();
        headers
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
