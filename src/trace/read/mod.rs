//! From a file to a trace: the format is told from the contents, never from the name.

mod capture;
mod clock;
mod columns;
mod options;
mod packets;
mod plain;
mod vectors;

use std::io::{Cursor, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;
pub use options::{TimeKind, TimeUnit, TraceOptions};

use self::options::MAX_PACKETS;
use self::packets::Packets;
use crate::error::{Error, Location, Result};
use crate::files::Place;
use crate::input::{self, MAX_TABLE_BYTES, Table};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

type Stream = Box<dyn Read + Send>;

/// Reads a file, or standard input for `-`.
pub(super) fn read(path: &Path, options: &TraceOptions) -> Result<Packets> {
    options.check()?;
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
        return capture::read(stream, options, &source);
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
        } else if let Some(numbers) = plain::Numbers::read(&text, options, &source)? {
            return columns::read(&numbers, options, &source);
        }
    }
    let table = Table::read(bytes, &source, &|name| columns::is_known(name, options))?;
    columns::read(&table, options, &source)
}

pub(super) fn read_values(values: &[f64], options: &TraceOptions) -> Result<Packets> {
    options.check()?;
    let source = Location::new("times");
    columns::read(&vectors::Vectors { columns: vec![(String::new(), values.into())], source: &source }, options, &source)
}

/// A stream's first bytes, and the whole stream again. One read of the result gives all of those bytes.
fn peek(mut stream: Stream) -> std::io::Result<(Vec<u8>, Stream)> {
    let mut opening = Vec::new();
    stream.by_ref().take(1 << 20).read_to_end(&mut opening)?;
    Ok((opening.clone(), Box::new(Cursor::new(opening).chain(stream))))
}
