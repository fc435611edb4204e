//! pcap and pcapng captures. They are streamed, as only each packet's time and length are kept.
//!
//! Of a Wi-Fi capture each data frame counts once, at the first attempt that was captured: the rest are the channel's work, not its load.

use std::io::Read;

use pcap_parser::{Block, PcapBlockOwned, PcapError, create_reader};

use super::clock::{Stamp, TICKS};
use super::filter::Filter;
use super::headers::{Headers, TCP};
use super::options::{TimeKind, TimeUnit, TraceOptions};
use super::packets::Packets;
use super::repeats::{Fragments, Sequences, Sightings, tap_of};
use super::wifi::{Attempt, WifiFrame};
use crate::error::{Location, Result, contain_panic};

const PCAP_MAGIC: [u32; 3] = [0xa1b2_c3d4, 0xa1b2_3c4d, 0xa1b2_cd34];
const PCAPNG_MAGIC: u32 = 0x0a0d_0d0a;
/// No block may be larger.
const BUFFER_BYTES: usize = 16 << 20;
/// pcapng's block type for the packets of its first drafts.
const OBSOLETE_PACKET: u32 = 2;
/// The largest frame of Ethernet with room for tags and tunnels, and the largest jumbo frame.
const LARGEST_FRAMES: [f64; 2] = [1600.0, 9300.0];

pub(super) type Stream = Box<dyn Read + Send>;

pub(super) fn is_capture(opening: &[u8]) -> bool {
    let Some(&magic) = opening.first_chunk() else { return false };
    let is_pcap = [u32::from_le_bytes(magic), u32::from_be_bytes(magic)].iter().any(|magic| PCAP_MAGIC.contains(magic));
    // pcapng's first bytes are line ends, which a text may start with too.
    let byte_order = opening.get(8..12).unwrap_or_default();
    is_pcap
        || (u32::from_le_bytes(magic) == PCAPNG_MAGIC
            && matches!(byte_order, b"\x1a\x2b\x3c\x4d" | b"\x4d\x3c\x2b\x1a"))
}

#[derive(Clone, Copy)]
struct Clock {
    counts_a_second: i128,
    offset_s: i64,
}

impl Clock {
    fn stamp(self, counts: i128) -> Stamp {
        let seconds = counts / self.counts_a_second + i128::from(self.offset_s);
        seconds * TICKS + counts % self.counts_a_second * TICKS / self.counts_a_second
    }
}

#[derive(Clone, Copy)]
struct Interface {
    clock: Clock,
    link_type: i32,
}

/// How many packets were left out, for each reason.
#[derive(Default)]
struct LeftOut {
    retries: usize,
    no_data: usize,
    damaged: usize,
    copies: usize,
    filtered: usize,
    unseen: usize,
}

#[derive(Default)]
struct Capture {
    /// Those of the section.
    interfaces: Vec<Interface>,
    filter: Filter,
    is_wifi: bool,
    left_out: LeftOut,
    big_endian: bool,
    sequences: Sequences,
    sightings: Sightings,
    fragments: Fragments,
    /// The largest packet that may be several frames, which the host joined or had not yet cut.
    offloaded: Option<f64>,
    stamps: Vec<Stamp>,
    sizes: Vec<f64>,
}

