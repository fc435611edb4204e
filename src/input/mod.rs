//! Reading what users wrote: files, text, TOML, tables and numbers.

mod delimited;
mod document;
mod number;
mod table;
mod text;

use std::io::Read;
use std::path::Path;

pub(crate) use delimited::{SEPARATORS, split_lines};
pub(crate) use document::{Entry, Value, number_json};
pub(crate) use number::{DecimalMarks, to_significant_digits};
pub(crate) use table::{Cell, Table};
pub(crate) use text::decode;

use crate::error::{Error, Location, Result};
use crate::files::Place;

pub(crate) const MAX_DOCUMENT_BYTES: u64 = 64 << 20;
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
    Entry::parse(&decode(&bytes, &source)?, &source)
}

pub(crate) fn read_table(path: &Path, is_known: &dyn Fn(&str) -> bool) -> Result<Table> {
    Table::read(read_file(path, MAX_TABLE_BYTES)?, &Location::new(&path.display().to_string()), is_known)
}
