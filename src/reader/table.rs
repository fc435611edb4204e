//! A table that does not say what its columns hold: CSV, or Parquet from another program.

use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch};

use crate::error::{Error, Result, shortened};
use crate::input::{self, Cell, Table};

/// Its rows, and what was left out of them.
pub(super) fn read(path: &Path) -> Result<(RecordBatch, Vec<String>)> {
    let mut table = input::read_table(path, &|name| name == "point" || name == "status")?;
    table.check_names(&|_| false)?;
    table.drop_units_row(&input::named_unit)?;
    table.drop_total_row(&|_| true)?;
    let column = |column: usize| Ok((&table.columns[column].0, typed(&table, column)?, true));
    let columns = (0..table.columns.len()).map(column).collect::<Result<Vec<_>>>()?;
    let rows = RecordBatch::try_from_iter_with_nullable(columns).map_err(|cause| table.header.error(cause))?;
    if rows.num_rows() == 0 {
        return Err(Error::input(format!("{} has no rows", path.display())));
    }
    let notes = (0..table.columns.len()).filter(|&column| rows.column(column).data_type().is_string());
    let notes: Vec<String> = notes.filter_map(|column| stray_word(&table, column)).collect();
    Ok((rows, [table.notes, notes].concat()))
}

/// Names the first cell that keeps a column of mostly numbers from being one.
fn stray_word(table: &Table, column: usize) -> Option<String> {
    let is_word = |&row: &usize| !table.is_blank(column, row) && table.number(column, row).is_none();
    let row = (0..table.rows()).find(is_word).filter(|_| !table.holds_remarks(column))?;
    let (name, word) = (shortened(&table.columns[column].0), shortened(table.text(column, row)?));
    Some(table.error(row, format!("`{word}` is no number, so `{name}` is text")).to_string())
}

/// A column of text becomes integers, reals or flags if all its cells are. A code such as `007` stays text.
fn typed(table: &Table, column: usize) -> Result<ArrayRef> {
    let array = &table.columns[column].1;
    let is_code = |text: &str| matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
    if array.as_string_opt::<i32>().is_none_or(|texts| texts.iter().flatten().any(is_code)) {
        return Ok(array.clone());
    }
    let number = |row: usize, _: &str| match table.cell(column, row) {
        Ok(Cell::Number(number)) => Some(Ok(number)),
        Ok(_) => None,
        Err(ambiguity) => Some(Err(ambiguity)),
    };
    Ok(if let Some(integers) = all(table, column, |_, text| text.parse::<i64>().ok()) {
        Arc::new(Int64Array::from(integers))
    } else if let Some(flags) = all(table, column, |_, text| text.to_lowercase().parse::<bool>().ok()) {
        Arc::new(BooleanArray::from(flags))
    } else if let Some(reals) = all(table, column, number) {
        Arc::new(reals.into_iter().map(Option::transpose).collect::<Result<Float64Array>>()?)
    } else {
        array.clone()
    })
}

/// Each cell, with `None` for a blank, if `read` takes all the others.
fn all<T>(table: &Table, column: usize, read: impl Fn(usize, &str) -> Option<T>) -> Option<Vec<Option<T>>> {
    let cell = |(row, text): (usize, Option<&str>)| match text.and_then(|text| read(row, text)) {
        None => table.is_blank(column, row).then_some(None),
        value => Some(value),
    };
    table.columns[column].1.as_string::<i32>().iter().enumerate().map(cell).collect()
}