impl Capture {
    fn take(&mut self, block: PcapBlockOwned<'_>) -> Result<(), &'static str> {
        let (number, counts, size, data) = match block {
            PcapBlockOwned::LegacyHeader(header) => {
                let counts_a_second = if header.is_nanosecond_precision() { 1_000_000_000 } else { 1_000_000 };
                // The high bits of the link type tell of a checksum.
                let (clock, link_type) = (Clock { counts_a_second, offset_s: 0 }, header.network.0 & 0xffff);
                self.interfaces = vec![Interface { clock, link_type }];
                return Ok(());
            }
            PcapBlockOwned::NG(Block::SectionHeader(section)) => {
                self.interfaces.clear();
                self.big_endian = section.big_endian();
                return Ok(());
            }
            PcapBlockOwned::NG(Block::InterfaceDescription(interface)) => {
                // The crate refuses binary resolutions, and takes every offset as little-endian.
                let base: u64 = if interface.if_tsresol < 0x80 { 10 } else { 2 };
                let counts = base.checked_pow(u32::from(interface.if_tsresol & 0x7f));
                let offset_s = if self.big_endian { interface.if_tsoffset.swap_bytes() } else { interface.if_tsoffset };
                let counts_a_second = counts.ok_or("an interface has an impossible time resolution")?.into();
                self.interfaces
                    .push(Interface { clock: Clock { counts_a_second, offset_s }, link_type: interface.linktype.0 });
                return Ok(());
            }
            PcapBlockOwned::Legacy(packet) => {
                let counts =
                    i128::from(packet.ts_sec) * self.interface(0)?.clock.counts_a_second + i128::from(packet.ts_usec);
                (0, counts, packet.origlen, packet.data)
            }
            PcapBlockOwned::NG(Block::EnhancedPacket(packet)) => {
                let counts = i128::from(packet.ts_high) << 32 | i128::from(packet.ts_low);
                // The data is padded to whole words.
                let data = packet.data.get(..packet.caplen as usize).unwrap_or(packet.data);
                (packet.if_id, counts, packet.origlen, data)
            }
            PcapBlockOwned::NG(Block::SimplePacket(_)) => return Err("a simple packet block has no timestamp"),
            PcapBlockOwned::NG(Block::Unknown(block))
                if [block.block_type, block.block_type.swap_bytes()].contains(&OBSOLETE_PACKET) =>
            {
                return Err("a packet block has an obsolete form; save the capture again with editcap");
            }
            PcapBlockOwned::NG(_) => return Ok(()),
        };
        let Interface { clock, link_type } = self.interface(number)?;
        let (stamp, size) = (clock.stamp(counts), f64::from(size));
        match WifiFrame::of(link_type, data) {
            Some(frame) => self.take_wifi(&frame, number, (stamp, (size - frame.radio_bytes as f64).max(0.0))),
            None => self.take_wired(link_type, data, number, (stamp, size)),
        }
        Ok(())
    }

    fn take_wifi(&mut self, frame: &WifiFrame<'_>, interface: u32, packet: (Stamp, f64)) {
        self.is_wifi = true;
        let is_retry = match frame.attempt() {
            Attempt::NoData => return self.left_out.no_data += 1,
            Attempt::Damaged => return self.left_out.damaged += 1,
            attempt => attempt == Attempt::Retry,
        };
        match frame.sequence().map_or(is_retry, |sequence| self.sequences.repeats(sequence, interface, is_retry)) {
            true if is_retry => self.left_out.retries += 1,
            true => self.left_out.copies += 1,
            false => _ = self.keep(if self.filter.is_empty() { Headers::default() } else { frame.headers() }, packet),
        }
    }

    fn take_wired(&mut self, link_type: i32, data: &[u8], interface: u32, (stamp, size): (Stamp, f64)) {
        let tap = tap_of(interface, self.interfaces.len(), link_type, data);
        let is_plain = tap.is_none() && self.filter.is_empty() && size <= LARGEST_FRAMES[0];
        let headers = if is_plain { Headers::default() } else { Headers::of(link_type, data) };
        if tap.zip(headers.digest).is_some_and(|(tap, digest)| self.sightings.repeats(digest, tap, stamp)) {
            self.left_out.copies += 1;
        } else if self.keep(headers, (stamp, size))
            && headers.ips[0].is_some()
            && size > LARGEST_FRAMES[usize::from(headers.ip_protocol != Some(TCP))]
        {
            self.offloaded = Some(self.offloaded.unwrap_or(0.0).max(size));
        }
    }

    /// Counts a packet if it passes the filter, and says whether it did.
    fn keep(&mut self, mut headers: Headers, packet: (Stamp, f64)) -> bool {
        let released = self.filter.needs_ports().then(|| self.fragments.release(&mut headers, packet));
        let (packets, passes) =
            (released.as_deref().unwrap_or(std::slice::from_ref(&packet)), self.filter.passes(&headers));
        match passes {
            Some(false) => self.left_out.filtered += packets.len(),
            None => self.left_out.unseen += packets.len(),
            Some(true) => {
                self.stamps.extend(packets.iter().map(|packet| packet.0));
                self.sizes.extend(packets.iter().map(|packet| packet.1));
            }
        }
        passes == Some(true)
    }

    fn interface(&self, number: u32) -> Result<Interface, &'static str> {
        self.interfaces.get(number as usize).copied().ok_or("a packet names an interface that is not described")
    }

