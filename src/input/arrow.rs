//! Parquet files and Arrow batches as tables.

use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, Int64Array, RecordBatch, make_array};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_cast::{CastOptions, cast, cast_with_options};
use arrow_schema::{DataType, TimeUnit};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::checksum::Checksum;
use super::number::{DecimalMarks, to_significant_digits};
use super::table::{Spares, Table};
use crate::error::{Location, Result, contain_panic, shortened};

/// The most rows that a table may have. It is held in memory.
const MAX_ROWS: i64 = 100_000_000;
/// How pandas starts the name of an index that has none.
const PANDAS_INDEX: &str = "__index_level_";

impl Table {
    pub(super) fn from_parquet(bytes: Vec<u8>, source: &Location, spares: Spares) -> Result<Self> {
        let batch = read_parquet(bytes).map_err(|cause| source.error(format!("cannot read it as Parquet: {cause}")))?;
        Self::from_arrow(&batch, source, spares)
    }

    pub fn from_batch(batch: &RecordBatch, source: &Location) -> Result<Self> {
        Self::from_arrow(batch, source, Spares::Checked)
    }

    fn from_arrow(batch: &RecordBatch, source: &Location, spares: Spares) -> Result<Self> {
        let (mut columns, mut in_seconds) = (Vec::from_iter(pandas_range_index(batch)), Vec::new());
        for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            let (name, kind) = (field.name().trim().to_owned(), field.data_type());
            let is_numbering = kind.is_integer() || (kind.is_numeric() && spares == Spares::Checked);
            let simple = match kind {
                _ if name.starts_with(PANDAS_INDEX) && is_numbering && batch.num_columns() > 1 => continue,
                DataType::Timestamp(unit, _) if spares == Spares::Ignored => seconds(array, *unit, true),
                _ => simplify(array),
            };
            let refusal = || format!("the column `{}`, of the type {kind}, cannot be read", shortened(&name));
            let simple = simple.ok_or_else(|| source.error(refusal()))?;
            if kind.is_temporal() && simple.data_type().is_floating() {
                in_seconds.push((name.clone(), kind.clone()));
            }
            columns.push((name, simple));
        }
        let mut table = Self::new(columns, source.clone(), Vec::new(), DecimalMarks::default());
        table.in_seconds = in_seconds;
        table.check_names(&|_| false)?;
        Ok(table)
    }
}

fn read_parquet(bytes: Vec<u8>) -> Result<RecordBatch, Box<dyn std::error::Error>> {
    let bytes = bytes::Bytes::from(bytes);
    let builder = contain_panic(|| ParquetRecordBatchReaderBuilder::try_new(bytes.clone()))??;
    Checksum::check(builder.metadata().file_metadata(), &bytes[..])?;
    if builder.metadata().file_metadata().num_rows() > MAX_ROWS {
        return Err(format!("it has more than the limit of {MAX_ROWS} rows").into());
    }
    let schema = builder.schema().clone();
    let reader = builder.with_batch_size(1 << 16).build()?;
    Ok(contain_panic(|| arrow_select::concat::concat_batches(&schema, &reader.collect::<Result<Vec<_>, _>>()?))??)
}

/// pandas stores an evenly spaced index as no column, but as its name, start and step in the schema's metadata.
fn pandas_range_index(batch: &RecordBatch) -> Option<(String, ArrayRef)> {
    let metadata: serde_json::Value = serde_json::from_str(batch.schema_ref().metadata().get("pandas")?).ok()?;
    let index = &metadata["index_columns"][0];
    let name = index["name"].as_str().filter(|name| batch.column_by_name(name).is_none())?;
    let (start, stop, step) = (index["start"].as_i64()?, index["stop"].as_i64()?, index["step"].as_i64()?);
    let values = std::iter::successors(Some(start), |value| value.checked_add(step));
    let values: Vec<i64> =
        values.take_while(|value| stop.cmp(value) == step.cmp(&0)).take(batch.num_rows() + 1).collect();
    // Another tool may have taken rows out and kept the metadata.
    (values.len() == batch.num_rows()).then(|| (name.into(), Arc::new(Int64Array::from(values)) as ArrayRef))
}

/// `from_first` keeps the digits of timestamps, which a real number of seconds since 1970 would lose.
fn seconds(array: &ArrayRef, unit: TimeUnit, from_first: bool) -> Option<ArrayRef> {
    let in_a_second = match unit {
        TimeUnit::Second => 1.0,
        TimeUnit::Millisecond => 1e3,
        TimeUnit::Microsecond => 1e6,
        TimeUnit::Nanosecond => 1e9,
    };
    let ticks = cast(array, &DataType::Int64).ok()?;
    let ticks = ticks.as_primitive::<Int64Type>();
    let origin = ticks.iter().flatten().next().filter(|_| from_first).unwrap_or(0);
    Some(Arc::new(ticks.unary::<_, Float64Type>(|ticks| ticks.saturating_sub(origin) as f64 / in_a_second)))
}

/// Seconds in a parameter's unit, if that is one of time.
pub(crate) fn from_seconds(seconds: &ArrayRef, unit: &str) -> Option<ArrayRef> {
    let (_, factor) =
        [("s", 1.0), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)].into_iter().find(|(name, _)| *name == unit)?;
    let convert = |seconds: f64| if factor == 1.0 { seconds } else { to_significant_digits(seconds * factor, 15) };
    Some(Arc::new(seconds.as_primitive::<Float64Type>().unary::<_, Float64Type>(convert)))
}

/// The array as one of a table's four types. A duration becomes seconds, and whatever is no number or flag becomes text.
pub(crate) fn simplify(array: &ArrayRef) -> Option<ArrayRef> {
    let exactly = |to| cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() }).ok();
    match array.data_type() {
        DataType::Int64 | DataType::Float64 | DataType::Boolean | DataType::Utf8 => Some(array.clone()),
        DataType::Dictionary(_, values) => simplify(&cast(array, values).ok()?),
        DataType::Duration(unit) => seconds(array, *unit, false),
        // Arrow knows no zone by its name, and the values are in UTC.
        DataType::Timestamp(unit, Some(_)) => {
            let in_utc = DataType::Timestamp(*unit, Some("+00:00".into()));
            as_text(&make_array(array.to_data().into_builder().data_type(in_utc).build().ok()?))
        }
        kind if kind.is_integer() => exactly(&DataType::Int64).or_else(|| as_text(array)),
        kind if kind.is_numeric() => exactly(&DataType::Float64),
        _ => exactly(&DataType::Utf8).or_else(|| as_text(array)),
    }
}

fn as_text(array: &dyn Array) -> Option<ArrayRef> {
    let (formatter, mut texts) = (ArrayFormatter::try_new(array, &FormatOptions::new()).ok()?, StringBuilder::new());
    for row in 0..array.len() {
        texts.append_option(array.is_valid(row).then(|| formatter.value(row).try_to_string()).transpose().ok()?);
    }
    Some(Arc::new(texts.finish()))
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
