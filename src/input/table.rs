//! Rows and columns, as a CSV or Parquet file holds them.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, BooleanArray, RecordBatch, RecordBatchReader, StringArray};
use arrow_schema::DataType;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};

use super::number::DecimalMarks;
use crate::error::{Error, Location, Result, contain_panic};

/// The most rows that a table may have. It is held in memory.
const MAX_ROWS: usize = 100_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Empty,
    Number(f64),
    Flag(bool),
    Text(&'a str),
}

impl Cell<'_> {
    /// Whether it is empty, or spells out that its value is missing.
    pub fn is_blank(self) -> bool {
        const MISSING: [&str; 7] = ["nan", "na", "n/a", "#n/a", "<na>", "null", "-"];
        match self {
            Self::Empty => true,
            Self::Number(number) => number.is_nan(),
            Self::Flag(_) => false,
            Self::Text(text) => MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(text)),
        }
    }
}

/// Each column is Int64, Float64, Boolean or Utf8. Those of a CSV file are all Utf8.
#[derive(Clone)]
pub(crate) struct Table {
    pub columns: Vec<(String, ArrayRef)>,
    /// Where the column names stand.
    pub header: Location,
    /// Each row's line in a text file. In any other, its number as stored, once rows have been left out.
    lines: Vec<usize>,
    is_text: bool,
    marks: DecimalMarks,
    /// What was assumed or left out in reading it.
    pub notes: Vec<String>,
}

impl Table {
    pub(super) fn from_parquet(bytes: Vec<u8>, source: &Location) -> Result<Self> {
        let batch = read_parquet(bytes).map_err(|cause| source.error(format!("cannot read it as Parquet: {cause}")))?;
        Self::from_batch(&batch, source)
    }

    pub fn from_batch(batch: &RecordBatch, source: &Location) -> Result<Self> {
        let named = batch.schema_ref().fields().iter().zip(batch.columns()).map(|(field, array)| {
            let refusal = || format!("column `{}` has the type {}, which is not read", field.name(), field.data_type());
            Ok((field.name().trim().to_owned(), simplify(array).ok_or_else(|| source.error(refusal()))?))
        });
        let table = Self::new(named.collect::<Result<_>>()?, source.clone(), Vec::new(), DecimalMarks::default());
        table.check_names(&|_| false)?;
        Ok(table)
    }

    pub(super) fn new(
        columns: Vec<(String, ArrayRef)>,
        header: Location,
        lines: Vec<usize>,
        marks: DecimalMarks,
    ) -> Self {
        Self { columns, header, is_text: !lines.is_empty(), lines, marks, notes: Vec::new() }.with_numbers_in(&|_| true)
    }

    /// Tells the decimal mark from these columns alone. A label such as `2.4` says nothing about it.
    pub fn with_numbers_in(mut self, holds_numbers: &dyn Fn(&str) -> bool) -> Self {
        self.marks.forget();
        let texts = self
            .columns
            .iter()
            .filter(|(name, _)| holds_numbers(name))
            .filter_map(|(_, array)| array.as_string_opt::<i32>());
        texts.flatten().flatten().for_each(|cell| self.marks.observe(cell));
        self
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, array)| array.len())
    }

    /// The cell as it is stored: text stays text.
    pub fn raw_cell(&self, column: usize, row: usize) -> Cell<'_> {
        let array = &self.columns[column].1;
        match array.data_type() {
            _ if array.is_null(row) => Cell::Empty,
            DataType::Int64 => Cell::Number(array.as_primitive::<Int64Type>().value(row) as f64),
            DataType::Float64 => Cell::Number(array.as_primitive::<Float64Type>().value(row)),
            DataType::Boolean => Cell::Flag(array.as_boolean().value(row)),
            _ => Cell::Text(array.as_string::<i32>().value(row)),
        }
    }

    /// The cell, with text read as a number where it is one.
    pub fn cell(&self, column: usize, row: usize) -> Result<Cell<'_>> {
        match self.raw_cell(column, row) {
            Cell::Text(text) => match self.marks.read(text) {
                Ok(number) => Ok(number.map_or(Cell::Text(text), Cell::Number)),
                Err(ambiguity) => Err(self.error(row, format!("in `{}`, {ambiguity}", self.columns[column].0))),
            },
            cell => Ok(cell),
        }
    }

    pub fn is_blank(&self, column: usize, row: usize) -> bool {
        self.raw_cell(column, row).is_blank()
    }

    /// `rows` are in order.
    pub(super) fn drop_rows(&mut self, rows: &[usize]) {
        if rows.is_empty() {
            return;
        }
        let is_kept = |row: &usize| rows.binary_search(row).is_err();
        let kept = BooleanArray::from((0..self.rows()).map(|row| is_kept(&row)).collect::<Vec<_>>());
        self.lines = (0..self.rows()).filter(is_kept).map(|row| self.line(row)).collect();
        for (_, array) in &mut self.columns {
            *array = arrow_select::filter::filter(array, &kept).expect("the mask is as long as the column");
        }
    }

    fn line(&self, row: usize) -> usize {
        self.lines.get(row).copied().unwrap_or(row + 1)
    }

    /// Where its rows stand, without their cells.
    pub fn outline(&self) -> Self {
        Self { columns: Vec::new(), ..self.clone() }
    }

    pub fn location(&self, row: usize) -> Location {
        self.lines
            .get(row)
            .filter(|_| self.is_text)
            .map_or_else(|| self.header.clone(), |&line| self.header.on_line(line))
    }

    pub fn error(&self, row: usize, message: impl std::fmt::Display) -> Error {
        let place = if self.is_text { String::new() } else { format!("row {}: ", self.line(row)) };
        self.location(row).error(format!("{place}{message}"))
    }
}

