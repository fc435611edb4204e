//! Parquet. A slice of rows is encoded by the thread that solved it, while it is in cache, as a page of each column.

mod bounds;
mod chunk;
mod file;
mod packing;
mod page;
mod sink;

use std::sync::Arc;

use arrow_array::{Array, RecordBatch};
use arrow_schema::SchemaRef;
pub(crate) use file::ParquetFile;
use page::Page;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::arrow::{ArrowSchemaConverter, add_encoded_arrow_schema_to_metadata};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::SchemaDescriptor;

use crate::error::{Error, Result};

pub(crate) struct Encoder {
    schema: SchemaRef,
    columns: SchemaDescriptor,
    properties: Arc<WriterProperties>,
    factory: ArrowRowGroupWriterFactory,
}

/// Some rows, column by column. Empty if there are none.
pub(crate) struct Slice(Vec<Encoded>);

enum Encoded {
    Page(Box<Page>),
    /// Lists go through the `parquet` crate's own writer, which makes their slice a whole row group.
    Chunk(Box<ArrowColumnChunk>),
}

fn cannot_encode(cause: ParquetError) -> Error {
    Error::failure(format!("cannot encode the results: {cause}"))
}

impl Encoder {
    pub fn new(schema: SchemaRef) -> Result<Self> {
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .build();
        add_encoded_arrow_schema_to_metadata(&schema, &mut properties);
        let properties = Arc::new(properties);
        let columns = ArrowSchemaConverter::new().convert(&schema).map_err(cannot_encode)?;
        let template = SerializedFileWriter::new(Vec::new(), columns.root_schema_ptr(), properties.clone())
            .map_err(cannot_encode)?;
        Ok(Self { factory: ArrowRowGroupWriterFactory::new(&template, schema.clone()), schema, columns, properties })
    }

    /// None of the batches is empty.
    pub fn encode(&self, batches: &[RecordBatch]) -> Result<Slice> {
        self.encode_columns(batches).map(Slice).map_err(cannot_encode)
    }

    fn encode_columns(&self, batches: &[RecordBatch]) -> Result<Vec<Encoded>, ParquetError> {
        let fields = if batches.is_empty() { &[][..] } else { self.schema.fields() };
        let has_lists = fields.iter().any(|field| !Page::takes(field.data_type()));
        let mut writers = if has_lists { self.factory.create_column_writers(0)? } else { Vec::new() }.into_iter();
        let encode = |(column, field): (usize, &arrow_schema::FieldRef)| {
            let arrays: Vec<&dyn Array> = batches.iter().map(|batch| batch.column(column).as_ref()).collect();
            let array = arrow_select::concat::concat(&arrays)?;
            match writers.next().filter(|_| !Page::takes(field.data_type())) {
                None => Page::new(&array, field.is_nullable()).map(|page| Encoded::Page(Box::new(page))),
                Some(mut writer) => {
                    compute_leaves(field, &array)?.iter().try_for_each(|leaf| writer.write(leaf))?;
                    Ok(Encoded::Chunk(Box::new(writer.close()?)))
                }
            }
        };
        fields.iter().enumerate().map(encode).collect()
    }
}
