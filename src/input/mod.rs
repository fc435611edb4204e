//! Reading what users wrote: files, text, TOML, tables and numbers.

mod arrow;
mod checksum;
mod delimited;
mod document;
mod number;
mod recording;
mod spares;
mod table;
mod text;
mod totals;
mod units;

use std::io::Read;
use std::path::Path;

pub(crate) use arrow::{from_seconds, numbers, simplify};
pub(crate) use checksum::{Checksum, is_own_writer};
pub(crate) use delimited::{SEPARATORS, split_lines};
pub(crate) use document::{Entry, Value, number_json};
pub(crate) use number::{DecimalMarks, to_significant_digits};
pub(crate) use recording::{Recording, TIE_SHARE};
pub(crate) use table::{Cell, Spares, Table};
pub(crate) use text::read_text;
pub(crate) use totals::{is_one_of, names_a_sum};
pub(crate) use units::{named_unit, snake_case};

use crate::error::{Error, Location, Result};
use crate::files::Place;

/// Parsed, a document takes up to 300 times its size.
pub(crate) const MAX_DOCUMENT_BYTES: u64 = 2 << 20;
pub(crate) const MAX_TABLE_BYTES: u64 = 1 << 30;

/// A whole file, if it is no larger than `most_bytes`.
pub(crate) fn read_file(path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::input(format!("cannot read {}: {cause}", path.display()));
    let too_large = || Error::input(format!("{} is larger than the limit of {} MiB", path.display(), most_bytes >> 20));
    let place = Place::new(path)?;
    if place.file_size()?.is_some_and(|bytes| bytes > most_bytes) {
        return Err(too_large());
    }
    // A pipe has no length to check beforehand.
    let mut bytes = Vec::new();
    place.open()?.take(most_bytes + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > most_bytes { Err(too_large()) } else { Ok(bytes) }
}

pub(crate) fn read_document(path: &Path) -> Result<Entry> {
    let source = Location::new(&path.display().to_string());
    let bytes = read_file(path, MAX_DOCUMENT_BYTES)?;
    if bytes.starts_with(b"PAR1") {
        return Err(source.error("this is a Parquet file, where a TOML file is wanted"));
    }
    Entry::parse(&read_text(&bytes, &source)?, &source)
}

pub(crate) fn read_table(path: &Path, is_known: &dyn Fn(&str) -> bool) -> Result<Table> {
    let source = Location::new(&path.display().to_string());
    Table::read(read_file(path, MAX_TABLE_BYTES)?, &source, is_known, Spares::Checked)
}

impl Table {
    /// `is_known` picks the header out from any titles above it.
    pub fn read(bytes: Vec<u8>, source: &Location, is_known: &dyn Fn(&str) -> bool, spares: Spares) -> Result<Self> {
        if bytes.starts_with(b"PAR1") {
            Self::from_parquet(bytes, source, spares)
        } else if bytes.starts_with(b"PK\x03\x04") {
            Err(source.error("this is a workbook or a zip archive; save the sheet as CSV"))
        } else {
            delimited::read(&read_text(&bytes, source)?, source, is_known, spares)
        }
    }
}
