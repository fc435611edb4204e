//! A Parquet file being written: it gathers slices into row groups, and ends with the footer.

use std::io::Write;

use parquet::errors::ParquetError;
use parquet::file::writer::SerializedFileWriter;

use super::page::Page;
use super::sink::Sink;
use super::{Encoded, Encoder, Slice, chunk};
use crate::error::{Error, Result};
use crate::reader::Footer;

pub(crate) struct ParquetFile<W: Write> {
    writer: SerializedFileWriter<Sink<W>>,
    name: String,
    /// The row group in hand.
    slices: Vec<Slice>,
}

fn cannot_write(name: &str, cause: ParquetError) -> Error {
    match cause {
        ParquetError::External(cause) => Error::failure(format!("cannot write {name}: {cause}")),
        cause => Error::failure(format!("cannot write {name}: {cause}")),
    }
}

impl<W: Write + Send> ParquetFile<W> {
    /// `name` is for messages.
    pub fn start(encoder: &Encoder, sink: W, name: &str) -> Result<Self> {
        let sink = Sink::new(sink);
        let writer = SerializedFileWriter::new(sink, encoder.columns.root_schema_ptr(), encoder.properties.clone());
        Ok(Self { writer: writer.map_err(|cause| cannot_write(name, cause))?, name: name.into(), slices: Vec::new() })
    }

    pub fn append(&mut self, slice: Slice) -> Result<()> {
        let is_closed = slice.0.iter().any(|column| matches!(column, Encoded::Chunk(_)));
        self.slices.extend(Some(slice).filter(|slice| !slice.0.is_empty()));
        if is_closed { self.end_row_group() } else { Ok(()) }
    }

    pub fn end_row_group(&mut self) -> Result<()> {
        if self.slices.is_empty() {
            return Ok(());
        }
        self.write_row_group().map_err(|cause| cannot_write(&self.name, cause))
    }

    fn write_row_group(&mut self) -> Result<(), ParquetError> {
        let columns = self.writer.schema_descr().columns().to_vec();
        let mut slices: Vec<_> = self.slices.drain(..).map(|slice| slice.0.into_iter()).collect();
        let mut group = self.writer.next_row_group()?;
        for column in columns {
            let mut pages: Vec<Page> = Vec::new();
            for encoded in slices.iter_mut().filter_map(Iterator::next) {
                match encoded {
                    Encoded::Page(page) => pages.push(*page),
                    Encoded::Chunk(chunk) => chunk.append_to_row_group(&mut group)?,
                }
            }
            if !pages.is_empty() {
                let (bytes, summary) = chunk::join(column, pages)?;
                group.append_column(&bytes, summary)?;
            }
        }
        group.close().map(drop)
    }

    /// The bytes of the row groups that have ended.
    pub fn bytes(&self) -> usize {
        self.writer.bytes_written()
    }

    pub fn finish(mut self, mut footer: Footer) -> Result<W> {
        self.end_row_group()?;
        self.writer.flush().map_err(|cause| Error::io(format!("write {}", self.name), &cause))?;
        let bytes = self.bytes() as u64;
        footer.checksum = Some(self.writer.inner_mut().start_footer(bytes));
        footer.to_key_values().into_iter().for_each(|pair| self.writer.append_key_value_metadata(pair));
        let sink = self.writer.into_inner().map_err(|cause| cannot_write(&self.name, cause))?;
        sink.finish().map_err(|cause| Error::io(format!("write {}", self.name), &cause))
    }
}
