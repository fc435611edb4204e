//! Column chunks for the usual case of no nulls, built a page at a time. The general writer goes value by value,
//! which costs as much as solving.

use std::collections::HashMap;

use arrow_array::cast::AsArray;
use arrow_array::types::{ArrowPrimitiveType, Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

/// Values that repeat this often in a row, on average, go into a dictionary.
const SHORTEST_RUN: usize = 16;

pub(super) struct Chunk {
    pub bytes: Bytes,
    pub summary: ColumnCloseResult,
}

/// `None` if the column needs the general writer.
pub(super) fn encode(column: &ColumnDescPtr, arrays: &[&ArrayRef]) -> Option<Result<Chunk>> {
    if arrays.iter().any(|array| array.null_count() > 0) {
        return None;
    }
    let rows = arrays.iter().map(|array| array.len()).sum();
    let pages = Pages { column, rows };
    match arrays[0].data_type() {
        DataType::Float64 => {
            let (slices, lowest, highest) = with_extremes::<Float64Type>(arrays);
            // The format wants a zero bound to cover both zeros.
            let (lowest, highest) = (if lowest == 0.0 { -0.0 } else { lowest }, highest + 0.0);
            Some(pages.words(&slices, Statistics::double(Some(lowest), Some(highest), None, Some(0), false)))
        }
        DataType::Int64 => {
            let (slices, lowest, highest) = with_extremes::<Int64Type>(arrays);
            Some(pages.words(&slices, Statistics::int64(Some(lowest), Some(highest), None, Some(0), false)))
        }
        DataType::Utf8 => {
            let text = only_text(arrays)?;
            let statistics = Statistics::byte_array(Some(text.into()), Some(text.into()), None, Some(0), false);
            Some(pages.dictionary(
                &[&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat(),
                1,
                &[(0, rows)],
                statistics,
            ))
        }
        _ => None,
    }
}

/// The values as words, and their least and greatest.
fn with_extremes<'a, T>(arrays: &[&'a ArrayRef]) -> (Vec<&'a [u64]>, T::Native, T::Native)
where
    T: ArrowPrimitiveType<Native: bytemuck::Pod>,
{
    let slices: Vec<&[T::Native]> = arrays.iter().map(|array| &array.as_primitive::<T>().values()[..]).collect();
    let lesser = |a: T::Native, b: T::Native| if a < b { a } else { b };
    let greater = |a: T::Native, b: T::Native| if a > b { a } else { b };
    // Several at once, so that the loop vectorises.
    let (mut lowest, mut highest) = ([slices[0][0]; 8], [slices[0][0]; 8]);
    for slice in &slices {
        let (blocks, rest) = slice.as_chunks::<8>();
        for block in blocks {
            lowest = std::array::from_fn(|lane| lesser(lowest[lane], block[lane]));
            highest = std::array::from_fn(|lane| greater(highest[lane], block[lane]));
        }
        for &value in rest {
            (lowest[0], highest[0]) = (lesser(lowest[0], value), greater(highest[0], value));
        }
    }
    let words = slices.into_iter().map(bytemuck::cast_slice).collect();
    (words, lowest.into_iter().fold(lowest[0], lesser), highest.into_iter().fold(highest[0], greater))
}

/// The text that every row holds, if they all hold the same short one.
fn only_text<'a>(arrays: &[&'a ArrayRef]) -> Option<&'a str> {
    let text = arrays[0].as_string::<i32>().value(0);
    let repeats = |array: &&ArrayRef| {
        let array = array.as_string::<i32>();
        let offsets = array.value_offsets();
        let bytes = &array.value_data()[offsets[0] as usize..offsets[array.len()] as usize];
        let even = offsets.windows(2).fold(true, |even, ends| even & (ends[1] - ends[0] == text.len() as i32));
        even && bytes.starts_with(text.as_bytes()) && bytes[text.len()..] == bytes[..bytes.len() - text.len()]
    };
    (text.len() <= 64 && arrays.iter().all(repeats)).then_some(text)
}

/// One run in Parquet's run-length encoding.
fn put_run(page: &mut Vec<u8>, value: &[u8], length: usize) {
    let mut header = length << 1;
    while header >= 0x80 {
        page.push(header as u8 | 0x80);
        header >>= 7;
    }
    page.push(header as u8);
    page.extend_from_slice(value);
}

