//! Rows that are in memory already, as one file that holds no sweep.

use std::io::Write;
use std::path::Path;

use arrow_array::RecordBatch;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::{Format, csv};
use crate::error::{Error, Result};
use crate::files::Place;

pub(crate) fn write_table(rows: &RecordBatch, path: &Path, overwrite: bool) -> Result<()> {
    let as_csv = || [csv::header(rows.schema_ref()), csv::rows(std::slice::from_ref(rows))].concat();
    let as_parquet = || {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let mut writer = ArrowWriter::try_new(Vec::new(), rows.schema(), Some(properties))?;
        writer.write(rows).and_then(|()| writer.into_inner())
    };
    let bytes = match Format::of(path) {
        Format::Csv => as_csv(),
        Format::Parquet => as_parquet().map_err(Error::failure)?,
        Format::Dataset => return Err(Error::input(format!("{} must end in .parquet or .csv", path.display()))),
        Format::StandardOutput => {
            return std::io::stdout().write_all(&as_csv()).map_err(|cause| Error::io("write standard output", &cause));
        }
    };
    let mut file = Place::new(path)?.create(overwrite)?;
    file.write_all(&bytes).map_err(|cause| Error::io(format!("write {}", path.display()), &cause))?;
    file.publish(false)
}
