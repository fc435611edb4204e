//! From a file to a trace: the format is told from the contents, never from the name.

mod across;
mod capture;
mod cells;
mod clock;
mod clock_column;
mod columns;
mod filter;
mod headers;
mod heading;
mod matlab;
mod names;
mod options;
mod packets;
mod plain;
mod printed;
mod repeats;
mod simulated;
mod times;
mod units;
mod unnamed;
mod wifi;

use std::io::{Cursor, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;
pub use options::{TimeKind, TimeUnit, TraceOptions};

use self::capture::Stream;
use self::columns::Layout;
use self::heading::Heading;
use self::packets::Packets;
use crate::error::{Error, Location, Result};
use crate::files::Place;
use crate::input::{self, MAX_TABLE_BYTES, Spares, Table};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const QUEUE_MISPLACED: &str = "--queue is for the traces of ns-2 and ns-3";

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
    let is_capture = capture::is_capture(&opening);
    if is_capture && options.queue.is_none() {
        return capture::read(stream, options, &source);
    } else if is_capture {
        return Err(source.error(QUEUE_MISPLACED));
    } else if !filter::Filter::new(&options.filters)?.is_empty() {
        return Err(source.error("filters by address, port and protocol need a pcap or pcapng capture"));
    }

    let mut bytes = Vec::new();
    stream.take(MAX_TABLE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_TABLE_BYTES {
        return Err(source.error(format!("it is larger than the limit of {} MiB", MAX_TABLE_BYTES >> 20)));
    }
    let is_matlab = matlab::is_matlab(&bytes);
    // What is not text is for the table reader to read, or to refuse in its own words.
    let is_text = !is_matlab && !bytes.starts_with(b"PAR1") && !bytes.starts_with(b"PK\x03\x04");
    if is_text {
        return read_lines(&input::read_text(&bytes, &source)?, options, &source);
    } else if options.queue.is_some() {
        return Err(source.error(QUEUE_MISPLACED));
    }
    if is_matlab { matlab::read(&bytes, options, &source) } else { read_table(bytes, options, &source) }
}

fn read_table(bytes: Vec<u8>, options: &TraceOptions, source: &Location) -> Result<Packets> {
    let mut table = Table::read(bytes, source, &|name| names::is_known(name, options), Spares::Ignored)?;
    table.drop_units_row(&input::named_unit)?;
    let layout = Layout::of(&table, &Heading::default(), options, source)?;
    columns::read(table, layout, options, source)
}

fn read_lines(text: &str, options: &TraceOptions, source: &Location) -> Result<Packets> {
    // Whoever names a column wants the lines read as columns.
    let has_columns = options.time_column.is_some() || options.size_column.is_some();
    if text.trim().is_empty() {
        return Err(source.error("it holds no packets"));
    } else if !has_columns && let Some(packets) = simulated::read(text, options, source)? {
        return Ok(packets);
    } else if options.queue.is_some() {
        return Err(source.error(QUEUE_MISPLACED));
    }
    printed::refuse_wifi_overhead(text, source)?;
    let text = &*plain::without_commas_in_dates(text);
    let (table, place) = if !has_columns && let Some(packets) = printed::read(text, options, source)? {
        return Ok(packets);
    } else if let Some(table) = across::read(text, options, source)? {
        (table, Some("a row of numbers"))
    } else if let Some(table) = plain::read(text, options, source)? {
        (table, None)
    } else {
        return read_table(text.into(), options, source);
    };
    let layout = Layout::of(&table, &Heading::above(&table, text), options, source)?;
    columns::read(table, Layout { place, ..layout }, options, source)
}

pub(super) fn read_values(values: &[f64], options: &TraceOptions) -> Result<Packets> {
    options.check()?;
    let source = Location::new("times");
    let table = cells::table_of_numbers(vec![(String::new(), values.into())], &source);
    columns::read(table, Layout::default(), options, &source)
}

/// A stream's first bytes, and the whole stream again. One read of the result gives all of those bytes.
fn peek(mut stream: Stream) -> std::io::Result<(Vec<u8>, Stream)> {
    let mut opening = Vec::new();
    stream.by_ref().take(1 << 20).read_to_end(&mut opening)?;
    Ok((opening.clone(), Box::new(Cursor::new(opening).chain(stream))))
}