struct Pages<'a> {
    column: &'a ColumnDescPtr,
    rows: usize,
}

impl Pages<'_> {
    /// The start of a data page: its definition levels, which say that no row is null.
    fn levels(&self, room: usize) -> Vec<u8> {
        let mut page = Vec::with_capacity(room + 16);
        if self.column.max_def_level() > 0 {
            page.extend([0; 4]);
            put_run(&mut page, &[1], self.rows);
            page[0] = page.len() as u8 - 4;
        }
        page
    }

    fn words(&self, slices: &[&[u64]], statistics: Statistics) -> Result<Chunk> {
        let most_runs = self.rows / SHORTEST_RUN;
        let runs: Vec<&[u64]> =
            slices.iter().flat_map(|slice| slice.chunk_by(PartialEq::eq)).take(most_runs + 1).collect();
        if runs.len() > most_runs {
            let mut page = self.levels(8 * self.rows);
            slices.iter().for_each(|slice| page.extend_from_slice(bytemuck::cast_slice(slice)));
            return self.chunk(None, &page, statistics);
        }
        let (mut entries, mut places) = (Vec::new(), HashMap::new());
        let mut place = |word: u64| {
            *places.entry(word).or_insert_with(|| {
                entries.push(word);
                entries.len() - 1
            })
        };
        let runs: Vec<(usize, usize)> = runs.into_iter().map(|run| (place(run[0]), run.len())).collect();
        self.dictionary(bytemuck::cast_slice(&entries), entries.len(), &runs, statistics)
    }

    /// `runs` are (entry, length).
    fn dictionary(
        &self,
        entries: &[u8],
        count: usize,
        runs: &[(usize, usize)],
        statistics: Statistics,
    ) -> Result<Chunk> {
        let bits = count.next_power_of_two().ilog2().max(1);
        let mut page = self.levels(8 * runs.len());
        page.push(bits as u8);
        for &(entry, length) in runs {
            put_run(&mut page, &entry.to_le_bytes()[..bits.div_ceil(8) as usize], length);
        }
        self.chunk(Some((entries, count)), &page, statistics)
    }

    fn chunk(&self, dictionary: Option<(&[u8], usize)>, data: &[u8], statistics: Statistics) -> Result<Chunk> {
        let compress = |plain: &[u8]| {
            snap::raw::Encoder::new()
                .compress_vec(plain)
                .map(Bytes::from)
                .map_err(|cause| ParquetError::External(cause.into()))
        };
        let encoding = if dictionary.is_some() { Encoding::RLE_DICTIONARY } else { Encoding::PLAIN };
        let mut pages = Vec::new();
        if let Some((entries, count)) = dictionary {
            let page = Page::DictionaryPage {
                buf: compress(entries)?,
                num_values: count as u32,
                encoding: Encoding::PLAIN,
                is_sorted: false,
            };
            pages.push(CompressedPage::new(page, entries.len()));
        }
        let page = Page::DataPage {
            buf: compress(data)?,
            num_values: self.rows as u32,
            encoding,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        pages.push(CompressedPage::new(page, data.len()));

        let mut sink =
            TrackedWrite::new(Vec::with_capacity(pages.iter().map(|page| page.compressed_size() + 64).sum()));
        let (mut uncompressed, mut data_offset) = (0, 0);
        for page in pages {
            let written = SerializedPageWriter::new(&mut sink).write_page(page)?;
            uncompressed += written.uncompressed_size;
            data_offset = written.offset;
        }
        let bytes = Bytes::from(sink.into_inner()?);
        let metadata = ColumnChunkMetaData::builder(self.column.clone())
            .set_compression(Compression::SNAPPY)
            .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, encoding])
            .set_num_values(self.rows as i64)
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(uncompressed as i64)
            .set_dictionary_page_offset(dictionary.map(|_| 0))
            .set_data_page_offset(data_offset as i64)
            .set_statistics(statistics)
            .build()?;
        let (bytes_written, rows_written) = (bytes.len() as u64, self.rows as u64);
        let summary = ColumnCloseResult {
            bytes_written,
            rows_written,
            metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        };
        Ok(Chunk { bytes, summary })
    }
}
