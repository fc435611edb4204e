//! Reading what users wrote: files, text, TOML, tables and numbers.

mod delimited;
mod document;
mod number;
mod recording;
mod spares;
mod table;
mod text;
mod total_label;
mod totals;
mod units;

use std::io::Read;
use std::path::Path;

pub(crate) use delimited::{SEPARATORS, Spares, split_lines};
pub(crate) use document::{Entry, Value, number_json};
pub(crate) use number::{DecimalMarks, to_significant_digits};
pub(crate) use recording::{Recording, TIE_SHARE};
pub(crate) use table::{Cell, Table, numbers, simplify};
pub(crate) use text::read_text;
pub(crate) use total_label::{Label, Statistic};
pub(crate) use totals::{Candidate, Sheet};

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
    read_document_noting(path, &mut Vec::new())
}

/// Adds what was assumed about the file to `notes`.
pub(crate) fn read_document_noting(path: &Path, notes: &mut Vec<String>) -> Result<Entry> {
    let source = Location::new(&path.display().to_string());
    let bytes = read_file(path, MAX_DOCUMENT_BYTES)?;
    if bytes.starts_with(b"PAR1") {
        return Err(source.error("this is a Parquet file, where a TOML file is wanted"));
    }
    let (text, note) = read_text(&bytes, &source)?;
    notes.extend(note);
    Entry::parse(&text, &source)
}

pub(crate) fn read_table(path: &Path, is_known: &dyn Fn(&str) -> bool) -> Result<Table> {
    Table::read(read_file(path, MAX_TABLE_BYTES)?, &Location::new(&path.display().to_string()), is_known)
}

impl Table {
    /// `is_known` picks the header out from any titles above it.
    pub fn read(bytes: Vec<u8>, source: &Location, is_known: &dyn Fn(&str) -> bool) -> Result<Self> {
        Self::read_with(Spares::Checked, bytes, source, is_known)
    }

    pub fn read_with(
        spares: Spares,
        bytes: Vec<u8>,
        source: &Location,
        is_known: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        if bytes.starts_with(b"PAR1") {
            return Self::from_parquet(bytes, source);
        } else if bytes.starts_with(b"PK\x03\x04") {
            return Err(source.error("this is a workbook or a zip archive; save the sheet as CSV"));
        }
        let (text, note) = read_text(&bytes, source)?;
        let mut table = delimited::read(&text, source, is_known, spares)?;
        table.notes.extend(note);
        if spares == Spares::Ignored {
            table.drop_named_units_row()?;
        }
        Ok(table)
    }
}
