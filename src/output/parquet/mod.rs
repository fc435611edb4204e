//! Row groups, encoded on any thread, and the file that they are appended to.

mod direct;

use std::io::{BufWriter, Write};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, SchemaRef};
use flate2::CrcWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::arrow::{ArrowSchemaConverter, add_encoded_arrow_schema_to_metadata};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::SchemaDescriptor;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::stored::{Checksum, Footer};

/// The Parquet writer hands bytes over 8 kB at a time.
const BUFFER_BYTES: usize = 256 << 10;

pub(crate) struct Encoder {
    schema: SchemaRef,
    columns: SchemaDescriptor,
    properties: Arc<WriterProperties>,
    factory: ArrowRowGroupWriterFactory,
}

/// Empty if it has no rows.
pub(crate) struct RowGroup(Vec<Chunk>);

enum Chunk {
    Direct(direct::Chunk),
    General(ArrowColumnChunk),
}

impl RowGroup {
    pub fn bytes(&self) -> usize {
        let bytes = |chunk: &Chunk| match chunk {
            Chunk::Direct(chunk) => chunk.bytes.len(),
            Chunk::General(chunk) => chunk.close().bytes_written as usize,
        };
        self.0.iter().map(bytes).sum()
    }
}

fn cannot_encode(cause: ParquetError) -> Error {
    Error::failure(format!("cannot encode the results: {cause}"))
}

impl Encoder {
    pub fn new(schema: SchemaRef) -> Result<Self> {
        let mut builder = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true);
        for field in schema.fields().iter().filter(|field| *field.data_type() == DataType::Utf8) {
            builder = builder.set_column_dictionary_enabled(field.name().as_str().into(), true);
        }
        let mut properties = builder.build();
        add_encoded_arrow_schema_to_metadata(&schema, &mut properties);
        let properties = Arc::new(properties);
        let columns = ArrowSchemaConverter::new().convert(&schema).map_err(cannot_encode)?;
        let template = SerializedFileWriter::new(Vec::new(), columns.root_schema_ptr(), properties.clone())
            .map_err(cannot_encode)?;
        Ok(Self { factory: ArrowRowGroupWriterFactory::new(&template, schema.clone()), schema, columns, properties })
    }

    pub fn encode(&self, batches: &[RecordBatch]) -> Result<RowGroup> {
        if batches.is_empty() {
            return Ok(RowGroup(Vec::new()));
        }
        let writers = self.factory.create_column_writers(0).map_err(cannot_encode)?;
        let chunks = writers.into_par_iter().enumerate().map(|(column, mut writer)| {
            let arrays: Vec<_> = batches.iter().map(|batch| batch.column(column)).collect();
            if let Some(chunk) =
                direct::encode(&self.columns.column(column), &arrays).filter(|_| cfg!(target_endian = "little"))
            {
                return chunk.map(Chunk::Direct);
            }
            for array in arrays {
                compute_leaves(self.schema.field(column), array)?.iter().try_for_each(|leaf| writer.write(leaf))?;
            }
            writer.close().map(Chunk::General)
        });
        chunks.collect::<Result<_, _>>().map(RowGroup).map_err(cannot_encode)
    }

    /// `name` is for messages.
    pub fn start_file<W: Write + Send>(&self, sink: W, name: &str) -> Result<ParquetFile<W>> {
        let writer = SerializedFileWriter::new(
            CrcWriter::new(BufWriter::with_capacity(BUFFER_BYTES, sink)),
            self.columns.root_schema_ptr(),
            self.properties.clone(),
        );
        Ok(ParquetFile { writer: writer.map_err(|cause| cannot_write(name, cause))?, name: name.to_owned() })
    }
}

pub(crate) struct ParquetFile<W: Write> {
    writer: SerializedFileWriter<CrcWriter<BufWriter<W>>>,
    name: String,
}

fn cannot_write(name: &str, cause: ParquetError) -> Error {
    match cause {
        ParquetError::External(cause) => Error::failure(format!("cannot write {name}: {cause}")),
        cause => Error::failure(format!("cannot write {name}: {cause}")),
    }
}

impl<W: Write + Send> ParquetFile<W> {
    pub fn append(&mut self, group: RowGroup) -> Result<()> {
        if group.0.is_empty() {
            return Ok(());
        }
        let append = || {
            let mut writer = self.writer.next_row_group()?;
            for chunk in group.0 {
                match chunk {
                    Chunk::Direct(chunk) => writer.append_column(&chunk.bytes, chunk.summary)?,
                    Chunk::General(chunk) => chunk.append_to_row_group(&mut writer)?,
                }
            }
            writer.close()
        };
        append().map(drop).map_err(|cause| cannot_write(&self.name, cause))
    }

    pub fn finish(mut self, mut footer: Footer) -> Result<W> {
        self.writer.flush().map_err(|cause| Error::io(format!("write {}", self.name), &cause))?;
        footer.checksum =
            Some(Checksum { bytes: self.writer.bytes_written() as u64, crc32: self.writer.inner().crc().sum() });
        footer.to_key_values().into_iter().for_each(|pair| self.writer.append_key_value_metadata(pair));
        let buffered = self.writer.into_inner().map_err(|cause| cannot_write(&self.name, cause))?;
        buffered.into_inner().into_inner().map_err(|cause| Error::io(format!("write {}", self.name), cause.error()))
    }
}
