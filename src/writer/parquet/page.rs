//! One data page of a scalar column, built from the whole array at once. The `parquet` crate's own writer goes
//! value by value, which costs as much as solving.

use std::borrow::Cow;

use arrow_array::cast::AsArray;
use arrow_array::types::{ArrowPrimitiveType, Float64Type, Int64Type};
use arrow_array::{Array, BooleanArray, StringArray};
use arrow_schema::DataType;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page as RawPage};
use parquet::errors::Result;

use super::bounds::Bounds;
use super::packing::{compressed, put_bits, put_run, put_varint};

/// Values that repeat this often in a row, on average, go into a dictionary.
const SHORTEST_RUN: usize = 16;

pub(super) struct Page {
    pub rows: usize,
    pub nulls: usize,
    pub bounds: Bounds,
    pub body: Body,
}

pub(super) enum Body {
    Plain(CompressedPage),
    /// Its encoding waits for the chunk's other pages, with which it would share a dictionary.
    Runs(Runs),
}

pub(super) struct Runs {
    pub levels: Vec<u8>,
    /// Each value in the plain encoding, and how often it repeats.
    pub values: Vec<(Vec<u8>, usize)>,
}

impl Page {
    pub fn takes(data_type: &DataType) -> bool {
        let is_scalar = matches!(data_type, DataType::Float64 | DataType::Int64 | DataType::Boolean | DataType::Utf8);
        is_scalar && cfg!(target_endian = "little")
    }

    /// `array` is not empty, and of a type that it [`takes`](Self::takes).
    pub fn new(array: &dyn Array, is_nullable: bool) -> Result<Self> {
        let (rows, levels) = (array.len(), if is_nullable { definition_levels(array) } else { Vec::new() });
        let (bounds, body) = match array.data_type() {
            DataType::Float64 => {
                let values = without_nulls::<Float64Type>(array);
                let distinct = if is_one_value(bytemuck::cast_slice(&values)) { &values[..1] } else { &values };
                (Bounds::of_reals(distinct), words(levels, bytemuck::cast_slice(&values), rows)?)
            }
            DataType::Int64 => {
                let values = without_nulls::<Int64Type>(array);
                let distinct = if is_one_value(bytemuck::cast_slice(&values)) { &values[..1] } else { &values };
                (Bounds::of_integers(distinct), words(levels, bytemuck::cast_slice(&values), rows)?)
            }
            DataType::Boolean => flags(levels, array.as_boolean())?,
            _ => texts(levels, array.as_string())?,
        };
        Ok(Self { rows, nulls: array.null_count(), bounds, body })
    }
}

impl Runs {
    pub fn into_plain(self, rows: usize) -> Result<CompressedPage> {
        let mut page = self.levels;
        self.values.iter().for_each(|(value, repeats)| page.extend(value.repeat(*repeats)));
        data_page(&page, rows, Encoding::PLAIN)
    }
}

pub(super) fn data_page(plain: &[u8], rows: usize, encoding: Encoding) -> Result<CompressedPage> {
    let page = RawPage::DataPage {
        buf: compressed(plain)?,
        num_values: rows as u32,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    Ok(CompressedPage::new(page, plain.len()))
}

/// The start of a nullable column's page, which says which rows have a value.
fn definition_levels(array: &dyn Array) -> Vec<u8> {
    let mut page = vec![0; 4];
    match array.nulls() {
        Some(nulls) => {
            put_varint(&mut page, array.len().div_ceil(8) << 1 | 1);
            put_bits(&mut page, nulls.inner());
        }
        None => put_run(&mut page, &[1], array.len()),
    }
    let length = page.len() as u32 - 4;
    page[..4].copy_from_slice(&length.to_le_bytes());
    page
}

fn without_nulls<T: ArrowPrimitiveType>(array: &dyn Array) -> Cow<'_, [T::Native]> {
    let values = array.as_primitive::<T>().values();
    let Some(nulls) = array.nulls() else { return Cow::Borrowed(values) };
    let mut kept = Vec::with_capacity(values.len());
    nulls.valid_slices().for_each(|(start, end)| kept.extend_from_slice(&values[start..end]));
    Cow::Owned(kept)
}

/// The case of a parameter that the sweep sets to one value, found by one comparison of memory.
fn is_one_value(words: &[u64]) -> bool {
    words.len() >= SHORTEST_RUN && words[1..] == words[..words.len() - 1]
}

fn words(mut levels: Vec<u8>, words: &[u64], rows: usize) -> Result<Body> {
    if is_one_value(words) {
        return Ok(Body::Runs(Runs { levels, values: vec![(words[0].to_le_bytes().to_vec(), words.len())] }));
    }
    let runs = || words.chunk_by(PartialEq::eq);
    let repeating: Vec<&[u64]> = runs().take(words.len() / SHORTEST_RUN + 1).collect();
    if repeating.len() > words.len() / SHORTEST_RUN {
        levels.extend_from_slice(bytemuck::cast_slice(words));
        return data_page(&levels, rows, Encoding::PLAIN).map(Body::Plain);
    }
    let values = repeating.into_iter().map(|run| (run[0].to_le_bytes().to_vec(), run.len())).collect();
    Ok(Body::Runs(Runs { levels, values }))
}

fn flags(mut levels: Vec<u8>, array: &BooleanArray) -> Result<(Bounds, Body)> {
    let bits = if array.null_count() > 0 { array.iter().flatten().collect() } else { array.values().clone() };
    put_bits(&mut levels, &bits);
    let page = data_page(&levels, array.len(), Encoding::PLAIN)?;
    Ok((Bounds::of_flags(bits.count_set_bits(), bits.len()), Body::Plain(page)))
}

fn texts(levels: Vec<u8>, array: &StringArray) -> Result<(Bounds, Body)> {
    let mut repeating: Vec<(&str, usize)> = Vec::new();
    if is_one_text(array) {
        repeating.push((array.value(0), array.len()));
    } else {
        for text in array.iter().flatten() {
            match repeating.last_mut() {
                Some((last, repeats)) if *last == text => *repeats += 1,
                _ => repeating.push((text, 1)),
            }
        }
    }
    let bounds = Bounds::of_texts(repeating.iter().map(|(text, _)| *text));
    let plain = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    let runs = Runs { levels, values: repeating.into_iter().map(|(text, repeats)| (plain(text), repeats)).collect() };
    match runs.values.len() > array.len().div_ceil(SHORTEST_RUN) {
        true => Ok((bounds, Body::Plain(runs.into_plain(array.len())?))),
        false => Ok((bounds, Body::Runs(runs))),
    }
}

/// The usual case of `status`, found without visiting the rows one by one.
fn is_one_text(array: &StringArray) -> bool {
    let (offsets, length) = (array.value_offsets(), array.value_length(0));
    let bytes = &array.value_data()[offsets[0] as usize..offsets[array.len()] as usize];
    let even = offsets.windows(2).fold(true, |even, ends| even & (ends[1] - ends[0] == length));
    even && array.null_count() == 0 && bytes[length as usize..] == bytes[..bytes.len() - length as usize]
}
