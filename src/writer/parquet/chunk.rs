//! A column's pages, joined into its chunk of a row group.

use std::collections::HashMap;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page as RawPage, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::bounds::Bounds;
use super::packing::{compressed, put_run};
use super::page::{Body, Page, Runs, data_page};

/// The chunk's bytes, and what the footer says of them.
pub(super) fn join(column: ColumnDescPtr, pages: Vec<Page>) -> Result<(Bytes, ColumnCloseResult)> {
    /// More than any page header takes.
    const HEADER_BYTES: usize = 64;
    let (rows, nulls) = pages.iter().fold((0, 0), |(rows, nulls), page| (rows + page.rows, nulls + page.nulls));
    let bounds = pages.iter().map(|page| page.bounds.clone()).fold(Bounds::Empty, Bounds::merged);
    let runs: Option<Vec<(&Runs, usize)>> = pages.iter().map(runs_of).collect();
    let dictionary = runs.filter(|_| nulls < rows).map(|runs| with_dictionary(&runs)).transpose()?;
    let has_dictionary = dictionary.is_some();
    let pages = dictionary.map_or_else(|| pages.into_iter().map(plain).collect(), Ok)?;

    let room = pages.iter().map(|page| page.compressed_size() + HEADER_BYTES).sum();
    let mut sink = TrackedWrite::new(Vec::with_capacity(room));
    let mut writer = SerializedPageWriter::new(&mut sink);
    let written = pages.into_iter().map(|page| writer.write_page(page)).collect::<Result<Vec<_>>>()?;
    let bytes = Bytes::from(sink.into_inner()?);
    let mut encodings = vec![Encoding::PLAIN, Encoding::RLE];
    encodings.extend(has_dictionary.then_some(Encoding::RLE_DICTIONARY));
    let metadata = ColumnChunkMetaData::builder(column.clone())
        .set_compression(Compression::SNAPPY)
        .set_encodings(encodings)
        .set_num_values(rows as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(written.iter().map(|page| page.uncompressed_size as i64).sum())
        .set_dictionary_page_offset(has_dictionary.then_some(0))
        .set_data_page_offset(written[usize::from(has_dictionary)].offset as i64)
        .set_statistics(bounds.statistics(column.physical_type(), nulls))
        .build()?;
    let summary = ColumnCloseResult {
        bytes_written: bytes.len() as u64,
        rows_written: rows as u64,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    Ok((bytes, summary))
}

fn runs_of(page: &Page) -> Option<(&Runs, usize)> {
    if let Body::Runs(runs) = &page.body { Some((runs, page.rows)) } else { None }
}

fn plain(page: Page) -> Result<CompressedPage> {
    match page.body {
        Body::Plain(page) => Ok(page),
        Body::Runs(runs) => runs.into_plain(page.rows),
    }
}

/// The dictionary page, and then a data page for each of `pages`, which come with their rows.
fn with_dictionary(pages: &[(&Runs, usize)]) -> Result<Vec<CompressedPage>> {
    let (mut entries, mut places) = (Vec::new(), HashMap::<&[u8], usize>::new());
    for (value, _) in pages.iter().flat_map(|(runs, _)| &runs.values) {
        let next = places.len();
        places.entry(value).or_insert_with(|| {
            entries.extend_from_slice(value);
            next
        });
    }
    let dictionary = RawPage::DictionaryPage {
        buf: compressed(&entries)?,
        num_values: places.len() as u32,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    };
    let bits = places.len().next_power_of_two().ilog2().max(1);
    let indices = pages.iter().map(|(runs, rows)| {
        let mut page = [&runs.levels[..], &[bits as u8]].concat();
        for (value, repeats) in &runs.values {
            put_run(&mut page, &places[&value[..]].to_le_bytes()[..bits.div_ceil(8) as usize], *repeats);
        }
        data_page(&page, *rows, Encoding::RLE_DICTIONARY)
    });
    std::iter::once(Ok(CompressedPage::new(dictionary, entries.len()))).chain(indices).collect()
}
