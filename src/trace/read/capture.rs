//! pcap and pcapng captures. They are streamed, as only each packet's time and length are kept.

use pcap_parser::{Block, PcapBlockOwned, PcapError, create_reader};

use super::clock::{Stamp, TICKS};
use super::{TraceOptions, Packets, Stream, TimeKind, TimeUnit};
use crate::error::{Location, Result, contain_panic};

const PCAP_MAGIC: [u32; 3] = [0xa1b2_c3d4, 0xa1b2_3c4d, 0xa1b2_cd34];
const PCAPNG_MAGIC: u32 = 0x0a0d_0d0a;
/// No block may be larger.
const BUFFER_BYTES: usize = 16 << 20;
/// pcapng's block type for the packets of its first drafts.
const OBSOLETE_PACKET: u32 = 2;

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

#[derive(Default)]
struct Capture {
    /// One for each interface of the section.
    clocks: Vec<Clock>,
    big_endian: bool,
    stamps: Vec<Stamp>,
    sizes: Vec<f64>,
}

impl Capture {
    fn take(&mut self, block: PcapBlockOwned<'_>) -> Result<(), &'static str> {
        let (stamp, size) = match block {
            PcapBlockOwned::LegacyHeader(header) => {
                let counts_a_second = if header.is_nanosecond_precision() { 1_000_000_000 } else { 1_000_000 };
                self.clocks = vec![Clock { counts_a_second, offset_s: 0 }];
                return Ok(());
            }
            PcapBlockOwned::NG(Block::SectionHeader(section)) => {
                self.clocks.clear();
                self.big_endian = section.big_endian();
                return Ok(());
            }
            PcapBlockOwned::NG(Block::InterfaceDescription(interface)) => {
                // The crate refuses binary resolutions, and takes every offset as little-endian.
                let base: u64 = if interface.if_tsresol < 0x80 { 10 } else { 2 };
                let counts = base.checked_pow(u32::from(interface.if_tsresol & 0x7f));
                let offset_s = if self.big_endian { interface.if_tsoffset.swap_bytes() } else { interface.if_tsoffset };
                let counts_a_second = counts.ok_or("an interface has an impossible time resolution")?.into();
                self.clocks.push(Clock { counts_a_second, offset_s });
                return Ok(());
            }
            PcapBlockOwned::Legacy(packet) => {
                let clock = self.clock(0)?;
                let counts = i128::from(packet.ts_sec) * clock.counts_a_second + i128::from(packet.ts_usec);
                (clock.stamp(counts), packet.origlen)
            }
            PcapBlockOwned::NG(Block::EnhancedPacket(packet)) => {
                let counts = i128::from(packet.ts_high) << 32 | i128::from(packet.ts_low);
                (self.clock(packet.if_id)?.stamp(counts), packet.origlen)
            }
            PcapBlockOwned::NG(Block::SimplePacket(_)) => return Err("a simple packet block has no timestamp"),
            PcapBlockOwned::NG(Block::Unknown(block))
                if [block.block_type, block.block_type.swap_bytes()].contains(&OBSOLETE_PACKET) =>
            {
                return Err("a packet block has an obsolete form; save the capture again with editcap");
            }
            PcapBlockOwned::NG(_) => return Ok(()),
        };
        self.stamps.push(stamp);
        self.sizes.push(size.into());
        Ok(())
    }

    fn clock(&self, interface: u32) -> Result<Clock, &'static str> {
        self.clocks.get(interface as usize).copied().ok_or("a packet names an interface that is not described")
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
    let mut capture = Capture::default();
    let filled = contain_panic(|| capture.fill(stream, options.most_packets())).unwrap_or(Err("the capture is damaged"));
    let is_cut = filled.map_err(|cause| source.error(format!("after {} packets, {cause}", capture.stamps.len())))?;
    options.packets_of(capture.stamps.len(), source)?;
    let sizes = if options.uses_sizes() { capture.sizes } else { Vec::new() };
    let mut packets = Packets::from_stamps(capture.stamps, TimeUnit::Seconds, sizes, true, "a capture".into());
    if is_cut {
        packets.warnings.push("the capture ends part-way through a packet, which was left out".into());
    }
    Ok(packets)
}