    /// Takes up to `most` packets, and says whether the file ends part-way through one.
    fn fill(&mut self, stream: Stream, most: usize) -> Result<bool, &'static str> {
        const DAMAGED: &str = "the capture is damaged";
        let mut reader = create_reader(BUFFER_BYTES, stream).map_err(|_| "the capture's header is damaged")?;
        while self.stamps.len() < most {
            match reader.next() {
                Ok((length, block)) => {
                    self.take(block)?;
                    reader.consume(length);
                }
                Err(PcapError::Eof) => break,
                Err(PcapError::UnexpectedEof) => return Ok(true),
                Err(PcapError::Incomplete(_)) => {
                    if reader.data().len() >= BUFFER_BYTES || reader.refill().is_err() {
                        return Err(DAMAGED);
                    }
                }
                Err(_) => return Err(DAMAGED),
            }
        }
        Ok(false)
    }
}

pub(super) fn read(stream: Stream, options: &TraceOptions, source: &Location) -> Result<Packets> {
    let has_columns = options.time_column.is_some() || options.size_column.is_some();
    if has_columns || options.unit.is_some() || options.times == Some(TimeKind::Gaps) {
        return Err(
            source.error("a capture has its own timestamps and sizes; leave out --times, --unit and the columns")
        );
    }
    let mut capture = Capture { filter: Filter::new(&options.filters)?, ..Capture::default() };
    let filled =
        contain_panic(|| capture.fill(stream, options.most_packets())).unwrap_or(Err("the capture is damaged"));
    let is_cut = filled.map_err(|cause| source.error(format!("after {} packets, {cause}", capture.stamps.len())))?;
    if let Some(bytes) = capture.offloaded.filter(|_| !options.uses_sizes()) {
        return Err(source.error(format!(
            "it has packets of up to {bytes} bytes, which offloading makes of several frames; pass --frame-bytes with \
             the link's largest frame, such as 1514, or 9014 for jumbo frames"
        )));
    }
    let LeftOut { retries, no_data, damaged, copies, filtered, unseen } = capture.left_out;
    let filtered = filtered + capture.fragments.waiting();
    let on_air = (retries + no_data + damaged > 0).then(|| {
        format!("left out {retries} retries, {no_data} frames with no data (such as ACKs and beacons) and {damaged} damaged ones")
    });
    let copies = (copies > 0).then(|| format!("left out {copies} packets that another interface had seen"));
    let filtered = (filtered > 0).then(|| format!("the filters left out {filtered} packets"));
    let notes: Vec<String> = [on_air, copies, filtered].into_iter().flatten().collect();
    let unseen = (unseen > 0).then(|| {
        format!("{unseen} packets were left out because the filters cannot see into them: they are encrypted, cut short or of an unknown link")
    });
    if capture.stamps.is_empty() && (!notes.is_empty() || unseen.is_some()) {
        let reasons: Vec<String> = notes.into_iter().chain(unseen).collect();
        return Err(source.error(format!("no packets are left: {}", reasons.join("; "))));
    }
    options.packets_of(capture.stamps.len(), source)?;
    let sizes = if options.uses_sizes() { capture.sizes } else { Vec::new() };
    let reading = if capture.is_wifi { "the first attempts of data frames in a Wi-Fi capture" } else { "a capture" };
    let mut packets = Packets::from_stamps(capture.stamps, TimeUnit::Seconds, sizes, reading.into());
    if let Some((place, fault)) = packets.stray() {
        return Err(source.error(format!("packet {} of those that count: {fault}", place + 1)));
    }
    (packets.has_sizes, packets.notes) = (true, notes);
    packets.warnings.extend(unseen);
    if is_cut {
        packets.warnings.push("the capture ends part-way through a packet, which was left out".into());
    }
    Ok(packets)
}
