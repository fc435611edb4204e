//! Row groups, encoded on any thread, and the file that they are appended to.

use std::io::Write;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, SchemaRef};
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::arrow::{ArrowSchemaConverter, add_encoded_arrow_schema_to_metadata};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::TypePtr;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::stored::Footer;

pub(crate) struct Encoder {
    schema: SchemaRef,
    root: TypePtr,
    properties: Arc<WriterProperties>,
    factory: ArrowRowGroupWriterFactory,
}

/// Empty if it has no rows.
pub(crate) struct RowGroup(Vec<ArrowColumnChunk>);

impl RowGroup {
    pub fn bytes(&self) -> usize {
        self.0.iter().map(|chunk| chunk.close().bytes_written as usize).sum()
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
        let root = ArrowSchemaConverter::new().convert(&schema).map_err(cannot_encode)?.root_schema_ptr();
        let template =
            SerializedFileWriter::new(Vec::new(), root.clone(), properties.clone()).map_err(cannot_encode)?;
        Ok(Self { factory: ArrowRowGroupWriterFactory::new(&template, schema.clone()), schema, root, properties })
    }

    pub fn encode(&self, batches: &[RecordBatch]) -> Result<RowGroup> {
        if batches.is_empty() {
            return Ok(RowGroup(Vec::new()));
        }
        let writers = self.factory.create_column_writers(0).map_err(cannot_encode)?;
        let chunks = writers.into_par_iter().enumerate().map(|(column, mut writer)| {
            for batch in batches {
                compute_leaves(self.schema.field(column), batch.column(column))?
                    .iter()
                    .try_for_each(|leaf| writer.write(leaf))?;
            }
            writer.close()
        });
        chunks.collect::<Result<_, _>>().map(RowGroup).map_err(cannot_encode)
    }

    /// `name` is for messages.
    pub fn start_file<W: Write + Send>(&self, sink: W, name: &str) -> Result<ParquetFile<W>> {
        let writer = SerializedFileWriter::new(sink, self.root.clone(), self.properties.clone());
        Ok(ParquetFile { writer: writer.map_err(|cause| cannot_write(name, cause))?, name: name.to_owned() })
    }
}

pub(crate) struct ParquetFile<W: Write> {
    writer: SerializedFileWriter<W>,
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
            group.0.into_iter().try_for_each(|chunk| chunk.append_to_row_group(&mut writer))?;
            writer.close()
        };
        append().map(drop).map_err(|cause| cannot_write(&self.name, cause))
    }

    pub fn finish(mut self, footer: &Footer) -> Result<W> {
        footer.to_key_values().into_iter().for_each(|pair| self.writer.append_key_value_metadata(pair));
        self.writer.into_inner().map_err(|cause| cannot_write(&self.name, cause))
    }
}