fn read_parquet(bytes: Vec<u8>) -> Result<RecordBatch, Box<dyn std::error::Error>> {
    // Without the writer's Arrow schema, every kind of string and dictionary comes back as plain Utf8.
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let builder = ParquetRecordBatchReaderBuilder::try_new_with_options(bytes::Bytes::from(bytes), options)?;
    if builder.metadata().file_metadata().num_rows() > MAX_ROWS as i64 {
        return Err(format!("it has more than the limit of {MAX_ROWS} rows").into());
    }
    let reader = builder.build()?;
    let schema = reader.schema();
    let batches = contain_panic(|| reader.collect::<Result<Vec<_>, _>>())??;
    Ok(arrow_select::concat::concat_batches(&schema, &batches)?)
}

/// The array as one of a table's four types.
pub(crate) fn simplify(array: &ArrayRef) -> Option<ArrayRef> {
    fn widen<T: ArrowPrimitiveType<Native: TryInto<i64>>>(array: &ArrayRef) -> Option<ArrayRef> {
        let wide = array.as_primitive::<T>().try_unary::<_, Int64Type, _>(TryInto::try_into);
        Some(Arc::new(wide.ok()?))
    }
    match array.data_type() {
        DataType::Int64 | DataType::Float64 | DataType::Boolean | DataType::Utf8 => Some(array.clone()),
        DataType::Int8 => widen::<Int8Type>(array),
        DataType::Int16 => widen::<Int16Type>(array),
        DataType::Int32 => widen::<Int32Type>(array),
        DataType::UInt8 => widen::<UInt8Type>(array),
        DataType::UInt16 => widen::<UInt16Type>(array),
        DataType::UInt32 => widen::<UInt32Type>(array),
        DataType::UInt64 => widen::<UInt64Type>(array),
        DataType::Float32 => Some(Arc::new(array.as_primitive::<Float32Type>().unary::<_, Float64Type>(f64::from))),
        DataType::Decimal128(_, scale) => {
            let unit = 10f64.powi(i32::from(*scale));
            Some(Arc::new(array.as_primitive::<Decimal128Type>().unary::<_, Float64Type>(|units| units as f64 / unit)))
        }
        DataType::LargeUtf8 => Some(Arc::new(array.as_string::<i64>().iter().collect::<StringArray>())),
        DataType::Utf8View => Some(Arc::new(array.as_string_view().iter().collect::<StringArray>())),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            arrow_select::take::take(&simplify(dictionary.values())?, dictionary.keys(), None).ok()
        }
        DataType::Null => Some(arrow_array::new_null_array(&DataType::Utf8, array.len())),
        _ => None,
    }
}

/// A column as numbers, with flags as 0 or 1. Nulls and anything else are NaN.
pub(crate) fn numbers(array: &dyn Array) -> Vec<f64> {
    let or_nan = |value: Option<f64>| value.unwrap_or(f64::NAN);
    match array.data_type() {
        DataType::Float64 if array.null_count() == 0 => array.as_primitive::<Float64Type>().values().to_vec(),
        DataType::Float64 => array.as_primitive::<Float64Type>().iter().map(or_nan).collect(),
        DataType::Int64 => {
            array.as_primitive::<Int64Type>().iter().map(|value| or_nan(value.map(|whole| whole as f64))).collect()
        }
        DataType::Boolean => array.as_boolean().iter().map(|flag| or_nan(flag.map(f64::from))).collect(),
        _ => vec![f64::NAN; array.len()],
    }
}
