//! From a file to a trace: the format is told from the contents, never from the name.

mod capture;
mod clock;
mod columns;
mod packets;
mod plain;

use std::io::{Cursor, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;
pub(crate) use packets::{Framing, Packets};

use crate::error::{Error, Location, Result};
use crate::files::Place;
use crate::input::{self, MAX_TABLE_BYTES, Table};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const MAX_PACKETS: usize = 50_000_000;

/// What the numbers of a time column are.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Times {
    /// The time since the packet before
    Gaps,
    /// The time on a clock
    Timestamps,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Unit {
    S,
    Ms,
    Us,
    Ns,
}

impl Unit {
    fn in_a_second(self) -> f64 {
        match self {
            Self::S => 1.0,
            Self::Ms => 1e3,
            Self::Us => 1e6,
            Self::Ns => 1e9,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::S => "seconds",
            Self::Ms => "milliseconds",
            Self::Us => "microseconds",
            Self::Ns => "nanoseconds",
        }
    }
}

/// What the user says of a file. Whatever is left out is told from the file.
pub(crate) struct Layout {
    pub times: Option<Times>,
    pub unit: Option<Unit>,
    /// A name, or a position from 1.
    pub time_column: Option<String>,
    pub size_column: Option<String>,
    /// Sizes are only read, and so only checked, when they are used.
    pub with_sizes: bool,
    /// Read only this many packets.
    pub first: Option<usize>,
}

impl Layout {
    /// Where to stop reading: at one more than the limit, to tell that it is passed.
    fn most_packets(&self) -> usize {
        self.first.unwrap_or(usize::MAX).min(MAX_PACKETS + 1)
    }

    /// How many of `available` packets to read.
    fn packets_of(&self, available: usize, source: &Location) -> Result<usize> {
        match available.min(self.most_packets()) {
            0 => Err(source.error("it holds no packets")),
            count if count > MAX_PACKETS => {
                Err(source.error(format!("it has more than the limit of {MAX_PACKETS} packets; pass --first N")))
            }
            count => Ok(count),
        }
    }
}

type Stream = Box<dyn Read + Send>;

/// Reads a file, or standard input for `-`.
pub(crate) fn read(path: &Path, layout: &Layout) -> Result<Packets> {
    let is_piped = path.as_os_str() == "-";
    let name = if is_piped { "standard input".into() } else { path.display().to_string() };
    let source = Location::new(&name);
    let unreadable = |cause| Error::input(format!("cannot read {name}: {cause}"));
    let stream: Stream = if is_piped { Box::new(std::io::stdin()) } else { Box::new(Place::new(path)?.open()?) };
    let (mut opening, mut stream) = peek(stream).map_err(unreadable)?;
    if opening.starts_with(&GZIP_MAGIC) {
        (opening, stream) = peek(Box::new(MultiGzDecoder::new(stream))).map_err(unreadable)?;
    }
    if capture::is_capture(&opening) {
        return capture::read(stream, layout, &source);
    }

    let mut bytes = Vec::new();
    stream.take(MAX_TABLE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_TABLE_BYTES {
        return Err(source.error(format!("it is larger than the limit of {} MiB", MAX_TABLE_BYTES >> 20)));
    }
    // What is not text is for the table reader to read, or to refuse in its own words.
    if let Ok(text) = input::decode(&bytes, &source) {
        if text.trim().is_empty() {
            return Err(source.error("it holds no packets"));
        } else if let Some(numbers) = plain::Numbers::read(&text, layout, &source)? {
            return columns::read(&numbers, layout, &source);
        }
    }
    let table = Table::read(bytes, &source, &|name| columns::is_known(name, layout))?;
    columns::read(&table, layout, &source)
}

/// A stream's first bytes, and the whole stream again. One read of the result gives all of those bytes.
fn peek(mut stream: Stream) -> std::io::Result<(Vec<u8>, Stream)> {
    let mut opening = Vec::new();
    stream.by_ref().take(1 << 20).read_to_end(&mut opening)?;
    Ok((opening.clone(), Box::new(Cursor::new(opening).chain(stream))))
}
